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
        self.solve_with(sides, |_, solved| solved);
    }

    /// As [`Self::solve`], but each row is passed through `finish` before those above it use it.
    #[inline(always)]
    pub(crate) fn solve_with(
        &self,
        sides: &mut [[f64; L]],
        finish: impl Fn(usize, [f64; L]) -> [f64; L],
    ) {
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
        for (i, (row, side)) in self.rows.iter().zip(sides.iter_mut()).enumerate().rev() {
            let take = |sum, k: usize| minus_product(sum, row[reach + 1 + k], latest[k]);
            let rest = (0..reach).rev().fold(*side, take);
            *side = finish(i, from_fn(|lane| rest[lane] * row[reach][lane]));
            latest = from_fn(|k| if k == 0 { *side } else { latest[k - 1] });
        }
    }
}

// Plain loops, since an adapter that is not inlined would be compiled without the wide vectors.
impl<const W: usize> BandedLu<W, 1> {
    /// Solves down each column of a table with `columns` values a row. Each row is passed to
    /// `finish` before those above it use it.
    #[inline(always)]
    pub(crate) fn solve_across(
        &self,
        table: &mut [f64],
        columns: usize,
        finish: impl Fn(usize, &mut [f64]),
    ) {
        let (reach, last) = (Self::REACH, self.rows.len() - 1);
        for (i, factors) in self.rows.iter().enumerate() {
            let (above, rest) = table.split_at_mut(i * columns);
            for k in 0..reach.min(i) {
                let [factor] = factors[reach - 1 - k];
                for (own, other) in rest[..columns].iter_mut().zip(&above[(i - 1 - k) * columns..])
                {
                    *own -= factor * other;
                }
            }
        }
        for (i, factors) in self.rows.iter().enumerate().rev() {
            let (row, below) = table[i * columns..].split_at_mut(columns);
            // The pivot is taken with the nearest row, or alone in the last.
            for k in (0..reach.min(last - i)).rev() {
                let (factor, scale) =
                    (factors[reach + 1 + k][0], if k == 0 { factors[reach][0] } else { 1.0 });
                for (own, other) in row.iter_mut().zip(&below[k * columns..]) {
                    *own = (*own - factor * other) * scale;
                }
            }
            if i == last || reach == 0 {
                row.iter_mut().for_each(|own| *own *= factors[reach][0]);
            }
            finish(i, row);
        }
    }

    /// Solves along each row of a table. Several go at once, so that none waits for its own last result.
    #[inline(always)]
    pub(crate) fn solve_along(&self, table: &mut [f64]) {
        let mut blocks = table.chunks_exact_mut(8 * self.rows.len());
        for block in &mut blocks {
            self.solve_rows::<8>(block);
        }
        for row in blocks.into_remainder().chunks_exact_mut(self.rows.len()) {
            self.solve_rows::<1>(row);
        }
    }

    #[inline(always)]
    fn solve_rows<const R: usize>(&self, block: &mut [f64]) {
        let (reach, columns) = (Self::REACH, self.rows.len());
        let mut chunks = block.chunks_exact_mut(columns);
        let mut rows: [&mut [f64]; R] =
            from_fn(|_| &mut chunks.next().expect("a block has so many rows")[..columns]);
        for backwards in [false, true] {
            let mut latest = [[0.0; R]; W];
            for step in 0..columns {
                let j = if backwards { columns - 1 - step } else { step };
                let (factors, mut solved) = (&self.rows[j], from_fn(|r| rows[r][j]));
                for k in (0..reach).rev() {
                    let [factor] = factors[if backwards { reach + 1 + k } else { reach - 1 - k }];
                    solved = minus_product(solved, [factor; R], latest[k]);
                    latest[k + 1] = latest[k];
                }
                for (row, solved) in rows.iter_mut().zip(&mut solved) {
                    *solved *= if backwards { factors[reach][0] } else { 1.0 };
                    row[j] = *solved;
                }
                latest[0] = solved;
            }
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
