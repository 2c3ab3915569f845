//! Which field of the case each column of a book holds.

use obligor::internal::squashed;
use obligor::{Error, Field, Result, Template};

use crate::Options;
use crate::message::{Refusal, Remark, listed, quoted};
use crate::table::skipped::Use;
use crate::table::{Column, Heading, Size, Table, Unit};

/// The market's headings for some fields. Of two in one book, the earlier here is read.
type Synonyms = &'static [(&'static str, &'static [&'static str])];

const OF_ANY_CASE: Synonyms = &[
    ("id", &["isin", "isincode", "cusip", "identifier", "securityid", "tradeid", "sedol", "figi"]),
    ("issuer", &["issuername", "referenceentity", "entity", "ticker"]),
];
const OF_BONDS: Synonyms = &[
    (
        "bond.coupon_rate",
        &["couponrate", "coupon", "cpn", "interestrate", "couponyield", "conventionalgilts"],
    ),
    ("bond.maturity", &["maturitydate", "maturity", "redemptiondate", "finalmaturity", "tenor"]),
    (
        "bond.issue_date",
        &["accrualdate", "dateddate", "interestaccrualdate", "issuedate", "firstissuedate"],
    ),
    (
        "bond.face",
        &[
            "parvalue",
            "par",
            "paramount",
            "facevalue",
            "face",
            "faceamount",
            "nominal",
            "nominalamount",
            "notional",
        ],
    ),
    ("bond.market_price", &["cleanprice", "price", "marketprice", "midprice"]),
    ("bond.recovery", &["recovery", "recoveryrate"]),
    ("bond.day_count", &["daycount", "daycountconvention", "daycountbasis"]),
    ("bond.coupons_per_year", &["couponsperyear", "couponfrequency", "frequency"]),
    ("bond.first_coupon", &["firstcoupondate", "firstcoupon"]),
    ("bond.last_coupon", &["penultimatecoupondate"]),
    ("bond.settlement_days", &["settlementdays"]),
    ("bond.ex_coupon_days", &["excoupondays", "exdividenddays"]),
];
/// Each is read only beside the other.
const OF_CALLS: Synonyms = &[
    ("bond.calls[0].date", &["calldate", "nextcalldate", "firstcalldate"]),
    ("bond.calls[0].price", &["callprice", "nextcallprice", "firstcallprice"]),
];
const OF_CONVERTIBLES: Synonyms = &[
    ("bond.conversion.ratio", &["conversionratio", "convratio"]),
    ("bond.conversion.price", &["conversionprice", "convprice"]),
    ("bond.conversion.from", &["conversionstartdate", "conversionstart"]),
    ("bond.conversion.to", &["conversionenddate", "conversionend"]),
];
const OF_OPTIONS: Synonyms = &[
    ("option.kind", &["callput", "putcall", "optiontype", "cp", "kind", "type"]),
    ("option.strike", &["strike", "strikeprice", "exerciseprice"]),
    (
        "option.maturity",
        &[
            "expirydate",
            "expirationdate",
            "expiry",
            "expiration",
            "maturitydate",
            "maturity",
            "tenor",
        ],
    ),
    ("option.exercise", &["exercisestyle", "exercisetype", "exercise", "style"]),
    ("option.market_price", &["price", "marketprice", "midprice", "mid", "premium"]),
];
const OF_SWAPS: Synonyms = &[
    ("cds.maturity", &["maturitydate", "maturity", "tenor"]),
    ("cds.coupon", &["coupon", "couponrate", "runningcoupon", "fixedrate"]),
    ("cds.notional", &["notional", "notionalamount", "nominal"]),
    ("cds.recovery", &["recovery", "recoveryrate"]),
];
/// All that a table of trades may have. Each row is read as the first leg would be.
const OF_TRADES: Synonyms = &[
    ("payoff[0].id", &["id", "tradeid", "dealid", "traderef", "tradeno", "trade", "reference"]),
    ("payoff[0].kind", &["kind", "product", "producttype", "tradetype", "type", "instrument"]),
    ("payoff[0].strike", &["strike", "strikeprice", "exerciseprice"]),
    ("payoff[0].quantity", &["quantity", "qty", "units", "shares"]),
    (
        "payoff[0].maturity",
        &[
            "maturity",
            "maturitydate",
            "expiry",
            "expirydate",
            "expiration",
            "expirationdate",
            "tenor",
        ],
    ),
    ("payoff[0].asset", &["asset", "underlying", "underlier", "ticker", "symbol"]),
    ("payoff[0].weights", &["weights", "basketweights", "basket"]),
    ("payoff[0].formula", &["formula"]),
    ("payoff[0].new", &["new", "newtrade", "isnew"]),
];

/// What a field's cells need beside the usual reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// An id or an issuer, which is kept as it is written.
    Label,
    /// A price for a face of 100.
    PerHundred,
    /// In money, or with a unit a share of the face.
    ExercisePrice,
    /// A bond's, which may be at the start of its name.
    Coupon,
    Frequency,
    IssueDate,
    /// A date in a bond's life.
    AfterIssue,
    Other,
}

/// A column that is read.
#[derive(Debug, Clone)]
pub(super) struct FieldColumn {
    pub(super) column: Column,
    pub(super) field: Field,
    pub(super) path: String,
    pub(super) kind: Kind,
    /// Whether its heading is the market's, and not the field's own name.
    pub(super) is_synonym: bool,
}

/// A heading's field, and its rank among the headings of that field. The field's own name has 0.
struct Match {
    field: Field,
    rank: usize,
    /// Whether a unit was taken off the heading to find it.
    has_unit: bool,
}

/// The headings that one case understands.
pub(super) struct Vocabulary<'a> {
    template: &'a Template,
    synonyms: Vec<Synonyms>,
    /// Whether a heading may also name any field of the case.
    takes_any_field: bool,
}

impl<'a> Vocabulary<'a> {
    pub(super) fn new(template: &'a Template) -> Self {
        let (case, mut synonyms) = (template.as_json(), vec![OF_ANY_CASE]);
        if case["model"] == "jdcev-bond" {
            synonyms.extend(match ["bond", "cds", "option"].map(|key| case.get(key).is_some()) {
                [false, true, _] => vec![OF_SWAPS],
                [false, false, true] => vec![OF_OPTIONS],
                _ => vec![OF_BONDS, OF_CALLS, OF_CONVERTIBLES],
            });
        }
        Self { template, synonyms, takes_any_field: true }
    }

    /// The headings of a table of trades.
    pub(super) fn of_trades(template: &'a Template) -> Self {
        Self { template, synonyms: vec![OF_TRADES], takes_any_field: false }
    }

    pub(super) fn knows(&self, heading: &Heading) -> bool {
        self.find(heading).is_ok()
    }

    fn find(&self, heading: &Heading) -> Result<Match> {
        if self.takes_any_field
            && !heading.text.contains('%')
            && let Ok(field) = self.template.field(&heading.text)
        {
            return Ok(Match { field, rank: 0, has_unit: false });
        }
        let name = squashed(&heading.name);
        let synonym = self.synonyms.iter().copied().flatten().find_map(|(path, names)| {
            Some((*path, 1 + names.iter().position(|own| *own == name)?))
        });
        if synonym.is_none() && !self.takes_any_field {
            return Err(self.no_term(heading));
        }
        let (path, rank) = synonym.unwrap_or((&heading.name, 0));
        Ok(Match { field: self.template.field(path)?, rank, has_unit: true })
    }

    /// The error for a `heading` that is none of the synonyms, with the nearest if it is a slip.
    fn no_term(&self, heading: &Heading) -> Error {
        let name = squashed(&heading.name[..heading.name.floor_char_boundary(100)]);
        let mut names = self.synonyms.iter().copied().flatten().flat_map(|own| own.1);
        let near = names.find(|own| strsim::normalized_damerau_levenshtein(own, &name) > 0.75);
        let hint = near.map(|own| format!(" (did you mean {own}?)")).unwrap_or_default();
        let terms =
            "id, kind, call_put, side, quantity, strike, maturity, asset, weights, formula, new";
        Error::input("", quoted(&heading.text), format_args!("one of {terms}{hint}"))
    }

    /// The `options`, with each `--unit` that gives a market's name for a field under that field.
    pub(super) fn with_fields_named(&self, options: &Options, table: &Table) -> Options {
        let mut options = options.clone();
        for (name, _) in &mut options.units {
            if !table.header.iter().any(|heading| heading.is_called(name))
                && let Ok(found) = self.find(&Heading::new(name))
            {
                *name = found.field.to_string();
            }
        }
        options
    }

    /// The columns that are read, and remarks on those that are not.
    pub(super) fn columns(
        &self,
        table: &Table,
        options: &Options,
    ) -> Result<(Vec<FieldColumn>, Vec<Remark>), Refusal> {
        let refuse = |error: Error| Refusal::new(table.at_header(), error);
        let (mut matches, mut unknown) = (Vec::new(), Vec::new());
        for (index, heading) in table.header.iter().enumerate() {
            let found = match options.field_of(heading) {
                _ if heading.text.is_empty() || options.ignores(heading) => continue,
                Some(name) => Ok(self.mapped(name)?),
                None => self.find(heading),
            };
            match found {
                Ok(found) => matches.push((index, found)),
                Err(_) if options.selects_by(heading) => {}
                Err(error) => unknown.push((index, error)),
            }
        }
        if let Some(index) = take_half_a_call(&mut matches) {
            let heading = quoted(&table.header[index].text);
            unknown.push((index, Error::input("", heading, "a call's date and price together")));
        }
        let mut remarks = Vec::new();
        if !unknown.is_empty() {
            if !options.ignore_unknown {
                return Err(refuse(unknown_columns(table, &unknown)));
            }
            let headings = listed(unknown.iter().map(|own| &table.header[own.0].text));
            remarks.push(format!("passed over the unknown columns {headings}"));
        }
        let read = one_for_each_field(matches, table, options, &mut remarks).map_err(refuse)?;
        let columns = self.with_styles(read, table, options);
        remarks.extend(missing_coupon(&columns));
        Ok((columns, remarks.into_iter().map(|text| Remark::new(&table.name, text)).collect()))
    }

    /// The field that `--column` names.
    fn mapped(&self, name: &str) -> Result<Match, Refusal> {
        let found =
            self.find(&Heading::new(name)).map_err(|error| Refusal::new("--column", error))?;
        Ok(Match { rank: 0, has_unit: true, ..found })
    }

    fn with_styles(
        &self,
        read: Vec<(usize, Match)>,
        table: &Table,
        options: &Options,
    ) -> Vec<FieldColumn> {
        let with_numbers: Vec<usize> =
            read.iter().filter(|own| kind(&own.1.field) != Kind::Label).map(|own| own.0).collect();
        let styles = table.styles(&with_numbers);
        let column = |(index, Match { field, rank, has_unit }): (usize, Match)| {
            let (path, kind) = (field.to_string(), kind(&field));
            let mut heading = table.header[index].clone();
            heading.unit = heading.unit.filter(|_| has_unit);
            // The market quotes a call for a face of 100.
            let implied = (kind == Kind::ExercisePrice && rank > 0).then_some(Unit::Percent);
            let plausible = self.template.plausible(&field);
            let is_small = plausible.is_some() || kind == Kind::PerHundred;
            let is_synonym = rank > 0 || options.field_of(&heading).is_some();
            let column = Column {
                index,
                unit: options.unit_of(&heading, &path).or(implied),
                style: styles.get(&index).copied().unwrap_or_default(),
                size: if is_small { Size::Small } else { Size::Any },
                plausible,
                heading,
            };
            FieldColumn { column, field, path, kind, is_synonym }
        };
        read.into_iter().map(column).collect()
    }
}

/// Takes out a market's column for a call's date or price if the other is missing, and gives its index.
fn take_half_a_call(matches: &mut Vec<(usize, Match)>) -> Option<usize> {
    let is_of_call =
        |place: &usize| matches[*place].1.field.to_string().starts_with("bond.calls[0]");
    match (0..matches.len()).filter(is_of_call).collect::<Vec<_>>()[..] {
        [only] if matches[only].1.rank > 0 => Some(matches.remove(only).0),
        _ => None,
    }
}

/// The best of the `matches` for each field, in the order of the columns.
fn one_for_each_field(
    mut matches: Vec<(usize, Match)>,
    table: &Table,
    options: &Options,
    remarks: &mut Vec<String>,
) -> Result<Vec<(usize, Match)>> {
    matches.sort_by_key(|(index, own)| (own.rank, *index));
    let mut read: Vec<(usize, Match)> = Vec::new();
    for (index, own) in matches {
        match read.iter().find(|earlier| earlier.1.field == own.field) {
            None => read.push((index, own)),
            Some(earlier) if earlier.1.rank == own.rank => {
                let found = format!("{} a second time", own.field);
                return Err(Error::input(
                    format!("column {}", index + 1),
                    found,
                    "each field once",
                ));
            }
            Some(_) if options.selects_by(&table.header[index]) => {}
            Some(earlier) => {
                let [passed, kept] = [index, earlier.0].map(|own| quoted(&table.header[own].text));
                remarks.push(format!("passed over {passed}, since {kept} gives {}", own.field));
            }
        }
    }
    read.sort_by_key(|own| own.0);
    Ok(read)
}

/// Bonds that the market lists do not share one coupon, so its column has probably been missed.
fn missing_coupon(columns: &[FieldColumn]) -> Option<String> {
    let is_listing = columns.iter().any(|own| own.is_synonym && own.path == "bond.maturity");
    (is_listing && columns.iter().all(|own| !own.path.starts_with("bond.coupon_rate"))).then(|| {
        "no column gives a coupon, so every row has the case's; --column HEADING=coupon names one".into()
    })
}

fn kind(field: &Field) -> Kind {
    let path = field.to_string();
    match (
        path.split(['.', '[']).next().unwrap_or_default(),
        path.rsplit('.').next().unwrap_or_default(),
    ) {
        ("id" | "issuer", _) | ("payoff", "id") => Kind::Label,
        ("bond", "market_price") => Kind::PerHundred,
        ("bond", "coupon_rate") => Kind::Coupon,
        ("bond", "price") if path != "bond.conversion.price" => Kind::ExercisePrice,
        (_, "coupons_per_year" | "payments_per_year") => Kind::Frequency,
        ("bond", "issue_date") => Kind::IssueDate,
        ("bond", _) if field.takes("date") && !path.contains("holidays") => Kind::AfterIssue,
        _ => Kind::Other,
    }
}

impl FieldColumn {
    pub(super) fn used_as(&self) -> Use {
        match self.path.rsplit('.').next().unwrap_or_default() {
            "id" if self.kind == Kind::Label => Use::Id,
            "issuer" if self.kind == Kind::Label => Use::Issuer,
            "coupon_rate" | "coupon" => Use::Coupon,
            "maturity" if self.is_synonym => Use::MarketMaturity,
            "face" | "notional" | "units" | "quantity" => Use::Amount,
            "maturity" => Use::Maturity,
            _ if self.kind == Kind::Other
                && self.field.takes("string")
                && !self.field.takes("date") =>
            {
                Use::Formula
            }
            _ => Use::Other,
        }
    }
}

/// One error for all the `unknown` columns, each of which comes with its own.
fn unknown_columns(table: &Table, unknown: &[(usize, Error)]) -> Error {
    const ADVICE: &str = "--column HEADING=FIELD maps a column, --ignore passes over one, and \
                          --ignore-unknown over all that are unknown";
    let expected = |error: &Error| match error {
        Error::Input(own) => own.expected().to_owned(),
        other => other.to_string(),
    };
    if let [(index, error)] = unknown {
        let (column, found) = (format!("column {}", index + 1), quoted(&table.header[*index].text));
        return Error::input(column, found, format_args!("{}; {ADVICE}", expected(error)));
    }
    let with_hint = |(index, error): &(usize, Error)| {
        let expected = expected(error);
        let hint = expected.find(" (did you mean").map_or("", |start| &expected[start..]);
        quoted(&table.header[*index].text) + hint
    };
    let all: Vec<String> = unknown.iter().map(with_hint).collect();
    Error::input(
        "",
        format_args!("the unknown columns {}", all.join(", ")),
        format_args!("fields of the case; {ADVICE}"),
    )
}
