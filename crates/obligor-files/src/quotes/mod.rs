//! Tables of CDS quotes, of options and of default-free rates, long or wide, for one name or for many.

mod columns;
mod options;
mod pairing;
mod points;
mod sheet;

use std::sync::Arc;

use jiff::civil::Date;
use obligor::jdcev_bond::Fit;
use obligor::{Error, Fitted, Monitor, Result, Template};
use serde_json::{Value, json};

use self::columns::Wanted;
use self::points::{Point, Points};
use self::sheet::{Group, Sheet};
use crate::Options;
use crate::message::{Refusal, Remark};
use crate::table::Source;

/// The tables of a fit, of which it needs at least one.
pub struct Sources {
    pub quotes: Option<Source>,
    pub curve: Option<Source>,
    pub options: Option<Source>,
}

/// What those tables hold.
pub struct Markets {
    /// One for each name, and at least one.
    pub markets: Vec<Market>,
    pub remarks: Vec<Remark>,
}

/// One name's quotes, and the curve that goes with them.
pub struct Market {
    pub issuer: Option<String>,
    date: Option<Date>,
    /// The file, with the name if it has several.
    source: String,
    points: Points,
    /// From a file of its own, which all names share.
    curve: Option<Arc<Vec<Point>>>,
    /// Whether other names have options, and this one has none.
    lacks_options: bool,
}

impl Markets {
    /// Reads the tables for a `case` whose valuation date picks one of several days.
    pub fn read(
        Sources { quotes, curve, options: smiles }: Sources,
        case: &Template,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let today = case.as_json()["valuation_date"].as_str().and_then(|text| text.parse().ok());
        let (mut remarks, of_quotes) =
            (Vec::new(), if curve.is_some() { Wanted::Swaps } else { Wanted::SwapsAndCurve });
        let mut read = |source: Option<Source>, wanted| {
            source.map(|own| Sheet::read(own, wanted, options, &mut remarks)).transpose()
        };
        let (quotes, curve) = (read(quotes, of_quotes)?, read(curve, Wanted::Curve)?);
        let smiles = read(smiles, Wanted::Options)?;
        let sheets = || quotes.iter().chain(&curve).chain(&smiles);
        let headings: Vec<_> = sheets().flat_map(|own| own.table.header.clone()).collect();
        let fields: Vec<String> =
            sheets().flat_map(|own| &own.columns).map(|own| own.role.field().into()).collect();
        options.check_names(&headings, &fields)?;
        sheets().try_for_each(|sheet| sheet.judge_units(&mut remarks))?;

        let mut markets = quotes
            .as_ref()
            .map(|sheet| markets(sheet, today, &mut remarks))
            .transpose()?
            .unwrap_or_default();
        if let Some(sheet) = &smiles {
            let day = today.or(markets.first().and_then(|own| own.date));
            let of_options = self::markets(sheet, day, &mut remarks)?;
            markets = pairing::pair(markets, of_options, &sheet.table.name, &mut remarks)?;
        }
        if let Some(sheet) = &curve {
            let day = today.or(markets.first().and_then(|own| own.date));
            let own = only_curve(sheet, day, &mut remarks)?;
            if let Some((date, day)) =
                own.date.zip(day).filter(|(date, day)| date != day && !markets.is_empty())
            {
                remarks.push(Remark::new(
                    &own.source,
                    format_args!("the curve is of {date}, but it is fitted on {day}"),
                ));
            }
            let shared = Arc::new(own.points.curve.clone());
            markets.iter_mut().for_each(|market| market.curve = Some(Arc::clone(&shared)));
            if markets.is_empty() {
                markets.push(Market { issuer: None, ..own });
            }
        }
        if markets.is_empty() {
            return Err(Refusal::new(
                "--quotes",
                Error::input("", "nothing", "quotes, options or a curve"),
            ));
        }
        Ok(Self { markets, remarks })
    }
}

fn markets(
    sheet: &Sheet,
    today: Option<Date>,
    remarks: &mut Vec<Remark>,
) -> Result<Vec<Market>, Refusal> {
    let groups = sheet.groups(today, remarks);
    if matches!(&groups[..], [Group { rows: Ok(rows), .. }] if rows.is_empty()) {
        return Err(sheet.table.no_rows());
    }
    let are_several = groups.len() > 1;
    let market = |Group { issuer, date, rows }| {
        let points = match rows {
            Ok(rows) => Points::read(sheet, &rows, remarks).without_origin(today),
            Err(refusal) => Points { refusals: vec![refusal], ..Points::default() },
        };
        let name = issuer.as_ref().filter(|_| are_several).map(|name| format!(" ({name})"));
        Market {
            source: format!("{}{}", sheet.table.name, name.unwrap_or_default()),
            issuer,
            date,
            points,
            curve: None,
            lacks_options: false,
        }
    };
    Ok(groups.into_iter().map(market).collect())
}

fn only_curve(
    sheet: &Sheet,
    today: Option<Date>,
    remarks: &mut Vec<Remark>,
) -> Result<Market, Refusal> {
    let (mut all, name) = (markets(sheet, today, remarks)?, &sheet.table.name);
    if all.len() > 1 {
        let error = Error::input(
            "",
            format_args!("{} curves", all.len()),
            "one; --select COLUMN=VALUE picks it",
        );
        return Err(Refusal::new(name, error));
    }
    let only = all.remove(0);
    match only.points.refusals.first().cloned() {
        Some(refusal) => Err(refusal),
        None if only.points.curve.is_empty() => {
            Err(Refusal::new(name, Error::input("", "no rate", "at least one")))
        }
        None => Ok(only),
    }
}

impl Market {
    /// The file, with the name if it has several.
    pub fn source(&self) -> &str {
        &self.source
    }

    fn curve(&self) -> &[Point] {
        self.curve.as_deref().unwrap_or(&self.points.curve)
    }

    /// Fits a `case`, which comes with its source. Each refusal names the line that is at fault.
    pub fn fit(
        &self,
        (source, case): (&str, &Template),
        fit: Fit,
        held: &[&str],
        monitor: &Monitor,
    ) -> Result<Fitted, Vec<Refusal>> {
        let Points { quotes, options, common, refusals, .. } = &self.points;
        if !refusals.is_empty() {
            return Err(refusals.clone());
        }
        // A curve alone must not pass for a fit to a name that has no quotes.
        if quotes.is_empty()
            && options.is_empty()
            && (self.curve.is_some() || self.issuer.is_some() || self.points.curve.is_empty())
        {
            return Err(vec![Refusal::new(
                &self.source,
                Error::input("", "no quote", "at least one"),
            )]);
        }
        let entries =
            |points: &[Point]| points.iter().map(|own| own.entry.clone()).collect::<Value>();
        let mut market = json!({
            "issuer": self.issuer, "date": self.date.map(|date| date.to_string()),
            "quotes": entries(quotes), "curve": entries(self.curve()), "options": entries(options),
        });
        common.iter().for_each(|(field, own)| market[field] = own.0.into());
        // What is held against a smile stays anyway where there is none.
        let held = if self.lacks_options && fit == Fit::Exact { &[] } else { held };
        case.fit(&market, fit, held, monitor).map_err(|error| vec![self.located(error, source)])
    }

    /// Puts a complaint about a quote on that quote's line, under its heading.
    fn located(&self, error: Error, case: &str) -> Refusal {
        let Error::Input(input) = &error else { return Refusal::new(&self.source, error) };
        let (list, rest) = input.field().split_once('[').unwrap_or((input.field(), ""));
        if let Some((_, source)) = self.points.common.get(list) {
            return Refusal::new(source, error);
        }
        let points = match list {
            "quotes" => &self.points.quotes,
            "curve" => self.curve(),
            "options" => &self.points.options,
            "hold" | "fit" => {
                let error = Error::input("", input.found(), input.expected());
                return Refusal::new(format_args!("--{list}"), error);
            }
            _ => return Refusal::new(case, error),
        };
        match rest
            .split_once("].")
            .and_then(|(index, key)| Some((points.get(index.parse::<usize>().ok()?)?, key)))
        {
            Some((point, key)) => {
                let field = match key {
                    "maturity" => &point.headings[0],
                    "coupon" | "strike" | "moneyness" | "kind" => key,
                    _ => &point.headings[1],
                };
                Refusal::new(&point.source, Error::input(field, input.found(), input.expected()))
            }
            None => Refusal::new(&self.source, error),
        }
    }
}
