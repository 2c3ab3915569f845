//! The price and hedge of a claim on one asset, by Cole–Hopf quadrature.
//!
//! While the share of the variance that cannot be hedged stays the same, the price is one certainty
//! equivalent of a normal draw, after a change of time. If it changes once, there are two, one
//! inside the other. The hedge differentiates the normal density.

use obligor::Estimate;
use obligor_core::special::{decay_integral, scaled_ln_1p};
use obligor_grid::quadrature::Gauss;
use serde_json::Value;

use super::market::{Index, Payoff, coefficients, number};
use crate::audit::outputs::Outputs;

/// The move of the log price over a time with one aversion.
#[derive(Clone, Copy)]
struct Period {
    mean: f64,
    variance: f64,
    aversion: f64,
}

/// Today's first.
fn periods(case: &Value) -> Vec<Period> {
    let (asset, maturity) = (&case["assets"][0], number(&case["maturity"]));
    let lists =
        asset.as_object().into_iter().flatten().filter_map(|(_, own)| own["breaks"].as_array());
    let mut times: Vec<f64> = lists.flatten().map(number).chain([0.0, maturity]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let mut periods: Vec<Period> = Vec::new();
    for &[start, end] in times.array_windows() {
        let local = Index::new(case).log_price(coefficients(asset, start.midpoint(end)));
        let (mean, variance) = (local.drift * (end - start), local.variance * (end - start));
        let aversion = number(&case["risk_aversion"]) * local.unhedged_share;
        match periods.last_mut() {
            Some(last) if (last.aversion - aversion).abs() <= 1e-12 * aversion => {
                (last.mean, last.variance) = (last.mean + mean, last.variance + variance);
            }
            _ => periods.push(Period { mean, variance, aversion }),
        }
    }
    periods
}

struct Quadrature<'a> {
    payoff: &'a Payoff,
    units: f64,
    gauss: Gauss,
}

impl Quadrature<'_> {
    /// The value at `log` before `periods`, and its derivative.
    fn value_and_slope(&self, periods: &[Period], log: f64) -> [f64; 2] {
        let [Period { mean, variance, aversion }, later @ ..] = periods else {
            return [self.units * (self.payoff.at)(log.exp()), 0.0];
        };
        // No payoff that is drawn varies by more than twice its last level.
        let spread = 2.0 * self.units.abs() * self.payoff.levels[self.payoff.levels.len() - 1];
        let (deviation, reach) = (variance.sqrt(), (64.0 + 2.0 * aversion * spread).sqrt());
        let drift: f64 = periods.iter().map(|period| period.mean).sum();
        // Panels shrink towards each level, where the exponential may have a thin layer.
        let offsets: &[f64] =
            if later.is_empty() { &[0.0, 0.002, 0.02, 0.15] } else { &[0.0, 0.1, 0.4] };
        let near_levels = self.payoff.levels.iter().flat_map(|level| {
            let draw = (level.ln() - log - drift) / deviation;
            offsets.iter().flat_map(move |offset| [draw - offset, draw + offset])
        });
        let even = (-reach as i32..=reach as i32).map(f64::from);
        let mut edges: Vec<f64> = even.chain(near_levels.filter(|z| z.abs() < reach)).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let points = edges.array_windows().flat_map(|&[low, high]| self.gauss.points(low, high));
        let outcomes: Vec<Outcome> = points
            .map(|(draw, weight)| Outcome {
                draw,
                weight: weight * (-0.5 * draw * draw).exp(),
                amount: self.value_and_slope(later, log + mean + deviation * draw)[0],
            })
            .collect();
        let [value, slope] = certainty_equivalent(*aversion, &outcomes);
        [value, slope / deviation]
    }
}

struct Outcome {
    draw: f64,
    weight: f64,
    amount: f64,
}

/// The certainty equivalent, and its derivative in the mean of the draw.
fn certainty_equivalent(aversion: f64, outcomes: &[Outcome]) -> [f64; 2] {
    let lowest = outcomes.iter().map(|own| own.amount).fold(f64::INFINITY, f64::min);
    // A small aversion would cancel in the exponential itself.
    let is_mild = aversion < 1e-4;
    let (mut mass, mut mean, mut moment) = (0.0, 0.0, 0.0);
    for Outcome { draw, weight, amount } in outcomes {
        let excess = amount - lowest;
        let utility =
            if is_mild { decay_integral(aversion, excess) } else { (-aversion * excess).exp() };
        (mass, mean, moment) =
            (mass + weight, mean + weight * utility, moment + weight * utility * draw);
    }
    let (mean, moment) = (mean / mass, moment / mass);
    match is_mild {
        true => [lowest + scaled_ln_1p(-aversion, mean), moment / (1.0 - aversion * mean)],
        false => [lowest - mean.ln() / aversion, -moment / (aversion * mean)],
    }
}

/// The value, the hedge and the curve of `case`, which has no default. Errors are the changes from a
/// rule of fewer points.
pub(super) fn outputs(case: &Value, payoff: &Payoff) -> Outputs {
    let (periods, asset) = (periods(case), &case["assets"][0]);
    let exposure = -Index::new(case).hedge_ratio * coefficients(asset, 0.0)[1];
    let units = case["units"].as_f64().unwrap_or(1.0);
    let rules = || {
        if periods.len() == 1 {
            [Gauss::fixed::<12>(), Gauss::fixed::<16>()]
        } else {
            [Gauss::fixed::<5>(), Gauss::fixed::<6>()]
        }
    };
    let at = |spot: &Value| {
        let [rough, fine] = rules().map(|gauss| {
            Quadrature { payoff, units, gauss }.value_and_slope(&periods, number(spot).ln())
        });
        [(0, 1.0), (1, exposure)]
            .map(|(k, factor)| Estimate::new(fine[k], (fine[k] - rough[k]).abs() + 1e-11) * factor)
    };
    let mut outputs: Outputs =
        ["value", "hedge"].map(String::from).into_iter().zip(at(&asset["spot"])).collect();
    for (i, spot) in case["curve"]["spots"].as_array().into_iter().flatten().enumerate() {
        outputs.extend(
            [format!("curve.values[{i}]"), format!("curve.hedges[{i}]")].into_iter().zip(at(spot)),
        );
    }
    outputs
}
