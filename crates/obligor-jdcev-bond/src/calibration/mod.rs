//! From a CDS curve, options on the share and a default-free curve to a model.

mod bootstrap;
mod curve;
mod frozen_share;
mod joint;
mod least_squares;
mod lowering;
pub(crate) mod options;
mod parameters;
mod pillar;
mod quotes;

use obligor_core::{Error, Estimate, Result};

use self::bootstrap::Unmatched;
pub use self::curve::CurveQuote;
use self::curve::ZeroRate;
use self::options::OptionPillar;
pub use self::options::{OptionFit, OptionQuote};
pub use self::parameters::Parameter;
use self::pillar::{Pillar, Repriced};
pub use self::quotes::{Quote, Quotes, SwapLevel, SwapQuote};
use crate::{Model, Settings, ShareOption};

/// An exact fit reprices every spread to this: a hundredth of a basis point.
const REPRICING_TOLERANCE: f64 = 1e-6;
/// And each implied volatility that it matches to this: a thousandth of a point.
const VOLATILITY_TOLERANCE: f64 = 1e-5;

/// What a calibration changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Fit {
    /// The rate's shift and the intensity's base, each constant between maturities, so that every
    /// quote is matched. All else is kept, unless there are options.
    ///
    /// With options, the volatility's scale is constant between their maturities too, and matches at
    /// each the one nearest the forward. If a maturity has several strikes, β and c are fitted to
    /// all the implied volatilities by least squares.
    #[default]
    Exact,
    /// The paper's parameters, by bounded least squares: the four of Vasicek to the zero rates, then
    /// a linear a(t) and b(t), β, c and ρ to the spreads. They are seldom all pinned down by one
    /// curve, so the starting values matter.
    Parameters,
    /// As [`Self::Exact`]. If the share's own risk is more than the spreads allow, the variance
    /// loading is first lowered as far as it must be, or failing that the volatility. Where options
    /// fix that, the elasticity is lowered with the loading.
    Lowered,
}

/// A fitted model, and how well it fits.
#[derive(Debug, Clone)]
pub struct Calibration {
    model: Model,
    quotes: Vec<Quote>,
    swaps: Vec<SwapQuote>,
    spreads: Vec<Estimate>,
    upfronts: Vec<Option<f64>>,
    zero_rates: Vec<[f64; 2]>,
    options: Vec<OptionFit>,
    converged: bool,
    warnings: Vec<String>,
}

impl Calibration {
    /// The fitted model. Past the last maturity its last values hold.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The quotes, by maturity. An upfront or a quoted spread is given as the par spread that it
    /// implies in the fitted model.
    pub fn quotes(&self) -> &[Quote] {
        &self.quotes
    }

    /// The same, as they were given.
    pub fn swaps(&self) -> &[SwapQuote] {
        &self.swaps
    }

    /// The model's par spread for each of those.
    pub fn spreads(&self) -> &[Estimate] {
        &self.spreads
    }

    /// The market's upfront for each, as a share of the notional, unless it was a par spread.
    pub fn upfronts(&self) -> &[Option<f64>] {
        &self.upfronts
    }

    /// Each maturity of the market's curve, in order, with its continuously compounded zero rate.
    pub fn zero_rates(&self) -> &[[f64; 2]] {
        &self.zero_rates
    }

    /// The options, by maturity and then by strike.
    pub fn options(&self) -> &[OptionFit] {
        &self.options
    }

    /// For an exact fit, whether every spread is within 0.01 basis points, and every matched option
    /// within 0.001 volatility points, their own errors included.
    /// For least squares, whether the search stopped improving before its limit.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// Which parameter was lowered, ended on a bound of the search, or is not pinned down.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// What one kind of fit gives.
struct Fitted {
    model: Model,
    /// For each pillar.
    repriced: Vec<Repriced>,
    options: Vec<OptionFit>,
    converged: bool,
    warnings: Vec<String>,
}

/// The quotes, in the form that every fit takes.
struct Market<'a> {
    /// The starting model, with a shift that makes its rate match the curve.
    on_curve: Model,
    zero_rates: Vec<ZeroRate>,
    pillars: Vec<Pillar<'a>>,
    options: Vec<OptionPillar>,
    settings: Settings,
}

impl<'a> Market<'a> {
    fn new(start: &Model, quotes: &'a Quotes, settings: &Settings) -> Result<Self> {
        let settings = settings.clone().with_method(Default::default());
        let zero_rates = curve::zero_rates(&start.rate, &quotes.curve)?;
        let on_curve = Model { rate: curve::shifted(&start.rate, &zero_rates)?, ..start.clone() };
        let pillar = |(index, quote): &'a (usize, SwapQuote)| {
            Pillar::new(*index, quote, &on_curve, &settings)
        };
        let pillars = quotes.swaps.iter().map(pillar).collect::<Result<_>>()?;
        let options = options::pillars(&quotes.options, &on_curve)?;
        Ok(Self { on_curve, zero_rates, pillars, options, settings })
    }

    /// The exact fit from a `start` that is on the curve, or the first swap that it cannot match.
    fn fit_exactly(
        &self,
        start: &Model,
        held: &[Parameter],
    ) -> Result<Result<Fitted, Unmatched<'a>>> {
        match self.options.is_empty() {
            true => bootstrap::fit(start, &self.pillars, &self.settings),
            false => joint::fit(start, self, held),
        }
    }

    /// An exact or a lowered `fit`.
    fn calibrate(&self, fit: Fit, held: &[Parameter]) -> Result<Calibration> {
        let unmatched = match self.fit_exactly(&self.on_curve, held)? {
            Ok(fitted) => return Ok(self.calibration(fitted)),
            Err(unmatched) => unmatched,
        };
        match lowering::search(self, &unmatched)? {
            Some((lowering, mut fitted)) if fit == Fit::Lowered => {
                let warning =
                    format!("the share's own risk was too large, so the fit lowered {lowering}");
                fitted.warnings.push(warning);
                Ok(self.calibration(fitted))
            }
            found => Err(unmatched.error(found.map(|(lowering, _)| lowering))),
        }
    }

    fn calibration(&self, fitted: Fitted) -> Calibration {
        let Fitted { model, repriced, options, converged, mut warnings } = fitted;
        warnings.extend(self.options.iter().find_map(OptionPillar::warning));
        let quote = |(pillar, repriced): (&Pillar, &Repriced)| {
            let point = self.zero_rates.iter().find(|point| point.maturity == pillar.maturity);
            let zero_rate = point.map(|point| point.rate);
            Quote { maturity: pillar.maturity, spread: repriced.market, zero_rate }
        };
        Calibration {
            model,
            quotes: self.pillars.iter().zip(&repriced).map(quote).collect(),
            swaps: self.pillars.iter().map(|pillar| pillar.quote.clone()).collect(),
            spreads: repriced.iter().map(|own| own.model).collect(),
            upfronts: self.pillars.iter().map(Pillar::upfront).collect(),
            zero_rates: self.zero_rates.iter().map(|point| [point.maturity, point.rate]).collect(),
            options,
            converged,
            warnings,
        }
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
    /// If no non-negative intensity or volatility matches a quote in an exact fit, naming it by
    /// its place in the list given; if no volatility gives an option's price; if a fit of the
    /// parameters is given options; or as for [`Self::price_cds`].
    pub fn calibrate(&self, quotes: &Quotes, fit: Fit, settings: &Settings) -> Result<Calibration> {
        if fit == Fit::Parameters {
            return self.calibrate_holding(quotes, &[], settings);
        }
        Market::new(self, quotes, settings)?.calibrate(fit, &[])
    }

    /// As [`Self::calibrate`] with [`Fit::Exact`], but a smile does not move the `held` parameters.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// # let model = Model::builder()
    /// #     .rate(ShortRate::constant(0.03)?)
    /// #     .equity(Equity::builder().spot(50.0).elasticity(0.0).volatility_scale(0.2).build()?)
    /// #     .intensity(Intensity::builder().base(0.01).variance_loading(0.25).build()?)
    /// #     .build()?;
    /// let quote = |strike, volatility| {
    ///     OptionQuote::builder().maturity(1.0).strike(strike).implied_volatility(volatility).build()
    /// };
    /// let quotes = Quotes::with_options([], [], [quote(40.0, 0.38)?, quote(50.0, 0.3)?])?;
    /// let held = [Parameter::VarianceLoading];
    /// let fitted = model.calibrate_exactly(&quotes, &held, &Settings::default())?;
    /// assert!(fitted.model().equity().elasticity() < 0.0);
    /// assert!(fitted.options().iter().all(|own| own.residual().abs() < 1e-5));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If any but β and c are held, or as for [`Self::calibrate`].
    pub fn calibrate_exactly(
        &self,
        quotes: &Quotes,
        held: &[Parameter],
        settings: &Settings,
    ) -> Result<Calibration> {
        if let Some(other) = held.iter().find(|own| !joint::UNKNOWNS.contains(own)) {
            let expected = "equity.elasticity or intensity.variance_loading, in an exact fit";
            return Err(Error::input("hold", other.field(), expected));
        }
        Market::new(self, quotes, settings)?.calibrate(Fit::Exact, held)
    }

    /// The options that an exact fit to these `quotes` matches: at each maturity, in order, the one
    /// whose strike is nearest the forward. A fitted model gives the same as its start.
    ///
    /// # Errors
    /// If two quotes are of one option, or no volatility gives a price.
    pub fn matched_options(&self, quotes: &Quotes) -> Result<Vec<ShareOption>> {
        let rate = curve::shifted(&self.rate, &curve::zero_rates(&self.rate, &quotes.curve)?)?;
        let pillars = options::pillars(&quotes.options, &Self { rate, ..self.clone() })?;
        Ok(pillars.iter().filter(|own| own.is_matched).map(|own| own.option).collect())
    }

    /// As [`Self::calibrate`] with [`Fit::Parameters`], but the `held` parameters stay as they are.
    ///
    /// # Errors
    /// If there are options, or as for [`Self::price_cds`].
    pub fn calibrate_holding(
        &self,
        quotes: &Quotes,
        held: &[Parameter],
        settings: &Settings,
    ) -> Result<Calibration> {
        if !quotes.options.is_empty() {
            let expected =
                "exact or lowered, since there are options; both fit a smile by least squares";
            return Err(Error::input("fit", "parameters", expected));
        }
        let market = Market::new(self, quotes, settings)?;
        Ok(market.calibration(parameters::fit(self, &market, held)?))
    }
}
