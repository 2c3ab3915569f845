//! How far the share's own risk must fall for an exact fit to exist.
//!
//! The variance loading is tried first, since no market shows it. A small loading still counts a
//! fall of the share to zero as a default; if that alone is too much, the volatility must fall.
//! Where options fix the volatility, the elasticity and the loading fall together in its place.

use std::fmt;

use obligor_core::Result;

use super::bootstrap::Unmatched;
use super::{Fitted, Market, joint};
use crate::Model;

/// No parameter is lowered to less than this share of itself.
const LOWEST_SHARE: f64 = 0.01;

/// A parameter, and the largest number of two digits at which every quote fits.
#[derive(Clone, Copy)]
pub(super) enum Lowering {
    Loading {
        from: f64,
        to: f64,
    },
    /// A constant one.
    Volatility {
        from: f64,
        to: f64,
    },
    /// The same factor at all times.
    VolatilityByFactor {
        to: f64,
    },
    /// The same factor in the elasticity and the loading.
    SkewByFactor {
        to: f64,
    },
}

impl Lowering {
    fn with(mut self, value: f64) -> Self {
        let (Self::Loading { to, .. }
        | Self::Volatility { to, .. }
        | Self::VolatilityByFactor { to }
        | Self::SkewByFactor { to }) = &mut self;
        *to = value;
        self
    }

    fn start(self) -> f64 {
        match self {
            Self::Loading { from, .. } | Self::Volatility { from, .. } => from,
            Self::VolatilityByFactor { .. } | Self::SkewByFactor { .. } => 1.0,
        }
    }

    fn apply(self, model: &Model) -> Model {
        let mut model = model.clone();
        let scale = &mut model.equity.volatility_scale;
        match self {
            Self::Loading { to, .. } => model.intensity.variance_loading = to,
            Self::Volatility { to, .. } => *scale = to.into(),
            Self::VolatilityByFactor { to } => *scale = scale.map(move |own| to * own),
            Self::SkewByFactor { to } => {
                model.equity.elasticity *= to;
                model.intensity.variance_loading *= to;
            }
        }
        model
    }
}

impl fmt::Display for Lowering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Loading { from, to } => {
                write!(f, "intensity.variance_loading from {from} to {to}")
            }
            Self::Volatility { from, to } => {
                write!(f, "equity.volatility_scale from {from} to {to}")
            }
            Self::VolatilityByFactor { to } => {
                write!(f, "equity.volatility_scale to {to} times itself")
            }
            Self::SkewByFactor { to } => {
                write!(
                    f,
                    "equity.elasticity and intensity.variance_loading to {to} times themselves"
                )
            }
        }
    }
}

/// The least change at which the `market` fits, and that fit.
pub(super) fn search(market: &Market, unmatched: &Unmatched) -> Result<Option<(Lowering, Fitted)>> {
    let Model { equity, intensity, .. } = &*unmatched.model;
    if !unmatched.is_too_low() || !unmatched.model.share_matters() {
        return Ok(None);
    }
    let second = match equity.volatility_scale.as_constant() {
        _ if !market.options.is_empty() => Lowering::SkewByFactor { to: 1.0 },
        Some(from) => Lowering::Volatility { from, to: from },
        None => Lowering::VolatilityByFactor { to: 1.0 },
    };
    let from = intensity.variance_loading;
    for parameter in [Lowering::Loading { from, to: from }, second] {
        if let Some(found) = bisect(market, &unmatched.model, parameter)? {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

fn bisect(
    market: &Market,
    start: &Model,
    parameter: Lowering,
) -> Result<Option<(Lowering, Fitted)>> {
    let fit = |value: f64| -> Result<Option<Fitted>> {
        match market.fit_exactly(&parameter.with(value).apply(start), &joint::UNKNOWNS) {
            // An option that is out of reach at this value only rules the value out.
            Err(error) if error.field().is_some_and(|own| own.starts_with("options")) => Ok(None),
            outcome => Ok(outcome?.ok()),
        }
    };
    let (mut low, mut high) = (two_digits(LOWEST_SHARE * parameter.start()), parameter.start());
    let Some(mut fitted) = fit(low)? else { return Ok(None) };
    loop {
        let middle = two_digits(low.sqrt() * high.sqrt());
        if middle <= low || middle >= high {
            return Ok(Some((parameter.with(low), fitted)));
        }
        match fit(middle)? {
            Some(own) => (low, fitted) = (middle, own),
            None => high = middle,
        }
    }
}

fn two_digits(number: f64) -> f64 {
    format!("{number:.1e}").parse().unwrap_or(number)
}
