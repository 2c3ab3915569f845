//! The errors of a simulation that its replications cannot show.

use obligor_core::internal::formula::Formula;
use obligor_core::{Diagnostics, Estimate};
use obligor_grid::error_control::safety;

use crate::formula::{SPOT, TIME, jump_levels, jumps_with_state};
use crate::regression::Outcome;
use crate::request::Request;

/// Two jumps of one formula are a narrow window if they are within this share of each other.
const NARROW: f64 = 0.01;

/// The levels at which a formula jumps if the spot, its averages and its extremes are all equal.
fn levels(Request { model, claim, .. }: &Request, formula: &Formula) -> Vec<f64> {
    let range = [-10.0, 10.0].map(|distance| model.asset().spot.ln() + distance);
    jump_levels(formula, claim.maturity, range, |_| true)
}

/// What a payoff that has no control variate may pay on a path too rare to be drawn: the claim's
/// size, or the most that it pays between two of its jumps.
pub(in crate::methods) fn rare_payoff(request: &Request) -> f64 {
    let maturity = request.claim.maturity;
    let mut most = request.size();
    for leg in &request.claim.payoff {
        let Some(formula) = leg.formula() else { continue };
        for &[low, high] in levels(request, formula).array_windows() {
            let paid =
                formula.at(|place| if place == TIME { maturity } else { low.midpoint(high) });
            most = most.max((leg.quantity * paid).abs());
        }
    }
    most
}

/// Whether the volatility jumps with the state, so that Euler steps are of less than first order.
pub(in crate::methods) fn volatility_jumps(request: &Request) -> bool {
    request.model.assets.iter().any(|own| own.volatility.formula().is_some_and(jumps_with_state))
}

/// Warns of the switches that paths can only sample. With a grid, they are in the control variate.
pub(super) fn warn_of_sampling(request: &Request, by_grid: bool, diagnostics: &mut Diagnostics) {
    let Request { model, claim, .. } = request;
    if volatility_jumps(request) {
        diagnostics.warn(
            "asset.volatility jumps with the price, which simulated steps follow slowly; the \
             estimates of what is simulated are widened",
        );
    }
    let payoffs = claim.payoff.iter().filter_map(|leg| Some(("payoff", leg.formula()?)));
    let hedge = model.hedge.formula().filter(|own| own.jumps_along(SPOT));
    let others = [("dividend", claim.dividend.formula()), ("hedge", hedge)];
    let mut formulas =
        payoffs.chain(others.into_iter().filter_map(|(field, own)| Some((field, own?))));
    let is_narrow = |formula| {
        levels(request, formula).array_windows().any(|&[low, high]| high < low * (1.0 + NARROW))
    };
    if !by_grid && let Some((field, _)) = formulas.find(|&(_, formula)| is_narrow(formula)) {
        diagnostics.warn(format!(
            "{field} has a window narrower than 1% of the price, which few simulated paths meet; \
             check the result with more paths"
        ));
    }
}

/// Widens the adjustments and the exposures at `times`, for paths too rare to be drawn and for the
/// fit's error: `fit_error` in the mean, at any time.
pub(in crate::methods) fn widen(
    request: &Request,
    times: &[f64],
    fit_error: f64,
    outcome: &mut Outcome,
) {
    let Request { model, claim, driver, .. } = request;
    let fraction = driver.fraction.largest(claim.maturity);
    let through_delay = if model.collateral.is_delayed() { 1.0 + fraction } else { 1.0 };
    let unseen =
        safety::UNSEEN_PATHS * safety::UNSEEN_EXPOSURE * request.size() / outcome.paths as f64;
    let of_exposure = unseen + through_delay * fit_error;
    let of_balance = of_exposure + through_delay * outcome.misfit;
    for (part, spread) in outcome.parts.iter_mut().zip(driver.total_spreads(claim.maturity)) {
        *part = *part + Estimate::new(0.0, spread * of_balance);
    }
    outcome.mean_exposure = outcome.mean_exposure + Estimate::new(0.0, of_balance);
    for (statistics, &time) in outcome.exposures.iter_mut().zip(times) {
        // At time 0 every path is the same.
        let allowance = if time > 0.0 { of_exposure } else { of_exposure - unseen };
        for statistic in statistics.each_mut() {
            *statistic = *statistic + Estimate::new(0.0, allowance);
        }
    }
}
