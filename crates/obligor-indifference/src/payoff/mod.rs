//! What one unit of a claim pays, and where that is not smooth.

mod restated;

use std::sync::Arc;

use bon::bon;
use obligor_core::internal::Closure;
use obligor_core::internal::formula::Formula;
use obligor_core::{Error, Result, check};

use self::restated::{Terms, Underlying};
use crate::vector::{Point, dot, padded, unit};
use crate::{MOST_SIMULATED_ASSETS, formula};

/// Which side of the strike pays.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Right {
    /// (X − K)⁺.
    Call,
    /// (K − X)⁺.
    Put,
}

impl Right {
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Call => 1.0,
            Self::Put => -1.0,
        }
    }
}

/// What the writer's assets must cover at maturity.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Trigger {
    /// Its other liabilities (Klein, 1996).
    #[default]
    Klein,
    /// Those and the option's own payoff (Klein and Inglis, 2001).
    KleinInglis,
}

/// A function of the assets' prices at maturity.
#[derive(Debug, Clone)]
pub struct Payoff(Shape);

#[derive(Debug, Clone)]
enum Shape {
    Vulnerable(Vanilla, Writer),
    Basket(Vanilla, Vec<f64>),
    Geometric(Vanilla, Vec<f64>),
    Closure(Closure<Function>),
    /// It has a strike if it is an option, and terms too until it is restated on other assets.
    Formula {
        formula: Formula,
        strike: Option<f64>,
        terms: Option<Terms>,
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Vanilla {
    pub(crate) right: Right,
    pub(crate) strike: f64,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Writer {
    pub(crate) liabilities: f64,
    pub(crate) deadweight_loss: f64,
    trigger: Trigger,
}

type Function = dyn Fn(&[f64]) -> f64 + Send + Sync;

#[bon]
impl Payoff {
    /// The paper's (3.1): an option on the first asset, written by a firm whose assets are the
    /// second. If they fall short of its debts D, it pays the share (1 − α) S₂/D of the option.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn vulnerable(
        /// Call or put.
        right: Right,
        /// K > 0.
        strike: f64,
        /// L > 0.
        liabilities: f64,
        /// α, from 0 to 1: what default itself destroys.
        deadweight_loss: f64,
        /// Whether D is L, or L plus the option's payoff.
        #[builder(default)]
        trigger: Trigger,
        /// Makes it an option on the basket Σ wᵢSᵢ. The writer's assets then follow the basket's.
        #[builder(into)]
        weights: Option<Vec<f64>>,
    ) -> Result<Self> {
        let writer = Writer {
            liabilities: check::positive("liabilities", liabilities)?,
            deadweight_loss: check::share("deadweight_loss", deadweight_loss)?,
            trigger,
        };
        let vanilla = Vanilla { right, strike: check::positive("strike", strike)? };
        let Some(weights) = weights else { return Ok(Self(Shape::Vulnerable(vanilla, writer))) };
        check::length("weights", &weights, 1..=MOST_SIMULATED_ASSETS - 1)?;
        let basket = Terms::new(vanilla, Underlying::Sum(checked_weights(weights)?));
        Ok(Terms { writer: Some(writer), ..basket }.into_payoff())
    }
}

impl Payoff {
    /// An option on Σ wᵢSᵢ. Weights and strike may have either sign: a spread has weights 1 and −1.
    ///
    /// # Errors
    /// If a number is not finite, or there are not 1 to 100 weights.
    pub fn basket(right: Right, strike: f64, weights: impl Into<Vec<f64>>) -> Result<Self> {
        let vanilla = Vanilla { right, strike: check::finite("strike", strike)? };
        Ok(Self(Shape::Basket(vanilla, checked_weights(weights.into())?)))
    }

    /// An option on Π Sᵢ^wᵢ. It is solved on one axis, however many assets there are.
    ///
    /// # Errors
    /// If a number is not finite, the strike is not positive, or there are not 1 to 100 weights.
    pub fn geometric(right: Right, strike: f64, weights: impl Into<Vec<f64>>) -> Result<Self> {
        let vanilla = Vanilla { right, strike: check::positive("strike", strike)? };
        Ok(Self(Shape::Geometric(vanilla, checked_weights(weights.into())?)))
    }

    /// Any function of the prices, in the model's order. Kinks and jumps are found by sampling, so
    /// a feature much narrower than a tenth of a standard deviation may be missed.
    /// [`Self::from_formula`] finds them exactly, and gives a simulation far closer bounds.
    pub fn from_fn(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self(Shape::Closure(Closure(Arc::new(function))))
    }

    /// A formula of the prices `S1`, `S2` and so on. The solvers find where its comparisons, `min`, `max`
    /// and `abs` switch, however narrow the windows between them.
    ///
    /// ```
    /// let range_digital = obligor_indifference::Payoff::from_formula("100 * (93 < S1) * (S1 < 95)")?;
    /// # Ok::<(), obligor_indifference::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text is not such a formula.
    pub fn from_formula(text: &str) -> Result<Self> {
        Ok(Self(Shape::Formula { formula: formula::of_prices(text)?, strike: None, terms: None }))
    }

    pub(crate) fn check_assets(&self, assets: usize) -> Result<()> {
        match &self.0 {
            Shape::Vulnerable(..) if assets != 2 => {
                let expected = "2 for a vulnerable option: the underlying, then the writer's assets; one on a basket takes `weights`";
                Err(Error::input("assets", assets, expected))
            }
            Shape::Basket(_, weights) | Shape::Geometric(_, weights) => {
                check::length("payoff.weights", weights, assets..=assets)
            }
            Shape::Formula { terms: Some(terms), .. } => {
                let count = terms.weights().len();
                let (right, expected) = match terms.writer {
                    Some(_) => {
                        (assets - 1, "one for each asset but the last, which is the writer's")
                    }
                    None => (assets, "one for each asset"),
                };
                let found = format!("{count} weights for {assets} assets");
                if count == right {
                    Ok(())
                } else {
                    Err(Error::input("payoff.weights", found, expected))
                }
            }
            Shape::Formula { formula: own, .. } => formula::check_assets("payoff", own, assets),
            _ => Ok(()),
        }
    }

    /// At the log prices of a grid.
    #[inline]
    pub(crate) fn at(&self, logs: &[f64]) -> f64 {
        match &self.0 {
            Shape::Vulnerable(vanilla, writer) => {
                let owed = vanilla.at(logs[0].exp());
                let coverage_ratio =
                    if owed > 0.0 { logs[1].exp() / writer.debts(owed) } else { 1.0 };
                if coverage_ratio >= 1.0 {
                    owed
                } else {
                    (1.0 - writer.deadweight_loss) * coverage_ratio * owed
                }
            }
            Shape::Geometric(vanilla, weights) => vanilla.at(dot(weights, logs).exp()),
            _ => self.at_prices(&prices(logs)[..logs.len()]),
        }
    }

    #[inline]
    pub(crate) fn at_prices(&self, prices: &[f64]) -> f64 {
        match &self.0 {
            Shape::Basket(vanilla, weights) => vanilla.at(dot(weights, prices)),
            Shape::Closure(function) => function(prices),
            Shape::Formula { formula, .. } => formula.at(|asset| prices[asset]),
            Shape::Vulnerable(..) | Shape::Geometric(..) => {
                self.at(&prices.iter().map(|price| price.ln()).collect::<Vec<_>>())
            }
        }
    }

    pub(crate) fn strike(&self) -> Option<f64> {
        match &self.0 {
            Shape::Vulnerable(vanilla, _)
            | Shape::Basket(vanilla, _)
            | Shape::Geometric(vanilla, _) => Some(vanilla.strike),
            Shape::Formula { strike, .. } => *strike,
            Shape::Closure(_) => None,
        }
    }

    /// Whether this is one of the named options, which never pay less than zero.
    pub(crate) fn is_option(&self) -> bool {
        self.strike().is_some()
    }

    /// Whether this is a named option that has one kink, with no corner in it.
    pub(crate) fn has_one_kink(&self) -> bool {
        matches!(self.0, Shape::Basket(..) | Shape::Geometric(..))
    }

    /// Whether this is a vulnerable option whose payoff jumps where the writer defaults.
    pub(crate) fn jumps_at_default(&self) -> bool {
        matches!(self.0, Shape::Vulnerable(_, writer) if writer.deadweight_loss > 0.0)
    }

    /// Whether that is so, or it is a formula that compares prices.
    pub(crate) fn may_jump(&self) -> bool {
        let compares = |own: &Formula| (0..formula::TIME).any(|asset| own.jumps_along(asset));
        self.jumps_at_default() || self.formula().is_some_and(compares)
    }

    pub(crate) fn formula(&self) -> Option<&Formula> {
        if let Shape::Formula { formula, .. } = &self.0 { Some(formula) } else { None }
    }

    /// The formula, if this is one with no comparison and a single `min`, `max` or `abs`.
    pub(crate) fn formula_with_one_switch(&self) -> Option<&Formula> {
        self.formula().filter(|own| formula::has_one_switch(own))
    }

    /// Whether it may depend on the price of `asset`.
    pub(crate) fn reads(&self, asset: usize) -> bool {
        match &self.0 {
            Shape::Basket(_, weights) | Shape::Geometric(_, weights) => weights[asset] != 0.0,
            Shape::Formula { formula, .. } => formula.uses(asset),
            Shape::Vulnerable(..) | Shape::Closure(_) => true,
        }
    }

    /// The log price of `asset` at which a named option has a kink or a jump, if the other prices
    /// play no part in where that is.
    pub(crate) fn level(&self, asset: usize) -> Option<f64> {
        let level = match &self.0 {
            Shape::Vulnerable(vanilla, writer) => [vanilla.strike, writer.liabilities][asset].ln(),
            Shape::Basket(vanilla, weights) => (vanilla.strike / weights[asset]).ln(),
            Shape::Geometric(vanilla, weights) => vanilla.strike.ln() / weights[asset],
            Shape::Closure(_) | Shape::Formula { .. } => return None,
        };
        level.is_finite().then_some(level)
    }

    pub(crate) fn as_klein(&self) -> Option<(Vanilla, Writer)> {
        match self.0 {
            Shape::Vulnerable(vanilla, writer) if writer.trigger == Trigger::Klein => {
                Some((vanilla, writer))
            }
            _ => None,
        }
    }

    /// Linear combinations of the log prices that are all that the payoff depends on.
    pub(crate) fn factors(&self, assets: usize) -> Vec<Point> {
        match &self.0 {
            Shape::Geometric(_, weights) => vec![padded(weights.iter().copied())],
            _ => (0..assets).filter(|&asset| self.reads(asset)).map(unit).collect(),
        }
    }

    /// Normals, in log prices, of the kinks and jumps near `logs`. For a closure or a formula they
    /// are a guess.
    pub(crate) fn normals(&self, logs: &[f64]) -> Vec<Point> {
        let prices = prices(logs);
        match &self.0 {
            Shape::Vulnerable(vanilla, writer) => {
                let owed = vanilla.at(prices[0]);
                let debts_include_payoff = writer.trigger == Trigger::KleinInglis && owed > 0.0;
                let slope =
                    if debts_include_payoff { -vanilla.right.sign() * prices[0] } else { 0.0 };
                vec![unit(0), unit(1), padded([slope, writer.debts(owed)])]
            }
            Shape::Basket(_, weights) => {
                vec![padded(weights.iter().zip(prices).map(|(w, s)| w * s))]
            }
            Shape::Geometric(..) => self.factors(logs.len()),
            Shape::Closure(_) => (0..logs.len()).map(unit).chain([prices]).collect(),
            Shape::Formula { formula, .. } => {
                let switching = (0..logs.len()).filter(|&asset| formula.switches_along(asset));
                switching.map(unit).collect()
            }
        }
    }
}

impl Vanilla {
    fn at(self, underlying: f64) -> f64 {
        (self.right.sign() * (underlying - self.strike)).max(0.0)
    }
}

impl Writer {
    fn debts(self, owed: f64) -> f64 {
        self.liabilities + if self.trigger == Trigger::KleinInglis { owed } else { 0.0 }
    }
}

#[inline]
pub(crate) fn prices(logs: &[f64]) -> Point {
    padded(logs.iter().map(|log| log.exp()))
}

fn checked_weights(weights: Vec<f64>) -> Result<Vec<f64>> {
    check::length("weights", &weights, 1..=MOST_SIMULATED_ASSETS)?;
    check::each("weights", &weights, check::finite)?;
    Ok(weights)
}
