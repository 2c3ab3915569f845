//! The price, risks and surface of a claim with early exercise under a certain rate.

use obligor::Estimate;
use serde_json::Value;

use super::super::closed_forms::{falling_root, named};
use super::super::market::Market;
use super::claim::Claim;
use super::differences::Grid;
use super::numbers;
use crate::audit::Outputs;

const REFINEMENTS: [usize; 3] = [4, 8, 16];
/// The one-sided bump of a rate, an intensity or a volatility.
const BUMP: f64 = 1e-6;
/// Below this volatility the share is taken to keep to one path.
const LEAST_VOLATILITY: f64 = 1e-6;

/// Richardson's extrapolation of results of second order. Its last change is its whole error if the
/// order is only one, and a part of the plain changes allows for an irregular error.
fn extrapolated([coarse, middle, fine]: [f64; 3], noise: f64) -> Estimate {
    let (before, last) = (middle - coarse, fine - middle);
    let error = (4.0 * last - before).abs() / 3.0 + 0.1 * last.abs() + 0.025 * before.abs();
    Estimate::new(fine + last / 3.0, error + noise)
}

fn volatility(market: &Market) -> f64 {
    market.volatility_scale.at(0.0) * market.spot.powf(market.elasticity)
}

/// The values of one claim just after today, on each grid.
struct Solved<'a> {
    claim: &'a Claim,
    grids: &'a [Grid; 3],
    values: [Vec<f64>; 3],
}

impl<'a> Solved<'a> {
    fn new(market: &Market, claim: &'a Claim, grids: &'a [Grid; 3]) -> Self {
        Self { claim, grids, values: grids.each_ref().map(|grid| grid.solve(market, claim)) }
    }

    /// The price and its two derivatives at a `share` price, on each grid.
    fn at(&self, share: f64) -> [[f64; 3]; 3] {
        let today = self.claim.rights_at(0.0);
        let on_grids = [0, 1, 2].map(|level| {
            let kept = self.grids[level].read(&self.values[level], share);
            match today.used(0.0, share, kept[0]) {
                used if (used - kept[0]).abs() < 1e-12 * (1.0 + used.abs()) => kept,
                used if used == today.exchanged(share) => {
                    [used, today.exchange.map_or(0.0, |own| own.shares), 0.0]
                }
                used => [used, 0.0, 0.0],
            }
        });
        [0, 1, 2].map(|order| on_grids.map(|own| own[order]))
    }

    fn price(&self, share: f64) -> Estimate {
        let [values, ..] = self.at(share);
        extrapolated(values, 1e-9 * (share + values[2].abs()))
    }

    fn risks(&self, market: &Market) -> Outputs {
        let (spot, [values, deltas, gammas]) = (market.spot, self.at(market.spot));
        let noise = 1e-6 * (spot + values[2].abs());
        let slope = |bump: &dyn Fn(&mut Market)| {
            let mut bumped = market.clone();
            bump(&mut bumped);
            let [moved, ..] = Self::new(&bumped, self.claim, self.grids).at(spot);
            let slopes = [0, 1, 2].map(|level| (moved[level] - values[level]) / BUMP);
            // A bump moves an exercise boundary within its cell, which is an error of first order.
            let irregular = (slopes[2] - slopes[1]).abs().max(0.5 * (slopes[1] - slopes[0]).abs());
            extrapolated(slopes, noise + irregular + 1e-4 * slopes[2].abs())
        };
        let scale = spot.powf(-market.elasticity);
        named([
            ("risks.delta", extrapolated(deltas, 0.1 * noise / spot)),
            ("risks.gamma", extrapolated(gammas, 10.0 * noise / (spot * spot))),
            ("risks.rate_dv01", slope(&|own| own.shift.raise(BUMP)) * 1e-4),
            ("risks.credit_dv01", slope(&|own| own.base.raise(BUMP)) * 1e-4),
            ("risks.vega", slope(&|own| own.volatility_scale.raise(BUMP * scale)) * 0.01),
        ])
    }
}

/// The price alone.
pub(super) fn price(market: &Market, claim: &Claim) -> Estimate {
    if volatility(market) < LEAST_VOLATILITY {
        let values = REFINEMENTS.map(|own| along_the_path(market, claim, 100 * own));
        let noise = 1e-10 + volatility(market) * claim.maturity.sqrt();
        return extrapolated(values, noise * (market.spot + values[2].abs()));
    }
    let grids = REFINEMENTS.map(|own| Grid::new(market, claim, own));
    Solved::new(market, claim, &grids).price(market.spot)
}

/// All that the `case` asks for, but the derivatives of a share with no volatility.
pub(super) fn outputs(market: &Market, claim: &Claim, case: &Value) -> Outputs {
    let mut all = Outputs::new();
    let value = if case["risks"] == true && volatility(market) >= LEAST_VOLATILITY {
        let grids = REFINEMENTS.map(|own| Grid::new(market, claim, own));
        let solved = Solved::new(market, claim, &grids);
        all = solved.risks(market);
        solved.price(market.spot)
    } else {
        price(market, claim)
    };
    let jump = Estimate::rounded(claim.at_default) + value * -1.0;
    all.extend(named([("value", value), ("risks.jump_to_default", jump)]));
    for (i, spot) in numbers(&case["surface"]["spots"]).into_iter().enumerate() {
        for (j, initial) in numbers(&case["surface"]["rates"]).into_iter().enumerate() {
            let price = price(&Market { spot, initial, ..market.clone() }, claim);
            all.insert(format!("surface.values[{i}][{j}]"), price);
        }
    }
    all
}

/// The price if the share has no noise, by dynamic programming over about so many `steps`.
fn along_the_path(market: &Market, claim: &Claim, steps: usize) -> f64 {
    let dates = claim.dates(market);
    let used_on = |date: f64, kept| claim.rights_at(date).used(date, market.grown_spot(date), kept);
    let mut value = used_on(claim.maturity, claim.face + claim.coupon_at(claim.maturity));
    for &[start, end] in dates.array_windows().rev() {
        let (rights, base) = (claim.rights_at(start.midpoint(end)), market.base.at(start));
        let count = steps * (4.0 * (end - start) / claim.maturity).ceil() as usize / 4;
        let mut times: Vec<f64> =
            (0..=count).map(|k| start + (end - start) * k as f64 / count as f64).collect();
        // The best moment for a call is often that at which the share passes one of its levels.
        for (index, call) in rights.calls.iter().enumerate() {
            let forcing = |time| rights.forcing_prices(time).nth(index).unwrap_or_default();
            for level in [&forcing as &dyn Fn(f64) -> f64, &|_| call.trigger] {
                let gap = |time| market.grown_spot(time) - level(time);
                let root = falling_root([start, end], |time| gap(time) * gap(start).signum());
                times.extend([-1e-10, 1e-10].map(|own| (root + own).clamp(start, end)));
            }
        }
        times.sort_by(f64::total_cmp);
        value = rights.used(end, market.grown_spot(end), value);
        for &[earlier, later] in times.array_windows().rev() {
            let discount = market.risky_discount(later) / market.risky_discount(earlier);
            let recovery = claim.at_default * base * (later - earlier) * 0.5 * (1.0 + discount);
            value = rights.used(earlier, market.grown_spot(earlier), discount * value + recovery);
        }
        value = used_on(start, value) + if start > 0.0 { claim.coupon_at(start) } else { 0.0 };
    }
    value
}
