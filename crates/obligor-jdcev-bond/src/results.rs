//! What the solutions hold besides their value.

use ndarray::{Array2, ArrayView2};
use obligor_core::Estimate;

/// The parts of a bond's value, which add up to it.
#[derive(Debug, Clone, PartialEq)]
pub struct BondPrice {
    pub(crate) coupons: Estimate,
    pub(crate) principal: Estimate,
    pub(crate) recovery: Estimate,
    pub(crate) options: Estimate,
    pub(crate) clean_price: Estimate,
    pub(crate) yield_to_maturity: Option<Estimate>,
    pub(crate) confidence_interval: Option<[f64; 2]>,
}

impl BondPrice {
    /// The value of the coupons paid before default.
    pub fn coupons(&self) -> Estimate {
        self.coupons
    }

    /// The value of the face repaid at maturity.
    pub fn principal(&self) -> Estimate {
        self.principal
    }

    /// The value of what is recovered at default.
    pub fn recovery(&self) -> Estimate {
        self.recovery
    }

    /// What the holder's puts add and the issuer's calls take away. The other three parts are those
    /// of the bond without them.
    pub fn options(&self) -> Estimate {
        self.options
    }

    /// The dirty price at settlement, less the interest that has accrued by then.
    pub fn clean_price(&self) -> Estimate {
        self.clean_price
    }

    /// [`Bond::yield_at`](crate::Bond::yield_at) that dirty price, if it has one.
    pub fn yield_to_maturity(&self) -> Option<Estimate> {
        self.yield_to_maturity
    }

    /// For Monte Carlo, the 95% confidence interval of the value.
    pub fn confidence_interval(&self) -> Option<[f64; 2]> {
        self.confidence_interval
    }
}

/// The legs of a credit default swap, whose ratio is the par spread.
#[derive(Debug, Clone, PartialEq)]
pub struct CdsPrice {
    pub(crate) protection_leg: Estimate,
    pub(crate) risky_annuity: Estimate,
    pub(crate) upfront: Option<Estimate>,
    pub(crate) confidence_interval: Option<[f64; 2]>,
}

impl CdsPrice {
    /// The value of the protection, for a notional of one.
    pub fn protection_leg(&self) -> Estimate {
        self.protection_leg
    }

    /// The value of a premium of one a year, with what has accrued at default. For a standard swap
    /// it is clean: the accrued premium that is paid back has been taken off.
    pub fn risky_annuity(&self) -> Estimate {
        self.risky_annuity
    }

    /// If the swap has a coupon: what the buyer pays on the notional at cash settlement, before the
    /// accrued premium is paid back.
    pub fn upfront(&self) -> Option<Estimate> {
        self.upfront
    }

    /// For Monte Carlo, an interval that holds the par spread with a confidence of at least 95%.
    pub fn confidence_interval(&self) -> Option<[f64; 2]> {
        self.confidence_interval
    }
}

/// A function of maturity. The solution's value is its last point; the error estimate covers all.
#[derive(Debug, Clone, PartialEq)]
pub struct Curve {
    pub(crate) points: Vec<Estimate>,
}

impl Curve {
    /// The curve at the times asked for.
    pub fn points(&self) -> &[Estimate] {
        &self.points
    }
}

/// A bond's value over share prices and short rates. The solution's value is that at today's; the
/// error estimate covers every point.
#[derive(Debug, Clone, PartialEq)]
pub struct Surface {
    pub(crate) values: Array2<f64>,
}

impl Surface {
    /// One row for each share price asked for, and one column for each rate.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }
}
