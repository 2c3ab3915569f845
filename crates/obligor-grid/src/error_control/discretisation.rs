//! A solver as error control sees it, and its refinement with a cache and extrapolation.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;

use obligor_core::{Error, Estimate, Result, StopReason};

use super::refinement::{FIRST_LEVEL, judging_levels};
use super::{Cache, Convergence, Cost, Refinable, Refined, refine, safety, work};

/// A solver with `D` dimensions of resolution, each set by a level that counts from 0.
///
/// A level should shrink every error of its dimension, that of a truncated domain included. An
/// error that no level changes belongs in [`Self::truncation_error`].
pub trait Discretisation<const D: usize> {
    /// What one solve gives, such as the values on a grid.
    type Solution;

    /// How each dimension converges at these levels.
    fn convergence(&self, levels: [usize; D]) -> [Convergence; D];

    /// What one solve at these levels takes.
    fn cost(&self, levels: [usize; D]) -> Cost;

    /// One solve. It is never asked for twice.
    ///
    /// # Errors
    /// Any error ends the refinement. An unstable level should instead give a solution whose
    /// outputs are not finite.
    fn solve(&self, levels: [usize; D]) -> Result<Self::Solution>;

    /// The numbers whose errors are estimated, always as many.
    ///
    /// # Errors
    /// Any error ends the refinement.
    fn outputs(&self, solution: &Self::Solution) -> Result<Vec<f64>>;

    /// The error to which the tolerance applies; by default, the largest.
    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        Estimate::worst_of(Estimate::default(), outputs).error()
    }

    /// The size of the numbers that are summed, where outputs may be far smaller.
    fn size(&self) -> f64 {
        0.0
    }

    /// The rounding error in an output of size `value`.
    fn rounding_error(&self, value: f64) -> f64 {
        safety::ACCUMULATED_ROUNDING * (value.abs() + self.size())
    }

    /// The allowance in `output` for what every level leaves out, such as the tails of a domain.
    fn truncation_error(&self, _output: usize) -> f64 {
        0.0
    }

    /// Whether these levels miss, along `dimension`, a feature on which `output` depends. The
    /// output's whole size then counts as error.
    fn misses_feature(&self, _levels: [usize; D], _dimension: usize, _output: usize) -> bool {
        false
    }

    /// The error to give if even the first round would take minutes or not fit in memory. With
    /// none, that round is always made.
    fn refusal(&self) -> Option<Error> {
        None
    }
}

/// Refines `solver` until its error is within `tolerance`, or the [`work`] allowed at this `effort`
/// is spent. [`refine`] says how errors are estimated.
///
/// # Errors
/// Those of the solver, and its [`Discretisation::refusal`]. Missing the tolerance is not one.
pub fn converge<const D: usize, P: Discretisation<D> + ?Sized>(
    solver: &P,
    tolerance: f64,
    effort: f64,
) -> Result<Converged<P::Solution, D>> {
    let cached = Cached { solver, solved: Cache::default(), work: Cell::new(0.0) };
    if let Some(refusal) = solver.refusal()
        && cached.round_cost(&judging_levels([FIRST_LEVEL; D])) > work::first_round_limit(effort)
    {
        return Err(refusal);
    }
    let refined = refine(&cached, tolerance, work::limit(effort))?;
    let levels = refined.levels();
    let coarser = |dimension: usize| {
        cached.solutions(std::array::from_fn(|d| levels[d] - usize::from(d == dimension)))
    };
    Ok(Converged {
        solutions: cached.solutions(levels)?,
        coarser_solutions: (0..D).map(coarser).collect::<Result<_>>()?,
        solves: cached.solved.len(),
        work: cached.work.get(),
        refined,
    })
}

/// The outputs of [`converge`], the solutions behind them, and what they took.
#[derive(Debug)]
pub struct Converged<S, const D: usize> {
    refined: Refined<D>,
    solutions: Vec<(f64, Arc<S>)>,
    coarser_solutions: Vec<Vec<(f64, Arc<S>)>>,
    solves: usize,
    work: f64,
}

impl<S, const D: usize> Converged<S, D> {
    /// Each output at the final levels, with its error estimate.
    pub fn outputs(&self) -> &[Estimate] {
        self.refined.outputs()
    }

    /// The final levels. An extrapolation also uses finer ones.
    pub fn levels(&self) -> [usize; D] {
        self.refined.levels()
    }

    /// Why refinement stopped.
    pub fn stop_reason(&self) -> StopReason {
        self.refined.stop_reason()
    }

    /// The solutions at the final levels, each with its Richardson weight; the finest is last.
    pub fn solutions(&self) -> &[(f64, Arc<S>)] {
        &self.solutions
    }

    /// The finest solution, which without extrapolation is the only one.
    pub fn finest(&self) -> &Arc<S> {
        &self.solutions[self.solutions.len() - 1].1
    }

    /// As [`Self::solutions`], one level lower in `dimension`, for judging what is read later.
    pub fn coarser_solutions(&self, dimension: usize) -> &[(f64, Arc<S>)] {
        &self.coarser_solutions[dimension]
    }

    /// How many solves were made.
    pub fn solves(&self) -> usize {
        self.solves
    }

    /// Their total [`work`].
    pub fn work(&self) -> f64 {
        self.work
    }
}

struct Solved<S> {
    solution: Arc<S>,
    outputs: Vec<f64>,
}

/// A solver whose solves are kept, and whose outputs are extrapolated.
struct Cached<'a, const D: usize, P: Discretisation<D> + ?Sized> {
    solver: &'a P,
    solved: Cache<[usize; D], Solved<P::Solution>>,
    work: Cell<f64>,
}

impl<const D: usize, P: Discretisation<D> + ?Sized> Cached<'_, D, P> {
    /// The weights and levels of the solves that `levels` combine: the product of each dimension's.
    fn terms(&self, levels: [usize; D]) -> Vec<(f64, [usize; D])> {
        let mut terms = vec![(1.0, levels)];
        for (dimension, convergence) in self.solver.convergence(levels).iter().enumerate() {
            let refined = |(outer, levels): (f64, [usize; D])| {
                convergence.richardson_terms.iter().map(move |&(weight, offset)| {
                    let mut finer = levels;
                    finer[dimension] += offset;
                    (outer * weight, finer)
                })
            };
            terms = terms.into_iter().flat_map(refined).collect();
        }
        terms
    }

    fn solved(&self, levels: [usize; D]) -> Result<Arc<Solved<P::Solution>>> {
        self.solved.get_or_compute(levels, || {
            self.work.set(self.work.get() + self.solver.cost(levels).work);
            let solution = self.solver.solve(levels)?;
            Ok(Solved { outputs: self.solver.outputs(&solution)?, solution: Arc::new(solution) })
        })
    }

    fn solutions(&self, levels: [usize; D]) -> Result<Vec<(f64, Arc<P::Solution>)>> {
        let solution = |(weight, levels)| Ok((weight, self.solved(levels)?.solution.clone()));
        self.terms(levels).into_iter().map(solution).collect()
    }

    /// The costs of the solves that a `round` of levels needs and the cache lacks, each once.
    fn new_costs(&self, round: &[[usize; D]]) -> Vec<Cost> {
        let needed: BTreeSet<_> =
            round.iter().flat_map(|&levels| self.terms(levels)).map(|term| term.1).collect();
        let new = needed.into_iter().filter(|levels| self.solved.get(levels).is_none());
        new.map(|levels| self.solver.cost(levels)).collect()
    }
}

impl<const D: usize, P: Discretisation<D> + ?Sized> Refinable<D> for Cached<'_, D, P> {
    fn contraction(&self) -> [f64; D] {
        self.solver.convergence([FIRST_LEVEL; D]).map(|convergence| convergence.contraction)
    }

    fn credible_gain(&self, levels: [usize; D], dimension: usize) -> f64 {
        self.solver.convergence(levels)[dimension].credible_gain()
    }

    fn cost(&self, levels: [usize; D]) -> f64 {
        self.new_costs(&[levels]).iter().map(|cost| cost.work).sum()
    }

    fn round_cost(&self, round: &[[usize; D]]) -> f64 {
        let work = |cost: Cost| if cost.fits_in_memory() { cost.work } else { f64::INFINITY };
        self.new_costs(round).into_iter().map(work).sum()
    }

    fn fits_in_memory(&self, levels: [usize; D]) -> bool {
        self.new_costs(&[levels]).into_iter().all(Cost::fits_in_memory)
    }

    fn solve(&self, levels: [usize; D]) -> Result<Vec<f64>> {
        let mut sums = Vec::new();
        for (weight, levels) in self.terms(levels) {
            let outputs = &self.solved(levels)?.outputs;
            sums.resize(outputs.len(), 0.0);
            sums.iter_mut().zip(outputs).for_each(|(sum, output)| *sum += weight * output);
        }
        Ok(sums)
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        self.solver.governing_error(outputs)
    }

    fn unseen_error(&self, levels: [usize; D], dimension: usize, output: usize) -> f64 {
        let convergence = &self.solver.convergence(levels)[dimension];
        let missed = self.solver.misses_feature(levels, dimension, output);
        if convergence.uncertain_change == 0.0 && !missed {
            return 0.0;
        }
        // The finest solves along this dimension, the finest first.
        let (_, finest) = self.terms(levels).pop().expect("there is at least one term");
        let mut values = convergence.richardson_terms.iter().rev().filter_map(|&(_, offset)| {
            let mut own = finest;
            own[dimension] = levels[dimension] + offset;
            Some(self.solved.get(&own)?.outputs[output])
        });
        let fine = values.next().unwrap_or(f64::INFINITY);
        let change = values.next().map_or(0.0, |coarse| (fine - coarse).abs());
        convergence.uncertain_change * change + if missed { fine.abs() } else { 0.0 }
    }

    fn rounding(&self, value: f64) -> f64 {
        self.solver.rounding_error(value)
    }

    fn truncation(&self, output: usize) -> f64 {
        self.solver.truncation_error(output)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    /// One plus errors of second and fourth order in a step of 2^−level.
    #[derive(Default)]
    struct Toy {
        solved: RefCell<Vec<usize>>,
        bytes_a_node: f64,
        finest_level: Option<usize>,
        truncation: f64,
        refuses: bool,
    }

    impl Discretisation<1> for Toy {
        type Solution = f64;

        fn convergence(&self, _: [usize; 1]) -> [Convergence; 1] {
            [Convergence::algebraic(2.0, 4.0).extrapolated(2.0, &[2.0])]
        }

        fn cost(&self, [level]: [usize; 1]) -> Cost {
            let nodes = (level as f64).exp2();
            if self.finest_level.is_some_and(|finest| level > finest) {
                return Cost::UNAVAILABLE;
            }
            Cost::nanoseconds(1e6 * nodes).with_memory(self.bytes_a_node * nodes)
        }

        fn solve(&self, [level]: [usize; 1]) -> Result<f64> {
            self.solved.borrow_mut().push(level);
            let step = 0.5_f64.powi(level as i32);
            Ok(1.0 + step.powi(2) + step.powi(4))
        }

        fn outputs(&self, value: &f64) -> Result<Vec<f64>> {
            Ok(vec![*value])
        }

        fn truncation_error(&self, _: usize) -> f64 {
            self.truncation
        }

        fn refusal(&self) -> Option<Error> {
            self.refuses.then(|| Error::input("size", "too large", "less"))
        }
    }

    fn stop_reason(toy: Toy, tolerance: f64, effort: f64) -> StopReason {
        let converged = converge(&toy, tolerance, effort).unwrap();
        let output = converged.outputs()[0];
        assert!((output.value() - 1.0).abs() + toy.truncation <= output.error(), "{output}");
        converged.stop_reason()
    }

    #[test]
    fn no_solve_is_made_twice_and_the_solutions_give_the_outputs() {
        let toy = Toy::default();
        let converged = converge(&toy, 1e-9, 1.0).unwrap();
        let solved = toy.solved.take();
        assert_eq!(solved.iter().collect::<BTreeSet<_>>().len(), solved.len());
        assert_eq!(converged.solves(), solved.len());
        assert_eq!(converged.work(), solved.iter().map(|&l| 1e6 * (l as f64).exp2()).sum::<f64>());
        let sum: f64 = converged.solutions().iter().map(|(weight, value)| weight * **value).sum();
        assert_eq!(sum, converged.outputs()[0].value());
    }

    #[test]
    fn it_says_why_it_stopped() {
        let toy = Toy::default;
        assert_eq!(stop_reason(toy(), 1e-9, 1.0), StopReason::ToleranceMet);
        assert_eq!(stop_reason(toy(), 1e-9, 0.004), StopReason::WorkLimit);
        assert_eq!(stop_reason(toy(), 1e-20, 1e3), StopReason::Rounding);
        assert_eq!(stop_reason(Toy { bytes_a_node: 1e8, ..toy() }, 1e-9, 1.0), StopReason::Memory);
        let short = Toy { finest_level: Some(5), ..toy() };
        assert_eq!(stop_reason(short, 1e-9, 1.0), StopReason::FinestResolution);
        assert_eq!(
            stop_reason(Toy { truncation: 1e-6, ..toy() }, 1e-9, 1.0),
            StopReason::Allowance
        );
    }

    #[test]
    fn a_first_round_that_cannot_fit_is_refused() {
        let toy = Toy { bytes_a_node: 1e9, refuses: true, ..Toy::default() };
        assert_eq!(converge(&toy, 1e-3, 1.0).unwrap_err().field(), Some("size"));
        assert!(toy.solved.take().is_empty());
    }
}
