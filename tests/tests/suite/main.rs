//! One test binary, since linking each of several would take longer than running them.

mod audit;
mod bad_cases;
mod layers;
mod published;
mod reference_cases;
mod threads;
mod work;
