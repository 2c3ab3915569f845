//! An alternating-direction implicit stepper on two axes.

use std::mem::take;

use obligor_core::internal::simd::vectorised;
use obligor_core::{Result, check};

use crate::obstacle::{End, allowed};
use crate::rosenbrock::Rosenbrock;
use crate::{Banded, BandedLu};

/// 1 − √2/2: the least with which the scheme is stable beside a mixed derivative. It also removes
/// the stiffest modes of one axis in a single step, where a larger one lets them ring.
const THETA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
/// Two tables of so many take 1.6 GB.
const MOST_NODES: usize = 100_000_000;

/// The scheme of Hundsdorfer and Verwer for `u′ = (A ⊗ I + I ⊗ B + Σ C ⊗ D) u + source`.
///
/// Values are stored row by row: A and each C act across rows, B and each D along them. A and B
/// are implicit, and the products, such as a mixed derivative, explicit. It is of second order if
/// the operators are taken at the middle of each step.
///
/// ```
/// use obligor_grid::{Adi, Axis, Banded, Terms};
///
/// // Heat on a square whose edges stay at zero.
/// let axis = Axis::uniform(0.0, std::f64::consts::PI, 41)?;
/// let heat = Banded::<3>::operator(&axis, |_| Terms::diffusion(0.5));
/// let mut u: Vec<f64> = axis.nodes().iter().flat_map(|x| axis.nodes().iter().map(|y| x.sin() * y.sin())).collect();
/// let mut stepper = Adi::new([41, 41])?;
/// stepper.prepare([&heat, &heat], &[], 0.02);
/// (0..50).for_each(|_| stepper.step(&mut u, None));
/// assert!((u[20 * 41 + 20] - (-1.0_f64).exp()).abs() < 5e-4);
/// # Ok::<(), obligor_grid::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Adi<const W: usize> {
    columns: usize,
    step: f64,
    /// The first is (A, B) and the rest are the products, each with its second part by diagonals.
    terms: Vec<(Banded<W>, [Vec<f64>; W])>,
    factors: [BandedLu<W, 1>; 2],
    explicit: Vec<f64>,
    change: Vec<f64>,
    /// One row, with zeros on either side.
    padded: Vec<f64>,
    /// What takes the steps if there is only one row or one column.
    line: Option<Rosenbrock<W>>,
    /// If it is the first, the operators are kept in reverse, and each step reverses its data.
    binding_end: End,
    reversed_source: Vec<f64>,
    reversed_bounds: Vec<[f64; 2]>,
}

impl<const W: usize> Adi<W> {
    const REACH: usize = Banded::<W>::REACH;

    /// A stepper for so many rows and columns.
    ///
    /// # Errors
    /// Unless there are one or at least `W` of each, and at most 10⁸ nodes.
    pub fn new([rows, columns]: [usize; 2]) -> Result<Self> {
        let fewest = |count: usize| if count == 1 { 1 } else { W };
        check::count("rows", rows, fewest(rows)..=MOST_NODES / W)?;
        check::count("columns", columns, fewest(columns)..=MOST_NODES / rows)?;
        Ok(Self {
            columns,
            step: 0.0,
            terms: Vec::new(),
            factors: [rows, columns].map(BandedLu::new),
            explicit: vec![0.0; rows * columns],
            change: vec![0.0; rows * columns],
            padded: vec![0.0; columns + W - 1],
            line: (rows.min(columns) == 1).then(|| Rosenbrock::new(rows * columns)),
            binding_end: End::Last,
            reversed_source: Vec::new(),
            reversed_bounds: Vec::new(),
        })
    }

    /// Says where the bounds of [`Self::step_within`] will bind, from the next [`Self::prepare`] on.
    pub fn bind_at(&mut self, end: End) {
        self.binding_end = end;
    }

    /// Sets the operators `[A, B]`, the `products` `[C, D]`, and the length of the steps to come.
    pub fn prepare(&mut self, axes: [&Banded<W>; 2], products: &[[&Banded<W>; 2]], step: f64) {
        let sizes = [self.change.len() / self.columns, self.columns];
        for pair in [&axes].into_iter().chain(products) {
            assert_eq!(pair.map(Banded::size), sizes, "the sizes given to `new`");
        }
        if self.line.is_some() {
            return self.prepare_line(axes, products, step);
        }
        self.step = step;
        self.terms.resize_with(1 + products.len(), || {
            (Banded::zeros(0), std::array::from_fn(|_| Vec::new()))
        });
        let mut along_rows = Banded::zeros(0);
        let pairs = [&axes].into_iter().chain(products);
        for (index, ((across, along), [first, second])) in
            self.terms.iter_mut().zip(pairs).enumerate()
        {
            across.copy_from(first);
            along_rows.copy_from(second);
            if self.binding_end == End::First {
                across.reverse();
                along_rows.reverse();
            }
            for (k, diagonal) in along.iter_mut().enumerate() {
                diagonal.clear();
                diagonal.extend(along_rows.rows().iter().map(|row| row[k]));
            }
            if index == 0 {
                self.factors[0].factor(across, THETA * step, [1.0]);
                self.factors[1].factor(&along_rows, THETA * step, [1.0]);
            }
        }
    }

    /// The operators of the short axis are numbers, so all the terms make one implicit operator.
    fn prepare_line(&mut self, axes: [&Banded<W>; 2], products: &[[&Banded<W>; 2]], step: f64) {
        let Some(line) = &mut self.line else { return };
        let (long, short) = if self.columns == 1 { (0, 1) } else { (1, 0) };
        let number = |pair: &[&Banded<W>; 2]| pair[short].rows()[0][Self::REACH];
        line.operator.copy_from(axes[long]);
        line.operator.add_to_diagonal(number(&axes));
        for pair in products.iter().filter(|pair| number(pair) != 0.0) {
            line.operator.add_multiple(number(pair), pair[long]);
        }
        if self.binding_end == End::First {
            line.operator.reverse();
        }
        line.factor(THETA, step);
    }

    /// Advances `values` by one step. Panics before [`Self::prepare`].
    pub fn step(&mut self, values: &mut [f64], source: Option<&[f64]>) {
        self.step_either_way(values, source, None);
    }

    /// The same for an obstacle problem, with a `[floor, cap]` for each of several rows.
    ///
    /// The bounds are imposed while the implicit systems are solved, as by Brennan and Schwartz
    /// (1977). That keeps the second order if they bind only at the end named by [`Self::bind_at`].
    /// Elsewhere it is a projection, of first order.
    pub fn step_within(&mut self, values: &mut [f64], source: Option<&[f64]>, bounds: &[[f64; 2]]) {
        assert!(bounds.len() > 1 && bounds.len() * self.columns == values.len(), "a pair a row");
        self.step_either_way(values, source, Some(bounds));
    }

    fn step_either_way(
        &mut self,
        values: &mut [f64],
        source: Option<&[f64]>,
        bounds: Option<&[[f64; 2]]>,
    ) {
        assert_eq!(values.len(), self.change.len(), "the sizes given to `new`");
        if self.binding_end == End::Last {
            return self.advance(values, source, bounds);
        }
        let (mut own_source, mut own_bounds) =
            (take(&mut self.reversed_source), take(&mut self.reversed_bounds));
        values.reverse();
        let source = source.map(|source| reversed(source, &mut own_source));
        self.advance(values, source, bounds.map(|bounds| reversed(bounds, &mut own_bounds)));
        values.reverse();
        (self.reversed_source, self.reversed_bounds) = (own_source, own_bounds);
    }

    fn advance(&mut self, values: &mut [f64], source: Option<&[f64]>, bounds: Option<&[[f64; 2]]>) {
        if let Some(line) = &mut self.line {
            return line.step(values, source, bounds);
        }
        let Self { columns, step, terms, factors, explicit, change, padded, .. } = self;
        let (columns, step) = (*columns, *step);
        vectorised(
            #[inline(always)]
            || {
                let rows = explicit.chunks_exact_mut(columns).zip(change.chunks_exact_mut(columns));
                for (i, (explicit, change)) in rows.enumerate() {
                    Self::apply(terms, values, i, padded, change);
                    if let Some(source) = source {
                        change
                            .iter_mut()
                            .zip(&source[i * columns..])
                            .for_each(|(own, added)| *own += added);
                    }
                    change.iter_mut().for_each(|own| *own *= step);
                    explicit.copy_from_slice(change);
                }
                Self::add_solution(factors, columns, values, change, bounds);
                for (i, explicit) in explicit.chunks_exact_mut(columns).enumerate() {
                    for (own, before) in explicit.iter_mut().zip(&change[i * columns..]) {
                        *own = (*own - before) * (2.0 / step);
                    }
                    Self::add(terms, change, i, padded, explicit);
                    explicit.iter_mut().for_each(|own| *own *= 0.5 * step);
                }
                Self::add_solution(factors, columns, values, explicit, bounds);
            },
        );
    }

    /// Solves for the `change` from its right-hand side, and adds it to the `values`.
    #[inline(always)]
    fn add_solution(
        [across, along]: &[BandedLu<W, 1>; 2],
        columns: usize,
        values: &mut [f64],
        change: &mut [f64],
        bounds: Option<&[[f64; 2]]>,
    ) {
        along.solve_along(change);
        across.solve_across(
            change,
            columns,
            #[inline(always)]
            |i, row| {
                let Some(bounds) = bounds.map(|all| all[i]) else { return };
                for (own, &value) in row.iter_mut().zip(&values[i * columns..]) {
                    *own = allowed(*own, value, bounds);
                }
            },
        );
        values.iter_mut().zip(change).for_each(|(value, change)| *value += *change);
    }

    #[inline(always)]
    fn apply(
        terms: &[(Banded<W>, [Vec<f64>; W])],
        values: &[f64],
        i: usize,
        padded: &mut [f64],
        out: &mut [f64],
    ) {
        out.fill(0.0);
        Self::add(terms, values, i, padded, out);
    }

    /// Adds row `i` of the whole operator times `values` to `out`.
    #[inline(always)]
    fn add(
        terms: &[(Banded<W>, [Vec<f64>; W])],
        values: &[f64],
        i: usize,
        padded: &mut [f64],
        out: &mut [f64],
    ) {
        let (columns, last) = (out.len(), terms[0].0.size() - 1);
        // Past an edge the weights are zero, so any row will do.
        let near: [&[f64]; W] = std::array::from_fn(|k| {
            &values[(i + k).saturating_sub(Self::REACH).min(last) * columns..][..columns]
        });
        for (index, (across, along)) in terms.iter().enumerate() {
            let (weights, inner) = (across.rows()[i], &mut padded[Self::REACH..][..columns]);
            let sum = |j: usize| {
                (1..W).fold(weights[0] * near[0][j], |sum, k| sum + weights[k] * near[k][j])
            };
            if index == 0 {
                (0..columns)
                    .for_each(|j| (out[j], inner[j]) = (out[j] + sum(j), near[Self::REACH][j]));
            } else {
                (0..columns).for_each(|j| inner[j] = sum(j));
            }
            let pairs: [_; W] =
                std::array::from_fn(|k| (&along[k][..columns], &padded[k..][..columns]));
            (0..columns).for_each(|j| {
                out[j] =
                    pairs.iter().fold(out[j], |sum, (weights, values)| sum + weights[j] * values[j])
            });
        }
    }
}

/// The `items` in the opposite order, kept in `room`.
fn reversed<'a, T: Copy>(items: &[T], room: &'a mut Vec<T>) -> &'a [T] {
    room.clear();
    room.extend(items.iter().rev());
    room
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Axis, Terms};

    /// The error at the middle for a correlated Gaussian under correlated diffusion, with a source.
    fn error(steps: usize) -> f64 {
        let axes = [Axis::uniform(-9.0, 9.0, 181).unwrap(), Axis::uniform(-8.0, 8.0, 123).unwrap()];
        let heat =
            axes.each_ref().map(|axis| Banded::<5>::operator(axis, |_| Terms::diffusion(0.5)));
        let slopes = axes.each_ref().map(|axis| Banded::<5>::operator(axis, |_| Terms::drift(0.8)));
        let start = |x: f64| axes[1].nodes().iter().map(move |y| (-0.5 * (x * x + y * y)).exp());
        let mut values: Vec<f64> = axes[0].nodes().iter().copied().flat_map(start).collect();
        let (mut stepper, source) = (Adi::new([181, 123]).unwrap(), vec![0.25; values.len()]);
        stepper.prepare(heat.each_ref(), &[slopes.each_ref()], (steps as f64).recip());
        (0..steps).for_each(|_| stepper.step(&mut values, Some(&source)));
        values[90 * 123 + 61] - 0.25 - (4.0_f64 - 0.64 * 0.64).sqrt().recip()
    }

    #[test]
    fn one_row_or_column_takes_the_steps_of_a_table_that_is_constant_across_it() {
        let axis = Axis::uniform(0.0, 3.0, 12).unwrap();
        let heat = Banded::<5>::operator(&axis, |x| Terms::diffusion(x) + Terms::reaction(-0.3));
        let stepped = |shape: [usize; 2]| {
            let [first, second] =
                shape.map(|own| if own == 12 { heat.clone() } else { Banded::zeros(own) });
            let copies = shape[0] * shape[1] / 12;
            let mut values: Vec<f64> =
                axis.nodes().iter().flat_map(|x| vec![x.sin(); copies]).collect();
            let mut stepper = Adi::new(shape).unwrap();
            stepper.prepare([&first, &second], &[], 0.4);
            stepper.step(&mut values, Some(&[0.7; 60][..12 * copies]));
            values[4 * copies]
        };
        for shape in [[12, 1], [1, 12]] {
            assert!((stepped(shape) - stepped([12, 5])).abs() < 1e-14);
        }
    }

    /// The perpetual American put of strike 1, with r = σ² = 1 and in ln S, is 4/(27 S²) above 2/3.
    #[test]
    fn an_obstacle_at_either_end_gives_the_perpetual_put() {
        for (end, side, columns) in
            [(End::First, 1.0, 1), (End::First, 1.0, 5), (End::Last, -1.0, 5)]
        {
            let axis = Axis::uniform(-6.0, 6.0, 601).unwrap();
            let terms =
                |_| Terms::diffusion(0.5) + Terms::drift(0.5 * side) + Terms::reaction(-1.0);
            let floor = |x: &f64| [1.0 - (side * x).exp(), f64::INFINITY];
            let bounds: Vec<_> = axis.nodes().iter().map(floor).collect();
            let (mut stepper, mut values) =
                (Adi::new([601, columns]).unwrap(), vec![0.0; 601 * columns]);
            stepper.bind_at(end);
            stepper.prepare(
                [&Banded::<5>::operator(&axis, terms), &Banded::zeros(columns)],
                &[],
                0.1,
            );
            (0..200).for_each(|_| stepper.step_within(&mut values, None, &bounds));
            assert!((values[300 * columns] - 4.0 / 27.0).abs() < 5e-5, "{}", values[300 * columns]);
        }
    }

    #[test]
    fn it_is_of_second_order_with_a_mixed_derivative() {
        // Differences leave out the error in space, which is as large as that of the shortest step.
        let [coarse, middle, fine] = [16, 32, 64].map(error);
        let order = ((coarse - middle) / (middle - fine)).log2();
        assert!((1.7..2.3).contains(&order) && coarse.abs() < 2e-4, "{order}, {coarse}");
    }
}
