//! Each leg's share of the CVA and the FVA.
//!
//! Each line of the driver is a rate times a balance, and the balance at the clean value is a sum over
//! the legs. A leg's term, integrated against the set's own rate, is Euler's allocation. Collateral
//! is shared as the legs' delayed values are (Pykhtin and Rosen, 2010).
//!
//! The integral over time is taken at stratified random times, so it has no bias from steps.

use ndarray::{Array2, ArrayView1, Axis};
use obligor_core::{Error, Estimate, Result};
use obligor_grid::error_control::{breakpoints, safety};
use obligor_stochastic::{Moments, Stream};
use rayon::prelude::*;

use super::directions::{dot, sensitivities};
use super::market::Assets;
use super::set::Set;
use crate::driver::{COLLATERAL, EXPOSURE, FUNDED_CASH, Rates};
use crate::methods::Request;
use crate::methods::simulation::equation::dividend_values;
use crate::{Adjustments, LegShare, Path};

const REPLICATIONS: usize = 16;
/// The times of one replication, and the paths at each.
const STRATA: usize = 1024;
const PATHS: usize = 32;
/// The lags that stand for a density, and the steps before a time where a path needs them.
const LAGS: usize = 8;
const SHORT_STEPS: usize = 12;
/// Streams from here on are not the regression's.
const FIRST_STREAM: u64 = 1 << 48;

pub(crate) fn leg_shares(request: &Request, whole: &Adjustments) -> Result<Vec<LegShare>> {
    let set = Set::new(request);
    if let Some(leg) = set.legs.iter().find(|leg| !leg.has_valuation()) {
        let expected =
            "a leg with a clean value of its own, since the adjustments are to be shared out";
        return Err(Error::input(
            format!("payoff[{}]", leg.index),
            "a payoff of the path or of several prices",
            expected,
        ));
    }
    let replicate = |index: usize| {
        request.settings.monitor().report("sharing out the adjustments", index, REPLICATIONS)?;
        Sampler { set: &set, lags: lags(request) }.replicate(index)
    };
    let results: Vec<_> =
        (0..REPLICATIONS).into_par_iter().with_max_len(1).map(replicate).collect();
    let replications = results.into_iter().collect::<Result<Vec<_>>>()?;
    let [cvas, fvas] = [(0, whole.cva()), (1, whole.fva())].map(|(line, whole)| {
        let own: Vec<_> = replications.iter().map(|own| own.row(line)).collect();
        shared_out(&own, whole, set.is_exact())
    });
    let mut shares = vec![
        LegShare { cva: Estimate::default(), fva: Estimate::default() };
        request.claim.payoff.len()
    ];
    for ((leg, cva), fva) in set.legs.iter().zip(cvas).zip(fvas) {
        shares[leg.index] = LegShare { cva, fva };
    }
    Ok(shares)
}

/// Each leg's mean over the `replications`, plus its part of what those leave of the `whole`. Unless
/// the clean values are exact, that part counts as error too.
fn shared_out(replications: &[ArrayView1<f64>], whole: Estimate, is_exact: bool) -> Vec<Estimate> {
    let legs = replications[0].len();
    let sizes: Vec<f64> = (0..legs)
        .map(|leg| replications.iter().map(|own| own[leg]).sum::<f64>().abs() + f64::MIN_POSITIVE)
        .collect();
    let (total, remainders): (f64, Vec<f64>) =
        (sizes.iter().sum(), replications.iter().map(|own| whole.value() - own.sum()).collect());
    let share = |leg: usize| {
        let (weight, mut moments) = (sizes[leg] / total, Moments::<2>::default());
        replications
            .iter()
            .zip(&remainders)
            .for_each(|(own, &remainder)| moments.add([own[leg], remainder]));
        let mean = moments.combination([1.0, weight]);
        let student = safety::STUDENT_EXCESS / (REPLICATIONS - 1) as f64 * mean.standard_error();
        let of_approximations = if is_exact { 0.0 } else { moments.mean(1).value().abs() };
        mean.with_bias(student + weight * (whole.error() + of_approximations))
    };
    (0..legs).map(share).collect()
}

/// Lags and their masses that stand for the collateral's delay.
fn lags(Request { model, .. }: &Request) -> Vec<[f64; 2]> {
    let delay = &model.collateral.delay;
    let is_listed = delay.window == 0.0 || (delay.is_atomic() && delay.breakpoints.len() <= LAGS);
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
    ends.iter().enumerate().map(lag).collect()
}

struct Sampler<'a> {
    set: &'a Set<'a>,
    lags: Vec<[f64; 2]>,
}

/// The legs at one time. Each table has a row for each leg and a column for each path.
struct Snapshot {
    values: Array2<f64>,
    /// The slope as all the assets move together.
    hedges: Array2<f64>,
    /// A row for each asset.
    gradient: Array2<f64>,
}

impl Sampler<'_> {
    /// A row for the CVA and one for the FVA, with a column for each leg.
    fn replicate(&self, index: usize) -> Result<Array2<f64>> {
        let Request { claim, settings, .. } = self.set.request();
        let mut stream = Stream::new(settings.method().seed, FIRST_STREAM + index as u64);
        let mut sums = Array2::zeros((2, self.set.legs.len()));
        for stratum in 0..STRATA {
            let time =
                claim.maturity * (stratum as f64 + stream.uniform().max(1e-6)) / STRATA as f64;
            self.add_time(time, &mut stream, &mut sums)?;
        }
        Ok(sums * (claim.maturity / (STRATA * PATHS) as f64))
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

    /// Adds each leg's term at `time`, on fresh paths, to the `sums`.
    fn add_time(&self, time: f64, stream: &mut Stream, sums: &mut Array2<f64>) -> Result<()> {
        let (market, Request { model, driver, .. }) = (&self.set.market, self.set.request());
        let delay = &model.collateral.delay;
        let short_steps =
            if market.needs_short_steps() || driver.reads_assets() { SHORT_STEPS } else { 1 };
        let even = (1..short_steps).map(|k| time * k as f64 / short_steps as f64);
        let stops =
            breakpoints([0.0, time], even.chain(self.lags.iter().map(|[lag, _]| time - lag)));
        let (mut assets, mut lags) =
            (Assets::today(market, PATHS), self.lags.iter().rev().peekable());
        let (mut delayed, mut unshared) = (Array2::zeros((self.set.legs.len(), PATHS)), 0.0);
        let (mut rates, mut survivals) = (self.rates(&assets)?, [1.0; PATHS]);
        for (index, &stop) in stops.iter().enumerate() {
            if index > 0 {
                let (start, draws) =
                    (assets.time(), market.draw(stop - assets.time(), PATHS, stream));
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
        self.add_terms(&assets, (&delayed, unshared), (&rates, &survivals), sums)
    }

    /// Adds each leg's term now, given the legs' delayed values and the rest of the set's.
    fn add_terms(
        &self,
        assets: &Assets,
        (delayed, unshared): (&Array2<f64>, f64),
        (rates, survivals): (&[Rates], &[f64]),
        sums: &mut Array2<f64>,
    ) -> Result<()> {
        let (model, ratio) = (self.set.request().model, self.set.hedge_ratio());
        let Snapshot { values, hedges, gradient } = self.snapshot(assets);
        let noises = sensitivities(
            &model.mixing,
            &gradient,
            &assets.all_volatilities(assets.time() * (1.0 + 1e-6) + 1e-9)?,
        );
        let volatilities = dot(&noises, &noises).sqrt();
        let [value, hedge, past] = [&values, &hedges, delayed].map(|own| own.sum_axis(Axis(0)));
        let of_dividend = self.of_dividend(assets.time());
        // What multiplies a leg's value, delayed value and hedge on each path, in each of the two lines.
        let mut weights = [(); 3].map(|()| Array2::zeros((2, PATHS)));
        for p in 0..PATHS {
            let mut rates = rates[p];
            rates.margins = model.collateral.initial_margins.map(|own| own.at(volatilities[p]));
            let (past, discount) = (past[p] + unshared, survivals[p] * (-assets.interest).exp());
            let balances = rates.balances(value[p] + of_dividend, ratio * hedge[p], past);
            let collateralised = if past == 0.0 { 0.0 } else { balances[COLLATERAL] / past };
            let of_default =
                if balances[EXPOSURE] > 0.0 { rates.spreads[EXPOSURE][0] } else { 0.0 };
            let of_funding = rates.spreads[FUNDED_CASH][usize::from(balances[FUNDED_CASH] <= 0.0)];
            for (line, (rate, of_hedge)) in
                [(of_default, 0.0), (of_funding, rates.netted * ratio)].into_iter().enumerate()
            {
                for (table, factor) in weights.iter_mut().zip([1.0, -collateralised, -of_hedge]) {
                    table[[line, p]] = discount * rate * factor;
                }
            }
        }
        for (weights, terms) in weights.iter().zip([&values, delayed, &hedges]) {
            *sums += &weights.dot(&terms.t());
        }
        Ok(())
    }
}
