//! Bonds with calls or puts, on nodes in both ln S and the rate, since exercise is decided point
//! by point.
//!
//! **Equation.** With y the rate less its mean m, x as for the Hermite modes, and u the value less
//! the recovery R,
//!
//! ```text
//! −∂ₜu = σ²(½∂ₓₓ + (c − ½)∂ₓ − c)u + (y + m − f)∂ₓu + ρδσ∂ₓᵧu + ½δ²∂ᵧᵧu − κy∂ᵧu − (y + m + b)u − (y + m)R
//! ```
//!
//! A call caps u and a put floors it, so within an exercise window this is an obstacle problem.
//!
//! **Scheme.** Five-point differences, and the alternating-direction steps of Hundsdorfer and
//! Verwer. Exercise is a condition between steps: a projection on a date, and operator splitting
//! with a Lagrange multiplier within a window.
//!
//! **Order.** Second in time. Third is assumed in space, since exercise leaves a kink.
//!
//! **Source.** The splitting is that of Ikonen and Toivanen (2004). The paper has no calls or puts.

mod bounds;
mod conditions;
mod operators;
mod resolution;
mod sweep;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Result};
use obligor_grid::error_control::{Convergence, Cost, Discretisation, converge};

use self::bounds::Schedule;
use self::resolution::{Resolution, SPACE_RATIO, TIME_RATIO};
use super::frame::Frame;
use crate::Bond;
use crate::request::{Answer, Request, StartingPoint};

/// The measured time to update one node over one step.
const NANOSECONDS_PER_UPDATE: f64 = 15.0;
/// The values, the source, the Lagrange multiplier and the stepper's two tables.
const BYTES_PER_NODE: f64 = 40.0;

pub(crate) fn solve(request: &Request, bond: &Bond, budget: Budget) -> Result<Answer> {
    let problem = Problem::new(request, bond, budget);
    let converged = converge(&problem, budget.tolerance, budget.effort)?;
    let finest = Resolution::new(&problem, converged.levels())?;
    let diagnostics = Diagnostics::new("adaptive")
        .with_stop_reason(converged.stop_reason())
        .with_count("nodes", finest.domain.axis.len())
        .with_count("rates", finest.rates.len())
        .with_count("steps", finest.time_grid.steps())
        .with_count("solves", converged.solves())
        .with_count("updates", (converged.work() / NANOSECONDS_PER_UPDATE) as usize);
    Ok(Answer { outputs: converged.outputs().to_vec(), standard_errors: None, diagnostics })
}

struct Problem<'a> {
    request: &'a Request<'a>,
    schedule: Schedule<'a>,
    budget: Budget<'a>,
    frame: Frame<'a>,
    starts: Vec<StartingPoint>,
    breakpoints: Vec<f64>,
}

impl<'a> Problem<'a> {
    fn new(request: &'a Request<'a>, bond: &'a Bond, budget: Budget<'a>) -> Self {
        let starts = request.starting_points();
        let schedule = Schedule::new(bond, request.horizon);
        let breakpoints = request.model.breakpoints(request.horizon, schedule.dates());
        Self { request, schedule, budget, frame: Frame::new(request, &starts), starts, breakpoints }
    }
}

/// The dimensions are ln S, the rate and time.
impl Discretisation<3> for Problem<'_> {
    type Solution = Vec<f64>;

    fn convergence(&self, _: [usize; 3]) -> [Convergence; 3] {
        let in_space = Convergence::algebraic(SPACE_RATIO, 3.0);
        [in_space.clone(), in_space, Convergence::algebraic(TIME_RATIO, 2.0)]
    }

    fn cost(&self, levels: [usize; 3]) -> Cost {
        Resolution::new(self, levels).map_or(Cost::UNAVAILABLE, |resolution| {
            let nodes = resolution.node_count() as f64;
            Cost::nanoseconds(NANOSECONDS_PER_UPDATE * nodes * resolution.time_grid.steps() as f64)
                .with_memory(BYTES_PER_NODE * nodes)
        })
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Vec<f64>> {
        sweep::backward(self, &Resolution::new(self, levels)?)
    }

    fn outputs(&self, values: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(values.clone())
    }

    fn size(&self) -> f64 {
        self.request.size
    }
}
