//! The ways to solve the model.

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
    Grid,
    Simulation,
    Splitting(usize),
    ClosedForm,
}

impl Method {
    /// Refines [`Self::grid`] or [`Self::simulation`] until the tolerance is met.
    ///
    /// It takes the grid for one or two sources of risk, and the simulation for more than four.
    /// Between those it takes whichever is expected to need less work.
    ///
    /// The default tolerance is 10⁻⁵ of the claim's size for one or two lognormal assets, and 10⁻⁴
    /// otherwise or if there are two and the intensity is a formula that switches with a price.
    /// It is 10⁻³ on more than four for a formula with a comparison, and for any payoff that is no
    /// function of one or two baskets.
    /// The size is the units times the strike, or times the largest payoff within two
    /// standard deviations if that is more.
    pub fn adaptive() -> Self {
        Self::default()
    }

    /// Refines a grid, with an axis for each of at most four sources of risk.
    ///
    /// With constant drifts and volatilities, or ones that are constant after a change of time, the
    /// equation separates into one exact Cole–Hopf step an axis. These alternate by Strang
    /// splitting, in steps that grow away from maturity, which is of second order. Otherwise one
    /// asset is solved by finite differences, and several by a semi-Lagrangian step for each source
    /// of noise, also at second order but a hundred times slower.
    pub fn grid() -> Self {
        Self::of(Scheme::Grid)
    }

    /// Simulates a lower and an upper bound, and gives their midpoint.
    ///
    /// The lower bound is the certainty equivalent of a hedge, and the upper one is the dual value of
    /// a martingale measure. Both come from a guess of the price's gradient, so a poor guess only
    /// moves them apart. The error estimate is half the gap, three standard errors, and the bias of
    /// the time steps where coefficients vary or the writer may default early.
    pub fn simulation() -> Self {
        Self::of(Scheme::Simulation)
    }

    /// The same method with another seed for any paths that it draws. The seed is 0 at first.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    fn of(scheme: Scheme) -> Self {
        Self { scheme, seed: 0 }
    }

    /// The paper's three-way splitting (2.27) with `steps` equal steps: the market's noise, the
    /// assets' own noise and drift, then default.
    ///
    /// It is of first order for a smooth payoff, and less while a step is longer than the layer at
    /// a kink. Each part is solved accurately, and the error estimate is the distance to the
    /// adaptive solution. It counts as converged within 1% of the claim's size unless a tolerance
    /// is given.
    ///
    /// # Errors
    /// Unless `steps` is from 1 to 10,000.
    pub fn splitting(steps: usize) -> Result<Self> {
        Ok(Self::of(Scheme::Splitting(check::count("steps", steps, 1..=10_000)?)))
    }

    /// Klein's formula, or the distortion formula −ln E\[exp(−γ′·payoff)\]/γ′ by quadrature.
    ///
    /// The coefficients must be constant, or be so after a change of time, and the payoff must have
    /// at most two sources of risk. Then they apply at zero risk aversion, with a default intensity
    /// of time alone too; and without early default, to one source of risk or to an index that is
    /// no hedge. Otherwise solving is an error.
    pub fn closed_form() -> Self {
        Self::of(Scheme::ClosedForm)
    }
}
