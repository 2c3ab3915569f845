//! An item's numbers as CSV, with all their digits.

use anyhow::Result;

use super::data::{Figure, Item, Table};
use super::row::COLUMNS;
use crate::plot::Content;

pub(super) fn render(item: &Item) -> Result<String> {
    let records = match item {
        Item::Table(table) => table_records(table),
        Item::Figure(figure) => figure_records(figure),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.iter().try_for_each(|record| writer.write_record(record))?;
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn table_records(table: &Table) -> Vec<Vec<String>> {
    let further = table.further_columns();
    let header = [&["row"], &COLUMNS[..], &further, &["verdict", "reason"]].concat();
    let mut records = vec![header.into_iter().map(String::from).collect()];
    for row in &table.rows {
        let cells = row.cells(&further);
        let cells = cells
            .iter()
            .map(|cell| cell.number().map_or_else(|| cell.to_string(), |x| format!("{x:?}")));
        let verdict = [row.verdict(), row.reason()].map(String::from);
        records.push([row.label.clone()].into_iter().chain(cells).chain(verdict).collect());
    }
    records
}

fn figure_records(figure: &Figure) -> Vec<Vec<String>> {
    let mut records = vec![["panel", "series", "x", "y", "z"].map(String::from).to_vec()];
    for panel in &figure.panels {
        let mut add = |series: &str, point: [Option<f64>; 3]| {
            let point = point
                .map(|x| x.filter(|x| x.is_finite()).map(|x| format!("{x:?}")).unwrap_or_default());
            records.push([panel.title.clone(), series.into()].into_iter().chain(point).collect());
        };
        match &panel.content {
            Content::Lines { lines, .. } => {
                for line in lines {
                    line.points
                        .iter()
                        .for_each(|&(x, y)| add(&line.name, [Some(x), Some(y), None]));
                }
            }
            Content::Surface { z_label, xs, ys, heights } => {
                for (&x, row) in xs.iter().zip(heights) {
                    ys.iter().zip(row).for_each(|(&y, &z)| add(z_label, [x, y, z].map(Some)));
                }
            }
        }
    }
    records
}
