//! The intensities that a regime's mesh must cover.

use obligor_core::special::decay_integral;

use super::Problem;
use crate::market::{Regime, by_axis};

/// Even with no noise, an axis reaches this share of √x beyond the paths, and this much more.
const RELATIVE_MARGIN: f64 = 0.02;
const ABSOLUTE_MARGIN: f64 = 1e-3;
/// An axis that would start below this share of its usual √x starts at zero. Just above zero the
/// equation is stiff, whereas at zero it has an exact boundary condition.
const NEAR_ZERO: f64 = 0.15;

/// The range of √x on one axis.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) low: f64,
    /// The same, where it is not moved to zero for being near it.
    pub(super) low_above_zero: f64,
    pub(super) high: f64,
    /// Most paths stay below this, so nodes may thin out above it.
    pub(super) typical: f64,
}

pub(super) struct Domain<'a> {
    problem: &'a Problem<'a>,
    /// For each firm, how far noise and premia can move √x from its mean.
    half_widths: Vec<f64>,
    deviations: f64,
}

impl<'a> Domain<'a> {
    /// A domain that reaches so many standard `deviations`.
    pub(super) fn new(problem: &'a Problem, deviations: f64) -> Self {
        let (market, horizon) = (problem.market, problem.investor.horizon);
        let last_date = market.breakpoints().pop().unwrap_or(horizon);
        let half_width = |firm: usize| {
            let process = &market.model.firms[firm].process;
            let reversion = process.mean_reversion();
            // √x has half the volatility and half the mean reversion of x.
            let noise =
                deviations * process.volatility() * decay_integral(reversion, last_date).sqrt();
            let premium =
                largest_premium_drift(problem, firm) * decay_integral(0.5 * reversion, horizon);
            0.5 * (noise + premium)
        };
        let half_widths = (0..market.model.firms.len()).map(half_width).collect();
        Self { problem, half_widths, deviations }
    }

    /// The span of a firm's axis in a regime.
    ///
    /// It holds the long-run level, so that the drift points inwards at both ends and needs no
    /// boundary condition. It also holds every parent's span, moved by the jump that leads here.
    pub(super) fn span(&self, regime: &Regime, firm: usize) -> Span {
        let process = &self.problem.market.model.firms[firm].process;
        let (lowest, highest) = self.problem.region[firm].clone().into_inner();
        let long_run = if process.mean_reversion() > 0.0 { process.long_run() } else { lowest };
        let (lowest_mean, highest_mean) = (lowest.min(long_run), highest.max(long_run));
        let half_width =
            self.half_widths[firm] + RELATIVE_MARGIN * highest_mean.sqrt() + ABSOLUTE_MARGIN;

        let feller_ratio = 2.0 * process.mean_reversion() * long_run / process.volatility().powi(2);
        let low = (lowest_mean.sqrt() - half_width)
            .max(self.gamma_quantile(feller_ratio) * lowest_mean.sqrt());
        let after_contagion = (highest_mean + self.contagion(regime, firm)).sqrt();
        Span {
            low: if low < NEAR_ZERO * highest_mean.sqrt() { 0.0 } else { low },
            low_above_zero: low,
            high: after_contagion + half_width,
            typical: after_contagion + 0.2 * half_width,
        }
    }

    /// The share of its mean below which √x is as rare as the deviations ask. Near zero x has a
    /// gamma law, whose tail falls as x to the power of Feller's ratio.
    fn gamma_quantile(&self, feller_ratio: f64) -> f64 {
        if feller_ratio > 0.0 {
            (-0.25 * self.deviations.powi(2) / feller_ratio - 0.5).exp()
        } else {
            0.0
        }
    }

    /// What the defaults between today and `regime` add to a firm's intensity, before any decay.
    fn contagion(&self, regime: &Regime, firm: usize) -> f64 {
        let others = self.problem.market.model.firms.iter().zip(&regime.defaults);
        others.map(|(other, all)| (all - other.defaulted) as f64 * other.contagion[firm]).sum()
    }
}

/// A firm's largest |σφ|/√x in any regime and at any time, at the highest starting intensities.
fn largest_premium_drift(problem: &Problem, firm: usize) -> f64 {
    let (market, times) = (problem.market, problem.market.sample_times());
    let in_regime = |regime: &Regime| {
        let axis = regime.axis_of(firm)?;
        let highest = by_axis(&regime.firms, |i| *problem.region[i].end());
        let drift = |&time: &f64| market.terms(regime, time, &highest).premium_drift[axis].abs();
        times.iter().map(drift).reduce(f64::max)
    };
    market.regimes.iter().filter_map(in_regime).fold(0.0, f64::max)
}
