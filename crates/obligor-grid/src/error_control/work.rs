//! The unit of work, and the limits on work and memory.
//!
//! Work is counted, not timed, so no result depends on the machine's speed. The unit is one
//! nanosecond of one core of the reference machine, an AMD EPYC. Each solver converts its own counts
//! at a rate that was measured there, so an effort of 1 means about the same time in every model.

use obligor_core::{Result, check};

/// The work that refinement may do at an effort of 1: half a minute.
const LIMIT: f64 = 3e10;
/// The first round cannot be cut short, so it may take this many times the limit.
const FIRST_ROUND: f64 = 3.2;
/// A resolution that the user chose may take this many times the limit: twenty minutes.
const FIXED_RESOLUTION: f64 = 40.0;
/// The bytes that one solve may need, whatever the effort.
pub const MEMORY_LIMIT: f64 = 2e9;

/// What one solve takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cost {
    pub(super) work: f64,
    pub(super) bytes: f64,
}

impl Cost {
    /// The cost of a level that the solver does not have.
    pub const UNAVAILABLE: Self = Self { work: f64::INFINITY, bytes: 0.0 };

    /// So much `work`, and memory that is not worth counting.
    pub fn nanoseconds(work: f64) -> Self {
        Self { work, bytes: 0.0 }
    }

    /// The same work, with a peak of so many `bytes`.
    #[must_use]
    pub fn with_memory(self, bytes: f64) -> Self {
        Self { bytes, ..self }
    }

    pub(super) fn fits_in_memory(self) -> bool {
        self.bytes <= MEMORY_LIMIT
    }
}

/// The work that a method which refines may do at this `effort`.
pub fn limit(effort: f64) -> f64 {
    LIMIT * effort
}

/// A low effort asks for a rough answer, not for a refusal, so it does not lower this limit.
pub(super) fn first_round_limit(effort: f64) -> f64 {
    FIRST_ROUND * limit(effort.max(1.0))
}

/// Refuses a resolution that the user chose, in `field`, if its `work` would take too long.
///
/// # Errors
/// If the work is above forty times the [`limit`].
pub fn check_fixed_resolution(field: &str, work: f64, effort: f64) -> Result<()> {
    check::work(field, work, FIXED_RESOLUTION * limit(effort))
}
