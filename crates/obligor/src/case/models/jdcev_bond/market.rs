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

#[derive(Deserialize, JsonSchema)]
pub(super) struct MarketInput {
    pub(super) issuer: Option<String>,
    pub(super) date: Option<Moment>,
    pub(super) recovery: Option<f64>,
    quotes: Option<Vec<QuoteInput>>,
    curve: Option<Vec<PointInput>>,
}

#[derive(Deserialize, JsonSchema)]
struct QuoteInput {
    maturity: Moment,
    spread: Option<f64>,
    quoted_spread: Option<f64>,
    upfront: Option<f64>,
    coupon: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
struct PointInput {
    maturity: Moment,
    zero_rate: Option<f64>,
    discount_factor: Option<f64>,
    par_yield: Option<f64>,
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
