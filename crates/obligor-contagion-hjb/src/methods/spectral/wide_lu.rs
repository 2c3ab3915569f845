//! Gaussian elimination on a band that is wide, and whose width is known only at run time.

use std::array::from_fn;

use obligor_core::internal::simd::vectorised;

/// The right-hand sides that are solved side by side, so that they share vector instructions.
pub(super) const LANES: usize = 4;
/// One unknown of each of them.
pub(super) type Lanes = [f64; LANES];
/// The rows that are subtracted from another in one pass over it.
const BLOCK: usize = 4;

/// A banded matrix whose rows add up to one, or after [`Self::factor`] its LU factors.
///
/// There is no pivoting, which suits the dissipative operators of parabolic equations. A zero
/// pivot shows as a solution that is not finite. Each pivot is taken from its row's sum, as in the
/// algorithm of Grassmann, Taksar and Heyman for Markov chains. Entries of 10¹² would otherwise
/// round away the identity beside them.
pub(super) struct WideLu {
    size: usize,
    /// The diagonals on each side of the main one.
    reach: usize,
    /// Row by row. Once factorised: multipliers, the pivot's reciprocal, then the upper factor.
    /// Each row ends with zeros, so that the rows of a block can be read to the same column.
    entries: Vec<f64>,
}

impl WideLu {
    pub(super) fn zeros(size: usize, reach: usize) -> Self {
        Self { size, reach, entries: vec![0.0; size * (2 * reach + BLOCK)] }
    }

    fn width(&self) -> usize {
        2 * self.reach + BLOCK
    }

    /// Adds to an entry. Those on the diagonal are ignored, since the row's sum sets them.
    pub(super) fn add(&mut self, row: usize, column: usize, entry: f64) {
        debug_assert!(row.abs_diff(column) <= self.reach, "an entry within the band");
        let place = row * self.width() + self.reach + column - row;
        self.entries[place] += entry;
    }

    pub(super) fn factor(&mut self) {
        let (reach, width, mut row_sums) = (self.reach, self.width(), vec![1.0; self.size]);
        vectorised(
            #[inline(always)]
            || {
                for i in 0..self.size {
                    let (done, rest) = self.entries.split_at_mut(i * width);
                    let (row, count) = (&mut rest[..width], reach.min(i));
                    let above = |j: usize| &done[(i + j - reach) * width..][reach..width];
                    let (first, first_block) = (reach - count, reach - count / BLOCK * BLOCK);
                    for j in first..first_block {
                        eliminate(&mut row[j..=j + reach], [above(j)]);
                    }
                    for j in (first_block..reach).step_by(BLOCK) {
                        let block: [_; BLOCK] = from_fn(|k| above(j + k));
                        eliminate(&mut row[j..j + reach + BLOCK], block);
                    }
                    let taken = row[first..reach].iter().zip(&row_sums[i - count..i]);
                    row_sums[i] -= taken.map(|(multiplier, sum)| multiplier * sum).sum::<f64>();
                    row[reach] = (row_sums[i] - row[reach + 1..].iter().sum::<f64>()).recip();
                }
            },
        );
    }

    /// Overwrites the right-hand `sides`, stored unknown by unknown, with the solutions.
    pub(super) fn solve(&self, sides: &mut [Lanes]) {
        let (size, reach) = (self.size, self.reach);
        let rows = || self.entries.chunks_exact(self.width()).enumerate();
        vectorised(
            #[inline(always)]
            || {
                for (i, row) in rows() {
                    let count = reach.min(i);
                    sides[i] =
                        less_products(sides[i], &row[reach - count..reach], &sides[i - count..i]);
                }
                for (i, row) in rows().rev() {
                    let count = reach.min(size - 1 - i);
                    let rest = less_products(
                        sides[i],
                        &row[reach + 1..][..count],
                        &sides[i + 1..][..count],
                    );
                    sides[i] = from_fn(|lane| rest[lane] * row[reach]);
                }
            },
        );
    }
}

/// Turns the first `N` entries of `row` into multipliers, and subtracts those multiples of the rows
/// `above`, each of which is given from its pivot on.
#[inline(always)]
fn eliminate<const N: usize>(row: &mut [f64], above: [&[f64]; N]) {
    let mut multipliers = [0.0; N];
    for k in 0..N {
        let known: f64 =
            (0..k).map(|earlier| multipliers[earlier] * above[earlier][k - earlier]).sum();
        multipliers[k] = (row[k] - known) * above[k][0];
    }
    let (head, tail) = row.split_at_mut(N);
    head.copy_from_slice(&multipliers);
    let uppers: [&[f64]; N] = from_fn(|k| &above[k][N - k..][..tail.len()]);
    for column in 0..tail.len() {
        let mut entry = tail[column];
        for k in 0..N {
            entry -= multipliers[k] * uppers[k][column];
        }
        tail[column] = entry;
    }
}

/// `side` less each of `entries` times its unknown. Several partial sums keep the processor busy.
#[inline(always)]
fn less_products(side: Lanes, entries: &[f64], unknowns: &[Lanes]) -> Lanes {
    let subtract = |sum: &mut Lanes, entry: f64, unknown: &Lanes| {
        for lane in 0..LANES {
            sum[lane] -= entry * unknown[lane];
        }
    };
    let (entry_blocks, last_entries) = entries.as_chunks::<BLOCK>();
    let (unknown_blocks, last_unknowns) = unknowns.as_chunks::<BLOCK>();
    let mut sums = [[0.0; LANES]; BLOCK];
    for (entries, unknowns) in entry_blocks.iter().zip(unknown_blocks) {
        for k in 0..BLOCK {
            subtract(&mut sums[k], entries[k], &unknowns[k]);
        }
    }
    let mut total = side;
    for (&entry, unknown) in last_entries.iter().zip(last_unknowns) {
        subtract(&mut total, entry, unknown);
    }
    for sum in &sums {
        subtract(&mut total, -1.0, sum);
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn solutions_satisfy_their_equations() {
        let (size, reach) = (60, 19);
        let entry = |i: usize, j: usize| 0.02 * ((3 * i + 7 * j) as f64).sin();
        let band = |i: usize| i.saturating_sub(reach)..size.min(i + reach + 1);
        let mut matrix = WideLu::zeros(size, reach);
        (0..size).for_each(|i| band(i).for_each(|j| matrix.add(i, j, entry(i, j))));
        matrix.factor();
        let sides: Vec<Lanes> =
            (0..size).map(|i| from_fn(|lane| ((i + lane) as f64).cos())).collect();
        let mut solutions = sides.clone();
        matrix.solve(&mut solutions);
        for lane in 0..LANES {
            let u: Vec<f64> = solutions.iter().map(|own| own[lane]).collect();
            for i in 0..size {
                let product = u[i] + band(i).map(|j| entry(i, j) * (u[j] - u[i])).sum::<f64>();
                assert!((product - sides[i][lane]).abs() < 1e-14);
            }
        }
    }
}
