//! The investor, the index that she trades and the assets that she cannot.

use bon::bon;
use obligor_core::{Result, check};

use crate::coefficient::Field;
use crate::vector::{Point, padded};
use crate::{Claim, Coefficient, MOST_SIMULATED_ASSETS, formula};

/// The traded index.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Index {
    drift: f64,
    market_volatility: f64,
    own_volatility: f64,
}

#[bon]
impl Index {
    /// An index with constant coefficients.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it, or the index has a drift
    /// and no risk, which is an arbitrage.
    #[builder]
    pub fn new(
        /// μ_P, a year, in excess of the bank account.
        drift: f64,
        /// σ̄_P, of either sign. At 0 the index is no hedge.
        market_volatility: f64,
        /// σ_P ≥ 0.
        own_volatility: f64,
    ) -> Result<Self> {
        check_loading("market_volatility", market_volatility)?;
        check::volatility("own_volatility", own_volatility)?;
        let risky = market_volatility.hypot(own_volatility) > 1e-100;
        check::finite("drift", drift)?;
        check::such_that(
            "drift",
            drift,
            risky || drift == 0.0,
            "0 for an index with no volatility",
        )?;
        Ok(Self { drift, market_volatility, own_volatility })
    }
}

impl Index {
    /// The money in the index that best offsets one unit of exposure to the market's noise.
    pub(crate) fn hedge_ratio(&self) -> f64 {
        let total = self.market_volatility.hypot(self.own_volatility);
        if total > 1e-100 { self.market_volatility / total / total } else { 0.0 }
    }

    /// κ̄: the share of the market's variance that the index can hedge.
    pub(crate) fn hedgeable_share(&self) -> f64 {
        (self.hedge_ratio() * self.market_volatility).min(1.0)
    }

    /// ϑ̄: the price of the market's risk that the index implies.
    pub(crate) fn price_of_risk(&self) -> f64 {
        self.hedge_ratio() * self.drift
    }

    /// The money that an investor with no claim holds in it, μ_P/γ(σ_P² + σ̄_P²), as Merton found.
    /// None if that is infinite.
    pub(crate) fn own_holding(&self, risk_aversion: f64) -> Option<f64> {
        let total = self.market_volatility.hypot(self.own_volatility);
        let holding =
            if self.drift == 0.0 { 0.0 } else { self.drift / total / total / risk_aversion };
        holding.is_finite().then_some(holding)
    }
}

/// An asset that can be seen but not traded.
#[derive(Debug, Clone)]
pub struct Asset {
    pub(crate) spot: f64,
    pub(crate) drift: Coefficient,
    pub(crate) market_volatility: Coefficient,
    pub(crate) own_volatility: Coefficient,
}

#[bon]
impl Asset {
    /// An asset whose coefficients may depend on time and on all the prices.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// Today's price, above 0.
        spot: f64,
        /// μ, the drift of the price, not of its logarithm.
        #[builder(into)]
        drift: Coefficient,
        /// σ̄, of either sign.
        #[builder(into)]
        market_volatility: Coefficient,
        /// σ ≥ 0.
        #[builder(into)]
        own_volatility: Coefficient,
    ) -> Result<Self> {
        let asset =
            Self { spot: check::positive("spot", spot)?, drift, market_volatility, own_volatility };
        asset.check_until(0.0)?;
        Ok(asset)
    }
}

impl Asset {
    fn check_until(&self, horizon: f64) -> Result<()> {
        self.drift
            .0
            .check("drift", horizon, |field, drift| check::within(field, drift, -100.0..=100.0))?;
        self.market_volatility.0.check("market_volatility", horizon, check_loading)?;
        self.own_volatility.0.check("own_volatility", horizon, check::volatility)
    }

    pub(crate) fn coefficients(&self) -> [&Coefficient; 3] {
        [&self.drift, &self.market_volatility, &self.own_volatility]
    }
}

fn check_loading(field: &str, value: f64) -> Result<f64> {
    check::within(field, value, -100.0..=100.0)
}

/// The writer's default before maturity, which pays a share of the claim's value just before it.
#[derive(Debug, Clone)]
pub struct EarlyDefault {
    pub(crate) intensity: Coefficient,
    pub(crate) recovery: f64,
}

#[bon]
impl EarlyDefault {
    /// Default at the first jump of a Cox process.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// a ≥ 0, a year.
        #[builder(into)]
        intensity: Coefficient,
        /// R, from 0 to 1.
        recovery: f64,
    ) -> Result<Self> {
        intensity.0.check("intensity", 0.0, check::non_negative)?;
        Ok(Self { intensity, recovery: check::share("recovery", recovery)? })
    }
}

/// An investor with utility −exp(−γ · wealth), and her market.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) risk_aversion: f64,
    pub(crate) index: Index,
    pub(crate) assets: Vec<Asset>,
    /// Absent if it can cost nothing.
    pub(crate) default: Option<EarlyDefault>,
    /// Each asset's place in the user's model, of which this may be a part.
    pub(crate) places: Vec<usize>,
}

#[bon]
impl Model {
    /// A model from its parts.
    ///
    /// # Errors
    /// If the risk aversion is negative or not finite, or there are not 1 to 100 assets.
    #[builder]
    pub fn new(
        /// γ ≥ 0, per unit of money.
        risk_aversion: f64,
        /// The traded index.
        index: Index,
        /// One to [`MOST_SIMULATED_ASSETS`] assets.
        #[builder(into)]
        assets: Vec<Asset>,
        /// The writer's early default, if any.
        default: Option<EarlyDefault>,
    ) -> Result<Self> {
        check::length("assets", &assets, 1..=MOST_SIMULATED_ASSETS)?;
        let places = (0..assets.len()).collect();
        let causes_loss =
            |d: &EarlyDefault| d.recovery < 1.0 && d.intensity.0.as_constant() != Some(0.0);
        let risk_aversion = check::non_negative("risk_aversion", risk_aversion)?;
        Ok(Self { risk_aversion, index, assets, default: default.filter(causes_loss), places })
    }
}

impl Model {
    /// The same market with an index that is no hedge, whose price is −ln E\[exp(−γ·payoff)\]/γ.
    #[must_use]
    pub fn unhedged(&self) -> Self {
        Self {
            index: Index { drift: 0.0, market_volatility: 0.0, own_volatility: 0.0 },
            ..self.clone()
        }
    }

    /// The market of Corollary 2.4, in which the assets are traded too. Their drifts and the risk
    /// aversion then play no part, and the index is not needed, so the hedge in it is zero.
    #[must_use]
    pub fn complete_market(&self) -> Self {
        let assets = self.assets.iter().map(|asset| Asset { drift: 0.0.into(), ..asset.clone() });
        Self { risk_aversion: 0.0, assets: assets.collect(), ..self.unhedged() }
    }

    /// The model of the `kept` assets alone, which hold all that their coefficients read.
    pub(crate) fn on_assets(&self, kept: &[usize]) -> Self {
        let assets = kept.iter().map(|&asset| self.assets[asset].clone()).collect();
        let places = kept.iter().map(|&asset| self.places[asset]).collect();
        Self { assets, places, ..self.clone() }.with_each(|own| own.on_assets(kept))
    }

    /// The model that starts at a later `time`, with the assets at these `prices`.
    pub(crate) fn seen_from(&self, time: f64, prices: &[f64]) -> Self {
        let mut later = self.clone().with_each(|own| own.seen_from(time));
        later.assets.iter_mut().zip(prices).for_each(|(asset, &price)| asset.spot = price);
        later
    }

    fn with_each(mut self, change: impl Fn(&Coefficient) -> Coefficient) -> Self {
        let of_assets = (self.assets.iter_mut())
            .flat_map(|own| [&mut own.drift, &mut own.market_volatility, &mut own.own_volatility]);
        let intensity = self.default.iter_mut().map(|default| &mut default.intensity);
        of_assets.chain(intensity).for_each(|own| *own = change(own));
        self
    }

    /// Those that the payoff or the intensity reads, and those that their coefficients read in turn.
    pub(crate) fn relevant_assets(&self, claim: &Claim) -> Vec<usize> {
        let assets = || 0..self.assets.len();
        let intensity_reads = |i: usize| self.default.iter().any(|own| own.intensity.reads(i));
        let read_by =
            |i: usize, by: usize| self.assets[by].coefficients().iter().any(|c| c.reads(i));
        let mut relevant: Vec<usize> =
            assets().filter(|&i| claim.payoff.reads(i) || intensity_reads(i)).collect();
        loop {
            let is_read = |&i: &usize| relevant.iter().any(|&by| by == i || read_by(i, by));
            let wider: Vec<usize> = assets().filter(is_read).collect();
            if wider == relevant {
                return relevant;
            }
            relevant = wider;
        }
    }

    /// The path of a field in errors and warnings.
    pub(crate) fn name(&self, field: Field) -> String {
        let of = |asset: usize, key: &str| format!("assets[{}].{key}", self.places[asset]);
        match field {
            Field::Drift(asset) => of(asset, "drift"),
            Field::MarketVolatility(asset) => of(asset, "market_volatility"),
            Field::OwnVolatility(asset) => of(asset, "own_volatility"),
            Field::Intensity => "default.intensity".into(),
        }
    }

    pub(crate) fn log_spots(&self) -> Point {
        padded(self.assets.iter().map(|asset| asset.spot.ln()))
    }

    pub(crate) fn is_lognormal(&self) -> bool {
        self.assets.iter().flat_map(Asset::coefficients).all(|c| c.0.as_constant().is_some())
    }

    /// Whether no drift or volatility depends on a price.
    pub(crate) fn has_timed_assets(&self) -> bool {
        self.assets.iter().flat_map(Asset::coefficients).all(|own| own.0.timed().is_some())
    }

    /// Whether no drift or volatility depends on time.
    pub(crate) fn has_steady_assets(&self) -> bool {
        self.assets.iter().flat_map(Asset::coefficients).all(Coefficient::is_steady)
    }

    /// Whether the intensity, if there is one, depends on no price.
    pub(crate) fn has_timed_intensity(&self) -> bool {
        self.default.iter().all(|default| default.intensity.0.timed().is_some())
    }

    /// The fields that the model has.
    pub(crate) fn fields(&self) -> impl Iterator<Item = Field> {
        let of_assets = (0..self.assets.len()).flat_map(Field::of_asset);
        of_assets.chain(self.default.iter().map(|_| Field::Intensity))
    }

    /// One of [`Self::fields`].
    #[inline]
    pub(crate) fn coefficient(&self, field: Field) -> &Coefficient {
        match field {
            Field::Drift(asset) => &self.assets[asset].drift,
            Field::MarketVolatility(asset) => &self.assets[asset].market_volatility,
            Field::OwnVolatility(asset) => &self.assets[asset].own_volatility,
            Field::Intensity => &self.default.as_ref().expect("the model has the field").intensity,
        }
    }

    /// The times at which a coefficient is not smooth.
    pub(crate) fn breaks(&self) -> impl Iterator<Item = f64> {
        self.fields().flat_map(|field| self.coefficient(field).breaks()).copied()
    }

    /// The checks that need to know how far ahead the model is used.
    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        for (i, asset) in self.places.iter().zip(&self.assets) {
            asset
                .check_until(horizon)
                .map_err(|error| error.inside(format_args!("assets[{i}]")))?;
        }
        for field in self.fields() {
            if let Some(own) = self.coefficient(field).formula() {
                formula::check_assets(&self.name(field), own, self.assets.len())?;
            }
        }
        let check = |d: &EarlyDefault| {
            d.intensity.0.check("default.intensity", horizon, check::non_negative)
        };
        self.default.iter().try_for_each(check)
    }
}
