//! The model's tests, in one binary.

mod agreements;
mod barriers;
mod exposures;
mod interface;
mod netting;
mod routes;
mod support;
mod system;
mod tree;
mod windows;
