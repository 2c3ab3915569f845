//! Every curve of the figures.

use anyhow::Result;

use super::market::{BASE, CAPM, Market, Price, STEPS, TOLERANCE};
use crate::plot::Line;
use crate::reproduce::papers::evenly;
use crate::reproduce::progress::Progress;

/// The writer's assets close to default and far from it.
pub(super) const WRITERS: [f64; 2] = [500.0, 1400.0];
/// Figure 1's numbers of steps, and those at which the rate of convergence is measured.
const FEW_STEPS: [usize; 4] = [1, 3, 7, STEPS];
pub(super) const MANY_STEPS: [usize; 5] = [4, 8, 16, 32, 64];

#[derive(Clone, Copy)]
enum Against {
    Maturity,
    Spot(usize),
    Steps,
}

pub(super) struct Curves {
    /// Figure 1's panels, for each number of steps and then converged.
    pub(super) by_steps: [Vec<Line>; 2],
    /// Figure 2: the formula, then the splitting.
    pub(super) unhedged: Vec<Line>,
    /// Figure 3's panels: complete market, hedged, unhedged.
    pub(super) by_underlying: [Vec<Line>; 2],
    /// Figure 4, in the same order.
    pub(super) by_writer: Vec<Line>,
    /// Figure 5: the complete market and then rising aversions; falling correlations.
    pub(super) by_aversion: Vec<Line>,
    pub(super) by_correlation: Vec<Line>,
    /// The splitting's error against its steps, with the writer's assets at 100, 500 and 1400.
    pub(super) errors: Vec<Line>,
}

pub(super) fn solve(progress: &Progress) -> Result<Curves> {
    let lines = |against: Against, xs: &[f64], curves: Vec<(String, Market, Price)>| {
        progress.map(&curves, |(name, market, price)| {
            let ys = match against {
                Against::Spot(asset) => market.against_spot(*price, asset, xs)?,
                Against::Maturity => xs
                    .iter()
                    .map(|&maturity| Market { maturity, ..*market }.value(*price))
                    .collect::<obligor::Result<_>>()?,
                Against::Steps => {
                    let converged = market.value(*price)?;
                    let error = |&steps: &f64| {
                        Ok((market.value(Price::Hedged(steps as usize))? - converged).abs())
                    };
                    xs.iter().map(error).collect::<obligor::Result<_>>()?
                }
            };
            Ok(Line::new(name, xs.iter().copied().zip(ys)))
        })
    };
    let hedged = Price::Hedged(STEPS);
    let three = |market: Market| {
        let prices = [
            ("complete market", Price::Complete),
            ("hedged", Price::Converged(TOLERANCE)),
            ("unhedged", Price::Unhedged),
        ];
        prices.map(|(name, price)| (name.to_owned(), market, price)).to_vec()
    };
    let by_steps = |maturities: Vec<f64>| {
        let fixed = FEW_STEPS.map(|steps| (format!("N = {steps}"), BASE, Price::Hedged(steps)));
        lines(
            Against::Maturity,
            &maturities,
            [&fixed[..], &[("converged".into(), BASE, Price::Converged(5e-3))]].concat(),
        )
    };
    // Prices change fastest where the underlying is low, so the points crowd there.
    let underlying: Vec<f64> = [2.0, 3.0, 5.0, 7.5, 10.0, 12.5, 15.0, 20.0, 25.0]
        .into_iter()
        .chain(evenly(30.0, 300.0, 28))
        .collect();
    let far = BASE.with_spot(1, WRITERS[1]);
    let near_lines = lines(Against::Spot(0), &underlying, three(BASE.with_spot(1, WRITERS[0])))?;
    let far_lines = lines(Against::Spot(0), &underlying, three(far))?;
    let splitting = vec![("splitting, N = 11".into(), far, Price::UnhedgedSplitting)];
    let renamed = |line: &Line, name: &str| Line::new(name, line.points.iter().copied());
    let unhedged = [
        vec![renamed(&far_lines[2], "explicit formula")],
        lines(Against::Spot(0), &underlying, splitting)?,
    ]
    .concat();
    let averse = [0.1, 0.5, 1.0, 2.0]
        .map(|aversion| (format!("γ = {aversion}"), Market { aversion, ..CAPM }, hedged));
    let correlated = [[0.0, 0.0], [1.0, 1.0]].map(|own_volatilities @ [first, second]| {
        (format!("σ₁ = {first}, σ₂ = {second}"), Market { own_volatilities, ..CAPM }, hedged)
    });
    // Each tolerance is well below the least error that is measured against it.
    let writers =
        [(100.0, 1e-3), (WRITERS[0], 3e-3), (WRITERS[1], 3e-3)].map(|(writer, tolerance)| {
            (format!("S₂ = {writer}"), BASE.with_spot(1, writer), Price::Converged(tolerance))
        });
    let maturities = evenly(0.1, 2.0, 11);
    let by_aversion = lines(Against::Maturity, &maturities, [&three(CAPM)[..1], &averse].concat())?;
    let mut by_correlation = lines(Against::Maturity, &maturities, correlated.into())?;
    // The paper's own volatilities have been solved at γ = 1.
    by_correlation.insert(1, renamed(&by_aversion[3], "σ₁ = 0.25, σ₂ = 0.3"));
    Ok(Curves {
        by_steps: [by_steps(evenly(0.1, 1.0, 7))?, by_steps(evenly(1.0, 2.0, 5))?],
        unhedged,
        by_underlying: [near_lines, far_lines],
        by_writer: lines(Against::Spot(1), &evenly(50.0, 2500.0, 50), three(BASE))?,
        by_aversion,
        by_correlation,
        errors: lines(Against::Steps, &MANY_STEPS.map(|steps| steps as f64), writers.into())?,
    })
}
