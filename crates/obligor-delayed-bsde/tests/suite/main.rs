//! The model's tests, in one binary.

mod routes;
mod support;
mod system;
mod tree;
