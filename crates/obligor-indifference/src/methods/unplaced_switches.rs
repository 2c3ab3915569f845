//! The switches of formulas that a solver cannot place, and what they may cost.

use obligor_grid::error_control::safety;

use super::placement::MOST_VERTICES;
use crate::request::Request;

#[derive(Default)]
pub(super) struct UnplacedSwitches {
    pub(super) warnings: Vec<String>,
    /// An error that no level shows, as a share of the claim's size.
    pub(super) allowance: f64,
    /// Whether the payoff may have a feature that only a finer grid would meet.
    pub(super) unresolved: bool,
}

impl UnplacedSwitches {
    pub(super) fn new(request: &Request) -> Self {
        let mut unplaced = Self::default();
        let several_assets = request.relevant_assets.len() > 1;
        for (field, switches) in &request.coefficient_switches {
            let name = &request.model.name(*field);
            if !switches.complete {
                unplaced.sampled(name);
            }
            if several_assets && field.is_volatility() && switches.jumps() {
                unplaced
                    .warn(name, "steps with a price, which with several assets converges slowly");
            } else if switches.moves_with_time() {
                unplaced
                    .warn(name, "switches at a price that moves with time, which no node follows");
            }
        }
        let Some(switches) = &request.payoff_switches else { return unplaced };
        if !switches.complete {
            unplaced.sampled("payoff");
        }
        let vertices =
            switches.levels.iter().map(|own| own.len().max(1)).fold(1, usize::saturating_mul);
        let many_vertices = several_assets && vertices > MOST_VERTICES;
        if switches.hidden
            || many_vertices
            || (switches.may_enclose && request.relevant_assets.len() > 2)
        {
            unplaced.warn(
                "payoff",
                "has switches of several prices, and a small region between them may be missed",
            );
            unplaced.unresolved = true;
        }
        unplaced
    }

    fn sampled(&mut self, field: &str) {
        self.warn(field, "compares two sides that are nearly equal, so it could only be sampled");
        self.allowance = safety::UNSAMPLED_PROBABILITY;
    }

    fn warn(&mut self, field: &str, what: &str) {
        self.warnings.push(format!("{field} {what}; the error estimate is wider for it"));
    }
}
