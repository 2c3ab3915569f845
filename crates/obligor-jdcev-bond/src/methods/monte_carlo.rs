//! Simulation of the rate and the share, with default averaged out along each path.
//!
//! **Equation.** Y = (S/S₀)^2|β| is a squared Bessel process under the time change ∫σ², apart from
//! growth at r + b − q. So Y has a constant drift, and its root a constant volatility.
//!
//! **Scheme.** Strang splitting of growth, drift and noise, with a Brownian-bridge correction for
//! the chance that the root touched zero. Variance is reduced by antithetic paths, and by the
//! default-free contract as a control variate. The same paths at twice the step give the bias.
//!
//! **Order.** Weak second order away from zero, and (c + ½)/|β| where absorption makes that less.
//!
//! **Source.** The model is that of Calvo-Garrido, Diop, Pascucci and Vázquez (2021), whose own
//! simulation has no variance reduction.

use obligor_core::internal::Budget;
use obligor_core::{Diagnostics, Estimate, Result};
use obligor_grid::error_control::{safety, work};
use obligor_grid::quadrature::{Gauss, adaptive};
use obligor_stochastic::{Correlation, GaussianStep, Moments, Simulation, Stream, antithetic};

use crate::leg::{GridPayment, Leg};
use crate::method::Sampling;
use crate::request::{Answer, Request};

/// The measured time of one step of one path, with its share of the path at twice the step.
const NANOSECONDS_PER_STEP: f64 = 65.0;
/// A leg that is worth less than this share of the contract's size is worth nothing but for rounding.
const WORTHLESS: f64 = 1e-10;

/// What a path gives for a leg, by the indices below.
type Sample = [f64; 4];
const VALUE: usize = 0;
const CONTROL: usize = 1;
/// The same two, less what the path gives at twice the step.
const VALUE_CHANGE: usize = 2;
const CONTROL_CHANGE: usize = 3;

pub(super) fn solve(
    request: &Request,
    sampling: Sampling,
    seed: u64,
    budget: Budget,
) -> Result<Answer> {
    let times = request.even_times(sampling.steps_per_year, 2);
    let steps = times.len() - 1;
    let nanoseconds = NANOSECONDS_PER_STEP * sampling.paths as f64 * steps as f64;
    work::check_fixed_resolution("method.paths", nanoseconds, budget.effort)?;
    let sampler = Sampler {
        fine: Scheme::new(request, &times),
        coarse: Scheme::new(request, &times.iter().copied().step_by(2).collect::<Vec<_>>()),
        correlation: Correlation::pair(request.model.correlation)?,
        antithetic: sampling.variance_reduction,
    };
    let samples = sampling.paths.div_ceil(1 + usize::from(sampler.antithetic));
    let simulation = Simulation::new(samples, seed).with_monitor(budget.monitor);
    let moments = simulation.run(|stream, count| sampler.block(stream, count))?;

    let (outputs, standard_errors) = (request.legs.iter().zip(&moments))
        .map(|(leg, moments)| estimate(request, leg, moments, sampling.variance_reduction))
        .unzip();
    let diagnostics = Diagnostics::new("monte-carlo")
        .with_count("paths", sampling.paths)
        .with_count("steps", steps);
    Ok(Answer { outputs, standard_errors: Some(standard_errors), diagnostics })
}

/// A leg's value, whose error includes Richardson's estimate of the bias, and its standard error.
fn estimate(
    request: &Request,
    leg: &Leg,
    moments: &Moments<4>,
    use_control_variate: bool,
) -> (Estimate, f64) {
    // Protection is worthless on every path of a firm that cannot default. Its control is then the
    // scheme's error alone, and a regression on that would magnify it.
    let expectation = use_control_variate.then(|| default_free(request, leg));
    let (mean, control_coefficient) = match expectation
        .filter(|own| own.abs() > WORTHLESS * request.size)
    {
        Some(own) => (moments.controlled_mean(VALUE, CONTROL, own), moments.slope(VALUE, CONTROL)),
        None => (moments.mean(VALUE), 0.0),
    };
    let mut weights = Sample::default();
    weights[VALUE_CHANGE] = 1.0;
    weights[CONTROL_CHANGE] = -control_coefficient;
    let change = moments.combination(weights);

    let (beta, c) = (request.model.equity.elasticity, request.model.intensity.variance_loading);
    let order = ((c + 0.5) / beta.abs()).min(safety::HIGHEST_ASSUMED_BIAS_ORDER);
    let bias = (change.value().abs() + change.standard_error()) / (order.exp2() - 1.0);
    (mean.with_bias(bias + safety::DIRECT_ROUNDING * request.size), mean.standard_error())
}

/// The expectation of the control variate: the same payments from a firm that cannot default.
fn default_free(request: &Request, leg: &Leg) -> f64 {
    let curve = |time| request.model.rate.default_free(time, request.discounted);
    leg.value_with(curve, &request.model.breakpoints(request.horizon, []), |ends, integrand| {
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
        self.fine.simulate(draws.as_chunks().0.iter().copied(), path);
        for (sample, PathValue { value, control }) in samples.iter_mut().zip(self.fine.values(path))
        {
            sample[VALUE] += weight * value;
            sample[CONTROL] += weight * control;
            sample[VALUE_CHANGE] += weight * value;
            sample[CONTROL_CHANGE] += weight * control;
        }
        // Two fine steps' draws make one coarse step's.
        let joined = |&[rate, share, next_rate, next_share]: &[f64; 4]| {
            [rate + next_rate, share + next_share].map(|sum| sum * 0.5_f64.sqrt())
        };
        self.coarse.simulate(draws.as_chunks().0.iter().map(joined), path);
        for (sample, PathValue { value, control }) in
            samples.iter_mut().zip(self.coarse.values(path))
        {
            sample[VALUE_CHANGE] -= weight * value;
            sample[CONTROL_CHANGE] -= weight * control;
        }
    }
}

/// A leg's discounted payments along one path.
#[derive(Clone, Copy, Default)]
struct PathValue {
    value: f64,
    /// The control variate: the same without default.
    control: f64,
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
    /// E\[r\] at the end, and the integrals over the step of E\[r\], b, q, and σ² at Y = 1.
    mean_rate: f64,
    mean_integral: f64,
    base_integral: f64,
    dividend_integral: f64,
    variance_integral: f64,
}

struct Scheme<'a> {
    request: &'a Request<'a>,
    steps: Vec<Step>,
    schedules: Vec<Vec<GridPayment>>,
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
            dividend_integral: model.equity.dividend_yield.integral(start, end),
            variance_integral: rule.integrate(start, end, |t| model.spot_volatility(t).powi(2)),
        };
        let schedules =
            request.legs.iter().map(|leg| leg.schedule(times, &model.rate.shift)).collect();
        Self { request, steps: times.array_windows().map(step).collect(), schedules }
    }

    fn simulate(&self, draws: impl Iterator<Item = [f64; 2]>, path: &mut [PathPoint]) {
        let model = self.request.model;
        let mut point = PathPoint { rate: model.rate.mean(0.0), discount: 1.0, survival: 1.0 };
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
                point.survival *= self.advance_share(&mut y, step, interest, for_share);
            }
            *slot = point;
        }
    }

    /// Takes Y over one `step`, in which ∫r is `interest`, and gives the chance of surviving it.
    #[inline]
    fn advance_share(&self, y: &mut f64, step: &Step, interest: f64, draw: f64) -> f64 {
        let model = self.request.model;
        let (beta, c) = (-model.equity.elasticity, model.intensity.variance_loading);
        let half_growth = (beta * (interest + step.base_integral - step.dividend_integral)).exp();
        let half_drift = 0.5 * beta * (2.0 * c + beta - 1.0) * step.variance_integral;
        let root_before = (*y * half_growth + half_drift).max(0.0).sqrt();
        let root_after = root_before + beta * step.variance_integral.sqrt() * draw;
        *y = (root_after * root_after + half_drift) * half_growth;
        if !(root_before > 0.0 && root_after > 0.0 && *y > 0.0) {
            return 0.0;
        }
        let hazard =
            0.5 * c * step.variance_integral * (root_before.powi(-2) + root_after.powi(-2));
        // A Brownian bridge between the roots touches zero with probability exp(−exponent).
        let exponent = 2.0 * root_before * root_after / (beta * beta * step.variance_integral);
        let not_absorbed = if exponent < 40.0 { -(-exponent).exp_m1() } else { 1.0 };
        not_absorbed * (-hazard - step.base_integral).exp()
    }

    /// Each leg's value along `path`.
    fn values(&self, path: &[PathPoint]) -> impl Iterator<Item = PathValue> {
        self.schedules.iter().map(|schedule| {
            let mut sum = PathValue::default();
            for payment in schedule {
                let PathPoint { rate, discount, survival } = path[payment.time_index];
                let discounted = discount * payment.amount.at_rate(rate);
                sum.value += survival * discounted;
                sum.control += discounted;
            }
            sum
        })
    }
}
