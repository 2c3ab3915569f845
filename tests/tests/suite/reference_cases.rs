//! Cases whose answers come from elsewhere; each line of tests/reference names its source.

use obligor::{Case, Report};
use rayon::prelude::*;
use serde_json::json;
use xtask::reference::{Expectation, Reference, numbers};

fn assert_right(reference: &Reference, report: &Report) {
    let name = reference.name();
    assert!(report.converged(), "{name}: {:?}", report.warnings());
    assert!(!reference.warns() || !report.warnings().is_empty(), "{name} should warn");
    assert!(reference.expectations().count() > 0, "{name} should be refused");
    let fields = serde_json::to_value(report).unwrap();
    let at = |path: &str| numbers(path.split('.').fold(&fields, |table, key| &table[key]));
    for Expectation { field, numbers: expected, within, slack } in reference.expectations() {
        let ours = at(field);
        let estimates =
            if field == "value" { at("error_estimate") } else { at(&format!("{field}_error")) };
        assert_eq!(ours.len(), expected.len(), "{name}: {field}");
        for (index, (ours, expected)) in ours.iter().zip(&expected).enumerate() {
            let error = (ours - expected).abs();
            assert!(error <= within, "{name}: {field} is {ours}, not {expected}");
            let covered = estimates.get(index).is_none_or(|estimate| error <= estimate + slack);
            assert!(covered, "{name}: the estimate of {field} misses {error:e}");
        }
    }
}

/// The counts of work to two digits, so that rounding on another machine moves nothing.
fn work(report: &Report) -> String {
    let count = |&(name, count): &(&str, usize)| match count {
        ..1000 => format!("{name} {count}"),
        _ => format!("{name} {:.1e}", count as f64),
    };
    report.work().iter().map(count).collect::<Vec<_>>().join(", ")
}

/// The snapshot shows a change that stays right but does more work.
fn check(model: &str) {
    let references = Reference::of(model).unwrap();
    assert!(references.len() >= 10, "the reference file of {model} is missing");
    let mut counts = String::new();
    for reference in references {
        let report = reference.case(&json!({})).unwrap().run().unwrap();
        assert_right(&reference, &report);
        counts += &format!("{}: {}: {}\n", reference.name(), report.method(), work(&report));
    }
    insta::assert_snapshot!(format!("work-of-{model}"), counts);
}

#[test]
fn jdcev_bond() {
    check("jdcev-bond");
}

#[test]
fn indifference() {
    check("indifference");
}

#[test]
fn contagion_hjb() {
    check("contagion-hjb");
}

#[test]
fn delayed_bsde() {
    check("delayed-bsde");
}

#[test]
fn lrm_hedge() {
    check("lrm-hedge");
}

/// Every case of a `set` gives its answer, or the refusal that it allows.
fn check_answers(set: &str) {
    let references = Reference::of(set).unwrap();
    assert!(!references.is_empty(), "the reference file of {set} is missing");
    references.par_iter().for_each(|reference| {
        match Case::from_json(&reference.tree().to_string()).and_then(|case| case.run()) {
            Ok(report) => assert_right(reference, &report),
            Err(error) => {
                let named = error.field().zip(reference.refusal_names());
                let right = named.is_some_and(|(field, expected)| field.starts_with(expected));
                assert!(right, "{}: {error}", reference.name());
            }
        }
    });
}

/// Steps in formulas, near exercise dates, market intensities and the like.
#[test]
fn hard_cases() {
    check_answers("hard-cases");
}

/// Day counts, settlement, yields and standard swaps.
#[test]
fn market_conventions() {
    check_answers("market-conventions");
}

/// Options on the share, and convertibles.
#[test]
fn equity_credit() {
    check_answers("equity-credit");
}

/// Several assets and maturities, risk-free close-out, wrong-way risk and initial margin.
#[test]
#[ignore = "simulates sets of up to twenty assets"]
fn netting_sets() {
    check_answers("netting-sets");
}

/// Baskets of up to a hundred assets, and sectors of firms.
#[test]
fn many_names() {
    check_answers("many-names");
}
