//! The exact fit, one maturity at a time.

use obligor_core::special::decay_integral;
use obligor_core::{Error, Estimate, Result, TimeFunction};

use super::{Quotes, REPRICING};
use crate::{Model, Settings, ShortRate};

/// The highest intensity tried: default within hours.
const HIGHEST: f64 = 1000.0;
const MOST_TRIALS: usize = 40;

/// The rate, shifted so that its discount curve passes through each maturity and zero rate.
fn shifted(rate: &ShortRate, zero_rates: &[[f64; 2]]) -> Result<ShortRate> {
    if zero_rates.is_empty() {
        return Ok(rate.clone());
    }
    let plain = ShortRate { shift: 0.0.into(), ..rate.clone() };
    let lacking = |&[time, rate]: &[f64; 2]| {
        [time, rate * time + 0.5 * plain.integral_variance(time) - plain.mean_integral(time)]
    };
    let integrals: Vec<[f64; 2]> = [[0.0; 2]].iter().chain(zero_rates).map(lacking).collect();
    let values: Vec<f64> = integrals
        .array_windows()
        .map(|[start, end]| (end[1] - start[1]) / (end[0] - start[0]))
        .collect();
    let breaks: Vec<f64> =
        zero_rates[..zero_rates.len() - 1].iter().map(|pillar| pillar[0]).collect();
    Ok(ShortRate { shift: TimeFunction::piecewise_constant(breaks, values)?, ..plain })
}

pub(super) fn fit(
    start: &Model,
    quotes: &Quotes,
    settings: &Settings,
) -> Result<(Model, Vec<Estimate>)> {
    let mut model = Model { rate: shifted(&start.rate, &quotes.zero_rates())?, ..start.clone() };
    let (inner, loss) = (
        settings.clone().with_tolerance(0.3 * REPRICING).with_monitor(Default::default()),
        1.0 - quotes.recovery,
    );
    let (mut breaks, mut values, mut spreads) = (Vec::new(), Vec::new(), Vec::new());
    // The last swap's annuity, and the discounted survival at its end.
    let (mut annuity, mut reached) = (0.0, 1.0);
    for (index, quote, swap) in &quotes.rows {
        settings.monitor().report("fitting the spreads", values.len(), quotes.rows.len())?;
        let length = quote.maturity - breaks.last().unwrap_or(&0.0);
        let mut trial = |base: f64| {
            model.intensity.base =
                TimeFunction::piecewise_constant(&*breaks, [&values[..], &[base]].concat())?;
            model.price_cds(swap, &inner)
        };
        let mut base = values.last().copied().unwrap_or(quote.spread / loss).min(HIGHEST);
        let (mut bracket, mut last) = ([f64::NEG_INFINITY, f64::INFINITY], None);
        let mut solved = trial(base)?;
        for _ in 0..MOST_TRIALS {
            let miss = solved.value() - quote.spread;
            let stuck = if miss > 0.0 { base == 0.0 } else { base == HIGHEST };
            if miss.abs() <= if stuck { 0.7 } else { 0.05 } * REPRICING {
                break;
            }
            if stuck {
                return Err(unmatched(
                    *index,
                    quote.spread,
                    [quote.maturity - length, quote.maturity],
                    solved.value(),
                ));
            }
            // The swap's value to the buyer rises with the intensity, nearly in a straight line.
            let worth = miss * solved.risky_annuity().value();
            bracket[usize::from(miss > 0.0)] = base;
            let first_slope = loss * reached * decay_integral(base, length);
            let slope = last
                .replace((base, worth))
                .map_or(first_slope, |(other, then)| (worth - then) / (base - other));
            let next = if slope > 0.0 { base - worth / slope } else { f64::NAN };
            let fallback = if bracket[1].is_finite() {
                bracket[0].midpoint(bracket[1])
            } else {
                4.0 * base + 1.0
            };
            base = if bracket[0] < next && next < bracket[1] { next } else { fallback }
                .clamp(0.0, HIGHEST);
            solved = trial(base)?;
        }
        let added = solved.risky_annuity().value() - annuity;
        (annuity, reached) =
            (annuity + added, added / decay_integral(base, length) * (-base * length).exp());
        breaks.push(quote.maturity);
        values.push(base);
        spreads.push(solved.estimate());
    }
    Ok((model, spreads))
}

fn unmatched(index: usize, spread: f64, [from, to]: [f64; 2], nearest: f64) -> Error {
    let (found, limit) = (format!("{:.2} bp at {to} years", 1e4 * spread), 1e4 * nearest);
    let expected = if nearest > spread {
        format!(
            "at least {limit:.2} bp, since no non-negative intensity can match it: the earlier quotes and the share's own \
             risk give that much with a base of 0 after {from} years (lower the variance loading or the volatility, or check the quote)"
        )
    } else {
        format!(
            "at most {limit:.2} bp, since no intensity can match it: even a certain default just after {from} years gives no more"
        )
    };
    Error::input(format!("quotes[{index}].spread"), found, expected)
}
