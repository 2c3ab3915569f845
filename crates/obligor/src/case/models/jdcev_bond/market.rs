//! The quotes that a case is fitted to.

use obligor_core::{Error, Result};
use obligor_jdcev_bond::{CurveQuote, Date, OptionQuote, Quotes, SwapLevel, SwapQuote};
use schemars::JsonSchema;
use serde::Deserialize;

use super::cds::CdsInput;
use super::moment::Moment;
use super::option::KindInput;
use crate::case::Inside;
use crate::case::plausible::Plausible;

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
    /// The share's price when the options were quoted, in place of the case's.
    /// Unit: money. Range: above 0.
    pub(super) spot: Option<f64>,
    /// The dividend yield that goes with the options, in place of the case's.
    /// Unit: decimal a year. Range: any.
    pub(super) dividend_yield: Option<f64>,
    /// The quotes of swaps, up to 200.
    quotes: Option<Vec<QuoteInput>>,
    /// The points of the default-free curve, up to 200.
    curve: Option<Vec<PointInput>>,
    /// The quotes of European options on the share, up to 2,000.
    options: Option<Vec<OptionQuoteInput>>,
}

/// A European option's quote, as one of implied_volatility and price.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "JdcevOptionQuote")]
struct OptionQuoteInput {
    /// When it expires: a time, a tenor such as 6M, or a date.
    /// Unit: years or date. Range: above 0 and at most 200 years.
    maturity: Moment,
    /// What is paid for the share; the forward if this and moneyness are absent.
    /// Unit: money. Range: 1e-15 to 1e15.
    strike: Option<f64>,
    /// The strike over today's share price. Unit: none. Range: above 0.
    moneyness: Option<f64>,
    /// Whether it buys the share or sells it, which a price needs.
    kind: Option<KindInput>,
    /// Black's volatility on the default-free forward.
    /// Unit: decimal a root year. Range: above 0 and at most 10.
    implied_volatility: Option<f64>,
    /// What the option costs today. Unit: money. Range: a price that some volatility gives.
    price: Option<f64>,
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
    pub(super) fn has_swaps(&self) -> bool {
        self.quotes.as_ref().is_some_and(|own| !own.is_empty())
    }

    pub(super) fn has_options(&self) -> bool {
        self.options.as_ref().is_some_and(|own| !own.is_empty())
    }

    /// The quotes, with swaps on these `terms`, and the warnings about them.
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
        let mut options = Vec::new();
        for (index, quote) in self.options.iter().flatten().enumerate() {
            options.push(quote.build(today).inside(format_args!("options[{index}]"))?);
        }
        warnings.extend(self.doubtful_volatility());
        Ok((Quotes::with_options(swaps, curve, options)?, warnings))
    }

    /// A warning of the first implied volatility that may have been meant in per cent.
    fn doubtful_volatility(&self) -> Option<String> {
        self.options.iter().flatten().enumerate().find_map(|(index, quote)| {
            let own =
                quote.implied_volatility.filter(|&own| Plausible::VOLATILITY.is_doubtful(own))?;
            Some(format!("options[{index}].implied_volatility: {}", Plausible::doubt(own)))
        })
    }
}

impl OptionQuoteInput {
    fn build(&self, today: Option<Date>) -> Result<OptionQuote> {
        OptionQuote::builder()
            .maturity(self.maturity.years_from(today).inside("maturity")?)
            .maybe_strike(self.strike)
            .maybe_moneyness(self.moneyness)
            .maybe_kind(self.kind.map(Into::into))
            .maybe_implied_volatility(self.implied_volatility)
            .maybe_price(self.price)
            .build()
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
