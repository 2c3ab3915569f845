//! Fitting a case to quotes, and writing the fit back into it.

use obligor_core::{Error, Monitor, Result, TimeFunction};
use obligor_jdcev_bond::{Calibration, Fit, Quote, Quotes};
use serde_json::{Value, json};

use super::Input;
use crate::Template;
use crate::case::{Controls, HEADER_KEYS, Inside, reader};

/// A fitted function, which is either a straight line or steps.
fn written(function: &TimeFunction, fit: Fit) -> Value {
    if fit == Fit::Parameters {
        return json!({"intercept": function.at(0.0), "slope": function.at(1.0) - function.at(0.0)});
    }
    let values: Vec<f64> =
        [0.0].iter().chain(function.breaks()).map(|&time| function.at(time)).collect();
    json!({"breaks": function.breaks(), "values": values})
}

impl Template {
    /// Fits a `jdcev-bond` case to the market, and returns the case with the fitted values in it.
    ///
    /// The case gives the starting values. The swaps have the recovery and the payments of its
    /// `cds`, or the recovery of its `bond` and quarterly payments.
    ///
    /// # Errors
    /// If the case is not valid or is of another model, or as for
    /// [`Model::calibrate`](obligor_jdcev_bond::Model::calibrate).
    pub fn calibrate(
        &self,
        quotes: &[Quote],
        fit: Fit,
        monitor: &Monitor,
    ) -> Result<(Self, Calibration)> {
        let case = self.case()?;
        if case.model() != "jdcev-bond" {
            return Err(Error::input(
                "model",
                case.model(),
                "jdcev-bond, the one model that has a calibration",
            ));
        }
        let input: Input = reader::read(&self.tree, &HEADER_KEYS)?;
        let swaps = Quotes::builder()
            .quotes(quotes)
            .maybe_payments_per_year(input.cds.as_ref().map(|cds| cds.payments_per_year));
        let swaps = match (&input.cds, &input.bond) {
            (Some(cds), _) => {
                swaps.recovery(cds.recovery).build().keys_inside("cds", &["recovery"])
            }
            (_, bond) => swaps
                .recovery(bond.as_ref().map_or(f64::NAN, |bond| bond.recovery))
                .build()
                .keys_inside("bond", &["recovery"]),
        };
        let settings = Controls { header: &case.header, monitor }.settings(Default::default());
        let calibration = input.model()?.calibrate(&swaps?, fit, &settings)?;

        let (model, mut tree) = (calibration.model(), self.tree.clone());
        let (rate, has_zero_rates) =
            (model.rate(), quotes.iter().any(|quote| quote.zero_rate().is_some()));
        tree["intensity"]["base"] = written(model.intensity().base(), fit);
        if fit == Fit::Parameters {
            tree["intensity"]["variance_loading"] = model.intensity().variance_loading().into();
            tree["equity"]["elasticity"] = model.equity().elasticity().into();
            tree["equity"]["volatility_scale"] = written(model.equity().volatility_scale(), fit);
            tree["correlation"] = model.correlation().into();
            if has_zero_rates {
                tree["rate"] = json!({"initial": rate.initial(), "mean_reversion": rate.mean_reversion(), "long_run": rate.long_run(), "volatility": rate.volatility()});
            }
        } else if has_zero_rates {
            tree["rate"]["shift"] = written(rate.shift(), fit);
        }
        Ok((Self { tree, schema: self.schema.clone() }, calibration))
    }
}
