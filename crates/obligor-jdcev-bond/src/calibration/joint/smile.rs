//! The least-squares fit of β and c to the smile, around the exact fit of the surrogate.

use obligor_core::Result;

use super::Skew;
use super::defects::Defects;
use super::exact::{ExactFit, Floors};
use super::gauss_newton::{self, Bounds, Optimum, Point, Trial};
use super::surrogate::{Integrals, Pieces, Surrogate};
use crate::Parameter;
use crate::calibration::Market;

/// In the order of [`Skew::point`]. At c = 0 the spreads jump, since the fall to zero stops counting.
pub(in crate::calibration) const UNKNOWNS: [Parameter; 2] =
    [Parameter::Elasticity, Parameter::VarianceLoading];
const BOUNDS: Bounds = [[-3.0, 0.0], [0.001, 3.0]];
/// On its way to a b of at least 0, the search may try one that is below 0 by this and the widest
/// spread, and a σ² that is below 0 by this share of the largest implied variance.
const BASE_MARGIN: f64 = 0.02;
const VARIANCE_MARGIN: f64 = 0.5;
/// How often a start at which no fit exists is moved half way to the least risk in the share.
const MOST_RETREATS: i32 = 8;
/// The starts that are tried after those. A distressed firm's options may need much of that risk.
const OTHER_ELASTICITIES: [f64; 4] = [-0.25, -0.5, -1.0, -2.0];
const OTHER_LOADINGS: [f64; 4] = [0.1, 0.3, 1.0, 2.0];
/// A parameter or a piece that is this near its bound is on it.
const ON_BOUND: f64 = 1e-6;
/// A parameter is not pinned down if independent errors of the first size in the quotes, a tenth of
/// a volatility point, give it a standard error above the second.
const QUOTE_ERROR: f64 = 1e-3;
const LARGE_STANDARD_ERROR: f64 = 0.25;

/// The surrogate's exact fit at one skew, and its residuals over the whole smile.
pub(super) struct SmileTrial {
    pub(super) fit: ExactFit,
    residuals: Vec<f64>,
    /// The pieces of b, and then those of σ².
    slacks: Vec<f64>,
}

impl Trial for SmileTrial {
    fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    fn slacks(&self) -> &[f64] {
        &self.slacks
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

    /// The best skew, or nothing if no start comes near a fit.
    pub(super) fn run(
        &self,
        surrogate: &Surrogate,
        defects: &Defects,
        (start, guess): (Skew, &ExactFit),
    ) -> Result<Option<Optimum<SmileTrial>>> {
        let floors = floors(surrogate.market);
        let evaluate = |point, guess: &ExactFit| -> Result<Option<SmileTrial>> {
            let skew = Skew::at(point);
            let defects = defects.at(skew);
            let fit = guess.refit(surrogate, skew, &defects, floors)?;
            if !fit.is_exact() {
                return Ok(None);
            }
            let own = Integrals::new(surrogate, skew)?.option_residuals(&fit.pieces)?;
            let residuals = own.iter().zip(&defects.options).map(|(a, b)| a + b).collect();
            let slacks = [&fit.pieces.bases[..], &fit.pieces.variances].concat();
            Ok(Some(SmileTrial { fit, residuals, slacks }))
        };
        for point in self.starts(start.point()) {
            if let Some(trial) = evaluate(point, guess)? {
                let near = |point, near: &SmileTrial| evaluate(point, &near.fit);
                return gauss_newton::minimise((point, trial), self.bounds, near).map(Some);
            }
        }
        Ok(None)
    }

    /// The points from which to search, in the order in which they are tried.
    fn starts(&self, first: Point) -> Vec<Point> {
        let safest = self.safest().point();
        let shares = (0..MOST_RETREATS).map(|count| 0.5_f64.powi(count)).chain([0.0]);
        let retreats =
            shares.map(|share| [0, 1].map(|i| safest[i] + share * (first[i] - safest[i])));
        let others = OTHER_ELASTICITIES.map(|beta| OTHER_LOADINGS.map(|loading| [beta, loading]));
        let mut starts = Vec::new();
        for point in retreats.chain(others.into_iter().flatten()) {
            let inside = [0, 1].map(|i| point[i].clamp(self.bounds[i][0], self.bounds[i][1]));
            if !starts.contains(&inside) {
                starts.push(inside);
            }
        }
        starts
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
        if let Some(warning) = piece_on_bound(&optimum.trial.fit.pieces, market) {
            warnings.push(warning);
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

fn floors(market: &Market) -> Floors {
    let widest = market.pillars.iter().map(|own| own.rough_spread()).fold(0.0, f64::max);
    let largest = market.options.iter().map(|own| own.volatility.powi(2)).fold(0.0, f64::max);
    Floors { variance: -VARIANCE_MARGIN * largest, base: -BASE_MARGIN - widest }
}

/// A warning of the first piece of b or of σ² that keeps the search from a better skew.
fn piece_on_bound(pieces: &Pieces, market: &Market) -> Option<String> {
    let first = |pieces: &[f64]| pieces.iter().position(|&own| own <= ON_BOUND);
    if let Some(piece) = first(&pieces.bases) {
        return Some(format!(
            "intensity.base ended on its bound, 0, for the swap of {:.3} years, so the smile may \
             want more risk in the share than the spreads leave room for",
            market.pillars[piece].maturity
        ));
    }
    let option =
        market.options.iter().filter(|own| own.is_matched).nth(first(&pieces.variances)?)?;
    Some(format!(
        "equity.volatility_scale ended on its bound, 0, for the options of {:.3} years; check their \
         level against the earlier ones",
        option.option.maturity
    ))
}
