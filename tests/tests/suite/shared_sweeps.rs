//! The rows of a book share their sweeps, but only while they share their model.

use obligor::{Report, Template};
use serde_json::Value;

fn price(start: &Template, changes: &[(&str, f64)]) -> Report {
    let mut row = start.clone();
    for &(name, value) in changes {
        row.set(&start.field(name).unwrap(), Value::from(value)).unwrap();
    }
    row.case().unwrap().run().unwrap()
}

#[test]
fn a_row_has_the_price_of_its_own_case_whatever_rows_came_before() {
    let alone = Template::from_toml(include_str!("../../../examples/jpm-bond.toml")).unwrap();
    let book = alone.clone().for_book();
    let rows: [&[(&str, f64)]; 5] = [
        &[("bond.maturity", 7.5)],
        &[("bond.maturity", 5.0), ("bond.recovery", 0.1)],
        &[("bond.maturity", 5.0), ("rate.initial", 0.07)],
        &[("bond.maturity", 5.0), ("intensity.variance_loading", 2.0)],
        &[("bond.maturity", 5.0), ("tolerance", 1e-8)],
    ];
    for changes in rows {
        let (shared, own) = (price(&book, changes), price(&alone, changes));
        assert!(shared.converged(), "{changes:?}");
        let allowed = shared.error_estimate() + own.error_estimate();
        assert!((shared.value() - own.value()).abs() <= allowed, "{changes:?}");
        assert_eq!(shared, price(&alone.clone().for_book(), changes));
    }
}
