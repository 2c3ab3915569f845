//! The command as a user sees it, in one binary.

mod books;
mod calibrate;
#[cfg(unix)]
mod manual;
mod run;
mod support;
