//! What the paper says of the cost process, by simulation.

use anyhow::Result;
use obligor::lrm_hedge::{Hedge, Model, Outcomes, Sampling, Settings, TimeFunction};

use super::market::{NEAR_BARRIER, call, diffusion, with_jumps};
use crate::plot::{Line, Panel};
use crate::reproduce::Row;
use crate::reproduce::data::Item;
use crate::reproduce::progress::Progress;

const BINS: usize = 60;

/// The share of paths a unit of cost, as steps.
fn histogram(name: &str, costs: &Outcomes, [low, high]: [f64; 2]) -> Line {
    let (samples, width) = (costs.samples(), (high - low) / BINS as f64);
    let below = |cost: f64| samples.partition_point(|&own| own < cost) as f64;
    let step = |bin: usize| {
        let [from, to] = [bin, bin + 1].map(|edge| low + width * edge as f64);
        [from, to].map(|cost| (cost, (below(to) - below(from)) / (width * samples.len() as f64)))
    };
    Line::new(name, (0..BINS).flat_map(step))
}

pub(super) fn items(progress: &Progress) -> Result<[Item; 2]> {
    let (complete, jumpy) = (diffusion(0.0)?, with_jumps(0.0)?);
    let doubly = with_jumps(TimeFunction::linear(0.0, 0.2))?;
    let runs = [
        (&jumpy, 200, Hedge::RiskMinimising),
        (&jumpy, 200, Hedge::Delta),
        (&doubly, 200, Hedge::RiskMinimising),
        (&complete, 400, Hedge::RiskMinimising),
        (&complete, 25, Hedge::RiskMinimising),
    ];
    let simulate = |&(model, steps, hedge): &(&Model, usize, Hedge)| {
        let barrier = if std::ptr::eq(model, &complete) { 0.0 } else { NEAR_BARRIER };
        model.simulate(
            &call(barrier)?,
            &Sampling::builder().paths(40_000).steps(steps).hedge(hedge).build()?,
            &Settings::default(),
        )
    };
    let [best, delta, both, fine, coarse] = &progress.map(&runs, simulate)?[..] else {
        unreachable!("there are five runs")
    };

    let examples = [("Example 5.2", &jumpy, best), ("Example 5.3", &doubly, both)];
    let mut rows = Vec::new();
    for (name, model, costs) in examples {
        let (hedge, mean) =
            (model.price(&call(NEAR_BARRIER)?, &Settings::default())?, costs.means()[200]);
        let evidence = format!(
            "f = {:.4} and θ = {:.4}; the mean cost is {mean:.3}.",
            hedge.value(),
            hedge.hedge().value()
        );
        rows.push(Row::claim(
            name,
            "The PIDE gives the hedge, whose mean cost is f.",
            evidence,
            (mean.value() - hedge.value()).abs() <= mean.error(),
        ));
        let covariance = costs.covariance_with_asset();
        rows.push(Row::claim(
            name,
            "The cost is orthogonal to the asset.",
            format!("Their covariance is {covariance:.3}."),
            covariance.value().abs() <= covariance.error(),
        ));
    }
    let [best_risk, delta_risk, fine_risk, coarse_risk] =
        [best, delta, fine, coarse].map(Outcomes::deviation);
    rows.push(Row::claim(
        "Theorem 3.15",
        "Under jumps this hedge leaves less risk than the delta hedge.",
        format!(
            "The cost's standard deviation is {:.2} against {:.2}.",
            best_risk.value(),
            delta_risk.value()
        ),
        best_risk.value() + best_risk.error() < delta_risk.value() - delta_risk.error(),
    ));
    rows.push(Row::claim(
        "Remark 4.2",
        "With no jumps and no default the cost is constant.",
        format!(
            "Its standard deviation is {:.3} with 25 dates and {:.3} with 400.",
            coarse_risk.value(),
            fine_risk.value()
        ),
        fine_risk.value() < 0.3 * coarse_risk.value(),
    ));
    let lines =
        vec![histogram("risk-minimising", best, [0.6, 2.1]), histogram("delta", delta, [0.6, 2.1])];
    Ok([
        Item::table(
            "Costs",
            "Section 5 with Kou's jumps and a barrier at 5.8. Example 5.3 adds the hazard 0.2t. Each row simulates 40,000 paths.",
            rows,
        ),
        Item::figure(
            "Hedging cost",
            "The final cost of Example 5.2, rebalanced 200 times. The delta hedge is cheaper when nothing jumps, and much dearer when something does.",
            vec![Panel::lines("The cost of hedging under jumps", ["final cost", "density"], lines)],
        ),
    ])
}
