//! What both grid solvers are given, and the time steps that they share.

use obligor_core::internal::Budget;
use obligor_grid::error_control::{Grading, TimeGrid, breakpoints};

use super::frame::Frame;
use super::tilt::Tilt;
use crate::request::Request;

/// Steps grow away from maturity with this power, to follow the layer at a kink. A cubic law needs
/// so fine a first grid that it takes several times as long for the same error.
pub(super) const GRADING: Grading = Grading::TowardsEnd { power: 2.0 };

/// The operator splitting in time.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Splitting {
    /// Symmetric steps that grow away from maturity, as many as the tolerance needs.
    Strang,
    /// The paper's scheme (2.27), with this many equal steps.
    LieTrotter(usize),
}

/// A request, prepared for solving on a grid.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) frame: &'a Frame,
    pub(super) tilts: &'a [Tilt],
    pub(super) splitting: Splitting,
    pub(super) budget: Budget<'a>,
}

impl Problem<'_> {
    /// The error for which grids are sized, as a share of the claim's size: the tolerance, unless
    /// that is below rounding or too loose to give a sound grid.
    pub(super) fn relative_target(&self) -> f64 {
        self.budget.share(1e-12, 1e-4)
    }

    /// The same in money.
    pub(super) fn target_error(&self) -> f64 {
        self.budget.size * self.relative_target()
    }

    /// The error allowed in the payoff's mean over one cell, which holds few of the paths.
    pub(super) fn cell_tolerance(&self, space_level: usize) -> f64 {
        self.target_error() * 0.5_f64.powi(space_level as i32)
    }

    /// The start and end of each time step within `period`, the latest first. Each interval between
    /// jumps of coefficients gets `steps` of them, so that all shrink alike, as Richardson
    /// extrapolation needs.
    pub(super) fn backward_steps(
        &self,
        period: [f64; 2],
        steps: usize,
        grading: Grading,
    ) -> Vec<[f64; 2]> {
        let breakpoints = breakpoints(period, self.request.model.breaks(period[1]));
        let times = TimeGrid::new(&breakpoints, grading, |_| steps as f64).times();
        times.array_windows().rev().copied().collect()
    }
}
