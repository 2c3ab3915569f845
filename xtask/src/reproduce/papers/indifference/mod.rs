//! Henderson and Liang.

mod claims;
mod curves;
mod implied;
mod market;

use anyhow::Result;

use self::curves::WRITERS;
use crate::plot::{Line, Panel};
use crate::reproduce::data::{Item, Paper};
use crate::reproduce::progress::Progress;

pub(super) fn compute(progress: &Progress) -> Result<Paper> {
    let curves = curves::solve(progress)?;
    let panel =
        |title: &str, x: &str, lines: &Vec<Line>| Panel::lines(title, [x, "price"], lines.clone());
    let (maturity, underlying) = ("maturity T, years", "underlying S₁");
    let by_underlying = |i: usize| {
        panel(&format!("Writer's assets S₂ = {}", WRITERS[i]), underlying, &curves.by_underlying[i])
    };
    let first = curves.errors[0].points[0];
    let bound = Line::new(
        "slope 1/4",
        curves.errors[0].points.iter().map(|&(n, _)| (n, first.1 * (first.0 / n).powf(0.25))),
    );
    Ok(Paper {
        title: "Utility indifference pricing",
        citation: "V. Henderson and G. Liang, A multidimensional exponential utility indifference pricing model with \
                   applications to counterparty risk.",
        preface: "The paper has figures and no tables. Hedged prices come from its splitting, with N = 11 unless \
                  marked, except in Figures 3 and 4: there that is about 2% off, so they are converged. \
                  Unhedged prices come from its explicit formula, and complete-market ones from Klein's. Drifts are \
                  those of the prices, as in its Section 3. Each caption says what we had to choose.",
        items: vec![
            Item::figure(
                "Figure 1",
                "The splitting for several numbers of steps N. The text does not list them; these are our choice.",
                vec![
                    panel("Maturities up to one year", maturity, &curves.by_steps[0]),
                    panel("One to two years", maturity, &curves.by_steps[1]),
                ],
            ),
            Item::figure(
                "Figure 2",
                "With an index that is no hedge, the splitting against the explicit formula. The two lines coincide.",
                vec![panel("No hedge, S₂ = 1400", underlying, &curves.unhedged)],
            ),
            Item::figure(
                "Figure 3",
                "The price against the underlying, close to default and far from it. These are the true curves at \
                 γ = 1. The right panel cannot be the one that the paper describes; see the claims below.",
                vec![by_underlying(0), by_underlying(1)],
            ),
            Item::figure(
                "Figure 4",
                "The price against the writer's assets, whose liabilities are 1000. The range is our choice.",
                vec![
                    panel("All three prices", "writer's assets S₂", &curves.by_writer),
                    panel(
                        "The indifference prices alone",
                        "writer's assets S₂",
                        &curves.by_writer[1..].to_vec(),
                    ),
                ],
            ),
            Item::figure(
                "Figure 5",
                "Risk aversion and correlation, with μ₁ = 0.1 and μ₂ = 0.06. The values of γ, and maturity as the \
                 right panel's axis, are our choice.",
                vec![
                    panel("Risk aversion", maturity, &curves.by_aversion),
                    panel("Own volatilities", maturity, &curves.by_correlation),
                ],
            ),
            Item::figure(
                "Convergence",
                "The splitting's error, beside the slope that Theorems 2.11 and 2.12 guarantee. This figure is our addition.",
                vec![Panel::log_lines(
                    "Error of the splitting",
                    ["steps N", "error"],
                    [curves.errors.clone(), vec![bound]].concat(),
                )],
            ),
            Item::table(
                "Rate of convergence",
                "Measured from 4 to 64 steps against the converged price.",
                claims::rates(&curves),
            ),
            Item::table(
                "Correlations",
                "The correlations that Section 3.2 prints, to its last digit. Ours are read from prices of the \
                 logs of the assets, with and without risk aversion and the hedge.",
                claims::correlations()?,
            ),
            Item::table("Claims", "What Section 3.2 says in words.", claims::rows(&curves)?),
        ],
    })
}
