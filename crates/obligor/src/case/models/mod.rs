//! Each model's part of the case format.

#[cfg(feature = "contagion-hjb")]
mod contagion_hjb;
#[cfg(feature = "delayed-bsde")]
mod delayed_bsde;
#[cfg(feature = "indifference")]
mod indifference;
#[cfg(feature = "jdcev-bond")]
mod jdcev_bond;
#[cfg(feature = "lrm-hedge")]
mod lrm_hedge;

use obligor_core::Result;
use serde_json::Value;

use super::Controls;
use crate::Report;

/// A checked case that waits only for its controls.
pub(super) type Job = Box<dyn Fn(&Controls) -> Result<Report> + Send + Sync>;

type Read = fn(&Value) -> Result<Job>;

/// Each model's name in a case, and its reader.
pub(super) const MODELS: &[(&str, Read)] = &[
    #[cfg(feature = "jdcev-bond")]
    ("jdcev-bond", jdcev_bond::read),
    #[cfg(feature = "indifference")]
    ("indifference", indifference::read),
    #[cfg(feature = "contagion-hjb")]
    ("contagion-hjb", contagion_hjb::read),
    #[cfg(feature = "delayed-bsde")]
    ("delayed-bsde", delayed_bsde::read),
    #[cfg(feature = "lrm-hedge")]
    ("lrm-hedge", lrm_hedge::read),
];
