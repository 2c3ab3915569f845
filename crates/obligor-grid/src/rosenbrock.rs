//! The scheme of Hundsdorfer and Verwer on one axis, where it is a two-stage Rosenbrock method.

use obligor_core::internal::simd::vectorised;

use crate::obstacle::allowed;
use crate::{Banded, BandedLu};

/// Steps `u′ = A u + source`. A table with one column would waste most of its time on loops of one.
#[derive(Debug, Clone)]
pub(crate) struct Rosenbrock<const W: usize> {
    pub(crate) operator: Banded<W>,
    factors: BandedLu<W, 1>,
    step: f64,
    explicit: Vec<[f64; 1]>,
    change: Vec<[f64; 1]>,
    product: Vec<[f64; 1]>,
}

impl<const W: usize> Rosenbrock<W> {
    pub(crate) fn new(size: usize) -> Self {
        Self {
            operator: Banded::zeros(size),
            factors: BandedLu::new(size),
            step: 0.0,
            explicit: vec![[0.0]; size],
            change: vec![[0.0]; size],
            product: vec![[0.0]; size],
        }
    }

    /// To be called once the operator has been set.
    pub(crate) fn factor(&mut self, theta: f64, step: f64) {
        self.step = step;
        self.factors.factor(&self.operator, theta * step, [1.0]);
    }

    /// Advances `values` by one step, within the `bounds` of each if there are any.
    pub(crate) fn step(
        &mut self,
        values: &mut [f64],
        source: Option<&[f64]>,
        bounds: Option<&[[f64; 2]]>,
    ) {
        let Self { operator, factors, step, explicit, change, product } = self;
        let step = *step;
        vectorised(
            #[inline(always)]
            || {
                operator.apply(values.as_chunks().0, explicit);
                for ([slope], added) in explicit.iter_mut().zip(source.unwrap_or_default()) {
                    *slope += added;
                }
                explicit.iter_mut().for_each(|[own]| *own *= step);
                change.copy_from_slice(explicit);
                advance(factors, values, change, bounds);
                operator.apply(change, product);
                for (([own], [explicit]), [product]) in
                    change.iter_mut().zip(&*explicit).zip(&*product)
                {
                    *own = explicit - *own + 0.5 * step * product;
                }
                advance(factors, values, change, bounds);
            },
        );
    }
}

/// Solves for the `change` from its right-hand side, and adds it to the `values`.
#[inline(always)]
fn advance<const W: usize>(
    factors: &BandedLu<W, 1>,
    values: &mut [f64],
    change: &mut [[f64; 1]],
    bounds: Option<&[[f64; 2]]>,
) {
    match bounds {
        Some(bounds) => factors.solve_with(change, |i, [own]| [allowed(own, values[i], bounds[i])]),
        None => factors.solve(change),
    }
    values.iter_mut().zip(change).for_each(|(value, [change])| *value += *change);
}
