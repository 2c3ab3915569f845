//! Which default states are listed, and in what order.
//!
//! Pools have many, of which most are too unlikely to matter. They are listed in tiers of falling
//! chance. A solve keeps the first few tiers, and each level of refinement keeps one more, so that the
//! changes between levels measure what is left out.
//!
//! A default that would lead beyond the states kept still costs its bond's loss, but leaves the state
//! and the intensities as they were. That is a market with no arbitrage, and close to the true one.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::Market;
use super::default_counts::{Caps, DefaultCounts};
use crate::Investor;

/// Up to this many regimes, all are kept.
const FEW_REGIMES: f64 = 32.0;
/// The meshes on more would not fit in memory.
const MOST_REGIMES: usize = 400_000;
/// Tiers below this chance serve only the tightest tolerances, and are not worth listing so many.
const REMOTE_CHANCE: f64 = 1e-7;
const MOST_REMOTE_REGIMES: usize = 60_000;
/// The chance that the first tier may leave out, what each tier divides it by, and the least.
const FIRST_CHANCE: f64 = 0.1;
const CHANCE_RATIO: f64 = 4.0;
const LEAST_CHANCE: f64 = 1e-18;

/// The regimes within some caps, which are the first so many.
#[derive(Debug)]
pub(crate) struct Tier {
    pub(crate) caps: Caps,
    pub(crate) regimes: usize,
    /// About the chance of a default that leads beyond them; exactly 0 if there is none.
    pub(crate) chance_beyond: f64,
}

impl Market {
    /// Lists the regimes that may follow today's, from starting intensities in a `region`.
    pub(crate) fn with_regimes(
        mut self,
        investor: &Investor,
        region: &[RangeInclusive<f64>],
    ) -> Self {
        let all = Caps::all(&self.model);
        if self.has_many_regimes() {
            let counts = DefaultCounts::new(&self, investor, region);
            let chances = std::iter::successors(Some(FIRST_CHANCE), |own| Some(own / CHANCE_RATIO));
            let mut last_total = 0;
            for chance in chances.take_while(|&chance| chance > LEAST_CHANCE) {
                let caps = counts.caps(chance);
                // A tier must allow one more default in all, or its change would show too little.
                if caps.total > last_total && caps != all && !self.add_tier(&caps, chance) {
                    return self.with_children();
                }
                last_total = caps.total;
            }
        }
        self.add_tier(&all, 0.0);
        self.with_children()
    }

    /// Whether pools give it so many regimes that a solve keeps only some.
    pub(crate) fn has_many_regimes(&self) -> bool {
        let sizes = || self.model.firms.iter().map(|firm| (firm.alive() + 1) as f64);
        sizes().any(|size| size > 2.0) && sizes().product::<f64>() > FEW_REGIMES
    }

    /// Lists the regimes within `caps`, unless they are too many.
    fn add_tier(&mut self, caps: &Caps, chance_beyond: f64) -> bool {
        let today = &self.regimes[0].defaults;
        let is_remote = self.tiers.last().is_some_and(|last| last.chance_beyond < REMOTE_CHANCE);
        let most = if is_remote { MOST_REMOTE_REGIMES } else { MOST_REGIMES };
        let mut pending: Vec<_> = self.regimes.iter().map(|own| own.defaults.clone()).collect();
        // In the order of the defaults in all, which puts children after their parents.
        let mut new = BTreeSet::new();
        while let Some(mut defaults) = pending.pop() {
            let total: usize = defaults.iter().zip(today).map(|(own, today)| own - today).sum();
            for firm in (0..defaults.len()).filter(|_| total < caps.total) {
                defaults[firm] += 1;
                if defaults[firm] - today[firm] <= caps.by_firm[firm]
                    && !self.indices.contains_key(&defaults)
                    && new.insert((total, defaults.clone()))
                {
                    pending.push(defaults.clone());
                }
                defaults[firm] -= 1;
            }
            if self.regimes.len() + new.len() > most {
                return false;
            }
        }
        new.into_iter().for_each(|(_, defaults)| self.list(defaults));
        self.tiers.push(Tier { caps: caps.clone(), regimes: self.regimes.len(), chance_beyond });
        true
    }

    fn with_children(mut self) -> Self {
        for regime in &mut self.regimes {
            for axis in 0..regime.axes() {
                if let Some(&child) = self.indices.get(&regime.defaults_after(axis)) {
                    regime.children[axis] = child;
                }
            }
        }
        self
    }
}
