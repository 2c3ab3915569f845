//! A few cases of `cargo xtask audit`.

use xtask::audit::{Finding, finding, first_findings};

fn assert_honest(method: &str, finding: &Finding) {
    assert!(finding.converged() && finding.ratio() <= 1.0, "{method}: {finding:?}");
}

#[test]
#[ignore = "solves each case again, far more finely"]
fn true_errors_are_within_their_estimates() {
    let findings = first_findings();
    for (family, finding) in &findings {
        let honest = finding.value_ratio() <= 1.0 && finding.ratio() <= 3.0;
        assert!(finding.converged() && honest, "{family}: {finding:?}");
    }
    // The other numbers are many, and are held to the audit's own standard.
    let all: Vec<_> = findings.iter().flat_map(|(_, finding)| finding.comparisons()).collect();
    let missed: Vec<_> = all.iter().filter(|number| number.ratio() > 1.0).collect();
    assert!(100 * missed.len() <= all.len(), "of {}: {missed:?}", all.len());
}

/// In these, the first levels agree with one another by luck.
#[test]
#[ignore = "solves each case again, far more finely"]
fn early_agreement_is_not_believed() {
    let deceptive: [(&str, &[u64]); 3] = [
        ("indifference, constant coefficients", &[6, 11, 15, 91]),
        ("indifference, varying coefficients", &[5]),
        ("delayed-bsde, reduction", &[57, 123]),
    ];
    for (method, seeds) in deceptive {
        seeds.iter().for_each(|&seed| assert_honest(method, &finding(method, seed).unwrap()));
    }
}

#[test]
#[ignore = "solves each case again, far more finely"]
fn a_jump_that_is_large_for_the_risk_aversion_stays_within_its_estimate() {
    let method = "indifference, constant coefficients";
    for seed in [1036, 77_041, 77_065, 77_073] {
        assert_honest(method, &finding(method, seed).unwrap());
    }
}

/// An own volatility that falls tenfold, under a sold range digital with a large aversion.
#[test]
fn an_aversion_that_changes_with_time_stays_within_its_estimate() {
    let method = "indifference, steps and term structures";
    assert_honest(method, &finding(method, 9238).unwrap());
}

/// Long calls whose drift outweighs their noise, a right that opens beside another, a soft call that
/// binds on its trigger alone, a put that is used near zero, and a call on a share with no volatility.
#[test]
#[ignore = "solves each case again, far more finely"]
fn hard_options_and_convertibles_stay_within_their_estimates() {
    let convertibles = [9_100_039, 9_100_096, 9_100_052, 9_100_074, 9_100_012];
    let hard: [(&str, &[u64]); 3] = [
        ("jdcev-bond, European options", &[7_300_061, 7_300_096]),
        ("jdcev-bond, American options", &[7_300_047, 7_300_056]),
        ("jdcev-bond, convertibles, one factor", &convertibles),
    ];
    for (method, seeds) in hard {
        seeds.iter().for_each(|&seed| assert_honest(method, &finding(method, seed).unwrap()));
    }
}
