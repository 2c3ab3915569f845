//! The grid of log prices, measured from today's.

use crate::methods::lattice::{Axes, INTERPOLATION_WIDTH, UniformAxis};
use crate::methods::problem::Problem;
use crate::methods::tilt::Tilt;
use crate::vector::{Point, add_scaled, unit};

/// What one level divides the spacing by.
pub(super) const RATIO: f64 = 1.35;
/// Times at which coefficients are sampled, and Euler steps on the way to an edge.
const SAMPLES: usize = 8;
/// The spacing at level 0, in standard deviations, for one to four assets.
const COARSEST_SPACING: [f64; 4] = [0.35, 0.5, 0.8, 1.1];

pub(super) fn axes(problem: &Problem, level: usize) -> Axes {
    let tail_probability = problem.relative_target() * 0.3_f64.powi(level as i32);
    let deviations = (-2.0 * tail_probability.ln()).sqrt();
    let typical_logs = problem.request.typical_terminal_logs();
    std::array::from_fn(|asset| {
        if asset < problem.request.assets() {
            AssetRange { problem, asset, deviations, typical_logs: &typical_logs }.axis(level)
        } else {
            UniformAxis::at(0.0)
        }
    })
}

/// How far a log price moves by maturity, with its coefficients frozen in space.
#[derive(Default)]
struct Movement {
    deviation: f64,
    /// The drift towards one edge, over the times at which it points there.
    drift: f64,
}

/// Finds the range of one asset's log price.
struct AssetRange<'a> {
    problem: &'a Problem<'a>,
    asset: usize,
    /// How many standard deviations the grid covers.
    deviations: f64,
    /// The other assets' prices matter too, so coefficients are sampled where those are likely to be.
    typical_logs: &'a [Point],
}

impl AssetRange<'_> {
    fn axis(&self, level: usize) -> UniformAxis {
        let request = self.problem.request;
        let deviation = self.largest_movement(0.0, 1.0).deviation;
        let low = self.edge(request.region.low[self.asset], -1.0, deviation);
        let high = self.edge(request.region.high[self.asset], 1.0, deviation);
        let coarsest = COARSEST_SPACING[request.assets() - 1] * deviation.max((high - low) / 100.0);
        let spacing = coarsest / RATIO.powi(level as i32);
        UniformAxis::covering([low, high], spacing, INTERPOLATION_WIDTH / 4)
    }

    /// The edge that paths from the log price `from` reach in the direction of `sign`.
    fn edge(&self, from: f64, sign: f64, deviation_at_spot: f64) -> f64 {
        let start = from - self.problem.frame.origin[self.asset];
        let at_start = self.largest_movement(start, sign);
        // A volatility that explodes would take the edge to infinity, so each step is capped.
        let cap = 2.5 * at_start.deviation.max(deviation_at_spot);
        let end = (0..SAMPLES).fold(start, |offset, _| {
            let here = self.largest_movement(offset, sign);
            let drift = here.drift.min(2.0 * at_start.drift + cap);
            offset + sign * (self.deviations * here.deviation.min(cap) + drift) / SAMPLES as f64
        });
        end + sign * (self.tilt(sign) + 1e-3)
    }

    /// How far risk aversion moves the log price in the direction of `sign`.
    fn tilt(&self, sign: f64) -> f64 {
        let Problem { request, frame, tilts, .. } = self.problem;
        let along = |axis: usize| {
            let loading = sign * frame.loadings[axis][self.asset];
            let drifts = Tilt::largest_drifts(tilts, axis);
            loading.abs() * if loading > 0.0 { drifts.up } else { drifts.down }
        };
        request.claim.maturity * (0..frame.axes()).map(along).sum::<f64>()
    }

    /// The largest movement over the other assets' typical prices, when this one's log price is
    /// `offset` from today's.
    fn largest_movement(&self, offset: f64, sign: f64) -> Movement {
        let own_log = self.problem.frame.origin[self.asset] + offset;
        self.typical_logs.iter().fold(Movement::default(), |largest, &typical| {
            let logs = add_scaled(typical, own_log - typical[self.asset], unit(self.asset));
            let here = self.movement(&logs, sign);
            Movement {
                deviation: largest.deviation.max(here.deviation),
                drift: largest.drift.max(here.drift),
            }
        })
    }

    /// The midpoint rule in time.
    fn movement(&self, logs: &Point, sign: f64) -> Movement {
        let request = self.problem.request;
        let step = request.claim.maturity / SAMPLES as f64;
        let (mut variance, mut drift) = (0.0, 0.0);
        for sample in 0..SAMPLES {
            let local = request.local(step * (sample as f64 + 0.5), logs);
            variance += step * local.volatility(self.asset).powi(2);
            drift += step * (sign * local.drift[self.asset]).max(0.0);
        }
        Movement { deviation: variance.sqrt(), drift }
    }
}
