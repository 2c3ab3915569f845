//! Calls and puts on the share.

use bon::bon;
use obligor_core::{Error, Result, check};

/// Whether an option buys the share or sells it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OptionKind {
    /// The right to buy. It is worth nothing after a default.
    Call,
    /// The right to sell. After a default it pays its strike: at maturity, or at once if American.
    Put,
}

/// An option on one share, which a default sends to zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ShareOption {
    pub(crate) kind: OptionKind,
    pub(crate) strike: f64,
    pub(crate) maturity: f64,
    pub(crate) american: bool,
}

#[bon]
impl ShareOption {
    /// A European option, or an American one.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder]
    pub fn new(
        /// A call or a put.
        kind: OptionKind,
        /// From 10⁻¹⁵ to 10¹⁵.
        strike: f64,
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// Whether it may be exercised at any time up to maturity.
        #[builder(default)]
        american: bool,
    ) -> Result<Self> {
        Ok(Self {
            kind,
            strike: check::price("strike", strike)?,
            maturity: check::maturity("maturity", maturity)?,
            american,
        })
    }
}

impl ShareOption {
    /// A call or a put.
    pub fn kind(&self) -> OptionKind {
        self.kind
    }

    /// In money.
    pub fn strike(&self) -> f64 {
        self.strike
    }

    /// In years.
    pub fn maturity(&self) -> f64 {
        self.maturity
    }

    pub(crate) fn check_european(&self, field: &str) -> Result<()> {
        match self.american {
            true => Err(Error::input(field, "an American option", "a European one")),
            false => Ok(()),
        }
    }

    /// The shares that exercise brings: 1 or −1.
    pub(crate) fn side(&self) -> f64 {
        match self.kind {
            OptionKind::Call => 1.0,
            OptionKind::Put => -1.0,
        }
    }

    /// What it pays once the share is worthless.
    pub(crate) fn payoff_at_default(&self) -> f64 {
        (-self.side() * self.strike).max(0.0)
    }
}
