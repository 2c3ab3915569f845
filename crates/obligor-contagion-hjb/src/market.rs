//! The default states that can follow today's, and the coefficients in each.

use std::array::from_fn;

use obligor_core::internal::FirstFault;
use obligor_core::{Result, check};

use crate::model::{default_premium, factor_premium};
use crate::{MOST_FACTORS, MOST_LIVING, Matrix, Model, State, Vector};

/// A default state. Its living firms or pools are its axes, in the model's order.
#[derive(Debug)]
pub(crate) struct Regime {
    pub(crate) defaults: Vec<usize>,
    /// For each axis: the firm, how many of it are alive, and the regime after one more defaults.
    pub(crate) firms: Vec<usize>,
    pub(crate) alive: Vector,
    pub(crate) children: Vec<usize>,
    /// σσᵀ, without the roots of the intensities.
    pub(crate) covariance: Matrix,
    /// The terms, unless they depend on time or intensities.
    fixed: Option<Terms>,
}

/// Premia and recoveries at one point, by axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Terms {
    /// h.
    pub(crate) premium: Vector,
    /// σφ, without the root of the intensity.
    pub(crate) tilt: Vector,
    pub(crate) recovery: Vector,
}

#[derive(Debug)]
pub(crate) struct Market {
    pub(crate) model: Model,
    /// Today's first, and every child after its parents.
    pub(crate) regimes: Vec<Regime>,
    /// How far on in the list one default of each firm leads.
    strides: Vec<usize>,
    fault: FirstFault,
}

impl Market {
    pub(crate) fn new(model: &Model) -> Self {
        let sizes: Vec<usize> =
            model.firms.iter().map(|firm| firm.count - firm.defaulted + 1).collect();
        let strides: Vec<usize> = (0..sizes.len()).map(|i| sizes[..i].iter().product()).collect();
        let mut market = Self {
            model: model.clone(),
            regimes: Vec::new(),
            strides,
            fault: FirstFault::default(),
        };
        market.regimes =
            (0..sizes.iter().product()).map(|index| market.regime(index, &sizes)).collect();
        market
    }

    fn regime(&self, index: usize, sizes: &[usize]) -> Regime {
        let all = &self.model.firms;
        let defaults: Vec<usize> =
            (0..all.len()).map(|i| all[i].defaulted + index / self.strides[i] % sizes[i]).collect();
        let firms: Vec<usize> = (0..all.len()).filter(|&i| defaults[i] < all[i].count).collect();
        let shared = |i: usize, j: usize| {
            all[i].loadings.iter().zip(&all[j].loadings).map(|(a, b)| a * b).sum()
        };
        let mut regime = Regime {
            alive: by_axis(&firms, |i| (all[i].count - defaults[i]) as f64),
            children: firms.iter().map(|&i| index + self.strides[i]).collect(),
            covariance: from_fn(|a| {
                firms.get(a).map_or(Vector::default(), |&i| by_axis(&firms, |j| shared(i, j)))
            }),
            defaults,
            firms,
            fixed: None,
        };
        let mut terms = all
            .iter()
            .map(|firm| &firm.bond.recovery)
            .chain(&self.model.factor_premia)
            .chain([&self.model.default_premium]);
        if terms.all(|term| term.after(0).is_some()) {
            regime.fixed = Some(self.terms(&regime, 0.0, &Vector::default()));
        }
        regime
    }

    /// The regime of a state, and its intensities by axis.
    pub(crate) fn locate(&self, state: &State) -> Result<(usize, Vector)> {
        let firms = &self.model.firms;
        check::length("intensities", &state.intensities, firms.len()..=firms.len())?;
        check::length("defaults", &state.defaults, firms.len()..=firms.len())?;
        check::each("intensities", &state.intensities, check::non_negative)?;
        let mut index = 0;
        for (i, firm) in firms.iter().enumerate() {
            let defaults = check::count(
                &format!("defaults[{i}]"),
                state.defaults[i],
                firm.defaulted..=firm.count,
            )?;
            index += (defaults - firm.defaulted) * self.strides[i];
        }
        Ok((index, by_axis(&self.regimes[index].firms, |i| state.intensities[i])))
    }

    /// The regime and intensities just after a default on `axis`.
    pub(crate) fn after_default(
        &self,
        regime: &Regime,
        axis: usize,
        x: &Vector,
    ) -> (usize, Vector) {
        let (child, jumps) =
            (regime.children[axis], &self.model.firms[regime.firms[axis]].contagion);
        let jumped = |i: usize| regime.axis_of(i).map_or(0.0, |own| x[own] + jumps[i]);
        (child, by_axis(&self.regimes[child].firms, jumped))
    }

    /// φ, for each factor.
    pub(crate) fn factor_premia(
        &self,
        regime: &Regime,
        time: f64,
        x: &Vector,
    ) -> [f64; MOST_FACTORS] {
        let defaults = regime.defaults.iter().sum();
        let premium = |k: usize, term: &crate::Coefficient| {
            term.after(defaults).unwrap_or_else(|| {
                self.fault
                    .guard(factor_premium("factor_premium", term.at(k, &regime.state(time, x))))
            })
        };
        from_fn(|k| self.model.factor_premia.get(k).map_or(0.0, |term| premium(k, term)))
    }

    #[inline(always)]
    pub(crate) fn terms(&self, regime: &Regime, time: f64, x: &Vector) -> Terms {
        match regime.fixed {
            Some(terms) => terms,
            None => self.evaluate(regime, time, x),
        }
    }

    fn evaluate(&self, regime: &Regime, time: f64, x: &Vector) -> Terms {
        let (state, firms, premia) =
            (regime.state(time, x), &self.model.firms, self.factor_premia(regime, time, x));
        let recovery = |i: usize| {
            let checked = check::share("recovery", firms[i].bond.recovery.at(i, &state));
            self.fault.guard(checked.map_err(|error| error.inside(format_args!("firms[{i}].bond"))))
        };
        Terms {
            premium: by_axis(&regime.firms, |i| {
                self.fault.guard(default_premium(
                    "default_premium",
                    self.model.default_premium.at(i, &state),
                ))
            }),
            tilt: by_axis(&regime.firms, |i| {
                firms[i]
                    .loadings
                    .iter()
                    .zip(premia)
                    .map(|(loading, premium)| loading * premium)
                    .sum()
            }),
            recovery: by_axis(&regime.firms, recovery),
        }
    }

    /// The error for the first bad value that a closure has given, if any.
    pub(crate) fn check(&self) -> Result<()> {
        self.fault.check()
    }

    /// The horizon, time 0, and the living firms' later maturities, latest first.
    pub(crate) fn edges(&self, horizon: f64) -> Vec<f64> {
        let maturities = self.regimes[0].firms.iter().map(|&i| self.model.firms[i].bond.maturity);
        let mut edges: Vec<f64> = maturities.chain([horizon, 0.0]).collect();
        edges.sort_by(|a, b| b.total_cmp(a));
        edges.dedup();
        edges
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

    fn state(&self, time: f64, x: &Vector) -> State {
        let intensities: Vec<f64> =
            (0..self.defaults.len()).map(|i| self.axis_of(i).map_or(0.0, |axis| x[axis])).collect();
        State::new(time, intensities, self.defaults.clone())
    }
}

/// A number for each of the living `firms`.
pub(crate) fn by_axis(firms: &[usize], of: impl Fn(usize) -> f64) -> Vector {
    from_fn::<_, MOST_LIVING, _>(|axis| firms.get(axis).map_or(0.0, |&firm| of(firm)))
}
