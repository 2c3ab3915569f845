//! How short explicit steps must be, from the spectral radius of the linearised equations.

use ndarray::{Array2, Axis, aview1};
use obligor_grid::spectral_radius;

use crate::market::{Market, Regime};
use crate::methods::mesh::Mesh;
use crate::small_matrix::vector;
use crate::{Investor, Vector};

/// The classical Runge–Kutta method is stable to 2.78 on the real axis; this leaves a margin.
const STABILITY_LIMIT: f64 = 2.4;

/// The fewest steps a year that are stable.
pub(super) struct StableSteps {
    /// For the investor's equation and the bonds' together.
    pub(super) before_horizon: f64,
    /// For the bonds' alone.
    pub(super) after_horizon: f64,
}

impl StableSteps {
    pub(super) fn new(market: &Market, investor: &Investor, meshes: &[Mesh]) -> Self {
        let times = market.sample_times();
        let steps_per_year = |investor: Option<&Investor>| {
            let of_regime = |(regime, mesh): (&Regime, &Mesh)| -> f64 {
                (0..regime.axes())
                    .map(|axis| stiffness(market, investor, regime, mesh, axis, &times))
                    .sum()
            };
            let solved = market.regimes.iter().zip(meshes).filter(|(_, mesh)| mesh.nodes > 0);
            let largest = solved.map(of_regime).fold(0.0, f64::max);
            (largest + market.model.rate.abs()) / STABILITY_LIMIT
        };
        Self { before_horizon: steps_per_year(Some(investor)), after_horizon: steps_per_year(None) }
    }
}

/// What one axis adds to the spectral radius, for the `investor`'s equation or else the bonds'. The
/// premia are the largest at these `times`.
fn stiffness(
    market: &Market,
    investor: Option<&Investor>,
    regime: &Regime,
    mesh: &Mesh,
    axis: usize,
    times: &[f64],
) -> f64 {
    let highest: Vector = vector(regime.axes(), |own| *mesh.bases[own].range().end());
    let (mut premium_drift, mut default_rate_factor) = (0.0_f64, 1.0_f64);
    if let Some(investor) = investor {
        let aversion = 1.0 - investor.exponent;
        let (child, after) =
            (market.child(regime, axis), market.after_default(regime, axis, &highest));
        for &time in times {
            let terms = market.terms(regime, time, &highest);
            if terms.premium_drift[axis].abs() > premium_drift.abs() {
                premium_drift = terms.premium_drift[axis];
            }
            // An investor who bets on a default acts as if it came more often, for its own premium or
            // for the better premia that follow it. With no bond to bet with, its real rate counts.
            let rate_factor = 1.0 + terms.default_premium[axis];
            let for_own_premium = if terms.is_repaid[axis] {
                rate_factor
            } else {
                rate_factor.powf(aversion.recip())
            };
            let later = market.terms(&child, time, &after).default_premium;
            let for_later_premia = -later.into_iter().fold(0.0, f64::min) / aversion;
            default_rate_factor = default_rate_factor.max(for_own_premium).max(for_later_premia);
        }
    }
    let transport = if mesh.bases[axis].is_frozen() {
        0.0
    } else if !mesh.bases[axis].is_implicit {
        spectral_radius(&generator(market, regime, mesh, axis, premium_drift))
    } else if let Some(investor) = investor.filter(|_| premium_drift != 0.0) {
        // Diffusion damps the short waves, so the premium's drift acts at the squared Sharpe ratio.
        let sharpe_ratio = premium_drift / regime.covariance[axis][axis].sqrt();
        (sharpe_ratio / (1.0 - investor.exponent).min(1.0)).powi(2)
    } else {
        0.0
    };
    transport
        + regime.alive[axis] * highest[axis] * default_rate_factor * jump_norm(regime, mesh, axis)
}

/// The size of the change in a solution at a default on `axis`, over the size of the solution.
///
/// The eigenvalues would give 1. But a pool's regimes form a long chain, along which errors grow unless
/// the steps are stable on the whole of Gershgorin's disc.
fn jump_norm(regime: &Regime, mesh: &Mesh, axis: usize) -> f64 {
    match &mesh.jumps[axis].sources[..] {
        [] => regime.alive[axis].recip(),
        [_] => 2.0 - regime.alive[axis].recip(),
        sources => {
            let change = |&(own, weight): &(usize, f64)| weight - f64::from(own == regime.index);
            sources.iter().map(change).map(f64::abs).sum()
        }
    }
}

/// The collocation matrix of drift and diffusion along one axis. The drift gains `premium_drift`·√x.
fn generator(
    market: &Market,
    regime: &Regime,
    mesh: &Mesh,
    axis: usize,
    premium_drift: f64,
) -> Array2<f64> {
    let (basis, process) = (&mesh.bases[axis], &market.model.firms[regime.firms[axis]].process);
    let x = aview1(&basis.nodes).insert_axis(Axis(1));
    // This allows for the mixed derivatives, each of which can be as large as two plain ones.
    let varying = mesh.bases.iter().filter(|basis| !basis.is_frozen()).count();
    let mixed_factor = 0.6 + 0.4 * varying as f64;
    let diffusion = 0.5 * regime.covariance[axis][axis] * mixed_factor;
    let drift = x.mapv(|x| process.drift(x) + premium_drift * x.sqrt());
    let mut generator =
        &basis.second_derivative * &x * diffusion + &basis.first_derivative * &drift;
    if let Some(condition) = &basis.regularity_condition {
        let row = condition.dot(&generator);
        generator.row_mut(0).assign(&row);
    }
    generator
}
