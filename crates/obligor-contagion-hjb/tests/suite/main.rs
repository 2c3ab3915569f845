//! The model's tests, in one binary.

mod interface;
mod methods;
mod simulation;
mod support;
