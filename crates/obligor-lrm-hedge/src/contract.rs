//! The claim.

use std::sync::Arc;

use bon::bon;
use obligor_core::internal::Closure;
use obligor_core::{Result, check};

use crate::Coupons;
use crate::formula::{StateFormula, Variable};
use crate::schedule::Schedule;

/// F: what the claim pays at maturity if it has survived.
#[derive(Debug, Clone)]
pub struct Payoff(pub(crate) Kind);

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Call { strike: f64 },
    Put { strike: f64 },
    Bond { face: f64 },
    LookbackCall,
    OfSpot(Closure<dyn Fn(f64) -> f64 + Send + Sync>),
    OfSpotAndMinimum(Closure<dyn Fn(f64, f64) -> f64 + Send + Sync>),
    Formula(StateFormula),
}

impl Payoff {
    /// (Y − K)⁺.
    pub fn call(strike: f64) -> Self {
        Self(Kind::Call { strike })
    }

    /// (K − Y)⁺.
    pub fn put(strike: f64) -> Self {
        Self(Kind::Put { strike })
    }

    /// A fixed amount.
    pub fn bond(face: f64) -> Self {
        Self(Kind::Bond { face })
    }

    /// Y less its minimum.
    pub fn lookback_call() -> Self {
        Self(Kind::LookbackCall)
    }

    /// A formula of the spot `S` and the `minimum`. Its steps, kinks and windows are found, however
    /// narrow they are. It should grow no faster than the spot.
    ///
    /// # Errors
    /// If the text is no such formula.
    pub fn from_formula(text: &str) -> Result<Self> {
        Ok(Self(Kind::Formula(StateFormula::parse(text, Variable::Spot)?)))
    }

    /// A function of the spot, which may have kinks and jumps, but no narrow windows. It should grow
    /// no faster than the spot.
    pub fn from_fn(payoff: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Kind::OfSpot(Closure(Arc::new(payoff))))
    }

    /// A function of the spot and the minimum. Kinks and jumps in the minimum make it converge
    /// slowly, so give those in a formula, and a barrier to the claim.
    pub fn from_path(payoff: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Kind::OfSpotAndMinimum(Closure(Arc::new(payoff))))
    }

    pub(crate) fn at(&self, spot: f64, minimum: f64) -> f64 {
        match &self.0 {
            Kind::Call { strike } => (spot - strike).max(0.0),
            Kind::Put { strike } => (strike - spot).max(0.0),
            Kind::Bond { face } => *face,
            Kind::LookbackCall => spot - minimum,
            Kind::OfSpot(payoff) => payoff(spot),
            Kind::OfSpotAndMinimum(payoff) => payoff(spot, minimum.min(spot)),
            Kind::Formula(formula) => formula.at(0.0, spot, minimum.min(spot)),
        }
    }

    pub(crate) fn needs_minimum(&self) -> bool {
        matches!(self.0, Kind::LookbackCall | Kind::OfSpotAndMinimum(_))
            || self.formula().is_some_and(|formula| formula.uses(Variable::Minimum))
    }

    pub(crate) fn strike(&self) -> Option<f64> {
        if let Kind::Call { strike } | Kind::Put { strike } = self.0 { Some(strike) } else { None }
    }

    pub(crate) fn formula(&self) -> Option<&StateFormula> {
        if let Kind::Formula(formula) = &self.0 { Some(formula) } else { None }
    }
}

/// A payoff and its coupons, and what becomes of them at each kind of default.
#[derive(Debug, Clone)]
pub struct Claim {
    pub(crate) maturity: f64,
    pub(crate) payoff: Payoff,
    /// Zero if there is none.
    pub(crate) barrier: f64,
    pub(crate) barrier_recovery: f64,
    pub(crate) hazard_recovery: f64,
    pub(crate) coupons: Schedule,
}

#[bon]
impl Claim {
    /// A claim.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it. Amounts may reach 10¹⁵.
    #[builder]
    pub fn new(
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// With a strike or face of at least 0.
        payoff: Payoff,
        /// A lower barrier: the claim dies when the minimum reaches it, so one at or above the spot
        /// has ended the claim already. Zero, the default, is no barrier.
        #[builder(default = 0.0)]
        barrier: f64,
        /// Paid when the barrier is reached. It is also the value of a claim that has reached it.
        #[builder(default = 0.0)]
        barrier_recovery: f64,
        /// Paid when the hazard strikes.
        #[builder(default = 0.0)]
        hazard_recovery: f64,
        /// Paid until maturity or default. A value on a coupon's date is that after its payment.
        coupons: Option<Coupons>,
    ) -> Result<Self> {
        match payoff.0 {
            Kind::Call { strike } | Kind::Put { strike } => check::amount("payoff.strike", strike)?,
            Kind::Bond { face } => check::amount("payoff.face", face)?,
            _ => 0.0,
        };
        let maturity = check::maturity("maturity", maturity)?;
        let coupons = coupons.map(|own| own.schedule(maturity)).transpose();
        Ok(Self {
            maturity,
            coupons: coupons.map_err(|error| error.inside("coupons"))?.unwrap_or_default(),
            payoff,
            barrier: if barrier == 0.0 { 0.0 } else { check::price("barrier", barrier)? },
            barrier_recovery: check::amount("barrier_recovery", barrier_recovery)?,
            hazard_recovery: check::amount("hazard_recovery", hazard_recovery)?,
        })
    }
}
