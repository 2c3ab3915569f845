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

    /// The probability of an event that happened on `hits` of `paths` paths.
    ///
    /// One more path is counted in the variance, so that an unseen event is not called impossible.
    ///
    /// ```
    /// let unseen = obligor_stochastic::Mean::frequency(0, 1000);
    /// assert_eq!((unseen.value(), unseen.standard_error()), (0.0, 0.001));
    /// ```
    pub fn frequency(hits: usize, paths: usize) -> Self {
        let (hits, paths) = (hits as f64, paths as f64);
        Self::new(hits / paths, (hits * (1.0 - hits / paths) + 1.0).sqrt() / paths)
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

    /// As [`Self::with_bias`], where the bias is the change from the same mean at a `coarse`
    /// resolution.
    pub fn with_bias_from(self, coarse: Self) -> Estimate {
        self.with_bias(self.value - coarse.value)
    }
}
