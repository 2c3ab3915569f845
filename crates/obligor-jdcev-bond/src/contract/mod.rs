//! The contracts, and their payments as legs.

mod accrual;
mod bond;
mod cds;
mod conversion;
mod dated;
mod option;
mod yields;

use obligor_core::{Result, check};

pub use self::bond::Bond;
pub(crate) use self::bond::{BondLegs, Coupon};
pub use self::cds::Cds;
pub use self::conversion::Conversion;
pub use self::dated::DatedBond;
pub use self::option::{OptionKind, ShareOption};

/// Payment dates, counted back from `maturity`.
pub(crate) fn payment_dates(maturity: f64, field: &str, per_year: usize) -> Result<Vec<f64>> {
    let per_year = check::count(field, per_year, 1..=366)? as f64;
    // A date that is today but for rounding has been paid.
    let count = (check::maturity("maturity", maturity)? * per_year - 1e-9).ceil().max(1.0);
    Ok((0..count as usize).rev().map(|back| maturity - back as f64 / per_year).collect())
}

#[cfg(test)]
mod tests {
    use super::payment_dates;

    #[test]
    fn dates_count_back_and_rounding_adds_none() {
        assert_eq!(payment_dates(1.25, "n", 2).unwrap(), [0.25, 0.75, 1.25]);
        assert_eq!(payment_dates(0.1 + 0.2, "n", 10).unwrap().len(), 3);
        assert_eq!(payment_dates(1e-12, "n", 1).unwrap(), [1e-12]);
    }
}
