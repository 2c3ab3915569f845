//! Lévy processes: a diffusion and jumps, with their cumulants and samplers.

mod cumulant;
mod jumps;
mod measure;
mod sampler;

use num_complex::Complex64;
use obligor_core::{Result, check};

pub use self::jumps::Jumps;
pub use self::sampler::{LevySampler, LevyStep};

/// A Lévy process X whose drift makes e^X a martingale.
///
/// ```
/// use obligor_stochastic::{Jumps, Levy};
///
/// let jumps = Jumps::merton().intensity(0.4).mean(-0.1).std_dev(0.0).build()?;
/// let process = Levy::new(0.2, Some(jumps))?;
/// let variance_rate = 0.04 + 0.4 * (-0.1_f64).exp_m1().powi(2);
/// assert!((process.cumulant(2.0.into()).re - variance_rate).abs() < 1e-15);
/// # Ok::<(), obligor_stochastic::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Levy {
    volatility: f64,
    jumps: Option<Jumps>,
}

impl Levy {
    /// A Brownian motion of this `volatility`, and perhaps jumps.
    ///
    /// # Errors
    /// Unless the volatility is from 0 to 100.
    pub fn new(volatility: f64, jumps: Option<Jumps>) -> Result<Self> {
        let volatility = check::within("volatility", volatility, 0.0..=100.0)?;
        Ok(Self { volatility, jumps: jumps.filter(|jumps| jumps.cumulant(2.0.into()).re > 0.0) })
    }

    /// That of the Brownian part.
    pub fn volatility(&self) -> f64 {
        self.volatility
    }

    /// The jumps, unless there are none or all have size zero.
    pub fn jumps(&self) -> Option<&Jumps> {
        self.jumps.as_ref()
    }

    /// ln E exp(u X(1)), continued as in [`Jumps::cumulant`].
    pub fn cumulant(&self, u: Complex64) -> Complex64 {
        let jumps = self.jumps.as_ref().map(|jumps| jumps.cumulant(u)).unwrap_or_default();
        0.5 * self.volatility.powi(2) * u * (u - 1.0) + jumps
    }

    /// A way to draw the process, with `growth` added to its drift.
    pub fn sampler(&self, growth: f64) -> LevySampler {
        LevySampler::new(self, growth)
    }
}
