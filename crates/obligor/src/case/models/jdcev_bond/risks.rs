//! A contract's risks, with those by quote if its case was fitted.

use obligor_core::{Result, Solution};
use obligor_jdcev_bond::{Buckets, QuoteRisks, Quotes, Risks};
use schemars::JsonSchema;
use serde::Serialize;

use super::Input;
use super::cds::CdsInput;
use super::solve::Solver;
use crate::case::Inside;
use crate::report::{Estimated, ReportOf};

/// How a price, or a swap's value to its buyer, moves. A fall is negative.
#[derive(Serialize, JsonSchema)]
pub(super) struct JdcevRisks {
    /// The slope of the price in the share price, with the model's parameters held.
    /// Unit: units of the asset.
    delta: Estimated,
    /// The slope of the delta in the share price. Unit: per money.
    gamma: Estimated,
    /// The change for one basis point more on the whole default-free curve, with the base intensity
    /// held. Unit: money.
    rate_dv01: Estimated,
    /// The change for one basis point more on the base intensity. Unit: money.
    credit_dv01: Estimated,
    /// The change for 0.01 more volatility at today's share price. Unit: money.
    vega: Estimated,
    /// The change at a default now, which is the value after it less the price. Unit: money.
    jump_to_default: Estimated,
    /// The change over one day with no default, with that day's interest or premium. Unit: money.
    theta: Estimated,
    /// The change for 0.01 more recovery, with the intensity held. Unit: money.
    recovery_risk: Estimated,
    /// In a fitted case, the change for one basis point more on every swap's spread. Unit: money.
    cs01: Option<Estimated>,
    /// In a fitted case, the change for one basis point more on every point of the curve, with the
    /// other quotes held. Unit: money.
    dv01: Option<Estimated>,
    /// In a case that was fitted to options, the change for 0.01 more on every implied volatility that
    /// it matches, with the other quotes held. Unit: money.
    implied_vega: Option<Estimated>,
    /// In a case that was fitted to swaps or options, the delta with every quote held.
    /// Unit: units of the asset.
    delta_with_spreads_held: Option<Estimated>,
    /// In such a case, the change for 0.01 more recovery of both the contract and the swaps, with
    /// every quote held. Unit: money.
    recovery_risk_with_spreads_held: Option<Estimated>,
    /// The parts of cs01, one for each swap.
    cs01_by_quote: Option<JdcevBuckets>,
    /// The parts of dv01, one for each point.
    dv01_by_point: Option<JdcevBuckets>,
    /// The parts of implied_vega, one for each maturity of the options.
    vega_by_option: Option<JdcevBuckets>,
}

/// The risk to each quote of one kind, with all others held.
#[derive(Serialize, JsonSchema)]
struct JdcevBuckets {
    /// The maturity of each quote, in order. Unit: years.
    maturities: Vec<f64>,
    /// The change for a move of that quote alone. Unit: money.
    values: Estimated<Vec<f64>>,
}

impl JdcevBuckets {
    fn new(buckets: &Buckets) -> Option<Self> {
        let (maturities, values) = (buckets.maturities().to_vec(), buckets.values().into());
        (!maturities.is_empty()).then_some(Self { maturities, values })
    }
}

impl JdcevRisks {
    fn new(risks: &Risks) -> Self {
        let by_quote = risks.by_quote();
        let (cs01, dv01) = (by_quote.and_then(QuoteRisks::cs01), by_quote.map(QuoteRisks::dv01));
        let vega = by_quote.and_then(QuoteRisks::vega);
        let with_spreads = by_quote.filter(|_| cs01.or(vega).is_some());
        Self {
            delta: risks.delta().into(),
            gamma: risks.gamma().into(),
            rate_dv01: risks.rate_dv01().into(),
            credit_dv01: risks.credit_dv01().into(),
            vega: risks.vega().into(),
            jump_to_default: risks.jump_to_default().into(),
            theta: risks.theta().into(),
            recovery_risk: risks.recovery_risk().into(),
            cs01: cs01.map(|own| own.total().into()),
            dv01: dv01.map(|own| own.total().into()),
            implied_vega: vega.map(|own| own.total().into()),
            delta_with_spreads_held: with_spreads.map(|own| own.delta().into()),
            recovery_risk_with_spreads_held: with_spreads.map(|own| own.recovery_risk().into()),
            cs01_by_quote: cs01.and_then(JdcevBuckets::new),
            dv01_by_point: dv01.and_then(JdcevBuckets::new),
            vega_by_option: vega.and_then(JdcevBuckets::new),
        }
    }
}

impl Solver<'_> {
    /// Each risk has its own estimate, and the price has already said whether it converged.
    pub(super) fn risks<T>(
        &self,
        report: &mut ReportOf<T>,
        solve: impl Fn(Option<&Quotes>) -> Result<Solution<Risks>>,
    ) -> Result<Option<JdcevRisks>> {
        if self.input.risks != Some(true) {
            return Ok(None);
        }
        let risks = solve(self.input.fitted_quotes(report)?.as_ref())?;
        let of_quotes = risks.warnings().iter().filter(|own| own.contains("risks by quote"));
        of_quotes.for_each(|warning| report.warn(&format!("risks: {warning}")));
        Ok(Some(JdcevRisks::new(&risks)))
    }
}

impl Input {
    /// The quotes that the case was fitted to, on the terms that a fit would give them.
    fn fitted_quotes<T>(&self, report: &mut ReportOf<T>) -> Result<Option<Quotes>> {
        let Some(market) = &self.fitted_to else { return Ok(None) };
        let of_case = self.cds.as_ref().map(|cds| cds.recovery);
        let of_case = of_case.or(self.bond.as_ref().map(|bond| bond.recovery));
        // A contract may recover in full, but a quote may not. With no swaps, any recovery will do.
        let recovery = market.recovery.or(of_case.filter(|&own| own < 1.0));
        let Some(recovery) = recovery.or((!market.has_swaps()).then_some(0.0)) else {
            report.warn(
                "risks: there are no risks by quote, since nothing gives the recovery of the swaps; \
                 set fitted_to.recovery",
            );
            return Ok(None);
        };
        let mut terms = self.cds.clone().unwrap_or(CdsInput::plain(recovery));
        terms.recovery = recovery;
        let (quotes, _) = market.build(&terms, self.today()?).inside("fitted_to")?;
        Ok(Some(quotes))
    }
}
