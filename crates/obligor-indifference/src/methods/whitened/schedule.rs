//! The order of the exact steps, from maturity back to today.

use crate::methods::frame::Frame;
use crate::methods::refinement::{GRADING, graded_times};
use crate::request::Request;

/// In the paper's scheme, a part of the first axis's variance smaller than this joins the other
/// part. A grid for it alone would be very fine, and the splitting error that it adds is nil.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) enum Step {
    Noise { axis: usize, variance: f64, aversion: f64 },
    Default { start: f64, end: f64 },
}

/// Steps that begin with one along each axis.
pub(super) struct Schedule(pub(super) Vec<Step>);

impl Schedule {
    /// Strang's splitting of the first axis from the others, with default between them.
    pub(super) fn graded(request: &Request, frame: &Frame, steps: usize) -> Self {
        let [outer, inner] = groups(frame);
        let mut schedule = Self(Vec::new());
        // In four dimensions a short first step costs more than it gains.
        let grading = if frame.axes() < 4 { GRADING } else { 1.5 };
        let times = graded_times(request, [0.0, request.claim.maturity], steps, grading);
        let mut carried = 0.0;
        for (index, &[end, start]) in times.array_windows().enumerate() {
            let middle = 0.5 * (start + end);
            schedule.noise(frame, &outer, carried + end - middle);
            // The payoff must first be smoothed along every axis.
            let done_until = if index > 0 { middle } else { end };
            schedule.default(request, done_until, end);
            schedule.noise(frame, &inner, end - start);
            schedule.default(request, start, done_until);
            carried = middle - start;
        }
        schedule.noise(frame, &outer, carried);
        schedule
    }

    /// (2.27). The market's noise lies along the first axis, where it is the share |u|² of the
    /// variance; the assets' own noise is all the rest.
    pub(super) fn as_in_the_paper(request: &Request, frame: &Frame, steps: usize) -> Self {
        let (aversion, length) =
            (request.model.risk_aversion, request.claim.maturity / steps as f64);
        let hedged = aversion * (1.0 - request.model.index.hedgeable_share());
        let share = frame.market[0].powi(2);
        let parts = hedged < aversion && share.min(1.0 - share) > NEGLIGIBLE_SHARE;
        let others: Vec<usize> = (1..frame.axes()).collect();
        let mut schedule = Self(Vec::new());
        for step in (0..steps).rev() {
            if parts {
                schedule.0.push(Step::Noise {
                    axis: 0,
                    variance: share * length,
                    aversion: hedged,
                });
                schedule.noise(frame, &others, length);
                schedule.0.push(Step::Noise {
                    axis: 0,
                    variance: (1.0 - share) * length,
                    aversion,
                });
            } else {
                schedule.noise(frame, &(0..frame.axes()).collect::<Vec<_>>(), length);
            }
            schedule.default(request, step as f64 * length, (step + 1) as f64 * length);
        }
        schedule
    }

    fn noise(&mut self, frame: &Frame, axes: &[usize], variance: f64) {
        self.0.extend(axes.iter().map(|&axis| Step::Noise {
            axis,
            variance,
            aversion: frame.aversions[axis],
        }));
    }

    fn default(&mut self, request: &Request, start: f64, end: f64) {
        match self.0.last_mut() {
            _ if request.model.default.is_none() || start == end => {}
            Some(Step::Default { start: earlier, .. }) => *earlier = start,
            _ => self.0.push(Step::Default { start, end }),
        }
    }
}

/// The axes that take half steps, and those that take whole ones. The very first axis is the only
/// one along which kinks are always integrated, so it is the one that crosses them more steeply.
fn groups(frame: &Frame) -> [Vec<usize>; 2] {
    let steepness =
        |axis: usize| frame.normals.iter().map(|normal| normal[axis].abs()).fold(1.0, f64::min);
    let others = (1..frame.axes()).collect();
    if frame.is_isotropic() {
        [(0..frame.axes()).collect(), Vec::new()]
    } else if steepness(0) >= steepness(1) {
        [vec![0], others]
    } else {
        [others, vec![0]]
    }
}
