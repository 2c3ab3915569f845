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
//! Sources: the paper's (17) for wealth, and Andersen (2008) for the step.

mod outcomes;
mod path;
mod sampling;
mod transition;

use obligor_core::special::decay_integral;
use obligor_core::{Estimate, Result, check};
use obligor_stochastic::{Moments, Stream};

pub use self::outcomes::Outcomes;
use self::outcomes::Statistics;
use self::path::{Hazard, Path, Segment};
pub use self::sampling::{Measure, Sampling};
use crate::choice::Choice;
use crate::market::Market;
use crate::methods::{History, Snapshot};
use crate::{Investor, MOST_LIVING, Settings, Vector};

/// The work of one step of a path of the bonds' payments, its share of the coarse run included.
const BOND_STEP_NANOSECONDS: f64 = 480.0;
/// The same for a path of wealth, and what each node of the strategy's grid adds to it.
const WEALTH_STEP_NANOSECONDS: f64 = 2400.0;
const NODE_NANOSECONDS: f64 = 16.0;
/// The most numbers that the strategy's snapshots may hold, at eight bytes each.
const MOST_SNAPSHOT_VALUES: f64 = obligor_grid::error_control::work::MEMORY_LIMIT / 8.0;

pub(crate) fn bond_prices(
    market: &Market,
    sampling: &Sampling,
    settings: &Settings,
) -> Result<Vec<Estimate>> {
    let (firms, today) = (market.model.firms.len(), &market.regimes[0]);
    if today.axes() == 0 {
        return Ok(vec![Estimate::default(); firms]);
    }
    let runs = sampling.runs(&market.repayment_dates(), BOND_STEP_NANOSECONDS, settings)?;
    let run = |times: &[f64]| {
        runs.simulation.run(|stream, paths| {
            let mut moments = Moments::<MOST_LIVING>::default();
            (0..paths).for_each(|_| moments.add(discounted_payments(market, times, stream)));
            moments
        })
    };
    let (fine, coarse) = (run(&runs.fine_times)?, run(&runs.coarse_times)?);
    market.check()?;
    let price = |axis: usize| fine.mean(axis).with_bias_from(coarse.mean(axis));
    Ok((0..firms).map(|firm| today.axis_of(firm).map(price).unwrap_or_default()).collect())
}

/// What one bond on each of today's axes pays along a new path, discounted.
fn discounted_payments(market: &Market, times: &[f64], stream: &mut Stream) -> Vector {
    let (mut path, mut paid) =
        (Path::new(market, Measure::Pricing, Hazard::Trapezoid, stream), Vector::default());
    for &end in &times[1..] {
        while let Some(segment) = path.advance(end, stream) {
            add_payments(market, &segment, &mut paid);
        }
    }
    paid
}

/// Adds the coupons, recovery and principal that fall in `segment`. A pool's are averaged.
fn add_payments(market: &Market, segment: &Segment, paid: &mut Vector) {
    let (model, today, regime) =
        (&market.model, &market.regimes[0], &market.regimes[segment.regime]);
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
        let recovered =
            defaulted * market.terms(regime, segment.end, &segment.end_intensities).recovery[axis];
        let repaid = f64::from(segment.end == bond.maturity) * (regime.alive[axis] - defaulted);
        paid[today_axis] +=
            (coupons + end_discount * (recovered + repaid)) / today.alive[today_axis];
    }
}

pub(crate) fn wealth(
    market: &Market,
    investor: &Investor,
    history: &History,
    sampling: &Sampling,
    settings: &Settings,
) -> Result<Outcomes> {
    let (values, nodes) = (history.snapshot_len(), history.stencil_len());
    let step_work = WEALTH_STEP_NANOSECONDS + NODE_NANOSECONDS * nodes as f64;
    let runs = sampling.runs(&[0.0, investor.horizon], step_work, settings)?;
    // One snapshot a step is held in memory.
    check::work("steps_per_year", (values * runs.fine_times.len()) as f64, MOST_SNAPSHOT_VALUES)?;
    let run = |times: &[f64]| {
        let snapshots: Vec<Snapshot> = times
            .windows(2)
            .map(|step| history.snapshot(0.5 * (step[0] + step[1]), |_| true))
            .collect();
        runs.simulation.run(|stream, paths| {
            let mut statistics = Statistics::new(market);
            for _ in 0..paths {
                let mut path = Path::new(market, sampling.measure, Hazard::AtStart, stream);
                let mut log_wealth = market.model.rate * investor.horizon;
                for (&end, snapshot) in times[1..].iter().zip(&snapshots) {
                    while let Some(segment) = path.advance(end, stream) {
                        log_wealth += log_return(market, investor, snapshot, sampling, &segment);
                    }
                }
                statistics.add(investor, log_wealth, path.defaults());
            }
            statistics
        })
    };
    let (fine, coarse) = (run(&runs.fine_times)?, run(&runs.coarse_times)?);
    market.check()?;
    Outcomes::new(fine, coarse)
}

/// The change in the logarithm of wealth over the bank account, by the paper's (17).
fn log_return(
    market: &Market,
    investor: &Investor,
    snapshot: &Snapshot,
    sampling: &Sampling,
    segment: &Segment,
) -> f64 {
    let regime = &market.regimes[segment.regime];
    let terms = market.terms(regime, segment.start, &segment.start_intensities);
    let local = snapshot.local(market, segment.regime, &segment.start_intensities);
    let choice = Choice::new(regime, &terms, &local, investor.exponent);
    let mut weights = Vector::default();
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
