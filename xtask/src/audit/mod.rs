//! `cargo xtask audit`: whether the error estimates can be trusted.

mod draws;
mod families;
mod finding;
mod outputs;
mod summary;
mod trial;

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;

use self::draws::Draws;
use self::families::Family;
pub use self::finding::{Comparison, Finding};
pub use self::outputs::{Outputs, outputs};
use self::summary::{HEADINGS, Summary};
use crate::files;

/// The cases of the seeds from 0, a hundredth of each family's number, each with the family's name.
pub fn first_findings() -> Vec<(&'static str, Finding)> {
    let named = |family: &'static Family| {
        let first = findings(family, 0, family.cases.div_ceil(100));
        first.into_iter().map(|finding| (family.name, finding))
    };
    families::all().into_par_iter().flat_map_iter(named).collect()
}

/// One case of the family with this name.
pub fn finding(family: &str, seed: u64) -> Option<Finding> {
    findings(families::all().into_iter().find(|own| own.name == family)?, seed, 1).pop()
}

fn findings(family: &Family, first_seed: u64, count: usize) -> Vec<Finding> {
    let examine = |index: usize| {
        let seed = first_seed.wrapping_add(index as u64);
        Finding::new(seed, (family.draw)(&mut Draws::new(seed)))
    };
    (0..count).into_par_iter().with_max_len(1).map(examine).collect()
}

/// The first twelve digits of the last commit's hash, which no fix in that commit can have seen.
fn seed_of_commit() -> Result<u64> {
    let hash = files::commit_hash("HEAD").context("without a commit, pass --seed")?;
    Ok(u64::from_str_radix(&hash[..12], 16)?)
}

/// Audits the families whose name contains `filter`, on the seeds from `first_seed`. It prints a
/// Markdown table, and logs every case in `target/audit`.
pub fn run(filter: &str, count: Option<usize>, first_seed: Option<u64>) -> Result<()> {
    let mut chosen = families::all();
    chosen.retain(|family| family.name.contains(filter));
    ensure!(!chosen.is_empty(), "no family's name contains {filter}");
    ensure!(count != Some(0), "--cases must be at least 1");
    let first_seed = first_seed.map_or_else(seed_of_commit, Ok)?;
    println!("Seeds from {first_seed}.\n");
    println!("| family | {} | time |", HEADINGS.join(" | "));
    println!("{}|", "|---".repeat(HEADINGS.len() + 2));
    let mut failed = Vec::new();
    for family in chosen {
        let start = Instant::now();
        let findings = findings(family, first_seed, count.unwrap_or(family.cases));
        let summary = Summary::new(&findings);
        println!("| {} | {summary} | {:.0} s |", family.name, start.elapsed().as_secs_f64());
        let log: String = findings.iter().map(|own| format!("{}\n", own.record())).collect();
        let name = family.name.replace(", ", "-").replace(' ', "-");
        files::write(&files::target_folder("audit").join(name + ".jsonl"), &log)?;
        failed.extend((!summary.meets_standard()).then_some(family.name));
    }
    ensure!(failed.is_empty(), "{}: {}", Summary::shortfall(), failed.join("; "));
    Ok(())
}
