//! What the model's own prices add to the surrogate's.

use obligor_core::Result;

use super::exact::{ExactFit, Floors};
use super::repricing::Repricing;
use super::smile::Search;
use super::surrogate::Surrogate;
use super::{Residuals, Skew};

/// The step of the differences in β and c. It is long, so that the grids' errors do not show.
const DIFFERENCE_STEP: f64 = 0.02;
/// The slopes are taken again once β or c has moved this far.
const SLOPES_REACH: f64 = 0.1;

/// The defects as a linear function of the skew.
pub(super) struct Defects {
    skew: Skew,
    values: Residuals,
    /// In the order of [`Skew::point`].
    slopes: [Residuals; 2],
    slopes_taken_at: Option<Skew>,
}

impl Defects {
    pub(super) fn zero(surrogate: &Surrogate, skew: Skew) -> Self {
        let market = surrogate.market;
        let values = Residuals {
            options: vec![0.0; market.options.len()],
            swaps: vec![0.0; market.pillars.len()],
        };
        Self { skew, slopes: [values.clone(), values.clone()], values, slopes_taken_at: None }
    }

    pub(super) fn at(&self, skew: Skew) -> Residuals {
        let moved = |i: usize| skew.point()[i] - self.skew.point()[i];
        (0..2).fold(self.values.clone(), |sum, i| {
            sum.zip_with(&self.slopes[i], |value, slope| value + slope * moved(i))
        })
    }

    pub(super) fn set(&mut self, skew: Skew, values: Residuals) {
        (self.skew, self.values) = (skew, values);
    }

    /// Takes the slopes at a `skew` unless they were taken nearby, and says whether it did. The
    /// surrogate's `fit` there was made with these defects, and was found to have the `next`.
    ///
    /// Without slopes the search would end where the surrogate's gradient vanishes, not the model's.
    pub(super) fn update_slopes(
        &mut self,
        surrogate: &Surrogate,
        search: &Search,
        (skew, fit): (Skew, &ExactFit),
        next: &Residuals,
    ) -> Result<bool> {
        let (point, safest) = (skew.point(), search.safest().point());
        let is_near = |own: Skew| (0..2).all(|i| (own.point()[i] - point[i]).abs() <= SLOPES_REACH);
        if self.slopes_taken_at.is_some_and(is_near) {
            return Ok(false);
        }
        let slope = |i: usize| -> Result<Residuals> {
            if !search.is_free(i) {
                return Ok(self.slopes[i].clone());
            }
            // Towards the safest skew if there is room, since b then stays above 0.
            let [low, high] = search.bounds[i];
            let inwards = DIFFERENCE_STEP.copysign(low.midpoint(high) - safest[i]);
            let has_room = (point[i] - safest[i]).abs() >= DIFFERENCE_STEP;
            let (step, mut bumped) = (if has_room { -inwards } else { inwards }, point);
            bumped[i] += step;
            let bumped = Skew::at(bumped);
            let fit = fit.refit(surrogate, bumped, &self.at(bumped), Floors::default())?;
            let defects = Repricing::new(surrogate, bumped, &fit.pieces)?.defects;
            Ok(defects.zip_with(next, |bumped, own| (bumped - own) / step))
        };
        let (first, second) = rayon::join(|| slope(0), || slope(1));
        (self.slopes, self.slopes_taken_at) = ([first?, second?], Some(skew));
        Ok(true)
    }
}
