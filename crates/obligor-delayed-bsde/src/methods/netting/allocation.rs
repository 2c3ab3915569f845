//! Each leg's share of the CVA and the FVA.
//!
//! Each line of the driver is a rate times a balance, and the balance at the clean value is a sum over
//! the legs. A leg's term, integrated against the set's own rate, is Euler's allocation. Collateral
//! is shared as the legs' delayed values are (Pykhtin and Rosen, 2010).

use ndarray::{Array2, ArrayView1};
use obligor_core::{Error, Estimate, Result};
use obligor_stochastic::Moments;

use super::random_times::{Observation, PATHS, RandomTimes, estimate, replicate};
use super::set::Set;
use crate::driver::{COLLATERAL, EXPOSURE, FUNDED_CASH};
use crate::methods::Request;
use crate::{Adjustments, LegShare};

/// The times of one replication.
const STRATA: usize = 512;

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
    let times = RandomTimes::new(&set);
    let replications = replicate(request, |index| {
        let mut sums = Array2::zeros((2, set.legs.len()));
        times.observe(index, STRATA, |own| add_terms(own, set.hedge_ratio(), &mut sums))?;
        Ok(sums)
    })?;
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
        let of_approximations = if is_exact { 0.0 } else { moments.mean(1).value().abs() };
        estimate(mean) + Estimate::new(0.0, weight * (whole.error() + of_approximations))
    };
    (0..legs).map(share).collect()
}

/// Adds each leg's term at one time to the `sums`, which have a row for the CVA and one for the FVA.
fn add_terms(observation: &Observation, hedge_ratio: f64, sums: &mut Array2<f64>) {
    let Observation { legs, delayed_legs, delayed, rates, balances, weights } = observation;
    // What multiplies a leg's value, delayed value and hedge on each path, in each of the two lines.
    let mut factors = [(); 3].map(|()| Array2::zeros((2, PATHS)));
    for (p, (rates, balances)) in rates.iter().zip(balances).enumerate() {
        let collateralised =
            if delayed[p] == 0.0 { 0.0 } else { balances[COLLATERAL] / delayed[p] };
        let of_default = if balances[EXPOSURE] > 0.0 { rates.spreads[EXPOSURE][0] } else { 0.0 };
        let of_funding = rates.spreads[FUNDED_CASH][usize::from(balances[FUNDED_CASH] <= 0.0)];
        let lines = [(of_default, 0.0), (of_funding, rates.netted * hedge_ratio)];
        for (line, (rate, of_hedge)) in lines.into_iter().enumerate() {
            for (table, factor) in factors.iter_mut().zip([1.0, -collateralised, -of_hedge]) {
                table[[line, p]] = weights[p] * rate * factor;
            }
        }
    }
    for (factors, terms) in factors.iter().zip([&legs.values, delayed_legs, &legs.hedges]) {
        *sums += &factors.dot(&terms.t());
    }
}
