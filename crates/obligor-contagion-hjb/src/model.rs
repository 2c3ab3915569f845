//! The firms, and the premia that link prices to the real world.

use bon::bon;
use obligor_core::{Error, Result, check};
use obligor_stochastic::SquareRoot;

use crate::formula::StateFormula;
use crate::{Bond, Coefficient, MOST_FACTORS, State};

const MOST_FIRMS: usize = 1000;
pub(crate) const LARGEST_INTENSITY: f64 = 1000.0;

/// A firm with one bond, or a pool of identical ones.
///
/// Identical firms that start alike stay alike, so a pool takes one axis of the grid, whatever its size.
#[derive(Debug, Clone)]
pub struct Firm {
    pub(crate) count: usize,
    pub(crate) defaulted: usize,
    pub(crate) intensity: f64,
    pub(crate) process: SquareRoot,
    pub(crate) loadings: Vec<f64>,
    pub(crate) contagion: Vec<f64>,
    pub(crate) bond: Bond,
    pub(crate) default_premium: Option<Coefficient>,
}

#[bon]
impl Firm {
    /// A firm whose intensity is a square-root process that jumps at other firms' defaults. It may
    /// reach zero: the Feller condition is not needed.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// x, today, from 0 to 1,000. It already includes the effect of past defaults.
        intensity: f64,
        /// ν, from 0 to 1,000.
        mean_reversion: f64,
        /// θ = κ/ν, from 0 to 1,000.
        long_run: f64,
        /// σ, one a common factor, each from −100 to 100.
        #[builder(into, default)]
        factor_loadings: Vec<f64>,
        /// What this firm's default adds to each firm's intensity, in the model's order; none if
        /// empty. Its own entry is what it adds to the rest of its pool.
        #[builder(into, default)]
        contagion: Vec<f64>,
        /// The firm's bond.
        bond: Bond,
        /// The number of firms in the pool, from 1 to 1,000.
        #[builder(default = 1)]
        count: usize,
        /// How many of them have defaulted already.
        #[builder(default = 0)]
        defaulted: usize,
        /// h for this firm, in place of the model's; above −1 and at most 1,000.
        #[builder(into)]
        default_premium: Option<Coefficient>,
    ) -> Result<Self> {
        if let Some(premium) = &default_premium {
            premium.check("default_premium", check_default_premium)?;
        }
        let rate = |field: &str, value: f64| check::within(field, value, 0.0..=LARGEST_INTENSITY);
        check::length("factor_loadings", &factor_loadings, 0..=MOST_FACTORS)?;
        check::each("factor_loadings", &factor_loadings, |field, loading| {
            check::within(field, loading, -100.0..=100.0)
        })?;
        check::each("contagion", &contagion, rate)?;
        let volatility = factor_loadings.iter().fold(0.0, |sum: f64, &loading| sum.hypot(loading));
        Ok(Self {
            count: check::count("count", count, 1..=MOST_FIRMS)?,
            defaulted: check::count("defaulted", defaulted, 0..=count)?,
            intensity: rate("intensity", intensity)?,
            process: SquareRoot::new(
                rate("mean_reversion", mean_reversion)?,
                rate("long_run", long_run)?,
                volatility,
            )?,
            loadings: factor_loadings,
            contagion,
            bond,
            default_premium,
        })
    }
}

impl Firm {
    /// How many of its firms have not defaulted.
    pub(crate) fn alive(&self) -> usize {
        self.count - self.defaulted
    }

    /// 4νθ/σ², the dimension of √x as a Bessel process, and twice Feller's ratio. Below 2 the
    /// intensity reaches zero. It is infinite without noise.
    pub(crate) fn bessel_dimension(&self) -> f64 {
        let variance = self.process.volatility().powi(2);
        if variance > 0.0 { 4.0 * self.process.drift(0.0) / variance } else { f64::INFINITY }
    }
}

/// A bank account and the firms' bonds.
#[derive(Debug, Clone)]
pub struct Model {
    pub(crate) rate: f64,
    pub(crate) firms: Vec<Firm>,
    pub(crate) default_premium: Coefficient,
    pub(crate) factor_premia: Vec<Coefficient>,
    /// The time that its coefficients see today, which is 0 unless it has been moved to a later state.
    pub(crate) start: f64,
}

#[bon]
impl Model {
    /// A market from its parts.
    ///
    /// # Errors
    /// If a number is outside the range given for it, lists do not fit one another, or a formula reads
    /// a firm that is not there.
    #[builder]
    pub fn new(
        /// r, from −1 to 10.
        rate: f64,
        /// The firms and pools.
        #[builder(into)]
        mut firms: Vec<Firm>,
        /// h, above −1 and at most 1,000. Below 0, defaults are rarer than prices imply.
        #[builder(into, default = 0.0)]
        default_premium: Coefficient,
        /// φ, one a factor, each from −100 to 100; zero if empty.
        #[builder(into, default)]
        factor_premium: Vec<Coefficient>,
    ) -> Result<Self> {
        check::length("firms", &firms, 1..=MOST_FIRMS)?;
        let (count, factors) = (firms.len(), firms[0].loadings.len());
        for (i, firm) in firms.iter_mut().enumerate() {
            if firm.contagion.is_empty() {
                firm.contagion = vec![0.0; count];
            }
            check::length(&format!("firms[{i}].contagion"), &firm.contagion, count..=count)?;
            check::length(
                &format!("firms[{i}].factor_loadings"),
                &firm.loadings,
                factors..=factors,
            )?;
        }
        let factor_premia =
            if factor_premium.is_empty() { vec![0.0.into(); factors] } else { factor_premium };
        check::length("factor_premium", &factor_premia, factors..=factors)?;
        factor_premia
            .iter()
            .try_for_each(|term| term.check("factor_premium", check_factor_premium))?;
        default_premium.check("default_premium", check_default_premium)?;
        let rate = check::rate("rate", rate)?;
        let model = Self { rate, firms, default_premium, factor_premia, start: 0.0 };
        model.check_formulas().map(|()| model)
    }
}

pub(crate) fn check_default_premium(field: &str, value: f64) -> Result<f64> {
    check::such_that(
        field,
        value,
        value > -1.0 && value <= 1000.0,
        "a number above -1 and at most 1000",
    )
}

pub(crate) fn check_factor_premium(field: &str, value: f64) -> Result<f64> {
    check::within(field, value, -100.0..=100.0)
}

impl Model {
    /// Today's state.
    pub fn today(&self) -> State {
        let (intensities, defaults): (Vec<f64>, Vec<usize>) =
            self.firms.iter().map(|firm| (firm.intensity, firm.defaulted)).unzip();
        State::new(0.0, intensities, defaults)
    }

    /// h of one firm.
    pub(crate) fn default_premium_of(&self, firm: usize) -> &Coefficient {
        self.firms[firm].default_premium.as_ref().unwrap_or(&self.default_premium)
    }

    /// Every recovery and premium that applies.
    pub(crate) fn coefficients(&self) -> impl Iterator<Item = &Coefficient> {
        let of_firm = |i: usize| [&self.firms[i].bond.recovery, self.default_premium_of(i)];
        (0..self.firms.len()).flat_map(of_firm).chain(&self.factor_premia)
    }

    fn check_formulas(&self) -> Result<()> {
        let count = self.firms.len();
        self.default_premium.check_firms("default_premium", count)?;
        for premium in &self.factor_premia {
            premium.check_firms("factor_premium", count)?;
            if premium.formulas().any(StateFormula::reads_own_intensity) {
                let expected = "x1, x2 and so on, since a factor has no intensity of its own";
                return Err(Error::input("factor_premium", "a formula of x", expected));
            }
        }
        for (i, firm) in self.firms.iter().enumerate() {
            firm.bond.recovery.check_firms(&format!("firms[{i}].bond.recovery"), count)?;
            self.default_premium_of(i)
                .check_firms(&format!("firms[{i}].default_premium"), count)?;
        }
        Ok(())
    }

    /// Checks a state's lists, in which each firm must have at least its `fewest_defaults`.
    pub(crate) fn check_state(
        &self,
        state: &State,
        fewest_defaults: impl Fn(&Firm) -> usize,
    ) -> Result<()> {
        let count = self.firms.len();
        check::length("intensities", &state.intensities, count..=count)?;
        check::length("defaults", &state.defaults, count..=count)?;
        check::each("intensities", &state.intensities, check::non_negative)?;
        for (i, (firm, &defaults)) in self.firms.iter().zip(&state.defaults).enumerate() {
            check::count(&format!("defaults[{i}]"), defaults, fewest_defaults(firm)..=firm.count)?;
        }
        Ok(())
    }

    /// The same market with a `state` as today's. Bonds that have matured by then have maturities of 0
    /// or less.
    pub(crate) fn in_state(&self, state: &State) -> Result<Self> {
        self.check_state(state, |_| 0)?;
        let mut model = Self { start: self.start + state.time, ..self.clone() };
        for (i, firm) in model.firms.iter_mut().enumerate() {
            let (field, range) = (format!("intensities[{i}]"), 0.0..=LARGEST_INTENSITY);
            firm.intensity = check::within(&field, state.intensities[i], range)?;
            firm.defaulted = state.defaults[i];
            firm.bond.maturity -= state.time;
        }
        Ok(model)
    }
}
