//! Books and quotes in .xlsx.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::{fitted, priced, values};

/// After the plain one: a percentage, a date, and two formats that only add text.
const STYLES: &str = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="0.00\%"/>
<numFmt numFmtId="165" formatCode="0&quot; bp&quot;"/></numFmts><cellXfs><xf numFmtId="0"/>
<xf numFmtId="10"/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>"#;
const STYLE_NAMES: [&str; 5] = ["plain", "percent", "date", "sign", "bp"];
const RELATIONS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/// A cell is text, or a number after the name of its style, as in `percent:0.05`.
fn cell(text: &str) -> String {
    match text.split_once(':') {
        Some((style, number)) => {
            let style = STYLE_NAMES.iter().position(|own| *own == style).unwrap();
            format!(r#"<c s="{style}"><v>{number}</v></c>"#)
        }
        None => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    }
}

/// A workbook of `sheets`, each a name and its rows of cells parted by commas.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, text: &str| {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    };
    let relation = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{RELATIONS}/{kind}" Target="{target}"/>"#)
    };
    let (mut list, mut relations) = (String::new(), relation("styles", "styles", "styles.xml"));
    for (index, (name, text)) in sheets.iter().enumerate() {
        let row =
            |line: &str| format!("<row>{}</row>", line.split(',').map(cell).collect::<String>());
        let rows: String = text.lines().map(row).collect();
        let part = format!("worksheets/{name}.xml");
        add(
            &format!("xl/{part}"),
            &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        list += &format!(r#"<sheet name="{name}" sheetId="{index}" r:id="{name}"/>"#);
        relations += &relation(name, "worksheet", &part);
    }
    let root = relation("book", "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", &format!("<Relationships>{root}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", &format!("<Relationships>{relations}</Relationships>"));
    add(
        "xl/workbook.xml",
        &format!(r#"<workbook xmlns:r="{RELATIONS}"><sheets>{list}</sheets></workbook>"#),
    );
    add("xl/styles.xml", STYLES);
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_book_is_found_behind_its_cover_and_its_percentages_are_scaled_once() {
    let rows = "Holdings\n\nISIN,Coupon (%),Maturity Date\nA,percent:0.04375,date:47576\n\
        B,plain:4.375,plain:47576\nC,sign:4.375,3 Apr 2030\nTotal";
    let file = workbook(&[("Cover", "Example fund"), ("Bonds", rows)]);
    let clean = values(&priced("bond.coupon_rate,bond.maturity\n0.04375,2030-04-03", &[]))[0];
    assert_eq!(
        values(priced(&file, &[]).expect(0, &["read the sheet \"Bonds\"", "book:7: skipped"])),
        [clean; 3]
    );
    priced(&file, &["--sheet", "cover"]).expect(2, &["\"Example fund\""]);
    priced(&file, &["--sheet", "Swaps"]).expect(2, &["\"Cover\", \"Bonds\""]);
    priced(&file[..file.len() / 2], &[]).expect(2, &["workbook that is whole"]);
}

#[test]
fn a_cells_format_gives_a_spread_its_unit() {
    let file = workbook(&[("Quotes", "1Y,5Y\npercent:0.004,bp:100.125")]);
    let clean = fitted(&[("quotes", b"maturity,spread_bp\n1,40\n5,100.125")], &[]);
    assert_eq!(fitted(&[("quotes", &file)], &[]).expect(0, &[]).out, clean.out);
}
