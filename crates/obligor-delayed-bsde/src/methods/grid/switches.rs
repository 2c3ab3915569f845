//! The switches of formulas along the price, placed among the nodes.
//!
//! Near a switch, a node takes an average in place of a sample, by a quadrature that is split at the
//! switch. So a step is felt where it is, and a window counts however narrow it is.

use obligor_core::internal::formula::Formula;
use obligor_grid::error_control::Regime;
use obligor_grid::project_piecewise;
use obligor_grid::quadrature::Gauss;

use super::space::{MovingFrame, SinhGrid};
use crate::Payoff;
use crate::formula::{SPOT, TIME, along_log_spot, jump_levels};
use crate::methods::Request;
use crate::payoff::Kind;

/// The formulas of the coefficients, by their fields.
pub(super) fn coefficient_formulas<'a>(
    request: &Request<'a>,
) -> impl Iterator<Item = (&'static str, &'a Formula)> + use<'a> {
    let Request { model, claim, .. } = *request;
    let all = [
        ("asset.volatility", model.asset().volatility.formula()),
        ("dividend", claim.dividend.formula()),
        ("hedge", model.hedge.formula()),
    ];
    let rates = model.rates().map(|(field, own)| (field, own.formula()));
    all.into_iter().chain(rates).filter_map(|(field, formula)| Some((field, formula?)))
}

/// The fields with a comparison that the grid cannot place in full.
pub(in crate::methods) fn unplaced_fields(request: &Request) -> Vec<&'static str> {
    let Request { model, claim, .. } = request;
    let range = [-10.0, 10.0].map(|distance| model.asset().spot.ln() + distance);
    let is_lost = |formula: &Formula, time: f64| {
        formula.jumps_along(SPOT) && !along_log_spot(formula, time, range).complete
    };
    let moves = |formula: &Formula| {
        formula.switches_jointly([TIME, SPOT])
            && [TIME, SPOT].iter().all(|&own| formula.jumps_along(own))
    };
    let mut fields: Vec<_> = coefficient_formulas(request)
        .filter(|&(field, formula)| {
            moves(formula)
                || is_lost(formula, 0.5 * claim.maturity)
                || (field == "hedge" && model.hedge.jumps_with_solution())
        })
        .map(|(field, _)| field)
        .collect();
    if claim.payoff.iter().any(|leg| leg.formula().is_some_and(|own| is_lost(own, leg.maturity())))
    {
        fields.push("payoff");
    }
    fields
}

/// How far the order is believed, in space and in time. The error is never even, since the kinks
/// of the driver lie between the nodes, and least so across a coefficient's jump along the price.
pub(super) fn regimes(request: &Request) -> [Regime; 2] {
    if !unplaced_fields(request).is_empty() {
        [Regime::Unresolved; 2]
    } else if coefficient_formulas(request).any(|(_, formula)| formula.jumps_along(SPOT)) {
        [Regime::Unresolved, Regime::PreAsymptotic]
    } else {
        [Regime::Irregular; 2]
    }
}

/// How far in ln S the second nearest jump of a coefficient is from today's spot. Cells wider than
/// that would blur two jumps into the delta, by the same amount at every level.
pub(super) fn window_distance(request: &Request) -> f64 {
    let log_spot = request.model.asset().spot.ln();
    let of_formula = |(_, formula): (_, &Formula)| {
        let jumps =
            jump_levels(formula, 0.0, [log_spot - 1.0, log_spot + 1.0], |place| place == SPOT);
        let mut distances: Vec<f64> = jumps.iter().map(|own| (own.ln() - log_spot).abs()).collect();
        distances.sort_by(f64::total_cmp);
        distances.get(1).copied()
    };
    coefficient_formulas(request).filter_map(of_formula).fold(f64::INFINITY, f64::min)
}

/// The fractional indices at which the payoff of some `legs` is not smooth, in order.
pub(super) fn payoff_breakpoints(legs: &[&Payoff], space: &SinhGrid, shift: f64) -> Vec<f64> {
    let range = space.reach().map(|x| x + shift);
    let of_legs = legs.iter().flat_map(|leg| match &leg.kind {
        Kind::Option { strike, .. } | Kind::MaxCall { strike } => {
            let level = strike / leg.weights.as_ref().map_or(1.0, |own| own[0]);
            if level > 0.0 { vec![level.ln()] } else { Vec::new() }
        }
        Kind::Formula(formula) => along_log_spot(formula, leg.maturity(), range).points,
        _ => Vec::new(),
    });
    let mut indices: Vec<f64> = of_legs.map(|log_spot| space.index(log_spot - shift)).collect();
    indices.sort_by(f64::total_cmp);
    indices.dedup();
    indices
}

/// The breakpoints of one coefficient, which move through the grid with its frame.
pub(super) struct Switches<'a> {
    formula: Option<&'a Formula>,
    /// The values of ln S that the grid ever holds.
    range: [f64; 2],
    /// The breakpoints in ln S, if they hold until the coefficients next break.
    lasting: Option<Vec<f64>>,
    /// Their fractional indices now.
    indices: Vec<f64>,
    rule: Gauss,
}

impl<'a> Switches<'a> {
    pub(super) fn new(formula: Option<&'a Formula>, frame: &MovingFrame, space: &SinhGrid) -> Self {
        let ([low, high], [least, most]) = (space.reach(), frame.shifts());
        Self {
            formula: formula.filter(|own| own.uses(SPOT)),
            range: [low + least, high + most],
            lasting: None,
            indices: Vec::new(),
            rule: Gauss::fixed::<3>(),
        }
    }

    /// Forgets the breakpoints, on entering another interval of time.
    pub(super) fn reset(&mut self) {
        self.lasting = None;
    }

    /// Finds the breakpoints at `time`, when ln S is x plus `shift`.
    pub(super) fn locate(&mut self, time: f64, shift: f64, space: &SinhGrid) {
        let Some(formula) = self.formula else { return };
        let (points, lasts) =
            self.lasting.take().map(|points| (points, true)).unwrap_or_else(|| {
                let found = along_log_spot(formula, time, self.range);
                // A smooth feature may move with time, though no switch does.
                let features_move = formula.uses(TIME) && found.points.len() > found.switches.len();
                (found.points, !features_move && !formula.switches_jointly([TIME, SPOT]))
            });
        let last = (space.axis.len() - 1) as f64;
        let indices = points.iter().map(|log_spot| space.index(log_spot - shift));
        self.indices = indices.filter(|&index| 0.0 < index && index < last).collect();
        self.lasting = lasts.then_some(points);
    }

    /// Replaces the samples of `function`, of the fractional index, by its projection wherever a
    /// breakpoint is within the projection's reach. That keeps the scheme's order.
    pub(super) fn project(&self, samples: &mut [f64], function: impl Fn(f64) -> f64) {
        for cluster in self.indices.chunk_by(|earlier, later| later - earlier < 7.0) {
            let first = (cluster[0] as usize).saturating_sub(2);
            let end = samples.len().min(cluster[cluster.len() - 1] as usize + 4);
            let points: Vec<f64> = self.indices.iter().map(|index| index - first as f64).collect();
            let projected =
                project_piecewise(end - first, &points, |index| function(first as f64 + index));
            samples[first..end].copy_from_slice(&projected);
        }
    }

    /// The nodes on either side of each breakpoint, in order.
    pub(super) fn neighbours(&self) -> Vec<usize> {
        let cells = self.indices.iter().map(|&index| index as usize);
        let mut nodes: Vec<usize> = cells.flat_map(|cell| [cell, cell + 1]).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// The fractional indices and weights of a mean against the hat function of `node`. It is of
    /// second order only, but keeps a positive function positive.
    pub(super) fn hat_rule(&self, node: usize) -> Vec<(f64, f64)> {
        let centre = node as f64;
        let near = self.indices.iter().copied().filter(|index| (index - centre).abs() < 1.0);
        let mut ends: Vec<f64> = near.chain([centre - 1.0, centre, centre + 1.0]).collect();
        ends.sort_by(f64::total_cmp);
        let points = ends.array_windows().flat_map(|&[from, to]| self.rule.points(from, to));
        let weighted =
            points.map(|(index, weight)| (index, weight * (1.0 - (index - centre).abs())));
        weighted.filter(|&(_, weight)| weight > 0.0).collect()
    }
}
