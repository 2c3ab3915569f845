//! The few directions of noise on which a set's excess is regressed, however many assets it has.
//!
//! Each is a unit vector on each path, in the space of the independent Brownian motions. The first is
//! that in which the clean value moves. The next is what the hedge's financing adds to that, and the
//! last is where the clean value's own volatility changes.

use ndarray::{Array1, Array2, Axis};

use crate::correlation::Mixing;

/// What is left of a direction once the others are taken out is rounding if it is this small.
const LEAST_REMAINDER: f64 = 1e-7;

pub(super) struct Directions {
    /// A table for each, with a row for each Brownian motion and a column for each path.
    pub(super) units: Vec<Array2<f64>>,
    /// The clean value's slope along the first.
    pub(super) clean_slopes: Array1<f64>,
    /// What the slopes along the first two are multiplied by in the derivative that the hedge needs.
    pub(super) hedge_loadings: [Array1<f64>; 2],
}

/// The scalar product of two tables on each path.
pub(super) fn dot(first: &Array2<f64>, second: &Array2<f64>) -> Array1<f64> {
    let mut sums = Array1::zeros(first.ncols());
    for (first, second) in first.rows().into_iter().zip(second.rows()) {
        ndarray::Zip::from(&mut sums).and(first).and(second).for_each(|sum, a, b| *sum += a * b);
    }
    sums
}

/// The clean value's slope along each Brownian motion, given its `gradient` in the assets' logarithms.
pub(super) fn sensitivities(
    mixing: &Mixing,
    gradient: &Array2<f64>,
    volatilities: &Array2<f64>,
) -> Array2<f64> {
    mixing.transposed_times(gradient * volatilities)
}

impl Directions {
    /// `hedged` is the drift of the Brownian motions along which the hedge needs a derivative.
    pub(super) fn new(
        mixing: &Mixing,
        gradient: &Array2<f64>,
        volatilities: &Array2<f64>,
        hedged: Option<Array2<f64>>,
    ) -> Self {
        let (clean, zeros) =
            (sensitivities(mixing, gradient, volatilities), || Array1::zeros(gradient.ncols()));
        if gradient.nrows() == 1 {
            let along = hedged.map_or_else(zeros, |own| own.row(0).to_owned());
            let clean_slopes = clean.row(0).to_owned();
            return Self {
                units: vec![Array2::ones(gradient.dim())],
                clean_slopes,
                hedge_loadings: [along, zeros()],
            };
        }
        let of_variance = gradient * volatilities * mixing.times(clean.clone());
        let mut directions =
            Self { units: Vec::new(), clean_slopes: zeros(), hedge_loadings: [zeros(), zeros()] };
        directions.clean_slopes = directions.add(clean);
        // Where the clean value stands still, the first is that in which all the assets move together.
        let even = (gradient.nrows() as f64).sqrt().recip();
        for (mut unit, _) in directions.units[0]
            .axis_iter_mut(Axis(1))
            .zip(&directions.clean_slopes)
            .filter(|own| *own.1 == 0.0)
        {
            unit.fill(even);
        }
        if let Some(hedged) = hedged {
            directions.hedge_loadings =
                [dot(&hedged, &directions.units[0]), directions.add(hedged)];
        }
        if directions.units.len() < gradient.nrows() {
            directions.add(sensitivities(mixing, &of_variance, volatilities));
        }
        directions
    }

    /// Adds the part of `vectors` that is orthogonal to the directions so far, and gives its length.
    fn add(&mut self, mut vectors: Array2<f64>) -> Array1<f64> {
        let whole = dot(&vectors, &vectors).sqrt();
        for unit in &self.units {
            vectors -= &(unit * &dot(&vectors, unit));
        }
        let mut lengths = dot(&vectors, &vectors).sqrt();
        lengths.zip_mut_with(&whole, |own, whole| {
            *own *= f64::from(*own > (LEAST_REMAINDER * whole).max(1e-150))
        });
        vectors *= &lengths.mapv(|own| if own > 0.0 { own.recip() } else { 0.0 });
        self.units.push(vectors);
        lengths
    }
}
