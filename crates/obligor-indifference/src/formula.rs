//! Formulas of the assets' prices and of time.

use obligor_core::internal::formula::Formula;
use obligor_core::{Error, Result};

use crate::MOST_ASSETS;

/// The place of time among a formula's variables. The prices come before it.
pub(crate) const TIME: usize = MOST_ASSETS;
pub(crate) const VARIABLES: [&str; MOST_ASSETS + 1] = ["S1", "S2", "S3", "S4", "t"];

/// Refuses a formula, in `field`, that reads a price which the model does not have.
pub(crate) fn check_assets(field: &str, formula: &Formula, assets: usize) -> Result<()> {
    (assets..MOST_ASSETS).find(|&asset| formula.uses(asset)).map_or(Ok(()), |asset| {
        let expected =
            format_args!("one of the model's prices, {}", VARIABLES[..assets].join(", "));
        Err(Error::input(field, format_args!("a formula of {}", VARIABLES[asset]), expected))
    })
}

/// Whether the only switch in the `text` of a formula is one `abs`, or one `min` or `max` of two
/// arguments. No other function takes a comma.
pub(crate) fn has_one_switch(text: &str) -> bool {
    !text.contains(['<', '>']) && text.matches(',').count() + text.matches("abs").count() == 1
}
