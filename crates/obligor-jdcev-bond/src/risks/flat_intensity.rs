//! A swap at one constant intensity, which is how a quoted spread and an upfront are converted.

use obligor_core::special::decay_integral;
use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::breakpoints;
use obligor_grid::quadrature::Gauss;

use super::position::bumped_swap;
use super::slopes::{change, quotient};
use crate::differentiation::{Bump, Factor, Span};
use crate::roots::SafeguardedSecant;
use crate::{Cds, RecoveryIntegral, ShortRate};

const MOST_ITERATIONS: usize = 60;
const UPFRONT_RESIDUAL: f64 = 1e-13;
/// Default within minutes. The lowest is below zero by what an upfront's own error may ask for.
const INTENSITIES: [f64; 2] = [-0.01, 1e5];
/// The longest first panel of the quadrature, in years, if nothing decays faster.
const FIRST_PANEL: f64 = 2.0;

pub(super) struct FlatIntensity<'a> {
    swap: &'a Cds,
    rate: &'a ShortRate,
    intensity: f64,
    rule: Gauss,
}

struct Levels {
    spread: f64,
    /// As a share of the notional.
    upfront: f64,
}

impl<'a> FlatIntensity<'a> {
    /// At the intensity that gives this `upfront`.
    pub(super) fn matching(swap: &'a Cds, rate: &'a ShortRate, upfront: f64) -> Result<Self> {
        let mut flat = Self { swap, rate, intensity: 0.0, rule: Gauss::fixed::<7>() };
        let mut secant = SafeguardedSecant::new();
        let first_slope = (1.0 - swap.recovery) * decay_integral(rate.mean(0.0), swap.maturity());
        for _ in 0..MOST_ITERATIONS {
            let residual = flat.levels(Bump::default())?.upfront - upfront;
            if residual.abs() <= UPFRONT_RESIDUAL {
                return Ok(flat);
            }
            let next = secant.next(flat.intensity, residual, first_slope);
            flat.intensity = next.clamp(INTENSITIES[0], INTENSITIES[1]);
        }
        let reason = format!("no flat intensity gives the model's upfront of {upfront}");
        Err(Error::breakdown("finding a quoted spread", reason))
    }

    fn levels(&self, bump: Bump) -> Result<Levels> {
        let (swap, rate) = (bumped_swap(self.swap, bump), bump.applied_to(self.rate)?);
        // Panels halve towards time 0, until the first is short beside the fastest decay.
        let shortest = (self.intensity + rate.mean_reversion() + FIRST_PANEL.recip()).recip();
        let halves = std::iter::successors(Some(swap.maturity()), |&time| {
            (time > shortest).then_some(0.5 * time)
        });
        let jumps = rate.shift.breaks().iter().copied();
        let panels = breakpoints([0.0, swap.maturity()], halves.chain(jumps));
        let intensity = self.intensity + bump.intensity;
        let curve = |time: f64| rate.default_free(time, true).scaled((-intensity * time).exp());
        let [protection, annuity] = (swap.legs(&rate, RecoveryIntegral::Exact))
            .map(|leg| leg.value(curve, &panels, &self.rule));
        let value = protection - swap.coupon.unwrap_or_default() * annuity;
        Ok(Levels {
            spread: protection / annuity,
            upfront: value / swap.settlement_discount(&rate),
        })
    }

    /// The slope of the upfront in the quoted spread, and then its change for a typical move of each
    /// of the `factors` with the quoted spread held.
    pub(super) fn upfront_changes(&self, factors: &[Factor]) -> Result<Vec<Estimate>> {
        let flat = Factor::Intensity(Span::ALWAYS);
        let spread = self.levels(Bump::default())?.spread.abs();
        let slope = quotient(
            change(flat, 1.0, |bump| Ok(self.levels(bump)?.upfront))?,
            change(flat, 1.0 + spread, |bump| Ok(self.levels(bump)?.spread))?,
        );
        let with_spread_held = |&factor: &Factor| {
            let matters = matches!(factor, Factor::Rate(_) | Factor::Recovery);
            if !matters || factor.start() >= self.swap.last_date() {
                return Ok(Estimate::default());
            }
            let net = change(factor, 1.0 + slope.value().abs(), |bump| {
                self.levels(bump).map(|own| own.upfront - slope.value() * own.spread)
            })?;
            // The spread moves by no more than the rate does, or than it does through 1 − recovery.
            let of_spread = factor.typical_move() * (1.0 + spread / (1.0 - self.swap.recovery));
            Ok(net + Estimate::new(0.0, slope.error() * of_spread))
        };
        [Ok(slope)].into_iter().chain(factors.iter().map(with_spread_held)).collect()
    }
}
