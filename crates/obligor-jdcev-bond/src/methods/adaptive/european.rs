//! European options on the Hermite modes.
//!
//! A call is the share less min(S, K), and a put is the strike less the same. That claim is bounded
//! and vanishes at default, so it is all that the sweeps value.

use std::collections::BTreeMap;

use obligor_core::{Estimate, Result};

use super::domain::Domain;
use super::frame::Frame;
use super::kink::{Smoothing, positive_part};
use crate::request::StartingPoint;
use crate::{OptionKind, ShareOption};

/// min(S, K) at each node where the firm is alive, times the deterministic discount, with the
/// node's index.
pub(super) fn capped_share(
    frame: &Frame,
    domain: &Domain,
    option: &ShareOption,
) -> Result<impl Iterator<Item = (usize, f64)> + use<>> {
    let centre = frame.model.equity.spot * frame.log_growth(option.maturity).exp();
    let shortfall = |x: &f64| option.strike - centre * x.exp();
    let shortfalls: Vec<f64> = domain.axis.nodes().iter().map(shortfall).collect();
    let (strike, discount) = (option.strike, frame.deterministic_discount(option.maturity));
    let puts = positive_part(&shortfalls, 1, Smoothing::AlongColumns)?;
    let capped = puts.into_iter().map(move |put| discount * (strike - put));
    Ok(capped.enumerate().skip(domain.first_alive()))
}

/// The option's price from `start`, given the value there of its [`capped_share`].
pub(super) fn price(frame: &Frame, option: &ShareOption, start: StartingPoint, capped: f64) -> f64 {
    let delivered = match option.kind {
        OptionKind::Call => frame.prepaid_forward(option.maturity, start),
        OptionKind::Put => option.strike * frame.discount_factor(option.maturity, start),
    };
    delivered - capped
}

/// Gives each of the `prices` the largest error at its option's maturity. The error changes sign
/// along the strikes, so that the levels can agree by luck at any one of them.
pub(super) fn share_errors(options: &[ShareOption], prices: &mut [Estimate]) {
    let mut largest = BTreeMap::new();
    for (option, price) in options.iter().zip(&*prices) {
        let error = largest.entry(option.maturity.to_bits()).or_insert(0.0);
        *error = price.error().max(*error);
    }
    for (option, price) in options.iter().zip(prices).filter(|own| own.1.is_finite()) {
        *price = Estimate::new(price.value(), largest[&option.maturity.to_bits()]);
    }
}
