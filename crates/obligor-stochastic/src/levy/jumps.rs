//! The kinds of jumps, and their checks.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use bon::bon;
use obligor_core::internal::formula::{Formula, Line};
use obligor_core::{Error, Result, check};

use super::measure::panel_edges;

const SECOND_MOMENT: &str = "so that the price has a variance";

/// A Lévy measure ν for the jumps of a logarithm. Its exponential must have a variance.
#[derive(Clone)]
pub struct Jumps(pub(super) Shape);

#[derive(Clone)]
pub(super) enum Shape {
    Normal {
        intensity: f64,
        mean: f64,
        deviation: f64,
    },
    /// Tempered stable. Kou's, the variance gamma and CGMY are of this form, with an index of −1, 0 and Y.
    Tempered {
        sides: Vec<Side>,
        index: f64,
    },
    Nig {
        alpha: f64,
        beta: f64,
        delta: f64,
    },
    Density {
        density: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
        range: [f64; 2],
        /// Increasing sizes at which a panel of the quadrature must end.
        edges: Vec<f64>,
    },
}

/// The density c exp(−z/scale)/|z|^(1 + index), for z of the same sign as the scale.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub(super) c: f64,
    pub(super) scale: f64,
    /// c |scale|^(−index) Γ(2 − index).
    pub(super) weight: f64,
}

fn check_intensity(field: &str, value: f64) -> Result<f64> {
    check::within(field, value, 0.0..=1e9)
}

fn check_above(field: &str, value: f64, least: f64, why: &str) -> Result<f64> {
    check::such_that(
        field,
        value,
        value > least && value <= 1e9,
        format_args!("a number above {least} and at most 1e9{why}"),
    )
}

fn check_range(range: RangeInclusive<f64>) -> Result<[f64; 2]> {
    let (low, high) = range.into_inner();
    check::within("range", low, -20.0..=20.0)?;
    check::such_that(
        "range",
        high,
        high > low && high <= 20.0,
        format_args!("an end above {low} and at most 20"),
    )?;
    Ok([low, high])
}

#[bon]
impl Jumps {
    /// Merton's normal jumps.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn merton(
        /// Jumps a year, from 0 to 10⁹.
        intensity: f64,
        /// From −10 to 10.
        mean: f64,
        /// From 0 to 3.
        std_dev: f64,
    ) -> Result<Self> {
        Ok(Self(Shape::Normal {
            intensity: check_intensity("intensity", intensity)?,
            mean: check::within("mean", mean, -10.0..=10.0)?,
            deviation: check::within("std_dev", std_dev, 0.0..=3.0)?,
        }))
    }

    /// Kou's exponential jumps.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn kou(
        /// Jumps a year, from 0 to 10⁹.
        intensity: f64,
        /// From 0 to 1.
        up_probability: f64,
        /// One over the mean jump up; above 2.
        up_rate: f64,
        /// One over the mean jump down; above 0.001.
        down_rate: f64,
    ) -> Result<Self> {
        let up = check_intensity("intensity", intensity)?
            * check::within("up_probability", up_probability, 0.0..=1.0)?;
        check_above(
            "up_rate",
            up_rate,
            if up > 0.0 { 2.0 } else { 0.0 },
            &format!(", {SECOND_MOMENT}"),
        )?;
        check_above("down_rate", down_rate, 1e-3, "")?;
        Ok(Self::tempered(
            -1.0,
            [(up * up_rate, up_rate.recip()), ((intensity - up) * down_rate, -down_rate.recip())],
        ))
    }

    /// The variance gamma process: a Brownian motion subordinated to a gamma process.
    ///
    /// # Errors
    /// If a number is outside the range given for it, or 2ν(θ + σ²) is not below 1.
    #[builder(finish_fn = build)]
    pub fn variance_gamma(
        /// The Brownian motion's volatility, from 0 to 100.
        sigma: f64,
        /// Its drift, from −100 to 100.
        theta: f64,
        /// The subordinator's variance a year, above 10⁻¹².
        nu: f64,
    ) -> Result<Self> {
        check::within("sigma", sigma, 0.0..=100.0)?;
        check::within("theta", theta, -100.0..=100.0)?;
        check::such_that("nu", nu, (1e-12..=100.0).contains(&nu), "a number from 1e-12 to 100")?;
        let most = 0.5 / (theta + sigma * sigma);
        check::such_that(
            "nu",
            nu,
            2.0 * nu * (theta + sigma * sigma) < 1.0,
            format_args!("a number below {most}, {SECOND_MOMENT}"),
        )?;
        // The two scales add up to θν, and multiply to −σ²ν/2.
        let (half, product) = (0.5 * theta * nu, 0.5 * sigma * sigma * nu);
        let larger = half + (half * half + product).sqrt().copysign(half);
        Ok(Self::tempered(0.0, [(nu.recip(), larger), (nu.recip(), -product / larger)]))
    }

    /// The normal inverse Gaussian process.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn nig(
        /// The steepness of the tails: above both −β and β + 2.
        alpha: f64,
        /// The skew.
        beta: f64,
        /// The scale, from 0 to 10⁹.
        delta: f64,
    ) -> Result<Self> {
        check::finite("beta", beta)?;
        check_above("alpha", alpha, (beta + 2.0).max(1e-3 - beta), &format!(", {SECOND_MOMENT}"))?;
        Ok(Self(Shape::Nig { alpha, beta, delta: check_intensity("delta", delta)? }))
    }

    /// The process of Carr, Geman, Madan and Yor.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder(finish_fn = build)]
    pub fn cgmy(
        /// The level of activity, from 0 to 10⁹.
        c: f64,
        /// The decay of jumps down; above 0.001.
        g: f64,
        /// The decay of jumps up; above 2.
        m: f64,
        /// The fine structure, from −5 to 1.999.
        y: f64,
    ) -> Result<Self> {
        let (c, g) = (check_intensity("c", c)?, check_above("g", g, 1e-3, "")?);
        check_above("m", m, 2.0, &format!(", {SECOND_MOMENT}"))?;
        Ok(Self::tempered(check::within("y", y, -5.0..=1.999)?, [(c, m.recip()), (c, -g.recip())]))
    }
}

impl Jumps {
    /// A measure of your own, with a `density` on a `range` of jump sizes.
    ///
    /// It may grow like a power below 3 of 1/|z| at zero. Elsewhere it is read about every 1/2,000 of
    /// the range, so it should be smooth on that scale; [`Self::from_formula`] has no such limit.
    ///
    /// # Errors
    /// Unless the range lies within ±20, and the density is at least 0 with a finite variance.
    pub fn from_density(
        range: RangeInclusive<f64>,
        density: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Result<Self> {
        Self::with_edges(check_range(range)?, Arc::new(density), Vec::new())
    }

    /// As [`Self::from_density`], for a formula of `z`. Its steps, windows and spikes are found and
    /// integrated, however narrow they are.
    ///
    /// ```
    /// // Half a jump a year, of very nearly −20%.
    /// let text = "5000 * (z > -0.2001) * (z < -0.2)";
    /// let jumps = obligor_stochastic::Jumps::from_formula(-1.0..=1.0, text)?;
    /// let variance_rate = 0.5 * (-0.20005_f64).exp_m1().powi(2);
    /// assert!((jumps.cumulant(2.0.into()).re - variance_rate).abs() < 1e-9);
    /// # Ok::<(), obligor_stochastic::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`Self::from_density`], or if the text is no such formula, or has a comparison whose
    /// two sides differ only by rounding.
    pub fn from_formula(range: RangeInclusive<f64>, density: &str) -> Result<Self> {
        let formula = Formula::parse(density, &["z"]).map_err(|error| error.inside("density"))?;
        let range = check_range(range)?;
        let found = formula.breakpoints(range, |_| Line::PARAMETER);
        if !found.complete {
            let found = "a comparison whose two sides are equal but for rounding";
            return Err(Error::input("density", found, "one that switches at definite sizes"));
        }
        let density = move |size: f64| formula.at(|_| size);
        let edges = panel_edges(&density, range, &found.points);
        Self::with_edges(range, Arc::new(density), edges)
    }

    fn with_edges(
        range @ [low, high]: [f64; 2],
        density: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
        edges: Vec<f64>,
    ) -> Result<Self> {
        let (jumps, mut fault) = (Self(Shape::Density { density, range, edges }), None);
        jumps.for_each_mass(low, high, |size, mass| {
            fault = fault.or(Some(size).filter(|_| !(0.0..1e100).contains(&mass)))
        });
        let expected = "a density that is finite, at least 0, and integrable against z²";
        fault.map_or(Ok(jumps), |size| {
            Err(Error::input("density", format!("a bad value near {size:.3e}"), expected))
        })
    }

    /// A tempered stable measure, from the c and the scale of each [`Side`].
    fn tempered(index: f64, sides: [(f64, f64); 2]) -> Self {
        let side = |(c, scale): (f64, f64)| Side {
            c,
            scale,
            weight: c * scale.abs().powf(-index) * libm::tgamma(2.0 - index),
        };
        let present = sides.into_iter().filter(|&(c, scale)| c > 0.0 && scale.abs() > 1e-100);
        Self(Shape::Tempered { sides: present.map(side).collect(), index })
    }
}

impl fmt::Debug for Jumps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Jumps")
            .field("variance_rate", &self.cumulant(2.0.into()).re)
            .finish_non_exhaustive()
    }
}
