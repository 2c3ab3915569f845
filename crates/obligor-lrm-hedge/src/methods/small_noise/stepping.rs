//! Backward induction on the band of places that paths can reach.

use obligor_core::Result;

use super::brownian::{DEVIATIONS, PANEL_DEVIATIONS, composite_rule, graded, normal_density};
use super::problem::{Problem, between};

/// A point of a quadrature rule at one time, and the value there.
struct Node {
    place: f64,
    weight: f64,
    value: f64,
}

/// Today's value, in so many time `steps`. They start short, while the minimum's law settles.
pub(super) fn value(problem: &Problem, steps: usize) -> Result<f64> {
    let term = problem.request.time_to_maturity();
    let time = |step: usize| term * (step.min(steps) as f64 / steps as f64).powi(2);
    let band = |step: usize| band(problem, [step - 1, step, step + 1].map(time));
    let paid = |(place, weight)| Ok(Node { place, weight, value: problem.payoff(place)?.mean });
    let mut nodes = band(steps).into_iter().map(paid).collect::<Result<Vec<_>>>()?;
    for step in (0..steps).rev() {
        problem.request.settings.monitor().report("stepping the band", steps - 1 - step, steps)?;
        let rule = if step == 0 { vec![(0.0, 1.0)] } else { band(step) };
        nodes = step_back(problem, [time(step), time(step + 1)], nodes, rule)?;
    }
    Ok(nodes[0].value)
}

/// The quadrature rule at the time `now`, between the times `before` and `after`.
fn band(problem: &Problem, [before, now, after]: [f64; 3]) -> Vec<(f64, f64)> {
    let brownian = problem.brownian;
    let (centre, reach) = (brownian.drift * now, DEVIATIONS * brownian.deviation(now));
    let widest = PANEL_DEVIATIONS * brownian.deviation(now - before);
    let beside_barrier = graded(problem.barrier, brownian.layer().min(widest / 16.0), widest);
    // A leg's discount has a kink where either of its ends crosses an edge of the hazard.
    let leg_ends =
        [0.0, 0.5 * (now - before), 0.5 * (now - after)].map(|time| brownian.drift * time);
    let kinks = problem.hazard_edges.iter().flat_map(|edge| leg_ends.map(|moved| edge + moved));
    let of_payoff = if now == after { problem.payoff_edges() } else { Vec::new() };
    // The value steps down at the places from which the barrier is reached just before a coupon.
    let waits = problem.coupon_dates().map(|date| date - now);
    let before_coupons = waits.filter(|&wait| wait > 0.0).flat_map(|wait| {
        let width = PANEL_DEVIATIONS * brownian.deviation(wait);
        graded(problem.barrier - brownian.drift * wait, width, widest)
            .filter(move |_| width < widest)
    });
    let range = [(centre - reach).max(problem.barrier), centre + reach];
    let has_steps = problem.request.model.hazard.formula.is_some();
    composite_rule(
        range,
        widest,
        beside_barrier.chain(kinks.filter(|_| has_steps)).chain(of_payoff).chain(before_coupons),
    )
}

/// The values at the points of a `rule` at the start of a period, from the `later` ones at its end.
fn step_back(
    problem: &Problem,
    period @ [start, end]: [f64; 2],
    mut later: Vec<Node>,
    rule: Vec<(f64, f64)>,
) -> Result<Vec<Node>> {
    let (brownian, barrier, middle) = (problem.brownian, problem.barrier, start.midpoint(end));
    let deviation = brownian.deviation(end - start);
    for node in &mut later {
        node.value = problem.leg([end, node.place], [middle, end])?.value(node.value);
    }
    let node = |(place, weight): (f64, f64)| {
        let centre = place + brownian.drift * (end - start);
        let [first, last] = [-DEVIATIONS, DEVIATIONS]
            .map(|score| later.partition_point(|own| own.place < centre + score * deviation));
        let (mut survival, mut expected) = (0.0, 0.0);
        for own in &later[first..last] {
            // The bridge between the two places touches the barrier with the chance exp(−exponent).
            let exponent =
                2.0 * (place - barrier) * (own.place - barrier) / (deviation * deviation);
            let clear = if exponent > 40.0 { 1.0 } else { -(-exponent).exp_m1() };
            let chance =
                own.weight * clear * normal_density((own.place - centre) / deviation) / deviation;
            survival += chance;
            expected += chance * own.value;
        }
        let leg = problem.leg([start, place], [start, middle])?;
        let value = survival * leg.recovered
            + leg.discount * expected
            + knocked_out(problem, period, place)?;
        Ok(Node { place, weight, value })
    };
    rule.into_iter().map(node).collect()
}

/// The value at a `place` of what is paid on the paths that reach the barrier in a period.
fn knocked_out(problem: &Problem, period @ [start, end]: [f64; 2], place: f64) -> Result<f64> {
    let claim = problem.request.claim;
    let pays = claim.barrier_recovery + claim.hazard_recovery > 0.0 || !claim.coupons.is_empty();
    if claim.barrier == 0.0 || !pays {
        return Ok(0.0);
    }
    let breaks: Vec<f64> =
        between(&problem.time_edges, period).iter().map(|own| own - start).collect();
    let passages = problem.brownian.first_passage(place - problem.barrier, end - start, &breaks);
    // By optional stopping, the line through the point of passage has the paths' mean area.
    let recovered = |(wait, chance): (f64, f64)| {
        let leg = problem.leg([start + wait, problem.barrier], [start, start + wait])?;
        Ok(chance * leg.value(claim.barrier_recovery))
    };
    passages.into_iter().map(recovered).sum()
}
