//! Which options go with which swaps.

use obligor::Error;

use super::Market;
use crate::message::{Refusal, Remark, quoted};

/// Gives each name's `swaps` its `options`, which come from a `file`. If each side has one name,
/// they go together whatever they are called.
pub(super) fn pair(
    mut swaps: Vec<Market>,
    mut options: Vec<Market>,
    file: &str,
    remarks: &mut Vec<Remark>,
) -> Result<Vec<Market>, Refusal> {
    let key = |market: &Market| market.issuer.as_deref().map(str::to_lowercase);
    let name = |market: &Market| quoted(market.issuer.as_deref().unwrap_or_default());
    options.iter_mut().for_each(|own| own.require(own.points.options.is_empty(), "no option"));
    if swaps.is_empty() {
        return Ok(options);
    }
    swaps.iter_mut().for_each(|own| own.require(own.points.quotes.is_empty(), "no quote"));
    if let ([first], [second]) = (&mut swaps[..], &options[..]) {
        if key(first).zip(key(second)).is_some_and(|(a, b)| a != b) {
            let text = format!(
                "the options of {} are fitted with the swaps of {}",
                name(second),
                name(first)
            );
            remarks.push(Remark::new(file, text));
        }
        first.take_options(options.remove(0), remarks);
        return Ok(swaps);
    }
    if !swaps
        .iter()
        .any(|own| key(own).is_some() && options.iter().any(|other| key(other) == key(own)))
    {
        let expected = "a column of issuers in both, with the same names; or --select COLUMN=VALUE to pick one";
        return Err(Refusal::new(
            file,
            Error::input("", "no name that the swaps have too", expected),
        ));
    }
    for market in &mut swaps {
        match options.iter().position(|own| key(own) == key(market)) {
            Some(place) => market.take_options(options.remove(place), remarks),
            None => {
                market.lacks_options = true;
                let text =
                    format!("{} has no options, so its volatility is the case's", name(market));
                remarks.push(Remark::new(file, text));
            }
        }
    }
    // Options alone must not pass for a fit to a name that has no swaps.
    options.iter_mut().for_each(|own| own.require(true, "no swap of this name"));
    Ok(swaps.into_iter().chain(options).collect())
}

impl Market {
    /// Refuses a name if something `is_missing`, unless its rows already say why.
    fn require(&mut self, is_missing: bool, found: &str) {
        if is_missing && self.points.refusals.is_empty() {
            let error = Error::input("", found, "at least one");
            self.points.refusals.push(Refusal::new(&self.source, error));
        }
    }

    fn take_options(&mut self, other: Self, remarks: &mut Vec<Remark>) {
        if let Some((date, own)) = other.date.zip(self.date).filter(|(date, own)| date != own) {
            let text = format!("the options are of {date}, but the swaps are of {own}");
            remarks.push(Remark::new(&other.source, text));
        }
        self.date = self.date.or(other.date);
        self.issuer = self.issuer.take().or(other.issuer);
        self.points.options = other.points.options;
        self.points.common.extend(other.points.common);
        self.points.refusals.extend(other.points.refusals);
    }
}
