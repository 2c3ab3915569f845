//! The exact fit of the intensity, by bootstrapping one maturity at a time.
//!
//! Each piece of the intensity is the root of its swap's value, and each trial takes a solve. That is
//! sure but slow, so [`frozen_share`] is tried first.

use obligor_core::special::decay_integral;
use obligor_core::{Error, Monitor, Result, TimeFunction};

use super::lowering::Lowering;
use super::pillar::{Pillar, Repriced};
use super::{Fitted, REPRICING_TOLERANCE, SwapLevel, frozen_share};
use crate::roots::SafeguardedSecant;
use crate::{Model, Settings};

/// The highest intensity tried: default within hours.
pub(super) const HIGHEST_INTENSITY: f64 = 1000.0;
const MOST_ITERATIONS: usize = 40;
/// The error allowed in each price of a swap.
pub(super) const PRICING_TOLERANCE: f64 = 0.3 * REPRICING_TOLERANCE;
/// The residual at which a root is accepted.
const ROOT_TOLERANCE: f64 = 0.05 * REPRICING_TOLERANCE;
/// At a bound of the intensity, the residual may take all that pricing leaves.
const BOUND_TOLERANCE: f64 = 0.7 * REPRICING_TOLERANCE;

/// The model whose base intensity matches the `pillars`, or the first of them that none matches.
pub(super) fn fit<'a>(
    start: &Model,
    pillars: &[Pillar<'a>],
    settings: &Settings,
) -> Result<Result<Fitted, Unmatched<'a>>> {
    if let Some(fitted) = frozen_share::fit(start, pillars, settings)? {
        return Ok(Ok(fitted));
    }
    let (mut bootstrap, mut repriced) = (Bootstrap::new(start.clone(), settings), Vec::new());
    for pillar in pillars {
        settings.monitor().report("fitting the spreads", repriced.len(), pillars.len())?;
        match bootstrap.extend_to(pillar)? {
            Ok(trial) => repriced.push(trial.repriced),
            Err(unmatched) => return Ok(Err(unmatched)),
        }
    }
    let converged = repriced.iter().all(|own| own.matches());
    let (options, warnings) = Default::default();
    Ok(Ok(Fitted { model: bootstrap.model, repriced, options, converged, warnings }))
}

/// The risky annuity of one `pillar`, at the constant base intensity that matches it.
pub(super) fn flat_annuity(model: Model, pillar: &Pillar, settings: &Settings) -> Result<f64> {
    let trial = Bootstrap::new(model, settings).extend_to(pillar)?;
    Ok(trial.map_err(|unmatched| unmatched.error(None))?.repriced.annuity)
}

/// The curve as far as it has been fitted.
struct Bootstrap {
    model: Model,
    settings: Settings,
    maturities: Vec<f64>,
    /// The base intensity up to each of those.
    intensities: Vec<f64>,
    /// The last swap's risky annuity.
    annuity: f64,
    /// Roughly the risky discount factor at its maturity, which gives the next root a first slope.
    risky_discount: f64,
}

/// A pillar's swap, at one intensity after the last maturity.
#[derive(Clone, Copy)]
struct Trial {
    intensity: f64,
    repriced: Repriced,
}

impl Bootstrap {
    fn new(model: Model, settings: &Settings) -> Self {
        Self {
            model,
            settings: settings
                .clone()
                .with_tolerance(PRICING_TOLERANCE)
                .with_monitor(Monitor::default()),
            maturities: Vec::new(),
            intensities: Vec::new(),
            annuity: 0.0,
            risky_discount: 1.0,
        }
    }

    /// Fits the intensity up to the next `pillar`.
    fn extend_to<'a>(&mut self, pillar: &Pillar<'a>) -> Result<Result<Trial, Unmatched<'a>>> {
        let (start, trial) = (self.last_maturity(), self.find_intensity(pillar)?);
        let nearest = (trial.intensity, trial.repriced);
        if let Some(unmatched) = Unmatched::at_bound(*pillar, start, nearest, &self.model) {
            return Ok(Err(unmatched));
        }
        let (length, added_annuity) =
            (pillar.maturity - start, trial.repriced.annuity - self.annuity);
        self.annuity = trial.repriced.annuity;
        self.risky_discount = added_annuity / decay_integral(trial.intensity, length)
            * (-trial.intensity * length).exp();
        self.maturities.push(pillar.maturity);
        self.intensities.push(trial.intensity);
        Ok(Ok(trial))
    }

    fn last_maturity(&self) -> f64 {
        self.maturities.last().copied().unwrap_or(0.0)
    }

    /// Gives the model this `intensity` after the last maturity, and prices the pillar's swap.
    fn try_intensity(&mut self, intensity: f64, pillar: &Pillar) -> Result<Trial> {
        let intensities = [&self.intensities[..], &[intensity]].concat();
        self.model.intensity.base =
            TimeFunction::piecewise_constant(&*self.maturities, intensities)?;
        let price = self.model.price_cds(&pillar.quote.swap, &self.settings)?;
        let annuity = price.risky_annuity().value();
        Ok(Trial { intensity, repriced: pillar.repriced(price.estimate(), annuity) })
    }

    /// The root, or the bound beyond which it lies.
    fn find_intensity(&mut self, pillar: &Pillar) -> Result<Trial> {
        let loss_given_default = 1.0 - pillar.quote.swap.recovery;
        let credit_triangle = pillar.rough_spread() / loss_given_default;
        let first = self.intensities.last().copied().unwrap_or(credit_triangle);
        let mut secant = SafeguardedSecant::new();
        let mut trial = self.try_intensity(first.min(HIGHEST_INTENSITY), pillar)?;
        for _ in 0..MOST_ITERATIONS {
            if is_root(pillar, trial.repriced) || is_at_bound(trial) {
                break;
            }
            // The swap's value to the buyer rises with the intensity, nearly in a straight line.
            let swap_value = trial.repriced.residual() * trial.repriced.annuity;
            let first_slope = loss_given_default
                * self.risky_discount
                * decay_integral(trial.intensity, pillar.maturity - self.last_maturity());
            let next = secant.next(trial.intensity, swap_value, first_slope);
            trial = self.try_intensity(next.clamp(0.0, HIGHEST_INTENSITY), pillar)?;
        }
        Ok(trial)
    }
}

/// An upfront is matched as closely as a spread, though it moves by the annuity times more.
pub(super) fn is_root(pillar: &Pillar, repriced: Repriced) -> bool {
    let weight = if pillar.upfront().is_some() { repriced.annuity.max(1.0) } else { 1.0 };
    weight * repriced.residual().abs() <= ROOT_TOLERANCE
}

/// Whether the intensity can go no further the way that the residual asks.
fn is_at_bound(trial: Trial) -> bool {
    trial.intensity == if trial.repriced.residual() > 0.0 { 0.0 } else { HIGHEST_INTENSITY }
}

/// A quote that no intensity after `start` matches.
pub(super) struct Unmatched<'a> {
    pillar: Pillar<'a>,
    start: f64,
    nearest: Trial,
    /// The model that was tried.
    pub(super) model: Box<Model>,
}

impl<'a> Unmatched<'a> {
    /// The quote, if its swap misses it at an `intensity` that can go no further.
    pub(super) fn at_bound(
        pillar: Pillar<'a>,
        start: f64,
        (intensity, repriced): (f64, Repriced),
        model: &Model,
    ) -> Option<Self> {
        let nearest = Trial { intensity, repriced };
        (is_at_bound(nearest) && repriced.residual().abs() > BOUND_TOLERANCE).then(|| Self {
            pillar,
            start,
            nearest,
            model: Box::new(model.clone()),
        })
    }

    pub(super) fn maturity(&self) -> f64 {
        self.pillar.maturity
    }

    pub(super) fn is_too_low(&self) -> bool {
        self.nearest.intensity == 0.0
    }

    /// The error, with the `lowering` of the share's risk that would mend it, if there is one.
    pub(super) fn error(&self, lowering: Option<Lowering>) -> Error {
        let Self { pillar, start, nearest, .. } = self;
        let spread = nearest.repriced.model.value();
        let upfront = 100.0 * pillar.upfront_at(spread, nearest.repriced.annuity);
        let (found, limit) = match pillar.quote.level {
            SwapLevel::Upfront(own) => (format!("{:.3}%", 100.0 * own), format!("{upfront:.3}%")),
            SwapLevel::QuotedSpread(own) if pillar.upfront().is_some() => {
                (format!("{:.2} bp", 1e4 * own), format!("that of an upfront of {upfront:.3}%"))
            }
            SwapLevel::ParSpread(own) | SwapLevel::QuotedSpread(own) => {
                (format!("{:.2} bp", 1e4 * own), format!("{:.2} bp", 1e4 * spread))
            }
        };
        let years = |time: f64| (1e3 * time).round() / 1e3;
        let start = years(*start);
        let expected = match lowering {
            Some(lowering) => format!(
                "at least {limit}, since no non-negative intensity can match it: the share's own risk \
                 is too large; lower {lowering}, or choose the fit `lowered`, which does so"
            ),
            None if self.is_too_low() => format!(
                "at least {limit}, since no non-negative intensity can match it: the model gives that \
                 much with a base of 0 after {start} years, and no less risk in the share would fit \
                 every quote; check this quote and those before it"
            ),
            None => format!(
                "at most {limit}, since no intensity can match it: even a certain default just after \
                 {start} years gives no more"
            ),
        };
        let field = format!("quotes[{}].{}", pillar.index, pillar.quote.level.field());
        Error::input(field, format_args!("{found} at {} years", years(pillar.maturity)), expected)
    }
}
