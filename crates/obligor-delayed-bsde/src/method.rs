//! The ways to solve the model.

use bon::bon;
use obligor_core::{Result, check};

/// A numerical method. The default is [`Method::adaptive`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Method {
    pub(crate) scheme: Scheme,
    pub(crate) seed: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Scheme {
    #[default]
    Adaptive,
    Reduction,
    FiniteDifferences,
    Regression(Option<Size>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Size {
    pub(crate) steps: usize,
    pub(crate) paths: usize,
}

#[bon]
impl Method {
    /// The first of [`Self::reduction`], [`Self::finite_differences`] and [`Self::regression`] that
    /// applies.
    pub fn adaptive() -> Self {
        Self::default()
    }

    /// Reduces a linear driver to a delay equation for the mean of V, solved to second order.
    ///
    /// Each rate must be the same on both sides, with no threshold, a dividend of time alone and a
    /// hedge in proportion to delta. The payoff's expectation must have a formula or need no path.
    /// Otherwise solving is an error. The default tolerance is 10⁻⁶ of the claim's size.
    pub fn reduction() -> Self {
        Self { scheme: Scheme::Reduction, seed: 0 }
    }

    /// Solves the semilinear PDE in ln S: of fourth order, or third where a rate switches.
    ///
    /// Nothing may be delayed or depend on the path; otherwise solving is an error. The default
    /// tolerance is 10⁻⁶ of the claim's size.
    pub fn finite_differences() -> Self {
        Self { scheme: Scheme::FiniteDifferences, seed: 0 }
    }

    /// Picard iteration over simulated paths, with least squares for conditional expectations.
    ///
    /// Given neither `steps` nor `paths`, it refines to the tolerance: by default 10⁻⁴ of the
    /// claim's size, rising to 10⁻³ as the adjustments grow, or 2·10⁻³ where no formula or grid
    /// gives a control variate. Given either, it does not refine, and the default tolerance is 1% of
    /// the size.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn regression(
        /// In the claim's whole life, from 4 to 1,024; 64 if only `paths` is given.
        steps: Option<usize>,
        /// On which the fit is evaluated, from 10,000 to 10⁹; 100,000 if only `steps` is given.
        paths: Option<usize>,
    ) -> Result<Self> {
        let size = Size {
            steps: check::count("steps", steps.unwrap_or(64), 4..=1024)?,
            paths: check::count("paths", paths.unwrap_or(100_000), 10_000..=1_000_000_000)?,
        };
        Ok(Self { scheme: Scheme::Regression(steps.or(paths).map(|_| size)), seed: 0 })
    }

    /// Fixes every bit of whatever is simulated. The default is 0.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    pub(crate) fn fixed_size(&self) -> Option<Size> {
        if let Scheme::Regression(size) = self.scheme { size } else { None }
    }
}
