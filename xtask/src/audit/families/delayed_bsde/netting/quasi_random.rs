//! Quasi-Monte Carlo on Richtmyer's sequence, whose random shifts give the error.

use std::f64::consts::TAU;

use obligor::Estimate;
use obligor_stochastic::{Moments, Stream};

const SHIFTS: u64 = 16;

/// One shift of the sequence.
pub(super) struct Points {
    steps: Vec<f64>,
    coordinates: Vec<f64>,
    /// The present point's standard normal variables.
    pub(super) normals: Vec<f64>,
    /// Pseudo-random ones, which matter too little to need a coordinate.
    pub(super) minor_normals: [f64; 8],
    stream: Stream,
}

impl Points {
    pub(super) fn new(normals: usize, shift: u64) -> Self {
        let (mut stream, count) = (Stream::new(1, shift), normals.next_multiple_of(2));
        let primes = (2_u32..).filter(|&own| (2..own).all(|factor| own % factor != 0));
        Self {
            steps: primes.take(1 + count).map(|own| f64::from(own).sqrt().fract()).collect(),
            coordinates: (0..=count).map(|_| stream.uniform()).collect(),
            normals: vec![0.0; count],
            minor_normals: [0.0; 8],
            stream,
        }
    }

    /// The present point's one uniform variable.
    pub(super) fn uniform(&self) -> f64 {
        self.coordinates[0]
    }

    /// Moves to the next point, whose normal variables are Box and Muller's.
    pub(super) fn advance(&mut self) {
        self.stream.fill_normal(&mut self.minor_normals);
        for (own, step) in self.coordinates.iter_mut().zip(&self.steps) {
            *own += step;
            *own -= f64::from(*own >= 1.0);
        }
        let pairs = self.coordinates[1..].as_chunks().0.iter();
        for (normals, [radial, angular]) in self.normals.as_chunks_mut().0.iter_mut().zip(pairs) {
            let (radius, (sine, cosine)) =
                ((-2.0 * (1.0 - radial).ln()).sqrt(), (TAU * angular).sin_cos());
            *normals = [radius * cosine, radius * sine];
        }
    }
}

/// The mean over the shifts of each number that `statistics` finds from points with so many `normals`.
pub(super) fn estimates(
    normals: usize,
    statistics: impl Fn(&mut Points) -> Vec<f64>,
) -> Vec<Estimate> {
    let all: Vec<_> =
        (0..SHIFTS).map(|shift| statistics(&mut Points::new(normals, shift))).collect();
    let estimate = |index: usize| {
        let mut moments = Moments::<1>::default();
        all.iter().for_each(|own| moments.add([own[index]]));
        // Student's law with so few shifts needs 3.6 standard errors where the normal one needs 3.
        let mean = moments.mean(0);
        mean.with_bias(0.6 * mean.standard_error() + 1e-12)
    };
    (0..all[0].len()).map(estimate).collect()
}

/// The means of so many `outputs`, whose values at each of `count` points `add` adds to their sums.
pub(super) fn means(
    points: &mut Points,
    [count, outputs]: [usize; 2],
    mut add: impl FnMut(&Points, &mut [f64]),
) -> Vec<f64> {
    let mut sums = vec![0.0; outputs];
    for _ in 0..count {
        points.advance();
        add(points, &mut sums);
    }
    sums.into_iter().map(|sum| sum / count as f64).collect()
}
