//! The premia and recoveries at one time, in one regime and at given intensities.

use std::cell::OnceCell;

use obligor_core::{Error, Result, check};
use obligor_grid::error_control::just_within;

use super::{Market, Regime, by_axis};
use crate::formula::StateFormula;
use crate::model::{check_default_premium, check_factor_premium};
use crate::{Coefficient, MOST_AXES, Model, State, Vector};

/// Premia and recoveries at one point, by axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Terms {
    /// h.
    pub(crate) default_premium: Vector,
    /// σφ, without the root of the intensity.
    pub(crate) premium_drift: Vector,
    pub(crate) recovery: Vector,
    /// Whether the bond has matured before the horizon, so that it can no longer be held.
    pub(crate) is_repaid: [bool; MOST_AXES],
}

/// What a model's coefficients depend on, besides the defaults.
#[derive(Debug)]
pub(super) struct Dependence {
    time: bool,
    intensities: bool,
    /// Whether one may have a kink at which no grid stops.
    has_kinks: bool,
}

impl Dependence {
    pub(super) fn of(model: &Model) -> Self {
        let any = |holds: fn(&StateFormula) -> bool| {
            model.coefficients().flat_map(Coefficient::formulas).any(holds)
        };
        let has_closure = model.coefficients().any(Coefficient::is_closure);
        Self {
            time: has_closure || any(StateFormula::reads_time),
            intensities: has_closure || any(StateFormula::reads_intensities),
            has_kinks: any(StateFormula::has_kinks),
        }
    }
}

/// A point of a group as coefficients see it, with the whole model's time and numbers of firms.
pub(crate) struct Point<'a> {
    market: &'a Market,
    regime: &'a Regime,
    time: f64,
    /// By axis.
    x: &'a [f64],
    /// Made only if a closure asks for it.
    state: OnceCell<State>,
}

impl<'a> Point<'a> {
    fn new(market: &'a Market, regime: &'a Regime, time: f64, x: &'a [f64]) -> Self {
        Self { market, regime, time, x, state: OnceCell::new() }
    }

    fn member(&self, firm: usize) -> Option<usize> {
        self.market.place.firms.iter().position(|&own| own == firm)
    }

    pub(crate) fn time(&self) -> f64 {
        self.market.model.start + self.time
    }

    /// No coefficient reads a living firm of another group, so any that has no axis has defaulted.
    pub(crate) fn intensity(&self, firm: usize) -> f64 {
        self.member(firm).and_then(|own| self.regime.axis_of(own)).map_or(0.0, |axis| self.x[axis])
    }

    pub(crate) fn defaults(&self, firm: usize) -> usize {
        self.member(firm).map_or(self.market.place.defaults[firm], |own| self.regime.defaults[own])
    }

    pub(crate) fn all_defaults(&self) -> usize {
        self.regime.all_defaults
    }

    pub(crate) fn state(&self) -> &State {
        self.state.get_or_init(|| {
            let firms = 0..self.market.place.defaults.len();
            let (intensities, defaults): (Vec<f64>, Vec<usize>) =
                firms.map(|firm| (self.intensity(firm), self.defaults(firm))).unzip();
            State::new(self.time(), intensities, defaults)
        })
    }

    /// A coefficient's `value` if it passed its check. Otherwise the market keeps the fault.
    fn guard(&self, value: Result<f64>, field: impl FnOnce() -> String) -> f64 {
        value.unwrap_or_else(|error| {
            self.market.fault.record(|| {
                let Error::Input(input) = &error else { return error };
                let x: Vec<_> =
                    self.x[..self.regime.axes()].iter().map(|x| format!("{x:.4}")).collect();
                let found = format!(
                    "{} at time {:.3}, intensities {} and {} defaults",
                    input.found(),
                    self.time(),
                    x.join(", "),
                    self.all_defaults()
                );
                Error::input(field(), found, input.expected())
            })
        })
    }

    /// φ of one of the group's factors.
    fn factor_premium(&self, factor: usize) -> f64 {
        let Market { model, place, .. } = self.market;
        let value = model.factor_premia[factor].at(place.factors[factor], self);
        self.guard(check_factor_premium("", value), || "factor_premium".into())
    }

    /// h of one of the group's firms.
    fn default_premium(&self, firm: usize) -> f64 {
        let (model, index) = (&self.market.model, self.market.place.firms[firm]);
        let field = || match model.firms[firm].default_premium {
            Some(_) => format!("firms[{index}].default_premium"),
            None => "default_premium".into(),
        };
        self.guard(check_default_premium("", model.default_premium_of(firm).at(index, self)), field)
    }

    fn recovery(&self, firm: usize) -> f64 {
        let index = self.market.place.firms[firm];
        let value = self.market.model.firms[firm].bond.recovery.at(index, self);
        self.guard(check::share("", value), || format!("firms[{index}].bond.recovery"))
    }

    /// The terms as if no bond had been repaid.
    fn terms(&self) -> Terms {
        let (model, firms) = (&self.market.model, &self.regime.firms);
        let mut premium_drift = Vector::default();
        for factor in (0..model.factor_premia.len()).filter(|_| !firms.is_empty()) {
            let premium = self.factor_premium(factor);
            for (drift, &firm) in premium_drift.iter_mut().zip(firms) {
                *drift += model.firms[firm].loadings[factor] * premium;
            }
        }
        Terms {
            default_premium: by_axis(firms, |firm| self.default_premium(firm)),
            premium_drift,
            recovery: by_axis(firms, |firm| self.recovery(firm)),
            is_repaid: [false; MOST_AXES],
        }
    }
}

impl Market {
    pub(super) fn constant_terms(&self, regime: &Regime) -> Option<Terms> {
        let is_constant = !(self.dependence.time || self.dependence.intensities);
        is_constant.then(|| Point::new(self, regime, 0.0, &Vector::<MOST_AXES>::default()).terms())
    }

    /// The premia and recoveries at `time` and intensities `x`.
    pub(crate) fn terms(&self, regime: &Regime, time: f64, x: &[f64]) -> Terms {
        let mut terms =
            regime.constant_terms.unwrap_or_else(|| Point::new(self, regime, time, x).terms());
        for (is_repaid, &firm) in terms.is_repaid.iter_mut().zip(&regime.firms) {
            let maturity = self.model.firms[firm].bond.maturity;
            *is_repaid = maturity <= time && maturity < self.horizon;
        }
        terms
    }

    /// The same at every node, unless they depend on the intensities.
    pub(crate) fn uniform_terms(&self, regime: &Regime, time: f64) -> Option<Terms> {
        (!self.dependence.intensities).then(|| self.terms(regime, time, &[0.0; MOST_AXES]))
    }

    /// |φ| over the group's factors.
    pub(crate) fn factor_premium_length(&self, regime: &Regime, time: f64, x: &[f64]) -> f64 {
        let point = Point::new(self, regime, time, x);
        (0..self.model.factor_premia.len()).map(|k| point.factor_premium(k)).fold(0.0, f64::hypot)
    }

    /// Times before the horizon at which the premia take about their extremes.
    pub(crate) fn sample_times(&self) -> Vec<f64> {
        let dates = self.dates_to_horizon();
        if !self.dependence.time {
            return dates[..dates.len() - 1].to_vec();
        }
        let within = |&[start, end]: &[f64; 2]| {
            [start, start.midpoint(end), end].map(|time| just_within([start, end], time))
        };
        dates.array_windows().flat_map(within).collect()
    }

    /// Whether a coefficient may have a kink at which no grid stops.
    pub(crate) fn has_kinks(&self) -> bool {
        self.dependence.has_kinks
    }
}
