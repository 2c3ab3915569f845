//! Calvo-Garrido, Diop, Pascucci and Vázquez (2021).

mod claims;
mod printed;
mod solves;

use anyhow::Result;
use obligor::jdcev_bond::Surface;

use self::printed::{MESHES, STEPS_PER_YEAR, UBS, ZERO_COUPON};
use self::solves::{BondSolves, LONG_STEPS, Solves, spots_and_rates};
use super::order;
use crate::plot::{Line, Panel};
use crate::reproduce::data::{Item, Paper};
use crate::reproduce::progress::Progress;
use crate::reproduce::{Cell, Row};

/// The printed Mesh4 values move by up to 2.5e-3 from one time step to the next.
const PDE_TOLERANCE: f64 = 3e-3;
/// Five units of the last digit of Table 3.
const ZERO_COUPON_TOLERANCE: f64 = 5e-6;

pub(super) fn compute(progress: &Progress) -> Result<Paper> {
    let solves = solves::solve(progress)?;
    let [ubs, jpm] = &solves.bonds;
    Ok(Paper {
        title: "The JDCEV bond",
        citation: "M. C. Calvo-Garrido, S. Diop, A. Pascucci and C. Vázquez (2021), PDE models for the \
                   pricing of a defaultable coupon-bearing bond under an extended JDCEV model.",
        preface: "The tables use the paper's own scheme and its yearly trapezoid (28). The paper does not \
                  give its domain; ours reaches five standard deviations of ln S and of r past their \
                  drift. Converged values come from the adaptive method at a tolerance of 1e-7. The \
                  paper's run times belong to its machine and get no verdict; cargo xtask bench \
                  measures ours.",
        items: vec![
            table_2(ubs),
            table_3(&solves)?,
            mesh_table("Table 4", ubs),
            mesh_table("Table 6", jpm),
            surface("Figure 1", ubs),
            surface("Figure 2", jpm),
            table_7(&solves),
            convergence(&solves),
            Item::table("Claims", "What the paper says in words.", claims::rows(&solves)?),
        ],
    })
}

fn table_2(bond: &BondSolves) -> Item {
    let rows = MESHES.iter().zip(&bond.meshes[0]).enumerate().flat_map(
        |(mesh, ((_, printed), solution))| {
            ["elements", "nodes"].into_iter().zip(printed).map(move |(name, &printed)| {
                let count =
                    solution.work().iter().find(|count| count.0 == name).map_or(0, |count| count.1);
                Row::number(format!("Mesh{}, {name}", mesh + 1), printed, count as f64, 0.0)
            })
        },
    );
    Item::table("Table 2", "The meshes, as counted by the solver.", rows)
}

fn table_3(solves: &Solves) -> Result<Item> {
    let model = UBS.model()?;
    let points = (1..).zip(ZERO_COUPON).zip(&solves.zero_coupon);
    let rows = points.map(|((years, [market, printed]), &ours)| {
        Row::number(format!("Year {years}"), printed, ours, ZERO_COUPON_TOLERANCE)
            .beside("closed form", Cell::Fixed(model.rate().discount_factor(f64::from(years)), 8))
            .beside("market", Cell::Fixed(market, 6))
            .differs_if(
                years > 5,
                "The printed column drifts away from Vasicek's closed form, which ours follows. A \
                 domain too narrow for the longer maturities would do that.",
            )
    });
    let caption = "Default-free zero-coupon bonds on Mesh4 with 360 steps a year. The tolerance is five \
                   units of the last printed digit.";
    Ok(Item::table("Table 3", caption, rows))
}

fn mesh_table(name: &str, bond: &BondSolves) -> Item {
    let is_jpm = bond.issuer.name == "JPM";
    let row = |mesh: usize, steps: usize| {
        let label = format!("Mesh{}, {} steps a year", mesh + 1, STEPS_PER_YEAR[steps]);
        let value = |steps: usize| bond.meshes[steps][mesh].value();
        let in_space =
            (mesh > 0).then(|| order(bond.error(steps, mesh - 1), bond.error(steps, mesh)));
        let in_time = (steps == 2).then(|| order(value(1) - value(0), value(2) - value(1)));
        let [in_space, in_time] =
            [in_space, in_time].map(|x| x.map_or(Cell::Empty, |x| Cell::Fixed(x, 1)));
        Row::number(label, bond.issuer.values[steps][mesh], value(steps), PDE_TOLERANCE)
            .beside("converged", Cell::Fixed(bond.converged, 6))
            .beside("our error", Cell::Small(bond.error(steps, mesh)))
            .beside("order in h", in_space)
            .beside("order in Δτ", in_time)
            .differs_if(
                mesh < 3 && !(is_jpm && mesh == 2 && steps < 2),
                "On a coarse mesh the error is set by the size of the domain, which the paper does \
                 not give. We did not fit ours to the table.",
            )
            .differs_if(
                is_jpm && mesh == 3 && steps == 0,
                "The printed values approach the converged one at first order in Δτ, and at 90 steps \
                 a year are still 5e-3 short. Ours have no error of that size.",
            )
    };
    let caption = format!(
        "The {} bond. With the recovery integral exact, the converged value is {:.6}. The order in h \
         compares the error with that of the mesh before; it is uneven because S₀ falls anywhere in \
         its element. The order in Δτ comes from a mesh's three values. \
         Steps this short leave only a term in Δτ times the mesh's error, so it is near 1; the \
         figure of convergence shows the second order.",
        bond.issuer.name, bond.exact
    );
    Item::table(name, &caption, (0..12).map(|i| row(i / 3, i % 3)))
}

fn surface(name: &str, bond: &BondSolves) -> Item {
    let [spots, rates] = spots_and_rates();
    let per_cent: Vec<f64> = rates.iter().map(|rate| 100.0 * rate).collect();
    let heights = bond.finest().values().outer_iter().map(|row| row.to_vec()).collect();
    let title = format!("The {} bond", bond.issuer.name);
    let labels = ["share price S", "short rate r, %", "value"];
    let whole = Panel::surface(title, labels, [&spots, &per_cent], heights);

    // Beside the rate's effect, the share's is too small to see on the surface.
    let column = rates.len() / 3;
    let slice = |name, surface: &Surface| {
        Line::new(name, spots.iter().copied().zip(surface.values().column(column).to_vec()))
    };
    let slices = vec![slice("Mesh4", bond.finest()), slice("converged", &bond.converged_surface)];
    let title = format!("At r = {:.0}%", per_cent[column].abs());
    let caption = format!(
        "The {} bond's value at time 0 on Mesh4 with 360 steps a year. The right panel is our \
         addition. The ripple at low S comes from the paper's boundary value, which freezes S and r.",
        bond.issuer.name,
    );
    Item::figure(name, &caption, vec![whole, Panel::lines(title, [labels[0], labels[2]], slices)])
}

fn convergence(solves: &Solves) -> Item {
    let in_space = |bond: &BondSolves| {
        Line::new(
            bond.issuer.name,
            (0..4).map(|mesh| (MESHES[mesh].0 as f64, bond.error(2, mesh).abs())),
        )
    };
    let in_time = |bond: &BondSolves| {
        let errors = bond.long_steps.iter().map(|value| (value - bond.finest().value()).abs());
        Line::new(bond.issuer.name, LONG_STEPS.map(|steps| steps as f64).into_iter().zip(errors))
    };
    let [in_space, in_time] =
        [in_space, in_time].map(|line| solves.bonds.iter().map(line).collect());
    let panels = vec![
        Panel::log_lines(
            "In space, with 360 steps a year",
            ["elements along a side", "error"],
            in_space,
        ),
        Panel::log_lines("In time, on Mesh4", ["steps a year", "distance to 360 steps"], in_time),
    ];
    Item::figure(
        "Convergence",
        "The errors of the paper's scheme. This figure is our addition.",
        panels,
    )
}

fn table_7(solves: &Solves) -> Item {
    let rows = solves.bonds.iter().flat_map(|bond| {
        let (issuer, name) = (bond.issuer, bond.issuer.name);
        let centre_and_radius = |[low, high]: [f64; 2]| (0.5 * (low + high), 0.5 * (high - low));
        let (printed_centre, printed_radius) = centre_and_radius(issuer.interval);
        let (centre, radius) = centre_and_radius(bond.interval());
        let noise = 3.0 * radius.hypot(printed_radius) / 1.96;
        let converged = |row: Row| row.beside("converged", Cell::Fixed(bond.converged, 6));
        [
            converged(Row::number(
                format!("{name}, PDE"),
                issuer.values[2][3],
                bond.finest().value(),
                PDE_TOLERANCE,
            )),
            converged(Row::number(
                format!("{name}, Monte Carlo, centre"),
                printed_centre,
                centre,
                noise,
            )),
            Row::number(
                format!("{name}, Monte Carlo, half-width"),
                printed_radius,
                radius,
                0.05 * printed_radius,
            )
            .differs(
                "The width depends on the estimator, which the paper does not describe. Ours \
                     averages the paper's (5) along each path.",
            ),
            Row::number(
                format!("{name}, expansion, order 2"),
                issuer.expansion,
                bond.expansions[0],
                1e-3,
            )
            .beside("converged", Cell::Fixed(bond.exact, 6))
            .beside("order 4", Cell::Fixed(bond.expansions[1], 4))
            .beside("order 6", Cell::Fixed(bond.expansions[2], 4))
            .differs(
                "The paper does not give its expansion point. Ours is (ln S₀, r₀), with the exact \
                     recovery integral, and its higher orders approach the converged value.",
            ),
        ]
    });
    let caption = "The three methods. Monte Carlo is crude, with 100,000 paths and a 95% interval; the \
                   tolerance on its centre is three standard errors of the difference of two such runs.";
    Item::table("Table 7", caption, rows)
}
