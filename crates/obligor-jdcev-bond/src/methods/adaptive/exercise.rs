//! Bonds with calls or puts, on nodes in both ln S and the rate, since exercise is decided point
//! by point.
//!
//! With y the rate less its mean m, x as for the modes, and u the value less the recovery R,
//!
//! ```text
//! −∂ₜu = σ²(½∂ₓₓ + (c − ½)∂ₓ − c)u + (y + m − f)∂ₓu + ρδσ∂ₓᵧu + ½δ²∂ᵧᵧu − κy∂ᵧu − (y + m + b)u − (y + m)R
//! ```
//!
//! Within a window the constraint is a source, updated after each step (Ikonen and Toivanen, 2004).

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Result};
use obligor_grid::{Adi, Axis, Banded, Refinable, Terms, positive_part, refine};

use super::domain::Domain;
use super::frame::{Frame, span};
use super::modes::LARGEST_EXPONENT;
use crate::Bond;
use crate::request::{Answer, Request, starting_points};

const STENCIL: usize = 5;
/// What one level divides a step in space by.
const RATIO: f64 = 1.5;
/// In nodes times steps.
const WORK_LIMIT: f64 = 4e8;

pub(crate) fn solve(request: &Request, bond: &Bond, budget: Budget) -> Result<Answer> {
    let starts = starting_points(request);
    let dates = bond.rights.iter().flatten().flat_map(|right| [right.from, right.to]);
    let edges = request
        .model
        .edges(request.horizon, dates.chain(bond.coupons.iter().map(|coupon| coupon.time)));
    let problem =
        Problem { request, bond, budget, frame: Frame::new(request, &starts), starts, edges };
    let refined = refine(&problem, budget.tolerance, WORK_LIMIT * budget.effort)?;
    let finest = problem.resolution(refined.levels())?;
    let diagnostics = Diagnostics::new("adaptive")
        .with_count("nodes", finest.domain.axis.len())
        .with_count("rates", finest.rates.len())
        .with_count("steps", finest.steps.iter().sum())
        .with_count("solves", refined.solves());
    Ok(Answer { outputs: refined.outputs().to_vec(), standard_errors: None, diagnostics })
}

struct Problem<'a> {
    request: &'a Request<'a>,
    bond: &'a Bond,
    budget: Budget<'a>,
    frame: Frame<'a>,
    starts: Vec<[f64; 2]>,
    edges: Vec<f64>,
}

struct Resolution {
    domain: Domain,
    rates: Axis,
    /// Between each two edges.
    steps: Vec<usize>,
}

impl Problem<'_> {
    fn resolution(&self, [space, rate, time]: [usize; 3]) -> Result<Resolution> {
        let (&Request { model, horizon, .. }, frame) = (self.request, &self.frame);
        let escape = self.budget.share(1e-13, 1e-3) * 0.1_f64.powi(space.min(6) as i32);
        let density =
            if model.peak_volatility(horizon) > 0.0 { 0.8 * RATIO.powi(space as i32) } else { 0.8 };
        let domain = Domain::new(frame, &self.starts, escape, density)?;

        let deviation = model.rate.noise.variance(horizon).sqrt();
        // Discounting tilts the rate downwards.
        let tilt = (model.rate.volatility() * model.rate.duration(horizon)).powi(2);
        let offset = span(&self.starts, 1)
            .map(|rate| (rate - model.rate.initial).abs())
            .into_iter()
            .fold(0.0, f64::max);
        let reach = (4.5 + 0.25 * rate as f64) * deviation + tilt + 1.2 * offset + 1e-7;
        let step = if frame.rate_is_certain() { 0.7 } else { 0.25 / RATIO.powi(rate as i32) };
        let rates = Axis::stretched(-reach, reach, 0.0, 0.3 * reach, step)?;

        // The rate's push on x is explicit.
        let pace = (0.7 * reach / domain.finest_spacing() / 4.0)
            .max(0.6 * frame.pace().min(20.0))
            .max(0.6)
            .max(2.0 / horizon);
        // Every piece doubles its steps, however few, so that all errors shrink alike.
        let steps = |edge: &[f64]| {
            (((edge[1] - edge[0]) * pace).clamp(1.0, 2000.0).ceil() as usize) << time.min(30)
        };
        Ok(Resolution { steps: self.edges.windows(2).map(steps).collect(), domain, rates })
    }

    /// The most and the least that u can be at `time`, or within rounding of it.
    fn bounds(&self, time: f64) -> [f64; 2] {
        let (slack, [calls, puts]) = (2e-12 * self.request.horizon, &self.bond.rights);
        let extra = self.bond.accrued_at(time, slack) - self.bond.recovery * self.bond.face;
        let prices = |rights: &[crate::Exercise], pick: fn(f64, f64) -> f64, none: f64| {
            rights
                .iter()
                .filter(|right| right.from - slack <= time && time <= right.to + slack)
                .map(|right| right.price + extra)
                .fold(none, pick)
        };
        [prices(calls, f64::min, f64::INFINITY), prices(puts, f64::max, f64::NEG_INFINITY)]
    }

    /// Exercises on one date. The kink is corrected along the rate, or along x if the rate is certain.
    fn exercise(&self, values: &mut [f64], columns: usize, bounds: [f64; 2]) {
        let rows = values.len() / columns;
        let [lines, length, jump, stride] = if self.frame.rate_is_certain() {
            [columns, rows, 1, columns]
        } else {
            [rows, columns, columns, 1]
        };
        let (mut excess, mut taken) = (vec![[0.0]; length], vec![[0.0]; length]);
        for (bound, side) in
            bounds.into_iter().zip([1.0, -1.0]).filter(|(bound, _)| bound.is_finite())
        {
            for line in 0..lines {
                excess
                    .iter_mut()
                    .zip(values[line * jump..].iter().step_by(stride))
                    .for_each(|(excess, value)| *excess = [side * (value - bound)]);
                positive_part(&excess, &mut taken);
                values[line * jump..]
                    .iter_mut()
                    .step_by(stride)
                    .zip(&taken)
                    .for_each(|(value, [taken])| *value -= side * taken);
            }
        }
    }

    fn sweep(&self, Resolution { domain, rates, steps }: &Resolution) -> Result<Vec<f64>> {
        let (Problem { bond, frame, edges, .. }, model) = (self, self.request.model);
        let (columns, recovery, slack) =
            (rates.len(), bond.recovery * bond.face, 2e-12 * self.request.horizon);
        let (alive, size) = (domain.first_alive() * columns, domain.axis.len() * columns);
        let mut operators = Operators::new(frame, domain, rates);
        let (mut stepper, mut values) = (Adi::new([domain.axis.len(), columns])?, vec![0.0; size]);
        let (mut source, mut pressure) = (vec![0.0; size], vec![0.0; size]);
        values[alive..].fill(bond.face - recovery);
        for (piece, (edge, &count)) in edges.windows(2).zip(steps).enumerate().rev() {
            if piece + 1 < steps.len() {
                self.exercise(&mut values[alive..], columns, self.bounds(edge[1]));
            }
            let due = |time: f64| (time - edge[1]).abs() <= slack || (piece == 0 && time < edge[1]);
            let paid: f64 = bond
                .coupons
                .iter()
                .filter(|coupon| due(coupon.time))
                .map(|coupon| coupon.amount)
                .sum();
            // A window is open just before the payment too, at the accrued coupon.
            let open = self.bounds(edge[0].midpoint(edge[1])).map(f64::is_finite);
            let within = |time: f64| {
                let [most, least] = self.bounds(time.min(edge[1] - 4.0 * slack));
                [
                    if open[0] { most } else { f64::INFINITY },
                    if open[1] { least } else { f64::NEG_INFINITY },
                ]
            };
            let [most, least] = within(edge[1]);
            values[alive..]
                .iter_mut()
                .for_each(|value| *value = (*value + paid).min(most).max(least));
            pressure.fill(0.0);
            let step = (edge[1] - edge[0]) / count as f64;
            for start in (0..count).rev().map(|k| edge[0] + k as f64 * step) {
                operators.prepare(&mut stepper, start + 0.5 * step, step);
                let mean = model.rate.mean(start + 0.5 * step);
                for (source, pressure) in
                    source[alive..].chunks_mut(columns).zip(pressure[alive..].chunks(columns))
                {
                    source
                        .iter_mut()
                        .zip(pressure)
                        .zip(rates.nodes())
                        .for_each(|((own, pressure), y)| *own = pressure - (y + mean) * recovery);
                }
                stepper.step(&mut values, Some(&source));
                if open.contains(&true) {
                    let [most, least] = within(start);
                    for (value, pressure) in values[alive..].iter_mut().zip(&mut pressure[alive..])
                    {
                        let free = *value - step * *pressure;
                        *value = if free > most {
                            most
                        } else if free < least {
                            least
                        } else {
                            free
                        };
                        *pressure = (*value - free) / step;
                    }
                }
            }
            self.budget.monitor.report("stepping the grid", steps.len() - piece, steps.len())?;
        }
        let [most, least] = self.bounds(0.0);
        let read = |&[x, rate]: &[f64; 2]| {
            let (first, weights) = domain.axis.weights::<6>(x);
            let rows = values.chunks(columns).skip(first).zip(weights);
            let free: f64 = rows
                .map(|(row, weight)| {
                    weight * rates.interpolate::<6>(row, rate - model.rate.initial)
                })
                .sum();
            recovery + if free.is_finite() { free.min(most).max(least) } else { f64::NAN }
        };
        Ok(self.starts.iter().map(read).collect())
    }
}

/// The parts of the equation that do not change, and room for those that do.
struct Operators<'a> {
    frame: &'a Frame<'a>,
    rates: &'a Axis,
    /// Over x: the generator at σ = 1 at x = 0, the slope, and the slope times σ's shape.
    fixed: [Banded<STENCIL>; 3],
    /// Over y: the generator without m + b, the slope, and the identity.
    of_rate: [Banded<STENCIL>; 3],
    now: [Banded<STENCIL>; 4],
}

impl<'a> Operators<'a> {
    fn new(frame: &'a Frame<'a>, domain: &Domain, rates: &'a Axis) -> Self {
        let (model, axis) = (frame.model, &domain.axis);
        let (c, rate) = (model.intensity.variance_loading, &model.rate);
        let shape = |x: f64| (model.equity.elasticity * x).min(LARGEST_EXPONENT).exp();
        let generator = |x: f64| {
            Terms::diffusion(0.5 * shape(x).powi(2))
                + Terms::drift((c - 0.5) * shape(x).powi(2))
                + Terms::reaction(-c * shape(x).powi(2))
        };
        let mut of_rate = Banded::operator(rates, |y| {
            Terms::diffusion(0.5 * rate.volatility().powi(2))
                + Terms::drift(-rate.mean_reversion() * y)
                + Terms::reaction(-y)
        });
        // At the edges the drift points inwards, and needs no condition.
        for [end, inner] in [[0, 1], [rates.len() - 1, rates.len() - 2]] {
            let y = rates.nodes()[end];
            let pull = rate.mean_reversion() * y / (y - rates.nodes()[inner]);
            of_rate.set(end, end, -y - pull);
            of_rate.set(end, inner, pull);
        }
        Self {
            frame,
            rates,
            fixed: [
                Banded::operator(axis, generator),
                Banded::operator(axis, |_| Terms::drift(1.0)),
                Banded::operator(axis, |x| Terms::drift(shape(x))),
            ],
            of_rate: [
                of_rate,
                Banded::operator(rates, |_| Terms::drift(1.0)),
                Banded::operator(rates, |_| Terms::reaction(1.0)),
            ],
            now: [axis.len(), rates.len(), rates.len(), rates.len()].map(Banded::zeros),
        }
    }

    fn prepare(&mut self, stepper: &mut Adi<STENCIL>, time: f64, step: f64) {
        let Self {
            frame,
            rates,
            fixed: [generator, slope, shaped],
            of_rate: [of_rate, rate_slope, identity],
            now: [across, along, push, cross],
        } = self;
        let (model, volatility) = (frame.model, frame.volatility(time));
        let mean = model.rate.mean(time);
        let (killing, lead) = (mean + model.intensity.base.at(time), mean - frame.centre(time));
        across.mix([generator], |_| [volatility * volatility]);
        along.mix([of_rate, identity], |_| [1.0, -killing]);
        push.mix([identity], |j| [rates.nodes()[j] + lead]);
        cross.mix([rate_slope], |_| [model.correlation * model.rate.volatility() * volatility]);
        stepper.prepare([across, along], &[[slope, push], [shaped, cross]], step);
    }
}

impl Refinable<3> for Problem<'_> {
    fn contraction(&self) -> [f64; 3] {
        [RATIO.powi(3), RATIO.powi(3), 4.0]
    }

    fn cost(&self, levels: [usize; 3]) -> f64 {
        let cost = |own: Resolution| {
            (own.domain.axis.len() * own.rates.len()) as f64
                * own.steps.iter().sum::<usize>() as f64
        };
        self.resolution(levels).map_or(f64::INFINITY, cost)
    }

    fn solve(&self, levels: [usize; 3]) -> Result<Vec<f64>> {
        self.sweep(&self.resolution(levels)?)
    }

    fn rounding(&self, value: f64) -> f64 {
        1e-12 * (value.abs() + self.request.size)
    }
}
