//! How the error of one dimension falls with its level.

use super::safety;

/// How far theory is believed at some level.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Regime {
    /// The leading term of the error dominates, so the order holds.
    #[default]
    Asymptotic,
    /// The error falls unevenly, as when kinks lie between the nodes.
    Irregular,
    /// The grid is too coarse for the order to show.
    PreAsymptotic,
    /// Some feature is not resolved at all, so the last level is believed to have gained nothing.
    Unresolved,
}

/// The order of one dimension, and the Richardson extrapolation that gives it.
#[derive(Debug, Clone, PartialEq)]
pub struct Convergence {
    pub(super) contraction: f64,
    regime: Regime,
    /// The solves that are combined, the coarsest first: each a weight, and how many levels finer
    /// than the dimension's own it is.
    pub(super) richardson_terms: Vec<(f64, usize)>,
    /// The error that is added, as a multiple of the change between the two finest of those solves.
    pub(super) uncertain_change: f64,
}

impl Convergence {
    /// An error of the given `order` in a step that each level divides by `ratio`.
    pub fn algebraic(ratio: f64, order: f64) -> Self {
        Self::geometric(ratio.powf(order))
    }

    /// An error that each level divides by `contraction`, as a spectral method's is.
    pub fn geometric(contraction: f64) -> Self {
        Self {
            contraction,
            regime: Regime::Asymptotic,
            richardson_terms: vec![(1.0, 0)],
            uncertain_change: 0.0,
        }
    }

    /// The same, believed only as far as `regime` allows.
    #[must_use]
    pub fn in_regime(self, regime: Regime) -> Self {
        Self { regime, ..self }
    }

    /// Cancels the terms of the error with the given `powers` of the step, by solving at as many
    /// further levels, each of which divides the step by `ratio`.
    ///
    /// The order of `self` is that of the error which is left.
    #[must_use]
    pub fn extrapolated(self, ratio: f64, powers: &[f64]) -> Self {
        let weights = richardson_weights(ratio, powers);
        Self { richardson_terms: weights.into_iter().zip(0..).collect(), ..self }
    }

    /// Cancels one `power` of the step between the solves at two `offsets` above the dimension's
    /// level, whose steps differ by `ratio`.
    #[must_use]
    pub fn extrapolated_between(self, offsets: [usize; 2], ratio: f64, power: f64) -> Self {
        let weights = richardson_weights(ratio, &[power]);
        Self { richardson_terms: weights.into_iter().zip(offsets).collect(), ..self }
    }

    /// Adds to the error this `multiple` of the change between the two finest solves of the
    /// extrapolation, where the size of the term that it cancels is in doubt.
    #[must_use]
    pub fn with_uncertain_change(self, multiple: f64) -> Self {
        Self { uncertain_change: multiple, ..self }
    }

    /// The most by which the last level is believed to have divided the error.
    pub(super) fn credible_gain(&self) -> f64 {
        match self.regime {
            Regime::Asymptotic => safety::GAIN_OVER_THEORY * self.contraction,
            Regime::Irregular => safety::IRREGULAR_GAIN,
            Regime::PreAsymptotic => safety::PRE_ASYMPTOTIC_GAIN,
            Regime::Unresolved => 1.0,
        }
    }
}

/// The weights, the coarsest first, that cancel the given `powers` of a step which is divided by
/// `ratio` from each solve to the next.
fn richardson_weights(ratio: f64, powers: &[f64]) -> Vec<f64> {
    powers.iter().fold(vec![1.0], |weights, &power| {
        let correction = (ratio.powf(power) - 1.0).recip();
        let as_coarse = weights.iter().chain(&[0.0]);
        let as_fine = [0.0].iter().chain(&weights);
        as_coarse.zip(as_fine).map(|(coarse, fine)| fine + correction * (fine - coarse)).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn richardson_weights_are_rombergs() {
        let weights = richardson_weights(2.0, &[2.0, 4.0]);
        for (weight, romberg) in weights.into_iter().zip([1.0, -20.0, 64.0]) {
            assert!((45.0 * weight - romberg).abs() < 1e-13);
        }
    }

    #[test]
    fn any_powers_are_cancelled() {
        let at_step = |step: f64| 7.0 + 3.0 * step.powf(1.4) - 5.0 * step * step;
        let terms = richardson_weights(1.5, &[1.4, 2.0]).into_iter().zip(0..);
        let limit: f64 = terms.map(|(weight, level)| weight * at_step(1.5_f64.powi(-level))).sum();
        assert!((limit - 7.0).abs() < 1e-13);
    }
}
