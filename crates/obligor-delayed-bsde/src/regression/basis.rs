//! The functions on which one step is regressed.
//!
//! The excess at the next node is fitted by a(x) + b(x)·σΔW + c(x)·σ²(ΔW² − Δt). Then a is its
//! conditional expectation, b its slope, and the last two terms are martingale control variates.
//! With several assets, each further shock has a term like that of b.

use obligor_stochastic::Regressors;

use super::Batch;
use super::equation::row;

/// Standardised coordinates are clipped to this size in polynomials, which extrapolate badly.
const CLIP: f64 = 3.0;
/// The basis of c is the first so many functions of the basis of b.
pub(super) const SECOND_ORDER_COLUMNS: usize = 4;

/// A coordinate is left out unless so many paths differ from the rest in it. On fewer, as after a
/// barrier that is seldom reached, its columns would fit those paths exactly and others wildly.
const LEAST_SUPPORT: usize = 24;

/// The mean and the reciprocal standard deviation of a coordinate; the latter is 0 for a constant.
#[derive(Clone, Copy)]
struct Scale {
    mean: f64,
    inverse_deviation: f64,
}

impl Scale {
    fn of(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let deviation = (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count).sqrt();
        let varies = deviation > 1e-11 * mean.abs();
        Self { mean, inverse_deviation: if varies { deviation.recip() } else { 0.0 } }
    }

    /// As [`Self::of`], but as for a constant if nearly all the values are the same.
    fn of_supported(values: &[f64]) -> Self {
        // The value that most paths share, if there is one (Boyer and Moore, 1991).
        let (usual, _) = values.iter().fold((0.0, 0_usize), |(usual, lead), &value| match lead {
            0 => (value, 1),
            _ if value == usual => (usual, lead + 1),
            _ => (usual, lead - 1),
        });
        let support = values.iter().filter(|&&value| value != usual).count();
        if support < LEAST_SUPPORT {
            Self { mean: usual, inverse_deviation: 0.0 }
        } else {
            Self::of(values)
        }
    }

    #[inline]
    fn standardise(self, x: f64) -> f64 {
        (x - self.mean) * self.inverse_deviation
    }
}

/// The scales of the state and then of each other coordinate, on the paths that were fitted.
#[derive(Clone, Default)]
pub(super) struct Scales(Vec<Scale>);

impl Scales {
    pub(super) fn of<T>(batch: &Batch<T>, k: usize) -> Self {
        let others = batch.coordinates.iter().map(|table| Scale::of_supported(row(table, k)));
        Self([Scale::of(row(&batch.paths.states, k))].into_iter().chain(others).collect())
    }
}

/// Two summaries of the solution's past on each path.
pub(super) struct History {
    /// The window's weighted sum of past values less the present one.
    pub(super) gap: Vec<f64>,
    /// The same, with each value weighted by how much it will still count in later windows.
    pub(super) future_gap: Vec<f64>,
}

/// The design matrix: the basis functions at one node of every path.
///
/// The basis of b comes first, and that of a extends it. The martingale terms follow.
#[derive(Default)]
pub(super) struct Design {
    pub(super) regressors: Regressors,
    /// The size of the basis of b.
    pub(super) slope_columns: usize,
    /// The size of the basis of a.
    pub(super) value_columns: usize,
    pub(super) other_shocks: usize,
    /// The state, standardised and clipped.
    state: Vec<f64>,
}

#[inline]
fn clip(x: f64) -> f64 {
    x.clamp(-CLIP, CLIP)
}

impl Design {
    /// Fills in the bases of a and b at node `k`. More `knots` give a larger basis.
    pub(super) fn fill<T>(
        &mut self,
        batch: &Batch<T>,
        k: usize,
        scales: &Scales,
        knots: usize,
        history: Option<&History>,
    ) {
        self.start_with_spline(row(&batch.paths.states, k), scales.0[0], knots);
        self.other_shocks = batch.other_shocks.len();
        let Self { regressors, state, .. } = self;
        if let Some(spline_scales) = &batch.spline_scales {
            regressors.scale_rows(row(spline_scales, k));
            regressors.push(state.iter().map(|_| 1.0));
        }
        let coordinates = || {
            let all = batch.coordinates.iter().zip(&scales.0[1..]);
            all.filter(|(_, scale)| scale.inverse_deviation > 0.0)
                .map(|(table, &scale)| row(table, k).iter().map(move |&x| scale.standardise(x)))
        };
        let control = [row(&batch.control_values, k), row(&batch.control_slopes, k)];
        let has_control = control[0].iter().any(|&value| value != 0.0);
        let control = if has_control { &control[..] } else { &[] };

        control.iter().for_each(|own| regressors.push(own.iter().copied()));
        coordinates().for_each(|own| regressors.push(own));
        self.slope_columns = regressors.count();

        control.iter().for_each(|own| regressors.push(own.iter().map(|x| x.abs())));
        for (index, own) in coordinates().enumerate() {
            regressors.push(own.clone().zip(&*state).map(|(own, x)| clip(own) * x));
            // The smallest basis has the squares of the coordinates, but no cross terms.
            let first_factor = if knots > 1 { 0 } else { index };
            for other in coordinates().take(index + 1).skip(first_factor) {
                regressors.push(own.clone().zip(other).map(|(a, b)| clip(a) * clip(b)));
            }
        }
        if let Some(History { gap, future_gap }) = history {
            regressors.push(gap.iter().copied());
            regressors.push(gap.iter().map(|x| x.abs()));
            regressors.push(future_gap.iter().copied());
            regressors.push(future_gap.iter().zip(&*state).map(|(own, x)| own * x));
        }
        self.value_columns = regressors.count();
    }

    /// Starts a new basis with a cubic spline in the state, written in truncated powers.
    fn start_with_spline(&mut self, states: &[f64], scale: Scale, knots: usize) {
        let Self { regressors, state, .. } = self;
        state.clear();
        state.extend(states.iter().map(|&x| clip(scale.standardise(x))));
        regressors.clear(state.len());
        regressors.push(state.iter().map(|_| 1.0));
        regressors.push(states.iter().map(|&x| scale.standardise(x)));
        regressors.push(state.iter().map(|x| x * x));
        regressors.push(state.iter().map(|x| x * x * x));
        // The knots are even, within 1.8 standard deviations of the mean.
        for knot in (1..=knots).map(|i| 3.6 * i as f64 / (knots + 1) as f64 - 1.8) {
            // Each power is supported on the outer side of its knot, which limits collinearity.
            let side = 1.0_f64.copysign(knot);
            regressors.push(state.iter().map(|x| (side * (x - knot)).max(0.0).powi(3)));
        }
    }

    /// Adds the martingale terms for the step from node `k`.
    pub(super) fn add_martingale_terms<T>(&mut self, batch: &Batch<T>, k: usize, step: f64) {
        let (shocks, volatilities) =
            (row(&batch.paths.shocks, k), row(&batch.paths.volatilities, k));
        (0..self.slope_columns)
            .for_each(|column| self.regressors.push_product(column, shocks.iter().copied()));
        let squares = shocks
            .iter()
            .zip(volatilities)
            .map(|(shock, volatility)| shock * shock - volatility * volatility * step);
        (0..SECOND_ORDER_COLUMNS)
            .for_each(|column| self.regressors.push_product(column, squares.clone()));
    }

    /// Adds those of the other shocks.
    pub(super) fn add_other_shocks<T>(&mut self, batch: &Batch<T>, k: usize) {
        for shocks in &batch.other_shocks {
            for column in 0..self.slope_columns {
                self.regressors.push_product(column, row(shocks, k).iter().copied());
            }
        }
    }
}
