//! A change that stays right but does more work shows here.

use std::fmt::Write;

use serde_json::json;
use xtask::reference::Reference;

#[test]
fn work_counts_have_not_moved() {
    let mut text = String::new();
    for model in ["jdcev-bond", "indifference", "contagion-hjb", "delayed-bsde", "lrm-hedge"] {
        for reference in Reference::of(model).unwrap() {
            let report = reference.case(&json!({})).unwrap().run().unwrap();
            // Two digits, so that rounding on another machine moves nothing.
            let count = |&(name, count): &(&str, usize)| {
                if count < 1000 {
                    format!("{name} {count}")
                } else {
                    format!("{name} {:.1e}", count as f64)
                }
            };
            writeln!(
                text,
                "{model}/{}: {}: {}",
                reference.name(),
                report.method(),
                report.work().iter().map(count).collect::<Vec<_>>().join(", ")
            )
            .unwrap();
        }
    }
    insta::assert_snapshot!(text);
}
