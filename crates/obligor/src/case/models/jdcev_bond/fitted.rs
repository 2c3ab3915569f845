//! The result of a fit.

use obligor_jdcev_bond::{Calibration, SwapLevel};
use serde_json::Value;

use crate::Template;
use crate::report::Fields;

/// A case with fitted values in it, and how well they fit.
#[derive(Debug, Clone)]
pub struct Fitted {
    pub(super) case: Template,
    pub(super) calibration: Calibration,
    pub(super) warnings: Vec<String>,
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
        let point = |&[maturity, market]: &[f64; 2]| {
            let model = calibration.model().rate().zero_rate(maturity);
            let fields = Fields::default().with("maturity", maturity);
            Value::from(fields.with("market_zero_rate", market).with("model_zero_rate", model))
        };
        Fields::default()
            .with("issuer", self.case.as_json()["issuer"].clone())
            .with("converged", calibration.converged())
            .with("rms_residual", (squares / count.max(1) as f64).sqrt())
            .with("quotes", (0..count).map(|index| self.quote(index)).collect::<Value>())
            .with("case", self.case.as_json().clone())
            .with("curve", calibration.zero_rates().iter().map(point).collect::<Value>())
            .with("warnings", self.warnings.clone())
            .into()
    }

    fn quote(&self, index: usize) -> Value {
        let calibration = &self.calibration;
        let (quote, spread) = (calibration.quotes()[index], calibration.spreads()[index]);
        let quoted_spread = match calibration.swaps()[index].level() {
            SwapLevel::QuotedSpread(spread) => Some(spread),
            _ => None,
        };
        let has_curve = !calibration.zero_rates().is_empty();
        Fields::default()
            .with("maturity", quote.maturity())
            .with("market", quote.spread())
            .estimate("model", spread)
            .with("residual", spread.value() - quote.spread())
            .with("market_zero_rate", quote.zero_rate())
            .with(
                "model_zero_rate",
                has_curve.then(|| calibration.model().rate().zero_rate(quote.maturity())),
            )
            .with("quoted_spread", quoted_spread)
            .with("upfront", calibration.upfronts()[index])
            .into()
    }
}
