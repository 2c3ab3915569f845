//! One group of firms, with the default states that can follow today's.

mod default_counts;
mod listing;
mod terms;

use std::borrow::Cow;
use std::collections::HashMap;

use obligor_core::Result;
use obligor_core::internal::FirstFault;
use obligor_grid::error_control::breakpoints;

pub(crate) use self::default_counts::Caps;
pub(crate) use self::listing::Tier;
use self::terms::Dependence;
pub(crate) use self::terms::{Point, Terms};
use crate::group::{Group, Place};
use crate::small_matrix::vector;
use crate::{Coefficient, MOST_AXES, Model, State, Vector};

/// The number of a regime that is not listed. It is beyond those that any solve keeps.
const UNLISTED: usize = usize::MAX;

/// A default state. Its living firms or pools are its axes, in the model's order.
#[derive(Debug, Clone)]
pub(crate) struct Regime {
    /// Its place in the market's list.
    pub(crate) index: usize,
    /// The defaults so far, by firm.
    pub(crate) defaults: Vec<usize>,
    /// Their sum, with today's in the other groups.
    pub(crate) all_defaults: usize,
    /// The firm or pool on each axis.
    pub(crate) firms: Vec<usize>,
    /// How many of its firms are alive.
    pub(crate) alive: Vector,
    /// The regime that follows a default on each axis. A solve may not keep it.
    pub(crate) children: Vec<usize>,
    /// The rows of σσᵀ, without the roots of the intensities.
    pub(crate) covariance: Vec<Vector>,
    /// The terms, unless they depend on time or intensities.
    constant_terms: Option<Terms>,
}

/// A group's model with its regimes listed.
#[derive(Debug)]
pub(crate) struct Market {
    pub(crate) model: Model,
    pub(crate) place: Place,
    /// Today's first, and every child after its parents.
    pub(crate) regimes: Vec<Regime>,
    /// The ever larger sets of them that a solve may keep.
    pub(crate) tiers: Vec<Tier>,
    /// Each listed regime's index, by its defaults.
    indices: HashMap<Vec<usize>, usize>,
    /// The investor's.
    horizon: f64,
    dependence: Dependence,
    /// The first value out of range that a formula or closure has given.
    fault: FirstFault,
}

impl Market {
    /// A market that lists today's regime alone. The group must have at most [`MOST_AXES`] firms.
    pub(crate) fn new(Group { model, place }: Group, horizon: f64) -> Self {
        assert!(model.firms.len() <= MOST_AXES, "larger groups are refused");
        let mut market = Self {
            dependence: Dependence::of(&model),
            model,
            place,
            regimes: Vec::new(),
            tiers: Vec::new(),
            indices: HashMap::new(),
            horizon,
            fault: FirstFault::default(),
        };
        market.list(market.model.today().defaults);
        market
    }

    fn list(&mut self, defaults: Vec<usize>) {
        let index = self.regimes.len();
        self.indices.insert(defaults.clone(), index);
        self.regimes.push(Regime { index, ..self.unlisted_regime(defaults) });
    }

    fn unlisted_regime(&self, defaults: Vec<usize>) -> Regime {
        let all = &self.model.firms;
        let firms: Vec<usize> = (0..all.len()).filter(|&i| defaults[i] < all[i].count).collect();
        let covariance = |i: usize, j: usize| {
            all[i].loadings.iter().zip(&all[j].loadings).map(|(a, b)| a * b).sum()
        };
        let mut regime = Regime {
            index: UNLISTED,
            all_defaults: self.place.other_defaults + defaults.iter().sum::<usize>(),
            alive: by_axis(&firms, |i| (all[i].count - defaults[i]) as f64),
            children: vec![UNLISTED; firms.len()],
            covariance: firms.iter().map(|&i| by_axis(&firms, |j| covariance(i, j))).collect(),
            defaults,
            firms,
            constant_terms: None,
        };
        regime.constant_terms = self.constant_terms(&regime);
        regime
    }

    /// The regime after a default on `axis`, whether listed or not.
    pub(crate) fn child(&self, regime: &Regime, axis: usize) -> Cow<'_, Regime> {
        let unlisted = || Cow::Owned(self.unlisted_regime(regime.defaults_after(axis)));
        self.regimes.get(regime.children[axis]).map_or_else(unlisted, Cow::Borrowed)
    }

    /// The regime of a state of the whole model, if it is listed.
    pub(crate) fn regime_of(&self, state: &State) -> Option<&Regime> {
        let defaults: Vec<usize> = self.place.firms.iter().map(|&i| state.defaults[i]).collect();
        self.index_of(&defaults).map(|index| &self.regimes[index])
    }

    /// The index of the regime with these `defaults` by firm, if it is listed.
    pub(crate) fn index_of(&self, defaults: &[usize]) -> Option<usize> {
        self.indices.get(defaults).copied()
    }

    /// The further defaults after which every coefficient changes smoothly with them, unless each does
    /// from today.
    pub(crate) fn last_change_in_counts(&self) -> Option<usize> {
        let last = self.model.coefficients().map(Coefficient::smooth_from).max()?;
        last.checked_sub(self.regimes[0].all_defaults).filter(|&further| further > 0)
    }

    /// The intensities just after a default on `axis`, by the axes of the regime that follows.
    pub(crate) fn after_default(&self, regime: &Regime, axis: usize, x: &Vector) -> Vector {
        let jumps = &self.model.firms[regime.firms[axis]].contagion;
        let survivors = (0..regime.axes()).filter(|&own| own != axis || regime.alive[own] > 1.0);
        let mut after = Vector::default();
        for (after, own) in after.iter_mut().zip(survivors) {
            *after = x[own] + jumps[regime.firms[own]];
        }
        after
    }

    /// μ: the intensities' drifts under the pricing measure.
    #[inline(always)]
    pub(crate) fn drifts<const N: usize>(&self, regime: &Regime, x: &Vector<N>) -> Vector<N> {
        vector(regime.axes(), |axis| self.model.firms[regime.firms[axis]].process.drift(x[axis]))
    }

    /// The error for the first bad value that a formula or closure has given, if any.
    pub(crate) fn check(&self) -> Result<()> {
        self.fault.check()
    }

    /// Today and the exact maturities to come, in order and each once.
    pub(crate) fn repayment_dates(&self) -> Vec<f64> {
        let mut dates: Vec<f64> = self.maturities().chain([0.0]).collect();
        dates.sort_by(f64::total_cmp);
        dates.dedup();
        dates
    }

    fn maturities(&self) -> impl Iterator<Item = f64> {
        self.model.firms.iter().map(|firm| firm.bond.maturity).filter(|&maturity| maturity > 0.0)
    }

    /// The times at which a formula of these `coefficients` is not smooth.
    fn breaks<'a>(
        &self,
        coefficients: impl Iterator<Item = &'a Coefficient>,
    ) -> impl Iterator<Item = f64> {
        let all = coefficients.flat_map(Coefficient::formulas).flat_map(|own| &own.breaks);
        all.map(|time| time - self.model.start)
    }

    /// The times at which any formula is not smooth, in order.
    pub(crate) fn formula_breaks(&self) -> Vec<f64> {
        let mut times: Vec<f64> = self.breaks(self.model.coefficients()).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// The times at which a recovery is not smooth.
    pub(crate) fn recovery_breaks(&self) -> impl Iterator<Item = f64> {
        self.breaks(self.model.firms.iter().map(|firm| &firm.bond.recovery))
    }

    /// Today, the horizon, and the maturities and the formulas' breaks between them, in order. Those
    /// that differ by rounding are one.
    pub(crate) fn dates_to_horizon(&self) -> Vec<f64> {
        let inner = self.maturities().chain(self.formula_breaks());
        breakpoints([0.0, self.horizon], inner)
    }

    /// Those dates, and then the later ones that matter to the bonds.
    pub(crate) fn breakpoints(&self) -> Vec<f64> {
        let last = self.maturities().fold(self.horizon, f64::max);
        // The horizon is an end, so that it is kept however close it lies to another date.
        let later =
            breakpoints([self.horizon, last], self.maturities().chain(self.recovery_breaks()));
        let mut times = [self.dates_to_horizon(), later].concat();
        times.dedup();
        times
    }
}

impl Regime {
    #[inline(always)]
    pub(crate) fn axes(&self) -> usize {
        self.firms.len()
    }

    pub(crate) fn axis_of(&self, firm: usize) -> Option<usize> {
        self.firms.iter().position(|&own| own == firm)
    }

    /// The defaults by firm after one more on `axis`.
    fn defaults_after(&self, axis: usize) -> Vec<usize> {
        let mut defaults = self.defaults.clone();
        defaults[self.firms[axis]] += 1;
        defaults
    }
}

/// A number for each of the living `firms`.
pub(crate) fn by_axis(firms: &[usize], of: impl Fn(usize) -> f64) -> Vector {
    vector(firms.len(), |axis| of(firms[axis]))
}
