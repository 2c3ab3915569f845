//! The rows of a table that are not its data: totals, cash, section titles and footers.

use obligor::internal::squashed;

use super::{Cell, Heading, Row};
use crate::Options;
use crate::message::quoted;

/// What a column is to its reader.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Unread,
    /// It is not read, but names the holding.
    Name,
    /// It is not read, but gives the class of asset.
    Class,
    Id,
    Issuer,
    /// Money, which a total adds up.
    Amount,
    Coupon,
    /// Under the field's own name, where a gap keeps the case's value.
    Maturity,
    /// Under the market's heading, where a gap means that the holding has none.
    MarketMaturity,
    /// It may hold a formula, which may look like prose.
    Formula,
    Other,
}

const NAME_HEADINGS: [&str; 7] = [
    "name",
    "description",
    "security",
    "securityname",
    "securitydescription",
    "holding",
    "holdings",
];
const CLASS_HEADINGS: [&str; 4] = ["assetclass", "assettype", "securitytype", "sector"];

const TOTALS: [&str; 9] =
    ["total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt", "totale", "netassets"];
/// Words that make a name, such as Total SA, that of a firm or a contract.
const NAME_WORDS: [&str; 10] =
    ["sa", "se", "ag", "nv", "inc", "plc", "ltd", "corp", "capital", "return"];
/// Words that name cash, in a holding that has no maturity.
const CASH_WORDS: [&str; 8] =
    ["cash", "csh", "margin", "futures", "fx", "liquidity", "receivables", "money"];
/// Classes of asset that are cash, even with a maturity.
const CASH_CLASSES: [&str; 3] = ["moneymarket", "cashandorderivatives", "cashcollateralandmargins"];
const FOOTER_STARTS: [&str; 9] =
    ["source", "note:", "notes:", "disclaimer", "copyright", "©", "*", "# ", "as of"];
/// These start a footer only in a row that does not fit the header, since an id may start so too.
const LOOSE_FOOTER_STARTS: [&str; 2] = ["note", "#"];

impl Use {
    /// That of a column which is not read. One that the user ignores by name decides nothing.
    pub(crate) fn of_unread(heading: &Heading, options: &Options) -> Self {
        match &*squashed(&heading.name) {
            _ if options.ignores(heading) => Self::Unread,
            name if NAME_HEADINGS.contains(&name) => Self::Name,
            name if CLASS_HEADINGS.contains(&name) => Self::Class,
            _ => Self::Unread,
        }
    }

    fn is_read(self) -> bool {
        !matches!(self, Self::Unread | Self::Name | Self::Class)
    }

    fn is_label(self) -> bool {
        matches!(self, Self::Id | Self::Issuer)
    }

    fn is_maturity(self) -> bool {
        matches!(self, Self::Maturity | Self::MarketMaturity)
    }

    /// Whether it is a term of the contract, which a total lacks.
    fn is_term(self) -> bool {
        self.is_read() && !self.is_label() && self != Self::Amount
    }
}

/// Why a `row` is passed over, if it is, given the use of each column.
pub(crate) fn reason(row: &Row, uses: &[Use]) -> Option<String> {
    let view = View { row, uses };
    let kind = if view.is_total() {
        "a total"
    } else if view.is_cash() {
        "cash"
    } else if view.is_footer() {
        "a footer"
    } else if view.is_section_title() {
        "a section's title"
    } else if row.misfit.is_none() && !view.fills(Use::is_read) {
        "it fills no column that is read"
    } else {
        return None;
    };
    let first = view.texts(|_| true).next().or_else(|| {
        row.cells.iter().find(|cell| !cell.is_blank()).map(|cell| cell.text().into_owned())
    });
    Some(format!("skipped {} ({kind})", quoted(&first.unwrap_or_default())))
}

fn has_word(text: &str, words: &[&str]) -> bool {
    text.split([' ', '_', '/']).any(|word| words.contains(&&*squashed(word)))
}

/// Whether it says total and nothing else.
fn is_total_word(text: &str) -> bool {
    TOTALS.contains(&&*squashed(text))
}

/// Whether it is such as `Total` or `Energy total`.
fn mentions_total(text: &str) -> bool {
    is_total_word(text) || (text.split(' ').any(is_total_word) && !has_word(text, &NAME_WORDS))
}

struct View<'a> {
    row: &'a Row,
    uses: &'a [Use],
}

impl View<'_> {
    fn cells(&self) -> impl Iterator<Item = (&Cell, Use)> {
        self.row.cells.iter().zip(self.uses.iter().copied().chain(std::iter::repeat(Use::Unread)))
    }

    fn filled(&self, wanted: impl Fn(Use) -> bool) -> impl Iterator<Item = String> {
        let cells = self.cells().filter(move |(cell, own)| wanted(*own) && !cell.is_empty());
        cells.map(|(cell, _)| cell.text().into_owned())
    }

    fn fills(&self, wanted: impl Fn(Use) -> bool) -> bool {
        self.filled(wanted).next().is_some()
    }

    fn lacks(&self, wanted: impl Fn(Use) -> bool) -> bool {
        self.cells().any(|(cell, own)| wanted(own) && cell.is_empty())
    }

    /// The cells that have letters in them.
    fn texts(&self, wanted: impl Fn(Use) -> bool) -> impl Iterator<Item = String> {
        self.filled(wanted).filter(|text| text.contains(char::is_alphabetic))
    }

    /// What the row is called. Any other column speaks only for a row that has no name, so a note cannot.
    fn names(&self) -> Vec<String> {
        let is_name = |own: Use| own.is_label() || own == Use::Name;
        match self.fills(is_name) {
            true => self.filled(is_name).collect(),
            false => self.texts(|_| true).take(1).collect(),
        }
    }

    /// A firm may be called Total, but its row has the id or the terms that a total lacks.
    fn is_total(&self) -> bool {
        if self.filled(Use::is_term).any(|text| is_total_word(&text)) {
            return true;
        }
        if self.filled(|own| own == Use::Id).any(|id| !mentions_total(&id)) {
            return false;
        }
        let is_called = |test: fn(&str) -> bool| self.names().iter().any(|name| test(name));
        if self.lacks(|own| own == Use::MarketMaturity) && is_called(mentions_total) {
            return true;
        }
        if self.filled(Use::is_term).any(|text| !mentions_total(&text)) {
            // A total may carry an average, such as that of the coupons.
            return self.lacks(Use::is_maturity) && is_called(is_total_word);
        }
        if !self.uses.iter().any(|own| own.is_term()) {
            return is_called(is_total_word);
        }
        let is_unnamed = self.lacks(Use::is_label) && !self.fills(Use::is_label);
        is_called(mentions_total) || (is_unnamed && self.fills(|own| own == Use::Amount))
    }

    fn is_cash(&self) -> bool {
        let classes = || self.filled(|own| own == Use::Class);
        if classes().any(|class| CASH_CLASSES.contains(&&*squashed(&class))) {
            return true;
        }
        // A bare name with no other cell is a case as it stands, whatever it is called.
        if !self.lacks(Use::is_maturity) || !self.fills(|own| own.is_read() && !own.is_label()) {
            return false;
        }
        let coupon = self.filled(|own| own == Use::Coupon).next();
        let is_zero = |text: &str| text.chars().all(|c| "0.,% ".contains(c));
        let says = |words: &[&str]| {
            self.names().into_iter().chain(classes()).any(|name| has_word(&name, words))
        };
        match self.uses.contains(&Use::MarketMaturity) {
            true => says(&CASH_WORDS) || coupon.as_deref().is_some_and(is_zero),
            false => says(&["cash"]) && coupon.as_deref().is_none_or(is_zero),
        }
    }

    fn is_footer(&self) -> bool {
        let Row { misfit, after_gap, .. } = self.row;
        let Some(first) = self.texts(|_| true).next() else { return false };
        let starts_with =
            |starts: &[&str]| starts.iter().any(|own| first.to_lowercase().starts_with(own));
        let is_note =
            starts_with(&FOOTER_STARTS) || (misfit.is_some() && starts_with(&LOOSE_FOOTER_STARTS));
        let words = first.split_whitespace().count();
        let is_sentence = words >= 3 && (*after_gap || first.ends_with(['.', ':']));
        let is_prose = words >= 9
            || (words >= 2 && is_note)
            || (is_sentence && !has_word(&first, &NAME_WORDS));
        let filled = self.filled(|_| true).count();
        match misfit {
            Some(_) => {
                (is_prose || is_sentence || is_note || *after_gap)
                    && (filled <= 2 || self.texts(|_| true).count() == filled)
            }
            None => is_prose && filled == 1 && !self.fills(|own| own == Use::Formula),
        }
    }

    /// A word or two alone among holdings, such as `Long` in a list of gilts.
    fn is_section_title(&self) -> bool {
        let cells: Vec<String> = self.filled(|_| true).collect();
        self.lacks(|own| own == Use::MarketMaturity)
            && matches!(&cells[..], [only] if !only.contains(|c: char| c.is_ascii_digit()))
    }
}
