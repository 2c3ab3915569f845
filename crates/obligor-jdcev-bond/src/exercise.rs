//! Calls and puts.

use std::fmt::Debug;

use obligor_core::{Error, Result, check};

/// The most calls that a bond may have, and the most puts.
const MOST_RIGHTS: usize = 1000;

/// A right to end a bond early, for a clean `price` plus the interest accrued. `T` is a time in
/// years or a [`Date`](crate::Date). A coupon that is due on the day is paid first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exercise<T = f64> {
    pub(crate) from: T,
    pub(crate) to: T,
    pub(crate) price: f64,
    pub(crate) trigger: Option<f64>,
}

impl<T: Copy + PartialOrd + Debug> Exercise<T> {
    /// On one day, at a price in the money of the face: 101 for a premium of 1% on a face of 100.
    pub fn on(date: T, price: f64) -> Self {
        Self::between(date, date, price)
    }

    /// At any moment from one day to another.
    pub fn between(from: T, to: T, price: f64) -> Self {
        Self { from, to, price, trigger: None }
    }

    /// A soft call, which the issuer may use only while the share is at this price or above.
    #[must_use]
    pub fn with_trigger(self, share_price: f64) -> Self {
        Self { trigger: Some(share_price), ..self }
    }

    pub(crate) fn is_open_at(&self, moment: T) -> bool {
        self.from <= moment && moment <= self.to
    }

    /// Checks the price and the dates of the right named `field`.
    fn check(&self, field: &str, earliest: T, maturity: T) -> Result<()> {
        check::positive("price", self.price).map_err(|error| error.inside(field))?;
        if let Some(trigger) = self.trigger {
            check::price("trigger", trigger).map_err(|error| error.inside(field))?;
        }
        if earliest <= self.from && self.from <= self.to && self.to <= maturity {
            return Ok(());
        }
        let found = if self.from == self.to {
            format!("{:?}", self.to)
        } else {
            format!("{:?} to {:?}", self.from, self.to)
        };
        let expected = format!("dates in order, up to the maturity, {maturity:?}");
        Err(Error::input(field, found, expected))
    }

    fn overlaps(&self, other: &Self) -> bool {
        self.from <= other.to && other.from <= self.to
    }

    /// What is left of this right from when the bond is `settled` until it is `repaid`.
    fn in_years(&self, time: impl Fn(T) -> f64, [settled, repaid]: [f64; 2]) -> Option<Exercise> {
        let (from, to) = (time(self.from).max(settled), time(self.to).min(repaid));
        let Self { price, trigger, .. } = *self;
        (from <= to && from < repaid).then_some(Exercise { from, to, price, trigger })
    }
}

/// A bond's embedded options.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Rights<T = f64> {
    pub(crate) calls: Vec<Exercise<T>>,
    pub(crate) puts: Vec<Exercise<T>>,
}

impl<T: Copy + PartialOrd + Debug> Rights<T> {
    /// The calls, and then the puts.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Exercise<T>> {
        self.calls.iter().chain(&self.puts)
    }

    /// Checks each right, and that no put pays more than a call at the same time.
    pub(crate) fn check(&self, earliest: T, maturity: T) -> Result<()> {
        check::length("calls", &self.calls, 0..=MOST_RIGHTS)?;
        for (index, call) in self.calls.iter().enumerate() {
            call.check(&format!("calls[{index}]"), earliest, maturity)?;
        }
        check::length("puts", &self.puts, 0..=MOST_RIGHTS)?;
        for (index, put) in self.puts.iter().enumerate() {
            put.check(&format!("puts[{index}]"), earliest, maturity)?;
            if let Some(trigger) = put.trigger {
                let field = format!("puts[{index}].trigger");
                return Err(Error::input(field, trigger, "none, since only a call has a trigger"));
            }
            let cheaper_call =
                self.calls.iter().find(|call| call.price < put.price && call.overlaps(put));
            if let Some(call) = cheaper_call {
                let expected = format!("at most that of the call at the same time, {}", call.price);
                return Err(Error::input(format!("puts[{index}].price"), put.price, expected));
            }
        }
        Ok(())
    }

    /// What is left of these rights during the `life` of a holding.
    pub(crate) fn in_years(&self, time: impl Fn(T) -> f64, life: [f64; 2]) -> Rights {
        let remaining = |rights: &[Exercise<T>]| {
            rights.iter().filter_map(|right| right.in_years(&time, life)).collect()
        };
        Rights { calls: remaining(&self.calls), puts: remaining(&self.puts) }
    }
}
