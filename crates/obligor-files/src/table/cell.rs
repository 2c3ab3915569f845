//! One cell of a table.

use std::borrow::Cow;

use jiff::civil::Date;

/// What people and their tools write where there is no value. `#N/A` may go on to say why.
const PLACEHOLDERS: [&str; 9] = ["-", "--", "---", "–", "—", "n/a", "n.a.", "null", "#na"];

/// A file of text has only text. A workbook or a data frame knows more.
#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Text(String),
    Number(f64),
    Date(Date),
}

impl Default for Cell {
    fn default() -> Self {
        Self::Text(String::new())
    }
}

impl Cell {
    /// As it was written, with any spaces that were inside its quotes.
    pub(crate) fn verbatim(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.into(),
            Self::Number(number) => number.to_string().into(),
            Self::Date(date) => date.to_string().into(),
        }
    }

    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Text(text) => text.trim().into(),
            other => other.verbatim(),
        }
    }

    /// Whether nothing is written in it.
    pub(crate) fn is_blank(&self) -> bool {
        matches!(self, Self::Text(text) if text.trim().is_empty())
    }

    /// Whether it is blank, or says that it has no value.
    pub(crate) fn is_empty(&self) -> bool {
        let Self::Text(text) = self else { return false };
        let text = text.trim();
        text.is_empty()
            || text.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("#n/a"))
            || PLACEHOLDERS.iter().any(|own| own.eq_ignore_ascii_case(text))
    }
}
