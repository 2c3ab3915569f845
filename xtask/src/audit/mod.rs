//! `cargo xtask audit`: whether the error estimates can be trusted.

mod cases;
mod dice;
mod finding;

use std::ops::Range;
use std::time::Instant;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use self::cases::{FAMILIES, Family};
use self::dice::Dice;
pub use self::finding::Finding;
use crate::files;

/// The shares of cases, in per cent, that must be within their estimates and must converge.
const COVERED: f64 = 99.0;
const CONVERGED: f64 = 98.0;
/// No true error may pass this multiple of its estimate.
const WORST_RATIO: f64 = 3.0;

/// The first fiftieth of every method's cases, each with its method's name.
pub fn first_findings() -> Vec<(&'static str, Finding)> {
    let named = |family: &'static Family| {
        let first = findings(family, 0..family.count.div_ceil(50));
        first.into_iter().map(|finding| (family.name, finding))
    };
    FAMILIES.par_iter().flat_map_iter(named).collect()
}

/// One case of the method with this name.
pub fn finding(method: &str, seed: usize) -> Option<Finding> {
    findings(FAMILIES.iter().find(|family| family.name == method)?, seed..seed + 1).pop()
}

fn findings(family: &Family, seeds: Range<usize>) -> Vec<Finding> {
    let examine = |seed: usize| {
        let (case, judge) = (family.draw)(&mut Dice::new(seed as u64));
        Finding::new(case, &judge)
    };
    seeds.into_par_iter().with_max_len(1).map(examine).collect()
}

/// Audits the methods whose name contains `filter`, on the seeds from `first_seed`. It prints a
/// Markdown table, and logs every case in `target/audit`.
pub fn run(filter: &str, count: Option<usize>, first_seed: usize) -> Result<()> {
    let chosen: Vec<_> = FAMILIES.iter().filter(|family| family.name.contains(filter)).collect();
    ensure!(!chosen.is_empty(), "no method's name contains {filter}");
    ensure!(count != Some(0), "--cases must be at least 1");
    println!(
        "| method | cases | sharp judge | within the estimate | worst error over estimate | converged | time |"
    );
    println!("|---|---|---|---|---|---|---|");
    let mut failed = Vec::new();
    for family in chosen {
        let (start, count) = (Instant::now(), count.unwrap_or(family.count));
        let findings = findings(family, first_seed..first_seed.saturating_add(count));
        let share = |holds: fn(&Finding) -> bool| {
            100.0 * findings.iter().filter(|own| holds(own)).count() as f64 / count as f64
        };
        let [sharp, covered, converged] =
            [Finding::is_sharp, |own: &Finding| own.ratio() <= 1.0, Finding::converged].map(share);
        let worst = findings.iter().map(Finding::ratio).fold(0.0, f64::max);
        println!(
            "| {} | {count} | {sharp:.1}% | {covered:.1}% | {worst:.2} | {converged:.1}% | {:.0} s |",
            family.name,
            start.elapsed().as_secs_f64()
        );
        let log: String = findings.iter().map(|own| format!("{}\n", own.record())).collect();
        let name = family.name.replace(", ", "-").replace(' ', "-");
        files::write(&files::target_folder("audit").join(name + ".jsonl"), &log)?;
        if covered < COVERED || worst > WORST_RATIO || converged < CONVERGED {
            failed.push(family.name);
        }
    }
    ensure!(
        failed.is_empty(),
        "below {COVERED}% within the estimate, above {WORST_RATIO} times it, or below {CONVERGED}% \
         converged: {}",
        failed.join("; ")
    );
    Ok(())
}
