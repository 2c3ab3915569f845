//! The collateral agreement.

use bon::bon;
use obligor_core::{Error, Result, TimeFunction, check};

use crate::{Coefficient, Delay, InitialMargin};

/// Who must post collateral when it owes the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Posting {
    /// Each of the two.
    #[default]
    Both,
    /// Only the counterparty.
    Counterparty,
    /// Only we.
    Own,
}

/// The collateral agreement: C = α V̄, where V̄ follows the claim's own past values. The default is none.
#[derive(Debug, Clone)]
pub struct Collateral {
    pub(crate) fraction: TimeFunction,
    pub(crate) delay: Delay,
    /// What the counterparty may owe with no collateral, and what we may.
    pub(crate) thresholds: [f64; 2],
    pub(crate) rate_held: Coefficient,
    pub(crate) rate_posted: Coefficient,
    /// That which we hold, and that which we post.
    pub(crate) initial_margins: [InitialMargin; 2],
    pub(crate) initial_margin_rate: Option<TimeFunction>,
}

#[bon]
impl Collateral {
    /// An agreement.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// α, from 0 to 2; above 1 is over-collateralisation.
        #[builder(into)]
        fraction: TimeFunction,
        /// How V̄ follows V; at once by default.
        #[builder(default)]
        delay: Delay,
        /// Only the part of V̄ beyond this, on either side, is collateralised. At least 0.
        #[builder(default = 0.0)]
        threshold: f64,
        /// In its place, for what the counterparty owes.
        counterparty_threshold: Option<f64>,
        /// In its place, for what we owe.
        own_threshold: Option<f64>,
        /// At least 0. It is added to each threshold, as in Basel's standard approach, since that
        /// much more may go uncalled.
        #[builder(default = 0.0)]
        minimum_transfer: f64,
        /// Both parties by default.
        #[builder(default)]
        posted_by: Posting,
        /// c⁺, which we pay on collateral that we hold; from −1 to 10.
        #[builder(into)]
        rate_held: Coefficient,
        /// c⁻, which we earn on collateral that we post; from −1 to 10.
        #[builder(into)]
        rate_posted: Coefficient,
        /// It comes off what we lose at their default, and is not ours to use.
        #[builder(default)]
        initial_margin_held: InitialMargin,
        /// It comes off what they lose at ours, and we borrow it from the treasury.
        #[builder(default)]
        initial_margin_posted: InitialMargin,
        /// What we earn on that, from −1 to 10; the risk-free rate by default.
        #[builder(into)]
        initial_margin_rate: Option<TimeFunction>,
    ) -> Result<Self> {
        check::non_negative("threshold", threshold)?;
        check::non_negative("minimum_transfer", minimum_transfer)?;
        let of_side = |field: &str, own: Option<f64>, never_posts: bool| {
            let own = check::non_negative(field, own.unwrap_or(threshold))?;
            Ok::<_, Error>(if never_posts { f64::INFINITY } else { own + minimum_transfer })
        };
        let thresholds = [
            of_side("counterparty_threshold", counterparty_threshold, posted_by == Posting::Own)?,
            of_side("own_threshold", own_threshold, posted_by == Posting::Counterparty)?,
        ];
        let initial_margins = [initial_margin_held, initial_margin_posted];
        let collateral = Self {
            fraction,
            delay,
            thresholds,
            rate_held,
            rate_posted,
            initial_margins,
            initial_margin_rate,
        };
        collateral.check_until(0.0).map(|()| collateral)
    }

    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        self.fraction
            .check("fraction", horizon, |field, value| check::within(field, value, 0.0..=2.0))?;
        self.rate_held.0.check("rate_held", horizon, check::rate)?;
        self.rate_posted.0.check("rate_posted", horizon, check::rate)?;
        if let Some(rate) = &self.initial_margin_rate {
            rate.check("initial_margin_rate", horizon, check::rate)?;
        }
        self.delay.check_until(horizon)
    }

    pub(crate) fn is_delayed(&self) -> bool {
        self.delay.window > 0.0 && self.fraction.as_constant() != Some(0.0)
    }
}

impl Default for Collateral {
    fn default() -> Self {
        Self {
            fraction: 0.0.into(),
            delay: Delay::default(),
            thresholds: [0.0; 2],
            rate_held: 0.0.into(),
            rate_posted: 0.0.into(),
            initial_margins: Default::default(),
            initial_margin_rate: None,
        }
    }
}
