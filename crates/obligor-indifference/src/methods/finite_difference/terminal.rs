//! The payoff on the nodes: its certainty equivalent over each hat function, under the speed measure.

use obligor_grid::error_control::safety::DIRECT_ROUNDING;
use obligor_grid::quadrature::adaptive;

use super::chain::{Chain, within};
use crate::methods::certainty_equivalent::{ColeHopf, lowest_and_spread};
use crate::methods::problem::Problem;
use crate::switches::either_side;
use crate::vector::unit;

/// The error allowed in the mean of a hat, as a share of the transformed payoff's scale.
const QUADRATURE_TOLERANCE: f64 = 1e-11;

pub(super) fn project(problem: &Problem, chain: &mut Chain) -> Vec<f64> {
    let request = problem.request;
    let maturity = request.claim.maturity;
    // The layer at a jump forms in the last interval that has any noise.
    let has_noise = |chain: &Chain| chain.cells.iter().any(|cell| cell.halves[0].mass < 1e20);
    for &interval in request.breakpoints.array_windows().rev() {
        chain.set_time(interval, interval[1]);
        if has_noise(chain) {
            break;
        }
    }
    let (chain, nodes) = (&*chain, chain.nodes);
    let (from, range) = (chain.logs(0.0), [nodes[0], nodes[nodes.len() - 1]]);
    let switches = request.payoff_switches.iter();
    let breaks: Vec<f64> =
        switches.flat_map(|own| own.on_line(maturity, &from, &unit(chain.asset), range)).collect();
    let payoff = |log: f64| request.payoff(&chain.logs(log));
    (0..nodes.len())
        .map(|node| over_hat(chain, node, &breaks, &payoff, problem.budget.size))
        .collect()
}

/// One side of a hat function.
struct Side {
    /// The ends of its parts, each moved just inside the part.
    parts: Vec<[f64; 2]>,
    /// Where the hat is 0.
    foot: f64,
    width: f64,
    mass: f64,
    aversion: f64,
}

fn over_hat(
    chain: &Chain,
    node: usize,
    breaks: &[f64],
    payoff: &dyn Fn(f64) -> f64,
    size: f64,
) -> f64 {
    let cells = node.saturating_sub(1)..(node + 1).min(chain.cells.len());
    let side = |index: usize| {
        let (cell, ends @ [low, high]) =
            (chain.cells[index], [chain.nodes[index], chain.nodes[index + 1]]);
        let edges: Vec<f64> = [low].into_iter().chain(within(breaks, ends)).chain([high]).collect();
        let inside = |&[start, end]: &[f64; 2]| [either_side(start)[1], either_side(end)[0]];
        Side {
            parts: edges.array_windows().map(inside).filter(|[start, end]| start < end).collect(),
            foot: if index == node { high } else { low },
            width: cell.width,
            mass: cell.halves[node - index].mass,
            aversion: cell.aversion,
        }
    };
    let sides: Vec<Side> = cells.map(side).collect();
    let mass: f64 = sides.iter().map(|side| side.mass).sum();
    let aversion = sides.iter().map(|side| side.aversion * side.mass / mass).sum();

    let parts = sides.iter().flat_map(|side| &side.parts);
    let samples = parts.flat_map(|&[start, end]| [start, start.midpoint(end), end]);
    let (lowest, spread) = lowest_and_spread(samples.map(payoff));
    let transform = ColeHopf::new(aversion, spread);
    let amounts = size + spread + lowest.abs();
    // Under the exponential, the payoff's rounding is multiplied by the aversion.
    let scale = if transform.uses_series() { amounts } else { 1.0 + 1e-3 * aversion * amounts };
    let mut mean = 0.0;
    for Side { parts, foot, width, mass: own_mass, .. } in &sides {
        let weighted = |log: f64| (log - foot).abs() * transform.forward(payoff(log) - lowest);
        let area =
            |&[start, end]: &[f64; 2]| 0.5 * (end - start) * (start + end - 2.0 * foot).abs();
        let tolerance = scale * width * (QUADRATURE_TOLERANCE * width + DIRECT_ROUNDING);
        let integral: f64 =
            parts.iter().map(|own| adaptive(own, tolerance, weighted).value()).sum();
        mean += own_mass / mass * integral / parts.iter().map(area).sum::<f64>();
    }
    lowest + transform.inverse(mean)
}
