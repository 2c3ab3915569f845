//! Tests across crates live in this package's `tests` folder. The documents below are here so that
//! their code blocks run as doctests.

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
