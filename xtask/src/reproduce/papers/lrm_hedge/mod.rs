//! Okhrati and Karpathopoulos.

mod costs;
mod market;

use anyhow::Result;
use obligor::lrm_hedge::{Hazard, Method, Reading, Settings, TimeFunction};
use obligor_core::special::normal_cdf;

use self::market::{NEAR_BARRIER, SPOT, STRIKE, VOLATILITY, call, diffusion};
use super::evenly;
use crate::plot::Panel;
use crate::reproduce::Row;
use crate::reproduce::data::{Item, Paper};
use crate::reproduce::progress::Progress;

pub(super) fn compute(progress: &Progress) -> Result<Paper> {
    let mut items = surfaces(progress)?;
    items.push(Item::table(
        "Section 4",
        "The four cases, solved on the grid in spot and minimum. In place of a printed value stands the closed form. The barrier is 5.8 and the hazard 0.2t.",
        four_cases(progress)?,
    ));
    items.extend(costs::items(progress)?);
    Ok(Paper {
        title: "Hedging under two kinds of default",
        citation: "R. Okhrati and N. Karpathopoulos, Local risk minimization of contingent claims simultaneously exposed to endogenous and exogenous default times (2021).",
        preface: "The paper has four figures and no numbers, and does not compute its jump case. Every case here is a \
                  one-year call struck at 6 with a volatility of 15% and no interest, as in Example 6.1; the spot is 7 \
                  unless it is an axis. Only a spot at or above the minimum means anything, so the surfaces are drawn \
                  over the minimum and the spot's excess over it.",
        items,
    })
}

fn surfaces(progress: &Progress) -> Result<Vec<Item>> {
    let (excesses, minima) = (evenly(0.0, 6.0, 25), evenly(2.2, 8.0, 25));
    let states: Vec<[f64; 2]> = excesses
        .iter()
        .flat_map(|excess| minima.iter().map(move |minimum| [minimum + excess, *minimum]))
        .collect();
    let (model, settings) = (
        diffusion(Hazard::drawup_exponential(1.0, 0.2)?)?,
        Settings::default().with_tolerance(1e-3),
    );
    let solutions = progress.map(&[0.0, 0.5], |&time| {
        Ok((time, model.price_at(&call(2.0)?, time, &states, &settings)?))
    })?;
    let mut items = Vec::new();
    for (time, solution) in solutions {
        let kinds =
            [("value f", Reading::value as fn(&Reading) -> _), ("shares θ", Reading::hedge)];
        for (name, of) in kinds {
            let heights = solution
                .readings()
                .chunks(minima.len())
                .map(|row| row.iter().map(|own| of(own).value()).collect())
                .collect();
            let panel = Panel::surface(
                format!("The {name} at t = {time}"),
                ["x − y", "minimum y", name],
                [&excesses, &minima],
                heights,
            );
            let caption = format!(
                "Example 6.1: the {name} at t = {time}, with the hazard exp(−0.2(x − y)) and a barrier at 2."
            );
            items.push(Item::figure(&format!("Figure {}", items.len() + 1), &caption, vec![panel]));
        }
    }
    Ok(items)
}

/// Black and Scholes's call, less its image in the barrier.
fn closed_form(spot: f64, barrier: f64) -> f64 {
    let call = |spot: f64| {
        let upper = (spot / STRIKE).ln() / VOLATILITY + 0.5 * VOLATILITY;
        spot * normal_cdf(upper) - STRIKE * normal_cdf(upper - VOLATILITY)
    };
    call(spot) - if barrier > 0.0 { spot / barrier * call(barrier * barrier / spot) } else { 0.0 }
}

fn four_cases(progress: &Progress) -> Result<Vec<Row>> {
    let cases = [
        ("(i) no default", 0.0, 0.0),
        ("(ii) barrier", NEAR_BARRIER, 0.0),
        ("(iii) hazard", 0.0, 0.2),
        ("(iv) both", NEAR_BARRIER, 0.2),
    ];
    let settings = Settings::default().with_method(Method::two_axes()).with_tolerance(1e-6);
    let rows = progress.map(&cases, |&(name, barrier, slope)| {
        let hedge =
            diffusion(TimeFunction::linear(0.0, slope))?.price(&call(barrier)?, &settings)?;
        let exact = |spot: f64| (-0.5 * slope).exp() * closed_form(spot, barrier);
        Ok([
            Row::number(format!("{name}: f"), exact(SPOT), hedge.value(), 1e-5),
            Row::number(
                format!("{name}: θ"),
                (exact(SPOT + 1e-4) - exact(SPOT - 1e-4)) / 2e-4,
                hedge.hedge().value(),
                1e-4,
            ),
        ])
    })?;
    Ok(rows.concat())
}
