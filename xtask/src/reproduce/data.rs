//! What a paper's module returns.

use super::Row;
use crate::plot::Panel;

/// A paper's tables, figures and claims, rebuilt.
pub struct Paper {
    pub(super) title: &'static str,
    pub(super) citation: &'static str,
    /// What a reader needs before the items: the choices that the paper leaves open.
    pub(super) preface: &'static str,
    pub(super) items: Vec<Item>,
}

pub(super) enum Item {
    Table(Table),
    Figure(Figure),
}

/// Rows that set our results against the paper's.
pub struct Table {
    pub(super) name: String,
    pub(super) caption: String,
    pub(super) rows: Vec<Row>,
}

pub(super) struct Figure {
    pub(super) name: String,
    pub(super) caption: String,
    pub(super) panels: Vec<Panel>,
}

impl Item {
    pub(super) fn table(name: &str, caption: &str, rows: impl IntoIterator<Item = Row>) -> Self {
        Self::Table(Table {
            name: name.into(),
            caption: caption.into(),
            rows: rows.into_iter().collect(),
        })
    }

    pub(super) fn figure(name: &str, caption: &str, panels: Vec<Panel>) -> Self {
        Self::Figure(Figure { name: name.into(), caption: caption.into(), panels })
    }

    pub(super) fn file_stem(&self) -> String {
        let (Self::Table(Table { name, .. }) | Self::Figure(Figure { name, .. })) = self;
        name.to_lowercase().replace(' ', "-")
    }
}

impl Paper {
    /// The tables, in order.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.items.iter().filter_map(|item| match item {
            Item::Table(table) => Some(table),
            Item::Figure(_) => None,
        })
    }

    /// The rows whose verdict is not the recorded one, described.
    pub fn changed_verdicts(&self) -> Vec<String> {
        let rows = self.tables().flat_map(|table| table.rows.iter().map(move |row| (table, row)));
        let describe = |(table, row): (&Table, &Row)| {
            format!(
                "{}, {}, {}: now {} ({})",
                self.title,
                table.name,
                row.label,
                row.verdict(),
                row.ours
            )
        };
        rows.filter(|(_, row)| row.has_changed()).map(describe).collect()
    }

    pub(super) fn tally(&self) -> String {
        let rows = || self.tables().flat_map(|table| &table.rows);
        let reproduced = rows().filter(|row| row.holds).count();
        format!("{reproduced} rows reproduced, {} differ", rows().count() - reproduced)
    }
}

impl Table {
    /// Its name in the paper, such as "Table 4".
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its rows.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The names of the further columns that any row has, in order.
    pub(super) fn further_columns(&self) -> Vec<&'static str> {
        let mut names = Vec::new();
        for (name, _) in self.rows.iter().flat_map(|row| &row.further) {
            if !names.contains(name) {
                names.push(name);
            }
        }
        names
    }
}
