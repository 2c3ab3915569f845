//! What is bought or sold.

use bon::bon;
use obligor_core::{Result, check};

use crate::Payoff;

/// Some units of a payoff at a maturity.
#[derive(Debug, Clone)]
pub struct Claim {
    pub(crate) payoff: Payoff,
    pub(crate) maturity: f64,
    pub(crate) units: f64,
}

#[bon]
impl Claim {
    /// A position in a European claim.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// What one unit pays.
        payoff: Payoff,
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// λ. A negative number is a sale, whose value is minus the least that the seller would
        /// accept. The price is not proportional to it.
        #[builder(default = 1.0)]
        units: f64,
    ) -> Result<Self> {
        let maturity = check::maturity("maturity", maturity)?;
        Ok(Self { payoff, maturity, units: check::finite("units", units)? })
    }
}
