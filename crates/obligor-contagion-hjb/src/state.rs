//! Where the market stands.

/// A time, and each firm's intensity and defaults, in the model's order.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    pub(crate) time: f64,
    pub(crate) intensities: Vec<f64>,
    pub(crate) defaults: Vec<usize>,
}

impl State {
    /// `defaults` holds 0 or 1 for a single firm, and for a pool how many of its firms have gone.
    pub fn new(
        time: f64,
        intensities: impl Into<Vec<f64>>,
        defaults: impl Into<Vec<usize>>,
    ) -> Self {
        Self { time, intensities: intensities.into(), defaults: defaults.into() }
    }

    /// The time, in years from today.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The intensities under the pricing measure. A solver gives 0 for a firm that has defaulted.
    pub fn intensities(&self) -> &[f64] {
        &self.intensities
    }

    /// The defaults so far.
    pub fn defaults(&self) -> &[usize] {
        &self.defaults
    }
}
