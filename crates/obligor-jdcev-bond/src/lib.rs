#![doc = include_str!("../README.md")]

mod calibration;
mod contract;
mod dated;
mod exercise;
mod leg;
mod method;
mod methods;
mod model;
mod rate;
mod request;
mod results;
mod risks;
mod solve;

pub use calibration::{Calibration, Fit, Quote, Quotes};
pub use contract::{Bond, Cds};
pub use dated::{DatedBond, DayCount, Roll};
pub use exercise::Exercise;
#[doc(no_inline)]
pub use jiff::civil::Date;
pub use method::{Method, RecoveryIntegral};
pub use model::{Equity, Intensity, Model};
#[doc(no_inline)]
pub use ndarray;
pub use obligor_core::{
    Error, Estimate, InputError, Monitor, Progress, Result, Solution, StopReason, TimeFunction,
};
pub use rate::ShortRate;
pub use results::{BondPrice, CdsPrice, Curve, Surface};
pub use risks::Risks;

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
