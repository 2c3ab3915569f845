//! Books under the market's headings. The names and numbers are invented.

use std::fs;
use std::process::{Command, Stdio};

use crate::support::{DESK, Outcome, TOML, obligor, priced, values};

const CLEAN: &str = "bond.face,bond.coupon_rate,bond.issue_date,bond.maturity\n\
    1000,0.0425,2005-05-27,2055-12-07\n2000,0.00125,2021-07-02,2026-01-31\n";

#[track_caller]
fn assert_is_clean(outcome: &Outcome) {
    assert_eq!(values(outcome.expect(0, &[])), values(&priced(CLEAN, &[])));
}

fn ids(outcome: &Outcome) -> Vec<String> {
    outcome.objects().iter().map(|own| own["id"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_funds_holdings_load_without_their_cash_total_and_footer() {
    let book = r#"Example Fund
Holdings as of,"Jan 15, 2025"

Name,Asset Class,Par Value,ISIN,Price,Maturity,Coupon (%),Accrual Date
EXAMPLE FUND,Money Market,"5,000.00",X0,1.00,"Dec 31, 2049",4.4,-
TOTAL,Fixed Income,"1,000.00",X1,99.5,"Dec 07, 2055",4.25,"May 27, 2005"
CASH STORES INC,Fixed Income,"2,000.00",X2,#N/A,"Jan 31, 2026",0.125,"Jul 02, 2021"
US DOLLAR,-,70.00,X3,100,-,0.00,-
Total holdings,,"8,070.00",,,,3.1,

"Holdings may change, and are no advice."
"#;
    priced(book, &[]).expect(2, &["\"Name\"", "\"Asset Class\"", "--ignore-unknown"]);
    let outcome = priced(book, &["--ignore-unknown"]);
    assert_is_clean(outcome.expect(
        0,
        &["\"Asset Class\"", "FUND\" (cash)", "DOLLAR\" (cash)", "(a total)", "(a footer)"],
    ));
    assert_eq!(ids(&outcome), ["X1", "X2"]);
}

#[test]
fn a_list_of_gilts_has_its_coupons_in_the_names_and_years_of_two_digits() {
    let book = "Gilt,Nominal (£ thousand),Redemption Date,First Issue Date\nLong,,,\n\
        4¼% Treasury Gilt 2055,1,07-Dec-55,27-May-05\nShort,,,\n\
        0 1/8% Treasury Gilt 2026,2,31-Jan-26,02-Jul-21\n";
    assert_is_clean(priced(book, &["--column", "Gilt=coupon"]).expect(0, &["a section's title"]));
    priced(book, &["--ignore", "Gilt"]).expect(0, &["no column gives a coupon"]);
    for floating in ["1% Index-linked Gilt 2055", "1.5% over the base rate"] {
        priced(format!("Coupon\n{floating}"), &[]).expect(2, &["bond.coupon_rate"]);
    }
}

#[test]
fn a_unit_may_be_stated_for_a_heading_a_field_or_a_mapping() {
    let book = "Par,Rate,Dated Date,Maturity\n1000,4.25,5/27/2005,12/7/2055\n2000,0.125,7/2/2021,1/31/2026";
    priced(book, &["--column", "Rate=coupon"]).expect(2, &["425 per cent", "--unit Rate=percent"]);
    for unit in ["Rate=percent", "coupon=percent", "bond.coupon_rate=percent"] {
        assert_is_clean(&priced(book, &["--column", "Rate=coupon", "--unit", unit]));
    }
    assert_is_clean(&priced(book, &["--column", "Rate=coupon (%)"]));
    priced("Coupon\n0.25", &[]).expect(0, &["25 per cent"]);
}

#[test]
fn rows_that_are_not_selected_say_nothing_of_the_unit() {
    let outcome = priced("Desk,Coupon\nA,0.05\nB,4\nB,5", &["--select", "desk=a"]);
    assert_eq!((outcome.status, &*outcome.messages, outcome.objects().len()), (0, "", 1));
}

#[test]
fn a_real_row_is_not_taken_for_a_total_or_for_cash() {
    let book = "id,issuer,bond.face,bond.coupon_rate,bond.maturity,Note\n\
        A,Total,100,5%,,\nB,Acme,100,,,total\nC,Acme,100,,,pays cash\nD,Acme,100,5%,2029-01-15,money market\n\
        Total SA,,100,,,\nmargin test,,100,,,\ncash pay,,100,5%,,\nTotal,,100,5%,2029-01-15,\n\
        Acme Holdings Inc.,,,,,\nNote 2031,,,,,\nSource: a vendor,,,,,\n\" E \",,100,-,#N/A,\nTotal,Acme,300,,,\nUSD cash,,50,,,\n,,950,,,\n";
    for option in ["--ignore-unknown", "--ignore=Note"] {
        assert_eq!(
            ids(priced(book, &[option]).expect(0, &[])),
            [
                "A",
                "B",
                "C",
                "D",
                "Total SA",
                "margin test",
                "cash pay",
                "Total",
                "Acme Holdings Inc.",
                "Note 2031",
                " E "
            ]
        );
    }
}

#[test]
fn a_column_with_no_heading_is_passed_over_only_on_request() {
    let book = ",id,bond.face\n0,A,100\n";
    priced(book, &[]).expect(2, &["column 1, which has no heading"]);
    assert_eq!(
        ids(priced(book, &["--ignore-unknown"]).expect(0, &["passed over column 1"])),
        ["A"]
    );
}

#[test]
fn a_failed_row_keeps_its_place_in_csv() {
    let outcome = obligor(
        &[("case.toml", DESK.as_bytes()), ("book", b"id,bond.face\nA,-1\nB,100\nC,x")],
        &["run", "case.toml", "--rows", "book", "--format", "csv"],
    );
    let mut reader = csv::Reader::from_reader(outcome.expect(2, &[]).out.as_bytes());
    assert_eq!(reader.headers().unwrap().iter().next_back(), Some("error"));
    let summary = |row: csv::StringRecord| {
        (row[2].to_owned(), row[3].is_empty(), row[row.len() - 1].starts_with("bond.face"))
    };
    assert_eq!(
        reader.records().map(Result::unwrap).map(summary).collect::<Vec<_>>(),
        [("A".into(), true, true), ("B".into(), false, false), ("C".into(), true, true)]
    );
}

#[test]
fn only_a_long_book_keeps_a_column_for_errors() {
    let book = format!("bond.face\n{}", "100\n".repeat(70));
    let header = |arguments: &[&str]| {
        let files = [("case.toml", DESK.as_bytes()), ("book", book.as_bytes())];
        let outcome = obligor(&files, &[arguments, &["case.toml", "--format=csv"]].concat());
        outcome.out.lines().next().unwrap().to_owned()
    };
    assert!(header(&["run", "--rows=book"]).ends_with(",stop_reason,error,other"));
    assert!(header(&["sweep", "--vary=bond.face=1:70:70"]).ends_with(",stop_reason,other"));
}

#[test]
fn closed_pipes_cause_no_panic_and_lose_no_totals() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("case.toml"), DESK).unwrap();
    fs::write(folder.path().join("book"), "id,bond.face\nA,-1\nB,100\n").unwrap();
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    let status = Command::new(env!("CARGO_BIN_EXE_obligor"))
        .args(["run", "case.toml", "--rows", "book", "--totals", "totals.csv"])
        .current_dir(&folder)
        .stdout(closed())
        .stderr(closed())
        .status();
    assert_eq!(status.unwrap().code(), Some(2));
    assert!(fs::read_to_string(folder.path().join("totals.csv")).unwrap().contains("all,,2,1,0,"));
}

#[test]
fn dollars_and_control_characters_do_not_spoil_a_plots_title() {
    let case = format!("id = \"$5 or $6\\u0007\"\n{DESK}");
    let outcome = obligor(
        &[("case.toml", case.as_bytes())],
        &["sweep", "case.toml", "--vary=bond.face=1:2:2", "--plot=out.svg"],
    );
    assert!(outcome.file("out.svg").unwrap().contains(">$5 or $6 <"));
}

#[test]
fn options_and_convertibles_load_under_the_markets_headings() {
    let market = &TOML[..TOML.find("bond = ").unwrap()];
    let option = format!("{market}option = {{ kind = \"put\", strike = 1, maturity = 1 }}");
    let run = |case: &str, book: &str| {
        let files = [("case.toml", case.as_bytes()), ("book", book.as_bytes())];
        let arguments = ["run", "case.toml", "--rows", "book", "--format", "json"];
        values(obligor(&files, &arguments).expect(0, &[]))
    };
    assert_eq!(
        run(&option, "Call/Put,Strike,Expiry,Style\nC,50,1,E\nPut,45,6M,American\n"),
        run(
            &option,
            "option.kind,option.strike,option.maturity,option.exercise\n\
             call,50,1,european\nput,45,0.5,american\n"
        )
    );
    let converted = run(TOML, "Conversion Ratio\n1.25\n");
    assert_eq!(run(TOML, "Conversion Price\n80\n"), converted);
    // A row's price takes the place of the case's ratio, and the other way round.
    for (own, book) in
        [("ratio = 3", "Conversion Price\n80\n"), ("price = 9", "Conversion Ratio\n1.25\n")]
    {
        let case = TOML.replace("face = 100", &format!("face = 100, conversion = {{ {own} }}"));
        assert_eq!(run(&case, book), converted);
    }
}
