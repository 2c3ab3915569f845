//! The switches of formulas that a solver cannot place, and what they may cost.

use super::placement::MOST_VERTICES;
use crate::request::Request;

// MOVE TO SAFETY
/// A comparison that could only be sampled may hide a window between two samples. They lie about a
/// hundredth of a standard deviation apart, so it holds at most this probability.
const UNSAMPLED_PROBABILITY: f64 = 5e-3;

#[derive(Default)]
pub(super) struct Doubts {
    pub(super) warnings: Vec<String>,
    /// An error that no level shows, as a share of the claim's size.
    pub(super) allowance: f64,
    /// Whether the payoff may have a feature that only a finer grid would meet.
    pub(super) unresolved: bool,
}

impl Doubts {
    pub(super) fn new(request: &Request) -> Self {
        let mut doubts = Self::default();
        let several_assets = request.relevant_assets.len() > 1;
        for (field, switches) in &request.coefficient_switches {
            if !switches.complete {
                doubts.sampled(field);
            }
            if several_assets && field.is_volatility() && switches.jumps() {
                doubts
                    .warn(field, "steps with a price, which with several assets converges slowly");
            } else if switches.moves_with_time() {
                doubts
                    .warn(field, "switches at a price that moves with time, which no node follows");
            }
        }
        let Some(switches) = &request.payoff_switches else { return doubts };
        if !switches.complete {
            doubts.sampled("payoff");
        }
        let vertices =
            switches.levels.iter().map(|own| own.len().max(1)).fold(1, usize::saturating_mul);
        let many_vertices = several_assets && vertices > MOST_VERTICES;
        if switches.hidden
            || many_vertices
            || (switches.may_enclose && request.relevant_assets.len() > 2)
        {
            doubts.warn(
                "payoff",
                "has switches of several prices, and a small region between them may be missed",
            );
            doubts.unresolved = true;
        }
        doubts
    }

    fn sampled(&mut self, field: impl ToString) {
        self.warn(field, "compares two sides that are nearly equal, so it could only be sampled");
        self.allowance = UNSAMPLED_PROBABILITY;
    }

    fn warn(&mut self, field: impl ToString, what: &str) {
        self.warnings
            .push(format!("{} {what}; the error estimate is wider for it", field.to_string()));
    }
}
