//! What a reader has to say, and about which place.

use std::fmt::{self, Display};

use obligor::Error;

/// Why a file, or one line of it, gives no result.
#[derive(Debug, Clone)]
pub struct Refusal {
    pub source: String,
    pub error: Error,
}

impl Refusal {
    pub fn new(source: impl Display, error: Error) -> Self {
        Self { source: source.to_string(), error }
    }
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.source, self.error)
    }
}

/// What was passed over, or is probably not what was meant.
#[derive(Debug, Clone)]
pub struct Remark {
    pub source: String,
    pub text: String,
}

impl Remark {
    pub fn new(source: impl Display, text: impl Display) -> Self {
        Self { source: source.to_string(), text: text.to_string() }
    }
}

impl Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.source, self.text)
    }
}

/// Text in quotes, cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(60)];
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

/// Each of the `texts` in quotes, with commas between.
pub(crate) fn listed<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> String {
    texts.into_iter().map(|text| quoted(text.as_ref())).collect::<Vec<_>>().join(", ")
}
