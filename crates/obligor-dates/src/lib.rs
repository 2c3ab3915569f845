#![doc = include_str!("../README.md")]

mod calendar;
mod day_count;
mod schedule;
mod standard_swap;
mod time;
pub mod yields;

pub use calendar::{Calendar, Roll};
pub use day_count::DayCount;
#[doc(no_inline)]
pub use jiff::civil::Date;
pub use obligor_core::{Error, Result};
pub use schedule::{CouponSchedule, Period};
pub use standard_swap::StandardSwapSchedule;
pub use time::{check_date, days_between, tenor_in_years, years_between};
