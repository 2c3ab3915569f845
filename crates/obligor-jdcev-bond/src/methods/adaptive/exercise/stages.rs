//! The spans of time that each have a grid of their own.
//!
//! A kink at time t is felt today across the state's spread by t, which grows as √t. So the sweep
//! moves to a narrower and finer grid when it meets a right that is early for the grid in use.
//!
//! Where a call forces conversion, the value has a kink along the lowest such share price. The grid
//! then ends on that barrier and moves with it, so a new stage starts wherever it jumps.

use obligor_grid::error_control::{Grading, Interval, TimeGrid};

use super::schedule::Schedule;
use crate::methods::adaptive::domain::Domain;
use crate::methods::adaptive::frame::{Frame, range};
use crate::request::StartingPoint;

/// A grid serves the rights down to this share of its horizon, where the spread is half as wide.
const EARLIEST_SHARE: f64 = 0.25;
/// A window that opens early is met at so many successive such shares of its end.
const STAGES_IN_A_WINDOW: i32 = 3;
/// A barrier that moves by less than this in ln S has not jumped.
const BARRIER_RESOLUTION: f64 = 1e-9;

pub(super) struct Stage<'a> {
    /// Its horizon is the stage's end.
    pub(super) frame: Frame<'a>,
    pub(super) breakpoints: Vec<f64>,
    /// [`Frame::fastest_decay_rate`].
    pub(super) decay_rate: f64,
    /// The lowest and highest x of the barrier, if the grid ends on one.
    pub(super) barrier: Option<[f64; 2]>,
}

/// The stages from the horizon of `frame` back to today.
pub(super) fn stages<'a>(
    frame: &Frame<'a>,
    schedule: &Schedule,
    starts: &[StartingPoint],
) -> Vec<Stage<'a>> {
    let within_windows = schedule.windows().flat_map(|[from, to]| {
        let times = (1..=STAGES_IN_A_WINDOW).map(move |k| to * EARLIEST_SHARE.powi(k));
        times.filter(move |&time| time > from)
    });
    let all = frame.model.breakpoints(frame.horizon, schedule.dates().chain(within_windows));
    let barriers: Vec<_> = (TimeGrid::new(&all, Grading::Uniform, |_| 1.0).intervals().iter())
        .map(|&(interval, _)| barrier(frame, schedule, starts, interval))
        .collect();
    let jumps_at = |index: usize| match (barriers[index - 1], barriers[index]) {
        (Some([_, before]), Some([after, _])) => (after - before).abs() > BARRIER_RESOLUTION,
        (before, after) => before.is_some() != after.is_some(),
    };
    let (mut stages, mut last) = (Vec::new(), all.len() - 1);
    while last > 0 {
        let latest = EARLIEST_SHARE * all[last] * (1.0 + 1e-9);
        let is_early_right =
            |index: usize| all[index] <= latest && schedule.has_right_at(all[index]);
        let first = (1..last).rfind(|&index| jumps_at(index) || is_early_right(index)).unwrap_or(0);
        let frame = frame.until(all[last]);
        let levels = barriers[first..last].iter().flatten().flatten().copied();
        stages.push(Stage {
            breakpoints: all[first..=last].to_vec(),
            decay_rate: frame.fastest_decay_rate(),
            barrier: barriers[first].map(|_| range(levels)),
            frame,
        });
        last = first;
    }
    stages
}

/// The x of the barrier at each end of `interval`, if there is one that a path can reach.
fn barrier(
    frame: &Frame,
    schedule: &Schedule,
    starts: &[StartingPoint],
    interval: Interval,
) -> Option<[f64; 2]> {
    let mut window = schedule.window(interval);
    let mut at = |time: f64| {
        let price = window.at(time).conversion_barrier()?;
        Some((price / frame.model.equity.spot).ln() - frame.log_growth(time))
    };
    let ends = [at(interval.start)?, at(interval.end)?];
    (ends[0].min(ends[1]) < Domain::highest_reached(&frame.until(interval.end), starts))
        .then_some(ends)
}
