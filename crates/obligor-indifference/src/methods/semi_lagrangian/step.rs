//! The semi-Lagrangian step of one vector field.

use std::array::from_fn;

use obligor_grid::error_control::just_before;
use obligor_grid::quadrature::normal_rule;
use obligor_grid::{Axis, contract};

use super::vector_field::VectorField;
use crate::MOST_ASSETS;
use crate::methods::certainty_equivalent::{ColeHopf, certainty_equivalent, lowest_and_spread};
use crate::methods::lattice::{Axes, Lattice, UniformAxis};
use crate::methods::projection::added_variance;
use crate::request::Request;
use crate::vector::{Point, add_scaled};

/// Gauss–Hermite points: the node itself and two on each side.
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
        VectorField::Market => (4.0, assets, 15.0 * assets),
        VectorField::Own(_) => (4.0, 1.0, 16.0),
        VectorField::Drift => (1.0, assets, 14.0 * assets),
    };
    let width: f64 = if assets <= 2.0 { 6.0 } else { 4.0 };
    5.0 + points * (2.0 * axes + 0.15 * width.powf(axes))
        + if vector_field.is_uniform(request) { 0.0 } else { 2.0 * evaluations }
}

/// Solves the term of `vector_field` between two calendar `times`, with the field frozen halfway.
pub(super) fn apply(
    request: &Request,
    vector_field: VectorField,
    times: [f64; 2],
    lattice: &mut Lattice,
    scratch: &mut Scratch,
) {
    if request.assets() <= 2 {
        apply_with_width::<6>(request, vector_field, times, lattice, scratch);
    } else {
        apply_with_width::<4>(request, vector_field, times, lattice, scratch);
    }
}

/// [`apply`], interpolating on `W` nodes an axis.
fn apply_with_width<const W: usize>(
    request: &Request,
    vector_field: VectorField,
    [start, end]: [f64; 2],
    lattice: &mut Lattice,
    Scratch { original, transformed }: &mut Scratch,
) {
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
    let departures = DeparturePoints::new(request, vector_field, [start, end], axes);
    lattice.update(|place, value| {
        let node = indices(place);
        let Some(points) = departures.points(from_fn(|k| axes[k].node(node[k]))) else {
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

/// Finds a node's departure points: where the flow takes it in each Gauss–Hermite time.
struct DeparturePoints<'a> {
    request: &'a Request<'a>,
    vector_field: VectorField,
    start: f64,
    end: f64,
    axes: Axes,
    origin: Point,
    /// The field, if it is the same everywhere.
    uniform_field: Option<Point>,
    abscissae: [f64; POINTS],
    weights: [f64; POINTS],
}

impl<'a> DeparturePoints<'a> {
    fn new(
        request: &'a Request,
        vector_field: VectorField,
        [start, end]: [f64; 2],
        axes: Axes,
    ) -> Self {
        let origin = request.model.log_spots();
        let rule = normal_rule(POINTS).expect("there is a rule of so few points");
        let uniform_field = vector_field
            .is_uniform(request)
            .then(|| vector_field.at(request, 0.5 * (start + end), &origin));
        // The drift is not random, so it has one departure point.
        let weights = match vector_field {
            VectorField::Drift => from_fn(|q| f64::from(q == 0)),
            _ => from_fn(|q| rule[q].1),
        };
        Self {
            request,
            vector_field,
            start,
            end,
            axes,
            origin,
            uniform_field,
            abscissae: from_fn(|q| rule[q].0),
            weights,
        }
    }

    /// The field at `offset` from today's log prices, or at the nearest point of the grid.
    #[inline]
    fn field(&self, offset: &Point) -> Point {
        self.uniform_field.unwrap_or_else(|| {
            let inside = from_fn(|k| offset[k].clamp(self.axes[k].first, self.axes[k].last()));
            self.vector_field.at(
                self.request,
                0.5 * (self.start + self.end),
                &add_scaled(self.origin, 1.0, inside),
            )
        })
    }

    /// How long the field acts. An asset's own noise is shortened near maturity, by the variance
    /// that projecting the payoff has already added.
    fn duration(&self, node: &Point, slope: &Point) -> f64 {
        let (start, end, maturity) = (self.start, self.end, self.request.claim.maturity);
        let VectorField::Own(i) = self.vector_field else { return end - start };
        let at_maturity = match self.uniform_field {
            Some(_) if self.request.model.assets[i].own_volatility.0.as_constant().is_some() => {
                slope[i]
            }
            _ => self.request.own_volatility(
                i,
                just_before(maturity, maturity),
                &add_scaled(self.origin, 1.0, *node),
            ),
        };
        let latest_time = maturity - added_variance(&self.axes[i]) / at_maturity.powi(2);
        (end.min(latest_time) - start).max(0.0)
    }

    /// The departure points, in the order of the weights; none if the node stays where it is.
    #[inline]
    fn points(&self, node: Point) -> Option<[Point; POINTS]> {
        let slope = self.field(&node);
        let duration = self.duration(&node, &slope);
        if duration == 0.0 || slope == Point::default() {
            return None;
        }
        let flow = |from: Point, slope: Option<Point>, duration: f64| match self.uniform_field {
            Some(field) => add_scaled(from, duration, field),
            None => self.vector_field.flow(
                |at| self.field(at),
                from,
                slope.unwrap_or_else(|| self.field(&from)),
                duration,
            ),
        };
        if self.vector_field == VectorField::Drift {
            return Some([flow(node, Some(slope), duration); POINTS]);
        }
        let [far, near] = [4, 3].map(|q| self.abscissae[q] * duration.sqrt());
        let [below, above] = [-near, near].map(|time| flow(node, Some(slope), time));
        Some([flow(below, None, near - far), below, node, above, flow(above, None, far - near)])
    }
}

/// Lagrange weights of `W` nodes along each axis on which a point is off its node.
struct Stencils<const W: usize> {
    /// The place of the first value that is read.
    corner: usize,
    /// How many of `terms` are used.
    dimensions: usize,
    /// Each such axis's stride and weights.
    terms: [(usize, [f64; W]); MOST_ASSETS],
}

impl<const W: usize> Stencils<W> {
    #[inline]
    fn new(
        axes: &Axes,
        strides: [usize; MOST_ASSETS],
        node: [usize; MOST_ASSETS],
        point: &Point,
    ) -> Self {
        let mut stencils = Self { corner: 0, dimensions: 0, terms: [(0, [0.0; W]); MOST_ASSETS] };
        for (k, axis) in axes.iter().enumerate() {
            if point[k] == axis.node(node[k]) {
                stencils.corner += node[k] * strides[k];
                continue;
            }
            let (first, weights) = interpolation_weights(axis, point[k]);
            stencils.corner += first * strides[k];
            stencils.terms[stencils.dimensions] = (strides[k], weights);
            stencils.dimensions += 1;
        }
        stencils
    }

    #[inline]
    fn read(&self, values: &[f64]) -> f64 {
        contract(&values[self.corner..], &self.terms[..self.dimensions])
    }
}

/// The first of `W` nodes around `x`, and their Lagrange weights. Beside an edge, where a one-sided
/// stencil would be unstable, interpolation is linear.
#[inline]
fn interpolation_weights<const W: usize>(axis: &UniformAxis, x: f64) -> (usize, [f64; W]) {
    let position = ((x - axis.first) / axis.step).clamp(0.0, (axis.count - 1) as f64);
    let cell = position as usize;
    if cell + 1 >= W / 2 && cell + W / 2 < axis.count {
        return Axis::even_weights(position, axis.count);
    }
    let first = if cell + 1 < W / 2 { 0 } else { axis.count - W };
    let offset = position - first as f64;
    (first, from_fn(|j| (1.0 - (offset - j as f64).abs()).max(0.0)))
}
