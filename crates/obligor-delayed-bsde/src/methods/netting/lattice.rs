//! Quasi-random Brownian increments: Richtmyer's sequence under a random shift.
//!
//! Each point is uniform, so a mean over them has no bias. With few assets its error falls far faster
//! than that of independent draws.

use std::f64::consts::TAU;

use ndarray::Array2;
use obligor_stochastic::Stream;

/// With more, the sequence gains too little to repay its normal variables' cost.
pub(super) const MOST_ASSETS: usize = 6;
/// Each coordinate advances by the root of one of these.
const PRIMES: [u8; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

pub(super) struct Lattice {
    /// Each coordinate's value at the first point, and what each further point adds.
    coordinates: [[f64; 2]; PRIMES.len()],
}

impl Lattice {
    pub(super) fn new(stream: &mut Stream) -> Self {
        Self { coordinates: PRIMES.map(|own| [stream.uniform(), f64::from(own).sqrt().fract()]) }
    }

    /// Replaces the `increments` of a `step` of this `length` by those of the points from the `first`
    /// on, as far as there are coordinates for them. A pair of assets shares a Box–Muller transform.
    pub(super) fn replace(
        &self,
        increments: &mut Array2<f64>,
        step: usize,
        length: f64,
        first: usize,
    ) {
        let (assets, paths) = increments.dim();
        if assets > MOST_ASSETS {
            return;
        }
        let pairs = self.coordinates.as_chunks::<2>().0.iter().skip(step * assets.div_ceil(2));
        for (asset, pair) in (0..assets).step_by(2).zip(pairs) {
            for p in 0..paths {
                let [radial, angular] = pair.map(|[shift, advance]| {
                    let whole = shift + (first + p) as f64 * advance;
                    whole - whole as u64 as f64
                });
                let (radius, (sine, cosine)) =
                    ((-2.0 * length * (1.0 - radial).ln()).sqrt(), (TAU * angular).sin_cos());
                increments[[asset, p]] = radius * cosine;
                if asset + 1 < assets {
                    increments[[asset + 1, p]] = radius * sine;
                }
            }
        }
    }
}
