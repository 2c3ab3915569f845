//! Solving the banded systems of an implicit time step.

use std::array::from_fn;

use crate::Banded;

/// LU factors of `shift · I − scale · A` for `L` shifts at once, where A has `W` diagonals.
///
/// The lines sit side by side in memory, so that they share vector instructions. There is no
/// pivoting, which suits the dissipative operators of parabolic equations; a zero pivot shows as
/// a solution that is not finite.
#[derive(Debug, Clone)]
pub struct BandedLu<const W: usize, const L: usize> {
    /// Multipliers, the pivot's reciprocal, then the upper factor's row.
    rows: Vec<[[f64; L]; W]>,
}

impl<const W: usize, const L: usize> BandedLu<W, L> {
    const REACH: usize = Banded::<W>::REACH;

    /// Room for the factors of a matrix with `size` rows.
    pub fn new(size: usize) -> Self {
        Self { rows: vec![[[0.0; L]; W]; size] }
    }

    /// Factorises `shifts[line] · I − scale · matrix` for each line.
    #[inline(always)]
    pub fn factor(&mut self, matrix: &Banded<W>, scale: f64, shifts: [f64; L]) {
        assert_eq!(matrix.size(), self.rows.len(), "the size given to `new`");
        let reach = Self::REACH;
        for (i, entries) in matrix.rows().iter().enumerate() {
            let mut row: [[f64; L]; W] = from_fn(|j| [-scale * entries[j]; L]);
            row[reach] = from_fn(|lane| row[reach][lane] + shifts[lane]);
            for j in 0..reach {
                let Some(above) = (i + j).checked_sub(reach) else { continue };
                let above = &self.rows[above];
                row[j] = from_fn(|lane| row[j][lane] * above[reach][lane]);
                for k in 1..=reach {
                    row[j + k] = minus_product(row[j + k], row[j], above[reach + k]);
                }
            }
            row[reach] = from_fn(|lane| row[reach][lane].recip());
            self.rows[i] = row;
        }
    }

    /// Overwrites the right-hand sides, stored node by node, with the solutions.
    #[inline(always)]
    pub fn solve(&self, sides: &mut [[f64; L]]) {
        assert_eq!(sides.len(), self.rows.len(), "one entry a row");
        let reach = Self::REACH;
        // The latest solved entries, nearest first. They start at zero, which spares the ends a test.
        let mut latest = [[0.0; L]; W];
        for (row, side) in self.rows.iter().zip(sides.iter_mut()) {
            let take = |sum, k: usize| minus_product(sum, row[reach - 1 - k], latest[k]);
            *side = (0..reach).rev().fold(*side, take);
            latest = from_fn(|k| if k == 0 { *side } else { latest[k - 1] });
        }
        latest = [[0.0; L]; W];
        for (row, side) in self.rows.iter().zip(sides.iter_mut()).rev() {
            let take = |sum, k: usize| minus_product(sum, row[reach + 1 + k], latest[k]);
            let rest = (0..reach).rev().fold(*side, take);
            *side = from_fn(|lane| rest[lane] * row[reach][lane]);
            latest = from_fn(|k| if k == 0 { *side } else { latest[k - 1] });
        }
    }
}

#[inline(always)]
fn minus_product<const L: usize>(a: [f64; L], b: [f64; L], c: [f64; L]) -> [f64; L] {
    from_fn(|lane| a[lane] - b[lane] * c[lane])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Axis, Terms};

    #[test]
    fn solving_undoes_applying_on_every_line() {
        for size in [2, 3, 5, 40] {
            let axis = Axis::uniform(0.0, 1.0, size).unwrap();
            let terms = |x: f64| Terms::diffusion(1.0 + x) + Terms::drift(3.0);
            let matrix = Banded::<7>::operator(&axis, terms);
            let (scale, shifts) = (0.1, [1.0, 2.5]);
            let truth: Vec<[f64; 2]> = axis.nodes().iter().map(|x| [x.cos(), x * x]).collect();
            let mut sides = truth.clone();
            matrix.apply(&truth, &mut sides);
            for (side, u) in sides.iter_mut().zip(&truth) {
                *side = from_fn(|lane| shifts[lane] * u[lane] - scale * side[lane]);
            }
            let mut lu = BandedLu::new(size);
            lu.factor(&matrix, scale, shifts);
            lu.solve(&mut sides);
            let pairs = sides.as_flattened().iter().zip(truth.as_flattened());
            assert!(pairs.into_iter().all(|(got, want)| (got - want).abs() < 1e-12));
        }
    }
}
