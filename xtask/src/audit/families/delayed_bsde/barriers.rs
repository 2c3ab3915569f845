//! Discontinuous payoffs of the path, by the reflection principle (Merton, 1973).

use obligor::Estimate;
use obligor_core::special::decay_integral;
use serde_json::json;

use super::black::{Band, Lognormal};
use super::case::{LOSS_GIVEN_DEFAULT, SPOT};
use crate::audit::draws::Draws;
use crate::audit::trial::Trial;

#[derive(Clone, Copy)]
enum Condition {
    KnockIn,
    KnockOut,
    /// The geometric average ends above the barrier.
    AverageAbove,
}

struct Barrier {
    condition: Condition,
    level: f64,
    payoff: Band,
    growth: f64,
    variance: f64,
}

impl Barrier {
    /// The expected payoff from this spot.
    fn mean(&self, spot: f64) -> f64 {
        let Self { level, payoff, growth, variance, .. } = *self;
        let law = |spot: f64| Lognormal { mean: spot * growth.exp(), variance };
        let alive = if level < SPOT {
            payoff.between(level, f64::INFINITY)
        } else {
            payoff.between(0.0, level)
        };
        let image = (level / spot).powf(2.0 * growth / variance - 1.0)
            * law(level * level / spot).expect(&[alive]);
        let knock_out = law(spot).expect(&[alive]) - image;
        match self.condition {
            Condition::KnockOut => knock_out,
            Condition::KnockIn => law(spot).expect(&[payoff]) - knock_out,
            Condition::AverageAbove => {
                let mean = spot * (0.5 * growth - variance / 12.0).exp();
                Lognormal { mean, variance: variance / 3.0 }
                    .expect(&[payoff.between(level, f64::INFINITY)])
            }
        }
    }
}

pub(super) fn draw(draws: &mut Draws) -> Trial {
    let (maturity, volatility) = (draws.log_uniform(0.25, 3.0), draws.uniform(0.08, 0.4));
    let (rate, intensity) = (draws.uniform(0.0, 0.06), draws.log_uniform(0.005, 0.1));
    let (funding, deviation) = (rate + draws.uniform(0.0, 0.02), volatility * maturity.sqrt());
    let (side, strike) =
        (draws.pick([-1.0, 1.0]), SPOT * (draws.uniform(-0.5, 0.5) * deviation).exp());
    let level = SPOT * (side * draws.log_uniform(0.2, 2.0) * deviation).exp();
    let cash = (Band::digital(0.0, f64::INFINITY).times(10.0), "10".to_owned());
    let (payoff, text) = draws.pick([
        (Band::call(strike), format!("max(S - {strike}, 0)")),
        (Band::put(strike), format!("max({strike} - S, 0)")),
        cash.clone(),
    ]);
    let touched =
        if side < 0.0 { format!("(minimum <= {level})") } else { format!("(maximum >= {level})") };
    let knock_in = (Condition::KnockIn, payoff, format!("{text} * {touched}"));
    let knock_out = (Condition::KnockOut, payoff, format!("{text} * (1 - {touched})"));
    let average = (Condition::AverageAbove, cash.0, format!("10 * (geometric_average > {level})"));
    let (condition, payoff, formula) =
        draws.pick([knock_in.clone(), knock_in, knock_out.clone(), knock_out, average]);
    let case = json!({
        "model": "delayed-bsde", "maturity": maturity, "asset": {"spot": SPOT, "volatility": volatility},
        "payoff": [{"kind": "formula", "formula": formula}], "tolerance": 0.1,
        "funding": {"borrow": funding, "lend": rate}, "hedge_financing": {"kind": "repo", "short_stock": rate, "long_stock": rate},
        "counterparty": {"intensity": intensity, "loss_given_default": LOSS_GIVEN_DEFAULT},
    });
    let barrier = Barrier {
        condition,
        level,
        payoff,
        growth: rate * maturity,
        variance: deviation * deviation,
    };
    Trial::new(case).judged_by(move |_, _| {
        // The value is never negative, so one rate applies throughout.
        let (loss_rate, discount) = (LOSS_GIVEN_DEFAULT * intensity, (-rate * maturity).exp());
        let (spread, clean) = (loss_rate + funding - rate, discount * barrier.mean(SPOT));
        let (survival, annuity) = ((-spread * maturity).exp(), decay_integral(spread, maturity));
        let slope = (barrier.mean(SPOT + 1e-3) - barrier.mean(SPOT - 1e-3)) / 2e-3;
        let all = [
            ("value", survival * clean),
            ("delta", survival * discount * slope),
            ("clean_value", clean),
            ("adjustments.cva", -loss_rate * annuity * clean),
            ("adjustments.dva", 0.0),
            ("adjustments.fva", (rate - funding) * annuity * clean),
            ("adjustments.collateral", 0.0),
            ("adjustments.repo", 0.0),
        ];
        Ok(all
            .into_iter()
            .map(|(path, own)| (path.to_owned(), Estimate::new(own, 1e-7 * own.abs())))
            .collect())
    })
}
