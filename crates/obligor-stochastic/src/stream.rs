//! Addressable streams of random numbers.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

/// One of the 2⁶⁴ independent streams that a seed gives.
#[derive(Debug)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// The stream numbered `index` of `seed`. Zero is a seed like any other.
    pub fn new(seed: u64, index: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(index);
        Self(generator)
    }

    /// A uniform draw from \[0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A standard normal draw.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// An exponential draw with a mean of one.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// Fills `draws` with independent standard normals.
    pub fn fill_normal(&mut self, draws: &mut [f64]) {
        draws.iter_mut().for_each(|draw| *draw = self.normal());
    }
}

/// Calls `path` on `draws` and then on their negatives, which it leaves in place.
///
/// The two results are not independent: record their average as one sample.
pub fn antithetic<T>(draws: &mut [f64], mut path: impl FnMut(&[f64]) -> T) -> [T; 2] {
    let first = path(draws);
    draws.iter_mut().for_each(|draw| *draw = -*draw);
    [first, path(draws)]
}

#[cfg(test)]
mod tests {
    use obligor_core::special::normal_cdf;

    use super::*;

    #[test]
    fn seed_and_index_both_matter() {
        let first = |seed, index| Stream::new(seed, index).uniform();
        assert_eq!(first(0, 0), first(0, 0));
        assert_ne!(first(0, 0), first(0, 1));
        assert_ne!(first(0, 1), first(1, 0));
    }

    #[test]
    fn normals_pass_kolmogorov_smirnov() {
        let mut draws = vec![0.0; 1_000_000];
        Stream::new(0, 0).fill_normal(&mut draws);
        draws.sort_by(f64::total_cmp);
        let count = draws.len() as f64;
        let gap = |(i, &x): (usize, &f64)| (normal_cdf(x) - (i as f64 + 0.5) / count).abs();
        // 1.95 is the critical value at the 0.001 level.
        assert!(draws.iter().enumerate().map(gap).fold(0.0, f64::max) * count.sqrt() < 1.95);
    }
}
