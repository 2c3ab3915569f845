//! What the market quotes on one firm.

use bon::bon;
use obligor_core::{Error, Result, check};

use super::{CurveQuote, OptionQuote};
use crate::Cds;

/// The most swaps of one firm, and the most points of a curve.
pub(super) const MOST_QUOTES: usize = 200;
const MOST_OPTIONS: usize = 2000;
/// Maturities that are closer, in years, are the same.
pub(super) const SAME_MATURITY: f64 = 1e-6;

/// One maturity of the market's curves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quote {
    pub(super) maturity: f64,
    pub(super) spread: f64,
    pub(super) zero_rate: Option<f64>,
}

#[bon]
impl Quote {
    /// A quote.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// The par CDS spread as a decimal, from 0 to 100: 0.016 for 160 basis points.
        spread: f64,
        /// The default-free zero rate, continuously compounded, as a decimal from −0.2 to 1.
        zero_rate: Option<f64>,
    ) -> Result<Self> {
        let zero = |rate: f64| super::curve::check_rate("zero_rate", rate);
        Ok(Self {
            maturity: check::maturity("maturity", maturity)?,
            spread: check::within("spread", spread, 0.0..=100.0)?,
            zero_rate: zero_rate.map(zero).transpose()?,
        })
    }

    /// In years.
    pub fn maturity(&self) -> f64 {
        self.maturity
    }

    /// The par spread, as a decimal.
    pub fn spread(&self) -> f64 {
        self.spread
    }

    /// The zero rate, if there is one.
    pub fn zero_rate(&self) -> Option<f64> {
        self.zero_rate
    }
}

/// How a swap is quoted. Each number is a decimal.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum SwapLevel {
    /// The premium at which the swap has no upfront.
    ParSpread(f64),
    /// The par spread at the flat intensity that gives the swap's upfront.
    QuotedSpread(f64),
    /// What the buyer pays, clean, as a share of the notional.
    Upfront(f64),
}

impl SwapLevel {
    /// Its name in a file of quotes.
    pub(super) fn field(self) -> &'static str {
        match self {
            Self::ParSpread(_) => "spread",
            Self::QuotedSpread(_) => "quoted_spread",
            Self::Upfront(_) => "upfront",
        }
    }
}

/// A swap of any convention, and its level in the market.
#[derive(Debug, Clone, PartialEq)]
pub struct SwapQuote {
    pub(super) swap: Cds,
    pub(super) level: SwapLevel,
}

impl SwapQuote {
    /// A quote.
    ///
    /// # Errors
    /// Unless a spread is from 0 to 100, an upfront from −10 to 1 and the recovery below 1. A quoted
    /// spread or an upfront needs a swap with a coupon.
    pub fn new(swap: Cds, level: SwapLevel) -> Result<Self> {
        check_recovery(swap.recovery)?;
        match level {
            SwapLevel::ParSpread(spread) | SwapLevel::QuotedSpread(spread) => {
                check::within(level.field(), spread, 0.0..=100.0)?
            }
            SwapLevel::Upfront(upfront) => check::within(level.field(), upfront, -10.0..=1.0)?,
        };
        if swap.coupon.is_none() && !matches!(level, SwapLevel::ParSpread(_)) {
            let expected = format!("the swap's fixed premium, which its {} needs", level.field());
            return Err(Error::input("coupon", "nothing", expected));
        }
        Ok(Self { swap, level })
    }

    /// The swap.
    pub fn swap(&self) -> &Cds {
        &self.swap
    }

    /// Its level.
    pub fn level(&self) -> SwapLevel {
        self.level
    }
}

/// Up to 200 swaps and 2,000 options on one firm, and the default-free curve.
#[derive(Debug, Clone, PartialEq)]
pub struct Quotes {
    /// Each by maturity, with its place in the list that was given.
    pub(crate) swaps: Vec<(usize, SwapQuote)>,
    pub(crate) curve: Vec<(usize, CurveQuote)>,
    /// As they were given.
    pub(crate) options: Vec<OptionQuote>,
}

#[bon]
impl Quotes {
    /// Par spreads of swaps that start today, which may come in any order.
    ///
    /// # Errors
    /// If two share a maturity, or a number is outside the range given for it.
    #[builder]
    pub fn new(
        /// From 1 to 200.
        #[builder(into)]
        quotes: Vec<Quote>,
        /// That of the swaps, from 0 to below 1.
        recovery: f64,
        /// Their premiums a year.
        #[builder(default = 4)]
        payments_per_year: usize,
    ) -> Result<Self> {
        check::length("quotes", &quotes, 1..=MOST_QUOTES)?;
        check_recovery(recovery)?;
        let swap = |quote: &Quote| {
            let terms =
                Cds::builder().maturity(quote.maturity).payments_per_year(payments_per_year);
            SwapQuote::new(terms.recovery(recovery).build()?, SwapLevel::ParSpread(quote.spread))
        };
        let point = |quote: &Quote| Some(CurveQuote::zero_rate(quote.maturity, quote.zero_rate?));
        Self::of_swaps(
            quotes.iter().map(swap).collect::<Result<Vec<_>>>()?,
            quotes.iter().filter_map(point).collect::<Result<Vec<_>>>()?,
        )
    }
}

impl Quotes {
    /// Swaps of any convention, and a `curve` on tenors of its own, each in any order. Either list
    /// may be empty, and the fit then keeps that part of the model.
    ///
    /// # Errors
    /// If a list has more than 200 entries or two with one maturity, or if both are empty.
    pub fn of_swaps(
        quotes: impl Into<Vec<SwapQuote>>,
        curve: impl Into<Vec<CurveQuote>>,
    ) -> Result<Self> {
        Self::with_options(quotes, curve, [])
    }

    /// As [`Self::of_swaps`], with up to 2,000 `options` on the share, in any order.
    ///
    /// # Errors
    /// As for that, except that options alone are enough.
    pub fn with_options(
        quotes: impl Into<Vec<SwapQuote>>,
        curve: impl Into<Vec<CurveQuote>>,
        options: impl Into<Vec<OptionQuote>>,
    ) -> Result<Self> {
        let (quotes, curve, options) = (quotes.into(), curve.into(), options.into());
        let fewest = usize::from(curve.is_empty() && options.is_empty());
        check::length("quotes", &quotes, fewest..=MOST_QUOTES)?;
        check::length("options", &options, 0..=MOST_OPTIONS)?;
        check::length("curve", &curve, 0..=MOST_QUOTES)?;
        Ok(Self {
            swaps: by_maturity("quotes", quotes, |quote| quote.swap.maturity())?,
            curve: by_maturity("curve", curve, CurveQuote::maturity)?,
            options,
        })
    }
}

fn check_recovery(recovery: f64) -> Result<f64> {
    let expected = "a number from 0 to below 1, or protection is worthless";
    check::such_that("recovery", recovery, (0.0..1.0).contains(&recovery), expected)
}

/// The `entries` of a `list` in order, each with the place that it had.
fn by_maturity<T>(list: &str, entries: Vec<T>, maturity: fn(&T) -> f64) -> Result<Vec<(usize, T)>> {
    let mut sorted: Vec<(usize, T)> = entries.into_iter().enumerate().collect();
    sorted.sort_by(|a, b| maturity(&a.1).total_cmp(&maturity(&b.1)));
    for [first, second] in sorted.array_windows() {
        if maturity(&second.1) - maturity(&first.1) < SAME_MATURITY {
            let field = format!("{list}[{}].maturity", first.0.max(second.0));
            let found = format!("a duplicate of the maturity {}", maturity(&first.1));
            return Err(Error::input(field, found, "one quote for each maturity"));
        }
    }
    Ok(sorted)
}
