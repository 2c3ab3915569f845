//! European options when the rate is certain, or the share has next to no volatility of its own.
//!
//! **Equation.** With the share as numeraire there is no default, and S^|β| is a Bessel process of
//! index ν = (c + ½)/|β| under the time change ∫σ², apart from growth at r + b − q. A call is the
//! share's prepaid forward times E\[(1 − K/S)₊\]. A put follows by parity.
//!
//! **Scheme.** Adaptive quadrature against the Bessel density. The published series of chi-square
//! terms is the same integral, but needs more terms without bound as β goes to 0.
//!
//! **Source.** Carr and Linetsky (2006), Section 5.

use obligor_core::Estimate;
use obligor_core::special::{black, ln_scaled_bessel_i};
use obligor_grid::error_control::safety::{ACCUMULATED_ROUNDING, DIRECT_ROUNDING};
use obligor_grid::quadrature::adaptive;

use super::{LEAST_ELASTICITY, integrated_variance};
use crate::{Model, OptionKind, ShareOption};

/// The Bessel process is within so many standard deviations of its root mean square.
const DEVIATIONS: f64 = 10.0;

/// The price, with its quadrature held to `tolerance`.
pub(super) fn price(model: &Model, option: &ShareOption, tolerance: f64) -> Estimate {
    let (maturity, growth) = (option.maturity, model.growth(option.maturity));
    let share = Share {
        beta: -model.equity.elasticity,
        loading: model.intensity.variance_loading,
        variance: integrated_variance(model, |time| model.spot_volatility(time), &growth, maturity),
    };
    let forward = model.prepaid_forward(maturity);
    let log_strike = (option.strike / model.equity.spot).ln() - growth(maturity);
    let call = if model.rate.volatility() == 0.0 {
        share.call(log_strike, (tolerance / forward).max(DIRECT_ROUNDING)) * forward
    } else {
        share.call_under_random_rate(model, maturity, log_strike) * forward
    };
    let strike = option.strike * model.rate.discount_factor(maturity);
    let price = match option.kind {
        OptionKind::Call => call.value(),
        OptionKind::Put => (call.value() + strike - forward).max(0.0),
    };
    Estimate::new(price, call.error() + ACCUMULATED_ROUNDING * (forward + price))
}

/// The law of the share at one maturity, over today's price and its deterministic growth.
struct Share {
    /// |β|.
    beta: f64,
    loading: f64,
    /// ∫σ² along that growth.
    variance: f64,
}

impl Share {
    /// Merton's (1973) formula, with σ taken along the deterministic growth. The error allows for the
    /// change in σ as the rate moves the share, so it is small only if σ or β is.
    fn call_under_random_rate(&self, model: &Model, maturity: f64, log_strike: f64) -> Estimate {
        let (rate, growth) = (&model.rate, model.growth(maturity));
        let of_rate = rate.integral_variance(maturity);
        let covariance = adaptive(&model.breakpoints(maturity, []), 0.0, |time| {
            let volatility = model.spot_volatility(time) * (-self.beta * growth(time)).exp();
            model.correlation * volatility * rate.volatility() * rate.duration(maturity - time)
        });
        let variance = (self.variance + of_rate + 2.0 * covariance.value()).max(0.0);
        let strike = (log_strike + 0.5 * of_rate - self.loading * self.variance).exp();
        let error = self.variance.sqrt() * (self.beta * of_rate.sqrt()).exp_m1();
        Estimate::rounded(black(1.0, 1.0, strike.min(f64::MAX), variance))
            + Estimate::new(0.0, error)
    }

    /// E\[(1 − K/S)₊\].
    fn call(&self, log_strike: f64, tolerance: f64) -> Estimate {
        let Self { beta, loading, variance } = *self;
        // The standard deviation of the Bessel process, which starts at 1.
        let deviation = beta * variance.sqrt();
        if beta < LEAST_ELASTICITY || deviation < LEAST_ELASTICITY.powi(2) {
            let strike = (log_strike - loading * variance).exp().min(f64::MAX);
            return Estimate::rounded(black(1.0, 1.0, strike, variance));
        }
        let index = (loading + 0.5) / beta;
        // The variable is the process less 1, in standard deviations.
        let integrand = |moved: f64| {
            let (level, log_level) = (1.0 + deviation * moved, (deviation * moved).ln_1p());
            if level <= 0.0 {
                return 0.0;
            }
            let bessel = ln_scaled_bessel_i(index, level / deviation.powi(2));
            let density = ((index + 1.0) * log_level - 0.5 * moved * moved + bessel).exp();
            (-(log_strike - log_level / beta).exp_m1()).max(0.0) * density / deviation
        };
        let drift = (2.0 * index + 2.0) * deviation;
        let centre = drift / (1.0 + (1.0 + drift * deviation).sqrt());
        let at_strike = ((beta * log_strike).exp_m1() / deviation).min(centre + DEVIATIONS);
        let edges = [-1.1, -0.3, 0.0, 0.3, 1.0].map(|share| centre + share * DEVIATIONS);
        let mut edges: Vec<f64> = edges.iter().map(|edge| edge.max(at_strike)).collect();
        edges.dedup();
        adaptive(&edges, tolerance, integrand)
    }
}
