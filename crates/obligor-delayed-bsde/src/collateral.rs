//! The collateral agreement.

use bon::bon;
use obligor_core::{Result, TimeFunction, check};

use crate::Delay;

/// The collateral agreement: C = α V̄, where V̄ follows the claim's own past values. The default is none.
#[derive(Debug, Clone)]
pub struct Collateral {
    pub(crate) fraction: TimeFunction,
    pub(crate) delay: Delay,
    pub(crate) threshold: f64,
    pub(crate) rate_held: TimeFunction,
    pub(crate) rate_posted: TimeFunction,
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
        /// c⁺, which we pay on collateral that we hold; from −1 to 10.
        #[builder(into)]
        rate_held: TimeFunction,
        /// c⁻, which we earn on collateral that we post; from −1 to 10.
        #[builder(into)]
        rate_posted: TimeFunction,
    ) -> Result<Self> {
        check::non_negative("threshold", threshold)?;
        let collateral = Self { fraction, delay, threshold, rate_held, rate_posted };
        collateral.check_until(0.0).map(|()| collateral)
    }

    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        self.fraction
            .check("fraction", horizon, |field, value| check::within(field, value, 0.0..=2.0))?;
        self.rate_held.check("rate_held", horizon, check::rate)?;
        self.rate_posted.check("rate_posted", horizon, check::rate)?;
        self.delay.check_until(horizon)
    }

    pub(crate) fn is_delayed(&self) -> bool {
        self.delay.window > 0.0 && self.fraction.as_constant() != Some(0.0)
    }
}

impl Default for Collateral {
    fn default() -> Self {
        let zero = || TimeFunction::from(0.0);
        Self {
            fraction: zero(),
            delay: Delay::default(),
            threshold: 0.0,
            rate_held: zero(),
            rate_posted: zero(),
        }
    }
}
