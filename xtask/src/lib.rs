//! The workspace's own tasks. They form a library so that the tests can check the same numbers.

pub mod audit;
pub mod bench;
mod files;
pub mod reference;
mod release;
pub mod reproduce;
mod task;
pub mod types;

use obligor_cli::plot;
pub use task::Task;
