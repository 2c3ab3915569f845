//! The model's tests, in one binary.

mod costs;
mod methods;
mod support;
