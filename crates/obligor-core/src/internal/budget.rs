//! The settings, resolved for one contract.

use crate::{Monitor, Result, Settings};

/// The default tolerance of a method that does not refine, as a share of the contract's size.
pub const FIXED_TOLERANCE: f64 = 1e-2;

/// The accuracy wanted and the work allowed.
#[derive(Debug, Clone, Copy)]
pub struct Budget<'a> {
    /// The absolute error allowed in the value.
    pub tolerance: f64,
    /// The size of the contract, which scales default tolerances and rounding errors.
    pub size: f64,
    /// Multiplies each method's usual work limit.
    pub effort: f64,
    /// Where progress goes.
    pub monitor: &'a Monitor,
}

impl<'a> Budget<'a> {
    /// The budget whose default tolerance is the `share` of `size`.
    pub fn new<M>(settings: &'a Settings<M>, size: f64, share: f64) -> Result<Self> {
        Ok(Self {
            tolerance: settings.tolerance_or(share * size)?,
            size,
            effort: settings.work_limit(1.0)?,
            monitor: settings.monitor(),
        })
    }

    /// The budget of the solve that judges a fixed scheme: well within this tolerance, and no
    /// worse than the `share` of the size.
    #[must_use]
    pub fn for_judge(self, share: f64) -> Self {
        Self { tolerance: (0.25 * self.tolerance).min(share * self.size), ..self }
    }

    /// The tolerance as a share of the size, held between `least` and `most`.
    pub fn share(&self, least: f64, most: f64) -> f64 {
        (self.tolerance / self.size).clamp(least, most)
    }
}
