//! European claims by one Fourier integral.
//!
//! A call or a put is a forward or a bond, less E min(Y_T, K). If ψ is the symbol of the generator,
//!
//! ```text
//! E min(Y_T, K) = (1/2πi) ∫ K (Y/K)^u exp(Tψ(u)) / (u(1 − u)) du,    upwards through u = ½
//! ```
//!
//! θY has the same integrand times the hedge's symbol, and Y ∂f/∂Y the same times u. Coupons and
//! recovery do not depend on the asset, and are integrals in time.
//!
//! The contour is deformed into a hyperbola (sinh-acceleration), on which the integrand falls doubly
//! exponentially in the contour's parameter. The trapezoid rule then converges geometrically, and
//! its step is halved until it has.
//!
//! Sources: Lewis (2001) for the formula, and Boyarchenko and Levendorskiĭ (2019) for the contour.

use std::f64::consts::PI;

use num_complex::Complex64;
use obligor_core::{Diagnostics, Estimate, Result, StopReason};
use obligor_grid::error_control::{safety, work};
use obligor_grid::quadrature::adaptive;

use super::{Answer, Request, cumulative_hazard_error};
use crate::contract::Kind;
use crate::state::Holdings;

/// Angles from the vertical, the widest first. A diffusion allows up to π/4, and jumps of nearly one
/// size far less.
const ANGLES: [f64; 5] = [0.4, 0.1, 0.02, 0.003, 0.0];
const FIRST_STEP: f64 = 0.4;
/// The most points on a contour at the first step.
const MOST_POINTS: usize = 100;
/// A contour is refused if the integrand grows by this factor along it.
const MOST_GROWTH: f64 = 30.0;
/// The work of one evaluation of the integrands, with jumps.
const EVALUATION_NANOSECONDS: f64 = 180.0;

/// The delta's terms are taken to fall by at least this factor a step beyond the contour's end.
const SLOWEST_DECAY: f64 = 0.9;

/// Something for the value, for θY, and for the slope Y ∂f/∂Y.
#[derive(Clone, Copy, Default)]
struct Terms<T> {
    value: T,
    shares: T,
    slope: T,
}

pub(super) fn applies(request: &Request) -> bool {
    let model = request.model;
    matches!(request.claim.payoff.0, Kind::Call { .. } | Kind::Put { .. } | Kind::Bond { .. })
        && model.hazard.timed().is_some()
        && model.variance_rate > 1e-200
        && model.asset.process.jumps().is_none_or(|jumps| jumps.is_analytic())
}

pub(super) fn solve(request: &Request) -> Result<Answer> {
    let Request { model, claim, states, settings, .. } = *request;
    let tolerance = request.tolerance(1e-9)?;
    let recovery = recovery_value(request, 0.1 * tolerance);
    let coupons = coupon_value(request, 0.1 * tolerance);
    let discount = risky_discount(request, claim.maturity);
    let hazard_error = cumulative_hazard_error(request);
    let growth = (model.growth() * request.time_to_maturity()).exp();
    let most_evaluations =
        work::limit(request.effort()?) / EVALUATION_NANOSECONDS / states.len() as f64;

    let (mut holdings, mut evaluations, mut stop_reason) = (Vec::new(), 0, StopReason::Rounding);
    let mut deltas = Vec::new();
    for (index, state) in states.iter().enumerate() {
        settings.monitor().report("integrating", index, states.len())?;
        // The payoff is this many shares and this much cash, less min(Y, strike).
        let (shares, cash, strike) = match claim.payoff.0 {
            Kind::Call { strike } => (1.0, 0.0, strike),
            Kind::Put { strike } => (0.0, strike, strike),
            Kind::Bond { face } => (0.0, face, 0.0),
            _ => unreachable!("the method applies"),
        };
        let forward = shares * state.spot * growth;
        let mut value = Estimate::rounded(forward + cash);
        let mut in_shares = Estimate::rounded(forward);
        let mut slope = in_shares;
        if strike > 1e-100 * state.spot {
            let mut integral = Integral {
                request,
                log_moneyness: (state.spot / strike).ln(),
                tolerance: 0.5 * tolerance / (discount * strike),
                evaluations: 0,
            };
            let (capped, reason) = integral.evaluate(most_evaluations);
            value = value + capped.value * -strike;
            in_shares = in_shares + capped.shares * -strike;
            slope = slope + capped.slope * -strike;
            evaluations += integral.evaluations;
            if stop_reason == StopReason::Rounding {
                stop_reason = reason;
            }
        }
        let widened = |own: Estimate| own + Estimate::new(0.0, hazard_error * own.value().abs());
        holdings.push(Holdings {
            value: widened(value * discount) + widened(recovery) + coupons,
            shares: widened(in_shares * discount * state.spot.recip()),
        });
        deltas.push(widened(slope * discount * state.spot.recip()));
    }
    let diagnostics = Diagnostics::new("fourier")
        .with_count("evaluations", evaluations)
        .with_stop_reason(stop_reason);
    let deltas = model.asset.process.jumps().map(|_| deltas);
    Ok(Answer { holdings, deltas, tolerance, diagnostics })
}

/// The value of one unit paid at `date` unless the hazard comes first.
fn risky_discount(request: &Request, date: f64) -> f64 {
    let Request { model, time, .. } = *request;
    let hazard = model.hazard.timed().expect("the method applies");
    (-model.rate * (date - time) - hazard.integral(time, date)).exp()
}

/// The value of what is recovered at the hazard.
fn recovery_value(request: &Request, tolerance: f64) -> Estimate {
    let Request { model, claim, .. } = *request;
    if claim.hazard_recovery == 0.0 {
        return Estimate::default();
    }
    let hazard = model.hazard.timed().expect("the method applies");
    adaptive(&request.time_breakpoints(&[]), tolerance, |date| {
        claim.hazard_recovery * hazard.at(date) * risky_discount(request, date)
    })
}

/// The clean value of the coupons.
fn coupon_value(request: &Request, tolerance: f64) -> Estimate {
    let Request { model, claim, time, .. } = *request;
    if claim.coupons.is_empty() {
        return Estimate::default();
    }
    let (period, breaks) = ([time, claim.maturity], request.time_breakpoints(&[]));
    let discount = |date: f64| risky_discount(request, date);
    claim.coupons.clean_value(model.rate, period, breaks, tolerance, discount)
        + Estimate::new(0.0, cumulative_hazard_error(request) * request.coupons_left())
}

/// E min(Y_T, K)/K, its θY and its slope, in one state.
struct Integral<'a> {
    request: &'a Request<'a>,
    log_moneyness: f64,
    tolerance: f64,
    evaluations: usize,
}

/// The upper half of a contour. The lower half gives the complex conjugate.
struct Contour {
    angle: f64,
    /// The integrands at the first step, up to where they are negligible.
    terms: Vec<Terms<Complex64>>,
}

impl Integral<'_> {
    fn integrands(&mut self, angle: f64, parameter: f64) -> Terms<Complex64> {
        self.evaluations += 1;
        let (sin, cos) = angle.sin_cos();
        let (sinh, cosh) = (parameter.sinh(), parameter.cosh());
        let u = Complex64::new(0.5 + 0.5 * sin * (cosh - 1.0), 0.5 * cos * sinh);
        let jacobian = Complex64::new(0.5 * cos * cosh, -0.5 * sin * sinh);
        let symbols = self.request.model.symbols(u);
        let exponent = self.log_moneyness * u + self.request.time_to_maturity() * symbols.generator;
        let value = exponent.exp() * jacobian / (PI * u * (1.0 - u));
        Terms { value, shares: value * symbols.hedge, slope: value * u }
    }

    /// The contour at this `angle`, unless the integrand grows along it.
    fn contour(&mut self, angle: f64) -> Option<Contour> {
        // Jumps of nearly one size make the characteristic function almost periodic, so a small
        // term shows nothing until their spread or the diffusion has damped it.
        let process = &self.request.model.asset.process;
        let by_jumps = process.jumps().map_or(0.0, |jumps| jumps.last_revival());
        let by_diffusion = 9.0 / (process.volatility() * self.request.time_to_maturity().sqrt());
        let damping_frequency = by_jumps.min(by_diffusion);
        let negligible = 1e-3 * self.tolerance.clamp(1e-15, 1e-4);

        let mut terms = vec![self.integrands(angle, 0.0)];
        let largest_allowed = MOST_GROWTH * terms[0].value.norm().max(1.0);
        while terms.len() < MOST_POINTS {
            let parameter = FIRST_STEP * terms.len() as f64;
            let term = self.integrands(angle, parameter);
            if angle != 0.0 && !(0.0..largest_allowed).contains(&term.value.norm()) {
                return None;
            }
            terms.push(term);
            let stays_small =
                0.25 * parameter.exp() > damping_frequency || (-parameter).exp() < self.tolerance;
            if stays_small && term.value.norm() + term.shares.norm() < negligible {
                break;
            }
        }
        Some(Contour { angle, terms })
    }

    /// The widest contour that is allowed, bent to the side on which it is shorter.
    fn best_contour(&mut self) -> Contour {
        let shorter = |angle: f64| {
            let both = [angle, -angle].into_iter().filter_map(|angle| self.contour(angle));
            both.min_by_key(|contour| contour.terms.len())
        };
        ANGLES.into_iter().find_map(shorter).expect("the vertical is never refused")
    }

    /// Halves the step until the sums have converged. It also says what would be to blame if the
    /// tolerance is missed.
    fn evaluate(&mut self, most_evaluations: f64) -> (Terms<Estimate>, StopReason) {
        let Contour { angle, terms } = self.best_contour();
        let contraction = if angle.abs() == ANGLES[0] {
            safety::WIDE_STRIP_CONTRACTION
        } else {
            safety::NARROW_STRIP_CONTRACTION
        };
        let mut value = Trapezoid::new(terms.iter().map(|term| term.value).collect());
        let mut shares = Trapezoid::new(terms.iter().map(|term| term.shares).collect());
        // The slope rides along. Its terms may still be falling slowly where the contour ends.
        let mut slope = Trapezoid::new(terms.iter().map(|term| term.slope).collect());
        let [before, last] = [2, 1].map(|back| terms[terms.len() - back].slope.norm());
        slope.truncation /= 1.0 - (last / before).min(SLOWEST_DECAY);
        let (mut step, mut panels) = (FIRST_STEP, terms.len() - 1);
        let stop_reason = loop {
            let mut midpoints = Terms::<f64>::default();
            for panel in 0..panels {
                let term = self.integrands(angle, step * (panel as f64 + 0.5));
                midpoints.value += term.value.re;
                midpoints.shares += term.shares.re;
                midpoints.slope += term.slope.re;
            }
            value.halve_step(step * midpoints.value, contraction);
            shares.halve_step(step * midpoints.shares, contraction);
            slope.halve_step(step * midpoints.slope, contraction);
            (step, panels) = (0.5 * step, 2 * panels);

            if value.has_converged(self.tolerance)
                && shares.has_converged(self.tolerance / safety::HEDGE_WEIGHT)
            {
                let truncated = value.truncation > value.rounding.max(self.tolerance);
                break if truncated { StopReason::Allowance } else { StopReason::Rounding };
            }
            if !(value.sum + shares.sum).is_finite() {
                break StopReason::Instability;
            }
            // The first halvings are always made, since an estimate needs them.
            if panels > 4 * terms.len() && (self.evaluations + panels) as f64 > most_evaluations {
                break StopReason::WorkLimit;
            }
        };
        let [value, shares, slope] = [value, shares, slope].map(|own| own.estimate());
        (Terms { value, shares, slope }, stop_reason)
    }
}

/// The trapezoid rule for one integrand, with its errors by their source.
struct Trapezoid {
    sum: f64,
    last_change: f64,
    discretisation: f64,
    truncation: f64,
    rounding: f64,
}

impl Trapezoid {
    fn new(terms: Vec<Complex64>) -> Self {
        Self {
            sum: FIRST_STEP * (terms.iter().map(|term| term.re).sum::<f64>() - 0.5 * terms[0].re),
            last_change: f64::INFINITY,
            discretisation: f64::INFINITY,
            truncation: safety::CONTOUR_TAIL * terms[terms.len() - 1].norm(),
            rounding: safety::FORMULA_ROUNDING * terms.iter().map(|term| term.norm()).sum::<f64>(),
        }
    }

    /// Takes in the `midpoint_rule` on the same panels. Its change counts for no less than
    /// `contraction` times the one before.
    fn halve_step(&mut self, midpoint_rule: f64, contraction: f64) {
        let finer = 0.5 * (self.sum + midpoint_rule);
        let change = (finer - self.sum).abs();
        self.discretisation = change.max(contraction * self.last_change);
        (self.sum, self.last_change) = (finer, change);
    }

    /// Whether the step's error is within `tolerance`, or below what no step removes.
    fn has_converged(&self, tolerance: f64) -> bool {
        self.discretisation <= tolerance.max(self.truncation + self.rounding)
    }

    fn estimate(&self) -> Estimate {
        Estimate::new(self.sum, self.discretisation + self.truncation + self.rounding)
    }
}
