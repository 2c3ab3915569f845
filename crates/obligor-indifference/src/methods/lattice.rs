//! Values on a box of evenly spaced nodes.

use obligor_core::Result;
use obligor_grid::Axis;
use rayon::prelude::*;

use crate::MOST_ASSETS;
use crate::vector::Point;

/// Nodes in the stencil by which a lattice is read.
pub(crate) const READING_WIDTH: usize = 7;
/// Work is handed to other threads in pieces of at least this many nodes.
pub(crate) const GRAIN: usize = 1 << 13;

/// Evenly spaced nodes along one axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Ruler {
    pub(crate) first: f64,
    pub(crate) step: f64,
    pub(crate) count: usize,
}

impl Ruler {
    /// One node, for an axis that a lattice does not span.
    pub(crate) fn at(position: f64) -> Self {
        Self { first: position, step: 1.0, count: 1 }
    }

    /// The multiples of `step` that cover `low..=high`, and `spare` more on each side.
    pub(crate) fn covering([low, high]: [f64; 2], step: f64, spare: usize) -> Self {
        let (first, last) =
            ((low / step).floor() - spare as f64, (high / step).ceil() + spare as f64);
        // The cap keeps counts from overflowing before the work limit refuses them.
        Self { first: first * step, step, count: (last - first).min(1e12) as usize + 1 }
    }

    #[inline]
    pub(crate) fn node(&self, index: usize) -> f64 {
        self.first + index as f64 * self.step
    }

    pub(crate) fn last(&self) -> f64 {
        self.node(self.count - 1)
    }
}

pub(crate) type Rulers = [Ruler; MOST_ASSETS];

pub(crate) fn node_count(rulers: &Rulers) -> f64 {
    rulers.iter().map(|ruler| ruler.count as f64).product()
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Lattice {
    pub(crate) rulers: Rulers,
    pub(crate) strides: [usize; MOST_ASSETS],
    pub(crate) values: Vec<f64>,
}

impl Lattice {
    /// Zeros, stored so that the axes in `fastest` come first, and the others follow in order.
    pub(crate) fn zeros(rulers: Rulers, fastest: &[usize]) -> Self {
        let (mut strides, mut size) = ([0; MOST_ASSETS], 1);
        for axis in
            fastest.iter().copied().chain((0..MOST_ASSETS).filter(|axis| !fastest.contains(axis)))
        {
            strides[axis] = size;
            size *= rulers[axis].count;
        }
        Self { rulers, strides, values: vec![0.0; size] }
    }

    /// A function from the place of a value to its node's index on each axis.
    pub(crate) fn indexer(&self) -> impl Fn(usize) -> [usize; MOST_ASSETS] + Sync + use<> {
        let (strides, counts) = (self.strides, self.rulers.map(|ruler| ruler.count));
        move |place| {
            std::array::from_fn(|k| if counts[k] > 1 { place / strides[k] % counts[k] } else { 0 })
        }
    }

    /// A function from the place of a value to its node's coordinates.
    pub(crate) fn locator(&self) -> impl Fn(usize) -> Point + Sync + use<> {
        let (indices, rulers) = (self.indexer(), self.rulers);
        move |place| {
            let indices = indices(place);
            std::array::from_fn(|k| rulers[k].node(indices[k]))
        }
    }

    /// Replaces each value by a function of its place and itself.
    pub(crate) fn update(&mut self, new: impl Fn(usize, f64) -> f64 + Sync) {
        let values = self.values.par_iter_mut().with_min_len(GRAIN / 8).enumerate();
        values.for_each(|(place, value)| *value = new(place, *value));
    }

    /// The axes as the grid crate knows them; none where there is one node.
    pub(crate) fn axes(&self) -> Result<Vec<Option<Axis>>> {
        let axis = |r: &Ruler| {
            (r.count > 1).then(|| Axis::uniform(r.first, r.last(), r.count)).transpose()
        };
        self.rulers.iter().map(axis).collect()
    }

    /// The value at `point` and its slope along `direction`, given the lattice's [`Self::axes`].
    pub(crate) fn read(&self, axes: &[Option<Axis>], point: &Point, direction: &Point) -> [f64; 2] {
        let stencils: [_; MOST_ASSETS] = std::array::from_fn(|k| {
            let inside = point[k].clamp(self.rulers[k].first, self.rulers[k].last());
            axes[k].as_ref().map(|axis| axis.derivative_weights::<READING_WIDTH, 2>(inside))
        });
        self.contract(&stencils, direction, 0)
    }

    fn contract(&self, stencils: &[Option<Stencil>], direction: &Point, place: usize) -> [f64; 2] {
        let Some((last, rest)) = stencils.split_last() else { return [self.values[place], 0.0] };
        let Some((first, [weights, slopes])) = last else {
            return self.contract(rest, direction, place);
        };
        let axis = rest.len();
        (0..READING_WIDTH.min(self.rulers[axis].count)).fold([0.0; 2], |[sum, slope], j| {
            let [value, inner] =
                self.contract(rest, direction, place + (first + j) * self.strides[axis]);
            [
                sum + weights[j] * value,
                slope + weights[j] * inner + direction[axis] * slopes[j] * value,
            ]
        })
    }
}

type Stencil = (usize, [[f64; READING_WIDTH]; 2]);
