//! Seeded draws of parameters.

use obligor_stochastic::Stream;

pub(super) struct Dice(Stream);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(Stream::new(seed, 0))
    }

    pub(super) fn even(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.uniform()
    }

    /// Even in the logarithm.
    pub(super) fn wide(&mut self, low: f64, high: f64) -> f64 {
        self.even(low.ln(), high.ln()).exp()
    }

    /// As [`Self::wide`], but one time in eight at the limit: zero, or next to it.
    pub(super) fn or_limit(&mut self, low: f64, high: f64) -> f64 {
        let usual = self.wide(low, high);
        if self.chance(0.125) { self.pick([0.0, 1e-7]) } else { usual }
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.0.uniform() < probability
    }

    pub(super) fn pick<T: Clone, const N: usize>(&mut self, choices: [T; N]) -> T {
        choices[(self.0.uniform() * N as f64) as usize].clone()
    }
}
