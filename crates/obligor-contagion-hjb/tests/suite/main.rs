//! The model's tests, in one binary.

mod formulas;
mod groups;
mod interface;
mod many_firms;
mod market_intensities;
mod maturities;
mod methods;
mod pools;
mod posedness;
mod simulation;
mod support;
