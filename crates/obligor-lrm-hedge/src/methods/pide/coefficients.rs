//! The payoff and the hazard on the nodes, where they may have steps and windows between them.

use std::ops::Range;

use obligor_core::{Result, check};
use obligor_grid::project_piecewise;

use super::domain::Domain;
use super::mesh::{Mesh, Strip, hat_rule};
use crate::contract::Kind;
use crate::request::Request;

pub(super) struct Coefficients<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) domain: &'a Domain,
    pub(super) mesh: &'a Mesh,
    /// At each node in ln Y.
    pub(super) spots: Vec<f64>,
}

impl Coefficients<'_> {
    fn minimum(&self, strip: &Strip) -> f64 {
        if self.mesh.rows > 1 {
            self.mesh.price(strip.minimum_node)
        } else {
            self.request.states[0].minimum
        }
    }

    /// Beside a level of the minimum, a spot below a strip's minimum must not drag that across the
    /// level. It is raised to this instead.
    fn lowest_spot(&self, minimum: f64) -> f64 {
        if self.mesh.has_minimum_levels() { minimum } else { 0.0 }
    }

    /// The payoff at every node.
    pub(super) fn payoffs(&self) -> Result<Vec<f64>> {
        let payoff = &self.request.claim.payoff;
        let shared_row =
            (!payoff.needs_minimum()).then(|| self.projected(0..self.mesh.columns, 0.0));
        let on_strip = |strip: Strip| match (&shared_row, &payoff.0) {
            (Some(shared_row), _) => shared_row[strip.row..].to_vec(),
            (None, Kind::OfSpotAndMinimum(_)) => {
                self.projected(strip.row..self.mesh.columns, self.minimum(&strip))
            }
            (None, _) => self.sampled(&strip),
        };
        self.mesh.strips().flat_map(on_strip).map(|paid| check::finite("payoff", paid)).collect()
    }

    /// The payoff on some `columns`, projected so that its kinks and steps cost no order.
    fn projected(&self, columns: Range<usize>, minimum: f64) -> Vec<f64> {
        self.projected_at(columns, minimum, &self.domain.payoff.spot_levels)
    }

    fn projected_at(&self, columns: Range<usize>, minimum: f64, levels: &[f64]) -> Vec<f64> {
        let (first, lowest) = (columns.start as f64, self.lowest_spot(minimum));
        let nodes: Vec<f64> = levels.iter().map(|&level| self.mesh.node(level) - first).collect();
        project_piecewise(columns.len(), &nodes, |node| {
            self.request.claim.payoff.at(self.mesh.price(first + node).max(lowest), minimum)
        })
    }

    /// The same on a strip, where all levels are known, so that only the nodes beside them need it.
    fn sampled(&self, strip: &Strip) -> Vec<f64> {
        let (payoff, minimum) = (&self.request.claim.payoff, self.minimum(strip));
        let lowest = self.lowest_spot(minimum);
        let spots = self.spots[strip.row..].iter();
        let mut paid: Vec<f64> = spots.map(|spot| payoff.at(spot.max(lowest), minimum)).collect();
        let (levels, mut done) = (self.domain.payoff.spot_levels_at(0.0, minimum), strip.row);
        for &level in levels.iter() {
            let node = self.mesh.node(level);
            let columns =
                ((node - 2.0) as usize).max(done)..((node + 4.0) as usize).min(self.mesh.columns);
            if !columns.is_empty() {
                done = columns.end;
                let own = &mut paid[columns.start - strip.row..columns.end - strip.row];
                own.copy_from_slice(&self.projected_at(columns, minimum, &levels));
            }
        }
        paid
    }

    /// Writes the hazard at every node. Beside a level it is a mean, which is never negative as a
    /// projection could be.
    pub(super) fn hazards(&self, time: f64, rates: &mut [f64]) -> Result<()> {
        let (mesh, hazard) = (self.mesh, &self.request.model.hazard);
        if hazard.timed().is_some() {
            return hazard.at(time, 0.0, 0.0).map(|rate| rates.fill(rate));
        }
        let switches = &self.domain.hazard;
        let mut levels = Vec::new();
        for strip in mesh.strips() {
            let (minimum, is_first) = (self.minimum(&strip), strip.nodes.start == 0);
            // The drawup is reflected at zero, and so are the levels that move with the minimum.
            let reflects = switches.move_with_minimum && mesh.rows > 1;
            let mirror = |node: f64| if reflects { 2.0 * strip.minimum_node - node } else { node };
            if is_first || switches.move_with_minimum {
                let found = switches.spot_levels_at(time, minimum);
                levels = found.iter().map(|&level| mesh.node(level)).collect();
                if reflects {
                    levels = levels
                        .iter()
                        .rev()
                        .map(|&node| mirror(node))
                        .chain(levels.clone())
                        .collect();
                }
            }
            let lowest = self.lowest_spot(minimum);
            let at = |spot: f64| hazard.at(time, spot.max(lowest), minimum);
            let weighted =
                |(node, weight): (f64, f64)| Ok(weight * at(mesh.price(node.max(mirror(node))))?);
            for (rate, column) in rates[strip.nodes.clone()].iter_mut().zip(strip.row..) {
                *rate = match hat_rule(column as f64, &levels) {
                    Some(rule) => rule.into_iter().map(weighted).sum::<Result<f64>>()?,
                    None => at(self.spots[column])?,
                };
            }
        }
        Ok(())
    }
}
