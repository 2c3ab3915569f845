//! What a set's excess is regressed on. Their number does not grow with the assets or the legs.
//!
//! With several assets, an adjustment is about the clean value's volatility times a function of how
//! many standard deviations that value is from zero. So that number is the spline's state.

use ndarray::Array2;
use obligor_core::{Result, check};

use super::equation::{Netting, Tables};
use super::legs::Leg;
use super::market::Assets;
use crate::driver::EXPOSURE;
use crate::formula::{AVERAGE, MAXIMUM, variable};
use crate::regression::{Batch, Instant};

/// With at most so many assets, each one's price is a regressor too.
const FEW_ASSETS: usize = 3;

/// Records them at node `k`, given the `unpaid` legs and the values of their approximations.
pub(super) fn record(
    equation: &Netting,
    k: usize,
    assets: &Assets,
    unpaid: &[Leg],
    approximate: &[f64],
    batch: &mut Batch<Tables>,
) -> Result<()> {
    let (set, row, shape) =
        (equation.set, equation.row(Instant::after(k)), batch.paths.states.dim());
    let (request, points) = (set.request(), batch.tables.points.row(row));
    if set.market.assets() == 1 {
        batch.paths.states.row_mut(k).assign(&assets.logs.row(0));
    } else {
        let root_time = (0.5 * (request.claim.maturity - assets.time())).max(0.0).sqrt();
        let least = 1e-9 * request.size();
        let states = points.mapv(|own| (own.value / (own.volatility * root_time + least)).asinh());
        batch.paths.states.row_mut(k).assign(&states);
        let scales = batch.spline_scales.get_or_insert_with(|| Array2::zeros(shape));
        scales.row_mut(k).assign(&points.mapv(|own| own.volatility));
    }

    let mut features: Vec<Box<dyn Fn(usize) -> f64>> = vec![Box::new(|p| points[p].value)];
    if !set.has_separate_repos || request.lipschitz_constants().in_hedge > 0.0 {
        features.push(Box::new(|p| points[p].hedge));
    }
    if let Some(rates) = batch.tables.rates.as_ref().filter(|_| request.driver.reads_assets()) {
        features.push(Box::new(move |p| {
            rates[[row, p]].spreads[EXPOSURE][0] * points[p].value.abs().max(points[p].volatility)
        }));
    }
    if !set.is_exact() && set.legs.iter().any(|leg| leg.is_exact) {
        features.push(Box::new(|p| approximate[p]));
    }
    if !set.is_exact() {
        features.push(Box::new(|p| {
            unpaid.iter().filter(|leg| !leg.is_exact).map(|leg| leg.payout(assets, p)).sum()
        }));
    }
    if (2..=FEW_ASSETS).contains(&set.market.assets()) {
        features.extend(
            (0..set.market.assets())
                .map(|asset| Box::new(move |p| assets.logs[[asset, p]]) as Box<_>),
        );
    }
    if set.market.assets() == 1 && set.market.is_tracked[0] {
        let is_read = |&place: &usize| {
            let coefficients = request
                .model
                .rates()
                .map(|own| own.1)
                .chain([&request.claim.dividend, &request.model.asset().volatility]);
            request.model.hedge.needs_path()
                || set.legs.iter().any(|leg| leg.payoff.reads(place))
                || coefficients.into_iter().any(|own| own.reads(place))
        };
        let of_path =
            |place: usize| Box::new(move |p| variable(place, &assets.path(0, p))) as Box<_>;
        features.extend((AVERAGE..=MAXIMUM).filter(is_read).map(of_path));
    }

    batch.coordinates.resize_with(features.len(), || Array2::zeros(shape));
    for (table, feature) in batch.coordinates.iter_mut().zip(features) {
        for (p, own) in table.row_mut(k).indexed_iter_mut() {
            *own = check::finite("payoff", feature(p))?;
        }
    }
    Ok(())
}
