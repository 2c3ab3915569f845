//! The equation's difference operators, split for alternating-direction steps.

use obligor_grid::{Adi, Axis, Banded, Terms};

use super::grid::Grid;
use crate::ShortRate;
use crate::methods::adaptive::frame::Frame;
use crate::methods::adaptive::share_operator::{self, relative_volatility};

pub(super) const STENCIL: usize = 5;

type Operator = Banded<STENCIL>;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) start: f64,
    pub(super) end: f64,
    /// ln(S/S₀) on the boundary at those times, if x is measured from one.
    pub(super) boundary: Option<[f64; 2]>,
}

impl Step {
    pub(super) fn length(self) -> f64 {
        self.end - self.start
    }

    pub(super) fn middle(self) -> f64 {
        self.start.midpoint(self.end)
    }
}

/// The rows in which the share does not move through a step.
#[derive(Clone, Copy, Default)]
pub(super) struct FixedRows {
    /// So many from S = 0.
    pub(super) first: usize,
    pub(super) on_trigger: Option<usize>,
}

impl FixedRows {
    fn contains(self, row: usize) -> bool {
        row < self.first || Some(row) == self.on_trigger
    }
}

pub(super) struct Operators<'a> {
    frame: &'a Frame<'a>,
    rates: &'a [f64],
    in_x: ShareOperators,
    in_y: RateOperators,
    current: CurrentOperators,
}

/// The operators in x that do not change with time. σ is 1 at x = 0.
struct ShareOperators {
    generator: Operator,
    derivative: Operator,
    volatility_times_derivative: Operator,
    /// [`dissipation`].
    dissipation: Operator,
    /// The speed in each row at which the cell's Péclet number is 2.
    critical_speeds: Vec<f64>,
}

/// The operators in y that do not change with time.
struct RateOperators {
    generator: Operator,
    derivative: Operator,
    identity: Operator,
}

/// The operators that are rebuilt at each step.
struct CurrentOperators {
    implicit_in_x: Operator,
    implicit_in_y: Operator,
    /// y + m − f, which multiplies ∂ₓ.
    advection_speed: Operator,
    /// ρδσ∂ᵧ, the factor in y of the mixed derivative.
    mixed_in_y: Operator,
}

impl<'a> Operators<'a> {
    pub(super) fn new(frame: &'a Frame<'a>, grid: &'a Grid) -> Self {
        let (model, shares, rates) = (frame.model, grid.shares(), grid.rates.as_ref());
        let derivative = |axis: Option<&Axis>, kink| {
            axis.map_or_else(
                || scalar(0.0),
                |own| Banded::operator_with_kink(own, kink, |_| Terms::drift(1.0)),
            )
        };
        let mut in_x = ShareOperators {
            generator: shares.map_or_else(
                || scalar(-model.intensity.variance_loading),
                |axis| share_operator::generator(model, axis, grid.kink()),
            ),
            derivative: derivative(shares, grid.kink()),
            volatility_times_derivative: Banded::zeros(grid.rows()),
            dissipation: dissipation(grid),
            critical_speeds: (0..grid.rows())
                .map(|row| {
                    relative_volatility(model, grid.share_nodes()[row]).powi(2) / spacing(grid, row)
                })
                .collect(),
        };
        if rates.is_some() {
            let volatility = |row: usize| [relative_volatility(model, grid.share_nodes()[row])];
            in_x.volatility_times_derivative.mix([&in_x.derivative], volatility);
        }
        let in_y = RateOperators {
            generator: rates.map_or_else(|| scalar(0.0), |axis| rate_generator(&model.rate, axis)),
            derivative: derivative(rates, None),
            identity: rates.map_or_else(
                || scalar(1.0),
                |axis| Banded::operator(axis, |_| Terms::reaction(1.0)),
            ),
        };
        let current = CurrentOperators {
            implicit_in_x: Banded::zeros(grid.rows()),
            implicit_in_y: Banded::zeros(grid.columns()),
            advection_speed: Banded::zeros(grid.columns()),
            mixed_in_y: Banded::zeros(grid.columns()),
        };
        Self { frame, rates: grid.rate_nodes(), in_x, in_y, current }
    }

    /// σ at x = 0.
    fn volatility(&self, step: Step) -> f64 {
        match step.boundary {
            Some([start, end]) => self.frame.volatility_at(step.middle(), start.midpoint(end)),
            None => self.frame.volatility(step.middle()),
        }
    }

    /// Gives `stepper` the operators of one `step`.
    pub(super) fn prepare(&mut self, stepper: &mut Adi<STENCIL>, step: Step, fixed: FixedRows) {
        let (time, volatility) = (step.middle(), self.volatility(step));
        let Self { frame, rates, in_x, in_y, current } = self;
        let mean_rate = frame.mean_rate(time);
        let killing_rate = mean_rate + frame.base_intensity(time);
        let convexity_adjustment = mean_rate - frame.forward_rate(time);
        let covariance = frame.model.correlation * frame.model.rate.volatility() * volatility;
        let drift_from_boundary = step
            .boundary
            .map_or(0.0, |[start, end]| frame.growth_rate(time) - (end - start) / step.length());

        let variance = volatility * volatility;
        if drift_from_boundary == 0.0 {
            let weights = |row| [if fixed.contains(row) { 0.0 } else { variance }];
            current.implicit_in_x.mix([&in_x.generator], weights);
        } else {
            let parts = [&in_x.generator, &in_x.derivative, &in_x.dissipation];
            current.implicit_in_x.mix(parts, |row| {
                let excess = drift_from_boundary.abs() - variance * in_x.critical_speeds[row];
                let weights = [variance, drift_from_boundary, excess.max(0.0)];
                if fixed.contains(row) { [0.0; 3] } else { weights }
            });
        }
        current.implicit_in_y.mix([&in_y.generator, &in_y.identity], |_| [1.0, -killing_rate]);
        current.advection_speed.mix([&in_y.identity], |j| [rates[j] + convexity_adjustment]);
        current.mixed_in_y.mix([&in_y.derivative], |_| [covariance]);
        let explicit = [
            [&in_x.derivative, &current.advection_speed],
            [&in_x.volatility_times_derivative, &current.mixed_in_y],
        ];
        stepper.prepare([&current.implicit_in_x, &current.implicit_in_y], &explicit, step.length());
    }
}

/// The mean width of the cells beside a `row`.
fn spacing(grid: &Grid, row: usize) -> f64 {
    let nodes = grid.share_nodes();
    0.5 * (nodes[(row + 1).min(nodes.len() - 1)] - nodes[row.saturating_sub(1)])
}

/// What turns central differences of a unit speed into upwind ones of third order. Where diffusion
/// is too weak, nothing else would damp the sawtooth that a kink or an edge sends upstream.
fn dissipation(grid: &Grid) -> Operator {
    let mut operator = Banded::zeros(grid.rows());
    let spans_kink = |row: usize| grid.kink().is_some_and(|kink| row.abs_diff(kink) < 2);
    for row in (2..grid.rows().saturating_sub(2)).filter(|&row| !spans_kink(row)) {
        // −h³/12 times the fourth derivative, by divided differences.
        let (near, width) = (&grid.share_nodes()[row - 2..=row + 2], spacing(grid, row));
        for (column, &x) in (row - 2..).zip(near) {
            let gaps = near.iter().filter(|&&other| other != x).map(|other| (x - other) / width);
            operator.set(row, column, -2.0 / (width * gaps.product::<f64>()));
        }
    }
    operator
}

/// An operator on an axis that has been left out.
fn scalar(value: f64) -> Operator {
    let mut operator = Banded::zeros(1);
    operator.set(0, 0, value);
    operator
}

/// ½δ²∂ᵧᵧ − κy∂ᵧ − y.
fn rate_generator(rate: &ShortRate, axis: &Axis) -> Operator {
    let mut generator = Banded::operator(axis, |y| {
        Terms::diffusion(0.5 * rate.volatility().powi(2))
            + Terms::drift(-rate.mean_reversion() * y)
            + Terms::reaction(-y)
    });
    // At the edges the drift points inwards, so an upwind difference needs no boundary condition.
    for (edge, inner) in [(0, 1), (axis.len() - 1, axis.len() - 2)] {
        let y = axis.nodes()[edge];
        let upwind_weight = rate.mean_reversion() * y / (y - axis.nodes()[inner]);
        generator.set(edge, edge, -y - upwind_weight);
        generator.set(edge, inner, upwind_weight);
    }
    generator
}
