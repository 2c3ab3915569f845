//! The default states that a solve keeps, at each level in space.
//!
//! A level leaves out the counts beyond one of the market's tiers. Within them the solution changes
//! smoothly with a large pool's count, and so do the nodes of its mesh. So only a lattice of counts is
//! solved, whose spacing grows as a count's standard deviation does. The others are interpolated node by
//! node. Each level takes the next tier and a finer lattice, so that its change measures both errors.
//! A coarse mesh would overstate them, since it spreads errors from its highest intensities, from which
//! many defaults are likely.

use std::sync::Arc;

use obligor_grid::Axis;
use obligor_grid::error_control::{Cache, safety, work};

use crate::market::{Caps, Market, Regime, Tier};
use crate::methods::Problem;
use crate::methods::mesh::Role;

/// At level 0 the lattice's spacing is the root of one and this many times the count. A level divides
/// the multiple by the ratio, and with that the error by about three.
const COARSEST_GROWTH: f64 = 2.4;
const GROWTH_RATIO: f64 = 1.3;
/// A pool's jumps grow as one over the firms left, so the count that sets the spacing is no more than
/// this multiple of their square.
const NEAR_EXHAUSTION: f64 = 0.06;
/// The least memory of meshes on more regimes than a market lists.
const UNLISTED_BYTES: f64 = 1.05 * work::MEMORY_LIMIT;
/// An interpolated count reads up to so many solved ones, half on each side. Lopsided stencils would be
/// unstable.
const STENCIL: usize = 8;
/// Refinement starts at this level, with two below it.
const FIRST_LEVEL: usize = 2;
/// A regime can be read if it is in the tier of a solve so many levels coarser. Nearer to those left
/// out, the distance to the next coarser solve would understate the error.
const READING_MARGIN: usize = 3;

pub(super) struct KeptRegimes<'a> {
    market: &'a Market,
    /// The tier of level 0.
    first: usize,
    roles: Cache<usize, Vec<Role>>,
}

impl<'a> KeptRegimes<'a> {
    pub(super) fn new(problem: &Problem<'a>) -> Self {
        let market = problem.market;
        // A default beyond the states kept loses only the difference between two neighbouring ones. So,
        // like an edge of the domain, it may be some times as likely as the relative tolerance.
        let chance = safety::EXIT_PROBABILITY_OVER_TOLERANCE
            * problem.budget.share(0.0, safety::LOOSEST_TRUNCATION);
        let enough = market.tiers.partition_point(|tier| tier.chance_beyond > chance);
        let is_whole = market.tiers.last().is_some_and(|tier| tier.chance_beyond == 0.0);
        let enough =
            if is_whole { enough } else { enough.min(market.tiers.len().saturating_sub(1)) };
        Self { market, first: enough.saturating_sub(FIRST_LEVEL), roles: Cache::default() }
    }

    /// None if it has too many regimes to be listed.
    fn tier(&self, index: usize) -> Option<&Tier> {
        let tiers = &self.market.tiers;
        tiers.get(index).or(tiers.last().filter(|last| last.chance_beyond == 0.0))
    }

    /// Above the memory limit if the `level` needs more regimes than could be listed.
    pub(super) fn least_bytes(&self, level: usize) -> f64 {
        self.tier(self.first + level).map_or(UNLISTED_BYTES, |_| 0.0)
    }

    /// The role of each listed regime.
    pub(super) fn roles(&self, level: usize) -> Arc<Vec<Role>> {
        let market = self.market;
        let roles = || match self.tier(self.first + level).filter(|_| market.has_many_regimes()) {
            Some(tier) => Ok(Lattice::new(market, &tier.caps, level).roles()),
            None => Ok(vec![Role::Solved; market.regimes.len()]),
        };
        self.roles.get_or_compute(level, roles).expect("finding roles does not fail")
    }

    /// How many regimes are solved at a `level`.
    pub(super) fn solved(&self, level: usize) -> usize {
        self.roles(level).iter().filter(|&role| *role == Role::Solved).count()
    }

    /// How many regimes can be read from a refinement that ended at a `level`.
    pub(super) fn readable(&self, level: usize) -> usize {
        let last = self.first + level;
        let is_whole = |tier: &&Tier| tier.chance_beyond == 0.0;
        let whole = self.tier(last.saturating_sub(FIRST_LEVEL)).filter(is_whole);
        let inner = || self.tier(last.checked_sub(READING_MARGIN)?);
        whole.or_else(inner).map_or(1, |tier| tier.regimes)
    }
}

struct Lattice<'a> {
    market: &'a Market,
    caps: &'a Caps,
    /// For each firm, the further defaults at which it is solved.
    counts: Vec<Vec<usize>>,
}

impl<'a> Lattice<'a> {
    fn new(market: &'a Market, caps: &'a Caps, level: usize) -> Self {
        let growth = COARSEST_GROWTH / GROWTH_RATIO.powi(level as i32);
        // No stencil may reach the counts at which a coefficient changes.
        let dense =
            market.last_change_in_counts().map_or(0, |last| last.saturating_add(STENCIL / 2));
        let counts = |alive: usize| {
            // Only the counts are rounded, and not the spacings, so that each level moves them.
            let next = |&count: &f64| {
                let left = alive as f64 - count;
                let scale =
                    (count - dense as f64).min(NEAR_EXHAUSTION * (left - 2.0).max(0.0).powi(2));
                (left > 0.0).then(|| count + (1.0 + growth * scale.max(0.0)).sqrt())
            };
            std::iter::successors(Some(0.0), next)
                .map(|count| (count as usize).min(alive))
                .collect()
        };
        let counts = market.model.firms.iter().map(|firm| counts(firm.alive())).collect();
        Self { market, caps, counts }
    }

    /// A firm's further defaults in a `regime`: their place in the lattice, or else that of the next.
    fn place(&self, regime: &Regime, firm: usize) -> Result<usize, usize> {
        let further = regime.defaults[firm] - self.market.model.firms[firm].defaulted;
        self.counts[firm].binary_search(&further)
    }

    fn roles(&self) -> Vec<Role> {
        let (regimes, firms) = (&self.market.regimes, 0..self.counts.len());
        let between = |regime: &'a Regime| {
            firms.clone().filter_map(move |firm| Some((firm, self.place(regime, firm).err()?)))
        };
        let mut roles = vec![Role::LeftOut; regimes.len()];
        // A regime is interpolated from those with one count more on the lattice, so those go first.
        let mut order: Vec<&Regime> = regimes.iter().collect();
        order.sort_by_cached_key(|regime| between(regime).count());
        for regime in order {
            roles[regime.index] = match between(regime).next() {
                None if self.is_needed(regime) => Role::Solved,
                None => Role::LeftOut,
                Some((firm, next)) => self.interpolated(regime, firm, next, &roles),
            };
        }
        roles
    }

    /// Whether a regime on the lattice is the far corner of a cell that reaches within the caps.
    fn is_needed(&self, regime: &Regime) -> bool {
        let nearest = |firm: usize| match self.place(regime, firm) {
            Ok(place @ 1..) => self.counts[firm][place - 1] + 1,
            _ => 0,
        };
        let firms = || 0..self.counts.len();
        firms().all(|firm| nearest(firm) <= self.caps.by_firm[firm])
            && firms().map(nearest).sum::<usize>() <= self.caps.total
    }

    /// The role of a `regime` whose count of one `firm` lies just before the place `next`.
    fn interpolated(&self, regime: &Regime, firm: usize, next: usize, roles: &[Role]) -> Role {
        let (counts, own) = (&self.counts[firm], &self.market.model.firms[firm]);
        let kept = |place: usize| {
            // The last count is that of the whole pool, which has no axis.
            let count = *counts[..counts.len() - 1].get(place)?;
            let mut defaults = regime.defaults.clone();
            defaults[firm] = own.defaulted + count;
            let index = self.market.index_of(&defaults)?;
            (roles[index] != Role::LeftOut).then_some((count, index))
        };
        let pairs = (0..STENCIL / 2)
            .map_while(|k| Some([kept(next.checked_sub(k + 1)?)?, kept(next + k)?]));
        let mut stencil: Vec<(usize, usize)> = pairs.flatten().collect();
        stencil.sort_unstable();
        // An empty stencil is no axis.
        let Ok(axis) = Axis::new(stencil.iter().map(|&(count, _)| count as f64).collect()) else {
            return Role::LeftOut;
        };
        let (_, weights) = axis.weights::<STENCIL>((regime.defaults[firm] - own.defaulted) as f64);
        Role::Interpolated(stencil.iter().map(|&(_, index)| index).zip(weights).collect())
    }
}
