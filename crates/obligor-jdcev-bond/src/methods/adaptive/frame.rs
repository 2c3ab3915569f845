//! The deterministic quantities that the sweeps factor out.

use obligor_grid::quadrature::Gauss;

use crate::leg::Amount;
use crate::request::Request;
use crate::{Model, ShortRate};

pub(super) struct Frame<'a> {
    pub(super) model: &'a Model,
    pub(super) horizon: f64,
    /// 1 if payments are discounted, and 0 if not.
    pub(super) discounting: f64,
    /// The rate, started in the middle of the starting rates.
    rate: ShortRate,
    /// A variance for the starting rate, so that the polynomials span all the starting rates.
    spread: f64,
    base_integral: Box<dyn Fn(f64) -> f64>,
    /// ∫σ² up to the horizon at x = 0.
    pub(super) total_variance: f64,
}

impl<'a> Frame<'a> {
    pub(super) fn new(request: &Request<'a>, starts: &[[f64; 2]]) -> Self {
        let Request { model, horizon, .. } = *request;
        let [low, high] = span(starts, 1);
        let mut frame = Self {
            model,
            horizon,
            discounting: f64::from(request.discounted),
            rate: ShortRate { initial: 0.5 * (low + high), ..model.rate.clone() },
            spread: (0.25 * (high - low)).powi(2),
            base_integral: Box::new(model.intensity.base.antiderivative(horizon)),
            total_variance: 0.0,
        };
        // Panels halve towards time 0, since a large drift makes σ decay at once.
        let edges = model.edges(horizon, (1..12).map(|k| horizon * 0.5_f64.powi(k)));
        let rule = Gauss::fixed::<4>();
        let variance =
            |edge: &[f64]| rule.integrate(edge[0], edge[1], |t| frame.volatility(t).powi(2));
        frame.total_variance = edges.windows(2).map(variance).sum();
        frame
    }

    pub(super) fn rate_is_certain(&self) -> bool {
        self.rate.volatility() == 0.0 && self.spread == 0.0
    }

    /// f: the mean of the rate, weighted by the discount factor.
    pub(super) fn centre(&self, time: f64) -> f64 {
        let duration = self.rate.duration(time);
        let decay = 1.0 - self.rate.mean_reversion() * duration;
        let covariance =
            duration * (0.5 * self.rate.volatility().powi(2) * duration + self.spread * decay);
        self.rate.mean(time) - self.discounting * covariance
    }

    /// v: the variance of the rate.
    pub(super) fn variance(&self, time: f64) -> f64 {
        self.rate.noise.variance(time)
            + self.spread * (-2.0 * self.rate.mean_reversion() * time).exp()
    }

    /// The variance of ∫r.
    pub(super) fn integral_variance(&self, time: f64) -> f64 {
        self.rate.integral_variance(time) + self.spread * self.rate.duration(time).powi(2)
    }

    /// ∫f.
    fn centre_integral(&self, time: f64) -> f64 {
        self.rate.mean_integral(time) - 0.5 * self.discounting * self.integral_variance(time)
    }

    /// exp(−∫(f + b)), or exp(−∫b) without discounting.
    pub(super) fn factor(&self, time: f64) -> f64 {
        (-self.discounting * self.centre_integral(time) - (self.base_integral)(time)).exp()
    }

    /// The coefficients of H₀ and H₁ in a payment at `time`, times [`Self::factor`].
    pub(super) fn in_modes(&self, amount: Amount, time: f64) -> [f64; 2] {
        [amount.at_rate(self.centre(time)), amount.floating].map(|part| part * self.factor(time))
    }

    /// σ at x = 0.
    pub(super) fn volatility(&self, time: f64) -> f64 {
        let drift = self.centre_integral(time) + (self.base_integral)(time);
        self.model.spot_volatility(time) * (self.model.equity.elasticity * drift).exp()
    }

    /// The fastest rate at which the solution changes at first, a year.
    pub(super) fn pace(&self) -> f64 {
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

    /// The highest frequency of the explicit terms: the rate's largest swing carries x across cells.
    pub(super) fn coupling_frequency(&self, modes: usize, spacing: f64) -> f64 {
        let variance = self.variance(self.horizon).max(self.spread);
        // The largest root of Hₖ is below 2√(kv); sixth-order differences reach 1.6 over the spacing.
        2.0 * ((modes - 1) as f64 * variance).sqrt() * 1.6 / spacing
    }
}

/// The lowest and highest value of one coordinate of the starting points.
pub(super) fn span(starts: &[[f64; 2]], coordinate: usize) -> [f64; 2] {
    let values = || starts.iter().map(|start| start[coordinate]);
    [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)]
}
