//! The indifference price of a function of one or two Gaussian variables, for looking up.
//!
//! The variables are measured in standard deviations at maturity, and time by the share of their
//! variance that is still to come. Only a guess is needed, so there is one mesh and no estimate.

use std::array::from_fn;

use obligor_core::Result;
use obligor_grid::Axis;

use crate::methods::certainty_equivalent::certainty_equivalents;
use crate::methods::tilt::NEGLIGIBLE_EXPONENT;

/// One number for each underlying.
pub(super) type Pair = [f64; 2];

/// The shares of variance at which values are kept grow by this ratio,
const LEVEL_RATIO: f64 = 1.4;
/// from about 10⁻⁵ to about 2. More than all of today's variance can come where volatilities vary.
const LEVELS: usize = 37;
const LEVELS_ABOVE_TODAY: usize = 2;
/// Steps for all of today's variance, with little risk aversion.
const FEWEST_STEPS: f64 = 24.0;
/// Without a tilt, paths stay within so many standard deviations.
const UNTILTED_REACH: f64 = 6.0;
/// A window narrower than this is not resolved.
const NARROW: f64 = 0.02;
/// No mesh follows a tilt for more standard deviations.
const FURTHEST: f64 = 40.0;
/// Nodes beside a switch lie this close, and then apart by this share of their distance from it.
const FINEST_SPACING: f64 = 1e-3;
const SPACING_GROWTH: f64 = 0.2;

/// How fine a table can afford to be.
struct Resolution {
    spacing: f64,
    most_nodes: usize,
    most_steps: f64,
}

const BY_DIMENSIONS: [Resolution; 2] = [
    Resolution { spacing: 0.025, most_nodes: 2000, most_steps: 1000.0 },
    Resolution { spacing: 0.1, most_nodes: 200, most_steps: 100.0 },
];

/// An independent source of noise.
pub(super) struct Source {
    /// How far one standard deviation of it moves each variable.
    pub(super) loadings: Pair,
    pub(super) aversion: f64,
}

/// What a table is made from.
pub(super) struct Definition<'a> {
    pub(super) payoff: &'a dyn Fn(Pair) -> f64,
    /// Where the payoff is not smooth, along each variable within a range.
    pub(super) switches: &'a dyn Fn(usize, Pair) -> Vec<f64>,
    pub(super) dimensions: usize,
    pub(super) sources: Vec<Source>,
}

impl Definition<'_> {
    /// The most by which the payoff within a window too narrow for a table differs from that beside it.
    pub(super) fn concealed_payoff(&self) -> f64 {
        let mut most: f64 = 0.0;
        for axis in 0..self.dimensions {
            let switches = (self.switches)(axis, [-UNTILTED_REACH, UNTILTED_REACH]);
            for &[low, high] in switches.array_windows().filter(|[low, high]| high - low < NARROW) {
                for other in [-2.0, 0.0, 2.0] {
                    let at =
                        |own: f64| (self.payoff)(from_fn(|k| if k == axis { own } else { other }));
                    let beside = at(low - NARROW).midpoint(at(high + NARROW));
                    most = most.max((at(low.midpoint(high)) - beside).abs());
                }
            }
        }
        most
    }
}

/// A value and its derivatives.
#[derive(Clone, Copy)]
pub(super) struct Expansion {
    pub(super) value: f64,
    pub(super) slopes: Pair,
    pub(super) curvatures: [Pair; 2],
    /// The change in the slopes from one level of variance to the next.
    pub(super) ageing: Pair,
}

/// The value, the two slopes, and the curvatures in the order first, mixed, second.
type Entry = [f32; 6];

pub(super) struct Table {
    axes: Vec<Axis>,
    /// Level by level, with the last axis running fastest.
    entries: Vec<Entry>,
    /// The nodes times the steps that it took.
    pub(super) node_steps: f64,
    pub(super) least_payoff: f64,
}

impl Table {
    pub(super) fn new(definition: &Definition) -> Result<Self> {
        let resolution = &BY_DIMENSIONS[definition.dimensions - 1];
        let axes = (0..definition.dimensions).map(|axis| mesh(definition, axis, resolution));
        let axes = axes.collect::<Result<_>>()?;
        let mut table = Self { axes, entries: Vec::new(), node_steps: 0.0, least_payoff: 0.0 };
        let mut values: Vec<f64> = table.points().map(definition.payoff).collect();
        table.least_payoff = values.iter().copied().fold(f64::INFINITY, f64::min);
        let (mut share, mut steps_a_share) = (0.0, FEWEST_STEPS);
        for level in 0..LEVELS {
            let next = LEVEL_RATIO.powf(level as f64 - TODAY);
            let steps = ((next - share) * steps_a_share).ceil().max(2.0);
            for step in 0..steps as usize {
                // Alternating the order of the sources cancels the splitting's leading error.
                let mut sources: Vec<&Source> = definition.sources.iter().collect();
                if step % 2 == 1 {
                    sources.reverse();
                }
                for source in sources {
                    values = table.diffused(&values, source, (next - share) / steps);
                }
            }
            table.node_steps += steps * values.len() as f64;
            table.push_level(&values);
            share = next;
            steps_a_share =
                table.tilt(definition).powi(2).clamp(FEWEST_STEPS, resolution.most_steps);
        }
        Ok(table)
    }

    fn nodes(&self) -> usize {
        self.axes.iter().map(Axis::len).product()
    }

    /// How many entries apart the neighbours along `axis` are.
    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(Axis::len).product()
    }

    fn points(&self) -> impl Iterator<Item = Pair> {
        let seconds = self.axes.get(1).map_or(&[0.0][..], Axis::nodes);
        self.axes[0].nodes().iter().flat_map(|&first| seconds.iter().map(move |&own| [first, own]))
    }

    /// The largest drift that risk aversion adds to any source at the last level, near the centre.
    fn tilt(&self, definition: &Definition) -> f64 {
        let last = &self.entries[self.entries.len() - self.nodes()..];
        let near = self.points().zip(last).filter(|(at, _)| at.iter().all(|own| own.abs() < 3.0));
        let drifts = near.flat_map(|(_, entry)| {
            definition.sources.iter().map(|Source { loadings, aversion }| {
                aversion
                    * (loadings[0] * f64::from(entry[1]) + loadings[1] * f64::from(entry[2])).abs()
            })
        });
        drifts.fold(0.0, f64::max)
    }

    /// The certainty equivalent over a `share` of one source's variance, by Gauss's three-point rule.
    fn diffused(&self, values: &[f64], source: &Source, share: f64) -> Vec<f64> {
        let [down, up] = [-1.0, 1.0].map(|side| {
            let mut moved = values.to_vec();
            for axis in (0..self.axes.len()).filter(|&axis| source.loadings[axis] != 0.0) {
                moved =
                    self.shifted(&moved, axis, side * source.loadings[axis] * (3.0 * share).sqrt());
            }
            moved
        });
        let outcomes = [(1.0, &down[..]), (4.0, values), (1.0, &up[..])];
        let mut diffused = vec![0.0; values.len()];
        certainty_equivalents(
            source.aversion,
            outcomes.into_iter(),
            &mut Vec::new(),
            &mut diffused,
        );
        diffused
    }

    /// The values `shift` further along `axis`. Each cubic is held between the ends of its cell,
    /// since a certainty equivalent would seize on an undershoot.
    fn shifted(&self, values: &[f64], axis: usize, shift: f64) -> Vec<f64> {
        let (own, stride) = (&self.axes[axis], self.stride(axis));
        let stencil = |node: &f64| {
            let at = (node + shift).clamp(own.nodes()[0], own.nodes()[own.len() - 1]);
            let (first, weights) = own.weights::<4>(at);
            (first, weights, own.cell(at) - first)
        };
        let stencils: Vec<_> = own.nodes().iter().map(stencil).collect();
        self.along(axis, values, |line, node, lane| {
            let (first, weights, cell) = stencils[node];
            let near: [f64; 4] = from_fn(|k| line[(first + k) * stride + lane]);
            let cubic: f64 = (0..4).map(|k| weights[k] * near[k]).sum();
            let (a, b) = (near[cell], near[cell + 1]);
            let (low, high) = if a < b { (a, b) } else { (b, a) };
            if cubic < low {
                low
            } else if cubic > high {
                high
            } else {
                cubic
            }
        })
    }

    /// The derivative of this `order` along `axis`; zero if there is no such axis.
    fn derivative(&self, values: &[f64], axis: usize, order: usize) -> Vec<f64> {
        let Some(own) = self.axes.get(axis) else { return vec![0.0; values.len()] };
        let stride = self.stride(axis);
        let stencils: Vec<_> =
            own.nodes().iter().map(|&at| own.derivative_weights::<3, 3>(at)).collect();
        self.along(axis, values, |line, node, lane| {
            let (first, weights) = stencils[node];
            (0..3).map(|k| weights[order][k] * line[(first + k) * stride + lane]).sum()
        })
    }

    /// A new value at each node, from the block of lines along `axis` that holds it, its place on
    /// its line and that line's place in the block.
    fn along(
        &self,
        axis: usize,
        values: &[f64],
        new: impl Fn(&[f64], usize, usize) -> f64,
    ) -> Vec<f64> {
        let (count, stride) = (self.axes[axis].len(), self.stride(axis));
        let mut out = Vec::with_capacity(values.len());
        for block in values.chunks_exact(count * stride) {
            if stride == 1 {
                out.extend((0..count).map(|node| new(block, node, 0)));
            } else {
                (0..count)
                    .for_each(|node| out.extend((0..stride).map(|lane| new(block, node, lane))));
            }
        }
        out
    }

    fn push_level(&mut self, values: &[f64]) {
        let slopes = [0, 1].map(|axis| self.derivative(values, axis, 1));
        let curvatures = [0, 1].map(|axis| self.derivative(values, axis, 2));
        let mixed = self.derivative(&slopes[0], 1, 1);
        let parts = [values, &slopes[0], &slopes[1], &curvatures[0], &mixed, &curvatures[1]];
        self.entries.extend((0..values.len()).map(|node| parts.map(|part| part[node] as f32)));
    }

    /// At a `point`, with this logarithm of the share of variance to come. Beyond the mesh the value
    /// goes on along its slopes.
    #[inline]
    pub(super) fn at(&self, point: Pair, log_share: f64) -> Expansion {
        let level = (TODAY + log_share / LEVEL_RATIO.ln()).max(0.0).min(LEVELS as f64 - 1.000_001);
        let nodes = self.nodes();
        let (mut beyond, mut first, mut shares) = ([0.0; 2], level as usize * nodes, [0.0; 2]);
        for (axis, own) in self.axes.iter().enumerate() {
            let cell = own.cell(point[axis]);
            let [low, high] = [own.nodes()[cell], own.nodes()[cell + 1]];
            let inside = point[axis].max(low).min(high);
            beyond[axis] = point[axis] - inside;
            shares[axis] = (inside - low) / (high - low);
            first += cell * self.stride(axis);
        }
        let between = |own: Entry, next: Entry, share: f64| -> Entry {
            from_fn(|k| own[k] + share as f32 * (next[k] - own[k]))
        };
        let along_first =
            |at: usize| between(self.entries[at], self.entries[at + self.stride(0)], shares[0]);
        let [below, above] = [first, first + nodes].map(|at| match self.axes.len() {
            1 => along_first(at),
            _ => between(along_first(at), along_first(at + 1), shares[1]),
        });
        let entry = between(below, above, level - (level as usize) as f64);
        let [value, first, second, first_twice, mixed, second_twice] = entry.map(f64::from);
        Expansion {
            value: value + beyond[0] * first + beyond[1] * second,
            slopes: [first, second],
            curvatures: [[first_twice, mixed], [mixed, second_twice]],
            ageing: [1, 2].map(|k| f64::from(above[k] - below[k])),
        }
    }
}

/// The level that holds all of today's variance.
const TODAY: f64 = (LEVELS - 1 - LEVELS_ABOVE_TODAY) as f64;

/// Nodes that crowd around the payoff's switches.
fn mesh(definition: &Definition, axis: usize, resolution: &Resolution) -> Result<Axis> {
    let [low, high] = reach(definition, axis);
    let switches = (definition.switches)(axis, [low, high]);
    let mut coarseness = 1.0;
    loop {
        let spacing = |at: f64| {
            let distance =
                switches.iter().map(|own| (own - at).abs()).fold(f64::INFINITY, f64::min);
            let finest = coarseness * coarseness * FINEST_SPACING;
            (SPACING_GROWTH * distance).max(finest).min(coarseness * resolution.spacing)
        };
        let next = |&at: &f64| (at < high).then(|| at + spacing(at));
        let nodes: Vec<f64> = std::iter::successors(Some(low), next).collect();
        if nodes.len() <= resolution.most_nodes {
            return Axis::new(nodes);
        }
        coarseness *= 1.15;
    }
}

/// The range along `axis` in which paths are likely, with or without the tilt of risk aversion.
fn reach(definition: &Definition, axis: usize) -> Pair {
    let aversion: f64 =
        definition.sources.iter().map(|own| own.aversion * own.loadings[axis].powi(2)).sum();
    let points = || (-160..=160).map(|k| f64::from(k) * FURTHEST / 160.0);
    let exponent = |at: f64| {
        0.5 * at * at
            + aversion * (definition.payoff)(from_fn(|k| if k == axis { at } else { 0.0 }))
    };
    let least = points().map(exponent).fold(f64::INFINITY, f64::min);
    let likely = points().filter(|&at| exponent(at) <= least + NEGLIGIBLE_EXPONENT);
    likely.fold([-UNTILTED_REACH, UNTILTED_REACH], |[low, high], at| [low.min(at), high.max(at)])
}

#[cfg(test)]
mod tests {
    use obligor_core::special::normal_cdf;

    use super::*;

    #[test]
    fn a_digital_on_the_second_variable_has_its_certainty_equivalent_near_and_far_from_maturity() {
        let definition = Definition {
            payoff: &|[_, second]| f64::from(second > 0.3),
            switches: &|axis, _| if axis == 1 { vec![0.3] } else { Vec::new() },
            dimensions: 2,
            sources: [[0.8, 0.6], [-0.6, 0.8]]
                .map(|loadings| Source { loadings, aversion: 2.0 })
                .into(),
        };
        let table = Table::new(&definition).unwrap();
        for (second, share) in [(0.0, 1.0_f64), (0.32, 1e-3)] {
            let chance = normal_cdf((second - 0.3) / share.sqrt());
            let right = -0.5 * (chance * (-2.0_f64).exp_m1()).ln_1p();
            assert!((table.at([0.5, second], share.ln()).value - right).abs() < 1e-2);
        }
    }
}
