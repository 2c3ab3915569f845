//! The default-free curve: its quotes, and the shift of the rate that matches them.

use obligor_core::{Error, Result, TimeFunction, check};

use crate::ShortRate;
use crate::contract::payment_dates;
use crate::roots::SafeguardedSecant;

/// The zero rates that a curve may have.
const LOWEST_RATE: f64 = -0.2;
const HIGHEST_RATE: f64 = 1.0;
const MOST_ITERATIONS: usize = 60;

/// One point of the default-free curve. Its maturity is in years, and its rate is a decimal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct CurveQuote {
    maturity: f64,
    rate: f64,
    /// None for a zero rate.
    pub(crate) coupons_per_year: Option<usize>,
}

impl CurveQuote {
    /// A continuously compounded zero rate.
    ///
    /// # Errors
    /// Unless the maturity is above 0 and at most 200, and the rate from −0.2 to 1.
    pub fn zero_rate(maturity: f64, rate: f64) -> Result<Self> {
        Ok(Self {
            maturity: check::maturity("maturity", maturity)?,
            rate: check_rate("zero_rate", rate)?,
            coupons_per_year: None,
        })
    }

    /// Today's value of one unit at maturity.
    ///
    /// # Errors
    /// As for the [zero rate](Self::zero_rate) that it stands for.
    pub fn discount_factor(maturity: f64, factor: f64) -> Result<Self> {
        let rate = -factor.ln() / check::maturity("maturity", maturity)?;
        let expected =
            format_args!("a factor whose zero rate is from {LOWEST_RATE} to {HIGHEST_RATE}");
        check::such_that(
            "discount_factor",
            factor,
            (LOWEST_RATE..=HIGHEST_RATE).contains(&rate),
            expected,
        )?;
        Self::zero_rate(maturity, rate)
    }

    /// The coupon of a bond that is at par. Its dates count back from maturity, and a short first
    /// period pays for its own length, so a bill earns simple interest.
    ///
    /// # Errors
    /// As for [`Self::zero_rate`], or unless there are from 1 to 12 coupons a year.
    pub fn par_yield(maturity: f64, rate: f64, coupons_per_year: usize) -> Result<Self> {
        Ok(Self {
            maturity: check::maturity("maturity", maturity)?,
            rate: check_rate("par_yield", rate)?,
            coupons_per_year: Some(check::count("coupons_per_year", coupons_per_year, 1..=12)?),
        })
    }

    /// In years.
    pub fn maturity(&self) -> f64 {
        self.maturity
    }
}

pub(super) fn check_rate(field: &str, rate: f64) -> Result<f64> {
    let expected = format_args!(
        "a decimal from {LOWEST_RATE} to {HIGHEST_RATE}; write 1.5% as 0.015, or with its sign"
    );
    check::such_that(field, rate, (LOWEST_RATE..=HIGHEST_RATE).contains(&rate), expected)
}

#[derive(Clone, Copy)]
pub(super) struct ZeroRate {
    pub(super) maturity: f64,
    pub(super) rate: f64,
}

/// The zero rate at each point of a `curve`. A par bond's earlier coupons are discounted as the
/// [`shifted`] `rate` will discount them.
pub(super) fn zero_rates(rate: &ShortRate, curve: &[(usize, CurveQuote)]) -> Result<Vec<ZeroRate>> {
    let mut points = Vec::new();
    for &(index, quote) in curve {
        let mut point = ZeroRate { maturity: quote.maturity, rate: quote.rate };
        if let Some(per_year) = quote.coupons_per_year {
            point.rate = zero_rate_at_par(rate, &points, quote, per_year)?.ok_or_else(|| {
                let expected = "a yield that some zero rate gives, after those before it";
                Error::input(format!("curve[{index}].par_yield"), quote.rate, expected)
            })?;
        }
        points.push(point);
    }
    Ok(points)
}

fn zero_rate_at_par(
    rate: &ShortRate,
    earlier: &[ZeroRate],
    quote: CurveQuote,
    per_year: usize,
) -> Result<Option<f64>> {
    let maturity = quote.maturity;
    let dates = payment_dates(maturity, "coupons_per_year", per_year)?;
    let (mut secant, mut zero_rate) = (SafeguardedSecant::new(), quote.rate);
    for _ in 0..MOST_ITERATIONS {
        let curve = shifted(rate, &[earlier, &[ZeroRate { maturity, rate: zero_rate }]].concat())?;
        let periods = [0.0].iter().chain(&dates).zip(&dates);
        let annuity: f64 =
            periods.map(|(start, end)| (end - start) * curve.discount_factor(*end)).sum();
        let discount = 1.0 - quote.rate * annuity - curve.discount_factor(maturity);
        if discount.abs() < 1e-14 {
            return Ok(Some(zero_rate));
        }
        zero_rate = secant.next(zero_rate, discount, annuity).clamp(LOWEST_RATE, HIGHEST_RATE);
    }
    Ok(None)
}

/// The rate, shifted so that its discount curve passes through the `zero_rates`.
pub(super) fn shifted(rate: &ShortRate, zero_rates: &[ZeroRate]) -> Result<ShortRate> {
    let Some((_, all_but_last)) = zero_rates.split_last() else { return Ok(rate.clone()) };
    let vasicek = ShortRate { shift: 0.0.into(), ..rate.clone() };
    let (mut shifts, mut previous_maturity, mut previous_integral) = (Vec::new(), 0.0, 0.0);
    for &ZeroRate { maturity, rate } in zero_rates {
        let shift_integral = rate * maturity + 0.5 * vasicek.integral_variance(maturity)
            - vasicek.mean_integral(maturity);
        shifts.push((shift_integral - previous_integral) / (maturity - previous_maturity));
        (previous_maturity, previous_integral) = (maturity, shift_integral);
    }
    let breaks: Vec<f64> = all_but_last.iter().map(|point| point.maturity).collect();
    Ok(ShortRate { shift: TimeFunction::piecewise_constant(breaks, shifts)?, ..vasicek })
}
