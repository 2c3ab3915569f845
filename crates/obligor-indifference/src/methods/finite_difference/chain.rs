//! The Markov chain that stands for the log price.
//!
//! The equation is divided by v/2 and integrated against each node's hat function, as in Tikhonov and
//! Samarskii's schemes for coefficients that jump. A transition at the rate r then adds
//! r (1 − exp(−γ′ΔC))/γ′ to the value's growth, where γ′ = γq/v. So the scheme is exactly linear
//! under the Cole–Hopf transform wherever the equation is.

use obligor_grid::error_control::just_within;
use obligor_grid::quadrature::Gauss;

use crate::coefficient::Field;
use crate::moments::Noise;
use crate::request::Request;
use crate::switches::distinct;
use crate::vector::{Point, unit};

/// A variance of zero is taken as this, so that it can be divided by.
const LEAST_VARIANCE: f64 = 1e-30;

#[derive(Clone, Copy, Default)]
pub(super) struct Transition {
    pub(super) rate: f64,
    pub(super) aversion: f64,
}

/// The ways to leave a node.
#[derive(Clone, Copy, Default)]
pub(super) struct Transitions {
    pub(super) down: Transition,
    pub(super) up: Transition,
    /// To the value 0.
    pub(super) default: Transition,
}

/// Integrals over half of a node's hat function.
#[derive(Clone, Copy, Default)]
pub(super) struct HalfHat {
    /// Of 2/v, the speed measure.
    pub(super) mass: f64,
    /// Of 2A/v and of 2a/v.
    drift: f64,
    intensity: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub(super) width: f64,
    /// The mean of γ′.
    pub(super) aversion: f64,
    /// Of the nodes at its lower and upper end.
    pub(super) halves: [HalfHat; 2],
}

pub(super) struct Chain<'a> {
    request: &'a Request<'a>,
    pub(super) asset: usize,
    pub(super) nodes: &'a [f64],
    pub(super) cells: Vec<Cell>,
    transitions: Vec<Transitions>,
    gauss: Gauss,
    spots: Point,
}

impl<'a> Chain<'a> {
    /// A chain with no rates yet.
    pub(super) fn new(request: &'a Request, asset: usize, nodes: &'a [f64]) -> Self {
        let (gauss, spots) = (Gauss::fixed::<2>(), request.model.log_spots());
        Self { request, asset, nodes, cells: Vec::new(), transitions: Vec::new(), gauss, spots }
    }

    pub(super) fn transitions(&self) -> &[Transitions] {
        &self.transitions
    }

    /// All the log prices, when this asset's is `log`.
    pub(super) fn logs(&self, log: f64) -> Point {
        let mut logs = self.spots;
        logs[self.asset] = log;
        logs
    }

    /// Takes the rates at `time`, which lies in the `interval` between two breaks.
    pub(super) fn set_time(&mut self, interval: [f64; 2], time: f64) {
        let time = just_within(interval, time);
        let (from, range) = (self.logs(0.0), [self.nodes[0], self.nodes[self.nodes.len() - 1]]);
        let switches = self.request.coefficient_switches.iter();
        let on_line =
            switches.flat_map(|(_, own)| own.on_line(time, &from, &unit(self.asset), range));
        let breaks = distinct(on_line.collect());
        self.cells =
            self.nodes.array_windows().map(|&ends| self.cell(time, ends, &breaks)).collect();
        self.transitions = (0..self.nodes.len()).map(|node| self.leaving(node)).collect();
    }

    fn cell(&self, time: f64, [low, high]: [f64; 2], breaks: &[f64]) -> Cell {
        let (request, model) = (self.request, self.request.model);
        let mut cell = Cell { width: high - low, ..Cell::default() };
        let mut start = low;
        for end in within(breaks, [low, high]).chain([high]) {
            for (log, weight) in self.gauss.points(start, end) {
                let logs = self.logs(log);
                let local = request.local(time, &logs);
                let [variance, unhedged] = [Noise::ALL, Noise::unhedged(model)]
                    .map(|noise| local.variance(noise, self.asset));
                let intensity = model
                    .default
                    .as_ref()
                    .map_or(0.0, |_| request.coefficient(Field::Intensity, time, &logs));
                let variance = variance.max(LEAST_VARIANCE);
                cell.aversion += weight / cell.width * model.risk_aversion * unhedged / variance;
                for (half, far_end) in cell.halves.iter_mut().zip([high, low]) {
                    let mass = 2.0 * weight * (log - far_end).abs() / (cell.width * variance);
                    half.mass += mass;
                    half.drift += mass * local.drift[self.asset];
                    half.intensity += mass * intensity;
                }
            }
            start = end;
        }
        cell
    }

    /// The top node reflects. The bottom one only drifts, so that a price which can reach zero
    /// stays there.
    fn leaving(&self, node: usize) -> Transitions {
        let below = node.checked_sub(1).map(|cell| self.cells[cell]);
        let above = self.cells.get(node).copied();
        let lower = below.map_or_else(HalfHat::default, |cell| cell.halves[1]);
        let upper = above.map_or_else(HalfHat::default, |cell| cell.halves[0]);
        let mass = lower.mass + upper.mass;
        let [down, up] = match (below, above) {
            (None, _) => [0.0, upper.drift],
            (_, None) => [1.0 - lower.drift, 0.0],
            // A negative flow becomes one the other way, which keeps the drift and adds diffusion.
            _ => {
                let [down, up] = [1.0 - lower.drift, 1.0 + upper.drift];
                [down.max(0.0) - up.min(0.0), up.max(0.0) - down.min(0.0)]
            }
        };
        let across = |cell: Option<Cell>, flow: f64| {
            cell.map_or_else(Transition::default, |Cell { width, aversion, .. }| Transition {
                rate: flow.max(0.0) / (width * mass),
                aversion,
            })
        };
        let model = self.request.model;
        let loss = model.default.as_ref().map_or(0.0, |default| 1.0 - default.recovery);
        let default = Transition {
            rate: loss * (lower.intensity + upper.intensity) / mass,
            aversion: loss * model.risk_aversion,
        };
        Transitions { down: across(below, down), up: across(above, up), default }
    }
}

/// Those of the increasing `breaks` that lie inside a cell.
pub(super) fn within(breaks: &[f64], [low, high]: [f64; 2]) -> impl Iterator<Item = f64> {
    // One that is a node but for rounding is left out.
    const MARGIN: f64 = 1e-11;
    let later = &breaks[breaks.partition_point(|&at| at <= low + MARGIN)..];
    later.iter().copied().take_while(move |&at| at < high - MARGIN)
}
