//! How much of ln Y the nodes must cover, and how fine they must be to begin with.

use num_complex::Complex64;
use obligor_grid::error_control::safety;

use super::mesh::{INTERPOLATION_NODES, Mesh};
use crate::methods::tail_bound::TailBound;
use crate::request::Request;
use crate::state::Holdings;
use crate::switches::{Smoothness, Switches};

/// What one level divides the steps by, in space and in time.
pub(super) const RATIO: f64 = 1.5;
/// No domain reaches further from a spot than this in ln Y.
const FURTHEST: f64 = 60.0;
/// A smooth feature is narrow if it bends within this share of the coarsest step, since the first
/// meshes could then all pass over it.
const NARROW_SHARE: f64 = 0.125;
/// An exponential density falls by a factor of e over this share of its mean weighted by variance.
const LAYER_SHARE: f64 = 1.0 / 3.0;

pub(super) struct Domain {
    bottom: f64,
    top: f64,
    /// The logarithm of the highest minimum to be read, if the minimum has an axis.
    highest_minimum: Option<f64>,
    coarsest_step: f64,
    /// The nodes hold the value over Y to this power, so that the rounding of large values far away
    /// does not swamp it at the spot.
    pub(super) damping_power: f64,
    /// How far a fall must be followed, even past a barrier.
    pub(super) depth: f64,
    /// Bounds on what the edges leave out of the value, or of the risk, and of θY.
    pub(super) truncation: Holdings<f64>,
    /// Whether there is a boundary, and no diffusion to smooth the value next to it.
    pub(super) singular_boundary: bool,
    /// From the nearest spot, in ln Y. It is infinite if no barrier is within reach.
    pub(super) barrier_distance: f64,
    /// Whether there is no diffusion to speak of.
    pub(super) lacks_diffusion: bool,
    /// The longest step that resolves the layer beside a boundary; infinite if there is none.
    pub(super) boundary_layer: f64,
    pub(super) payoff: Switches,
    pub(super) hazard: Switches,
    /// Whether the payoff's projection reaches across the barrier from a kink or a step.
    payoff_bends_at_barrier: bool,
    /// Those of both.
    minimum_levels: Vec<f64>,
}

impl Domain {
    /// `margin` widens it on both sides, for paths with another drift.
    pub(super) fn new(request: &Request, two_axes: bool, tolerance: f64, margin: f64) -> Self {
        Self::covering(Moment::First, request, two_axes, tolerance, margin)
    }

    /// A domain for the risk, whose `tolerance` is in money squared.
    pub(super) fn for_risk(request: &Request, two_axes: bool, tolerance: f64) -> Self {
        // With little noise the mean path ends beside an edge, whose step the nodes would smear.
        let travel = request.model.growth().abs() * request.time_to_maturity();
        let margin = real_world_margin(request) + (travel - request.deviation()).clamp(0.0, 10.0);
        Self::covering(Moment::Second, request, two_axes, tolerance, margin)
    }

    fn covering(
        moment: Moment,
        request: &Request,
        two_axes: bool,
        tolerance: f64,
        margin: f64,
    ) -> Self {
        let Request { model, claim, states, .. } = *request;
        let log_spots = || states.iter().map(|state| state.spot.ln());
        let lowest = log_spots().fold(f64::INFINITY, f64::min) - margin;
        let highest = log_spots().fold(f64::NEG_INFINITY, f64::max) + margin;

        let size = request.size().max(request.largest_window(12.0));
        let tails = Tails { request, bound: TailBound::new(request), size, moment };
        let (depth, height) =
            (tails.extent(lowest, -1.0, tolerance), tails.extent(highest, 1.0, tolerance));
        let has_barrier = claim.barrier.ln() > lowest - depth;
        let bottom = if has_barrier { claim.barrier.ln() } else { lowest - depth };
        let top = highest + height;
        let above = tails.loss(highest, height);
        let below = if has_barrier { Holdings::default() } else { tails.loss(lowest, -depth) };

        let log_minimum =
            states.iter().map(|state| state.minimum.ln()).fold(f64::NEG_INFINITY, f64::max);
        let minimum_has_axis =
            two_axes && (has_barrier || log_minimum > bottom || states.len() > 1);
        let deviation = request.deviation().min(1.0);
        let diffusive_deviation =
            (model.asset.process.volatility() * request.time_to_maturity().sqrt()).min(1.0);
        let has_boundary = has_barrier || minimum_has_axis;
        let lacks_diffusion = diffusive_deviation < 0.1 * deviation;
        let singular_boundary = has_boundary && lacks_diffusion;
        let boundary_layer = if has_boundary {
            jump_layer(request).min(drift_layer(request))
        } else {
            f64::INFINITY
        };
        let barrier_distance = if has_barrier { lowest + margin - bottom } else { f64::INFINITY };

        let wanted_step = if singular_boundary {
            (deviation / 12.0).min(barrier_distance)
        } else {
            (0.4 * diffusive_deviation.max(0.4 * deviation)).min(boundary_layer)
        };
        let minimum_height = minimum_has_axis.then(|| (log_minimum - bottom).max(0.0));
        let affordable_step = affordable_step(top - bottom, minimum_height);
        let coarsest_step = wanted_step.max(affordable_step).min((top - bottom) / 12.0);
        // The last nodes lie above the top.
        let range = [bottom, top + (2 * INTERPOLATION_NODES) as f64 * coarsest_step];
        let [payoff, hazard] = [claim.payoff.formula(), model.hazard.formula.as_ref()]
            .map(|formula| Switches::new(formula, request, range, NARROW_SHARE * coarsest_step));
        let mut minimum_levels = [&payoff.minimum_levels[..], &hazard.minimum_levels].concat();
        minimum_levels.sort_by(f64::total_cmp);
        let mut bends =
            payoff.spot_levels.iter().copied().chain(claim.payoff.strike().map(f64::ln));
        let payoff_bends_at_barrier =
            has_barrier && bends.any(|level| (level - bottom).abs() < 3.0 * coarsest_step);
        Self {
            bottom,
            top,
            highest_minimum: minimum_has_axis.then_some(log_minimum),
            coarsest_step,
            damping_power: damping_power(request, tails.size, lowest, [bottom, top]),
            depth,
            truncation: Holdings {
                value: above.value + below.value,
                shares: above.shares + below.shares,
            },
            singular_boundary,
            barrier_distance,
            lacks_diffusion,
            boundary_layer,
            payoff,
            hazard,
            payoff_bends_at_barrier,
            minimum_levels,
        }
    }

    /// How smooth the equation is. Projection takes care of the payoff along the spot, except
    /// beside the barrier.
    pub(super) fn smoothness(&self) -> Smoothness {
        let payoff_along_spot = match self.payoff.along_spot {
            Smoothness::Unplaced => Smoothness::Unplaced,
            _ if self.payoff_bends_at_barrier => Smoothness::Kinked,
            _ => Smoothness::Smooth,
        };
        payoff_along_spot.max(self.payoff.along_minimum).max(self.hazard.smoothness())
    }

    /// What the damping divides by from one node of a `mesh` to the next.
    pub(super) fn damping_ratio(&self, mesh: &Mesh) -> f64 {
        (self.damping_power * mesh.step).exp()
    }

    pub(super) fn has_two_axes(&self) -> bool {
        self.highest_minimum.is_some()
    }

    pub(super) fn mesh(&self, level: usize) -> Mesh {
        let step = self.coarsest_step / RATIO.powi(level as i32);
        let nodes = |up_to: f64| ((up_to - self.bottom) / step).clamp(0.0, 1e9) as usize;
        // A minimum just above a level is read from the rows above it alone.
        let spare_rows = if self.minimum_levels.is_empty() {
            INTERPOLATION_NODES / 2
        } else {
            INTERPOLATION_NODES + 2
        };
        let rows = self
            .highest_minimum
            .map_or(1, |minimum| (nodes(minimum) + 1 + spare_rows).max(INTERPOLATION_NODES));
        let columns = nodes(self.top).max(rows) + INTERPOLATION_NODES;
        Mesh::new(self.bottom, step, [columns, rows], &self.minimum_levels)
    }
}

/// How far real-world paths drift in ln Y from those for which a domain is chosen.
pub(super) fn real_world_margin(request: &Request) -> f64 {
    let premium = request.model.expected_return() - request.model.growth();
    (premium.abs() * request.time_to_maturity()).min(10.0)
}

/// Beside a boundary the value bends on the scale of one jump down, however long the claim.
fn jump_layer(request: &Request) -> f64 {
    let (mut variance, mut third_moment) = (0.0, 0.0);
    if let Some(jumps) = request.model.asset.process.jumps() {
        jumps.for_each_mass(f64::MIN, 0.0, |size, mass| {
            variance += mass;
            third_moment -= mass * size;
        });
    }
    if variance > 0.0 { LAYER_SHARE * third_moment / variance } else { f64::INFINITY }
}

/// The step from which drift outweighs noise, so that the differences lean upwind. The drift includes
/// what compensates the jumps that are longer than the step.
fn drift_layer(request: &Request) -> f64 {
    let drift_dominates = |&step: &f64| {
        let symbol = request.model.symbols(Complex64::new(0.0, 2.0 / step)).generator;
        symbol.im.abs() > symbol.re.abs()
    };
    let mut steps = (0..16).rev().map(|finer| request.deviation().min(1.0) / RATIO.powi(finer));
    steps.find(drift_dominates).map_or(f64::INFINITY, |step| step / RATIO)
}

/// The finest step at which the first round is still quick, on a domain of this `width`.
///
/// Rows are needed only for the `minimum_height` above the bottom, so a near barrier leaves room for
/// a finer step.
fn affordable_step(width: f64, minimum_height: Option<f64>) -> f64 {
    match minimum_height {
        Some(height) => (width / 400.0).max((height * width / 3200.0).sqrt()),
        None => width / 1500.0,
    }
}

/// The power of Y that makes the payoff at the edges smallest, relative to the `lowest` log spot.
fn damping_power(request: &Request, size: f64, lowest: f64, [bottom, top]: [f64; 2]) -> f64 {
    let (claim, coupons) = (request.claim, request.coupons_left());
    let damped = |power: f64, x: f64| {
        let paid = claim.payoff.at(x.exp(), bottom.exp()).abs();
        (paid + claim.barrier_recovery + claim.hazard_recovery + coupons)
            * (power * (lowest - x)).exp()
    };
    let largest = |power: f64| damped(power, bottom).max(damped(power, top)).max(size);
    [0.0, 0.5, 1.0].into_iter().min_by(|&a, &b| largest(a).total_cmp(&largest(b))).unwrap_or(0.0)
}

/// Which moment of a path's value is lost with it.
#[derive(Clone, Copy, PartialEq)]
enum Moment {
    First,
    Second,
}

/// Bounds on what is lost by cutting the domain.
struct Tails<'a> {
    request: &'a Request<'a>,
    bound: TailBound,
    size: f64,
    moment: Moment,
}

impl Tails<'_> {
    /// A bound on that moment for a path that leaves the domain at ln Y = `x`.
    fn value_bound(&self, x: f64) -> f64 {
        let Request { model, claim, states, .. } = *self.request;
        let term = self.request.time_to_maturity();
        let compounding = (-model.rate.min(0.0) * term).exp();
        let forward = (x + model.growth().max(0.0) * term).exp();
        let payoff = claim.payoff.at(forward, states[0].minimum.min(forward));
        let bound = safety::OVERSHOOT_MARGIN * compounding * payoff.abs().max(self.size);
        self.raised(bound)
    }

    fn raised(&self, amount: f64) -> f64 {
        if self.moment == Moment::Second { amount * amount } else { amount }
    }

    /// What the value and θY at `start` lose with the paths that pass a signed `distance` from it.
    fn loss(&self, start: f64, distance: f64) -> Holdings<f64> {
        let model = self.request.model;
        let value = self.bound.probability(distance) * self.value_bound(start + distance);
        if self.moment == Moment::Second {
            return Holdings::cash(value);
        }
        // The hedge loses the slope of that, which is taken from a Gaussian tail.
        let mut shares = value * distance.abs() / self.request.deviation().powi(2).max(1e-6);
        // One jump past the edge also weighs in the hedge, however short the time.
        if let Some(jumps) = model.asset.process.jumps() {
            let [from, to] =
                if distance > 0.0 { [distance, f64::MAX] } else { [f64::MIN, distance] };
            jumps.for_each_mass(from, to, |jump, mass| {
                let intensity = mass / (jump * jump);
                shares += intensity * jump.exp_m1().abs() * self.value_bound(start + jump)
                    / model.variance_rate;
            });
        }
        Holdings { value, shares }
    }

    /// How far from `start`, on the side of this `sign`, the loss is a small share of `tolerance`.
    fn extent(&self, start: f64, sign: f64, tolerance: f64) -> f64 {
        let allowed = safety::TRUNCATION_SHARE * tolerance;
        let probability = (allowed / self.raised(self.size)).clamp(1e-14, 1e-3);
        let least = self.bound.distance(sign, probability).clamp(1e-6, FURTHEST);
        let is_enough = |&distance: &f64| {
            let loss = self.loss(start, sign * distance);
            loss.value.max(safety::NON_SMOOTH_HEDGE_WEIGHT * loss.shares) <= allowed
        };
        let mut distances = (0..400).map(|i| (least * 1.04_f64.powi(i)).min(FURTHEST));
        distances.find(is_enough).unwrap_or(FURTHEST)
    }
}
