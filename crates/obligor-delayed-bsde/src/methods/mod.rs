//! Sends a claim to the method that the settings name, or to the cheapest that is right.

mod formulas;
mod grid;
mod reduction;
mod simulation;

use obligor_core::{Diagnostics, Error, Estimate, Result, Solution};

use crate::driver::PARTS;
use crate::method::Scheme;
use crate::request::{Extras, Request};
use crate::{Adjustments, Claim, Exposure, Method, Model, Picard, Price, Settings};

/// The default tolerance of the methods that do not simulate, as a share of the claim's size.
const TOLERANCE: f64 = 1e-6;

struct Answer {
    value: Estimate,
    /// ∂V/∂ln S.
    slope: Estimate,
    tolerance: f64,
    /// The clean value and the adjustments.
    parts: Option<[Estimate; 1 + PARTS]>,
    exposures: Vec<[Estimate; 3]>,
    picard: Option<Picard>,
    diagnostics: Diagnostics,
}

impl Answer {
    fn bare([value, slope]: [Estimate; 2], tolerance: f64, diagnostics: Diagnostics) -> Self {
        Self {
            value,
            slope,
            tolerance,
            parts: None,
            exposures: Vec::new(),
            picard: None,
            diagnostics,
        }
    }
}

pub(crate) fn solve(
    model: &Model,
    claim: &Claim,
    extras: &Extras,
    settings: &Settings,
) -> Result<Solution<Price>> {
    model.check_until(claim.maturity)?;
    let request = Request::new(model, claim, settings);
    let refusal = |found: &str, expected: &str| Error::input("method", found, expected);
    let mut answer = match (settings.method().scheme, reduction::Linear::of(&request)) {
        // A grid that gives the payoff's mean may as well give the value.
        (Scheme::Adaptive, Some(linear)) if linear.has_formula() || !request.fits_grid() => {
            linear.solve()?
        }
        (Scheme::Reduction, Some(linear)) => linear.solve()?,
        (Scheme::Reduction, None) => {
            return Err(refusal(
                "reduction",
                "another method, since the driver is not linear or the payoff's mean needs simulation",
            ));
        }
        (Scheme::Adaptive | Scheme::FiniteDifferences, _) if request.fits_grid() => {
            grid::solve(&request, request.tolerance(TOLERANCE)?)?
        }
        (Scheme::FiniteDifferences, _) => {
            return Err(refusal(
                "finite-differences",
                "another method, since something is delayed or depends on the path",
            ));
        }
        (Scheme::Adaptive | Scheme::Regression(_), _) => simulation::solve(&request, extras)?,
    };
    if extras.adjustments && answer.parts.is_none() && request.fits_grid() {
        answer.parts =
            grid::solve(&request, answer.tolerance.max(TOLERANCE * request.size()))?.parts;
    }
    if extras.adjustments && (answer.parts.is_none() || answer.exposures.len() < extras.times.len())
    {
        // Exposures are not linear in the value even where the driver is.
        let paths = if extras.times.is_empty() { 16_384 } else { 100_000 };
        let method =
            Method::regression().steps(24).paths(paths).build()?.with_seed(settings.method().seed);
        let settings =
            Settings::default().with_method(method).with_monitor(settings.monitor().clone());
        let simulated = simulation::solve(&Request::new(model, claim, &settings), extras)?;
        (answer.parts, answer.exposures) = (answer.parts.or(simulated.parts), simulated.exposures);
    }

    let Answer { value, slope, tolerance, parts, exposures, picard, diagnostics } = answer;
    if !parts
        .iter()
        .flatten()
        .chain(exposures.iter().flatten())
        .chain([&slope])
        .all(|number| number.is_finite())
    {
        return Err(Error::breakdown(
            "the pricing equation",
            "a result overflows; check the scale of the inputs",
        ));
    }
    let price = Price {
        delta: slope * model.asset.spot.recip(),
        adjustments: parts
            .filter(|_| extras.adjustments)
            .map(|parts| Adjustments(reconciled(parts, value))),
        exposures: extras
            .times
            .iter()
            .zip(exposures)
            .map(|(&time, numbers)| Exposure { time, numbers })
            .collect(),
        picard,
    };
    Solution::new(value, tolerance, diagnostics, price)
}

/// Shares out what the parts lack of the value, in proportion to their squared errors.
fn reconciled<const N: usize>(parts: [Estimate; N], value: Estimate) -> [Estimate; N] {
    let lack = value.value() - parts.iter().map(|part| part.value()).sum::<f64>();
    let largest = parts.iter().map(|part| part.error()).fold(f64::MIN_POSITIVE, f64::max);
    let weight = |part: &Estimate| (part.error() / largest).powi(2);
    let total = parts.iter().map(weight).sum::<f64>().max(1.0);
    parts.map(|part| {
        let shift = lack * weight(&part) / total;
        part + Estimate::new(shift, shift.abs())
    })
}
