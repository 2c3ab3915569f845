#![doc = include_str!("../README.md")]

mod asset;
mod coefficient;
mod collateral;
mod contract;
mod correlation;
mod delay;
mod driver;
mod financing;
mod formula;
mod hedge;
mod margin;
mod method;
mod methods;
mod model;
mod path;
mod payoff;
mod regression;
mod request;
mod results;
mod seasoning;
mod segment;
mod solve;
mod system;

pub use asset::Asset;
pub use coefficient::Coefficient;
pub use collateral::{Collateral, Posting};
pub use contract::Claim;
pub use correlation::Correlation;
pub use delay::Delay;
pub use financing::{Financing, Funding};
pub use hedge::Hedge;
pub use margin::InitialMargin;
pub use method::Method;
pub use model::{CloseOut, Model, Party};
pub use obligor_core::{
    Error, Estimate, InputError, Monitor, Progress, Result, Solution, StopReason, TimeFunction,
};
pub use path::Path;
pub use payoff::Payoff;
pub use results::{Adjustments, Exposure, ExposureProfile, LegShare, Picard, Price, Start};
pub use segment::Segment;
pub use system::{Point, System};

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
