//! The command as a user sees it, in one binary.

mod books;
mod calibrate;
mod run;
mod support;
