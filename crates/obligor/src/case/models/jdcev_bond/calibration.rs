//! Fitting a case to quotes, and writing the fit back into it.

use obligor_core::{Error, Monitor, Result, TimeFunction, check};
use obligor_jdcev_bond::{Calibration, Date, Fit, Model, Parameter, Quote};
use serde_json::{Value, json};

use super::Input;
use super::cds::CdsInput;
use super::fitted::Fitted;
use super::market::MarketInput;
use super::moment::{Moment, optional_date};
use crate::Template;
use crate::case::plausible::shifted;
use crate::case::{Controls, FITTED_TO, HEADER_KEYS, Inside, reader};

/// The lists of quotes that a fitted case keeps.
const LISTS: [&str; 3] = ["quotes", "curve", "options"];

impl Template {
    /// Fits a `jdcev-bond` case to par spreads, and returns the case with the fitted values in it.
    /// [`Self::fit`] takes other quotes too.
    ///
    /// The case gives the starting values. The swaps have the conventions of its `cds`, or the
    /// recovery of its `bond` and quarterly payments.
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
        let swap = |quote: &Quote| json!({"maturity": quote.maturity(), "spread": quote.spread()});
        let point = |quote: &Quote| {
            Some(json!({"maturity": quote.maturity(), "zero_rate": quote.zero_rate()?}))
        };
        let market = json!({
            "quotes": quotes.iter().map(swap).collect::<Value>(),
            "curve": quotes.iter().filter_map(point).collect::<Value>(),
        });
        self.fit(&market, fit, &[], monitor).map(|fitted| (fitted.case, fitted.calibration))
    }

    /// Fits a `jdcev-bond` case to a `market`, which is a table with these keys. All are optional.
    ///
    /// | key | what it holds |
    /// |---|---|
    /// | `quotes` | swaps: each a `maturity`, one of `spread`, `quoted_spread` and `upfront`, and perhaps a `coupon` |
    /// | `curve` | points: each a `maturity`, and one of `zero_rate`, `discount_factor` and `par_yield` |
    /// | `options` | European ones: each a `maturity`, perhaps a `strike` or a `moneyness`, and an `implied_volatility`, or a `price` and a `kind` |
    /// | `spot`, `dividend_yield` | those that go with the options, in place of the case's |
    /// | `recovery` | that of the swaps, in place of the case's |
    /// | `date`, `issuer` | the day of the quotes, and whose they are |
    ///
    /// A fit of the parameters keeps the fields that are `held`, such as `correlation` or all of `rate`.
    /// An exact fit to options may hold `equity.elasticity` and `intensity.variance_loading`. An exact
    /// or lowered fit writes the market's lists into the case, under `fitted_to`.
    ///
    /// ```
    /// use obligor::jdcev_bond::Fit;
    ///
    /// let case = obligor::Template::from_toml(r#"
    ///     model = "jdcev-bond"
    ///     valuation_date = 2026-03-06
    ///     rate = { initial = 0.03, mean_reversion = 0.1, long_run = 0.03, volatility = 0 }
    ///     equity = { spot = 1, elasticity = 0, volatility_scale = 0.2 }
    ///     intensity = { base = 0, variance_loading = 0 }
    ///     cds = { convention = "isda", maturity = "5Y", coupon = 0.01, recovery = 0.4 }
    /// "#)?;
    /// let market = serde_json::json!({"quotes": [{"maturity": "5Y", "upfront": 0.0614429}]});
    /// let fitted = case.fit(&market, Fit::Exact, &[], &Default::default())?;
    /// assert!((fitted.case().case()?.run()?.value() - 0.025).abs() < 1e-6);
    /// # Ok::<(), obligor::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the case is not valid or is of another model; if the market is not, naming a field such as
    /// `quotes[2].spread`; or as for [`Model::calibrate`](obligor_jdcev_bond::Model::calibrate).
    pub fn fit(
        &self,
        market: &Value,
        fit: Fit,
        held: &[&str],
        monitor: &Monitor,
    ) -> Result<Fitted> {
        let written = market;
        let market: MarketInput = reader::read(written, &[])?;
        let held = parameters(
            held,
            fit == Fit::Parameters || (fit == Fit::Exact && market.has_options()),
        )?;
        let (mut case, mut warnings) = self.on_day_of(&market)?;
        write_share(&mut case.tree, &market)?;
        let checked = case.case()?;
        let input: Input = reader::read(&case.tree, &HEADER_KEYS)?;
        let (start, today) = (input.model()?, input.today()?);

        let (table, mut terms) = match (input.cds, input.bond) {
            (Some(cds), _) => ("cds", cds),
            (None, Some(bond)) => ("bond", CdsInput::plain(bond.recovery)),
            // No swap is built on these terms.
            (None, None) if !market.has_swaps() && market.recovery.is_none() => {
                ("cds", CdsInput::plain(0.0))
            }
            (None, None) => {
                let expected = "a table with the recovery of the swaps, since there is no bond";
                return Err(Error::input("cds", "nothing", expected));
            }
        };
        if let Some(recovery) = market.recovery {
            (terms.recovery, case.tree[table]["recovery"]) = (recovery, recovery.into());
        }
        let built = market.build(&terms, today);
        let (quotes, of_quotes) = if market.recovery.is_some() {
            built
        } else {
            built.keys_inside(table, &["recovery"])
        }?;

        let settings = Controls { header: &checked.header, monitor, shared: None }
            .settings(Default::default());
        let calibration = match fit {
            Fit::Parameters => start.calibrate_holding(&quotes, &held, &settings)?,
            Fit::Exact => start.calibrate_exactly(&quotes, &held, &settings)?,
            _ => start.calibrate(&quotes, fit, &settings)?,
        };
        let of_earlier = input.fitted_to.as_ref().filter(|_| fit != Fit::Parameters);
        warnings.extend(of_earlier.and_then(|earlier| no_longer_matched(earlier, &market)));
        let earlier = input.fitted_to.and_then(|_| take_market(&mut case.tree));
        if fit == Fit::Parameters {
            write_parameters(&mut case.tree, &calibration, &held);
        } else {
            write_steps(&mut case.tree, &start, &calibration);
            case.tree[FITTED_TO] = matched_market(written, earlier.as_ref(), &terms, today);
        }
        if let Some(issuer) = market.issuer {
            case.tree["issuer"] = issuer.into();
        }
        warnings.extend(of_quotes.into_iter().chain(calibration.warnings().iter().cloned()));
        warnings.extend(checked.warnings);
        Ok(Fitted { case, calibration, warnings })
    }

    /// The case, with the market's date if it has none of its own, and a warning if it has another.
    fn on_day_of(&self, market: &MarketInput) -> Result<(Self, Vec<String>)> {
        let model = self.tree["model"].as_str().unwrap_or_default();
        if model != "jdcev-bond" {
            self.case()?;
            return Err(Error::input(
                "model",
                model,
                "jdcev-bond, the one model that has a calibration",
            ));
        }
        let (mut case, mut warnings) = (Self { shared: None, ..self.clone() }, Vec::new());
        let own = reader::read::<Input>(&self.tree, &HEADER_KEYS)?.today()?;
        match (optional_date("date", market.date.as_ref())?, own) {
            (Some(date), None) => case.tree["valuation_date"] = date.to_string().into(),
            (Some(date), Some(own)) if date != own => warnings.push(format!(
                "the quotes are of {date}, but they are fitted on the case's valuation_date, {own}"
            )),
            _ => {}
        }
        Ok((case, warnings))
    }
}

/// The parameters that some fields, or tables of them, stand for.
fn parameters(fields: &[&str], may_hold: bool) -> Result<Vec<Parameter>> {
    if !fields.is_empty() && !may_hold {
        let expected = "them only in a fit of the parameters, or in an exact fit to options";
        return Err(Error::input("hold", "fields to hold", expected));
    }
    let mut held = Vec::new();
    for &field in fields {
        let is_named =
            |own: &&Parameter| own.field() == field || own.field().split('.').next() == Some(field);
        let before = held.len();
        held.extend(Parameter::ALL.iter().filter(is_named));
        if held.len() == before {
            let all: Vec<&str> = Parameter::ALL.iter().map(|own| own.field()).collect();
            return Err(reader::not_one_of(field, &all).inside("hold"));
        }
    }
    Ok(held)
}

/// Gives the case the share's price and dividends that the `market` has for its options.
fn write_share(tree: &mut Value, market: &MarketInput) -> Result<()> {
    let spot = market.spot.map(|own| check::positive("spot", own)).transpose()?;
    for (key, value) in [("spot", spot), ("dividend_yield", market.dividend_yield)] {
        match value {
            Some(value) if market.has_options() => tree["equity"][key] = value.into(),
            Some(value) => return Err(Error::input(key, value, "one only beside options")),
            None => {}
        }
    }
    Ok(())
}

/// A warning if a fit to one of the two markets undoes an `earlier` one to the other.
fn no_longer_matched(earlier: &MarketInput, market: &MarketInput) -> Option<String> {
    let undone = match (market.has_swaps(), market.has_options()) {
        (false, true) if earlier.has_swaps() => "swaps",
        (_, false) if earlier.has_options() => "options",
        _ => return None,
    };
    Some(format!(
        "the case was fitted to {undone} before, which it may no longer match; give them again to fit both"
    ))
}

fn take_market(tree: &mut Value) -> Option<Value> {
    tree.as_object_mut()?.shift_remove(FITTED_TO)
}

/// Each list of the `market` by maturity, or that of the `earlier` one if it has none. The swaps get
/// a copy of the recovery of their `terms`, and of the coupon if they need it, since a book may
/// change those fields.
fn matched_market(
    market: &Value,
    earlier: Option<&Value>,
    terms: &CdsInput,
    today: Option<Date>,
) -> Value {
    let years = |entry: &Value| Moment(entry["maturity"].clone()).years_from(today).unwrap_or(0.0);
    let strike =
        |entry: &Value| entry["strike"].as_f64().or(entry["moneyness"].as_f64()).unwrap_or(0.0);
    let list = |key: &'static str| {
        let mut lists = [Some(market), earlier].into_iter().filter_map(|own| own?[key].as_array());
        let mut list = lists.find(|list| !list.is_empty())?.clone();
        list.sort_by(|a, b| years(a).total_cmp(&years(b)).then(strike(a).total_cmp(&strike(b))));
        Some((key, list))
    };
    let mut matched: Value = LISTS.into_iter().filter_map(list).collect();
    let quotes = matched.get_mut("quotes").and_then(Value::as_array_mut);
    for quote in quotes.into_iter().flatten() {
        if let Some(coupon) =
            terms.coupon.filter(|_| quote["spread"].is_null() && quote["coupon"].is_null())
        {
            quote["coupon"] = coupon.into();
        }
    }
    if matched.get("quotes").is_some() {
        let are_new = market["quotes"].as_array().is_some_and(|list| !list.is_empty());
        let of_earlier = earlier.filter(|_| !are_new).and_then(|own| own["recovery"].as_f64());
        matched["recovery"] = of_earlier.unwrap_or(terms.recovery).into();
    }
    matched
}

fn steps(function: &TimeFunction) -> Value {
    let values: Vec<f64> =
        [0.0].iter().chain(function.breaks()).map(|&time| function.at(time)).collect();
    json!({"breaks": function.breaks(), "values": values})
}

fn line(function: &TimeFunction) -> Value {
    json!({"intercept": function.at(0.0), "slope": function.at(1.0) - function.at(0.0)})
}

/// Writes an exact fit from the model at the `start`, and whatever it lowered.
fn write_steps(tree: &mut Value, start: &Model, calibration: &Calibration) {
    let model = calibration.model();
    if !calibration.zero_rates().is_empty() {
        tree["rate"]["shift"] = steps(model.rate().shift());
    }
    if !calibration.quotes().is_empty() {
        tree["intensity"]["base"] = steps(model.intensity().base());
    }
    if model.intensity().variance_loading() != start.intensity().variance_loading() {
        tree["intensity"]["variance_loading"] = model.intensity().variance_loading().into();
    }
    if model.equity().elasticity() != start.equity().elasticity() {
        tree["equity"]["elasticity"] = model.equity().elasticity().into();
    }
    if !calibration.options().is_empty() {
        tree["equity"]["volatility_scale"] = steps(model.equity().volatility_scale());
        return;
    }
    let Some(last) = calibration.quotes().last() else { return };
    let [before, after] =
        [start, model].map(|own| own.equity().volatility_scale().largest(last.maturity()));
    if after < before {
        let written = &mut tree["equity"]["volatility_scale"];
        *written = match model.equity().volatility_scale().as_constant() {
            Some(constant) => constant.into(),
            // The factor has two digits, and is at least a hundredth.
            None => scaled(written, shifted((1e3 * after / before).round(), -3)),
        };
    }
}

/// A function of time as a case writes it, `factor` times over.
fn scaled(function: &Value, factor: f64) -> Value {
    match (reader::number(function), function) {
        (Some(number), _) => (factor * number).into(),
        (_, Value::String(formula)) => format!("{factor} * ({formula})").into(),
        (_, Value::Array(values)) => values.iter().map(|own| scaled(own, factor)).collect(),
        (_, Value::Object(table)) => {
            let part = |key: &str, own: &Value| {
                if key == "breaks" { own.clone() } else { scaled(own, factor) }
            };
            table.iter().map(|(key, own)| (key.clone(), part(key, own))).collect()
        }
        (_, other) => other.clone(),
    }
}

fn write_parameters(tree: &mut Value, calibration: &Calibration, held: &[Parameter]) {
    let model = calibration.model();
    let (rate, equity, intensity) = (model.rate(), model.equity(), model.intensity());
    let of_rate = [
        (Parameter::InitialRate, rate.initial().into()),
        (Parameter::MeanReversion, rate.mean_reversion().into()),
        (Parameter::LongRun, rate.long_run().into()),
        (Parameter::RateVolatility, rate.volatility().into()),
    ];
    let of_credit = [
        (Parameter::BaseIntensity, line(intensity.base())),
        (Parameter::VarianceLoading, intensity.variance_loading().into()),
        (Parameter::Elasticity, equity.elasticity().into()),
        (Parameter::VolatilityScale, line(equity.volatility_scale())),
        (Parameter::Correlation, model.correlation().into()),
    ];
    let fits_rate =
        !calibration.zero_rates().is_empty() && of_rate.iter().any(|own| !held.contains(&own.0));
    if let Some(table) = tree["rate"].as_object_mut().filter(|_| fits_rate) {
        table.shift_remove("shift");
    }
    let fitted = (of_rate.into_iter().filter(|_| fits_rate))
        .chain(of_credit.into_iter().filter(|_| !calibration.quotes().is_empty()));
    for (parameter, value) in fitted.filter(|own| !held.contains(&own.0)) {
        *parameter.field().split('.').fold(&mut *tree, |table, key| &mut table[key]) = value;
    }
}
