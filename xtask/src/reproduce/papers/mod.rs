//! One module a paper. Each computes data and draws nothing.

mod contagion_hjb;
mod delayed_bsde;
mod indifference;
mod jdcev_bond;
mod lrm_hedge;

use anyhow::Result;

use super::data::Paper;
use super::progress::Progress;

type Compute = fn(&Progress) -> Result<Paper>;

pub(super) const PAPERS: &[(&str, Compute)] = &[
    ("jdcev-bond", jdcev_bond::compute),
    ("indifference", indifference::compute),
    ("contagion-hjb", contagion_hjb::compute),
    ("delayed-bsde", delayed_bsde::compute),
    ("lrm-hedge", lrm_hedge::compute),
];

/// `count` evenly spaced numbers, ends included.
fn evenly(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| low + (high - low) * i as f64 / (count - 1) as f64).collect()
}

/// The order of convergence shown by two errors, the second at twice the resolution.
fn order(coarse: f64, fine: f64) -> f64 {
    (coarse / fine).abs().log2()
}
