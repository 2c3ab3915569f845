//! The cases of jdcev-bond.

mod closed_forms;
mod desk;
mod equity;
mod market;
mod options;
mod solvable;

use obligor::Report;
use serde_json::{Value, json};

use super::{DAY, Family};
use crate::audit::draws::Draws;
use crate::audit::outputs::{outputs, solve};
use crate::audit::trial::{Evidence, Judge, Trial, overlaid};

const HOUR: f64 = DAY / 24.0;

pub(super) const FAMILIES: &[Family] = &[
    Family { name: "jdcev-bond, adaptive", cases: 200, draw: bond_or_swap },
    Family { name: "jdcev-bond, calls and puts", cases: 100, draw: bond_with_rights },
    Family { name: "jdcev-bond, closed forms", cases: 150, draw: solvable::bond_or_swap },
    Family {
        name: "jdcev-bond, option on the rate",
        cases: 200,
        draw: solvable::option_on_the_rate,
    },
    Family {
        name: "jdcev-bond, option on the share",
        cases: 100,
        draw: solvable::option_on_the_share,
    },
    Family {
        name: "jdcev-bond, early rights, one factor",
        cases: 40,
        draw: desk::early_rights_on_one_factor,
    },
    Family {
        name: "jdcev-bond, early rights, two factors",
        cases: 10,
        draw: desk::early_rights_on_two_factors,
    },
    Family { name: "jdcev-bond, restated", cases: 100, draw: desk::restated },
    Family { name: "jdcev-bond, European options", cases: 100, draw: equity::european },
    Family { name: "jdcev-bond, smiles, two factors", cases: 100, draw: equity::two_factor_smile },
    Family { name: "jdcev-bond, American options", cases: 100, draw: equity::american },
    Family { name: "jdcev-bond, convertibles, one factor", cases: 100, draw: equity::convertible },
    Family {
        name: "jdcev-bond, exchanges, two factors",
        cases: 100,
        draw: equity::two_factor_exchange,
    },
];

fn plain_bond(draws: &mut Draws) -> Trial {
    let (spot, beta, certain) =
        (draws.log_uniform(1.0, 200.0), -draws.or_limit(0.1, 2.0), draws.chance(0.4));
    let case = json!({
        "model": "jdcev-bond", "correlation": draws.uniform(-1.0, 1.0),
        "rate": {"initial": draws.uniform(-0.01, 0.08), "mean_reversion": draws.or_limit(0.02, 2.0), "long_run": draws.uniform(0.0, 0.06), "volatility": if certain { 0.0 } else { draws.log_uniform(0.002, 0.02) }},
        "equity": {"spot": spot, "elasticity": beta, "volatility_scale": draws.or_limit(0.1, 1.0) * spot.powf(-beta)},
        "intensity": {"base": draws.or_limit(0.001, 0.5), "variance_loading": draws.log_uniform(0.02, 2.0)},
        "bond": {"face": 100, "coupon_rate": draws.uniform(0.0, 0.1), "coupons_per_year": draws.pick([1, 2, 4]), "maturity": if draws.chance(0.1) { DAY } else { draws.log_uniform(0.2, 20.0) }, "recovery": draws.uniform(0.0, 0.8)},
    });
    let trial = Trial::new(case);
    if certain { trial.judged_by_method("closed-form") } else { trial }
}

fn bond_or_swap(draws: &mut Draws) -> Trial {
    let mut trial = plain_bond(draws);
    let case = &mut trial.case;
    if draws.chance(0.3) {
        let bond = case["bond"].take();
        case["cds"] = json!({"maturity": bond["maturity"], "payments_per_year": 4, "recovery": bond["recovery"]});
    } else if case["rate"]["volatility"] != 0.0 {
        // Every method takes its risks from the adaptive one, so the closed form cannot judge them.
        case["risks"] = draws.chance(0.15).into();
    }
    trial
}

fn bond_with_rights(draws: &mut Draws) -> Trial {
    let (mut case, maturity) = (plain_bond(draws).case, draws.log_uniform(1.0, 10.0));
    let (list, from, price) = (
        draws.pick(["calls", "puts"]),
        maturity * draws.uniform(0.1, 0.9),
        draws.uniform(97.0, 103.0),
    );
    case["bond"]["maturity"] = maturity.into();
    case["bond"][list] = if draws.chance(0.5) {
        json!([{"date": from, "price": price}])
    } else {
        json!([{"from": from, "to": maturity, "price": price}])
    };
    refined_at_effort(case, 0.02)
}

/// A trial that is judged by a solve with a twentieth of its error, or as near as this `effort`
/// gets. The usual effort would take seconds for each case, and three times that with risks.
fn refined_at_effort(case: Value, effort: f64) -> Trial {
    let answers = move |case: &Value, report: &Report| {
        // A right that is used today leaves the price exact, however coarse the grid.
        let tolerance = (0.05 * report.error_estimate()).max(1e-6);
        solve(&overlaid(case, &json!({"tolerance": tolerance, "effort": effort})))
            .map(|own| outputs(&own))
    };
    Trial { case, judges: vec![Judge { evidence: Evidence::Finer, answers: Box::new(answers) }] }
}
