#![doc = include_str!("../README.md")]

mod choice;
mod coefficient;
mod contract;
mod local;
mod market;
mod method;
mod methods;
mod model;
mod reading;
mod results;
mod rounds;
mod simulation;
mod small_matrix;
mod solve;
mod state;

pub use coefficient::Coefficient;
pub use contract::{Bond, Investor};
pub use method::{Boundary, Method};
pub use model::{Firm, Model};
pub use ndarray;
pub use obligor_core::{
    Error, Estimate, InputError, Monitor, Progress, Result, Solution, StopReason,
};
pub use reading::Reading;
pub use results::Strategy;
pub use rounds::Rounds;
pub use simulation::{Measure, Outcomes, Sampling};
pub use state::State;

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;

/// The most firms, or pools of identical firms, that may be alive. Each takes an axis of the grid.
pub const MOST_LIVING: usize = 4;
/// The most common factors.
pub const MOST_FACTORS: usize = 16;

/// One number for each living firm or pool, padded with zeros.
type Vector = [f64; MOST_LIVING];
type Matrix = [Vector; MOST_LIVING];
