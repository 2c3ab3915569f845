//! The paper's claims in words.

use anyhow::Result;

use super::curves::{Curves, MANY_STEPS, WRITERS};
use super::implied;
use super::market::{BASE, CAPM, Market, Price};
use crate::plot::Line;
use crate::reproduce::Row;
use crate::reproduce::papers::order;

/// Differences below this cannot be seen in a figure.
const UNSEEN: f64 = 1e-2;
const WORTHLESS_TAIL: &str = "At γ = 1 the price is set by the 0.4% of outcomes in which the put ends worthless, \
    however safe the writer. The unhedged price is a plain integral, so no scheme is to blame. The text fits an \
    aversion near 0.05.";

pub(super) fn rates(curves: &Curves) -> impl Iterator<Item = Row> {
    curves.errors.iter().map(|line| {
        let errors: Vec<f64> = line.ys().collect();
        let rate = order(errors[0], errors[errors.len() - 1]) / (MANY_STEPS.len() - 1) as f64;
        let evidence = format!("Rate {rate:.1}; the error with 16 steps is {:.0e}.", errors[2]);
        Row::claim(
            &line.name,
            "The error falls at least as fast as Δ^(1/4).",
            evidence,
            rate >= 0.25,
        )
    })
}

pub(super) fn correlations() -> Result<Vec<Row>> {
    let printed = [
        ([0.0, 0.0], [1.0, 0.8, 0.8]),
        ([0.25, 0.3], [0.4, 0.6, 0.4]),
        ([1.0, 1.0], [0.06, 0.2, 0.16]),
    ];
    let mut rows = Vec::new();
    for (own_volatilities @ [first, second], printed) in printed {
        let ours = implied::correlations(Market { own_volatilities, ..BASE })?;
        for ((name, ours), printed) in ["ρ₁₂", "ρ₁P", "ρ₂P"].into_iter().zip(ours).zip(printed)
        {
            let half_digit = if f64::fract(10.0 * printed) == 0.0 { 0.05 } else { 0.005 };
            rows.push(Row::number(
                format!("σ₁ = {first}, σ₂ = {second}: {name}"),
                printed,
                ours,
                half_digit,
            ));
        }
    }
    Ok(rows)
}

pub(super) fn rows(curves: &Curves) -> Result<Vec<Row>> {
    Ok([accuracy(curves), figure_3(curves)?, figure_4(curves), figure_5(curves)?].concat())
}

fn accuracy(curves: &Curves) -> Vec<Row> {
    let shares = curves.by_steps.iter().flat_map(|lines| {
        lines[3].ys().zip(lines[4].ys()).map(|(ours, limit)| (ours / limit - 1.0).abs())
    });
    let worst = shares.fold(0.0, f64::max);
    let gap = curves.unhedged[0]
        .largest_excess(&curves.unhedged[1])
        .max(curves.unhedged[1].largest_excess(&curves.unhedged[0]));
    let within = |gap: f64| if gap < 1e-3 { "0.001".into() } else { format!("{gap:.3}") };
    vec![
        Row::claim(
            "Figure 1",
            "Eleven steps are enough at the base parameters.",
            format!("Within {:.1}% of the converged price.", 100.0 * worst),
            worst < 0.01,
        ),
        Row::claim(
            "Figure 2",
            "The splitting matches the explicit formula.",
            format!("Within {}; with no hedge its parts commute.", within(gap)),
            gap < UNSEEN,
        ),
    ]
}

fn figure_3(curves: &Curves) -> Result<Vec<Row>> {
    let [near, far] = &curves.by_underlying;
    let all = || near.iter().chain(far);
    let claim =
        |claim: &str, evidence: String, holds: bool| Row::claim("Figure 3", claim, evidence, holds);
    let discount = |lines: &[Line]| 100.0 * (1.0 - lines[1].at(50.0) / lines[0].at(50.0));
    let gain = |lines: &[Line]| lines[1].largest_excess(&lines[2]);
    let above = [near, far]
        .map(|lines| lines[1].largest_excess(&lines[0]).max(lines[2].largest_excess(&lines[0])));
    let at_zero = |writer: f64, price| BASE.with_spot(0, 1e-6).with_spot(1, writer).value(price);
    let (safe, risky, unhedged) = (
        at_zero(WRITERS[1], Price::Complete)?,
        at_zero(WRITERS[0], Price::Complete)?,
        at_zero(WRITERS[0], Price::Unhedged)?,
    );
    let last = all().map(|line| line.at(300.0)).fold(0.0, f64::max);
    Ok(vec![
        claim("The complete-market price is the highest.", format!("The others never exceed it by {UNSEEN}."), above[0].max(above[1]) < UNSEEN),
        claim("All prices fall as the underlying rises, towards zero.", format!("At S₁ = 300 the largest is {last:.1}."), all().all(|line| line.falls(UNSEEN)) && last < 1.5),
        claim("At S₁ = 0 and far from default, the price is the strike, 150.", format!("The complete-market price is {safe:.1}."), (safe - 150.0).abs() < 1.5)
            .differs("The writer still defaults with a probability of about a quarter."),
        claim("At S₁ = 0 it is lower close to default.", format!("{risky:.1} against {safe:.1}."), risky < safe),
        claim("At S₁ = 0, close to default and with no hedge, the price drops to zero.", format!("It is {unhedged:.1}."), unhedged < 1.5)
            .differs("The payoff is then 0.14 times the writer's assets, whose certainty equivalent is well above zero."),
        claim("Close to default, the hedged price is about 75% below the complete market's.", format!("{:.0}% at S₁ = 50.", discount(near)), (discount(near) - 75.0).abs() < 5.0),
        claim("Far from default, it is at most about 20% below.", format!("{:.0}% at S₁ = 50.", discount(far)), discount(far) < 25.0).differs(WORTHLESS_TAIL),
        claim("The discount is much greater close to default.", format!("{:.0}% against {:.0}%.", discount(near), discount(far)), discount(near) > discount(far)).differs(WORTHLESS_TAIL),
        claim("The hedge matters more close to default.", format!("It adds at most {:.0} there, and {:.0} far from it.", gain(near), gain(far)), gain(near) > gain(far)).differs(WORTHLESS_TAIL),
    ])
}

fn figure_4(curves: &Curves) -> Vec<Row> {
    let (complete, hedged) = (&curves.by_writer[0], &curves.by_writer[1]);
    let claim =
        |claim: &str, evidence: String, holds: bool| Row::claim("Figure 4", claim, evidence, holds);
    let rise = |line: &Line, from: f64, to: f64| line.at(to) - line.at(from);
    let (below, beyond) = (rise(hedged, 100.0, 1000.0), rise(hedged, 1000.0, 2500.0));
    let excess = hedged.largest_excess(complete);
    vec![
        claim("The complete-market price rises with the writer's assets.", format!("From {:.0} to {:.0}.", complete.at(50.0), complete.at(2500.0)), complete.ys().is_sorted()),
        claim("Below the liabilities, the indifference price is low and changes little.", format!("It rises by {below:.1} from 100 to 1000, and the complete market's by {:.0}.", rise(complete, 100.0, 1000.0)), below < 0.1 * rise(complete, 100.0, 1000.0)),
        claim("Beyond them it starts to rise.", format!("It rises by {beyond:.2} from 1000 to 2500."), beyond > below).differs(WORTHLESS_TAIL),
        claim("It is not always below the complete-market price.", format!("It is at least {:.1} below over this range.", -excess), excess > 0.0)
            .differs("That can happen when (2.13) fails, but these drifts favour a lower put price, and so does risk aversion."),
    ]
}

fn figure_5(curves: &Curves) -> Result<Vec<Row>> {
    let claim =
        |claim: &str, evidence: String, holds: bool| Row::claim("Figure 5", claim, evidence, holds);
    let ordered =
        |lines: &[Line]| lines.windows(2).all(|pair| pair[1].largest_excess(&pair[0]) < 0.0);
    let at_two_years = |lines: &[Line]| {
        format!(
            "At T = 2: {}.",
            lines.iter().map(|line| format!("{:.1}", line.at(2.0))).collect::<Vec<_>>().join(", ")
        )
    };
    let (complete, averse) = (&curves.by_aversion[0], &curves.by_aversion[1..]);
    let span = |line: &Line| {
        format!("from {:.1} at T = 0.1 to {:.1} at T = 2", line.at(0.1), line.at(2.0))
    };
    let implied = [implied::fair_drift(CAPM, 0)?, implied::fair_drift(CAPM, 1)?];
    Ok(vec![
        claim("The price falls as γ rises.", at_two_years(averse), ordered(averse)),
        claim(
            "For each γ it falls with maturity.",
            format!("At γ = 1, {}.", span(&averse[2])),
            averse.iter().all(|line| line.falls(0.0)),
        ),
        claim(
            "So does the complete-market price, very gradually.",
            format!("It goes {}.", span(complete)),
            complete.falls(0.0),
        ),
        claim(
            "The price falls as the own volatilities rise.",
            at_two_years(&curves.by_correlation),
            ordered(&curves.by_correlation),
        ),
        claim(
            "μ₁ = 0.1 and μ₂ = 0.06 meet (2.13).",
            format!("It needs {:.3} and {:.3}, which round to them.", implied[0], implied[1]),
            (0..2).all(|i| (implied[i] - CAPM.drifts[i]).abs() < 5e-3),
        ),
    ])
}
