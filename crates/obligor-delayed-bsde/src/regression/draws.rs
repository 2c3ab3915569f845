//! The random numbers of a set of paths, which a coarser grid can share.

use ndarray::{Array2, s};
use obligor_stochastic::Stream;

use super::Times;

/// Each table has a row for each time and a column for each path.
#[derive(Clone)]
pub(crate) struct Draws {
    /// W's change over each step.
    pub(super) increments: Array2<f64>,
    /// A standard normal at each node, for the Brownian bridges between the nodes of its window.
    pub(super) noise: Array2<f64>,
    /// The lowest and highest that W gets within each step, from its start.
    pub(super) extremes: Option<[Array2<f64>; 2]>,
    pub(crate) source: Source,
}

/// Where an equation with several assets draws its own numbers, so that both grids share them.
#[derive(Clone)]
pub(crate) struct Source {
    address: [u64; 2],
    /// The finer grid, and its number of paths.
    pub(crate) times: Times,
    pub(crate) paths: usize,
}

impl Source {
    pub(crate) fn stream(&self) -> Stream {
        // No set of paths has so high an index.
        Stream::new(self.address[0], self.address[1] ^ (1 << 47))
    }
}

impl Draws {
    pub(crate) fn new(
        times: &Times,
        paths: usize,
        extremes: bool,
        [seed, index]: [u64; 2],
    ) -> Self {
        let mut stream = Stream::new(seed, index);
        let mut increments =
            Array2::from_shape_simple_fn((times.steps(), paths), || stream.normal());
        for (k, mut row) in increments.rows_mut().into_iter().enumerate() {
            row *= times.step(k).sqrt();
        }
        let noise = Array2::from_shape_simple_fn((times.steps() + 1, paths), || stream.normal());
        let extreme = |side: f64| {
            Array2::from_shape_fn(increments.dim(), |(k, p)| {
                bridge_extreme(side, increments[[k, p]], 0.5 * times.step(k) * stream.exponential())
            })
        };
        let extremes = extremes.then(|| [-1.0, 1.0].map(extreme));
        Self {
            extremes,
            increments,
            noise,
            source: Source { address: [seed, index], times: times.clone(), paths },
        }
    }

    pub(crate) fn paths(&self) -> usize {
        self.noise.ncols()
    }

    /// The first `paths` paths, on every second node.
    pub(super) fn coarsened(&self, paths: usize) -> Self {
        let half = |all: &Array2<f64>, from: usize| all.slice(s![from..;2, ..paths]).to_owned();
        let first = half(&self.increments, 0);
        let join = |all: &Array2<f64>, pick: fn(f64, f64) -> f64| {
            let mut joined = half(all, 1) + &first;
            joined.zip_mut_with(&half(all, 0), |late, &early| *late = pick(*late, early));
            joined
        };
        Self {
            extremes: self
                .extremes
                .as_ref()
                .map(|[low, high]| [join(low, f64::min), join(high, f64::max)]),
            increments: half(&self.increments, 1) + &first,
            noise: half(&self.noise, 0),
            source: self.source.clone(),
        }
    }
}

/// The extreme m on one `side` of a Brownian bridge from 0 to `end`, given m(m − `end`), which is
/// exponential with a mean of half the variance.
pub(crate) fn bridge_extreme(side: f64, end: f64, product: f64) -> f64 {
    0.5 * (end + side * (end * end + 4.0 * product.max(0.0)).sqrt())
}
