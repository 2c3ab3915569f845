//! Which kind of axis each firm gets, and how many nodes it has at each level.

use obligor_core::Result;
use obligor_core::special::decay_integral;
use obligor_grid::error_control::safety;

use super::operator::{correlation, has_ridge};
use crate::market::Regime;
use crate::methods::Problem;
use crate::methods::basis::Basis;
use crate::methods::domain::{Domain, Span};
use crate::methods::graded::Grading;
use crate::{Firm, MOST_AXES, MOST_LIVING};

/// The nodes on a Chebyshev axis, by level in space.
const NODES: [usize; 16] = [4, 5, 6, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50, 60, 72];
/// An implicit Chebyshev axis costs no steps, and lies beside a layer, so it starts this much finer.
const IMPLICIT_LEAD: usize = 3;
/// The same where no axis is graded.
const COLLOCATED_LEAD: usize = 2;

/// The distance in ln √x between the nodes of a graded axis at level 0.
const COARSEST_SPACING: f64 = 0.35;
/// The same with more than two axes, where the tolerance is looser.
const COARSEST_SPACING_BEYOND_PLANE: f64 = 0.55;
/// What a level divides it by.
pub(super) const SPACING_RATIO: f64 = 1.3;
/// The numbers of nodes that two graded axes have in the same range of ln √x. The Hamiltonian has
/// kinks along lines of constant x₁/x₂. With equal spacings such a line would cut every cell in the
/// same place, and the errors would add up.
const STAGGERED_PERIODS: [usize; 2] = [5, 4];
/// A ridge must run along a diagonal of the mesh.
const ALIGNED_PERIODS: [usize; 2] = [2, 2];
/// The least range of ln √x that is graded.
const LEAST_DEPTH: f64 = 1.0;
/// Past this depth the weights next to zero are so large that their rounding shows.
const MOST_DEPTH: f64 = 17.5;
/// What one level in depth is meant to divide the error by.
pub(super) const DEPTH_CONTRACTION: f64 = 5.0;
/// The most that a level adds to the depth, which leaves room for several.
const LARGEST_DEPTH_STEP: f64 = 1.6;

/// A banded factorisation is affordable on a plane, and no more.
const MOST_IMPLICIT: usize = 2;
/// Feller's condition is that the Bessel dimension is at least this.
const FELLER_DIMENSION: f64 = 2.0;
/// Above this dimension the drift dominates next to zero, which suits collocation better.
const LARGEST_GRADED_DIMENSION: f64 = 30.0;
/// From this dimension on, so little time is spent next to zero that an axis can stop short of it.
const LEAST_COLLOCATED_DIMENSION: f64 = 4.0;
/// If two dimensions add up to less, a level in depth gains too little for the changes to show what
/// is left in the corner.
const LEAST_CORNER_DIMENSION: f64 = 0.1;
/// The narrowest range of ln √(x₁/x₂) that affordable meshes resolve: about the spacing at level 7.
const NARROWEST_RIDGE: f64 = 0.055;

/// The level of each firm's axis in one grid of a [sparse one](super::combination).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AxisLevels(pub(super) [u8; MOST_AXES]);

/// The levels of resolution of a mesh.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MeshLevels {
    pub(super) space: usize,
    pub(super) depth: usize,
    /// Whether the graded axes have a few more nodes next to zero, which deepen them alike.
    pub(super) is_deepened: bool,
    /// If given, these set the nodes in place of the level in space.
    pub(super) by_axis: Option<AxisLevels>,
}

#[derive(Clone, Copy)]
struct GradedFirm {
    firm: usize,
    /// Both at level 0.
    spacing: f64,
    depth: f64,
    /// What a level adds to the depth.
    depth_step: f64,
    /// Too little time is spent below this depth to matter.
    negligible_depth: f64,
    /// So many of its spacings make a whole number of the other axis's too.
    nodes_in_period: usize,
}

pub(super) struct Layout {
    graded: Vec<GradedFirm>,
    /// Whether all axes are implicit, graded or not.
    is_all_implicit: bool,
    /// Whether there are too many axes for a full grid.
    pub(super) is_sparse: bool,
    /// Whether there are just two axes.
    pub(super) is_plane_of_two: bool,
    /// What the investor could earn in the layers that no mesh resolves, as an excess return.
    pub(super) unresolved_return: f64,
}

impl Layout {
    /// Grades the axes that reach zero in a wide `domain`, those of the lowest dimensions first.
    /// Beyond a plane nodes are dear: some firm must break Feller's condition, of four axes only one
    /// is graded, and of more none.
    pub(super) fn new(problem: &Problem, domain: &Domain) -> Self {
        let (firms, today) = (&problem.market.model.firms, &problem.market.regimes[0]);
        let dimension = |firm: usize| firms[firm].bessel_dimension();
        let is_plane = today.axes() <= MOST_IMPLICIT;
        let breaks_feller = |&firm: &usize| dimension(firm) < FELLER_DIMENSION;
        let mut at_zero = today.firms.clone();
        at_zero.retain(|&firm| {
            dimension(firm) < LARGEST_GRADED_DIMENSION && domain.span(today, firm).low == 0.0
        });
        at_zero.sort_by(|&a, &b| dimension(a).total_cmp(&dimension(b)));
        if !is_plane && !at_zero.iter().any(breaks_feller) {
            at_zero.clear();
        }
        // A graded plane in each of many regimes is dear, and collocation does without a layer.
        let is_collocated = today.axes() == 2
            && problem.market.has_many_regimes()
            && at_zero.iter().all(|&firm| dimension(firm) >= LEAST_COLLOCATED_DIMENSION);
        let is_all_implicit = is_plane && !at_zero.is_empty();
        if is_collocated {
            at_zero.clear();
        }
        let most_graded = (MOST_LIVING + 1).saturating_sub(today.axes()).min(MOST_IMPLICIT);
        let mut unresolved = at_zero.split_off(at_zero.len().min(most_graded));
        unresolved.retain(breaks_feller);
        if let [a, b] = at_zero[..]
            && !resolves_corner(problem, [a, b])
        {
            unresolved.extend([a, b]);
        }
        let unresolved_return = unresolved.iter().map(|&firm| return_in_layer(problem, firm)).sum();
        let tolerance = (problem.budget.tolerance / problem.budget.size).max(unresolved_return);
        let log_stake = (mertons_return(problem, largest_factor_premium(problem)) / tolerance).ln();
        let usual_spacing = if is_plane { COARSEST_SPACING } else { COARSEST_SPACING_BEYOND_PLANE };
        let periods = match at_zero[..] {
            [a, b] if !has_ridge([&firms[a], &firms[b]]) => STAGGERED_PERIODS,
            _ => ALIGNED_PERIODS,
        };
        let period = usual_spacing * (periods[0] as f64 * periods[1] as f64).sqrt();
        let graded = |(&firm, nodes_in_period): (&usize, usize)| {
            let spacing = period / nodes_in_period as f64;
            // The error falls as the least √x to this power: the share of the time that is spent
            // below it, in a corner where the Hamiltonian has no limit, or at an edge where it has.
            let others = at_zero.iter().filter(|&&other| other != firm);
            let power = dimension(firm) + others.map(|&other| dimension(other)).fold(1.0, f64::min);
            // Each level must add a node to some axis, or its change would be zero.
            let least_step = if firm == at_zero[0] { spacing } else { 0.0 };
            let depth_step = (DEPTH_CONTRACTION.ln() / power).clamp(least_step, LARGEST_DEPTH_STEP);
            let negligible_depth = log_stake.max(0.0) / dimension(firm);
            let first_depth = negligible_depth.min(safety::LAYER_DEPTH);
            let depth = (first_depth - 2.0 * depth_step).max(LEAST_DEPTH);
            GradedFirm { firm, spacing, depth, depth_step, negligible_depth, nodes_in_period }
        };
        Self {
            graded: at_zero.iter().zip(periods).map(graded).collect(),
            is_all_implicit,
            is_sparse: today.axes() > MOST_LIVING,
            is_plane_of_two: today.axes() == 2,
            unresolved_return,
        }
    }

    pub(super) fn is_graded(&self) -> bool {
        !self.graded.is_empty()
    }

    pub(super) fn is_implicit(&self) -> bool {
        self.is_graded() || self.is_all_implicit
    }

    /// Whether the mesh is a plane with a corner, at which two graded axes start.
    pub(super) fn has_corner(&self) -> bool {
        self.is_all_implicit && self.graded.len() == 2
    }

    /// The last level in depth, if a layer could lie below the nodes of `levels` and not show in any
    /// change. That takes a second bond, whose hedge can make the layer thinner by many decades.
    pub(super) fn depth_to_check(&self, levels: MeshLevels) -> Option<usize> {
        let last =
            (levels.depth + 1..).take_while(|&depth| self.has(MeshLevels { depth, ..levels }));
        let matters = |own: &GradedFirm| {
            own.depth + own.depth_step * (levels.depth as f64) < own.negligible_depth
        };
        last.last().filter(|_| self.is_plane_of_two && self.graded.iter().any(matters))
    }

    /// Whether the axes can be as fine as `levels`.
    pub(super) fn has(&self, levels: MeshLevels) -> bool {
        let mut gradings = self.graded.iter().filter_map(|own| self.grading(own.firm, levels));
        (self.is_sparse || self.chebyshev_level(levels) < NODES.len())
            && gradings.all(|own| own.depth <= MOST_DEPTH)
    }

    fn chebyshev_level(&self, levels: MeshLevels) -> usize {
        let lead = if self.is_graded() { IMPLICIT_LEAD } else { COLLOCATED_LEAD };
        levels.space + if self.is_all_implicit { lead } else { 0 }
    }

    /// None unless the firm's axis is graded.
    pub(super) fn grading(&self, firm: usize, levels: MeshLevels) -> Option<Grading> {
        self.graded.iter().find(|own| own.firm == firm).map(|own| Grading {
            spacing: own.spacing / SPACING_RATIO.powi(levels.space as i32),
            depth: own.depth + own.depth_step * levels.depth as f64,
            extra_nodes: if levels.is_deepened { own.nodes_in_period } else { 0 },
        })
    }

    /// The nodes on a firm's axis, at levels that it [has](Self::has).
    pub(super) fn nodes(&self, firm: usize, levels: MeshLevels) -> usize {
        if let Some(by_axis) = levels.by_axis {
            return 2 * usize::from(by_axis.0[firm]) + 1;
        }
        self.grading(firm, levels).map_or(NODES[self.chebyshev_level(levels)], Grading::nodes)
    }

    /// The firms of a `regime` whose axes are implicit.
    pub(super) fn implicit_firms(&self, regime: &Regime) -> Vec<usize> {
        let is_graded = |firm: usize| self.graded.iter().any(|own| own.firm == firm);
        regime
            .firms
            .iter()
            .copied()
            .filter(|&firm| self.is_all_implicit || is_graded(firm))
            .collect()
    }

    pub(super) fn basis(&self, firm: usize, span: Span, levels: MeshLevels) -> Result<Basis> {
        if let Some(grading) = self.grading(firm, levels) {
            return Basis::graded(span, grading);
        }
        if self.nodes(firm, levels) == 1 {
            return Ok(Basis::frozen(span));
        }
        // Implicit steps do not mind the stiffness just above zero.
        let stops_short = self.is_all_implicit && !self.is_graded() && span.low_above_zero > 0.0;
        let span = if stops_short { Span { low: span.low_above_zero, ..span } } else { span };
        let mut basis = Basis::chebyshev(span, self.nodes(firm, levels))?;
        basis.is_implicit = self.is_all_implicit && basis.regularity_condition.is_none();
        Ok(basis)
    }
}

/// Whether refinement shows the error from the corner where two firms' intensities vanish together.
fn resolves_corner(problem: &Problem, pair: [usize; 2]) -> bool {
    let (market, firms) = (problem.market, pair.map(|firm| &problem.market.model.firms[firm]));
    let [low, high] = firms.map(Firm::bessel_dimension);
    // Unless one firm's default moves the other's bond, the Hamiltonian has a limit in the corner.
    let moves = |from: usize, to: usize| {
        let recovery =
            |regime: &Regime| firms[to].bond.recovery.after_defaults(regime.all_defaults);
        let today = recovery(&market.regimes[0]);
        firms[from].contagion[pair[to]] > 0.0
            || today.is_none()
            || market.regimes.iter().any(|own| recovery(own) != today)
    };
    // A dimension of exactly 0 absorbs, and the nodes at zero are then exact.
    if low == 0.0 || !(moves(0, 1) || moves(1, 0)) {
        return true;
    }
    low + high >= LEAST_CORNER_DIMENSION && !has_kink(firms)
}

/// Two intensities with the same noise and dimension keep their ratio, so the solution has a kink
/// along a ridge, even if Feller's condition holds. Drift and noise across the ridge round it off, but
/// perhaps too little for a mesh.
fn has_kink(firms: [&Firm; 2]) -> bool {
    let [first, second] = firms.map(Firm::bessel_dimension);
    (2.0 * (1.0 - correlation(firms))).max(0.0).sqrt().hypot(second - first) < NARROWEST_RIDGE
}

/// φ²T/2(1 − γ): the excess return from a constant Sharpe ratio φ, with no constraint.
fn mertons_return(problem: &Problem, sharpe_ratio: f64) -> f64 {
    sharpe_ratio.powi(2) * problem.investor.horizon / (2.0 * (1.0 - problem.investor.exponent))
}

/// The largest |φ| of any regime and time, at zero intensities.
fn largest_factor_premium(problem: &Problem) -> f64 {
    let (market, times) = (problem.market, problem.market.sample_times());
    let length = |regime: &Regime| {
        let at = |&time: &f64| market.factor_premium_length(regime, time, &[0.0; MOST_AXES]);
        times.iter().map(at).fold(0.0, f64::max)
    };
    market.regimes.iter().filter(|regime| regime.axes() > 0).map(length).fold(0.0, f64::max)
}

/// Merton's return, for the share of the time that a firm's intensity spends in its layer.
fn return_in_layer(problem: &Problem, index: usize) -> f64 {
    let firm = &problem.market.model.firms[index];
    let (volatility, reversion) = (firm.process.volatility(), firm.process.mean_reversion());
    // With the other bonds as hedges, a bond can earn the premium of any factor.
    let sharpe_ratio = largest_factor_premium(problem);
    // |H/G| is about the duration of the intensity's shocks, whatever the recovery.
    let layer = volatility * sharpe_ratio * decay_integral(reversion, firm.bond.maturity.max(0.0));
    // The gamma law of an intensity that starts at zero.
    let scale = 0.5 * volatility.powi(2) * decay_integral(reversion, problem.investor.horizon);
    let share = (layer * layer / scale).powf(0.5 * firm.bessel_dimension()).min(1.0);
    share * mertons_return(problem, sharpe_ratio)
}
