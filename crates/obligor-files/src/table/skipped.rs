//! The rows of a table that are not its data: totals, cash and footers.

use obligor::internal::squashed;

use super::{Cell, Row};
use crate::message::quoted;

/// What a column is to its reader.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Unread,
    /// A name.
    Label,
    /// Money, which a total adds up.
    Amount,
    Maturity,
    /// It may hold a formula, which may look like prose.
    Formula,
    Other,
}

const TOTALS: [&str; 9] =
    ["total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "totale", "netassets"];
/// Words that name cash, in a row that has no maturity.
const CASH_WORDS: [&str; 8] =
    ["cash", "csh", "margin", "futures", "fx", "currency", "liquidity", "receivables"];
/// Classes of asset that are cash, whatever else the row has.
const CASH_CLASSES: [&str; 3] = ["moneymarket", "cashandorderivatives", "cashcollateralandmargins"];
const FOOTER_STARTS: [&str; 8] =
    ["source", "note", "disclaimer", "copyright", "©", "*", "#", "as of"];

/// Why a `row` is passed over, if it is, given the use of each column.
pub(crate) fn reason(row: &Row, uses: &[Use]) -> Option<String> {
    let view = View { row, uses };
    let kind = if view.is_total() {
        "a total"
    } else if view.is_cash() {
        "cash"
    } else if view.is_footer() {
        "a footer"
    } else if row.misfit.is_none() && !view.fills(|own| own != Use::Unread) {
        "it fills no column that is read"
    } else {
        return None;
    };
    let first = view
        .texts()
        .next()
        .or_else(|| row.cells.iter().map(Cell::text).find(|own| !own.is_empty()).map(String::from));
    Some(format!("skipped {} ({kind})", quoted(&first.unwrap_or_default())))
}

struct View<'a> {
    row: &'a Row,
    uses: &'a [Use],
}

impl View<'_> {
    fn cells(&self) -> impl Iterator<Item = (&Cell, Use)> {
        self.row.cells.iter().zip(self.uses.iter().copied().chain(std::iter::repeat(Use::Unread)))
    }

    fn fills(&self, wanted: impl Fn(Use) -> bool) -> bool {
        self.cells().any(|(cell, own)| wanted(own) && !cell.is_empty())
    }

    fn lacks(&self, wanted: impl Fn(Use) -> bool) -> bool {
        self.cells().any(|(cell, own)| wanted(own) && cell.is_empty())
    }

    /// The cells that have letters in them.
    fn texts(&self) -> impl Iterator<Item = String> {
        let filled = self.row.cells.iter().filter(|cell| !cell.is_empty());
        filled
            .map(|cell| cell.text().into_owned())
            .filter(|text| text.contains(char::is_alphabetic))
    }

    /// A firm may be called Total, but its row has the terms that a total lacks.
    fn is_total(&self) -> bool {
        let is_term = |own: Use| matches!(own, Use::Maturity | Use::Formula | Use::Other);
        let is_word = |text: &str| TOTALS.contains(&&*squashed(text));
        let in_terms = |wanted: &dyn Fn(&str) -> bool| {
            self.cells().any(|(cell, own)| is_term(own) && !cell.is_empty() && wanted(&cell.text()))
        };
        let has_terms = in_terms(&|text| !text.split(' ').any(is_word));
        let is_unnamed = self.uses.contains(&Use::Label) && !self.fills(|own| own == Use::Label);
        if !has_terms {
            let is_sum = is_unnamed && self.fills(|own| own == Use::Amount) && self.lacks(is_term);
            return is_sum || self.texts().any(|text| text.split(' ').any(is_word));
        }
        (self.lacks(|own| own == Use::Maturity) || in_terms(&is_word))
            && self.texts().any(|text| is_word(&text))
    }

    fn is_cash(&self) -> bool {
        let names_cash = |text: &str| {
            text.split([' ', '_', '/']).any(|word| CASH_WORDS.contains(&&*squashed(word)))
        };
        let has_no_maturity = self.lacks(|own| own == Use::Maturity);
        // A bare name with no other cell is a case as it stands, whatever it is called.
        let has_data = self.fills(|own| !matches!(own, Use::Label | Use::Unread));
        self.texts().any(|text| {
            CASH_CLASSES.contains(&&*squashed(&text))
                || (has_no_maturity && has_data && names_cash(&text))
        })
    }

    fn is_footer(&self) -> bool {
        let Row { misfit, after_gap, .. } = self.row;
        let Some(first) = self.texts().next() else { return false };
        let is_note = FOOTER_STARTS.iter().any(|start| first.to_lowercase().starts_with(start));
        let words = first.split_whitespace().count();
        let is_prose = words >= 9
            || (words >= 2 && is_note)
            || (words >= 3 && (*after_gap || first.ends_with(['.', ':'])));
        let filled = self.cells().filter(|(cell, _)| !cell.is_empty()).count();
        match misfit {
            Some(_) => {
                (is_prose || is_note || *after_gap)
                    && (filled <= 2 || self.texts().count() == filled)
            }
            None => is_prose && filled == 1 && !self.fills(|own| own == Use::Formula),
        }
    }
}
