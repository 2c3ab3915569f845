//! The claim: netted legs, and a running dividend.

use bon::bon;
use obligor_core::{Result, check};
use obligor_grid::error_control::breakpoints;

use crate::{Coefficient, Path, Payoff};

/// A leg that is paid within this share of the claim's life from its end is paid at the end.
const SAME_DATE: f64 = 1e-9;

/// A netting set: legs that are netted against one counterparty.
#[derive(Debug, Clone)]
pub struct Claim {
    pub(crate) maturity: f64,
    pub(crate) payoff: Vec<Payoff>,
    pub(crate) dividend: Coefficient,
}

#[bon]
impl Claim {
    /// A claim, from our side: what it pays, it pays to us.
    ///
    /// # Errors
    /// If a number is not finite or is outside the range given for it.
    #[builder]
    pub fn new(
        /// In years, above 0 and at most 200.
        maturity: f64,
        /// Up to 10,000 legs, whose strikes are at least 0.
        #[builder(into)]
        payoff: Vec<Payoff>,
        /// π: money a year, paid until maturity or default.
        #[builder(into, default = 0.0)]
        dividend: Coefficient,
    ) -> Result<Self> {
        check::maturity("maturity", maturity)?;
        check::length("payoff", &payoff, 0..=10_000)?;
        let payoff: Vec<Payoff> = payoff.into_iter().map(|leg| leg.or_maturing(maturity)).collect();
        for (index, leg) in payoff.iter().enumerate() {
            leg.check(maturity).map_err(|error| error.inside(format_args!("payoff[{index}]")))?;
        }
        dividend.0.check("dividend", maturity, check::finite)?;
        Ok(Self { maturity, payoff, dividend })
    }
}

impl Claim {
    /// The times at which legs are paid, in order and each once. The claim's maturity is the last.
    pub(crate) fn payment_dates(&self) -> Vec<f64> {
        let early = self
            .payoff
            .iter()
            .map(Payoff::maturity)
            .filter(|&own| own < self.maturity * (1.0 - SAME_DATE));
        breakpoints([0.0, self.maturity], early).split_off(1)
    }

    /// The legs that are paid on each of those `dates`, by their indices.
    pub(crate) fn legs_by_date(&self, dates: &[f64]) -> Vec<Vec<usize>> {
        let mut groups = vec![Vec::new(); dates.len()];
        for (index, leg) in self.payoff.iter().enumerate() {
            let earliest = leg.maturity() - 0.01 * SAME_DATE * self.maturity;
            groups[dates.partition_point(|&date| date < earliest).min(dates.len() - 1)].push(index);
        }
        groups
    }

    /// What all the legs pay on one `path`.
    pub(crate) fn payout(&self, path: &Path) -> f64 {
        self.payoff.iter().map(|leg| leg.quantity * leg.payout(path)).sum()
    }
}
