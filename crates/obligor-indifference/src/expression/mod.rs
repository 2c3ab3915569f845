//! Formulas in a normal form that shows what they depend on.
//!
//! A formula's text hides that `(S1 * S2)^0.5` is one lognormal variable, or that the same basket
//! appears twice. Here products of powers, sums and extremes are each gathered into one term, and
//! equal terms are kept once.

mod algebra;
mod writer;

use obligor_core::internal::formula::{Binary, Formula, Node, Switch, Unary};

use crate::formula::TIME;

/// A term's place in its expression. Its operands come before it.
pub(crate) type Id = usize;

/// `constant + scale · term`, or the constant alone.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Affine {
    pub(crate) constant: f64,
    pub(crate) scale: f64,
    pub(crate) term: Option<Id>,
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Self { constant, scale: 0.0, term: None }
    }
}

impl Affine {
    pub(crate) fn of(term: Id) -> Self {
        Self { constant: 0.0, scale: 1.0, term: Some(term) }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        let term = self.term.filter(|_| factor != 0.0);
        Self { constant: factor * self.constant, scale: factor * self.scale, term }
    }

    pub(crate) fn plus(self, amount: f64) -> Self {
        Self { constant: self.constant + amount, ..self }
    }

    fn as_constant(self) -> Option<f64> {
        self.term.is_none().then_some(self.constant)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Term {
    /// Π Sᵢ^p, as each asset and its power.
    Product(Vec<(usize, f64)>),
    Time,
    /// At least two terms and their weights, of which the first is 1.
    Sum(Vec<(Id, f64)>),
    /// A comparison of two operands, or the least or greatest of two or more.
    Switch(Switch, Vec<Affine>),
    Exp(Affine),
    Ln(Affine),
    /// A multiplication, a division or a power.
    Binary(Binary, Affine, Affine),
}

impl Term {
    fn operands(&self) -> Vec<Id> {
        match self {
            Self::Product(_) | Self::Time => Vec::new(),
            Self::Sum(terms) => terms.iter().map(|&(term, _)| term).collect(),
            Self::Switch(_, operands) => operands.iter().filter_map(|own| own.term).collect(),
            Self::Exp(operand) | Self::Ln(operand) => operand.term.into_iter().collect(),
            Self::Binary(_, first, second) => first.term.into_iter().chain(second.term).collect(),
        }
    }

    /// Equality, but for the rounding of weights and powers.
    fn matches(&self, other: &Self) -> bool {
        let same = |(own, other): (&(usize, f64), &(usize, f64))| {
            own.0 == other.0 && (own.1 - other.1).abs() <= 8.0 * f64::EPSILON * own.1.abs()
        };
        match (self, other) {
            (Self::Product(own), Self::Product(other)) | (Self::Sum(own), Self::Sum(other)) => {
                own.len() == other.len() && own.iter().zip(other).all(same)
            }
            _ => self == other,
        }
    }
}

/// The terms of one or more formulas.
#[derive(Debug, Clone, Default)]
pub(crate) struct Expression {
    terms: Vec<Term>,
}

impl Expression {
    /// The most underlyings through which a payoff is described.
    pub(crate) const MOST_UNDERLYINGS: usize = 2;

    pub(crate) fn term(&self, id: Id) -> &Term {
        &self.terms[id]
    }

    fn intern(&mut self, term: Term) -> Affine {
        let known = self.terms.iter().position(|own| own.matches(&term));
        Affine::of(known.unwrap_or_else(|| {
            self.terms.push(term);
            self.terms.len() - 1
        }))
    }

    /// Adds a formula of the prices and of time.
    pub(crate) fn read(&mut self, formula: &Formula) -> Affine {
        let mut read: Vec<Affine> = Vec::new();
        for &node in formula.nodes() {
            read.push(match node {
                Node::Number(number) => number.into(),
                Node::Variable(TIME) => self.intern(Term::Time),
                Node::Variable(asset) => self.price(asset),
                Node::Unary(Unary::Negate, a) => read[a].times(-1.0),
                Node::Unary(Unary::Exp, a) => self.exp(read[a]),
                Node::Unary(Unary::Ln, a) => self.ln(read[a]),
                Node::Unary(Unary::Sqrt, a) => self.power(read[a], 0.5.into()),
                Node::Binary(Binary::Add, a, b) => self.sum([read[a], read[b]]),
                Node::Binary(Binary::Subtract, a, b) => self.sum([read[a], read[b].times(-1.0)]),
                Node::Binary(Binary::Multiply, a, b) => self.multiply(read[a], read[b]),
                Node::Binary(Binary::Divide, a, b) => self.divide(read[a], read[b]),
                Node::Binary(Binary::Power, a, b) => self.power(read[a], read[b]),
                Node::Switch(switch @ (Switch::Min | Switch::Max), a, b) => {
                    self.extreme(switch, [read[a], read[b]])
                }
                Node::Switch(switch, a, b) => self.compare(switch, read[a], read[b]),
            });
        }
        read[read.len() - 1]
    }

    /// The terms that `roots` depend on, operands first. The operands of `leaves` are not followed.
    pub(crate) fn reached(&self, roots: &[Affine], leaves: &[Id]) -> Vec<Id> {
        let mut is_reached = vec![false; self.terms.len()];
        roots.iter().filter_map(|root| root.term).for_each(|id| is_reached[id] = true);
        for id in (0..self.terms.len()).rev() {
            if is_reached[id] && !leaves.contains(&id) {
                self.terms[id].operands().into_iter().for_each(|own| is_reached[own] = true);
            }
        }
        (0..self.terms.len()).filter(|&id| is_reached[id]).collect()
    }

    /// The innermost terms, at most [`Self::MOST_UNDERLYINGS`], of which `root` is a function: the
    /// basket of a basket option, or that and the writer's assets if the option is vulnerable.
    pub(crate) fn underlyings(&self, root: Affine) -> Vec<Id> {
        let mut underlyings: Vec<Vec<Id>> = vec![Vec::new(); self.terms.len()];
        for id in self.reached(&[root], &[]) {
            let operands = self.terms[id].operands();
            let mut inner: Vec<Id> =
                operands.iter().flat_map(|&own| underlyings[own].iter().copied()).collect();
            inner.sort_unstable();
            inner.dedup();
            let is_own = self.is_basket(id) || !(1..=Self::MOST_UNDERLYINGS).contains(&inner.len());
            underlyings[id] = if is_own { vec![id] } else { inner };
        }
        root.term.map(|id| underlyings.swap_remove(id)).unwrap_or_default()
    }

    /// Whether the term `id` is a product of prices, or a sum of such.
    pub(crate) fn is_basket(&self, id: Id) -> bool {
        match &self.terms[id] {
            Term::Sum(terms) => terms.iter().all(|&(own, _)| self.is_product(own)),
            _ => self.is_product(id),
        }
    }

    fn is_product(&self, id: Id) -> bool {
        matches!(self.terms[id], Term::Product(_))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formula;

    const FORMULAS: [(&str, &[usize]); 9] = [
        ("max(95 - (S1*S2*S3*S4*S5)^(1/5), 0)", &[5]),
        ("exp((ln(S1) + 2*ln(S2) - ln(3*S3))/4 + 1) * sqrt(S4) / S5", &[5]),
        ("abs(100 - 0.2*S1 - 0.3*S2 - 0.5*S3) + (0.4*S1 + 0.6*S2 + S3 > 190)", &[3]),
        ("max(S1 + S2 + S3 - 290, 0) * ((S5 >= 90) + (S5 < 90) * 0.7 * S5 / 90)", &[3, 1]),
        ("max(S1 - 100, S2 - 100, 0, S3 - 100, S4 - 100)", &[4]),
        ("max(100 - S1, 100 - S2, 100 - S3, 0) - min(S1, S2, S3) / 50", &[3]),
        ("max(S1 - 90, 0) + max(S2 - 95, 0) + min(S3, 2^7) + (S4 - S5)^2", &[4]),
        ("S1 + S2 + S3 + max(S1 + S2 + S3 - 300, 0)", &[3]),
        ("(S1 - S1) * S2 + S3 / S3 + (1 < 2)", &[]),
    ];

    fn read(text: &str) -> (Formula, Expression, Affine) {
        let (formula, mut expression) = (formula::of_prices(text).unwrap(), Expression::default());
        let root = expression.read(&formula);
        (formula, expression, root)
    }

    #[test]
    fn the_normal_form_has_the_values_of_the_text() {
        for (text, _) in FORMULAS {
            let (formula, expression, root) = read(text);
            let rewritten = expression.formula(root, &[]);
            for point in 0..50 {
                let price =
                    |asset: usize| 100.0 + 30.0 * (((point + 1) * (asset + 2)) as f64).sin();
                let (own, right) = (rewritten.at(price), formula.at(price));
                assert!((own - right).abs() < 1e-11 * (1.0 + right.abs()), "{text}");
            }
        }
    }

    #[test]
    fn underlyings_are_whole_products_baskets_and_extremes() {
        for (text, parts) in FORMULAS {
            let (_, expression, root) = read(text);
            let count = |id: Id| match expression.term(id) {
                Term::Product(powers) => powers.len(),
                term => term.operands().len(),
            };
            let counts: Vec<usize> = expression.underlyings(root).into_iter().map(count).collect();
            assert_eq!(counts, parts, "{text}");
        }
    }
}
