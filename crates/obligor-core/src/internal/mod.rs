//! What the Obligor crates share among themselves. It is no stable interface, which is why they
//! depend on one exact version of this crate.

mod budget;
mod closure;
mod fault;
pub mod formula;
pub mod simd;
pub mod testing;

pub use budget::{Budget, FIXED_TOLERANCE};
pub use closure::{Closure, Varying};
pub use fault::FirstFault;
