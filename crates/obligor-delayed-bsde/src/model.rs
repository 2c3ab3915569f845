//! The asset, both parties, and the rates at which everything is financed.
//!
//! Every rate may vary in time. Rates are checked here at time 0, and up to the trade's maturity
//! when it is priced.

use std::fmt;
use std::sync::Arc;

use bon::bon;
use obligor_core::{Result, TimeFunction, check};

use crate::{Coefficient, Delay};

fn rate(field: &str, value: f64) -> Result<f64> {
    check::within(field, value, -1.0..=10.0)
}

pub(crate) fn volatility(field: &str, value: f64) -> Result<f64> {
    check::within(field, value, 0.0..=100.0)
}

/// The underlying: dS/S = r dt + σ dW.
#[derive(Debug, Clone)]
pub struct Asset {
    pub(crate) spot: f64,
    pub(crate) volatility: Coefficient,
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
        /// From 0 to 100. It may be local or depend on the path.
        #[builder(into)]
        volatility: Coefficient,
    ) -> Result<Self> {
        check::such_that(
            "spot",
            spot,
            (1e-15..=1e15).contains(&spot),
            "a number from 1e-15 to 1e15",
        )?;
        volatility.check("volatility", 0.0, self::volatility)?;
        Ok(Self { spot, volatility })
    }
}

/// The treasury's rates.
#[derive(Debug, Clone)]
pub struct Funding {
    pub(crate) borrow: TimeFunction,
    pub(crate) lend: TimeFunction,
}

#[bon]
impl Funding {
    /// Rates from −1 to 10.
    ///
    /// # Errors
    /// If one is outside that range.
    #[builder]
    pub fn new(
        /// f⁺, paid on cash that we borrow.
        #[builder(into)]
        borrow: TimeFunction,
        /// f⁻, earned on cash that we lend.
        #[builder(into)]
        lend: TimeFunction,
    ) -> Result<Self> {
        let funding = Self { borrow, lend };
        funding.check(0.0).map(|()| funding)
    }

    fn check(&self, horizon: f64) -> Result<()> {
        self.borrow.check("borrow", horizon, rate)?;
        self.lend.check("lend", horizon, rate)
    }
}

/// How the hedge is paid for.
#[derive(Debug, Clone)]
pub struct Financing(pub(crate) Option<[TimeFunction; 2]>);

#[bon]
impl Financing {
    /// Out of the treasury's account, netted with the trade's own cash.
    pub fn treasury() -> Self {
        Self(None)
    }

    /// By repo, at rates from −1 to 10.
    ///
    /// # Errors
    /// If one is outside that range.
    #[builder(finish_fn = build)]
    pub fn repo(
        /// h⁺, when the trade's delta is positive, so that we are short the stock.
        #[builder(into)]
        short_stock: TimeFunction,
        /// h⁻, when we are long the stock.
        #[builder(into)]
        long_stock: TimeFunction,
    ) -> Result<Self> {
        let financing = Self(Some([short_stock, long_stock]));
        financing.check(0.0).map(|()| financing)
    }

    fn check(&self, horizon: f64) -> Result<()> {
        self.0
            .iter()
            .flatten()
            .zip(["short_stock", "long_stock"])
            .try_for_each(|(own, field)| own.check(field, horizon, rate))
    }
}

/// H: the money's worth of the asset that is sold against the trade.
#[derive(Clone)]
pub struct Hedge(pub(crate) Rule);

#[derive(Clone)]
pub(crate) enum Rule {
    Ratio(f64),
    Closure(Arc<dyn Fn(f64, f64, f64, f64) -> f64 + Send + Sync>),
}

impl Hedge {
    /// S ∂V/∂S, the paper's (61) and the default. Only with it is the price free of the risk-free rate.
    pub fn delta() -> Self {
        Self(Rule::Ratio(1.0))
    }

    /// A `ratio` of the delta hedge.
    ///
    /// # Errors
    /// Unless it is from −10 to 10.
    pub fn partial(ratio: f64) -> Result<Self> {
        Ok(Self(Rule::Ratio(check::within("ratio", ratio, -10.0..=10.0)?)))
    }

    /// The general hedge of (55): a function of the time, the spot, the value and the delta ∂V/∂S.
    pub fn from_fn(hedge: impl Fn(f64, f64, f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Rule::Closure(Arc::new(hedge)))
    }

    /// H, where `slope` is ∂V/∂ln S.
    #[inline(always)]
    pub(crate) fn at(&self, time: f64, spot: f64, value: f64, slope: f64) -> f64 {
        match &self.0 {
            Rule::Ratio(ratio) => ratio * slope,
            Rule::Closure(hedge) => hedge(time, spot, value, slope / spot),
        }
    }
}

impl fmt::Debug for Hedge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Rule::Ratio(ratio) => write!(f, "{ratio} of the delta hedge"),
            Rule::Closure(_) => f.write_str("a closure"),
        }
    }
}

/// One side's default risk. The default never defaults.
#[derive(Debug, Clone)]
pub struct Party {
    intensity: TimeFunction,
    loss_given_default: TimeFunction,
}

#[bon]
impl Party {
    /// A party that may default.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// λ, from 0 to 100.
        #[builder(into)]
        intensity: TimeFunction,
        /// The share of its uncollateralised debt that is lost, from 0 to 1.
        #[builder(into)]
        loss_given_default: TimeFunction,
    ) -> Result<Self> {
        let party = Self { intensity, loss_given_default };
        party.check(0.0).map(|()| party)
    }

    fn check(&self, horizon: f64) -> Result<()> {
        self.intensity
            .check("intensity", horizon, |field, value| check::within(field, value, 0.0..=100.0))?;
        self.loss_given_default.check("loss_given_default", horizon, |field, value| {
            check::within(field, value, 0.0..=1.0)
        })
    }

    pub(crate) fn loss_rate(&self) -> TimeFunction {
        self.intensity.zip_with(&self.loss_given_default, |intensity, loss| intensity * loss)
    }
}

impl Default for Party {
    fn default() -> Self {
        Self { intensity: 0.0.into(), loss_given_default: 0.0.into() }
    }
}

/// The collateral agreement: C = α V̄, where V̄ follows the trade's own past values. The default is none.
#[derive(Debug, Clone)]
pub struct Collateral {
    pub(crate) fraction: TimeFunction,
    pub(crate) delay: Delay,
    pub(crate) threshold: f64,
    pub(crate) rate_held: TimeFunction,
    pub(crate) rate_posted: TimeFunction,
}

#[bon]
impl Collateral {
    /// An agreement.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// α, from 0 to 2; above 1 is over-collateralisation.
        #[builder(into)]
        fraction: TimeFunction,
        /// How V̄ follows V; at once by default.
        #[builder(default)]
        delay: Delay,
        /// Only the part of V̄ beyond this, on either side, is collateralised. At least 0.
        #[builder(default = 0.0)]
        threshold: f64,
        /// c⁺, which we pay on collateral that we hold; from −1 to 10.
        #[builder(into)]
        rate_held: TimeFunction,
        /// c⁻, which we earn on collateral that we post; from −1 to 10.
        #[builder(into)]
        rate_posted: TimeFunction,
    ) -> Result<Self> {
        check::non_negative("threshold", threshold)?;
        let collateral = Self { fraction, delay, threshold, rate_held, rate_posted };
        collateral.check(0.0).map(|()| collateral)
    }

    fn check(&self, horizon: f64) -> Result<()> {
        self.fraction
            .check("fraction", horizon, |field, value| check::within(field, value, 0.0..=2.0))?;
        self.rate_held.check("rate_held", horizon, rate)?;
        self.rate_posted.check("rate_posted", horizon, rate)?;
        self.delay.check(horizon)
    }

    pub(crate) fn is_delayed(&self) -> bool {
        self.delay.window > 0.0 && self.fraction.as_constant() != Some(0.0)
    }
}

impl Default for Collateral {
    fn default() -> Self {
        let zero = || TimeFunction::from(0.0);
        Self {
            fraction: zero(),
            delay: Delay::default(),
            threshold: 0.0,
            rate_held: zero(),
            rate_posted: zero(),
        }
    }
}

/// The market, and our standing in it.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) asset: Asset,
    pub(crate) funding: Funding,
    pub(crate) hedge_financing: Financing,
    pub(crate) hedge: Hedge,
    pub(crate) collateral: Collateral,
    pub(crate) counterparty: Party,
    pub(crate) own: Party,
    pub(crate) risk_free_rate: TimeFunction,
}

#[bon]
impl Model {
    /// A model.
    ///
    /// # Errors
    /// If the risk-free rate is not from −1 to 10.
    #[builder]
    pub fn new(
        /// The underlying.
        asset: Asset,
        /// The treasury's rates.
        funding: Funding,
        /// How the hedge is paid for.
        hedge_financing: Financing,
        /// The delta hedge by default.
        #[builder(default = Hedge::delta())]
        hedge: Hedge,
        /// None by default.
        #[builder(default)]
        collateral: Collateral,
        /// Their default risk; none by default.
        #[builder(default)]
        counterparty: Party,
        /// Ours; none by default.
        #[builder(default)]
        own: Party,
        /// r. It defines the clean value, the adjustments and the measure of exposures, and moves
        /// the value only under a hedge other than delta. By default it is midway between the two
        /// rates at which the hedge is financed.
        #[builder(into)]
        risk_free_rate: Option<TimeFunction>,
    ) -> Result<Self> {
        let [first, second] =
            hedge_financing.0.as_ref().map_or([&funding.borrow, &funding.lend], <[_; 2]>::each_ref);
        let risk_free_rate =
            risk_free_rate.unwrap_or_else(|| first.zip_with(second, f64::midpoint));
        risk_free_rate.check("risk_free_rate", 0.0, rate)?;
        Ok(Self {
            asset,
            funding,
            hedge_financing,
            hedge,
            collateral,
            counterparty,
            own,
            risk_free_rate,
        })
    }
}

impl Model {
    pub(crate) fn check(&self, horizon: f64) -> Result<()> {
        let checks = [
            ("asset", self.asset.volatility.check("volatility", horizon, volatility)),
            ("funding", self.funding.check(horizon)),
            ("hedge_financing", self.hedge_financing.check(horizon)),
            ("collateral", self.collateral.check(horizon)),
            ("counterparty", self.counterparty.check(horizon)),
            ("own", self.own.check(horizon)),
        ];
        checks
            .into_iter()
            .try_for_each(|(table, outcome)| outcome.map_err(|error| error.inside(table)))?;
        self.risk_free_rate.check("risk_free_rate", horizon, rate)
    }
}
