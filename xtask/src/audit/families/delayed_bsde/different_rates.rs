//! One call or put, whose balances never change sign: Black–Scholes with different rates.

use obligor::Estimate;
use obligor_grid::quadrature::Gauss;
use serde_json::json;

use super::black::{Band, Lognormal, exact};
use super::case::{LOSS_GIVEN_DEFAULT, SPOT};
use crate::audit::draws::Draws;
use crate::audit::outputs::Outputs;
use crate::audit::trial::Trial;

/// The quantile of the normal law at 95%.
const NORMAL_95: f64 = 1.644_853_626_951_472_2;

/// Each rate is that of the side which applies.
struct OneSided {
    maturity: f64,
    volatility: f64,
    leg: Band,
    is_bought: bool,
    risk_free: f64,
    loss_rate: f64,
    funding: f64,
    /// None if the treasury finances the hedge.
    repo: Option<f64>,
    fraction: f64,
    collateral_rate: f64,
}

pub(super) fn draw(draws: &mut Draws) -> Trial {
    let risk_free = draws.uniform(-0.005, 0.06);
    let mut around = |low: f64, high: f64| [0; 2].map(|_| risk_free + draws.uniform(low, high));
    let (funding, repo, collateral) =
        (around(-0.005, 0.03), around(-0.01, 0.01), around(-0.003, 0.003));
    let intensities = [0; 2].map(|_| draws.log_uniform(0.002, 0.08));
    let (is_call, is_bought, by_repo) = (draws.chance(0.5), draws.chance(0.5), draws.chance(0.6));
    let (maturity, volatility) = (draws.log_uniform(0.05, 10.0), draws.uniform(0.08, 0.5));
    let strike = SPOT * (draws.uniform(-1.5, 1.5) * volatility * maturity.sqrt()).exp();
    let (quantity, fraction) = (if is_bought { 1.0 } else { -1.0 }, draws.pick([0.0, 0.5, 0.9]));
    let mut case = json!({
        "model": "delayed-bsde", "maturity": maturity, "asset": {"spot": SPOT, "volatility": volatility}, "risk_free_rate": risk_free,
        "payoff": [{"kind": if is_call { "call" } else { "put" }, "strike": strike, "quantity": quantity}],
        "funding": {"borrow": funding[0], "lend": funding[1]},
        "hedge_financing": if by_repo { json!({"kind": "repo", "short_stock": repo[0], "long_stock": repo[1]}) } else { json!("treasury") },
        "counterparty": {"intensity": intensities[0], "loss_given_default": LOSS_GIVEN_DEFAULT},
        "own": {"intensity": intensities[1], "loss_given_default": LOSS_GIVEN_DEFAULT},
        "collateral": {"fraction": fraction, "window": 0, "rate_held": collateral[0], "rate_posted": collateral[1]},
    });
    let times =
        if draws.chance(0.1) { vec![draws.uniform(0.0, maturity), maturity] } else { Vec::new() };
    if !times.is_empty() {
        case["exposure"] = json!({"times": times});
    }
    // The hedge outweighs the value, so the cash that nets them has the opposite sign to the hedge.
    let (value_side, hedge_side) = (usize::from(!is_bought), usize::from(is_call != is_bought));
    let judge = OneSided {
        maturity,
        volatility,
        leg: if is_call { Band::call(strike) } else { Band::put(strike) }.times(quantity),
        is_bought,
        risk_free,
        loss_rate: LOSS_GIVEN_DEFAULT * intensities[value_side],
        funding: funding[if by_repo { value_side } else { 1 - hedge_side }],
        repo: by_repo.then_some(repo[hedge_side]),
        fraction,
        collateral_rate: collateral[value_side],
    };
    Trial::new(case).judged_by(move |_, _| Ok(judge.outputs(&times)))
}

impl OneSided {
    /// The mean of V and of S ∂V/∂S at `time`, given the law of S then.
    fn mean(&self, time: f64, law: Lognormal) -> [f64; 2] {
        let left = self.maturity - time;
        let rate = (1.0 - self.fraction) * (self.loss_rate + self.funding)
            + self.fraction * self.collateral_rate;
        let law = Lognormal {
            mean: law.mean * (self.repo.unwrap_or(self.funding) * left).exp(),
            variance: law.variance + self.volatility.powi(2) * left,
        };
        [law.expect(&[self.leg]), law.slope(&[self.leg])].map(|own| own * (-rate * left).exp())
    }

    fn risk_free_law(&self, time: f64) -> Lognormal {
        Lognormal {
            mean: SPOT * (self.risk_free * time).exp(),
            variance: self.volatility.powi(2) * time,
        }
    }

    fn outputs(&self, times: &[f64]) -> Outputs {
        let Self { maturity, risk_free, fraction, .. } = *self;
        let discounted = |time: f64, i: usize| {
            (-risk_free * time).exp() * self.mean(time, self.risk_free_law(time))[i]
        };
        let [value, hedge] = [0, 1]
            .map(|i| Gauss::fixed::<16>().integrate(0.0, maturity, |time| discounted(time, i)));
        let (exposure, losses) =
            ((1.0 - fraction) * value, -self.loss_rate * (1.0 - fraction) * value);
        let cash = if self.repo.is_some() { exposure } else { exposure - hedge };
        let all = [
            ("value", discounted(0.0, 0)),
            ("delta", discounted(0.0, 1) / SPOT),
            ("clean_value", discounted(maturity, 0)),
            ("adjustments.cva", losses.min(0.0)),
            ("adjustments.dva", losses.max(0.0)),
            ("adjustments.fva", (risk_free - self.funding) * cash),
            ("adjustments.collateral", (risk_free - self.collateral_rate) * fraction * value),
            ("adjustments.repo", self.repo.map_or(0.0, |rate| (rate - risk_free) * hedge)),
        ];
        let named = all.into_iter().map(|(path, own)| (path.to_owned(), exact(own)));
        named
            .chain(times.iter().enumerate().flat_map(|(i, &time)| self.exposure(i, time)))
            .collect()
    }

    /// The value is monotone in the spot, so its quantile is its value at one of the spot's.
    fn exposure(&self, index: usize, time: f64) -> [(String, Estimate); 3] {
        let law = self.risk_free_law(time);
        let shock = NORMAL_95.copysign(self.leg.units) * law.variance.sqrt() - 0.5 * law.variance;
        let [mean, quantile] = [law, Lognormal { mean: law.mean * shock.exp(), variance: 0.0 }]
            .map(|law| (1.0 - self.fraction) * self.mean(time, law)[0]);
        let [positive, negative] = if self.is_bought { [mean, 0.0] } else { [0.0, mean] };
        [("expected_positive", positive), ("expected_negative", negative), ("quantile", quantile)]
            .map(|(name, own)| (format!("exposure.{name}[{index}]"), exact(own)))
    }
}
