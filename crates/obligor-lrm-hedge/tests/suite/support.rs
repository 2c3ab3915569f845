//! Short ways to write a market and a claim.

pub(crate) use obligor_core::internal::testing::assert_agree;
use obligor_core::special::normal_cdf;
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

impl Market {
    /// The chance that the asset, with no jumps, ends the year above `level`.
    pub(crate) fn chance_above(&self, level: f64) -> f64 {
        normal_cdf(((self.spot / level).ln() + self.drift()) / self.volatility)
    }

    /// The chance that it stays above `level` all year, by reflection.
    pub(crate) fn chance_of_staying_above(&self, level: f64) -> f64 {
        let (fall, drift) = ((level / self.spot).ln(), self.drift());
        let (weight, score) =
            (2.0 * drift * fall / self.volatility.powi(2), (fall + drift) / self.volatility);
        // Far in the tail, Mills's ratio keeps the product from overflowing.
        let image = if score > -30.0 {
            weight.exp() * normal_cdf(score)
        } else {
            let series = 1.0 - score.powi(-2) + 3.0 * score.powi(-4) - 15.0 * score.powi(-6);
            (-0.5 * ((fall - drift) / self.volatility).powi(2)).exp() * series
                / (-score * std::f64::consts::TAU.sqrt())
        };
        self.chance_above(level) - image
    }

    fn drift(&self) -> f64 {
        self.rate - 0.02 - 0.5 * self.volatility.powi(2)
    }
}

#[track_caller]
pub(crate) fn assert_hedges_agree(first: &Solution<Price>, second: &Solution<Price>) {
    assert_agree(first.estimate(), second.estimate());
    assert_agree(first.hedge(), second.hedge());
}
