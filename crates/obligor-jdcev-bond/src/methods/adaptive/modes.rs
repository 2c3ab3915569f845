//! The coupled equations of the Hermite modes, in either direction of time.

use std::array::from_fn;

use obligor_grid::{Banded, BandedLu, SplitSystem, Terms};

use super::domain::Domain;
use super::frame::Frame;
use crate::leg::Leg;
use crate::methods::before;

/// Modes are stored in groups of this many, node by node, and solved side by side.
pub(super) const LANES: usize = 4;
const STENCIL: usize = 7;
/// Past this exponent of σ the equation is steady anyway, and σ² would soon overflow.
pub(super) const LARGEST_EXPONENT: f64 = 100.0;

type Group = [f64; LANES];

/// In a backward sweep the stepper's time is minus calendar time, and a leg's flows are a source.
#[derive(Clone, Copy)]
pub(super) enum Direction<'a> {
    Forward,
    Backward(&'a Leg),
}

pub(super) struct Modes<'a> {
    frame: &'a Frame<'a>,
    direction: Direction<'a>,
    count: usize,
    first_alive: usize,
    /// σ at each node over σ at x = 0.
    shape: Vec<f64>,
    /// shape² (½∂ₓₓ + (c − ½)∂ₓ − c) and ∂ₓ, transposed for a forward sweep.
    generator: Banded<STENCIL>,
    slope: Banded<STENCIL>,
    /// One a group.
    factors: Vec<BandedLu<STENCIL, LANES>>,
    scratch: Vec<Group>,
    /// The later end of the current step, in calendar time.
    pub(super) step_end: f64,
}

impl<'a> Modes<'a> {
    pub(super) fn new(
        frame: &'a Frame<'a>,
        domain: &Domain,
        count: usize,
        direction: Direction<'a>,
    ) -> Self {
        let (beta, c) = (frame.model.equity.elasticity, frame.model.intensity.variance_loading);
        let shape = |x: f64| (beta * x).min(LARGEST_EXPONENT).exp();
        let mut generator = Banded::operator(&domain.axis, |x| {
            let variance = shape(x).powi(2);
            Terms::diffusion(0.5 * variance)
                + Terms::drift((c - 0.5) * variance)
                + Terms::reaction(-c * variance)
        });
        if domain.absorbing {
            generator.set(0, 0, 0.0);
        }
        let mut slope = Banded::operator(&domain.axis, |_| Terms::drift(1.0));
        if matches!(direction, Direction::Forward) {
            (generator, slope) = (generator.transposed(), slope.transposed());
        }
        let nodes = domain.axis.len();
        Self {
            frame,
            direction,
            count,
            first_alive: domain.first_alive(),
            shape: domain.axis.nodes().iter().map(|&x| shape(x)).collect(),
            generator,
            slope,
            factors: vec![BandedLu::new(nodes); count.div_ceil(LANES)],
            scratch: vec![[0.0; LANES]; nodes * count.div_ceil(LANES)],
            step_end: 0.0,
        }
    }

    pub(super) fn state_size(&self) -> usize {
        self.scratch.len() * LANES
    }

    /// Where a mode's value at a node is kept in the state.
    pub(super) fn index(&self, mode: usize, node: usize) -> usize {
        (mode / LANES * self.shape.len() + node) * LANES + mode % LANES
    }

    /// Adds `amounts` to the first two modes wherever the firm is alive.
    pub(super) fn add_payment(&self, amounts: [f64; 2], state: &mut [f64]) {
        for group in &mut state.as_chunks_mut::<LANES>().0[self.first_alive..self.shape.len()] {
            (group[0], group[1]) = (group[0] + amounts[0], group[1] + amounts[1]);
        }
    }

    /// The sums of the first two modes over the nodes where the firm is alive.
    pub(super) fn totals(&self, state: &[f64]) -> [f64; 2] {
        let alive = &state.as_chunks::<LANES>().0[self.first_alive..self.shape.len()];
        alive.iter().fold([0.0; 2], |sum, group| [sum[0] + group[0], sum[1] + group[1]])
    }

    fn calendar(&self, time: f64) -> f64 {
        before(self.step_end, time.abs())
    }

    /// The numbers k of the modes in a group.
    fn numbers(group: usize) -> Group {
        from_fn(|lane| (group * LANES + lane) as f64)
    }
}

/// Modes k − 1 and k + 1 for each mode k in the group at `index`.
#[inline(always)]
fn neighbours(state: &[Group], nodes: usize, index: usize) -> (Group, Group) {
    let [a, b, c, d] = state[index];
    let below = index.checked_sub(nodes).map_or(0.0, |index| state[index][LANES - 1]);
    let above = state.get(index + nodes).map_or(0.0, |group| group[0]);
    ([below, a, b, c], [b, c, d, above])
}

impl SplitSystem for Modes<'_> {
    fn stiff(&mut self, time: f64, state: &[f64], out: &mut [f64]) {
        let variance = self.frame.volatility(self.calendar(time)).powi(2);
        let (nodes, speed) = (self.shape.len(), self.frame.model.rate.mean_reversion());
        let lines = state.as_chunks().0.chunks(nodes).zip(out.as_chunks_mut().0.chunks_mut(nodes));
        for (group, (line, out)) in lines.enumerate() {
            self.generator.apply::<LANES>(line, out);
            let k = Self::numbers(group);
            for (out, g) in out.iter_mut().zip(line) {
                *out = from_fn(|lane| variance * out[lane] - speed * k[lane] * g[lane]);
            }
        }
    }

    fn factor(&mut self, time: f64, weight: f64) {
        let variance = self.frame.volatility(self.calendar(time)).powi(2);
        let speed = self.frame.model.rate.mean_reversion();
        for (group, lu) in self.factors.iter_mut().enumerate() {
            let shifts = Self::numbers(group).map(|k| 1.0 + weight * speed * k);
            lu.factor(&self.generator, weight * variance, shifts);
        }
    }

    fn solve(&mut self, state: &mut [f64]) {
        let lines = state.as_chunks_mut().0.chunks_mut(self.shape.len());
        self.factors.iter().zip(lines).for_each(|(lu, line)| lu.solve(line));
    }

    fn mild(&mut self, time: f64, state: &[f64], out: &mut [f64]) {
        let (time, nodes, frame) = (self.calendar(time), self.shape.len(), self.frame);
        let (variance, discounting) = (frame.variance(time), frame.discounting);
        let cross =
            frame.model.correlation * frame.model.rate.volatility() * frame.volatility(time);
        let modes: &[Group] = state.as_chunks().0;
        if matches!(self.direction, Direction::Backward(_)) {
            for (line, slopes) in modes.chunks(nodes).zip(self.scratch.chunks_mut(nodes)) {
                self.slope.apply(line, slopes);
            }
        }
        for (group, out) in out.as_chunks_mut().0.chunks_mut(nodes).enumerate() {
            let k = Self::numbers(group);
            // The spare lanes of the last group must stay at zero.
            let live = k.map(|k| f64::from(k < self.count as f64));
            let covariances = self.shape.iter().map(|shape| variance + cross * shape);
            let indices = (group * nodes..).zip(covariances);
            match self.direction {
                Direction::Forward => {
                    let carried = &mut self.scratch[..nodes];
                    for (carried, (index, covariance)) in carried.iter_mut().zip(indices) {
                        let (below, above) = neighbours(modes, nodes, index);
                        *carried = from_fn(|l| live[l] * (above[l] + k[l] * covariance * below[l]));
                    }
                    self.slope.apply(carried, out);
                    for (out, index) in out.iter_mut().zip(group * nodes..) {
                        let (_, above) = neighbours(modes, nodes, index);
                        *out = from_fn(|l| out[l] - discounting * above[l]);
                    }
                }
                Direction::Backward(_) => {
                    for (out, (index, covariance)) in out.iter_mut().zip(indices) {
                        let (below, _) = neighbours(modes, nodes, index);
                        let (slope_below, slope_above) = neighbours(&self.scratch, nodes, index);
                        *out = from_fn(|l| {
                            let from_above = (k[l] + 1.0) * covariance * slope_above[l];
                            live[l] * (slope_below[l] - discounting * below[l] + from_above)
                        });
                    }
                }
            }
        }
        if let Direction::Backward(leg) = self.direction {
            self.add_payment(frame.in_modes(leg.flow_at(time), time), out);
        }
    }
}
