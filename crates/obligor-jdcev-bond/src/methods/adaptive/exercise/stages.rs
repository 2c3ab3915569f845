//! The spans of time that each have a grid of their own.
//!
//! A kink at time t is felt today across the state's spread by t, which grows as √t. So the sweep
//! moves to a narrower and finer grid when it meets a right that is early for the grid in use.
//!
//! A call puts a kink in the value at the lowest share price that forces conversion, or else at its
//! trigger. The grid keeps a node on that boundary, so a new stage starts wherever it jumps.

use obligor_grid::error_control::{Grading, Interval, TimeGrid};

use super::bounds::Boundary;
use super::schedule::Schedule;
use crate::methods::adaptive::domain::Domain;
use crate::methods::adaptive::frame::{Frame, range};
use crate::request::StartingPoint;

/// A grid serves the rights down to this share of its horizon, where the spread is half as wide.
const EARLIEST_SHARE: f64 = 0.25;
/// A window that opens early is met at so many successive such shares of its end.
const STAGES_IN_A_WINDOW: i32 = 3;
/// A boundary that moves by less than this in ln S has not jumped.
const BOUNDARY_RESOLUTION: f64 = 1e-9;

pub(super) struct Stage<'a> {
    /// Its horizon is the stage's end.
    pub(super) frame: Frame<'a>,
    pub(super) breakpoints: Vec<f64>,
    /// [`Frame::fastest_decay_rate`].
    pub(super) decay_rate: f64,
    /// The call boundary that the grid follows, with its lowest and highest x.
    pub(super) boundary: Option<(Boundary, [f64; 2])>,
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
    let boundaries: Vec<_> = (TimeGrid::new(&all, Grading::Uniform, |_| 1.0).intervals().iter())
        .map(|&(interval, _)| boundary(frame, schedule, starts, interval))
        .collect();
    let jumps_at = |index: usize| match (boundaries[index - 1], boundaries[index]) {
        (Some((earlier, [_, before])), Some((later, [after, _]))) => {
            earlier != later || (after - before).abs() > BOUNDARY_RESOLUTION
        }
        (before, after) => before.is_some() != after.is_some(),
    };
    let (mut stages, mut last) = (Vec::new(), all.len() - 1);
    while last > 0 {
        let latest = EARLIEST_SHARE * all[last] * (1.0 + 1e-9);
        let is_early_right =
            |index: usize| all[index] <= latest && schedule.has_right_at(all[index]);
        let first = (1..last).rfind(|&index| jumps_at(index) || is_early_right(index)).unwrap_or(0);
        let frame = frame.until(all[last]);
        let levels = boundaries[first..last].iter().flatten().flat_map(|own| own.1);
        stages.push(Stage {
            breakpoints: all[first..=last].to_vec(),
            decay_rate: frame.fastest_decay_rate(),
            boundary: boundaries[first].map(|(kind, _)| (kind, range(levels))),
            frame,
        });
        last = first;
    }
    stages
}

/// The call boundary through `interval`, if there is one that a path can reach.
fn boundary(
    frame: &Frame,
    schedule: &Schedule,
    starts: &[StartingPoint],
    interval: Interval,
) -> Option<(Boundary, [f64; 2])> {
    let mut window = schedule.window(interval);
    let mut at = |time: f64| {
        let (kind, price) = window.at(time).call_boundary()?;
        Some((kind, (price / frame.model.equity.spot).ln() - frame.log_growth(time)))
    };
    let [(kind, start), (_, end)] = [at(interval.start)?, at(interval.end)?];
    (start.min(end) < Domain::highest_reached(&frame.until(interval.end), starts))
        .then_some((kind, [start, end]))
}
