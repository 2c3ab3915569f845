//! One comparison with a paper, and its verdict.

use std::fmt;

/// An entry of a table.
#[derive(Debug, Clone, PartialEq, Default)]
pub enum Cell {
    /// Nothing.
    #[default]
    Empty,
    /// A number, and how many decimals to show.
    Fixed(f64, usize),
    /// A number of which only the size matters.
    Small(f64),
    /// Words.
    Text(String),
}

impl Cell {
    /// The number, if it is one.
    pub fn number(&self) -> Option<f64> {
        match *self {
            Self::Fixed(number, _) | Self::Small(number) => Some(number),
            Self::Empty | Self::Text(_) => None,
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Fixed(number, decimals) => write!(f, "{number:.decimals$}"),
            Self::Small(0.0) => f.write_str("0"),
            Self::Small(number) => write!(f, "{number:.1e}"),
            Self::Text(text) => f.write_str(text),
        }
    }
}

/// A printed number or claim beside ours.
///
/// The verdict is computed. A row is on record as differing by having a reason to.
#[derive(Debug, Clone)]
pub struct Row {
    /// What is compared.
    pub label: String,
    /// What the paper says.
    pub printed: Cell,
    /// What we compute.
    pub ours: Cell,
    /// How near two numbers must be.
    pub tolerance: Option<f64>,
    /// Whether ours agrees with the paper.
    pub holds: bool,
    reason: Option<String>,
    pub(super) further: Vec<(&'static str, Cell)>,
}

impl Row {
    pub(super) fn number(
        label: impl Into<String>,
        printed: f64,
        ours: f64,
        tolerance: f64,
    ) -> Self {
        // Show every printed digit, and two past the tolerance.
        let printed_decimals = printed.to_string().split('.').nth(1).map_or(0, str::len);
        let needed = if tolerance > 0.0 { (2.0 - tolerance.log10().floor()) as usize } else { 0 };
        let exact = if printed_decimals > 9 { needed } else { printed_decimals };
        Self {
            printed: Cell::Fixed(printed, exact),
            ours: Cell::Fixed(ours, exact.max(needed)),
            tolerance: Some(tolerance),
            ..Self::claim(label, "", "", (ours - printed).abs() <= tolerance)
        }
    }

    /// A claim in words, with the `evidence` on which it `holds` or not.
    pub(super) fn claim(
        label: impl Into<String>,
        claim: &str,
        evidence: impl Into<String>,
        holds: bool,
    ) -> Self {
        let (printed, ours) = (Cell::Text(claim.into()), Cell::Text(evidence.into()));
        Self {
            label: label.into(),
            printed,
            ours,
            tolerance: None,
            holds,
            reason: None,
            further: Vec::new(),
        }
    }

    /// Records that this row is known to differ, and why.
    pub(super) fn differs(self, reason: &str) -> Self {
        self.differs_if(true, reason)
    }

    /// `known` must name the row, never look at its result: that would be a check that cannot fail.
    pub(super) fn differs_if(self, known: bool, reason: &str) -> Self {
        if known { Self { reason: Some(reason.into()), ..self } } else { self }
    }

    pub(super) fn beside(mut self, column: &'static str, cell: Cell) -> Self {
        self.further.push((column, cell));
        self
    }

    /// "reproduced" or "differs".
    pub fn verdict(&self) -> &'static str {
        if self.holds { "reproduced" } else { "differs" }
    }

    pub(super) fn has_changed(&self) -> bool {
        self.holds == self.reason.is_some()
    }

    pub(super) fn reason(&self) -> &str {
        match &self.reason {
            _ if self.holds => "",
            Some(reason) => reason,
            None => "No reason is on record: this verdict has changed.",
        }
    }

    /// The printed value, ours, the difference, the tolerance, and the `further` columns.
    pub(super) fn cells(&self, further: &[&str]) -> Vec<Cell> {
        let difference =
            self.ours.number().zip(self.printed.number()).map(|(ours, printed)| ours - printed);
        let small =
            [difference, self.tolerance].map(|number| number.map(Cell::Small).unwrap_or_default());
        let own = |name: &&str| self.further.iter().find(|(column, _)| column == name);
        let further =
            further.iter().map(|name| own(name).map(|(_, cell)| cell.clone()).unwrap_or_default());
        [self.printed.clone(), self.ours.clone()].into_iter().chain(small).chain(further).collect()
    }
}

/// The headings of [`Row::cells`], before the further ones.
pub(super) const COLUMNS: [&str; 4] = ["printed", "ours", "difference", "tolerance"];

#[cfg(test)]
mod tests {
    use super::Row;

    #[test]
    fn a_verdict_that_moves_either_way_is_a_change() {
        let row = |ours| Row::number("x", 1.0, ours, 0.1);
        assert!(!row(1.05).has_changed() && !row(1.2).differs("known").has_changed());
        assert!(row(1.2).has_changed() && row(1.05).differs("known").has_changed());
        assert!(row(f64::NAN).has_changed());
    }
}
