//! Cases whose answers come from elsewhere; each line of tests/reference names its source.

use serde_json::json;
use xtask::reference::{Reference, numbers};

fn check(model: &str) {
    let references = Reference::of(model).unwrap();
    assert!(references.len() >= 10, "the reference file of {model} is missing");
    for reference in references {
        let name = reference.name();
        let report = reference.case(&json!({})).unwrap().run().unwrap();
        assert!(report.converged(), "{name}: {:?}", report.warnings());
        let fields = serde_json::to_value(&report).unwrap();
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
