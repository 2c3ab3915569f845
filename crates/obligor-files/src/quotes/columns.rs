//! What each column of a table of quotes holds.

use obligor::internal::{Plausible, squashed};
use obligor::{Error, Result};
use obligor_dates::tenor_in_years;

use super::options::OPTION_HEADINGS;
use crate::message::{Refusal, Remark, listed, quoted};
use crate::options::choice;
use crate::table::skipped::Use;
use crate::table::{Column, Heading, Size, Style, Table, Unit};
use crate::{CurveKind, Options};

/// Where a row has several of the levels, or several of the rates, the earliest here is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Maturity,
    Spread,
    QuotedSpread,
    Upfront,
    Coupon,
    Recovery,
    ZeroRate,
    DiscountFactor,
    ParYield,
    Volatility,
    Price,
    Strike,
    Moneyness,
    Kind,
    Spot,
    DividendYield,
    Issuer,
    Date,
}

/// A role's field, and its headings. Of two in one file, the earlier here is read.
pub(super) type Headings = (Role, &'static str, &'static [&'static str]);

const HEADINGS: [Headings; 11] = [
    (
        Role::Maturity,
        "maturity",
        &[
            "maturity",
            "maturityyears",
            "tenor",
            "term",
            "years",
            "pillar",
            "maturitydate",
            "enddate",
            "datatypefm",
        ],
    ),
    (
        Role::Spread,
        "spread",
        &[
            "spreadbp",
            "spreadbps",
            "spread",
            "parspread",
            "cdsspread",
            "midspread",
            "parspreadmid",
            "cds",
            "midbp",
            "midbps",
        ],
    ),
    (
        Role::QuotedSpread,
        "quoted_spread",
        &["quotedspread", "conventionalspread", "convspread", "flatspread"],
    ),
    (Role::Upfront, "upfront", &["upfront", "cleanupfront", "pointsupfront", "puf"]),
    (
        Role::Coupon,
        "coupon",
        &["coupon", "runningcoupon", "fixedcoupon", "runningspread", "running"],
    ),
    (Role::Recovery, "recovery", &["recovery", "recoveryrate", "assumedrecovery"]),
    (
        Role::ZeroRate,
        "zero_rate",
        &[
            "zerorate",
            "zero",
            "spotrate",
            "zerocouponrate",
            "zeroyield",
            "zerocouponyield",
            "spot",
            "sr",
        ],
    ),
    (Role::DiscountFactor, "discount_factor", &["discountfactor", "df", "discount"]),
    (Role::ParYield, "par_yield", &["paryield", "parrate"]),
    (
        Role::Issuer,
        "issuer",
        &["issuer", "ticker", "referenceentity", "entity", "name", "shortname", "company"],
    ),
    (
        Role::Date,
        "date",
        &[
            "date",
            "valuationdate",
            "tradedate",
            "quotedate",
            "asofdate",
            "asof",
            "timeperiod",
            "observationdate",
        ],
    ),
];
/// Headings of a curve that do not say which kind of rate they hold.
const ANY_RATE: [&str; 5] = ["", "rate", "yield", "value", "obsvalue"];
/// The ECB's headings start so, and go on to describe the series.
const LONG_HEADINGS: [(Role, &str); 2] =
    [(Role::ZeroRate, "yieldcurvespotrate"), (Role::ParYield, "paryieldcurverate")];
/// A heading this near one of these, which the file lacks, is taken for a slip.
const EASILY_MISSPELT: [(Role, &str); 5] = [
    (Role::Maturity, "maturity"),
    (Role::Spread, "spread_bp"),
    (Role::ZeroRate, "zero_rate"),
    (Role::Strike, "strike"),
    (Role::Moneyness, "moneyness"),
];

impl Role {
    pub(super) fn field(self) -> &'static str {
        HEADINGS.iter().chain(&OPTION_HEADINGS).find(|own| own.0 == self).map_or("", |own| own.1)
    }

    pub(super) fn is_level(self) -> bool {
        matches!(self, Self::Spread | Self::QuotedSpread | Self::Upfront)
    }

    pub(super) fn is_rate(self) -> bool {
        matches!(self, Self::ZeroRate | Self::DiscountFactor | Self::ParYield)
    }

    pub(super) fn is_option_level(self) -> bool {
        matches!(self, Self::Volatility | Self::Price)
    }

    /// Whether it is what the market quotes, of which a wide file has a column for each tenor.
    pub(super) fn is_quoted(self) -> bool {
        self.is_level() || self.is_rate() || self.is_option_level()
    }

    /// Whether both say one thing in two ways, so that only one of them is read.
    pub(super) fn rivals(self, other: Self) -> bool {
        let is_strike = |own: Self| matches!(own, Self::Strike | Self::Moneyness);
        [Self::is_level, Self::is_rate, Self::is_option_level, is_strike]
            .iter()
            .any(|is_kind| is_kind(self) && is_kind(other))
    }
}

/// What is wanted of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    SwapsAndCurve,
    Swaps,
    Curve,
    Options,
}

pub(super) struct QuoteColumn {
    pub(super) column: Column,
    pub(super) role: Role,
    /// In years, if the heading names one, as those of a wide file do.
    pub(super) tenor: Option<f64>,
}

#[derive(Clone, Copy)]
struct Match {
    role: Role,
    tenor: Option<f64>,
    rank: usize,
}

/// A heading's tenor, and its other letters.
fn split_tenor(name: &str) -> (Option<f64>, String) {
    let start = name.find(|c: char| c.is_ascii_digit()).unwrap_or(0);
    let ends =
        (start + 1..=name.len().min(start + 20)).rev().filter(|&end| name.is_char_boundary(end));
    let found = ends.filter_map(|end| Some((tenor_in_years(&name[start..end])?, end))).next();
    found.map_or((None, squashed(name)), |(years, end)| {
        (Some(years), squashed(&[&name[..start], &name[end..]].concat()))
    })
}

impl Wanted {
    fn find(self, heading: &Heading, options: &Options) -> Option<Match> {
        let (tenor, name) = split_tenor(&heading.name);
        let named = |name: &str| {
            // A file of options has headings of its own, which come before those that all files have.
            let own: &[Headings] = if self == Self::Options { &OPTION_HEADINGS } else { &[] };
            own.iter().chain(&HEADINGS).find_map(|(role, _, names)| {
                let before = own.iter().find(|own| own.0 == *role && own.2 != *names);
                let place = names.iter().position(|own| *own == name)?;
                Some((*role, 1 + before.map_or(0, |own| own.2.len()) + place))
            })
        };
        let of_kind = options.curve_kind.map(|kind| match kind {
            CurveKind::ZeroRates => Role::ZeroRate,
            CurveKind::DiscountFactors => Role::DiscountFactor,
            CurveKind::ParYields => Role::ParYield,
        });
        let unnamed = match self {
            Self::Curve if ANY_RATE.contains(&&*name) => of_kind,
            Self::Swaps | Self::SwapsAndCurve if name.is_empty() => Some(Role::Spread),
            Self::Options if name.is_empty() => Some(Role::Volatility),
            _ => None,
        };
        let unnamed = unnamed.filter(|_| tenor.is_some() || !name.is_empty()).map(|role| (role, 1));
        let long = LONG_HEADINGS.iter().find(|own| name.starts_with(own.1)).map(|own| (own.0, 1));
        let (role, rank) =
            named(&squashed(&heading.text)).or_else(|| named(&name)).or(long).or(unnamed)?;
        (tenor.is_none() || role.is_quoted()).then_some(Match { role, tenor, rank })
    }

    pub(super) fn knows(self, heading: &Heading, options: &Options) -> bool {
        self.find(heading, options).is_some() || (self == Self::Curve && self.lacks_kind(heading))
    }

    fn lacks_kind(self, heading: &Heading) -> bool {
        !heading.text.is_empty() && ANY_RATE.contains(&&*split_tenor(&heading.name).1)
    }

    fn reads(self, role: Role) -> bool {
        let is_of = |headings: &[Headings]| headings.iter().any(|own| own.0 == role);
        match self {
            Self::Options => is_of(&OPTION_HEADINGS),
            _ if !is_of(&HEADINGS) => false,
            Self::SwapsAndCurve => true,
            Self::Swaps => !role.is_rate(),
            Self::Curve => !role.is_level() && !matches!(role, Role::Coupon | Role::Recovery),
        }
    }

    /// The columns that are read, in the order of their roles, and a remark on the others.
    pub(super) fn columns(
        self,
        table: &Table,
        options: &Options,
    ) -> Result<(Vec<QuoteColumn>, Option<Remark>), Refusal> {
        let mut matches = Vec::new();
        for (index, heading) in
            table.header.iter().enumerate().filter(|own| !options.ignores(own.1))
        {
            let found = match options.field_of(heading) {
                Some(field) => {
                    Some(mapped(heading, field).map_err(|error| Refusal::new("--column", error))?)
                }
                None => self.find(heading, options),
            };
            matches.extend(found.filter(|own| self.reads(own.role)).map(|own| (index, own)));
        }
        if self == Self::Curve {
            date_as_maturity(&mut matches);
        }
        let refuse = |error: Error| Refusal::new(table.at_header(), error);
        let read = without_repeats(matches, table).map_err(refuse)?;
        let is_passed = |&(index, heading): &(usize, &Heading)| {
            let is_named = options.ignores(heading) || options.selects_by(heading);
            !heading.text.is_empty() && !is_named && read.iter().all(|own| own.0 != index)
        };
        let passed: Vec<(usize, &Heading)> =
            table.header.iter().enumerate().filter(is_passed).collect();
        self.check_spelling(&read, &passed).map_err(refuse)?;
        self.check_complete(&read, &passed).map_err(refuse)?;

        let with_numbers: Vec<usize> =
            read.iter().filter(|own| own.1.role != Role::Issuer).map(|own| own.0).collect();
        let styles = table.styles(&with_numbers);
        let column = |(index, Match { role, tenor, .. }): (usize, Match)| {
            let style = styles.get(&index).copied().unwrap_or_default();
            QuoteColumn { column: column(table, index, role, options, style), role, tenor }
        };
        let remark = (!passed.is_empty()).then(|| {
            let headings = listed(passed.iter().map(|own| &own.1.text));
            Remark::new(&table.name, format_args!("passed over the columns {headings}"))
        });
        Ok((read.into_iter().map(column).collect(), remark))
    }

    /// Refuses a file one of whose `passed` headings looks like a slip for one that it lacks.
    fn check_spelling(self, read: &[(usize, Match)], passed: &[(usize, &Heading)]) -> Result<()> {
        if self != Self::Options && read.iter().any(|own| own.1.tenor.is_some()) {
            return Ok(());
        }
        let lacks = |role: Role| {
            !read
                .iter()
                .any(|(_, own)| own.role == role || (own.role.rivals(role) && !role.is_rate()))
        };
        for (_, name) in EASILY_MISSPELT.into_iter().filter(|own| self.reads(own.0) && lacks(own.0))
        {
            let is_like = |heading: &Heading| {
                let start = heading.text[..heading.text.floor_char_boundary(100)].to_lowercase();
                strsim::normalized_damerau_levenshtein(name, &start) > 0.6
            };
            if let Some((index, heading)) = passed.iter().find(|own| is_like(own.1)) {
                let (column, found) = (format!("column {}", index + 1), quoted(&heading.text));
                let expected = format!(
                    "a heading of quotes (did you mean {name}?); --ignore passes over a column"
                );
                return Err(Error::input(column, found, expected));
            }
        }
        Ok(())
    }

    /// Refuses a file that lacks what is wanted.
    fn check_complete(self, read: &[(usize, Match)], passed: &[(usize, &Heading)]) -> Result<()> {
        let has = |wanted: &dyn Fn(Role) -> bool| read.iter().any(|own| wanted(own.1.role));
        let is_wide = read.iter().any(|own| own.1.tenor.is_some());
        let (missing, expected) = match self {
            Self::Curve
                if !has(&Role::is_rate) && passed.iter().any(|own| self.lacks_kind(own.1)) =>
            {
                let expected = "--curve-kind zero-rates, discount-factors or par-yields";
                return Err(Error::input(
                    "",
                    "headings that do not say what kind of curve it is",
                    expected,
                ));
            }
            Self::Curve if !has(&Role::is_rate) => {
                ("zero_rate", "zero_rate, discount_factor or par_yield")
            }
            Self::Swaps | Self::SwapsAndCurve if !has(&Role::is_level) => {
                ("spread_bp", "spread_bp, quoted_spread or upfront")
            }
            Self::Options if !has(&Role::is_option_level) => (
                "implied_volatility",
                "implied_volatility or price, or a heading such as 6M for each maturity",
            ),
            _ if !is_wide && !has(&|own| own == Role::Maturity) => {
                ("maturity", "maturity, or a heading such as 5Y for each tenor")
            }
            _ => return Ok(()),
        };
        Err(Error::input(
            "",
            format_args!("no column {missing}"),
            format_args!("{expected}; --column HEADING=FIELD maps another heading"),
        ))
    }
}

/// What the user says that a column holds: a `field`, perhaps with a tenor.
fn mapped(heading: &Heading, field: &str) -> Result<Match> {
    let (tenor, name) = split_tenor(&Heading::new(field).name);
    let of_options =
        OPTION_HEADINGS.iter().filter(|own| HEADINGS.iter().all(|other| other.0 != own.0));
    let fields: Vec<_> = HEADINGS.iter().chain(of_options).map(|own| (own.1, own.0)).collect();
    let role = choice(&name, &fields)?;
    let tenor = tenor.or(split_tenor(&heading.name).0).filter(|_| role.is_quoted());
    Ok(Match { role, tenor, rank: 0 })
}

/// In a curve that has no other maturities, a column of dates gives them.
fn date_as_maturity(matches: &mut [(usize, Match)]) {
    if matches.iter().all(|(_, own)| own.role != Role::Maturity && own.tenor.is_none()) {
        for (_, own) in matches.iter_mut().filter(|(_, own)| own.role == Role::Date) {
            own.role = Role::Maturity;
        }
    }
}

/// One column for each role and tenor. Beside a column of maturities, a tenor in a heading is something
/// else, such as a benchmark; and a coupon matters only to an upfront or a quoted spread.
fn without_repeats(mut matches: Vec<(usize, Match)>, table: &Table) -> Result<Vec<(usize, Match)>> {
    let has = |wanted: &[Role]| matches.iter().any(|own| wanted.contains(&own.1.role));
    let (is_long, needs_coupon) =
        (has(&[Role::Maturity]), has(&[Role::QuotedSpread, Role::Upfront]));
    let has_tenors = !is_long && matches.iter().any(|own| own.1.tenor.is_some());
    matches.retain(|(_, own)| {
        let fits_layout = own.tenor.is_some() == has_tenors || !own.role.is_quoted();
        fits_layout && (own.role != Role::Coupon || needs_coupon)
    });
    matches.sort_by_key(|(index, own)| (own.role, own.rank, *index));
    let mut read: Vec<(usize, Match)> = Vec::new();
    for (index, own) in matches {
        match read.iter().find(|earlier| (earlier.1.role, earlier.1.tenor) == (own.role, own.tenor))
        {
            None => read.push((index, own)),
            Some(earlier) if earlier.1.rank == own.rank && own.role < Role::Issuer => {
                let expected = format!("{} once", table.header[earlier.0].text);
                return Err(Error::input(
                    format!("column {}", index + 1),
                    quoted(&table.header[index].text),
                    expected,
                ));
            }
            Some(_) => {}
        }
    }
    Ok(read)
}

fn column(table: &Table, index: usize, role: Role, options: &Options, style: Style) -> Column {
    let heading = table.header[index].clone();
    let implied = match squashed(&heading.text) {
        name if name.ends_with("gbp") => None,
        name if name.ends_with("bp") || name.ends_with("bps") => Some(Unit::BasisPoints),
        name if name == "pointsupfront" || name == "puf" => Some(Unit::Percent),
        _ => None,
    };
    let plausible = match role {
        Role::Coupon | Role::ZeroRate | Role::ParYield | Role::DividendYield => {
            Some(Plausible::RATE)
        }
        // A moneyness of 90 is as surely in per cent as a volatility of 25.
        Role::Volatility | Role::Moneyness => Some(Plausible::VOLATILITY),
        Role::Recovery => Some(Plausible::SHARE),
        _ => None,
    };
    let is_small = plausible.is_some() || matches!(role, Role::DiscountFactor | Role::Maturity);
    Column {
        index,
        unit: options.unit_of(&heading, role.field()).or(implied),
        size: if is_small { Size::Small } else { Size::Any },
        style,
        plausible,
        heading,
    }
}

impl QuoteColumn {
    pub(super) fn used_as(&self) -> Use {
        match self.role {
            Role::Issuer => Use::Issuer,
            Role::Maturity => Use::Maturity,
            _ => Use::Other,
        }
    }
}
