//! The grids in x, in the rate and in time at given levels.

use obligor_core::Result;
use obligor_grid::error_control::{Grading, TimeGrid};
use obligor_grid::{Axis, contract};

use super::Problem;
use super::stages::Stage;
use crate::methods::adaptive::MOST_COARSEST_STEPS;
use crate::methods::adaptive::domain::Domain;

/// What one level divides a step in space by, and the time step.
pub(super) const SPACE_RATIO: f64 = 1.5;
pub(super) const TIME_RATIO: f64 = 2.0;
/// The nodes that a value is read from. An odd number keeps the interpolant smooth around a node.
const READING_WIDTH: usize = 7;

/// Where a grid's nodes lie.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Placement {
    /// Today's state is a node.
    Centred,
    /// Half a cell away from those, which moves every exercise boundary within its cell.
    Staggered,
}

/// The grid of one stage. Values are stored with a row for each node in x and a column for each rate.
pub(super) struct Grid {
    pub(super) domain: Domain,
    /// The nodes in y, the rate less its mean.
    pub(super) rates: Axis,
    pub(super) time_grid: TimeGrid,
}

impl Grid {
    pub(super) fn new(
        problem: &Problem,
        stage: &Stage,
        [space, rate, time]: [usize; 3],
        placement: Placement,
    ) -> Result<Self> {
        let mut domain = share_domain(problem, stage, space)?;
        let half_width = rate_half_width(problem, stage, rate);
        let mut rates = if problem.rate_is_random() {
            let step = 0.25 / SPACE_RATIO.powi(rate as i32);
            Axis::stretched(-half_width, half_width, 0.0, 0.3 * half_width, step)?
        } else {
            Axis::uniform(-half_width, half_width, 5)?
        };
        let per_year = coarsest_steps_per_year(stage, half_width / domain.finest_spacing());
        if placement == Placement::Staggered {
            if problem.share_moves {
                domain.axis = midpoints(&domain.axis)?;
            }
            if problem.rate_is_random() {
                rates = midpoints(&rates)?;
            }
        }
        // Nested steps could all miss the best moment to exercise by the same margin.
        let extra_steps = match placement {
            _ if !problem.exercise_time_may_be_sharp() => 0.0,
            Placement::Centred => 1.0,
            Placement::Staggered => 2.0,
        };
        // Every interval doubles its steps, however few, so that all errors shrink alike.
        let time_grid = TimeGrid::new(&stage.breakpoints, Grading::Uniform, |interval| {
            // A kink is smoothed over the time left until today, which takes two steps or more.
            let per_year = per_year.max(2.0 / interval.end);
            let coarsest = (interval.length() * per_year - 1e-9).clamp(1.0, MOST_COARSEST_STEPS);
            coarsest.ceil() * TIME_RATIO.powi(time as i32) + extra_steps
        });
        Ok(Self { domain, rates, time_grid })
    }

    pub(super) fn node_count(&self) -> usize {
        self.domain.axis.len() * self.rates.len()
    }

    /// The index of the first value at which the firm is alive.
    pub(super) fn first_alive(&self) -> usize {
        self.domain.first_alive() * self.rates.len()
    }

    /// The interpolant of `values` at (x, y), and its derivatives in x up to the order `D` − 1.
    pub(super) fn read<const D: usize>(&self, values: &[f64], x: f64, y: f64) -> [f64; D] {
        let (axis, rates) = (&self.domain.axis, &self.rates);
        let (row, in_x) = axis.derivative_weights::<READING_WIDTH, D>(within(axis, x));
        let (column, in_y) = rates.weights::<READING_WIDTH>(within(rates, y));
        in_x.map(|in_x| {
            let axes = [
                (1, &in_y[..rates.len().min(READING_WIDTH)]),
                (rates.len(), &in_x[..axis.len().min(READING_WIDTH)]),
            ];
            contract(&values[row * rates.len() + column..], &axes)
        })
    }

    /// The values at this grid's nodes, interpolated from `values` on the grid of a `later` stage.
    pub(super) fn values_from(&self, later: &Self, values: &[f64]) -> Vec<f64> {
        let weights = |from: &Axis, to: &Axis| -> Vec<_> {
            to.nodes()
                .iter()
                .map(|&node| from.weights::<READING_WIDTH>(within(from, node)))
                .collect()
        };
        let (columns, in_y) = (self.rates.len(), weights(&later.rates, &self.rates));
        let mut along_rates = Vec::with_capacity(later.domain.axis.len() * columns);
        for row in values.chunks(later.rates.len()) {
            along_rates.extend(in_y.iter().map(|(first, weights)| {
                weights.iter().zip(&row[*first..]).map(|(w, value)| w * value).sum::<f64>()
            }));
        }
        let mut result = vec![0.0; self.node_count()];
        let rows = result.chunks_mut(columns).zip(weights(&later.domain.axis, &self.domain.axis));
        for (row, (first, weights)) in rows.skip(self.domain.first_alive()) {
            for (weight, source) in weights.iter().zip(along_rates.chunks(columns).skip(first)) {
                row.iter_mut().zip(source).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        result
    }
}

/// The nearest point of `axis` to `x`.
fn within(axis: &Axis, x: f64) -> f64 {
    x.clamp(axis.nodes()[0], axis.nodes()[axis.len() - 1])
}

fn midpoints(axis: &Axis) -> Result<Axis> {
    Axis::new(axis.nodes().array_windows().map(|&[left, right]| left.midpoint(right)).collect())
}

/// The axis in x. If no value depends on x, it has only the nodes that the stepper needs.
fn share_domain(problem: &Problem, stage: &Stage, level: usize) -> Result<Domain> {
    if !problem.share_moves {
        return Ok(Domain { axis: Axis::uniform(-2.0, 2.0, 5)?, absorbing: false });
    }
    let exit_probability = problem.budget.share(1e-13, 1e-3) * 0.1_f64.powi(level.min(6) as i32);
    let density = 0.8 * SPACE_RATIO.powi(level as i32);
    Domain::for_kinks(&stage.frame, &problem.starts, exit_probability, density)
}

/// How far the axis in y reaches. It widens with the level, so that changes show its truncation.
fn rate_half_width(problem: &Problem, stage: &Stage, level: usize) -> f64 {
    let (rate, horizon) = (&problem.request.model.rate, stage.frame.horizon);
    let deviation = rate.noise.variance(horizon).sqrt();
    // Under the forward measure the rate's mean is lower by at most this.
    let convexity_adjustment = (rate.volatility() * rate.duration(horizon)).powi(2);
    let reach = (4.5 + 0.25 * level as f64) * deviation + convexity_adjustment;
    reach + 1.2 * problem.farthest_rate + 1e-7
}

/// Enough steps for the explicit advection in x, which crosses up to `cells_per_year`, and for the
/// solution's own decay.
fn coarsest_steps_per_year(stage: &Stage, cells_per_year: f64) -> f64 {
    let for_stability = 0.175 * cells_per_year;
    let for_accuracy = 0.6 * stage.decay_rate.clamp(1.0, 20.0);
    for_stability.max(for_accuracy)
}
