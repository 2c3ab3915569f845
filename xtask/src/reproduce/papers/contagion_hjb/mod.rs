//! Bo, Capponi and Chen.

mod claims;
mod curves;
mod market;

use anyhow::Result;
use obligor::contagion_hjb::{Boundary, Method};

use self::curves::Panels;
use self::market::{BASE, INTENSITY, state};
use super::order;
use crate::plot::Panel;
use crate::reproduce::Row;
use crate::reproduce::data::{Item, Paper};
use crate::reproduce::progress::Progress;

const TITLES: [&str; 4] = [
    "Bond 1, both firms alive",
    "Bond 2, both firms alive",
    "Bond 1 after firm 2's default",
    "Bond 2 after firm 1's default",
];

pub(super) fn compute(progress: &Progress) -> Result<Paper> {
    let curves = curves::solve(progress)?;
    let weights = |panels: &Panels, shown: &[usize], x: &str| -> Vec<Panel> {
        shown
            .iter()
            .map(|&i| Panel::lines(TITLES[i], [x, "share of wealth"], panels[i].clone()))
            .collect()
    };
    let price =
        |i: usize, x: &str| Panel::lines(TITLES[2 + i], [x, "price"], curves.prices[i].clone());
    Ok(Paper {
        title: "Credit portfolios under contagion",
        citation: "L. Bo, A. Capponi and P.-C. Chen, Credit portfolio selection with decaying contagion intensities.",
        preface: "The paper has figures and no tables. They are drawn by its Crank–Nicolson scheme, with extrapolation \
                  in place of the boundary condition (A.50). The text gives neither the values of γ, nor the \
                  maturities of Figure 1, nor the ranges of the axes: those are our choice.",
        items: vec![
            Item::figure(
                "Figure 1",
                "Each bond's price after the other firm's default.",
                vec![price(0, "intensity x₁"), price(1, "intensity x₂")],
            ),
            Item::figure(
                "Figure 2",
                "The best holding of bond 1 against its firm's intensity.",
                weights(&curves.by_intensity, &[0, 2], "intensity x₁"),
            ),
            Item::figure(
                "Figure 3",
                "The best holdings against the speed at which firm 1's intensity decays towards 1.2.",
                weights(&curves.by_speed, &[0, 1, 2, 3], "speed of decay ν₁"),
            ),
            Item::figure(
                "Figure 4",
                "The best holdings against firm 1's first loading.",
                weights(&curves.by_loading, &[0, 1, 2, 3], "loading σ₁₁"),
            ),
            Item::table(
                "Claims",
                "What Section 5 says in words. Numbers are for γ = 0.5; a verdict needs all three values.",
                claims::rows(&curves),
            ),
            Item::table(
                "The scheme",
                "Appendix B at the benchmark parameters, against the converged value Q.",
                scheme(progress)?,
            ),
        ],
    })
}

fn scheme(progress: &Progress) -> Result<Vec<Row>> {
    let runs = [
        (29, 14, Boundary::Frozen),
        (29, 14, Boundary::Extrapolated),
        (15, 7, Boundary::Extrapolated),
    ];
    let errors = progress.map(&runs, |&(nodes, steps, boundary)| {
        let method = Method::crank_nicolson()
            .nodes(nodes)
            .steps_per_year(steps)
            .boundary(boundary)
            .build()?;
        Ok(BASE.solve([INTENSITY; 2], method)?.error_estimate())
    })?;
    let edge = BASE
        .solve([INTENSITY, 4.0], Method::adaptive())?
        .at(&state([4.0, INTENSITY], None))?
        .value()
        .value();
    let measured = order(errors[2], errors[1]);
    Ok(vec![
        Row::claim("(A.49)", "Crank–Nicolson with central differences, so of second order.", format!("Order {measured:.0}."), measured > 1.7),
        Row::claim("(A.50)", "Q keeps its terminal value, 2, on the boundary.", format!("Q is {edge:.2} today at a first intensity of 4."), (edge - 2.0).abs() < 0.02)
            .differs("The investor gains from the bonds at every intensity, so Q nowhere keeps its terminal value."),
        Row::claim("(A.50)", "The condition does no harm far from the boundary.", format!("The error at the benchmark is {:.0e}, against {:.0e} with extrapolation.", errors[0], errors[1]), errors[0] < 2.0 * errors[1]),
    ])
}
