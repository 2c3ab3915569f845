//! Calls and puts.

use std::fmt::Debug;

use obligor_core::{Error, Result, check};

/// A right to end a bond early, for a clean `price` plus the interest accrued. `T` is a time in
/// years or a [`Date`](crate::Date). A coupon that is due on the day is paid first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exercise<T = f64> {
    pub(crate) from: T,
    pub(crate) to: T,
    pub(crate) price: f64,
}

impl<T: Copy + PartialOrd + Debug> Exercise<T> {
    /// On one day, at a price in the money of the face: 101 for a premium of 1% on a face of 100.
    pub fn on(date: T, price: f64) -> Self {
        Self { from: date, to: date, price }
    }

    /// At any moment from one day to another.
    pub fn between(from: T, to: T, price: f64) -> Self {
        Self { from, to, price }
    }

    pub(crate) fn holds(&self, moment: T) -> bool {
        self.from <= moment && moment <= self.to
    }

    /// Checks a bond's calls and puts.
    pub(crate) fn check_all(
        [calls, puts]: &[Vec<Self>; 2],
        earliest: T,
        maturity: T,
    ) -> Result<()> {
        for (list, rights) in [("calls", calls), ("puts", puts)] {
            check::length(list, rights, 0..=1000)?;
            for (index, right) in rights.iter().enumerate() {
                let field = format!("{list}[{index}]");
                check::positive("price", right.price).map_err(|error| error.inside(&field))?;
                if !(earliest <= right.from && right.from <= right.to && right.to <= maturity) {
                    let found = if right.from == right.to {
                        format!("{:?}", right.to)
                    } else {
                        format!("{:?} to {:?}", right.from, right.to)
                    };
                    return Err(Error::input(
                        field,
                        found,
                        format_args!("dates in order, up to the maturity, {maturity:?}"),
                    ));
                }
                let undercuts = |call: &&Self| {
                    list == "puts"
                        && call.price < right.price
                        && call.from <= right.to
                        && right.from <= call.to
                };
                if let Some(call) = calls.iter().find(undercuts) {
                    return Err(Error::input(
                        field + ".price",
                        right.price,
                        format_args!("at most that of the call at the same time, {}", call.price),
                    ));
                }
            }
        }
        Ok(())
    }

    /// What is left of this right from time 0 until the bond is repaid.
    pub(crate) fn in_years(&self, time: impl Fn(T) -> f64, repaid: f64) -> Option<Exercise> {
        let (from, to) = (time(self.from).max(0.0), time(self.to).min(repaid));
        (from <= to && from < repaid).then_some(Exercise { from, to, price: self.price })
    }
}
