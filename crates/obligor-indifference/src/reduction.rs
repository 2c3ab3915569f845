//! The same question on fewer assets.
//!
//! Assets that nothing reads are left out. If the others enter only through a few products of their
//! powers, those products are lognormal too, and take their place.

use obligor_core::TimeFunction;

use crate::expression::{Affine, Expression, Id, Term};
use crate::vector::dot;
use crate::{Asset, Claim, Coefficient, EarlyDefault, MOST_ASSETS, Model};

/// A combination that adds less than this share of its length to the others is one of them.
const DEPENDENT: f64 = 1e-10;
/// Variances that vary with time are compared by their sum over so many times.
const SAMPLED_TIMES: usize = 16;

/// A model and a claim with the price and the hedge of the original ones.
#[derive(Debug, Clone)]
pub(crate) struct Reduction {
    pub(crate) model: Model,
    pub(crate) claim: Claim,
    /// Each log price of `model`, from the original ones.
    coordinates: Vec<Coordinate>,
}

/// `offset + weights · logs`.
#[derive(Debug, Clone)]
struct Coordinate {
    offset: f64,
    weights: Vec<f64>,
}

/// Where a reduction must hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Validity {
    Everywhere,
    /// At today's prices alone, from which assets with no noise of their own move as one.
    Today,
}

impl Reduction {
    /// Leaves out the assets on which the value does not depend, if there are too many for a grid.
    pub(crate) fn to_relevant_assets(model: &Model, claim: &Claim) -> Self {
        let count = model.assets.len();
        let mut kept: Vec<usize> =
            if count > MOST_ASSETS { model.relevant_assets(claim) } else { (0..count).collect() };
        if kept.is_empty() {
            kept.push(0);
        }
        let unit = |&asset: &usize| Coordinate {
            offset: 0.0,
            weights: (0..count).map(|other| f64::from(other == asset)).collect(),
        };
        Self {
            model: model.on_assets(&kept),
            claim: Claim { payoff: claim.payoff.on_assets(&kept), ..claim.clone() },
            coordinates: kept.iter().map(unit).collect(),
        }
    }

    /// Replaces the assets by products of their powers, if that leaves fewer, and few enough for a grid.
    pub(crate) fn to_products(&self, validity: Validity) -> Option<Self> {
        let Self { model, claim, .. } = self;
        let grid_finds_axes = model.assets.len() <= MOST_ASSETS && claim.payoff.formula().is_none();
        if grid_finds_axes || !model.has_timed_assets() {
            return None;
        }
        let mut expression = Expression::default();
        let payoff = claim.payoff.read_into(&mut expression)?;
        let intensity = match model.default.as_ref().filter(|_| !model.has_timed_intensity()) {
            Some(default) => Some(expression.read(default.intensity.formula()?)),
            None => None,
        };
        let roots: Vec<Affine> = [payoff].into_iter().chain(intensity).collect();
        let products = products(&expression, &roots, model.assets.len());
        let mut basis = Basis::new(model, claim.maturity);
        let mut powers: Vec<Vec<f64>> = products.iter().map(|(_, own)| basis.add(own)).collect();
        let spots: Vec<f64> = model.assets.iter().map(|asset| asset.spot.ln()).collect();
        let mut log_scales: Vec<f64> = products.iter().map(|(_, own)| dot(own, &spots)).collect();
        if validity == Validity::Today && model.is_lognormal() && intensity.is_none() {
            basis.merge_market_only(claim.maturity, &mut powers, &mut log_scales);
        }
        let count = basis.vectors.len();
        let is_fewer = count < model.relevant_assets(claim).len();
        if !(1..=MOST_ASSETS).contains(&count) || !is_fewer || !basis.stays_independent() {
            return None;
        }

        let substitutes = powers.iter().zip(log_scales).map(|(powers, log_scale)| {
            expression.product(powers.iter().copied().enumerate()).times(log_scale.exp())
        });
        let replacements: Vec<(Id, Affine)> =
            products.iter().map(|&(id, _)| id).zip(substitutes).collect();
        let default = match (&model.default, intensity) {
            (Some(default), Some(root)) => Some(EarlyDefault {
                intensity: Coefficient::of(expression.formula(root, &replacements)).ok()?,
                recovery: default.recovery,
            }),
            (default, _) => default.clone(),
        };
        let assets = basis.vectors.iter().map(|weights| combined_asset(model, weights)).collect();
        let payoff = claim.payoff.restated(expression.formula(payoff, &replacements));
        Some(Self {
            model: Model { assets, default, places: (0..count).collect(), ..model.clone() },
            claim: Claim { payoff, ..claim.clone() },
            coordinates: basis.vectors.iter().map(|own| self.composed(own, &spots)).collect(),
        })
    }

    /// The coordinate with these `weights` on this reduction's log prices, which is 0 at `origin`.
    fn composed(&self, weights: &[f64], origin: &[f64]) -> Coordinate {
        let combined = |entry: &dyn Fn(&Coordinate) -> f64| {
            self.coordinates
                .iter()
                .zip(weights)
                .map(|(own, weight)| weight * entry(own))
                .sum::<f64>()
        };
        Coordinate {
            offset: combined(&|own| own.offset) - dot(weights, origin),
            weights: (0..self.original_assets()).map(|i| combined(&|own| own.weights[i])).collect(),
        }
    }

    pub(crate) fn original_assets(&self) -> usize {
        self.coordinates[0].weights.len()
    }

    /// The reduced model's log prices, where the original ones are `logs`.
    pub(crate) fn logs(&self, logs: &[f64]) -> impl Iterator<Item = f64> {
        self.coordinates.iter().map(|own| own.offset + dot(&own.weights, logs))
    }

    /// The least and the greatest of each, where the original ones lie within `ranges`.
    pub(crate) fn ranges(&self, ranges: &[[f64; 2]]) -> impl Iterator<Item = [f64; 2]> {
        self.coordinates.iter().map(move |own| {
            let ends = own.weights.iter().zip(ranges).map(|(w, range)| range.map(|end| w * end));
            ends.fold([own.offset; 2], |[low, high], [a, b]| [low + a.min(b), high + a.max(b)])
        })
    }
}

/// The products that `roots` read, each with its power of every asset.
fn products(expression: &Expression, roots: &[Affine], assets: usize) -> Vec<(Id, Vec<f64>)> {
    let dense = |id: Id| {
        let Term::Product(powers) = expression.term(id) else { return None };
        let mut dense = vec![0.0; assets];
        powers.iter().for_each(|&(asset, power)| dense[asset] = power);
        Some((id, dense))
    };
    expression.reached(roots, &[]).into_iter().filter_map(dense).collect()
}

/// Combinations of the log prices whose own noises are independent, as those of assets are.
struct Basis<'a> {
    model: &'a Model,
    /// Of each asset's own noise, up to a common factor.
    variances: Vec<f64>,
    vectors: Vec<Vec<f64>>,
}

impl<'a> Basis<'a> {
    fn new(model: &'a Model, maturity: f64) -> Self {
        let variance = |asset: &Asset| {
            let times = (0..SAMPLED_TIMES).map(|k| maturity * k as f64 / SAMPLED_TIMES as f64);
            times.map(|time| timed(&asset.own_volatility).at(time).powi(2)).sum()
        };
        Self { model, variances: model.assets.iter().map(variance).collect(), vectors: Vec::new() }
    }

    fn covariance(&self, first: &[f64], second: &[f64]) -> f64 {
        first.iter().zip(second).zip(&self.variances).map(|((a, b), own)| a * b * own).sum()
    }

    fn has_own_noise(&self, weights: &[f64]) -> bool {
        self.covariance(weights, weights) > 0.0
    }

    /// Extends the basis to span `weights`, by Gram–Schmidt, and gives their coordinates in it.
    fn add(&mut self, weights: &[f64]) -> Vec<f64> {
        let negligible = DEPENDENT * dot(weights, weights).sqrt();
        let (mut residual, mut coordinates) = (weights.to_vec(), vec![0.0; self.vectors.len()]);
        // Vectors with no own noise are taken out last, and by their plain lengths.
        for with_noise in [true, false] {
            for (vector, coordinate) in self.vectors.iter().zip(&mut coordinates) {
                let product = |a: &[f64], b: &[f64]| {
                    if with_noise { self.covariance(a, b) } else { dot(a, b) }
                };
                if self.has_own_noise(vector) == with_noise {
                    *coordinate = product(&residual, vector) / product(vector, vector);
                    for (entry, own) in residual.iter_mut().zip(vector) {
                        *entry -= *coordinate * own;
                        *entry *= f64::from(entry.abs() > negligible);
                    }
                }
            }
        }
        if residual.iter().any(|&entry| entry != 0.0) {
            self.vectors.push(residual);
            coordinates.push(1.0);
        }
        coordinates
    }

    /// Whether the own noises are independent at all times, and not just on average.
    fn stays_independent(&self) -> bool {
        let readers = |asset: usize| self.vectors.iter().filter(|own| own[asset] != 0.0).count();
        self.model.is_lognormal() || (0..self.variances.len()).all(|asset| readers(asset) <= 1)
    }

    /// Keeps one of the vectors that only the market moves. At maturity each of the others is a power
    /// of that one, which changes the products' `powers` and `log_scales`.
    fn merge_market_only(
        &mut self,
        maturity: f64,
        powers: &mut [Vec<f64>],
        log_scales: &mut [f64],
    ) {
        let count = self.vectors.len();
        let motion = |weights: &Vec<f64>| {
            let sum =
                |of: &dyn Fn(&Asset) -> TimeFunction| weighted(self.model, weights, of).at(0.0);
            let market = sum(&|asset| timed(&asset.market_volatility).clone());
            (sum(&log_drift) * maturity, market)
        };
        let motions: Vec<(f64, f64)> = self.vectors.iter().map(motion).collect();
        let market_only = || (0..count).filter(|&k| !self.has_own_noise(&self.vectors[k]));
        let by_volatility =
            |a: &usize, b: &usize| motions[*a].1.abs().total_cmp(&motions[*b].1.abs());
        let Some(kept) = market_only().max_by(by_volatility) else { return };
        let merged: Vec<usize> = market_only().filter(|&k| k != kept).collect();
        for (powers, log_scale) in powers.iter_mut().zip(log_scales) {
            powers.resize(count, 0.0);
            for &k in &merged {
                let (drift, market) = motions[k];
                let ratio = if market == 0.0 { 0.0 } else { market / motions[kept].1 };
                *log_scale += powers[k] * (drift - ratio * motions[kept].0);
                powers[kept] += powers[k] * ratio;
            }
            *powers = without(powers, &merged);
        }
        self.vectors = without(&self.vectors, &merged);
    }
}

fn without<T: Clone>(items: &[T], dropped: &[usize]) -> Vec<T> {
    (0..items.len()).filter(|k| !dropped.contains(k)).map(|k| items[k].clone()).collect()
}

fn timed(coefficient: &Coefficient) -> &TimeFunction {
    coefficient.0.timed().expect("the coefficients read no price")
}

fn half_variance(market: &TimeFunction, own: &TimeFunction) -> TimeFunction {
    market.zip_with(own, |market, own| 0.5 * (market * market + own * own))
}

fn log_drift(asset: &Asset) -> TimeFunction {
    let correction = half_variance(timed(&asset.market_volatility), timed(&asset.own_volatility));
    timed(&asset.drift).zip_with(&correction, |drift, correction| drift - correction)
}

fn weighted(model: &Model, weights: &[f64], of: &dyn Fn(&Asset) -> TimeFunction) -> TimeFunction {
    let terms = model.assets.iter().zip(weights).filter(|&(_, &weight)| weight != 0.0);
    terms.fold(0.0.into(), |sum: TimeFunction, (asset, &weight)| {
        sum.zip_with(&of(asset), move |sum, own| sum + weight * own)
    })
}

/// The asset whose log price is the change from today in this combination of the model's.
fn combined_asset(model: &Model, weights: &[f64]) -> Asset {
    let squares: Vec<f64> = weights.iter().map(|weight| weight * weight).collect();
    let own_variance = |asset: &Asset| timed(&asset.own_volatility).map(|own| own * own);
    let own = weighted(model, &squares, &own_variance).map(f64::sqrt);
    let market = weighted(model, weights, &|asset| timed(&asset.market_volatility).clone());
    let drift = weighted(model, weights, &log_drift)
        .zip_with(&half_variance(&market, &own), |drift, correction| drift + correction);
    Asset {
        spot: 1.0,
        drift: drift.into(),
        market_volatility: market.into(),
        own_volatility: own.into(),
    }
}
