//! A set of simulated forward paths.

use ndarray::Array2;
use obligor_core::{Result, check};

use super::draws::bridge_extreme;
use super::{Draws, Times};
use crate::path::{Path, Summary};

/// Each table has a row for each node and a column for each path.
pub(crate) struct Paths {
    times: Times,
    /// The simulated coordinate, and what users see: the same, or its exponential.
    pub(crate) states: Array2<f64>,
    pub(crate) levels: Array2<f64>,
    pub(crate) volatilities: Array2<f64>,
    /// σ ΔW over each step.
    pub(crate) shocks: Array2<f64>,
    pub(crate) noise: Array2<f64>,
    pub(crate) summaries: Option<Array2<Summary>>,
}

impl Paths {
    /// Euler steps of a process, or of its logarithm, from each path's `start`. The `coefficients`
    /// at node k are that coordinate's drift and volatility. Paths are summarised only if the draws
    /// have extremes.
    pub(crate) fn simulate(
        times: &Times,
        draws: Draws,
        start: impl Fn(usize) -> f64,
        logarithmic: bool,
        coefficients: impl Fn(usize, &Path) -> Result<[f64; 2]>,
    ) -> Result<Self> {
        let (shape, Draws { increments, noise, extremes, .. }) = (draws.noise.dim(), draws);
        let level = |state: f64| if logarithmic { state.exp() } else { state };
        let state = |level: f64| if logarithmic { level.ln() } else { level };
        let mut paths = Self {
            times: times.clone(),
            states: Array2::zeros(shape),
            levels: Array2::zeros(shape),
            volatilities: Array2::zeros(shape),
            shocks: increments,
            noise,
            summaries: extremes.as_ref().map(|_| Array2::from_elem(shape, Summary::flat(start(0)))),
        };
        for p in 0..paths.count() {
            (paths.states[[0, p]], paths.levels[[0, p]]) = (state(start(p)), start(p));
            if let Some(summaries) = &mut paths.summaries {
                summaries[[0, p]] = Summary::flat(start(p));
            }
        }
        for (k, p) in ndarray::indices(paths.shocks.dim()) {
            let [drift, volatility] = coefficients(k, &paths.path(k, p))?;
            let (from, increment) = (paths.states[[k, p]], paths.shocks[[k, p]]);
            let change = drift * times.step(k) + volatility * increment;
            paths.shocks[[k, p]] *= volatility;
            paths.states[[k + 1, p]] = from + change;
            paths.levels[[k + 1, p]] = level(from + change);
            (paths.volatilities[[k, p]], paths.volatilities[[k + 1, p]]) = (volatility, volatility);
            if let (Some(summaries), Some([lows, highs])) = (&mut paths.summaries, &extremes) {
                // An extreme of W is mapped to that of a bridge with this step's drift and volatility.
                let extreme = |side: f64, of_w: f64| {
                    let product = volatility * volatility * of_w * (of_w - increment);
                    level(from + bridge_extreme(side, change, product))
                };
                let [before, after] = [k, k + 1].map(|k| paths.levels[[k, p]]);
                let log_average =
                    if logarithmic { from + 0.5 * change } else { 0.5 * (before * after).ln() };
                let of_step = Summary::of_step(
                    [before, after],
                    log_average,
                    [extreme(-1.0, lows[[k, p]]), extreme(1.0, highs[[k, p]])],
                );
                let share = times.step(k) / times.nodes()[k + 1];
                summaries[[k + 1, p]] = summaries[[k, p]].followed_by(of_step, share);
            }
        }
        Ok(paths)
    }

    /// Paths with a volatility of 1, whose other tables the caller fills in.
    pub(crate) fn unfilled(times: &Times, draws: Draws) -> Self {
        let shape = draws.noise.dim();
        Self {
            times: times.clone(),
            states: Array2::zeros(shape),
            levels: Array2::zeros(shape),
            volatilities: Array2::ones(shape),
            shocks: draws.increments,
            noise: draws.noise,
            summaries: None,
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.states.ncols()
    }

    #[inline(always)]
    pub(crate) fn path(&self, k: usize, p: usize) -> Path<'_> {
        let (value, nodes) = (self.levels[[k, p]], self.times.nodes());
        let unused = Summary { average: value, log_average: 0.0, minimum: value, maximum: value };
        Path {
            time: nodes[k],
            origin: 0.0,
            value,
            summary: self.summaries.as_ref().map_or(unused, |summaries| summaries[[k, p]]),
            times: &nodes[..=k],
            values: &self.levels.as_slice().expect("the array is in standard order")[p..],
            prices: &[],
            stride: self.count(),
        }
    }

    /// A function at every node of every path; `field` is blamed if it is not finite.
    pub(crate) fn tabulate<'a>(
        &'a self,
        field: &str,
        function: impl Fn(&Path<'a>) -> f64,
    ) -> Result<Array2<f64>> {
        let table = Array2::from_shape_fn(self.states.dim(), |(k, p)| function(&self.path(k, p)));
        table.iter().try_for_each(|&entry| check::finite(field, entry).map(drop))?;
        Ok(table)
    }
}
