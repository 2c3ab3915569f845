//! `obligor calibrate`.

use std::io;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use obligor::jdcev_bond::Fit;
use obligor::{Error, Fitted, Template};
use obligor_cli::files::write_whole;
use obligor_files::{CurveKind, Market, Markets, Options, Refusal, Remark, Source, Sources, cases};
use rayon::prelude::*;

use crate::arguments::TableArguments;
use crate::fault::{Fault, Status, check_output, warn};
use crate::output::{self, Format};
use crate::progress::Progress;

type Outcome = Result<Fitted, Vec<Refusal>>;

#[derive(Args)]
pub(crate) struct Calibrate {
    /// A file with one case, which gives the starting values and the swaps' conventions.
    case: PathBuf,
    /// A table of CDS quotes: a row for each maturity, or a row for each name.
    #[arg(long, value_name = "FILE.csv", required_unless_present_any = ["curve", "options"])]
    quotes: Option<PathBuf>,
    /// A table of European options on the share: a row for each, or strikes by maturities.
    #[arg(long, value_name = "FILE.csv")]
    options: Option<PathBuf>,
    /// A table of zero rates, discount factors or par yields, on tenors of its own.
    #[arg(long, value_name = "FILE.csv")]
    curve: Option<PathBuf>,
    /// What the curve holds, if its headings do not say: zero-rates, discount-factors or par-yields.
    #[arg(long, value_name = "KIND", requires = "curve")]
    curve_kind: Option<CurveKind>,
    /// What to fit.
    #[arg(long, value_enum, default_value_t)]
    fit: FitChoice,
    /// A field that least squares keeps as it is, such as equity.elasticity. As often as needed.
    #[arg(long, value_name = "FIELD", value_delimiter = ',')]
    hold: Vec<String>,
    /// Writes the fitted case, as JSON if the name ends in .json. Several names need .jsonl.
    #[arg(long, value_name = "FITTED.toml")]
    out: Option<PathBuf>,
    #[command(flatten)]
    table: TableArguments,
    /// How to print the results.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(Debug, Clone, Copy, Default, ValueEnum)]
enum FitChoice {
    /// Steps in the rate's mean level and in the intensity, which match every quote. With options,
    /// steps in the volatility too, and the elasticity and the variance loading that best fit a smile.
    #[default]
    Exact,
    /// The same, after lowering the share's own risk if the spreads leave no room for it.
    Lowered,
    /// The paper's parameters, by bounded least squares.
    Parameters,
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

impl Calibrate {
    pub(crate) fn run(self) -> Result<Status, Fault> {
        let tables = [&self.quotes, &self.curve, &self.options];
        let inputs: Vec<&Path> = tables.into_iter().filter_map(Option::as_deref).collect();
        self.out.iter().try_for_each(|path| check_output(path, &inputs))?;
        let (name, case) = cases::only(&self.case)?;
        let reading = Options { curve_kind: self.curve_kind, ..self.table.options() };
        let [quotes, curve, options] = tables.map(|path| path.clone().map(Source::File));
        let Markets { markets, remarks } =
            Markets::read(Sources { quotes, curve, options }, &case, &reading)?;
        remarks.into_iter().for_each(warn);
        self.check_room_for(markets.len())?;

        let outcomes = self.fit_all(&markets, (&name, &case));
        let (fits, status) = report_all(&markets, outcomes, &name);
        if let Some(path) = self.out.as_ref().filter(|_| !fits.is_empty()) {
            write(path, &fits, markets.len())?;
        }
        match output::print_fits(&fits, self.out.is_none(), self.format, &mut io::stdout().lock()) {
            Ok(()) => Ok(status),
            Err(error) => Ok(Fault::from(error).report().max(status)),
        }
    }

    /// Refuses an output that cannot hold so many `curves`.
    fn check_room_for(&self, curves: usize) -> Result<(), Fault> {
        match &self.out {
            Some(path) if curves > 1 && !has_ending(path, "jsonl") => {
                let expected =
                    format!("a name that ends in .jsonl, since there are {curves} curves");
                Err(Fault::new("--out", Error::input("", path.display(), expected)))
            }
            _ => Ok(()),
        }
    }

    /// Fits the `case` to each of the `markets`, in parallel.
    fn fit_all(&self, markets: &[Market], case: (&str, &Template)) -> Vec<Outcome> {
        let fit = match self.fit {
            FitChoice::Exact => Fit::Exact,
            FitChoice::Lowered => Fit::Lowered,
            FitChoice::Parameters => Fit::Parameters,
        };
        let held: Vec<&str> = self.hold.iter().map(|own| own.trim()).collect();
        let progress = Progress::new(|| Some(markets.len()));
        let monitor = progress.monitor();
        let fit_one = |market: &Market| {
            let outcome = market.fit(case, fit, &held, &monitor);
            progress.after_one(|| outcome)
        };
        markets.par_iter().with_max_len(1).map(fit_one).collect()
    }
}

/// Writes the messages of each market's fit to a `case`. Gives the fits that were made, and the status.
fn report_all(markets: &[Market], outcomes: Vec<Outcome>, case: &str) -> (Vec<Fitted>, Status) {
    let (mut fits, mut status, mut last_message) = (Vec::new(), Status::Success, None);
    for (market, outcome) in markets.iter().zip(outcomes) {
        match outcome {
            Ok(fitted) => {
                let source = if markets.len() > 1 { market.source() } else { case };
                status = status.max(report(source, &fitted));
                fits.push(fitted);
            }
            Err(refusals) => {
                for fault in refusals.into_iter().map(Fault::from) {
                    // A fault of the case itself is the same for every name.
                    if fault.message != last_message {
                        status = status.max(fault.report());
                        last_message = fault.message;
                    }
                }
            }
        }
    }
    (fits, status)
}

/// Writes a fit's warnings, and gives its status.
fn report(source: &str, fitted: &Fitted) -> Status {
    fitted.warnings().iter().for_each(|text| warn(Remark::new(source, text)));
    if fitted.calibration().converged() {
        return Status::Success;
    }
    warn(Remark::new(source, "the fit did not converge; the results show how near it came"));
    Status::NotConverged
}

/// Writes the `fits` that were made, of so many that were `tried`.
fn write(path: &Path, fits: &[Fitted], tried: usize) -> Result<(), Fault> {
    let text = if has_ending(path, "jsonl") {
        fits.iter().map(|fitted| format!("{}\n", fitted.case().as_json())).collect()
    } else if has_ending(path, "json") {
        format!("{:#}\n", fits[0].case().as_json())
    } else {
        fits[0].case().to_toml().map_err(|error| Fault::unwritable(path, &error))?
    };
    write_whole(path, &text).map_err(|error| Fault::unwritable(path, &error))?;
    if fits.len() < tried {
        warn(Remark::new(
            path.display(),
            format_args!("it has {} of the {tried} curves", fits.len()),
        ));
    }
    Ok(())
}
