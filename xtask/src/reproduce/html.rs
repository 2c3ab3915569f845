//! The report: one page that needs no other file.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::data::{Figure, Item, Paper, Table};
use super::row::COLUMNS;
use super::{Cell, Row};
use crate::plot;

pub(super) fn render(papers: &[(&str, Paper)]) -> String {
    let entry = |(id, paper): &(&str, Paper)| {
        format!("<li><a href=\"#{id}\">{}</a>: {}</li>", escape(paper.title), paper.tally())
    };
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <title>Obligor: the papers reproduced</title><style>\n{}</style></head><body>\n\
         <h1>The papers reproduced</h1>\n\
         <p>Every number here was computed by <code>cargo xtask reproduce</code>. A row is reproduced if \
         ours is within the tolerance of what is printed; one that differs has its reason below \
         the table. Each item's data is in a CSV file in the paper's folder beside this page.</p>\n\
         <ul>{}</ul>\n{}</body></html>\n",
        include_str!("report.css"),
        papers.iter().map(entry).collect::<String>(),
        papers.iter().map(|(id, paper)| section(id, paper)).collect::<String>(),
    )
}

fn section(id: &str, paper: &Paper) -> String {
    let item = |item: &Item| match item {
        Item::Table(own) => table(own),
        Item::Figure(own) => figure(own, paper.title),
    };
    format!(
        "<h2 id=\"{id}\">{}</h2>\n<p class=\"citation\">{}</p>\n<p>{}</p>\n{}",
        escape(paper.title),
        escape(paper.citation),
        escape(paper.preface),
        paper.items.iter().map(item).collect::<String>(),
    )
}

fn table(table: &Table) -> String {
    let further = table.further_columns();
    let cells: Vec<Vec<Cell>> = table.rows.iter().map(|row| row.cells(&further)).collect();
    let column = |i: usize| cells.iter().map(move |row| &row[i]);
    let names = [&COLUMNS[..], &further].concat();
    let shown: Vec<usize> =
        (0..names.len()).filter(|&i| column(i).any(|cell| *cell != Cell::Empty)).collect();
    let class = |numeric: bool| if numeric { " class=\"number\"" } else { "" };
    let heading = |&i: &usize| {
        format!(
            "<th{}>{}</th>",
            class(column(i).any(|cell| cell.number().is_some())),
            escape(names[i])
        )
    };

    let mut reasons: Vec<&str> = Vec::new();
    let mut body = String::new();
    for (row, cells) in table.rows.iter().zip(&cells) {
        let cell = |&i: &usize| {
            format!(
                "<td{}>{}</td>",
                class(cells[i].number().is_some()),
                escape(&cells[i].to_string())
            )
        };
        let (label, cells) = (escape(&row.label), shown.iter().map(cell).collect::<String>());
        body += &format!("<tr><th>{label}</th>{cells}{}</tr>\n", verdict(row, &mut reasons));
    }
    format!(
        "<h3>{}</h3>\n<p>{}</p>\n<div class=\"scroll\"><table>\n<thead><tr><th></th>{}<th>verdict</th></tr></thead>\n\
         <tbody>\n{body}</tbody></table></div>\n<ol class=\"reasons\">{}</ol>\n",
        escape(&table.name),
        escape(&table.caption),
        shown.iter().map(heading).collect::<String>(),
        reasons.iter().map(|reason| format!("<li>{}</li>", escape(reason))).collect::<String>(),
    )
}

/// The verdict's cell, which points to the row's reason in a list that rows share.
fn verdict<'a>(row: &'a Row, reasons: &mut Vec<&'a str>) -> String {
    let note = if row.holds {
        String::new()
    } else {
        let index =
            reasons.iter().position(|&reason| reason == row.reason()).unwrap_or_else(|| {
                reasons.push(row.reason());
                reasons.len() - 1
            });
        format!(" ({})", index + 1)
    };
    format!("<td class=\"{0}\">{0}{note}</td>", row.verdict())
}

fn figure(figure: &Figure, paper: &str) -> String {
    let (name, caption) = (escape(&figure.name), escape(&figure.caption));
    // As an image, each SVG keeps its own element ids.
    let image = BASE64_STANDARD.encode(plot::svg(&figure.panels));
    format!(
        "<h3>{name}</h3>\n<figure><img alt=\"{caption}\" src=\"data:image/svg+xml;base64,{image}\">\
         <figcaption><b>{}, {name}.</b> {caption}</figcaption></figure>\n",
        escape(paper),
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
