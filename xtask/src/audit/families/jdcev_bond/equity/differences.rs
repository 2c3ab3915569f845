//! A claim with early exercise under a certain rate, by plain finite differences in S.
//!
//! Three-point differences run from S = 0, with a node on each trigger. A time step is one of the
//! second-order backward formula, whose complementarity problem policy iteration solves exactly.
//! The price that forces conversion moves between nodes, so the row below it has the uneven stencil
//! of Shortley and Weller.
//!
//! Where drift outweighs diffusion the differences are upwind, and of first order. That would smear
//! an exercise boundary far above today's price, so if the only right is to take shares, the nodes
//! grow with the share, and the steps are those of the value over that growth.

use super::super::market::Market;
use super::claim::{Claim, Rights};

/// The step in asinh(ln S) before any refinement, and its multiple where paths are rare.
const STEP: f64 = 0.12;
const TAIL_FACTOR: f64 = 3.0;
/// The nodes that a value is read from.
const READING_WIDTH: usize = 5;
/// The samples that average a cell in which a date's exercise leaves a kink or a jump.
const SAMPLES: i32 = 32;

pub(super) struct Grid {
    shares: Vec<f64>,
    /// The nodes across which the value may have a kink today, with the first and the last.
    joints: Vec<usize>,
    /// How many times each cell and each time step is divided.
    refinement: usize,
    /// The market at whose r + b − q the nodes grow, if they do. It is not bumped.
    carrier: Option<Market>,
}

impl Grid {
    pub(super) fn new(market: &Market, claim: &Claim, refinement: usize) -> Self {
        let volatility = market.volatility_scale.at(0.0) * market.spot.powf(market.elasticity);
        let spread = volatility * claim.maturity.sqrt();
        let soonest = claim.dates(market)[1].max(0.02 * claim.maturity);
        let width = (volatility * soonest.sqrt()).min(0.5);
        let place = |share: f64| ((share / market.spot).ln() / width).asinh();
        let growth = (market.grown_spot(claim.maturity) / market.spot).ln().abs();
        let reach = ((5.0 * spread + growth + spread * spread).min(15.0) / width).asinh();
        // The share is absorbed only where its volatility has grown manyfold.
        let depth =
            if market.elasticity < 0.0 { (-8.0 / market.elasticity).max(20.0) } else { 20.0 };

        let today = claim.rights_at(0.0);
        let mut kinks: Vec<f64> = claim.calls.iter().map(|own| own.trigger).collect();
        kinks.extend(today.forcing_prices(0.0));
        kinks.retain(|own| own.is_normal());
        let [lowest, highest] = [-depth, 20.0].map(|own: f64| market.spot * own.exp());
        kinks.extend([lowest, highest]);
        kinks.sort_by(f64::total_cmp);
        kinks.dedup_by(|above, below| *above < *below * (1.0 + 1e-9));

        // Cells are even in this, which is `place` with its tails shortened.
        let inner = |own: f64| own.clamp(-reach, reach);
        let index = |own: f64| inner(own) + (own - inner(own)) / TAIL_FACTOR;
        let share = |own: f64| {
            market.spot * (width * (inner(own) + (own - inner(own)) * TAIL_FACTOR).sinh()).exp()
        };
        let (mut shares, mut joints) = (vec![0.0, lowest], vec![0]);
        for &[below, above] in kinks.array_windows() {
            let [from, to] = [below, above].map(|own| index(place(own)));
            let cells = ((to - from) / STEP).ceil() as usize * refinement;
            shares.extend((1..cells).map(|k| share(from + (to - from) * k as f64 / cells as f64)));
            shares.push(above);
            joints.push(shares.len() - 1);
        }
        let only_takes_shares = claim.exchange.is_some_and(|own| own.shares > 0.0)
            && claim.calls.is_empty()
            && claim.puts.is_empty();
        Self { shares, joints, refinement, carrier: only_takes_shares.then(|| market.clone()) }
    }

    /// The factor by which the nodes have grown at `time`, and the rate at which they then grow.
    fn growth(&self, time: f64) -> [f64; 2] {
        self.carrier.as_ref().map_or([1.0, 0.0], |own| {
            let rate = own.forward_rate(time) + own.base.at(time) - own.dividend_yield.at(time);
            [own.grown_spot(time) / own.spot, rate]
        })
    }

    fn shares_at(&self, time: f64) -> Vec<f64> {
        let [factor, _] = self.growth(time);
        self.shares.iter().map(|own| own * factor).collect()
    }

    /// The `values` at a `share` price, with their first two derivatives.
    pub(super) fn read(&self, values: &[f64], share: f64) -> [f64; 3] {
        let cell = self.shares.partition_point(|&own| own <= share) - 1;
        let piece = self.joints.partition_point(|&own| own <= cell);
        let (low, high) = (self.joints[piece - 1], self.joints[piece] + 1 - READING_WIDTH);
        let first = cell.saturating_sub(READING_WIDTH / 2).clamp(low, high);
        let (nodes, mut table) = (&self.shares[first..], values[first..][..READING_WIDTH].to_vec());
        for order in 1..READING_WIDTH {
            for k in (order..READING_WIDTH).rev() {
                table[k] = (table[k] - table[k - 1]) / (nodes[k] - nodes[k - order]);
            }
        }
        table.iter().zip(nodes).rev().fold([0.0; 3], |[value, slope, second], (own, node)| {
            let gap = share - node;
            [own + gap * value, value + gap * slope, 2.0 * slope + gap * second]
        })
    }

    /// The values at the nodes just after today.
    pub(super) fn solve(&self, market: &Market, claim: &Claim) -> Vec<f64> {
        let mut system = System::new(self, market, claim.at_default);
        let mut values = vec![claim.face; self.shares.len()];
        for &[start, end] in claim.dates(market).array_windows().rev() {
            let (on_date, coupon) = (claim.rights_at(end), claim.coupon_at(end));
            // Only at maturity does an exchange forfeit the day's coupon.
            let forfeited = if end > claim.maturity - 1e-9 { coupon } else { 0.0 };
            values.iter_mut().for_each(|own| *own += forfeited);
            values = self.exercised(&values, &on_date, end);
            values.iter_mut().for_each(|own| *own += coupon - forfeited);

            let (rights, length) = (claim.rights_at(start.midpoint(end)), end - start);
            for (value, share) in values.iter_mut().zip(self.shares_at(end)) {
                *value = rights.used(end, share, *value);
            }
            let steps = (length * (10.0 / end).max(2.0)).ceil().max(2.0) as usize * self.refinement;
            let time = |k: usize| end - length * (k as f64 / steps as f64).powi(2);
            let mut later = values.clone();
            system.pins.fill(Pin::Free);
            for k in 1..=steps {
                // The ratio of this step to the last, which is zero for Euler's step at the start.
                let ratio = if k == 1 { 0.0 } else { (2 * k - 1) as f64 / (2 * k - 3) as f64 };
                let lead = (1.0 + 2.0 * ratio) / (1.0 + ratio);
                let [now, at_last, at_before] =
                    [k, k - 1, k.saturating_sub(2)].map(|own| self.growth(time(own))[0]);
                let of_last = (1.0 + ratio) * now / (at_last * lead);
                let of_before = ratio * ratio / (1.0 + ratio) * now / (at_before * lead);
                for (known, (last, before)) in
                    system.known.iter_mut().zip(values.iter().zip(&later))
                {
                    *known = of_last * last - of_before * before;
                }
                system.set(&rights, time(k).max(start + 1e-11), (time(k - 1) - time(k)) / lead);
                std::mem::swap(&mut values, &mut later);
                system.solve(&mut values);
            }
        }
        values
    }

    /// The values once the `rights` of a date have been used, averaged where that is not smooth.
    fn exercised(&self, kept: &[f64], rights: &Rights, time: f64) -> Vec<f64> {
        let shares = &self.shares_at(time)[..];
        let used: Vec<f64> =
            shares.iter().zip(kept).map(|(&s, &v)| rights.used(time, s, v)).collect();
        let choice = |i: usize| {
            let triggered = rights.calls.iter().filter(|own| own.trigger <= shares[i]).count();
            (used[i] == kept[i], used[i] == rights.exchanged(shares[i]), triggered)
        };
        let averaged = |i: usize| {
            let (mut gain, mut length) = (0.0, 0.0);
            for j in [i - 1, i + 1] {
                let width = (shares[j] - shares[i]).abs();
                for k in 0..SAMPLES {
                    let part = 0.5 * (f64::from(k) + 0.5) / f64::from(SAMPLES);
                    let [share, value] =
                        [shares, kept].map(|own| own[i] + part * (own[j] - own[i]));
                    gain += width * (rights.used(time, share, value) - value);
                    length += width;
                }
            }
            kept[i] + gain / length
        };
        let is_rough = |i: usize| {
            (2..shares.len() - 1).contains(&i) && [i - 1, i + 1].map(choice) != [choice(i); 2]
        };
        (0..shares.len()).map(|i| if is_rough(i) { averaged(i) } else { used[i] }).collect()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Pin {
    Free,
    Floor,
    Cap,
}

/// One row of a step: v = `known` + `below` v₋ + `above` v₊, unless a bound holds v.
#[derive(Clone, Copy, Default)]
struct Row {
    below: f64,
    above: f64,
    known: f64,
    floor: f64,
    cap: f64,
}

/// The complementarity problem of one time step.
struct System<'a> {
    grid: &'a Grid,
    market: &'a Market,
    at_default: f64,
    /// S^2β at each node today.
    powers: Vec<f64>,
    /// The part of each value that earlier steps give.
    known: Vec<f64>,
    rows: Vec<Row>,
    pins: Vec<Pin>,
    /// The weight of the next value in each, after elimination.
    weights: Vec<f64>,
}

impl<'a> System<'a> {
    fn new(grid: &'a Grid, market: &'a Market, at_default: f64) -> Self {
        let (shares, count) = (&grid.shares, grid.shares.len());
        let mut powers: Vec<f64> =
            shares.iter().map(|own| own.powf(2.0 * market.elasticity)).collect();
        // At S = 0 any loading is a default at once, and none leaves the base intensity.
        powers[0] = powers[0].min(1e200);
        let (rows, pins) = (vec![Row::default(); count], vec![Pin::Free; count]);
        let [known, weights] = [(); 2].map(|()| vec![0.0; count]);
        Self { grid, market, at_default, powers, known, rows, pins, weights }
    }

    /// Sets the rows of an implicit `step` to `time`.
    fn set(&mut self, rights: &Rights, time: f64, step: f64) {
        let (market, shares, last) = (self.market, self.grid.shares_at(time), self.rows.len() - 1);
        let [factor, growth_rate] = self.grid.growth(time);
        let (rate, base) = (market.forward_rate(time), market.base.at(time));
        let scale = market.volatility_scale.at(time) * factor.powf(market.elasticity);
        let dividend = market.dividend_yield.at(time);
        let forcing = rights.forcing_prices(time).fold(f64::INFINITY, f64::min);
        for (i, row) in self.rows.iter_mut().enumerate() {
            let (share, variance) = (shares[i], scale * scale * self.powers[i]);
            let hazard = base + market.loading * variance;
            let drift = (rate + hazard - dividend - growth_rate) * share;
            let is_cut = i < last && share < forcing && forcing < shares[i + 1];
            let [below, above] = match i {
                0 => [0.0; 2],
                _ if i == last => [-drift / (share - shares[i - 1]), 0.0],
                _ => {
                    let next = if is_cut { forcing } else { shares[i + 1] };
                    let (down, up) = (share - shares[i - 1], next - share);
                    // The least diffusion that keeps both weights positive.
                    let twice = (variance * share * share).max(drift * up).max(-drift * down);
                    let common = (down * up * (down + up)).recip();
                    [(twice - drift * up) * up * common, (twice + drift * down) * down * common]
                }
            };
            let weight = step / (1.0 + step * (rate + hazard - growth_rate + below + above));
            let from_boundary = if is_cut { above * rights.exchanged(forcing) } else { 0.0 };
            let known = weight * (self.known[i] / step + hazard * self.at_default + from_boundary);
            let [floor, cap] = rights.bounds(time, share);
            let above = if is_cut { 0.0 } else { weight * above };
            *row = Row { below: weight * below, above, known, floor, cap };
        }
    }

    /// Policy iteration, from the pins of the last step.
    fn solve(&mut self, values: &mut [f64]) {
        for _ in 0..values.len() {
            self.solve_pinned(values);
            if !self.repin(values) {
                break;
            }
        }
    }

    fn solve_pinned(&mut self, values: &mut [f64]) {
        let (mut weight, mut value) = (0.0, 0.0);
        for (i, row) in self.rows.iter().enumerate() {
            (weight, value) = match self.pins[i] {
                Pin::Floor => (0.0, row.floor),
                Pin::Cap => (0.0, row.cap),
                Pin::Free => {
                    let pivot = (1.0 - row.below * weight).recip();
                    (row.above * pivot, (row.known + row.below * value) * pivot)
                }
            };
            (self.weights[i], values[i]) = (weight, value);
        }
        for i in (1..values.len()).rev() {
            values[i - 1] += self.weights[i - 1] * values[i];
        }
    }

    /// Pins each value whose row would take it past a bound, and says whether that changes any.
    fn repin(&mut self, values: &[f64]) -> bool {
        let (mut changed, last) = (false, values.len() - 1);
        for (i, row) in self.rows.iter().enumerate() {
            let free = row.known
                + row.below * values[i.saturating_sub(1)]
                + row.above * values[last.min(i + 1)];
            let (pin, value) = match free {
                _ if free < row.floor || row.floor == row.cap => (Pin::Floor, row.floor),
                _ if free > row.cap => (Pin::Cap, row.cap),
                _ => (Pin::Free, free),
            };
            changed |=
                pin != self.pins[i] && (value - values[i]).abs() > 1e-14 * (1.0 + value.abs());
            self.pins[i] = pin;
        }
        changed
    }
}
