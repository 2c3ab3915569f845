//! The spans of time that each have a grid of their own.
//!
//! A kink at time t is felt today across the state's spread by t, which grows as √t. So the sweep
//! moves to a narrower and finer grid when it meets a right that is early for the grid in use.

use super::bounds::Schedule;
use crate::methods::adaptive::frame::Frame;

/// A grid serves the rights down to this share of its horizon, where the spread is half as wide.
const EARLIEST_SHARE: f64 = 0.25;
/// A window that opens early is met at so many successive such shares of its end.
const STAGES_IN_A_WINDOW: i32 = 3;

pub(super) struct Stage<'a> {
    /// Its horizon is the stage's end.
    pub(super) frame: Frame<'a>,
    pub(super) breakpoints: Vec<f64>,
    /// [`Frame::fastest_decay_rate`].
    pub(super) decay_rate: f64,
}

/// The stages from the horizon of `frame` back to today.
pub(super) fn stages<'a>(frame: &Frame<'a>, schedule: &Schedule) -> Vec<Stage<'a>> {
    let within_windows = schedule.windows().flat_map(|window| {
        let times = (1..=STAGES_IN_A_WINDOW).map(|k| window.to * EARLIEST_SHARE.powi(k));
        times.filter(|&time| time > window.from)
    });
    let all = frame.model.breakpoints(frame.horizon, schedule.dates().chain(within_windows));
    let (mut stages, mut last) = (Vec::new(), all.len() - 1);
    while last > 0 {
        let latest = EARLIEST_SHARE * all[last] * (1.0 + 1e-9);
        let is_early_right = |&time: &f64| time <= latest && schedule.has_right_at(time);
        let first = all.iter().rposition(is_early_right).unwrap_or(0);
        let frame = frame.until(all[last]);
        let (breakpoints, decay_rate) = (all[first..=last].to_vec(), frame.fastest_decay_rate());
        stages.push(Stage { frame, breakpoints, decay_rate });
        last = first;
    }
    stages
}
