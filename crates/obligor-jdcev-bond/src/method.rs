//! The ways to solve the model.

use bon::bon;
use obligor_core::{Result, check};

/// How to integrate over the time of default.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum RecoveryIntegral {
    /// To the accuracy of the method.
    #[default]
    Exact,
    /// By the trapezoid rule on the payment dates, the paper's (28). On its bonds that adds a cent.
    /// The rule then counts as part of the problem: error estimates leave out its own error.
    CouponDates,
}

/// A numerical method. The default is [`Method::adaptive`].
///
/// Methods of fixed resolution do not refine. Their solutions count as converged within 1% of the
/// contract's size unless a tolerance is given.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Method {
    pub(crate) scheme: Scheme,
    pub(crate) recovery_integral: RecoveryIntegral,
    pub(crate) seed: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Scheme {
    #[default]
    Adaptive,
    Characteristics(MeshSize),
    MonteCarlo(Sampling),
    Expansion(usize),
    ClosedForm,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct MeshSize {
    pub(crate) elements: usize,
    pub(crate) steps_per_year: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sampling {
    pub(crate) paths: usize,
    pub(crate) steps_per_year: usize,
    pub(crate) variance_reduction: bool,
}

const STEPS_PER_YEAR: std::ops::RangeInclusive<usize> = 1..=20_000;

#[bon]
impl Method {
    /// Refines until the tolerance is met; by default 10⁻⁷ of face, or 10⁻⁸ on a spread.
    ///
    /// The rate enters through Hermite polynomials about its forward curve, so it has no grid and a
    /// default-free bond is exact. ln S has sixth-order differences on a stretched axis, and time a
    /// fourth-order L-stable scheme. It slows when the rate's volatility moves σ by orders of
    /// magnitude, as with δ T^1.5 |β| above 5.
    pub fn adaptive() -> Self {
        Self::default()
    }

    /// The paper's scheme (Section 4): Crank–Nicolson along characteristics on a uniform mesh of Q2
    /// elements in (S, r e^κt), of second order in time.
    ///
    /// The domain reaches five standard deviations of ln S and of r. A uniform mesh resolves it
    /// poorly once the share's total volatility passes about 50%, or κT about 3. The error
    /// estimate is the distance to the adaptive solution.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn characteristics(
        /// Elements along each side, from 1 to 256. The paper's Mesh1 to Mesh4 have 4, 8, 16, 32.
        #[builder(default = 32)]
        elements: usize,
        /// From 1 to 20,000.
        #[builder(default = 360)]
        steps_per_year: usize,
    ) -> Result<Self> {
        Ok(Self::of(Scheme::Characteristics(MeshSize {
            elements: check::count("elements", elements, 1..=256)?,
            steps_per_year: check::count("steps_per_year", steps_per_year, STEPS_PER_YEAR)?,
        })))
    }

    /// Simulates the rate and the share, and averages over the chance of default.
    ///
    /// The bias is of second order in the step while the share stays away from zero, and of order
    /// (c + ½)/|β| where it does not. It is estimated by running each path at twice the step too.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn monte_carlo(
        /// From 100 to 10⁹, antithetic twins included.
        #[builder(default = 100_000)]
        paths: usize,
        /// From 1 to 20,000.
        #[builder(default = 24)]
        steps_per_year: usize,

        /// Whether to use antithetic paths and the default-free contract as a control. The paper
        /// uses neither.
        #[builder(default = true)]
        variance_reduction: bool,
    ) -> Result<Self> {
        Ok(Self::of(Scheme::MonteCarlo(Sampling {
            paths: check::count("paths", paths, 100..=1_000_000_000)?,
            steps_per_year: check::count("steps_per_year", steps_per_year, STEPS_PER_YEAR)?,
            variance_reduction,
        })))
    }

    /// The expansion of Lorig, Pagliarani and Pascucci (2015) about today's ln S and r.
    ///
    /// It is asymptotic: at long maturities or high volatility more terms make it worse. The error
    /// estimate is the distance to the adaptive solution.
    ///
    /// # Errors
    /// If `order` is above 40, where rounding has long overtaken the terms.
    pub fn expansion(order: usize) -> Result<Self> {
        Ok(Self::of(Scheme::Expansion(check::count("order", order, 0..=40)?)))
    }

    /// The formulas of Vasicek (1977) and of Carr and Linetsky (2006).
    ///
    /// They apply when default is independent of the rate: the rate's volatility, the elasticity,
    /// the volatility scale or the variance loading is zero. Otherwise solving is an error.
    pub fn closed_form() -> Self {
        Self::of(Scheme::ClosedForm)
    }

    /// Fixes every bit of whatever is simulated. The default is 0.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same method with another rule for the time of default.
    #[must_use]
    pub fn with_recovery_integral(self, recovery_integral: RecoveryIntegral) -> Self {
        Self { recovery_integral, ..self }
    }

    pub(crate) fn refines(&self) -> bool {
        matches!(self.scheme, Scheme::Adaptive | Scheme::ClosedForm)
    }

    fn of(scheme: Scheme) -> Self {
        Self { scheme, ..Self::default() }
    }
}
