//! The functions on which one step is regressed.
//!
//! The excess at the next node is fitted by a(x) + b(x)·σΔW + c(x)·σ²(ΔW² − Δt). Then a is its
//! conditional expectation, b its slope, and the last two terms are control variates.

use obligor_stochastic::Regressors;

use super::Batch;
use super::equation::row;

/// Standardised coordinates are held within this in powers, which would not extrapolate.
const REACH: f64 = 3.0;
/// The first so many of b's functions are also c's.
const CURVED: usize = 4;

/// The mean and the reciprocal deviation of each coordinate on the paths that were fitted.
#[derive(Clone, Default)]
pub(super) struct Scales(Vec<[f64; 2]>);

impl Scales {
    pub(super) fn of(batch: &Batch, k: usize) -> Self {
        let scale = |values: &[f64]| {
            let count = values.len() as f64;
            let mean = values.iter().sum::<f64>() / count;
            let deviation = (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt();
            [mean, if deviation > 1e-11 * mean.abs() { deviation.recip() } else { 0.0 }]
        };
        Self(
            [&batch.paths.states]
                .into_iter()
                .chain(&batch.coordinates)
                .map(|table| scale(row(table, k)))
                .collect(),
        )
    }
}

/// The values of the functions at one node of every path.
#[derive(Default)]
pub(super) struct Design {
    pub(super) regressors: Regressors,
    /// The functions of b come first, and those of a go on from there. Then come the controls.
    pub(super) slopes: usize,
    pub(super) values: usize,
    state: Vec<f64>,
}

impl Design {
    /// `history` holds two summaries of the solution's past. More `knots` give a richer basis.
    pub(super) fn fill(
        &mut self,
        batch: &Batch,
        k: usize,
        scales: &Scales,
        knots: usize,
        history: Option<&[Vec<f64>; 2]>,
    ) {
        let Self { regressors, state, .. } = self;
        let standard = |x: f64, [mean, scale]: [f64; 2]| (x - mean) * scale;
        let bounded = |x: f64| x.clamp(-REACH, REACH);
        let (states, guide, guide_slopes) =
            (row(&batch.paths.states, k), row(&batch.guide, k), row(&batch.guide_slopes, k));
        state.clear();
        state.extend(states.iter().map(|&x| bounded(standard(x, scales.0[0]))));
        let coordinates = || {
            batch
                .coordinates
                .iter()
                .zip(&scales.0[1..])
                .filter(|(_, scale)| scale[1] > 0.0)
                .map(|(table, &scale)| row(table, k).iter().map(move |&x| standard(x, scale)))
        };
        let guided = guide.iter().any(|&value| value != 0.0);

        regressors.clear(state.len());
        regressors.push(state.iter().map(|_| 1.0));
        regressors.push(states.iter().map(|&x| standard(x, scales.0[0])));
        regressors.push(state.iter().map(|x| x * x));
        regressors.push(state.iter().map(|x| x * x * x));
        for knot in (1..=knots).map(|i| 3.6 * i as f64 / (knots + 1) as f64 - 1.8) {
            // Each piece lives on the shorter side of its knot, which keeps them apart.
            let side = 1.0_f64.copysign(knot);
            regressors.push(state.iter().map(|x| (side * (x - knot)).max(0.0).powi(3)));
        }
        if guided {
            regressors.push(guide.iter().copied());
            regressors.push(guide_slopes.iter().copied());
        }
        coordinates().for_each(|own| regressors.push(own));
        self.slopes = regressors.count();

        if guided {
            regressors.push(guide.iter().map(|x| x.abs()));
            regressors.push(guide_slopes.iter().map(|x| x.abs()));
        }
        for (index, own) in coordinates().enumerate() {
            regressors.push(own.clone().zip(&*state).map(|(own, x)| bounded(own) * x));
            let partners = coordinates().take(index + 1).skip(if knots > 1 { 0 } else { index });
            partners.for_each(|other| {
                regressors.push(own.clone().zip(other).map(|(a, b)| bounded(a) * bounded(b)))
            });
        }
        if let Some([gap, prospect]) = history {
            regressors.push(gap.iter().copied());
            regressors.push(gap.iter().map(|x| x.abs()));
            regressors.push(prospect.iter().copied());
            regressors.push(prospect.iter().zip(&*state).map(|(own, x)| own * x));
        }
        self.values = regressors.count();
    }

    /// Adds the controls for the step from node `k`.
    pub(super) fn add_controls(&mut self, batch: &Batch, k: usize, step: f64) {
        let (shocks, volatilities) =
            (row(&batch.paths.shocks, k), row(&batch.paths.volatilities, k));
        (0..self.slopes)
            .for_each(|column| self.regressors.push_product(column, shocks.iter().copied()));
        let squares = shocks
            .iter()
            .zip(volatilities)
            .map(|(shock, volatility)| shock * shock - volatility * volatility * step);
        (0..CURVED).for_each(|column| self.regressors.push_product(column, squares.clone()));
    }
}
