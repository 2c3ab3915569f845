//! The one error type of the workspace.

use std::fmt::Display;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no number.
///
/// Missing a tolerance is not an error: the solution then says that it did not converge.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is not allowed.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The arithmetic failed, as when a result overflows or a matrix is singular.
    #[error("{stage} broke down: {reason}")]
    #[non_exhaustive]
    Breakdown {
        /// What was being computed.
        stage: &'static str,
        /// What went wrong.
        reason: String,
    },
}

impl Error {
    /// The error for a `field` that holds `found` where it should hold `expected`.
    pub fn input(field: impl Into<String>, found: impl Display, expected: impl Display) -> Self {
        Self::Input(InputError {
            field: field.into(),
            found: found.to_string(),
            expected: expected.to_string(),
        })
    }

    /// The error for arithmetic that failed during `stage`.
    pub fn breakdown(stage: &'static str, reason: impl Display) -> Self {
        Self::Breakdown { stage, reason: reason.to_string() }
    }

    /// Puts `parent` in front of the path of the field, if this error names one.
    #[must_use]
    pub fn inside(mut self, parent: impl Display) -> Self {
        if let Self::Input(InputError { field, .. }) = &mut self {
            let separator = if field.is_empty() || field.starts_with('[') { "" } else { "." };
            *field = format!("{parent}{separator}{field}");
        }
        self
    }

    /// The path of the field at fault, if the input is to blame.
    pub fn field(&self) -> Option<&str> {
        match self {
            Self::Input(input) => Some(input.field()),
            _ => None,
        }
    }
}

/// An input that is not allowed: which one, what it holds, and what it should hold.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{field}{}found {found}, expected {expected}", if field.is_empty() { "" } else { ": " })]
pub struct InputError {
    field: String,
    found: String,
    expected: String,
}

impl InputError {
    /// The path of the field, such as `assets[1].spot`.
    pub fn field(&self) -> &str {
        &self.field
    }

    /// The value found.
    pub fn found(&self) -> &str {
        &self.found
    }

    /// What is allowed.
    pub fn expected(&self) -> &str {
        &self.expected
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_grow_outwards() {
        let error = Error::input("", 1, "2").inside("spot").inside("[1]").inside("assets");
        assert_eq!(error.to_string(), "assets[1].spot: found 1, expected 2");
        assert_eq!(Error::Cancelled.inside("assets").field(), None);
    }
}
