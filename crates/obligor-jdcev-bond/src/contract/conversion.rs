//! The right to exchange a bond for shares.

use std::fmt::Debug;

use obligor_core::{Error, Result, check};

/// The holder's right to give up the bond for shares. `T` is a time in years or a
/// [`Date`](crate::Date).
///
/// Converting forfeits the accrued interest, and at maturity the last coupon. Any other coupon that
/// is due on the day is paid first. While the right is open, a holder who is called may convert.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Conversion<T = f64> {
    ratio: f64,
    from: Option<T>,
    to: Option<T>,
}

/// What is left of a conversion right, in the model's time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ConversionWindow {
    pub(crate) ratio: f64,
    pub(crate) from: f64,
    pub(crate) to: f64,
}

impl<T: Copy + PartialOrd + Debug> Conversion<T> {
    /// Into `ratio` shares for the whole face, at any time up to maturity.
    pub fn new(ratio: f64) -> Self {
        Self { ratio, from: None, to: None }
    }

    /// The same, but not before `start`.
    #[must_use]
    pub fn starting(self, start: T) -> Self {
        Self { from: Some(start), ..self }
    }

    /// The same, but not after `end`.
    #[must_use]
    pub fn ending(self, end: T) -> Self {
        Self { to: Some(end), ..self }
    }

    pub(crate) fn check(&self, earliest: T, maturity: T) -> Result<()> {
        check::price("conversion.ratio", self.ratio)?;
        let (from, to) = (self.from.unwrap_or(earliest), self.to.unwrap_or(maturity));
        let (field, found, expected) = if !(earliest <= to && to <= maturity) {
            (
                "conversion.to",
                to,
                format!("a date in the bond's life, up to the maturity, {maturity:?}"),
            )
        } else if !(earliest <= from && from <= to) {
            (
                "conversion.from",
                from,
                format!("a date in the bond's life, up to the window's end, {to:?}"),
            )
        } else {
            return Ok(());
        };
        Err(Error::input(field, format_args!("{found:?}"), expected))
    }

    /// What is left of it from when the bond is `settled` until it is `repaid`. The `maturity`
    /// stands for that repayment, even if a holiday moves it.
    pub(crate) fn in_years(
        &self,
        time: impl Fn(T) -> f64,
        maturity: T,
        [settled, repaid]: [f64; 2],
    ) -> Option<ConversionWindow> {
        let time = |date: T| if date == maturity { repaid } else { time(date).min(repaid) };
        let (from, to) =
            (self.from.map_or(settled, time).max(settled), self.to.map_or(repaid, time));
        (from <= to).then_some(ConversionWindow { ratio: self.ratio, from, to })
    }
}
