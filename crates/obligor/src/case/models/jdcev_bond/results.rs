//! The results of a bond, a swap or an option.

use schemars::JsonSchema;
use serde::Serialize;

use super::risks::JdcevRisks;
use crate::report::{Estimated, Matrix, Results};

/// The results of a `jdcev-bond` case with a bond.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct JdcevBondResults {
    /// The price at settlement, less the interest that has accrued by then. Unit: money.
    pub(super) clean_price: Estimated,
    /// The interest that has accrued at settlement, negative once ex-coupon. Unit: money.
    pub(super) accrued_interest: f64,
    /// The date of settlement, year first, if it is after the valuation date.
    pub(super) settlement_date: Option<String>,
    /// The yield to maturity, compounded as often as coupons are paid. Unit: decimal a year.
    pub(super) r#yield: Option<Estimated>,
    /// The value of the coupons paid before default. Unit: money.
    pub(super) coupons: Estimated,
    /// The value of the face repaid at maturity. Unit: money.
    pub(super) principal: Estimated,
    /// The value of what is recovered at default. Unit: money.
    pub(super) recovery: Estimated,
    /// For Monte Carlo, the value's 95% confidence interval. Unit: money.
    pub(super) confidence_interval: Option<[f64; 2]>,
    /// What puts and conversion add to the value and calls take away. Unit: money.
    pub(super) options: Option<Estimated>,
    /// A convertible's dirty value, with its calls and puts, if it could not be converted.
    /// Unit: money.
    pub(super) bond_floor: Option<Estimated>,
    /// The value today of the shares that a convertible converts into. Unit: money.
    pub(super) parity: Option<f64>,
    /// A convertible's clean price over its parity, less one. Unit: share.
    pub(super) premium: Option<Estimated>,
    /// The bond's risks, if asked for.
    pub(super) risks: Option<JdcevRisks>,
    /// The price over share prices and rates, if asked for.
    pub(super) surface: Option<JdcevSurface>,
    /// The yields and spreads of the bond's market price, if it has one.
    pub(super) market: Option<JdcevYields>,
    /// The survival and discount curves, if asked for.
    pub(super) curves: Option<JdcevCurves>,
    /// European options over strikes and maturities, if asked for.
    pub(super) smile: Option<JdcevSmile>,
}

impl Results for JdcevBondResults {
    const VALUE: &str = "The bond's dirty price.";
    const UNIT: &str = "money";
}

/// The results of a `jdcev-bond` case with a credit default swap.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct JdcevCdsResults {
    /// The value of the protection, over the notional. Unit: share.
    pub(super) protection_leg: Estimated,
    /// The value of the premiums, for a notional and a spread of one. Unit: years.
    pub(super) risky_annuity: Estimated,
    /// For Monte Carlo, the par spread's 95% confidence interval. Unit: decimal a year.
    pub(super) confidence_interval: Option<[f64; 2]>,
    /// What the buyer of a swap with a coupon pays at the start, clean. Unit: money.
    pub(super) upfront: Option<Estimated>,
    /// What the buyer of a swap with a coupon is paid back at the start. Unit: money.
    pub(super) accrued_premium: Option<f64>,
    /// The date on which a standard swap ends, year first.
    pub(super) maturity_date: Option<String>,
    /// The risks of the swap's value to its buyer, on its notional, if asked for.
    pub(super) risks: Option<JdcevRisks>,
    /// The survival and discount curves, if asked for.
    pub(super) curves: Option<JdcevCurves>,
    /// European options over strikes and maturities, if asked for.
    pub(super) smile: Option<JdcevSmile>,
}

impl Results for JdcevCdsResults {
    const VALUE: &str = "The swap's par spread.";
    const UNIT: &str = "decimal a year";
}

/// The results of a `jdcev-bond` case with an option on the share.
#[derive(Serialize, JsonSchema)]
pub(in crate::case::models) struct JdcevOptionResults {
    /// For a European option, the volatility at which Black's formula, with no default, gives its
    /// price. Unit: decimal a root year.
    pub(super) implied_volatility: Option<Estimated>,
    /// The same of its market price, if it has one. Unit: decimal a root year.
    pub(super) market_implied_volatility: Option<Estimated>,
    /// The option's risks, if asked for.
    pub(super) risks: Option<JdcevRisks>,
    /// The price over share prices and rates, if asked for.
    pub(super) surface: Option<JdcevSurface>,
    /// The survival and discount curves, if asked for.
    pub(super) curves: Option<JdcevCurves>,
    /// European options over strikes and maturities, if asked for.
    pub(super) smile: Option<JdcevSmile>,
}

impl Results for JdcevOptionResults {
    const VALUE: &str = "The option's price.";
    const UNIT: &str = "money";
}

/// European options, with a row for each strike and a column for each maturity.
#[derive(Serialize, JsonSchema)]
pub(super) struct JdcevSmile {
    /// The strike of each row. Unit: money.
    pub(super) strikes: Vec<f64>,
    /// The maturity of each column. Unit: years.
    pub(super) maturities: Vec<f64>,
    /// Black's volatilities, which calls and puts share. Unit: decimal a root year.
    pub(super) implied_volatilities: Estimated<Matrix>,
    /// The prices of calls. Unit: money.
    pub(super) calls: Estimated<Matrix>,
    /// The prices of puts. Unit: money.
    pub(super) puts: Estimated<Matrix>,
}

/// A price over share prices and rates.
#[derive(Serialize, JsonSchema)]
pub(super) struct JdcevSurface {
    /// The share price of each row. Unit: money.
    pub(super) spots: Vec<f64>,
    /// The initial rate of each column. Unit: decimal a year.
    pub(super) rates: Vec<f64>,
    /// The dirty prices, as a list of rows. Unit: money.
    pub(super) values: Estimated<Matrix, f64>,
}

/// The yields and spreads of a market price. One that does not exist is left out.
#[derive(Serialize, JsonSchema)]
pub(super) struct JdcevYields {
    /// The yield to maturity, compounded as often as coupons are paid. Unit: decimal a year.
    pub(super) r#yield: Option<Estimated>,
    /// The same, but by simple interest in the last period. Unit: decimal a year.
    pub(super) street_yield: Option<Estimated>,
    /// The lowest of the yields to maturity and to each call. Unit: decimal a year.
    pub(super) yield_to_worst: Option<Estimated>,
    /// The continuous spread of the promised payments over the default-free curve.
    /// Unit: decimal a year.
    pub(super) z_spread: Option<Estimated>,
    /// What must be added to the rate of discounting for the model's price to be the market's.
    /// Unit: decimal a year.
    pub(super) oas: Option<Estimated>,
}

/// The survival and discount curves.
#[derive(Serialize, JsonSchema)]
pub(super) struct JdcevCurves {
    /// The times that were asked for. Unit: years.
    pub(super) times: Vec<f64>,
    /// The chance of no default by each time, under the pricing measure. Unit: probability.
    pub(super) survival: Estimated<Vec<f64>>,
    /// Today's value of one unit paid at each time with no risk of default. Unit: none.
    pub(super) discount: Estimated<Vec<f64>>,
    /// Today's value of one unit paid at each time unless the firm has defaulted. Unit: none.
    pub(super) risky_discount: Estimated<Vec<f64>>,
}
