//! Today's hedge, as a central difference of the price along the market's noise.

use obligor_core::{Estimate, Monitor, Result};
use obligor_grid::error_control::safety;

use super::dynamics::Dynamics;
use super::paths::Paths;
use crate::vector::length;

/// Half the width of the difference, in standard deviations of the market's noise at maturity. A
/// narrower one would magnify the gap between the bounds.
const WIDTH: f64 = 0.2;

/// Simulates `count` paths on each side, with common noise. The steps' `bias` is that of the value.
pub(super) fn estimate(
    dynamics: &Dynamics,
    paths: &Paths,
    (count, seed): (usize, u64),
    bias: f64,
    monitor: &Monitor,
) -> Result<Estimate> {
    let ratio = -dynamics.model.index.hedge_ratio();
    let loadings: Vec<f64> = dynamics.rates_today().iter().map(|own| own.market).collect();
    if ratio == 0.0 || length(&loadings) == 0.0 {
        return Ok(Estimate::new(0.0, 0.0));
    }
    let deviations: Vec<f64> = dynamics.to_maturity.iter().map(|own| own.market).collect();
    let deviation =
        (length(&deviations) / length(&loadings)).max(1e-3 * dynamics.claim.maturity.sqrt());
    let width = WIDTH * deviation;
    let moved = |by: f64| -> Vec<f64> {
        dynamics.logs.iter().zip(&loadings).map(|(log, loading)| log + by * loading).collect()
    };
    let [down, up] = [-width, width].map(|by| {
        let start = moved(by);
        paths.run(&start, count, seed, monitor).map(|outcomes| paths.bounds(&start, &outcomes))
    });
    let (down, up) = (down?, up?);
    let change = up.change_from(&down).with_bias(up.half_gap() + down.half_gap() + up.unseen);

    // The guess shows what the difference's width costs, by Richardson's rule.
    let guessed = |by: f64| (paths.guess_at(&moved(by)) - paths.guess_at(&moved(-by))) / (2.0 * by);
    let correction = (guessed(0.5 * width) - guessed(width)) * 4.0 / 3.0;
    let slope = change.value() / (2.0 * width) + correction;
    let truncation =
        correction.abs() + safety::UNGUESSED_CURVATURE * WIDTH.powi(2) / 6.0 * slope.abs();
    let error =
        change.error() / (2.0 * width) + truncation + safety::SLOPE_MARGIN * bias / deviation;
    Ok(Estimate::new(ratio * slope, ratio.abs() * error))
}
