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
    pub(crate) convertible: Option<ConvertibleParts>,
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

    /// What the holder's puts and conversion add and the issuer's calls take away. The other three
    /// parts are those of the bond without them.
    pub fn options(&self) -> Estimate {
        self.options
    }

    /// If the bond can still be converted, how its price compares with a bond and with shares.
    pub fn convertible(&self) -> Option<&ConvertibleParts> {
        self.convertible.as_ref()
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

/// A convertible beside what it would be as a bond alone, and as shares alone.
#[derive(Debug, Clone, PartialEq)]
pub struct ConvertibleParts {
    pub(crate) bond_floor: Estimate,
    pub(crate) parity: f64,
    pub(crate) premium: Estimate,
}

impl ConvertibleParts {
    /// The dirty value of the same bond, with its calls and puts, if it could not be converted.
    pub fn bond_floor(&self) -> Estimate {
        self.bond_floor
    }

    /// The value today of the shares that it converts into.
    pub fn parity(&self) -> f64 {
        self.parity
    }

    /// The clean price over the parity, less one.
    pub fn premium(&self) -> Estimate {
        self.premium
    }
}

/// What an option has beside its price.
#[derive(Debug, Clone, PartialEq)]
pub struct OptionPrice {
    pub(crate) implied_volatility: Option<Estimate>,
}

impl OptionPrice {
    /// For a European option, the [implied volatility](crate::Model::implied_volatility) of its price.
    pub fn implied_volatility(&self) -> Option<Estimate> {
        self.implied_volatility
    }
}

/// European options, in the order given. The solution's value is the first price; the error
/// estimate covers all.
#[derive(Debug, Clone, PartialEq)]
pub struct Smile {
    pub(crate) prices: Vec<Estimate>,
    pub(crate) implied_volatilities: Vec<Estimate>,
}

impl Smile {
    /// In money.
    pub fn prices(&self) -> &[Estimate] {
        &self.prices
    }

    /// The [implied volatility](crate::Model::implied_volatility) of each price.
    pub fn implied_volatilities(&self) -> &[Estimate] {
        &self.implied_volatilities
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

/// A contract's value over share prices and short rates. The solution's value is that at today's; the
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
