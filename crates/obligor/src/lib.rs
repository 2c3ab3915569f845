#![doc = include_str!("../README.md")]
// Each model uses its own part of the case format's helpers.
#![cfg_attr(not(feature = "default"), allow(dead_code, unused_imports))]

mod case;
mod report;

#[cfg(feature = "jdcev-bond")]
pub use case::Fitted;
pub use case::{Case, Field, Template};
#[cfg(feature = "contagion-hjb")]
pub use obligor_contagion_hjb as contagion_hjb;
pub use obligor_core::{Error, Estimate, InputError, Monitor, Progress, Result, StopReason};
#[cfg(feature = "delayed-bsde")]
pub use obligor_delayed_bsde as delayed_bsde;
#[cfg(feature = "indifference")]
pub use obligor_indifference as indifference;
#[cfg(feature = "jdcev-bond")]
pub use obligor_jdcev_bond as jdcev_bond;
#[cfg(feature = "lrm-hedge")]
pub use obligor_lrm_hedge as lrm_hedge;
pub use report::Report;

/// What the workspace's tools share with the case format. It is no stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::case::plausible::{Plausible, shifted};
    pub use crate::case::squashed;
}
