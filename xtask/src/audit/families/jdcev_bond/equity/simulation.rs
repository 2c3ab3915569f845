//! A European option by simulation, when β is below zero and the rate is random and correlated.
//!
//! With the share as numeraire there is no default, and S^|β| has additive noise and a drift that an
//! implicit step keeps positive. The same path under a certain rate is the control variate.

use obligor::Estimate;
use obligor_stochastic::Stream;

use super::super::market::Market;
use super::european::Vanilla;

const PATHS: u64 = 3000;
/// The steps of the coarser of two runs, whose distance stands for the bias.
const STEPS: u32 = 48;
/// Passing so many would count as a gross error of the solver, so it must be very rare.
const STANDARD_ERRORS: f64 = 5.0;

pub(super) fn price(market: &Market, option: Vanilla, seed: u64) -> Estimate {
    let certain = Market { rate_volatility: 0.0, long_run: market.initial, ..market.clone() };
    let [coarse, fine] = [STEPS, 2 * STEPS].map(|steps| {
        let even: Vec<f64> =
            (1..steps).map(|k| option.maturity * f64::from(k) / f64::from(steps)).collect();
        let times = market.edges(0.0, option.maturity, &even);
        let gain = |path| {
            let payoff = |own| (1.0 - option.strike / last_price(own, &times, seed, path)).max(0.0);
            payoff(market) - payoff(&certain)
        };
        mean(&(0..PATHS).map(gain).collect::<Vec<_>>())
    });
    let bias = Estimate::new(option.call_part(&certain), (fine.value() - coarse.value()).abs());
    option.price_from(market, fine + bias)
}

/// The error also allows for an outcome that is too rare to have been drawn.
fn mean(samples: &[f64]) -> Estimate {
    let count = samples.len() as f64;
    let mean = samples.iter().sum::<f64>() / count;
    let squares: f64 = samples.iter().map(|own| (own - mean).powi(2)).sum();
    Estimate::new(mean, (STANDARD_ERRORS * squares.sqrt() + 0.1) / count)
}

fn last_price(market: &Market, times: &[f64], seed: u64, path: u64) -> f64 {
    let (beta, rho, mut stream) = (-market.elasticity, market.correlation, Stream::new(seed, path));
    let (mut power, mut rate) = (market.spot.powf(beta), market.initial);
    for &[start, end] in times.array_windows() {
        let (step, scale) = (end - start, market.volatility_scale.at(start));
        let [own, other] = [(); 2].map(|()| stream.normal() * step.sqrt());
        let noise = rho * (own + scale / power * step) + (1.0 - rho * rho).sqrt() * other;
        let pull = market.mean_reversion * (market.long_run - rate) * step;
        let moved =
            (pull + market.rate_volatility * noise) / (1.0 + 0.5 * market.mean_reversion * step);
        let carry =
            market.shift.at(start) + market.base.at(start) - market.dividend_yield.at(start);
        let half_growth = (0.5 * beta * (rate + 0.5 * moved + carry) * step).exp();
        let pushed = power * half_growth + beta * scale * own;
        let repulsion = beta * scale * scale * (market.loading + 0.5 + 0.5 * beta) * step;
        power = 0.5 * (pushed + (pushed * pushed + 4.0 * repulsion).sqrt()) * half_growth;
        rate += moved;
    }
    power.powf(beta.recip())
}
