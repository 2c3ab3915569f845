//! The derivatives of legs and European options, by differences of forward sweeps on one grid.
//!
//! They are central, except along directions. Those need a sweep for each of many factors, so they
//! are one-sided, and each sweep starts where its factor does.

use std::cell::RefCell;
use std::rc::Rc;

use obligor_core::internal::Budget;
use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::{Converged, Convergence, Cost, Discretisation, converge, work};

use super::sweep::Density;
use super::{Problem, Resolution, derivatives};
use crate::differentiation::{
    Bump, DERIVATIVES, Derivatives, Differentiation, Factor, PricingEquation, RateDerivatives, Span,
};
use crate::request::{Answer, Request};

/// The bumps at the coarsest level: of ln S, times 1 + |β|; of today's rate; of any other factor.
const LOG_SPOT_STEP: f64 = 0.012;
const INITIAL_RATE_STEP: f64 = 5e-4;
const PARAMETER_STEP: f64 = 1e-4;
/// That of a one-sided difference. It changes side with each level in time, which shows its error.
const ONE_SIDED_STEP: f64 = 1e-6;
/// In a mixed difference, which is of lower order, the bump of ln S is this share of its usual one.
const MIXED_SHARE: f64 = 0.1;
/// The bump of ln S is at most this share of the spread that smooths an option's kink, unless that
/// is below the least spread.
const SHARE_OF_SPREAD: f64 = 0.08;
const LEAST_SPREAD: f64 = 1e-3;
/// What one level in time divides the error of the differences by, so that its changes show it.
const DIFFERENCE_CONTRACTION: f64 = 2.5;
/// Five for the share's price, two for the rate and b together, two for σ, four for today's rate.
const SWEEPS: f64 = 13.0;
/// The work allowed for derivatives and for changes, as multiples of the price's.
const WORK_OVER_PRICE: f64 = 15.0;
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
    let mut outputs = parallel.gathered_derivatives(prices.outputs(), &refined);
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
    log_spot: f64,
    initial_rate: f64,
    /// That of ln S beside one of today's rate, for their mixed derivative.
    mixed_log_spot: f64,
    parameter: f64,
    /// With its sign.
    one_sided: f64,
}

impl Steps {
    /// What a rounding error of `in_value` in each sweep becomes.
    fn rounding(self, in_value: f64, equation: &PricingEquation) -> Derivatives<f64> {
        let in_parameter = in_value / self.parameter;
        let own = Derivatives {
            value: in_value,
            cash_delta: 1.5 * in_value / self.log_spot,
            cash_gamma: 6.0 * in_value / self.log_spot.powi(2),
            by_rate: in_parameter,
            by_intensity: in_parameter,
            by_volatility: in_parameter,
            by_recovery: in_parameter,
            by_time: 0.0,
        };
        let in_rate = RateDerivatives {
            slope: in_value / self.initial_rate,
            curvature: 4.0 * in_value / self.initial_rate.powi(2),
            mixed: (4.0 * in_value / self.mixed_log_spot + own.cash_gamma * self.mixed_log_spot)
                / self.initial_rate,
        };
        Derivatives { by_time: equation.by_time_error(own, in_rate), ..own }
    }
}

impl Differenced<'_> {
    fn converge(&self, deserved_work: f64) -> Result<Converged<Vec<f64>, 3>> {
        let Budget { tolerance, effort, .. } = self.problem.budget;
        converge(self, tolerance, derivatives::work_limit(deserved_work, effort) / work::limit(1.0))
    }

    /// The differences in ln S alone are of fourth order, and the others of second.
    fn steps(&self, [_, _, time]: [usize; 3]) -> Steps {
        let error = DIFFERENCE_CONTRACTION.powi(-(time as i32));
        let smooth = LOG_SPOT_STEP / (1.0 - self.problem.request.model.equity.elasticity);
        let spread =
            self.problem.to_first_option.as_ref().map(|own| own.spread().max(LEAST_SPREAD));
        let log_spot = spread.map_or(smooth, |own| smooth.min(SHARE_OF_SPREAD * own));
        Steps {
            log_spot: log_spot * error.powf(0.25),
            mixed_log_spot: MIXED_SHARE * log_spot * error.sqrt(),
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
    ) -> Vec<Vec<Estimate>> {
        let equation = PricingEquation::today(self.problem.request.model);
        let gathered = |(&price, own): (&Estimate, &[Estimate])| {
            let in_value = self.rounding_error(price.value());
            let rounding = self.steps(refined.levels()).rounding(in_value, &equation);
            derivatives::gathered(price, own, rounding)
        };
        prices.iter().zip(refined.outputs().chunks(DERIVATIVES)).map(gathered).collect()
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
        let (problem, resolution) = (self.problem, self.problem.resolution(levels)?);
        let starts: Vec<f64> = self.wanted.factors.iter().map(|own| own.start()).collect();
        let unbumped = Rc::new(Density::new(problem, &problem.frame, &resolution, &starts)?);
        let grid = FrozenGrid {
            problem,
            wanted: self.wanted,
            resolution,
            steps: self.steps(levels),
            densities: RefCell::new(vec![(Bump::default(), unbumped)]),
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

/// One resolution, on which every bumped model is solved.
struct FrozenGrid<'a> {
    problem: &'a Problem<'a>,
    wanted: Differentiation<'a>,
    resolution: Resolution,
    steps: Steps,
    /// By the bump of σ, which is all that a forward sweep feels. The first has none.
    densities: RefCell<Vec<(Bump, Rc<Density>)>>,
}

impl FrozenGrid<'_> {
    fn density(&self, bump: Bump) -> Result<Rc<Density>> {
        let frame = &self.problem.frame;
        let bump = frame.bump_of_volatility(bump);
        if let Some((_, density)) = self.densities.borrow().iter().find(|own| own.0 == bump) {
            return Ok(density.clone());
        }
        let (unbumped, start) = (self.densities.borrow()[0].1.clone(), bump.span.start);
        let density =
            unbumped.branch(self.problem, &frame.bumped(bump), &self.resolution, start)?;
        let density = Rc::new(density);
        self.densities.borrow_mut().push((bump, density.clone()));
        Ok(density)
    }

    /// The value of each leg or option after a `bump`.
    fn values(&self, bump: Bump) -> Result<Vec<f64>> {
        let (frame, (legs, options)) =
            (self.problem.frame.bumped(bump), (self.wanted.claims_after)(bump)?);
        self.density(bump)?.values(self.problem, &frame, &self.resolution, &legs, &options)
    }

    /// The odd and the even part of each value's change from its `base`, for a bump of either sign.
    fn differences(&self, base: &[f64], bump: impl Fn(f64) -> Bump) -> Result<Vec<Difference>> {
        let (ups, downs) = (self.values(bump(1.0))?, self.values(bump(-1.0))?);
        let difference = |((up, down), base): ((f64, f64), &f64)| Difference {
            odd: 0.5 * (up - down),
            even: 0.5 * ((up - base) + (down - base)),
        };
        Ok(ups.into_iter().zip(downs).zip(base).map(difference).collect())
    }

    fn slopes(&self, base: &[f64], factor: Factor) -> Result<Vec<f64>> {
        let step = self.steps.parameter;
        let differences = self.differences(base, |side| factor.bump(side * step))?;
        Ok(differences.iter().map(|own| own.odd / step).collect())
    }

    fn changes(&self) -> Result<Vec<f64>> {
        let values = self.values(Bump::default())?;
        let step = self.steps.one_sided;
        let bumped = self.wanted.factors.iter().map(|factor| self.values(factor.bump(step)));
        let bumped = &bumped.collect::<Result<Vec<_>>>()?;
        let outputs = |(item, value): (usize, f64)| {
            let slope = move |factor: usize| (bumped[factor][item] - value) / step;
            [value].into_iter().chain(self.wanted.changes(slope))
        };
        Ok(values.into_iter().enumerate().flat_map(outputs).collect())
    }

    fn derivatives(&self, at_default: &[f64]) -> Result<Vec<f64>> {
        let equation = PricingEquation::today(self.problem.request.model);
        let (values, h) = (self.values(Bump::default())?, self.steps.log_spot);
        let near = self.differences(&values, |side| Factor::LogSpot.bump(side * h))?;
        let far = self.differences(&values, |side| Factor::LogSpot.bump(2.0 * side * h))?;
        let by_rate = self.slopes(&values, Factor::Rate(Span::ALWAYS))?;
        let by_intensity = self.slopes(&values, Factor::Intensity(Span::ALWAYS))?;
        let by_volatility = self.slopes(&values, Factor::Volatility(Span::ALWAYS))?;
        let by_recovery = self.slopes(&values, Factor::Recovery)?;
        let second =
            |(near, far): (&Difference, &Difference)| (16.0 * near.even - far.even) / (6.0 * h * h);
        let in_log_spot: Vec<f64> = near.iter().zip(&far).map(second).collect();
        let in_rate = self.rate_derivatives(&values, &in_log_spot, &equation)?;
        let outputs = |item: usize| {
            let first = (8.0 * near[item].odd - far[item].odd) / (6.0 * h);
            let own = Derivatives {
                value: values[item],
                cash_delta: first,
                cash_gamma: in_log_spot[item] - first,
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

    /// Those that the `equation` needs, given each value's second derivative `in_log_spot`.
    fn rate_derivatives(
        &self,
        values: &[f64],
        in_log_spot: &[f64],
        equation: &PricingEquation,
    ) -> Result<Vec<RateDerivatives>> {
        let mut all = vec![RateDerivatives::default(); values.len()];
        if equation.in_rate.slope == 0.0 && equation.in_rate.curvature == 0.0 {
            return Ok(all);
        }
        let (h, k) = (self.steps.mixed_log_spot, self.steps.initial_rate);
        let in_rate = self.differences(values, |side| Factor::InitialRate.bump(side * k))?;
        for (own, difference) in all.iter_mut().zip(&in_rate) {
            (own.slope, own.curvature) = (difference.odd / k, 2.0 * difference.even / (k * k));
        }
        if equation.in_rate.mixed != 0.0 {
            let both =
                |side: f64| Bump { log_spot: side * h, ..Factor::InitialRate.bump(side * k) };
            for (item, diagonal) in self.differences(values, both)?.iter().enumerate() {
                all[item].mixed =
                    (diagonal.even - 0.5 * h * h * in_log_spot[item] - in_rate[item].even)
                        / (h * k);
            }
        }
        Ok(all)
    }
}

/// Half the difference of the changes for a bump up and a bump down, and half their sum.
struct Difference {
    odd: f64,
    even: f64,
}
