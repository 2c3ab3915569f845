//! The order of the exact steps, from maturity back to today.

use obligor_grid::error_control::Grading;

use super::Whitened;
use crate::MOST_ASSETS;
use crate::methods::clock::Diffusion;
use crate::methods::frame::Frame;
use crate::request::Request;

/// In the paper's scheme, a part of the first axis's variance smaller than this joins the other
/// part. A grid for it alone would be very fine, and the splitting error that it adds is nil.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// With one to four axes, the least variance of a pass, as a share of T/N² for N steps. Breaks that
/// lie close together would otherwise ask for grids too fine to hold.
const SHORTEST_PASS: [f64; MOST_ASSETS] = [1e-5, 1e-2, 0.1, 0.25];

#[derive(Clone, Copy)]
pub(super) enum Step {
    Diffusion { axis: usize, diffusion: Diffusion },
    Default { start: f64, end: f64 },
}

impl Step {
    fn diffusion(axis: usize, variance: f64, aversion: f64) -> Self {
        Self::Diffusion { axis, diffusion: Diffusion { variance, aversion } }
    }

    fn diffusion_along(&mut self, along: usize) -> Option<&mut Diffusion> {
        match self {
            Self::Diffusion { axis, diffusion } if *axis == along => Some(diffusion),
            _ => None,
        }
    }
}

pub(super) struct Schedule {
    /// They begin with one along each axis.
    pub(super) steps: Vec<Step>,
    /// From this time to maturity there is only default, which acts on the payoff itself.
    pub(super) noise_ends: f64,
}

/// Steps grow away from maturity with this power, to follow the layer at a kink. A cubic law needs
/// so fine a first grid that it takes several times as long for the same error, and in four
/// dimensions so does a square one.
pub(super) fn grading_power(frame: &Frame) -> f64 {
    if frame.axes() < 4 { 2.0 } else { 1.5 }
}

impl Schedule {
    fn empty(request: &Request) -> Self {
        Self { steps: Vec::new(), noise_ends: request.claim.maturity }
    }

    /// Strang's splitting of the first axis from the others, with default between them. The first
    /// pass along each axis has the `layer_aversion`, if there is one.
    pub(super) fn strang(solver: &Whitened, count: usize, layer_aversion: Option<f64>) -> Self {
        let (request, frame) = (solver.problem.request, solver.frame);
        let maturity = request.claim.maturity;
        let StrangGroups { outer, inner } = StrangGroups::new(frame);
        let mut schedule = Self::empty(request);
        let grading = Grading::TowardsEnd { power: grading_power(frame) };
        let steps = match solver.refines_in_time() {
            true => solver.problem.backward_steps([0.0, maturity], count, grading),
            false => vec![[0.0, maturity]],
        };
        // The half step that ends one step is merged with the one that starts the next.
        let mut carried_from = maturity;
        for (index, [start, end]) in steps.into_iter().enumerate() {
            let middle = 0.5 * (start + end);
            schedule.add_diffusion(solver, &outer, [middle, carried_from]);
            // The payoff must first be smoothed along every axis.
            let done_until = if index > 0 { middle } else { end };
            schedule.add_default(request, done_until, end);
            schedule.add_diffusion(solver, &inner, [start, end]);
            schedule.add_default(request, start, done_until);
            carried_from = middle;
        }
        schedule.add_diffusion(solver, &outer, [0.0, carried_from]);
        for axis in 0..frame.axes() {
            schedule.merge_short_passes(
                axis,
                SHORTEST_PASS[frame.axes() - 1] * maturity / (count as f64).powi(2),
            );
        }
        schedule.smooth_first(frame.axes(), layer_aversion);
        schedule
    }

    /// Joins the passes along `axis` until each has at least the `least` variance. What is left over
    /// between two passes is shared by them, so that no default moves in time.
    fn merge_short_passes(&mut self, axis: usize, least: f64) {
        let mut passes: Vec<&mut Diffusion> =
            self.steps.iter_mut().filter_map(|step| step.diffusion_along(axis)).collect();
        let (mut carried, mut previous) = (Diffusion::default(), None::<usize>);
        for index in 0..passes.len() {
            let own = std::mem::take(passes[index]);
            if let Some(previous) = previous.filter(|_| own.variance >= least) {
                carried.variance *= 0.5;
                *passes[previous] = passes[previous].merged(carried);
            }
            carried = carried.merged(own);
            if carried.variance >= least {
                (*passes[index], previous) = (std::mem::take(&mut carried), Some(index));
            }
        }
        match previous {
            Some(previous) => *passes[previous] = passes[previous].merged(carried),
            None => *passes[0] = Diffusion { variance: least, ..carried },
        }
        self.steps
            .retain_mut(|step| step.diffusion_along(axis).is_none_or(|own| own.variance > 0.0));
    }

    /// Brings the first pass along each axis to the front, for a clock that stops before maturity.
    fn smooth_first(&mut self, axes: usize, layer_aversion: Option<f64>) {
        let leading =
            self.steps.iter().take_while(|step| matches!(step, Step::Default { .. })).count();
        if let Some(Step::Default { start, .. }) = self.steps.drain(..leading).next_back() {
            self.noise_ends = start;
        }
        let mut smoothed = [false; MOST_ASSETS];
        for front in 0..axes {
            for index in front..self.steps.len() {
                if let Step::Diffusion { axis, diffusion } = &mut self.steps[index]
                    && !std::mem::replace(&mut smoothed[*axis], true)
                {
                    diffusion.aversion = layer_aversion.unwrap_or(diffusion.aversion);
                    self.steps[front..=index].rotate_right(1);
                    break;
                }
            }
        }
    }

    /// The paper's (2.27). The market's noise lies along the first axis, where it is the share |u|² of the
    /// variance; the assets' own noise is all the rest.
    pub(super) fn lie_trotter(solver: &Whitened, steps: usize) -> Self {
        let (request, frame) = (solver.problem.request, solver.frame);
        let (aversion, length) =
            (request.model.risk_aversion, request.claim.maturity / steps as f64);
        let hedged = aversion * (1.0 - request.model.index.hedgeable_share());
        let share = frame.market[0].powi(2);
        let splits_first_axis = hedged < aversion && share.min(1.0 - share) > NEGLIGIBLE_SHARE;
        let others: Vec<usize> = (1..frame.axes()).collect();
        let mut schedule = Self::empty(request);
        for step in (0..steps).rev() {
            let period @ [start, end] = [step, step + 1].map(|index| index as f64 * length);
            if splits_first_axis {
                schedule.steps.push(Step::diffusion(0, share * length, hedged));
                schedule.add_diffusion(solver, &others, period);
                schedule.steps.push(Step::diffusion(0, (1.0 - share) * length, aversion));
            } else {
                schedule.add_diffusion(solver, &(0..frame.axes()).collect::<Vec<_>>(), period);
            }
            schedule.add_default(request, start, end);
        }
        schedule
    }

    fn add_diffusion(&mut self, solver: &Whitened, axes: &[usize], period: [f64; 2]) {
        self.steps.extend(axes.iter().map(|&axis| Step::Diffusion {
            axis,
            diffusion: Diffusion::over(solver.problem.request, solver.frame, axis, period),
        }));
    }

    fn add_default(&mut self, request: &Request, start: f64, end: f64) {
        match self.steps.last_mut() {
            _ if request.model.default.is_none() || start == end => {}
            Some(Step::Default { start: earlier, .. }) => *earlier = start,
            _ => self.steps.push(Step::Default { start, end }),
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
