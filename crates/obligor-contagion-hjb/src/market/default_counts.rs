//! About how likely each number of defaults is.
//!
//! The means and covariances of the intensities and the counts follow from van Kampen's linear noise
//! approximation. Each pool's count, and the total, then takes the beta-binomial law with its mean and
//! variance. This only chooses the states that a solve keeps; refinement measures the error.

use std::ops::RangeInclusive;

use ndarray::{Array1, Array2, Axis, s};
use obligor_grid::error_control::safety;

use super::{Market, by_axis};
use crate::{Investor, Model, Vector};

/// Today's jumps read the states after one default, and those read the next. So every tier has so many
/// defaults, of each pool and in all.
const LEAST_OF_POOL: usize = 2;
const LEAST_IN_ALL: usize = 3;
/// A tier need not raise the cap of each pool, so those are set at a chance this many times lower.
const POOL_MARGIN: f64 = 4.0;
/// Euler's steps are at least so many, and this share of the equations' shortest time scale.
const FEWEST_STEPS: f64 = 100.0;
const STEP_SHARE: f64 = 0.2;
/// If more would be needed, every count is taken to be likely.
const MOST_STEPS: usize = 20_000;

/// The most further defaults.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Caps {
    pub(crate) by_firm: Vec<usize>,
    pub(crate) total: usize,
}

impl Caps {
    pub(super) fn all(model: &Model) -> Self {
        let by_firm: Vec<usize> = model.firms.iter().map(|firm| firm.alive()).collect();
        Self { total: by_firm.iter().sum(), by_firm }
    }
}

/// For each pool and then for all together, the chance of more than 0, 1, 2, … further defaults.
pub(super) struct DefaultCounts(Vec<Vec<f64>>);

impl DefaultCounts {
    /// The larger of the chances by the horizon, and by the last maturity at the weight of a price.
    pub(super) fn new(
        market: &Market,
        investor: &Investor,
        region: &[RangeInclusive<f64>],
    ) -> Self {
        let highest = by_axis(&market.regimes[0].firms, |firm| *region[firm].end());
        let pricing = Dynamics { market, rate_factors: [1.0; _], drifts: Vector::default() };
        let last_maturity = market.repayment_dates().pop().unwrap_or_default();
        let of_prices = pricing.tails(&highest, last_maturity);
        let mut tails =
            Dynamics::worst(market, investor, &highest).tails(&highest, investor.horizon);
        for (own, of_prices) in tails.iter_mut().flatten().zip(of_prices.iter().flatten()) {
            *own = own.max(safety::PORTFOLIO_WEIGHT * of_prices);
        }
        Self(tails)
    }

    /// The counts that are passed with at most this `chance`.
    pub(super) fn caps(&self, chance: f64) -> Caps {
        let cap = |tail: &[f64], chance: f64, least: usize| {
            tail.partition_point(|&own| own > chance).max(least).min(tail.len())
        };
        let (total, pools) = self.0.split_last().expect("the total comes last");
        Caps {
            by_firm: pools
                .iter()
                .map(|own| cap(own, chance / POOL_MARGIN, LEAST_OF_POOL))
                .collect(),
            total: cap(total, chance, LEAST_IN_ALL),
        }
    }
}

/// The market under some measure.
struct Dynamics<'a> {
    market: &'a Market,
    /// Each firm's rate of default over its intensity.
    rate_factors: Vector,
    /// What the measure adds to each drift, over the root of the intensity.
    drifts: Vector,
}

/// The rates of change of the intensities and then the counts, at their means.
struct Linearised {
    drift: Array1<f64>,
    jacobian: Array2<f64>,
    noise: Array2<f64>,
}

impl<'a> Dynamics<'a> {
    /// The most defaults that the pricing measure, the real one or the investor's own would give, at
    /// the premia of today and of the state with half of each pool left.
    fn worst(market: &'a Market, investor: &Investor, x: &Vector) -> Self {
        let mut worst = Self { market, rate_factors: [1.0; _], drifts: Vector::default() };
        let tilt = (1.0 - investor.exponent).recip().max(1.0);
        let halved = market.model.firms.iter().map(|firm| firm.defaulted + firm.alive() / 2);
        for regime in [&market.regimes[0], &market.unlisted_regime(halved.collect())] {
            for terms in market.sample_times().iter().map(|&time| market.terms(regime, time, x)) {
                for j in 0..regime.axes() {
                    let factor = (1.0 + terms.default_premium[j]).powf(tilt);
                    worst.rate_factors[j] = worst.rate_factors[j].max(factor);
                    worst.drifts[j] = worst.drifts[j].max(tilt * terms.premium_drift[j]);
                }
            }
        }
        worst
    }

    /// The tails of [`DefaultCounts`] after `time`, from intensities `x`.
    fn tails(&self, x: &Vector, time: f64) -> Vec<Vec<f64>> {
        let (Caps { by_firm, total }, axes) = (Caps::all(&self.market.model), self.axes());
        let Some((mean, covariance)) = self.moments(x, time) else {
            return by_firm.into_iter().chain([total]).map(|size| vec![1.0; size]).collect();
        };
        let (mean, covariance) = (mean.slice(s![axes..]), covariance.slice(s![axes.., axes..]));
        let pools = (0..axes).map(|j| beta_binomial_tail(by_firm[j], mean[j], covariance[[j, j]]));
        pools.chain([beta_binomial_tail(total, mean.sum(), covariance.sum())]).collect()
    }

    fn axes(&self) -> usize {
        self.market.regimes[0].axes()
    }

    /// The means and covariances after `time`; none if the equations are too stiff.
    fn moments(&self, x: &Vector, time: f64) -> Option<(Array1<f64>, Array2<f64>)> {
        let axes = self.axes();
        let mut mean = Array1::from_shape_fn(2 * axes, |k| if k < axes { x[k] } else { 0.0 });
        let (mut covariance, mut left) = (Array2::<f64>::zeros((2 * axes, 2 * axes)), time);
        for _ in 0..MOST_STEPS {
            let Linearised { drift, jacobian, noise } = self.linearised(&mean);
            let speed = jacobian.diag().abs().sum();
            let step = (time / FEWEST_STEPS).min(STEP_SHARE / speed).min(left);
            // This form of the step keeps the covariance positive.
            let flow = Array2::<f64>::eye(2 * axes) + jacobian * step;
            covariance = flow.dot(&covariance).dot(&flow.t()) + noise * step;
            mean = (mean + drift * step).mapv(|own| own.max(0.0));
            left -= step;
            if left <= 0.0 {
                return covariance.sum().is_finite().then_some((mean, covariance));
            }
        }
        None
    }

    fn linearised(&self, mean: &Array1<f64>) -> Linearised {
        let (today, axes) = (&self.market.regimes[0], self.axes());
        let mut drift = Array1::zeros(2 * axes);
        let [mut jacobian, mut noise] = [(); 2].map(|()| Array2::zeros((2 * axes, 2 * axes)));
        for (j, firm) in self.market.model.firms.iter().enumerate() {
            let (x, alive) = (mean[j], (today.alive[j] - mean[axes + j]).max(0.0));
            drift[j] += firm.process.drift(x) + self.drifts[j] * x.sqrt();
            jacobian[[j, j]] -= firm.process.mean_reversion();
            (0..axes).for_each(|k| noise[[j, k]] += today.covariance[j][k] * (x * mean[k]).sqrt());

            let jump = Array1::from_shape_fn(2 * axes, |k| {
                firm.contagion.get(k).copied().unwrap_or(f64::from(k == axes + j))
            });
            let factor = self.rate_factors[j];
            drift.scaled_add(factor * alive * x, &jump);
            jacobian.column_mut(j).scaled_add(factor * alive, &jump);
            jacobian.column_mut(axes + j).scaled_add(-factor * x, &jump);
            noise.scaled_add(factor * alive * x, &(&jump.view().insert_axis(Axis(1)) * &jump));
        }
        Linearised { drift, jacobian, noise }
    }
}

/// The chances of more than 0, 1, … `size` − 1 events, under the beta-binomial law with these moments.
fn beta_binomial_tail(size: usize, mean: f64, variance: f64) -> Vec<f64> {
    let n = size as f64;
    let share = (mean / n).clamp(1e-12, 1.0 - 1e-9);
    let overdispersion = variance / (n * share * (1.0 - share)) - 1.0;
    let correlation = (overdispersion / (n - 1.0).max(1.0)).clamp(1e-7, 0.99);
    let [alpha, beta] = [share, 1.0 - share].map(|own| own * (correlation.recip() - 1.0));
    let log_beta = |a: f64, b: f64| libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b);
    let chance = |k: f64| {
        let log_ways = -(n + 1.0).ln() - log_beta(k + 1.0, n - k + 1.0);
        (log_ways + log_beta(k + alpha, n - k + beta) - log_beta(alpha, beta)).exp()
    };
    let (mut tail, mut sum) = (vec![0.0; size], 0.0);
    for k in (0..size).rev() {
        sum += chance(k as f64 + 1.0);
        tail[k] = sum;
    }
    tail
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_is_that_of_the_binomial_and_the_uniform_law_at_their_moments() {
        for (variance, exact) in [(0.75, [0.875, 0.5, 0.125]), (1.25, [0.75, 0.5, 0.25])] {
            for (own, exact) in beta_binomial_tail(3, 1.5, variance).into_iter().zip(exact) {
                assert!((own - exact).abs() < 1e-6, "{own} against {exact}");
            }
        }
    }
}
