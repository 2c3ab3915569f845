//! The equation on one asset with no delay, by explicit differences on an even grid in ln S.
//!
//! The clean value and each adjustment are stepped together. The error is of second order in the
//! cell, and is extrapolated from three grids.

use obligor::Estimate;

use super::portfolio::{Intensity, Leg, Stock};
use super::{beyond, by_sign};
use crate::audit::families::delayed_bsde::black::exact;
use crate::audit::families::delayed_bsde::case::LOSS_GIVEN_DEFAULT;

/// The cells on each side of the spot on the coarsest grid, and the standard deviations that they span.
const CELLS: usize = 80;
const REACH: f64 = 6.0;
/// A payoff is averaged over so many points of each cell.
const SAMPLES: u32 = 64;

/// The clean value and the six adjustments.
type State = [f64; 7];

/// Each pair is for a positive balance and a negative one, and each spread is over the `rate`.
pub(super) struct Equation {
    pub(super) stock: Stock,
    /// The first is the last to be paid.
    pub(super) legs: Vec<Leg>,
    pub(super) rate: f64,
    pub(super) intensities: [Intensity; 2],
    pub(super) closes_clean: bool,
    pub(super) funding_spreads: [f64; 2],
    /// None if the treasury finances the hedge.
    pub(super) repo_spreads: Option<[f64; 2]>,
    pub(super) collateral_spreads: [f64; 2],
    pub(super) fraction: f64,
    pub(super) thresholds: [f64; 2],
    pub(super) margins: [f64; 2],
}

/// Today's results.
pub(super) struct Solved {
    pub(super) value: Estimate,
    pub(super) clean: Estimate,
    /// In ln S.
    pub(super) slope: Estimate,
    pub(super) adjustments: [Estimate; 6],
}

impl Equation {
    /// The grids give only the adjustments, since the clean value has a formula.
    pub(super) fn solve(&self) -> Solved {
        let grids = [1, 2, 4].map(|refinement| self.on_grid(CELLS * refinement));
        let extrapolated = |read: &dyn Fn(&[State; 3]) -> f64| {
            let [coarse, middle, fine] = grids.each_ref().map(read);
            let [rough, best] = [4.0 * middle - coarse, 4.0 * fine - middle].map(|own| own / 3.0);
            // Kinks between the nodes make the changes uneven, so a share of the last one is added.
            Estimate::new(best, (best - rough).abs() + 0.03 * (fine - middle).abs() + 1e-9)
        };
        let excess = |state: &State| state[1..].iter().sum::<f64>();
        let today = |leg: &Leg| leg.clean(&self.stock, self.rate, 0.0, self.stock.spot);
        let [clean, slope] = [0, 1].map(|i| exact(self.legs.iter().map(|leg| today(leg)[i]).sum()));
        Solved {
            value: clean + extrapolated(&|own| excess(&own[0])),
            clean,
            slope: slope + extrapolated(&|own| excess(&own[1]) + excess(&own[2])),
            adjustments: std::array::from_fn(|part| extrapolated(&|own| own[0][1 + part])),
        }
    }

    /// The state at the spot, and the two terms of its central difference.
    fn on_grid(&self, half: usize) -> [State; 3] {
        let (volatility, maturity) = (self.stock.volatility, self.legs[0].maturity);
        let cell = REACH * volatility * maturity.sqrt() / half as f64;
        let logs: Vec<f64> = (0..=2 * half).map(|i| (i as f64 - half as f64) * cell).collect();
        let intensities: Vec<_> =
            logs.iter().map(|&log| self.intensities.map(|own| own.at(log))).collect();
        let mut legs = self.legs.clone();
        legs.sort_by(|first, second| second.maturity.total_cmp(&first.maturity));
        let (mut states, mut next) = (vec![[0.0; 7]; logs.len()], vec![[0.0; 7]; logs.len()]);
        for (index, leg) in legs.iter().enumerate() {
            for (state, &log) in states.iter_mut().zip(&logs) {
                state[0] += self.mean_payment(leg, log, cell);
            }
            let length = leg.maturity - legs.get(index + 1).map_or(0.0, |own| own.maturity);
            // Each grid has exactly four times the steps of the one before.
            let refinement = (half / CELLS) as f64;
            let stable = 0.8 * (refinement * cell / volatility).powi(2);
            let steps = (length / stable).ceil() * refinement * refinement;
            for _ in 0..steps as usize {
                self.step([length / steps, cell], &intensities, &states, &mut next);
                std::mem::swap(&mut states, &mut next);
            }
        }
        let term = |node: usize, side: f64| states[node].map(|own| 0.5 * side * own / cell);
        [states[half], term(half + 1, 1.0), term(half - 1, -1.0)]
    }

    fn mean_payment(&self, leg: &Leg, log: f64, cell: f64) -> f64 {
        let paid = |k: u32| {
            let offset = cell * ((f64::from(k) + 0.5) / f64::from(SAMPLES) - 0.5);
            leg.mean(&self.stock, 0.0, leg.maturity, self.stock.spot * (log + offset).exp())[0]
        };
        (0..SAMPLES).map(paid).sum::<f64>() / f64::from(SAMPLES)
    }

    /// One step back in time. At each end the state is linear in S.
    fn step(&self, [step, cell]: [f64; 2], rates: &[[f64; 2]], old: &[State], new: &mut [State]) {
        let variance = self.stock.volatility.powi(2);
        let drift = self.rate - self.stock.dividend_yield - 0.5 * variance;
        let [down, up] = [-1.0, 1.0].map(|side| 0.5 * (variance / cell + side * drift) / cell);
        let last = old.len() - 1;
        for i in 1..last {
            let (below, own, above) = (&old[i - 1], &old[i], &old[i + 1]);
            let hedge = 0.5 * (above.iter().sum::<f64>() - below.iter().sum::<f64>()) / cell;
            let gains = self.gains(own, hedge, rates[i]);
            for k in 0..own.len() {
                let diffusion = down * (below[k] - own[k]) + up * (above[k] - own[k]);
                new[i][k] = own[k] + step * (diffusion - self.rate * own[k] + gains[k]);
            }
        }
        for (end, near, far, ratio) in [(0, 1, 2, -cell), (last, last - 1, last - 2, cell)] {
            let (near, far, ratio) = (new[near], new[far], ratio.exp());
            new[end] = std::array::from_fn(|k| near[k] + ratio * (near[k] - far[k]));
        }
    }

    /// What each component gains a year, beside its diffusion and its interest.
    fn gains(&self, state: &State, hedge: f64, [theirs, ours]: [f64; 2]) -> State {
        let value: f64 = state.iter().sum();
        let close_out = if self.closes_clean { state[0] } else { value };
        let collateral = self.fraction * beyond(self.thresholds, close_out);
        let lost = LOSS_GIVEN_DEFAULT * beyond(self.margins, close_out - collateral);
        let cash = value - collateral - if self.repo_spreads.is_some() { 0.0 } else { hedge };
        let ending = if self.closes_clean { theirs + ours } else { 0.0 };
        [
            0.0,
            -theirs * lost.max(0.0) - ending * state[1],
            -ours * lost.min(0.0) - ending * state[2],
            -by_sign(cash, self.funding_spreads) - ending * state[3],
            -by_sign(collateral, self.collateral_spreads) - ending * state[4],
            by_sign(hedge, self.repo_spreads.unwrap_or_default()) - ending * state[5],
            -self.funding_spreads[0] * self.margins[1] - ending * state[6],
        ]
    }
}
