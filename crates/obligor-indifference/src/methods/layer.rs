//! The risk aversion in the layer that a payoff's narrow windows leave near maturity.
//!
//! Across a switch with the normal n, the equation is that of one axis with the aversion γ nᵀQn/nᵀΣn,
//! where Q is the covariance that cannot be hedged. A first step that crosses a whole window with any
//! other aversion gives it the wrong mass, and finer steps do not show this until they resolve it.

use crate::coefficient::Field;
use crate::moments::{LocalCoefficients, Noise};
use crate::request::Request;
use crate::switches::{Switches, Windows};
use crate::vector::{add_scaled, unit};

/// The aversion with which the first step crosses the payoff's windows.
#[derive(Clone, Copy)]
pub(super) enum Layer {
    /// There are none, and each part of the scheme keeps its own.
    Smooth,
    Known(f64),
    /// Windows lie in several directions. By the comparison principle, the price lies between those
    /// with the least and the most aversion.
    Between([f64; 2]),
}

impl Layer {
    pub(super) fn new(request: &Request) -> Self {
        let model = request.model;
        let is_timed =
            |field: Field| !field.is_volatility() || model.coefficient(field).0.timed().is_some();
        let timed = model.fields().all(is_timed);
        match request.payoff_switches.as_ref().map_or(Windows::None, Switches::windows) {
            Windows::None => Self::Smooth,
            Windows::Along(asset) if timed => Self::Known(aversion_across(request, asset)),
            _ => {
                let explained = if timed { explained_share(request) } else { 1.0 };
                let least = model.risk_aversion * (1.0 - model.index.hedgeable_share() * explained);
                if least < model.risk_aversion {
                    Self::Between([least, model.risk_aversion])
                } else {
                    Self::Known(least)
                }
            }
        }
    }

    /// The aversion of each solve that is needed.
    pub(super) fn aversions(self) -> Vec<Option<f64>> {
        match self {
            Self::Smooth => vec![None],
            Self::Known(aversion) => vec![Some(aversion)],
            Self::Between(bounds) => bounds.map(Some).into(),
        }
    }
}

/// The aversion across a switch in the price of `asset`: the one nearest to its likeliest price.
pub(super) fn aversion_across(request: &Request, asset: usize) -> f64 {
    let centre = request.likeliest_terminal_logs();
    let levels = request.payoff_switches.iter().flat_map(|own| own.levels[asset].iter().copied());
    let offsets =
        levels.chain(request.claim.payoff.level(asset)).map(|level| level - centre[asset]);
    // Coefficients need not be valid where no grid reaches.
    let near = offsets.filter(|offset| offset.abs() < 4.0 * request.deviations()[asset]);
    let offset = near.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0);
    let logs = add_scaled(centre, offset, unit(asset));
    let mut locals = request.times_from_maturity().map(|time| request.local(time, &logs));
    let share = locals.find(|local| local.variance(Noise::ALL, asset) > 0.0).map_or(1.0, |local| {
        local.variance(Noise::unhedged(request.model), asset) / local.variance(Noise::ALL, asset)
    });
    request.model.risk_aversion * share
}

/// The share of the market's variance that the assets explain, when they last have any of it.
fn explained_share(request: &Request) -> f64 {
    let spots = request.model.log_spots();
    let ratio = |local: LocalCoefficients| -> f64 {
        let loaded = request.relevant_assets.iter().filter(|&&i| local.market[i] != 0.0);
        loaded.map(|&i| (local.market[i] / local.own[i]).powi(2)).sum()
    };
    let mut ratios = request.times_from_maturity().map(|time| ratio(request.local(time, &spots)));
    ratios.find(|&ratio| ratio > 0.0).map_or(0.0, |ratio| 1.0 - (1.0 + ratio).recip())
}
