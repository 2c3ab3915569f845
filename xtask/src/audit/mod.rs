//! `cargo xtask audit`: whether the error estimates can be trusted.

mod cases;
mod dice;

use std::time::Instant;

use anyhow::{Result, ensure};
use obligor::{Case, Report};
use rayon::prelude::*;
use serde_json::Value;

use self::cases::{FAMILIES, Family};
use self::dice::Dice;

/// A finer solve is asked for this share of the error estimate that it is to judge.
const FINER: f64 = 0.05;

/// What became of one case.
#[derive(Debug)]
pub struct Finding {
    /// The case, as `obligor run` takes it.
    pub case: Value,
    /// Whether it met the default tolerance.
    pub converged: bool,
    /// The least that the true error can be, given the judge's own estimate, over the estimate.
    pub ratio: f64,
    /// Whether the judge's estimate is under half of that judged, so that a fault could show.
    pub sharp: bool,
    /// Why there is no result.
    pub refusal: Option<String>,
}

/// The names of the methods that are audited.
pub fn names() -> Vec<&'static str> {
    FAMILIES.iter().map(|family| family.name).collect()
}

fn solve(case: &Value) -> obligor::Result<Report> {
    Case::from_json(&case.to_string())?.run()
}

fn examine(family: &Family, seed: u64) -> Finding {
    let (case, second_method) = (family.draw)(&mut Dice::new(seed));
    let judged = || {
        let (report, mut other) = (solve(&case)?, case.clone());
        other["tolerance"] = (FINER * report.error_estimate()).max(1e-14).into();
        other["effort"] = 0.3.into();
        if !second_method.is_null() {
            other["method"] = second_method.clone();
        }
        let judge = solve(&other)?;
        let error = ((report.value() - judge.value()).abs() - judge.error_estimate()).max(0.0);
        let sharp = judge.error_estimate()
            <= (0.5 * report.error_estimate()).max(1e-9 * report.value().abs());
        Ok::<_, obligor::Error>((
            report.converged(),
            if error > 0.0 { error / report.error_estimate() } else { 0.0 },
            sharp,
        ))
    };
    let outcome = judged();
    let (converged, ratio, sharp) = outcome.clone().unwrap_or_default();
    Finding { converged, ratio, sharp, refusal: outcome.err().map(|error| error.to_string()), case }
}

/// The first `count` cases of a method, or as many as the whole audit has.
pub fn findings(name: &str, count: Option<usize>) -> Vec<Finding> {
    let of = |family: &Family| -> Vec<Finding> {
        (0..count.unwrap_or(family.count))
            .into_par_iter()
            .with_max_len(1)
            .map(|seed| examine(family, seed as u64))
            .collect()
    };
    FAMILIES.iter().filter(|family| family.name == name).flat_map(of).collect()
}

/// Audits the methods whose name contains `filter`. It prints a Markdown table, and each doubtful
/// case on standard error.
pub fn run(filter: &str, count: Option<usize>) -> Result<()> {
    let chosen: Vec<&str> = names().into_iter().filter(|name| name.contains(filter)).collect();
    ensure!(
        !chosen.is_empty() && count != Some(0),
        "no method's name contains {filter}, or no cases were asked for"
    );
    println!(
        "| method | cases | judged sharply | within the estimate | worst error over estimate | converged | time |"
    );
    println!("|---|---|---|---|---|---|---|");
    let mut failed = Vec::new();
    for name in chosen {
        let start = Instant::now();
        let findings = findings(name, count);
        let share = |holds: fn(&Finding) -> bool| {
            100.0 * findings.iter().filter(|own| holds(own)).count() as f64 / findings.len() as f64
        };
        let (sharp, covered, converged) = (
            share(|own| own.sharp),
            share(|own| own.ratio <= 1.0 && own.refusal.is_none()),
            share(|own| own.converged),
        );
        let worst = findings.iter().map(|own| own.ratio).fold(0.0, f64::max);
        println!(
            "| {name} | {} | {sharp:.1}% | {covered:.1}% | {worst:.2} | {converged:.1}% | {:.0?} |",
            findings.len(),
            start.elapsed()
        );
        for Finding { case, converged, ratio, refusal, .. } in
            findings.iter().filter(|own| own.ratio > 1.0 || !own.converged)
        {
            eprintln!(
                "{name}: ratio {ratio:.2}, converged {converged}{}: {case}",
                refusal.as_ref().map(|why| format!(", {why}")).unwrap_or_default()
            );
        }
        if covered < 99.0 || worst > 3.0 || converged < 98.0 {
            failed.push(name);
        }
    }
    ensure!(
        failed.is_empty(),
        "below 99% within the estimate, above 3 times it, or below 98% converged: {}",
        failed.join("; ")
    );
    Ok(())
}
