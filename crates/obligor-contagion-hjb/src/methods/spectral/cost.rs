//! The time and memory of one solve.

use super::layout::{Layout, MeshLevels};
use super::steppers::{EXPLICIT_STAGES, IMEX_STAGES};
use crate::market::Regime;
use crate::methods::Problem;
use crate::methods::graded::REACH;

/// The measured time of one unit of [`Size::stage_units`].
const NANOSECONDS_PER_UNIT: f64 = 100.0;
/// The same of one multiplication and subtraction in a banded factorisation, and in a solve.
const NANOSECONDS_PER_ELIMINATION: f64 = 0.15;
const NANOSECONDS_PER_SUBSTITUTION: f64 = 0.25;
/// A node of a graded mesh takes this many times the usual, for its Newton steps next to zero.
const GRADED_NODE_FACTOR: f64 = 1.3;
/// About a hundred copies of the unknowns are held at once, in histories and workspaces.
const BYTES_PER_UNKNOWN: f64 = 800.0;

/// The sizes of the meshes at some levels.
pub(super) struct Size<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) layout: &'a Layout,
    pub(super) levels: MeshLevels,
}

impl Size<'_> {
    pub(super) fn bytes(&self) -> f64 {
        self.over_regimes(|regime| {
            let factors = self.nodes(&self.layout.implicit_firms(regime)) * 2.0 * self.band(regime);
            BYTES_PER_UNKNOWN * self.unknowns(regime) + size_of::<f64>() as f64 * factors
        })
    }

    /// The time of so many equal `steps`, in nanoseconds.
    pub(super) fn work(&self, steps: usize, before_horizon: bool) -> f64 {
        let stages = if self.layout.is_graded() { IMEX_STAGES } else { EXPLICIT_STAGES };
        let factorisation = self.over_regimes(|regime| {
            self.nodes(&self.layout.implicit_firms(regime)) * self.band(regime).powi(2)
        });
        let substitution = self.over_regimes(|own| self.unknowns(own) * 2.0 * self.band(own));
        let units = self.over_regimes(|regime| self.stage_units(regime, before_horizon));
        let stage = NANOSECONDS_PER_UNIT * units + NANOSECONDS_PER_SUBSTITUTION * substitution;
        (stages * steps) as f64 * stage + NANOSECONDS_PER_ELIMINATION * factorisation
    }

    fn over_regimes(&self, of: impl Fn(&Regime) -> f64) -> f64 {
        self.problem.market.regimes.iter().map(of).sum()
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
        overhead + self.nodes(&regime.firms) * (matrix_products + pointwise)
    }
}
