//! The jobs that QuantLib can do too.

use std::time::Duration;

use anyhow::Result;
use obligor::Case;
use obligor_core::special::normal_cdf;
use obligor_grid::quadrature::adaptive;
use serde_json::{Value, json};

use super::clock::median;
use super::kernels::{self, Kernel};
use super::page::{PLOT, Table};
use super::peer::Peer;
use super::{PATIENCE, everyday};
use crate::files;
use crate::plot::{self, Line, Panel};

struct Race {
    name: &'static str,
    /// Its name in the peer's script.
    job: &'static str,
    /// How many times faster than the peer we mean to be.
    target: f64,
    work: Work,
}

enum Work {
    /// To reach the last of these tolerances.
    Price {
        case: Value,
        truth: f64,
        tolerances: &'static [f64],
    },
    Loop(fn() -> obligor::Result<Kernel>),
}

/// The mean of (X − strike)⁺ for a lognormal X.
fn black(mean: f64, strike: f64, deviation: f64) -> f64 {
    let upper = (mean / strike).ln() / deviation + 0.5 * deviation;
    mean * normal_cdf(upper) - strike * normal_cdf(upper - deviation)
}

fn barrier_call() -> Work {
    let call = |spot: f64| (-0.03_f64).exp() * black(spot * 0.03_f64.exp(), 100.0, 0.25);
    Work::Price {
        case: json!({
            "model": "lrm-hedge", "method": "one-axis", "maturity": 1, "rate": 0.03, "barrier": 85,
            "asset": {"spot": 100, "volatility": 0.25}, "payoff": {"kind": "call", "strike": 100},
        }),
        truth: call(100.0) - 0.85_f64.powf(2.0 * 0.03 / 0.0625 - 1.0) * call(72.25),
        tolerances: &[1e-2, 1e-3, 1e-4, 1e-5, 1e-6],
    }
}

/// On two shares at 50 with volatilities of 25% and 30%, a correlation of 0.48 and no interest.
fn basket_put() -> Work {
    // Given the second share, it is a put on the first.
    let given = |z: f64| {
        let (strike, mean) =
            (100.0 - 50.0 * (0.3 * z - 0.045).exp(), 50.0 * (0.12 * z - 0.0072).exp());
        let put = if strike > 0.0 {
            black(mean, strike, (0.0625_f64 - 0.0144).sqrt()) - mean + strike
        } else {
            0.0
        };
        put * (-0.5 * z * z).exp() / std::f64::consts::TAU.sqrt()
    };
    let asset = |market: f64, own: f64| json!({"spot": 50, "drift": 0, "market_volatility": market, "own_volatility": own});
    Work::Price {
        case: json!({
            "model": "indifference", "risk_aversion": 1e-9, "maturity": 1,
            "index": {"drift": 0, "market_volatility": 0.2, "own_volatility": 0.1},
            "assets": [asset(0.2, 0.15), asset(0.18, 0.24)],
            "payoff": {"kind": "basket-put", "strike": 100, "weights": [1, 1]},
        }),
        truth: adaptive(&[-9.0, 0.0, 3.0], 1e-11, given).value(),
        tolerances: &[1e-1, 1e-2, 1e-3, 1e-4],
    }
}

/// A case with no formula. Its truth is a far finer solve of ours, which the peer must also reach.
fn against_finer(case: Value, tolerances: &'static [f64]) -> Result<Work> {
    let mut finer = case.clone();
    finer["tolerance"] = (0.02 * tolerances[tolerances.len() - 1]).into();
    Ok(Work::Price { truth: Case::from_value(&finer)?.run()?.value(), case, tolerances })
}

/// Prints the races whose name contains `filter`, and plots error against time.
pub(super) fn run(filter: &str, peer: Option<&Peer>) -> Result<Table> {
    let races = [
        Race {
            name: "peer: a dated bond, flat hazard, certain rate",
            job: "bond",
            target: 3.0,
            work: Work::Loop(everyday::dated_bonds),
        },
        Race {
            name: "peer: a curve from ten CDS quotes",
            job: "curve",
            target: 5.0,
            work: Work::Loop(everyday::hazard_curve),
        },
        Race {
            name: "peer: a ten-year Bermudan callable to 2e-3",
            job: "bermudan",
            target: 50.0,
            work: against_finer(everyday::bermudan(), &[2e-1, 2e-2, 2e-3])?,
        },
        Race {
            name: "peer: a convertible with no default to 1e-3",
            job: "convertible",
            target: 50.0,
            work: against_finer(everyday::convertible(), &[1e-1, 1e-2, 1e-3])?,
        },
        Race {
            name: "peer: down-and-out call to 1e-6",
            job: "barrier",
            target: 100.0,
            work: barrier_call(),
        },
        Race {
            name: "peer: two-asset basket put to 1e-4",
            job: "basket",
            target: 500.0,
            work: basket_put(),
        },
        Race {
            name: "peer: one node and step on two axes",
            job: "node",
            target: 30.0,
            work: Work::Loop(kernels::two_axis_step),
        },
        Race {
            name: "peer: one lognormal path step",
            job: "path",
            target: 100.0,
            work: Work::Loop(kernels::lognormal_step),
        },
    ];
    let (mut rows, mut panels) = (Vec::new(), Vec::new());
    for Race { name, job, target, work } in races.iter().filter(|race| race.name.contains(filter)) {
        let (ours, goal) = match work {
            Work::Price { case, truth, tolerances } => {
                let point = |&tolerance: &f64| {
                    let mut case = case.clone();
                    case["tolerance"] = tolerance.into();
                    let case = Case::from_json(&case.to_string())?;
                    let (time, report) = median(PATIENCE / 2, || Ok(case.run()?))?;
                    anyhow::ensure!(report.converged(), "{name} missed {tolerance:e}");
                    Ok((time.as_secs_f64(), (report.value() - truth).abs()))
                };
                (
                    tolerances.iter().map(point).collect::<Result<Vec<_>>>()?,
                    Some([*truth, tolerances[tolerances.len() - 1]]),
                )
            }
            Work::Loop(kernel) => {
                let (mut step, count) = kernel()?;
                let (time, ()) = median(PATIENCE, || {
                    (0..20).for_each(|_| step());
                    Ok(())
                })?;
                (vec![(time.as_secs_f64() / (20 * count) as f64, 0.0)], None)
            }
        };
        let theirs = peer.map(|peer| peer.measure(job, goal)).transpose()?.unwrap_or_default();
        let (time, error) = ours[ours.len() - 1];
        let shown = |seconds: f64, error: f64| match goal {
            Some(_) => format!("{:.2?} for {error:.1e}", Duration::from_secs_f64(seconds)),
            None if seconds < 1e-6 => format!("{:.1} ns", 1e9 * seconds),
            None => format!("{:.1?}", Duration::from_secs_f64(seconds)),
        };
        let [peer_time, ratio] = theirs.last().map_or(["not run".into(), String::new()], |last| {
            let reached = goal.is_none_or(|[_, accuracy]| last.error <= accuracy);
            let ratio = last.seconds / time;
            let digits = usize::from(ratio < 10.0);
            [
                format!("{} ({})", shown(last.seconds, last.error), last.grid),
                format!(
                    "{}{ratio:.digits$}{}",
                    if reached { "" } else { "over " },
                    if ratio < *target { ", missed" } else { "" }
                ),
            ]
        });
        rows.push([name.to_string(), shown(time, error), peer_time, ratio, target.to_string()]);
        if goal.is_some() {
            let lines = [
                Line::new("Obligor", ours),
                Line::new("QuantLib", theirs.iter().map(|point| (point.seconds, point.error))),
            ];
            let drawn = lines.into_iter().filter(|line| !line.points.is_empty()).collect();
            panels.push(Panel::log_lines(
                name.trim_start_matches("peer: "),
                ["seconds on one thread", "true error"],
                drawn,
            ));
        }
    }
    if !panels.is_empty() {
        files::write(&files::target_folder("bench").join(PLOT), &plot::svg(&panels))?;
    }
    Ok(Table::of(["same job", "Obligor", "QuantLib", "times faster", "target"], &rows))
}
