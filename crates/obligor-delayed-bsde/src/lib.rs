#![doc = include_str!("../README.md")]

mod coefficient;
mod contract;
mod delay;
mod driver;
mod method;
mod methods;
mod model;
mod path;
mod regression;
mod results;
mod solve;
mod system;

pub use coefficient::Coefficient;
pub use contract::{Leg, Trade};
pub use delay::Delay;
pub use method::Method;
pub use model::{Asset, Collateral, Financing, Funding, Hedge, Model, Party};
pub use obligor_core::{Error, Estimate, Progress, Result, Solution, TimeFunction};
pub use path::Path;
pub use results::{Adjustments, Exposure, Picard, Price, Start};
pub use system::{Point, System};

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
