//! The prices of options on the share.

use obligor_core::{Estimate, Result, Solution, check};

use crate::implied_volatility::BlackOption;
use crate::request::{Exercisable, Headline, Request, SurfaceAxes};
use crate::{Model, OptionPrice, Settings, ShareOption, Smile, Surface, methods};

const MOST_OPTIONS: usize = 20_000;
/// An implied volatility that is less certain than this gets a warning.
const DOUBTFUL_VOLATILITY_ERROR: f64 = 0.005;

impl Model {
    /// The option's price and, if it is European, its implied volatility.
    ///
    /// A European option has the closed form of Carr and Linetsky (2006) if the rate is certain, and
    /// a grid if not; the default tolerance is 10⁻⁷ of the share's price. An American one has the
    /// grid of a bond with calls, and 2·10⁻⁵.
    ///
    /// ```
    /// # use obligor_jdcev_bond::*;
    /// let model = Model::builder()
    ///     .rate(ShortRate::constant(0.05)?)
    ///     .equity(Equity::builder().spot(50.0).elasticity(-1.0).volatility_scale(10.0).build()?)
    ///     .intensity(Intensity::builder().base(0.02).variance_loading(1.0).build()?)
    ///     .build()?;
    /// let put = ShareOption::builder().kind(OptionKind::Put).strike(30.0).maturity(1.0).build()?;
    /// let price = model.price_option(&put, &Settings::default())?;
    /// assert!((price.implied_volatility().unwrap().value() - 0.549635).abs() < 1e-6);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::price_bond`]. Only the adaptive method and the closed form know options.
    pub fn price_option(
        &self,
        option: &ShareOption,
        settings: &Settings,
    ) -> Result<Solution<OptionPrice>> {
        if option.american {
            let solved = methods::solve(&self.option_request(option), settings)?;
            return solved.into_solution(OptionPrice { implied_volatility: None });
        }
        let smile = self.price_smile(&[*option], settings)?;
        Ok(smile.map(|own| OptionPrice { implied_volatility: Some(own.implied_volatilities[0]) }))
    }

    /// Up to 20,000 European options, of any strikes and maturities, from one solve.
    ///
    /// # Errors
    /// If one is American, or as for [`Self::price_option`].
    pub fn price_smile(
        &self,
        options: &[ShareOption],
        settings: &Settings,
    ) -> Result<Solution<Smile>> {
        check::length("options", options, 1..=MOST_OPTIONS)?;
        for (index, option) in options.iter().enumerate() {
            option.check_european(&format!("options[{index}]"))?;
        }
        let mut solved = methods::solve(&self.european_request(options), settings)?;
        let prices = solved.answer.outputs.clone();
        let volatility = |(option, &price)| BlackOption::new(self, option).volatility(price);
        let implied_volatilities: Vec<Estimate> =
            options.iter().zip(&prices).map(volatility).collect();
        let is_doubtful = |own: &Estimate| own.error() > DOUBTFUL_VOLATILITY_ERROR;
        if let Some(index) = implied_volatilities.iter().position(is_doubtful) {
            let ShareOption { strike, maturity, .. } = options[index];
            solved.answer.diagnostics.warn(format!(
                "at the strike {strike} and the maturity {maturity}, the price hardly depends on the \
                 volatility, so the implied one is uncertain; see its error"
            ));
        }
        solved.into_solution(Smile { prices, implied_volatilities })
    }

    /// As [`Self::price_bond_over`], for an option.
    ///
    /// # Errors
    /// As for that, or if the method is not the adaptive one.
    pub fn price_option_over(
        &self,
        option: &ShareOption,
        spots: &[f64],
        rates: &[f64],
        settings: &Settings,
    ) -> Result<Solution<Surface>> {
        self.surface(self.option_request(option), SurfaceAxes { spots, rates }, settings)
    }

    pub(crate) fn option_request<'a>(&'a self, option: &'a ShareOption) -> Request<'a> {
        let european = self.european_request(std::slice::from_ref(option));
        if !option.american {
            return european;
        }
        Request { options: &[], exercisable: Some(Exercisable::Option(option)), ..european }
    }

    pub(crate) fn european_request<'a>(&'a self, options: &'a [ShareOption]) -> Request<'a> {
        Request {
            options,
            horizon: options.iter().map(ShareOption::maturity).fold(0.0, f64::max),
            ..self.request(Vec::new(), self.equity.spot, Headline::Worst(0))
        }
    }
}
