//! The tables of a run, and the page of the manual that holds them.

use anyhow::{Context, Result};

use crate::files;

const PAGE: &str = "docs/performance.md";

pub(super) struct Table {
    header: String,
    rows: Vec<String>,
}

impl Table {
    /// One with no rows yet.
    pub(super) fn new(columns: &[&str]) -> Self {
        let header = format!("| {} |\n{}|\n", columns.join(" | "), "|---".repeat(columns.len()));
        Self { header, rows: Vec::new() }
    }

    pub(super) fn of<const N: usize>(columns: [&str; N], rows: &[[String; N]]) -> Self {
        let mut table = Self::new(&columns);
        rows.iter().for_each(|row| table.push(&format!("| {} |", row.join(" | "))));
        table
    }

    /// Adds a row, and prints it. What only selects it, such as `threads: `, is left out.
    pub(super) fn push(&mut self, row: &str) {
        if self.is_empty() {
            print!("\n{}", self.header);
        }
        let shown =
            ["| peer: ", "| threads: ", "| size: "].iter().find_map(|own| row.strip_prefix(own));
        let row = shown.map_or_else(|| row.to_owned(), |rest| format!("| {rest}"));
        println!("{row}");
        self.rows.push(row + "\n");
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The `page` with these rows in place of those under the same header.
    fn written_into(&self, page: &str) -> Result<String> {
        let (before, rest) = page
            .split_once(&self.header)
            .with_context(|| format!("{PAGE} lacks {}", self.header))?;
        let after: String =
            rest.split_inclusive('\n').skip_while(|line| line.starts_with('|')).collect();
        Ok([before, &self.header, &self.rows.concat(), &after].concat())
    }
}

/// Puts the `tables` of one whole run in the page, and its plot beside it.
pub(super) fn write(tables: &[Table]) -> Result<()> {
    let page =
        tables.iter().try_fold(files::read(PAGE)?, |page, table| table.written_into(&page))?;
    let plot = std::fs::read_to_string(files::target_folder("bench").join(PLOT))?;
    files::write(&files::root().join("docs").join(PLOT), &plot)?;
    files::write(&files::root().join(PAGE), &page)?;
    println!("\nWrote {PAGE}. Check that its words still fit its tables.");
    Ok(())
}

pub(super) const PLOT: &str = "error-against-time.svg";

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_rows_under_the_same_header_are_replaced() {
        let table = Table::of(["job", "time"], &[["peer: new".into(), "1 s".into()]]);
        let page = |row: &str| {
            format!("| a |\n|---|\n| b |\n\n| job | time |\n|---|---|\n{row}\nText.\n\n| c |\n")
        };
        assert_eq!(
            table.written_into(&page("| old | 2 s |\n| older | 3 s |\n")).unwrap(),
            page("| new | 1 s |\n")
        );
        assert!(table.written_into("No table.").is_err());
    }
}
