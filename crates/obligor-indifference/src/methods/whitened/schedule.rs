//! The order of the exact steps, from maturity back to today.

use obligor_grid::error_control::Grading;

use crate::methods::frame::Frame;
use crate::methods::problem::{GRADING, Problem};
use crate::request::Request;

/// In the paper's scheme, a part of the first axis's variance smaller than this joins the other
/// part. A grid for it alone would be very fine, and the splitting error that it adds is nil.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub(super) enum Step {
    Diffusion { axis: usize, variance: f64, aversion: f64 },
    Default { start: f64, end: f64 },
}

/// Steps that begin with one along each axis.
pub(super) struct Schedule(pub(super) Vec<Step>);

impl Schedule {
    /// Strang's splitting of the first axis from the others, with default between them.
    pub(super) fn strang(problem: &Problem, steps: usize) -> Self {
        let Problem { request, frame, .. } = *problem;
        let StrangGroups { outer, inner } = StrangGroups::new(frame);
        let mut schedule = Self(Vec::new());
        // In four dimensions a short first step costs more than it gains.
        let grading = if frame.axes() < 4 { GRADING } else { Grading::TowardsEnd { power: 1.5 } };
        let steps = problem.backward_steps([0.0, request.claim.maturity], steps, grading);
        // The half step that ends one step is merged with the one that starts the next.
        let mut carried = 0.0;
        for (index, [start, end]) in steps.into_iter().enumerate() {
            let middle = 0.5 * (start + end);
            schedule.add_diffusion(frame, &outer, carried + end - middle);
            // The payoff must first be smoothed along every axis.
            let done_until = if index > 0 { middle } else { end };
            schedule.add_default(request, done_until, end);
            schedule.add_diffusion(frame, &inner, end - start);
            schedule.add_default(request, start, done_until);
            carried = middle - start;
        }
        schedule.add_diffusion(frame, &outer, carried);
        schedule
    }

    /// The paper's (2.27). The market's noise lies along the first axis, where it is the share |u|² of the
    /// variance; the assets' own noise is all the rest.
    pub(super) fn lie_trotter(problem: &Problem, steps: usize) -> Self {
        let Problem { request, frame, .. } = *problem;
        let (aversion, length) =
            (request.model.risk_aversion, request.claim.maturity / steps as f64);
        let hedged = aversion * (1.0 - request.model.index.hedgeable_share());
        let share = frame.market[0].powi(2);
        let splits_first_axis = hedged < aversion && share.min(1.0 - share) > NEGLIGIBLE_SHARE;
        let others: Vec<usize> = (1..frame.axes()).collect();
        let mut schedule = Self(Vec::new());
        for step in (0..steps).rev() {
            if splits_first_axis {
                schedule.0.push(Step::Diffusion {
                    axis: 0,
                    variance: share * length,
                    aversion: hedged,
                });
                schedule.add_diffusion(frame, &others, length);
                schedule.0.push(Step::Diffusion {
                    axis: 0,
                    variance: (1.0 - share) * length,
                    aversion,
                });
            } else {
                schedule.add_diffusion(frame, &(0..frame.axes()).collect::<Vec<_>>(), length);
            }
            schedule.add_default(request, step as f64 * length, (step + 1) as f64 * length);
        }
        schedule
    }

    fn add_diffusion(&mut self, frame: &Frame, axes: &[usize], variance: f64) {
        self.0.extend(axes.iter().map(|&axis| Step::Diffusion {
            axis,
            variance,
            aversion: frame.aversions[axis],
        }));
    }

    fn add_default(&mut self, request: &Request, start: f64, end: f64) {
        match self.0.last_mut() {
            _ if request.model.default.is_none() || start == end => {}
            Some(Step::Default { start: earlier, .. }) => *earlier = start,
            _ => self.0.push(Step::Default { start, end }),
        }
    }
}

/// The axes that take half steps, and those that take whole ones between them.
struct StrangGroups {
    outer: Vec<usize>,
    inner: Vec<usize>,
}

impl StrangGroups {
    /// The very first pass is the only one along which kinks are always integrated, so it goes to
    /// the axis that crosses them more steeply.
    fn new(frame: &Frame) -> Self {
        let steepness =
            |axis: usize| frame.normals.iter().map(|normal| normal[axis].abs()).fold(1.0, f64::min);
        let others = (1..frame.axes()).collect();
        if frame.is_isotropic() {
            Self { outer: (0..frame.axes()).collect(), inner: Vec::new() }
        } else if steepness(0) >= steepness(1) {
            Self { outer: vec![0], inner: others }
        } else {
            Self { outer: others, inner: vec![0] }
        }
    }
}
