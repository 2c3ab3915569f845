//! Time steps that start short and grow, since a distressed firm's fate is settled early.

use super::frame::Frame;
use crate::leg::Leg;
use crate::request::Request;

/// The step times the coupling's frequency at the coarsest level. Two levels on, where results
/// are first taken, that is within the explicit scheme's limit of 3.
const COARSEST_COURANT: f64 = 6.0;
/// More steps than this could only chase a stability that no work limit would allow.
const MOST_BASE_STEPS: f64 = 2000.0;

/// Steps that are even in the coordinate ln(1 + t/scale), on each piece between two edges.
pub(super) struct TimeGrid {
    scale: f64,
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) steps: usize,
}

impl TimeGrid {
    pub(super) fn new(request: &Request, frame: &Frame, frequency: f64, density: f64) -> Self {
        // A backward sweep must stop at each payment. A forward one interpolates.
        let dates = request.surface.iter().flat_map(|_| request.legs.iter().flat_map(Leg::dates));
        let edges = request.model.edges(request.horizon, dates);
        let scale = frame.pace().recip().clamp(1e-12 * request.horizon, request.horizon);
        let mut grid = Self { scale, pieces: Vec::new() };
        let whole = grid.coordinate(request.horizon);
        for edge in edges.windows(2) {
            let length = grid.coordinate(edge[1]) - grid.coordinate(edge[0]);
            let accurate = length * (1.5 + 2.0 / whole);
            let stable = length * (scale + edge[1]) * frequency / COARSEST_COURANT;
            let steps = accurate.max(stable.min(MOST_BASE_STEPS)).max(2.0) * density;
            grid.pieces.push(Piece { start: edge[0], end: edge[1], steps: steps.ceil() as usize });
        }
        grid
    }

    pub(super) fn coordinate(&self, time: f64) -> f64 {
        (time / self.scale).ln_1p()
    }

    pub(super) fn steps(&self) -> usize {
        self.pieces.iter().map(|piece| piece.steps).sum()
    }

    pub(super) fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// Every time on the grid, in order.
    pub(super) fn times(&self) -> Vec<f64> {
        let mut times = vec![0.0];
        for &Piece { start, end, steps } in &self.pieces {
            let step = ((end - start) / (self.scale + start)).ln_1p() / steps as f64;
            times.extend(
                (1..steps).map(|i| start + (self.scale + start) * (i as f64 * step).exp_m1()),
            );
            times.push(end);
        }
        times
    }
}
