//! The ways to solve the model.

use bon::bon;
use obligor_core::{Result, check};

/// What the paper's scheme does at the edges of a grid with two or more axes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Boundary {
    /// Extrapolates quadratically, as the paper does on one axis: (A.46) and (A.47).
    #[default]
    Extrapolated,
    /// Holds Q at its terminal value, as printed in (A.50). Q does not keep that value, and central
    /// differences carry the error inwards.
    Frozen,
}

/// A numerical method. The default is [`Method::adaptive`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Method(pub(crate) Scheme);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Scheme {
    #[default]
    Adaptive,
    CrankNicolson(Resolution),
    ClosedForm,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Resolution {
    pub(crate) nodes: usize,
    pub(crate) steps_per_year: usize,
    pub(crate) boundary: Boundary,
}

#[bon]
impl Method {
    /// Refines until the tolerance is met: by default 10⁻⁶ of |γQ| for one or two living firms,
    /// 10⁻⁵ for three and 10⁻⁴ for more. Prices and weights are refined to fifty times that.
    ///
    /// It collocates on Chebyshev nodes in √x, and steps all default states together by the classical
    /// Runge–Kutta method. An intensity that reaches zero gets differences on nodes that are graded
    /// towards it, and implicit-explicit steps. A group of more than four takes a sparse grid.
    pub fn adaptive() -> Self {
        Self::default()
    }

    /// The paper's scheme (Appendix B): Crank–Nicolson with central differences on a uniform grid,
    /// with policy iteration in each step. It is of second order in both.
    ///
    /// The error estimate is the distance to the adaptive solution. It counts as converged within 1%
    /// of |γQ| unless a tolerance is given.
    ///
    /// # Errors
    /// If a number is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn crank_nicolson(
        /// On each axis, from 6 to 400.
        #[builder(default = 21)]
        nodes: usize,
        /// From 1 to 10,000.
        #[builder(default = 20)]
        steps_per_year: usize,
        /// The condition at the edges.
        #[builder(default)]
        boundary: Boundary,
    ) -> Result<Self> {
        let steps_per_year = check::count("steps_per_year", steps_per_year, 1..=10_000)?;
        Ok(Self(Scheme::CrankNicolson(Resolution {
            nodes: check::count("nodes", nodes, 6..=400)?,
            steps_per_year,
            boundary,
        })))
    }

    /// Proposition 4.3 and (26), by quadrature along the intensities' paths.
    ///
    /// It needs every loading to be zero, and at most four living firms in a group, counting each of a
    /// pool. If a bond matures before the horizon, so must the others of its group, at the same time.
    pub fn closed_form() -> Self {
        Self(Scheme::ClosedForm)
    }
}
