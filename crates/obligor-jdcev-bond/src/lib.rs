#![doc = include_str!("../README.md")]

mod contract;
mod leg;
mod method;
mod methods;
mod model;
mod rate;
mod request;
mod results;
mod solve;

pub use contract::{Bond, Cds};
pub use method::{Method, RecoveryIntegral};
pub use model::{Equity, Intensity, Model};
pub use obligor_core::{Error, Estimate, Progress, Result, Solution, TimeFunction};
pub use rate::ShortRate;
pub use results::{BondValue, CdsValue, Curve, Surface};

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
