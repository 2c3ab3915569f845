//! Netting sets: many assets, dated legs, and the terms of real agreements.

mod baskets;
mod close_out;
mod differences;
mod linear;
mod portfolio;
mod quasi_random;
mod undelayed;

use obligor::Estimate;
use serde_json::{Value, json};

pub(super) use self::baskets::draw as baskets;
pub(super) use self::close_out::draw as risk_free;
pub(super) use self::linear::{by_regression as linear, dated, seasoned};
pub(super) use self::undelayed::{by_regression as nonlinear, on_grid};
use crate::audit::outputs::Outputs;

const ADJUSTMENTS: [&str; 6] = ["cva", "dva", "fva", "collateral", "repo", "mva"];

/// A low fixed resolution, for the families whose cases are slow at the default tolerance.
fn coarse_regression() -> Value {
    json!({"kind": "regression", "steps": 16, "paths": 16_384})
}

/// The value, the clean value and the adjustments, with a `prefix` to each path.
fn explained(prefix: &str, [value, clean]: [Estimate; 2], parts: &[Estimate]) -> Outputs {
    let named = |(name, &own)| (format!("{prefix}adjustments.{name}"), own);
    let totals = [(format!("{prefix}value"), value), (format!("{prefix}clean_value"), clean)];
    ADJUSTMENTS.into_iter().zip(parts).map(named).chain(totals).collect()
}

/// Each asset's delta, and the first one's under its own name too.
fn deltas(all: &[Estimate]) -> Outputs {
    let named = all.iter().enumerate().map(|(index, &own)| (format!("deltas[{index}]"), own));
    named.chain([("delta".into(), all[0])]).collect()
}

/// The part of `value` that is above the first limit, or below minus the second.
fn beyond([above, below]: [f64; 2], value: f64) -> f64 {
    (value - above).max(0.0) + (value + below).min(0.0)
}

/// `value` times the first rate if it is positive, and times the second if not.
fn by_sign(value: f64, [positive, negative]: [f64; 2]) -> f64 {
    value * if value > 0.0 { positive } else { negative }
}
