#![doc = include_str!("../README.md")]

mod cds;
mod contract;
mod coupons;
mod formula;
mod hazard;
mod history;
mod ledger;
mod method;
mod methods;
mod model;
mod request;
mod results;
mod schedule;
mod simulation;
mod solve;
mod state;
mod switches;

pub use cds::{Cds, Legs};
pub use contract::{Claim, Payoff};
pub use coupons::Coupons;
pub use hazard::Hazard;
pub use history::{Decomposition, Entry, History};
pub use method::Method;
pub use model::{Asset, Model};
pub use obligor_core::{
    Error, Estimate, InputError, Monitor, Progress, Result, Solution, StopReason, TimeFunction,
};
pub use obligor_stochastic::Jumps;
pub use results::{Price, Reading, Readings, Risks};
pub use simulation::{Hedge, Outcomes, Sampling};

/// The method, the tolerance and the progress callback.
pub type Settings = obligor_core::Settings<Method>;
