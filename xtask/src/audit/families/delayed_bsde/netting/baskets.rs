//! Bought calls on baskets, spreads and the highest price, with no collateral.
//!
//! The value is positive, so each leg is its mean payment times a known factor. A call's hedge is
//! worth more than the call, so a treasury that finances the hedge always lends.

use obligor::Estimate;
use obligor_core::special::decay_integral;
use serde_json::{Value, json};

use super::portfolio::{Stock, funding, market, party};
use super::quasi_random::{Points, estimates, means};
use super::{coarse_regression, deltas, explained};
use crate::audit::draws::Draws;
use crate::audit::families::delayed_bsde::case::LOSS_GIVEN_DEFAULT;
use crate::audit::outputs::Outputs;
use crate::audit::trial::Trial;

const POINTS: usize = 8192;

struct Call {
    weights: Vec<f64>,
    is_on_highest: bool,
    strike: f64,
    maturity: f64,
}

/// For each unit of a leg's mean payment, today's value and then each part of that.
type Factors = [f64; 5];

pub(in crate::audit) fn draw(draws: &mut Draws) -> Trial {
    let (assets, maturity) = (draws.pick([2, 3, 5, 10]), draws.log_uniform(0.25, 5.0));
    let (stocks, rate) = (Stock::draw(draws, assets), draws.uniform(0.0, 0.05));
    let ends = [maturity, draws.uniform(0.2, 0.9) * maturity];
    let count = draws.pick([1, 2]);
    let calls: Vec<_> = ends[..count].iter().map(|&end| Call::draw(draws, &stocks, end)).collect();
    let [theirs, ours] = [0; 2].map(|_| draws.log_uniform(0.005, 0.12));
    let (borrow, lend) = (rate + draws.uniform(0.0, 0.03), rate - draws.uniform(0.0, 0.015));
    let mut case = market(&stocks, maturity, rate);
    case["payoff"] = calls.iter().map(Call::as_json).collect();
    (case["counterparty"], case["own"]) = (party(theirs), party(ours));
    case["method"] = coarse_regression();
    case["funding"] = funding([borrow, lend]);
    let (loss, spread) = (LOSS_GIVEN_DEFAULT * theirs, borrow - rate);
    let (terms, mut drift) = (draws.pick(["replacement", "risk-free", "treasury"]), rate);
    if terms == "treasury" {
        (case["hedge_financing"], case["adjustments"], drift) = (terms.into(), false.into(), lend);
    } else {
        case["close_out"] = terms.into();
    }
    let factors = |call: &Call| {
        let (end, clean) = (call.maturity, (-rate * call.maturity).exp());
        let of_clean = match terms {
            "treasury" => return [(-(lend + loss) * end).exp(), 0.0, 0.0, 0.0, 0.0],
            "replacement" => [decay_integral(loss + spread, end); 2],
            _ => [spread, 0.0].map(|own| decay_integral(theirs + ours + own, end)),
        };
        let (all, cva) = (-(loss + spread) * of_clean[0], -loss * of_clean[1]);
        [1.0 + all, 1.0, cva, 0.0, all - cva].map(|own| clean * own)
    };
    let factors: Vec<Factors> = calls.iter().map(factors).collect();
    Trial::new(case).judged_by(move |_, _| Ok(outputs(&stocks, drift, &calls, &factors)))
}

/// The deltas are pathwise derivatives.
fn outputs(stocks: &[Stock], drift: f64, calls: &[Call], factors: &[Factors]) -> Outputs {
    let of_shift = |points: &mut Points| {
        let mut held = vec![0.0; stocks.len()];
        means(points, [POINTS, 5 + stocks.len()], |Points { normals, .. }, sums| {
            for (call, factors) in calls.iter().zip(factors) {
                for (asset, (own, stock)) in held.iter_mut().zip(stocks).enumerate() {
                    let shocks = [normals[0], normals[1 + asset]];
                    let growth = stock.log_return(drift, call.maturity, shocks).exp();
                    *own = call.weights[asset] * stock.spot * growth;
                }
                let paid = call.exercise(&mut held);
                sums.iter_mut().zip(factors).for_each(|(sum, own)| *sum += own * paid);
                for ((sum, own), stock) in sums[5..].iter_mut().zip(&held).zip(stocks) {
                    *sum += factors[0] * own / stock.spot;
                }
            }
        })
    };
    let found = estimates(1 + stocks.len(), of_shift);
    let parts = [&found[2..5], &[Estimate::default(); 2]].concat();
    explained("", [found[0], found[1]], &parts).into_iter().chain(deltas(&found[5..])).collect()
}

impl Call {
    fn draw(draws: &mut Draws, stocks: &[Stock], maturity: f64) -> Self {
        let shape = draws.pick(["basket", "spread", "highest"]);
        let weight = |(index, stock): (usize, &Stock)| match shape {
            "highest" => 100.0 / stock.spot,
            "spread" if index % 2 == 1 => -draws.uniform(0.5, 1.5) / stocks.len() as f64,
            _ => draws.uniform(0.5, 1.5) / stocks.len() as f64,
        };
        let weights: Vec<f64> = stocks.iter().enumerate().map(weight).collect();
        let today: f64 = weights.iter().zip(stocks).map(|(weight, own)| weight * own.spot).sum();
        let level = if shape == "highest" { 110.0 } else { today.max(1.0) };
        let strike = level * draws.uniform(0.85, 1.2);
        Self { weights, is_on_highest: shape == "highest", strike, maturity }
    }

    fn as_json(&self) -> Value {
        let kind = if self.is_on_highest { "max-call" } else { "call" };
        json!({"kind": kind, "weights": self.weights, "strike": self.strike, "maturity": self.maturity})
    }

    /// What it pays, given what is `held` of each stock. Only what it delivers is left there.
    fn exercise(&self, held: &mut [f64]) -> f64 {
        if self.is_on_highest {
            let highest = held.iter().copied().fold(0.0, f64::max);
            held.iter_mut().filter(|own| **own < highest).for_each(|own| *own = 0.0);
        }
        let gain = held.iter().sum::<f64>() - self.strike;
        if gain <= 0.0 {
            held.fill(0.0);
        }
        gain.max(0.0)
    }
}
