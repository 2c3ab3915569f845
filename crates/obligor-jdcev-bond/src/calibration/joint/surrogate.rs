//! The model with its rate held to the forward curve, in which every price takes microseconds.
//!
//! With a certain rate, the share over its deterministic growth g = ∫(f + b − q) is a share with no
//! rate and no base intensity, run for the variance V = ∫σ² exp(2βg) (Carr and Linetsky, 2006). So
//! options and survival need only g, V and the closed form of that plain share. Here b and σ² may be
//! negative, which tells a search how far it is from the parameters that allow a fit.

use std::ops::Range;

use obligor_core::special::decay_integral;
use obligor_core::{Estimate, Result};
use obligor_grid::quadrature::Gauss;

use super::plain_share::{LARGEST_VARIANCE, PlainShare, SurvivalTable};
use super::{Residuals, Skew};
use crate::calibration::Market;
use crate::implied_volatility::BlackOption;
use crate::leg::{Leg, nearest_time};
use crate::{Model, OptionKind, RecoveryIntegral, ShareOption};

/// A panel is no longer than the first in years, or than the second times its start.
const SHORT_PANEL: f64 = 0.25;
const PANEL_GROWTH: f64 = 0.5;

/// One end of a step in time. Two steps make a panel, within which no coefficient jumps.
struct Node {
    time: f64,
    /// ∫(f − q), with ∫b if b is not fitted.
    fixed_growth: f64,
    /// The pieces of σ² and of b that hold over the step to here.
    variance_piece: usize,
    base_piece: usize,
}

/// An option as a call, which has the same implied volatility.
struct Call {
    node: usize,
    black: BlackOption,
    prepaid_forward: f64,
    /// ln(K/S₀).
    log_moneyness: f64,
}

struct Swap {
    node: usize,
    protection: Leg,
    annuity: Leg,
}

pub(super) struct Surrogate<'a> {
    pub(super) market: &'a Market<'a>,
    /// The places of the options that are matched, one for each piece of σ².
    pub(super) matched: Vec<usize>,
    nodes: Vec<Node>,
    panel_edges: Vec<f64>,
    calls: Vec<Call>,
    swaps: Vec<Swap>,
    rule: Gauss,
}

impl<'a> Surrogate<'a> {
    pub(super) fn new(market: &'a Market<'a>) -> Self {
        let Market { on_curve: model, options, pillars, .. } = market;
        let matched: Vec<usize> = (0..options.len()).filter(|&i| options[i].is_matched).collect();
        let expiries: Vec<f64> = matched.iter().map(|&i| options[i].option.maturity).collect();
        let maturities: Vec<f64> = pillars.iter().map(|own| own.maturity).collect();
        let panel_edges = panel_edges(model, &expiries, &maturities);
        let halves =
            panel_edges.array_windows().flat_map(|&[start, end]| [start.midpoint(end), end]);
        let times: Vec<f64> = [0.0].into_iter().chain(halves).collect();
        let node = |index: usize| {
            let (time, middle) = (times[index], times[index].midpoint(times[index.max(1) - 1]));
            let piece =
                |ends: &[f64]| ends.partition_point(|&end| end < middle).min(ends.len().max(1) - 1);
            let forward = model.prepaid_forward(time) / model.rate.discount_factor(time);
            let kept =
                if pillars.is_empty() { model.intensity.base.integral(0.0, time) } else { 0.0 };
            let fixed_growth = (forward / model.equity.spot).ln() + kept;
            Node {
                time,
                fixed_growth,
                variance_piece: piece(&expiries),
                base_piece: piece(&maturities),
            }
        };
        let calls = options.iter().map(|own| Call {
            node: nearest_time(&times, own.option.maturity),
            black: BlackOption::new(model, &ShareOption { kind: OptionKind::Call, ..own.option }),
            prepaid_forward: model.prepaid_forward(own.option.maturity),
            log_moneyness: (own.option.strike / model.equity.spot).ln(),
        });
        let swaps = pillars.iter().map(|own| {
            let [protection, annuity] = own.quote.swap.legs(&model.rate, RecoveryIntegral::Exact);
            Swap { node: nearest_time(&times, own.maturity), protection, annuity }
        });
        Self {
            market,
            matched,
            nodes: (0..times.len()).map(node).collect(),
            calls: calls.collect(),
            swaps: swaps.collect(),
            panel_edges,
            rule: Gauss::fixed::<3>(),
        }
    }

    /// The nodes that a piece of σ² adds, up to its option's maturity.
    pub(super) fn variance_nodes(&self, piece: usize) -> Range<usize> {
        let end = |piece: usize| self.calls[self.matched[piece]].node + 1;
        piece.checked_sub(1).map_or(1, end)..end(piece)
    }

    /// The nodes that a piece of b adds, up to its swap's maturity.
    pub(super) fn base_nodes(&self, piece: usize) -> Range<usize> {
        let end = |piece: usize| self.swaps[piece].node + 1;
        piece.checked_sub(1).map_or(1, end)..end(piece)
    }
}

/// Time 0, each maturity, each jump of a coefficient that is kept, and enough times between them.
fn panel_edges(model: &Model, expiries: &[f64], maturities: &[f64]) -> Vec<f64> {
    let mut kept = model.clone();
    kept.equity.volatility_scale = 0.0.into();
    if !maturities.is_empty() {
        kept.intensity.base = 0.0.into();
    }
    let dates = || expiries.iter().chain(maturities).copied();
    let mut edges = vec![0.0];
    for &[start, end] in kept.breakpoints(dates().fold(0.0, f64::max), dates()).array_windows() {
        let mut time = start;
        while time < end {
            let count = ((end - time) / SHORT_PANEL.max(PANEL_GROWTH * time)).ceil();
            time = if count > 1.0 { time + (end - time) / count } else { end };
            edges.push(time);
        }
    }
    edges
}

/// The steps of σ² at today's share price, and of b. There are none of b if it is not fitted.
#[derive(Clone)]
pub(super) struct Pieces {
    pub(super) variances: Vec<f64>,
    pub(super) bases: Vec<f64>,
}

/// What has accumulated by a node.
#[derive(Clone, Copy, Default)]
struct Totals {
    base: f64,
    variance: f64,
    log_survival: f64,
}

/// The surrogate at one skew, integrated as far as it has been asked.
pub(super) struct Integrals<'a> {
    surrogate: &'a Surrogate<'a>,
    skew: Skew,
    survival: SurvivalTable,
    totals: Vec<Totals>,
}

impl<'a> Integrals<'a> {
    pub(super) fn new(surrogate: &'a Surrogate<'a>, skew: Skew) -> Result<Self> {
        let totals = vec![Totals::default(); surrogate.nodes.len()];
        Ok(Self { surrogate, skew, survival: SurvivalTable::new(skew)?, totals })
    }

    fn growth(&self, node: usize) -> f64 {
        self.surrogate.nodes[node].fixed_growth + self.totals[node].base
    }

    /// Integrates b and V over some `nodes`. Within a step, g is taken as linear.
    pub(super) fn advance(&mut self, pieces: &Pieces, nodes: Range<usize>) {
        let power = 2.0 * self.skew.elasticity;
        for index in nodes {
            let (node, before) = (&self.surrogate.nodes[index], self.totals[index - 1]);
            let length = node.time - self.surrogate.nodes[index - 1].time;
            let base = pieces.bases.get(node.base_piece).unwrap_or(&0.0);
            self.totals[index].base = before.base + base * length;
            let [start, end] = [index - 1, index].map(|own| power * self.growth(own));
            let mean = start.exp() * decay_integral(start - end, 1.0);
            let added = pieces.variances[node.variance_piece] * length * mean;
            self.totals[index].variance = (before.variance + added).clamp(0.0, LARGEST_VARIANCE);
        }
    }

    /// As [`Self::advance`], with the survival that a swap needs.
    pub(super) fn advance_survival(&mut self, pieces: &Pieces, nodes: Range<usize>) -> Result<()> {
        self.advance(pieces, nodes.clone());
        for index in nodes {
            let Totals { base, variance, .. } = self.totals[index];
            self.totals[index].log_survival = self.survival.log_survival(variance)? - base;
        }
        Ok(())
    }

    /// The implied volatility of the option at this place.
    pub(super) fn volatility(&self, option: usize) -> Result<f64> {
        let call = &self.surrogate.calls[option];
        let share = PlainShare::new(self.skew, self.totals[call.node].variance)?;
        let strike = (call.log_moneyness - self.growth(call.node)).exp();
        let price = call.prepaid_forward * share.call(strike)?;
        Ok(call.black.volatility(Estimate::new(price, 0.0)).value())
    }

    /// The residual in the par spread of the swap at this place, and its risky annuity.
    pub(super) fn swap(&self, swap: usize) -> (f64, f64) {
        let Surrogate { market, panel_edges, rule, swaps, .. } = self.surrogate;
        let Swap { node, protection, annuity } = &swaps[swap];
        let curve = |time: f64| {
            market.on_curve.rate.default_free(time, true).scaled(self.survival(time, *node))
        };
        let [protection, annuity] =
            [protection, annuity].map(|leg| leg.value(curve, panel_edges, rule));
        let spread = Estimate::new(protection / annuity, 0.0);
        (market.pillars[swap].repriced(spread, annuity).residual(), annuity)
    }

    /// Its logarithm is quadratic within each panel up to the node `last`.
    fn survival(&self, time: f64, last: usize) -> f64 {
        let edges = &self.surrogate.panel_edges;
        let panel = edges.partition_point(|&edge| edge < time).min(last / 2).max(1) - 1;
        let x = ((time - edges[panel]) / (edges[panel + 1] - edges[panel])).min(1.0);
        let [start, middle, end] = [0, 1, 2].map(|k| self.totals[2 * panel + k].log_survival);
        let bend = 4.0 * middle - 2.0 * (start + end);
        let [low, high] = [start.min(middle).min(end), start.max(middle).max(end)];
        (start + x * (end - start) + x * (1.0 - x) * bend).max(low).min(high).exp()
    }

    /// Those of every option.
    pub(super) fn option_residuals(&mut self, pieces: &Pieces) -> Result<Vec<f64>> {
        self.advance(pieces, 1..self.totals.len());
        let options = self.surrogate.market.options.iter().enumerate();
        options.map(|(index, own)| Ok(self.volatility(index)? - own.volatility)).collect()
    }

    /// Those of every quote.
    pub(super) fn residuals(&mut self, pieces: &Pieces) -> Result<Residuals> {
        let count = self.surrogate.swaps.len();
        for piece in 0..count {
            self.advance_survival(pieces, self.surrogate.base_nodes(piece))?;
        }
        let swaps = (0..count).map(|index| self.swap(index).0).collect();
        Ok(Residuals { options: self.option_residuals(pieces)?, swaps })
    }
}
