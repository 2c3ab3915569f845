//! The model's tests, in one binary.

mod formulas;
mod interface;
mod many_assets;
mod methods;
mod properties;
mod simulation;
mod support;
