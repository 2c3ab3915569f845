//! Choosing the resolution of each dimension until a tolerance is met.

use std::collections::BTreeMap;

use obligor_core::{Estimate, Result};

/// Refinement starts here, where each dimension has the two coarser levels that judge it.
const FIRST_LEVEL: usize = 2;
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
        2.0 * self.contraction()[dimension]
    }

    /// The work of one solve, in the unit of the work limit. Infinite for a level too high.
    fn cost(&self, levels: [usize; D]) -> f64;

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
        1e-13 * value.abs()
    }
}

/// The outputs of [`refine`], and what they took.
#[derive(Debug, Clone, PartialEq)]
pub struct Refined<const D: usize> {
    outputs: Vec<Estimate>,
    levels: [usize; D],
    solves: usize,
    work: f64,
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
    let mut solved = BTreeMap::new();
    let (mut levels, mut work) = ([FIRST_LEVEL; D], 0.0);
    let mut last_finite = None;
    loop {
        for missing in unsolved(levels, &solved) {
            work += problem.cost(missing);
            solved.insert(missing, problem.solve(missing)?);
        }
        let values = &solved[&levels];
        let errors: [Vec<f64>; D] = std::array::from_fn(|d| {
            let [coarse, coarser] = [1, 2].map(|by| &solved[&lowered(levels, d, by)]);
            let error = |i| {
                error_left([coarser[i], coarse[i], values[i]], problem.credible_gain(levels, d))
                    + problem.unseen_error(levels, d, i)
            };
            (0..values.len()).map(error).collect()
        });
        let with_errors = |error: &dyn Fn(usize) -> f64| -> Vec<Estimate> {
            values.iter().enumerate().map(|(i, &value)| Estimate::new(value, error(i))).collect()
        };
        let rounding = |i: usize| problem.rounding(values[i]);
        let outputs = with_errors(&|i| errors.iter().map(|e| e[i]).sum::<f64>() + rounding(i));

        let governing = |error: &dyn Fn(usize) -> f64| problem.governing_error(&with_errors(error));
        // An unstable solve says nothing about rounding, and must be refined away.
        let floor = Some(governing(&rounding)).filter(|floor| floor.is_finite()).unwrap_or(0.0);
        let share = (tolerance / (D + 1) as f64).max(floor);
        let excess = std::array::from_fn(|d| governing(&|i| errors[d][i]) / share);
        let affordable = |next: &[usize; D]| {
            let cost: f64 = unsolved(*next, &solved).into_iter().map(|l| problem.cost(l)).sum();
            work + cost <= work_limit && next.iter().all(|&level| level <= LAST_LEVEL)
        };
        let next = candidates(levels, excess, problem.contraction()).into_iter().find(affordable);
        let error = problem.governing_error(&outputs);
        if error.is_finite() {
            last_finite = Some((outputs.clone(), levels));
        }
        match next {
            Some(next) if error > tolerance => levels = next,
            _ => {
                let (outputs, levels) = last_finite.unwrap_or((outputs, levels));
                return Ok(Refined { outputs, levels, solves: solved.len(), work });
            }
        }
    }
}

fn lowered<const D: usize>(mut levels: [usize; D], dimension: usize, by: usize) -> [usize; D] {
    levels[dimension] -= by;
    levels
}

/// The solves that an estimate at `levels` still needs.
fn unsolved<const D: usize, T>(
    levels: [usize; D],
    solved: &BTreeMap<[usize; D], T>,
) -> Vec<[usize; D]> {
    let coarser = (0..D).flat_map(|d| [1, 2].map(|by| lowered(levels, d, by)));
    coarser.chain([levels]).filter(|levels| !solved.contains_key(levels)).collect()
}

/// The error left in the last of three successive approximations.
fn error_left([first, second, third]: [f64; 3], credible_gain: f64) -> f64 {
    let (before, last) = ((second - first).abs(), (third - second).abs());
    if !(before + last).is_finite() {
        return f64::INFINITY;
    }
    // Changes that shrink by a factor q leave the last one times 1/(q − 1) still to come. The
    // margin is for a q that is itself still falling.
    let tail =
        if before >= 2.5 * last { last } else { 1.5 * last / (before / last - 1.0).max(0.3) };
    tail.max(before / credible_gain)
}

/// Levels to try next, the boldest first, given each dimension's error over its share.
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
    struct Fragile(std::ops::Range<usize>);

    impl Refinable<1> for Fragile {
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
        for (unstable, reached) in [(0..5, 1e-6), (5..99, 0.02)] {
            let output = refine(&Fragile(unstable), 1e-6, 20.0).unwrap().outputs()[0];
            assert!((output.value() - 1.0).abs() <= output.error() && output.error() <= reached);
        }
    }

    #[test]
    fn a_change_that_is_small_by_luck_is_not_believed() {
        assert_eq!(error_left([1.8, 1.0, 1.0], 8.0), 0.1);
        assert_eq!(error_left([1.0; 3], 4.0), 0.0);
    }
}
