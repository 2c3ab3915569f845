//! The least-squares fit of β and c to the smile, around the exact fit of the surrogate.

use obligor_core::Result;

use super::Skew;
use super::alternation::Alternation;
use super::defects::Defects;
use super::gauss_newton::{self, Bounds, Optimum, Trial};
use super::surrogate::{Integrals, Surrogate};
use crate::Parameter;
use crate::calibration::Market;

/// In the order of [`Skew::point`]. At c = 0 the spreads jump, since the fall to zero stops counting.
pub(in crate::calibration) const UNKNOWNS: [Parameter; 2] =
    [Parameter::Elasticity, Parameter::VarianceLoading];
const BOUNDS: Bounds = [[-3.0, 0.0], [0.001, 3.0]];
/// The search may try a b this low, on its way to one of at least 0.
const LEAST_TRIED_BASE: f64 = -0.02;
/// How often a start at which no fit exists is moved half way to the least risk in the share.
const MOST_RETREATS: usize = 8;
/// A parameter or a b that is this near its bound is on it.
const ON_BOUND: f64 = 1e-6;
/// A parameter is not pinned down if independent errors of the first size in the quotes, a tenth of
/// a volatility point, give it a standard error above the second.
const QUOTE_ERROR: f64 = 1e-3;
const LARGE_STANDARD_ERROR: f64 = 0.25;

/// The surrogate's exact fit at one skew, and its residuals over the whole smile.
pub(super) struct SmileTrial {
    pub(super) fit: Alternation,
    residuals: Vec<f64>,
}

impl Trial for SmileTrial {
    fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    fn slacks(&self) -> &[f64] {
        &self.fit.pieces.bases
    }
}

/// Where β and c may lie.
#[derive(Clone, Copy)]
pub(super) struct Search {
    pub(super) bounds: Bounds,
}

impl Search {
    /// Nothing if both are `held`. One that is keeps its value at the `start`.
    pub(super) fn new(start: Skew, held: &[Parameter]) -> Option<Self> {
        let is_held = UNKNOWNS.map(|own| held.contains(&own));
        let bounds = [0, 1].map(|i| if is_held[i] { [start.point()[i]; 2] } else { BOUNDS[i] });
        is_held.contains(&false).then_some(Self { bounds })
    }

    pub(super) fn is_free(&self, unknown: usize) -> bool {
        self.bounds[unknown][0] < self.bounds[unknown][1]
    }

    /// The skew at which the share has the least risk of its own, and b the most room.
    pub(super) fn safest(&self) -> Skew {
        Skew { elasticity: self.bounds[0][1], loading: self.bounds[1][0] }
    }

    /// The best skew, or nothing if not even the safest allows a fit.
    pub(super) fn run(
        &self,
        surrogate: &Surrogate,
        defects: &Defects,
        (start, guess): (Skew, &Alternation),
    ) -> Result<Option<Optimum<SmileTrial>>> {
        let evaluate = |point, guess: &Alternation| -> Result<Option<SmileTrial>> {
            let skew = Skew::at(point);
            let defects = defects.at(skew);
            let fit = guess.refit(surrogate, skew, &defects, LEAST_TRIED_BASE)?;
            if !fit.is_exact {
                return Ok(None);
            }
            let own = Integrals::new(surrogate, skew).option_residuals(&fit.pieces)?;
            let residuals = own.iter().zip(&defects.options).map(|(a, b)| a + b).collect();
            Ok(Some(SmileTrial { fit, residuals }))
        };
        let (start, safest) = (start.point(), self.safest().point());
        let shares = (0..MOST_RETREATS).map(|count| 0.5_f64.powi(count as i32)).chain([0.0]);
        for share in shares {
            let point = [0, 1].map(|i| {
                let [low, high] = self.bounds[i];
                (safest[i] + share * (start[i] - safest[i])).clamp(low, high)
            });
            if let Some(trial) = evaluate(point, guess)? {
                let near = |point, near: &SmileTrial| evaluate(point, &near.fit);
                return gauss_newton::minimise((point, trial), self.bounds, near).map(Some);
            }
        }
        Ok(None)
    }

    /// Which parameters ended on a bound, or are not pinned down.
    pub(super) fn warnings(&self, optimum: &Optimum<SmileTrial>, market: &Market) -> Vec<String> {
        let (mut warnings, mut inside) = (Vec::new(), Vec::new());
        for i in (0..2).filter(|&i| self.is_free(i)) {
            match self.bounds[i].iter().find(|&own| (own - optimum.point[i]).abs() <= ON_BOUND) {
                Some(bound) => warnings.push(format!(
                    "{} ended on its bound, {bound}, so the smile may want a value beyond it",
                    UNKNOWNS[i].field()
                )),
                None => inside.push(i),
            }
        }
        if let Some(piece) = optimum.trial.slacks().iter().position(|&own| own <= ON_BOUND) {
            warnings.push(format!(
                "intensity.base ended on its bound, 0, for the swap of {:.3} years, so the smile may \
                 want more risk in the share than the spreads leave room for",
                market.pillars[piece].maturity
            ));
            return warnings;
        }
        let matrix = optimum.normal_matrix;
        for &i in &inside {
            // What the other parameter can imitate says nothing of this one.
            let other = matrix[1 - i][1 - i];
            let shared =
                if inside.len() == 2 && other > 0.0 { matrix[0][1].powi(2) / other } else { 0.0 };
            if matrix[i][i] - shared < (QUOTE_ERROR / LARGE_STANDARD_ERROR).powi(2) {
                warnings.push(format!(
                    "the smile does not pin down {}: errors of 0.1 volatility points in the quotes \
                     would move it by more than {LARGE_STANDARD_ERROR}; hold it, or add strikes",
                    UNKNOWNS[i].field()
                ));
            }
        }
        warnings
    }
}
