#![doc = include_str!("../README.md")]

mod choice;
mod coefficient;
mod contract;
mod formula;
mod group;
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

/// The most living firms or pools that share one full grid. A larger group takes a sparse one, and
/// only work and memory limit its size.
pub const MOST_LIVING: usize = 4;
/// The most common factors.
pub const MOST_FACTORS: usize = 1000;

/// The room in arrays that go by axis. A group of more would not fit in memory.
const MOST_AXES: usize = 12;

/// One number for each living firm or pool of a group, padded with zeros. Work that is done at every
/// node takes the shortest that will do.
type Vector<const N: usize = MOST_AXES> = [f64; N];
type Matrix<const N: usize = MOST_AXES> = [Vector<N>; N];
