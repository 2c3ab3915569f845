//! The exact fit of the surrogate at one skew.
//!
//! It bootstraps b on the swaps and σ² on the options in turn, so their maturities need not agree.
//! Each bootstrap disturbs the other, and Anderson's method finds the σ² at which neither does.

use std::ops::RangeInclusive;

use obligor_core::Result;

use super::anderson::Anderson;
use super::surrogate::{Integrals, Pieces, Surrogate};
use super::{Residuals, Skew};
use crate::calibration::bootstrap::HIGHEST_INTENSITY;
use crate::roots::SafeguardedSecant;

/// The highest σ² tried: a volatility of 10,000%.
pub(super) const HIGHEST_VARIANCE: f64 = 1e4;
const MOST_SWEEPS: usize = 60;
const MOST_ITERATIONS: usize = 40;
/// The residuals at which a root is accepted, in a volatility and in a swap's value.
const OPTION_TOLERANCE: f64 = 1e-10;
const SWAP_TOLERANCE: f64 = 1e-11;
/// The sweeps end once no σ² changes by more than this.
const SWEEP_TOLERANCE: f64 = 1e-9;

/// A fit of the surrogate, or a guess at one.
#[derive(Clone)]
pub(super) struct Alternation {
    pub(super) pieces: Pieces,
    /// The last slope of each piece's equation, which starts its next root well.
    slopes: Pieces,
    /// Whether the sweeps ended with every quote matched.
    pub(super) is_exact: bool,
}

impl Alternation {
    /// Starts from no volatility, where b is largest and is surely not negative for the share's sake.
    pub(super) fn new(surrogate: &Surrogate) -> Self {
        let (options, pillars) = (surrogate.matched.len(), &surrogate.market.pillars);
        let triangle = pillars.iter().map(|own| own.rough_spread().min(HIGHEST_INTENSITY));
        Self {
            pieces: Pieces { variances: vec![0.0; options], bases: triangle.collect() },
            slopes: Pieces { variances: vec![1.0; options], bases: vec![1.0; pillars.len()] },
            is_exact: false,
        }
    }

    /// The fit at a `skew`, from this guess. The `defects` are added to the surrogate's residuals.
    /// A piece whose quote cannot be matched stays on its bound, which for b is `least_base`.
    pub(super) fn refit(
        &self,
        surrogate: &Surrogate,
        skew: Skew,
        defects: &Residuals,
        least_base: f64,
    ) -> Result<Self> {
        let (mut fit, mut anderson) =
            (Self { is_exact: false, ..self.clone() }, Anderson::default());
        let mut integrals = Integrals::new(surrogate, skew);
        for sweep in 0..MOST_SWEEPS {
            surrogate.market.settings.monitor().report(
                "fitting both markets",
                sweep,
                MOST_SWEEPS,
            )?;
            let before = fit.pieces.variances.clone();
            let swaps_match = fit.sweep_swaps(surrogate, &mut integrals, defects, least_base)?;
            let options_match = fit.sweep_options(surrogate, &mut integrals, defects)?;
            let after = &mut fit.pieces.variances;
            if before.iter().zip(&*after).all(|(a, b)| (a - b).abs() <= SWEEP_TOLERANCE) {
                fit.is_exact = swaps_match && options_match;
                break;
            }
            *after = anderson.next(&before, after.clone());
            after.iter_mut().for_each(|own| *own = own.clamp(0.0, HIGHEST_VARIANCE));
        }
        Ok(fit)
    }

    /// Bootstraps b, and says whether every swap is matched.
    fn sweep_swaps(
        &mut self,
        surrogate: &Surrogate,
        integrals: &mut Integrals,
        defects: &Residuals,
        least_base: f64,
    ) -> Result<bool> {
        let mut all_match = true;
        for (piece, slope) in self.slopes.bases.iter_mut().enumerate() {
            let root =
                Root { range: least_base..=HIGHEST_INTENSITY, tolerance: SWAP_TOLERANCE, slope };
            all_match &= root.find(self.pieces.bases[piece], |base| {
                self.pieces.bases[piece] = base;
                integrals.advance_survival(&self.pieces, surrogate.base_nodes(piece))?;
                let (residual, annuity) = integrals.swap(piece);
                Ok((residual + defects.swaps[piece]) * annuity)
            })?;
        }
        Ok(all_match)
    }

    /// Bootstraps σ², and says whether every option that should be is matched.
    fn sweep_options(
        &mut self,
        surrogate: &Surrogate,
        integrals: &mut Integrals,
        defects: &Residuals,
    ) -> Result<bool> {
        let mut all_match = true;
        for (piece, slope) in self.slopes.variances.iter_mut().enumerate() {
            let option = surrogate.matched[piece];
            let quoted = surrogate.market.options[option].volatility;
            let target = quoted - defects.options[option];
            let root = Root { range: 0.0..=HIGHEST_VARIANCE, tolerance: OPTION_TOLERANCE, slope };
            all_match &= root.find(self.pieces.variances[piece], |variance| {
                self.pieces.variances[piece] = variance;
                integrals.advance(&self.pieces, surrogate.variance_nodes(piece));
                // The implied variance is nearly linear in σ².
                let volatility = integrals.volatility(option)?;
                Ok((volatility - target) * (volatility + quoted) / (2.0 * quoted))
            })?;
        }
        Ok(all_match)
    }
}

/// The search for one piece.
struct Root<'a> {
    range: RangeInclusive<f64>,
    tolerance: f64,
    slope: &'a mut f64,
}

impl Root<'_> {
    /// Calls an increasing `function` until it is at its root, or at the bound beyond which that
    /// lies. Says whether it was the root.
    fn find(self, guess: f64, mut function: impl FnMut(f64) -> Result<f64>) -> Result<bool> {
        let (low, high) = self.range.into_inner();
        let (mut secant, mut x) = (SafeguardedSecant::new(), guess.clamp(low, high));
        let mut value = function(x)?;
        for _ in 0..MOST_ITERATIONS {
            if value.abs() <= self.tolerance {
                return Ok(true);
            }
            if value.is_nan() || x == if value > 0.0 { low } else { high } {
                return Ok(false);
            }
            // A flat function would send the step far away.
            let next = secant.next(x, value, *self.slope).clamp(low, high.min(4.0 * x.abs() + 1.0));
            if next == x {
                return Ok(true);
            }
            let next_value = function(next)?;
            let slope = (next_value - value) / (next - x);
            if slope > 0.0 {
                *self.slope = slope;
            }
            (x, value) = (next, next_value);
        }
        Ok(false)
    }
}
