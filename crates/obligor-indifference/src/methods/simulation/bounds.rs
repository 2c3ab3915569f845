//! The two bounds, and their noise, from the outcomes of some paths.

use obligor_core::special::decay_integral;
use obligor_grid::error_control::safety;
use obligor_stochastic::{Mean, Moments};

use super::dynamics::Dynamics;
use super::paths::Outcome;
use crate::methods::certainty_equivalent::{certainty_equivalent, lowest_and_spread};

/// A certainty equivalent that rests on fewer paths than this has no standard error to speak of.
const FEWEST_EFFECTIVE_PATHS: f64 = 50.0;

/// The places of a path's numbers in their [`Moments`].
const LOWER: usize = 0;
const UPPER: usize = 1;
const CONTROL: usize = 2;

/// What is known of the payoff before any path is drawn.
#[derive(Clone, Copy)]
pub(super) struct Prior {
    pub(super) least_payoff: f64,
    /// The most that is paid in a window which paths seldom enter.
    pub(super) concealed_payoff: f64,
}

pub(super) struct Bounds {
    pub(super) lower: Mean,
    pub(super) upper: Mean,
    /// What paths too rare to have been drawn may add to either.
    pub(super) unseen: f64,
    /// Whether the paths cannot be trusted for a lower bound, so that it is the least payoff.
    pub(super) is_fragile: bool,
    /// Each path's part in the midpoint, to first order.
    influences: Vec<f64>,
}

impl Bounds {
    pub(super) fn new(dynamics: &Dynamics, outcomes: &[Outcome], prior: Prior, guess: f64) -> Self {
        let (aversion, paths) = (dynamics.model.risk_aversion, outcomes.len() as f64);
        let equivalent =
            certainty_equivalent(aversion, outcomes.iter().map(|own| (1.0, own.equivalent)));
        // With no hedge to choose and no tangent of default, the lower bound is the price.
        let is_exact = dynamics.is_unhedged() && dynamics.model.default.is_none();
        let numbers = |own: &Outcome| {
            let lower = equivalent + decay_integral(aversion, own.equivalent - equivalent);
            [lower, if is_exact { lower } else { own.mean }, own.control]
        };
        let mut moments = Moments::<3>::default();
        outcomes.iter().for_each(|own| moments.add(numbers(own)));
        let [mut lower, mut upper] =
            [LOWER, UPPER].map(|own| moments.controlled_mean(own, CONTROL, 0.0));
        let slope = moments.slope(LOWER, CONTROL).midpoint(moments.slope(UPPER, CONTROL));
        let influence = |[lower, upper, control]: [f64; 3]| lower.midpoint(upper) - slope * control;
        let influences: Vec<f64> = outcomes.iter().map(numbers).map(influence).collect();

        let effective_paths = paths / (1.0 + aversion.powi(2) * moments.covariance(LOWER, LOWER));
        // If the guess sees far more disutility than the paths do, they may have missed its cause.
        let is_surprising = aversion * (lower.value() - guess) > 1.0;
        let is_fragile = effective_paths < FEWEST_EFFECTIVE_PATHS || is_surprising;
        if is_fragile {
            let mut means = Moments::<2>::default();
            outcomes.iter().for_each(|own| means.add([own.mean, own.control]));
            upper = means.controlled_mean(0, 1, 0.0);
            lower = Mean::new(prior.least_payoff.min(upper.value()), 0.0);
        } else if lower.value() > upper.value() {
            let middle = lower.value().midpoint(upper.value());
            [lower, upper] = [lower, upper].map(|own| Mean::new(middle, own.standard_error()));
        }
        // A rare path is taken to stray as far as those that were drawn, if these strayed at all.
        let (_, spread) = lowest_and_spread(influences.iter().copied());
        let stray =
            if spread > 0.0 { 0.5 * spread } else { safety::UNSEEN_EXPOSURE * dynamics.size };
        let unseen = safety::UNSEEN_PATHS * stray.max(prior.concealed_payoff) / paths;
        Self { lower, upper, unseen, is_fragile, influences }
    }

    pub(super) fn middle(&self) -> f64 {
        self.lower.value().midpoint(self.upper.value())
    }

    pub(super) fn half_gap(&self) -> f64 {
        0.5 * (self.upper.value() - self.lower.value())
    }

    /// How far either bound may be from its expectation.
    pub(super) fn noise(&self) -> f64 {
        let [lower, upper] = [self.lower, self.upper].map(|own| own.with_bias(self.unseen).error());
        lower.max(upper)
    }

    /// The midpoint less that of `other`, whose paths had the same noise.
    pub(super) fn change_from(&self, other: &Self) -> Mean {
        let mut changes = Moments::<1>::default();
        self.influences
            .iter()
            .zip(&other.influences)
            .for_each(|(own, other)| changes.add([own - other]));
        Mean::new(self.middle() - other.middle(), changes.mean(0).standard_error())
    }
}
