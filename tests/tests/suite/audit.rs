//! The first few cases of `cargo xtask audit`.

#[test]
fn true_errors_are_within_their_estimates() {
    for (method, finding) in xtask::audit::first_findings(4) {
        assert!(finding.converged() && finding.ratio() <= 1.0, "{method}: {finding:?}");
    }
}
