//! A seed fixes every bit, whatever the number of threads, and work stays in the caller's pool.

use std::ops::ControlFlow;

use obligor::Monitor;
use serde_json::{Value, json};
use xtask::reference::Reference;

fn assert_same_bits(model: &str, name: &str, changes: Value) {
    let case = Reference::named(model, name).unwrap().case(&changes).unwrap();
    let on = |threads| {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|_| "ours".into());
        let monitor = Monitor::new(|_| {
            assert_eq!(std::thread::current().name(), Some("ours"));
            ControlFlow::Continue(())
        });
        pool.build().unwrap().install(|| case.run_with(&monitor).unwrap())
    };
    assert_eq!(on(1), on(2));
}

#[test]
fn jdcev_bond() {
    assert_same_bits("jdcev-bond", "jpm", json!({}));
    assert_same_bits(
        "jdcev-bond",
        "jpm",
        json!({"method": {"kind": "monte-carlo", "paths": 5001}}),
    );
}

#[test]
fn indifference() {
    assert_same_bits("indifference", "basket-put", json!({}));
}

#[test]
fn contagion_hjb() {
    assert_same_bits("contagion-hjb", "three-firms", json!({"simulation": {"paths": 1500}}));
}

#[test]
fn delayed_bsde() {
    assert_same_bits("delayed-bsde", "gap-risk-call", json!({"exposure": {"times": [0.5]}}));
}

#[test]
fn lrm_hedge() {
    assert_same_bits("lrm-hedge", "kou-barrier", json!({"simulation": {"paths": 1500}}));
}

#[test]
fn cases_and_reports_can_be_shared_between_threads() {
    fn assert_send_and_sync<T: Send + Sync>() {}
    assert_send_and_sync::<(obligor::Case, obligor::Template, obligor::Report, obligor::Error)>();
}
