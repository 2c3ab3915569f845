//! What the grid solvers are given, and the time steps that they share.

use obligor_core::internal::Budget;
use obligor_grid::error_control::{Grading, TimeGrid};

use super::layer::Layer;
use super::unplaced_switches::UnplacedSwitches;
use crate::request::Request;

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
    pub(super) unplaced: &'a UnplacedSwitches,
    pub(super) layer: Layer,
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
    /// breaks gets `steps` of them, so that all shrink alike, as Richardson extrapolation needs. Each
    /// is graded, since a layer may start at any break, as where a volatility was zero.
    pub(super) fn backward_steps(
        &self,
        [start, end]: [f64; 2],
        steps: usize,
        grading: Grading,
    ) -> Vec<[f64; 2]> {
        let within = |interval: [f64; 2]| {
            let times = TimeGrid::new(&interval, grading, |_| steps as f64).times();
            times.array_windows().copied().collect::<Vec<[f64; 2]>>()
        };
        self.request.intervals(start, end).into_iter().flat_map(within).rev().collect()
    }
}
