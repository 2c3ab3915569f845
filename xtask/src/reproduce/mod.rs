//! `cargo xtask reproduce`. A module of `papers` computes a [`Paper`]; the rest only renders it.

mod data;
mod html;
mod papers;
mod progress;
mod row;
mod spreadsheet;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use self::data::Item;
pub use self::data::{Paper, Table};
use self::papers::PAPERS;
use self::progress::Progress;
pub use self::row::{Cell, Row};
use crate::{files, plot};

/// The names by which papers are asked for.
pub fn paper_ids() -> Vec<&'static str> {
    PAPERS.iter().map(|(id, _)| *id).collect()
}

/// Computes one paper's items.
pub fn compute(id: &str) -> Result<Paper> {
    let (_, compute) = PAPERS.iter().find(|(own, _)| *own == id).context("no such paper")?;
    compute(&Progress::new(id))
}

/// Writes each item's files and the report in `folder`, and returns the report's path.
pub fn write(folder: &Path, papers: &[(&str, Paper)]) -> Result<PathBuf> {
    for (id, paper) in papers {
        for item in &paper.items {
            let path = folder.join(id).join(item.file_stem());
            files::write(&path.with_added_extension("csv"), &spreadsheet::render(item)?)?;
            if let Item::Figure(figure) = item {
                files::write(&path.with_added_extension("svg"), &plot::svg(&figure.panels))?;
            }
        }
    }
    let index = folder.join("index.html");
    files::write(&index, &html::render(papers)).map(|()| index)
}

/// Computes the paper `only`, or all, and writes the report. With `check`, a verdict that is not
/// the recorded one is an error.
pub fn run(only: Option<&str>, check: bool) -> Result<()> {
    let mut papers = Vec::new();
    for id in paper_ids().into_iter().filter(|&id| only.is_none_or(|only| only == id)) {
        let start = Instant::now();
        let paper = compute(id)?;
        println!("{id}: {} ({:.1} s)", paper.tally(), start.elapsed().as_secs_f64());
        papers.push((id, paper));
    }
    println!("wrote {}", write(&files::target_folder("reproduce"), &papers)?.display());

    let changes: Vec<String> =
        papers.iter().flat_map(|(_, paper)| paper.changed_verdicts()).collect();
    changes.iter().for_each(|change| eprintln!("verdict changed: {change}"));
    ensure!(!check || changes.is_empty(), "{} verdicts are not the recorded ones", changes.len());
    Ok(())
}
