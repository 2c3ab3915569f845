//! Prices between simulated bounds, on any number of assets.
//!
//! A [`proxy`] guesses the price's gradient, and [`paths`] turn any guess into a lower and an upper
//! bound. More steps narrow the gap between them, down to a floor that the guess sets, and more paths
//! lower their noise. This module chooses both.

mod bounds;
mod default_risk;
mod dynamics;
mod finite_price;
mod forecast;
mod hedge;
mod lottery;
mod paths;
mod proxy;
mod training;

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result, StopReason};
use obligor_grid::error_control::safety;
use obligor_stochastic::Mean;

use self::bounds::Bounds;
use self::dynamics::Accuracy;
pub(crate) use self::dynamics::Dynamics;
use self::forecast::{Forecast, Measurement, Size};
use self::paths::{Outcome, Paths};
use self::proxy::Proxy;
use super::Solved;

/// Paths are simulated in groups of so many, which fill vector registers and stay in the cache.
const LANES: usize = 64;
/// One number for each path of a group.
type Column = [f64; LANES];

/// The steps of the first two samples, which only show how the errors fall.
const FIRST_STEPS: [usize; 2] = [16, 64];
const MOST_STEPS: usize = 4096;
/// A forecast is trusted for this many times the steps that were measured.
const FURTHEST_FORECAST: usize = 6;
/// The paths of such samples, and the fewest from which an answer is given.
const PILOT_PATHS: usize = 1024;
const FEWEST_PATHS: usize = 2048;
/// Their outcomes are all kept, in about 200 MB.
const MOST_PATHS: usize = 1 << 22;
/// Each side of the hedge's difference has this many times fewer paths than the value.
const HEDGE_THINNING: usize = 8;
/// A sample is sized for this share of the tolerance, since the forecast is itself noisy.
const AIM: f64 = 0.93;
/// Where the guess keeps the bounds apart, refining stops within this factor of that floor.
const NEAR_FLOOR: f64 = 2.0;
/// The guess is corrected if the sample would otherwise take so many rounds of that.
const WORTH_TRAINING: f64 = 8.0;

/// A simulation that can be refined in stages.
pub(crate) struct Refinement<'a> {
    dynamics: &'a Dynamics<'a>,
    proxy: Proxy<'a>,
    budget: Budget<'a>,
    seeds: Seeds,
    work: f64,
    sample: Sample,
    /// The last measurement with fewer steps.
    earlier: Option<Measurement>,
    is_trained: bool,
    stop_reason: StopReason,
}

/// A seed for each batch of paths.
struct Seeds(u64);

impl Seeds {
    /// The seeds that one of the user's stands for.
    const EACH: u64 = 1 << 16;

    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(1);
        self.0
    }
}

/// The paths with one number of steps.
#[derive(Default)]
struct Sample {
    steps: usize,
    outcomes: Vec<Outcome>,
    /// On the same noise with half the steps, unless the steps are exact.
    coarse_outcomes: Vec<Outcome>,
}

impl<'a> Refinement<'a> {
    pub(crate) fn new(dynamics: &'a Dynamics<'a>, budget: Budget<'a>, seed: u64) -> Result<Self> {
        finite_price::check(dynamics)?;
        let proxy = Proxy::new(dynamics)?;
        let mut refinement = Self {
            dynamics,
            work: proxy.preparation(),
            proxy,
            budget,
            seeds: Seeds(seed.wrapping_mul(Seeds::EACH)),
            sample: Sample::default(),
            earlier: None,
            is_trained: false,
            stop_reason: StopReason::WorkLimit,
        };
        refinement.take_first_samples()?;
        Ok(refinement)
    }

    fn take_first_samples(&mut self) -> Result<()> {
        let mut sizes = FIRST_STEPS.into_iter().map(|steps| Size { steps, paths: PILOT_PATHS });
        sizes.try_for_each(|size| self.sample_up_to(size))
    }

    /// Corrects the guess, once, if that costs far less than the `work` that is foreseen without it.
    fn train_if_cheaper(&mut self, work: f64) -> Result<bool> {
        let round = training::round_work(self.dynamics, &self.proxy);
        if self.is_trained || work < WORTH_TRAINING * round {
            return Ok(false);
        }
        let rounds = training::train(
            self.dynamics,
            &mut self.proxy,
            || self.seeds.next(),
            self.budget.monitor,
        )?;
        (self.is_trained, self.sample) = (true, Sample::default());
        self.work += rounds as f64 * round;
        self.take_first_samples().map(|()| true)
    }

    /// Refines towards the tolerance, until the work in all would pass `limit` or the error is
    /// forecast to stay above what is `acceptable`. It gives the error then.
    pub(crate) fn refine(&mut self, limit: f64, acceptable: f64) -> Result<f64> {
        loop {
            let last = self.measurement();
            let (error, is_answer) = (last.error(), last.size.paths >= FEWEST_PATHS);
            let forecast = Forecast::new([self.earlier.expect("two samples come first"), last]);
            let is_apart = forecast.floor() > AIM * self.budget.tolerance;
            let target =
                if is_apart { NEAR_FLOOR * forecast.floor() } else { self.budget.tolerance };
            self.stop_reason = if is_apart { StopReason::Allowance } else { StopReason::WorkLimit };
            let next = self.plan(&forecast, AIM * target, limit - self.work);
            let left = limit - self.work;
            let foreseen = next
                .filter(|_| !is_apart)
                .map_or(left, |own| own.paths as f64 * self.path_work(own.steps));
            if error > self.budget.tolerance && self.train_if_cheaper(foreseen.min(left))? {
                continue;
            }
            // A lower bound that cannot be trusted says nothing of what shorter steps would give.
            let finer = Size { steps: 4 * last.size.steps, paths: PILOT_PATHS };
            let is_affordable =
                (FEWEST_PATHS + finer.paths) as f64 * self.path_work(finer.steps) < left;
            if last.is_fragile
                && error > self.budget.tolerance
                && finer.steps <= MOST_STEPS
                && is_affordable
            {
                self.sample_up_to(finer)?;
                continue;
            }
            let is_better =
                |own: &Size| forecast.error(*own) < AIM * error || forecast.error(*own) < target;
            let next = match next.filter(is_better) {
                _ if is_answer && error <= target => return Ok(error),
                Some(next) if forecast.error(next) <= acceptable => next,
                _ if is_answer || error > acceptable => return Ok(error),
                _ => Size { paths: FEWEST_PATHS, ..last.size },
            };
            let furthest = FURTHEST_FORECAST * last.size.steps;
            let pilot = Size { steps: furthest.min(next.steps / 2), paths: PILOT_PATHS };
            self.sample_up_to(if next.steps > furthest { pilot } else { next })?;
        }
    }

    /// The cheapest larger sample that is forecast to meet `target` within the `work` that is left,
    /// or failing that the best one.
    fn plan(&self, forecast: &Forecast, target: f64, work: f64) -> Option<Size> {
        let Sample { steps: present, outcomes, .. } = &self.sample;
        let finer = std::iter::successors(Some(2 * present), |steps| Some(steps + 2 * (steps / 8)));
        let candidates =
            [*present].into_iter().chain(finer.take_while(|&steps| steps <= MOST_STEPS));
        let sizes = candidates.filter_map(|steps| {
            let kept = if steps == *present { outcomes.len() } else { 0 };
            let affordable = (kept as f64 + work / self.path_work(steps)).min(MOST_PATHS as f64);
            let fewest = FEWEST_PATHS.max(kept + kept / 4) as f64;
            let paths = forecast.paths_for(steps, target).max(fewest).min(affordable);
            let size = Size { steps, paths: (paths as usize).next_multiple_of(PILOT_PATHS) };
            (affordable >= fewest)
                .then(|| (size, (size.paths - kept) as f64 * self.path_work(steps)))
        });
        let rank = |&(size, work): &(Size, f64)| (forecast.error(size).max(target), work);
        sizes
            .min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))
            .map(|own| own.0)
    }

    fn is_exact(&self) -> bool {
        self.dynamics.accuracy() == Accuracy::Exact
    }

    /// The nanoseconds of one path, with its share of those for the bias and the hedge.
    fn path_work(&self, steps: usize) -> f64 {
        let copies = if self.is_exact() { 1.0 } else { 1.6 } + 2.0 / HEDGE_THINNING as f64;
        let steps = self.dynamics.times(steps / 2).len() as f64;
        copies * steps * Paths::step_work(self.dynamics, &self.proxy)
    }

    /// The paths whose steps span so many `parts` of the sample's.
    fn paths(&self, parts: usize) -> Paths<'_> {
        Paths::new(self.dynamics, &self.proxy, &self.dynamics.times(self.sample.steps / 2), parts)
    }

    fn sample_up_to(&mut self, size: Size) -> Result<()> {
        if size.steps != self.sample.steps {
            self.earlier = (self.sample.steps > 0).then(|| self.measurement());
            self.sample = Sample { steps: size.steps, ..Sample::default() };
        }
        let (count, seed) = (size.paths - self.sample.outcomes.len(), self.seeds.next());
        let run =
            |parts| self.paths(parts).run(&self.dynamics.logs, count, seed, self.budget.monitor);
        let (outcomes, coarse) = (run(1)?, if self.is_exact() { Vec::new() } else { run(2)? });
        self.sample.outcomes.extend(outcomes);
        self.sample.coarse_outcomes.extend(coarse);
        self.work += count as f64 * self.path_work(size.steps);
        Ok(())
    }

    /// The sample's bounds, and what the length of its steps may add to both. That bias is itself
    /// a simulated mean.
    fn bounds_and_bias(&self) -> (Bounds, Mean) {
        let paths = self.paths(1);
        let bounds_of = |outcomes| paths.bounds(&self.dynamics.logs, outcomes);
        let bounds = bounds_of(&self.sample.outcomes);
        let factor = match self.dynamics.accuracy() {
            Accuracy::Exact => return (bounds, Mean::new(0.0, 0.0)),
            Accuracy::SecondOrder => safety::SECOND_ORDER_BIAS,
            Accuracy::FirstOrder => safety::FIRST_ORDER_BIAS,
            Accuracy::HalfOrder => safety::HALF_ORDER_BIAS,
        };
        let change = bounds.change_from(&bounds_of(&self.sample.coarse_outcomes));
        (bounds, Mean::new(factor * change.value().abs(), factor * change.standard_error()))
    }

    fn measurement(&self) -> Measurement {
        let (bounds, bias) = self.bounds_and_bias();
        let size = Size { steps: self.sample.steps, paths: self.sample.outcomes.len() };
        let by_chance = bias.value().min(2.0 * bias.standard_error());
        let (half_gap, noise) = (bounds.half_gap(), bounds.noise() + by_chance);
        Measurement {
            size,
            half_gap,
            bias: bias.value() - by_chance,
            noise,
            is_fragile: bounds.is_fragile,
        }
    }

    pub(crate) fn answer(mut self, method: &'static str) -> Result<Solved> {
        let ((bounds, bias), paths) = (self.bounds_and_bias(), self.sample.outcomes.len());
        let bias = bias.value();
        let batch = ((paths / HEDGE_THINNING).next_multiple_of(PILOT_PATHS), self.seeds.next());
        let hedge =
            hedge::estimate(self.dynamics, &self.paths(1), batch, bias, self.budget.monitor)?;
        let mut diagnostics = Diagnostics::new(method)
            .with_count("steps", self.dynamics.times(self.sample.steps / 2).len() - 1)
            .with_count("paths", paths)
            .with_count("work", self.work as usize)
            .with_stop_reason(self.stop_reason);
        let error = bounds.half_gap() + bounds.noise() + bias;
        if bounds.is_fragile {
            diagnostics
                .warn("too few paths bear on the lower bound, so it is only the least that the claim pays");
        } else if error > self.budget.tolerance && self.stop_reason == StopReason::Allowance {
            diagnostics.warn("the bounds stay apart, since the hedge and the worst case of this claim are guessed only roughly");
        }
        Ok(Solved {
            value: Estimate::new(bounds.middle(), error),
            hedge,
            bounds: Some(
                [bounds.lower, bounds.upper].map(|own| own.with_bias(bounds.unseen + bias)),
            ),
            interpolant: None,
            tolerance: self.budget.tolerance,
            diagnostics,
        })
    }
}
