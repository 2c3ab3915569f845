//! The quotes that a case is fitted to.

use obligor_core::{Error, Result};
use obligor_jdcev_bond::{CurveQuote, Date, Quotes, SwapLevel, SwapQuote};
use schemars::JsonSchema;
use serde::Deserialize;

use super::cds::CdsInput;
use super::moment::Moment;
use crate::case::Inside;

/// A par yield is that of a government bond, unless its quote says otherwise.
const PAR_COUPONS_PER_YEAR: usize = 2;

/// The quotes that a case is fitted to.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevMarket")]
pub(super) struct MarketInput {
    /// Whose quotes they are.
    pub(super) issuer: Option<String>,
    /// The day of the quotes. Unit: date. Range: a date, year first.
    pub(super) date: Option<Moment>,
    /// The recovery of the swaps, in place of the case's.
    /// Unit: share. Range: at least 0 and below 1.
    pub(super) recovery: Option<f64>,
    /// The quotes of swaps, up to 200.
    quotes: Option<Vec<QuoteInput>>,
    /// The points of the default-free curve, up to 200.
    curve: Option<Vec<PointInput>>,
}

/// A swap's quote, as one of spread, quoted_spread and upfront.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevQuote")]
struct QuoteInput {
    /// When protection ends: a time, a tenor such as 5Y, or a date.
    /// Unit: years or date. Range: above 0 and at most 200 years.
    maturity: Moment,
    /// The premium at which the swap has no upfront. Unit: decimal a year. Range: 0 to 100.
    spread: Option<f64>,
    /// The par spread at the flat intensity that gives the swap's upfront.
    /// Unit: decimal a year. Range: 0 to 100.
    quoted_spread: Option<f64>,
    /// What the buyer pays at the start, clean, over the notional. Unit: share. Range: -10 to 1.
    upfront: Option<f64>,
    /// The fixed premium, in place of that of the case's swap.
    /// Unit: decimal a year. Range: 0 to 100.
    coupon: Option<f64>,
}

/// A point of the curve, as one of zero_rate, discount_factor and par_yield.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevCurvePoint")]
struct PointInput {
    /// The point's time, tenor or date. Unit: years or date. Range: above 0 and at most 200 years.
    maturity: Moment,
    /// The continuously compounded rate to the maturity. Unit: decimal a year. Range: -0.2 to 1.
    zero_rate: Option<f64>,
    /// Today's value of one unit paid at the maturity.
    /// Unit: none. Range: that of a zero rate from -0.2 to 1.
    discount_factor: Option<f64>,
    /// The coupon of a default-free bond at par. Unit: decimal a year. Range: -0.2 to 1.
    par_yield: Option<f64>,
    /// The number of coupons in a year, for a par yield; 2 if absent. Unit: count. Range: 1 to 12.
    coupons_per_year: Option<usize>,
}

impl MarketInput {
    /// The quotes of swaps on these `terms`, and the warnings about them.
    pub(super) fn build(
        &self,
        terms: &CdsInput,
        today: Option<Date>,
    ) -> Result<(Quotes, Vec<String>)> {
        let (mut swaps, mut warnings) = (Vec::new(), Vec::new());
        for (index, quote) in self.quotes.iter().flatten().enumerate() {
            let field = format!("quotes[{index}]");
            let swap = terms.swap(&quote.maturity, quote.coupon.or(terms.coupon), today);
            let swap = swap.keys_inside(&field, &["maturity", "coupon"]);
            let swap = swap.keys_inside("cds", &["payments_per_year", "convention", "holidays"])?;
            warnings.extend(swap.warning());
            let level = quote.level().inside(&field)?;
            let keys = ["spread", "quoted_spread", "upfront", "coupon"];
            swaps.push(SwapQuote::new(swap.cds, level).keys_inside(&field, &keys)?);
        }
        let point = |(index, point): (usize, &PointInput)| {
            point.build(today).inside(format_args!("curve[{index}]"))
        };
        let curve: Vec<_> =
            self.curve.iter().flatten().enumerate().map(point).collect::<Result<_>>()?;
        Ok((Quotes::of_swaps(swaps, curve)?, warnings))
    }
}

impl QuoteInput {
    fn level(&self) -> Result<SwapLevel> {
        match (self.spread, self.quoted_spread, self.upfront) {
            (Some(spread), None, None) => Ok(SwapLevel::ParSpread(spread)),
            (None, Some(spread), None) => Ok(SwapLevel::QuotedSpread(spread)),
            (None, None, Some(upfront)) => Ok(SwapLevel::Upfront(upfront)),
            _ => Err(Error::input(
                "",
                "some other mix of keys",
                "one of spread, quoted_spread and upfront",
            )),
        }
    }
}

impl PointInput {
    fn build(&self, today: Option<Date>) -> Result<CurveQuote> {
        let maturity = self.maturity.years_from(today).inside("maturity")?;
        match (self.zero_rate, self.discount_factor, self.par_yield, self.coupons_per_year) {
            (Some(rate), None, None, None) => CurveQuote::zero_rate(maturity, rate),
            (None, Some(factor), None, None) => CurveQuote::discount_factor(maturity, factor),
            (None, None, Some(rate), per_year) => {
                CurveQuote::par_yield(maturity, rate, per_year.unwrap_or(PAR_COUPONS_PER_YEAR))
            }
            _ => {
                let expected = "a zero_rate, a discount_factor, or a par_yield and perhaps its coupons_per_year";
                Err(Error::input("", "some other mix of keys", expected))
            }
        }
    }
}
