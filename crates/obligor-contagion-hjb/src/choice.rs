//! The best weights at one point: the supremum in the HJB equation.
//!
//! The solvers work with the gain c, where Q = exp(γ(r(T − t) + c))/γ. It is the logarithm of the
//! certainty equivalent over the bank account, and is as smooth at γ = 0 as elsewhere. With
//! y = 1 + Gᵀπ and V = Hσ, the paper's (23) becomes
//!
//! ```text
//! sup_π  π·V(φ + γσᵀ∇c) − ½(1 − γ)|Vᵀπ|² + Σⱼ xⱼ [1 − yⱼ + (1 + hⱼ)(yⱼ^γ exp(γ(cⱼ − c)) − 1)/γ]
//! ```
//!
//! A pool is one axis. Its weight here is that of all its bonds together.
//!
//! The hot functions are always inlined, so that a caller who knows the number of axes gets loops
//! of that length.

use obligor_core::special::decay_integral;

use crate::market::{Regime, Terms};
use crate::{Matrix, Vector};

/// The weight of a penalty ln y − y + 1. As γ nears 1 or an intensity 0, the best y can be too small
/// to tell from zero beside 1; this keeps it in sight, and costs the gain about as much a year.
const BARRIER: f64 = 1e-10;
/// A bond whose relative moves are all smaller than this is riskless but for rounding.
const RISKLESS: f64 = 1e-9;
const MOST_ITERATIONS: usize = 60;

/// What the solution looks like around one point, by axis.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Local {
    pub(crate) x: Vector,
    /// F, its slopes ∂Fᵢ/∂xⱼ, and Fᵢ just after a default on axis j (0 if none of i is left).
    pub(crate) prices: Vector,
    pub(crate) price_slopes: Matrix,
    pub(crate) prices_after: Matrix,
    /// The same for the gain c.
    pub(crate) gain: f64,
    pub(crate) gain_slopes: Vector,
    pub(crate) gains_after: Vector,
}

impl Local {
    /// The change in the value of a holding of bond i at a default on axis j, per bond held.
    #[inline(always)]
    pub(crate) fn price_jump(&self, regime: &Regime, terms: &Terms, i: usize, j: usize) -> f64 {
        let defaulted = if i == j { regime.alive[i].recip() } else { 0.0 };
        defaulted * terms.recovery[i] + (1.0 - defaulted) * self.prices_after[i][j] - self.prices[i]
    }
}

/// The investor's problem at one point.
pub(crate) struct Choice {
    axes: usize,
    exponent: f64,
    /// G and H.
    pub(crate) jumps: Matrix,
    pub(crate) sensitivities: Matrix,
    /// σσᵀ, Vσᵀ and VVᵀ.
    pub(crate) covariance: Matrix,
    pub(crate) hedges: Matrix,
    risk: Matrix,
    /// Vφ, and with γVσᵀ∇c added.
    premia: Vector,
    rewards: Vector,
    /// Each axis's rate of defaults under the pricing measure, and the real world's.
    pub(crate) rates: Vector,
    pub(crate) real_rates: Vector,
    /// cⱼ − c.
    gaps: Vector,
}

#[inline(always)]
fn dot(axes: usize, a: &Vector, b: &Vector) -> f64 {
    (0..axes).map(|k| a[k] * b[k]).sum()
}

#[inline(always)]
fn vector(axes: usize, entry: impl Fn(usize) -> f64) -> Vector {
    let mut vector = Vector::default();
    vector[..axes].iter_mut().enumerate().for_each(|(i, own)| *own = entry(i));
    vector
}

#[inline(always)]
fn matrix(axes: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let mut matrix = Matrix::default();
    for (i, row) in matrix[..axes].iter_mut().enumerate() {
        *row = vector(axes, |j| entry(i, j));
    }
    matrix
}

impl Choice {
    #[inline(always)]
    pub(crate) fn new(regime: &Regime, terms: &Terms, local: &Local, exponent: f64) -> Self {
        let axes = regime.axes();
        // A coarse grid can take a worthless bond's price below zero.
        let inverse = vector(axes, |i| local.prices[i].max(1e-12).recip());
        let mut jumps = matrix(axes, |i, j| local.price_jump(regime, terms, i, j) * inverse[i]);
        let mut sensitivities = matrix(axes, |i, j| local.price_slopes[i][j] * inverse[i]);
        for (jumps, sensitivities) in jumps[..axes].iter_mut().zip(&mut sensitivities) {
            if jumps.iter().chain(&*sensitivities).all(|size| size.abs() < RISKLESS) {
                (*jumps, *sensitivities) = Default::default();
            }
        }
        let roots = vector(axes, |j| local.x[j].sqrt());
        let covariance = matrix(axes, |a, b| regime.covariance[a][b] * roots[a] * roots[b]);
        let hedges = matrix(axes, |i, b| dot(axes, &sensitivities[i], &covariance[b]));
        let tilt = vector(axes, |j| terms.tilt[j] * roots[j]);
        let premia = vector(axes, |i| dot(axes, &sensitivities[i], &tilt));
        let rates = vector(axes, |j| regime.alive[j] * local.x[j]);
        Self {
            axes,
            exponent,
            risk: matrix(axes, |i, k| dot(axes, &hedges[i], &sensitivities[k])),
            rewards: vector(axes, |i| {
                premia[i] + exponent * dot(axes, &hedges[i], &local.gain_slopes)
            }),
            real_rates: vector(axes, |j| rates[j] * (1.0 + terms.premium[j])),
            gaps: vector(axes, |j| local.gains_after[j] - local.gain),
            jumps,
            sensitivities,
            covariance,
            hedges,
            premia,
            rates,
        }
    }

    /// Gᵀπ: the share of wealth that each default gains.
    #[inline(always)]
    pub(crate) fn exposures(&self, weights: &Vector) -> Vector {
        vector(self.axes, |j| (0..self.axes).map(|i| weights[i] * self.jumps[i][j]).sum())
    }

    /// |Vᵀπ|².
    #[inline(always)]
    pub(crate) fn variance(&self, weights: &Vector) -> f64 {
        dot(self.axes, weights, &vector(self.axes, |i| dot(self.axes, &self.risk[i], weights)))
    }

    /// The drift of wealth over the bank account between defaults, with or without the factor premia.
    pub(crate) fn drift(&self, weights: &Vector, real_world: bool) -> f64 {
        let premium = if real_world { dot(self.axes, weights, &self.premia) } else { 0.0 };
        premium - dot(self.axes, &self.rates, &self.exposures(weights))
    }

    /// Halves `weights` until no default would take all the wealth.
    #[inline(always)]
    pub(crate) fn admissible(&self, mut weights: Vector) -> Vector {
        while self
            .exposures(&weights)
            .iter()
            .any(|&exposure| exposure <= -1.0 && exposure.is_finite())
        {
            weights = weights.map(|weight| 0.5 * weight);
        }
        if weights.iter().all(|weight| weight.is_finite()) { weights } else { Vector::default() }
    }

    /// The objective, and each default's wealth ratio y and marginal utility.
    #[inline(always)]
    fn objective(&self, weights: &Vector) -> (f64, Vector, Vector) {
        let (axes, exposures) = (self.axes, self.exposures(weights));
        let mut value = dot(axes, weights, &self.rewards)
            - 0.5 * (1.0 - self.exponent) * self.variance(weights);
        let (mut ratios, mut marginals) = (Vector::default(), Vector::default());
        for j in 0..axes {
            ratios[j] = 1.0 + exposures[j];
            let own_log = exposures[j].ln_1p();
            let log = own_log + self.gaps[j];
            let utility = decay_integral(-self.exponent, log);
            let power = if self.exponent * log > -1.0 {
                1.0 + self.exponent * utility
            } else {
                (self.exponent * log).exp()
            };
            marginals[j] = (self.real_rates[j] * power + BARRIER) / ratios[j];
            value += self.real_rates[j] * utility - self.rates[j] * exposures[j]
                + BARRIER * (own_log - exposures[j]);
        }
        (value, ratios, marginals)
    }

    /// The supremum, by damped Newton steps from `weights`, which it leaves at the maximiser.
    ///
    /// Bonds offer no arbitrage, so the slope always lies in the range of the Hessian, and the
    /// supremum is finite even where G is singular. A bond that the others replicate is left alone.
    #[inline(always)]
    pub(crate) fn optimise(&self, weights: &mut Vector) -> f64 {
        let (axes, aversion) = (self.axes, 1.0 - self.exponent);
        *weights = self.admissible(*weights);
        let (mut value, mut ratios, mut marginals) = self.objective(weights);
        for _ in 0..MOST_ITERATIONS {
            let (net, bends) = (
                vector(axes, |j| marginals[j] - self.rates[j] - BARRIER),
                vector(axes, |j| {
                    (marginals[j] + self.exponent / aversion * BARRIER / ratios[j]) / ratios[j]
                }),
            );
            let slope = vector(axes, |i| {
                self.rewards[i] - aversion * dot(axes, &self.risk[i], weights)
                    + dot(axes, &self.jumps[i], &net)
            });
            let curvature = matrix(axes, |i, k| {
                aversion
                    * (self.risk[i][k]
                        + (0..axes)
                            .map(|j| self.jumps[i][j] * bends[j] * self.jumps[k][j])
                            .sum::<f64>())
            });
            let step = solve_semidefinite(axes, curvature, slope);
            let (promise, shifts) = (dot(axes, &slope, &step), self.exposures(&step));
            let changes = vector(axes, |j| shifts[j] / ratios[j]);
            // The objective is then quadratic over the step to within about 10⁻¹² of the rates.
            if promise.is_nan()
                || changes.iter().all(|change| change.abs() * aversion.max(1.0) < 1e-4)
            {
                *weights = vector(axes, |i| weights[i] + step[i]);
                return value + 0.5 * promise;
            }
            // No step takes more than nine tenths of what a default leaves.
            let mut length = 0.9 / changes.iter().fold(0.9, |fall: f64, change| fall.max(-change));
            let start = *weights;
            loop {
                *weights = vector(axes, |i| start[i] + length * step[i]);
                let trial = self.objective(weights);
                if trial.0 >= value + 0.1 * length * promise - 1e-14 * value.abs()
                    || length.is_nan()
                    || length < 1e-9
                {
                    (value, ratios, marginals) = trial;
                    break;
                }
                length *= 0.5;
            }
        }
        value
    }

    /// The weights whose exposures are `wanted`, or nearest to them: (Gᵀ)⁻¹Θ in the paper's (26).
    pub(crate) fn replicating(&self, wanted: &Vector) -> Vector {
        let gram = matrix(self.axes, |i, k| dot(self.axes, &self.jumps[i], &self.jumps[k]));
        solve_semidefinite(
            self.axes,
            gram,
            vector(self.axes, |i| dot(self.axes, &self.jumps[i], wanted)),
        )
    }

    /// The determinant of G.
    pub(crate) fn determinant(&self) -> f64 {
        fn expand(rows: &[Vector], unused: u8) -> f64 {
            let Some((row, rest)) = rows.split_first() else { return 1.0 };
            let columns = (0..row.len())
                .filter(|column| unused >> column & 1 == 1)
                .zip([1.0, -1.0].into_iter().cycle());
            columns
                .map(|(column, sign)| sign * row[column] * expand(rest, unused & !(1 << column)))
                .sum()
        }
        expand(&self.jumps[..self.axes], (1 << self.axes) - 1)
    }
}

/// Gaussian elimination on a positive semidefinite system. An unknown whose pivot vanishes is zero.
#[inline(always)]
fn solve_semidefinite(axes: usize, mut system: Matrix, mut side: Vector) -> Vector {
    let diagonal = vector(axes, |i| system[i][i]);
    let mut inverses = Vector::default();
    for i in 0..axes {
        inverses[i] = if system[i][i] > 1e-14 * diagonal[i] { system[i][i].recip() } else { 0.0 };
        for k in i + 1..axes {
            let factor = system[k][i] * inverses[i];
            system[k] = vector(axes, |j| system[k][j] - factor * system[i][j]);
            side[k] -= factor * side[i];
        }
    }
    for i in (0..axes).rev() {
        side[i] =
            (side[i] - (i + 1..axes).map(|k| system[i][k] * side[k]).sum::<f64>()) * inverses[i];
    }
    side
}
