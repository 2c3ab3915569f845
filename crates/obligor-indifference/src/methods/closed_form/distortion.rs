//! −ln E\[exp(−γ·payoff)\]/γ by adaptive quadrature, one axis inside the other.

use std::f64::consts::TAU;

use obligor_core::Estimate;
use obligor_core::special::{decay_integral, scaled_ln_1p};
use obligor_grid::error_control::safety::{DIRECT_ROUNDING, FIRST_ORDER_BIAS};
use obligor_grid::quadrature::adaptive;

use crate::methods::Budget;
use crate::methods::certainty_equivalent::lowest_and_spread;
use crate::methods::frame::Frame;
use crate::methods::placement::{Placement, Span};
use crate::methods::tilt::Tilt;
use crate::request::Request;
use crate::switches::distinct;
use crate::vector::{Point, add_scaled, unit};

/// How far the integrals reach, in standard deviations. The Gaussian tail beyond is below rounding.
const DEVIATIONS: f64 = 8.5;
/// The width of the first panels, in standard deviations, and the most that there may be.
const PANEL: f64 = 1.0;
const MOST_PANELS: f64 = 2000.0;

/// The share of the tolerance that each integral may use.
const QUADRATURE_SHARE: f64 = 0.01;

/// The value from the start `z`.
pub(super) fn value(
    request: &Request,
    frame: &Frame,
    tilts: &[Tilt],
    z: &Point,
    budget: Budget,
) -> Estimate {
    let tolerance = (QUADRATURE_SHARE * budget.tolerance).max(DIRECT_ROUNDING * budget.size);
    let maturity = request.claim.maturity;
    let span = |axis: usize| {
        let range = Tilt::extent(&tilts[..1], axis, maturity, DEVIATIONS).map(|end| z[axis] + end);
        let panels = ((range[1] - range[0]) / (PANEL * maturity.sqrt())).ceil().min(MOST_PANELS);
        Span { axis, range, cell: (range[1] - range[0]) / panels }
    };
    let spans: Vec<Span> = (0..frame.axes()).map(span).collect();
    let placement = Placement::of_payoff(request, frame.chart(maturity), spans.clone());
    let integrals = Integrals { request, frame, spans, placement, tolerance };
    let value = integrals.over(frame.axes(), z);
    Estimate::new(
        value.value(),
        // Beside a jump, halving a panel only halves its error.
        FIRST_ORDER_BIAS * value.error() + DIRECT_ROUNDING * (budget.size + value.value().abs()),
    )
}

struct Integrals<'a> {
    request: &'a Request<'a>,
    frame: &'a Frame,
    spans: Vec<Span>,
    placement: Option<Placement<'a>>,
    tolerance: f64,
}

impl Integrals<'_> {
    /// Where `axis` crosses a named option's strike or liabilities, in a price that no inner axis moves.
    fn named_breaks(&self, axis: usize, z: &Point) -> Vec<f64> {
        let (claim, loadings) = (self.request.claim, &self.frame.loadings);
        let (logs, [low, high]) = (self.frame.logs(claim.maturity, z), self.spans[axis].range);
        let assets = (0..self.request.assets())
            .filter(|&i| loadings[..axis].iter().all(|own| own[i].abs() < 1e-12));
        let crossing =
            |i: usize| Some(z[axis] + (claim.payoff.level(i)? - logs[i]) / loadings[axis][i]);
        assets.filter_map(crossing).filter(|&at| low < at && at < high).collect()
    }

    /// The certainty equivalent over the first `axes` axes. With one aversion these nest exactly.
    fn over(&self, axes: usize, z: &Point) -> Estimate {
        let maturity = self.request.claim.maturity;
        let Some(axis) = axes.checked_sub(1) else {
            return Estimate::new(self.request.payoff(&self.frame.logs(maturity, z)), 0.0);
        };
        let inner =
            |x: f64| self.over(axis, &add_scaled(*z, x * maturity.sqrt(), unit(axis))).value();
        let Span { range: [low, high], cell, .. } = self.spans[axis];
        let panels = ((high - low) / cell).round() as usize;
        let even = (0..=panels).map(|i| low + cell * i as f64);
        let breaks = self.placement.iter().flat_map(|own| own.breaks(axis, z));
        let edges = even
            .chain(breaks)
            .chain(self.named_breaks(axis, z))
            .map(|at| (at - z[axis]) / maturity.sqrt());
        let edges = distinct(edges.collect());
        let outer = certainty_equivalent(self.frame.aversions[axis], &edges, self.tolerance, inner);
        Estimate::new(outer.value(), outer.error() + axis as f64 * self.tolerance)
    }
}

/// The certainty equivalent of `amount` at a standard normal draw.
fn certainty_equivalent(
    aversion: f64,
    edges: &[f64],
    tolerance: f64,
    amount: impl Fn(f64) -> f64,
) -> Estimate {
    // The edges of a window may both lie outside it, but the middle of its panel does not.
    let middles = edges.array_windows().map(|&[low, high]| low.midpoint(high));
    let samples: Vec<f64> = edges.iter().copied().chain(middles).collect();
    let central = samples.iter().copied().filter(|x| x.abs() < 4.0).chain([0.0]);
    let (base, spread) = lowest_and_spread(central.map(&amount));
    let excess = |x: f64| amount(x) - base;
    // The integrand is exp(−exponent), so its mode is where this is least.
    let exponent = |x: f64| 0.5 * x * x + aversion * excess(x);
    let mode = Minimum::among(&samples, exponent);
    if aversion * spread < 0.1 && mode.value > -0.1 {
        // A weak tilt: integrate (1 − exp(−γC))/γ, which does not cancel.
        let mean = adaptive(edges, tolerance, |x| {
            decay_integral(aversion, excess(x)) * (-0.5 * x * x).exp() / TAU.sqrt()
        });
        let value = base + scaled_ln_1p(-aversion, mean.value());
        if value.is_finite() {
            return Estimate::new(value, mean.error() / (1.0 - aversion * mean.value()));
        }
    }
    // A strong tilt makes a narrow peak. Find it, so that it is neither missed nor overflows.
    let mode = mode
        .refined(edges.array_windows().map(|[low, high]| high - low).fold(0.0, f64::max), exponent);
    let mut edges = edges.to_vec();
    edges.extend([-0.01, 0.0, 0.01].map(|offset| mode.position + offset));
    edges.sort_by(f64::total_cmp);
    let integrand = |x: f64| (mode.value - exponent(x)).exp() / TAU.sqrt();
    let rough = adaptive(&edges, 1e-3, integrand).value();
    let mass = adaptive(&edges, (aversion * tolerance).min(1e-3) * rough, integrand);
    Estimate::new(
        base + (mode.value - mass.value().ln()) / aversion,
        mass.error() / mass.value() / aversion,
    )
}

/// The least value found of a function, and where.
#[derive(Clone, Copy)]
struct Minimum {
    position: f64,
    value: f64,
}

impl Minimum {
    fn among(points: &[f64], function: impl Fn(f64) -> f64) -> Self {
        let candidates =
            points.iter().map(|&position| Self { position, value: function(position) });
        let none = Self { position: 0.0, value: f64::INFINITY };
        candidates.fold(none, |least, next| if next.value < least.value { next } else { least })
    }

    /// A grid search around this point, which was found at the given `spacing`.
    fn refined(mut self, mut spacing: f64, function: impl Fn(f64) -> f64) -> Self {
        for _ in 0..12 {
            spacing *= 0.25;
            let near = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(|k| self.position + k * spacing);
            self = Self::among(&near, &function);
        }
        self
    }
}
