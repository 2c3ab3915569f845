//! One test binary, since linking each of several would take longer than running them.

mod any_case;
mod any_input;
mod audit;
mod bad_cases;
mod layers;
mod manual;
mod published;
mod reference_cases;
mod schemas;
mod shared_sweeps;
mod threads;
mod warnings;
mod wild;
