//! −ln E\[exp(−γ·payoff)\]/γ by adaptive quadrature, one axis inside the other.

use std::f64::consts::TAU;

use obligor_core::Estimate;
use obligor_core::special::{decay_integral, scaled_ln_1p};
use obligor_grid::quadrature::adaptive;

use crate::methods::Budget;
use crate::methods::certainty::lowest_and_spread;
use crate::methods::frame::Frame;
use crate::methods::reach::Reach;
use crate::request::Request;
use crate::vector::{Point, moved, unit};

const DEVIATIONS: f64 = 8.5;
/// The width of the first panels, in standard deviations, and the most that there may be.
const PANEL: f64 = 1.0;
const MOST_PANELS: f64 = 2000.0;

/// The value from the start `z`.
pub(super) fn value(
    request: &Request,
    frame: &Frame,
    reach: &[Reach],
    z: &Point,
    budget: Budget,
) -> Estimate {
    let tolerance = (0.01 * budget.tolerance).max(1e-13 * budget.size);
    let integrals = Integrals { request, frame, reach, tolerance };
    let value = integrals.over(frame.axes(), z);
    Estimate::new(value.value(), value.error() + 1e-13 * (budget.size + value.value().abs()))
}

struct Integrals<'a> {
    request: &'a Request<'a>,
    frame: &'a Frame,
    reach: &'a [Reach],
    tolerance: f64,
}

impl Integrals<'_> {
    /// The certainty equivalent over the first `axes` axes. With one aversion these nest exactly.
    fn over(&self, axes: usize, z: &Point) -> Estimate {
        let maturity = self.request.claim.maturity;
        let Some(axis) = axes.checked_sub(1) else {
            return Estimate::new(self.request.payoff(&self.frame.logs(maturity, z)), 0.0);
        };
        let inner = |x: f64| self.over(axis, &moved(*z, x * maturity.sqrt(), unit(axis))).value();
        let [low, high] = Reach::extent(&self.reach[..1], axis, maturity, DEVIATIONS)
            .map(|end| end / maturity.sqrt());
        let panels = ((high - low) / PANEL).ceil().min(MOST_PANELS) as usize;
        let edges: Vec<f64> =
            (0..=panels).map(|i| low + (high - low) * i as f64 / panels as f64).collect();
        let outer = equivalent(self.frame.aversions[axis], &edges, self.tolerance, inner);
        Estimate::new(outer.value(), outer.error() + axis as f64 * self.tolerance)
    }
}

/// The certainty equivalent of `amount` at a standard normal draw.
fn equivalent(
    aversion: f64,
    edges: &[f64],
    tolerance: f64,
    amount: impl Fn(f64) -> f64,
) -> Estimate {
    let root_tau = TAU.sqrt();
    let central = edges.iter().copied().filter(|x| x.abs() < 4.0).chain([0.0]);
    let (base, spread) = lowest_and_spread(central.map(&amount));
    let cost = |x: f64| 0.5 * x * x + aversion * (amount(x) - base);
    let least = |points: &[f64]| {
        points
            .iter()
            .map(|&x| (cost(x), x))
            .fold((f64::INFINITY, 0.0), |a, b| if b.0 < a.0 { b } else { a })
    };
    let (mut peak, mut at) = least(edges);
    if aversion * spread < 0.1 && peak > -0.1 {
        // A weak tilt: integrate (1 − exp(−γC))/γ, which does not cancel.
        let mean = adaptive(edges, tolerance, |x| {
            decay_integral(aversion, amount(x) - base) * (-0.5 * x * x).exp() / root_tau
        });
        let value = base + scaled_ln_1p(-aversion, mean.value());
        if value.is_finite() {
            return Estimate::new(value, mean.error() / (1.0 - aversion * mean.value()));
        }
    }
    // A strong tilt makes a narrow peak. Close in on it, so that it is neither missed nor overflows.
    let mut edges = edges.to_vec();
    let mut width = edges[1] - edges[0];
    for _ in 0..12 {
        width *= 0.25;
        let near = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(|k| at + k * width);
        (peak, at) = least(&near);
    }
    edges.extend([-0.01, 0.0, 0.01].map(|offset| at + offset));
    edges.sort_by(f64::total_cmp);
    let weight = |x: f64| (peak - cost(x)).exp() / root_tau;
    let rough = adaptive(&edges, 1e-3, weight).value();
    let mass = adaptive(&edges, (aversion * tolerance).min(1e-3) * rough, weight);
    Estimate::new(
        base + (peak - mass.value().ln()) / aversion,
        mass.error() / mass.value() / aversion,
    )
}
