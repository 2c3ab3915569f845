//! The Vasicek short rate and its closed forms.

use bon::bon;
use obligor_core::special::{decay_integral, squared_decay_integral};
use obligor_core::{Result, TimeFunction, check};
use obligor_stochastic::OrnsteinUhlenbeck;

use crate::leg::{Amount, UnitValues};

/// The short rate `dr = κ(θ − r) dt + δ dW`, plus a shift of its mean level that may vary in time.
///
/// Its formulas hold down to κ = 0.
///
/// ```
/// let rate = obligor_jdcev_bond::ShortRate::builder()
///     .initial(0.05)
///     .mean_reversion(0.0)
///     .long_run(0.03)
///     .volatility(0.01)
///     .build()?;
/// let driftless = (-0.05 * 10.0 + 0.01_f64.powi(2) * 1000.0 / 6.0).exp();
/// assert!((rate.discount_factor(10.0) - driftless).abs() < 1e-15);
/// # Ok::<(), obligor_jdcev_bond::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ShortRate {
    pub(crate) initial: f64,
    pub(crate) long_run: f64,
    pub(crate) shift: TimeFunction,
    /// The rate less its mean.
    pub(crate) noise: OrnsteinUhlenbeck,
}

#[bon]
impl ShortRate {
    /// A Vasicek rate.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// r₀, today's rate; either sign.
        initial: f64,
        /// κ ≥ 0, a year.
        mean_reversion: f64,
        /// θ, the level to which the rate reverts; either sign.
        long_run: f64,
        /// δ ≥ 0, absolute, a root year.
        volatility: f64,
        /// Added to the rate at each time. With it the rate is Hull and White's, and fits any curve.
        #[builder(into, default = 0.0)]
        shift: TimeFunction,
    ) -> Result<Self> {
        shift.check("shift", 0.0, check::finite)?;
        Ok(Self {
            shift,
            initial: check::finite("initial", initial)?,
            long_run: check::finite("long_run", long_run)?,
            noise: OrnsteinUhlenbeck::new(mean_reversion, volatility)?,
        })
    }
}

impl ShortRate {
    /// A rate that never moves.
    ///
    /// # Errors
    /// If it is not finite.
    pub fn constant(rate: f64) -> Result<Self> {
        let rate = check::finite("rate", rate)?;
        Self::builder().initial(rate).mean_reversion(0.0).long_run(rate).volatility(0.0).build()
    }

    /// Today's value of one unit paid at `time` with no risk of default (Vasicek, 1977).
    pub fn discount_factor(&self, time: f64) -> f64 {
        (0.5 * self.integral_variance(time) - self.mean_integral(time)).exp()
    }

    /// The continuously compounded zero rate for a `time` above 0.
    pub fn zero_rate(&self, time: f64) -> f64 {
        (self.mean_integral(time) - 0.5 * self.integral_variance(time)) / time
    }

    /// The instantaneous forward rate for `time`.
    pub fn forward_rate(&self, time: f64) -> f64 {
        self.mean(time) - 0.5 * (self.volatility() * self.duration(time)).powi(2)
    }

    /// r₀, without the shift.
    pub fn initial(&self) -> f64 {
        self.initial
    }

    /// θ.
    pub fn long_run(&self) -> f64 {
        self.long_run
    }

    /// What is added to the rate.
    pub fn shift(&self) -> &TimeFunction {
        &self.shift
    }

    /// κ.
    pub fn mean_reversion(&self) -> f64 {
        self.noise.mean_reversion()
    }

    /// δ.
    pub fn volatility(&self) -> f64 {
        self.noise.volatility()
    }

    /// Vasicek's B: how much ∫r moves with today's rate.
    pub(crate) fn duration(&self, time: f64) -> f64 {
        decay_integral(self.mean_reversion(), time)
    }

    /// E\[r\] at `time`.
    pub(crate) fn mean(&self, time: f64) -> f64 {
        self.long_run
            + (self.initial - self.long_run) * (-self.mean_reversion() * time).exp()
            + self.shift.at(time)
    }

    /// E\[∫r\] up to `time`.
    pub(crate) fn mean_integral(&self, time: f64) -> f64 {
        self.long_run * time
            + (self.initial - self.long_run) * self.duration(time)
            + self.shift.integral(0.0, time)
    }

    /// Var\[∫r\] up to `time`.
    pub(crate) fn integral_variance(&self, time: f64) -> f64 {
        self.volatility().powi(2) * squared_decay_integral(self.mean_reversion(), time)
    }

    /// The value at one time of an `amount` that is paid for certain a few days later, to first
    /// order in the rate about its forward curve.
    pub(crate) fn deferred(&self, amount: f64, [known, paid]: [f64; 2]) -> Amount {
        let forward = amount * self.discount_factor(paid) / self.discount_factor(known);
        let floating = -forward * self.duration(paid - known);
        Amount { fixed: forward - floating * self.forward_rate(known), floating }
    }

    /// u₁ and u₂ of a firm that cannot default.
    pub(crate) fn default_free(&self, time: f64, discounted: bool) -> UnitValues {
        if discounted {
            let discount = self.discount_factor(time);
            UnitValues { fixed: discount, floating: discount * self.forward_rate(time) }
        } else {
            UnitValues { fixed: 1.0, floating: self.mean(time) }
        }
    }
}
