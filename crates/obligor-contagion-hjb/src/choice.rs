//! The portfolio choice at one point: maximising the Hamiltonian of the HJB equation.
//!
//! In terms of the excess return c of [`Local`], with y = 1 + Gᵀπ and V = Hσ, the paper's (23) is
//!
//! ```text
//! sup_π  π·V(φ + γσᵀ∇c) − ½(1 − γ)|Vᵀπ|² + Σⱼ xⱼ [1 − yⱼ + (1 + hⱼ)(yⱼ^γ exp(γ(cⱼ − c)) − 1)/γ]
//! ```
//!
//! The problem is concave. It is solved by Newton's method with a logarithmic barrier on y > 0 and
//! a backtracking line search. A pool is one axis, whose weight is that of all its bonds together.
//!
//! A bond that has been repaid has zero rows in G and H. Its firm's default still counts in the sum,
//! through what it does to the other bonds and to c.
//!
//! The hot functions are always inlined, so that a caller who knows the number of axes gets loops
//! of that length.

use obligor_core::special::decay_integral;

use crate::local::Local;
use crate::market::{Regime, Terms};
use crate::small_matrix::{determinant, dot, matrix, solve_semidefinite, vector};
use crate::{MOST_AXES, Matrix, Vector};

/// The weight of the logarithmic barrier ln y − (y − 1) + ½(y − 1)², which acts only below y = 1. As
/// γ nears 1 or an intensity 0, the best y can be too small to tell from zero beside 1. The barrier
/// prevents that, and changes c by about this much a year.
pub(crate) const LOG_BARRIER: f64 = 1e-10;
/// The weight for the weights that are reported, which it moves by this over the rate of default.
const REPORTING_BARRIER: f64 = 1e-14;
/// Weights are corrected before Newton's method if a change in G has moved some y by this share.
const STALE_RATIO: f64 = 0.05;
/// A bond whose relative moves are all smaller than this is riskless but for rounding.
const RISKLESS: f64 = 1e-9;
/// A smaller jump is rounding. Next to zero, where weights pass 10¹⁴, it would serve as a hedge.
const JUMP_ROUNDING: f64 = 1e-13;
/// Prices are raised to this, since a coarse grid can take a worthless bond's below zero.
const LEAST_PRICE: f64 = 1e-12;

const MOST_NEWTON_STEPS: usize = 60;
/// Over a step that changes no y by more than this share, the Hamiltonian is quadratic to within
/// about 10⁻¹² of the default rates, so that step is the last.
const QUADRATIC_RANGE: f64 = 1e-4;
/// The fraction-to-the-boundary rule: no step removes more than this share of any y.
const FRACTION_TO_BOUNDARY: f64 = 0.9;
/// Armijo's condition: a step must achieve this share of the increase that the gradient predicts.
const SUFFICIENT_INCREASE: f64 = 0.1;
/// The relative rounding error of the Hamiltonian, which Armijo's condition forgives.
const HAMILTONIAN_ROUNDING: f64 = 1e-14;
const SHORTEST_STEP: f64 = 1e-9;

/// The investor's problem at one point.
#[derive(Clone)]
pub(crate) struct Choice<const N: usize = MOST_AXES> {
    axes: usize,
    /// The weight of the logarithmic barrier.
    barrier: f64,
    /// γ.
    exponent: f64,
    /// G: each bond's return at each default.
    pub(crate) jumps: Matrix<N>,
    /// H: the slopes of each bond's log price.
    pub(crate) sensitivities: Matrix<N>,
    /// σσᵀ.
    pub(crate) intensity_covariance: Matrix<N>,
    /// Vσᵀ, between the bonds' returns and the intensities.
    pub(crate) cross_covariance: Matrix<N>,
    /// VVᵀ.
    return_covariance: Matrix<N>,
    /// Vφ.
    risk_premia: Vector<N>,
    /// V(φ + γσᵀ∇c), whose second term gives the intertemporal hedging demand.
    adjusted_risk_premia: Vector<N>,
    /// Each axis's rate of defaults under the pricing measure.
    default_rates: Vector<N>,
    /// The same in the real world.
    pub(crate) real_default_rates: Vector<N>,
    /// cⱼ − c.
    excess_return_jumps: Vector<N>,
}

/// The Hamiltonian at some weights, with what its derivatives need.
struct Hamiltonian<const N: usize> {
    value: f64,
    /// y: wealth after each default, over wealth before.
    wealth_ratios: Vector<N>,
    /// The derivative in each y of the utility.
    marginal_utilities: Vector<N>,
}

struct NewtonStep<const N: usize> {
    direction: Vector<N>,
    /// The gradient times the direction, which is the square of the Newton decrement.
    predicted_increase: f64,
    /// The relative change in each y over the full step.
    ratio_changes: Vector<N>,
}

impl<const N: usize> Choice<N> {
    #[inline(always)]
    pub(crate) fn new<const M: usize>(
        regime: &Regime,
        terms: &Terms,
        local: &Local<M>,
        exponent: f64,
    ) -> Self {
        let axes = regime.axes();
        let inverse = vector::<N>(axes, |i| local.prices[i].max(LEAST_PRICE).recip());
        let mut jumps = matrix::<N>(axes, |i, j| {
            let jump = local.price_jump(regime, terms, i, j) * inverse[i];
            if jump.abs() < JUMP_ROUNDING { 0.0 } else { jump }
        });
        let mut sensitivities = matrix::<N>(axes, |i, j| local.price_slopes[i][j] * inverse[i]);
        for (i, (jumps, sensitivities)) in
            jumps[..axes].iter_mut().zip(&mut sensitivities).enumerate()
        {
            if terms.is_repaid[i]
                || jumps.iter().chain(&*sensitivities).all(|size| size.abs() < RISKLESS)
            {
                (*jumps, *sensitivities) = ([0.0; N], [0.0; N]);
            }
        }
        let roots = vector::<N>(axes, |j| local.x[j].sqrt());
        let intensity_covariance =
            matrix::<N>(axes, |a, b| regime.covariance[a][b] * roots[a] * roots[b]);
        let cross_covariance =
            matrix::<N>(axes, |i, b| dot(axes, &sensitivities[i], &intensity_covariance[b]));
        let premium_drifts = vector::<N>(axes, |j| terms.premium_drift[j] * roots[j]);
        let risk_premia = vector::<N>(axes, |i| dot(axes, &sensitivities[i], &premium_drifts));
        let default_rates = vector::<N>(axes, |j| regime.alive[j] * local.x[j]);
        Self {
            axes,
            barrier: LOG_BARRIER,
            exponent,
            return_covariance: matrix(axes, |i, k| {
                dot(axes, &cross_covariance[i], &sensitivities[k])
            }),
            adjusted_risk_premia: vector(axes, |i| {
                let hedging = dot(axes, &cross_covariance[i], &local.excess_return_slopes);
                risk_premia[i] + exponent * hedging
            }),
            real_default_rates: vector(axes, |j| {
                default_rates[j] * (1.0 + terms.default_premium[j])
            }),
            excess_return_jumps: vector(axes, |j| local.excess_return_jump(j)),
            jumps,
            sensitivities,
            intensity_covariance,
            cross_covariance,
            risk_premia,
            default_rates,
        }
    }

    /// Gᵀπ: the share of wealth that each default gains.
    #[inline(always)]
    pub(crate) fn exposures(&self, weights: &Vector<N>) -> Vector<N> {
        let mut exposures = [0.0; N];
        for (weight, jumps) in weights.iter().zip(&self.jumps).take(self.axes) {
            for j in 0..self.axes {
                exposures[j] += weight * jumps[j];
            }
        }
        exposures
    }

    /// |Vᵀπ|².
    #[inline(always)]
    pub(crate) fn variance(&self, weights: &Vector<N>) -> f64 {
        let axes = self.axes;
        dot(axes, weights, &vector::<N>(axes, |i| dot(axes, &self.return_covariance[i], weights)))
    }

    /// The drift of wealth over the bank account between defaults, with or without the factor premia.
    pub(crate) fn drift(&self, weights: &Vector<N>, real_world: bool) -> f64 {
        let premium = if real_world { dot(self.axes, weights, &self.risk_premia) } else { 0.0 };
        premium - dot(self.axes, &self.default_rates, &self.exposures(weights))
    }

    /// Halves `weights` until no default would take all the wealth.
    #[inline(always)]
    pub(crate) fn admissible(&self, mut weights: Vector<N>) -> Vector<N> {
        let is_ruinous = |&exposure: &f64| exposure <= -1.0 && exposure.is_finite();
        while self.exposures(&weights).iter().any(is_ruinous) {
            weights = weights.map(|weight| 0.5 * weight);
        }
        if weights.iter().all(|weight| weight.is_finite()) { weights } else { [0.0; N] }
    }

    /// Moves `weights`, which were best under a slightly different G, back to the `exposures` that
    /// they had. Where the best y is near zero, they would otherwise be far from it or ruinous.
    #[inline(always)]
    pub(crate) fn restore_exposures(&self, weights: &mut Vector<N>, exposures: &Vector<N>) {
        let now = self.exposures(weights);
        let changes = vector::<N>(self.axes, |j| exposures[j] - now[j]);
        let is_stale =
            |j: usize| exposures[j] < 0.0 && changes[j].abs() > STALE_RATIO * (1.0 + exposures[j]);
        if (0..self.axes).any(is_stale) {
            let correction = self.replicating(&changes);
            *weights = vector(self.axes, |i| weights[i] + correction[i]);
        }
    }

    /// The maximiser, from no first guess.
    pub(crate) fn best_weights(&self) -> Vector<N> {
        let mut weights = [0.0; N];
        self.optimise(&mut weights);
        Self { barrier: REPORTING_BARRIER, ..self.clone() }.optimise(&mut weights);
        weights
    }

    /// The supremum, by damped Newton steps from `weights`, which it leaves at the maximiser.
    ///
    /// Bonds offer no arbitrage, so the gradient always lies in the range of the Hessian, and the
    /// supremum is finite even where G is singular. A bond that the others replicate keeps its weight.
    #[inline(always)]
    pub(crate) fn optimise(&self, weights: &mut Vector<N>) -> f64 {
        *weights = self.admissible(*weights);
        let mut hamiltonian = self.hamiltonian(weights);
        for _ in 0..MOST_NEWTON_STEPS {
            let step = self.newton_step(weights, &hamiltonian);
            if self.is_last(&step) {
                *weights = vector(self.axes, |i| weights[i] + step.direction[i]);
                return hamiltonian.value + 0.5 * step.predicted_increase;
            }
            hamiltonian = self.line_search(weights, hamiltonian.value, &step);
        }
        hamiltonian.value
    }

    #[inline(always)]
    fn hamiltonian(&self, weights: &Vector<N>) -> Hamiltonian<N> {
        let (axes, exposures) = (self.axes, self.exposures(weights));
        let mut value = dot(axes, weights, &self.adjusted_risk_premia)
            - 0.5 * (1.0 - self.exponent) * self.variance(weights);
        let (mut wealth_ratios, mut marginal_utilities) = ([0.0; N], [0.0; N]);
        for j in 0..axes {
            let log_ratio = exposures[j].ln_1p();
            let log_equivalent = log_ratio + self.excess_return_jumps[j];
            let utility = decay_integral(-self.exponent, log_equivalent);
            // The first form saves an exponential, but cancels when the power is small.
            let power = if self.exponent * log_equivalent > -1.0 {
                1.0 + self.exponent * utility
            } else {
                (self.exponent * log_equivalent).exp()
            };
            wealth_ratios[j] = 1.0 + exposures[j];
            marginal_utilities[j] = self.real_default_rates[j] * power / wealth_ratios[j];
            let loss = exposures[j].min(0.0);
            value += self.real_default_rates[j] * utility - self.default_rates[j] * exposures[j]
                + self.barrier * (log_ratio.min(0.0) - loss + 0.5 * loss * loss);
        }
        Hamiltonian { value, wealth_ratios, marginal_utilities }
    }

    #[inline(always)]
    fn newton_step(&self, weights: &Vector<N>, at: &Hamiltonian<N>) -> NewtonStep<N> {
        let (axes, aversion) = (self.axes, 1.0 - self.exponent);
        let Hamiltonian { wealth_ratios: ratios, marginal_utilities: marginals, .. } = at;
        let (inverses, losses) = (
            vector::<N>(axes, |j| ratios[j].recip()),
            vector::<N>(axes, |j| (1.0 - ratios[j]).max(0.0)),
        );
        // The first derivatives of the jump terms in y, and the second over γ − 1.
        let slopes = vector::<N>(axes, |j| {
            marginals[j] - self.default_rates[j]
                + self.barrier * losses[j] * losses[j] * inverses[j]
        });
        let curvatures = vector::<N>(axes, |j| {
            let of_barrier = self.barrier / aversion * losses[j] * (1.0 + inverses[j]);
            (marginals[j] + of_barrier) * inverses[j]
        });
        let gradient = vector::<N>(axes, |i| {
            self.adjusted_risk_premia[i] - aversion * dot(axes, &self.return_covariance[i], weights)
                + dot(axes, &self.jumps[i], &slopes)
        });
        let curved = matrix::<N>(axes, |i, j| self.jumps[i][j] * curvatures[j]);
        let negative_hessian = matrix::<N>(axes, |i, k| {
            let of_jumps = dot(axes, &curved[i], &self.jumps[k]);
            aversion * (self.return_covariance[i][k] + of_jumps)
        });
        let direction = solve_semidefinite(axes, negative_hessian, gradient);
        let exposure_changes = self.exposures(&direction);
        NewtonStep {
            direction,
            predicted_increase: dot(axes, &gradient, &direction),
            ratio_changes: vector(axes, |j| exposure_changes[j] * inverses[j]),
        }
    }

    /// Whether the full step reaches the maximum. A NaN also ends the search, and is passed on.
    #[inline(always)]
    fn is_last(&self, step: &NewtonStep<N>) -> bool {
        let scale = (1.0 - self.exponent).max(1.0);
        step.predicted_increase.is_nan()
            || step.ratio_changes.iter().all(|change| change.abs() * scale < QUADRATIC_RANGE)
    }

    /// Moves `weights`, where the Hamiltonian is `value`, along `step`, backtracking as needed.
    #[inline(always)]
    fn line_search(
        &self,
        weights: &mut Vector<N>,
        value: f64,
        step: &NewtonStep<N>,
    ) -> Hamiltonian<N> {
        let falls = step.ratio_changes.iter().map(|change| -change);
        let mut length = FRACTION_TO_BOUNDARY / falls.fold(FRACTION_TO_BOUNDARY, f64::max);
        let start = *weights;
        loop {
            *weights = vector(self.axes, |i| start[i] + length * step.direction[i]);
            let trial = self.hamiltonian(weights);
            let required = value + SUFFICIENT_INCREASE * length * step.predicted_increase
                - HAMILTONIAN_ROUNDING * value.abs();
            if trial.value >= required || length.is_nan() || length < SHORTEST_STEP {
                return trial;
            }
            length *= 0.5;
        }
    }

    /// The weights with the given `exposures`, by least squares: (Gᵀ)⁻¹Θ in the paper's (26).
    #[inline(always)]
    pub(crate) fn replicating(&self, exposures: &Vector<N>) -> Vector<N> {
        let axes = self.axes;
        let gram = matrix::<N>(axes, |i, k| dot(axes, &self.jumps[i], &self.jumps[k]));
        solve_semidefinite(axes, gram, vector::<N>(axes, |i| dot(axes, &self.jumps[i], exposures)))
    }

    /// The determinant of G.
    pub(crate) fn determinant(&self) -> f64 {
        determinant(self.axes, self.jumps)
    }
}
