//! Contagion among many firms, and in large pools.

use std::time::Duration;

use serde_json::{Value, json};

use super::targets::Target;

const POOL_SECONDS: u64 = 10;

fn target(name: &'static str, changes: Value, seconds: Option<u64>) -> Target {
    let (model, reference) = ("contagion-hjb", "cautious-investor");
    let time = seconds.map(Duration::from_secs);
    Target { name, model, reference, changes, altered: true, threads: 2, time }
}

pub(super) fn targets() -> [Target; 7] {
    let pools = |name, changes| target(name, changes, Some(POOL_SECONDS));
    [
        target("contagion-hjb: 100 sectors of two", sectors(100), None),
        target("contagion-hjb: six unlike firms to 1e-4", unlike_firms(6), Some(60)),
        target("contagion-hjb: eight unlike firms to 1e-4", unlike_firms(8), None),
        pools("contagion-hjb: 125 names over ten years", index(10.0)),
        pools("contagion-hjb: two pools of ten", two_pools([10, 10], None)),
        pools("contagion-hjb: pools of 100 and 25 to 1e-5", two_pools([100, 25], Some(1e-5))),
        pools("contagion-hjb: pools of 100 and 25 by default", two_pools([100, 25], None)),
    ]
}

/// A firm between a safer kind, at 0, and a riskier one, at 1.
fn firm(kind: f64, loadings: &[f64], contagion: &[f64]) -> Value {
    json!({
        "intensity": 0.03 + 0.04 * kind, "mean_reversion": 0.4 + 0.3 * kind, "long_run": 0.04 + 0.015 * kind,
        "factor_loadings": loadings, "contagion": contagion,
        "bond": {"coupon": 0.05 + 0.015 * kind, "recovery": 0.4 - 0.15 * kind, "maturity": 5.0 + 3.0 * kind},
    })
}

fn unlike_firms(count: usize) -> Value {
    let contagion: Vec<f64> = (0..count).map(|j| 0.01 + 0.01 * (j % 3) as f64).collect();
    let kinds = (0..count).map(|i| i as f64 / (count - 1) as f64);
    let firms =
        kinds.map(|kind| firm(kind, &[0.03 - 0.027 * kind, 0.009 + 0.027 * kind], &contagion));
    json!({"tolerance": 1e-4, "firms": firms.collect::<Value>()})
}

fn sectors(count: usize) -> Value {
    let member = |index: usize| {
        let (mut loadings, mut contagion) = (vec![0.0; count], vec![0.0; 2 * count]);
        (loadings[index / 2], contagion[index ^ 1]) = (0.03, 0.02);
        firm((index % 7) as f64 / 6.0, &loadings, &contagion)
    };
    json!({
        "tolerance": null, "default_premium": -0.3, "factor_premium": [vec![-0.1; count]],
        "firms": (0..2 * count).map(member).collect::<Value>(),
    })
}

fn pool(
    count: usize,
    intensity: f64,
    loadings: [f64; 2],
    contagion: &[f64],
    maturity: f64,
) -> Value {
    json!({
        "count": count, "intensity": intensity, "mean_reversion": 0.5, "long_run": intensity,
        "factor_loadings": loadings, "contagion": contagion,
        "bond": {"coupon": 0.03 + intensity, "recovery": 0.4, "maturity": maturity},
    })
}

/// The pool of `examples/index-pool.toml`, over so many `years`.
fn index(years: f64) -> Value {
    let firms = [pool(125, 0.015, [0.06, 0.0], &[0.002], years)];
    json!({"tolerance": null, "horizon": years, "default_premium": -0.3, "firms": firms})
}

/// That pool beside a riskier one.
fn two_pools(counts: [usize; 2], tolerance: Option<f64>) -> Value {
    let firms = [
        pool(counts[0], 0.015, [0.06, 0.0], &[0.002, 0.001], 5.0),
        pool(counts[1], 0.03, [0.04, 0.05], &[0.001, 0.004], 5.0),
    ];
    json!({"tolerance": tolerance, "default_premium": -0.3, "factor_premium": [[-0.1, -0.05]], "firms": firms})
}
