//! Premia and recoveries, which may depend on the state of the market.

use std::ops::RangeInclusive;
use std::sync::Arc;

use obligor_core::internal::Closure;
use obligor_core::{Error, Result, check};

use crate::State;
use crate::formula::StateFormula;
use crate::market::Point;

/// A premium or a recovery. A plain number converts into a constant one.
#[derive(Debug, Clone)]
pub struct Coefficient(Shape);

type OfState = dyn Fn(usize, &State) -> f64 + Send + Sync;

#[derive(Debug, Clone)]
enum Shape {
    ByDefaults(Arc<[Entry]>),
    Closure(Closure<OfState>),
}

#[derive(Debug, Clone, PartialEq)]
enum Entry {
    Number(f64),
    Formula(StateFormula),
}

impl Entry {
    fn parse(text: &str) -> Result<Self> {
        let formula = StateFormula::parse(text)?;
        Ok(formula.as_constant().map_or(Self::Formula(formula), Self::Number))
    }

    fn formula(&self) -> Option<&StateFormula> {
        match self {
            Self::Number(_) => None,
            Self::Formula(formula) => Some(formula),
        }
    }
}

impl Coefficient {
    /// `values[m]` after m defaults in all. The last value holds from then on.
    pub fn by_defaults(values: impl Into<Vec<f64>>) -> Self {
        Self(Shape::ByDefaults(values.into().into_iter().map(Entry::Number).collect()))
    }

    /// A smooth function of the state, and of the index of the firm or factor that it is for.
    ///
    /// It may read any firm, so no firms are solved apart. A [formula](Self::from_formula) shows what
    /// it reads, and may have steps in time.
    pub fn from_fn(function: impl Fn(usize, &State) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::Closure(Closure(Arc::new(function))))
    }

    /// A formula of the time `t`, the firm's own intensity `x`, the defaults in all `m`, and each
    /// firm's intensity `x1`, `x2`, … and defaults `z1`, `z2`, …, counting firms from 1. The intensity
    /// of a firm that has defaulted is 0.
    ///
    /// ```
    /// let premium = obligor_contagion_hjb::Coefficient::from_formula("-0.6*x/(x + 0.02) - 0.1*(t > 2)")?;
    /// # Ok::<(), obligor_contagion_hjb::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text is not such a formula, or has a step along an intensity, or one in time that moves
    /// with the defaults.
    pub fn from_formula(text: &str) -> Result<Self> {
        Ok(Self(Shape::ByDefaults([Entry::parse(text)?].into())))
    }

    /// The [formula](Self::from_formula) `texts[m]` after m defaults in all. The last holds from then on.
    ///
    /// # Errors
    /// As for [`Self::from_formula`].
    pub fn formulas_by_defaults(texts: &[impl AsRef<str>]) -> Result<Self> {
        let entries = texts.iter().enumerate().map(|(m, text)| {
            Entry::parse(text.as_ref()).map_err(|error| error.inside(format_args!("[{m}]")))
        });
        Ok(Self(Shape::ByDefaults(entries.collect::<Result<_>>()?)))
    }

    /// The entries that hold at some of these numbers of defaults; none for a closure.
    fn entries(&self, defaults: RangeInclusive<usize>) -> &[Entry] {
        match &self.0 {
            Shape::ByDefaults(all) if !all.is_empty() => {
                let [first, last] =
                    [defaults.start(), defaults.end()].map(|&m| m.min(all.len() - 1));
                &all[first..=last]
            }
            _ => &[],
        }
    }

    pub(crate) fn formulas(&self) -> impl Iterator<Item = &StateFormula> {
        self.entries(0..=usize::MAX).iter().filter_map(Entry::formula)
    }

    pub(crate) fn is_closure(&self) -> bool {
        matches!(self.0, Shape::Closure(_))
    }

    /// The value after `defaults` defaults, unless it needs the whole state.
    pub(crate) fn after_defaults(&self, defaults: usize) -> Option<f64> {
        match self.entries(defaults..=defaults) {
            [Entry::Number(number)] => Some(*number),
            _ => None,
        }
    }

    /// The defaults in all from which it changes smoothly with them; the largest number if unknown.
    pub(crate) fn smooth_from(&self) -> usize {
        if self.is_closure() || self.formulas().any(StateFormula::switches_with_defaults) {
            return usize::MAX;
        }
        let entries = self.entries(0..=usize::MAX);
        entries.array_windows().rposition(|[before, after]| before != after).map_or(0, |m| m + 1)
    }

    /// The firms that it reads while the `defaults` in all are in a range; none if it may read any.
    pub(crate) fn firms_read(&self, defaults: RangeInclusive<usize>) -> Option<Vec<usize>> {
        let (first, later) = self.entries(defaults).split_first()?;
        let reads_count = later.iter().any(|entry| entry != first)
            || first.formula().is_some_and(StateFormula::reads_all_defaults);
        (!reads_count).then(|| first.formula().into_iter().flat_map(StateFormula::firms).collect())
    }

    /// The value at a `point`, for the firm or factor numbered `index` in the whole model.
    pub(crate) fn at(&self, index: usize, point: &Point) -> f64 {
        match &self.0 {
            Shape::Closure(function) => function(index, point.state()),
            Shape::ByDefaults(all) => match &all[point.all_defaults().min(all.len() - 1)] {
                Entry::Number(number) => *number,
                Entry::Formula(formula) => formula.at(index, point),
            },
        }
    }

    /// Checks the numbers. The values of formulas and closures are checked as they are used.
    pub(crate) fn check(
        &self,
        field: &str,
        check: impl Fn(&str, f64) -> Result<f64>,
    ) -> Result<()> {
        let Shape::ByDefaults(all) = &self.0 else { return Ok(()) };
        check::length(field, all, 1..=10_000)?;
        for (m, entry) in all.iter().enumerate() {
            match *entry {
                Entry::Number(number) if all.len() == 1 => check(field, number)?,
                Entry::Number(number) => check(&format!("{field}[{m}]"), number)?,
                Entry::Formula(_) => continue,
            };
        }
        Ok(())
    }

    /// Refuses a formula that names a firm beyond the `count` that there are.
    pub(crate) fn check_firms(&self, field: &str, count: usize) -> Result<()> {
        match self.formulas().flat_map(StateFormula::firms).find(|&firm| firm >= count) {
            None => Ok(()),
            Some(firm) => {
                let found = format!("a formula that reads firm {}", firm + 1);
                Err(Error::input(field, found, format_args!("one of firms 1 to {count}")))
            }
        }
    }
}

impl From<f64> for Coefficient {
    fn from(constant: f64) -> Self {
        Self::by_defaults([constant])
    }
}
