//! An underlying.

use bon::bon;
use obligor_core::{Result, TimeFunction, check};

use crate::path::Summary;
use crate::{Coefficient, Path};

/// An underlying: dS/S = (r − q) dt + σ dW.
#[derive(Debug, Clone)]
pub struct Asset {
    pub(crate) spot: f64,
    pub(crate) volatility: Coefficient,
    pub(crate) dividend_yield: TimeFunction,
    /// Its averages and extremes up to the valuation time.
    pub(crate) summary: Summary,
    pub(crate) has_history: bool,
}

#[bon]
impl Asset {
    /// An asset. Its averages and extremes since time 0 matter only if the model's valuation time is
    /// later. Each is the spot by default.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 10⁻¹⁵ to 10¹⁵.
        spot: f64,
        /// From 0 to 100. It may be local or depend on the path.
        #[builder(into)]
        volatility: Coefficient,
        /// q, from −1 to 10.
        #[builder(into, default = 0.0)]
        dividend_yield: TimeFunction,
        /// Its arithmetic average so far, between any extremes that are given.
        average: Option<f64>,
        /// Its geometric average so far, likewise.
        geometric_average: Option<f64>,
        /// Its lowest price so far, at most the spot.
        minimum: Option<f64>,
        /// Its highest, at least the spot.
        maximum: Option<f64>,
    ) -> Result<Self> {
        check::price("spot", spot)?;
        let given = |field: &str, value: Option<f64>, range| {
            value.map_or(Ok(spot), |own| check::within(field, own, range))
        };
        let range = minimum.unwrap_or(1e-15)..=maximum.unwrap_or(1e15);
        let summary = Summary {
            minimum: given("minimum", minimum, 1e-15..=spot)?,
            maximum: given("maximum", maximum, spot..=1e15)?,
            average: given("average", average, range.clone())?,
            log_average: given("geometric_average", geometric_average, range)?.ln(),
        };
        let has_history = average.or(geometric_average).or(minimum).or(maximum).is_some();
        let asset = Self { spot, volatility, dividend_yield, summary, has_history };
        asset.check_until(0.0).map(|()| asset)
    }
}

impl Asset {
    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        self.volatility.0.check("volatility", horizon, check::volatility)?;
        self.dividend_yield.check("dividend_yield", horizon, check::rate)
    }

    /// Its path at the valuation time, `origin`.
    pub(crate) fn path(&self, origin: f64) -> Path<'_> {
        Path { origin, summary: self.summary, ..Path::flat(0.0, &self.spot) }
    }

    /// Its drift, if money grows at `rate`.
    pub(crate) fn drift(&self, rate: &TimeFunction) -> TimeFunction {
        match self.dividend_yield.as_constant() {
            Some(0.0) => rate.clone(),
            _ => rate.zip_with(&self.dividend_yield, |rate, paid| rate - paid),
        }
    }

    /// Its volatility if it stays at today's price.
    pub(crate) fn spot_volatility(&self) -> TimeFunction {
        self.volatility.frozen_at_spot(self.spot)
    }
}
