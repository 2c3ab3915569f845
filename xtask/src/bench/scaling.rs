//! How time changes with threads and with size.

use std::time::Duration;

use anyhow::Result;
use serde_json::{Value, json};

use super::books::Desk;
use super::clock::{median, on_threads};
use super::page::Table;
use super::{PATIENCE, targets};
use crate::reference::Reference;

const SPEED_UP: f64 = 1.8;

fn time(name: &str, reference: &str, changes: &Value, threads: usize) -> Result<Duration> {
    let model = name.split([':', ',']).nth(1).unwrap_or_default().trim();
    let case = Reference::named(model, reference)?.case(changes)?;
    on_threads(threads, || Ok(median(2 * PATIENCE, || Ok(case.run()?))?.0))
}

pub(super) fn threads(filter: &str) -> Result<Table> {
    let basket = json!({"kind": "basket-put", "strike": 105, "weights": [0.3, 0.3, 0.4]});
    let jobs = [
        (
            "threads: jdcev-bond, Monte Carlo",
            "jpm",
            json!({"method": "monte-carlo", "tolerance": null}),
            true,
        ),
        ("threads: delayed-bsde, regression", "gap-risk-call", json!({"tolerance": 5e-5}), true),
        (
            "threads: lrm-hedge, simulated costs",
            "kou-barrier",
            json!({"simulation": {"paths": 50_000}}),
            true,
        ),
        (
            "threads: indifference, three assets on the full grid",
            "three-assets",
            json!({"tolerance": 1e-3, "payoff": basket, "method": "grid"}),
            true,
        ),
        ("threads: contagion-hjb, four firms", "three-firms", targets::four_firms(), true),
        ("threads: jdcev-bond, a small solve", "jpm", json!({"tolerance": 1e-5}), false),
        ("threads: indifference, a small solve", "one-asset", json!({}), false),
        ("threads: contagion-hjb, a small solve", "after-a-default", json!({}), false),
    ];
    let row = |name: &str, large: bool, time: &dyn Fn(usize) -> Result<Duration>| {
        let (one, two) = (time(1)?, time(2)?);
        let (ratio, target) = (one.div_duration_f64(two), if large { SPEED_UP } else { 0.95 });
        Ok([
            name.into(),
            format!("{one:.2?}"),
            format!("{two:.2?}"),
            format!("{ratio:.2}{}", if ratio < target { ", missed" } else { "" }),
            target.to_string(),
        ])
    };
    let chosen = jobs.iter().filter(|job| job.0.contains(filter));
    let solves = chosen.map(|(name, reference, changes, large)| {
        row(name, *large, &|threads| time(name, reference, changes, threads))
    });
    let books =
        Some("threads: a book of 3,000 bonds").filter(|name| name.contains(filter)).map(|name| {
            Desk::new()
                .and_then(|desk| row(name, true, &|threads| desk.book("fitted.toml", threads)))
        });
    Ok(Table::of(
        ["job", "one thread", "two threads", "speed-up", "target"],
        &solves.chain(books).collect::<Result<Vec<_>>>()?,
    ))
}

pub(super) fn sizes(filter: &str) -> Result<Table> {
    let method = |method: Value| json!({"method": method, "tolerance": null});
    let bond = |maturity: f64| json!({"bond": {"face": 100, "coupon_rate": 0.05, "coupons_per_year": 1, "maturity": maturity, "recovery": 0.4}, "method": {"kind": "monte-carlo", "paths": 20_000}, "tolerance": null});
    let jobs = [
        (
            "size: jdcev-bond, Monte Carlo paths",
            "jpm",
            [20_000, 200_000].map(|paths| method(json!({"kind": "monte-carlo", "paths": paths}))),
            "10",
        ),
        ("size: jdcev-bond, Monte Carlo maturity", "jpm", [2.0, 20.0].map(bond), "10"),
        (
            "size: jdcev-bond, finite-element nodes",
            "jpm",
            [16, 52].map(|elements| {
                method(
                    json!({"kind": "characteristics", "elements": elements, "steps_per_year": 4}),
                )
            }),
            "10 to 32",
        ),
        (
            "size: delayed-bsde, regression paths",
            "gap-risk-call",
            [16_384, 163_840]
                .map(|paths| method(json!({"kind": "regression", "paths": paths, "steps": 16}))),
            "10",
        ),
        (
            "size: delayed-bsde, regression steps",
            "gap-risk-call",
            [16, 160].map(|steps| {
                method(json!({"kind": "regression", "paths": 16_384, "steps": steps}))
            }),
            "10",
        ),
        (
            "size: contagion-hjb, horizon",
            "cautious-investor",
            [0.3, 3.0].map(|horizon| json!({"horizon": horizon})),
            "at most 10",
        ),
        (
            "size: lrm-hedge, maturity",
            "kou-barrier",
            [1, 10].map(|maturity| json!({"maturity": maturity})),
            "at most 10",
        ),
        (
            "size: indifference, maturity",
            "paper-base",
            [0.3, 3.0].map(|maturity| json!({"maturity": maturity, "tolerance": 1e-3})),
            "at most 10",
        ),
    ];
    let row = |(name, reference, [usual, larger], theory): &(&str, &str, [Value; 2], &str)| {
        let (usual, larger) = (time(name, reference, usual, 1)?, time(name, reference, larger, 1)?);
        Ok([
            name.to_string(),
            format!("{usual:.2?}"),
            format!("{larger:.2?}"),
            format!("{:.1}", larger.div_duration_f64(usual)),
            theory.to_string(),
        ])
    };
    let rows =
        jobs.iter().filter(|job| job.0.contains(filter)).map(row).collect::<Result<Vec<_>>>()?;
    Ok(Table::of(["what grows", "usual", "ten times that", "ratio", "theory"], &rows))
}
