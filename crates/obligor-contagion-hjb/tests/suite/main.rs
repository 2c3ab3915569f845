//! The model's tests, in one binary.

mod methods;
mod simulation;
mod support;
