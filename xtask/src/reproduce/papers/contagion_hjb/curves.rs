//! Every curve of the figures.

use anyhow::Result;
use obligor::contagion_hjb::Method;

use super::market::{BASE, INTENSITY, Market, state};
use crate::plot::Line;
use crate::reproduce::papers::evenly;
use crate::reproduce::progress::Progress;

const EXPONENTS: [f64; 3] = [0.2, 0.5, 0.7];
const MATURITIES: [f64; 3] = [2.0, 4.0, 8.0];
/// Which weight each panel shows, and who has defaulted: bond 1 and bond 2 with both firms alive,
/// then each after the other's default.
const PANELS: [(usize, Option<usize>); 4] = [(0, None), (1, None), (0, Some(1)), (1, Some(0))];

/// A line for each utility exponent, in each of [`PANELS`].
pub(super) type Panels = [Vec<Line>; 4];

pub(super) struct Curves {
    /// Figure 1: each bond after the other firm's default, a line a maturity.
    pub(super) prices: [Vec<Line>; 2],
    pub(super) by_intensity: Panels,
    pub(super) by_speed: Panels,
    pub(super) by_loading: Panels,
}

pub(super) fn solve(progress: &Progress) -> Result<Curves> {
    let scheme = Method::crank_nicolson().nodes(15).steps_per_year(10).build()?;
    let prices = |firm: usize| {
        progress.map(&MATURITIES, |&maturity| {
            let (defaulted, fine) =
                (Some(1 - firm), Method::crank_nicolson().nodes(101).steps_per_year(20).build()?);
            let policy = Market { maturity, defaulted, ..BASE }.solve([0.05, 3.0], fine)?;
            let point =
                |x: f64| Ok((x, policy.at(&state([x; 2], defaulted))?.bond_prices()[firm].value()));
            Ok(Line::new(
                format!("maturity {maturity}"),
                evenly(0.05, 3.0, 60)
                    .into_iter()
                    .map(point)
                    .collect::<obligor::Result<Vec<_>>>()?,
            ))
        })
    };
    let weights =
        |policy: &obligor::contagion_hjb::Strategy, x: f64| -> obligor::Result<Vec<f64>> {
            PANELS
                .iter()
                .map(|&(bond, defaulted)| {
                    Ok(policy.at(&state([x, INTENSITY], defaulted))?.weights()[bond].value())
                })
                .collect()
        };
    // By exponent, then abscissa, then panel.
    let panels = |xs: &[f64], weights: Vec<Vec<f64>>| -> Panels {
        let line = |panel: usize, (exponent, weights): (&f64, &[Vec<f64>])| {
            Line::new(
                format!("γ = {exponent}"),
                xs.iter().copied().zip(weights.iter().map(|own| own[panel])),
            )
        };
        std::array::from_fn(|panel| {
            EXPONENTS.iter().zip(weights.chunks(xs.len())).map(|own| line(panel, own)).collect()
        })
    };
    let varying = |xs: Vec<f64>, market: fn(f64, f64) -> Market| -> Result<Panels> {
        let markets: Vec<Market> = EXPONENTS
            .iter()
            .flat_map(|&exponent| xs.iter().map(move |&x| market(exponent, x)))
            .collect();
        Ok(panels(
            &xs,
            progress.map(&markets, |market| {
                weights(&*market.solve([INTENSITY; 2], scheme)?, INTENSITY)
            })?,
        ))
    };

    let intensities = evenly(0.5, 4.0, 36);
    let by_intensity = progress.map(&EXPONENTS, |&exponent| {
        let policy = Market { exponent, ..BASE }
            .solve([0.5, 4.0], Method::crank_nicolson().nodes(29).steps_per_year(10).build()?)?;
        intensities.iter().map(|&x| weights(&policy, x)).collect::<obligor::Result<Vec<_>>>()
    })?;
    Ok(Curves {
        prices: [prices(0)?, prices(1)?],
        by_intensity: panels(&intensities, by_intensity.concat()),
        by_speed: varying(evenly(0.1, 1.0, 7), |exponent, speed| Market {
            exponent,
            speed,
            level: INTENSITY - 0.3,
            ..BASE
        })?,
        by_loading: varying(evenly(0.01, 0.1, 7), |exponent, loading| Market {
            exponent,
            loading,
            ..BASE
        })?,
    })
}
