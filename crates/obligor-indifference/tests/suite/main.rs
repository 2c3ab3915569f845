//! The model's tests, in one binary.

mod interface;
mod methods;
mod properties;
mod simulation;
mod support;
