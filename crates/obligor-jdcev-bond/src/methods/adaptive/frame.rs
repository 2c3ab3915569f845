//! The moving frame: the deterministic drift and discounting that the sweeps factor out.

use obligor_grid::quadrature::Gauss;

use crate::leg::Amount;
use crate::request::{Request, StartingPoint};
use crate::{Model, ShortRate};

pub(super) struct Frame<'a> {
    pub(super) model: &'a Model,
    pub(super) horizon: f64,
    /// 1 if payments are discounted, and 0 if not.
    pub(super) discounting: f64,
    /// The rate, started in the middle of the starting rates.
    rate: ShortRate,
    /// A variance for the starting rate, so that the polynomials span all the starting rates.
    initial_variance: f64,
    base_integral: Box<dyn Fn(f64) -> f64>,
    /// ∫σ² up to the horizon at x = 0.
    pub(super) total_variance: f64,
}

impl<'a> Frame<'a> {
    pub(super) fn new(request: &Request<'a>, starts: &[StartingPoint]) -> Self {
        let Request { model, horizon, .. } = *request;
        let [low, high] = range(starts.iter().map(|start| start.rate));
        let mut frame = Self {
            model,
            horizon,
            discounting: f64::from(request.discounted),
            rate: ShortRate { initial: 0.5 * (low + high), ..model.rate.clone() },
            initial_variance: (0.25 * (high - low)).powi(2),
            base_integral: Box::new(model.intensity.base.antiderivative(horizon)),
            total_variance: 0.0,
        };
        // Panels halve towards time 0, since a large drift makes σ decay at once.
        let panels = model.breakpoints(horizon, (1..12).map(|k| horizon * 0.5_f64.powi(k)));
        let rule = Gauss::fixed::<4>();
        let variance =
            |&[start, end]: &[f64; 2]| rule.integrate(start, end, |t| frame.volatility(t).powi(2));
        frame.total_variance = panels.array_windows().map(variance).sum();
        frame
    }

    pub(super) fn rate_is_deterministic(&self) -> bool {
        self.rate.volatility() == 0.0 && self.initial_variance == 0.0
    }

    /// f: the mean of the rate, weighted by the discount factor.
    pub(super) fn forward_rate(&self, time: f64) -> f64 {
        let duration = self.rate.duration(time);
        let decay = 1.0 - self.rate.mean_reversion() * duration;
        let covariance = duration
            * (0.5 * self.rate.volatility().powi(2) * duration + self.initial_variance * decay);
        self.rate.mean(time) - self.discounting * covariance
    }

    /// v: the variance of the rate.
    pub(super) fn rate_variance(&self, time: f64) -> f64 {
        self.rate.noise.variance(time)
            + self.initial_variance * (-2.0 * self.rate.mean_reversion() * time).exp()
    }

    /// The variance of ∫r.
    pub(super) fn integral_variance(&self, time: f64) -> f64 {
        self.rate.integral_variance(time) + self.initial_variance * self.rate.duration(time).powi(2)
    }

    /// ∫f.
    fn forward_rate_integral(&self, time: f64) -> f64 {
        self.rate.mean_integral(time) - 0.5 * self.discounting * self.integral_variance(time)
    }

    /// exp(−∫(f + b)), or exp(−∫b) without discounting.
    pub(super) fn deterministic_discount(&self, time: f64) -> f64 {
        (-self.discounting * self.forward_rate_integral(time) - (self.base_integral)(time)).exp()
    }

    /// The coefficients of H₀ and H₁ in a payment at `time`, times [`Self::deterministic_discount`].
    pub(super) fn hermite_coefficients(&self, amount: Amount, time: f64) -> [f64; 2] {
        let discount = self.deterministic_discount(time);
        [amount.at_rate(self.forward_rate(time)) * discount, amount.floating * discount]
    }

    /// σ at x = 0.
    pub(super) fn volatility(&self, time: f64) -> f64 {
        let drift = self.forward_rate_integral(time) + (self.base_integral)(time);
        self.model.spot_volatility(time) * (self.model.equity.elasticity * drift).exp()
    }

    /// The fastest rate at which the solution changes at first, a year.
    pub(super) fn fastest_decay_rate(&self) -> f64 {
        let Model { equity, intensity, .. } = self.model;
        let beta = -equity.elasticity;
        let variance = self.model.peak_volatility(self.horizon).powi(2);
        let drift = intensity.base.largest(self.horizon)
            + self.rate.initial.abs()
            + self.rate.shift.largest(self.horizon);
        variance * (intensity.variance_loading + beta + 8.0 * beta * beta)
            + drift * (1.0 + 2.0 * beta)
            + self.rate.mean_reversion()
    }

    /// The highest frequency of the explicit terms: that at which the most extreme rate advects x
    /// across cells of this `spacing`.
    pub(super) fn coupling_frequency(&self, modes: usize, spacing: f64) -> f64 {
        let variance = self.rate_variance(self.horizon).max(self.initial_variance);
        // The largest root of Hₖ is below 2√(kv); the modified wavenumber of sixth-order
        // differences is at most 1.6 over the spacing.
        2.0 * ((modes - 1) as f64 * variance).sqrt() * 1.6 / spacing
    }
}

/// The lowest and the highest of `values`.
pub(super) fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    values.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}
