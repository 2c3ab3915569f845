//! European claims by one integral.
//!
//! E min(Y_T, K) is the integral of K (Y/K)^u exp(Tψ(u)) / (u(1 − u)) / 2πi up through u = ½ (Lewis, 2001).
//! The contour is bent into a hyperbola on which the integrand falls doubly exponentially in the
//! contour's parameter, so that the trapezoid rule converges geometrically (Boyarchenko and
//! Levendorskiĭ, 2019).

use std::f64::consts::PI;

use num_complex::Complex64;
use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::quadrature::adaptive;

use super::{Answer, Request};
use crate::contract::Kind;

/// Angles from the vertical, boldest first. A diffusion allows up to π/4, and narrow jumps far less.
const ANGLES: [f64; 5] = [0.4, 0.1, 0.02, 0.003, 0.0];
const FIRST_STEP: f64 = 0.4;
const MOST_POINTS: usize = 100;
/// A contour is refused if the integrand grows by this much along it.
const MOST_GROWTH: f64 = 30.0;
/// In evaluations of the integrand.
const WORK_LIMIT: f64 = 1e7;

pub(super) fn applies(request: &Request) -> bool {
    let model = request.model;
    matches!(request.claim.payoff.0, Kind::Call { .. } | Kind::Put { .. } | Kind::Bond { .. })
        && model.hazard.timed().is_some()
        && model.variance_rate > 1e-200
        && model.asset.process.jumps().is_none_or(|jumps| jumps.is_analytic())
}

pub(super) fn solve(request: &Request) -> Result<Answer> {
    let Request { model, claim, time, settings, .. } = *request;
    let (tolerance, hazard) =
        (request.tolerance(1e-9)?, model.hazard.timed().expect("the method applies"));
    let discount = |until: f64| (-model.rate * (until - time) - hazard.integral(time, until)).exp();
    let recovery = if claim.hazard_recovery == 0.0 {
        Estimate::default()
    } else {
        let breaks =
            hazard.breaks().iter().copied().filter(|&own| time < own && own < claim.maturity);
        let edges: Vec<f64> = [time].into_iter().chain(breaks).chain([claim.maturity]).collect();
        adaptive(&edges, 0.1 * tolerance, |until| {
            claim.hazard_recovery * hazard.at(until) * discount(until)
        })
    };
    let (discount, growth) = (discount(claim.maturity), (model.growth() * request.life()).exp());
    let (mut work, limit) = (0, settings.work_limit(WORK_LIMIT)? / request.states.len() as f64);
    let mut outputs = Vec::new();
    for (index, &[spot, _]) in request.states.iter().enumerate() {
        settings.monitor().report("integrating", index, request.states.len())?;
        let (whole, strike) = match claim.payoff.0 {
            Kind::Call { strike } => ([spot * growth; 2], strike),
            Kind::Put { strike } => ([strike, 0.0], strike),
            Kind::Bond { face } => ([face, 0.0], 0.0),
            _ => unreachable!("the method applies"),
        };
        let integral = Integral {
            request,
            moneyness: (spot / strike).ln(),
            tolerance: 0.5 * tolerance / (discount * strike),
        };
        let capped = if strike > 1e-100 * spot {
            integral.evaluate(limit, &mut work)
        } else {
            Default::default()
        };
        let [value, money] =
            [0, 1].map(|i| (Estimate::rounded(whole[i]) + capped[i] * -strike) * discount);
        outputs.push([value + recovery, money * spot.recip()]);
    }
    Ok(Answer {
        outputs,
        tolerance,
        diagnostics: Diagnostics::new("fourier").with_count("evaluations", work),
    })
}

struct Integral<'a> {
    request: &'a Request<'a>,
    moneyness: f64,
    tolerance: f64,
}

/// A contour, with the integrands at its first points until they have died away.
struct Contour {
    angle: f64,
    terms: Vec<[Complex64; 2]>,
}

impl Integral<'_> {
    /// The integrands of the value and of θY.
    fn terms(&self, angle: f64, parameter: f64) -> [Complex64; 2] {
        let ((sin, cos), (sinh, cosh)) = (angle.sin_cos(), (parameter.sinh(), parameter.cosh()));
        let u = Complex64::new(0.5 + 0.5 * sin * (cosh - 1.0), 0.5 * cos * sinh);
        let direction = Complex64::new(0.5 * cos * cosh, -0.5 * sin * sinh);
        let [generator, hedge] = self.request.model.symbols(u);
        let term = (self.moneyness * u + self.request.life() * generator).exp() * direction
            / (PI * u * (1.0 - u));
        [term, term * hedge]
    }

    fn contour(&self, angle: f64, work: &mut usize) -> Option<Contour> {
        let process = &self.request.model.asset.process;
        let revival = process.jumps().map_or(0.0, |jumps| jumps.last_revival());
        let last_revival = revival.min(9.0 / (process.volatility() * self.request.life().sqrt()));
        let mut terms = vec![self.terms(angle, 0.0)];
        let start = terms[0][0].norm().max(1.0);
        while terms.len() < MOST_POINTS {
            let parameter = FIRST_STEP * terms.len() as f64;
            let [value, hedge] = self.terms(angle, parameter);
            *work += 1;
            if angle != 0.0 && !(0.0..MOST_GROWTH * start).contains(&value.norm()) {
                return None;
            }
            terms.push([value, hedge]);
            let spent =
                0.25 * parameter.exp() > last_revival || (-parameter).exp() < self.tolerance;
            if spent && value.norm() + hedge.norm() < 1e-3 * self.tolerance.clamp(1e-15, 1e-4) {
                break;
            }
        }
        Some(Contour { angle, terms })
    }

    /// Halves the step until two changes in a row show that the sums have settled.
    fn evaluate(&self, limit: f64, work: &mut usize) -> [Estimate; 2] {
        let before = *work;
        let shorter = |angle: &f64| {
            [*angle, -angle]
                .into_iter()
                .filter_map(|angle| self.contour(angle, work))
                .min_by_key(|contour| contour.terms.len())
        };
        let Contour { angle, terms } =
            ANGLES.iter().find_map(shorter).expect("the vertical is never refused");
        let mut sums = [0, 1].map(|i| {
            FIRST_STEP * (terms.iter().map(|term| term[i].re).sum::<f64>() - 0.5 * terms[0][i].re)
        });
        let floor = [0, 1].map(|i| {
            2.0 * terms[terms.len() - 1][i].norm()
                + 1e-14 * terms.iter().map(|term| term[i].norm()).sum::<f64>()
        });
        let (mut step, mut count, mut changes) = (FIRST_STEP, terms.len() - 1, [f64::INFINITY; 2]);
        loop {
            let added = (0..count)
                .map(|i| self.terms(angle, step * (i as f64 + 0.5)))
                .fold([0.0; 2], |sum, term| [sum[0] + term[0].re, sum[1] + term[1].re]);
            let finer = [0, 1].map(|i| 0.5 * (sums[i] + step * added[i]));
            let latest = [0, 1].map(|i| (finer[i] - sums[i]).abs());
            // On a bold contour the digits double each time. Elsewhere one small change may be luck.
            let trust = if angle.abs() == ANGLES[0] { 1e-4 } else { 0.5 };
            let errors = [0, 1].map(|i| latest[i].max(trust * changes[i]));
            *work += count;
            (sums, changes, step, count) = (finer, latest, 0.5 * step, 2 * count);
            let settled = [1.0, 100.0]
                .iter()
                .zip(errors)
                .zip(floor)
                .all(|((slack, error), floor)| error <= (slack * self.tolerance).max(floor));
            if settled
                || !(sums[0] + sums[1]).is_finite()
                || (count > 4 * terms.len() && (*work - before + count) as f64 > limit)
            {
                return [0, 1].map(|i| Estimate::new(sums[i], errors[i] + floor[i]));
            }
        }
    }
}
