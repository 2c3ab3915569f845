//! Firms with no noise and no mean reversion, whose intensities move only at defaults.
//!
//! The market is then a finite Markov chain, and the prices and the excess return solve ordinary
//! differential equations, one set a default state. They are stepped for all firms together and in
//! every state, by the classical Runge–Kutta method. Nothing is split, left out or interpolated.

use obligor::Estimate;
use serde_json::Value;

use super::affine::number;
use super::judges::add_value;
use crate::audit::outputs::Outputs;

/// The steps of the coarser solve in the time that the fastest state takes to be left, and in a year.
const STEPS_PER_DEFAULT: f64 = 2.0;
const STEPS_PER_YEAR: f64 = 6.0;
const MOST_SWEEPS: usize = 5000;

/// The default premium `base + per_year · t + per_intensity · x + per_default · m + step · (t > date)`.
#[derive(Clone, Copy, Default)]
pub(super) struct Premium {
    pub(super) base: f64,
    pub(super) per_year: f64,
    pub(super) per_intensity: f64,
    pub(super) per_default: f64,
    pub(super) step: f64,
    pub(super) date: f64,
}

impl Premium {
    /// With only the terms that are not zero, since the others would tie firms or add dates.
    pub(super) fn formula(&self) -> String {
        let step = format!("(t > {})", self.date);
        let terms = [
            (self.per_year, "t"),
            (self.per_intensity, "x"),
            (self.per_default, "m"),
            (self.step, &step),
        ];
        let terms = terms.iter().filter(|term| term.0 != 0.0);
        terms.fold(self.base.to_string(), |sum, (factor, name)| format!("{sum} + {factor}*{name}"))
    }
}

struct Firm {
    coupon: f64,
    recovery: f64,
    maturity: f64,
    premium: Premium,
    /// How far on in the list of states one of its defaults leads.
    stride: usize,
}

struct State {
    alive: Vec<f64>,
    intensities: Vec<f64>,
    defaults: f64,
}

/// For each state, each firm's price and then the excess return.
type Values = Vec<Vec<f64>>;

struct Chain {
    rate: f64,
    start: f64,
    horizon: f64,
    exponent: f64,
    firms: Vec<Firm>,
    states: Vec<State>,
}

/// The answers today and in each of the case's `states`, which must give all their fields.
pub(super) fn answers(case: &Value, premia: &[Premium]) -> Outputs {
    let firms = case["firms"].as_array().expect("a list of firms");
    let of_firms = |key: &str| firms.iter().map(|firm| firm[key].clone()).collect::<Value>();
    let today = serde_json::json!({
        "time": 0, "intensities": of_firms("intensity"), "defaulted": of_firms("defaulted"),
    });
    let mut all = Chain::new(case, &today, premia).answers();
    for (index, state) in case["states"].as_array().into_iter().flatten().enumerate() {
        let own = Chain::new(case, state, premia).answers().into_iter();
        all.extend(own.map(|(path, own)| (format!("states[{index}].{path}"), own)));
    }
    all
}

impl Chain {
    fn new(case: &Value, first: &Value, premia: &[Premium]) -> Self {
        let (listed, count) = (&case["firms"], premia.len());
        let so_far: Vec<f64> = (0..count).map(|i| number(&first["defaulted"][i])).collect();
        let sizes: Vec<usize> =
            (0..count).map(|i| (number(&listed[i]["count"]) - so_far[i]) as usize + 1).collect();
        let firm = |i: usize| {
            let bond = |key: &str| number(&listed[i]["bond"][key]);
            let (coupon, recovery, maturity) = (bond("coupon"), bond("recovery"), bond("maturity"));
            Firm {
                coupon,
                recovery,
                maturity,
                premium: premia[i],
                stride: sizes[..i].iter().product(),
            }
        };
        let firms: Vec<Firm> = (0..count).map(firm).collect();
        let state = |index: usize| {
            let further = |i: usize| (index / firms[i].stride % sizes[i]) as f64;
            let contagion = |j: usize| {
                (0..count).map(|i| further(i) * number(&listed[i]["contagion"][j])).sum::<f64>()
            };
            State {
                alive: (0..count).map(|i| (sizes[i] - 1) as f64 - further(i)).collect(),
                intensities: (0..count)
                    .map(|j| number(&first["intensities"][j]) + contagion(j))
                    .collect(),
                defaults: (0..count).map(|i| so_far[i] + further(i)).sum(),
            }
        };
        Self {
            rate: number(&case["rate"]),
            start: number(&first["time"]),
            horizon: number(&case["horizon"]),
            exponent: number(&case["utility_exponent"]),
            states: (0..sizes.iter().product()).map(state).collect(),
            firms,
        }
    }

    /// Richardson's extrapolation of two solves.
    fn answers(&self) -> Outputs {
        let ([coarse, fine], mut answers) =
            ([1, 2].map(|factor| self.solve(factor)), Outputs::new());
        for ((path, coarse), (_, fine)) in coarse.into_iter().zip(fine) {
            let correction = (fine - coarse) / 15.0;
            answers.insert(path, Estimate::new(fine + correction, correction.abs() + 1e-13));
        }
        let excess_return = answers.remove("").expect("the excess return has no path");
        let bank = Estimate::rounded(self.rate * (self.horizon - self.start));
        add_value(&mut answers, self.exponent, bank + excess_return);
        answers
    }

    /// The outputs by their paths, with `factor` times the fewest steps.
    fn solve(&self, factor: usize) -> Vec<(String, f64)> {
        let count = self.firms.len();
        let mut dates: Vec<f64> =
            self.firms.iter().flat_map(|own| [own.maturity, own.premium.date]).collect();
        dates.extend([self.start, self.horizon]);
        dates.retain(|&date| date >= self.start);
        dates.sort_by(f64::total_cmp);
        dates.dedup();
        let total_rate =
            |own: &State| own.alive.iter().zip(&own.intensities).map(|(n, x)| n * x).sum();
        let per_year = STEPS_PER_YEAR
            + STEPS_PER_DEFAULT * self.states.iter().map(total_rate).fold(0.0, f64::max);
        let mut values = vec![[vec![1.0; count], vec![0.0]].concat(); self.states.len()];
        for &[start, end] in dates.array_windows().rev() {
            let steps = factor * ((end - start) * per_year).ceil() as usize;
            let length = (end - start) / steps as f64;
            for step in 0..steps {
                values = self.step(&values, end - step as f64 * length, length);
            }
        }
        let choice = self.choice(&values, 0, self.start, self.start);
        let (weights, alive) = (choice.weights(), &self.states[0].alive);
        let mut outputs = vec![(String::new(), values[0][count])];
        for i in 0..count {
            let is_held = choice.jumps[i].iter().any(|&jump| jump != 0.0);
            outputs.push((format!("bond_prices[{i}]"), if is_held { values[0][i] } else { 0.0 }));
            outputs.push((format!("weights[{i}]"), weights[i] / alive[i].max(1.0)));
            outputs.extend((0..count).map(|j| (format!("jumps[{i}][{j}]"), choice.jumps[i][j])));
        }
        outputs
    }

    fn step(&self, values: &Values, end: f64, length: f64) -> Values {
        let moved = |from: &Values, rates: &Values, share: f64| -> Values {
            let row = |(own, rates): (&Vec<f64>, &Vec<f64>)| {
                own.iter().zip(rates).map(|(own, rate)| own + share * length * rate).collect()
            };
            from.iter().zip(rates).map(row).collect()
        };
        let (mut next, mut stage) = (values.clone(), values.clone());
        for (node, weight, next_node) in
            [(0.0, 1.0, 0.5), (0.5, 2.0, 0.5), (0.5, 2.0, 1.0), (1.0, 1.0, 0.0)]
        {
            let in_state =
                |index| self.rates(&stage, index, end - node * length, end - 0.5 * length);
            let rates: Values = (0..self.states.len()).map(in_state).collect();
            (next, stage) = (moved(&next, &rates, weight / 6.0), moved(values, &rates, next_node));
        }
        next
    }

    /// The rates of change as time runs back, at a `time` in the step around `middle`.
    fn rates(&self, values: &Values, index: usize, time: f64, middle: f64) -> Vec<f64> {
        let choice = self.choice(values, index, time, middle);
        let of_bond = |(i, firm): (usize, &Firm)| {
            let losses: f64 =
                choice.jumps[i].iter().zip(&choice.pricing_rates).map(|(a, b)| a * b).sum();
            let rate = firm.coupon + (losses - self.rate) * values[index][i];
            if middle < firm.maturity { rate } else { 0.0 }
        };
        let of_return = if middle < self.horizon { choice.best_return() } else { 0.0 };
        self.firms.iter().enumerate().map(of_bond).chain([of_return]).collect()
    }

    fn choice(&self, values: &Values, index: usize, time: f64, middle: f64) -> Choice {
        let (state, count, own) = (&self.states[index], self.firms.len(), &values[index]);
        let after = |j: usize| {
            if state.alive[j] > 0.0 { &values[index + self.firms[j].stride] } else { own }
        };
        let is_held = |i: usize| state.alive[i] > 0.0 && middle < self.firms[i].maturity;
        let jump = |i: usize, j: usize| {
            if !is_held(i) {
                return 0.0;
            }
            let lost = if i == j { state.alive[i].recip() } else { 0.0 };
            (lost * self.firms[i].recovery + (1.0 - lost) * after(j)[i]) / own[i] - 1.0
        };
        let rate_factor = |j: usize| {
            let premium = self.firms[j].premium;
            1.0 + premium.base
                + premium.per_year * time
                + premium.per_intensity * state.intensities[j]
                + premium.per_default * state.defaults
                + premium.step * f64::from(middle > premium.date)
        };
        Choice {
            exponent: self.exponent,
            is_complete: (0..count).all(|i| is_held(i) || state.alive[i] == 0.0),
            jumps: (0..count).map(|i| (0..count).map(|j| jump(i, j)).collect()).collect(),
            pricing_rates: (0..count).map(|j| state.alive[j] * state.intensities[j]).collect(),
            rate_factors: (0..count).map(rate_factor).collect(),
            return_jumps: (0..count).map(|j| after(j)[count] - own[count]).collect(),
        }
    }
}

/// The investor's problem in one state and at one time.
struct Choice {
    exponent: f64,
    /// Whether every living firm has a bond.
    is_complete: bool,
    /// G.
    jumps: Vec<Vec<f64>>,
    pricing_rates: Vec<f64>,
    /// 1 + h.
    rate_factors: Vec<f64>,
    /// cⱼ − c.
    return_jumps: Vec<f64>,
}

impl Choice {
    /// The marginal utility after a default that leaves the share `y` of wealth, over its price.
    fn marginal(&self, j: usize, y: f64) -> f64 {
        self.rate_factors[j] * (self.exponent * (y.ln() + self.return_jumps[j])).exp() / y
    }

    fn best_return(&self) -> f64 {
        // In a complete market each y sets its own marginal to one.
        let free = |j: usize| self.marginal(j, 1.0).powf((1.0 - self.exponent).recip());
        let ratios = if self.is_complete {
            (0..self.jumps.len()).map(free).collect()
        } else {
            self.ascend().1
        };
        let term = |(j, y): (usize, &f64)| {
            let (log, gamma) = (y.ln() + self.return_jumps[j], self.exponent);
            let utility = if gamma == 0.0 { log } else { (gamma * log).exp_m1() / gamma };
            self.pricing_rates[j] * (1.0 - y + self.rate_factors[j] * utility)
        };
        ratios.iter().enumerate().map(term).sum()
    }

    fn weights(&self) -> Vec<f64> {
        self.ascend().0
    }

    /// The best weights and their y, by Newton steps in one weight at a time.
    fn ascend(&self) -> (Vec<f64>, Vec<f64>) {
        let (mut weights, mut ratios) = (vec![0.0; self.jumps.len()], vec![1.0; self.jumps.len()]);
        for _ in 0..MOST_SWEEPS {
            let mut largest = 0.0_f64;
            for (weight, jumps) in weights.iter_mut().zip(&self.jumps) {
                let (mut slope, mut curvature, mut steepest) = (0.0, 0.0, 0.0_f64);
                for (j, (&jump, &y)) in
                    jumps.iter().zip(&ratios).enumerate().filter(|own| *own.1.0 != 0.0)
                {
                    let marginal = self.marginal(j, y);
                    slope += self.pricing_rates[j] * jump * (marginal - 1.0);
                    curvature +=
                        self.pricing_rates[j] * jump * jump * (1.0 - self.exponent) * marginal / y;
                    steepest = steepest.max(jump.abs() / y);
                }
                if curvature > 0.0 {
                    let step = (slope / curvature).clamp(-0.5 / steepest, 0.5 / steepest);
                    *weight += step;
                    ratios.iter_mut().zip(jumps).for_each(|(y, jump)| *y += step * jump);
                    largest = largest.max(step.abs() * steepest);
                }
            }
            if largest < 1e-13 {
                break;
            }
        }
        (weights, ratios)
    }
}
