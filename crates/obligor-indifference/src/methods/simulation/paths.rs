//! The paths, and the one variable X on them that gives both bounds.
//!
//! Let z be the loadings of the guessed gradient on the noises, and z_U those on what the index cannot
//! hedge. The unhedged noises get the drift −γ z_U, and
//!
//! ```text
//! X = λ g(S_T) − ∫ z·dW + (γ/2) ∫ |z_U|² dt.
//! ```
//!
//! Its mean is the dual value of the tilted measure, an upper bound. Its certainty equivalent is that
//! of the hedge, by importance sampling, a lower bound. With the true gradient X is the price itself.
//!
//! The step φ of early default is concave both in C and in exp(−γC), so its tangent at the guess c
//! keeps both bounds. In either variable the tangent is one lottery: with the probability 1 − φ′(c)
//! the path ends and pays φ(c), and otherwise it pays φ(c) − c and goes on. The lottery is summed,
//! not drawn.

use std::array::from_fn;

use obligor_core::internal::simd::{self, vectorised};
use obligor_core::{Monitor, Result};
use obligor_stochastic::{Merge, Simulation, Stream};

use super::bounds::Bounds;
use super::default_risk::DefaultRisk;
use super::dynamics::{Dynamics, Motion, Step};
use super::lottery::Lottery;
use super::proxy::{Guess, Instant, Proxy};
use super::{Column, LANES};
use crate::coefficient::Field;
use crate::request::LARGEST_LOG;

/// A step's tilt is cut to so many of its standard deviations. More would overshoot.
const LARGEST_TILT: f64 = 3.0;
/// Nanoseconds for one asset on one path and step, and for a step of default.
const ASSET_WORK: f64 = 6.0;
const DEFAULT_WORK: f64 = 30.0;

/// What one path gives.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    /// The mean and the certainty equivalent of X over the lottery of default.
    pub(super) mean: f64,
    pub(super) equivalent: f64,
    /// The guess's error of hedging at the steps alone. Its expectation is zero.
    pub(super) control: f64,
}

/// An outcome, with the integral along its path of each term of a correction.
pub(super) struct Record {
    pub(super) outcome: Outcome,
    pub(super) integrals: Vec<f64>,
}

/// Something for each path, in order.
struct Each<T>(Vec<T>);

impl<T> Merge for Each<T> {
    fn merge(&mut self, other: Self) {
        self.0.extend(other.0);
    }
}

/// Paths through given time steps.
pub(super) struct Paths<'a> {
    dynamics: &'a Dynamics<'a>,
    proxy: &'a Proxy<'a>,
    steps: Vec<Step>,
    instants: Vec<Instant>,
}

/// A group of paths at one time.
struct Group<'a> {
    logs: Vec<Column>,
    /// They are kept up only if a coefficient reads them.
    prices: Vec<Column>,
    rates: Vec<Motion<Column>>,
    guess: Guess<'a>,
    /// The step's increments of each asset's own noise, and then of the market's.
    increments: Vec<Column>,
    scratch: Vec<Column>,
    /// X so far, without the payoff.
    gains: Column,
    control: Column,
    lottery: Lottery,
    /// Of the terms of a correction, if one is being fitted.
    integrals: Vec<Column>,
}

impl<'a> Paths<'a> {
    /// Paths whose steps span different numbers of `parts` of the same `times` share their noise.
    pub(super) fn new(
        dynamics: &'a Dynamics,
        proxy: &'a Proxy,
        times: &[f64],
        parts: usize,
    ) -> Self {
        let steps = dynamics.steps(times, parts);
        let instants = steps.iter().map(|step| proxy.instant(step)).collect();
        Self { dynamics, proxy, steps, instants }
    }

    /// The nanoseconds of one path and step.
    pub(super) fn step_work(dynamics: &Dynamics, proxy: &Proxy) -> f64 {
        let default = if dynamics.model.default.is_some() { DEFAULT_WORK } else { 0.0 };
        ASSET_WORK * (dynamics.logs.len() + 1) as f64 + default + dynamics.work() + proxy.work()
    }

    /// So many `paths` from the log prices `start`.
    pub(super) fn run(
        &self,
        start: &[f64],
        paths: usize,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Vec<Outcome>> {
        self.each(paths, seed, monitor, |stream| self.finish(&mut self.group(start, false), stream))
    }

    /// So many `paths` from today's prices, with what is needed to fit a correction.
    pub(super) fn record(&self, paths: usize, seed: u64, monitor: &Monitor) -> Result<Vec<Record>> {
        self.each(paths, seed, monitor, |stream| {
            let mut group = self.group(&self.dynamics.logs, true);
            let outcomes = self.finish(&mut group, stream);
            let integrals = |p: usize| group.integrals.iter().map(|own| own[p]).collect();
            from_fn(|p| Record { outcome: outcomes[p], integrals: integrals(p) })
        })
    }

    fn each<T: Send>(
        &self,
        paths: usize,
        seed: u64,
        monitor: &Monitor,
        group: impl Fn(&mut Stream) -> [T; LANES] + Sync,
    ) -> Result<Vec<T>> {
        let block = |stream: &mut Stream, paths: usize| {
            Each((0..paths.div_ceil(LANES)).flat_map(|_| group(stream)).take(paths).collect())
        };
        let Each(all) = Simulation::new(paths, seed).with_monitor(monitor).run(block)?;
        self.dynamics.check().map(|()| all)
    }

    /// The guess of today's price at the log prices `start`.
    pub(super) fn guess_at(&self, start: &[f64]) -> f64 {
        let mut group = self.group(start, false);
        self.observe(&mut group, 0);
        group.guess.value[0]
    }

    /// The bounds that some `outcomes` from the log prices `start` give.
    pub(super) fn bounds(&self, start: &[f64], outcomes: &[Outcome]) -> Bounds {
        Bounds::new(self.dynamics, outcomes, self.proxy.prior, self.guess_at(start))
    }

    fn group(&self, start: &[f64], is_recorded: bool) -> Group<'a> {
        let logs: Vec<Column> = start.iter().map(|&log| [log; LANES]).collect();
        Group {
            prices: logs.clone(),
            rates: self.steps[0].rates.iter().map(Motion::on_every_path).collect(),
            guess: self.proxy.empty_guess(is_recorded),
            integrals: vec![[0.0; LANES]; if is_recorded { self.proxy.terms() } else { 0 }],
            increments: vec![[0.0; LANES]; logs.len() + 1],
            scratch: Vec::new(),
            gains: [0.0; LANES],
            control: [0.0; LANES],
            lottery: Lottery::new(self.dynamics.model.risk_aversion, self.dynamics.size),
            logs,
        }
    }

    /// Takes a `group` from today to maturity.
    fn finish(&self, group: &mut Group, stream: &mut Stream) -> [Outcome; LANES] {
        let risk = DefaultRisk::new(self.dynamics.model);
        for (index, step) in self.steps.iter().enumerate() {
            self.observe(group, index);
            if let Some(risk) = risk {
                let hazards = self.hazards(group, index);
                group.face_default(risk, &hazards);
            }
            group.draw(stream, &step.parts);
            if !group.integrals.is_empty() {
                let moves = group.surviving_moves();
                self.proxy.integrate(
                    &mut group.guess,
                    &self.instants[index],
                    &moves,
                    &mut group.integrals,
                );
            }
            vectorised(
                #[inline(always)]
                || {
                    group.add_control(step.end - step.start);
                    group.advance(self.dynamics, step.end - step.start);
                },
            );
        }
        group.update_prices();
        let mut payoffs: Column = from_fn(|p| {
            self.dynamics.payoff(&group.prices.iter().map(|own| own[p]).collect::<Vec<_>>())
        });
        if let Some(risk) = risk {
            payoffs = risk.step(&self.hazards(group, self.steps.len()), &payoffs).amounts;
        }
        group.lottery.end(&[1.0; LANES], &from_fn(|p| group.gains[p] + payoffs[p]));
        let (means, equivalents) = (group.lottery.means(), group.lottery.equivalents());
        from_fn(|p| Outcome {
            mean: means[p],
            equivalent: equivalents[p],
            control: group.control[p],
        })
    }

    /// Brings the coefficients and the guess up to the start of the step `index`.
    fn observe(&self, group: &mut Group, index: usize) {
        let (dynamics, step) = (self.dynamics, &self.steps[index]);
        if dynamics.reads_prices() {
            group.update_prices();
        }
        if !dynamics.model.is_lognormal() {
            for (i, rates) in group.rates.iter_mut().enumerate() {
                *rates = match dynamics.varies[i] {
                    true => {
                        dynamics.rates_on_paths(i, step.middle(), &group.prices, &mut group.scratch)
                    }
                    false => step.rates[i].on_every_path(),
                };
            }
        }
        let to_maturity =
            |i: usize| step.to_maturity_from(i, &group.rates[i], dynamics.claim.maturity);
        self.proxy.update(&mut group.guess, &self.instants[index], &group.logs, to_maturity);
    }

    /// The hazard of the half steps on either side of where the step `index` starts.
    fn hazards(&self, group: &mut Group, index: usize) -> Column {
        let mut hazards = [0.0; LANES];
        for step in &self.steps[index.saturating_sub(1)..self.steps.len().min(index + 1)] {
            let (time, half) = (step.middle(), 0.5 * (step.end - step.start));
            let intensities =
                self.dynamics.on_paths(Field::Intensity, time, &group.prices, &mut group.scratch);
            (0..LANES).for_each(|p| hazards[p] += half * intensities[p]);
        }
        hazards
    }
}

impl Group<'_> {
    fn update_prices(&mut self) {
        vectorised(
            #[inline(always)]
            || {
                for (price, &log) in
                    self.prices.as_flattened_mut().iter_mut().zip(self.logs.as_flattened())
                {
                    *price = simd::exp(log.clamp(-LARGEST_LOG, LARGEST_LOG));
                }
            },
        );
    }

    fn face_default(&mut self, risk: DefaultRisk, hazards: &Column) {
        let step = risk.step(hazards, &self.guess.value);
        self.lottery
            .end(&step.slopes.map(|own| 1.0 - own), &from_fn(|p| self.gains[p] + step.amounts[p]));
        (0..LANES).for_each(|p| self.gains[p] += step.amounts[p] - self.guess.value[p]);
    }

    fn draw(&mut self, stream: &mut Stream, parts: &[f64]) {
        let increments = self.increments.as_flattened_mut();
        stream.fill_normal(increments);
        increments.iter_mut().for_each(|own| *own *= parts[0]);
        for root in &parts[1..] {
            self.scratch.resize(increments.len() / LANES, [0.0; LANES]);
            stream.fill_normal(self.scratch.as_flattened_mut());
            increments
                .iter_mut()
                .zip(self.scratch.as_flattened())
                .for_each(|(own, draw)| *own += root * draw);
        }
    }

    /// The step's noise in each log price, times the probability that the path has not ended.
    fn surviving_moves(&self) -> Vec<Column> {
        let (market, alive) = (&self.increments[self.logs.len()], self.lottery.survival());
        let moved = |(rates, own): (&Motion<Column>, &Column)| {
            from_fn(|p| alive[p] * (rates.own[p] * own[p] + rates.market[p] * market[p]))
        };
        self.rates.iter().zip(&self.increments).map(moved).collect()
    }

    /// Adds ½ Σ Cⱼₖ (ΔxⱼΔxₖ − its mean) over the underlyings' means x.
    #[inline(always)]
    fn add_control(&mut self, length: f64) {
        let Guess { directions, curvatures, .. } = &self.guess;
        let (own_increments, market_increment) = self.increments.split_at(self.logs.len());
        let (mut moves, mut on_market) = ([[0.0; LANES]; 2], [[0.0; LANES]; 2]);
        for (j, direction) in directions.iter().enumerate() {
            for ((slope, rates), increment) in direction.iter().zip(&self.rates).zip(own_increments)
            {
                for p in 0..LANES {
                    moves[j][p] += slope[p] * rates.own[p] * increment[p];
                    on_market[j][p] += slope[p] * rates.market[p];
                }
            }
            (0..LANES).for_each(|p| moves[j][p] += on_market[j][p] * market_increment[0][p]);
            for k in 0..=j {
                let mut covariance: Column = from_fn(|p| on_market[j][p] * on_market[k][p]);
                for ((first, second), rates) in
                    direction.iter().zip(&directions[k]).zip(&self.rates)
                {
                    (0..LANES)
                        .for_each(|p| covariance[p] += first[p] * second[p] * rates.own[p].powi(2));
                }
                let (weight, alive) = (if j == k { 0.5 } else { 1.0 }, self.lottery.survival());
                for p in 0..LANES {
                    let surprise = moves[j][p] * moves[k][p] - covariance[p] * length;
                    self.control[p] += weight * alive[p] * curvatures[j][k][p] * surprise;
                }
            }
        }
    }

    /// Moves the prices under the tilted measure, and adds the step's part of X.
    #[inline(always)]
    fn advance(&mut self, dynamics: &Dynamics, length: f64) {
        let (aversion, unhedged) = (dynamics.model.risk_aversion, dynamics.unhedged_share);
        let (own_increments, market_increment) = self.increments.split_at(self.logs.len());
        let market_increment = &market_increment[0];
        let (mut on_market, mut squares, mut profit) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        for ((slope, rates), increment) in
            self.guess.gradient.iter().zip(&self.rates).zip(own_increments)
        {
            for p in 0..LANES {
                let on_own = slope[p] * rates.own[p];
                on_market[p] += slope[p] * rates.market[p];
                squares[p] += on_own * on_own;
                profit[p] += on_own * increment[p];
            }
        }
        // The drift of each unhedged noise over the step is −tilt times its z.
        let (mut tilt, mut market_move) = ([0.0; LANES], [0.0; LANES]);
        for p in 0..LANES {
            let variance = (squares[p] + unhedged * on_market[p].powi(2)) * length;
            let deviations = aversion * variance.sqrt();
            let share = if deviations > LARGEST_TILT { LARGEST_TILT / deviations } else { 1.0 };
            let profit = profit[p] + on_market[p] * market_increment[p];
            self.gains[p] += share * (0.5 * aversion * share * variance - profit);
            tilt[p] = aversion * share * length;
            market_move[p] = market_increment[p] - tilt[p] * unhedged * on_market[p];
        }
        let assets =
            self.logs.iter_mut().zip(&self.guess.gradient).zip(&self.rates).zip(own_increments);
        for (((log, slope), rates), increment) in assets {
            for p in 0..LANES {
                let own_move = increment[p] - tilt[p] * slope[p] * rates.own[p];
                log[p] += rates.drift[p] * length
                    + rates.own[p] * own_move
                    + rates.market[p] * market_move[p];
            }
        }
    }
}
