//! One motion's step on the grid.

use std::array::from_fn;

use obligor_grid::quadrature::normal_rule;

use super::motion::Motion;
use crate::MOST_ASSETS;
use crate::methods::certainty::{Transform, equivalent, lowest_and_spread};
use crate::methods::lattice::{Lattice, Ruler, Rulers};
use crate::methods::projection::added_variance;
use crate::request::Request;
use crate::vector::{Point, moved};

/// Gauss–Hermite points: the node itself and two on each side.
const POINTS: usize = 5;

/// The work at one node.
pub(super) fn cost(request: &Request, motion: Motion) -> f64 {
    let assets = request.assets() as f64;
    let (points, axes, evaluations) = match motion {
        Motion::Market => (4.0, assets, 15.0 * assets),
        Motion::Own(_) => (4.0, 1.0, 16.0),
        Motion::Drift => (1.0, assets, 14.0 * assets),
    };
    let width: f64 = if assets <= 2.0 { 6.0 } else { 4.0 };
    5.0 + points * (2.0 * axes + 0.15 * width.powf(axes))
        + if motion.is_uniform(request) { 0.0 } else { 2.0 * evaluations }
}

/// Applies `motion` over the calendar times from `start` to `end`, with its field frozen halfway.
pub(super) fn apply(
    request: &Request,
    motion: Motion,
    times: [f64; 2],
    lattice: &mut Lattice,
    scratch: &mut [Vec<f64>; 2],
) {
    if request.assets() <= 2 {
        transport::<6>(request, motion, times, lattice, scratch);
    } else {
        transport::<4>(request, motion, times, lattice, scratch);
    }
}

fn transport<const W: usize>(
    request: &Request,
    motion: Motion,
    [start, end]: [f64; 2],
    lattice: &mut Lattice,
    [plain, encoded]: &mut [Vec<f64>; 2],
) {
    let unhedged =
        if motion == Motion::Market { 1.0 - request.model.index.hedgeable_share() } else { 1.0 };
    let aversion = unhedged * request.model.risk_aversion;
    let (lowest, spread) = lowest_and_spread(lattice.values.iter().copied());
    let transform = Transform::new(aversion, spread);
    plain.copy_from_slice(&lattice.values);
    encoded
        .iter_mut()
        .zip(&*plain)
        .for_each(|(encoded, value)| *encoded = transform.encode(value - lowest));

    let (rulers, strides, indices) = (lattice.rulers, lattice.strides, lattice.indexer());
    let walker = Walker::new(request, motion, [start, end], rulers);
    lattice.update(|place, value| {
        let node = indices(place);
        let Some(ends) = walker.ends(from_fn(|k| rulers[k].node(node[k]))) else { return value };
        let outcomes = ends.iter().zip(&walker.weights).filter(|(_, weight)| **weight > 0.0);
        let stencils = |end: &Point| Stencils::<W>::new(&rulers, strides, node, end);
        // Beside a kink C has a corner where exp(−γC) is smooth, and on a steep slope it is the
        // other way round. The smoother of the two is interpolated.
        let roughness = |values: &[f64]| roughness(values, &rulers, strides, node, place);
        if transform.is_gentle()
            || roughness(encoded) < aversion * encoded[place] * roughness(plain)
        {
            let mean: f64 =
                outcomes.clone().map(|(end, weight)| weight * stencils(end).read(encoded)).sum();
            if !transform.is_faint(mean) {
                return lowest + transform.decode(mean);
            }
        }
        equivalent(aversion, outcomes.map(|(end, &weight)| (weight, stencils(end).read(plain))))
    });
}

/// The size of the fourth differences at a node, over all axes on which it has room for one.
#[inline]
fn roughness(
    values: &[f64],
    rulers: &Rulers,
    strides: [usize; MOST_ASSETS],
    node: [usize; MOST_ASSETS],
    place: usize,
) -> f64 {
    let along = |axis: usize| {
        let pair =
            |by: usize| values[place - by * strides[axis]] + values[place + by * strides[axis]];
        (pair(2) - 4.0 * pair(1) + 6.0 * values[place]).abs()
    };
    (0..MOST_ASSETS).filter(|&k| 2 <= node[k] && node[k] + 2 < rulers[k].count).map(along).sum()
}

/// Finds where a node's quadrature points end up.
struct Walker<'a> {
    request: &'a Request<'a>,
    motion: Motion,
    times: [f64; 2],
    rulers: Rulers,
    origin: Point,
    /// The field, if it is the same everywhere.
    uniform: Option<Point>,
    abscissae: [f64; POINTS],
    weights: [f64; POINTS],
}

impl<'a> Walker<'a> {
    fn new(request: &'a Request, motion: Motion, times: [f64; 2], rulers: Rulers) -> Self {
        let origin = request.model.log_spots();
        let rule = normal_rule(POINTS).expect("there is a rule of so few points");
        let uniform = motion
            .is_uniform(request)
            .then(|| motion.field(request, 0.5 * (times[0] + times[1]), &origin));
        let weights =
            from_fn(|q| if motion == Motion::Drift { f64::from(q == 0) } else { rule[q].1 });
        Self {
            request,
            motion,
            times,
            rulers,
            origin,
            uniform,
            abscissae: from_fn(|q| rule[q].0),
            weights,
        }
    }

    /// The field at `offset` from today's log prices, or at the nearest point of the grid.
    #[inline]
    fn field(&self, offset: &Point) -> Point {
        self.uniform.unwrap_or_else(|| {
            let inside = from_fn(|k| offset[k].clamp(self.rulers[k].first, self.rulers[k].last()));
            self.motion.field(
                self.request,
                0.5 * (self.times[0] + self.times[1]),
                &moved(self.origin, 1.0, inside),
            )
        })
    }

    /// How long the motion lasts. An asset's own noise starts late, by what projecting the payoff
    /// has already done for it.
    fn duration(&self, node: &Point, slope: &Point) -> f64 {
        let ([start, end], maturity) = (self.times, self.request.claim.maturity);
        let Motion::Own(i) = self.motion else { return end - start };
        let at_maturity = match self.uniform {
            Some(_) if self.request.model.assets[i].own_volatility.0.as_constant().is_some() => {
                slope[i]
            }
            _ => self.request.own_volatility(
                i,
                maturity * (1.0 - 1e-9),
                &moved(self.origin, 1.0, *node),
            ),
        };
        let begins = maturity - added_variance(&self.rulers[i]) / at_maturity.powi(2);
        (end.min(begins) - start).max(0.0)
    }

    /// The ends, in the order of the weights; none if the node stays where it is.
    #[inline]
    fn ends(&self, node: Point) -> Option<[Point; POINTS]> {
        let slope = self.field(&node);
        let duration = self.duration(&node, &slope);
        if duration == 0.0 || slope == Point::default() {
            return None;
        }
        let advance = |from: Point, slope: Option<Point>, duration: f64| match self.uniform {
            Some(field) => moved(from, duration, field),
            None => self.motion.advance(
                |at| self.field(at),
                from,
                slope.unwrap_or_else(|| self.field(&from)),
                duration,
            ),
        };
        if self.motion == Motion::Drift {
            return Some([advance(node, Some(slope), duration); POINTS]);
        }
        let [far, near] = [4, 3].map(|q| self.abscissae[q] * duration.sqrt());
        let [below, above] = [-near, near].map(|time| advance(node, Some(slope), time));
        Some([
            advance(below, None, near - far),
            below,
            node,
            above,
            advance(above, None, far - near),
        ])
    }
}

/// Lagrange weights of `W` nodes along each axis on which a point is off its node.
struct Stencils<const W: usize> {
    corner: usize,
    axes: usize,
    strides: [usize; MOST_ASSETS],
    weights: [[f64; W]; MOST_ASSETS],
}

impl<const W: usize> Stencils<W> {
    #[inline]
    fn new(
        rulers: &Rulers,
        strides: [usize; MOST_ASSETS],
        node: [usize; MOST_ASSETS],
        point: &Point,
    ) -> Self {
        let mut stencils = Self { corner: 0, axes: 0, strides, weights: [[0.0; W]; MOST_ASSETS] };
        for (k, ruler) in rulers.iter().enumerate() {
            let mut first = node[k];
            if point[k] != ruler.node(node[k]) {
                (first, stencils.weights[stencils.axes]) = lagrange(ruler, point[k]);
                stencils.strides[stencils.axes] = strides[k];
                stencils.axes += 1;
            }
            stencils.corner += first * strides[k];
        }
        stencils
    }

    #[inline]
    fn read(&self, values: &[f64]) -> f64 {
        self.contract(values, self.axes, self.corner)
    }

    fn contract(&self, values: &[f64], axes: usize, place: usize) -> f64 {
        let along = |axis: usize| {
            (self.weights[axis].iter().enumerate()).map(move |(j, w)| (w, j * self.strides[axis]))
        };
        let line = |place: usize| {
            along(0).map(|(weight, step)| weight * values[place + step]).sum::<f64>()
        };
        match axes {
            0 => values[place],
            1 => line(place),
            2 => along(1).map(|(weight, step)| weight * line(place + step)).sum(),
            _ => along(axes - 1)
                .map(|(weight, step)| weight * self.contract(values, axes - 1, place + step))
                .sum(),
        }
    }
}

/// The first of `W` nodes around `x`, and their weights. Beside an edge, where a lopsided stencil
/// would be unstable, only the two nearest count.
#[inline]
fn lagrange<const W: usize>(ruler: &Ruler, x: f64) -> (usize, [f64; W]) {
    let position = ((x - ruler.first) / ruler.step).clamp(0.0, (ruler.count - 1) as f64);
    let centred = position as isize + 1 - W as isize / 2;
    let first = centred.clamp(0, (ruler.count - W) as isize);
    let offset = position - first as f64;
    let weight = |j: usize| {
        if first != centred {
            return (1.0 - (offset - j as f64).abs()).max(0.0);
        }
        let (top, bottom) = (0..W).filter(|&k| k != j).fold((1.0, 1.0), |(top, bottom), k| {
            (top * (offset - k as f64), bottom * (j as f64 - k as f64))
        });
        top * bottom.recip()
    };
    (first as usize, from_fn(weight))
}
