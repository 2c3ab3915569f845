//! Running means and covariances.

use std::array::from_fn;

use crate::{Mean, Merge};

/// The means and covariances of `N` outputs over independent samples.
///
/// Sums are kept about the running mean (Welford's update), so a large mean costs the variance no
/// digits.
#[derive(Debug, Clone, PartialEq)]
pub struct Moments<const N: usize> {
    count: usize,
    means: [f64; N],
    comoments: [[f64; N]; N],
}

impl<const N: usize> Default for Moments<N> {
    fn default() -> Self {
        Self { count: 0, means: [0.0; N], comoments: [[0.0; N]; N] }
    }
}

impl<const N: usize> Moments<N> {
    /// Records one sample.
    #[inline]
    pub fn add(&mut self, sample: [f64; N]) {
        self.merge(Self { count: 1, means: sample, comoments: [[0.0; N]; N] });
    }

    /// The number of samples.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The sample covariance of two outputs; zero below two samples.
    pub fn covariance(&self, first: usize, second: usize) -> f64 {
        self.comoments[first][second] / (self.count.max(2) - 1) as f64
    }

    /// The mean of one output.
    pub fn mean(&self, output: usize) -> Mean {
        self.combination(from_fn(|i| f64::from(i == output)))
    }

    /// The mean of a weighted sum of the outputs. Below two samples its error is infinite.
    pub fn combination(&self, weights: [f64; N]) -> Mean {
        let dot = |of: &dyn Fn(usize) -> f64| (0..N).map(|i| weights[i] * of(i)).sum::<f64>();
        let variance = dot(&|i| dot(&|j| self.covariance(i, j))).max(0.0);
        let error = (variance / self.count as f64).sqrt();
        Mean::new(dot(&|i| self.means[i]), if self.count < 2 { f64::INFINITY } else { error })
    }

    /// The slope of the regression of `output` on `control`; zero if the control does not vary.
    pub fn slope(&self, output: usize, control: usize) -> f64 {
        let variance = self.covariance(control, control);
        let rounding = (1e-12 * self.means[control]).powi(2);
        if variance > rounding { self.covariance(output, control) / variance } else { 0.0 }
    }

    /// The mean of `output`, corrected by how far `control` fell from its `expectation`.
    ///
    /// The slope comes from the same samples, which adds a bias of order 1/n, below the noise.
    pub fn controlled_mean(&self, output: usize, control: usize, expectation: f64) -> Mean {
        let slope = self.slope(output, control);
        let weights = from_fn(|i| f64::from(i == output) - slope * f64::from(i == control));
        let residual = self.combination(weights);
        Mean::new(residual.value() + slope * expectation, residual.standard_error())
    }
}

impl<const N: usize> Merge for Moments<N> {
    #[inline]
    fn merge(&mut self, other: Self) {
        let share = other.count as f64 / (self.count + other.count).max(1) as f64;
        let weight = self.count as f64 * share;
        let mean_differences: [f64; N] = from_fn(|i| other.means[i] - self.means[i]);
        for i in 0..N {
            self.means[i] += share * mean_differences[i];
            for j in 0..N {
                self.comoments[i][j] +=
                    other.comoments[i][j] + weight * mean_differences[i] * mean_differences[j];
            }
        }
        self.count += other.count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(samples: &[f64]) -> Moments<2> {
        let mut moments = Moments::default();
        samples.iter().for_each(|&x| moments.add([1e9 + x, 2.0 * x]));
        moments
    }

    #[test]
    fn merged_halves_give_the_textbook_figures_despite_a_large_mean() {
        let mut moments = of(&[1.0, 2.0]);
        moments.merge(of(&[3.0, 4.0, 5.0]));
        assert_eq!(moments.mean(0), Mean::new(1e9 + 3.0, 0.5_f64.sqrt()));
        assert_eq!(moments.covariance(0, 1), 5.0);
    }

    #[test]
    fn a_perfect_control_leaves_no_error_and_a_constant_one_changes_nothing() {
        assert_eq!(of(&[1.0, 2.0, 6.0]).controlled_mean(0, 1, 0.0), Mean::new(1e9, 0.0));
        assert_eq!(of(&[1.0, 1.0]).controlled_mean(0, 1, 5.0).value(), 1e9 + 1.0);
    }

    #[test]
    fn one_sample_claims_no_accuracy() {
        assert!(of(&[1.0]).mean(0).standard_error().is_infinite());
    }
}
