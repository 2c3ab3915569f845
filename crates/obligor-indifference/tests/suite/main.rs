//! The model's tests, in one binary.

mod formulas;
mod interface;
mod methods;
mod properties;
mod simulation;
mod support;
