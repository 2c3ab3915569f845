#![doc = include_str!("../README.md")]

mod contract;
mod hazard;
mod method;
mod methods;
mod model;
mod paths;
mod results;
mod solve;

pub use contract::{Claim, Payoff};
pub use hazard::Hazard;
pub use method::Method;
pub use model::{Asset, Model};
pub use obligor_core::{Error, Estimate, Progress, Result, Solution, TimeFunction};
pub use obligor_stochastic::Jumps;
pub use paths::{Costs, Decomposition, Entry, History, Sampling, Strategy};
pub use results::{Position, Positions};

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
