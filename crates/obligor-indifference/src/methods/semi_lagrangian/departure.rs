//! Where one step of a vector field takes a node.

use std::array::from_fn;

use obligor_grid::quadrature::normal_rule;

use super::coefficients::Coefficients;
use super::vector_field::VectorField;
use crate::vector::{Point, add_scaled};

/// Gauss–Hermite points.
pub(super) const POINTS: usize = 5;

/// Finds a node's departure points: where one step takes it for each Gauss–Hermite draw.
pub(super) struct DeparturePoints<'a> {
    coefficients: &'a Coefficients<'a>,
    vector_field: VectorField,
    /// The length of the step at each place of the lattice.
    duration: &'a (dyn Fn(usize) -> f64 + Sync),
    /// The field, if it is the same everywhere.
    uniform_field: Option<Point>,
    draws: [f64; POINTS],
    weights: [f64; POINTS],
}

impl<'a> DeparturePoints<'a> {
    pub(super) fn new(
        coefficients: &'a Coefficients,
        vector_field: VectorField,
        duration: &'a (dyn Fn(usize) -> f64 + Sync),
    ) -> Self {
        let rule = normal_rule(POINTS).expect("there is a rule of so few points");
        let uniform_field = vector_field
            .is_uniform(coefficients.request.model)
            .then(|| vector_field.at(coefficients, &Point::default()));
        // The middle draw is exactly 0, so that in a uniform field it needs no interpolation.
        let draws = from_fn(|q| if q == POINTS / 2 { 0.0 } else { rule[q].0 });
        let weights = from_fn(|q| rule[q].1);
        Self { coefficients, vector_field, duration, uniform_field, draws, weights }
    }

    /// The probability of each point that is used. The drift is not random, so it has one.
    pub(super) fn weights(&self) -> &[f64] {
        if self.vector_field == VectorField::Drift { &[1.0] } else { &self.weights }
    }

    #[inline]
    fn field(&self, offset: &Point) -> Point {
        self.uniform_field.unwrap_or_else(|| self.vector_field.at(self.coefficients, offset))
    }

    /// The departure points, in the order of the weights; none if the node stays where it is.
    ///
    /// The drift takes the midpoint rule. Noise takes Platen's explicit scheme of weak order two
    /// (Kloeden and Platen, 1992, section 15.1), which needs no derivative of a volatility and is a
    /// martingale even where that has kinks or steps.
    #[inline]
    pub(super) fn of(&self, node: Point, place: usize) -> Option<[Point; POINTS]> {
        let (here, duration) = (self.field(&node), (self.duration)(place));
        if duration == 0.0 || here == Point::default() {
            return None;
        }
        if self.vector_field == VectorField::Drift {
            let halfway = self.field(&add_scaled(node, 0.5 * duration, here));
            return Some([add_scaled(node, duration, halfway); POINTS]);
        }
        let root = duration.sqrt();
        let [behind, ahead] = [-root, root].map(|step| self.field(&add_scaled(node, step, here)));
        let mean: Point = from_fn(|k| 0.25 * (ahead[k] + behind[k]) + 0.5 * here[k]);
        let skew: Point = from_fn(|k| 0.25 * (ahead[k] - behind[k]));
        Some(self.draws.map(|draw| {
            add_scaled(add_scaled(node, root * draw, mean), root * (draw * draw - 1.0), skew)
        }))
    }
}
