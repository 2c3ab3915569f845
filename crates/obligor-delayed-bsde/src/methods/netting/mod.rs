//! A netting set by least-squares Monte Carlo: many assets, many payment dates, and any agreement.
//!
//! **Equation.** That of [`simulation`](super::simulation), with the driver of [`crate::driver`]. V
//! excludes a payment once it is made.
//!
//! **Scheme.** The clean value is the control variate. The driver at that value is integrated along
//! each path, and [`crate::regression`] fits the rest on a few [`features`] and [`directions`]. So the
//! cost is linear in the assets and in the legs, unless the correlation is a full matrix.
//!
//! **Order.** Second in the step while few legs mature between nodes; first is assumed.
//!
//! **Source.** Cordoni and Di Persio (2016) have one asset and one maturity.

mod allocation;
mod approximations;
mod directions;
mod equation;
mod features;
mod hedge_gains;
mod integral;
mod lattice;
mod legs;
mod market;
mod pieces;
mod random_times;
mod sampled;
mod set;
mod simulation;

use obligor_core::{Estimate, Result, StopReason};

pub(crate) use self::allocation::leg_shares;
use self::equation::Netting;
use self::set::{HedgeSlopes, Set};
use super::simulation::{
    ADJUSTMENT_PATHS, EXPOSURE_PATHS, EXTRAS_STEPS, allowances, default_tolerance, remainder,
    settings_for_extras,
};
use super::{Answer, Extras, Request};
use crate::driver::{HEDGE, PARTS};
use crate::regression::{
    self, FitCheck, Fitting, Job, MOST_STOPS, Outcome, Sampled, Schedule, Slopes, StepOrder, Times,
};
use crate::{CloseOut, Delay};

/// Up to so many payment dates have stops, on them and after each lag. Of more, so many of the largest
/// have a stop on them.
const FEW_DATES: usize = 8;
const LARGEST_DATES: usize = 12;
/// The steps times the paths of a simulation that is run only for exposures.
const EXPOSURE_POINTS: usize = 2_400_000;

pub(super) fn solve(request: &Request, extras: &Extras) -> Result<Answer> {
    let (set, no_delay) = (Set::new(request), Delay::default());
    let mut job = job(&set, extras, &no_delay)?;
    job.sampled = sample(&[&set], &set, &job)?;
    let mut outcome = regression::solve(&job, |times, _| Netting::new(&set, times))?;
    allowances::widen(request, extras.times, outcome.picard_remainder, &mut outcome);
    let (value, slopes) = set.today();
    let slopes = add_excess(&set, slopes, &outcome.gradient);
    let answer = answer(&[&set], value, outcome, &job);
    Ok(Answer { slope: slopes[0], other_slopes: slopes[1..].to_vec(), ..answer })
}

/// The adjustments and exposures of a set whose value another method has found.
pub(super) fn solve_for_extras(request: &Request, extras: &Extras) -> Result<Answer> {
    let paths = exposure_paths(&schedule(request, extras));
    let settings = settings_for_extras(request.settings, extras, paths)?;
    let settings = settings.with_effort(request.effort()?);
    solve(&Request::new(request.model, request.claim, &settings)?, extras)
}

fn exposure_paths(schedule: &Schedule) -> usize {
    (EXPOSURE_POINTS / schedule.grid(EXTRAS_STEPS).steps()).clamp(ADJUSTMENT_PATHS, EXPOSURE_PATHS)
}

/// The value and the parts of a set `with` some `new` trades less those `without`, on common paths. All
/// three have the same dates.
pub(super) fn change([with, without, new]: [&Request; 3]) -> Result<Answer> {
    let ([own, other], extras, no_delay) =
        ([with, without].map(Set::new), Extras::default(), Delay::default());
    let mut job = job(&own, &extras, &no_delay)?;
    job.sampled = sample(&[&own, &other], &Set::new(new), &job)?;
    let on = |set| move |times: &Times, _| Netting::new(set, times);
    let mut outcome = regression::solve_change(&job, &on(&own), Some(&on(&other)))?;
    allowances::widen(with, &[], outcome.picard_remainder, &mut outcome);
    Ok(answer(&[&own, &other], own.today().0 + other.today().0 * -1.0, outcome, &job))
}

/// What can be sampled of one set, or of the change between two `sets`, whose own legs are `changed`.
fn sample(sets: &[&Set], changed: &Set, job: &Job) -> Result<Option<Sampled>> {
    let request @ Request { model, .. } = sets[0].request();
    // The steps do not stop for each of so many.
    let has_many_spikes = model.collateral.is_delayed() && request.early_dates().len() > FEW_DATES;
    // The regression is then left only what funds the adjustments, and quasi-random points do the rest.
    let is_mostly_clean =
        model.close_out == CloseOut::RiskFree && model.assets.len() <= lattice::MOST_ASSETS;
    if !changed.is_exact() {
        sampled::clean_excess(changed, job.tolerance, job.rare_payoff)
    } else if !sets.iter().all(|own| own.is_exact()) {
        Ok(Some(Sampled::default()))
    } else if is_mostly_clean {
        let least_paths =
            if job.exposure_times.is_empty() { 0 } else { exposure_paths(&job.schedule) };
        Ok(sampled::clean_parts(sets, job.tolerance)?.map(|own| Sampled { least_paths, ..own }))
    } else if has_many_spikes {
        sampled::clean_parts(sets, job.tolerance)
    } else {
        Ok(None)
    }
}

fn schedule(request: &Request, extras: &Extras) -> Schedule {
    let (mut breaks, delay) = (request.breaks(), &request.model.collateral.delay);
    match request.early_dates() {
        few if few.len() <= FEW_DATES => breaks.of_cash_flows.extend(few),
        _ => breaks.of_payments = request.largest_payments(LARGEST_DATES),
    }
    Schedule::new(request.claim.maturity, delay, &breaks, MOST_STOPS)
        .with_exposures(extras.times, delay)
}

/// Under a risk-free close-out the collateral follows the clean value, so the excess has `no_delay`.
fn job<'a>(set: &Set<'a>, extras: &Extras<'a>, no_delay: &'a Delay) -> Result<Job<'a>> {
    let request @ Request { model, claim, driver, settings, .. } = set.request();
    let (assets, reads_slopes) =
        (model.assets.len() as f64, set.hedge_slopes == HedgeSlopes::Regressed);
    Ok(Job {
        horizon: claim.maturity,
        delay: if model.close_out == CloseOut::RiskFree {
            no_delay
        } else {
            &model.collateral.delay
        },
        schedule: schedule(request, extras),
        exposure_times: extras.times,
        quantile_level: extras.level,
        tolerance: request.tolerance(default_tolerance(request, set.is_exact()))?,
        lipschitz_constant: driver.usual_lipschitz_constants(claim.maturity).in_value,
        order: if allowances::volatility_jumps(request) {
            StepOrder::Half
        } else {
            StepOrder::First
        },
        fitting: Fitting {
            is_rough: set.is_rough(),
            check: FitCheck::Foresight,
            reads_slopes,
            omits_history: true,
            slopes: if reads_slopes { Slopes::Completed } else { Slopes::AsRegressed },
            ..Fitting::default()
        },
        rare_payoff: if set.is_rough() { allowances::rare_payoff(request) } else { 0.0 },
        sampled: None,
        nanoseconds_per_step: 80.0 * assets
            + set.legs.iter().map(|leg| leg.nanoseconds()).sum::<f64>(),
        settings,
    })
}

/// The `outcome` of one set, or of the change between two `sets`, added to the formulas' `value`.
fn answer(sets: &[&Set], value: Estimate, outcome: Outcome, job: &Job) -> Answer {
    let Outcome { mut parts, mut diagnostics, mut stop_reason, .. } = outcome;
    let neglected = Estimate::new(0.0, sets.iter().map(|own| neglected_financing(own)).sum());
    if neglected.error() > 0.1 * job.tolerance {
        diagnostics.warn(
            "hedge_financing: its spread could not be applied to all of the hedge, since some mix of \
             the assets has too little noise or a leg has no control variate; the estimate is widened",
        );
        stop_reason = StopReason::Allowance;
    }
    let hedge_part = &mut parts[sets[0].request().driver.hedge_part()];
    *hedge_part = *hedge_part + neglected;
    let mut all = [value; 1 + PARTS];
    all[1..].copy_from_slice(&parts);
    if !sets.iter().all(|own| own.is_exact()) {
        // The formulas are not the clean value, which is also what the adjustments leave.
        let left = remainder(value + outcome.value + neglected, &parts);
        let sampled = job.sampled.map(|own| value + own.total);
        all[0] = sampled.filter(|own| own.error() < left.error()).unwrap_or(left);
    }
    let answer = Answer::new(
        [value + outcome.value + neglected, Estimate::default()],
        job.tolerance,
        diagnostics,
        stop_reason,
    );
    Answer {
        parts: Some(all),
        exposures: outcome.exposures,
        mean_exposure: outcome.mean_exposure,
        picard: Some(outcome.picard),
        ..answer
    }
}

/// A bound on the excess's slope in each asset's ln S: the adjustments' share of the notional, and all
/// that of the legs with no exact formula.
fn slope_bounds(set: &Set) -> Vec<f64> {
    let (request, maturity) = (set.request(), set.request().claim.maturity);
    let lipschitz = request.lipschitz_constants();
    let share =
        ((lipschitz.in_value + lipschitz.in_hedge * set.hedge_ratio().abs()) * maturity).exp_m1();
    let (all, approximate) = (set.gross(|_| true), set.gross(|leg| !leg.is_exact));
    // A rate that depends on the assets passes every leg's adjustments on to each of them.
    let of_rates = if request.driver.reads_assets() { all.iter().sum() } else { 0.0 };
    // A formula has no notional. It may change by its whole size as any asset moves by a tenth.
    let has_formula =
        set.is_rough() || request.model.assets.iter().any(|own| own.volatility.needs_path());
    let of_formulas = if has_formula { 10.0 * request.size() } else { 0.0 };
    all.iter()
        .zip(approximate)
        .map(|(all, approximate)| share * (all + of_rates) + approximate + of_formulas)
        .collect()
}

/// A bound on what the hedge's financing would add through slopes that are not regressed, or through
/// separate repos whose signs no control variate gives.
fn neglected_financing(set: &Set) -> f64 {
    let Request { driver, claim, .. } = set.request();
    let [short, long] = &driver.spreads[HEDGE];
    let (spread, slopes) = match set.hedge_slopes {
        HedgeSlopes::Neglected => (set.request().lipschitz_constants().in_hedge, slope_bounds(set)),
        HedgeSlopes::Regressed if set.has_separate_repos => {
            let spread = short.zip_with(long, |short, long| short - long).largest(claim.maturity);
            (spread, set.gross(|leg| !leg.has_valuation()))
        }
        _ => return 0.0,
    };
    set.hedge_ratio().abs() * spread * claim.maturity * slopes.iter().sum::<f64>()
}

/// The formulas' `slopes` plus those of the excess, or plus their bound where that is tighter than the
/// regressed `gradient` or there is none.
fn add_excess(set: &Set, slopes: Vec<Estimate>, gradient: &[Estimate]) -> Vec<Estimate> {
    let Request { model, claim, driver, .. } = set.request();
    // A move today is missing from the collateral for one window, which a longer first step blurs.
    let window = if model.collateral.is_delayed() {
        model.collateral.delay.window.min(claim.maturity)
    } else {
        0.0
    };
    let memory = driver.usual_lipschitz_constants(claim.maturity).in_value * window;
    let whole = |(asset, (slope, bound)): (usize, (Estimate, f64))| {
        let regressed =
            gradient.get(asset).map(|&own| own + Estimate::new(0.0, memory * slope.value().abs()));
        slope + regressed.filter(|own| own.error() < bound).unwrap_or(Estimate::new(0.0, bound))
    };
    slopes.into_iter().zip(slope_bounds(set)).enumerate().map(whole).collect()
}
