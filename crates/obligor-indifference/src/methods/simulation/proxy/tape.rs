//! Arithmetic that is recorded once, then evaluated and differentiated on many paths at a time.
//!
//! Differentiation is in reverse mode, so the gradient in all the prices costs about as much as the
//! value. What is the same on every path is worked out once, apart from the columns.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::{Add, Div, Mul, Sub};

use obligor_core::internal::simd::{self, vectorised};

use crate::methods::simulation::{Column, LANES};

/// Logarithms and roots are taken of no less than this, so that no derivative is infinite.
const TINY: f64 = 1e-60;

/// Where a number is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Slot {
    /// It is the same on every path.
    Scalar(usize),
    Column(usize),
}

#[derive(Clone, Copy)]
enum Function {
    Reciprocal,
    Exp,
    Ln,
    Sqrt,
    NormalCdf,
}

impl Function {
    #[inline(always)]
    fn value(self, x: f64) -> f64 {
        let positive = if x > TINY { x } else { TINY };
        match self {
            Self::Reciprocal => 1.0 / x,
            Self::Exp => simd::exp(x),
            Self::Ln => simd::ln(positive),
            Self::Sqrt => positive.sqrt(),
            Self::NormalCdf => simd::normal_cdf(x),
        }
    }

    #[inline(always)]
    fn slope(self, x: f64, value: f64) -> f64 {
        let if_positive = |slope: f64| if x > TINY { slope } else { 0.0 };
        match self {
            Self::Reciprocal => -value * value,
            Self::Exp => value,
            Self::Ln => if_positive(1.0 / x),
            Self::Sqrt => if_positive(0.5 / value),
            Self::NormalCdf => simd::exp(-0.5 * x * x) * TAU.sqrt().recip(),
        }
    }
}

/// Runs `$body` with `$function` as a constant, so that the loop in it has no branch.
macro_rules! specialised {
    ($function:ident, $body:expr) => {
        specialised!($function, $body, Reciprocal Exp Ln Sqrt NormalCdf)
    };
    ($function:ident, $body:expr, $($name:ident)*) => {
        match $function {
            $(Function::$name => {
                let $function = Function::$name;
                $body
            })*
        }
    };
}

/// The operands are earlier scalars.
enum ScalarOperation {
    Input,
    Constant(f64),
    Add(usize, usize),
    Multiply(usize, usize),
    Apply(Function, usize),
}

/// The operands are earlier columns, unless they are named otherwise.
enum ColumnOperation {
    Input,
    Shift { column: usize, scalar: usize },
    Scale { column: usize, scalar: usize },
    Multiply(usize, usize),
    Sum(Vec<(usize, f64)>),
    Apply(Function, usize),
}

/// The operations, in order.
#[derive(Default)]
pub(super) struct Tape {
    scalars: Vec<ScalarOperation>,
    columns: Vec<ColumnOperation>,
}

/// A tape that is being written.
#[derive(Default)]
pub(super) struct Recorder(RefCell<Tape>);

/// A number on a tape. Arithmetic on it is recorded there.
#[derive(Clone, Copy)]
pub(super) struct Number<'a> {
    recorder: &'a Recorder,
    pub(super) slot: Slot,
}

impl Recorder {
    fn scalar(&self, operation: ScalarOperation) -> Number<'_> {
        let scalars = &mut self.0.borrow_mut().scalars;
        scalars.push(operation);
        Number { recorder: self, slot: Slot::Scalar(scalars.len() - 1) }
    }

    fn column(&self, operation: ColumnOperation) -> Number<'_> {
        let columns = &mut self.0.borrow_mut().columns;
        columns.push(operation);
        Number { recorder: self, slot: Slot::Column(columns.len() - 1) }
    }

    pub(super) fn constant(&self, value: f64) -> Number<'_> {
        self.scalar(ScalarOperation::Constant(value))
    }

    pub(super) fn input(&self, differs_by_path: bool) -> Number<'_> {
        if differs_by_path {
            self.column(ColumnOperation::Input)
        } else {
            self.scalar(ScalarOperation::Input)
        }
    }

    /// The sum of some numbers times their weights.
    pub(super) fn sum<'a>(
        &'a self,
        terms: impl IntoIterator<Item = (Number<'a>, f64)>,
    ) -> Number<'a> {
        let (mut columns, mut scalar) = (Vec::new(), None);
        for (number, weight) in terms {
            match number.slot {
                Slot::Column(column) => columns.push((column, weight)),
                Slot::Scalar(_) => {
                    scalar = Some(scalar.map_or(number * weight, |sum| sum + number * weight));
                }
            }
        }
        let column = match columns[..] {
            [] => return scalar.unwrap_or_else(|| self.constant(0.0)),
            [(column, 1.0)] => Number { recorder: self, slot: Slot::Column(column) },
            _ => self.column(ColumnOperation::Sum(columns)),
        };
        scalar.map_or(column, |scalar| column + scalar)
    }

    pub(super) fn finish(self) -> Tape {
        self.0.into_inner()
    }
}

impl Number<'_> {
    fn apply(self, function: Function) -> Self {
        match self.slot {
            Slot::Scalar(own) => self.recorder.scalar(ScalarOperation::Apply(function, own)),
            Slot::Column(own) => self.recorder.column(ColumnOperation::Apply(function, own)),
        }
    }

    pub(super) fn exp(self) -> Self {
        self.apply(Function::Exp)
    }

    pub(super) fn ln(self) -> Self {
        self.apply(Function::Ln)
    }

    pub(super) fn sqrt(self) -> Self {
        self.apply(Function::Sqrt)
    }

    pub(super) fn squared(self) -> Self {
        self * self
    }

    pub(super) fn normal_cdf(self) -> Self {
        self.apply(Function::NormalCdf)
    }

    pub(super) fn normal_density(self) -> Self {
        (self.squared() * -0.5).exp() * TAU.sqrt().recip()
    }
}

impl Add for Number<'_> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        match (self.slot, other.slot) {
            (Slot::Scalar(a), Slot::Scalar(b)) => self.recorder.scalar(ScalarOperation::Add(a, b)),
            (Slot::Column(_), Slot::Column(_)) => self.recorder.sum([(self, 1.0), (other, 1.0)]),
            (Slot::Column(column), Slot::Scalar(scalar))
            | (Slot::Scalar(scalar), Slot::Column(column)) => {
                self.recorder.column(ColumnOperation::Shift { column, scalar })
            }
        }
    }
}

impl Mul for Number<'_> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let recorder = self.recorder;
        match (self.slot, other.slot) {
            (Slot::Scalar(a), Slot::Scalar(b)) => recorder.scalar(ScalarOperation::Multiply(a, b)),
            (Slot::Column(a), Slot::Column(b)) => recorder.column(ColumnOperation::Multiply(a, b)),
            (Slot::Column(column), Slot::Scalar(scalar))
            | (Slot::Scalar(scalar), Slot::Column(column)) => {
                recorder.column(ColumnOperation::Scale { column, scalar })
            }
        }
    }
}

impl Sub for Number<'_> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.recorder.sum([(self, 1.0), (other, -1.0)])
    }
}

impl Div for Number<'_> {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.mul(other.apply(Function::Reciprocal))
    }
}

impl Add<f64> for Number<'_> {
    type Output = Self;

    fn add(self, amount: f64) -> Self {
        if amount == 0.0 { self } else { self + self.recorder.constant(amount) }
    }
}

impl Mul<f64> for Number<'_> {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        if factor == 1.0 { self } else { self * self.recorder.constant(factor) }
    }
}

impl Tape {
    /// The passes over a column that one evaluation takes.
    pub(super) fn passes(&self) -> usize {
        let passes = |operation: &ColumnOperation| match operation {
            ColumnOperation::Sum(terms) => terms.len(),
            ColumnOperation::Apply(..) => 4,
            _ => 1,
        };
        self.columns.iter().map(passes).sum()
    }

    /// The value of every scalar, given those of the `inputs`. Columns among these are passed over.
    pub(super) fn scalars(&self, inputs: impl IntoIterator<Item = (Slot, f64)>) -> Vec<f64> {
        let mut values = vec![0.0; self.scalars.len()];
        for (slot, value) in inputs {
            if let Slot::Scalar(index) = slot {
                values[index] = value;
            }
        }
        for (index, operation) in self.scalars.iter().enumerate() {
            values[index] = match *operation {
                ScalarOperation::Input => values[index],
                ScalarOperation::Constant(value) => value,
                ScalarOperation::Add(a, b) => values[a] + values[b],
                ScalarOperation::Multiply(a, b) => values[a] * values[b],
                ScalarOperation::Apply(function, a) => function.value(values[a]),
            };
        }
        values
    }

    pub(super) fn evaluation(&self) -> Evaluation<'_> {
        let columns = vec![[0.0; LANES]; self.columns.len()];
        let is_reached = vec![false; columns.len()];
        let adjoints = Adjoints { columns: columns.clone(), is_reached };
        Evaluation { tape: self, values: columns, adjoints }
    }
}

/// The columns of a tape on one group of paths.
pub(super) struct Evaluation<'a> {
    tape: &'a Tape,
    values: Vec<Column>,
    adjoints: Adjoints,
}

/// The derivatives of the output in each column. Those not yet reached are zero, whatever they hold.
struct Adjoints {
    columns: Vec<Column>,
    is_reached: Vec<bool>,
}

impl Adjoints {
    /// Adds to one column what a later one owes it: its adjoint times `slope`.
    #[inline(always)]
    fn pass(&mut self, from: usize, to: usize, slope: impl Fn(usize) -> f64) {
        let (earlier, later) = self.columns.split_at_mut(from);
        let (target, source) = (&mut earlier[to], &later[0]);
        if std::mem::replace(&mut self.is_reached[to], true) {
            (0..LANES).for_each(|p| target[p] += source[p] * slope(p));
        } else {
            (0..LANES).for_each(|p| target[p] = source[p] * slope(p));
        }
    }
}

impl Evaluation<'_> {
    /// Gives an input its values, unless it is a scalar.
    pub(super) fn set(&mut self, slot: Slot, values: &Column) {
        if let Slot::Column(index) = slot {
            self.values[index] = *values;
        }
    }

    pub(super) fn value(&self, scalars: &[f64], slot: Slot) -> Column {
        match slot {
            Slot::Scalar(index) => [scalars[index]; LANES],
            Slot::Column(index) => self.values[index],
        }
    }

    /// The derivative in an input, as [`Self::differentiate`] last found it.
    pub(super) fn derivative(&self, slot: Slot) -> &Column {
        match slot {
            Slot::Column(index) if self.adjoints.is_reached[index] => &self.adjoints.columns[index],
            _ => &[0.0; LANES],
        }
    }

    pub(super) fn evaluate(&mut self, scalars: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (index, operation) in self.tape.columns.iter().enumerate() {
                    let (earlier, later) = self.values.split_at_mut(index);
                    forward(operation, scalars, earlier, &mut later[0]);
                }
            },
        );
    }

    /// Differentiates the sum of some numbers, each times its weight on each path.
    pub(super) fn differentiate(&mut self, scalars: &[f64], outputs: &[(Slot, Column)]) {
        let Self { tape, values, adjoints } = self;
        adjoints.is_reached.fill(false);
        for (slot, weights) in outputs {
            let Slot::Column(index) = *slot else { continue };
            if !std::mem::replace(&mut adjoints.is_reached[index], true) {
                adjoints.columns[index] = [0.0; LANES];
            }
            (0..LANES).for_each(|p| adjoints.columns[index][p] += weights[p]);
        }
        vectorised(
            #[inline(always)]
            || {
                for (index, operation) in tape.columns.iter().enumerate().rev() {
                    if adjoints.is_reached[index] {
                        reverse(operation, index, scalars, values, adjoints);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn forward(operation: &ColumnOperation, scalars: &[f64], earlier: &[Column], out: &mut Column) {
    match *operation {
        ColumnOperation::Input => {}
        ColumnOperation::Shift { column, scalar } => {
            let (own, amount) = (&earlier[column], scalars[scalar]);
            (0..LANES).for_each(|p| out[p] = own[p] + amount);
        }
        ColumnOperation::Scale { column, scalar } => {
            let (own, factor) = (&earlier[column], scalars[scalar]);
            (0..LANES).for_each(|p| out[p] = own[p] * factor);
        }
        ColumnOperation::Multiply(a, b) => {
            let (a, b) = (&earlier[a], &earlier[b]);
            (0..LANES).for_each(|p| out[p] = a[p] * b[p]);
        }
        ColumnOperation::Sum(ref terms) => {
            *out = [0.0; LANES];
            for &(column, weight) in terms {
                let own = &earlier[column];
                (0..LANES).for_each(|p| out[p] += weight * own[p]);
            }
        }
        ColumnOperation::Apply(function, column) => {
            let own = &earlier[column];
            specialised!(function, {
                for p in 0..LANES {
                    out[p] = function.value(own[p]);
                }
            });
        }
    }
}

#[inline(always)]
fn reverse(
    operation: &ColumnOperation,
    index: usize,
    scalars: &[f64],
    values: &[Column],
    adjoints: &mut Adjoints,
) {
    match *operation {
        ColumnOperation::Input => {}
        ColumnOperation::Shift { column, .. } => adjoints.pass(index, column, |_| 1.0),
        ColumnOperation::Scale { column, scalar } => {
            let factor = scalars[scalar];
            adjoints.pass(index, column, |_| factor);
        }
        ColumnOperation::Multiply(a, b) => {
            let (first, second) = (&values[a], &values[b]);
            adjoints.pass(index, a, |p| second[p]);
            adjoints.pass(index, b, |p| first[p]);
        }
        ColumnOperation::Sum(ref terms) => {
            for &(column, weight) in terms {
                adjoints.pass(index, column, |_| weight);
            }
        }
        ColumnOperation::Apply(function, column) => {
            let (operand, value, mut slopes) = (&values[column], &values[index], [0.0; LANES]);
            specialised!(function, {
                for p in 0..LANES {
                    slopes[p] = function.slope(operand[p], value[p]);
                }
            });
            adjoints.pass(index, column, |p| slopes[p]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_are_the_limits_of_differences() {
        let recorder = Recorder::default();
        let (x, y, k) = (recorder.input(true), recorder.input(true), recorder.input(false));
        let output = ((x * k.exp() - y).normal_cdf() + 2.0).ln() / (x.squared() + y.exp()).sqrt();
        let [x, y, k, output] = [x, y, k, output].map(|number| number.slot);
        let tape = recorder.finish();
        let (scalars, mut evaluation) = (tape.scalars([(k, 0.3)]), tape.evaluation());
        evaluation.set(x, &std::array::from_fn(|p| 0.7 + 1e-7 * f64::from(p == 1)));
        evaluation.set(y, &std::array::from_fn(|p| 0.2 + 1e-7 * f64::from(p == 2)));
        evaluation.evaluate(&scalars);
        evaluation.differentiate(&scalars, &[(output, [1.0; LANES])]);
        let values = evaluation.value(&scalars, output);
        for (input, bumped) in [(x, values[1]), (y, values[2])] {
            assert!((evaluation.derivative(input)[0] - (bumped - values[0]) / 1e-7).abs() < 1e-6);
        }
    }
}
