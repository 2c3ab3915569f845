//! The paper's equation (20), ∂u/∂τ − div(B∇u) + v·∇u + l u = 0, in S/S₀ and y = r e^κt.

use crate::request::Request;

pub(super) type Matrix = [[f64; 2]; 2];

/// The coefficients at one calendar time.
pub(super) struct Coefficients {
    beta: f64,
    loading: f64,
    discounting: f64,
    /// 1, or 0 in the one-factor problem of the paper's Example 1, where the share is held still.
    share_moves: f64,
    volatility: f64,
    base: f64,
    dividend_yield: f64,
    /// e^−κt.
    decay: f64,
    /// δ e^κt and κθ e^κt, the volatility and drift of y.
    y_volatility: f64,
    y_drift: f64,
    shift: f64,
    correlation: f64,
}

/// A position, with the power (S/S₀)^β that is the costly part of every coefficient.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub(super) position: [f64; 2],
    power: f64,
}

/// The function (S/S₀)^β.
pub(super) struct Power {
    beta: f64,
    /// The binomial coefficients of β.
    series: [f64; 8],
    /// The relative move in S up to which that series is exact but for rounding.
    reach: f64,
}

impl Power {
    pub(super) fn new(beta: f64) -> Self {
        let binomial = |k: i32| (0..k).map(|j| (beta - f64::from(j)) / f64::from(j + 1)).product();
        Self { beta, series: [0, 1, 2, 3, 4, 5, 6, 7].map(binomial), reach: 0.01 / (1.0 - beta) }
    }

    pub(super) fn at(&self, position: [f64; 2]) -> Location {
        Location { position, power: position[0].powf(self.beta) }
    }

    /// As [`Self::at`], but far cheaper if `position` is close to the `known` one.
    #[inline(always)]
    pub(super) fn near(&self, known: Location, position: [f64; 2]) -> Location {
        let change = position[0] / known.position[0] - 1.0;
        if change.abs() > self.reach {
            return self.at(position);
        }
        // The terms are grouped so that they do not wait for one another.
        let (c, square) = (&self.series, change * change);
        let low = c[0] + c[1] * change + square * (c[2] + c[3] * change);
        let high = c[4] + c[5] * change + square * (c[6] + c[7] * change);
        let factor = low + square * square * high;
        Location { position, power: known.power * factor }
    }
}

impl Coefficients {
    pub(super) fn at(request: &Request, time: f64) -> Self {
        let model = request.model;
        let growth = (model.rate.mean_reversion() * time).exp();
        Self {
            beta: model.equity.elasticity,
            loading: model.intensity.variance_loading,
            discounting: f64::from(request.discounted),
            share_moves: f64::from(model.share_matters()),
            volatility: model.spot_volatility(time),
            base: model.intensity.base.at(time),
            dividend_yield: model.equity.dividend_yield.at(time),
            decay: growth.recip(),
            y_volatility: model.rate.volatility() * growth,
            y_drift: model.rate.mean_reversion() * model.rate.long_run * growth,
            shift: model.rate.shift.at(time),
            correlation: model.correlation,
        }
    }

    pub(super) fn rate(&self, location: Location) -> f64 {
        location.position[1] * self.decay + self.shift
    }

    fn sigma(&self, location: Location) -> f64 {
        self.volatility * location.power
    }

    fn intensity(&self, location: Location) -> f64 {
        self.base + self.loading * self.sigma(location).powi(2)
    }

    /// l.
    pub(super) fn reaction(&self, location: Location) -> f64 {
        self.discounting * self.rate(location) + self.intensity(location)
    }

    /// B.
    #[inline(always)]
    pub(super) fn diffusion(&self, location: Location) -> Matrix {
        let share = self.sigma(location) * location.position[0];
        let cross = 0.5 * self.correlation * share * self.y_volatility;
        [[0.5 * share * share, cross], [cross, 0.5 * self.y_volatility.powi(2)]]
    }

    /// The part of v₂ that comes from the mixed derivative.
    fn cross_velocity(&self, location: Location) -> f64 {
        0.5 * self.correlation * self.y_volatility * (self.beta + 1.0) * self.sigma(location)
    }

    /// v.
    #[inline(always)]
    pub(super) fn velocity(&self, location: Location) -> [f64; 2] {
        let drift = self.rate(location) + self.intensity(location) - self.dividend_yield;
        let first =
            ((self.beta + 1.0) * self.sigma(location).powi(2) - drift) * location.position[0];
        [self.share_moves * first, self.cross_velocity(location) - self.y_drift]
    }

    /// ∇v, whose row i is the gradient of vᵢ, and ∇div v.
    #[inline(always)]
    pub(super) fn velocity_gradients(&self, location: Location) -> (Matrix, [f64; 2]) {
        let (beta, share) = (self.beta, location.position[0]);
        let variance_term =
            (beta + 1.0 - self.loading) * (2.0 * beta + 1.0) * self.sigma(location).powi(2);
        let growth = self.rate(location) + self.base - self.dividend_yield;
        let first = [variance_term - growth, -share * self.decay];
        let beta_over_share = beta / share;
        let second = [beta_over_share * self.cross_velocity(location), 0.0];
        let of_divergence = [2.0 * beta_over_share * variance_term, -self.share_moves * self.decay];
        ([first.map(|slope| self.share_moves * slope), second], of_divergence)
    }
}
