//! The parameters of Section 3.2, and the three prices that it compares.

use obligor::Result;
use obligor::indifference::{Asset, Claim, Index, Method, Model, Payoff, Right, Settings};

/// The number of steps that the paper uses from Figure 2 on.
pub(super) const STEPS: usize = 11;
/// For curves, far finer than a figure can show.
pub(super) const TOLERANCE: f64 = 0.04;

#[derive(Clone, Copy)]
pub(super) struct Market {
    pub(super) aversion: f64,
    pub(super) maturity: f64,
    /// The underlying's, then the writer's.
    pub(super) spots: [f64; 2],
    pub(super) drifts: [f64; 2],
    pub(super) own_volatilities: [f64; 2],
}

pub(super) const BASE: Market = Market {
    aversion: 1.0,
    maturity: 1.0,
    spots: [50.0, 100.0],
    drifts: [0.15, 0.1],
    own_volatilities: [0.25, 0.3],
};
/// Figure 5's, with its drifts as printed.
pub(super) const CAPM: Market = Market { drifts: [0.1, 0.06], ..BASE };
const MARKET_VOLATILITIES: [f64; 2] = [0.3, 0.2];
/// The index's market and own volatility.
const INDEX_VOLATILITIES: [f64; 2] = [0.2, 0.15];

#[derive(Clone, Copy)]
pub(super) enum Price {
    /// By the paper's splitting with this many steps.
    Hedged(usize),
    /// By the adaptive method at this tolerance.
    Converged(f64),
    /// With an index that is no hedge: by the splitting, and by the explicit formula.
    UnhedgedSplitting,
    Unhedged,
    /// By Klein's formula.
    Complete,
}

impl Market {
    pub(super) fn with_spot(mut self, asset: usize, spot: f64) -> Self {
        self.spots[asset] = spot;
        self
    }

    pub(super) fn model(self) -> Result<Model> {
        let asset = |i: usize| {
            let asset = Asset::builder().spot(self.spots[i]).drift(self.drifts[i]);
            asset
                .market_volatility(MARKET_VOLATILITIES[i])
                .own_volatility(self.own_volatilities[i])
                .build()
        };
        let index = Index::builder()
            .drift(0.1)
            .market_volatility(INDEX_VOLATILITIES[0])
            .own_volatility(INDEX_VOLATILITIES[1]);
        Model::builder()
            .risk_aversion(self.aversion)
            .index(index.build()?)
            .assets([asset(0)?, asset(1)?])
            .build()
    }

    fn problem(self, price: Price) -> Result<(Model, Claim, Settings)> {
        let model = self.model()?;
        let put = Payoff::vulnerable()
            .right(Right::Put)
            .strike(150.0)
            .liabilities(1000.0)
            .deadweight_loss(0.05);
        let claim = Claim::builder().payoff(put.build()?).maturity(self.maturity).build()?;
        // A fixed scheme's own error is found by the adaptive method. No figure needs that, so the
        // effort allows only the first round.
        let splitting = |steps| {
            Ok(Settings::default().with_method(Method::splitting(steps)?).with_effort(1e-6))
        };
        let exact =
            Settings::default().with_method(Method::closed_form()).with_tolerance(TOLERANCE);
        let (model, settings): (_, Result<Settings>) = match price {
            Price::Hedged(steps) => (model, splitting(steps)),
            Price::Converged(tolerance) => {
                (model, Ok(Settings::default().with_tolerance(tolerance)))
            }
            Price::UnhedgedSplitting => (model.unhedged(), splitting(STEPS)),
            Price::Unhedged => (model.unhedged(), Ok(exact)),
            Price::Complete => (model.complete_market(), Ok(exact)),
        };
        Ok((model, claim, settings?))
    }

    pub(super) fn value(self, price: Price) -> Result<f64> {
        let (model, claim, settings) = self.problem(price)?;
        Ok(model.price(&claim, &settings)?.value())
    }

    /// The price against one asset's increasing `spots`; for a grid method, from one solve.
    pub(super) fn against_spot(
        self,
        price: Price,
        asset: usize,
        spots: &[f64],
    ) -> Result<Vec<f64>> {
        if matches!(price, Price::Unhedged | Price::Complete) {
            return spots.iter().map(|&spot| self.with_spot(asset, spot).value(price)).collect();
        }
        let (model, claim, settings) = self.problem(price)?;
        let mut ranges = self.spots.map(|spot| spot..=spot);
        ranges[asset] = spots[0]..=spots[spots.len() - 1];
        let surface = model.price_over(&claim, &ranges, &settings)?;
        spots
            .iter()
            .map(|&spot| Ok(surface.at(&self.with_spot(asset, spot).spots)?.value().value()))
            .collect()
    }
}
