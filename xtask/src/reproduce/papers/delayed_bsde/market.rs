//! The cases shown, which are ours: the paper has none.

use obligor::Result;
use obligor::delayed_bsde::{
    Asset, Claim, Collateral, Delay, Financing, Funding, Hedge, Method, Model, Party, Payoff,
    Price, Settings, Solution,
};

/// A one-year claim on a share at 100 with a volatility of 30%, and losses of 60% at default.
#[derive(Clone, Copy)]
pub(super) struct Market {
    pub(super) leg: fn(f64) -> Payoff,
    /// Borrowing and lending; theirs and ours; the repo's two sides.
    pub(super) funding: [f64; 2],
    pub(super) intensities: [f64; 2],
    pub(super) repo: [f64; 2],
    pub(super) fraction: f64,
    pub(super) scheme: fn(f64) -> Result<Delay>,
    pub(super) window: f64,
    pub(super) risk_free_rate: f64,
    pub(super) hedge_ratio: f64,
}

/// A fully collateralised call with every rate at 2%, so that gap risk is its only adjustment.
pub(super) const GAP: Market = Market {
    leg: Payoff::call,
    funding: [0.02; 2],
    intensities: [0.05, 0.01],
    repo: [0.02; 2],
    fraction: 1.0,
    scheme: Delay::moving_average,
    window: 0.04,
    risk_free_rate: 0.02,
    hedge_ratio: 1.0,
};

/// A forward on which every adjustment acts.
pub(super) const DESK: Market = Market {
    leg: Payoff::forward,
    funding: [0.05, 0.025],
    repo: [0.015, 0.025],
    fraction: 0.6,
    ..GAP
};

impl Market {
    /// With the adjustments.
    pub(super) fn solve(self, tolerance: f64) -> Result<Solution<Price>> {
        self.explain(&[], &Settings::default().with_tolerance(tolerance))
    }

    /// On the same paths whatever the window, so that their noise cancels from ratios.
    pub(super) fn on_common_paths(self, tolerance: f64) -> Result<Solution<Price>> {
        let method = Method::regression().steps(16).paths(16_384).build()?;
        self.explain(&[], &Settings::default().with_method(method).with_tolerance(tolerance))
    }

    /// Exposures have no tolerance, so they are given the paths that a plotted curve needs.
    pub(super) fn exposures(self, times: &[f64]) -> Result<Solution<Price>> {
        let method = Method::regression().steps(8).paths(20_000).build()?;
        self.explain(times, &Settings::default().with_method(method))
    }

    fn explain(self, times: &[f64], settings: &Settings) -> Result<Solution<Price>> {
        let [counterparty, own] = self
            .intensities
            .map(|intensity| Party::builder().intensity(intensity).loss_given_default(0.6).build());
        let rate = if self.funding[0] == self.funding[1] { self.funding[0] } else { 0.01 };
        let collateral = Collateral::builder()
            .fraction(self.fraction)
            .delay((self.scheme)(self.window)?)
            .rate_held(rate)
            .rate_posted(rate);
        let model = Model::builder()
            .asset(Asset::builder().spot(100.0).volatility(0.3).build()?)
            .funding(Funding::builder().borrow(self.funding[0]).lend(self.funding[1]).build()?)
            .hedge_financing(
                Financing::repo().short_stock(self.repo[0]).long_stock(self.repo[1]).build()?,
            )
            .hedge(Hedge::partial(self.hedge_ratio)?)
            .collateral(collateral.build()?)
            .counterparty(counterparty?)
            .own(own?)
            .risk_free_rate(self.risk_free_rate)
            .build()?;
        let claim = Claim::builder().maturity(1.0).payoff([(self.leg)(100.0)]).build()?;
        model.explain(&claim, times, 0.95, settings)
    }
}

/// The call spread of Gobet, Lemor and Warin (2005), bought or sold, with the treasury's two rates.
pub(super) fn call_spread(
    spot: f64,
    quantity: f64,
    [borrow, lend]: [f64; 2],
) -> Result<Solution<Price>> {
    let model = Model::builder()
        .asset(Asset::builder().spot(spot).volatility(0.2).build()?)
        .funding(Funding::builder().borrow(borrow).lend(lend).build()?)
        .hedge_financing(Financing::treasury())
        .build()?;
    let legs = [Payoff::call(95.0).times(quantity), Payoff::call(105.0).times(-2.0 * quantity)];
    model.price(
        &Claim::builder().maturity(0.25).payoff(legs).build()?,
        &Settings::default().with_tolerance(1e-5),
    )
}
