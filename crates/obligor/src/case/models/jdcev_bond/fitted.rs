//! The result of a fit.

use obligor_jdcev_bond::{Calibration, OptionFit, OptionKind, SwapLevel};
use serde::Serialize;
use serde_json::Value;

use crate::Template;
use crate::report::{Estimated, fields};

/// A case with fitted values in it, and how well they fit.
#[derive(Debug, Clone)]
pub struct Fitted {
    pub(super) case: Template,
    pub(super) calibration: Calibration,
    pub(super) warnings: Vec<String>,
}

#[derive(Serialize)]
struct FitResults<'a> {
    issuer: &'a Value,
    converged: bool,
    rms_residual: f64,
    quotes: Vec<QuoteResults>,
    case: &'a Value,
    curve: Vec<PointResults>,
    warnings: &'a [String],
    rms_volatility_residual: Option<f64>,
    options: Vec<OptionResults>,
}

#[derive(Serialize)]
struct OptionResults {
    maturity: f64,
    strike: f64,
    kind: &'static str,
    matched: bool,
    market_volatility: f64,
    model_volatility: Estimated,
    volatility_residual: f64,
    market_price: f64,
    model_price: Estimated,
}

impl From<&OptionFit> for OptionResults {
    fn from(fit: &OptionFit) -> Self {
        let option = fit.option();
        Self {
            maturity: option.maturity(),
            strike: option.strike(),
            kind: if option.kind() == OptionKind::Call { "call" } else { "put" },
            matched: fit.is_matched(),
            market_volatility: fit.market_volatility(),
            model_volatility: fit.model_volatility().into(),
            volatility_residual: fit.residual(),
            market_price: fit.market_price(),
            model_price: fit.model_price().into(),
        }
    }
}

#[derive(Serialize)]
struct QuoteResults {
    maturity: f64,
    market: f64,
    model: Estimated,
    residual: f64,
    market_zero_rate: Option<f64>,
    model_zero_rate: Option<f64>,
    quoted_spread: Option<f64>,
    upfront: Option<f64>,
}

#[derive(Serialize)]
struct PointResults {
    maturity: f64,
    market_zero_rate: f64,
    model_zero_rate: f64,
}

impl Fitted {
    /// The fitted case.
    pub fn case(&self) -> &Template {
        &self.case
    }

    /// The fitted model, beside the quotes.
    pub fn calibration(&self) -> &Calibration {
        &self.calibration
    }

    /// What a careful reader of this fit should know.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The object that `obligor calibrate --format json` prints.
    pub fn to_json(&self) -> Value {
        let calibration = &self.calibration;
        let pairs = calibration.quotes().iter().zip(calibration.spreads());
        let squares: f64 =
            pairs.map(|(quote, spread)| (spread.value() - quote.spread()).powi(2)).sum();
        let count = calibration.quotes().len();
        let point = |&[maturity, market_zero_rate]: &[f64; 2]| PointResults {
            maturity,
            market_zero_rate,
            model_zero_rate: calibration.model().rate().zero_rate(maturity),
        };
        let (case, options) = (self.case.as_json(), calibration.options());
        let option_squares: f64 = options.iter().map(|own| own.residual().powi(2)).sum();
        let mut shown = fields(&FitResults {
            issuer: &case["issuer"],
            converged: calibration.converged(),
            rms_residual: if count == 0 { 0.0 } else { (squares / count as f64).sqrt() },
            quotes: (0..count).map(|index| self.quote(index)).collect(),
            case,
            curve: calibration.zero_rates().iter().map(point).collect(),
            warnings: &self.warnings,
            rms_volatility_residual: (!options.is_empty())
                .then(|| (option_squares / options.len() as f64).sqrt()),
            options: options.iter().map(Into::into).collect(),
        });
        // Unlike a result, the case keeps any null that it was written with.
        shown["case"] = case.clone();
        shown.into()
    }

    fn quote(&self, index: usize) -> QuoteResults {
        let calibration = &self.calibration;
        let (quote, spread) = (calibration.quotes()[index], calibration.spreads()[index]);
        let quoted_spread = match calibration.swaps()[index].level() {
            SwapLevel::QuotedSpread(spread) => Some(spread),
            _ => None,
        };
        let has_curve = !calibration.zero_rates().is_empty();
        QuoteResults {
            maturity: quote.maturity(),
            market: quote.spread(),
            model: spread.into(),
            residual: spread.value() - quote.spread(),
            market_zero_rate: quote.zero_rate(),
            model_zero_rate: has_curve
                .then(|| calibration.model().rate().zero_rate(quote.maturity())),
            quoted_spread,
            upfront: calibration.upfronts()[index],
        }
    }
}
