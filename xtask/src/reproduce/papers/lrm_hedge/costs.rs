//! What the paper says of the cost process, by simulation.

use anyhow::Result;
use obligor::lrm_hedge::{Estimate, Hedge, Model, Outcomes, Sampling, Settings, TimeFunction};

use super::market::{NEAR_BARRIER, call, diffusion, with_jumps};
use crate::plot::{Line, Panel};
use crate::reproduce::Row;
use crate::reproduce::data::Item;
use crate::reproduce::progress::Progress;

const BINS: usize = 60;
const PREMIUM: f64 = 0.1;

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

/// One simulation.
#[derive(Clone, Copy)]
struct Run<'a> {
    model: &'a Model,
    barrier: f64,
    paths: usize,
    steps: usize,
    hedge: Hedge,
}

impl<'a> Run<'a> {
    fn new(model: &'a Model) -> Self {
        Self {
            model,
            barrier: NEAR_BARRIER,
            paths: 40_000,
            steps: 200,
            hedge: Hedge::RiskMinimising,
        }
    }

    fn simulate(&self) -> obligor::Result<Outcomes> {
        let sampling = Sampling::builder().paths(self.paths).steps(self.steps).hedge(self.hedge);
        self.model.simulate(&call(self.barrier)?, &sampling.build()?, &Settings::default())
    }
}

fn mean_cost(costs: &Outcomes) -> Estimate {
    costs.means()[costs.means().len() - 1]
}

/// On a martingale every hedge has the mean cost f. With a premium, only the right one has.
fn hedge_row(
    name: &str,
    hazard: &TimeFunction,
    costs: &Outcomes,
    progress: &Progress,
) -> Result<Row> {
    let price = |model: &Model| model.price(&call(NEAR_BARRIER)?, &Settings::default());
    let rewarded = with_jumps(hazard.clone(), PREMIUM)?;
    let (plain, value) = (price(&with_jumps(hazard.clone(), 0.0)?)?, price(&rewarded)?.value());
    let runs = [Hedge::RiskMinimising, Hedge::Delta].map(|hedge| Run {
        paths: 10_000,
        steps: 100,
        hedge,
        ..Run::new(&rewarded)
    });
    let [best, delta] = &progress.map(&runs, Run::simulate)?[..] else {
        unreachable!("there are two runs")
    };
    let [mean, best, delta] = [costs, best, delta].map(mean_cost);
    let evidence = format!(
        "f = {:.4} and θ = {:.4}; the mean cost is {mean:.3}. With a premium of {:.0}%, f = {value:.4} and \
         the mean cost is {best:.3}, but that of the delta hedge is {delta:.3}.",
        plain.value(),
        plain.hedge().value(),
        100.0 * PREMIUM,
    );
    let agrees = |mean: Estimate, value: f64| (mean.value() - value).abs() <= mean.error();
    let holds = agrees(mean, plain.value()) && agrees(best, value) && !agrees(delta, value);
    Ok(Row::claim(name, "The PIDE gives the hedge, whose mean cost is f.", evidence, holds))
}

pub(super) fn items(progress: &Progress) -> Result<[Item; 2]> {
    let hazards = [0.0.into(), TimeFunction::linear(0.0, 0.2)];
    let (jumpy, doubly) =
        (with_jumps(hazards[0].clone(), 0.0)?, with_jumps(hazards[1].clone(), 0.0)?);
    let complete = diffusion(0.0)?;
    let in_complete_market =
        |steps| Run { barrier: 0.0, paths: 5000, steps, ..Run::new(&complete) };
    let runs = [
        Run::new(&jumpy),
        Run { paths: 20_000, hedge: Hedge::Delta, ..Run::new(&jumpy) },
        Run { paths: 10_000, ..Run::new(&doubly) },
        in_complete_market(400),
        in_complete_market(25),
    ];
    let [best, delta, both, fine, coarse] = &progress.map(&runs, Run::simulate)?[..] else {
        unreachable!("there are five runs")
    };

    let mut rows = Vec::new();
    for (name, hazard, costs) in
        [("Example 5.2", &hazards[0], best), ("Example 5.3", &hazards[1], both)]
    {
        rows.push(hedge_row(name, hazard, costs, progress)?);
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
            "Section 5 with Kou's jumps and a barrier at 5.8. Example 5.3 adds the hazard 0.2t. Each simulation has 5,000 to 40,000 paths.",
            rows,
        ),
        Item::figure(
            "Hedging cost",
            "The final cost of Example 5.2, rebalanced 200 times. The delta hedge is cheaper when nothing jumps, and much dearer when something does.",
            vec![Panel::lines("The cost of hedging under jumps", ["final cost", "density"], lines)],
        ),
    ])
}
