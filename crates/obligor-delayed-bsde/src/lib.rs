#![doc = include_str!("../README.md")]

mod coefficient;
mod collateral;
mod contract;
mod delay;
mod driver;
mod financing;
mod formula;
mod hedge;
mod method;
mod methods;
mod model;
mod path;
mod regression;
mod request;
mod results;
mod solve;
mod system;

pub use coefficient::Coefficient;
pub use collateral::Collateral;
pub use contract::{Claim, Payoff};
pub use delay::Delay;
pub use financing::{Financing, Funding};
pub use hedge::Hedge;
pub use method::Method;
pub use model::{Asset, Model, Party};
pub use obligor_core::{
    Error, Estimate, InputError, Monitor, Progress, Result, Solution, StopReason, TimeFunction,
};
pub use path::Path;
pub use results::{Adjustments, Exposure, Picard, Price, Start};
pub use system::{Point, System};

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
