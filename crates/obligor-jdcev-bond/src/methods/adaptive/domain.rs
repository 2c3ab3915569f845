//! The axis in x, wide enough that paths rarely reach its edges.

use obligor_core::Result;
use obligor_core::special::scaled_ln_1p;
use obligor_grid::Axis;

use super::frame::{Frame, span};

/// The step of the stretched axis at the coarsest level.
const COARSEST_STEP: f64 = 0.3;

pub(super) struct Domain {
    pub(super) axis: Axis,
    /// Whether the lowest node stands for S = 0. If not, paths stop moving there but live on.
    pub(super) absorbing: bool,
}

impl Domain {
    /// An axis whose edges change the value by a share of about `escape`.
    pub(super) fn new(
        frame: &Frame,
        starts: &[[f64; 2]],
        escape: f64,
        density: f64,
    ) -> Result<Self> {
        let beta = -frame.model.equity.elasticity;
        let loading = frame.model.intensity.variance_loading;
        let deviations = (-2.0 * escape.ln()).sqrt();
        let clock = |x: f64| frame.total_variance * (-2.0 * beta * x).min(200.0).exp();
        // The rate moves x too. The last term keeps some width when nothing is random.
        let rate_variance = frame.integral_variance(frame.horizon);
        let margin = deviations * rate_variance.sqrt() + 0.5 * rate_variance + 0.05 / (1.0 + beta);
        let [lowest, highest] = span(starts, 0);

        // S^|β| is a Bessel process on the clock ∫σ², which gives both bounds.
        let swing = deviations * clock(highest).sqrt();
        let rise =
            swing * (2.0 + beta * swing) + (2.0 * loading + beta - 1.0).max(0.0) * clock(highest);
        let high = highest + 0.5 * scaled_ln_1p(beta, rise) + margin;

        let start = lowest - margin;
        let fall = deviations * clock(start).sqrt() + (1.5 - 3.0 * loading).max(0.0) * clock(start);
        let absorbing = beta * fall > 0.8;
        let low = start
            + if absorbing {
                // A path gets down to S with probability S^2c, and is then worth about S.
                escape.ln() / (2.0 * loading + (2.0 * beta).min(1.0))
            } else {
                scaled_ln_1p(beta, -fall)
            };

        let width = high.min((0.5 * high).max(1.0 / (1.0 + 2.0 * beta))).max(-0.5 * lowest);
        let axis = Axis::stretched(low, high, 0.0, width, COARSEST_STEP / density)?;
        Ok(Self { axis, absorbing })
    }

    /// The index of x = 0.
    pub(super) fn origin(&self) -> usize {
        self.axis.cell(0.0)
    }

    pub(super) fn finest_spacing(&self) -> f64 {
        self.axis.nodes()[self.origin() + 1]
    }

    /// The first node at which the firm is alive.
    pub(super) fn first_alive(&self) -> usize {
        usize::from(self.absorbing)
    }
}
