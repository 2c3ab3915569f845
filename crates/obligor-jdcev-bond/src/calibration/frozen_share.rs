//! The exact fit of the intensity, from a few sweeps however many quotes there are.
//!
//! The base intensity b discounts u₁ and u₂ by exp(−∫b), and otherwise only shifts the share's drift.
//! With that second effect frozen, a whole bootstrap needs no solve. The curve is then swept again,
//! until the swaps on it match their quotes. If the share plays no part, once is enough.

use obligor_core::{Result, TimeFunction};

use super::Fitted;
use super::bootstrap::{HIGHEST_INTENSITY, PRICING_TOLERANCE, is_root};
use super::pillar::{Pillar, Repriced};
use crate::leg::Leg;
use crate::request::Headline;
use crate::roots::SafeguardedSecant;
use crate::solve::SPREAD_SIZE;
use crate::{Model, RecoveryIntegral, RiskyCurve, Settings};

const MOST_SWEEPS: usize = 12;
/// The first sweeps only bring the intensities near their roots, so they are rough.
const ROUGH_SWEEPS: usize = 2;
const ROUGH_TOLERANCE: f64 = 1e-4;
const MOST_ITERATIONS: usize = 60;
/// The work of one sweep, as a share of the usual limit. A harder model is left to the bootstrap, whose
/// early quotes need only short sweeps.
const EFFORT: f64 = 0.03;
/// A root is accepted once it moves by less than this share of itself.
const ROOT_ROUNDING: f64 = 1e-12;

/// The fitted model, unless the sweeps do not settle or a quote needs an intensity out of range.
pub(super) fn fit(
    start: &Model,
    pillars: &[Pillar],
    settings: &Settings,
) -> Result<Option<Fitted>> {
    let swaps: Vec<Swap> = pillars.iter().map(|pillar| Swap::new(pillar, start)).collect();
    let Some(horizon) =
        swaps.iter().flat_map(|swap| &swap.legs).flat_map(Leg::dates).reduce(f64::max)
    else {
        return Ok(None);
    };
    let breaks: Vec<f64> = pillars[..pillars.len() - 1].iter().map(|own| own.maturity).collect();
    let for_sweeps = Settings::default().with_effort(settings.work_limit(EFFORT)?);
    let credit_triangle = |own: &Pillar| own.rough_spread() / (1.0 - own.quote.swap.recovery);
    let mut intensities: Vec<f64> = pillars.iter().map(credit_triangle).collect();
    let (mut model, mut was_at_bound) = (start.clone(), false);
    let mut tolerance = 2.0 * PRICING_TOLERANCE;
    for sweep in 0..MOST_SWEEPS {
        settings.monitor().report("fitting the spreads", sweep, MOST_SWEEPS)?;
        if !intensities.iter().all(|own| (0.0..=HIGHEST_INTENSITY).contains(own)) {
            break;
        }
        model.intensity.base = TimeFunction::piecewise_constant(&*breaks, &*intensities)?;
        let is_rough = sweep < ROUGH_SWEEPS && !model.intensity_is_certain(horizon);
        let settings =
            for_sweeps.clone().with_tolerance(if is_rough { ROUGH_TOLERANCE } else { tolerance });
        let Ok(curve) = model.risky_curve(horizon, &settings) else { break };
        match (sweep > 0 && !is_rough).then(|| matched(&curve, &swaps)).flatten() {
            Some(repriced) if repriced.iter().all(|own| own.matches()) => {
                let (options, warnings) = Default::default();
                return Ok(Some(Fitted { model, repriced, options, converged: true, warnings }));
            }
            // A swap's small annuity has magnified the curve's error.
            Some(_) if tolerance > PRICING_TOLERANCE => tolerance *= 0.1,
            Some(_) => break,
            None => {}
        }
        bootstrap(&curve, &swaps, &mut intensities);
        let is_at_bound = intensities.iter().any(|&own| own == 0.0 || own == HIGHEST_INTENSITY);
        if std::mem::replace(&mut was_at_bound, is_at_bound) && is_at_bound {
            break;
        }
    }
    Ok(None)
}

/// A pillar's legs.
struct Swap<'a> {
    pillar: &'a Pillar<'a>,
    /// The protection and the annuity.
    legs: [Leg; 2],
}

impl<'a> Swap<'a> {
    fn new(pillar: &'a Pillar<'a>, model: &Model) -> Self {
        let legs = pillar.quote.swap.legs(&model.rate, RecoveryIntegral::Exact);
        Self { pillar, legs }
    }
}

/// Each swap on the `curve`, if all are at their quotes.
fn matched(curve: &RiskyCurve, swaps: &[Swap]) -> Option<Vec<Repriced>> {
    let reprice = |swap: &Swap| {
        let legs = swap.legs.each_ref().map(|leg| curve.value(leg, SPREAD_SIZE));
        let repriced = swap.pillar.repriced(Headline::Ratio.of(&legs), legs[1].value());
        is_root(swap.pillar, repriced).then_some(repriced)
    };
    swaps.iter().map(reprice).collect()
}

/// Changes the `intensities`, which are those of the `curve`, one quote at a time.
fn bootstrap(curve: &RiskyCurve, swaps: &[Swap], intensities: &mut [f64]) {
    // The start of each piece so far, the change in its intensity, and that in ∫b until its start.
    let mut changes: Vec<[f64; 3]> = Vec::new();
    let (mut start, mut hazard) = (0.0, 0.0);
    for (swap, intensity) in swaps.iter().zip(intensities) {
        let (mut settled, mut later) = (-swap.pillar.upfront_today(), Vec::new());
        let premiums =
            curve.as_lumps(&swap.legs[1]).map(|(time, own)| (time, -swap.pillar.premium * own));
        for (time, value) in curve.as_lumps(&swap.legs[0]).chain(premiums) {
            if time >= start {
                later.push((time - start, value * f64::exp(-hazard)));
            } else {
                let [from, change, before] =
                    changes[changes.partition_point(|own| own[0] <= time) - 1];
                settled += value * (-before - change * (time - from)).exp();
            }
        }
        let root = root(settled, &later, *intensity);
        changes.push([start, root - *intensity, hazard]);
        hazard += (root - *intensity) * (swap.pillar.maturity - start);
        (start, *intensity) = (swap.pillar.maturity, root);
    }
}

/// The intensity at which a swap is worth nothing, or the bound beyond which that lies. Its value is a
/// `settled` part and some `later` lumps, each with its time into the piece, at the `present` intensity.
fn root(settled: f64, later: &[(f64, f64)], present: f64) -> f64 {
    let first_slope = -later.iter().map(|(time, value)| time * value).sum::<f64>();
    let (mut secant, mut intensity) = (SafeguardedSecant::new(), present);
    for _ in 0..MOST_ITERATIONS {
        let discounted =
            later.iter().map(|(time, value)| value * ((present - intensity) * time).exp());
        let value = settled + discounted.sum::<f64>();
        if value == 0.0 {
            break;
        }
        let next = secant.next(intensity, value, first_slope).clamp(0.0, HIGHEST_INTENSITY);
        let is_settled = (next - intensity).abs() <= ROOT_ROUNDING * intensity;
        intensity = next;
        if is_settled {
            break;
        }
    }
    intensity
}
