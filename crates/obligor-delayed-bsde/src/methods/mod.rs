//! Sends a claim to the method that the settings name, or to the cheapest that is right.

mod formulas;
mod grid;
mod netting;
mod reduction;
mod simulation;

use obligor_core::{Diagnostics, Error, Estimate, Result, Solution, StopReason};

pub(crate) use self::netting::leg_shares;
use crate::driver::PARTS;
use crate::method::Scheme;
use crate::request::{Extras, Request};
use crate::results::ExposureStatistics;
use crate::{Adjustments, Claim, Exposure, Model, Payoff, Picard, Price, Settings, seasoning};

/// The default tolerance of the methods that do not simulate, as a share of the claim's size.
const TOLERANCE: f64 = 1e-6;

/// What any method gives.
struct Answer {
    value: Estimate,
    /// ∂V/∂ln S, for the first asset and for the others.
    slope: Estimate,
    other_slopes: Vec<Estimate>,
    tolerance: f64,
    /// The clean value and the adjustments.
    parts: Option<[Estimate; 1 + PARTS]>,
    exposures: Vec<ExposureStatistics<Estimate>>,
    /// The positive exposure's mean over time, if there are any of those.
    mean_exposure: Estimate,
    picard: Option<Picard>,
    diagnostics: Diagnostics,
    stop_reason: StopReason,
}

impl Answer {
    /// A value and its slope, with nothing beside them.
    fn new(
        [value, slope]: [Estimate; 2],
        tolerance: f64,
        diagnostics: Diagnostics,
        stop_reason: StopReason,
    ) -> Self {
        Self {
            value,
            slope,
            other_slopes: Vec::new(),
            tolerance,
            parts: None,
            exposures: Vec::new(),
            mean_exposure: Estimate::default(),
            picard: None,
            diagnostics,
            stop_reason,
        }
    }

    /// Whether everything beside the value is finite. [`Solution::new`] checks the value.
    fn extras_are_finite(&self) -> bool {
        let exposures = self.exposures.iter().flat_map(ExposureStatistics::each_ref);
        let mut numbers = self
            .parts
            .iter()
            .flatten()
            .chain(exposures)
            .chain([&self.slope, &self.mean_exposure])
            .chain(&self.other_slopes);
        numbers.all(|number| number.is_finite())
    }
}

pub(crate) fn solve(
    model: &Model,
    claim: &Claim,
    extras: &Extras,
    settings: &Settings,
) -> Result<Solution<Price>> {
    let (now, own_times) = (model.valuation_time, extras.times);
    let (model, claim) = &seasoning::from_now(model, claim)?;
    let request = Request::new(model, claim, settings)?;
    let times: Vec<f64> = own_times.iter().map(|time| time - now).collect();
    let extras = &Extras { times: &times, ..*extras };
    let mut answer = by_chosen_method(&request, extras)?;
    let mut simulated = answer.picard.is_some();
    if extras.adjustments {
        simulated |= add_missing_extras(&request, extras, &mut answer)?;
    }
    if simulated {
        simulation::warn(&request, &mut answer);
    }
    for field in grid::unplaced_fields(&request) {
        answer.diagnostics.warn(format!(
            "{field} has a comparison that moves with time or with the solution, or whose sides are \
             nearly equal, so the steps cannot follow it exactly; a grid's estimate is widened"
        ));
    }
    if !answer.extras_are_finite() {
        let reason = "a result overflows; check the scale of the inputs";
        return Err(Error::breakdown("the pricing equation", reason));
    }

    let Answer { value, tolerance, parts, picard, diagnostics, stop_reason, .. } = answer;
    let exposures = own_times.iter().zip(answer.exposures);
    let slopes = [answer.slope].into_iter().chain(answer.other_slopes);
    let price = Price {
        deltas: slopes.zip(&model.assets).map(|(slope, own)| slope * own.spot.recip()).collect(),
        mean_exposure: answer.mean_exposure,
        adjustments: parts
            .filter(|_| extras.adjustments)
            .map(|parts| Adjustments(reconciled(without_void(&request, parts), value))),
        exposures: exposures.map(|(&time, statistics)| Exposure { time, statistics }).collect(),
        picard,
    };
    Solution::new(value, tolerance, diagnostics.with_stop_reason(stop_reason), price)
}

/// What the new trades of a claim add to its value and to each part of that.
pub(crate) fn increment(
    model: &Model,
    claim: &Claim,
    settings: &Settings,
) -> Result<Solution<Adjustments>> {
    let (model, with) = &seasoning::from_now(model, claim)?;
    let held = |leg: &Payoff| leg.clone().times(f64::from(!leg.is_new));
    let without = &Claim { payoff: with.payoff.iter().map(held).collect(), ..with.clone() };
    let [with, without] =
        [Request::new(model, with, settings)?, Request::new(model, without, settings)?];
    let simulates = matches!(settings.method().scheme, Scheme::Regression(_)) || !with.fits_grid();
    let answer = if simulates {
        let new = |leg: &Payoff| leg.clone().times(f64::from(leg.is_new));
        let payoff = with.claim.payoff.iter().map(new).collect();
        let new = &Claim { payoff, dividend: 0.0.into(), ..with.claim.clone() };
        netting::change([&with, &without, &Request::new(model, new, settings)?])?
    } else {
        let tolerance = with.tolerance(TOLERANCE)?;
        let [own, other] =
            [grid::solve(&with, 0.5 * tolerance)?, grid::solve(&without, 0.5 * tolerance)?];
        let parts = own
            .parts
            .zip(other.parts)
            .map(|(own, other)| std::array::from_fn(|i| own[i] + other[i] * -1.0));
        Answer { value: own.value + other.value * -1.0, parts, tolerance, ..own }
    };
    let parts = reconciled(without_void(&with, answer.parts.unwrap_or_default()), answer.value);
    let diagnostics = answer.diagnostics.with_stop_reason(answer.stop_reason);
    Solution::new(answer.value, answer.tolerance, diagnostics, Adjustments(parts))
}

fn by_chosen_method(request: &Request, extras: &Extras) -> Result<Answer> {
    let refusal = |found: &str, expected: &str| Err(Error::input("method", found, expected));
    match (request.settings.method().scheme, reduction::Linear::of(request)) {
        // If the payoff's mean needs a grid, that grid may as well give the value.
        (Scheme::Adaptive, Some(linear)) if linear.has_formula() || !request.fits_grid() => {
            linear.solve()
        }
        (Scheme::Reduction, Some(linear)) => linear.solve(),
        (Scheme::Reduction, None) => refusal(
            "reduction",
            "another method, since the driver is not linear or the payoff's mean needs simulation",
        ),
        (Scheme::Adaptive | Scheme::FiniteDifferences, _) if request.fits_grid() => {
            grid::solve(request, request.tolerance(TOLERANCE)?)
        }
        (Scheme::FiniteDifferences, _) => refusal(
            "finite-differences",
            "another method, since there are several assets, or something is delayed or depends on the path",
        ),
        (Scheme::Adaptive | Scheme::Regression(_), _) if request.is_one_trade() => {
            simulation::solve(request, extras)
        }
        (Scheme::Adaptive | Scheme::Regression(_), _) => netting::solve(request, extras),
    }
}

/// Finds the adjustments and exposures that the chosen method did not give, and says whether
/// that took a simulation.
fn add_missing_extras(request: &Request, extras: &Extras, answer: &mut Answer) -> Result<bool> {
    let has_no_spread = !request.driver.void_parts(request.claim.maturity).contains(&false);
    if answer.parts.is_none() && has_no_spread && !request.is_one_trade() {
        let part = |index: usize| if index == 0 { answer.value } else { Estimate::default() };
        answer.parts = Some(std::array::from_fn(part));
    }
    if answer.parts.is_none() && request.fits_grid() {
        answer.parts =
            grid::solve(request, answer.tolerance.max(TOLERANCE * request.size()))?.parts;
    }
    // Exposures are not linear in the value even where the driver is.
    let simulates = answer.parts.is_none() || answer.exposures.len() < extras.times.len();
    if simulates {
        let simulated = match request.is_one_trade() {
            true => simulation::solve_for_extras(request, extras)?,
            false => netting::solve_for_extras(request, extras)?,
        };
        answer.parts = answer.parts.or(simulated.parts);
        (answer.exposures, answer.mean_exposure) = (simulated.exposures, simulated.mean_exposure);
    }
    Ok(simulates)
}

/// Sets to exactly zero each adjustment that has no spread, such as the repo's where there is none.
fn without_void(request: &Request, mut parts: [Estimate; 1 + PARTS]) -> [Estimate; 1 + PARTS] {
    let void = request.driver.void_parts(request.claim.maturity);
    for (part, _) in parts[1..].iter_mut().zip(void).filter(|own| own.1) {
        *part = Estimate::default();
    }
    parts
}

/// Makes the parts add up to the value, by sharing the discrepancy in proportion to their squared errors.
/// A part is also known as well as the value and the others are together.
fn reconciled<const N: usize>(parts: [Estimate; N], value: Estimate) -> [Estimate; N] {
    let discrepancy = value.value() - parts.iter().map(|part| part.value()).sum::<f64>();
    let largest = parts.iter().map(|part| part.error()).fold(f64::MIN_POSITIVE, f64::max);
    let weight = |part: &Estimate| (part.error() / largest).powi(2);
    let total = parts.iter().map(weight).sum::<f64>().max(1.0);
    let all_errors = value.error() + parts.iter().map(|part| part.error()).sum::<f64>();
    parts.map(|part| {
        let shift = discrepancy * weight(&part) / total;
        let as_remainder = all_errors - part.error() + (discrepancy - shift).abs();
        Estimate::new(part.value() + shift, (part.error() + shift.abs()).min(as_remainder))
    })
}
