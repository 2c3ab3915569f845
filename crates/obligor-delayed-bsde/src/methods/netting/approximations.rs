//! Control variates for the legs that have no formula. Each is exact at maturity or nearly so, and
//! costs time in proportion to its assets. An error here adds noise, and no bias.

use ndarray::{Array1, Array2, Axis};
use obligor_core::internal::simd::{self, vectorised};

use super::legs::{Holding, LEAST_DEVIATION, Slopes, add_vanilla};
use super::market::{Assets, Market, Moments};
use crate::regression::row;
use crate::{Path, Payoff};

/// The knots of a replication, which span so many standard deviations on each side.
const KNOTS: usize = 17;
const KNOT_DEVIATIONS: f64 = 3.0;

#[inline(always)]
fn normal_density(x: f64) -> f64 {
    simd::exp(-0.5 * x * x) / std::f64::consts::TAU.sqrt()
}

/// A basket's first two moments at maturity, to leading order. They are matched by a lognormal law if
/// all its weights are positive, and by a normal one if not.
struct BasketLaw {
    /// Each asset's part of the mean.
    forwards: Array2<f64>,
    means: Array1<f64>,
    deviations: Array1<f64>,
    is_lognormal: bool,
}

impl BasketLaw {
    fn new(assets: &Assets, holdings: &[Holding], strike: f64) -> Self {
        let [mut forwards, mut deviations] = [(); 2].map(|()| Array2::zeros(assets.prices.dim()));
        for holding in holdings {
            let left = holding.moments_left(assets);
            let own = &assets.prices.row(holding.asset) * (holding.weight * left.growth.exp());
            deviations.row_mut(holding.asset).assign(&(&own * left.variance.sqrt()));
            forwards.row_mut(holding.asset).assign(&own);
        }
        let loadings = assets.market.request.model.mixing.transposed_times(deviations);
        Self {
            means: forwards.sum_axis(Axis(0)),
            deviations: loadings.pow2().sum_axis(Axis(0)).sqrt(),
            is_lognormal: strike > 0.0 && holdings.iter().all(|own| own.weight > 0.0),
            forwards,
        }
    }

    /// The mean payoff of a call or a put on path `p`, and its slope in the basket's mean.
    #[inline(always)]
    fn option(&self, p: usize, side: f64, strike: f64) -> [f64; 2] {
        let (mean, deviation) = (self.means[p], self.deviations[p]);
        if self.is_lognormal {
            let deviation = (deviation / mean).max(LEAST_DEVIATION);
            let d1 = (mean / strike).ln() / deviation + 0.5 * deviation;
            let delta = side * simd::normal_cdf(side * d1);
            return [
                mean * delta - side * strike * simd::normal_cdf(side * (d1 - deviation)),
                delta,
            ];
        }
        let distance = side * (mean - strike) / deviation.max(f64::MIN_POSITIVE);
        let delta = side * simd::normal_cdf(distance);
        [(mean - strike) * delta + deviation * normal_density(distance.clamp(-40.0, 40.0)), delta]
    }
}

/// `scale` calls or puts on a basket.
pub(super) fn basket(
    assets: &Assets,
    holdings: &[Holding],
    [side, strike, scale]: [f64; 3],
    values: &mut [f64],
    slopes: Slopes,
) {
    let (law, mut deltas) = (BasketLaw::new(assets, holdings, strike), Array1::zeros(values.len()));
    for (p, (value, delta)) in values.iter_mut().zip(&mut deltas).enumerate() {
        [*value, *delta] = law.option(p, side, strike).map(|own| scale * own);
    }
    for holding in holdings {
        slopes(holding.asset, &(&law.forwards.row(holding.asset) * &deltas).to_vec());
    }
}

/// What those pay, less a static hedge, if the basket has the law that was matched `today` and moves
/// with the `assets`. So its mean is [`basket`].
pub(super) fn basket_control(
    today: &Assets,
    assets: &Assets,
    holdings: &[Holding],
    [side, strike, scale]: [f64; 3],
) -> Array1<f64> {
    let (law, mut moves) = (BasketLaw::new(today, holdings, strike), Array1::zeros(assets.paths()));
    for Holding { asset, .. } in holdings {
        let Moments { growth, variance } = assets.moments[*asset];
        let centre = today.logs[[*asset, 0]] + growth - 0.5 * variance;
        moves.scaled_add(law.forwards[[*asset, 0]], &(&assets.logs.row(*asset) - centre));
    }
    let (mean, deviation, [_, delta]) =
        (law.means[0], law.deviations[0], law.option(0, side, strike));
    moves.mapv(|own: f64| {
        let level = match law.is_lognormal {
            true => mean * ((own - 0.5 * deviation * deviation / mean) / mean).exp(),
            false => mean + own,
        };
        scale * ((side * (level - strike)).max(0.0) - delta * (level - mean))
    })
}

/// `scale` calls on the highest of the holdings. The highest logarithm so far is taken to be normal
/// as each joins it (Clark, 1961), with one common factor for their correlation.
pub(super) fn highest(
    assets: &Assets,
    holdings: &[Holding],
    [strike, scale]: [f64; 2],
    values: &mut [f64],
    slopes: Slopes,
) {
    let (paths, common) = (values.len(), assets.market.mean_correlation.clamp(0.0, 1.0).sqrt());
    // The mean, the variance and the loading on that factor, and the chance that each holding takes the lead.
    let [mut means, mut variances, mut loadings] = [(); 3].map(|()| vec![0.0; paths]);
    let mut chances = vec![vec![1.0; paths]; holdings.len()];
    for (index, (holding, chances)) in holdings.iter().zip(&mut chances).enumerate() {
        let left = holding.moments_left(assets);
        let offset = holding.weight.ln() + left.growth - 0.5 * left.variance;
        let (logs, own_loading) =
            (&row(&assets.logs, holding.asset)[..paths], common * left.variance.sqrt());
        if index == 0 {
            means.iter_mut().zip(logs).for_each(|(mean, log)| *mean = log + offset);
            variances.fill(left.variance);
            loadings.fill(own_loading);
            continue;
        }
        let states = means.iter_mut().zip(&mut variances).zip(&mut loadings);
        vectorised(
            #[inline(always)]
            || {
                for ((((mean, variance), loading), chance), log) in
                    states.zip(chances.iter_mut()).zip(logs)
                {
                    let of_gap = *variance + left.variance - 2.0 * *loading * own_loading;
                    let deviation = (of_gap.abs() + LEAST_DEVIATION * LEAST_DEVIATION).sqrt();
                    let lead = log + offset - *mean;
                    let (wins, spread) = (
                        simd::normal_cdf(lead / deviation),
                        deviation * normal_density(lead / deviation),
                    );
                    let gain = lead * wins + spread;
                    let of_means = lead * gain - gain * gain;
                    *variance += wins * (left.variance - *variance) + of_means;
                    *loading += wins * (own_loading - *loading);
                    (*mean, *chance) = (*mean + gain, wins);
                }
            },
        );
    }
    let mut unshared = vec![0.0; paths];
    for (p, value) in values.iter_mut().enumerate() {
        let deviation = variances[p].max(0.0).sqrt().max(LEAST_DEVIATION);
        let d2 = (means[p] - strike.ln()) / deviation;
        unshared[p] =
            scale * (means[p] + 0.5 * variances[p]).exp() * simd::normal_cdf(d2 + deviation);
        *value = unshared[p] - scale * strike * simd::normal_cdf(d2);
    }
    for (holding, mut own) in holdings.iter().zip(chances).rev() {
        for (own, unshared) in own.iter_mut().zip(&mut unshared) {
            *own *= *unshared;
            *unshared -= *own;
        }
        slopes(holding.asset, &own);
    }
}

/// A payoff of one price as cash and calls, which match it at some knots.
pub(super) struct Replication {
    cash: f64,
    /// Each call's strike and quantity.
    calls: Vec<[f64; 2]>,
}

impl Replication {
    pub(super) fn new(market: &Market, payoff: &Payoff) -> Self {
        let (model, asset) = (market.request.model, payoff.asset());
        let moments = market.moments(asset, payoff.maturity());
        let deviation = moments.variance.sqrt().clamp(1e-3, 3.0);
        let knot = |k: usize| {
            let deviations = KNOT_DEVIATIONS * (2.0 * k as f64 / (KNOTS - 1) as f64 - 1.0);
            let price = model.assets[asset].spot * (moments.growth + deviations * deviation).exp();
            let path =
                Path { origin: model.valuation_time, ..Path::flat(payoff.maturity(), &price) };
            [price, Some(payoff.payout(&path)).filter(|own| own.is_finite()).unwrap_or(0.0)]
        };
        let knots: Vec<[f64; 2]> = (0..KNOTS).map(knot).collect();
        let (mut calls, mut slope, mut cash) = (Vec::new(), 0.0, 0.0);
        for (k, [[price, paid], [next_price, next_paid]]) in knots.array_windows().enumerate() {
            let next_slope = (next_paid - paid) / (next_price - price);
            if k == 0 {
                cash = paid - next_slope * price;
            }
            if (next_slope - slope).abs() > 1e-9 * next_slope.abs() {
                calls.push([if k == 0 { 0.0 } else { *price }, next_slope - slope]);
                slope = next_slope;
            }
        }
        Self { cash, calls }
    }

    pub(super) fn calls(&self) -> usize {
        self.calls.len()
    }

    pub(super) fn add(
        &self,
        assets: &Assets,
        holding: &Holding,
        scale: f64,
        values: &mut [f64],
        slopes: &mut [f64],
    ) {
        values.iter_mut().for_each(|value| *value += scale * self.cash);
        for &[strike, quantity] in &self.calls {
            add_vanilla(assets, holding, [1.0, strike, scale * quantity], values, slopes);
        }
    }
}
