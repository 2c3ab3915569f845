//! The default states that can follow today's, and the coefficients in each.

use std::array::from_fn;

use obligor_core::internal::FirstFault;
use obligor_core::{Result, check};
use obligor_grid::error_control::breakpoints;

use crate::model::{check_default_premium, check_factor_premium};
use crate::small_matrix::vector;
use crate::{Coefficient, MOST_FACTORS, MOST_LIVING, Matrix, Model, State, Vector};

/// A default state. Its living firms or pools are its axes, in the model's order.
#[derive(Debug)]
pub(crate) struct Regime {
    /// The defaults so far, by firm.
    pub(crate) defaults: Vec<usize>,
    /// The firm or pool on each axis.
    pub(crate) firms: Vec<usize>,
    /// How many of its firms are alive.
    pub(crate) alive: Vector,
    /// The regime that follows a default on each axis.
    pub(crate) children: Vec<usize>,
    /// σσᵀ, without the roots of the intensities.
    pub(crate) covariance: Matrix,
    /// The terms, unless they depend on time or intensities.
    constant_terms: Option<Terms>,
}

/// Premia and recoveries at one point, by axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Terms {
    /// h.
    pub(crate) default_premium: Vector,
    /// σφ, without the root of the intensity.
    pub(crate) premium_drift: Vector,
    pub(crate) recovery: Vector,
}

/// A model with its regimes listed.
#[derive(Debug)]
pub(crate) struct Market {
    pub(crate) model: Model,
    /// Today's first, and every child after its parents.
    pub(crate) regimes: Vec<Regime>,
    /// How far on in the list one default of each firm leads.
    strides: Vec<usize>,
    /// The first value out of range that a closure has given.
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

    /// The regime whose `index`, in the mixed radix `sizes`, counts each firm's defaults since today.
    fn regime(&self, index: usize, sizes: &[usize]) -> Regime {
        let all = &self.model.firms;
        let defaults: Vec<usize> =
            (0..all.len()).map(|i| all[i].defaulted + index / self.strides[i] % sizes[i]).collect();
        let firms: Vec<usize> = (0..all.len()).filter(|&i| defaults[i] < all[i].count).collect();
        let covariance = |i: usize, j: usize| {
            all[i].loadings.iter().zip(&all[j].loadings).map(|(a, b)| a * b).sum()
        };
        let mut regime = Regime {
            alive: by_axis(&firms, |i| (all[i].count - defaults[i]) as f64),
            children: firms.iter().map(|&i| index + self.strides[i]).collect(),
            covariance: from_fn(|a| {
                firms.get(a).map_or(Vector::default(), |&i| by_axis(&firms, |j| covariance(i, j)))
            }),
            defaults,
            firms,
            constant_terms: None,
        };
        if self.model.coefficients().all(Coefficient::depends_only_on_defaults) {
            regime.constant_terms = Some(self.terms(&regime, 0.0, &Vector::default()));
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
        let premium = |k: usize, coefficient: &Coefficient| {
            coefficient.after_defaults(defaults).unwrap_or_else(|| {
                let value = coefficient.at(k, &regime.state(time, x));
                self.fault.guard(check_factor_premium("factor_premium", value))
            })
        };
        from_fn(|k| self.model.factor_premia.get(k).map_or(0.0, |term| premium(k, term)))
    }

    /// μ: the intensities' drifts under the pricing measure.
    #[inline(always)]
    pub(crate) fn drifts(&self, regime: &Regime, x: &Vector) -> Vector {
        vector(regime.axes(), |axis| self.model.firms[regime.firms[axis]].process.drift(x[axis]))
    }

    /// The premia and recoveries at `time` and intensities `x`.
    #[inline(always)]
    pub(crate) fn terms(&self, regime: &Regime, time: f64, x: &Vector) -> Terms {
        match regime.constant_terms {
            Some(terms) => terms,
            None => self.evaluate_terms(regime, time, x),
        }
    }

    fn evaluate_terms(&self, regime: &Regime, time: f64, x: &Vector) -> Terms {
        let (state, firms) = (regime.state(time, x), &self.model.firms);
        let factor_premia = self.factor_premia(regime, time, x);
        let default_premium = |i: usize| {
            let value = self.model.default_premium.at(i, &state);
            self.fault.guard(check_default_premium("default_premium", value))
        };
        let premium_drift = |i: usize| {
            let loadings = firms[i].loadings.iter();
            loadings.zip(factor_premia).map(|(loading, premium)| loading * premium).sum()
        };
        let recovery = |i: usize| {
            let checked = check::share("recovery", firms[i].bond.recovery.at(i, &state));
            self.fault.guard(checked.map_err(|error| error.inside(format_args!("firms[{i}].bond"))))
        };
        Terms {
            default_premium: by_axis(&regime.firms, default_premium),
            premium_drift: by_axis(&regime.firms, premium_drift),
            recovery: by_axis(&regime.firms, recovery),
        }
    }

    /// The error for the first bad value that a closure has given, if any.
    pub(crate) fn check(&self) -> Result<()> {
        self.fault.check()
    }

    /// Today and the living firms' exact maturities, in order and each once.
    pub(crate) fn repayment_dates(&self) -> Vec<f64> {
        let mut dates: Vec<f64> = self.maturities().chain([0.0]).collect();
        dates.sort_by(f64::total_cmp);
        dates.dedup();
        dates
    }

    fn maturities(&self) -> impl Iterator<Item = f64> {
        self.regimes[0].firms.iter().map(|&firm| self.model.firms[firm].bond.maturity)
    }

    /// Today, the horizon and the later maturities, in order. Those that differ by rounding are one.
    pub(crate) fn breakpoints(&self, horizon: f64) -> Vec<f64> {
        let last = self.maturities().fold(horizon, f64::max);
        // The horizon is an end, so that it is kept however close it lies to another date.
        let mut times = [vec![0.0], breakpoints([horizon, last], self.maturities())].concat();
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
