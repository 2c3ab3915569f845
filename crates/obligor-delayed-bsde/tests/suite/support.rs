//! Short ways to write a market and a claim.

pub(crate) use obligor_core::internal::testing::assert_agree;
use obligor_core::special::normal_cdf;
use obligor_delayed_bsde::*;

#[derive(Clone)]
pub(crate) struct Market {
    pub(crate) volatility: Coefficient,
    pub(crate) funding: [TimeFunction; 2],
    /// The treasury finances the hedge if there is none.
    pub(crate) repo: Option<[f64; 2]>,
    pub(crate) intensities: [TimeFunction; 2],
    pub(crate) fraction: f64,
    pub(crate) threshold: f64,
    pub(crate) delay: Delay,
    pub(crate) hedge: Hedge,
    pub(crate) risk_free_rate: Option<f64>,
}

impl Market {
    /// Every rate is the same on both sides.
    pub(crate) fn linear() -> Self {
        Self {
            volatility: 0.3.into(),
            funding: [0.1.into(), 0.1.into()],
            repo: Some([0.02; 2]),
            intensities: [0.2.into(), 0.2.into()],
            fraction: 0.8,
            threshold: 0.0,
            delay: Delay::moving_average(0.25).unwrap(),
            hedge: Hedge::delta(),
            risk_free_rate: None,
        }
    }

    /// No rate is, and nothing is delayed.
    pub(crate) fn two_sided() -> Self {
        Self {
            funding: [0.08.into(), 0.01.into()],
            repo: Some([0.0, 0.04]),
            intensities: [0.2.into(), 0.02.into()],
            fraction: 0.5,
            delay: Delay::default(),
            ..Self::linear()
        }
    }

    /// One rate for everything, no default and no collateral.
    pub(crate) fn plain(rate: f64, volatility: impl Into<Coefficient>) -> Self {
        Self {
            volatility: volatility.into(),
            funding: [rate.into(), rate.into()],
            repo: Some([rate; 2]),
            intensities: [0.0.into(), 0.0.into()],
            fraction: 0.0,
            delay: Delay::default(),
            ..Self::linear()
        }
    }

    pub(crate) fn model(&self) -> Model {
        let Self { funding: [borrow, lend], intensities, .. } = self.clone();
        let [counterparty, own] = intensities.map(|intensity| {
            Party::builder().intensity(intensity).loss_given_default(0.6).build().unwrap()
        });
        let repo = |[short, long]: [f64; 2]| {
            Financing::repo().short_stock(short).long_stock(long).build().unwrap()
        };
        let collateral = Collateral::builder()
            .fraction(self.fraction)
            .threshold(self.threshold)
            .delay(self.delay.clone());
        Model::builder()
            .asset(
                Asset::builder().spot(100.0).volatility(self.volatility.clone()).build().unwrap(),
            )
            .funding(Funding::builder().borrow(borrow).lend(lend).build().unwrap())
            .hedge_financing(self.repo.map_or(Financing::treasury(), repo))
            .hedge(self.hedge.clone())
            .collateral(collateral.rate_held(0.01).rate_posted(0.01).build().unwrap())
            .counterparty(counterparty)
            .own(own)
            .maybe_risk_free_rate(self.risk_free_rate)
            .build()
            .unwrap()
    }

    pub(crate) fn price(&self, claim: &Claim, method: Method) -> Solution<Price> {
        let price = self.model().price(claim, &Settings::default().with_method(method)).unwrap();
        assert!(price.converged(), "{:?}", price.warnings());
        price
    }
}

/// E (X − strike)⁺ and P(X > strike), where ln X has this standard `deviation`.
pub(crate) fn black(mean: f64, strike: f64, deviation: f64) -> [f64; 2] {
    let lower = (mean / strike).ln() / deviation - 0.5 * deviation;
    [mean * normal_cdf(lower + deviation) - strike * normal_cdf(lower), normal_cdf(lower)]
}

/// The midpoint rule on 2,000 panels.
pub(crate) fn integral([from, to]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    let width = (to - from) / 2000.0;
    (0..2000).map(|i| width * function(from + width * (f64::from(i) + 0.5))).sum()
}

pub(crate) fn paying(maturity: f64, legs: impl Into<Vec<Payoff>>, dividend: &str) -> Claim {
    let dividend = Coefficient::from_formula(dividend).unwrap();
    Claim::builder().maturity(maturity).payoff(legs).dividend(dividend).build().unwrap()
}

/// One year.
pub(crate) fn claim(legs: impl Into<Vec<Payoff>>) -> Claim {
    Claim::builder().maturity(1.0).payoff(legs).build().unwrap()
}

pub(crate) fn regression() -> Method {
    Method::regression().steps(24).paths(20_000).build().unwrap()
}

#[track_caller]
pub(crate) fn assert_prices_agree(first: &Solution<Price>, second: &Solution<Price>) {
    assert_agree(first.estimate(), second.estimate());
    assert_agree(first.delta(), second.delta());
}
