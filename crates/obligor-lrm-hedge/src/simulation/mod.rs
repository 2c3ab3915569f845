//! Hedging along simulated paths.

mod outcomes;
mod sampling;

pub use self::outcomes::Outcomes;
pub use self::sampling::{Hedge, Sampling};
