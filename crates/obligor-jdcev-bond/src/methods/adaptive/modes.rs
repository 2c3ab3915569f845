//! The coupled equations of the Hermite modes, in either direction of time.

use std::array::from_fn;

use obligor_grid::error_control::just_within;
use obligor_grid::{Banded, BandedLu, SplitSystem, Terms};

use super::domain::Domain;
use super::frame::Frame;
use super::share_operator::{self, relative_volatility};
use crate::leg::Leg;

/// Modes are stored in groups of this many, node by node, and solved side by side.
pub(super) const LANES: usize = 4;
const STENCIL: usize = 7;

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
    relative_volatilities: Vec<f64>,
    /// The share's generator and ∂ₓ, both transposed for a forward sweep.
    generator: Banded<STENCIL>,
    slope: Banded<STENCIL>,
    /// The factorised implicit matrix of each group.
    factors: Vec<BandedLu<STENCIL, LANES>>,
    scratch: Vec<Group>,
    /// The ends of the current step, in calendar time.
    pub(super) step: [f64; 2],
}

impl<'a> Modes<'a> {
    pub(super) fn new(
        frame: &'a Frame<'a>,
        domain: &Domain,
        count: usize,
        direction: Direction<'a>,
    ) -> Self {
        let mut generator = share_operator::generator(frame.model, &domain.axis, None);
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
            relative_volatilities: domain
                .axis
                .nodes()
                .iter()
                .map(|&x| relative_volatility(frame.model, x))
                .collect(),
            generator,
            slope,
            factors: vec![BandedLu::new(nodes); count.div_ceil(LANES)],
            scratch: vec![[0.0; LANES]; nodes * count.div_ceil(LANES)],
            step: [0.0; 2],
        }
    }

    pub(super) fn state_size(&self) -> usize {
        self.scratch.len() * LANES
    }

    /// Where a mode's value at a node is kept in the state.
    pub(super) fn index(&self, mode: usize, node: usize) -> usize {
        (mode / LANES * self.relative_volatilities.len() + node) * LANES + mode % LANES
    }

    /// Adds `amounts` to the first two modes wherever the firm is alive.
    pub(super) fn add_payment(&self, amounts: [f64; 2], state: &mut [f64]) {
        for group in &mut state.as_chunks_mut::<LANES>().0
            [self.first_alive..self.relative_volatilities.len()]
        {
            (group[0], group[1]) = (group[0] + amounts[0], group[1] + amounts[1]);
        }
    }

    /// The mass and the first moment in ξ: the first two modes, summed where the firm is alive.
    pub(super) fn surviving_moments(&self, state: &[f64]) -> [f64; 2] {
        let alive =
            &state.as_chunks::<LANES>().0[self.first_alive..self.relative_volatilities.len()];
        alive.iter().fold([0.0; 2], |sum, group| [sum[0] + group[0], sum[1] + group[1]])
    }

    fn calendar_time(&self, time: f64) -> f64 {
        just_within(self.step, time.abs())
    }

    /// The degrees k of the modes in a group.
    fn degrees(group: usize) -> Group {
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
        let variance = self.frame.volatility(self.calendar_time(time)).powi(2);
        let (nodes, mean_reversion) =
            (self.relative_volatilities.len(), self.frame.model.rate.mean_reversion());
        let lines = state.as_chunks().0.chunks(nodes).zip(out.as_chunks_mut().0.chunks_mut(nodes));
        for (group, (line, out)) in lines.enumerate() {
            self.generator.apply::<LANES>(line, out);
            let k = Self::degrees(group);
            for (out, g) in out.iter_mut().zip(line) {
                *out = from_fn(|lane| variance * out[lane] - mean_reversion * k[lane] * g[lane]);
            }
        }
    }

    fn factor(&mut self, time: f64, weight: f64) {
        let variance = self.frame.volatility(self.calendar_time(time)).powi(2);
        let mean_reversion = self.frame.model.rate.mean_reversion();
        for (group, lu) in self.factors.iter_mut().enumerate() {
            let shifts = Self::degrees(group).map(|k| 1.0 + weight * mean_reversion * k);
            lu.factor(&self.generator, weight * variance, shifts);
        }
    }

    fn solve(&mut self, state: &mut [f64]) {
        let lines = state.as_chunks_mut().0.chunks_mut(self.relative_volatilities.len());
        self.factors.iter().zip(lines).for_each(|(lu, line)| lu.solve(line));
    }

    fn mild(&mut self, time: f64, state: &[f64], out: &mut [f64]) {
        let (time, frame) = (self.calendar_time(time), self.frame);
        let coupling = Coupling {
            rate_variance: frame.rate_variance(time),
            cross: frame.model.correlation * frame.model.rate.volatility() * frame.volatility(time),
        };
        match self.direction {
            Direction::Forward => {
                self.couple_forward(coupling, state.as_chunks().0, out.as_chunks_mut().0);
            }
            Direction::Backward(leg) => {
                self.couple_backward(coupling, state.as_chunks().0, out.as_chunks_mut().0);
                self.add_payment(frame.hermite_coefficients(leg.flow_at(time), time), out);
            }
        }
    }
}

/// The coefficient v + ρδσ, which couples each mode to the next.
#[derive(Clone, Copy)]
struct Coupling {
    rate_variance: f64,
    /// ρδσ at x = 0.
    cross: f64,
}

impl Coupling {
    #[inline(always)]
    fn at(self, relative_volatility: f64) -> f64 {
        self.rate_variance + self.cross * relative_volatility
    }
}

impl Modes<'_> {
    /// Writes (∂ₓ − 1) gₖ₋₁ + (k + 1)(v + ρδσ) ∂ₓgₖ₊₁ to `out`.
    fn couple_backward(&mut self, coupling: Coupling, modes: &[Group], out: &mut [Group]) {
        let (nodes, discounting) = (self.relative_volatilities.len(), self.frame.discounting);
        for (line, slopes) in modes.chunks(nodes).zip(self.scratch.chunks_mut(nodes)) {
            self.slope.apply(line, slopes);
        }
        for (group, out) in out.chunks_mut(nodes).enumerate() {
            let (k, mask) = (Self::degrees(group), self.lane_mask(group));
            for ((out, index), &volatility) in
                out.iter_mut().zip(group * nodes..).zip(&self.relative_volatilities)
            {
                let (below, _) = neighbours(modes, nodes, index);
                let (slope_below, slope_above) = neighbours(&self.scratch, nodes, index);
                let covariance = coupling.at(volatility);
                *out = from_fn(|l| {
                    let from_above = (k[l] + 1.0) * covariance * slope_above[l];
                    mask[l] * (slope_below[l] - discounting * below[l] + from_above)
                });
            }
        }
    }

    /// The transpose of [`Self::couple_backward`].
    fn couple_forward(&mut self, coupling: Coupling, modes: &[Group], out: &mut [Group]) {
        let (nodes, discounting) = (self.relative_volatilities.len(), self.frame.discounting);
        for (group, out) in out.chunks_mut(nodes).enumerate() {
            let (k, mask) = (Self::degrees(group), self.lane_mask(group));
            let fluxes = &mut self.scratch[..nodes];
            for ((flux, index), &volatility) in
                fluxes.iter_mut().zip(group * nodes..).zip(&self.relative_volatilities)
            {
                let (below, above) = neighbours(modes, nodes, index);
                let covariance = coupling.at(volatility);
                *flux = from_fn(|l| mask[l] * (above[l] + k[l] * covariance * below[l]));
            }
            self.slope.apply(fluxes, out);
            for (out, index) in out.iter_mut().zip(group * nodes..) {
                let (_, above) = neighbours(modes, nodes, index);
                *out = from_fn(|l| out[l] - discounting * above[l]);
            }
        }
    }

    /// 1 for each mode in a group, and 0 for the spare lanes of the last, which must stay at zero.
    fn lane_mask(&self, group: usize) -> Group {
        Self::degrees(group).map(|k| f64::from(k < self.count as f64))
    }
}
