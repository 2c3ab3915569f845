//! The linear delay equation for the mean, m′ = a m − b m̄ − π, by the method of steps.
//!
//! The classical Runge–Kutta scheme steps m and its integral, and cubic Hermite interpolation reads
//! their past. No step is longer than the window.

use obligor::Estimate;
use serde_json::{Value, json};

use super::black::{Band, Lognormal};
use super::case::{LOSS_GIVEN_DEFAULT, Pulse, SPOT, number};
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::Trial;

/// A case whose rates are the same on both sides.
#[derive(Clone)]
pub(super) struct Linear {
    maturity: f64,
    legs: Vec<Band>,
    drift: f64,
    funding: f64,
    collateral_rate: f64,
    window: f64,
    is_lag: bool,
    past: Option<f64>,
    /// What the past gains a year.
    past_slope: f64,
    /// Each date, and the mean of what is then paid.
    payments: Vec<[f64; 2]>,
    volatility: Pulse,
    intensity: Pulse,
    fraction: Pulse,
    dividend: Pulse,
}

/// m and its integral from time 0.
type State = [f64; 2];

struct Step {
    times: [f64; 2],
    states: [State; 2],
    slopes: [State; 2],
}

impl Step {
    fn at(&self, time: f64, component: usize) -> f64 {
        let length = self.times[1] - self.times[0];
        let s = (time - self.times[0]) / length;
        let (first, rise) =
            (self.states[0][component], self.states[1][component] - self.states[0][component]);
        let (early, late) =
            (length * self.slopes[0][component] - rise, length * self.slopes[1][component] - rise);
        first + s * rise + s * (1.0 - s) * ((1.0 - s) * early - s * late)
    }
}

/// One solution: m(0), the value before time 0, and the multiple of the dividend, of the payments
/// and of the past's slope.
#[derive(Clone, Copy)]
struct Start {
    value: f64,
    past: f64,
    dividends: f64,
}

impl Linear {
    pub(super) fn of(case: &Value) -> Self {
        let (collateral, funding) = (&case["collateral"], number(&case["funding"]["borrow"]));
        Self {
            maturity: number(&case["maturity"]) - number(&case["valuation_time"]),
            legs: Band::legs(case),
            drift: case["hedge_financing"]["short_stock"].as_f64().unwrap_or(funding),
            funding,
            collateral_rate: number(&collateral["rate_held"]),
            window: number(&collateral["window"]),
            is_lag: collateral["scheme"] == "lag",
            past: collateral["past_value"].as_f64(),
            past_slope: 0.0,
            payments: Vec::new(),
            volatility: Pulse::flat(number(&case["asset"]["volatility"])),
            intensity: Pulse::flat(number(&case["own"]["intensity"])),
            fraction: Pulse::flat(number(&collateral["fraction"])),
            dividend: Pulse::flat(0.0),
        }
    }

    /// The value of these `payments` in place of the legs. A `past` is a value now and a slope.
    pub(super) fn value_of(&self, payments: Vec<[f64; 2]>, past: Option<[f64; 2]>) -> Estimate {
        let (past, past_slope) = (past.map(|own| own[0]), past.map_or(0.0, |own| own[1]));
        Self { legs: Vec::new(), payments, past, past_slope, ..self.clone() }.outputs()["value"]
    }

    /// The value and the delta.
    pub(super) fn outputs(&self) -> Outputs {
        let [coarse, fine] = [1.0, 2.0].map(|fineness| self.solve(fineness));
        let judged = |i: usize| Estimate::new(fine[i], (fine[i] - coarse[i]).abs() + 1e-11);
        [("value".into(), judged(0)), ("delta".into(), judged(1))].into()
    }

    fn solve(&self, fineness: f64) -> [f64; 2] {
        let nodes = self.nodes(fineness);
        let end =
            |value, past, dividends| self.at_maturity(&nodes, Start { value, past, dividends });
        let law = Lognormal {
            mean: SPOT * (self.drift * self.maturity).exp(),
            variance: self.volatility.squared().integral(self.maturity),
        };
        let with_no_past = end(1.0, 0.0, 0.0);
        let growth = if self.past.is_some() { with_no_past } else { end(1.0, 1.0, 0.0) };
        let particular = end(0.0, self.past.unwrap_or(0.0), 1.0);
        [
            (law.expect(&self.legs) - particular) / growth,
            law.slope(&self.legs) / (SPOT * with_no_past),
        ]
    }

    /// Nodes at every break and at its first three echoes, and even between them.
    fn nodes(&self, fineness: f64) -> Vec<f64> {
        let pulses = [self.intensity, self.fraction, self.dividend];
        let breaks = pulses.iter().flat_map(|own| [0.0, own.start, own.end]);
        let breaks = breaks.chain(self.payments.iter().map(|own| own[0]));
        let echoes = breaks.flat_map(|time| (0..4).map(move |k| time + f64::from(k) * self.window));
        let mut ends: Vec<f64> =
            echoes.filter(|&time| time < self.maturity).chain([self.maturity]).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let longest = self.window.min(self.maturity / 50.0);
        let even = |&[start, end]: &[f64; 2]| {
            let steps = ((end - start) / longest).ceil().max(8.0) * fineness;
            (0..steps as u32).map(move |k| start + (end - start) * f64::from(k) / steps)
        };
        ends.array_windows().flat_map(even).chain([self.maturity]).collect()
    }

    fn at_maturity(&self, nodes: &[f64], start: Start) -> f64 {
        let (mut steps, mut state) = (Vec::new(), [start.value, 0.0]);
        for &[from, to] in nodes.array_windows() {
            let (length, middle) = (to - from, from.midpoint(to));
            let slope = |time: f64, own: State| self.slope(&steps, start, [time, middle], own);
            let moved =
                |slope: State, by: f64| [state[0] + by * slope[0], state[1] + by * slope[1]];
            let k1 = slope(from, state);
            let k2 = slope(middle, moved(k1, 0.5 * length));
            let k3 = slope(middle, moved(k2, 0.5 * length));
            let k4 = slope(to, moved(k3, length));
            let next = moved([0, 1].map(|i| k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]), length / 6.0);
            let slopes = [k1, slope(to, next)];
            steps.push(Step { times: [from, to], states: [state, next], slopes });
            let paid: f64 = self.payments.iter().filter(|own| own[0] == to).map(|own| own[1]).sum();
            state = [next[0] - start.dividends * paid, next[1]];
        }
        state[0]
    }

    /// The derivative at `time`, within the step that has this `middle`.
    fn slope(&self, steps: &[Step], start: Start, [time, middle]: [f64; 2], state: State) -> State {
        let (then, component) = (time - self.window, usize::from(!self.is_lag));
        let earlier = if middle < self.window {
            let rise = start.dividends * self.past_slope * then;
            [start.past + rise, (start.past + 0.5 * rise) * then][component]
        } else {
            // At a payment, this takes the side that the step is on.
            let inside = then + 1e-6 * (middle - time);
            let index = steps.partition_point(|step| step.times[1] < inside);
            steps[index.min(steps.len() - 1)].at(then, component)
        };
        let delayed = if self.is_lag { earlier } else { (state[1] - earlier) / self.window };
        let rate = self.funding + LOSS_GIVEN_DEFAULT * self.intensity.at(middle);
        let collateral = self.fraction.at(middle) * delayed;
        let paid = start.dividends * self.dividend.at(middle);
        [rate * (state[0] - collateral) + self.collateral_rate * collateral - paid, state[0]]
    }
}

pub(super) fn judged(case: Value) -> Trial {
    let linear = Linear::of(&case);
    Trial::new(case).judged_by(move |_, _| Ok(linear.outputs()))
}

/// A linear `case` with a cash flow, and windows in its volatility, intensities and fraction.
pub(super) fn with_windows(mut case: Value, draws: &mut Draws) -> Trial {
    let (plain, maturity) = (Linear::of(&case), number(&case["maturity"]));
    let [flow, variance, defaults, fraction] = [(-50.0, 50.0), (0.0, 0.05), (0.0, 0.3), (0.0, 1.0)]
        .map(|(low, high)| draws.uniform(low, high));
    let mut pulse = |base: Pulse, height: &dyn Fn(f64) -> f64| {
        if draws.chance(0.6) { Pulse::draw(draws, maturity, base.base, height) } else { base }
    };
    let linear = Linear {
        dividend: pulse(plain.dividend, &|length| flow / length),
        volatility: pulse(plain.volatility, &|length| (variance / length).sqrt()),
        intensity: pulse(plain.intensity, &|length| (defaults / length).min(10.0)),
        fraction: pulse(plain.fraction, &|_| fraction - plain.fraction.base),
        ..plain
    };
    case["dividend"] = linear.dividend.as_either(draws);
    case["asset"]["volatility"] = linear.volatility.as_either(draws);
    case["collateral"]["fraction"] = linear.fraction.as_either(draws);
    let intensity = linear.intensity.as_either(draws);
    for party in ["counterparty", "own"] {
        case[party] = json!({"intensity": intensity, "loss_given_default": LOSS_GIVEN_DEFAULT});
    }
    Trial::new(case).judged_by(move |_, _| Ok(linear.outputs()))
}
