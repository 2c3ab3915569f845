//! The model's tests, in one binary.

mod calibration;
mod interface;
mod methods;
mod real_bonds;
mod support;
