//! Cases whose answers come from elsewhere; each line of tests/reference names its source.

use obligor::Report;
use serde_json::json;
use xtask::reference::{Reference, numbers};

fn assert_right(reference: &Reference, report: &Report) {
    let name = reference.name();
    assert!(report.converged(), "{name}: {:?}", report.warnings());
    let fields = serde_json::to_value(report).unwrap();
    for (field, expected, within) in reference.expectations() {
        let ours = numbers(&fields[field]);
        assert_eq!(ours.len(), expected.len(), "{name}: {field}");
        for (ours, expected) in ours.iter().zip(&expected) {
            let error = (ours - expected).abs();
            assert!(error <= within, "{name}: {field} is {ours}, not {expected}");
            // A reference may itself be off by half of `within`.
            let covered = error <= report.error_estimate() + 0.5 * within;
            assert!(covered || field != "value", "{name}: the estimate misses {error:e}");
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
