#![doc = include_str!("../README.md")]

mod correlation;
mod levy;
mod lognormal;
mod mean;
mod moments;
mod ornstein_uhlenbeck;
mod plan;
mod quantile;
#[cfg(feature = "regression")]
mod regression;
mod simulation;
mod square_root;
mod stream;

pub use correlation::Correlation;
pub use levy::{Jumps, Levy, LevySampler, LevyStep};
pub use lognormal::Lognormal;
pub use mean::Mean;
pub use moments::Moments;
pub use obligor_core::{Error, Estimate, Monitor, Result};
pub use ornstein_uhlenbeck::{GaussianStep, OrnsteinUhlenbeck};
pub use plan::SamplingPlan;
pub use quantile::{SortedSamples, sorted_quantile};
#[cfg(feature = "regression")]
pub use regression::Regressors;
pub use simulation::{Merge, Simulation};
pub use square_root::SquareRoot;
pub use stream::{Stream, antithetic};
