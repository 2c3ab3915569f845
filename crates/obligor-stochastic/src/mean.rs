//! A simulated expectation.

use obligor_core::Estimate;

/// The normal quantile for a two-sided interval of 95%.
const QUANTILE_95: f64 = 1.959_963_984_540_054;

/// An estimate of an expectation, with its standard error.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mean {
    value: f64,
    standard_error: f64,
}

impl Mean {
    /// An estimate `value` whose standard deviation is `standard_error`.
    pub fn new(value: f64, standard_error: f64) -> Self {
        Self { value, standard_error }
    }

    /// The estimate.
    pub fn value(self) -> f64 {
        self.value
    }

    /// Its standard deviation.
    pub fn standard_error(self) -> f64 {
        self.standard_error
    }

    /// The ends of the 95% confidence interval. It covers the noise, not any bias.
    pub fn confidence_interval(self) -> [f64; 2] {
        [-QUANTILE_95, QUANTILE_95].map(|z| self.value + z * self.standard_error)
    }

    /// The estimate, with an error of three standard errors plus the size of `bias`.
    pub fn with_bias(self, bias: f64) -> Estimate {
        Estimate::new(self.value, 3.0 * self.standard_error + bias.abs())
    }
}
