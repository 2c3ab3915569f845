//! The papers' numbers beside ours.

use std::fmt::Write;

use xtask::reproduce::{Cell, Paper, Row, compute, write};

/// Computes a paper, checks every verdict, snapshots the rows, and writes the report.
fn checked(id: &str) -> Paper {
    let paper = compute(id).unwrap();
    assert_eq!(paper.changed_verdicts(), [""; 0]);
    let mut text = String::new();
    for table in paper.tables() {
        writeln!(text, "# {}", table.name()).unwrap();
        for row in table.rows() {
            writeln!(
                text,
                "{} | {} | {} | {}",
                row.label,
                row.printed,
                rounded(row),
                row.verdict()
            )
            .unwrap();
        }
    }
    insta::assert_snapshot!(id, text);

    let (folder, papers) = (tempfile::tempdir().unwrap(), [(id, paper)]);
    let report = std::fs::read_to_string(write(folder.path(), &papers).unwrap()).unwrap();
    let [(_, paper)] = papers;
    assert!(paper.tables().all(|table| report.contains(table.name())) && !report.contains(">NaN<"));
    paper
}

/// Our value to one digit past the tolerance, far above the rounding that differs between machines.
fn rounded(row: &Row) -> Cell {
    match (&row.ours, row.tolerance) {
        (&Cell::Fixed(value, _), Some(tolerance)) if tolerance > 0.0 => {
            Cell::Fixed(value, (1.0 - tolerance.log10().floor()) as usize)
        }
        (other, _) => other.clone(),
    }
}

fn ours(paper: &Paper, table: &str, label: &str) -> f64 {
    let table = paper.tables().find(|own| own.name() == table).unwrap();
    table.rows().iter().find(|row| row.label == label).unwrap().ours.number().unwrap()
}

#[test]
fn jdcev_bond() {
    let paper = checked("jdcev-bond");
    let finest = |table| ours(&paper, table, "Mesh4, 360 steps a year");
    assert!((finest("Table 4") - 102.620069).abs() < 3e-3);
    assert!((finest("Table 6") - 103.574147).abs() < 3e-3);
    assert!((ours(&paper, "Table 3", "Year 5") - 0.994902).abs() < 5e-5);
    // Vasicek's closed form, where the paper prints 0.930463.
    assert!((ours(&paper, "Table 3", "Year 10") - 0.929730).abs() < 2e-4);
}

#[test]
fn indifference() {
    let paper = checked("indifference");
    assert!((ours(&paper, "Correlations", "σ₁ = 0.25, σ₂ = 0.3: ρ₁P") - 0.6).abs() < 0.05);
}

#[test]
fn contagion_hjb() {
    checked("contagion-hjb");
}

#[test]
fn delayed_bsde() {
    checked("delayed-bsde");
}

#[test]
fn lrm_hedge() {
    checked("lrm-hedge");
}
