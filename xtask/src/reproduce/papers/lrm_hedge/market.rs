//! Example 6.1, and its variations for Sections 4 and 5.

use obligor::Result;
use obligor::lrm_hedge::{Asset, Claim, Hazard, Jumps, Model, Payoff};

pub(super) const SPOT: f64 = 7.0;
pub(super) const STRIKE: f64 = 6.0;
pub(super) const VOLATILITY: f64 = 0.15;
/// The example's own barrier, 2, is out of reach of this spot.
pub(super) const NEAR_BARRIER: f64 = 5.8;

/// With a drift of 5% for the diffusion, which plays no part in its hedge.
pub(super) fn diffusion(hazard: impl Into<Hazard>) -> Result<Model> {
    let asset = Asset::builder().spot(SPOT).volatility(VOLATILITY).expected_return(0.05).build()?;
    Model::builder().asset(asset).hazard(hazard).build()
}

/// A martingale, as in the examples of Section 5, unless it has a `premium`.
pub(super) fn with_jumps(hazard: impl Into<Hazard>, premium: f64) -> Result<Model> {
    let jumps =
        Jumps::kou().intensity(3.0).up_probability(0.3).up_rate(25.0).down_rate(10.0).build()?;
    let asset = Asset::builder().spot(SPOT).volatility(VOLATILITY).jumps(jumps);
    Model::builder().asset(asset.expected_return(premium).build()?).hazard(hazard).build()
}

pub(super) fn call(barrier: f64) -> Result<Claim> {
    Claim::builder().maturity(1.0).payoff(Payoff::call(STRIKE)).barrier(barrier).build()
}
