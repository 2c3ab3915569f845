//! The pricing equation by least-squares Monte Carlo, with the best control variate to be had.
//!
//! With g the sum of the adjustments in [`crate::driver`] and V̄ the delayed value, the equation of
//! Cordoni and Di Persio (2016) is
//!
//! ```text
//! V(t) = Φ + ∫ₜᵀ (π − rV + g(V, V̄, H)) ds − ∫ₜᵀ Z dW
//! ```
//!
//! [`crate::regression`] solves it by the trapezoid rule and Picard iteration. The bias is of second
//! order in the step, or of first with a local volatility, a known past, steered paths, or breaks or
//! a delay where the hedge is financed at a spread.
//!
//! If only the delay rules out the PDE, the control variate is the value with no delay. Otherwise
//! it is the clean value by lognormal formulas, whose residuals are measured along the paths.

pub(super) mod allowances;
pub(super) mod equation;
mod regressors;

use obligor_core::internal::FIXED_TOLERANCE;
use obligor_core::{Estimate, Result, StopReason};
use obligor_grid::error_control::safety;

use self::equation::{ControlVariate, LEAST_VOLATILITY, Measure, Pricing, dividend_values};
use super::formulas::{LognormalLaw, is_exact};
use super::grid::{Fineness, Solved};
use super::{Answer, Extras, Request};
use crate::driver::PARTS;
use crate::hedge::Rule;
use crate::regression::{
    self, FitCheck, Fitting, Grid, Job, MOST_STOPS, Outcome, Schedule, Slopes, StepOrder,
};
use crate::{Delay, Method, Settings};

/// The default tolerance, as a share of the claim's size, with an exact formula or a grid as the
/// control variate.
const CONTROLLED_TOLERANCE: f64 = 1e-4;
/// The same with an approximate control variate, or none.
const UNCONTROLLED_TOLERANCE: f64 = 2e-3;
/// The share of the tolerance that the control variate's grid may take.
const GRID_SHARE: f64 = 0.05;
/// The resolution of a simulation that is run only for adjustments, or for exposures too.
pub(super) const EXTRAS_STEPS: usize = 24;
pub(super) const ADJUSTMENT_PATHS: usize = 16_384;
pub(super) const EXPOSURE_PATHS: usize = 100_000;

pub(super) fn solve(request: &Request, extras: &Extras) -> Result<Answer> {
    // A claim that the grid solves outright gets no grid here, so that regression can check it.
    let by_grid = !request.needs_path() && request.model.collateral.is_delayed();
    let controlled = by_grid || has_exact_formulas(request);
    let tolerance = request.tolerance(default_tolerance(request, controlled))?;
    Simulation::new(request, by_grid, tolerance)?.answer(extras)
}

/// The adjustments and exposures of a claim whose value another method has found.
pub(super) fn solve_for_extras(request: &Request, extras: &Extras) -> Result<Answer> {
    let settings = settings_for_extras(request.settings, extras, EXPOSURE_PATHS)?;
    let request = Request::new(request.model, request.claim, &settings)?;
    let tolerance = CONTROLLED_TOLERANCE * request.size();
    Simulation::new(&request, !request.needs_path(), tolerance)?.answer(extras)
}

/// Warns of what a simulation of this claim cannot resolve.
pub(super) fn warn(request: &Request, answer: &mut Answer) {
    let Request { model, claim, .. } = request;
    let is_delayed = model.collateral.is_delayed();
    let by_grid =
        request.is_one_trade() && !request.needs_path() && (is_delayed || answer.picard.is_none());
    allowances::warn_of_sampling(request, by_grid, &mut answer.diagnostics);
    let schedule =
        Schedule::new(claim.maturity, &model.collateral.delay, &request.breaks(), MOST_STOPS);
    if is_delayed && !schedule.holds_cash_flows {
        answer.diagnostics.warn(
            "dividend has too many breaks for simulated paths to stop at each one and after each \
             lag, so the gap in the collateral after a short cash flow is smoothed",
        );
    }
}

pub(super) fn settings_for_extras(
    settings: &Settings,
    extras: &Extras,
    exposure_paths: usize,
) -> Result<Settings> {
    let paths = if extras.times.is_empty() { ADJUSTMENT_PATHS } else { exposure_paths };
    let method = Method::regression().steps(EXTRAS_STEPS).paths(paths).build()?;
    let method = method.with_seed(settings.method().seed);
    Ok(Settings::default().with_method(method).with_monitor(settings.monitor().clone()))
}

fn has_exact_formulas(Request { model, claim, .. }: &Request) -> bool {
    claim.payoff.iter().all(|leg| is_exact(leg, &model.risk_free_rate, model.asset()))
}

/// A claim with its control variate.
struct Simulation<'a> {
    request: &'a Request<'a>,
    /// The value with no delay, if that is the control variate.
    solved: Option<Solved<'a>>,
    /// The collateral's delay, or none if no collateral is delayed.
    delay: Delay,
    tolerance: f64,
}

impl<'a> Simulation<'a> {
    fn new(request: &'a Request<'a>, by_grid: bool, tolerance: f64) -> Result<Self> {
        let grid_tolerance = (GRID_SHARE * tolerance).min(1e-5 * request.size());
        let solved = by_grid.then(|| Solved::new(request, grid_tolerance)).transpose()?;
        let collateral = &request.model.collateral;
        let delay = match collateral.is_delayed() {
            true => collateral.delay.clone(),
            false => Delay::default().with_time_weight(collateral.delay.time_weight.clone()),
        };
        Ok(Self { request, solved, delay, tolerance })
    }

    fn answer(&self, extras: &Extras) -> Result<Answer> {
        let Request { settings, .. } = self.request;
        let mut excess;
        if self.is_steered() {
            excess = self.run(&self.job(&Extras::default(), settings), Measure::Steered)?;
            if extras.adjustments {
                self.add_risk_free_extras(extras, &mut excess)?;
            }
        } else {
            excess = self.run(&self.job(extras, settings), Measure::RiskFree)?;
            allowances::widen(self.request, extras.times, excess.picard_remainder, &mut excess);
        }
        let control = match &self.solved {
            Some(solved) => ControlToday::of_grid(&solved.answer),
            None => ControlToday::of_formulas(self.request, &excess),
        };
        Ok(control.plus(excess, self.tolerance))
    }

    /// Whether the hedge's financing outweighs the volatility, and there is an excess to fit.
    fn is_steered(&self) -> bool {
        let reach =
            self.request.lipschitz_constants().in_hedge * self.request.claim.maturity.sqrt();
        self.delay.window > 0.0 && self.solved.is_some() && reach > self.harmonic_volatility()
    }

    /// The volatility at today's spot whose inverse square has the true mean. A drift outweighs it
    /// if it outweighs the true one for long, however high that is at other times.
    fn harmonic_volatility(&self) -> f64 {
        let (asset, maturity) = (self.request.model.asset(), self.request.claim.maturity);
        let precision = asset
            .volatility
            .frozen_at_spot(asset.spot)
            .map(|own| own.max(LEAST_VOLATILITY).powi(-2));
        (maturity / precision.integral(0.0, maturity)).sqrt()
    }

    /// A regressed slope is the mean over its step, which the hedge's financing must allow for.
    fn slopes(&self) -> Slopes {
        match (&self.solved, self.request.lipschitz_constants().in_hedge > 0.0) {
            (_, false) => Slopes::AsRegressed,
            (Some(_), true) => Slopes::WeighedByStep,
            (None, true) => Slopes::Completed,
        }
    }

    fn order(&self, schedule: &Schedule) -> StepOrder {
        let model = self.request.model;
        // A slope weighed by its step is the first term of a change of drift. One that is completed
        // is taken to be smooth, which it is not at a stop or within a window of maturity.
        let has_rough_slopes = match self.slopes() {
            Slopes::AsRegressed => false,
            Slopes::WeighedByStep => true,
            Slopes::Completed => self.delay.window > 0.0 || schedule.intervals() > 1,
        };
        if allowances::volatility_jumps(self.request) {
            StepOrder::Half
        } else if self.is_steered()
            || has_rough_slopes
            || model.asset().volatility.timed().is_none()
            || self.delay.past.is_some()
            || !schedule.holds_cash_flows
        {
            StepOrder::First
        } else {
            StepOrder::Second
        }
    }

    fn job<'b>(&'b self, extras: &Extras<'b>, settings: &'b Settings) -> Job<'b> {
        let (request, delay, by_grid) = (self.request, &self.delay, self.solved.is_some());
        let claim = request.claim;
        let schedule = Schedule::new(claim.maturity, delay, &request.breaks(), MOST_STOPS);
        let order = self.order(&schedule);
        let is_custom =
            claim.payoff.iter().any(|leg| leg.is_custom()) || claim.dividend.timed().is_none();
        let is_rough = is_custom && !by_grid;
        Job {
            horizon: claim.maturity,
            delay,
            schedule: schedule.with_exposures(extras.times, delay),
            exposure_times: extras.times,
            quantile_level: extras.level,
            tolerance: (1.0 - GRID_SHARE) * self.tolerance,
            lipschitz_constant: request.lipschitz_constants().in_value,
            order,
            fitting: Fitting {
                control_is_solution: by_grid && delay.window == 0.0,
                is_rough,
                check: if by_grid { FitCheck::None } else { FitCheck::Misfit },
                slopes: self.slopes(),
                ..Fitting::default()
            },
            rare_payoff: if is_rough { allowances::rare_payoff(request) } else { 0.0 },
            sampled: None,
            nanoseconds_per_step: 0.0,
            settings,
        }
    }

    fn run(&self, job: &Job, measure: Measure) -> Result<Outcome> {
        regression::solve(job, |times, grid| {
            let fineness = match grid {
                _ if job.exposure_times.is_empty() => Fineness::OfValue,
                Grid::Fine => Fineness::OfExposures,
                Grid::Coarse => Fineness::BelowExposures,
            };
            let control = match &self.solved {
                Some(solved) => ControlVariate::Table(solved.table(times.nodes(), fineness)?),
                None => ControlVariate::Formulas { exact: has_exact_formulas(self.request) },
            };
            Ok(Pricing::new(self.request, times, control, measure))
        })
    }

    /// Replaces the adjustments and exposures of a `steered` run by those on risk-free paths.
    fn add_risk_free_extras(&self, extras: &Extras, steered: &mut Outcome) -> Result<()> {
        let Request { model, claim, driver, settings, .. } = self.request;
        let (lipschitz, window) = (self.request.lipschitz_constants(), self.delay.window);
        let ratio = if let Rule::Ratio(ratio) = model.hedge.0 { ratio.abs() } else { 1.0 };
        let dispersion = ratio * driver.total_spreads(claim.maturity)[driver.hedge_part()];
        let own_settings = match settings.method().fixed_size() {
            Some(_) => (*settings).clone(),
            None => settings_for_extras(settings, extras, EXPOSURE_PATHS)?,
        };
        let mut job = self.job(extras, &own_settings);
        // If steering moves a window by more than its noise, the fit cannot tell the past from the
        // state. The past then moves the value by about L δ times the steering's share of the gap.
        let drift = ratio * lipschitz.in_hedge;
        job.fitting.omits_history = drift * window.sqrt() > self.harmonic_volatility();
        let units: f64 = claim.payoff.iter().map(|leg| leg.quantity.abs()).sum();
        let gap = units * model.asset().spot * drift * window.min(claim.maturity);
        let of_history = lipschitz.in_value * window.min(claim.maturity) * gap;

        let mut risk_free = self.run(&job, Measure::SteeredFit { dispersion })?;
        let omitted = if job.fitting.omits_history { of_history } else { 0.0 };
        allowances::widen(
            self.request,
            extras.times,
            risk_free.picard_remainder + omitted,
            &mut risk_free,
        );
        // The hedge's financing alone reads the slope of the excess, so it is what the others leave.
        risk_free.parts[driver.hedge_part()] = Estimate::default();
        risk_free.parts[driver.hedge_part()] = remainder(steered.value, &risk_free.parts);
        (steered.parts, steered.exposures) = (risk_free.parts, risk_free.exposures);
        steered.mean_exposure = risk_free.mean_exposure;
        Ok(())
    }
}

pub(super) fn remainder(total: Estimate, parts: &[Estimate]) -> Estimate {
    parts.iter().fold(total, |rest, &part| rest + part * -1.0)
}

/// As a share of the claim's size. The excess over a control variate grows with the adjustments.
pub(super) fn default_tolerance(request: &Request, controlled: bool) -> f64 {
    if request.settings.method().fixed_size().is_some() {
        FIXED_TOLERANCE
    } else if controlled {
        let adjustments = request.lipschitz_constants().in_value * request.claim.maturity;
        CONTROLLED_TOLERANCE * (4.0 * adjustments).clamp(1.0, 10.0)
    } else {
        UNCONTROLLED_TOLERANCE
    }
}

/// The control variate at time 0.
struct ControlToday {
    value: Estimate,
    slope: Estimate,
    /// The claim's clean value, and the control variate's adjustments.
    parts: [Estimate; 1 + PARTS],
    stop_reason: StopReason,
}

impl ControlToday {
    fn of_grid(&Answer { value, slope, parts, stop_reason, .. }: &Answer) -> Self {
        Self { value, slope, parts: parts.expect("a grid gives the parts"), stop_reason }
    }

    fn of_formulas(request: &Request, excess: &Outcome) -> Self {
        let Request { model, claim, .. } = request;
        let (rate, asset) = (&model.risk_free_rate, model.asset());
        let law = LognormalLaw::of(rate, asset, [0.0, claim.maturity])(0.0);
        let discount = (-rate.integral(0.0, claim.maturity)).exp();
        let [value, slope] = law.today(&claim.payoff, &asset.path(0.0)).map(|mean| mean * discount);
        let dividends = dividend_values(request, &[0.0, claim.maturity])[0];
        let value =
            value + Estimate::new(dividends, safety::TIME_QUADRATURE_ERROR * dividends.abs());
        let mut parts = [Estimate::default(); 1 + PARTS];
        parts[0] = if has_exact_formulas(request) && claim.dividend.timed().is_some() {
            value
        } else {
            // The formulas are not the clean value, which is then what the adjustments leave.
            remainder(value + excess.value, &excess.parts)
        };
        Self { value, slope, parts, stop_reason: StopReason::Rounding }
    }

    fn plus(mut self, excess: Outcome, tolerance: f64) -> Answer {
        for (part, excess) in self.parts[1..].iter_mut().zip(excess.parts) {
            *part = *part + excess;
        }
        let control_missed = excess.stop_reason == StopReason::ToleranceMet
            || self.value.error() > excess.value.error().max(tolerance);
        Answer {
            value: self.value + excess.value,
            slope: self.slope + excess.slope,
            other_slopes: Vec::new(),
            tolerance,
            parts: Some(self.parts),
            mean_exposure: excess.mean_exposure,
            exposures: excess.exposures,
            picard: Some(excess.picard),
            diagnostics: excess.diagnostics,
            stop_reason: if control_missed { self.stop_reason } else { excess.stop_reason },
        }
    }
}
