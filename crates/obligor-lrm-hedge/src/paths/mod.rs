//! The Föllmer–Schweizer decomposition along paths: value = cost + gains, all discounted to time 0.

mod history;
mod ledger;
mod sampling;
mod simulation;

pub use self::history::{Decomposition, Entry, History};
pub use self::sampling::{Sampling, Strategy};
pub use self::simulation::Costs;
