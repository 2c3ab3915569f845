//! The value, the hedge and the risk of a perpetual bond, on a firm that jumps through its barrier.
//!
//! With exponential falls and no premium, each of them is a sum of exponentials in x = ln(Y/barrier).
//! Source: Kou and Wang (2003) for the value. The risk solves the same equation with another source.

use obligor::Estimate;
use serde_json::Value;

use super::{Holdings, Market, number};

/// Σ size · exp(exponent · x) above the barrier, and zero below it, as pairs of those two numbers.
#[derive(Clone)]
struct Sum(Vec<(f64, f64)>);

impl Sum {
    fn at(&self, x: f64) -> f64 {
        self.0.iter().map(|(size, exponent)| size * (exponent * x).exp()).sum()
    }

    /// With each size times a `factor` of its exponent.
    fn weighted(&self, factor: impl Fn(f64) -> f64) -> Self {
        Self(self.0.iter().map(|&(size, exponent)| (size * factor(exponent), exponent)).collect())
    }

    fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.0.extend(other.weighted(|_| factor).0);
        self
    }

    fn times(&self, other: &Self) -> Self {
        let each = |&(a, p): &(f64, f64)| other.0.iter().map(move |&(b, q)| (a * b, p + q));
        Self(self.0.iter().flat_map(each).collect())
    }
}

struct Process {
    market: Market,
    intensity: f64,
    /// One over the mean fall.
    decay: f64,
}

impl Process {
    fn exponent(&self, u: f64) -> f64 {
        let compensated = u / (self.decay + 1.0) - u / (self.decay + u);
        u * (self.market.drift() + 0.5 * self.market.volatility.powi(2) * u)
            + self.intensity * compensated
    }

    /// ∫ `sum`(x + z) exp(`tilt` · z) ν(dz).
    fn after_jump(&self, sum: &Sum, tilt: f64) -> Sum {
        let rate = self.decay + tilt;
        let mut inside = sum.weighted(|exponent| self.intensity * self.decay / (rate + exponent));
        inside.0.push((-inside.at(0.0), -rate));
        inside
    }

    /// The bounded solution of (generator − `discount`) u + `source` = 0.
    fn solve(&self, discount: f64, source: &Sum) -> Sum {
        let root = |[mut low, mut high]: [f64; 2]| {
            for _ in 0..100 {
                let middle = low.midpoint(high);
                *(if self.exponent(middle) > discount { &mut low } else { &mut high }) = middle;
            }
            low
        };
        let [near, far] = [[-self.decay, 0.0], [-1e4, -self.decay]].map(root);
        // A source with the falls' own exponent is met by the jumps through the barrier.
        let (of_falls, others) = source.0.iter().partition(|own| own.1 == -self.decay);
        let particular = Sum(others).weighted(|own| (discount - self.exponent(own)).recip());
        let overshoot = |exponent: f64| self.intensity * self.decay / (self.decay + exponent);
        let at_barrier = -particular.at(0.0);
        let beyond = Sum(of_falls).at(0.0) - particular.weighted(overshoot).at(0.0);
        let of_near = (beyond - at_barrier * overshoot(far)) / (overshoot(near) - overshoot(far));
        particular.plus(1.0, &Sum(vec![(of_near, near), (at_barrier - of_near, far)]))
    }
}

/// The holdings and the risk of a case whose maturity is so long that it hardly matters.
pub(crate) fn bond(case: &Value) -> (Holdings, Estimate) {
    let market @ Market { rate, hazard, barrier_recovery, spot, .. } = Market::of(case);
    let [intensity, decay] =
        ["intensity", "down_rate"].map(|key| number(&case["asset"]["jumps"][key]));
    let (process, diffusion) = (Process { market, intensity, decay }, market.volatility.powi(2));
    let constant = |size: f64| Sum(vec![(size, 0.0)]);
    let (coupon, at_hazard) =
        (number(&case["coupons"]["running_rate"]), market.hazard_recovery - barrier_recovery);
    // The value less the barrier's recovery.
    let income = coupon + hazard * at_hazard - rate * barrier_recovery;
    let value = process.solve(rate + hazard, &constant(income));

    let (slope, square) = (value.weighted(|exponent| exponent), value.times(&value));
    let jumped = process.after_jump(&value, 0.0);
    let variance_rate = diffusion + 2.0 * intensity / ((decay + 1.0) * (decay + 2.0));
    let covariance = (process.after_jump(&value, 1.0).plus(-1.0, &jumped))
        .plus(intensity / (decay + 1.0), &value)
        .plus(diffusion, &slope);
    let loss = constant(at_hazard).plus(-1.0, &value);
    let source = (process.after_jump(&square, 0.0).plus(-2.0, &value.times(&jumped)))
        .plus(intensity, &square)
        .plus(diffusion, &slope.times(&slope))
        .plus(-variance_rate.recip(), &covariance.times(&covariance))
        .plus(hazard, &loss.times(&loss));
    let (risk, x) = (process.solve(2.0 * rate + hazard, &source), -market.log(market.barrier));

    // What maturity cuts off, of amounts no larger than this.
    let size = number(&case["payoff"]["face"]) + coupon / (rate + hazard) + spot;
    let doubt = size * ((-(rate + hazard) * market.term).exp() + 1e-11);
    let in_shares = |money: f64| Estimate::new(money, 10.0 * doubt) * spot.recip();
    let holdings = Holdings {
        value: Estimate::new(value.at(x) + barrier_recovery, doubt),
        hedge: in_shares(covariance.at(x) / variance_rate),
        delta: in_shares(slope.at(x)),
    };
    (holdings, Estimate::new(risk.at(x), 2.0 * size * doubt))
}
