//! The model's tests, in one binary.

mod methods;
mod properties;
mod simulation;
mod support;
