//! The model's tests, in one binary.

mod interface;
mod routes;
mod support;
mod system;
mod tree;
