//! Monte Carlo simulation of intensities, defaults and wealth.
//!
//! Between defaults each firm's intensity is a square-root process. At a default, those of the
//! survivors jump by contagion. Under the pricing measure,
//!
//! ```text
//! dXⱼ = κⱼ(θⱼ − Xⱼ) dt + √Xⱼ Σₖ σⱼₖ dWₖ + Σᵢ wᵢⱼ dNᵢ
//! ```
//!
//! Intensities take the step of [`transition`], after one for the real-world premium. Default times
//! follow Cox's construction, and log wealth takes Euler steps. The bias is of first order in the
//! step, and is estimated from a second run with half as many steps.
//!
//! Groups are independent and the returns of their bonds have no covariation, so wealth over the bank
//! account is the product of what each group alone would give.
//!
//! Sources: the paper's (17) for wealth, and Andersen (2008) for the step.

mod outcomes;
mod path;
mod sampling;
mod transition;

use obligor_core::special::decay_integral;
use obligor_core::{Error, Estimate, Result, check};
use obligor_grid::error_control::breakpoints;
use obligor_stochastic::{Moments, Stream};

pub use self::outcomes::Outcomes;
use self::outcomes::Statistics;
use self::path::{Hazard, Path, Segment};
pub use self::sampling::{Measure, Sampling};
use crate::choice::Choice;
use crate::local::Local;
use crate::market::{Market, Regime};
use crate::methods::{History, Snapshot};
use crate::results::GroupStrategy;
use crate::{Investor, MOST_AXES, MOST_LIVING, Model, Settings, Strategy, Vector};

/// The work of one step of a path of the bonds' payments, its share of the coarse run included.
const BOND_STEP_NANOSECONDS: f64 = 480.0;
/// The same for a path of wealth on one of the strategy's grids, and what each node adds to it.
const WEALTH_STEP_NANOSECONDS: f64 = 2400.0;
const NODE_NANOSECONDS: f64 = 16.0;
/// The most numbers that the strategy's snapshots may hold, at eight bytes each.
const MOST_SNAPSHOT_VALUES: f64 = obligor_grid::error_control::work::MEMORY_LIMIT / 8.0;

pub(crate) fn bond_prices(
    model: &Model,
    sampling: &Sampling,
    settings: &Settings,
) -> Result<Vec<Estimate>> {
    let (mut prices, mut groups) = (vec![Estimate::default(); model.firms.len()], model.groups());
    groups.retain(|group| !group.model.firms.is_empty());
    if let Some(axes) = groups.iter().map(|own| own.model.firms.len()).find(|&own| own > MOST_AXES)
    {
        let expected = format!("at most {MOST_AXES}, which is all that a simulated path holds");
        return Err(Error::input("firms", format!("a group of {axes} firms or pools"), expected));
    }
    // The work limit is for all groups together.
    let step_work = BOND_STEP_NANOSECONDS * groups.len() as f64;
    for market in groups.into_iter().map(|group| Market::new(group, 0.0)) {
        let own = prices_in_group(&market, sampling, step_work, settings)?;
        market.place.firms.iter().zip(own).for_each(|(&firm, price)| prices[firm] = price);
    }
    Ok(prices)
}

fn prices_in_group(
    market: &Market,
    sampling: &Sampling,
    step_work: f64,
    settings: &Settings,
) -> Result<Vec<Estimate>> {
    let mut dates = market.repayment_dates();
    let last = dates[dates.len() - 1];
    dates.extend(market.recovery_breaks().filter(|&time| 0.0 < time && time < last));
    dates.sort_by(f64::total_cmp);
    dates.dedup();
    let runs = sampling.runs(&dates, step_work, settings)?;
    let run = |times: &[f64]| {
        runs.simulation.run(|stream, paths| {
            let mut moments = vec![Moments::<1>::default(); market.model.firms.len()];
            for _ in 0..paths {
                let paid = discounted_payments(market, times, stream);
                moments.iter_mut().zip(paid).for_each(|(moments, paid)| moments.add([paid]));
            }
            moments
        })
    };
    let (fine, coarse) = (run(&runs.fine_times)?, run(&runs.coarse_times)?);
    market.check()?;
    Ok(fine
        .iter()
        .zip(coarse)
        .map(|(own, coarse)| own.mean(0).with_bias_from(coarse.mean(0)))
        .collect())
}

/// What one bond on each of today's axes pays along a new path, discounted.
fn discounted_payments(market: &Market, times: &[f64], stream: &mut Stream) -> Vector {
    let (mut path, mut paid) =
        (Path::new(market, Measure::Pricing, Hazard::Trapezoid, stream), Vector::default());
    for &end in &times[1..] {
        while let Some(segment) = path.advance(end, stream) {
            add_payments(market, path.regime(), &segment, &mut paid);
        }
    }
    paid
}

/// Adds the coupons, recovery and principal that fall in `segment`. A pool's are averaged.
fn add_payments(market: &Market, regime: &Regime, segment: &Segment, paid: &mut Vector) {
    let (model, today) = (&market.model, &market.regimes[0]);
    let start_discount = (-model.rate * segment.start).exp();
    let end_discount = start_discount * (-model.rate * segment.length()).exp();
    let annuity = start_discount * decay_integral(model.rate, segment.length());
    for (today_axis, &firm) in today.firms.iter().enumerate() {
        let bond = &model.firms[firm].bond;
        let Some(axis) = regime.axis_of(firm).filter(|_| segment.start < bond.maturity) else {
            continue;
        };
        let defaulted = f64::from(segment.default == Some(axis));
        let coupons = regime.alive[axis] * bond.coupon * annuity;
        let recovery =
            || market.terms(regime, segment.end, &segment.end_intensities).recovery[axis];
        let recovered = if segment.default == Some(axis) { recovery() } else { 0.0 };
        let repaid = f64::from(segment.end == bond.maturity) * (regime.alive[axis] - defaulted);
        paid[today_axis] +=
            (coupons + end_discount * (recovered + repaid)) / today.alive[today_axis];
    }
}

pub(crate) fn wealth(
    strategy: &Strategy,
    sampling: &Sampling,
    settings: &Settings,
) -> Result<Outcomes> {
    let Strategy { model, investor, groups, .. } = strategy;
    let histories: Vec<&History> =
        groups.iter().flat_map(|group| group.solved.histories()).map(|(_, own)| own).collect();
    let of_step =
        |own: &&History| WEALTH_STEP_NANOSECONDS + NODE_NANOSECONDS * own.stencil_len() as f64;
    let dates = groups.iter().flat_map(|group| group.market.dates_to_horizon());
    let dates = breakpoints([0.0, investor.horizon], dates);
    let runs = sampling.runs(&dates, histories.iter().map(of_step).sum(), settings)?;
    // One snapshot a step is held in memory.
    let values: usize = histories.iter().map(|own| own.snapshot_len()).sum();
    check::work("steps_per_year", (values * runs.fine_times.len()) as f64, MOST_SNAPSHOT_VALUES)?;
    let run = |times: &[f64]| {
        let policies: Vec<Policy> =
            groups.iter().map(|group| Policy::new(group, investor, sampling, times)).collect();
        runs.simulation.run(|stream, paths| {
            let mut statistics = Statistics::new(model);
            for _ in 0..paths {
                let (mut log_wealth, mut defaults) = (model.rate * investor.horizon, 0);
                for policy in &policies {
                    let (excess_return, own_defaults) = policy.follow(stream);
                    log_wealth += excess_return;
                    defaults += own_defaults;
                }
                statistics.add(investor, log_wealth, defaults);
            }
            statistics
        })
    };
    let (fine, coarse) = (run(&runs.fine_times)?, run(&runs.coarse_times)?);
    groups.iter().try_for_each(|group| group.market.check())?;
    Outcomes::new(fine, coarse)
}

/// One group's strategy over the steps of a run.
struct Policy<'a> {
    market: &'a Market,
    investor: &'a Investor,
    sampling: &'a Sampling,
    /// The end of each step, and the grids at its middle with their weights.
    steps: Vec<(f64, Vec<(f64, Snapshot<'a>)>)>,
}

impl<'a> Policy<'a> {
    fn new(
        group: &'a GroupStrategy,
        investor: &'a Investor,
        sampling: &'a Sampling,
        times: &[f64],
    ) -> Self {
        let histories = group.solved.histories();
        let step = |&[start, end]: &[f64; 2]| {
            let snapshot = |&(weight, own): &(f64, &'a History)| {
                (weight, own.snapshot(start.midpoint(end), |_| true))
            };
            (end, histories.iter().map(snapshot).collect())
        };
        let steps = times.array_windows().map(step).collect();
        Self { market: &group.market, investor, sampling, steps }
    }

    /// The logarithm of wealth over the bank account along a new path, and the defaults on it.
    fn follow(&self, stream: &mut Stream) -> (f64, usize) {
        let mut path = Path::new(self.market, self.sampling.measure, Hazard::AtStart, stream);
        let mut excess_return = 0.0;
        for (end, grids) in &self.steps {
            while let Some(segment) = path.advance(*end, stream) {
                excess_return += self.log_return(grids, path.regime(), &segment);
            }
        }
        (excess_return, path.defaults())
    }

    fn log_return(&self, grids: &[(f64, Snapshot)], regime: &Regime, segment: &Segment) -> f64 {
        // In a state too unlikely to have been solved, the investor stays in the bank.
        if !grids[0].1.has(regime.index) {
            return 0.0;
        }
        let read =
            |own: &Snapshot| own.local(self.market, regime.index, &segment.start_intensities);
        let local = match grids {
            [(_, only)] => read(only),
            _ => Local::weighted_sum(grids.iter().map(|(weight, own)| (*weight, read(own)))),
        };
        let (terms, exponent) = (&segment.terms, self.investor.exponent);
        if regime.axes() <= MOST_LIVING {
            let choice = Choice::<MOST_LIVING>::new(regime, terms, &local, exponent);
            log_return(&choice, regime, self.sampling, segment)
        } else {
            log_return(
                &<Choice>::new(regime, terms, &local, exponent),
                regime,
                self.sampling,
                segment,
            )
        }
    }
}

/// The change in the logarithm of wealth over the bank account, by the paper's (17).
fn log_return<const N: usize>(
    choice: &Choice<N>,
    regime: &Regime,
    sampling: &Sampling,
    segment: &Segment,
) -> f64 {
    let mut weights = [0.0; N];
    choice.optimise(&mut weights);
    let weights = choice.admissible(weights.map(|weight| sampling.multiple * weight));

    let drift = choice.drift(&weights, sampling.measure == Measure::RealWorld)
        - 0.5 * choice.variance(&weights);
    let bond_shock = |i: usize| {
        (0..regime.axes()).map(|j| choice.sensitivities[i][j] * segment.shocks[j]).sum::<f64>()
    };
    let diffusion: f64 = (0..regime.axes()).map(|i| weights[i] * bond_shock(i)).sum();
    let jump = segment.default.map_or(0.0, |axis| choice.exposures(&weights)[axis].ln_1p());
    drift * segment.length() + diffusion + jump
}
