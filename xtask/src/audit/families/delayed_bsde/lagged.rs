//! Exposures and adjustments under a lag, with a cash flow, near expiry and on steered paths.
//!
//! Collateral earns the funding rate plus the rate of loss, so the lag moves money between the
//! adjustments and leaves V a Black–Scholes price. V(t) − α V(t − δ) is then a function of two
//! normal variables, and is integrated on a Fibonacci lattice.

use obligor::Estimate;
use obligor_grid::quadrature::Gauss;
use serde_json::json;

use super::black::{Band, Lognormal, exact, normal_density};
use super::case::{LOSS_GIVEN_DEFAULT, Pulse, SPOT};
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::Trial;

/// Successive Fibonacci numbers, for a coarse lattice and a fine one.
const EXPOSURE_LATTICES: [[u32; 2]; 2] = [[6765, 10_946], [17_711, 28_657]];
const ADJUSTMENT_LATTICES: [[u32; 2]; 2] = [[987, 1597], [2584, 4181]];
/// The lattice spans so many standard deviations either way.
const REACH: f64 = 5.5;

struct Lagged {
    maturity: f64,
    volatility: f64,
    legs: Vec<Band>,
    flow: Pulse,
    risk_free: f64,
    repo: f64,
    funding: f64,
    loss_rate: f64,
    fraction: f64,
    lag: f64,
}

pub(super) fn draw(draws: &mut Draws) -> Trial {
    let (maturity, lag) = (draws.log_uniform(0.5, 10.0), draws.log_uniform(0.01, 0.1));
    let is_steered = draws.chance(0.3);
    let volatility = if is_steered {
        draws.uniform(0.2, 0.9) * 0.04 * maturity.sqrt()
    } else {
        draws.uniform(0.1, 0.35)
    };
    let (risk_free, intensity) = (draws.uniform(0.0, 0.05), draws.log_uniform(0.005, 0.1));
    let repo = risk_free
        + if is_steered { draws.pick([-0.04, 0.04]) } else { draws.uniform(-0.005, 0.005) };
    let (funding, loss_rate) =
        (risk_free + draws.uniform(0.0, 0.02), LOSS_GIVEN_DEFAULT * intensity);
    let (strike, quantity) = (draws.uniform(90.0, 115.0), draws.pick([-1.0, 1.0]));
    let leg = |kind: &str, strike: f64, quantity: f64| json!({"kind": kind, "strike": strike, "quantity": quantity});
    let payoff = draws.pick([
        json!([leg("forward", strike, quantity)]),
        json!([leg("put", strike, quantity)]),
        json!([leg("call", strike, quantity), leg("call", strike + 5.0, -quantity)]),
    ]);
    let amount = draws.uniform(-50.0, 50.0);
    let flow = Pulse::draw(draws, maturity - lag, 0.0, |length| amount / length);
    let times = [
        flow.end + draws.uniform(0.0, 0.5) * lag,
        maturity - draws.uniform(0.1, 0.5) * lag,
        maturity,
    ];
    let (fraction, level) = (draws.pick([1.0, 1.0, 0.7]), draws.pick([0.95, 0.99]));
    let party = json!({"intensity": intensity, "loss_given_default": LOSS_GIVEN_DEFAULT});
    let case = json!({
        "model": "delayed-bsde", "maturity": maturity, "asset": {"spot": SPOT, "volatility": volatility}, "risk_free_rate": risk_free,
        "payoff": payoff, "dividend": flow.as_either(draws), "counterparty": party, "own": party,
        "funding": {"borrow": funding, "lend": funding}, "hedge_financing": {"kind": "repo", "short_stock": repo, "long_stock": repo},
        "collateral": {"fraction": fraction, "window": lag, "scheme": "lag", "rate_held": funding + loss_rate, "rate_posted": funding + loss_rate},
        "exposure": {"times": times, "level": level}, "method": {"kind": "regression", "steps": 16, "paths": 12_000},
    });
    let legs = Band::legs(&case);
    let judge = Lagged {
        maturity,
        volatility,
        legs,
        flow,
        risk_free,
        repo,
        funding,
        loss_rate,
        fraction,
        lag,
    };
    Trial::new(case).judged_by(move |_, _| Ok(judge.outputs(&times, level)))
}

fn judged([coarse, fine]: [f64; 2]) -> Estimate {
    exact(fine) + Estimate::new(0.0, (fine - coarse).abs())
}

impl Lagged {
    fn outputs(&self, times: &[f64], level: f64) -> Outputs {
        let Self { maturity, risk_free, .. } = *self;
        let at_maturity = (-risk_free * maturity).exp() * self.law(maturity).expect(&self.legs);
        let mut all = Outputs::from([
            ("value".into(), exact(self.value(0.0, self.law(0.0)))),
            ("delta".into(), exact(self.hedge(0.0) / SPOT)),
            ("clean_value".into(), exact(at_maturity + self.flows(0.0, risk_free))),
        ]);
        let [coarse, fine] = ADJUSTMENT_LATTICES;
        let parts = [
            self.adjustments(&Gauss::fixed::<4>(), coarse),
            self.adjustments(&Gauss::fixed::<7>(), fine),
        ];
        for (i, name) in ["cva", "dva", "fva", "collateral", "repo"].into_iter().enumerate() {
            all.insert(format!("adjustments.{name}"), judged(parts.map(|own| own[i])));
        }
        for (index, &time) in times.iter().enumerate() {
            let found =
                EXPOSURE_LATTICES.map(|lattice| statistics(self.exposures(time, lattice), level));
            for (i, name) in
                ["expected_positive", "expected_negative", "quantile"].into_iter().enumerate()
            {
                all.insert(format!("exposure.{name}[{index}]"), judged(found.map(|own| own[i])));
            }
        }
        all
    }

    /// The law of the spot, as it drifts at the risk-free rate.
    fn law(&self, time: f64) -> Lognormal {
        Lognormal {
            mean: SPOT * (self.risk_free * time).exp(),
            variance: self.volatility.powi(2) * time,
        }
    }

    /// What is left of the cash flow at `time`, discounted at `rate`.
    fn flows(&self, time: f64, rate: f64) -> f64 {
        let [start, end] = [self.flow.start.max(time), self.flow.end.max(time)];
        -self.flow.height * (-rate * (start - time)).exp() * (-rate * (end - start)).exp_m1() / rate
    }

    /// The law at maturity from that at `time`, and the discount factor between them.
    fn to_maturity(&self, time: f64, law: Lognormal) -> (Lognormal, f64) {
        let left = self.maturity - time;
        let variance = law.variance + self.volatility.powi(2) * left;
        (
            Lognormal { mean: law.mean * (self.repo * left).exp(), variance },
            (-(self.funding + self.loss_rate) * left).exp(),
        )
    }

    /// The mean of V at `time`, given the law of the spot then.
    fn value(&self, time: f64, law: Lognormal) -> f64 {
        let (law, discount) = self.to_maturity(time, law);
        discount * law.expect(&self.legs) + self.flows(time, self.funding + self.loss_rate)
    }

    /// The mean of S ∂V/∂S.
    fn hedge(&self, time: f64) -> f64 {
        let (law, discount) = self.to_maturity(time, self.law(time));
        discount * law.slope(&self.legs)
    }

    /// The exposure and its weight at each point of a lattice.
    fn exposures(&self, time: f64, [stride, count]: [u32; 2]) -> Vec<[f64; 2]> {
        let then = (time - self.lag).max(0.0);
        let growth = |length: f64, z: f64| {
            let deviation = self.volatility * length.sqrt();
            (self.risk_free * length + deviation * (z - 0.5 * deviation)).exp()
        };
        let normal = |index: u32| REACH * (f64::from(2 * index + 1) / f64::from(count) - 1.0);
        let point = |index: u32| {
            let (first, second) = (normal(index), normal(index * stride % count));
            let weight = normal_density(first) * normal_density(second) * 4.0 * REACH * REACH
                / f64::from(count);
            let earlier = Lognormal { mean: SPOT * growth(then, first), variance: 0.0 };
            let now = Lognormal { mean: earlier.mean * growth(time - then, second), variance: 0.0 };
            [self.value(time, now) - self.fraction * self.value(then, earlier), weight]
        };
        (0..count).map(point).collect()
    }

    fn adjustments(&self, rule: &Gauss, lattice: [u32; 2]) -> [f64; 5] {
        let Self { maturity, risk_free, funding, loss_rate, lag, flow, .. } = *self;
        let breaks = [0.0, flow.start, flow.end].into_iter().flat_map(|time| [time, time + lag]);
        let mut edges: Vec<f64> = breaks.chain([0.125 * lag, maturity]).collect();
        edges.sort_by(f64::total_cmp);
        let mut sums = [0.0; 5];
        for (time, weight) in edges.array_windows().flat_map(|&[from, to]| rule.points(from, to)) {
            let then = (time - lag).max(0.0);
            let collateral = self.fraction * self.value(then, self.law(then));
            let exposure = self.value(time, self.law(time)) - collateral;
            let positive = positive_mean(&self.exposures(time, lattice));
            let rates = [
                -loss_rate * positive,
                -loss_rate * (exposure - positive),
                (risk_free - funding) * exposure,
                (risk_free - funding - loss_rate) * collateral,
                (self.repo - risk_free) * self.hedge(time),
            ];
            sums.iter_mut()
                .zip(rates)
                .for_each(|(sum, own)| *sum += weight * (-risk_free * time).exp() * own);
        }
        sums
    }
}

fn positive_mean(points: &[[f64; 2]]) -> f64 {
    points.iter().map(|[own, weight]| weight * own.max(0.0)).sum()
}

/// The means of the positive and the negative part, and the quantile.
fn statistics(mut points: Vec<[f64; 2]>, level: f64) -> [f64; 3] {
    points.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
    let negative = points.iter().map(|[own, weight]| weight * own.min(0.0)).sum();
    let mut mass = 0.0;
    let quantile = points.iter().find(|[_, weight]| {
        mass += weight;
        mass - 0.5 * weight >= level
    });
    [positive_mean(&points), negative, quantile.map_or(f64::NAN, |point| point[0])]
}
