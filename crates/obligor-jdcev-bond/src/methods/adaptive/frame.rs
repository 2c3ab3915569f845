//! The moving frame: the deterministic drift and discounting that the sweeps factor out.

use std::rc::Rc;

use obligor_grid::quadrature::Gauss;

use crate::differentiation::Bump;
use crate::leg::Amount;
use crate::request::{Request, StartingPoint};
use crate::{Model, ShortRate};

/// The sweeps read the rate's mean, b and σ from here alone, so that a bump reaches them all.
#[derive(Clone)]
pub(super) struct Frame<'a> {
    pub(super) model: &'a Model,
    pub(super) horizon: f64,
    /// 1 if payments are discounted, and 0 if not.
    pub(super) discounting: f64,
    /// The rate without its shift, started in the middle of the starting rates.
    rate: ShortRate,
    /// A variance for the starting rate, so that the polynomials span all the starting rates.
    initial_variance: f64,
    shift_integral: Rc<dyn Fn(f64) -> f64>,
    base_integral: Rc<dyn Fn(f64) -> f64>,
    dividend_integral: Rc<dyn Fn(f64) -> f64>,
    bump: Bump,
    /// ∫σ² up to the horizon at x = 0.
    pub(super) total_variance: f64,
}

impl<'a> Frame<'a> {
    pub(super) fn new(request: &Request<'a>, starts: &[StartingPoint]) -> Self {
        let Request { model, horizon, .. } = *request;
        let [low, high] = range(starts.iter().map(|start| start.rate));
        let frame = Self {
            model,
            horizon,
            discounting: f64::from(request.discounted),
            rate: ShortRate {
                initial: 0.5 * (low + high),
                shift: 0.0.into(),
                ..model.rate.clone()
            },
            initial_variance: (0.25 * (high - low)).powi(2),
            shift_integral: Rc::new(model.rate.shift.antiderivative(horizon)),
            base_integral: Rc::new(model.intensity.base.antiderivative(horizon)),
            dividend_integral: Rc::new(model.equity.dividend_yield.antiderivative(horizon)),
            bump: Bump::default(),
            total_variance: 0.0,
        };
        frame.until(horizon)
    }

    /// The same frame up to a `horizon` that is no later.
    pub(super) fn until(&self, horizon: f64) -> Self {
        // Panels halve towards time 0, since a large drift makes σ decay at once.
        let panels = self.model.breakpoints(horizon, (1..12).map(|k| horizon * 0.5_f64.powi(k)));
        let rule = Gauss::fixed::<4>();
        let variance =
            |&[start, end]: &[f64; 2]| rule.integrate(start, end, |t| self.volatility(t).powi(2));
        let total_variance = panels.array_windows().map(variance).sum();
        Self { horizon, total_variance, ..self.clone() }
    }

    /// The frame of the model after a `bump`, for use on the grid of this one.
    pub(super) fn bumped(&self, bump: Bump) -> Self {
        Self { bump, ..self.clone() }
    }

    /// A bump that moves σ as this one does. Many share it, since σ feels only the sum of the rate
    /// and b, and at β = 0 not even that.
    pub(super) fn bump_of_volatility(&self, bump: Bump) -> Bump {
        let none = Bump::default();
        match (self.model.share_matters(), self.model.equity.elasticity < 0.0) {
            (true, true) => {
                Bump { rate: bump.rate + bump.intensity, intensity: 0.0, recovery: 0.0, ..bump }
            }
            (true, false) if bump.volatility != 0.0 => {
                Bump { volatility: bump.volatility, span: bump.span, ..none }
            }
            _ => none,
        }
    }

    /// What the bump adds to the mean of the rate.
    fn added_rate(&self, time: f64) -> f64 {
        let Bump { initial_rate, rate, span, .. } = self.bump;
        let shift = rate * span.indicator(time);
        if initial_rate == 0.0 {
            return shift;
        }
        shift + initial_rate * (-self.rate.mean_reversion() * time).exp()
    }

    /// Its integral.
    fn added_rate_integral(&self, time: f64) -> f64 {
        let Bump { initial_rate, rate, span, .. } = self.bump;
        let shift = rate * span.length_until(time);
        if initial_rate == 0.0 { shift } else { shift + initial_rate * self.rate.duration(time) }
    }

    /// m: the mean of the rate, from today's.
    pub(super) fn mean_rate(&self, time: f64) -> f64 {
        self.model.rate.mean(time) + self.added_rate(time)
    }

    /// b.
    pub(super) fn base_intensity(&self, time: f64) -> f64 {
        self.model.intensity.base.at(time) + self.bump.intensity * self.bump.span.indicator(time)
    }

    /// ∫b.
    fn base_intensity_integral(&self, time: f64) -> f64 {
        (self.base_integral)(time) + self.bump.intensity * self.bump.span.length_until(time)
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
        let shift = self.model.rate.shift.at(time) + self.added_rate(time);
        self.rate.mean(time) + shift - self.discounting * covariance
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
        let shift = (self.shift_integral)(time) + self.added_rate_integral(time);
        self.rate.mean_integral(time) + shift
            - 0.5 * self.discounting * self.integral_variance(time)
    }

    /// exp(−∫(f + b)), or exp(−∫b) without discounting.
    pub(super) fn deterministic_discount(&self, time: f64) -> f64 {
        (-self.discounting * self.forward_rate_integral(time) - self.base_intensity_integral(time))
            .exp()
    }

    /// The coefficients of H₀ and H₁ in a payment at `time`, times [`Self::deterministic_discount`].
    pub(super) fn hermite_coefficients(&self, amount: Amount, time: f64) -> [f64; 2] {
        let discount = self.deterministic_discount(time);
        [amount.at_rate(self.forward_rate(time)) * discount, amount.floating * discount]
    }

    /// ln(S/S₀) at x = 0, which is ∫(f + b − q).
    pub(super) fn log_growth(&self, time: f64) -> f64 {
        self.forward_rate_integral(time) + self.base_intensity_integral(time)
            - (self.dividend_integral)(time)
            + self.bump.log_spot
    }

    /// f + b − q.
    pub(super) fn growth_rate(&self, time: f64) -> f64 {
        self.forward_rate(time) + self.base_intensity(time)
            - self.model.equity.dividend_yield.at(time)
    }

    /// The value from `start` of a share that is delivered at `time`.
    pub(super) fn prepaid_forward(&self, time: f64, start: StartingPoint) -> f64 {
        self.model.prepaid_forward(time) * (start.log_spot + self.bump.log_spot).exp()
    }

    /// The same of one unit, with no risk of default.
    pub(super) fn discount_factor(&self, time: f64, start: StartingPoint) -> f64 {
        let rate = &self.model.rate;
        let added =
            (start.rate - rate.initial) * rate.duration(time) + self.added_rate_integral(time);
        rate.discount_factor(time) * (-added).exp()
    }

    /// σ at x = 0.
    pub(super) fn volatility(&self, time: f64) -> f64 {
        self.volatility_at(time, self.log_growth(time))
    }

    /// σ where ln(S/S₀) is `log_price`.
    pub(super) fn volatility_at(&self, time: f64, log_price: f64) -> f64 {
        let added = if self.model.share_matters() { self.bump.volatility } else { 0.0 };
        (self.model.spot_volatility(time) + added * self.bump.span.indicator(time))
            * (self.model.equity.elasticity * log_price).exp()
    }

    /// About the standard deviation of x at the horizon.
    pub(super) fn spread(&self) -> f64 {
        (self.total_variance + self.integral_variance(self.horizon)).sqrt()
    }

    /// The fastest rate at which the solution changes at first, a year.
    pub(super) fn fastest_decay_rate(&self) -> f64 {
        let Model { equity, intensity, .. } = self.model;
        let beta = -equity.elasticity;
        let variance = self.model.peak_volatility(self.horizon).powi(2);
        let drift = intensity.base.largest(self.horizon)
            + self.rate.initial.abs()
            + self.model.rate.shift.largest(self.horizon)
            + equity.dividend_yield.largest(self.horizon);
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
