//! The payoff and the hazard as functions of the time gone and of the move in ln Y alone.

use obligor_core::internal::formula::Line;
use obligor_core::special::decay_integral;
use obligor_core::{Result, check};
use obligor_grid::error_control::safety;

use super::brownian::{Brownian, DEVIATIONS, Precision, composite_rule, graded, normal_density};
use crate::formula::Lines;
use crate::request::Request;
use crate::state::State;
use crate::switches::{Smoothness, Switches};

/// A layer has died out after so many of its widths.
const LAYER_WIDTHS: f64 = 20.0;

/// Gauss's collocation at three points: their places, their weights, and the weights of the
/// integral up to each.
const ROOT_15: f64 = 3.872_983_346_207_417;
const PLACES: [f64; 3] = [0.5 - ROOT_15 / 10.0, 0.5, 0.5 + ROOT_15 / 10.0];
const WEIGHTS: [f64; 3] = [5.0 / 18.0, 4.0 / 9.0, 5.0 / 18.0];
const PARTIAL_WEIGHTS: [[f64; 3]; 3] = [
    [5.0 / 36.0, 2.0 / 9.0 - ROOT_15 / 15.0, 5.0 / 36.0 - ROOT_15 / 30.0],
    [5.0 / 36.0 + ROOT_15 / 24.0, 2.0 / 9.0, 5.0 / 36.0 - ROOT_15 / 24.0],
    [5.0 / 36.0 + ROOT_15 / 30.0, 2.0 / 9.0 + ROOT_15 / 15.0, 5.0 / 36.0],
];

/// Where the payoff and the hazard are not smooth, within reach of one state.
pub(super) struct Levels {
    pub(super) payoff: Switches,
    pub(super) hazard: Switches,
    /// As times from now, with 0 and the maturity.
    times: Vec<f64>,
    /// The move in ln Y over which today's value is smooth.
    pub(super) smooth_scale: f64,
    /// How far rounding may have moved a formula's levels, in ln Y.
    pub(super) misplacement: f64,
    /// Whether the minimum is bumped with the spot. On the diagonal that gives the same slope, and
    /// avoids the layer there.
    bumps_minimum: bool,
}

impl Levels {
    pub(super) fn new(request: &Request) -> Self {
        let Request { model, claim, time, .. } = *request;
        let (state, brownian, deviation) =
            (request.states[0], Brownian::of(model), request.deviation());
        let (start, travel) = (state.spot.ln(), brownian.drift * request.time_to_maturity());
        let margin = 2.0 * DEVIATIONS * deviation;
        let range = [start + travel.min(0.0) - margin, start + travel.max(0.0) + margin];
        let payoff = Switches::new(claim.payoff.formula(), request, range, deviation);
        let hazard =
            Switches::new(model.hazard.formula.as_ref(), request, range, 0.01 * travel.abs());

        let levels = [&payoff.minimum_levels, &hazard.minimum_levels, &hazard.spot_levels];
        let distances = levels.into_iter().flatten().map(|level| (level - start).abs());
        let mut nearest = distances.fold(start - claim.barrier.ln(), f64::min);
        let bumps_minimum = state.minimum == state.spot
            && (payoff.minimum_levels.iter().chain(&hazard.minimum_levels))
                .all(|level| (level - start).abs() > LAYER_WIDTHS * brownian.layer());
        if request.needs_minimum() && !bumps_minimum {
            nearest = nearest.min(start - state.minimum.ln());
        }
        let has_levels = levels.iter().any(|own| !own.is_empty()) || !payoff.spot_levels.is_empty();
        let rounding = if has_levels { 4.0 * f64::EPSILON * (1.0 + start.abs()) } else { 0.0 };
        Self {
            payoff,
            hazard,
            times: request.time_breakpoints(&[]).iter().map(|own| own - time).collect(),
            smooth_scale: deviation.min(brownian.layer().max(nearest / LAYER_WIDTHS)),
            misplacement: rounding,
            bumps_minimum,
        }
    }
}

/// A mean and a standard deviation over the minimum, given the spot.
#[derive(Clone, Copy)]
pub(super) struct Conditional {
    pub(super) mean: f64,
    spread: f64,
}

/// What happens along the drift over some period.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    /// For interest and the hazard.
    pub(super) discount: f64,
    /// The value at its start of the coupons, and of what is recovered at the hazard.
    pub(super) recovered: f64,
    /// The integrals of the hazard, and of its spread over the minimum.
    cumulative: Conditional,
}

impl Leg {
    /// The value at its start, given that at its end.
    pub(super) fn value(self, later: f64) -> f64 {
        self.recovered + self.discount * later
    }
}

/// Times count from now, and places are moves in ln Y from the spot, which may be bumped.
pub(super) struct Problem<'a> {
    pub(super) request: &'a Request<'a>,
    levels: &'a Levels,
    pub(super) brownian: Brownian,
    /// The state before the bump, and the bump.
    state: State,
    shift: f64,
    /// −∞ if there is none.
    pub(super) barrier: f64,
    minimum: f64,
    /// The times and places at which the integral of the hazard is split, in order.
    pub(super) time_edges: Vec<f64>,
    pub(super) hazard_edges: Vec<f64>,
    /// The levels of the minimum.
    hazard_minima: Vec<f64>,
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        state: State,
        levels: &'a Levels,
        shift: f64,
    ) -> Self {
        let place = |price: f64| ((price - state.spot) / state.spot).ln_1p() - shift;
        let mut problem = Self {
            request,
            levels,
            brownian: Brownian::of(request.model),
            state,
            shift,
            barrier: place(request.claim.barrier),
            minimum: if levels.bumps_minimum { 0.0 } else { place(state.minimum) },
            time_edges: levels.times.clone(),
            hazard_edges: Vec::new(),
            hazard_minima: Vec::new(),
        };
        problem.hazard_minima = problem.places(&levels.hazard.minimum_levels);
        let mut edges = problem.edges(&levels.hazard, request.model.hazard.needs_minimum);
        edges.sort_by(f64::total_cmp);
        Self { hazard_edges: edges, ..problem }
    }

    /// The same with the pieces between edges cut further, so that each `level` refines them too, and
    /// with edges at the coupons' dates.
    pub(super) fn refined(self, level: usize) -> Self {
        let cut = |edges: &[f64]| -> Vec<f64> {
            let parts = edges.array_windows().flat_map(|&[start, end]| {
                (0..=level)
                    .map(move |part| start + (end - start) * part as f64 / (level + 1) as f64)
            });
            parts.chain(edges.last().copied()).collect()
        };
        let mut time_edges = cut(&self.time_edges);
        time_edges.extend(self.coupon_dates());
        time_edges.sort_by(f64::total_cmp);
        Self { time_edges, hazard_edges: cut(&self.hazard_edges), ..self }
    }

    /// As times from now. Those that are past are negative.
    pub(super) fn coupon_dates(&self) -> impl Iterator<Item = f64> {
        self.request.claim.coupons.times.iter().map(|date| date - self.request.time)
    }

    fn places(&self, log_prices: &[f64]) -> Vec<f64> {
        log_prices.iter().map(|level| level - self.state.spot.ln() - self.shift).collect()
    }

    fn price(&self, place: f64) -> f64 {
        self.state.spot * (self.shift + place).exp()
    }

    /// The places at which a conditional mean is not smooth. Over the minimum, each has a layer.
    fn edges(&self, switches: &Switches, reads_minimum: bool) -> Vec<f64> {
        let mut edges =
            self.places(&[&switches.spot_levels[..], &switches.minimum_levels].concat());
        if !reads_minimum {
            return edges;
        }
        edges.push(self.minimum);
        let layer = self.brownian.layer();
        edges.iter().flat_map(|&edge| graded(edge, layer, 1.5 * LAYER_WIDTHS * layer)).collect()
    }

    pub(super) fn payoff_edges(&self) -> Vec<f64> {
        let payoff = &self.request.claim.payoff;
        match payoff.strike() {
            Some(strike) => {
                vec![((strike - self.state.spot) / self.state.spot).ln_1p() - self.shift]
            }
            None => self.edges(&self.levels.payoff, payoff.needs_minimum()),
        }
    }

    /// The moments of a function `of` the minimum, for paths that reach a `place` at a `time` without
    /// touching the barrier.
    fn over_minimum(
        &self,
        [time, place]: [f64; 2],
        breaks: &[f64],
        precision: Precision,
        of: impl Fn(f64) -> Result<f64>,
    ) -> Result<Conditional> {
        let unchanged =
            if self.levels.bumps_minimum { self.price(0.0) } else { self.state.minimum };
        let base = of(unchanged)?;
        let (mut sums, mut fault) = ([0.0; 3], None);
        let add = |minimum: f64, weight: f64| match of(self.price(minimum)) {
            Ok(value) => {
                let change = value - base;
                sums = [
                    sums[0] + weight,
                    sums[1] + weight * change,
                    sums[2] + weight * change * change,
                ];
            }
            Err(error) => fault = Some(error),
        };
        let range = [self.barrier, self.minimum];
        let higher = self.brownian.bridge_minimum([time, place], range, breaks, precision, add);
        fault.map_or(Ok(()), Err)?;
        let total = (higher + sums[0]).max(f64::MIN_POSITIVE);
        let change = sums[1] / total;
        Ok(Conditional {
            mean: base + change,
            spread: (sums[2] / total - change * change).max(0.0).sqrt(),
        })
    }

    pub(super) fn payoff(&self, place: f64) -> Result<Conditional> {
        let (payoff, spot) = (&self.request.claim.payoff, self.price(place));
        let of = |minimum: f64| check::finite("payoff", payoff.at(spot, minimum));
        if !payoff.needs_minimum() {
            return of(spot).map(|mean| Conditional { mean, spread: 0.0 });
        }
        let mut breaks = self.places(&self.levels.payoff.minimum_levels);
        if let Some(formula) = payoff.formula().filter(|_| self.levels.payoff.move_with_minimum) {
            let minimum = Line::Exponential { log_at: self.price(0.0).ln(), slope: 1.0 };
            let lines = Lines { minimum, ..Lines::at(0.0, State { spot, minimum: spot }) };
            let top = place.min(0.0);
            breaks.extend(
                formula.switches([top - DEVIATIONS * self.request.deviation(), top], lines),
            );
            breaks.sort_by(f64::total_cmp);
        }
        self.over_minimum([self.request.time_to_maturity(), place], &breaks, Precision::Fine, of)
    }

    fn hazard(&self, time: f64, place: f64) -> Result<Conditional> {
        // A line along the drift may cross the barrier, below which the hazard need not be valid.
        let place = place.max(self.barrier + 1e-3 * self.brownian.layer());
        let (hazard, spot) = (&self.request.model.hazard, self.price(place));
        let of = |minimum: f64| hazard.at(self.request.time + time, spot, minimum);
        if hazard.needs_minimum {
            self.over_minimum([time, place], &self.hazard_minima, Precision::Rough, of)
        } else {
            of(spot).map(|mean| Conditional { mean, spread: 0.0 })
        }
    }

    /// The ends of a `period`, and the times in it at which the hazard is not smooth on the line
    /// along the drift that is at `origin` now.
    fn leg_edges(&self, origin: f64, period @ [start, end]: [f64; 2]) -> Vec<f64> {
        let drift = self.brownian.drift;
        let [first, last] = period.map(|time| origin + drift * time);
        let crossed = between(&self.hazard_edges, [first.min(last), first.max(last)]);
        let mut edges = [&period, between(&self.time_edges, period)].concat();
        edges.extend(crossed.iter().map(|place| ((place - origin) / drift).clamp(start, end)));
        let formula = self.request.model.hazard.formula.as_ref();
        if let Some(formula) = formula.filter(|_| self.levels.hazard.move_with_time) {
            let time = Line::Linear { at: self.request.time, slope: 1.0 };
            let spot = Line::Exponential { log_at: self.price(origin).ln(), slope: drift };
            let minimum = if last < self.minimum { spot } else { Line::Fixed(self.state.minimum) };
            edges.extend(formula.switches(period, Lines { time, spot, minimum }));
        }
        edges.sort_by(f64::total_cmp);
        edges
    }

    /// The leg over a `period` on the line along the drift through a `place` at a `time`.
    pub(super) fn leg(&self, [time, place]: [f64; 2], period: [f64; 2]) -> Result<Leg> {
        let (drift, rate) = (self.brownian.drift, self.request.model.rate);
        let recovery = self.request.claim.hazard_recovery;
        let origin = place - drift * time;
        let coupons = Some(&self.request.claim.coupons).filter(|own| !own.is_empty());
        let (mut discount, mut annuity, mut paid) = (1.0, 0.0, 0.0);
        let mut cumulative = Conditional { mean: 0.0, spread: 0.0 };
        for &[start, end] in self.leg_edges(origin, period).array_windows() {
            let (length, mut hazards) = (end - start, [0.0; 3]);
            for ((own, share), weight) in hazards.iter_mut().zip(PLACES).zip(WEIGHTS) {
                let now = start + share * length;
                let Conditional { mean, spread } = self.hazard(now, origin + drift * now)?;
                cumulative.spread += weight * length * spread;
                *own = mean;
            }
            let weighted = |weights: [f64; 3]| (0..3).map(|i| weights[i] * hazards[i]).sum::<f64>();
            let mean = weighted(WEIGHTS);
            let decay = (-length * (mean + rate)).exp();
            if recovery * rate != 0.0 || coupons.is_some() {
                // The rule corrects the annuity at the mean hazard, so a large one does no harm.
                let correction = |i: usize| {
                    let factor =
                        |hazard: f64| (-length * (hazard.max(0.0) + rate * PLACES[i])).exp();
                    WEIGHTS[i]
                        * length
                        * (factor(weighted(PARTIAL_WEIGHTS[i])) - factor(mean * PLACES[i]))
                };
                let corrections = [0, 1, 2].map(correction);
                let level = decay_integral(mean + rate, length) + corrections.iter().sum::<f64>();
                annuity += discount * level;
                if let Some(coupons) = coupons {
                    let dates = [start, end].map(|own| self.request.time + own);
                    let income = coupons.income(rate, dates);
                    let rising = decay_moment(mean + rate, length)
                        + (0..3).map(|i| corrections[i] * PLACES[i] * length).sum::<f64>();
                    paid += discount
                        * (income.at(dates[0]) * level
                            + income.slope * rising
                            + coupons.lump_sum(dates) * decay);
                }
            }
            discount *= decay;
            cumulative.mean += length * mean;
        }
        // The recovery is integrated by parts: ∫ g D = 1 − D − r ∫ D.
        let recovered = paid + recovery * (1.0 - discount - rate * annuity);
        Ok(Leg { discount, recovered, cumulative })
    }

    /// A bound on what the conditional means leave out: the covariances, given the spot, of the
    /// hazard so far with the hazard now and with the payoff, and the last moments before the barrier.
    pub(super) fn projection_error(&self) -> Result<f64> {
        let Request { model, claim, .. } = *self.request;
        if !self.request.needs_minimum() || model.hazard.timed().is_some() {
            return Ok(0.0);
        }
        let (brownian, term) = (self.brownian, self.request.time_to_maturity());
        // The largest integral of the hazard's spread, and of its change when the spot moves by as
        // much as the minimum may.
        let (mut spread, mut change) = (0.0, 0.0);
        let dates: Vec<f64> =
            (0..=32).map(|step| term * (f64::from(step) / 32.0).powi(2)).collect();
        for score in [-3.0, 0.0, 3.0] {
            let (mut own_spread, mut own_change) = (0.0, 0.0);
            for &period @ [_, end] in dates.array_windows() {
                let place = brownian.drift * end + score * brownian.deviation(end);
                let along = |place: f64| self.leg([end, place], period).map(|leg| leg.cumulative);
                let (own, moved) = (along(place)?, along(place + brownian.layer())?);
                own_spread += own.spread;
                own_change += (moved.mean - own.mean).abs();
            }
            (spread, change) = (own_spread.max(spread), own_change.max(change));
        }
        // A rising path keeps its minimum, and a falling one forgets its drawup after about σ²/μ².
        let memory = if brownian.drift > 0.0 {
            1.0
        } else {
            (8.0 * brownian.layer() / (-brownian.drift * term)).min(1.0)
        };
        let past = (change + memory * spread).min(1.0);
        let splits_rule = self.levels.hazard.move_with_minimum
            && self.levels.hazard.smoothness() > Smoothness::Smooth;
        let rule_error = if splits_rule { 1.0 } else { safety::ROUGH_RULE_ERROR };

        let (deviation, centre) = (self.request.deviation(), brownian.drift * term);
        let range =
            [(centre - DEVIATIONS * deviation).max(self.barrier), centre + DEVIATIONS * deviation];
        // In its last σ²/μ² before the barrier a falling path's drawup has another law. Longer steps
        // all miss that alike, so their changes do not show it.
        let reaches_barrier = brownian.drift < 0.0 && range[0] == self.barrier;
        let passage =
            if reaches_barrier { 2.0 * brownian.layer() / (-brownian.drift * term) } else { 0.0 };
        let (mut paid, mut paid_spread) = (0.0, 0.0);
        for (place, weight) in composite_rule(range, deviation, self.payoff_edges().into_iter()) {
            let chance = weight * normal_density((place - centre) / deviation) / deviation;
            let payoff = self.payoff(place)?;
            paid += chance * payoff.mean.abs();
            paid_spread += chance * payoff.spread;
        }
        let discount = (-model.rate * term).exp();
        let beside_payoff =
            claim.barrier_recovery + claim.hazard_recovery + self.request.coupons_left();
        let at_stake = discount * paid + discount.max(1.0) * beside_payoff;
        Ok(safety::PROJECTION_MARGIN
            * (at_stake * spread * (past + rule_error + passage) + discount * paid_spread * past))
    }
}

/// ∫ s exp(−`rate` · s) ds, from 0 to `time`.
fn decay_moment(rate: f64, time: f64) -> f64 {
    let x = rate * time;
    if x.abs() < 1e-3 {
        time * time * (0.5 - x * (1.0 / 3.0 - x * (0.125 - x / 30.0)))
    } else {
        (decay_integral(rate, time) - time * (-x).exp()) / rate
    }
}

/// Those of the increasing `points` that lie strictly inside a range.
pub(super) fn between(points: &[f64], [low, high]: [f64; 2]) -> &[f64] {
    let later = &points[points.partition_point(|&point| point <= low)..];
    &later[..later.partition_point(|&point| point < high)]
}
