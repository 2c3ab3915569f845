//! Addressable streams of random numbers.

use obligor_core::internal::simd::{self, vectorised};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};

/// Normals are made in pairs, at most so many at once.
const PAIRS: usize = 64;
/// Fewer draws than this are quicker one by one.
const FEWEST_AT_ONCE: usize = 16;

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

    /// Fills `draws` with independent standard normals, with vector instructions if there are many.
    /// They are not the ones that as many calls of [`Self::normal`] give.
    pub fn fill_normal(&mut self, draws: &mut [f64]) {
        if draws.len() < FEWEST_AT_ONCE {
            return draws.iter_mut().for_each(|draw| *draw = self.normal());
        }
        let (mut radii, mut angles) = ([0_u64; PAIRS], [0_u32; PAIRS]);
        for chunk in draws.chunks_mut(2 * PAIRS) {
            let (first, second) = chunk.split_at_mut(chunk.len() / 2);
            self.0.fill(&mut radii[..first.len()]);
            self.0.fill(&mut angles[..first.len()]);
            second[first.len()..].iter_mut().for_each(|odd| *odd = self.normal());
            vectorised(
                #[inline(always)]
                || {
                    // Two short loops pipeline better than one long chain of dependent operations.
                    first
                        .iter_mut()
                        .zip(&radii)
                        .for_each(|(own, &bits)| *own = squared_radius(bits));
                    for ((first, second), &angle) in first.iter_mut().zip(second).zip(&angles) {
                        [*first, *second] = box_muller(*first, angle);
                    }
                },
            );
        }
    }
}

#[inline(always)]
fn uniform_from_one_to_two(bits: u64) -> f64 {
    f64::from_bits(1.0_f64.to_bits() | bits >> 12)
}

/// The squared radius of a pair of normals, from random bits. It reaches 8.5 standard deviations.
#[inline(always)]
fn squared_radius(bits: u64) -> f64 {
    -2.0 * simd::ln(2.0 - uniform_from_one_to_two(bits))
}

/// The Box–Muller transform of a squared radius and a random angle, with no branch.
#[inline(always)]
fn box_muller(squared_radius: f64, angle: u32) -> [f64; 2] {
    let radius = squared_radius.sqrt();
    // A quarter of the angle, whose sine and cosine need only short series.
    let x = std::f64::consts::FRAC_PI_2
        * (uniform_from_one_to_two(u64::from(angle) << 32 | 1 << 31) - 1.5);
    let (z, pair) = (x * x, |a: f64, b: f64| 1.0 / a - x * x * (1.0 / b));
    let (z2, z4) = (z * z, z * z * (z * z));
    let sin = x
        * (pair(1.0, 6.0)
            + z2 * pair(120.0, 5040.0)
            + z4 * (pair(362_880.0, 39_916_800.0) + z2 * (1.0 / 6_227_020_800.0)));
    let cos = pair(1.0, 2.0)
        + z2 * pair(24.0, 720.0)
        + z4 * (pair(40_320.0, 3_628_800.0) + z2 * (1.0 / 479_001_600.0));
    let (half_sin, half_cos) = (2.0 * sin * cos, 1.0 - 2.0 * sin * sin);
    [radius * (1.0 - 2.0 * half_sin * half_sin), radius * 2.0 * half_sin * half_cos]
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
    fn vectors_give_the_bits_of_the_portable_code_and_the_textbook_transform() {
        let (mut draws, mut radii, mut angles) = ([0.0; 2 * PAIRS], [0_u64; PAIRS], [0_u32; PAIRS]);
        Stream::new(3, 1).fill_normal(&mut draws);
        let mut same = Stream::new(3, 1).0;
        same.fill(&mut radii);
        same.fill(&mut angles);
        for (i, (&radius, &angle)) in radii.iter().zip(&angles).enumerate() {
            let pair = box_muller(squared_radius(std::hint::black_box(radius)), angle);
            assert_eq!(pair, [draws[i], draws[PAIRS + i]]);
            let radius = (-2.0 * (1.0 - radius as f64 / 2.0_f64.powi(64)).ln()).sqrt();
            let (sin, cos) =
                (std::f64::consts::TAU * (f64::from(angle) / 2.0_f64.powi(32) - 0.5)).sin_cos();
            assert!((pair[0] - radius * cos).hypot(pair[1] - radius * sin) < 1e-8);
        }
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
