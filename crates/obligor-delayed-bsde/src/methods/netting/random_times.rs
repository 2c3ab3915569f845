//! The legs' clean values at stratified random times, each on fresh paths.
//!
//! An integral over those times has no bias from steps, however many payments leave a spike.

use ndarray::{Array1, Array2, ArrayView1, Axis};
use obligor_core::{Estimate, Result};
use obligor_grid::error_control::{breakpoints, safety};
use obligor_stochastic::{Mean, Stream};
use rayon::prelude::*;

use super::directions::{dot, sensitivities};
use super::lattice::Lattice;
use super::market::Assets;
use super::set::Set;
use crate::Path;
use crate::driver::Rates;
use crate::methods::Request;
use crate::methods::simulation::equation::dividend_values;

pub(super) const REPLICATIONS: usize = 16;
/// The paths at each time.
pub(super) const PATHS: usize = 64;
/// The lags that stand for a density, and the steps before a time where a path needs them.
const LAGS: usize = 8;
const SHORT_STEPS: usize = 12;
/// Streams from here on are not the regression's.
const FIRST_STREAM: u64 = 1 << 48;

/// What `run` gives for each replication's index.
pub(super) fn replicate<T: Send>(
    request: &Request,
    run: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let reported = |index: usize| {
        request.settings.monitor().report("sampling times", index, REPLICATIONS)?;
        run(index)
    };
    // Every result is collected, so that the error reported does not depend on the threads.
    let results: Vec<_> = (0..REPLICATIONS).into_par_iter().with_max_len(1).map(reported).collect();
    results.into_iter().collect()
}

/// A `mean` over the replications, whose standard error is itself uncertain.
pub(super) fn estimate(mean: Mean) -> Estimate {
    mean.with_bias(safety::STUDENT_EXCESS / (REPLICATIONS - 1) as f64 * mean.standard_error())
}

pub(super) struct RandomTimes<'a> {
    set: &'a Set<'a>,
    /// Lags and their masses that stand for the collateral's delay.
    lags: Vec<[f64; 2]>,
    are_lags_exact: bool,
}

/// The legs at one time. Each table has a row for each leg and a column for each path.
pub(super) struct Snapshot {
    pub(super) values: Array2<f64>,
    /// The slope as all the assets move together.
    pub(super) hedges: Array2<f64>,
    /// A row for each asset.
    gradient: Array2<f64>,
}

/// The set at one of the times, on each path.
pub(super) struct Observation {
    pub(super) legs: Snapshot,
    pub(super) delayed_legs: Array2<f64>,
    /// The set's delayed value, with its known past and its dividend.
    pub(super) delayed: Array1<f64>,
    pub(super) rates: Vec<Rates>,
    /// The driver's, at the clean value.
    pub(super) balances: Vec<[f64; 4]>,
    /// The weight in the integral, with the discounts for interest and for default.
    pub(super) weights: Array1<f64>,
}

/// The paths up to one time.
struct Past<'a> {
    assets: Assets<'a>,
    rates: Vec<Rates>,
    survivals: Array1<f64>,
    delayed_legs: Array2<f64>,
    /// The rest of the delayed value.
    unshared: f64,
}

impl<'a> RandomTimes<'a> {
    pub(super) fn new(set: &'a Set<'a>) -> Self {
        let delay = &set.request().model.collateral.delay;
        let is_listed =
            delay.window == 0.0 || (delay.is_atomic() && delay.breakpoints.len() <= LAGS);
        let ends = if is_listed {
            delay.breakpoints.clone()
        } else {
            (1..=LAGS).map(|k| delay.window * k as f64 / LAGS as f64).collect()
        };
        let lag = |(index, &end): (usize, &f64)| {
            let (start, above) =
                index.checked_sub(1).map_or((0.0, 1.0), |own| (ends[own], delay.tail(ends[own])));
            [if is_listed { end } else { start.midpoint(end) }, above - delay.tail(end)]
        };
        Self { set, lags: ends.iter().enumerate().map(lag).collect(), are_lags_exact: is_listed }
    }

    fn needs_short_steps(&self) -> bool {
        self.set.market.needs_short_steps() || self.set.request().driver.reads_assets()
    }

    /// Whether nothing but noise parts an integral from that at the true clean value.
    pub(super) fn is_unbiased(&self) -> bool {
        self.set.is_exact() && self.are_lags_exact && !self.needs_short_steps()
    }

    /// The work of one time in every replication.
    pub(super) fn nanoseconds(&self) -> f64 {
        let of_legs: f64 = self.set.legs.iter().map(|leg| leg.nanoseconds()).sum();
        let of_path = of_legs + 25.0 * self.set.market.assets() as f64 + 50.0;
        of_path * (REPLICATIONS * PATHS * (1 + self.lags.len())) as f64
    }

    /// Hands on one time from each of so many `strata`, drawn from the stream numbered `index`.
    ///
    /// The strata are shifted at random. Were a payment always near the edge of one, the replications
    /// could all fall on one side of it and show no noise.
    pub(super) fn observe(
        &self,
        index: usize,
        strata: usize,
        mut take: impl FnMut(&Observation),
    ) -> Result<()> {
        let Request { claim, settings, .. } = self.set.request();
        let mut stream = Stream::new(settings.method().seed, FIRST_STREAM + index as u64);
        let (width, lattice) = (claim.maturity / strata as f64, Lattice::new(&mut stream));
        let offset = stream.uniform();
        let edge = |index: usize| (width * (index as f64 - offset)).clamp(0.0, claim.maturity);
        for stratum in 0..=strata {
            let (start, length) = (edge(stratum), edge(stratum + 1) - edge(stratum));
            let time = (start + length * stream.uniform()).max(1e-6 * width);
            let past = self.simulate(time, &mut stream, &lattice, stratum * PATHS)?;
            take(&self.observation(past, length / PATHS as f64)?);
        }
        Ok(())
    }

    fn snapshot(&self, assets: &Assets) -> Snapshot {
        let (dates, shape) = (&self.set.request().dates, (self.set.legs.len(), PATHS));
        let (mut values, mut hedges, mut gradient) =
            (Array2::zeros(shape), Array2::zeros(shape), Array2::zeros(assets.prices.dim()));
        for (index, leg) in
            self.set.legs.iter().enumerate().filter(|own| dates[own.1.date] > assets.time())
        {
            leg.value(
                assets,
                values.row_mut(index).into_slice().expect("a row is contiguous"),
                &mut |asset, slopes| {
                    for mut sums in [hedges.row_mut(index), gradient.row_mut(asset)] {
                        sums += &ArrayView1::from(slopes);
                    }
                },
            );
        }
        Snapshot { values, hedges, gradient }
    }

    fn rates(&self, assets: &Assets) -> Result<Vec<Rates>> {
        let driver = &self.set.request().driver;
        let rates = driver.rates(|own| own.at(assets.time()));
        let on_path = |path: Path| {
            if driver.reads_assets() { driver.rates_on(&path, rates) } else { Ok(rates) }
        };
        (0..PATHS).map(|p| on_path(assets.path(0, p))).collect()
    }

    /// The clean value at `time` of the running dividend, which is no leg's.
    fn of_dividend(&self, time: f64) -> f64 {
        dividend_values(self.set.request(), &[time, self.set.request().claim.maturity])[0]
    }

    /// The paths up to `time`, which take the `lattice`'s points from the `first` on.
    fn simulate(
        &self,
        time: f64,
        stream: &mut Stream,
        lattice: &Lattice,
        first: usize,
    ) -> Result<Past<'a>> {
        let (market, Request { model, driver, .. }) = (&self.set.market, self.set.request());
        let delay = &model.collateral.delay;
        let short_steps = if self.needs_short_steps() { SHORT_STEPS } else { 1 };
        let even = (1..short_steps).map(|k| time * k as f64 / short_steps as f64);
        let stops =
            breakpoints([0.0, time], even.chain(self.lags.iter().map(|[lag, _]| time - lag)));
        let (mut assets, mut lags) =
            (Assets::today(market, PATHS), self.lags.iter().rev().peekable());
        let (mut delayed, mut unshared) = (Array2::zeros((self.set.legs.len(), PATHS)), 0.0);
        let (mut rates, mut survivals) = (self.rates(&assets)?, Array1::ones(PATHS));
        for (index, &stop) in stops.iter().enumerate() {
            if index > 0 {
                let (start, mut draws) =
                    (assets.time(), market.draw(stop - assets.time(), PATHS, stream));
                lattice.replace(&mut draws.brownian, index - 1, stop - start, first);
                assets.advance(stop, draws.brownian.view(), &draws)?;
                let earlier = std::mem::replace(&mut rates, self.rates(&assets)?);
                for (p, survival) in survivals.iter_mut().enumerate() {
                    let on_path =
                        (stop - start) * earlier[p].ending_rate.midpoint(rates[p].ending_rate);
                    *survival *= (-if driver.reads_assets() {
                        on_path
                    } else {
                        driver.ending_rate.integral(start, stop)
                    })
                    .exp();
                }
            }
            while let Some(&[lag, mass]) =
                lags.next_if(|[lag, _]| time - lag <= stop * (1.0 + 1e-11))
            {
                let weight = delay.time_weight.at(stop);
                match delay.past.as_ref().filter(|_| time < lag) {
                    Some(past) => unshared += mass * past.weighted(time - lag, weight),
                    None if rates[0].fraction == 0.0 && driver.fraction.as_constant().is_some() => {
                    }
                    None => {
                        delayed.scaled_add(mass * weight, &self.snapshot(&assets).values);
                        unshared += mass * weight * self.of_dividend(stop);
                    }
                }
            }
        }
        Ok(Past { assets, rates, survivals, delayed_legs: delayed, unshared })
    }

    fn observation(&self, past: Past, weight: f64) -> Result<Observation> {
        let Past { assets, mut rates, survivals, delayed_legs, unshared } = past;
        let (model, legs) = (self.set.request().model, self.snapshot(&assets));
        let of_assets = assets.all_volatilities(assets.time() * (1.0 + 1e-6) + 1e-9)?;
        let noises = sensitivities(&model.mixing, &legs.gradient, &of_assets);
        for (rates, variance) in rates.iter_mut().zip(dot(&noises, &noises)) {
            rates.margins = model.collateral.initial_margins.map(|own| own.at(variance.sqrt()));
        }
        let values = legs.values.sum_axis(Axis(0)) + self.of_dividend(assets.time());
        let hedges = legs.hedges.sum_axis(Axis(0)) * self.set.hedge_ratio();
        let delayed = delayed_legs.sum_axis(Axis(0)) + unshared;
        let balances = (0..PATHS).map(|p| rates[p].balances(values[p], hedges[p], delayed[p]));
        Ok(Observation {
            balances: balances.collect(),
            weights: survivals * (weight * (-assets.interest).exp()),
            legs,
            delayed_legs,
            delayed,
            rates,
        })
    }
}
