//! Quotes of European options on the share, and how well a model fits them.

use bon::bon;
use obligor_core::{Error, Estimate, Result, check};

use super::quotes::{MOST_QUOTES, SAME_MATURITY};
use crate::implied_volatility::BlackOption;
use crate::{Model, OptionKind, ShareOption};

/// The highest implied volatility that may be quoted.
const HIGHEST_VOLATILITY: f64 = 10.0;
/// In standard deviations from the forward: a matched option beyond the first gets a warning, and
/// one beyond the second is refused, since its price says next to nothing of the volatility.
const FAR_STRIKE: f64 = 2.0;
const FARTHEST_STRIKE: f64 = 5.0;

/// A European option's implied volatility or price in the market.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OptionQuote {
    pub(crate) maturity: f64,
    pub(crate) strike: Strike,
    kind: Option<OptionKind>,
    level: Level,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Strike {
    Forward,
    Money(f64),
    OverSpot(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Level {
    Volatility(f64),
    Price(f64),
}

#[bon]
impl OptionQuote {
    /// A quote. With neither a strike nor a moneyness, its strike is the share's forward.
    ///
    /// # Errors
    /// If a number is outside the range given for it, if there are both a strike and a moneyness,
    /// or unless there is just one of a volatility and a price.
    #[builder]
    pub fn new(
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// In money.
        strike: Option<f64>,
        /// The strike over today's share price, above 0.
        moneyness: Option<f64>,
        /// A price needs it. Without it, the option is the one that is out of the money.
        kind: Option<OptionKind>,
        /// As [`Model::implied_volatility`] defines it: a decimal above 0 and at most 10.
        implied_volatility: Option<f64>,
        /// In money.
        price: Option<f64>,
    ) -> Result<Self> {
        let strike = match (strike, moneyness) {
            (None, None) => Strike::Forward,
            (Some(strike), None) => Strike::Money(check::price("strike", strike)?),
            (None, Some(ratio)) => Strike::OverSpot(check::positive("moneyness", ratio)?),
            (Some(_), Some(ratio)) => {
                return Err(Error::input("moneyness", ratio, "none beside a strike"));
            }
        };
        let level = match (implied_volatility, price) {
            (Some(own), None) => Level::Volatility(check::such_that(
                "implied_volatility",
                own,
                own > 0.0 && own <= HIGHEST_VOLATILITY,
                "a decimal above 0 and at most 10, such as 0.25 for 25%",
            )?),
            (None, Some(_)) if kind.is_none() => {
                return Err(Error::input("kind", "nothing", "call or put, which a price needs"));
            }
            (None, Some(price)) => Level::Price(check::finite("price", price)?),
            (Some(_), Some(price)) => {
                return Err(Error::input("price", price, "none beside an implied_volatility"));
            }
            (None, None) => {
                return Err(Error::input("implied_volatility", "nothing", "a value, or a price"));
            }
        };
        Ok(Self { maturity: check::maturity("maturity", maturity)?, strike, kind, level })
    }
}

/// A quoted option, in the market and in a fitted model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct OptionFit {
    pub(super) pillar: OptionPillar,
    pub(super) price: Estimate,
    pub(super) volatility: Estimate,
}

impl OptionFit {
    /// The option, with its strike in money.
    pub fn option(&self) -> ShareOption {
        self.pillar.option
    }

    /// Whether it is the one of its maturity that the fit matches exactly.
    pub fn is_matched(&self) -> bool {
        self.pillar.is_matched
    }

    /// The market's implied volatility.
    pub fn market_volatility(&self) -> f64 {
        self.pillar.volatility
    }

    /// The market's price.
    pub fn market_price(&self) -> f64 {
        self.pillar.price
    }

    /// The model's implied volatility.
    pub fn model_volatility(&self) -> Estimate {
        self.volatility
    }

    /// The model's price.
    pub fn model_price(&self) -> Estimate {
        self.price
    }

    /// The model's implied volatility less the market's.
    pub fn residual(&self) -> f64 {
        self.volatility.value() - self.pillar.volatility
    }
}

/// One option of a fit, on the curve and the dividends of its model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct OptionPillar {
    /// Its place in the list that was given.
    pub(super) index: usize,
    quote: OptionQuote,
    pub(super) option: ShareOption,
    forward: f64,
    /// Both are the market's.
    pub(super) volatility: f64,
    price: f64,
    pub(super) is_matched: bool,
}

impl OptionPillar {
    fn new(index: usize, quote: OptionQuote, model: &Model) -> Result<Self> {
        let maturity = quote.maturity;
        let forward = model.prepaid_forward(maturity) / model.rate.discount_factor(maturity);
        let strike = match quote.strike {
            Strike::Forward => forward,
            Strike::Money(strike) => strike,
            Strike::OverSpot(ratio) => ratio * model.equity.spot,
        };
        let kind = quote.kind.unwrap_or(out_of_the_money(strike, forward));
        let option = ShareOption::builder().kind(kind).strike(strike).maturity(maturity).build()?;
        let (volatility, price) = match quote.level {
            Level::Volatility(own) => (own, BlackOption::new(model, &option).price(own)),
            Level::Price(own) => (model.implied_volatility(&option, own)?.value(), own),
        };
        Ok(Self { index, quote, option, forward, volatility, price, is_matched: false })
    }

    /// The path of one of its quote's fields.
    fn field(&self, key: &str) -> String {
        format!("options[{}].{key}", self.index)
    }

    fn strike_field(&self) -> String {
        self.field(match self.quote.strike {
            Strike::OverSpot(_) => "moneyness",
            Strike::Forward | Strike::Money(_) => "strike",
        })
    }

    pub(super) fn level_field(&self) -> String {
        self.field(match self.quote.level {
            Level::Volatility(_) => "implied_volatility",
            Level::Price(_) => "price",
        })
    }

    /// One of a `price` and its `volatility`, as this option is quoted.
    pub(super) fn as_quoted(&self, price: f64, volatility: f64) -> String {
        match self.quote.level {
            Level::Volatility(_) => format!("{:.3}%", 100.0 * volatility),
            Level::Price(_) => format!("{price:.6}"),
        }
    }

    pub(super) fn total_variance(&self) -> f64 {
        self.volatility.powi(2) * self.option.maturity
    }

    /// How far the strike is from the forward, in standard deviations.
    fn deviations(&self) -> f64 {
        (self.option.strike / self.forward).ln().abs() / self.total_variance().sqrt()
    }

    fn distance_in_words(&self) -> String {
        format!(
            "{:.1} standard deviations from the forward, {:.4}",
            self.deviations(),
            self.forward
        )
    }

    /// A warning if it is matched, though far from the money.
    pub(super) fn warning(&self) -> Option<String> {
        (self.is_matched && self.deviations() > FAR_STRIKE).then(|| {
            format!(
                "at {:.3} years the nearest strike is {}; check equity.spot",
                self.option.maturity,
                self.distance_in_words()
            )
        })
    }
}

fn out_of_the_money(strike: f64, forward: f64) -> OptionKind {
    if strike < forward { OptionKind::Put } else { OptionKind::Call }
}

/// The `quotes` by maturity and strike, with the one nearest each maturity's forward marked.
pub(super) fn pillars(quotes: &[OptionQuote], model: &Model) -> Result<Vec<OptionPillar>> {
    let Some(horizon) = quotes.iter().map(|own| own.maturity).reduce(f64::max) else {
        return Ok(Vec::new());
    };
    model.check_until(horizon)?;
    let pillar = |(index, &quote)| {
        OptionPillar::new(index, quote, model)
            .map_err(|error| error.inside(format_args!("options[{index}]")))
    };
    let mut pillars: Vec<_> = quotes.iter().enumerate().map(pillar).collect::<Result<_>>()?;
    pillars.sort_by(|a, b| a.option.maturity.total_cmp(&b.option.maturity));
    for (count, smile) in pillars.chunk_by_mut(share_maturity).enumerate() {
        if count == MOST_QUOTES {
            let expected = format!("at most {MOST_QUOTES}");
            return Err(Error::input("options", "more maturities", expected));
        }
        smile.sort_by(|a, b| {
            let by_kind = a.option.side().total_cmp(&b.option.side());
            a.option.strike.total_cmp(&b.option.strike).then(by_kind)
        });
        check_distinct(smile)?;
        mark_nearest(smile)?;
    }
    Ok(pillars)
}

fn share_maturity(first: &OptionPillar, second: &OptionPillar) -> bool {
    (second.option.maturity - first.option.maturity).abs() < SAME_MATURITY
}

/// Whether some maturity has more than one strike.
pub(super) fn have_a_smile(pillars: &[OptionPillar]) -> bool {
    (pillars.array_windows())
        .any(|[a, b]| share_maturity(a, b) && a.option.strike != b.option.strike)
}

fn check_distinct(smile: &[OptionPillar]) -> Result<()> {
    let terms = |own: &OptionPillar| (own.option.strike, own.option.kind);
    let Some([first, second]) = smile.array_windows().find(|[a, b]| terms(a) == terms(b)) else {
        return Ok(());
    };
    let later = if first.index > second.index { first } else { second };
    let ShareOption { strike, maturity, .. } = later.option;
    let found = format!("a duplicate of the strike {strike} at {maturity:.3} years");
    Err(Error::input(later.strike_field(), found, "one quote for each option"))
}

/// Of a call and a put at the nearest strike, the one that is out of the money is matched.
fn mark_nearest(smile: &mut [OptionPillar]) -> Result<()> {
    let distance = |own: &OptionPillar| (own.option.strike - own.forward).abs();
    let is_in_the_money =
        |own: &OptionPillar| own.option.kind != out_of_the_money(own.option.strike, own.forward);
    let nearest = smile.iter_mut().min_by(|a, b| {
        distance(a).total_cmp(&distance(b)).then(is_in_the_money(a).cmp(&is_in_the_money(b)))
    });
    let Some(nearest) = nearest else { return Ok(()) };
    nearest.is_matched = true;
    if nearest.deviations() > FARTHEST_STRIKE {
        let found = format!("a strike {}", nearest.distance_in_words());
        let expected = "one nearer the money at each maturity; check equity.spot";
        return Err(Error::input(nearest.strike_field(), found, expected));
    }
    Ok(())
}
