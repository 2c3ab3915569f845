//! The model's tests, in one binary.

mod calibration;
mod early_rights;
mod interface;
mod methods;
mod real_bonds;
mod steps;
mod support;
