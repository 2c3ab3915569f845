//! Choosing the resolution of each dimension until a tolerance is met.

use std::collections::BTreeMap;

use obligor_core::{Estimate, Result, StopReason};

use super::safety;

/// Refinement starts here, where each dimension has the two coarser levels that judge it.
pub(super) const FIRST_LEVEL: usize = 2;
/// No dimension is refined past this level, whatever it costs.
const LAST_LEVEL: usize = 64;

/// A computation with `D` dimensions of resolution, each set by a level that counts from 0.
///
/// A level should shrink every error of its dimension, that of a truncated domain included:
/// an error that no level changes is not seen.
pub trait Refinable<const D: usize> {
    /// For each dimension, the factor by which theory says that one level divides its error.
    fn contraction(&self) -> [f64; D];

    /// The most by which the last level is believed to have divided the error of `dimension`. A
    /// change that fell by more is taken to be small by luck.
    fn credible_gain(&self, _levels: [usize; D], dimension: usize) -> f64 {
        safety::GAIN_OVER_THEORY * self.contraction()[dimension]
    }

    /// The work of one solve, in the unit of the work limit. Infinite for a level too high.
    fn cost(&self, levels: [usize; D]) -> f64;

    /// The work of all the solves of one `round`, which is less than their sum if they share some.
    fn round_cost(&self, round: &[[usize; D]]) -> f64 {
        round.iter().map(|&levels| self.cost(levels)).sum()
    }

    /// False if memory is what makes the cost of these levels infinite.
    fn fits_in_memory(&self, _levels: [usize; D]) -> bool {
        true
    }

    /// The outputs at these levels, always the same number of them.
    ///
    /// # Errors
    /// Any error ends the refinement. An unstable level should give outputs that are not finite.
    fn solve(&self, levels: [usize; D]) -> Result<Vec<f64>>;

    /// The error to which the tolerance applies; by default, the largest.
    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        Estimate::worst_of(Estimate::default(), outputs).error()
    }

    /// An error in `output` that belongs to `dimension` and that its changes do not show.
    fn unseen_error(&self, _levels: [usize; D], _dimension: usize, _output: usize) -> f64 {
        0.0
    }

    /// The rounding error in an output of size `value`, below which refining is futile.
    fn rounding(&self, value: f64) -> f64 {
        safety::DIRECT_ROUNDING * value.abs()
    }

    /// The allowance in `output` for what every level leaves out, such as the tails of a domain.
    fn truncation(&self, _output: usize) -> f64 {
        0.0
    }
}

/// The outputs of [`refine`], and what they took.
#[derive(Debug, Clone, PartialEq)]
pub struct Refined<const D: usize> {
    outputs: Vec<Estimate>,
    levels: [usize; D],
    solves: usize,
    work: f64,
    stop_reason: StopReason,
}

impl<const D: usize> Refined<D> {
    /// Each output at the final levels, with its error estimate.
    pub fn outputs(&self) -> &[Estimate] {
        &self.outputs
    }

    /// The final levels.
    pub fn levels(&self) -> [usize; D] {
        self.levels
    }

    /// How many solves were made.
    pub fn solves(&self) -> usize {
        self.solves
    }

    /// Their total cost.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// Why refinement stopped.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }
}

/// Refines the dimensions that need it until the error is within `tolerance`, rounding is reached,
/// or the next round would pass `work_limit`. The first round is always made.
///
/// A dimension's error is taken to be the change over its last level, which for a convergent
/// method overstates it. Two guards use the level before: the change counts for more if it is
/// shrinking slowly, and for no less than theory predicts if it is small by luck. The dimensions'
/// errors are added. If the last rounds blow up, the result is that of the last one that did not.
///
/// # Errors
/// Those of [`Refinable::solve`]. Missing the tolerance is not one.
pub fn refine<const D: usize>(
    problem: &impl Refinable<D>,
    tolerance: f64,
    work_limit: f64,
) -> Result<Refined<D>> {
    let mut solves = Solves { problem, outputs: BTreeMap::new(), work: 0.0 };
    let (mut levels, mut last_finite) = ([FIRST_LEVEL; D], None);
    let (outputs, stop_reason) = loop {
        let errors = solves.errors(levels)?;
        let outputs = errors.estimates();
        let error = problem.governing_error(&outputs);
        if error.is_finite() {
            last_finite = Some((outputs.clone(), levels));
        }
        if error <= tolerance {
            break (outputs, StopReason::ToleranceMet);
        }
        match solves.next_levels(levels, &errors, tolerance, work_limit) {
            Ok(next) => levels = next,
            Err(_) if !error.is_finite() => break (outputs, StopReason::Instability),
            Err(reason) => break (outputs, reason),
        }
    };
    let (outputs, levels) = last_finite.unwrap_or((outputs, levels));
    Ok(Refined { outputs, levels, solves: solves.outputs.len(), work: solves.work, stop_reason })
}

/// The outputs at some levels, and each output's error by its source.
struct Errors<const D: usize> {
    values: Vec<f64>,
    by_dimension: [Vec<f64>; D],
    rounding: Vec<f64>,
    truncation: Vec<f64>,
}

impl<const D: usize> Errors<D> {
    /// The outputs with the errors of one source alone.
    fn with_only(&self, errors: &[f64]) -> Vec<Estimate> {
        self.values.iter().zip(errors).map(|(&value, &error)| Estimate::new(value, error)).collect()
    }

    fn estimates(&self) -> Vec<Estimate> {
        let sources = || self.by_dimension.iter().chain([&self.rounding, &self.truncation]);
        let total = |i: usize| sources().map(|errors| errors[i]).sum();
        self.with_only(&(0..self.values.len()).map(total).collect::<Vec<_>>())
    }
}

/// The solves made so far.
struct Solves<'a, P, const D: usize> {
    problem: &'a P,
    outputs: BTreeMap<[usize; D], Vec<f64>>,
    work: f64,
}

impl<P: Refinable<D>, const D: usize> Solves<'_, P, D> {
    /// The solves that an estimate at `levels` still needs.
    fn missing(&self, levels: [usize; D]) -> Vec<[usize; D]> {
        let mut needed = judging_levels(levels);
        needed.retain(|levels| !self.outputs.contains_key(levels));
        needed
    }

    fn errors(&mut self, levels: [usize; D]) -> Result<Errors<D>> {
        let problem = self.problem;
        for missing in self.missing(levels) {
            self.work += problem.cost(missing);
            self.outputs.insert(missing, problem.solve(missing)?);
        }
        let values = self.outputs[&levels].clone();
        let by_dimension = std::array::from_fn(|d| {
            let [coarse, coarser] = [1, 2].map(|by| &self.outputs[&lowered(levels, d, by)]);
            let gain = problem.credible_gain(levels, d);
            let error = |i| {
                safety::remaining_error([coarser[i], coarse[i], values[i]], gain)
                    + problem.unseen_error(levels, d, i)
            };
            (0..values.len()).map(error).collect()
        });
        Ok(Errors {
            by_dimension,
            rounding: values.iter().map(|&value| problem.rounding(value)).collect(),
            truncation: (0..values.len()).map(|i| problem.truncation(i)).collect(),
            values,
        })
    }

    /// The levels of the next round, or why there is none.
    fn next_levels(
        &self,
        levels: [usize; D],
        errors: &Errors<D>,
        tolerance: f64,
        work_limit: f64,
    ) -> Result<[usize; D], StopReason> {
        let governing = |own: &[f64]| self.problem.governing_error(&errors.with_only(own));
        // An unstable solve says nothing about the floor, and must be refined away.
        let [rounding, truncation] = [&errors.rounding, &errors.truncation]
            .map(|own| Some(governing(own)).filter(|error| error.is_finite()).unwrap_or(0.0));
        let floor = rounding + truncation;
        let share = match (tolerance - floor) / D as f64 {
            room if room > 0.0 => room.min(tolerance / (D + 1) as f64).max(rounding),
            // The tolerance is out of reach, and errors below the floor are not worth removing.
            _ => floor,
        };
        let excess = errors.by_dimension.each_ref().map(|own| governing(own) / share);

        let mut reason =
            if truncation > rounding { StopReason::Allowance } else { StopReason::Rounding };
        for next in candidates(levels, excess, self.problem.contraction()) {
            match self.obstacle(next, work_limit) {
                Some(obstacle) => reason = obstacle,
                None => return Ok(next),
            }
        }
        Err(reason)
    }

    /// What, if anything, rules out a round at `levels`.
    fn obstacle(&self, levels: [usize; D], work_limit: f64) -> Option<StopReason> {
        if levels.iter().any(|&level| level > LAST_LEVEL) {
            return Some(StopReason::FinestResolution);
        }
        let missing = self.missing(levels);
        let cost = self.problem.round_cost(&missing);
        if self.work + cost <= work_limit {
            None
        } else if !missing.iter().all(|&levels| self.problem.fits_in_memory(levels)) {
            Some(StopReason::Memory)
        } else if cost.is_finite() {
            Some(StopReason::WorkLimit)
        } else {
            Some(StopReason::FinestResolution)
        }
    }
}

fn lowered<const D: usize>(mut levels: [usize; D], dimension: usize, by: usize) -> [usize; D] {
    levels[dimension] -= by;
    levels
}

/// The levels from which the error at `levels` is estimated: two below in each dimension, and those.
pub(super) fn judging_levels<const D: usize>(levels: [usize; D]) -> Vec<[usize; D]> {
    let coarser = (0..D).flat_map(|d| [1, 2].map(|by| lowered(levels, d, by)));
    coarser.chain([levels]).collect()
}

/// Levels to try next, the longest stride first, given each dimension's error over its share.
fn candidates<const D: usize>(
    levels: [usize; D],
    excess: [f64; D],
    contraction: [f64; D],
) -> Vec<[usize; D]> {
    let worst = excess.iter().copied().fold(0.0, f64::max);
    if worst <= 1.0 {
        return Vec::new();
    }
    let raised = |most: f64, from_excess: f64| {
        std::array::from_fn(|d| {
            let needed = (excess[d].ln() / contraction[d].ln()).ceil().clamp(0.0, most);
            levels[d] + if excess[d] >= from_excess { needed as usize } else { 0 }
        })
    };
    vec![raised(2.0, 1e-3 * worst), raised(1.0, 0.1 * worst), raised(1.0, worst)]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// One plus an error of second order in one dimension and of the given order in the other.
    struct Toy(f64);

    impl Refinable<2> for Toy {
        fn contraction(&self) -> [f64; 2] {
            [4.0, 16.0]
        }

        fn cost(&self, [a, b]: [usize; 2]) -> f64 {
            2.0_f64.powi((a + b) as i32)
        }

        fn solve(&self, [a, b]: [usize; 2]) -> Result<Vec<f64>> {
            Ok(vec![1.0 + 0.25_f64.powi(a as i32) + 0.5_f64.powf(self.0 * b as f64)])
        }
    }

    fn assert_honest(refined: &Refined<2>) {
        let output = refined.outputs()[0];
        assert!((output.value() - 1.0).abs() <= output.error(), "{output}");
    }

    #[test]
    fn each_dimension_gets_what_it_needs() {
        let refined = refine(&Toy(4.0), 1e-6, 1e12).unwrap();
        assert_honest(&refined);
        assert!(refined.outputs()[0].error() <= 1e-6);
        assert!(refined.levels()[0] > refined.levels()[1]);
    }

    #[test]
    fn convergence_slower_than_theory_is_noticed() {
        assert_honest(&refine(&Toy(0.5), 1e-3, 1e12).unwrap());
    }

    #[test]
    fn the_work_limit_and_rounding_stop_it_with_a_true_estimate() {
        let limited = refine(&Toy(4.0), 1e-9, 1e3).unwrap();
        assert_honest(&limited);
        assert!(limited.work() <= 1e3 && limited.outputs()[0].error() > 1e-9);
        let rounded = refine(&Toy(4.0), 1e-300, f64::INFINITY).unwrap();
        assert_honest(&rounded);
        assert!(rounded.levels()[0] < 30);
    }

    /// Of second order, but for the levels at which it blows up.
    struct Unstable(std::ops::Range<usize>);

    impl Refinable<1> for Unstable {
        fn contraction(&self) -> [f64; 1] {
            [4.0]
        }

        fn cost(&self, _: [usize; 1]) -> f64 {
            1.0
        }

        fn solve(&self, [level]: [usize; 1]) -> Result<Vec<f64>> {
            let error =
                if self.0.contains(&level) { f64::NAN } else { 0.25_f64.powi(level as i32) };
            Ok(vec![1.0 + error])
        }
    }

    #[test]
    fn levels_that_blow_up_are_left_behind_or_backed_away_from() {
        for (unstable, reached, reason) in
            [(0..5, 1e-6, StopReason::ToleranceMet), (5..99, 0.02, StopReason::Instability)]
        {
            let refined = refine(&Unstable(unstable), 1e-6, 20.0).unwrap();
            assert_eq!(refined.stop_reason(), reason);
            let output = refined.outputs()[0];
            assert!((output.value() - 1.0).abs() <= output.error() && output.error() <= reached);
        }
    }
}
