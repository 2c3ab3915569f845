//! The grids in x, in the rate and in time at given levels.

use obligor_core::Result;
use obligor_grid::Axis;
use obligor_grid::error_control::{Grading, Interval, TimeGrid};

use super::Problem;
use super::bounds::Boundary;
use super::grid::Grid;
use super::stages::Stage;
use crate::methods::adaptive::MOST_COARSEST_STEPS;
use crate::methods::adaptive::domain::Domain;

/// What one level divides a step in space by, and the time step.
pub(super) const SPACE_RATIO: f64 = 1.5;
pub(super) const TIME_RATIO: f64 = 2.0;

/// Where a grid's nodes lie.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Placement {
    /// Today's state is a node, unless the grid follows a call boundary.
    Centred,
    /// Half a cell away from those, which moves every exercise boundary within its cell.
    Staggered,
}

pub(super) fn grid(
    problem: &Problem,
    stage: &Stage,
    [space, rate, time]: [usize; 3],
    placement: Placement,
) -> Result<Grid> {
    let mut domain =
        problem.share_moves.then(|| share_domain(problem, stage, space)).transpose()?;
    let half_width = rate_half_width(problem, stage, rate);
    let step = 0.25 / SPACE_RATIO.powi(rate as i32);
    let rates = || Axis::stretched(-half_width, half_width, 0.0, 0.3 * half_width, step);
    let mut rates = problem.rate_is_random().then(rates).transpose()?;
    let cells_per_year = match (&domain, &rates) {
        (Some(domain), Some(_)) => half_width / domain.finest_spacing(),
        _ => 0.0,
    };
    let per_year = coarsest_steps_per_year(stage, cells_per_year);
    let boundary = stage.boundary.map(|own| own.0);
    if placement == Placement::Staggered {
        if let Some(domain) = &mut domain {
            domain.axis = midpoints(&domain.axis, boundary.is_some())?;
        }
        rates = rates.map(|rates| midpoints(&rates, false)).transpose()?;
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
        let fewest = if is_graded(problem, interval) { 2.0 } else { 1.0 };
        let coarsest = (interval.length() * per_year - 1e-9).clamp(fewest, MOST_COARSEST_STEPS);
        coarsest.ceil() * TIME_RATIO.powi(time as i32) + extra_steps
    });
    Ok(Grid { domain, boundary, rates, time_grid })
}

/// Whether a boundary in the share's price leaves a kink at the end of `interval`, from which it
/// then moves as the root of the time.
fn is_graded(problem: &Problem, interval: Interval) -> bool {
    let (schedule, is_last) = (&problem.schedule, interval.end == problem.request.horizon);
    problem.request.pays_on_share()
        && schedule.has_right_at(interval.start.midpoint(interval.end))
        && (is_last
            || schedule.coupons_ending(interval) != 0.0
            || schedule.rights_change_at(interval.end))
}

/// The times of so many `steps` through `interval`, in order.
pub(super) fn times(problem: &Problem, interval: Interval, steps: usize) -> Vec<f64> {
    let graded = is_graded(problem, interval);
    let grading = if graded { Grading::TowardsEnd { power: 2.0 } } else { Grading::Uniform };
    TimeGrid::new(&[interval.start, interval.end], grading, |_| steps as f64).times()
}

fn midpoints(axis: &Axis, keeps_zero: bool) -> Result<Axis> {
    let mut nodes: Vec<f64> =
        axis.nodes().array_windows().map(|&[left, right]| left.midpoint(right)).collect();
    if keeps_zero {
        nodes.insert(nodes.partition_point(|&x| x < 0.0), 0.0);
    }
    Axis::new(nodes)
}

fn share_domain(problem: &Problem, stage: &Stage, level: usize) -> Result<Domain> {
    let exit_probability = problem.budget.share(1e-13, 1e-3) * 0.1_f64.powi(level.min(6) as i32);
    let (frame, starts) = (&stage.frame, &problem.starts);
    let density = 0.8 * SPACE_RATIO.powi(level as i32);
    match stage.boundary {
        Some((kind, range)) => {
            let ends_there = kind == Boundary::ForcedConversion;
            Domain::on_boundary(frame, starts, exit_probability, density, range, ends_there)
        }
        None => Domain::for_kinks(frame, starts, exit_probability, density, frame.spread()),
    }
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
