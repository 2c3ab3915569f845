//! The rates at which cash and the hedge are financed.

use bon::bon;
use obligor_core::{Result, check};

use crate::Coefficient;

/// The treasury's rates.
#[derive(Debug, Clone)]
pub struct Funding {
    pub(crate) borrow: Coefficient,
    pub(crate) lend: Coefficient,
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
        borrow: Coefficient,
        /// f⁻, earned on cash that we lend.
        #[builder(into)]
        lend: Coefficient,
    ) -> Result<Self> {
        let funding = Self { borrow, lend };
        funding.check_until(0.0).map(|()| funding)
    }

    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        self.borrow.0.check("borrow", horizon, check::rate)?;
        self.lend.0.check("lend", horizon, check::rate)
    }
}

/// How the hedge is paid for.
#[derive(Debug, Clone)]
pub struct Financing(pub(crate) Option<[Coefficient; 2]>);

#[bon]
impl Financing {
    /// Out of the treasury's account, netted with the claim's own cash.
    pub fn treasury() -> Self {
        Self(None)
    }

    /// By repo, at rates from −1 to 10.
    ///
    /// # Errors
    /// If one is outside that range.
    #[builder(finish_fn = build)]
    pub fn repo(
        /// h⁺, when the claim's delta is positive, so that we are short the stock.
        #[builder(into)]
        short_stock: Coefficient,
        /// h⁻, when we are long the stock.
        #[builder(into)]
        long_stock: Coefficient,
    ) -> Result<Self> {
        let financing = Self(Some([short_stock, long_stock]));
        financing.check_until(0.0).map(|()| financing)
    }

    pub(crate) fn check_until(&self, horizon: f64) -> Result<()> {
        self.0
            .iter()
            .flatten()
            .zip(["short_stock", "long_stock"])
            .try_for_each(|(own, field)| own.0.check(field, horizon, check::rate))
    }
}
