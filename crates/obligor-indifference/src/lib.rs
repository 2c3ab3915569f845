#![doc = include_str!("../README.md")]

mod coefficient;
mod contract;
mod expression;
mod formula;
mod kink;
mod method;
mod methods;
mod model;
mod moments;
mod payoff;
mod reduction;
mod request;
mod results;
mod solve;
mod switches;
mod vector;

pub use coefficient::Coefficient;
pub use contract::Claim;
pub use method::Method;
pub use model::{Asset, EarlyDefault, Index, Model};
pub use obligor_core::{
    Error, Estimate, InputError, Monitor, Progress, Result, Solution, StopReason, TimeFunction,
};
pub use payoff::{Payoff, Right, Trigger};
pub use results::{Price, Reading, Strategy, Surface};

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;

/// The most assets, or other sources of risk, that a grid takes. Its size is exponential in their
/// number.
pub const MOST_ASSETS: usize = 4;

/// The most assets that a model may have.
pub const MOST_SIMULATED_ASSETS: usize = 100;
