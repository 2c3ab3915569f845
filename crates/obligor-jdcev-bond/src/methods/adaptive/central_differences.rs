//! The derivatives of legs and European options, from forward sweeps on one grid.
//!
//! Those in ln S have sweeps of their own, and the others are central differences. Directions need a
//! sweep for each of many factors, so those differences are one-sided, and each sweep starts where
//! its factor does.

use std::cell::RefCell;
use std::rc::Rc;

use obligor_core::internal::Budget;
use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::{Converged, Convergence, Cost, Discretisation, converge, work};

use super::sweep::{Density, Order};
use super::{Problem, Resolution, derivatives};
use crate::differentiation::{
    Bump, DERIVATIVES, Derivatives, Differentiation, Factor, PricingEquation, RateDerivatives, Span,
};
use crate::request::{Answer, Request};

/// The bumps at the coarsest level: of today's rate, and of any other factor.
const INITIAL_RATE_STEP: f64 = 5e-4;
const PARAMETER_STEP: f64 = 1e-4;
/// That of a one-sided difference. It changes side with each level in time, which shows its error.
const ONE_SIDED_STEP: f64 = 1e-6;
/// What one level in time divides the error of the differences by, so that its changes show it.
const DIFFERENCE_CONTRACTION: f64 = 2.5;
/// Three for the share's price, two for the rate and b together, two for σ, four for today's rate.
const SWEEPS: f64 = 11.0;
/// The work allowed for derivatives and for changes, as multiples of the price's.
const WORK_OVER_PRICE: f64 = 13.0;
const CHANGES_OVER_PRICE: f64 = 5.0;
/// With no price, it is that of so many solves at the first levels. The first round takes about 5.
const FIRST_SOLVES: f64 = 12.0;
/// About the time to value a leg, for each of its dates.
const NANOSECONDS_PER_DATE: f64 = 500.0;

pub(crate) fn solve(request: &Request, wanted: Differentiation, budget: Budget) -> Result<Answer> {
    let problem = &Problem::new(request, budget);
    let changes = Differenced { problem, wanted, part: Part::Changes };
    let Some(at_default) = wanted.at_default else {
        let refined = changes.converge(FIRST_SOLVES * changes.work([2; 3]))?;
        let outputs = changes.gathered_changes(&refined).concat();
        let diagnostics = problem.diagnostics(&refined)?;
        return Ok(Answer { outputs, standard_errors: None, diagnostics });
    };
    let prices = converge(problem, budget.tolerance, budget.effort)?;
    let parallel = Differenced { part: Part::Derivatives { at_default }, ..changes };
    let refined = parallel.converge(WORK_OVER_PRICE * prices.work())?;
    let mut outputs = parallel.gathered_derivatives(prices.outputs(), &refined)?;
    if !wanted.directions.is_empty() {
        let refined = changes.converge(CHANGES_OVER_PRICE * prices.work())?;
        for (outputs, own) in outputs.iter_mut().zip(changes.gathered_changes(&refined)) {
            outputs.extend(&own[1..]);
        }
    }
    let diagnostics = problem.diagnostics(&prices)?;
    Ok(Answer { outputs: outputs.concat(), standard_errors: None, diagnostics })
}

/// What one refinement gives for each leg or option.
#[derive(Clone, Copy)]
enum Part<'a> {
    Derivatives {
        at_default: &'a [f64],
    },
    /// Its value, and its change along each direction.
    Changes,
}

#[derive(Clone, Copy)]
struct Differenced<'a> {
    problem: &'a Problem<'a>,
    wanted: Differentiation<'a>,
    part: Part<'a>,
}

#[derive(Clone, Copy)]
struct Steps {
    initial_rate: f64,
    parameter: f64,
    /// With its sign.
    one_sided: f64,
}

impl Steps {
    /// What a rounding error of `in_value` in each sweep becomes, on nodes of this `spacing`.
    fn rounding(self, in_value: f64, spacing: f64, equation: &PricingEquation) -> Derivatives<f64> {
        let in_parameter = in_value / self.parameter;
        let own = Derivatives {
            value: in_value,
            cash_delta: 2.0 * in_value / spacing,
            cash_gamma: 6.0 * in_value / spacing.powi(2),
            by_rate: in_parameter,
            by_intensity: in_parameter,
            by_volatility: in_parameter,
            by_recovery: in_parameter,
            by_time: 0.0,
        };
        let in_rate = RateDerivatives {
            slope: in_value / self.initial_rate,
            curvature: 4.0 * in_value / self.initial_rate.powi(2),
            mixed: own.cash_delta / self.initial_rate,
        };
        Derivatives { by_time: equation.by_time_error(own, in_rate), ..own }
    }
}

impl Differenced<'_> {
    fn converge(&self, deserved_work: f64) -> Result<Converged<Vec<f64>, 3>> {
        let Budget { tolerance, effort, .. } = self.problem.budget;
        converge(self, tolerance, derivatives::work_limit(deserved_work, effort) / work::limit(1.0))
    }

    fn steps(&self, [_, _, time]: [usize; 3]) -> Steps {
        let error = DIFFERENCE_CONTRACTION.powi(-(time as i32));
        Steps {
            initial_rate: INITIAL_RATE_STEP * error.sqrt(),
            parameter: PARAMETER_STEP * error.sqrt(),
            one_sided: ONE_SIDED_STEP * error.sqrt() * (-1.0_f64).powi(time as i32),
        }
    }

    fn work(&self, levels: [usize; 3]) -> f64 {
        let sweep = self.problem.work(levels);
        match self.part {
            Part::Derivatives { .. } => SWEEPS * sweep,
            Part::Changes => {
                let legs = self.problem.request.legs.iter();
                let dates: usize = legs.map(|leg| leg.dates().count()).sum();
                // On average, a factor's sweep starts halfway.
                let bumps = self.wanted.factors.len() + 2;
                bumps as f64 * (0.5 * sweep + NANOSECONDS_PER_DATE * dates as f64)
            }
        }
    }

    fn gathered_derivatives(
        &self,
        prices: &[Estimate],
        refined: &Converged<Vec<f64>, 3>,
    ) -> Result<Vec<Vec<Estimate>>> {
        let spacing = self.problem.resolution(refined.levels())?.domain.finest_spacing();
        let equation = PricingEquation::today(self.problem.request.model);
        let gathered = |(&price, own): (&Estimate, &[Estimate])| {
            let in_value = self.rounding_error(price.value());
            let rounding = self.steps(refined.levels()).rounding(in_value, spacing, &equation);
            derivatives::gathered(price, own, rounding)
        };
        Ok(prices.iter().zip(refined.outputs().chunks(DERIVATIVES)).map(gathered).collect())
    }

    fn gathered_changes(&self, refined: &Converged<Vec<f64>, 3>) -> Vec<Vec<Estimate>> {
        let gathered = |own: &[Estimate]| {
            let step = self.steps(refined.levels()).one_sided.abs();
            let rounding = 2.0 * self.rounding_error(own[0].value()) / step;
            [&own[..1], &derivatives::gathered_changes(&self.wanted, &own[1..], rounding)].concat()
        };
        refined.outputs().chunks(1 + self.wanted.directions.len()).map(gathered).collect()
    }
}

impl Discretisation<3> for Differenced<'_> {
    type Solution = Vec<f64>;

    fn convergence(&self, levels: [usize; 3]) -> [Convergence; 3] {
        self.problem.convergence(levels)
    }

    fn cost(&self, levels: [usize; 3]) -> Cost {
        Cost::nanoseconds(self.work(levels))
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Vec<f64>> {
        let grid = FrozenGrid {
            problem: self.problem,
            wanted: self.wanted,
            resolution: self.problem.resolution(levels)?,
            steps: self.steps(levels),
            densities: RefCell::default(),
        };
        match self.part {
            Part::Derivatives { at_default } => grid.derivatives(at_default),
            Part::Changes => grid.changes(),
        }
    }

    fn outputs(&self, outputs: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(outputs.clone())
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        match self.part {
            Part::Derivatives { .. } => derivatives::governing_error(outputs),
            Part::Changes => Estimate::worst_of(Estimate::default(), outputs).error(),
        }
    }

    fn rounding_error(&self, value: f64) -> f64 {
        self.problem.rounding_error(value)
    }

    fn refusal(&self) -> Option<Error> {
        let reason = "so many quotes would take minutes; fit to fewer";
        self.wanted.at_default.is_none().then(|| Error::breakdown("the quotes' slopes", reason))
    }
}

/// The order of a sweep, and the bump of σ, which is all that it feels of a bump.
type DensityKey = (Order, Bump);

/// One resolution, on which every bumped model is solved.
struct FrozenGrid<'a> {
    problem: &'a Problem<'a>,
    wanted: Differentiation<'a>,
    resolution: Resolution,
    steps: Steps,
    densities: RefCell<Vec<(DensityKey, Rc<Density>)>>,
}

impl FrozenGrid<'_> {
    fn density(&self, order: Order, bump: Bump) -> Result<Rc<Density>> {
        let (problem, resolution) = (self.problem, &self.resolution);
        let bump = problem.frame.bump_of_volatility(bump);
        if let Some((_, known)) = self.densities.borrow().iter().find(|own| own.0 == (order, bump))
        {
            return Ok(known.clone());
        }
        let frame = problem.frame.bumped(bump);
        let density = Rc::new(if bump == Bump::default() {
            let starts: Vec<f64> = self.wanted.factors.iter().map(|own| own.start()).collect();
            Density::new(problem, &frame, resolution, order, &starts)?
        } else {
            self.density(order, Bump::default())?.branch(
                problem,
                &frame,
                resolution,
                bump.span.start,
            )?
        });
        self.densities.borrow_mut().push(((order, bump), density.clone()));
        Ok(density)
    }

    /// The value of each leg or option after a `bump`, or its derivative in ln S of this `order`.
    fn values(&self, order: Order, bump: Bump) -> Result<Vec<f64>> {
        let Problem { frame, request, .. } = self.problem;
        let (legs, options) = (self.wanted.claims_after)(bump)?;
        let has_elasticity = request.model.share_matters() && request.model.equity.elasticity < 0.0;
        if order != Order::Value && options.is_empty() && !has_elasticity {
            return Ok(vec![0.0; legs.len()]);
        }
        let density = self.density(order, bump)?;
        density.values(self.problem, &frame.bumped(bump), &self.resolution, &legs, &options)
    }

    /// Those after a `step` of a `factor` up, and after one down.
    fn either_side(&self, order: Order, factor: Factor, step: f64) -> Result<Vec<(f64, f64)>> {
        let (ups, downs) =
            (self.values(order, factor.bump(step))?, self.values(order, factor.bump(-step))?);
        Ok(ups.into_iter().zip(downs).collect())
    }

    fn slopes(&self, order: Order, factor: Factor, step: f64) -> Result<Vec<f64>> {
        let pairs = self.either_side(order, factor, step)?;
        Ok(pairs.iter().map(|(up, down)| 0.5 * (up - down) / step).collect())
    }

    fn changes(&self) -> Result<Vec<f64>> {
        let values = self.values(Order::Value, Bump::default())?;
        let step = self.steps.one_sided;
        let bumped =
            self.wanted.factors.iter().map(|factor| self.values(Order::Value, factor.bump(step)));
        let bumped = &bumped.collect::<Result<Vec<_>>>()?;
        let outputs = |(item, value): (usize, f64)| {
            let slope = move |factor: usize| (bumped[factor][item] - value) / step;
            [value].into_iter().chain(self.wanted.changes(slope))
        };
        Ok(values.into_iter().enumerate().flat_map(outputs).collect())
    }

    fn derivatives(&self, at_default: &[f64]) -> Result<Vec<f64>> {
        let equation = PricingEquation::today(self.problem.request.model);
        let values = self.values(Order::Value, Bump::default())?;
        let first = self.values(Order::Slope, Bump::default())?;
        let second = self.values(Order::Curvature, Bump::default())?;
        let slopes = |factor| self.slopes(Order::Value, factor, self.steps.parameter);
        let by_rate = slopes(Factor::Rate(Span::ALWAYS))?;
        let by_intensity = slopes(Factor::Intensity(Span::ALWAYS))?;
        let by_volatility = slopes(Factor::Volatility(Span::ALWAYS))?;
        let by_recovery = slopes(Factor::Recovery)?;
        let in_rate = self.rate_derivatives(&values, &equation)?;
        let outputs = |item: usize| {
            let own = Derivatives {
                value: values[item],
                cash_delta: first[item],
                cash_gamma: second[item] - first[item],
                by_rate: by_rate[item],
                by_intensity: by_intensity[item],
                by_volatility: by_volatility[item],
                by_recovery: by_recovery[item],
                by_time: 0.0,
            };
            let by_time = equation.by_time(own, in_rate[item], at_default[item]);
            Derivatives { by_time, ..own }.outputs()
        };
        Ok((0..values.len()).flat_map(outputs).collect())
    }

    /// Those of the `values` that the `equation` needs.
    fn rate_derivatives(
        &self,
        values: &[f64],
        equation: &PricingEquation,
    ) -> Result<Vec<RateDerivatives>> {
        let mut all = vec![RateDerivatives::default(); values.len()];
        let step = self.steps.initial_rate;
        if equation.in_rate.slope != 0.0 || equation.in_rate.curvature != 0.0 {
            let pairs = self.either_side(Order::Value, Factor::InitialRate, step)?;
            for ((own, (up, down)), value) in all.iter_mut().zip(pairs).zip(values) {
                own.slope = 0.5 * (up - down) / step;
                own.curvature = ((up - value) + (down - value)) / (step * step);
            }
        }
        if equation.in_rate.mixed != 0.0 {
            let mixed = self.slopes(Order::Slope, Factor::InitialRate, step)?;
            all.iter_mut().zip(mixed).for_each(|(own, mixed)| own.mixed = mixed);
        }
        Ok(all)
    }
}
