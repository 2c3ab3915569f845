//! Volatilities, dividends, rates and intensities that may depend on time, the spot or the whole path.

use std::sync::Arc;

use obligor_core::internal::formula::Formula;
use obligor_core::internal::{Closure, Varying};
use obligor_core::{Result, TimeFunction};

use crate::formula::{self, SPOT, StateFormula, TIME};
use crate::{Asset, Path};

pub(crate) type Functional = Closure<dyn Fn(&Path) -> f64 + Send + Sync>;

/// A number, a [`TimeFunction`], a formula or a closure. The first two convert into it.
///
/// The less that it depends on, the cheaper the method that can be used.
#[derive(Debug, Clone)]
pub struct Coefficient(pub(crate) Varying<OfAsset>);

#[derive(Debug, Clone)]
pub(crate) enum OfAsset {
    Spot(Closure<dyn Fn(f64, f64) -> f64 + Send + Sync>),
    Path(Functional),
    Formula(StateFormula),
}

impl Coefficient {
    /// A formula of `t`, `S`, `average`, `geometric_average`, `minimum` and `maximum`, and of the prices
    /// `S1`, `S2` and so on. Solvers stop at its steps and windows, which they cannot see in a closure.
    ///
    /// # Errors
    /// If the text is not such a formula.
    pub fn from_formula(text: &str) -> Result<Self> {
        let formula = formula::parse(text)?;
        if formula.uses(SPOT) || formula::needs_path(&formula) {
            return Ok(Self(Varying::OfState(OfAsset::Formula(StateFormula::new(formula)?))));
        }
        Ok(formula.of_time(TIME)?.into())
    }

    /// A smooth function of the time and the spot.
    pub fn from_fn(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self(Varying::OfState(OfAsset::Spot(Closure(Arc::new(function)))))
    }

    /// A function of the path so far.
    pub fn from_path(function: impl Fn(&Path) -> f64 + Send + Sync + 'static) -> Self {
        Self(Varying::OfState(OfAsset::Path(Closure(Arc::new(function)))))
    }

    #[inline]
    pub(crate) fn on(&self, path: &Path) -> f64 {
        match &self.0 {
            Varying::OfState(OfAsset::Path(function)) => function(path),
            Varying::OfState(OfAsset::Formula(own)) => formula::on_path(&own.formula, path),
            _ => self.at(path.time, path.value()),
        }
    }

    /// The value on a path that has always been at `spot`.
    #[inline]
    pub(crate) fn at(&self, time: f64, spot: f64) -> f64 {
        match &self.0 {
            Varying::Timed(function) => function.at(time),
            Varying::OfState(OfAsset::Spot(function)) => function(time, spot),
            Varying::OfState(OfAsset::Path(function)) => function(&Path::flat(time, &spot)),
            Varying::OfState(OfAsset::Formula(own)) => {
                own.formula.at(|place| if place == TIME { time } else { spot })
            }
        }
    }

    pub(crate) fn timed(&self) -> Option<&TimeFunction> {
        self.0.timed()
    }

    /// The formula, if it is one of the state.
    pub(crate) fn formula(&self) -> Option<&Formula> {
        match &self.0 {
            Varying::OfState(OfAsset::Formula(own)) => Some(&own.formula),
            _ => None,
        }
    }

    /// The times at which it is known to jump or turn sharply.
    pub(crate) fn breaks(&self) -> &[f64] {
        match &self.0 {
            Varying::Timed(function) => function.breaks(),
            Varying::OfState(OfAsset::Formula(own)) => &own.breaks,
            Varying::OfState(_) => &[],
        }
    }

    /// The function of time that it is on a path that has always been at `spot`.
    pub(crate) fn frozen_at_spot(&self, spot: f64) -> TimeFunction {
        self.frozen(move |own, time| own.at(time, spot))
    }

    /// The same if each of the `assets` stays as it is now, and it reads the first.
    pub(crate) fn frozen_at(&self, assets: &[Asset]) -> TimeFunction {
        let (spots, summary): (Vec<f64>, _) =
            (assets.iter().map(|own| own.spot).collect(), assets[0].summary);
        self.frozen(move |own, time| {
            own.on(&Path { prices: &spots, summary, ..Path::flat(time, &spots[0]) })
        })
    }

    fn frozen(&self, read: impl Fn(&Self, f64) -> f64 + Send + Sync + 'static) -> TimeFunction {
        self.timed().cloned().unwrap_or_else(|| {
            let own = self.clone();
            let smooth = TimeFunction::from_fn(move |time| read(&own, time));
            smooth.clone().with_breaks(self.breaks()).unwrap_or(smooth)
        })
    }

    /// The same on a clock that reads 0 at `start`. A closure of the path reads the path's own.
    pub(crate) fn seen_from(&self, start: f64) -> Self {
        let of_state = match self.0.clone() {
            Varying::Timed(function) => return function.seen_from(start).into(),
            Varying::OfState(OfAsset::Spot(function)) => {
                return Self::from_fn(move |time, spot| function(start + time, spot));
            }
            Varying::OfState(OfAsset::Formula(own)) => OfAsset::Formula(own.seen_from(start)),
            Varying::OfState(own @ OfAsset::Path(_)) => own,
        };
        Self(Varying::OfState(of_state))
    }

    /// Whether it may read the path's variable at `place`.
    pub(crate) fn reads(&self, place: usize) -> bool {
        self.formula().map_or(self.needs_path(), |formula| formula.uses(place))
    }

    pub(crate) fn needs_path(&self) -> bool {
        matches!(self.0, Varying::OfState(OfAsset::Path(_)))
            || self.formula().is_some_and(formula::needs_path)
    }
}

impl<T: Into<TimeFunction>> From<T> for Coefficient {
    fn from(function: T) -> Self {
        Self(Varying::Timed(function.into()))
    }
}
