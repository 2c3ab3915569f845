//! The assets along a set of paths, one time after another.
//!
//! Each table has a row for each asset and a column for each path.

use ndarray::{Array2, ArrayView2};
use obligor_core::internal::simd::{self, vectorised};
use obligor_core::{Result, TimeFunction, check};
use obligor_stochastic::Stream;

use crate::Path;
use crate::methods::Request;
use crate::methods::simulation::equation::LEAST_VOLATILITY;
use crate::path::Summary;
use crate::regression::{bridge_extreme, row};

type Integral = Box<dyn Fn(f64) -> f64 + Send + Sync>;

/// What all the paths share.
pub(super) struct Market<'a> {
    pub(super) request: &'a Request<'a>,
    /// ∫r from time 0.
    pub(super) interest: Integral,
    /// For each asset, its drift, and the integrals of that and of its variance at today's price.
    pub(super) drifts: Vec<TimeFunction>,
    integrals: Vec<[Integral; 2]>,
    /// Whether anything reads each asset's averages or extremes.
    pub(super) is_tracked: Vec<bool>,
    pub(super) mean_correlation: f64,
}

impl<'a> Market<'a> {
    pub(super) fn new(request: &'a Request<'a>) -> Self {
        let Request { model, claim, .. } = request;
        let integral =
            |own: &TimeFunction| Box::new(own.antiderivative(claim.maturity)) as Integral;
        let drifts: Vec<_> =
            model.assets.iter().map(|own| own.drift(&model.risk_free_rate)).collect();
        let variances = model.assets.iter().map(|own| own.spot_volatility().map(|own| own * own));
        let mut is_tracked: Vec<bool> =
            model.assets.iter().map(|own| own.volatility.needs_path()).collect();
        claim.payoff.iter().for_each(|leg| is_tracked[leg.asset()] |= leg.reads_history());
        is_tracked[0] |= claim.dividend.needs_path()
            || model.hedge.needs_path()
            || model.rates().any(|(_, own)| own.needs_path());
        Self {
            request,
            interest: integral(&model.risk_free_rate),
            integrals: drifts
                .iter()
                .zip(variances)
                .map(|(drift, variance)| [drift, &variance].map(integral))
                .collect(),
            drifts,
            is_tracked,
            mean_correlation: model.mixing.mean_correlation(),
        }
    }

    pub(super) fn assets(&self) -> usize {
        self.drifts.len()
    }

    pub(super) fn moments(&self, asset: usize, time: f64) -> Moments {
        let [growth, variance] = self.integrals[asset].each_ref().map(|own| own(time));
        Moments { growth, variance }
    }

    /// Whether an exact step needs more than its two ends.
    pub(super) fn needs_short_steps(&self) -> bool {
        let assets = &self.request.model.assets;
        // A step's covariance is that of its mean variances, which is exact if those are constant.
        let is_exact = |own: &TimeFunction| assets.len() == 1 || own.as_constant().is_some();
        self.is_tracked.contains(&true)
            || !assets.iter().all(|own| own.volatility.timed().is_some_and(is_exact))
    }

    /// Independent Brownian increments over a `step` for so many `paths`, and what else it needs.
    pub(super) fn draw(&self, step: f64, paths: usize, stream: &mut Stream) -> Increments {
        let mut normals = Array2::zeros((self.assets(), paths));
        stream.fill_normal(normals.as_slice_mut().expect("a new array is contiguous"));
        let tracked = self.is_tracked.iter().filter(|&&own| own).count();
        let exponentials =
            Array2::from_shape_simple_fn((2 * tracked, paths), || stream.exponential());
        Increments { brownian: normals * step.sqrt(), exponentials }
    }
}

/// The integrals of an asset's drift, and of its variance at today's price.
#[derive(Clone, Copy)]
pub(super) struct Moments {
    pub(super) growth: f64,
    pub(super) variance: f64,
}

impl Moments {
    pub(super) fn since(self, earlier: Self) -> Self {
        Self {
            growth: self.growth - earlier.growth,
            variance: (self.variance - earlier.variance).max(0.0),
        }
    }
}

pub(super) struct Increments {
    pub(super) brownian: Array2<f64>,
    /// Two rows for each tracked asset, which place its lowest and its highest point in the step.
    exponentials: Array2<f64>,
}

/// An asset's past on each path.
struct History {
    summaries: Vec<Summary>,
    /// A row for each time so far.
    prices: Vec<f64>,
}

pub(super) struct Assets<'a> {
    pub(super) market: &'a Market<'a>,
    /// Every time so far.
    times: Vec<f64>,
    /// ∫r, and each asset's moments, up to now.
    pub(super) interest: f64,
    pub(super) moments: Vec<Moments>,
    pub(super) logs: Array2<f64>,
    pub(super) prices: Array2<f64>,
    histories: Vec<Option<History>>,
}

impl<'a> Assets<'a> {
    pub(super) fn today(market: &'a Market<'a>, paths: usize) -> Self {
        let assets = &market.request.model.assets;
        let prices = Array2::from_shape_fn((assets.len(), paths), |(asset, _)| assets[asset].spot);
        let history = |(own, &is_tracked): (&crate::Asset, &bool)| {
            is_tracked.then(|| History {
                summaries: vec![own.summary; paths],
                prices: vec![own.spot; paths],
            })
        };
        Self {
            market,
            times: vec![0.0],
            interest: 0.0,
            moments: vec![Moments { growth: 0.0, variance: 0.0 }; assets.len()],
            logs: Array2::from_shape_fn(prices.dim(), |(asset, _)| assets[asset].spot.ln()),
            prices,
            histories: assets.iter().zip(&market.is_tracked).map(history).collect(),
        }
    }

    pub(super) fn time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    pub(super) fn paths(&self) -> usize {
        self.prices.ncols()
    }

    /// Path `p` of one `asset`.
    #[inline]
    pub(super) fn path(&self, asset: usize, p: usize) -> Path<'_> {
        let prices = &self.prices.as_slice().expect("the array is in standard order")[p..];
        let (value, stride) = (self.prices[[asset, p]], self.paths());
        let (summary, times, values) = match &self.histories[asset] {
            Some(own) => (own.summaries[p], &self.times[..], &own.prices[p..]),
            None => {
                let unused =
                    Summary { average: value, log_average: 0.0, minimum: value, maximum: value };
                (unused, &self.times[..1], &prices[asset * stride..])
            }
        };
        let origin = self.market.request.model.valuation_time;
        Path { time: self.time(), origin, value, summary, times, values, prices, stride }
    }

    /// The volatility of one `asset` on each path, over a step from now to `end`.
    pub(super) fn volatilities(&self, asset: usize, end: f64, out: &mut [f64]) -> Result<()> {
        let (model, now) = (self.market.request.model, self.time());
        let volatility = &model.assets[asset].volatility;
        if volatility.timed().is_some() {
            let variance = self.market.moments(asset, end).since(self.moments[asset]).variance;
            out.fill((variance / (end - now)).sqrt().max(LEAST_VOLATILITY));
            return Ok(());
        }
        for (p, out) in out.iter_mut().enumerate() {
            // In the middle of the step, so that a break at its start falls on the right side.
            let own = volatility.on(&Path { time: now.midpoint(end), ..self.path(asset, p) });
            let checked = check::volatility("volatility", own)
                .map_err(|error| error.inside(model.asset_field(asset)));
            *out = checked?.max(LEAST_VOLATILITY);
        }
        Ok(())
    }

    /// The same of every asset.
    pub(super) fn all_volatilities(&self, end: f64) -> Result<Array2<f64>> {
        let mut table = Array2::zeros(self.prices.dim());
        for (asset, mut own) in table.rows_mut().into_iter().enumerate() {
            self.volatilities(asset, end, own.as_slice_mut().expect("a row is contiguous"))?;
        }
        Ok(table)
    }

    /// Takes a lognormal step to `end`, driven by the independent increments `brownian`. The
    /// `draws` give the extremes within it.
    pub(super) fn advance(
        &mut self,
        end: f64,
        brownian: ArrayView2<f64>,
        draws: &Increments,
    ) -> Result<()> {
        let (model, step, paths) = (self.market.request.model, end - self.time(), self.paths());
        let volatilities = self.all_volatilities(end)?;
        let noises = model.mixing.times(brownian.as_standard_layout().into_owned());
        let (share, mut tracked) = (step / (model.valuation_time + end), 0);
        for asset in 0..self.market.assets() {
            let moments = self.market.moments(asset, end);
            let growth = moments.since(std::mem::replace(&mut self.moments[asset], moments)).growth;
            let before = self.histories[asset].is_some().then(|| self.logs.row(asset).to_vec());
            let logs = self.logs.row_mut(asset).into_slice().expect("a row is contiguous");
            let prices = self.prices.row_mut(asset).into_slice().expect("a row is contiguous");
            let changes = row(&volatilities, asset).iter().zip(row(&noises, asset));
            vectorised(
                #[inline(always)]
                || {
                    for ((log, price), (volatility, noise)) in
                        logs.iter_mut().zip(prices.iter_mut()).zip(changes)
                    {
                        *log += growth + volatility * (noise - 0.5 * volatility * step);
                        *price = simd::exp(*log);
                    }
                },
            );
            let (Some(history), Some(before)) = (&mut self.histories[asset], before) else {
                continue;
            };
            let last = history.prices.len() - paths;
            for (p, summary) in history.summaries.iter_mut().enumerate() {
                let (change, variance) =
                    (logs[p] - before[p], volatilities[[asset, p]].powi(2) * step);
                let extremes =
                    [(-1.0, 2 * tracked), (1.0, 2 * tracked + 1)].map(|(side, place)| {
                        (before[p]
                            + bridge_extreme(
                                side,
                                change,
                                0.5 * variance * draws.exponentials[[place, p]],
                            ))
                        .exp()
                    });
                let of_step = Summary::of_step(
                    [history.prices[last + p], prices[p]],
                    before[p] + 0.5 * change,
                    extremes,
                );
                *summary = summary.followed_by(of_step, share);
            }
            history.prices.extend_from_slice(prices);
            tracked += 1;
        }
        self.interest = (self.market.interest)(end);
        self.times.push(end);
        Ok(())
    }
}
