//! The axis in x, wide enough that paths rarely reach its edges.

use obligor_core::Result;
use obligor_core::special::scaled_ln_1p;
use obligor_grid::Axis;

use super::frame::{Frame, range};
use crate::request::StartingPoint;

/// The step of the stretched axis at the coarsest level.
const COARSEST_STEP: f64 = 0.3;
/// The least reach of an axis for smooth values, times 1 + |β|, when nothing is random.
const SMOOTH_MARGIN: f64 = 0.05;
/// The same for values with kinks. Closer nodes would lose a second derivative to rounding.
const KINKED_MARGIN: f64 = 1e-3;
/// How far from a boundary the nodes stay close, as a share of that reach without one. Each coupon
/// leaves a kink beside it.
const BOUNDARY_WIDTH: f64 = 0.2;
/// How far such an axis reaches past the paths, as a share of how far they drift along it. Its edges
/// do not drift, and with no diffusion a path would otherwise start within a cell of one.
const DRIFT_MARGIN: f64 = 0.5;
/// The cells on one side of a boundary: enough for a stencil, and more than memory holds.
const FEWEST_CELLS: i32 = 6;
const MOST_CELLS: i32 = 1 << 26;

/// Bounds on how far x moves by the horizon. S^|β| is a Bessel process under the time change ∫σ².
struct BesselBounds {
    /// |β|.
    beta: f64,
    loading: f64,
    /// ∫σ² at x = 0.
    total_variance: f64,
    /// How many standard deviations a path may move.
    deviations: f64,
    /// 1 if paths count in proportion to the share's price, and 0 if not.
    share_weight: f64,
}

impl BesselBounds {
    fn integrated_variance(&self, x: f64) -> f64 {
        self.total_variance * (-2.0 * self.beta * x).min(200.0).exp()
    }

    /// The most that x rises from `start`.
    fn rise(&self, start: f64) -> f64 {
        let variance = self.integrated_variance(start);
        let noise = self.deviations * variance.sqrt();
        let drift =
            (2.0 * (self.loading + self.share_weight) + self.beta - 1.0).max(0.0) * variance;
        0.5 * scaled_ln_1p(self.beta, noise * (2.0 + self.beta * noise) + drift)
    }

    /// The most that x falls from `start`, or `None` if S may come near zero.
    fn fall(&self, start: f64) -> Option<f64> {
        let variance = self.integrated_variance(start);
        let fall =
            self.deviations * variance.sqrt() + (1.5 - 3.0 * self.loading).max(0.0) * variance;
        (self.beta * fall <= 0.8).then(|| -scaled_ln_1p(self.beta, -fall))
    }
}

pub(super) struct Domain {
    pub(super) axis: Axis,
    /// Whether the lowest node stands for S = 0. If not, paths stop there without defaulting.
    pub(super) absorbing: bool,
}

impl Domain {
    /// An axis whose edges change the value by a share of about `exit_probability`, with `density`
    /// times the nodes of the coarsest.
    pub(super) fn new(
        frame: &Frame,
        starts: &[StartingPoint],
        exit_probability: f64,
        density: f64,
    ) -> Result<Self> {
        let least_margin = SMOOTH_MARGIN / (1.0 - frame.model.equity.elasticity);
        Extent::new(frame, starts, exit_probability, least_margin).domain(density)
    }

    /// As [`Self::new`], with nodes that resolve a `spread` of x however small it is.
    pub(super) fn for_kinks(
        frame: &Frame,
        starts: &[StartingPoint],
        exit_probability: f64,
        density: f64,
        spread: f64,
    ) -> Result<Self> {
        Extent::for_kinks(frame, starts, exit_probability, spread).domain(density)
    }

    /// As [`Self::for_kinks`], but measured from a boundary that moves between two values of x, and
    /// with a node on it. The nodes are closest there, unless it is far from the likely paths.
    pub(super) fn on_boundary(
        frame: &Frame,
        starts: &[StartingPoint],
        exit_probability: f64,
        density: f64,
        [lowest, highest]: [f64; 2],
        ends_there: bool,
    ) -> Result<Self> {
        let extent = Extent::for_kinks(frame, starts, exit_probability, frame.spread());
        let highest_centre = if ends_there { 0.0 } else { (-extent.width - highest).max(0.0) };
        let centre = highest_centre.min(extent.width - lowest);
        let width = BOUNDARY_WIDTH * extent.width.max(highest - lowest);
        let index = |x: f64| ((x - centre) / width).asinh() * density / COARSEST_STEP;
        let cells = |end: f64| {
            ((index(end) - index(0.0)).abs().ceil() as i32).clamp(FEWEST_CELLS, MOST_CELLS)
        };
        let margin = DRIFT_MARGIN * (highest - lowest);
        let below = cells((extent.low - highest).min(-extent.width) - margin);
        let above =
            if ends_there { 0 } else { cells((extent.high - lowest).max(extent.width) + margin) };
        let first = index(0.0);
        let node = |k: i32| match k {
            0 => 0.0,
            _ => centre + width * ((first + f64::from(k)) * COARSEST_STEP / density).sinh(),
        };
        Ok(Self {
            axis: Axis::new((-below..=above).map(node).collect())?,
            absorbing: extent.absorbing,
        })
    }

    /// An x that no path passes by the horizon.
    pub(super) fn highest_reached(frame: &Frame, starts: &[StartingPoint]) -> f64 {
        Extent::new(frame, starts, f64::EPSILON, KINKED_MARGIN).high
    }

    /// The index of x = 0.
    pub(super) fn origin(&self) -> usize {
        self.axis.cell(0.0)
    }

    pub(super) fn finest_spacing(&self) -> f64 {
        let spacings = self.axis.nodes().array_windows().map(|[left, right]| right - left);
        spacings.fold(f64::INFINITY, f64::min)
    }

    /// The first node at which the firm is alive.
    pub(super) fn first_alive(&self) -> usize {
        usize::from(self.absorbing)
    }
}

/// The ends of an axis, and the `width` within which its nodes are about evenly spaced.
struct Extent {
    low: f64,
    high: f64,
    width: f64,
    absorbing: bool,
}

impl Extent {
    fn new(
        frame: &Frame,
        starts: &[StartingPoint],
        exit_probability: f64,
        least_margin: f64,
    ) -> Self {
        let beta = -frame.model.equity.elasticity;
        let loading = frame.model.intensity.variance_loading;
        let deviations = (-2.0 * exit_probability.ln()).sqrt();
        let (total_variance, share_weight) =
            (frame.total_variance, f64::from(frame.model.share_is_paid));
        let bounds = BesselBounds { beta, loading, total_variance, deviations, share_weight };
        // The rate moves x too.
        let rate_variance = frame.integral_variance(frame.horizon);
        let margin = deviations * rate_variance.sqrt() + 0.5 * rate_variance + least_margin;
        let [lowest, highest] = range(starts.iter().map(|start| start.log_spot));

        let high = highest + bounds.rise(highest) + margin;
        let fall = bounds.fall(lowest - margin);
        let absorbing = fall.is_none() && loading > 0.0;
        // A path gets down to S with probability S^2c, and is then worth about S.
        let fall_to_default = -exit_probability.ln() / (2.0 * loading + (2.0 * beta).min(1.0));
        let low = lowest - margin - fall.unwrap_or(fall_to_default);

        let width = high.min((0.5 * high).max(1.0 / (1.0 + 2.0 * beta))).max(-0.5 * lowest);
        Self { low, high, width, absorbing }
    }

    fn for_kinks(
        frame: &Frame,
        starts: &[StartingPoint],
        exit_probability: f64,
        spread: f64,
    ) -> Self {
        let extent = Self::new(frame, starts, exit_probability, KINKED_MARGIN);
        let farthest = starts.iter().map(|start| start.log_spot.abs()).fold(0.0, f64::max);
        Self { width: extent.width.min(2.0 * spread + farthest + 0.5 * KINKED_MARGIN), ..extent }
    }

    fn domain(self, density: f64) -> Result<Domain> {
        let axis = Axis::stretched(self.low, self.high, 0.0, self.width, COARSEST_STEP / density)?;
        Ok(Domain { axis, absorbing: self.absorbing })
    }
}
