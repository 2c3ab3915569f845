//! Why a solver stopped.

use std::fmt;

/// Why a solver stopped where it did. All but the first mean that the tolerance was missed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StopReason {
    /// The error estimate is within the tolerance.
    ToleranceMet,
    /// A finer solve would pass the work limit.
    WorkLimit,
    /// A finer solve would need too much memory.
    Memory,
    /// What is left of the error is rounding, which no finer solve removes.
    Rounding,
    /// The method has no finer resolution.
    FinestResolution,
    /// The method does not refine, since its resolution was given.
    FixedResolution,
    /// Finer solves blew up, or an iteration did not converge.
    Instability,
    /// What is left of the error is an allowance for something that no solve resolves, such as the
    /// edge of the domain.
    Allowance,
}

impl StopReason {
    /// The name in the command's output, such as `work-limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::ToleranceMet => "tolerance-met",
            Self::WorkLimit => "work-limit",
            Self::Memory => "memory",
            Self::Rounding => "rounding",
            Self::FinestResolution => "finest-resolution",
            Self::FixedResolution => "fixed-resolution",
            Self::Instability => "instability",
            Self::Allowance => "allowance",
        }
    }

    /// What happened, and what the user can change.
    pub(crate) fn advice(self) -> &'static str {
        match self {
            Self::ToleranceMet => "nothing need change",
            Self::WorkLimit => "the work limit came first; raise `effort` or `tolerance`",
            Self::Memory => {
                "a finer grid would not fit in memory; raise `tolerance`, since more effort cannot help"
            }
            Self::Rounding => "rounding allows no better; raise `tolerance`",
            Self::FinestResolution => {
                "the method has no finer resolution; raise `tolerance`, or choose another `method`"
            }
            Self::FixedResolution => {
                "the method does not refine; give `method` a finer resolution, choose the adaptive \
                 one, or raise `tolerance`"
            }
            Self::Instability => {
                "the solves did not settle; check the scale of the inputs, or raise `tolerance`"
            }
            Self::Allowance => {
                "the rest allows for what no finer solve resolves; see any other warning, or raise \
                 `tolerance`"
            }
        }
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
