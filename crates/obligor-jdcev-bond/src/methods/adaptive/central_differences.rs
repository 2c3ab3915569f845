//! The derivatives of a leg's value, by central differences of forward sweeps on one grid.

use obligor_core::internal::Budget;
use obligor_core::{Estimate, Result};
use obligor_grid::error_control::{Convergence, Cost, Discretisation, converge, work};

use super::derivatives::{self, Bump};
use super::{Problem, sweep};
use crate::request::{Answer, Derivatives, Request};

/// The bumps at the coarsest level: of ln S, times 1 + |β|; of a rate, intensity or volatility.
const LOG_SPOT_STEP: f64 = 0.012;
const PARAMETER_STEP: f64 = 1e-4;
/// What one level in time divides the error of the differences by, so that its changes show it.
const DIFFERENCE_CONTRACTION: f64 = 2.5;
/// Five for the share's price, and two for each parameter.
const SWEEPS: f64 = 11.0;
/// The work allowed, as a multiple of the price's.
const WORK_OVER_PRICE: f64 = 13.0;

pub(crate) fn solve(request: &Request, budget: Budget) -> Result<Answer> {
    let problem = Problem::new(request, budget);
    let price = converge(&problem, budget.tolerance, budget.effort)?;
    let work_limit = derivatives::work_limit(WORK_OVER_PRICE * price.work(), budget.effort);
    let differenced = Differenced(&problem);
    let refined = converge(&differenced, budget.tolerance, work_limit / work::limit(1.0))?;
    let value = price.outputs()[0];
    let rounding =
        differenced.steps(refined.levels()).rounding(problem.rounding_error(value.value()));
    let outputs = derivatives::gathered(value, refined.outputs(), rounding);
    Ok(Answer { outputs, standard_errors: None, diagnostics: problem.diagnostics(&price)? })
}

struct Differenced<'a>(&'a Problem<'a>);

struct Steps {
    log_spot: f64,
    parameter: f64,
}

impl Steps {
    /// What a rounding error of `in_value` in each sweep becomes.
    fn rounding(&self, in_value: f64) -> Derivatives<f64> {
        let in_parameter = in_value / self.parameter;
        Derivatives {
            value: 0.0,
            cash_delta: 1.5 * in_value / self.log_spot,
            cash_gamma: 6.0 * in_value / self.log_spot.powi(2),
            by_rate: in_parameter,
            by_intensity: in_parameter,
            by_volatility: in_parameter,
        }
    }
}

impl Differenced<'_> {
    /// The differences in ln S are of fourth order, and the others of second.
    fn steps(&self, [_, _, time]: [usize; 3]) -> Steps {
        let error = DIFFERENCE_CONTRACTION.powi(-(time as i32));
        let elasticity = self.0.request.model.equity.elasticity;
        Steps {
            log_spot: LOG_SPOT_STEP * error.powf(0.25) / (1.0 - elasticity),
            parameter: PARAMETER_STEP * error.sqrt(),
        }
    }
}

impl Discretisation<3> for Differenced<'_> {
    type Solution = Derivatives<f64>;

    fn convergence(&self, levels: [usize; 3]) -> [Convergence; 3] {
        self.0.convergence(levels)
    }

    fn cost(&self, levels: [usize; 3]) -> Cost {
        Cost::nanoseconds(SWEEPS * self.0.work(levels))
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Derivatives<f64>> {
        let (problem, steps) = (self.0, self.steps(levels));
        let resolution = problem.resolution(levels)?;
        let value_at = |bump| -> Result<f64> {
            Ok(sweep::forward(problem, &problem.frame.bumped(bump), &resolution)?[0])
        };
        let slope = |bump: fn(f64) -> Bump| -> Result<f64> {
            let rise = value_at(bump(steps.parameter))? - value_at(bump(-steps.parameter))?;
            Ok(0.5 * rise / steps.parameter)
        };
        let (value, h) = (value_at(Bump::default())?, steps.log_spot);
        let change = |count: f64| value_at(Bump::of_log_spot(count * h)).map(|own| own - value);
        let [up, down, far_up, far_down] =
            [change(1.0)?, change(-1.0)?, change(2.0)?, change(-2.0)?];
        let first = (8.0 * (up - down) - (far_up - far_down)) / (12.0 * h);
        let second = (16.0 * (up + down) - (far_up + far_down)) / (12.0 * h * h);
        Ok(Derivatives {
            value,
            cash_delta: first,
            cash_gamma: second - first,
            by_rate: slope(Bump::of_rate)?,
            by_intensity: slope(Bump::of_intensity)?,
            by_volatility: slope(Bump::of_volatility)?,
        })
    }

    fn outputs(&self, derivatives: &Derivatives<f64>) -> Result<Vec<f64>> {
        Ok(derivatives.outputs().to_vec())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        derivatives::governing_error(outputs)
    }

    fn rounding_error(&self, value: f64) -> f64 {
        self.0.rounding_error(value)
    }
}
