//! The paper's claims in words.

use anyhow::Result;
use obligor::jdcev_bond::Settings;

use super::printed::{UBS, ZERO_COUPON, bond};
use super::solves::{BondSolves, LONG_STEPS, Solves};
use crate::reproduce::Row;
use crate::reproduce::papers::order;

pub(super) fn rows(solves: &Solves) -> Result<Vec<Row>> {
    let mut rows = vec![zero_coupon_bonds(solves)?];
    for bond in &solves.bonds {
        rows.extend([limit(bond), coupon(bond)?, space_order(bond), time_order(bond)]);
        rows.extend([inside_interval(bond), inside_most_intervals(bond), beats_expansion(bond)]);
    }
    Ok(rows)
}

/// The later rows of Table 3 differ whatever we compute, so this row checks our side of them.
fn zero_coupon_bonds(solves: &Solves) -> Result<Row> {
    let model = UBS.model()?;
    let share_of_printed_error = |years: u8| {
        let (index, exact) = (usize::from(years) - 1, model.rate().discount_factor(years.into()));
        ((solves.zero_coupon[index] - exact) / (ZERO_COUPON[index][1] - exact)).abs()
    };
    let shares = [6, 7, 8, 9, 10].map(share_of_printed_error);
    let evidence = format!(
        "From six to ten years ours is at most {:.2} times as far from Vasicek's closed form as \
         the printed value.",
        shares.into_iter().fold(0.0, f64::max)
    );
    let claim = "The scheme gives the model's zero-coupon bonds.";
    Ok(Row::claim("Table 3", claim, evidence, shares.iter().all(|&share| share < 1.0)))
}

fn label(section: &str, bond: &BondSolves) -> String {
    format!("{}, Section {section}", bond.issuer.name)
}

fn limit(bond: &BondSolves) -> Row {
    let claim = format!("The value converges to {}.", bond.issuer.market);
    let evidence = format!(
        "{:.4} with the trapezoid (28); {:.4} with the exact integral.",
        bond.converged, bond.exact
    );
    Row::claim(label("5.2", bond), &claim, evidence, (bond.converged - bond.issuer.market).abs() <= 5e-3).differs_if(
        bond.issuer.name == "JPM",
        "The paper's scheme has a limit that rounds to 103.58; its own Table 6 is still rising with \
         the number of steps. The model's exact value does round to 103.57.",
    )
}

fn coupon(solves: &BondSolves) -> Result<Row> {
    let issuer = solves.issuer;
    let literal = issuer
        .model()?
        .price_bond(&bond(issuer.coupon_rate / 100.0)?, &Settings::default())?
        .value();
    let claim = format!("The coupon is {} basis points.", 100.0 * issuer.coupon_rate);
    let evidence = format!("That bond is worth {literal:.2}, against a printed {}.", issuer.market);
    Ok(Row::claim(label("5.2", solves), &claim, evidence, (literal - issuer.market).abs() < 0.1)
        .differs("The printed prices are those of coupons in per cent."))
}

fn space_order(bond: &BondSolves) -> Row {
    let measured = order(bond.error(2, 0), bond.error(2, 3)) / 3.0;
    let evidence = format!("Order {measured:.1} from Mesh1 to Mesh4.");
    Row::claim(
        label("4.3", bond),
        "The error is of order two in space, or better.",
        evidence,
        measured > 1.8,
    )
}

fn time_order(bond: &BondSolves) -> Row {
    let of = |[a, b, c]: [f64; 3]| order(b - a, c - b);
    let ours = of([0, 1, 2].map(|i| bond.long_steps[i]));
    let printed = of(bond.issuer.values.map(|row| row[3]));
    let evidence = format!(
        "Order {ours:.1} on Mesh4 with {LONG_STEPS:?} steps a year; the printed values show {printed:.1}."
    );
    Row::claim(label("4.2", bond), "The scheme is of order two in time.", evidence, ours > 1.8)
}

fn inside_interval(bond: &BondSolves) -> Row {
    let ([low, high], value) = (bond.interval(), bond.finest().value());
    let evidence = format!("{value:.3} against [{low:.3}, {high:.3}].");
    let claim = "The PDE value lies in the Monte Carlo interval.";
    Row::claim(label("5.2", bond), claim, evidence, (low..=high).contains(&value)).differs(
"By chance: a 95% interval misses once in twenty, and at seed 0 the draws that both bonds share are 2.2 standard errors high. The row on forty seeds is the fair test.")
}

fn inside_most_intervals(bond: &BondSolves) -> Row {
    let inside = bond
        .intervals
        .iter()
        .filter(|[low, high]| (low..=high).contains(&&bond.finest().value()))
        .count();
    // A true 95% interval holds it fewer than 34 times in 40 with a probability of 0.3%.
    let evidence = format!("It lies in {inside} of those of forty seeds, with 2,500 paths each.");
    Row::claim(
        label("5.2", bond),
        "It lies in about 95% of such intervals.",
        evidence,
        inside >= 34,
    )
}

fn beats_expansion(bond: &BondSolves) -> Row {
    let [pde, expansion] =
        [bond.finest().value(), bond.expansions[0]].map(|x| (x - bond.issuer.market).abs());
    let evidence = format!("They are {pde:.3} and {expansion:.3} from it.");
    let claim = "The PDE value is nearer the market price than the expansion.";
    Row::claim(label("5.2", bond), claim, evidence, pde < expansion)
}
