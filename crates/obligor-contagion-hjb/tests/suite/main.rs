//! The model's tests, in one binary.

mod interface;
mod market_intensities;
mod methods;
mod posedness;
mod simulation;
mod support;
