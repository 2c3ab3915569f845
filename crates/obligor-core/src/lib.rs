#![doc = include_str!("../README.md")]

pub mod check;
mod error;
mod estimate;
#[doc(hidden)]
pub mod internal;
mod progress;
mod settings;
mod solution;
pub mod special;
mod stop_reason;
mod time_function;

pub use error::{Error, InputError, Result};
pub use estimate::Estimate;
pub use progress::{Monitor, Progress};
pub use settings::Settings;
pub use solution::{Diagnostics, Solution};
pub use stop_reason::StopReason;
pub use time_function::TimeFunction;
