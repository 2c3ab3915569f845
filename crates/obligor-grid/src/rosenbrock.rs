//! The scheme of Hundsdorfer and Verwer on one axis, where it is a two-stage Rosenbrock method.

use obligor_core::internal::simd::vectorised;

use crate::{Banded, BandedLu};

/// Steps `u′ = A u + source`. A table with one column would waste most of its time on loops of one.
#[derive(Debug, Clone)]
pub(crate) struct Rosenbrock<const W: usize> {
    operator: Banded<W>,
    factors: BandedLu<W, 1>,
    step: f64,
    theta: f64,
    stages: [Vec<[f64; 1]>; 2],
}

impl<const W: usize> Rosenbrock<W> {
    pub(crate) fn new(size: usize, theta: f64) -> Self {
        Self {
            operator: Banded::zeros(size),
            factors: BandedLu::new(size),
            step: 0.0,
            theta,
            stages: std::array::from_fn(|_| vec![[0.0]; size]),
        }
    }

    /// Sets A to `operator`, plus `shift` on its diagonal, plus multiples of some `others`.
    pub(crate) fn prepare<'a>(
        &mut self,
        operator: &Banded<W>,
        shift: f64,
        others: impl Iterator<Item = (f64, &'a Banded<W>)>,
        step: f64,
    ) {
        assert_eq!(operator.size(), self.operator.size(), "the size given to `new`");
        self.step = step;
        self.operator.copy_from(operator);
        self.operator.add_to_diagonal(shift);
        for (weight, other) in others.filter(|own| own.0 != 0.0) {
            self.operator.add_multiple(weight, other);
        }
        self.factors.factor(&self.operator, self.theta * step, [1.0]);
    }

    pub(crate) fn step(&mut self, values: &mut [f64], source: Option<&[f64]>) {
        let Self { operator, factors, step, theta, stages: [first, second] } = self;
        let (step, theta) = (*step, *theta);
        vectorised(
            #[inline(always)]
            || {
                operator.apply(values.as_chunks().0, first);
                for ([slope], added) in first.iter_mut().zip(source.unwrap_or_default()) {
                    *slope += added;
                }
                factors.solve(first);
                second.copy_from_slice(first);
                factors.solve(second);
                // With M = I − θkA, kA M⁻¹ is (M⁻¹ − I)/θ, which spares a second product.
                let weight = 0.5 / theta - 1.0;
                for ((value, [first]), [second]) in values.iter_mut().zip(&*first).zip(&*second) {
                    *value += step * (first + weight * (second - first));
                }
            },
        );
    }
}
