//! A book's totals, by issuer and in all.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use obligor::{Error, Estimate, Report};
use obligor_cli::files::write_whole;
use obligor_files::Remark;
use serde_json::{Map, Value};

use crate::fault::{Fault, warn};
use crate::output::{self, Format, Outcome};

/// Risks to one firm's share, which do not add up across firms.
const OF_ONE_SHARE: [&str; 3] = ["risks.delta", "risks.gamma", "risks.delta_with_spreads_held"];

/// The sums of some rows.
#[derive(Default)]
struct Sums {
    rows: usize,
    failed: usize,
    not_converged: usize,
    /// By path: the sum, and how many rows are in it.
    numbers: Vec<(String, Estimate, usize)>,
}

pub(crate) struct Totals {
    /// In the order in which they first came.
    issuers: Vec<(String, Sums)>,
    /// The place of each, by its name in lower case.
    places: BTreeMap<String, usize>,
    all: Sums,
}

impl Totals {
    pub(crate) fn new(model: &str) -> Result<Self, Fault> {
        if ["contagion-hjb", "indifference"].contains(&model) {
            let error =
                Error::input("", format_args!("the model {model}"), "one whose values add up");
            return Err(Fault::new("--totals", error));
        }
        Ok(Self { issuers: Vec::new(), places: BTreeMap::new(), all: Sums::default() })
    }

    pub(crate) fn add(&mut self, outcome: &Outcome) {
        let (issuer, report) = match outcome {
            Outcome::Solved(solved) => (solved.report.issuer(), Some(&solved.report)),
            Outcome::Failed(failed) => {
                (failed.label.as_ref().and_then(|own| own.issuer.as_deref()), None)
            }
        };
        let issuer = issuer.unwrap_or_default().trim();
        let place = *self.places.entry(issuer.to_lowercase()).or_insert(self.issuers.len());
        if place == self.issuers.len() {
            self.issuers.push((issuer.into(), Sums::default()));
        }
        self.issuers[place].1.add(report);
        self.all.add(report);
    }

    /// One for each issuer, if the book has any, and then the whole book's.
    fn rows(&self) -> Vec<Value> {
        let has_issuers = self.issuers.iter().any(|own| !own.0.is_empty());
        let of_issuers = self.issuers.iter().filter(|_| has_issuers);
        let of_issuers = of_issuers.map(|(name, sums)| sums.row("issuer", name, &[]));
        let left_out: &[&str] = if self.issuers.len() > 1 { &OF_ONE_SHARE } else { &[] };
        of_issuers.chain([self.all.row("all", "", left_out)]).collect()
    }

    /// To standard output in the `format` if the `path` is `-`; else as JSON lines or CSV, by its ending.
    pub(crate) fn write(&self, path: &Path, format: Format) -> Result<(), Fault> {
        if self.all.failed > 0 {
            let Sums { failed, rows, .. } = self.all;
            let text = format!("they leave out the rows that failed, {failed} of {rows}");
            warn(Remark::new("--totals", text));
        }
        if path == "-" {
            return Ok(print(self.rows(), format, &mut io::stdout().lock())?);
        }
        let is_json = path.extension().is_some_and(|own| {
            own.eq_ignore_ascii_case("json") || own.eq_ignore_ascii_case("jsonl")
        });
        let mut text = Vec::new();
        print(self.rows(), if is_json { Format::Json } else { Format::Csv }, &mut text)?;
        write_whole(path, &String::from_utf8_lossy(&text))
            .map_err(|error| Fault::unwritable(path, &error))
    }
}

fn print(rows: Vec<Value>, format: Format, out: &mut impl Write) -> io::Result<()> {
    match format {
        Format::Csv => output::write_rows(rows.into_iter(), out),
        Format::Json => rows.iter().try_for_each(|row| writeln!(out, "{row}")),
        Format::Table => writeln!(out, "{}", obligor_files::text::as_table(&rows).join("\n")),
    }
}

impl Sums {
    fn add(&mut self, report: Option<&Report>) {
        self.rows += 1;
        self.failed += usize::from(report.is_none());
        self.not_converged += usize::from(report.is_some_and(|own| !own.converged()));
        for (path, estimate) in report.map(amounts).unwrap_or_default() {
            match self.numbers.iter_mut().find(|own| own.0 == path) {
                Some((_, sum, count)) => (*sum, *count) = (*sum + estimate, *count + 1),
                None => self.numbers.push((path, estimate, 1)),
            }
        }
    }

    /// A sum that some row has no part in would mislead, so it is left out too.
    fn row(&self, level: &str, issuer: &str, left_out: &[&str]) -> Value {
        let mut row = Map::new();
        row.extend([("total".into(), level.into()), ("issuer".into(), issuer.into())]);
        let counts =
            [("rows", self.rows), ("failed", self.failed), ("not_converged", self.not_converged)];
        row.extend(counts.map(|(name, count)| (name.into(), count.into())));
        for (path, sum, count) in &self.numbers {
            if *count == self.rows - self.failed && !left_out.contains(&&**path) {
                row.insert(path.clone(), sum.value().into());
                row.insert(format!("{path}_error"), sum.error().into());
            }
        }
        row.into()
    }
}

/// A report's numbers that are money, by their paths. A swap's value is a spread, and its upfront is not.
fn amounts(report: &Report) -> Vec<(String, Estimate)> {
    let estimate = |table: &Map<String, Value>, name: &str| {
        Some(Estimate::new(
            table.get(name)?.as_f64()?,
            table.get(&format!("{name}_error"))?.as_f64()?,
        ))
    };
    let fields = report.fields();
    let mut amounts: Vec<(String, Estimate)> = match fields.contains_key("protection_leg") {
        true => {
            estimate(fields, "upfront").map(|own| ("upfront".into(), own)).into_iter().collect()
        }
        false => vec![("value".into(), Estimate::new(report.value(), report.error_estimate()))],
    };
    for name in ["risks", "adjustments"] {
        let Some(table) = fields.get(name).and_then(Value::as_object) else { continue };
        amounts.extend(
            table.keys().filter_map(|key| Some((format!("{name}.{key}"), estimate(table, key)?))),
        );
        for (key, list) in table {
            amounts.extend(buckets(&format!("{name}.{key}"), list).unwrap_or_default());
        }
    }
    amounts
}

/// The entries of a table of buckets, each named by its maturity, so that only like ones are added.
fn buckets(path: &str, table: &Value) -> Option<Vec<(String, Estimate)>> {
    let bucket = |(index, maturity): (usize, &Value)| {
        let [value, error] = ["values", "values_error"].map(|key| table[key][index].as_f64());
        let years = (1e6 * maturity.as_f64()?).round() / 1e6;
        Some((format!("{path}.{years}y"), Estimate::new(value?, error?)))
    };
    table["maturities"].as_array()?.iter().enumerate().map(bucket).collect()
}
