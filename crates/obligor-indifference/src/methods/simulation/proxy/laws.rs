//! A normal or lognormal law for each term of a formula at maturity, given the prices now.
//!
//! Each operation matches the moments of its result. Terms share the market's noise, and their own
//! noises are taken to be independent, as they are if no asset appears twice. Extremes follow Clark,
//! "The greatest of a finite set of random variables" (1961).

use obligor_core::internal::formula::{Binary, Switch};

use super::tape::{Number, Recorder};
use crate::expression::{Affine, Expression, Id, Term};

/// `mean + market · M + √own · Z`, for independent standard normals M and Z.
#[derive(Clone, Copy)]
pub(super) struct Gaussian<T> {
    pub(super) mean: T,
    pub(super) market: T,
    /// The variance that is not the market's.
    pub(super) own: T,
}

impl<T> Gaussian<T> {
    pub(super) fn map<U>(self, change: impl Fn(T) -> U) -> Gaussian<U> {
        Gaussian { mean: change(self.mean), market: change(self.market), own: change(self.own) }
    }
}

type Normal<'a> = Gaussian<Number<'a>>;

impl<'a> Normal<'a> {
    fn variance(self) -> Number<'a> {
        self.market.squared() + self.own
    }

    fn times(self, factor: f64) -> Self {
        let own = self.own * (factor * factor);
        Self { mean: self.mean * factor, market: self.market * factor, own }
    }

    fn plus(self, amount: f64) -> Self {
        Self { mean: self.mean + amount, ..self }
    }

    fn exp(self) -> Self {
        let mean = (self.mean + self.variance() * 0.5).exp();
        Self { mean, market: mean * self.market, own: mean.squared() * (self.own.exp() + -1.0) }
    }

    fn ln(self) -> Self {
        let (market, own) = (self.market / self.mean, (self.own / self.mean.squared() + 1.0).ln());
        Self { mean: self.mean.ln() - (market.squared() + own) * 0.5, market, own }
    }

    fn multiply(self, other: Self) -> Self {
        Self {
            mean: self.mean * other.mean + self.market * other.market,
            market: self.mean * other.market + other.mean * self.market,
            own: (self.mean.squared() + self.own) * other.own + other.mean.squared() * self.own,
        }
    }

    fn squared(self) -> Self {
        let (slope, variance) = (self.mean * 2.0, self.variance());
        Self {
            mean: self.mean.squared() + variance,
            market: slope * self.market,
            own: slope.squared() * self.own + variance.squared() * 2.0,
        }
    }

    /// The indicator that this is positive.
    fn indicator(self) -> Self {
        let deviation = self.variance().sqrt();
        let score = self.mean / deviation;
        let (mean, market) = (score.normal_cdf(), score.normal_density() * self.market / deviation);
        Self { mean, market, own: mean - mean.squared() - market.squared() }
    }

    /// The greater of this and `other`, given the law of this less that.
    fn greater(self, other: Self, difference: Self) -> Self {
        let (lead, deviation) = (difference.mean, difference.variance().sqrt());
        let score = lead / deviation;
        let (chance, bonus) = (score.normal_cdf(), deviation * score.normal_density());
        let gain = lead * chance + bonus;
        let market = other.market + chance * difference.market;
        let (own_variance, other_variance) = (self.variance(), other.variance());
        let variance =
            other_variance + chance * (own_variance - other_variance) + gain * (lead - gain);
        Self { mean: other.mean + gain, market, own: variance - market.squared() }
    }
}

/// The law of a term, or of its logarithm.
#[derive(Clone, Copy)]
pub(super) struct Law<'a> {
    gaussian: Normal<'a>,
    is_of_log: bool,
    /// Whether the term is surely positive, so that a lognormal law suits it.
    pub(super) is_positive: bool,
}

impl<'a> Law<'a> {
    fn normal(gaussian: Normal<'a>, is_positive: bool) -> Self {
        Self { gaussian, is_of_log: false, is_positive }
    }

    fn lognormal(gaussian: Normal<'a>) -> Self {
        Self { gaussian, is_of_log: true, is_positive: true }
    }

    /// The law of the logarithm if `of_log`, and otherwise of the term itself.
    pub(super) fn gaussian(self, of_log: bool) -> Normal<'a> {
        match (self.is_of_log, of_log) {
            (true, false) => self.gaussian.exp(),
            (false, true) => self.gaussian.ln(),
            _ => self.gaussian,
        }
    }
}

/// The laws of the terms of one expression.
pub(super) struct Laws<'a> {
    recorder: &'a Recorder,
    known: Vec<Option<Law<'a>>>,
}

impl<'a> Laws<'a> {
    /// For the terms that `roots` need, from the laws of the log `prices` at a later `time`.
    pub(super) fn new(
        recorder: &'a Recorder,
        expression: &Expression,
        roots: &[Affine],
        prices: &[Normal<'a>],
        time: Number<'a>,
    ) -> Self {
        let needed = expression.reached(roots, &[]);
        let mut laws = Self { recorder, known: vec![None; needed.last().map_or(0, |id| id + 1)] };
        for id in needed {
            laws.known[id] = Some(match *expression.term(id) {
                Term::Product(ref powers) => Law::lognormal(
                    laws.sum(powers.iter().map(|&(asset, power)| (prices[asset], power))),
                ),
                Term::Time => Law::normal(laws.certain(time), false),
                Term::Sum(ref terms) => laws.of_sum(terms),
                Term::Switch(switch, ref operands) => laws.of_switch(switch, operands),
                Term::Exp(operand) => Law::lognormal(laws.of(operand).gaussian(false)),
                Term::Ln(operand) => Law::normal(laws.of(operand).gaussian(true), false),
                Term::Binary(binary, first, second) => laws.of_binary(binary, first, second),
            });
        }
        laws
    }

    pub(super) fn of(&self, operand: Affine) -> Law<'a> {
        let Affine { constant, scale, term } = operand;
        let Some(id) = term else {
            return Law::normal(self.certain(self.recorder.constant(constant)), constant > 0.0);
        };
        let law = self.known[id].expect("operands come first");
        if law.is_of_log && constant == 0.0 && scale > 0.0 {
            return Law::lognormal(law.gaussian.plus(scale.ln()));
        }
        let is_positive = law.is_positive && constant >= 0.0 && scale > 0.0;
        Law::normal(law.gaussian(false).times(scale).plus(constant), is_positive)
    }

    fn certain(&self, mean: Number<'a>) -> Normal<'a> {
        let zero = self.recorder.constant(0.0);
        Gaussian { mean, market: zero, own: zero }
    }

    fn sum(&self, terms: impl IntoIterator<Item = (Normal<'a>, f64)>) -> Normal<'a> {
        let terms: Vec<_> = terms.into_iter().collect();
        Gaussian {
            mean: self.recorder.sum(terms.iter().map(|&(term, weight)| (term.mean, weight))),
            market: self.recorder.sum(terms.iter().map(|&(term, weight)| (term.market, weight))),
            own: self.recorder.sum(terms.iter().map(|&(term, weight)| (term.own, weight * weight))),
        }
    }

    fn of_sum(&self, terms: &[(Id, f64)]) -> Law<'a> {
        let laws = || terms.iter().map(|&(id, weight)| (self.of(Affine::of(id)), weight));
        let is_positive = laws().all(|(law, weight)| law.is_positive && weight > 0.0);
        Law::normal(
            self.sum(laws().map(|(law, weight)| (law.gaussian(false), weight))),
            is_positive,
        )
    }

    fn of_switch(&self, switch: Switch, operands: &[Affine]) -> Law<'a> {
        let laws: Vec<Law> = operands.iter().map(|&operand| self.of(operand)).collect();
        // The two operands of an `abs` are one term, so their noises are not independent.
        let of_one_term = match *operands {
            [first, second] if first.term == second.term => Some(Affine {
                constant: first.constant - second.constant,
                scale: first.scale - second.scale,
                ..first
            }),
            _ => None,
        };
        let in_logs = of_one_term.is_none() && laws.iter().all(|law| law.is_positive);
        let sign = if switch == Switch::Max { 1.0 } else { -1.0 };
        let difference = |first: Normal<'a>, second: Normal<'a>| match of_one_term {
            Some(difference) => self.of(difference.times(sign)).gaussian(false),
            None => self.sum([(first, 1.0), (second, -1.0)]),
        };
        let mut signed: Vec<Normal> =
            laws.iter().map(|law| law.gaussian(in_logs).times(sign)).collect();
        if matches!(switch, Switch::Less | Switch::LessOrEqual) {
            return Law::normal(difference(signed[0], signed[1]).indicator(), false);
        }
        // Extremes of like numbers of operands are alike in skew, so they are paired as in a knockout.
        while signed.len() > 1 {
            let greater = |pair: &[Normal<'a>]| match *pair {
                [first, second] => first.greater(second, difference(first, second)),
                _ => pair[0],
            };
            signed = signed.chunks(2).map(greater).collect();
        }
        Law { gaussian: signed[0].times(sign), is_of_log: in_logs, is_positive: in_logs }
    }

    /// A divisor, or the base of a power other than the second, is taken to be positive.
    fn of_binary(&self, binary: Binary, first: Affine, second: Affine) -> Law<'a> {
        let (own, other) = (self.of(first), self.of(second));
        let exponent = second.term.is_none().then_some(second.constant);
        let multiply = |other: Law<'a>| {
            if own.is_positive && other.is_positive {
                Law::lognormal(self.sum([(own.gaussian(true), 1.0), (other.gaussian(true), 1.0)]))
            } else {
                Law::normal(own.gaussian(false).multiply(other.gaussian(false)), false)
            }
        };
        match (binary, exponent) {
            (Binary::Divide, _) => multiply(Law::lognormal(other.gaussian(true).times(-1.0))),
            (Binary::Power, Some(2.0)) if !own.is_positive => {
                Law::normal(own.gaussian(false).squared(), false)
            }
            (Binary::Power, Some(exponent)) => Law::lognormal(own.gaussian(true).times(exponent)),
            (Binary::Power, None) => {
                Law::lognormal(own.gaussian(true).multiply(other.gaussian(false)))
            }
            _ if first == second => Law::normal(own.gaussian(false).squared(), own.is_positive),
            _ => multiply(other),
        }
    }
}
