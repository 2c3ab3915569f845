//! Results as text for people, with only the digits that their estimates support.

mod fit;
mod report;

pub use self::fit::{render_fit, rows_of_fit};
pub use self::report::{as_table, leg_rows, number_with, render, sweep_line};
