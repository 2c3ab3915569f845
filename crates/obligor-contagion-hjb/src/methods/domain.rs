//! The intensities that a regime's grid must cover.

use obligor_core::special::decay_integral;

use super::Problem;
use crate::market::{Regime, by_axis};

/// The range of √x on one axis, and the level near which most paths lie.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) typical: f64,
}

pub(super) struct Domain<'a> {
    problem: &'a Problem<'a>,
    /// For each firm, how far noise and premia can move √x from its mean.
    swings: Vec<f64>,
    deviations: f64,
}

impl<'a> Domain<'a> {
    /// A domain that reaches so many standard `deviations`.
    pub(super) fn new(problem: &'a Problem, deviations: f64) -> Self {
        let (market, horizon) = (problem.market, problem.investor.horizon);
        let longest = market.edges(horizon)[0];
        let swing = |i: usize| {
            let process = &market.model.firms[i].process;
            let tilt = |regime: &Regime| {
                let terms =
                    market.terms(regime, 0.0, &by_axis(&regime.firms, |i| problem.region[i][1]));
                regime.axis_of(i).map_or(0.0, |axis| terms.tilt[axis].abs())
            };
            // √x has half the volatility and half the mean reversion of x.
            let pushed = market.regimes.iter().map(tilt).fold(0.0, f64::max)
                * decay_integral(0.5 * process.mean_reversion(), horizon);
            0.5 * (deviations
                * process.volatility()
                * decay_integral(process.mean_reversion(), longest).sqrt()
                + pushed)
        };
        Self { problem, swings: (0..market.model.firms.len()).map(swing).collect(), deviations }
    }

    /// It holds the long-run level, so that the drift points inwards at both ends and neither needs
    /// a boundary condition; and it holds every parent's span, moved by the jump that leads here.
    pub(super) fn span(&self, regime: &Regime, firm: usize) -> Span {
        let firms = &self.problem.market.model.firms;
        let (process, [lowest, highest]) = (&firms[firm].process, self.problem.region[firm]);
        let level = if process.mean_reversion() > 0.0 { process.long_run() } else { lowest };
        let jumps: f64 = firms
            .iter()
            .zip(&regime.defaults)
            .map(|(other, defaults)| (defaults - other.defaulted) as f64 * other.contagion[firm])
            .sum();
        let centre = highest.max(level);
        let swing = self.swings[firm] + 0.02 * centre.sqrt() + 1e-3;
        // Near zero the law is gamma's, whose tail falls as x to the power of Feller's ratio.
        let feller = 2.0 * process.mean_reversion() * level / process.volatility().powi(2);
        let floor =
            if feller > 0.0 { (-0.25 * self.deviations.powi(2) / feller - 0.5).exp() } else { 0.0 };
        let low = (lowest.min(level).sqrt() - swing).max(floor * lowest.min(level).sqrt());
        let typical = (centre + jumps).sqrt();
        // Just above zero the equation is stiff, and at zero it has an exact condition.
        Span {
            low: if low < 0.15 * centre.sqrt() { 0.0 } else { low },
            high: typical + swing,
            typical: typical + 0.2 * swing,
        }
    }
}
