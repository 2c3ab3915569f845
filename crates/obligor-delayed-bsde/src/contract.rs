//! The claim: netted legs, and a running dividend.

use std::sync::Arc;

use bon::bon;
use obligor_core::internal::Closure;
use obligor_core::internal::formula::Formula;
use obligor_core::{Result, check};

use crate::coefficient::Functional;
use crate::formula::{self, AVERAGE, GEOMETRIC_AVERAGE, MAXIMUM, MINIMUM};
use crate::{Coefficient, Path};

/// One payoff at maturity, held once unless [`Payoff::times`] says otherwise.
///
/// Averages and extremes run continuously from time 0.
#[derive(Debug, Clone)]
pub struct Payoff {
    pub(crate) kind: Kind,
    pub(crate) quantity: f64,
}

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    /// `side` is 1 for a call and −1 for a put.
    Option {
        on: Underlying,
        side: f64,
        strike: f64,
    },
    Forward {
        strike: f64,
    },
    Lookback {
        side: f64,
    },
    OfSpot(Closure<dyn Fn(f64) -> f64 + Send + Sync>),
    OfPath(Functional),
    Formula(Formula),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Underlying {
    Spot,
    GeometricAverage,
    Average,
}

impl Payoff {
    /// (S − K)⁺.
    pub fn call(strike: f64) -> Self {
        Self::of(Kind::Option { on: Underlying::Spot, side: 1.0, strike })
    }

    /// (K − S)⁺.
    pub fn put(strike: f64) -> Self {
        Self::of(Kind::Option { on: Underlying::Spot, side: -1.0, strike })
    }

    /// S − K.
    pub fn forward(strike: f64) -> Self {
        Self::of(Kind::Forward { strike })
    }

    /// A call on the geometric average.
    pub fn geometric_asian_call(strike: f64) -> Self {
        Self::of(Kind::Option { on: Underlying::GeometricAverage, side: 1.0, strike })
    }

    /// A put on the geometric average.
    pub fn geometric_asian_put(strike: f64) -> Self {
        Self::of(Kind::Option { on: Underlying::GeometricAverage, side: -1.0, strike })
    }

    /// A call on the arithmetic average.
    pub fn arithmetic_asian_call(strike: f64) -> Self {
        Self::of(Kind::Option { on: Underlying::Average, side: 1.0, strike })
    }

    /// A put on the arithmetic average.
    pub fn arithmetic_asian_put(strike: f64) -> Self {
        Self::of(Kind::Option { on: Underlying::Average, side: -1.0, strike })
    }

    /// S less its minimum.
    pub fn lookback_call() -> Self {
        Self::of(Kind::Lookback { side: 1.0 })
    }

    /// The maximum less S.
    pub fn lookback_put() -> Self {
        Self::of(Kind::Lookback { side: -1.0 })
    }

    /// A formula of `t`, `S`, `average`, `geometric_average`, `minimum` and `maximum` at maturity.
    ///
    /// # Errors
    /// If the text is not such a formula.
    pub fn from_formula(text: &str) -> Result<Self> {
        Ok(Self::of(Kind::Formula(formula::parse(text)?)))
    }

    /// Any function of the spot at maturity. A window narrower than a grid's cell may be missed,
    /// unless it is given by [`Self::from_formula`].
    pub fn from_fn(payoff: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::of(Kind::OfSpot(Closure(Arc::new(payoff))))
    }

    /// Any function of the whole path.
    pub fn from_path(payoff: impl Fn(&Path) -> f64 + Send + Sync + 'static) -> Self {
        Self::of(Kind::OfPath(Closure(Arc::new(payoff))))
    }

    /// `quantity` of this leg; below zero, sold.
    #[must_use]
    pub fn times(self, quantity: f64) -> Self {
        Self { quantity: self.quantity * quantity, ..self }
    }

    fn of(kind: Kind) -> Self {
        Self { kind, quantity: 1.0 }
    }

    /// What one unit pays.
    pub(crate) fn payout(&self, path: &Path) -> f64 {
        match &self.kind {
            Kind::Option { on, side, strike } => {
                let level = match on {
                    Underlying::Spot => path.value(),
                    Underlying::GeometricAverage => path.geometric_average(),
                    Underlying::Average => path.average(),
                };
                (side * (level - strike)).max(0.0)
            }
            Kind::Forward { strike } => path.value() - strike,
            Kind::Lookback { side: 1.0 } => path.value() - path.minimum(),
            Kind::Lookback { .. } => path.maximum() - path.value(),
            Kind::OfSpot(payoff) => payoff(path.value()),
            Kind::OfPath(payoff) => payoff(path),
            Kind::Formula(own) => formula::on_path(own, path),
        }
    }

    pub(crate) fn formula(&self) -> Option<&Formula> {
        if let Kind::Formula(own) = &self.kind { Some(own) } else { None }
    }

    /// Whether it may read the path's average or extreme at `place`.
    pub(crate) fn reads(&self, place: usize) -> bool {
        match &self.kind {
            Kind::Option { on: Underlying::Average, .. } => place == AVERAGE,
            Kind::Option { on: Underlying::GeometricAverage, .. } => place == GEOMETRIC_AVERAGE,
            Kind::Lookback { side } => place == if *side > 0.0 { MINIMUM } else { MAXIMUM },
            Kind::OfPath(_) => place != GEOMETRIC_AVERAGE,
            Kind::Formula(own) => own.uses(place),
            Kind::Option { .. } | Kind::Forward { .. } | Kind::OfSpot(_) => false,
        }
    }

    pub(crate) fn needs_path(&self) -> bool {
        (AVERAGE..=MAXIMUM).any(|place| self.reads(place))
    }

    /// Whether it is the user's own, so that no formula gives its mean.
    pub(crate) fn is_custom(&self) -> bool {
        matches!(self.kind, Kind::OfSpot(_) | Kind::OfPath(_) | Kind::Formula(_))
    }

    fn check(&self) -> Result<()> {
        check::within("quantity", self.quantity, -1e15..=1e15)?;
        if let Kind::Option { strike, .. } | Kind::Forward { strike } = self.kind {
            check::amount("strike", strike)?;
        }
        Ok(())
    }
}

/// Legs with one maturity, netted against one counterparty.
#[derive(Debug, Clone)]
pub struct Claim {
    pub(crate) maturity: f64,
    pub(crate) payoff: Vec<Payoff>,
    pub(crate) dividend: Coefficient,
}

#[bon]
impl Claim {
    /// A claim, from our side: what it pays, it pays to us.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// Up to 1,000 legs, whose strikes are at least 0.
        #[builder(into)]
        payoff: Vec<Payoff>,
        /// π: money a year, paid until maturity or default.
        #[builder(into, default = 0.0)]
        dividend: Coefficient,
    ) -> Result<Self> {
        check::maturity("maturity", maturity)?;
        check::length("payoff", &payoff, 0..=1000)?;
        for (index, leg) in payoff.iter().enumerate() {
            leg.check().map_err(|error| error.inside(format_args!("payoff[{index}]")))?;
        }
        dividend.0.check("dividend", maturity, check::finite)?;
        Ok(Self { maturity, payoff, dividend })
    }
}

impl Claim {
    pub(crate) fn payout(&self, path: &Path) -> f64 {
        self.payoff.iter().map(|leg| leg.quantity * leg.payout(path)).sum()
    }
}
