//! Seeded draws of parameters.

use obligor_stochastic::Stream;

pub(super) struct Draws(Stream);

impl Draws {
    pub(super) fn new(seed: u64) -> Self {
        Self(Stream::new(seed, 0))
    }

    pub(super) fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.uniform()
    }

    /// Uniform in the logarithm.
    pub(super) fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.ln()).exp()
    }

    /// As [`Self::log_uniform`], but one time in eight at the limit: zero, or next to it.
    pub(super) fn or_limit(&mut self, low: f64, high: f64) -> f64 {
        let usual = self.log_uniform(low, high);
        if self.chance(0.125) { self.pick([0.0, 1e-7]) } else { usual }
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.0.uniform() < probability
    }

    pub(super) fn pick<T: Clone, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[(self.0.uniform() * N as f64) as usize].clone()
    }
}
