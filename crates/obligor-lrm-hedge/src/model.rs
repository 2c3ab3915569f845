//! The asset, the bank account and the hazard.

use bon::bon;
use num_complex::Complex64;
use obligor_core::{Result, check};
use obligor_stochastic::{Jumps, Levy};

use crate::Hazard;

/// The asset Y = e^X under the real-world measure.
#[derive(Debug, Clone)]
pub struct Asset {
    pub(crate) spot: f64,
    pub(crate) running_minimum: f64,
    pub(crate) process: Levy,
    pub(crate) dividend_yield: f64,
    expected_return: Option<f64>,
}

#[bon]
impl Asset {
    /// An asset.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 10⁻¹⁵ to 10¹⁵.
        spot: f64,
        /// σ, of the Brownian part; from 0 to 100.
        volatility: f64,
        /// Those of X.
        jumps: Option<Jumps>,
        /// The lowest price so far: at most the spot, which is the default.
        running_minimum: Option<f64>,
        /// q, from −1 to 10.
        #[builder(default = 0.0)]
        dividend_yield: f64,
        /// The price's drift, from −10 to 10. By default it is r − q, with no premium.
        expected_return: Option<f64>,
    ) -> Result<Self> {
        let minimum = running_minimum.unwrap_or(check::price("spot", spot)?);
        check::such_that(
            "running_minimum",
            minimum,
            minimum <= spot,
            format_args!("at most the spot, {spot}"),
        )?;
        Ok(Self {
            spot,
            running_minimum: check::price("running_minimum", minimum)?,
            process: Levy::new(volatility, jumps)?,
            dividend_yield: check::rate("dividend_yield", dividend_yield)?,
            expected_return: expected_return
                .map(|drift| check::within("expected_return", drift, -10.0..=10.0))
                .transpose()?,
        })
    }
}

/// The market.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) asset: Asset,
    pub(crate) rate: f64,
    pub(crate) hazard: Hazard,
    /// The paper's γ: the variance of the asset's return a year.
    pub(crate) variance_rate: f64,
    /// α/γ, the market price of risk per unit of variance. The minimal martingale measure has the
    /// jumps (1 − (α/γ)(e^z − 1)) ν. It is held as zero if there are no jumps.
    pub(crate) risk_price: f64,
}

#[bon]
impl Model {
    /// A model.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// The one risky asset.
        asset: Asset,
        /// r, from −1 to 10.
        #[builder(default = 0.0)]
        rate: f64,
        /// None by default. If it is of time alone, at most 1,000.
        #[builder(into, default = 0.0)]
        hazard: Hazard,
    ) -> Result<Self> {
        hazard.check_until(0.0)?;
        let growth = check::rate("rate", rate)? - asset.dividend_yield;
        let variance_rate = asset.process.cumulant(2.0.into()).re;
        let risk_price = asset
            .process
            .jumps()
            .and(asset.expected_return)
            .map_or(0.0, |drift| (drift - growth) / variance_rate);
        Ok(Self { asset, rate, hazard, variance_rate, risk_price })
    }
}

impl Model {
    /// The intensity of the jumps to which the minimal martingale measure gives a negative weight.
    ///
    /// Above zero the hedge is still the best, but its value is not an arbitrage-free price.
    pub fn negative_mass(&self) -> f64 {
        let (sign_change, mut total) = (self.risk_price.recip().ln_1p(), 0.0);
        if let Some(jumps) = self.asset.process.jumps().filter(|_| sign_change.is_finite()) {
            let [from, to] = if self.risk_price > 0.0 {
                [sign_change, f64::MAX]
            } else {
                [f64::MIN, sign_change]
            };
            jumps.for_each_mass(from, to, |size, mass| {
                total += (self.risk_price * size.exp_m1() - 1.0) * mass / (size * size)
            });
        }
        total
    }

    /// r − q.
    pub(crate) fn growth(&self) -> f64 {
        self.rate - self.asset.dividend_yield
    }

    pub(crate) fn expected_return(&self) -> f64 {
        self.asset.expected_return.unwrap_or(self.growth())
    }

    /// The Fourier symbols at `u`.
    pub(crate) fn symbols(&self, u: Complex64) -> Symbols {
        let jump_cumulant = |u: Complex64| {
            self.asset.process.jumps().map(|jumps| jumps.cumulant(u)).unwrap_or_default()
        };
        let (diffusion, jumps) = (self.asset.process.volatility().powi(2) * u, jump_cumulant(u));
        // The rate of covariation of Y^u with the asset's return.
        let covariance = diffusion + jump_cumulant(u + 1.0) - jumps;
        let without_premium = jumps + 0.5 * diffusion * (u - 1.0) + self.growth() * u;
        Symbols {
            generator: without_premium - self.risk_price * (covariance - self.variance_rate * u),
            hedge: covariance / self.variance_rate,
        }
    }
}

/// What two operators multiply Y^u by.
pub(crate) struct Symbols {
    /// The generator under the minimal martingale measure.
    pub(crate) generator: Complex64,
    /// The operator that gives θY.
    pub(crate) hedge: Complex64,
}
