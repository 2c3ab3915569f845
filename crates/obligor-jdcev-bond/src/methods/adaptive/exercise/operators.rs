//! The equation's difference operators, split for alternating-direction steps.

use obligor_grid::{Adi, Axis, Banded, Terms};

use super::resolution::Grid;
use crate::ShortRate;
use crate::methods::adaptive::frame::Frame;
use crate::methods::adaptive::share_operator::{self, relative_volatility};

pub(super) const STENCIL: usize = 5;

type Operator = Banded<STENCIL>;

pub(super) struct Operators<'a> {
    frame: &'a Frame<'a>,
    rates: &'a Axis,
    in_x: ShareOperators,
    in_y: RateOperators,
    current: CurrentOperators,
}

/// The operators in x that do not change with time. σ is 1 at x = 0.
struct ShareOperators {
    generator: Operator,
    derivative: Operator,
    volatility_times_derivative: Operator,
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
        let (model, axis, rates) = (frame.model, &grid.domain.axis, &grid.rates);
        let in_x = ShareOperators {
            generator: share_operator::generator(model, axis),
            derivative: Banded::operator(axis, |_| Terms::drift(1.0)),
            volatility_times_derivative: Banded::operator(axis, |x| {
                Terms::drift(relative_volatility(model, x))
            }),
        };
        let in_y = RateOperators {
            generator: rate_generator(&model.rate, rates),
            derivative: Banded::operator(rates, |_| Terms::drift(1.0)),
            identity: Banded::operator(rates, |_| Terms::reaction(1.0)),
        };
        let current = CurrentOperators {
            implicit_in_x: Banded::zeros(axis.len()),
            implicit_in_y: Banded::zeros(rates.len()),
            advection_speed: Banded::zeros(rates.len()),
            mixed_in_y: Banded::zeros(rates.len()),
        };
        Self { frame, rates, in_x, in_y, current }
    }

    /// Gives `stepper` the operators at `time`, for a step of this length.
    pub(super) fn prepare(&mut self, stepper: &mut Adi<STENCIL>, time: f64, step: f64) {
        let Self { frame, rates, in_x, in_y, current } = self;
        let (model, volatility) = (frame.model, frame.volatility(time));
        let mean_rate = frame.mean_rate(time);
        let killing_rate = mean_rate + frame.base_intensity(time);
        let convexity_adjustment = mean_rate - frame.forward_rate(time);
        let covariance = model.correlation * model.rate.volatility() * volatility;

        current.implicit_in_x.mix([&in_x.generator], |_| [volatility * volatility]);
        current.implicit_in_y.mix([&in_y.generator, &in_y.identity], |_| [1.0, -killing_rate]);
        current
            .advection_speed
            .mix([&in_y.identity], |j| [rates.nodes()[j] + convexity_adjustment]);
        current.mixed_in_y.mix([&in_y.derivative], |_| [covariance]);
        let explicit = [
            [&in_x.derivative, &current.advection_speed],
            [&in_x.volatility_times_derivative, &current.mixed_in_y],
        ];
        stepper.prepare([&current.implicit_in_x, &current.implicit_in_y], &explicit, step);
    }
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
