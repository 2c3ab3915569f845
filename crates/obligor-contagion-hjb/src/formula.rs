//! Premia and recoveries written as formulas of the time, the intensities and the defaults.

use obligor_core::internal::formula::Formula;
use obligor_core::{Error, Result};

use crate::market::Point;

/// The place of the time among a formula's variables.
const TIME: usize = 0;
/// The most variables that the parser takes.
const MOST_VARIABLES: usize = 128;

/// Firms are numbered from 0 here, and from 1 in the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Variable {
    Time,
    OwnIntensity,
    AllDefaults,
    Intensity(usize),
    Defaults(usize),
}

impl Variable {
    fn name(self) -> String {
        match self {
            Self::Time => "t".into(),
            Self::OwnIntensity => "x".into(),
            Self::AllDefaults => "m".into(),
            Self::Intensity(firm) => format!("x{}", firm + 1),
            Self::Defaults(firm) => format!("z{}", firm + 1),
        }
    }

    /// The variable of one firm that `word` names, if any.
    fn of_firm(word: &str) -> Option<Self> {
        let (letter, number) = word.split_at_checked(1)?;
        let firm = number.parse::<usize>().ok()?.checked_sub(1)?;
        match letter {
            "x" => Some(Self::Intensity(firm)),
            "z" => Some(Self::Defaults(firm)),
            _ => None,
        }
    }

    fn firm(self) -> Option<usize> {
        match self {
            Self::Intensity(firm) | Self::Defaults(firm) => Some(firm),
            Self::Time | Self::OwnIntensity | Self::AllDefaults => None,
        }
    }

    fn is_intensity(self) -> bool {
        matches!(self, Self::OwnIntensity | Self::Intensity(_))
    }

    fn is_count(self) -> bool {
        matches!(self, Self::AllDefaults | Self::Defaults(_))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct StateFormula {
    text: String,
    formula: Formula,
    /// By place.
    variables: Vec<Variable>,
    /// The times at which it is not smooth.
    pub(crate) breaks: Vec<f64>,
}

impl PartialEq for StateFormula {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl StateFormula {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        use Variable::{AllDefaults, Defaults, Intensity, OwnIntensity, Time};
        // A market may have more firms than the parser has places, so only those named get one.
        let mut variables = vec![Time, OwnIntensity, AllDefaults, Intensity(0), Defaults(0)];
        for named in text.split(|own: char| !own.is_alphanumeric()).filter_map(Variable::of_firm) {
            if !variables.contains(&named) && variables.len() < MOST_VARIABLES {
                variables.push(named);
            }
        }
        let names: Vec<String> = variables.iter().map(|variable| variable.name()).collect();
        let formula = Formula::parse(text, &names)?;
        let breaks = formula.time_breakpoints(TIME)?;
        let own = Self { text: text.into(), formula, variables, breaks };
        own.check_steps().map(|()| own)
    }

    /// Refuses the steps at which no grid could stop.
    fn check_steps(&self) -> Result<()> {
        let formula = &self.formula;
        if self.places(Variable::is_intensity).any(|place| formula.jumps_along(place)) {
            let expected = "a formula that is continuous in the intensities; min and max are";
            return Err(Error::input("", "a comparison of an intensity", expected));
        }
        let moves_a_step =
            |place: usize| formula.jumps_along(place) && formula.switches_jointly([TIME, place]);
        if formula.jumps_along(TIME) && self.places(Variable::is_count).any(moves_a_step) {
            let found = "a step in time that moves with the defaults";
            return Err(Error::input("", found, "separate comparisons, as in (t < 2) * (m < 1)"));
        }
        Ok(())
    }

    /// The places of the variables of one `kind` that appear.
    fn places(&self, kind: impl Fn(Variable) -> bool) -> impl Iterator<Item = usize> {
        (0..self.variables.len())
            .filter(move |&place| kind(self.variables[place]) && self.formula.uses(place))
    }

    fn reads(&self, kind: impl Fn(Variable) -> bool) -> bool {
        self.places(kind).next().is_some()
    }

    /// The value, if no variable appears.
    pub(crate) fn as_constant(&self) -> Option<f64> {
        (!self.reads(|_| true)).then(|| self.formula.at(|_| 0.0))
    }

    pub(crate) fn reads_time(&self) -> bool {
        self.formula.uses(TIME)
    }

    pub(crate) fn reads_intensities(&self) -> bool {
        self.reads(Variable::is_intensity)
    }

    pub(crate) fn reads_own_intensity(&self) -> bool {
        self.reads(|variable| variable == Variable::OwnIntensity)
    }

    pub(crate) fn reads_all_defaults(&self) -> bool {
        self.reads(|variable| variable == Variable::AllDefaults)
    }

    /// The firms that it names.
    pub(crate) fn firms(&self) -> impl Iterator<Item = usize> {
        self.places(|_| true).filter_map(|place| self.variables[place].firm())
    }

    /// Whether it may have a kink that is at none of its `breaks`.
    pub(crate) fn has_kinks(&self) -> bool {
        let formula = &self.formula;
        self.places(Variable::is_intensity).any(|place| formula.switches_along(place))
            || self.places(Variable::is_count).any(|place| formula.switches_jointly([TIME, place]))
    }

    /// Whether it may have a step or a kink in a number of defaults.
    pub(crate) fn switches_with_defaults(&self) -> bool {
        self.places(Variable::is_count).any(|place| self.formula.switches_along(place))
    }

    /// The value at a `point`, for the firm numbered `own`.
    pub(crate) fn at(&self, own: usize, point: &Point) -> f64 {
        self.formula.at(|place| match self.variables[place] {
            Variable::Time => point.time(),
            Variable::OwnIntensity => point.intensity(own),
            Variable::AllDefaults => point.all_defaults() as f64,
            Variable::Intensity(firm) => point.intensity(firm),
            Variable::Defaults(firm) => point.defaults(firm) as f64,
        })
    }
}
