//! What a claim pays while it survives.

use bon::bon;
use obligor_core::{Error, Result, check};

use crate::schedule::Schedule;

const MOST_DATES: usize = 10_000;
/// The shortest time between two coupons: half a minute.
const SHORTEST_PERIOD: f64 = 1e-6;

/// Dated amounts and a running rate, which stop at either default. A negative amount is one that
/// the claim's holder pays.
///
/// ```
/// use obligor_lrm_hedge::{Asset, Claim, Coupons, Model, Payoff, Settings};
///
/// let asset = Asset::builder().spot(100.0).volatility(0.2).build()?;
/// let model = Model::builder().asset(asset).rate(0.03).hazard(0.02).build()?;
/// let coupons = Coupons::builder().running_rate(5.0).build()?;
/// let bond = Claim::builder().maturity(7.0).payoff(Payoff::bond(100.0)).coupons(coupons).build()?;
/// // A bond that pays the rate plus the hazard is worth its face.
/// assert!((model.price(&bond, &Settings::default())?.value() - 100.0).abs() < 1e-9);
/// # Ok::<(), obligor_lrm_hedge::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Coupons {
    dated: Dated,
    running_rate: f64,
    accrued_at_default: bool,
}

#[derive(Debug, Clone, PartialEq)]
enum Dated {
    Listed { times: Vec<f64>, amounts: Vec<f64>, accrual_start: f64 },
    Periodic { amount: f64, payments_per_year: usize },
}

#[bon]
impl Coupons {
    /// Coupons. The dated ones are either `times` with `amounts`, or an `amount` with
    /// `payments_per_year`.
    ///
    /// # Errors
    /// If half of such a pair is missing, both pairs are given, or a number is outside the range
    /// given for it. Amounts may reach ±10¹⁵.
    #[builder]
    pub fn new(
        /// Up to 10,000 times, until the claim's maturity. Each is at least 10⁻⁶ after the one
        /// before, or after 0.
        #[builder(into)]
        times: Option<Vec<f64>>,
        /// One for each time.
        #[builder(into)]
        amounts: Option<Vec<f64>>,
        /// When the first of the `amounts` began to accrue: from −200 to 0, which is the default.
        accrual_start: Option<f64>,
        /// Paid at maturity and at even intervals before it, the first time in full too.
        amount: Option<f64>,
        /// How often the `amount` is paid; from 1 to 366.
        payments_per_year: Option<usize>,
        /// Money a year, paid continuously.
        #[builder(default = 0.0)]
        running_rate: f64,
        /// Whether either default pays the part of the next dated coupon that has accrued.
        #[builder(default = false)]
        accrued_at_default: bool,
    ) -> Result<Self> {
        let dated = match (amount, payments_per_year) {
            (None, None) => listed(times, amounts, accrual_start)?,
            (None, Some(_)) => return Err(missing("amount", "payments_per_year")),
            (Some(amount), _) if times.is_some() || amounts.is_some() => {
                return Err(Error::input("amount", amount, "nothing beside times and amounts"));
            }
            (Some(_), None) => return Err(missing("payments_per_year", "amount")),
            (Some(amount), Some(count)) => {
                if let Some(start) = accrual_start {
                    let expected = "nothing, since payments_per_year sets it";
                    return Err(Error::input("accrual_start", start, expected));
                }
                Dated::Periodic {
                    amount: signed_amount("amount", amount)?,
                    payments_per_year: check::count("payments_per_year", count, 1..=366)?,
                }
            }
        };
        let running_rate = signed_amount("running_rate", running_rate)?;
        Ok(Self { dated, running_rate, accrued_at_default })
    }
}

impl Coupons {
    /// Those of a claim with this `maturity`.
    pub(crate) fn schedule(self, maturity: f64) -> Result<Schedule> {
        let (times, amounts, accrual_start) = match self.dated {
            Dated::Listed { times, amounts, accrual_start } => {
                check::each("times", &times, |field, time| {
                    let expected = format_args!("at most the maturity, {maturity}");
                    check::such_that(field, time, time <= maturity, expected)
                })?;
                (times, amounts, accrual_start)
            }
            Dated::Periodic { amount, payments_per_year } => {
                let times = periodic_times(maturity, payments_per_year)?;
                let start = times[0] - (payments_per_year as f64).recip();
                let amounts = vec![amount; times.len()];
                (times, amounts, start.min(0.0))
            }
        };
        let (running_rate, accrues) = (self.running_rate, self.accrued_at_default);
        Ok(Schedule { times, amounts, accrual_start, running_rate, accrues })
    }
}

/// The `maturity`, and the times at even intervals before it that are still to come.
pub(crate) fn periodic_times(maturity: f64, payments_per_year: usize) -> Result<Vec<f64>> {
    let frequency = payments_per_year as f64;
    let count = (((maturity - SHORTEST_PERIOD) * frequency).ceil() as usize).max(1);
    if count > MOST_DATES {
        let expected = "few enough for at most 10,000 payments until maturity";
        return Err(Error::input("payments_per_year", payments_per_year, expected));
    }
    Ok((0..count).rev().map(|earlier| maturity - earlier as f64 / frequency).collect())
}

fn listed(times: Option<Vec<f64>>, amounts: Option<Vec<f64>>, start: Option<f64>) -> Result<Dated> {
    let (times, amounts) = match (times, amounts) {
        (None, Some(_)) => return Err(missing("times", "amounts")),
        (Some(_), None) => return Err(missing("amounts", "times")),
        (times, amounts) => times.zip(amounts).unwrap_or_default(),
    };
    check::length("times", &times, 0..=MOST_DATES)?;
    check::length("amounts", &amounts, times.len()..=times.len())?;
    check::each("amounts", &amounts, signed_amount)?;
    let mut before = 0.0;
    for (index, &time) in times.iter().enumerate() {
        before = check::such_that(
            &format!("times[{index}]"),
            time,
            time >= before + SHORTEST_PERIOD,
            format_args!("a time at least {SHORTEST_PERIOD:e} after {before}"),
        )?;
    }
    let accrual_start = check::within("accrual_start", start.unwrap_or(0.0), -200.0..=0.0)?;
    Ok(Dated::Listed { times, amounts, accrual_start })
}

fn missing(field: &str, given: &str) -> Error {
    Error::input(field, "nothing", format_args!("a value, since {given} is given"))
}

fn signed_amount(field: &str, amount: f64) -> Result<f64> {
    check::such_that(field, amount, amount.abs() <= 1e15, "a number from -1e15 to 1e15")
}
