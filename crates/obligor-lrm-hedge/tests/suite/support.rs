//! Short ways to write a market and a claim.

pub(crate) use obligor_core::internal::testing::assert_agree;
use obligor_lrm_hedge::*;

#[derive(Clone)]
pub(crate) struct Market {
    pub(crate) spot: f64,
    pub(crate) volatility: f64,
    pub(crate) jumps: Option<Jumps>,
    pub(crate) rate: f64,
    pub(crate) expected_return: Option<f64>,
    pub(crate) hazard: Hazard,
}

impl Default for Market {
    fn default() -> Self {
        Self {
            spot: 100.0,
            volatility: 0.2,
            jumps: None,
            rate: 0.05,
            expected_return: None,
            hazard: 0.0.into(),
        }
    }
}

impl Market {
    /// With a dividend yield of 2%.
    pub(crate) fn model(&self) -> Model {
        let asset =
            Asset::builder().spot(self.spot).volatility(self.volatility).dividend_yield(0.02);
        let asset =
            asset.maybe_jumps(self.jumps.clone()).maybe_expected_return(self.expected_return);
        Model::builder()
            .asset(asset.build().unwrap())
            .rate(self.rate)
            .hazard(self.hazard.clone())
            .build()
            .unwrap()
    }

    pub(crate) fn price(&self, claim: &Claim, method: Method) -> Solution<Price> {
        let hedge = self.model().price(claim, &Settings::default().with_method(method)).unwrap();
        assert!(hedge.converged(), "{:?}", hedge.warnings());
        hedge
    }
}

pub(crate) fn kou() -> Option<Jumps> {
    Jumps::kou().intensity(3.0).up_probability(0.3).up_rate(25.0).down_rate(10.0).build().ok()
}

pub(crate) fn merton(intensity: f64, mean: f64, std_dev: f64) -> Option<Jumps> {
    Jumps::merton().intensity(intensity).mean(mean).std_dev(std_dev).build().ok()
}

/// One year.
pub(crate) fn claim(payoff: Payoff, barrier: f64) -> Claim {
    Claim::builder().maturity(1.0).payoff(payoff).barrier(barrier).build().unwrap()
}

#[track_caller]
pub(crate) fn assert_hedges_agree(first: &Solution<Price>, second: &Solution<Price>) {
    assert_agree(first.estimate(), second.estimate());
    assert_agree(first.hedge(), second.hedge());
}
