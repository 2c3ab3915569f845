//! The firm: its share, its default intensity and the rate that it faces.

use bon::bon;
use obligor_core::{Error, Result, TimeFunction, check};
use obligor_grid::error_control::breakpoints;

use crate::ShortRate;

/// The share before default, whose local volatility is `σ = a(t) S^β`.
#[derive(Debug, Clone)]
pub struct Equity {
    pub(crate) spot: f64,
    pub(crate) elasticity: f64,
    pub(crate) volatility_scale: TimeFunction,
    pub(crate) dividend_yield: TimeFunction,
}

#[bon]
impl Equity {
    /// A share with constant elasticity of variance.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// S₀ > 0.
        spot: f64,
        /// β, from −10 to 0. At 0 the volatility does not depend on the share's price.
        elasticity: f64,
        /// a(t) ≥ 0. Today's volatility is a(0) S₀^β, so a depends on the unit of S.
        #[builder(into)]
        volatility_scale: TimeFunction,
        /// q(t), continuously paid; either sign, so that it may include a cost of borrowing.
        #[builder(into, default = 0.0)]
        dividend_yield: TimeFunction,
    ) -> Result<Self> {
        dividend_yield.check("dividend_yield", 0.0, check::finite)?;
        volatility_scale.check("volatility_scale", 0.0, check::non_negative)?;
        Ok(Self {
            spot: check::positive("spot", spot)?,
            elasticity: check::within("elasticity", elasticity, -10.0..=0.0)?,
            volatility_scale,
            dividend_yield,
        })
    }
}

impl Equity {
    /// S₀.
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// β.
    pub fn elasticity(&self) -> f64 {
        self.elasticity
    }

    /// a(t).
    pub fn volatility_scale(&self) -> &TimeFunction {
        &self.volatility_scale
    }

    /// q(t).
    pub fn dividend_yield(&self) -> &TimeFunction {
        &self.dividend_yield
    }
}

/// The rate of jumps to default, `λ = b(t) + c σ²`.
#[derive(Debug, Clone)]
pub struct Intensity {
    pub(crate) base: TimeFunction,
    pub(crate) variance_loading: f64,
}

#[bon]
impl Intensity {
    /// An intensity that is affine in the share's variance.
    ///
    /// # Errors
    /// If a number is not finite or is negative.
    #[builder]
    pub fn new(
        /// b(t) ≥ 0, a year.
        #[builder(into)]
        base: TimeFunction,
        /// c ≥ 0. Any positive c makes a fall of the share to zero a default, since ∫λ then
        /// diverges. At exactly 0 the intensity is b(t), whatever the share does.
        variance_loading: f64,
    ) -> Result<Self> {
        base.check("base", 0.0, check::non_negative)?;
        let variance_loading = check::non_negative("variance_loading", variance_loading)?;
        Ok(Self { base, variance_loading })
    }
}

impl Intensity {
    /// b(t).
    pub fn base(&self) -> &TimeFunction {
        &self.base
    }

    /// c.
    pub fn variance_loading(&self) -> f64 {
        self.variance_loading
    }
}

/// The jump-to-default CEV model of Carr and Linetsky (2006) with a Vasicek rate.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) rate: ShortRate,
    pub(crate) equity: Equity,
    pub(crate) intensity: Intensity,
    pub(crate) correlation: f64,
    /// Whether the contract being solved pays on the share. Only the methods see it set.
    pub(crate) share_is_paid: bool,
}

#[bon]
impl Model {
    /// A model from its parts.
    ///
    /// # Errors
    /// If the correlation is outside its range.
    #[builder]
    pub fn new(
        /// The short rate.
        rate: ShortRate,
        /// The share.
        equity: Equity,
        /// The default intensity.
        intensity: Intensity,
        /// ρ, from −1 to 1, between the drivers of the rate and the share.
        #[builder(default = 0.0)]
        correlation: f64,
    ) -> Result<Self> {
        let correlation = check::within("correlation", correlation, -1.0..=1.0)?;
        Ok(Self { rate, equity, intensity, correlation, share_is_paid: false })
    }
}

impl Model {
    /// The short rate, which gives the default-free discount curve.
    pub fn rate(&self) -> &ShortRate {
        &self.rate
    }

    /// The share.
    pub fn equity(&self) -> &Equity {
        &self.equity
    }

    /// The default intensity.
    pub fn intensity(&self) -> &Intensity {
        &self.intensity
    }

    /// ρ.
    pub fn correlation(&self) -> f64 {
        self.correlation
    }

    /// σ at `time` if the share is at today's price.
    pub(crate) fn spot_volatility(&self, time: f64) -> f64 {
        self.equity.volatility_scale.at(time) * self.spot_power()
    }

    /// With c = 0 a plain contract does not depend on the share, so the methods hold it still.
    pub(crate) fn share_matters(&self) -> bool {
        self.intensity.variance_loading > 0.0 || self.share_is_paid
    }

    /// Whether the intensity is b(t) until `horizon`, whatever the share does.
    pub(crate) fn intensity_is_certain(&self, horizon: f64) -> bool {
        self.intensity.variance_loading == 0.0
            || self.equity.volatility_scale.largest(horizon) == 0.0
    }

    /// Today's value of a share that is delivered at `time`, without the dividends until then.
    pub(crate) fn prepaid_forward(&self, time: f64) -> f64 {
        self.equity.spot * (-self.equity.dividend_yield.integral(0.0, time)).exp()
    }

    /// ∫(E\[r\] + b − q) as a function of its end, up to `horizon`.
    pub(crate) fn growth(&self, horizon: f64) -> impl Fn(f64) -> f64 {
        let base = self.intensity.base.antiderivative(horizon);
        let dividends = self.equity.dividend_yield.antiderivative(horizon);
        move |time| self.rate.mean_integral(time) + base(time) - dividends(time)
    }

    /// S₀^β, or 0 if the share plays no part.
    fn spot_power(&self) -> f64 {
        if self.share_matters() { self.equity.spot.powf(self.equity.elasticity) } else { 0.0 }
    }

    /// The largest [`Self::spot_volatility`] up to `horizon`.
    pub(crate) fn peak_volatility(&self, horizon: f64) -> f64 {
        self.equity.volatility_scale.largest(horizon) * self.spot_power()
    }

    /// Time 0, `horizon`, and the `dates` and jumps of coefficients between them, in order.
    pub(crate) fn breakpoints(
        &self,
        horizon: f64,
        dates: impl IntoIterator<Item = f64>,
    ) -> Vec<f64> {
        let Equity { volatility_scale, dividend_yield, .. } = &self.equity;
        let jumps = [volatility_scale, dividend_yield, &self.intensity.base, &self.rate.shift]
            .map(TimeFunction::breaks);
        breakpoints([0.0, horizon], jumps.concat().into_iter().chain(dates))
    }

    /// The checks that need to know how far ahead the model is used.
    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        let (scale, base) = (&self.equity.volatility_scale, &self.intensity.base);
        scale.check("equity.volatility_scale", horizon, check::non_negative)?;
        base.check("intensity.base", horizon, check::non_negative)?;
        self.rate.shift.check("rate.shift", horizon, check::finite)?;
        self.equity.dividend_yield.check("equity.dividend_yield", horizon, check::finite)?;
        let paid = self.equity.dividend_yield.integral(0.0, horizon);
        if paid.is_nan() || paid.abs() > 300.0 {
            let found = format!("dividends that compound to exp({paid:.3e}) by time {horizon}");
            let expected = "at most exp(300); a yield is a decimal";
            return Err(Error::input("equity.dividend_yield", found, expected));
        }
        let volatility = self.peak_volatility(horizon);
        if volatility.is_nan() || volatility > 1e4 {
            let found = format!("a volatility a·S^β of {volatility:.3e}");
            return Err(Error::input("equity.volatility_scale", found, "one of at most 10,000"));
        }
        let exponent =
            self.rate.mean_integral(horizon).abs() + 0.5 * self.rate.integral_variance(horizon);
        if exponent.is_nan() || exponent > 300.0 {
            let found = format!("rates that compound to exp({exponent:.3e}) by time {horizon}");
            return Err(Error::input("rate", found, "at most exp(300); rates are decimals"));
        }
        Ok(())
    }
}
