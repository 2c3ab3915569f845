//! The first few cases of `cargo xtask audit`.

use xtask::audit::{findings, names};

#[test]
fn true_errors_are_within_their_estimates() {
    for name in names() {
        for finding in findings(name, Some(2)) {
            assert!(finding.ratio <= 1.0 && finding.refusal.is_none(), "{name}: {finding:?}");
        }
    }
}
