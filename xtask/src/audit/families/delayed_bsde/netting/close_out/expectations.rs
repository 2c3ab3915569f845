//! Those expectations, by quasi-Monte Carlo over the time and the prices.

use obligor::Estimate;

use super::super::portfolio::correlation;
use super::super::quasi_random::{Points, estimates, means};
use super::super::{beyond, by_sign, deltas, explained};
use super::Set;
use crate::audit::families::delayed_bsde::black::exact;
use crate::audit::families::delayed_bsde::case::LOSS_GIVEN_DEFAULT;
use crate::audit::outputs::Outputs;

/// The points of one shift: for the adjustments, for a delta, and for an exposure.
const POINTS: usize = 16_384;
const DELTA_POINTS: usize = 1024;
const EXPOSURE_POINTS: usize = 4096;
/// The steps in which a wrong-way intensity is integrated up to one lag ago.
const BRIDGE_STEPS: usize = 8;
/// The move in ln S that gives a delta.
const BUMP: f64 = 1e-5;
const CVA: usize = 0;
const FVA: usize = 2;
/// The six adjustments, and their sum.
const PARTS: usize = 7;

/// The set at one time, on one path.
struct State {
    time: f64,
    /// Each leg's clean value and its slope in ln S, now and one lag ago.
    now: Vec<[f64; 2]>,
    delayed: Vec<f64>,
    intensities: [f64; 2],
    /// For interest and for either default.
    discount: f64,
}

/// Those of the first so many legs.
struct Balances {
    value: f64,
    delayed: f64,
    collateral: f64,
    exposure: f64,
    margin_posted: f64,
}

impl Set {
    pub(super) fn outputs(&self, times: &[f64], level: f64) -> Outputs {
        let (legs, normals) = (self.legs.len(), 2 * (1 + self.stocks.len()));
        let found = estimates(normals, |points| self.integrals(points));
        let (whole, rest) = found.split_at(PARTS);
        let (added, rest) = rest.split_at(PARTS);
        let today = self.state(&Points::new(normals, 0), 0.0, None).now;
        let [clean, of_new] = [&today[..], &today[legs - 1..]]
            .map(|own| exact(own.iter().map(|leg| leg[0]).sum()) + Estimate::new(0.0, 1e-12));
        let mut all = explained("", [clean + whole[PARTS - 1], clean], whole);
        all.extend(explained("increment.", [of_new + added[PARTS - 1], of_new], added));
        all.insert("exposure_profile.time_average".into(), rest[0]);
        for (index, &[cva, fva]) in rest[1..].as_chunks().0.iter().enumerate() {
            all.extend([(format!("legs[{index}].cva"), cva), (format!("legs[{index}].fva"), fva)]);
        }
        let delta = |asset: usize| {
            let held = self.legs.iter().zip(&today).filter(|own| own.0.asset == asset);
            let of_excess = estimates(normals, |points| self.excess_slope(points, asset))[0];
            (exact(held.map(|own| own.1[1]).sum()) + of_excess) * self.stocks[asset].spot.recip()
        };
        all.extend(deltas(&(0..self.stocks.len()).map(delta).collect::<Vec<_>>()));
        let at = |&time: &f64| estimates(normals, |points| self.exposure(points, time, level));
        all.extend(profile(&times.iter().map(at).collect::<Vec<_>>()));
        all
    }

    fn maturity(&self) -> f64 {
        self.legs[0].maturity
    }

    /// The parts, what the last leg adds to them, the mean exposure, and each leg's two shares.
    fn integrals(&self, points: &mut Points) -> Vec<f64> {
        let (legs, first_share) = (self.legs.len(), 2 * PARTS + 1);
        let mut found = means(points, [POINTS, first_share + 2 * legs], |points, sums| {
            let state = self.state(points, points.uniform() * self.maturity(), None);
            let [with, without] = [legs, legs - 1].map(|count| self.balances(&state, count));
            let [parts, old] = [&with, &without].map(|own| self.parts(&state, own));
            for part in 0..PARTS {
                sums[part] += parts[part];
                sums[PARTS + part] += parts[part] - old[part];
            }
            sums[2 * PARTS] += with.exposure.max(0.0);
            self.add_shares(&state, &with, &mut sums[first_share..]);
        });
        // What Euler's terms leave of each whole is shared in proportion to their sizes.
        for (line, whole) in [found[CVA], found[FVA]].into_iter().enumerate() {
            let terms = found[first_share + line..].iter().step_by(2);
            let sizes = terms.clone().map(|own| own.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
            let left = whole - terms.sum::<f64>();
            let terms = found[first_share + line..].iter_mut().step_by(2);
            terms.for_each(|own| *own += left * (own.abs() / sizes));
        }
        found
    }

    fn add_shares(&self, state: &State, balances: &Balances, sums: &mut [f64]) {
        let Balances { delayed, collateral, exposure, .. } = *balances;
        let covered = if delayed == 0.0 { 0.0 } else { collateral / delayed };
        let loss = if exposure > 0.0 { LOSS_GIVEN_DEFAULT * state.intensities[0] } else { 0.0 };
        for (leg, [cva, fva]) in sums.as_chunks_mut().0.iter_mut().enumerate() {
            let uncovered = state.now[leg][0] - covered * state.delayed[leg];
            *cva -= self.maturity() * state.discount * loss * uncovered;
            *fva -= self.maturity() * state.discount * self.funding_spread * uncovered;
        }
    }

    /// The slope of all the adjustments in one `asset`'s ln S, on common points.
    fn excess_slope(&self, points: &mut Points, asset: usize) -> Vec<f64> {
        means(points, [DELTA_POINTS, 1], |points, sums| {
            let time = points.uniform() * self.maturity();
            let [plain, moved] = [None, Some(asset)].map(|bumped| {
                let state = self.state(points, time, bumped);
                self.parts(&state, &self.balances(&state, self.legs.len()))[PARTS - 1]
            });
            sums[0] += (moved - plain) / BUMP;
        })
    }

    /// The means of the positive and the negative part, and the quantile.
    fn exposure(&self, points: &mut Points, time: f64, level: f64) -> Vec<f64> {
        let mut all = Vec::new();
        let mut found = means(points, [EXPOSURE_POINTS, 2], |points, sums| {
            let own = self.balances(&self.state(points, time, None), self.legs.len()).exposure;
            sums[0] += own.max(0.0);
            sums[1] += own.min(0.0);
            all.push(own);
        });
        let rank = (level * EXPOSURE_POINTS as f64) as usize;
        found.push(*all.select_nth_unstable_by(rank, f64::total_cmp).1);
        found
    }

    /// A `bumped` stock moves just after time 0, so the value before then stays as it was.
    fn state(&self, points: &Points, time: f64, bumped: Option<usize>) -> State {
        let (then, count) = ((time - self.agreement.lag).max(0.0), self.stocks.len());
        let (early, late) = points.normals.split_at(1 + count);
        let bump = |asset: usize| if bumped == Some(asset) { BUMP } else { 0.0 };
        let log_returns = |asset: usize| {
            let over = |length: f64, normals: &[f64]| {
                self.stocks[asset].log_return(self.rate, length, [normals[0], normals[1 + asset]])
            };
            let first = bump(asset) + over(then, early);
            [if then > 0.0 { first } else { 0.0 }, first + over(time - then, late)]
        };
        let logs: Vec<[f64; 2]> = (0..count).map(log_returns).collect();
        let values = |end: usize, time: f64| {
            let logs = &logs;
            self.legs.iter().map(move |leg| {
                let stock = &self.stocks[leg.asset];
                leg.clean(stock, self.rate, time, stock.spot * logs[leg.asset][end].exp())
            })
        };
        let hazard = self.hazard(points, [then, time], [bump(0), logs[0][0], logs[0][1]]);
        State {
            time,
            now: values(1, time).collect(),
            delayed: values(0, then).map(|own| own[0]).collect(),
            intensities: self.intensities.map(|own| own.at(logs[0][1])),
            discount: (-self.rate * time - hazard).exp(),
        }
    }

    /// The integral of both intensities, along a Brownian bridge through the first stock's `logs` at
    /// time 0, `then` and `now`.
    fn hazard(&self, points: &Points, [then, now]: [f64; 2], logs: [f64; 3]) -> f64 {
        let both = |log: f64| self.intensities[0].at(log) + self.intensities[1].at(log);
        if self.intensities[0].power == 0.0 {
            return now * both(0.0);
        }
        let (step, mut log, mut sum) = (then / BRIDGE_STEPS as f64, logs[0], 0.0);
        for left in (1..=BRIDGE_STEPS).rev().filter(|_| then > 0.0) {
            let (share, before) = ((left as f64).recip(), both(log));
            let deviation = self.stocks[0].volatility * (step * (1.0 - share)).sqrt();
            log += share * (logs[1] - log) + deviation * points.minor_normals[left - 1];
            sum += step * before.midpoint(both(log));
        }
        sum + (now - then) * both(log).midpoint(both(logs[2]))
    }

    fn balances(&self, state: &State, count: usize) -> Balances {
        let value: f64 = state.now[..count].iter().map(|own| own[0]).sum();
        let delayed: f64 = state.delayed[..count].iter().sum();
        let collateral = self.agreement.fraction * beyond(self.agreement.thresholds, delayed);
        let margins = self.agreement.margins.map(|own| {
            own.amount
                + if own.multiple > 0.0 {
                    own.multiple * self.volatility(state, count)
                } else {
                    0.0
                }
        });
        let exposure = beyond(margins, value - collateral);
        Balances { value, delayed, collateral, exposure, margin_posted: margins[1] }
    }

    /// That of the first so many legs' clean value, in money a root year.
    fn volatility(&self, state: &State, count: usize) -> f64 {
        let mut risks = vec![0.0; self.stocks.len()];
        for (leg, [_, slope]) in self.legs.iter().zip(&state.now).take(count) {
            risks[leg.asset] += self.stocks[leg.asset].volatility * slope;
        }
        let pairs = (0..risks.len()).flat_map(|i| (0..risks.len()).map(move |j| (i, j)));
        pairs
            .map(|(i, j)| risks[i] * risks[j] * correlation(&self.stocks, i, j))
            .sum::<f64>()
            .sqrt()
    }

    /// One time's estimate of each. The adjustments are funded too, which discounts their sum at the
    /// funding spread, and the FVA is what the others leave of that.
    fn parts(&self, state: &State, balances: &Balances) -> [f64; PARTS] {
        let Balances { value, collateral, exposure, margin_posted, .. } = *balances;
        let cva = -LOSS_GIVEN_DEFAULT * state.intensities[0] * exposure.max(0.0);
        let dva = -LOSS_GIVEN_DEFAULT * state.intensities[1] * exposure.min(0.0);
        let interest = -by_sign(collateral, self.agreement.spreads);
        let mva = (self.agreement.margin_spread - self.funding_spread) * margin_posted;
        let others = cva + dva + interest + mva;
        let all = (others - self.funding_spread * (value - collateral))
            * (-self.funding_spread * state.time).exp();
        [cva, dva, all - others, interest, 0.0, mva, all]
            .map(|own| self.maturity() * state.discount * own)
    }
}

/// The three statistics at each time, and their peaks.
fn profile(exposures: &[Vec<Estimate>]) -> Outputs {
    let mut all = Outputs::new();
    for (index, found) in exposures.iter().enumerate() {
        for (name, &own) in ["expected_positive", "expected_negative", "quantile"].iter().zip(found)
        {
            all.insert(format!("exposure.{name}[{index}]"), own);
        }
    }
    for (name, statistic) in [("peak", 0), ("peak_quantile", 2)] {
        let values = exposures.iter().map(|own| own[statistic]);
        let peak = values.max_by(|first, second| first.value().total_cmp(&second.value()));
        all.extend(peak.map(|own| (format!("exposure_profile.{name}"), own)));
    }
    all
}
