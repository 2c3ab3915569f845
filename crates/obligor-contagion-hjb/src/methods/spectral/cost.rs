//! The time and memory of one solve.

use std::sync::Arc;

use super::equations::MOST_UNROLLED;
use super::layout::{Layout, MeshLevels};
use super::steppers::{EXPLICIT_STAGES, IMEX_STAGES};
use crate::market::Regime;
use crate::methods::Problem;
use crate::methods::graded::REACH;
use crate::methods::history::kept_times;
use crate::methods::mesh::Role;

/// The measured time of one unit of [`Size::stage_units`].
const NANOSECONDS_PER_UNIT: f64 = 100.0;
/// The same of one multiplication and subtraction in a banded factorisation, and in a solve.
const NANOSECONDS_PER_ELIMINATION: f64 = 0.15;
const NANOSECONDS_PER_SUBSTITUTION: f64 = 0.25;
/// A solve takes this many times as long on the full matrices of many regimes, which leave the cache.
const UNCACHED_FACTOR: f64 = 4.0;
/// A node of a graded mesh takes this many times the usual, for its Newton steps next to zero.
const GRADED_NODE_FACTOR: f64 = 1.3;
/// So many times as many copies of the unknowns as one history has are held at once, in the histories
/// of the last levels and in workspaces.
const HISTORIES_HELD: f64 = 4.0;
/// What one axis of one regime's mesh holds, with its share of the lists of the history.
const BYTES_PER_AXIS: f64 = 600.0;

/// The common logarithm of the fewest bytes that a sparse grid on so many `axes` holds. Each pair of axes
/// has a mesh in each of at least 2^axes regimes, which have half of the axes on average.
pub(in crate::methods) fn least_log_bytes(axes: usize) -> f64 {
    let axes = axes as f64;
    axes * 2.0_f64.log10() + (0.5 * axes * (axes - 1.0) * 0.5 * axes * BYTES_PER_AXIS).log10()
}

/// The sizes of the meshes at some levels.
pub(super) struct Size<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) layout: &'a Layout,
    pub(super) levels: MeshLevels,
    pub(super) roles: Arc<Vec<Role>>,
}

impl Size<'_> {
    /// The peak memory of a refinement that ends with this solve.
    pub(super) fn bytes(&self) -> f64 {
        let factors = self.over_regimes(|regime| {
            self.nodes(&self.layout.implicit_firms(regime)) * 2.0 * self.band(regime)
        });
        HISTORIES_HELD * self.kept_bytes() + size_of::<f64>() as f64 * factors
    }

    /// The memory of its meshes and its history.
    pub(super) fn kept_bytes(&self) -> f64 {
        let of_unknown = size_of::<f64>() as f64 * kept_times(self.problem.market);
        let regimes = self.problem.market.regimes.iter().zip(self.roles.iter());
        let firms =
            regimes.filter(|(_, role)| **role != Role::LeftOut).flat_map(|own| &own.0.firms);
        // Each axis has two matrices of derivatives.
        let of_axis = |&firm: &usize| BYTES_PER_AXIS + 16.0 * self.nodes(&[firm]).powi(2);
        of_unknown * self.over_regimes(|own| self.unknowns(own)) + firms.map(of_axis).sum::<f64>()
    }

    /// The time of so many equal `steps`, in nanoseconds.
    pub(super) fn work(&self, steps: usize, before_horizon: bool) -> f64 {
        let stages = if self.layout.is_implicit() { IMEX_STAGES } else { EXPLICIT_STAGES };
        let factorisation = self.over_regimes(|regime| {
            self.nodes(&self.layout.implicit_firms(regime)) * self.band(regime).powi(2)
        });
        let substitution = self.over_regimes(|own| self.unknowns(own) * 2.0 * self.band(own));
        let units = self.over_regimes(|regime| self.stage_units(regime, before_horizon));
        let uncached = if self.layout.is_graded() { 1.0 } else { UNCACHED_FACTOR };
        let stage =
            NANOSECONDS_PER_UNIT * units + uncached * NANOSECONDS_PER_SUBSTITUTION * substitution;
        (stages * steps) as f64 * stage + NANOSECONDS_PER_ELIMINATION * factorisation
    }

    /// The sum over those that are solved.
    fn over_regimes(&self, of: impl Fn(&Regime) -> f64) -> f64 {
        let regimes = self.problem.market.regimes.iter().zip(self.roles.iter());
        regimes.filter(|(_, role)| **role == Role::Solved).map(|(regime, _)| of(regime)).sum()
    }

    /// The nodes of the mesh on the axes of some `firms`.
    fn nodes(&self, firms: &[usize]) -> f64 {
        firms.iter().map(|&firm| self.layout.nodes(firm, self.levels) as f64).product()
    }

    /// The prices and excess returns.
    fn unknowns(&self, regime: &Regime) -> f64 {
        (regime.axes() + 1) as f64 * self.nodes(&regime.firms)
    }

    /// The nodes that one derivative along a firm's axis reads.
    fn stencil(&self, firm: usize) -> f64 {
        let graded = self.layout.grading(firm, self.levels);
        graded.map_or(self.nodes(&[firm]), |_| (2 * REACH + 1) as f64)
    }

    /// About the diagonals on each side of the implicit system's main one.
    fn band(&self, regime: &Regime) -> f64 {
        let firms = self.layout.implicit_firms(regime);
        let if_slowest =
            |&firm: &usize| 0.5 * self.stencil(firm) * self.nodes(&firms) / self.nodes(&[firm]);
        firms.iter().map(if_slowest).reduce(f64::min).unwrap_or(0.0)
    }

    /// The relative cost of one stage's explicit terms.
    fn stage_units(&self, regime: &Regime, before_horizon: bool) -> f64 {
        let (d, overhead) = (regime.axes() as f64, 3.0);
        let stencils: f64 = regime.firms.iter().map(|&firm| self.stencil(firm)).sum();
        let matrix_products = 0.002 * stencils * (d + 1.0) * (d + 5.0);
        let factor = if self.layout.is_graded() { GRADED_NODE_FACTOR } else { 1.0 };
        let pointwise = factor * if before_horizon { 1.0 + d } else { 0.3 + 0.1 * d };
        if self.layout.is_sparse {
            let unrolling = if regime.axes() > MOST_UNROLLED { 2.0 } else { 1.0 };
            // The meshes are small, and the matrices at each node large.
            return overhead * (1.0 + d)
                + self.nodes(&regime.firms) * pointwise * (1.0 + 0.02 * d * d) * unrolling;
        }
        overhead + self.nodes(&regime.firms) * (matrix_products + pointwise)
    }
}

#[cfg(test)]
mod tests {
    use obligor_grid::error_control::work::MEMORY_LIMIT;

    use super::least_log_bytes;
    use crate::MOST_AXES;

    #[test]
    fn a_group_that_the_arrays_cannot_hold_would_not_fit_in_memory() {
        assert!(least_log_bytes(MOST_AXES + 1) > MEMORY_LIMIT.log10());
    }
}
