//! The command as a user sees it, in one binary.

mod books;
mod calibrate;
mod holdings;
#[cfg(unix)]
mod manual;
mod option_quotes;
mod quotes;
mod risks;
mod run;
mod support;
mod trades;
mod workbooks;
