//! One leg of a claim.

use std::sync::Arc;

use obligor_core::internal::Closure;
use obligor_core::internal::formula::Formula;
use obligor_core::{Error, Result, check};

use crate::Path;
use crate::coefficient::Functional;
use crate::formula::{self, AVERAGE, GEOMETRIC_AVERAGE, MAXIMUM, MINIMUM, SPOT, TIME};

/// One leg: a payoff at the claim's maturity unless it is [`maturing`](Payoff::maturing) earlier, and
/// held once unless [`Payoff::times`] says otherwise.
///
/// Averages and extremes run continuously from time 0.
#[derive(Debug, Clone)]
pub struct Payoff {
    pub(crate) kind: Kind,
    pub(crate) quantity: f64,
    /// Counted from 1.
    asset: Option<usize>,
    pub(crate) weights: Option<Arc<[f64]>>,
    maturity: Option<f64>,
    pub(crate) is_new: bool,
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
    Cash,
    MaxCall {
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

    /// One unit of money.
    pub fn cash() -> Self {
        Self::of(Kind::Cash)
    }

    /// A call on the highest of the assets' prices, each times its [weight](Self::on_basket) if
    /// there are weights.
    pub fn max_call(strike: f64) -> Self {
        Self::of(Kind::MaxCall { strike })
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

    /// A formula of `t`, `S`, `average`, `geometric_average`, `minimum` and `maximum` at maturity,
    /// and of the prices `S1`, `S2` and so on.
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

    /// The same on the model's asset with this `number`, counted from 1 as in formulas.
    #[must_use]
    pub fn on_asset(self, number: usize) -> Self {
        Self { asset: Some(number), ..self }
    }

    /// The same call, put or forward on the sum of the assets' prices, each times its weight.
    #[must_use]
    pub fn on_basket(self, weights: impl Into<Vec<f64>>) -> Self {
        Self { weights: Some(weights.into().into()), ..self }
    }

    /// The same, paid at this `time`. The value excludes it from then on.
    #[must_use]
    pub fn maturing(self, time: f64) -> Self {
        Self { maturity: Some(time), ..self }
    }

    /// Marks it as a new trade, for [`Model::increment`](crate::Model::increment).
    #[must_use]
    pub fn new_trade(self) -> Self {
        Self { is_new: true, ..self }
    }

    fn of(kind: Kind) -> Self {
        Self { kind, quantity: 1.0, asset: None, weights: None, maturity: None, is_new: false }
    }

    /// The index of the asset whose path it reads.
    pub(crate) fn asset(&self) -> usize {
        self.asset.map_or(0, |number| number - 1)
    }

    /// When it is paid. A claim gives each of its legs a maturity.
    pub(crate) fn maturity(&self) -> f64 {
        self.maturity.unwrap_or(f64::INFINITY)
    }

    /// The same, paid at `maturity` unless it has its own.
    pub(crate) fn or_maturing(self, maturity: f64) -> Self {
        Self { maturity: self.maturity.or(Some(maturity)), ..self }
    }

    /// The same on a clock that reads 0 at `start`.
    pub(crate) fn seen_from(&self, start: f64) -> Self {
        let kind = match &self.kind {
            Kind::Formula(own) => Kind::Formula(own.shifted(TIME, start)),
            other => other.clone(),
        };
        Self { kind, maturity: Some(self.maturity() - start), ..self.clone() }
    }

    /// The index and weight of each asset that counts in a call, put or forward, of so many `assets`.
    pub(crate) fn holdings(&self, assets: usize) -> Vec<(usize, f64)> {
        match (&self.weights, &self.kind) {
            (Some(weights), _) => {
                weights.iter().copied().enumerate().filter(|own| own.1 != 0.0).collect()
            }
            (None, Kind::Cash) => Vec::new(),
            (None, Kind::MaxCall { .. }) if self.asset.is_none() => {
                (0..assets).map(|own| (own, 1.0)).collect()
            }
            (None, _) => vec![(self.asset(), 1.0)],
        }
    }

    /// The price of its asset or basket.
    fn level(&self, path: &Path) -> f64 {
        self.weights.as_ref().map_or(path.value(), |own| weighted_prices(own, path).sum())
    }

    fn highest(&self, path: &Path) -> f64 {
        match &self.weights {
            Some(weights) => weighted_prices(weights, path).fold(0.0, f64::max),
            None if self.asset.is_some() => path.value(),
            None => path
                .prices
                .iter()
                .step_by(path.stride)
                .fold(path.value(), |most, own| own.max(most)),
        }
    }

    /// What one unit pays.
    pub(crate) fn payout(&self, path: &Path) -> f64 {
        match &self.kind {
            Kind::Option { on, side, strike } => {
                let level = match on {
                    Underlying::Spot => self.level(path),
                    Underlying::GeometricAverage => path.geometric_average(),
                    Underlying::Average => path.average(),
                };
                (side * (level - strike)).max(0.0)
            }
            Kind::Forward { strike } => self.level(path) - strike,
            Kind::Cash => 1.0,
            Kind::MaxCall { strike } => (self.highest(path) - strike).max(0.0),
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
            Kind::Option { .. }
            | Kind::Forward { .. }
            | Kind::Cash
            | Kind::MaxCall { .. }
            | Kind::OfSpot(_) => false,
        }
    }

    pub(crate) fn reads_history(&self) -> bool {
        (AVERAGE..=MAXIMUM).any(|place| self.reads(place))
    }

    pub(crate) fn needs_path(&self) -> bool {
        self.reads_history() || self.formula().is_some_and(formula::needs_path)
    }

    /// Whether it is the user's own, so that no formula gives its mean.
    pub(crate) fn is_custom(&self) -> bool {
        matches!(self.kind, Kind::OfSpot(_) | Kind::OfPath(_) | Kind::Formula(_))
    }

    /// Checks what it says of a model's assets, of which there are so many.
    pub(crate) fn check_assets(&self, assets: usize) -> Result<()> {
        let names_assets =
            self.formula().is_some_and(|own| !(SPOT..=MAXIMUM).any(|place| own.uses(place)));
        let needs_none = names_assets
            || matches!(self.kind, Kind::Cash | Kind::MaxCall { .. } | Kind::OfPath(_));
        match (self.asset, &self.weights) {
            (Some(number), _) => check::count("asset", number, 1..=assets).map(drop),
            (_, Some(weights)) => check::length("weights", weights, assets..=assets),
            _ if assets == 1 || needs_none => Ok(()),
            _ => Err(Error::input(
                "asset",
                "nothing",
                format_args!("a number from 1 to {assets}, or weights"),
            )),
        }
    }

    fn check_weights(&self, weights: &[f64]) -> Result<()> {
        let least = match self.kind {
            _ if self.asset.is_some() => {
                return Err(Error::input("weights", "weights and an asset", "one of the two"));
            }
            Kind::MaxCall { .. } => 0.0,
            Kind::Forward { .. } | Kind::Option { on: Underlying::Spot, .. } => -1e15,
            _ => {
                return Err(Error::input(
                    "weights",
                    "weights",
                    "them only for a call, put, forward or max-call",
                ));
            }
        };
        check::each("weights", weights, |field, weight| {
            check::within(field, weight, least..=1e15)
        })?;
        match weights.iter().any(|&weight| weight != 0.0) {
            true => Ok(()),
            false => Err(Error::input("weights", "no weight but 0", "at least one other")),
        }
    }

    pub(crate) fn check(&self, last_maturity: f64) -> Result<()> {
        let (maturity, expected) = (
            self.maturity(),
            format_args!("a time above 0, up to the set's maturity, {last_maturity}"),
        );
        check::such_that(
            "maturity",
            maturity,
            0.0 < maturity && maturity <= last_maturity,
            expected,
        )?;
        self.weights.as_ref().map_or(Ok(()), |weights| self.check_weights(weights))?;
        check::within("quantity", self.quantity, -1e15..=1e15)?;
        if let Kind::Option { strike, .. } | Kind::Forward { strike } | Kind::MaxCall { strike } =
            self.kind
        {
            check::amount("strike", strike)?;
        }
        Ok(())
    }
}

fn weighted_prices(weights: &[f64], path: &Path) -> impl Iterator<Item = f64> {
    let held = weights.iter().zip(1..).filter(|own| *own.0 != 0.0);
    held.map(|(weight, number)| weight * path.price_of(number))
}
