//! The semi-Lagrangian step of one vector field.

use std::array::from_fn;

use obligor_grid::quadrature::normal_rule;

use super::coefficients::Coefficients;
use super::stencils::Stencils;
use super::vector_field::VectorField;
use crate::MOST_ASSETS;
use crate::methods::certainty_equivalent::{ColeHopf, certainty_equivalent, lowest_and_spread};
use crate::methods::lattice::{Axes, Lattice};
use crate::request::Request;
use crate::vector::{Point, add_scaled};

/// Gauss–Hermite points.
const POINTS: usize = 5;

/// Buffers that every step reuses.
pub(super) struct Scratch {
    /// The values before the step.
    original: Vec<f64>,
    /// Their Cole–Hopf transforms.
    transformed: Vec<f64>,
}

impl Scratch {
    pub(super) fn new(lattice: &Lattice) -> Self {
        Self { original: lattice.values.clone(), transformed: lattice.values.clone() }
    }
}

/// The units of work at one node: interpolating at each departure point, and evaluating the field.
pub(super) fn cost(request: &Request, vector_field: VectorField) -> f64 {
    let assets = request.assets() as f64;
    let (points, axes, evaluations) = match vector_field {
        VectorField::Market => (4.0, assets, 4.0 * assets),
        VectorField::Own(_) => (4.0, 1.0, 4.0),
        VectorField::Drift => (1.0, assets, 4.0 * assets),
    };
    let width: f64 = if assets <= 2.0 { 6.0 } else { 4.0 };
    5.0 + points * (2.0 * axes + 0.15 * width.powf(axes))
        + if vector_field.is_uniform(request.model) { 0.0 } else { 2.0 * evaluations }
}

/// Solves the term of `vector_field`, frozen at the time of the `coefficients`, over the `duration`
/// at each place.
pub(super) fn apply(
    coefficients: &Coefficients,
    vector_field: VectorField,
    duration: &(dyn Fn(usize) -> f64 + Sync),
    lattice: &mut Lattice,
    scratch: &mut Scratch,
) {
    let departures = DeparturePoints::new(coefficients, vector_field);
    if coefficients.request.assets() <= 2 {
        apply_with_width::<6>(&departures, duration, lattice, scratch);
    } else {
        apply_with_width::<4>(&departures, duration, lattice, scratch);
    }
}

/// [`apply`], interpolating on `W` nodes an axis.
fn apply_with_width<const W: usize>(
    departures: &DeparturePoints,
    duration: &(dyn Fn(usize) -> f64 + Sync),
    lattice: &mut Lattice,
    Scratch { original, transformed }: &mut Scratch,
) {
    let (request, vector_field) = (departures.coefficients.request, departures.vector_field);
    let unhedged = if vector_field == VectorField::Market {
        1.0 - request.model.index.hedgeable_share()
    } else {
        1.0
    };
    let aversion = unhedged * request.model.risk_aversion;
    let (lowest, spread) = lowest_and_spread(lattice.values.iter().copied());
    let transform = ColeHopf::new(aversion, spread);
    original.copy_from_slice(&lattice.values);
    transformed
        .iter_mut()
        .zip(&*original)
        .for_each(|(transformed, value)| *transformed = transform.forward(value - lowest));

    let (axes, strides, indices) = (lattice.axes, lattice.strides, lattice.indexer());
    lattice.update(|place, value| {
        let node = indices(place);
        let Some(points) = departures.points(from_fn(|k| axes[k].node(node[k])), duration(place))
        else {
            return value;
        };
        let outcomes = points.iter().zip(&departures.weights).filter(|(_, weight)| **weight > 0.0);
        let stencils = |point: &Point| Stencils::<W>::new(&axes, strides, node, point);
        // Beside a kink C has a corner where exp(−γC) is smooth, and on a steep slope it is the
        // other way round. The smoother of the two is interpolated.
        let roughness = |values: &[f64]| roughness(values, &axes, strides, node, place);
        if transform.uses_series()
            || roughness(transformed) < aversion * transformed[place] * roughness(original)
        {
            let mean: f64 = outcomes
                .clone()
                .map(|(point, weight)| weight * stencils(point).read(transformed))
                .sum();
            if !transform.has_underflowed(mean) {
                return lowest + transform.inverse(mean);
            }
        }
        certainty_equivalent(
            aversion,
            outcomes.map(|(point, &weight)| (weight, stencils(point).read(original))),
        )
    });
}

/// The size of the fourth differences at a node, over all axes on which it has room for one.
#[inline]
fn roughness(
    values: &[f64],
    axes: &Axes,
    strides: [usize; MOST_ASSETS],
    node: [usize; MOST_ASSETS],
    place: usize,
) -> f64 {
    let along = |axis: usize| {
        let pair =
            |by: usize| values[place - by * strides[axis]] + values[place + by * strides[axis]];
        (pair(2) - 4.0 * pair(1) + 6.0 * values[place]).abs()
    };
    (0..MOST_ASSETS).filter(|&k| 2 <= node[k] && node[k] + 2 < axes[k].count).map(along).sum()
}

/// Finds a node's departure points: where one step takes it for each Gauss–Hermite draw.
struct DeparturePoints<'a> {
    coefficients: &'a Coefficients<'a>,
    vector_field: VectorField,
    /// The field, if it is the same everywhere.
    uniform_field: Option<Point>,
    draws: [f64; POINTS],
    weights: [f64; POINTS],
}

impl<'a> DeparturePoints<'a> {
    fn new(coefficients: &'a Coefficients, vector_field: VectorField) -> Self {
        let rule = normal_rule(POINTS).expect("there is a rule of so few points");
        let uniform_field = vector_field
            .is_uniform(coefficients.request.model)
            .then(|| vector_field.at(coefficients, &Point::default()));
        // The drift is not random, so it has one departure point.
        let weights = match vector_field {
            VectorField::Drift => from_fn(|q| f64::from(q == 0)),
            _ => from_fn(|q| rule[q].1),
        };
        // The middle draw is exactly 0, so that in a uniform field it needs no interpolation.
        let draws = from_fn(|q| if q == POINTS / 2 { 0.0 } else { rule[q].0 });
        Self { coefficients, vector_field, uniform_field, draws, weights }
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
    fn points(&self, node: Point, duration: f64) -> Option<[Point; POINTS]> {
        let here = self.field(&node);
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
