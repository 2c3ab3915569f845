//! The firms, and the premia that link prices to the real world.

use bon::bon;
use obligor_core::{Error, Result, check};
use obligor_stochastic::SquareRoot;

use crate::{Bond, Coefficient, MOST_FACTORS, MOST_LIVING, State};

const MOST_FIRMS: usize = 1000;
/// The common logarithm of the largest model's memory, which is 4 GB.
const LOG_MOST_GIGABYTES: f64 = 0.6;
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
    ) -> Result<Self> {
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
        })
    }
}

impl Firm {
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
}

#[bon]
impl Model {
    /// A market from its parts.
    ///
    /// # Errors
    /// If a number is outside the range given for it, lists do not fit one another, or more than
    /// [`MOST_LIVING`] firms or pools are alive. That error says how much memory they would need.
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
        check_size(&firms)?;
        Ok(Self { rate: check::rate("rate", rate)?, firms, default_premium, factor_premia })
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

/// Refuses at once what no grid could hold.
fn check_size(firms: &[Firm]) -> Result<()> {
    let living: Vec<f64> = firms
        .iter()
        .map(|firm| (firm.count - firm.defaulted) as f64)
        .filter(|&n| n > 0.0)
        .collect();
    // With 8 nodes an axis, in every default state, for each bond and the value, at about 50 times.
    // The product could overflow, so logarithms are summed.
    let log_nodes: f64 = living.iter().map(|n| (1.0 + 8.0 * n).log10()).sum();
    let bytes_per_node = (living.len() + 1) * 50 * size_of::<f64>();
    let log_gigabytes = log_nodes + (bytes_per_node as f64).log10() - 9.0;
    if living.len() <= MOST_LIVING && log_gigabytes < LOG_MOST_GIGABYTES {
        return Ok(());
    }
    let memory = if log_gigabytes < 4.0 {
        format!("{:.1}", 10.0_f64.powf(log_gigabytes))
    } else {
        format!("1e{log_gigabytes:.0}")
    };
    let found = format!(
        "{} living firms or pools, whose coarsest useful grid would need {memory} GB",
        living.len()
    );
    Err(Error::input(
        "firms",
        found,
        format_args!(
            "at most {MOST_LIVING}, within 4 GB; identical firms can share one entry with a count"
        ),
    ))
}

impl Model {
    /// Today's state.
    pub fn today(&self) -> State {
        let (intensities, defaults): (Vec<f64>, Vec<usize>) =
            self.firms.iter().map(|firm| (firm.intensity, firm.defaulted)).unzip();
        State::new(0.0, intensities, defaults)
    }

    /// Every recovery and premium.
    pub(crate) fn coefficients(&self) -> impl Iterator<Item = &Coefficient> {
        let recoveries = self.firms.iter().map(|firm| &firm.bond.recovery);
        recoveries.chain(&self.factor_premia).chain([&self.default_premium])
    }
}
