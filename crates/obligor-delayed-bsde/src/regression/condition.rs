//! The paper's sufficient condition (26).

use ndarray::Array2;
use obligor_stochastic::Stream;

use super::{Batch, Equation, Times, Unknowns};
use crate::Delay;

const PROBES_A_NODE: usize = 64;

/// Its left side over its right, with Lipschitz constants measured around the solution's `values`.
pub(super) fn measured(
    equation: &impl Equation,
    times: &Times,
    delay: &Delay,
    batch: &Batch,
    values: &Array2<f64>,
) -> f64 {
    let size = values.pow2().mean().map(f64::sqrt).filter(|size| size.is_normal()).unwrap_or(1.0);
    let (mut stream, nudge) = (Stream::new(0, 0), 1e-4 * size);
    let (mut present, mut past) = (0.0_f64, 0.0_f64);
    for (k, p) in ndarray::indices((times.steps(), PROBES_A_NODE.min(batch.paths.count()))) {
        let [value, slope, delayed] =
            [values[[k, p]], 0.0, values[[k, p]]].map(|centre| centre + size * stream.normal());
        let driver = |[a, b, c]: [f64; 3]| {
            equation.driver(
                batch,
                k,
                p,
                Unknowns { value: value + a, slope: slope + b, delayed: delayed + c },
            )
        };
        let slope = |shift: [f64; 3]| (driver(shift) - driver([0.0; 3])) / nudge;
        let in_value = slope([nudge, 0.0, 0.0]) + equation.discount(k).ln() / times.step(k);
        present = present
            .max(in_value.abs())
            .max((slope([0.0, nudge, 0.0]) / batch.paths.volatilities[[k, p]]).abs());
        past = past.max(slope([0.0, 0.0, nudge]).abs());
    }
    let horizon = times.nodes()[times.steps()];
    least(present, (past * delay.time_weight.largest(horizon)).powi(2), delay.window, horizon)
}

/// The least of 290 K γ exp((γ + 6L²/γ)δ) max(1, T) / ((1 − γ)L²), over γ and over every L that is
/// at least the true constant, since any such L is a Lipschitz constant too.
fn least(lipschitz: f64, k: f64, window: f64, horizon: f64) -> f64 {
    if window == 0.0 || k == 0.0 {
        return 0.0;
    }
    let at = |gamma: f64| {
        let ratio = (lipschitz * lipschitz / gamma).max(1.0 / (6.0 * window));
        290.0 * k * horizon.max(1.0) * ((gamma + 6.0 * ratio) * window).exp()
            / ((1.0 - gamma) * ratio)
    };
    (-1500..500).map(|i| at(1.0 / (1.0 + (-0.02 * f64::from(i)).exp()))).fold(f64::MAX, f64::min)
}

#[cfg(test)]
mod tests {
    #[test]
    fn with_no_present_term_the_bound_is_six_e_k_delta() {
        let exact = 290.0 * 6.0 * std::f64::consts::E * 0.01 * 0.04 * 2.0;
        assert!((super::least(0.0, 0.01, 0.04, 2.0) / exact - 1.0).abs() < 1e-9);
        assert!(super::least(3.0, 0.01, 0.04, 2.0) > 2.0 * exact);
    }
}
