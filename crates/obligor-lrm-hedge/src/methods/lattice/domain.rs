//! How much of ln Y the nodes must cover, and how fine they must be to begin with.

use super::mesh::{Mesh, WIDTH};
use crate::methods::reach::{FURTHEST, Reach};
use crate::request::Request;

/// What one level divides the steps by, in space and in time.
pub(super) const RATIO: f64 = 1.5;

pub(super) struct Domain {
    bottom: f64,
    top: f64,
    /// The highest minimum to be read, if the minimum has an axis.
    highest_minimum: Option<f64>,
    coarsest: f64,
    /// The nodes hold the value over Y to this power, so that rounding far away does not swamp it here.
    pub(super) power: f64,
    /// How far a fall must be followed, even past a barrier.
    pub(super) depth: f64,
    /// Bounds on what the edges leave out of the value and of θY.
    pub(super) truncation: [f64; 2],
    /// Whether there is a boundary, and no diffusion to smooth the value next to it.
    pub(super) rough: bool,
    /// The distance from the nearest spot to the barrier, or infinity.
    pub(super) clearance: f64,
}

impl Domain {
    /// `margin` widens it on both sides, for paths that drift otherwise.
    pub(super) fn new(request: &Request, two_axes: bool, tolerance: f64, margin: f64) -> Self {
        let Request { model, claim, states, .. } = *request;
        let logs = |i: usize| states.iter().map(move |state| state[i].ln());
        let [lowest, highest] = [
            logs(0).fold(f64::INFINITY, f64::min) - margin,
            logs(0).fold(f64::NEG_INFINITY, f64::max) + margin,
        ];
        let (reach, size) = (Reach::new(request), request.size());
        let compounding = (-model.rate.min(0.0) * request.life()).exp();
        let worth = |x: f64| {
            let price = (x + model.growth().max(0.0) * request.life()).exp();
            2.0 * compounding * claim.payoff.at(price, states[0][1].min(price)).abs().max(size)
        };
        // What is lost with the paths that pass a distance from a start.
        let loss = |start: f64, distance: f64| reach.chance(distance) * worth(start + distance);
        // That loss has a slope, and one jump past an edge weighs in the hedge however short the time.
        let in_hedge = |start: f64, distance: f64| {
            let mut lost =
                loss(start, distance) * distance.abs() / request.deviation().powi(2).max(1e-6);
            let [from, to] =
                if distance > 0.0 { [distance, f64::MAX] } else { [f64::MIN, distance] };
            model.asset.process.jumps().inspect(|jumps| {
                jumps.for_each_mass(from, to, |jump, mass| {
                    lost += mass / (jump * jump) * jump.exp_m1().abs() * worth(start + jump)
                        / model.variance_rate;
                })
            });
            lost
        };
        let extent = |start: f64, side: f64| {
            let least = reach
                .distance(side, (0.05 * tolerance / size).clamp(1e-14, 1e-3))
                .clamp(1e-6, FURTHEST);
            let longer = (0..400).map(|i| (least * 1.04_f64.powi(i)).min(FURTHEST));
            longer
                .into_iter()
                .find(|&distance| {
                    loss(start, side * distance).max(1e-3 * in_hedge(start, side * distance))
                        <= 0.05 * tolerance
                })
                .unwrap_or(FURTHEST)
        };
        let (depth, height) = (extent(lowest, -1.0), extent(highest, 1.0));
        let barred = claim.barrier.ln() > lowest - depth;
        let (bottom, top) =
            (if barred { claim.barrier.ln() } else { lowest - depth }, highest + height);
        let clearance = if barred { lowest + margin - bottom } else { f64::INFINITY };
        let highest_minimum = Some(logs(1).fold(f64::NEG_INFINITY, f64::max))
            .filter(|&minimum| two_axes && (barred || minimum > bottom || states.len() > 1));

        let peak = |power: &f64| {
            let at = |x: f64| {
                (claim.payoff.at(x.exp(), bottom.exp()).abs()
                    + claim.barrier_recovery
                    + claim.hazard_recovery)
                    * (power * (lowest - x)).exp()
            };
            at(bottom).max(at(top)).max(size)
        };
        let power =
            [0.0, 0.5, 1.0].into_iter().min_by(|a, b| peak(a).total_cmp(&peak(b))).unwrap_or(0.0);

        let deviation = request.deviation().min(1.0);
        let smoothing = (model.asset.process.volatility() * request.life().sqrt()).min(1.0);
        let rough = (barred || highest_minimum.is_some()) && smoothing < 0.1 * deviation;
        let wanted = if rough {
            (deviation / 12.0).min(clearance)
        } else {
            0.4 * smoothing.max(0.4 * deviation)
        };
        // Rows are needed only up to the minimum, so a near barrier leaves room for a finer step.
        let area =
            highest_minimum.map_or(0.0, |minimum| (minimum - bottom).max(0.0) * (top - bottom));
        let (along, in_all) =
            if highest_minimum.is_some() { (400.0, 3200.0) } else { (1500.0, 1.0) };
        let affordable = ((top - bottom) / along).max((area / in_all).sqrt());
        Self {
            bottom,
            top,
            highest_minimum,
            coarsest: wanted.max(affordable).min((top - bottom) / 12.0),
            power,
            depth,
            truncation: [&loss as &dyn Fn(f64, f64) -> f64, &in_hedge]
                .map(|of| of(highest, height) + if barred { 0.0 } else { of(lowest, -depth) }),
            rough,
            clearance,
        }
    }

    pub(super) fn has_two_axes(&self) -> bool {
        self.highest_minimum.is_some()
    }

    pub(super) fn mesh(&self, level: usize) -> Mesh {
        let step = self.coarsest / RATIO.powi(level as i32);
        let nodes = |up_to: f64| ((up_to - self.bottom) / step).clamp(0.0, 1e9) as usize;
        let rows =
            self.highest_minimum.map_or(1, |minimum| (nodes(minimum) + 1 + WIDTH / 2).max(WIDTH));
        Mesh { bottom: self.bottom, step, count: nodes(self.top).max(rows) + WIDTH, rows }
    }
}
