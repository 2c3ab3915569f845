//! The paper's sufficient condition (26).

use ndarray::Array2;
use obligor_stochastic::Stream;

use super::{Batch, Equation, Instant, Times, Unknowns};
use crate::Delay;

const PROBES_PER_NODE: usize = 64;

/// Its left side over its right, with Lipschitz constants measured around the solution's `values`.
pub(super) fn measured<E: Equation>(
    equation: &E,
    times: &Times,
    delay: &Delay,
    batch: &Batch<E::Tables>,
    values: &Array2<f64>,
) -> f64 {
    let size = values.pow2().mean().map(f64::sqrt).filter(|size| size.is_normal()).unwrap_or(1.0);
    let (mut stream, bump) = (Stream::new(0, 0), 1e-4 * size);
    let (mut in_present, mut in_past) = (0.0_f64, 0.0_f64);
    for (k, p) in ndarray::indices((times.steps(), PROBES_PER_NODE.min(batch.paths.count()))) {
        let mut around = |centre: f64| centre + size * stream.normal();
        let at = Unknowns {
            value: around(values[[k, p]]),
            slope: around(0.0),
            delayed: around(values[[k, p]]),
            ..Unknowns::default()
        };
        let driver = |at| equation.driver(batch, Instant::after(k), p, at);
        let derivative = |bumped| (driver(bumped) - driver(at)) / bump;
        let discount_rate = -equation.discount(k).ln() / times.step(k);
        let in_value = derivative(Unknowns { value: at.value + bump, ..at }) - discount_rate;
        let in_slope = derivative(Unknowns { slope: at.slope + bump, ..at });
        let in_delayed = derivative(Unknowns { delayed: at.delayed + bump, ..at });
        let in_z = in_slope / batch.paths.volatilities[[k, p]];
        in_present = in_present.max(in_value.abs()).max(in_z.abs());
        in_past = in_past.max(in_delayed.abs());
    }
    let horizon = times.nodes()[times.steps()];
    least_ratio(
        in_present,
        (in_past * delay.time_weight.largest(horizon)).powi(2),
        delay.window,
        horizon,
    )
}

/// The least of 290 K γ exp((γ + 6L²/γ)δ) max(1, T) / ((1 − γ)L²), over γ and over every L that is
/// at least the true constant, since any such L is a Lipschitz constant too.
fn least_ratio(lipschitz: f64, k: f64, window: f64, horizon: f64) -> f64 {
    if window == 0.0 || k == 0.0 {
        return 0.0;
    }
    let at = |gamma: f64| {
        let ratio = (lipschitz * lipschitz / gamma).max(1.0 / (6.0 * window));
        290.0 * k * horizon.max(1.0) * ((gamma + 6.0 * ratio) * window).exp()
            / ((1.0 - gamma) * ratio)
    };
    // γ runs over (0, 1), evenly in its logit.
    (-1500..500).map(|i| at(1.0 / (1.0 + (-0.02 * f64::from(i)).exp()))).fold(f64::MAX, f64::min)
}

#[cfg(test)]
mod tests {
    #[test]
    fn with_no_present_term_the_bound_is_six_e_k_delta() {
        let exact = 290.0 * 6.0 * std::f64::consts::E * 0.01 * 0.04 * 2.0;
        assert!((super::least_ratio(0.0, 0.01, 0.04, 2.0) / exact - 1.0).abs() < 1e-9);
        assert!(super::least_ratio(3.0, 0.01, 0.04, 2.0) > 2.0 * exact);
    }
}
