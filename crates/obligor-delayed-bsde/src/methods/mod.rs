//! Sends a trade to the method that the settings name, or to the cheapest that is right.

mod formulas;
mod grid;
mod reduction;
mod simulation;

use obligor_core::{Diagnostics, Error, Estimate, Result, Solution};

use crate::driver::{Driver, PARTS};
use crate::method::Scheme;
use crate::{Adjustments, Exposure, Method, Model, Path, Picard, Price, Settings, Trade};

/// The default tolerance of the methods that do not simulate, as a share of the trade's size.
const TOLERANCE: f64 = 1e-6;

/// What is wanted beside the value and the delta.
#[derive(Default)]
pub(crate) struct Request<'a> {
    pub(crate) adjustments: bool,
    pub(crate) times: &'a [f64],
    pub(crate) level: f64,
}

struct Problem<'a> {
    model: &'a Model,
    trade: &'a Trade,
    driver: Driver,
    settings: &'a Settings,
}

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

impl<'a> Problem<'a> {
    fn new(model: &'a Model, trade: &'a Trade, settings: &'a Settings) -> Self {
        Self { model, trade, driver: Driver::new(model), settings }
    }

    fn needs_path(&self) -> bool {
        self.model.asset.volatility.needs_path()
            || self.trade.dividend.needs_path()
            || self.trade.payoff.iter().any(|leg| leg.needs_path())
    }

    fn fits_grid(&self) -> bool {
        !self.needs_path() && !self.model.collateral.is_delayed()
    }

    /// What the legs and the dividend pay after a move of about one standard deviation.
    fn size(&self) -> f64 {
        let (Trade { maturity, payoff, dividend }, spot) = (self.trade, self.model.asset.spot);
        let deviation = (self.model.asset.volatility.at(0.5 * maturity, spot) * maturity.sqrt())
            .clamp(0.1, 1.0);
        let paid = |moves: f64| {
            let path = Path::flat(0.0, &spot).held(spot * (moves * deviation).exp(), *maturity);
            let legs: f64 = payoff.iter().map(|leg| (leg.quantity * leg.pays(&path)).abs()).sum();
            legs + maturity * dividend.at(0.5 * maturity, path.value()).abs()
        };
        let size = [-1.0, 0.0, 1.0].map(paid).into_iter().fold(0.0, f64::max);
        let units: f64 = payoff.iter().map(|leg| leg.quantity.abs()).sum();
        [size, 0.1 * spot * units]
            .into_iter()
            .find(|size| size.is_normal())
            .unwrap_or(spot)
            .max(1e-3 * spot * units)
    }

    fn tolerance(&self, share: f64) -> Result<f64> {
        self.settings.tolerance_or(share * self.size())
    }
}

pub(crate) fn solve(
    model: &Model,
    trade: &Trade,
    request: &Request,
    settings: &Settings,
) -> Result<Solution<Price>> {
    model.check(trade.maturity)?;
    let problem = Problem::new(model, trade, settings);
    let refusal = |found: &str, expected: &str| Error::input("method", found, expected);
    let mut answer = match (settings.method().scheme, reduction::Linear::of(&problem)) {
        // A grid that gives the payoff's mean may as well give the value.
        (Scheme::Adaptive, Some(linear)) if linear.has_formula() || !problem.fits_grid() => {
            linear.solve()?
        }
        (Scheme::Reduction, Some(linear)) => linear.solve()?,
        (Scheme::Reduction, None) => {
            return Err(refusal(
                "reduction",
                "another method, since the driver is not linear or the payoff's mean needs simulation",
            ));
        }
        (Scheme::Adaptive | Scheme::FiniteDifferences, _) if problem.fits_grid() => {
            grid::solve(&problem, problem.tolerance(TOLERANCE)?)?
        }
        (Scheme::FiniteDifferences, _) => {
            return Err(refusal(
                "finite-differences",
                "another method, since something is delayed or depends on the path",
            ));
        }
        (Scheme::Adaptive | Scheme::Regression(_), _) => simulation::solve(&problem, request)?,
    };
    if request.adjustments && answer.parts.is_none() && problem.fits_grid() {
        answer.parts =
            grid::solve(&problem, answer.tolerance.max(TOLERANCE * problem.size()))?.parts;
    }
    if request.adjustments
        && (answer.parts.is_none() || answer.exposures.len() < request.times.len())
    {
        // Exposures are not linear in the value even where the driver is.
        let paths = if request.times.is_empty() { 16_384 } else { 100_000 };
        let method =
            Method::regression().steps(24).paths(paths).build()?.with_seed(settings.method().seed);
        let settings =
            Settings::default().with_method(method).with_monitor(settings.monitor().clone());
        let simulated = simulation::solve(&Problem::new(model, trade, &settings), request)?;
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
            .filter(|_| request.adjustments)
            .map(|parts| Adjustments(reconciled(parts, value))),
        exposures: request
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
