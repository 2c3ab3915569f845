//! Cordoni and Di Persio.

mod market;
mod picard;

use anyhow::{Context, Result};
use obligor::Estimate;
use obligor::delayed_bsde::{Adjustments, Delay, Exposure};

use self::market::{DESK, GAP, Market, call_spread};
use super::evenly;
use crate::plot::{Line, Panel};
use crate::reproduce::Row;
use crate::reproduce::data::{Item, Paper};
use crate::reproduce::progress::Progress;

type Shown = (Item, Vec<Row>);

pub(super) fn compute(progress: &Progress) -> Result<Paper> {
    let parts = [risk_free_rate, picard::items, gap_risk, adjustments, exposures, different_rates];
    let (mut items, rows): (Vec<Item>, Vec<Vec<Row>>) =
        parts.iter().map(|part| part(progress)).collect::<Result<_>>()?;
    items.push(Item::table(
        "Claims",
        "The paper's results, and what follows from its equation, beside our numbers.",
        rows.concat(),
    ));
    Ok(Paper {
        title: "Counterparty risk and delayed collateral",
        citation: "F. Cordoni and L. Di Persio, A BSDE with delayed generator approach to pricing under counterparty risk and collateralization (2016).",
        preface: "The paper prints no numbers, tables or figures, and gives no numerical method. Every case here is \
                  ours, and shows one of its results. Unless a caption says otherwise, the claim runs for a year on a \
                  share at 100 with a volatility of 30%, and is struck at 100. They default at 5% and we at 1%, each \
                  losing 60%, and collateral follows the average of the last 0.04 years.",
        items,
    })
}

fn risk_free_rate(progress: &Progress) -> Result<Shown> {
    let rates = evenly(-0.02, 0.08, 5);
    let prices = |hedge_ratio: f64| {
        progress.map(&rates, |&risk_free_rate| {
            Ok(Market { risk_free_rate, hedge_ratio, ..DESK }.solve(5e-3)?.estimate())
        })
    };
    let (hedged, halved) = (prices(1.0)?, prices(0.5)?);
    let line = |name: &str, prices: &[Estimate]| {
        Line::new(name, rates.iter().copied().zip(prices.iter().map(|price| price.value())))
    };
    let alike = |prices: &[Estimate]| {
        prices.iter().all(|price| {
            (price.value() - prices[0].value()).abs() <= price.error() + prices[0].error()
        })
    };
    let ends = |prices: &[Estimate]| {
        format!("{:.2} at r = −2% and {:.2} at 8%.", prices[0].value(), prices[4].value())
    };
    let rows = vec![
        Row::claim(
            "Theorem 16",
            "Under a general hedge the price depends on r.",
            ends(&halved),
            !alike(&halved),
        ),
        Row::claim(
            "Theorem 17",
            "Under the delta hedge it does not.",
            ends(&hedged),
            alike(&hedged),
        ),
    ];
    let lines = vec![line("delta hedge (61)", &hedged), line("half of it (55)", &halved)];
    let caption = "Theorems 16 and 17, for a forward with 60% collateral and two-sided rates. Paths drift at r in both lines.";
    Ok((
        Item::figure(
            "Risk-free rate",
            caption,
            vec![Panel::lines("The price against r", ["risk-free rate r", "value"], lines)],
        ),
        rows,
    ))
}

fn gap_risk(progress: &Progress) -> Result<Shown> {
    let windows = [1e-4, 1e-3, 4e-3, 0.016, 0.064, 0.25];
    let instant = Market { window: 0.0, ..GAP }.solve(1e-6)?.value();
    let charges = |name: &str, scheme: fn(f64) -> obligor::Result<Delay>| -> Result<Line> {
        let charge = |&window: &f64| {
            let price = Market { window, scheme, ..GAP }.on_common_paths(2e-3 * window.sqrt())?;
            Ok((window, instant - price.value()))
        };
        Ok(Line::new(name, progress.map(&windows, charge)?))
    };
    let (average, lag) =
        (charges("moving average", Delay::moving_average)?, charges("fixed lag", Delay::lag)?);
    let exponent = (average.at(4e-3) / average.at(1e-4)).ln() / 40.0_f64.ln();
    let rows = vec![
        Row::claim(
            "δ → 0",
            "The price tends to that with no delay.",
            format!("They differ by {:.0e} at δ = 0.0001.", average.at(1e-4)),
            average.ys().is_sorted() && average.at(1e-4) < 0.1 * average.at(0.064),
        ),
        Row::number("Power of δ in the gap risk (theory)", 0.5, exponent, 0.02),
        Row::number(
            "A lag's gap risk over an average's (theory: √3)",
            1.732,
            lag.at(1e-3) / average.at(1e-3),
            0.05,
        ),
    ];
    let panel = Panel::log_lines(
        "Gap risk",
        ["window δ in years", "value lost to the delay"],
        vec![average, lag],
    );
    Ok((
        Item::figure(
            "Gap risk",
            "What the delay of (51) costs a fully collateralised call. It vanishes as √δ.",
            vec![panel],
        ),
        rows,
    ))
}

fn adjustments(progress: &Progress) -> Result<Shown> {
    let fractions = evenly(0.0, 1.0, 6);
    let prices = progress.map(&fractions, |&fraction| Market { fraction, ..DESK }.solve(5e-3))?;
    let all: Vec<&Adjustments> = prices
        .iter()
        .map(|price| price.adjustments())
        .collect::<Option<_>>()
        .context("they were asked for")?;
    let line = |name: &str, of: fn(&Adjustments) -> Estimate| {
        Line::new(name, fractions.iter().copied().zip(all.iter().map(|parts| of(parts).value())))
    };
    let lines = vec![
        line("CVA", Adjustments::cva),
        line("DVA", Adjustments::dva),
        line("FVA", Adjustments::fva),
        line("collateral", Adjustments::collateral),
        line("repo", Adjustments::repo),
    ];
    let (none, full) = (lines[0].at(0.0), lines[0].at(1.0));
    let row = Row::claim(
        "(50), (51)",
        "Collateral cuts the cost of their default, but when delayed does not remove it.",
        format!("CVA goes from {none:.2} to {full:.2}."),
        none < full && full < -all[5].cva().error(),
    );
    let caption = "The parts of (43) for a forward, with funding at 5% and 2.5%, repo at 1.5% and 2.5%, collateral at 1% and r = 2%.";
    Ok((
        Item::figure(
            "Adjustments",
            caption,
            vec![Panel::lines(
                "Adjustments to the clean value",
                ["collateralised fraction α", "adjustment"],
                lines,
            )],
        ),
        vec![row],
    ))
}

fn exposures(progress: &Progress) -> Result<Shown> {
    // A window apart, so that the start of each window is already a node.
    let times = [vec![0.0, 0.01, 0.02], evenly(0.04, 1.0, 25)].concat();
    let prices =
        progress.map(&[0.0, 1.0], |&fraction| Market { fraction, ..DESK }.exposures(&times))?;
    let panel = |title: &str, exposures: &[Exposure]| {
        let line = |name: &str, of: fn(&Exposure) -> Estimate| {
            Line::new(name, exposures.iter().map(|own| (own.time(), of(own).value())))
        };
        let lines = vec![
            line("95% quantile", Exposure::quantile),
            line("expected positive", Exposure::expected_positive),
            line("expected negative", Exposure::expected_negative),
        ];
        Panel::lines(title, ["time in years", "V − C"], lines)
    };
    let panels = vec![
        panel("No collateral", prices[0].exposures()),
        panel("Full collateral, delayed", prices[1].exposures()),
    ];
    Ok((
        Item::figure("Exposures", "The exposure in (50) for the same forward.", panels),
        Vec::new(),
    ))
}

fn different_rates(progress: &Progress) -> Result<Shown> {
    let spots = evenly(85.0, 115.0, 31);
    let line = |name: &str, quantity: f64, rates: [f64; 2]| -> Result<Line> {
        Ok(Line::new(
            name,
            progress.map(&spots, |&spot| {
                Ok((spot, call_spread(spot, quantity, rates)?.value() / quantity))
            })?,
        ))
    };
    let lines = vec![
        line("seller's price", -1.0, [0.06, 0.01])?,
        line("buyer's price", 1.0, [0.06, 0.01])?,
        line("one rate, 3.5%", 1.0, [0.035; 2])?,
    ];
    let ordered =
        lines[1].largest_excess(&lines[2]) < 0.0 && lines[2].largest_excess(&lines[0]) < 0.0;
    let rows = vec![
        Row::claim(
            "(39)",
            "Two funding rates part the buyer's price from the seller's.",
            format!("{:.4} and {:.4} at a spot of 100.", lines[1].at(100.0), lines[0].at(100.0)),
            ordered,
        ),
        Row::number(
            "The seller's price (by independent finite differences)",
            2.95845,
            lines[0].at(100.0),
            2e-5,
        ),
    ];
    let caption = "A call at 95 less two at 105, for three months at a volatility of 20%, borrowing at 6% and lending at 1% as in (39).";
    Ok((
        Item::figure(
            "Different rates",
            caption,
            vec![Panel::lines("The call spread", ["spot", "price"], lines)],
        ),
        rows,
    ))
}
