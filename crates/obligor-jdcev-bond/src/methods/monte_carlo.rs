//! Simulation of the rate and the share, with default averaged out along each path.
//!
//! Y = (S/S₀)^2|β| has a constant drift and its root a constant volatility, apart from growth at
//! r + b. A step splits these symmetrically, and weighs in the chance that the root touched zero.

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Result, check};
use obligor_grid::quadrature::{Gauss, adaptive};
use obligor_stochastic::{Correlation, GaussianStep, Moments, Simulation, Stream, antithetic};

use crate::leg::{Amount, Leg};
use crate::method::Sampling;
use crate::request::{Answer, Request};

/// In path steps; some minutes.
const WORK_LIMIT: f64 = 1e10;

/// What a path gives for a leg: its value, the control, and each less that at twice the step.
type Sample = [f64; 4];

pub(super) fn solve(
    request: &Request,
    sampling: Sampling,
    seed: u64,
    budget: Budget,
) -> Result<Answer> {
    let times = request.even_times(sampling.steps_per_year, 2);
    let steps = times.len() - 1;
    check::work("method.paths", sampling.paths as f64 * steps as f64, WORK_LIMIT * budget.effort)?;
    let sampler = Sampler {
        fine: Scheme::new(request, &times),
        coarse: Scheme::new(request, &times.iter().copied().step_by(2).collect::<Vec<_>>()),
        correlation: Correlation::pair(request.model.correlation)?,
        antithetic: sampling.variance_reduction,
    };
    let samples = sampling.paths.div_ceil(1 + usize::from(sampler.antithetic));
    let simulation = Simulation::new(samples, seed).with_monitor(budget.monitor);
    let moments = simulation.run(|stream, count| sampler.block(stream, count))?;

    // Absorption at zero limits the order. One is assumed even where two holds, to be safe.
    let (beta, c) = (-request.model.equity.elasticity, request.model.intensity.variance_loading);
    let order = ((c + 0.5) / beta.abs()).min(1.0);
    let estimate = |(leg, moments): (&Leg, &Moments<4>)| {
        let (mean, slope) = match sampling.variance_reduction {
            true => {
                (moments.controlled_mean(0, 1, default_free(request, leg)), moments.slope(0, 1))
            }
            false => (moments.mean(0), 0.0),
        };
        let change = moments.combination([0.0, 0.0, 1.0, -slope]);
        let bias = (change.value().abs() + change.standard_error()) / (order.exp2() - 1.0);
        (mean.with_bias(bias + 1e-13 * request.size), mean.standard_error())
    };
    let (outputs, standard_errors) = request.legs.iter().zip(&moments).map(estimate).unzip();
    let diagnostics = Diagnostics::new("monte-carlo")
        .with_count("paths", sampling.paths)
        .with_count("steps", steps);
    Ok(Answer { outputs, standard_errors: Some(standard_errors), diagnostics })
}

/// The expectation of the control: the same payments from a firm that cannot default.
fn default_free(request: &Request, leg: &Leg) -> f64 {
    let curve = |time| request.model.rate.default_free(time, request.discounted);
    leg.value_with(curve, &[], |ends, integrand| {
        adaptive(ends, 1e-14 * request.size, integrand).value()
    })
}

struct Sampler<'a> {
    fine: Scheme<'a>,
    coarse: Scheme<'a>,
    correlation: Correlation,
    antithetic: bool,
}

impl Sampler<'_> {
    fn block(&self, stream: &mut Stream, count: usize) -> Vec<Moments<4>> {
        let legs = self.fine.schedules.len();
        let mut moments = vec![Moments::default(); legs];
        let mut draws = vec![0.0; 2 * self.fine.steps.len()];
        let mut path = vec![PathPoint::default(); self.fine.steps.len() + 1];
        let mut samples: Vec<Sample> = vec![[0.0; 4]; legs];
        let weight = if self.antithetic { 0.5 } else { 1.0 };
        for _ in 0..count {
            stream.fill_normal(&mut draws);
            draws.chunks_mut(2).for_each(|pair| self.correlation.apply(pair));
            samples.fill([0.0; 4]);
            let mut record = |draws: &[f64]| self.record(draws, weight, &mut path, &mut samples);
            if self.antithetic {
                antithetic(&mut draws, record);
            } else {
                record(&draws);
            }
            moments.iter_mut().zip(&samples).for_each(|(moments, &sample)| moments.add(sample));
        }
        moments
    }

    /// Adds `weight` times what the path driven by `draws` gives to each leg's sample.
    fn record(&self, draws: &[f64], weight: f64, path: &mut [PathPoint], samples: &mut [Sample]) {
        self.fine.walk(draws.as_chunks().0.iter().copied(), path);
        for (sample, [value, control]) in samples.iter_mut().zip(self.fine.values(path)) {
            *sample = std::array::from_fn(|k| sample[k] + weight * [value, control][k % 2]);
        }
        let joined = |&[a, b, c, d]: &[f64; 4]| [a + c, b + d].map(|sum| sum * 0.5_f64.sqrt());
        self.coarse.walk(draws.as_chunks().0.iter().map(joined), path);
        for (sample, [value, control]) in samples.iter_mut().zip(self.coarse.values(path)) {
            (sample[2], sample[3]) = (sample[2] - weight * value, sample[3] - weight * control);
        }
    }
}

#[derive(Clone, Copy, Default)]
struct PathPoint {
    rate: f64,
    discount: f64,
    survival: f64,
}

/// The constants of one time step.
struct Step {
    length: f64,
    noise: GaussianStep,
    /// E\[r\] at the end, and the integrals over the step of E\[r\], b, and σ² at Y = 1.
    mean_rate: f64,
    mean_integral: f64,
    base_integral: f64,
    clock: f64,
}

struct Scheme<'a> {
    request: &'a Request<'a>,
    steps: Vec<Step>,
    schedules: Vec<Vec<(usize, Amount)>>,
}

impl<'a> Scheme<'a> {
    fn new(request: &'a Request<'a>, times: &[f64]) -> Self {
        let (model, rule) = (request.model, Gauss::fixed::<3>());
        let step = |&[start, end]: &[f64; 2]| Step {
            length: end - start,
            noise: model.rate.noise.step(end - start),
            mean_rate: model.rate.mean(end),
            mean_integral: model.rate.mean_integral(end) - model.rate.mean_integral(start),
            base_integral: model.intensity.base.integral(start, end),
            clock: rule.integrate(start, end, |t| model.spot_volatility(t).powi(2)),
        };
        let schedules = request.legs.iter().map(|leg| leg.schedule(times)).collect();
        Self { request, steps: times.array_windows().map(step).collect(), schedules }
    }

    fn walk(&self, draws: impl Iterator<Item = [f64; 2]>, path: &mut [PathPoint]) {
        let model = self.request.model;
        let (beta, c) = (-model.equity.elasticity, model.intensity.variance_loading);
        let mut point = PathPoint { rate: model.rate.initial, discount: 1.0, survival: 1.0 };
        let (mut noise, mut y) = (0.0, 1.0);
        path[0] = point;
        for ((step, [for_rate, for_share]), slot) in
            self.steps.iter().zip(draws).zip(&mut path[1..])
        {
            let next_noise = step.noise.advance(noise, for_rate);
            let interest = step.mean_integral + 0.5 * step.length * (noise + next_noise);
            noise = next_noise;
            point.rate = step.mean_rate + noise;
            if self.request.discounted {
                point.discount *= (-interest).exp();
            }
            if point.survival > 0.0 {
                let half_growth = (beta * (interest + step.base_integral)).exp();
                let half_drift = 0.5 * beta * (2.0 * c + beta - 1.0) * step.clock;
                let from = (y * half_growth + half_drift).max(0.0).sqrt();
                let to = from + beta * step.clock.sqrt() * for_share;
                y = (to * to + half_drift) * half_growth;
                point.survival *= if from > 0.0 && to > 0.0 && y > 0.0 {
                    let hazard = 0.5 * c * step.clock * (from.powi(-2) + to.powi(-2));
                    let distance = 2.0 * from * to / (beta * beta * step.clock);
                    let untouched = if distance < 40.0 { -(-distance).exp_m1() } else { 1.0 };
                    untouched * (-hazard - step.base_integral).exp()
                } else {
                    0.0
                };
            }
            *slot = point;
        }
    }

    /// Each leg's value along `path`, with default and without.
    fn values(&self, path: &[PathPoint]) -> impl Iterator<Item = [f64; 2]> {
        self.schedules.iter().map(|schedule| {
            schedule.iter().fold([0.0; 2], |[risky, safe], &(index, amount)| {
                let PathPoint { rate, discount, survival } = path[index];
                let payment = discount * amount.at_rate(rate);
                [risky + survival * payment, safe + payment]
            })
        })
    }
}
