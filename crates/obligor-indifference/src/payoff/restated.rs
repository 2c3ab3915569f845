//! The payoffs that are built as formulas, and any payoff as an expression or on fewer assets.

use obligor_core::internal::formula::{Formula, Switch};
use obligor_core::{Result, check};

use super::{Payoff, Right, Shape, Trigger, Vanilla, Writer, checked_weights};
use crate::expression::{Affine, Expression};
use crate::formula;

/// What a named option is written on.
#[derive(Debug, Clone)]
pub(super) enum Underlying {
    Sum(Vec<f64>),
    Product(Vec<f64>),
    Best(Vec<f64>),
    Worst(Vec<f64>),
}

/// A named option, in all its parts.
#[derive(Debug, Clone)]
pub(super) struct Terms {
    pub(super) vanilla: Vanilla,
    pub(super) underlying: Underlying,
    /// The most that is owed.
    pub(super) cap: Option<f64>,
    /// Its assets come after those of the underlying.
    pub(super) writer: Option<Writer>,
}

impl Terms {
    pub(super) fn new(vanilla: Vanilla, underlying: Underlying) -> Self {
        Self { vanilla, underlying, cap: None, writer: None }
    }

    pub(super) fn weights(&self) -> &[f64] {
        let (Underlying::Sum(weights)
        | Underlying::Product(weights)
        | Underlying::Best(weights)
        | Underlying::Worst(weights)) = &self.underlying;
        weights
    }

    fn read_into(&self, expression: &mut Expression) -> Affine {
        let weights = self.weights().iter().copied().enumerate();
        let mut parts = || -> Vec<Affine> {
            let weighted = weights.clone().filter(|&(_, weight)| weight != 0.0);
            weighted.map(|(asset, weight)| expression.price(asset).times(weight)).collect()
        };
        let underlying = match self.underlying {
            Underlying::Product(_) => expression.product(weights),
            Underlying::Sum(_) => {
                let parts = parts();
                expression.sum(parts)
            }
            Underlying::Best(_) | Underlying::Worst(_) => {
                let (is_best, parts) = (matches!(self.underlying, Underlying::Best(_)), parts());
                expression.extreme(if is_best { Switch::Max } else { Switch::Min }, parts)
            }
        };
        let Vanilla { right, strike } = self.vanilla;
        let in_the_money = underlying.plus(-strike).times(right.sign());
        let mut owed = expression.extreme(Switch::Max, [in_the_money, 0.0.into()]);
        if let Some(cap) = self.cap {
            owed = expression.extreme(Switch::Min, [owed, cap.into()]);
        }
        self.writer.map_or(owed, |writer| paid(expression, writer, self.weights().len(), owed))
    }

    pub(super) fn into_payoff(self) -> Payoff {
        let mut expression = Expression::default();
        let root = self.read_into(&mut expression);
        let (formula, strike) = (expression.formula(root, &[]), Some(self.vanilla.strike));
        Payoff(Shape::Formula { formula, strike, terms: Some(self) })
    }
}

/// What a `writer`, whose assets are the price of `asset`, pays of what is `owed`.
fn paid(expression: &mut Expression, writer: Writer, asset: usize, owed: Affine) -> Affine {
    let assets = expression.price(asset);
    let debts = if writer.trigger == Trigger::KleinInglis { owed } else { 0.0.into() };
    let debts = debts.plus(writer.liabilities);
    let coverage_ratio = expression.divide(assets, debts);
    let mut share = expression.extreme(Switch::Min, [coverage_ratio, 1.0.into()]);
    if writer.deadweight_loss > 0.0 {
        let defaults = expression.compare(Switch::Less, assets, debts);
        share = expression.multiply(share, defaults.times(-writer.deadweight_loss).plus(1.0));
    }
    expression.multiply(owed, share)
}

impl Payoff {
    /// An option on the greatest of the wᵢSᵢ. An asset whose weight is 0 takes no part.
    ///
    /// ```
    /// use obligor_indifference::{Payoff, Right};
    /// // The best return of two assets that stand at 50 and 200, on a notional of 100.
    /// let best = Payoff::best_of(Right::Call, 100.0, [2.0, 0.5])?;
    /// # Ok::<(), obligor_indifference::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a number is not finite, there are not 1 to 100 weights, or all are 0.
    pub fn best_of(right: Right, strike: f64, weights: impl Into<Vec<f64>>) -> Result<Self> {
        Self::on_extreme(Vanilla { right, strike }, weights.into(), Underlying::Best)
    }

    /// An option on the least of the wᵢSᵢ. An asset whose weight is 0 takes no part.
    ///
    /// # Errors
    /// As for [`Self::best_of`].
    pub fn worst_of(right: Right, strike: f64, weights: impl Into<Vec<f64>>) -> Result<Self> {
        Self::on_extreme(Vanilla { right, strike }, weights.into(), Underlying::Worst)
    }

    fn on_extreme(
        vanilla: Vanilla,
        weights: Vec<f64>,
        extreme: fn(Vec<f64>) -> Underlying,
    ) -> Result<Self> {
        check::finite("strike", vanilla.strike)?;
        let weights = checked_weights(weights)?;
        let any = weights.iter().any(|&weight| weight != 0.0);
        check::such_that("weights[0]", weights[0], any, "a weight other than 0 for some asset")?;
        Ok(Terms::new(vanilla, extreme(weights)).into_payoff())
    }

    /// The same payoff, but never more than `cap`. A call's sale has no finite price without one,
    /// unless the index hedges it in full. For a vulnerable option it caps what the writer owes.
    ///
    /// # Errors
    /// Unless the cap is above 0.
    pub fn capped(&self, cap: f64) -> Result<Self> {
        let cap = check::positive("cap", cap)?;
        if let Some(terms) = self.terms() {
            let cap = Some(terms.cap.map_or(cap, |earlier| earlier.min(cap)));
            return Ok(Terms { cap, ..terms }.into_payoff());
        }
        let mut expression = Expression::default();
        let Some(root) = self.read_into(&mut expression) else {
            let own = self.clone();
            return Ok(Self::from_fn(move |prices| Switch::Min.of(own.at_prices(prices), cap)));
        };
        let root = expression.extreme(Switch::Min, [root, cap.into()]);
        Ok(self.restated(expression.formula(root, &[])))
    }

    fn terms(&self) -> Option<Terms> {
        match self.0.clone() {
            Shape::Vulnerable(vanilla, writer) => Some(Terms {
                writer: Some(writer),
                ..Terms::new(vanilla, Underlying::Sum(vec![1.0]))
            }),
            Shape::Basket(vanilla, weights) => Some(Terms::new(vanilla, Underlying::Sum(weights))),
            Shape::Geometric(vanilla, weights) => {
                Some(Terms::new(vanilla, Underlying::Product(weights)))
            }
            Shape::Formula { terms, .. } => terms,
            Shape::Closure(_) => None,
        }
    }

    /// Adds it to an `expression`, unless it is a closure.
    pub(crate) fn read_into(&self, expression: &mut Expression) -> Option<Affine> {
        match self.formula() {
            Some(formula) => Some(expression.read(formula)),
            None => Some(self.terms()?.read_into(expression)),
        }
    }

    /// Whether it is known to be a function of one or two baskets.
    pub(crate) fn is_of_baskets(&self) -> bool {
        let mut expression = Expression::default();
        let underlyings = self.read_into(&mut expression).map(|root| expression.underlyings(root));
        underlyings.is_some_and(|all| all.into_iter().all(|id| expression.is_basket(id)))
    }

    /// The `formula` that this payoff is on other assets.
    pub(crate) fn restated(&self, formula: Formula) -> Self {
        Self(Shape::Formula { formula, strike: self.strike(), terms: None })
    }

    /// The same in a model that has only the `kept` assets, which hold all that it reads.
    pub(crate) fn on_assets(&self, kept: &[usize]) -> Self {
        let of_kept = |weights: &[f64]| kept.iter().map(|&asset| weights[asset]).collect();
        match &self.0 {
            Shape::Basket(vanilla, weights) => Self(Shape::Basket(*vanilla, of_kept(weights))),
            Shape::Geometric(vanilla, weights) => {
                Self(Shape::Geometric(*vanilla, of_kept(weights)))
            }
            Shape::Formula { formula: own, .. } => self.restated(formula::on_assets(own, kept)),
            Shape::Vulnerable(..) | Shape::Closure(_) => self.clone(),
        }
    }
}
