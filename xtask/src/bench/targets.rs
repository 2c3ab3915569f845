//! What is measured, and the time that it should take.

use std::time::Duration;

use serde_json::{Value, json};

pub(super) struct Target {
    pub(super) name: &'static str,
    pub(super) model: &'static str,
    /// The reference case, and the keys that this benchmark changes in it.
    pub(super) reference: &'static str,
    pub(super) changes: Value,
    /// Whether the known value is for another problem, or too rough. The truth is then a finer solve.
    pub(super) altered: bool,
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
        altered: false,
        threads: 1,
        time: seconds.map(Duration::from_secs_f64),
    }
}

/// That of Ayache, Forsyth and Vetzal (2003) with total default, whose printed value is too rough.
fn convertible(name: &'static str, changes: Value, seconds: f64) -> Target {
    let own = target(name, "convertible-total-default", changes, Some(seconds));
    Target { model: "equity-credit", altered: true, ..own }
}

/// A put struck at 100 on equal amounts of so many unlike assets.
fn basket_put(name: &'static str, count: usize, seconds: Option<f64>) -> Target {
    let asset = |i: usize| {
        let cycle = |period: usize| (i % period) as f64 / period as f64;
        json!({
            "spot": 100, "drift": 0.03 + 0.05 * cycle(4), "market_volatility": 0.1 + 0.2 * cycle(3),
            "own_volatility": 0.15 + 0.2 * cycle(5),
        })
    };
    let changes = json!({
        "tolerance": 1e-2, "units": 1, "assets": (0..count).map(asset).collect::<Vec<_>>(),
        "payoff": {"kind": "basket-put", "strike": 100, "weights": vec![1.0 / count as f64; count]},
    });
    let own = target(name, "basket-put-on-10", changes, seconds);
    Target { model: "many-names", altered: true, threads: 2, ..own }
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
        convertible(
            "jdcev-bond: the Ayache-Forsyth-Vetzal convertible to 1e-3",
            json!({"tolerance": 1e-3}),
            0.02,
        ),
        convertible(
            "jdcev-bond: that convertible with a random rate to 1e-2",
            json!({
                "tolerance": 1e-2, "correlation": -0.5,
                "rate": {"initial": 0.05, "mean_reversion": 0.1, "long_run": 0.05, "volatility": 0.015},
            }),
            0.5,
        ),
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
        target(
            "indifference: four assets as a formula",
            "four-assets",
            json!({"tolerance": 5e-3, "payoff": {"kind": "formula", "formula": "max(105 - (S1*S2*S3*S4)^0.25, 0)"}}),
            None,
        ),
        basket_put("indifference: a basket put on 4 assets to 1e-2", 4, None),
        basket_put("indifference: a basket put on 10 assets to 1e-2", 10, Some(1.0)),
        basket_put("indifference: a basket put on 50 assets to 1e-2", 50, Some(5.0)),
        target(
            "contagion-hjb: paper-base to 1e-5",
            "paper-base",
            json!({"tolerance": 1e-5}),
            Some(0.03),
        ),
        target("contagion-hjb: three firms to 5e-5", "three-firms", json!({}), Some(1.0)),
        Target {
            altered: true,
            ..target("contagion-hjb: four firms to 1e-4", "three-firms", four_firms(), Some(15.0))
        },
        Target {
            altered: true,
            ..target(
                "contagion-hjb: 125 identical firms to 1e-5",
                "cautious-investor",
                index(),
                Some(2.0),
            )
        },
        target(
            "delayed-bsde: no delay, a call spread to 1e-4",
            "different-rates-call-spread",
            json!({"tolerance": 1e-4}),
            Some(0.01),
        ),
        target(
            "delayed-bsde: no delay, a forward to 1e-4",
            "forward-two-sided-rates",
            json!({"tolerance": 1e-4}),
            Some(0.01),
        ),
        target(
            "delayed-bsde: no delay, with collateral to 1e-4",
            "forward-instant-collateral",
            json!({"tolerance": 1e-4}),
            Some(0.01),
        ),
        target(
            "delayed-bsde: a linear driver to 5e-4",
            "linear-long-window",
            json!({"adjustments": false}),
            None,
        ),
        Target {
            threads: 2,
            altered: true,
            ..target("delayed-bsde: gap-risk-call to 2.5e-4", "gap-risk-call", json!({}), Some(3.0))
        },
        target(
            "lrm-hedge: a Merton call to 1e-8",
            "merton-risk-premium",
            json!({"tolerance": 1e-8}),
            Some(2e-4),
        ),
        target(
            "lrm-hedge: a nine-day variance gamma call to 1e-8",
            "variance-gamma-nine-days",
            json!({"tolerance": 1e-8}),
            Some(2e-4),
        ),
        target("lrm-hedge: kou-barrier to 5e-5", "kou-barrier", json!({}), Some(0.01)),
        target("lrm-hedge: example-6.1 to 5e-6", "example-6.1", json!({}), Some(0.05)),
        target("lrm-hedge: kou-both-defaults to 5e-4", "kou-both-defaults", json!({}), Some(0.5)),
    ]
}

fn firm(k: f64, contagion: &[f64]) -> Value {
    json!({
        "intensity": 0.03 + 0.015 * k,
        "mean_reversion": 0.4 + 0.1 * k,
        "long_run": 0.04 + 0.005 * k,
        "factor_loadings": [0.03 - 0.009 * k, 0.009 + 0.009 * k],
        "contagion": contagion,
        "bond": {"coupon": 0.05 + 0.005 * k, "recovery": 0.4 - 0.05 * k, "maturity": 5.0 + k},
    })
}

pub(super) fn four_firms() -> Value {
    json!({"tolerance": 1e-4, "firms": ([0.0, 1.0, 2.0, 3.0].map(|k| firm(k, &[0.02, 0.01, 0.03, 0.02])))})
}

fn index() -> Value {
    let mut pool = firm(0.0, &[0.002]);
    pool["count"] = 125.into();
    json!({"tolerance": 1e-5, "firms": [pool]})
}
