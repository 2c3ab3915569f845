//! The nodes: evenly spaced within pieces that end at every switch.

use std::sync::Arc;

use obligor_core::Result;
use obligor_grid::Axis;

use crate::methods::domain::Domain;
use crate::methods::interpolant::Interpolate;
use crate::methods::lattice::INTERPOLATION_WIDTH;
use crate::methods::problem::Problem;
use crate::moments::Noise;
use crate::switches::distinct;
use crate::vector::{Point, add_scaled, dot, unit};

/// The spacing at level 0, in local standard deviations, and the most in log prices.
const COARSEST_SPACING: f64 = 0.25;
/// The most cells at level 0, but for those that switches add.
const MOST_CELLS: f64 = 1000.0;
/// Where the volatility fades, cells shrink to no less than this share of the domain.
const FADED_SPACING: f64 = 0.005;
/// Switches closer than this share one node. The integrals over cells still part them.
const SHORTEST_PIECE: f64 = 1e-7;
/// No level moves the edges, so paths reach them with only this share of the relative tolerance.
const EXIT_SHARE: f64 = 1e-3;

struct Piece {
    start: f64,
    end: f64,
    /// At level 0. Each level doubles them.
    cells: usize,
}

pub(super) struct Mesh(Vec<Piece>);

impl Mesh {
    pub(super) fn new(problem: &Problem, domain: &Domain, asset: usize) -> Self {
        let request = problem.request;
        let exponent = -(EXIT_SHARE * problem.relative_target()).ln();
        let [low, high] = domain.range(asset, (2.0 * exponent).sqrt(), exponent);
        // Implicit steps spread the drift's own movement, which matters where there is little noise.
        let spread =
            (request.moments.drift[asset].abs() - domain.deviations[asset]).clamp(0.0, 1.0);
        let [low, high] = [low - spread, high + spread];

        let coefficients = request.coefficient_switches.iter().map(|(_, switches)| switches);
        let levels =
            coefficients.chain(&request.payoff_switches).flat_map(|own| &own.levels[asset]);
        let inside = |&at: &f64| low + SHORTEST_PIECE < at && at < high - SHORTEST_PIECE;
        let inner = levels.copied().chain(request.claim.payoff.level(asset)).filter(inside);
        let mut ends = distinct(inner.chain([low, high]).collect());
        ends.dedup_by(|later, earlier| *later - *earlier < SHORTEST_PIECE);

        let finest = (COARSEST_SPACING * domain.deviations[asset])
            .clamp((high - low) / MOST_CELLS, (high - low) * FADED_SPACING);
        let spots = request.model.log_spots();
        let spacing = |log: f64| {
            let moments = request.moments_at(&add_scaled(spots, log - spots[asset], unit(asset)));
            let deviation = moments.map_or(1.0, |own| own.deviation(Noise::ALL, asset));
            (COARSEST_SPACING * deviation.min(1.0)).max(finest)
        };
        let mut mesh = Self(Vec::new());
        ends.array_windows().for_each(|&piece| mesh.add(piece, &spacing));
        mesh
    }

    /// Adds a piece, halved until the `spacing` that it needs is nearly even.
    fn add(&mut self, [start, end]: [f64; 2], spacing: &dyn Fn(f64) -> f64) {
        let wanted = [0.01, 0.25, 0.5, 0.75, 0.99].map(|at| spacing(start + at * (end - start)));
        let [least, most] =
            [f64::min, f64::max].map(|pick| wanted.into_iter().fold(wanted[0], pick));
        let cells = ((end - start) / least).ceil() as usize;
        if most > 2.0 * least && cells > 2 * INTERPOLATION_WIDTH {
            self.add([start, start.midpoint(end)], spacing);
            self.add([start.midpoint(end), end], spacing);
        } else {
            self.0.push(Piece { start, end, cells: cells.max(2) });
        }
    }

    pub(super) fn node_count(&self, level: usize) -> f64 {
        self.0.iter().map(|piece| piece.cells as f64).sum::<f64>() * (level as f64).exp2() + 1.0
    }

    pub(super) fn nodes(&self, level: usize) -> Vec<f64> {
        let before_end = |&Piece { start, end, cells }: &Piece| {
            let cells = cells << level;
            (0..cells).map(move |k| start + (end - start) * k as f64 / cells as f64)
        };
        self.0.iter().flat_map(before_end).chain(self.0.last().map(|piece| piece.end)).collect()
    }

    /// The nodes of each piece. Neighbours share one.
    pub(super) fn axes(&self, level: usize) -> Result<Vec<Axis>> {
        self.0
            .iter()
            .map(|own| Axis::uniform(own.start, own.end, (own.cells << level) + 1))
            .collect()
    }
}

/// Values at a mesh's nodes. They are smooth only within a piece, so no stencil leaves one.
#[derive(Debug)]
pub(super) struct PiecewiseValues {
    pub(super) pieces: Arc<[Axis]>,
    pub(super) values: Vec<f64>,
}

impl Interpolate for PiecewiseValues {
    fn value_and_slope(&self, point: &Point, direction: &Point) -> (f64, f64) {
        let index = self.pieces[1..].partition_point(|piece| piece.nodes()[0] <= point[0]);
        let offset: usize = self.pieces[..index].iter().map(|piece| piece.len() - 1).sum();
        let (piece, nodes) = (&self.pieces[index], self.pieces[index].nodes());
        let inside = point[0].clamp(nodes[0], nodes[nodes.len() - 1]);
        let (first, [weights, slopes]) = piece.derivative_weights::<INTERPOLATION_WIDTH, 2>(inside);
        let values = &self.values[offset + first..offset + nodes.len()];
        (dot(&weights, values), direction[0] * dot(&slopes, values))
    }
}
