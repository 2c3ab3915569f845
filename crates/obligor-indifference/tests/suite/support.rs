//! Short ways to write a market and a claim.

use obligor_indifference::{
    Asset, Claim, Coefficient, EarlyDefault, Index, Model, Payoff, Right, Settings, Trigger,
};

#[derive(Debug, Clone)]
pub(crate) struct Market {
    pub(crate) aversion: f64,
    /// Drift, market volatility, own volatility.
    pub(crate) index: [f64; 3],
    /// The spot, then the same three.
    pub(crate) assets: Vec<[f64; 4]>,
    /// Intensity and recovery.
    pub(crate) default: Option<[f64; 2]>,
}

/// Which coefficient is being made.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Kind {
    Drift,
    MarketVolatility,
    OwnVolatility,
    Intensity,
}

impl Default for Market {
    /// The paper's, with a milder aversion.
    fn default() -> Self {
        let assets = vec![[50.0, 0.15, 0.3, 0.25], [100.0, 0.1, 0.2, 0.3]];
        Self { aversion: 0.1, index: [0.1, 0.2, 0.15], assets, default: None }
    }
}

impl Market {
    pub(crate) fn model(&self) -> Model {
        self.model_with(|_, _, value| value.into())
    }

    /// `shape` makes a coefficient from its asset, its kind and its number.
    pub(crate) fn model_with(&self, shape: impl Fn(usize, Kind, f64) -> Coefficient) -> Model {
        let asset = |(i, &[spot, drift, market, own]): (usize, &[f64; 4])| {
            let asset = Asset::builder().spot(spot).drift(shape(i, Kind::Drift, drift));
            asset
                .market_volatility(shape(i, Kind::MarketVolatility, market))
                .own_volatility(shape(i, Kind::OwnVolatility, own))
                .build()
                .unwrap()
        };
        let default = |[intensity, recovery]: [f64; 2]| {
            EarlyDefault::builder()
                .intensity(shape(0, Kind::Intensity, intensity))
                .recovery(recovery)
                .build()
                .unwrap()
        };
        let [drift, market, own] = self.index;
        Model::builder()
            .risk_aversion(self.aversion)
            .index(
                Index::builder()
                    .drift(drift)
                    .market_volatility(market)
                    .own_volatility(own)
                    .build()
                    .unwrap(),
            )
            .assets(self.assets.iter().enumerate().map(asset).collect::<Vec<_>>())
            .maybe_default(self.default.map(default))
            .build()
            .unwrap()
    }
}

/// A claim of one year.
pub(crate) fn claim(payoff: Payoff, units: f64) -> Claim {
    Claim::builder().payoff(payoff).maturity(1.0).units(units).build().unwrap()
}

pub(crate) fn vulnerable(right: Right, trigger: Trigger) -> Payoff {
    Payoff::vulnerable()
        .right(right)
        .strike(150.0)
        .liabilities(1000.0)
        .deadweight_loss(0.3)
        .trigger(trigger)
        .build()
        .unwrap()
}

pub(crate) fn within(tolerance: f64) -> Settings {
    Settings::default().with_tolerance(tolerance)
}
