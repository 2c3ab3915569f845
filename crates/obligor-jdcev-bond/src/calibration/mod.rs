//! From a CDS curve and a zero curve to a model.

mod bootstrap;
mod least_squares;
mod parameters;

use bon::bon;
use obligor_core::{Error, Estimate, Result, check};

use crate::request::Headline;
use crate::solve::SPREAD_SIZE;
use crate::{Cds, Model, RecoveryIntegral, Settings, methods};

/// An exact fit reprices every spread to this: a hundredth of a basis point.
const REPRICING_TOLERANCE: f64 = 1e-6;

/// One maturity of the market's curves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quote {
    maturity: f64,
    spread: f64,
    zero_rate: Option<f64>,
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
        let zero = |rate: f64| {
            check::such_that(
                "zero_rate",
                rate,
                (-0.2..=1.0).contains(&rate),
                "a decimal from -0.2 to 1; write 1.5% as 0.015, or with its sign",
            )
        };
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

/// What a calibration changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Fit {
    /// The rate's shift and the intensity's base, each constant between maturities, so that every
    /// quote is matched. All else is kept.
    #[default]
    Exact,
    /// The paper's parameters, by bounded least squares: the four of Vasicek to the zero rates, then
    /// a linear a(t) and b(t), β, c and ρ to the spreads. They are seldom all pinned down by one
    /// curve, so the starting values matter.
    Parameters,
}

/// Up to 200 quotes on one firm.
#[derive(Debug, Clone, PartialEq)]
pub struct Quotes {
    /// By maturity.
    pillars: Vec<Pillar>,
    recovery: f64,
}

/// One quote, and the swap that it prices.
#[derive(Debug, Clone, PartialEq)]
struct Pillar {
    /// Its place in the list that was given.
    index: usize,
    quote: Quote,
    swap: Cds,
}

/// One point of the default-free curve.
#[derive(Clone, Copy)]
struct ZeroRate {
    maturity: f64,
    rate: f64,
}

#[bon]
impl Quotes {
    /// The quotes, which may come in any order.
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
        check::length("quotes", &quotes, 1..=200)?;
        check::such_that(
            "recovery",
            recovery,
            (0.0..1.0).contains(&recovery),
            "a number from 0 to below 1, or protection is worthless",
        )?;
        let swap = |quote: &Quote| {
            Cds::builder()
                .maturity(quote.maturity)
                .payments_per_year(payments_per_year)
                .recovery(recovery)
                .build()
        };
        let pillar = |(index, &quote)| Ok(Pillar { index, quote, swap: swap(&quote)? });
        let mut pillars = quotes.iter().enumerate().map(pillar).collect::<Result<Vec<_>>>()?;
        pillars.sort_by(|a, b| a.quote.maturity.total_cmp(&b.quote.maturity));
        for [first, second] in pillars.array_windows() {
            if second.quote.maturity - first.quote.maturity < 1e-6 {
                let field = format!("quotes[{}].maturity", first.index.max(second.index));
                let found = format!("a duplicate of the maturity {}", first.quote.maturity);
                return Err(Error::input(field, found, "one quote for each maturity"));
            }
        }
        Ok(Self { pillars, recovery })
    }
}

impl Quotes {
    fn by_maturity(&self) -> impl Iterator<Item = &Quote> {
        self.pillars.iter().map(|pillar| &pillar.quote)
    }

    fn zero_rates(&self) -> Vec<ZeroRate> {
        let point =
            |quote: &Quote| Some(ZeroRate { maturity: quote.maturity, rate: quote.zero_rate? });
        self.by_maturity().filter_map(point).collect()
    }

    /// The model's spreads, from one sweep whose legs are held to `tolerance`.
    fn spreads(&self, model: &Model, tolerance: f64, settings: &Settings) -> Result<Vec<Estimate>> {
        // An annuity's error counts in the spread in proportion to the spread.
        let weight = |quote: &Quote| quote.spread.max(1e-3);
        let scaled_legs = |Pillar { quote, swap, .. }: &Pillar| {
            let [protection, annuity] = swap.legs(RecoveryIntegral::Exact);
            [
                protection.scaled(quote.maturity.recip()),
                annuity.scaled(weight(quote) / quote.maturity),
            ]
        };
        let legs = self.pillars.iter().flat_map(scaled_legs).collect();
        let request = model.request(legs, SPREAD_SIZE, Headline::Worst(0));
        let solved = methods::solve(&request, &settings.clone().with_tolerance(tolerance))?;
        let spread = |(legs, quote)| Headline::Ratio.of(legs) * weight(quote);
        Ok(solved.answer.outputs.chunks(2).zip(self.by_maturity()).map(spread).collect())
    }
}

/// A fitted model, and how well it fits.
#[derive(Debug, Clone)]
pub struct Calibration {
    model: Model,
    quotes: Vec<Quote>,
    spreads: Vec<Estimate>,
    converged: bool,
}

impl Calibration {
    /// The fitted model. Past the last maturity its last values hold.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The quotes, by maturity.
    pub fn quotes(&self) -> &[Quote] {
        &self.quotes
    }

    /// The model's par spread for each of those.
    pub fn spreads(&self) -> &[Estimate] {
        &self.spreads
    }

    /// For an exact fit, whether every spread is within 0.01 basis points, its own error included.
    /// For least squares, whether the search stopped improving before its limit.
    pub fn converged(&self) -> bool {
        self.converged
    }
}

impl Model {
    /// Fits this model to the market. Without zero rates, the short rate is kept as it is. Of the
    /// settings, only effort and progress apply.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// # let model = Model::builder()
    /// #     .rate(ShortRate::constant(0.03)?)
    /// #     .equity(Equity::builder().spot(50.0).elasticity(0.0).volatility_scale(0.2).build()?)
    /// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
    /// #     .build()?;
    /// let quote = Quote::builder().maturity(5.0).spread(0.016).zero_rate(0.02).build()?;
    /// let quotes = Quotes::builder().quotes([quote]).recovery(0.4).build()?;
    /// let fitted = model.calibrate(&quotes, Fit::Exact, &Settings::default())?;
    /// assert!((fitted.spreads()[0].value() - 0.016).abs() < 1e-6);
    /// assert!((fitted.model().rate().zero_rate(5.0) - 0.02).abs() < 1e-14);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If no non-negative intensity matches a quote in an exact fit, naming it by its place in the
    /// list given; or as for [`Self::price_cds`].
    pub fn calibrate(&self, quotes: &Quotes, fit: Fit, settings: &Settings) -> Result<Calibration> {
        let settings = settings.clone().with_method(Default::default());
        let (model, spreads, converged) = match fit {
            Fit::Exact => {
                let (model, spreads) = bootstrap::fit(self, quotes, &settings)?;
                let matched = spreads.iter().zip(quotes.by_maturity()).all(|(spread, quote)| {
                    spread.judge(quote.spread).error() <= REPRICING_TOLERANCE
                });
                (model, spreads, matched)
            }
            Fit::Parameters => {
                let (model, converged) = parameters::fit(self, quotes, &settings)?;
                let spreads = quotes.spreads(&model, 0.1 * REPRICING_TOLERANCE, &settings)?;
                (model, spreads, converged)
            }
        };
        Ok(Calibration {
            model,
            quotes: quotes.by_maturity().copied().collect(),
            spreads,
            converged,
        })
    }
}
