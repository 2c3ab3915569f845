//! The operations on an expression, each of which keeps its normal form.

use std::collections::BTreeMap;

use obligor_core::internal::formula::{Binary, Switch};

use super::{Affine, Expression, Id, Term};

type Powers = Vec<(usize, f64)>;

impl Expression {
    pub(crate) fn price(&mut self, asset: usize) -> Affine {
        self.product([(asset, 1.0)])
    }

    /// Π Sᵢ^p. An asset may appear more than once.
    pub(crate) fn product(&mut self, powers: impl IntoIterator<Item = (usize, f64)>) -> Affine {
        let powers = collected(powers);
        if powers.is_empty() { 1.0.into() } else { self.intern(Term::Product(powers)) }
    }

    /// The powers of the product of which `operand` is a multiple, if it is one.
    fn powers(&self, operand: Affine) -> Option<Powers> {
        match &self.terms[operand.term.filter(|_| operand.constant == 0.0)?] {
            Term::Product(powers) => Some(powers.clone()),
            _ => None,
        }
    }

    /// The powers of the product whose logarithm the term `id` is, if it is one.
    fn logged_powers(&self, id: Id) -> Option<Powers> {
        match self.terms[id] {
            Term::Ln(operand) if operand.scale == 1.0 => self.powers(operand),
            _ => None,
        }
    }

    pub(crate) fn sum(&mut self, operands: impl IntoIterator<Item = Affine>) -> Affine {
        let mut pending: Vec<Affine> = operands.into_iter().collect();
        let (mut constant, mut terms, mut logged) = (0.0, Vec::new(), Vec::new());
        while let Some(operand) = pending.pop() {
            constant += operand.constant;
            let Some(id) = operand.term else { continue };
            if let Term::Sum(inner) = &self.terms[id] {
                let scaled =
                    |&(id, weight): &(Id, f64)| Affine::of(id).times(weight * operand.scale);
                pending.extend(inner.iter().map(scaled));
            } else if let Some(powers) = self.logged_powers(id) {
                logged.extend(raised(powers, operand.scale));
            } else {
                terms.push((id, operand.scale));
            }
        }
        // The products stay together, so that a basket is still one term inside a longer sum.
        let (products, mut others): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(|&(id, _)| self.is_product(id));
        let logged = self.product(logged);
        for part in [self.weighted(products), self.ln(logged)] {
            others.extend(part.term.map(|id| (id, part.scale)));
        }
        self.weighted(others).plus(constant)
    }

    fn weighted(&mut self, terms: Vec<(Id, f64)>) -> Affine {
        let terms = collected(terms);
        match terms[..] {
            [] => 0.0.into(),
            [(id, weight)] => Affine::of(id).times(weight),
            [(_, first), ..] => {
                let relative = terms.iter().map(|&(id, weight)| (id, weight / first));
                self.intern(Term::Sum(relative.collect())).times(first)
            }
        }
    }

    pub(crate) fn multiply(&mut self, first: Affine, second: Affine) -> Affine {
        if let Some(factor) = first.as_constant() {
            second.times(factor)
        } else if let Some(factor) = second.as_constant() {
            first.times(factor)
        } else if let (Some(own), Some(other)) = (self.powers(first), self.powers(second)) {
            self.product([own, other].concat()).times(first.scale * second.scale)
        } else {
            self.intern(Term::Binary(Binary::Multiply, first, second))
        }
    }

    pub(crate) fn divide(&mut self, first: Affine, second: Affine) -> Affine {
        if let Some(divisor) = second.as_constant() {
            let (constant, scale) = (first.constant / divisor, first.scale / divisor);
            Affine { constant, scale, ..first }
        } else if let Some(powers) = self.powers(second) {
            let reciprocal = self.product(raised(powers, -1.0)).times(second.scale.recip());
            self.multiply(first, reciprocal)
        } else {
            self.intern(Term::Binary(Binary::Divide, first, second))
        }
    }

    pub(super) fn power(&mut self, base: Affine, exponent: Affine) -> Affine {
        let powers = self.powers(base).filter(|_| base.scale > 0.0);
        match (base.as_constant(), powers, exponent.as_constant()) {
            (Some(base), _, Some(exponent)) => base.powf(exponent).into(),
            (_, Some(powers), Some(exponent)) => {
                self.product(raised(powers, exponent)).times(base.scale.powf(exponent))
            }
            _ => self.intern(Term::Binary(Binary::Power, base, exponent)),
        }
    }

    pub(super) fn exp(&mut self, operand: Affine) -> Affine {
        let Some(id) = operand.term else { return operand.constant.exp().into() };
        match self.logged_powers(id) {
            Some(powers) => {
                self.product(raised(powers, operand.scale)).times(operand.constant.exp())
            }
            None => self.intern(Term::Exp(operand)),
        }
    }

    pub(crate) fn ln(&mut self, operand: Affine) -> Affine {
        if let Some(number) = operand.as_constant() {
            number.ln().into()
        } else if self.powers(operand).is_some() && operand.scale > 0.0 {
            self.intern(Term::Ln(Affine { scale: 1.0, ..operand })).plus(operand.scale.ln())
        } else {
            self.intern(Term::Ln(operand))
        }
    }

    pub(crate) fn compare(&mut self, switch: Switch, first: Affine, second: Affine) -> Affine {
        match (first.as_constant(), second.as_constant()) {
            (Some(first), Some(second)) => switch.of(first, second).into(),
            _ => self.intern(Term::Switch(switch, vec![first, second])),
        }
    }

    /// The least or the greatest. A constant bound stays outside the extreme of the others, which is
    /// then the underlying of an option.
    pub(crate) fn extreme(
        &mut self,
        switch: Switch,
        operands: impl IntoIterator<Item = Affine>,
    ) -> Affine {
        let (constants, varying): (Vec<_>, Vec<_>) =
            self.flattened(switch, operands).into_iter().partition(|own| own.term.is_none());
        let bound = constants.iter().map(|own| own.constant).reduce(|a, b| switch.of(a, b));
        let inner = self.extreme_of_terms(switch, varying);
        match (inner, bound.map(Affine::from)) {
            (Some(inner), Some(bound)) => self.intern(Term::Switch(switch, vec![inner, bound])),
            (inner, bound) => inner.or(bound).expect("an extreme has an operand"),
        }
    }

    /// The operands, with each that is itself such an extreme replaced by its own.
    fn flattened(&self, switch: Switch, operands: impl IntoIterator<Item = Affine>) -> Vec<Affine> {
        let (mut pending, mut flat): (Vec<Affine>, _) =
            (operands.into_iter().collect(), Vec::new());
        while let Some(outer) = pending.pop() {
            match outer.term.map(|id| &self.terms[id]) {
                Some(Term::Switch(own, inner)) if *own == facing(switch, outer.scale) => {
                    let scaled = |own: &Affine| own.times(outer.scale).plus(outer.constant);
                    pending.extend(inner.iter().map(scaled));
                }
                _ => flat.push(outer),
            }
        }
        flat.sort_by_key(|own| own.term);
        flat.dedup();
        flat
    }

    /// A strike and a sign that all the operands share are taken out.
    fn extreme_of_terms(&mut self, switch: Switch, operands: Vec<Affine>) -> Option<Affine> {
        let first = *operands.first()?;
        let sign = first.scale.signum();
        let is_alike = |own: &Affine| own.constant == first.constant && own.scale.signum() == sign;
        Some(if operands.len() == 1 {
            first
        } else if operands.iter().all(is_alike) {
            let bare = operands.iter().map(|own| Affine { constant: 0.0, ..own.times(sign) });
            let extreme = self.intern(Term::Switch(facing(switch, sign), bare.collect()));
            extreme.times(sign).plus(first.constant)
        } else {
            self.intern(Term::Switch(switch, operands))
        })
    }
}

/// The extreme that `switch` becomes when its operands are multiplied by `scale`.
fn facing(switch: Switch, scale: f64) -> Switch {
    if (switch == Switch::Max) == (scale > 0.0) { Switch::Max } else { Switch::Min }
}

fn raised(powers: Powers, exponent: f64) -> impl Iterator<Item = (usize, f64)> {
    powers.into_iter().map(move |(asset, power)| (asset, power * exponent))
}

/// The sum of the numbers of each key, in the keys' order, without those that are zero.
fn collected(pairs: impl IntoIterator<Item = (usize, f64)>) -> Vec<(usize, f64)> {
    let mut sums = BTreeMap::new();
    for (key, number) in pairs {
        *sums.entry(key).or_insert(0.0) += number;
    }
    sums.into_iter().filter(|&(_, sum)| sum != 0.0).collect()
}
