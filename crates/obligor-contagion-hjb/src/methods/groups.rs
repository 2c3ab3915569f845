//! Solves each of a model's [groups](crate::group), and adds their excess returns and errors.

use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Estimate, Monitor, Result, Solution, StopReason};
use rayon::prelude::*;

use super::{Answer, Problem, ill_posed, refusal, solve_group, spectral};
use crate::group::Group;
use crate::market::Market;
use crate::method::{Resolution, Scheme};
use crate::results::GroupStrategy;
use crate::{Boundary, Investor, MOST_LIVING, Model, Reading, Settings, Strategy};

/// Default tolerances as a share of |γQ|, by the number of axes. The last holds for more too.
const TOLERANCES: [f64; MOST_LIVING + 1] = [1e-6, 1e-6, 1e-6, 1e-5, 1e-4];
/// Each group has the whole work limit, but all together have no more than so many times that.
const MOST_WORK_LIMITS: f64 = 10.0;
/// The part of the tolerance that is shared out. The rest allows for the error in |γQ|, which comes
/// from coarse solves.
const SHARED_TOLERANCE: f64 = 0.9;
/// A warning about groups names so many firms.
const MOST_NAMED: usize = 6;

fn default_share(axes: usize) -> f64 {
    TOLERANCES[axes.min(MOST_LIVING)]
}

/// One group before its solve.
struct Part {
    market: Market,
    region: Vec<RangeInclusive<f64>>,
    /// The excess return, from the coarsest solve.
    rough_return: f64,
}

/// One group after it.
struct Solved {
    /// Its estimate is the value's, with the largest error at any starting point.
    solution: Solution<Answer>,
    today: Reading,
    /// The excess return at the starting point where |γQ| is largest, with the largest error at any.
    worst_return: Estimate,
}

pub(crate) fn solve(
    model: &Model,
    investor: &Investor,
    region: &[RangeInclusive<f64>],
    settings: &Settings,
) -> Result<Solution<Strategy>> {
    let scheme = settings.method().0;
    let groups = match scheme {
        // The paper freezes the edges of the whole grid, which no group's own grid has.
        Scheme::CrankNicolson(Resolution { boundary: Boundary::Frozen, .. }) => {
            vec![model.as_one_group()]
        }
        _ => model.groups(),
    };
    groups.iter().try_for_each(refusal::check_axes)?;
    let adaptive_share = default_share(groups.iter().map(|own| own.model.firms.len()).sum());
    let share = match scheme {
        Scheme::CrankNicolson(_) => FIXED_TOLERANCE,
        Scheme::Adaptive | Scheme::ClosedForm => adaptive_share,
    };
    // Tolerances are relative to |γQ|, which takes a first, coarse solve to find.
    let unscaled = Budget { tolerance: adaptive_share, ..Budget::new(settings, 1.0, share)? };
    let part = |group: Group| Part::new(group, investor, region, unscaled);
    let parts = in_order(groups.into_par_iter().map(part).collect())?;
    let whole = Whole { model, investor, scheme, adaptive_share };
    let size = whole.size(parts.iter().map(|part| part.rough_return).sum())?;
    let budget = Budget::new(settings, size, share)?;

    let mut solved = whole.solve(&parts, budget)?;
    let (size, error) = whole.size_and_error(&solved)?;
    let all_converged = solved.iter().all(|own| own.solution.converged());
    if solved.len() > 1 && all_converged && error > budget.tolerance {
        solved = whole.solve(&parts, Budget { size, ..budget })?;
    }
    whole.finish(parts, solved, budget.tolerance, settings)
}

/// The first error in the groups' order, whichever thread met one first.
fn in_order<T>(results: Vec<Result<T>>) -> Result<Vec<T>> {
    results.into_iter().collect()
}

impl Part {
    fn new(
        group: Group,
        investor: &Investor,
        region: &[RangeInclusive<f64>],
        budget: Budget,
    ) -> Result<Self> {
        let region: Vec<_> = group.place.firms.iter().map(|&firm| region[firm].clone()).collect();
        let market = Market::new(group, investor.horizon).with_regimes(investor, &region);
        market.check()?;
        ill_posed::check(&market, investor)?;
        let problem = Problem { market: &market, investor, region: &region, budget };
        Ok(Self { rough_return: spectral::rough_return(&problem)?, market, region })
    }

    /// Its claim on the tolerance. A group of more axes gains accuracy more dearly.
    fn weight(&self) -> f64 {
        default_share(self.market.model.firms.len())
    }
}

/// What the groups share.
struct Whole<'a> {
    model: &'a Model,
    investor: &'a Investor,
    scheme: Scheme,
    adaptive_share: f64,
}

impl Whole<'_> {
    fn bank_return(&self) -> f64 {
        self.model.rate * self.investor.horizon
    }

    /// |γQ| at an excess return.
    fn size(&self, excess_return: f64) -> Result<f64> {
        let size = self.investor.marginal(self.bank_return() + excess_return);
        if (1e-250..1e250).contains(&size) { Ok(size) } else { Err(ill_posed::overflow()) }
    }

    /// Solves each group within its share of the whole `budget`.
    fn solve(&self, parts: &[Part], budget: Budget) -> Result<Vec<Solved>> {
        let weights: f64 = parts.iter().map(Part::weight).sum();
        let effort = budget.effort * (MOST_WORK_LIMITS / parts.len() as f64).min(1.0);
        let solve = |part: &Part| {
            if parts.len() == 1 {
                return self.solve_part(part, budget);
            }
            let size = self.size(part.rough_return)?;
            let share = SHARED_TOLERANCE * part.weight() / weights;
            let tolerance = share * size * budget.tolerance / budget.size;
            self.solve_part(part, Budget { tolerance, size, effort, ..budget })
        };
        in_order(parts.par_iter().with_max_len(1).map(solve).collect())
    }

    fn solve_part(&self, part: &Part, budget: Budget) -> Result<Solved> {
        let Self { investor, scheme, adaptive_share, .. } = *self;
        let problem = Problem { market: &part.market, investor, region: &part.region, budget };
        let (answer, today) = solve_group(&problem, scheme, adaptive_share)?;
        let at_points = || answer.outputs.chunks(problem.outputs_per_point());
        let value = Estimate::worst_of(answer.outputs[0], at_points().map(|own| &own[0]));
        let returns: Vec<Estimate> =
            at_points().map(|own| Reading::excess_return(own[1], self.bank_return())).collect();
        let exponent = |own: &Estimate| investor.exponent * own.value();
        let largest = returns.iter().max_by(|a, b| exponent(a).total_cmp(&exponent(b)));
        Ok(Solved {
            worst_return: Estimate::worst_of(
                *largest.expect("today is a starting point"),
                &returns,
            ),
            solution: Solution::new(value, budget.tolerance, answer.diagnostics.clone(), answer)?,
            today,
        })
    }

    /// The largest |γQ| and the largest error of Q at any starting point.
    fn size_and_error(&self, solved: &[Solved]) -> Result<(f64, f64)> {
        let sum = solved.iter().fold(Estimate::default(), |sum, own| sum + own.worst_return);
        let log_wealth = Estimate::new(self.bank_return(), 0.0) + sum;
        Ok((self.size(sum.value())?, self.investor.utility_of(log_wealth).error()))
    }

    fn finish(
        &self,
        parts: Vec<Part>,
        solved: Vec<Solved>,
        tolerance: f64,
        settings: &Settings,
    ) -> Result<Solution<Strategy>> {
        let readings =
            parts.iter().zip(&solved).map(|(part, own)| (&part.market.place, &own.today));
        let today = Reading::of_groups(self.model, self.investor, 0.0, readings);
        if !today.is_finite() {
            return Err(ill_posed::overflow());
        }
        let (value, diagnostics) = match &solved[..] {
            [only] => (only.solution.estimate(), only.solution.diagnostics.clone()),
            _ => {
                let error = self.size_and_error(&solved)?.1;
                (Estimate::new(today.value().value(), error), diagnostics(&parts, &solved))
            }
        };
        let group = |(part, own): (Part, Solved)| GroupStrategy {
            market: part.market,
            solved: Arc::clone(&own.solution.solved),
            comparisons: own.solution.comparisons.clone(),
            readable_regimes: own.solution.readable_regimes,
        };
        let strategy = Strategy {
            model: Arc::new(self.model.clone()),
            investor: *self.investor,
            settings: settings.clone().with_monitor(Monitor::default()),
            today,
            groups: parts.into_iter().zip(solved).map(group).collect(),
        };
        Solution::new(value, tolerance, diagnostics, strategy)
    }
}

/// The groups' work and warnings together. The reason for a miss is that of the largest error.
fn diagnostics(parts: &[Part], solved: &[Solved]) -> Diagnostics {
    let missed = solved.iter().filter(|own| !own.solution.converged());
    let worst = missed.max_by(|a, b| a.worst_return.error().total_cmp(&b.worst_return.error()));
    let mut diagnostics = Diagnostics::new(solved[0].solution.method())
        .with_stop_reason(worst.map_or(StopReason::ToleranceMet, |own| own.solution.stop_reason()))
        .with_count("groups", solved.len());
    let mut counts: Vec<(&'static str, usize)> = Vec::new();
    for &(name, count) in solved.iter().flat_map(|own| own.solution.work()) {
        match counts.iter_mut().find(|own| own.0 == name) {
            Some((_, most)) if name.starts_with("nodes") || name == "steps" => {
                *most = count.max(*most)
            }
            Some((_, sum)) => *sum += count,
            None => counts.push((name, count)),
        }
    }
    for (name, count) in counts {
        diagnostics = diagnostics.with_count(name, count);
    }
    warnings(parts, solved).into_iter().for_each(|warning| diagnostics.warn(warning));
    diagnostics
}

/// Each warning once, after the firms of the groups that gave it.
fn warnings(parts: &[Part], solved: &[Solved]) -> Vec<String> {
    let mut all: Vec<(&String, Vec<usize>)> = Vec::new();
    for (part, Solved { solution, .. }) in parts.iter().zip(solved) {
        // A miss adds a last warning, but only the whole tolerance counts.
        let own = solution.warnings().len() - usize::from(!solution.converged());
        for text in &solution.warnings()[..own] {
            match all.iter_mut().find(|known| known.0 == text) {
                Some((_, firms)) => firms.extend(&part.market.place.firms),
                None => all.push((text, part.market.place.firms.clone())),
            }
        }
    }
    let with_firms = |(text, firms): (&String, Vec<usize>)| {
        if text.starts_with("firms[") {
            return text.clone();
        }
        let named: Vec<_> =
            firms.iter().take(MOST_NAMED).map(|own| format!("firms[{own}]")).collect();
        let more = if firms.len() > MOST_NAMED { " and others" } else { "" };
        format!("{}{more}: {text}", named.join(", "))
    };
    all.into_iter().map(with_firms).collect()
}
