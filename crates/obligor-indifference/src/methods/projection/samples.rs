//! The samples of a function whose value is a block of numbers, and measures of their roughness.

use crate::vector::dot;

#[inline]
pub(super) fn fourth_difference([a, b, c, d, e]: [f64; 5]) -> f64 {
    a + e - 4.0 * (b + d) + 6.0 * c
}

/// Blocks, each known by its place in the order of sampling.
pub(super) struct Samples<'a> {
    /// One for each number of a block; they sum to one.
    weights: &'a [f64],
    values: Vec<f64>,
    /// Of each block.
    means: Vec<f64>,
}

impl<'a> Samples<'a> {
    pub(super) fn new(weights: &'a [f64]) -> Self {
        Self { weights, values: Vec::new(), means: Vec::new() }
    }

    /// The numbers in a block.
    #[inline]
    pub(super) fn width(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn clear(&mut self) {
        self.values.clear();
        self.means.clear();
    }

    /// Adds the block that `append` puts at the end of a list, and gives its place.
    #[inline]
    pub(super) fn push(&mut self, append: impl FnOnce(&mut Vec<f64>)) -> usize {
        let start = self.values.len();
        append(&mut self.values);
        self.means.push(match &self.values[start..] {
            &[only] => only,
            block => dot(self.weights, block),
        });
        self.means.len() - 1
    }

    /// The numbers of `block` and of all later ones.
    #[inline]
    pub(super) fn starting_at(&self, block: usize) -> &[f64] {
        &self.values[block * self.width()..]
    }

    /// Roughness is judged by differences of these. A kink that crosses the axis at a slant cancels
    /// in them, as its errors do in the price.
    #[inline]
    pub(super) fn means(&self, blocks: [usize; 5]) -> [f64; 5] {
        blocks.map(|block| self.means[block])
    }

    /// The mean absolute value in `block`.
    pub(super) fn size(&self, block: usize) -> f64 {
        let values = self.weights.iter().zip(self.starting_at(block));
        values.map(|(weight, value)| weight * value.abs()).sum()
    }

    /// Whether several numbers of the `blocks` share in their `roughness`, as beside a kink that lies
    /// along the block. One that crosses it roughens each number in turn, and halving would never end.
    pub(super) fn share(&self, roughness: f64, blocks: [usize; 5]) -> bool {
        let blocks = blocks.map(|block| self.starting_at(block));
        let own = |k: usize| fourth_difference(blocks.map(|block| block[k])).abs();
        let mut shares = self.weights.iter().enumerate().map(|(k, weight)| weight * own(k));
        self.width() == 1 || shares.all(|share| roughness > 2.5 * share)
    }
}
