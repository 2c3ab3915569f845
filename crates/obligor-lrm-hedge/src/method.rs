//! The ways to solve the model.

/// A numerical method. The default is [`Method::adaptive`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Method(pub(crate) Scheme);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Scheme {
    #[default]
    Adaptive,
    Fourier,
    OneAxis,
    TwoAxes,
}

impl Method {
    /// The first of [`Self::fourier`], [`Self::one_axis`] and [`Self::two_axes`] that applies. An
    /// asset with next to no noise is followed along its one path, and a diffusion whose drift far
    /// outweighs its noise on a narrow band around that path.
    pub fn adaptive() -> Self {
        Self::default()
    }

    /// One integral along a contour bent into the complex plane, which converges geometrically even
    /// for pure jumps over a few days.
    ///
    /// It needs a call, put or bond, a named kind of jumps, a hazard of time alone and no barrier
    /// within reach. The default tolerance is 10⁻⁹ of the claim's size.
    pub fn fourier() -> Self {
        Self(Scheme::Fourier)
    }

    /// The PIDE in ln Y on even nodes, each implicit step solved by Wiener–Hopf factorisation.
    ///
    /// Neither payoff nor hazard may read the minimum. It is of second order in space, or first at a
    /// barrier with no diffusion, and is extrapolated. The default tolerance is 10⁻⁶ of the claim's
    /// size; 10⁻⁵ with a step in the hazard along the spot; and 3·10⁻⁴ at first order.
    pub fn one_axis() -> Self {
        Self(Scheme::OneAxis)
    }

    /// The paper's PIDE (3.4) in the spot and the minimum, by the same scheme. It always applies.
    /// The default tolerance is ten times that of [`Self::one_axis`].
    pub fn two_axes() -> Self {
        Self(Scheme::TwoAxes)
    }
}
