//! What is measured, and the time that it should take.

use std::time::Duration;

use serde_json::{Value, json};

pub(super) struct Target {
    pub(super) name: &'static str,
    pub(super) model: &'static str,
    /// The reference case, and the keys that this benchmark changes in it.
    pub(super) reference: &'static str,
    pub(super) changes: Value,
    pub(super) threads: usize,
    pub(super) time: Option<Duration>,
}

fn target(
    name: &'static str,
    reference: &'static str,
    changes: Value,
    seconds: Option<f64>,
) -> Target {
    let model = name.split(':').next().unwrap_or(name);
    Target {
        name,
        model,
        reference,
        changes,
        threads: 1,
        time: seconds.map(Duration::from_secs_f64),
    }
}

pub(super) fn targets() -> Vec<Target> {
    vec![
        target("jdcev-bond: JPM to 1e-5", "jpm", json!({"tolerance": 1e-5}), Some(0.01)),
        target(
            "jdcev-bond: JPM on Mesh4 with 360 steps a year",
            "jpm",
            json!({"tolerance": null, "method": "characteristics"}),
            None,
        ),
        target("jdcev-bond: distressed to 1e-5", "distressed", json!({"tolerance": 1e-5}), None),
        target(
            "indifference: paper-base to 1e-3",
            "paper-base",
            json!({"tolerance": 1e-3}),
            Some(0.05),
        ),
        target(
            "indifference: three assets to 1e-3",
            "three-assets",
            json!({"tolerance": 1e-3}),
            Some(2.0),
        ),
        target(
            "indifference: four assets to 5e-3",
            "four-assets",
            json!({"tolerance": 5e-3}),
            Some(15.0),
        ),
        // A formula hides that these payoffs need one axis, so they are solved on the full grid.
        target(
            "indifference: three assets as a formula",
            "three-assets",
            json!({"tolerance": 1e-3, "payoff": {"kind": "formula", "formula": "max(105 - (S1*S2*S3)^(1/3), 0)"}}),
            Some(2.0),
        ),
        target(
            "indifference: four assets as a formula",
            "four-assets",
            json!({"tolerance": 5e-3, "payoff": {"kind": "formula", "formula": "max(105 - (S1*S2*S3*S4)^0.25, 0)"}}),
            Some(15.0),
        ),
    ]
}
