//! A uniform mesh of rectangles, its nodes and its quadrature points.

use obligor_core::{Result, check};

use super::shape::{Factor, Shape};
use crate::axis::check_ends;
use crate::quadrature::Gauss;

/// A side of the rectangle: where coordinate 0 or 1 is lowest or highest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// The low end of this coordinate.
    Low(usize),
    /// The high end of this coordinate.
    High(usize),
}

/// A quadrature point.
#[derive(Debug, Clone, Copy)]
pub struct Point {
    position: [f64; 2],
    weight: f64,
    shape: Shape,
}

impl Point {
    /// Where it is.
    pub fn position(&self) -> [f64; 2] {
        self.position
    }

    /// The area, or on a side the length, that it stands for.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// The basis functions there.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }
}

/// m × n equal elements, with (2m + 1)(2n + 1) nodes. The second coordinate runs fastest.
#[derive(Debug, Clone)]
pub struct Mesh {
    low: [f64; 2],
    size: [f64; 2],
    elements: [usize; 2],
    points: Vec<Point>,
}

impl Mesh {
    /// The rectangle between the corners `low` and `high`, with `elements` along each side.
    ///
    /// # Errors
    /// Unless `low < high` in both coordinates and `elements` is from 1 to 512.
    pub fn new(low: [f64; 2], high: [f64; 2], elements: usize) -> Result<Self> {
        Self::with_elements(low, high, [elements; 2])
    }

    /// As [`Self::new`], with a number of `elements` for each coordinate.
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn with_elements(low: [f64; 2], high: [f64; 2], elements: [usize; 2]) -> Result<Self> {
        for d in 0..2 {
            check_ends(low[d], high[d])?;
            check::count("elements", elements[d], 1..=512)?;
        }
        let size = [0, 1].map(|d| (high[d] - low[d]) / elements[d] as f64);
        let mut mesh = Self { low, size, elements, points: Vec::new() };
        let rule = Gauss::fixed::<3>();
        for element in (0..elements[0]).flat_map(|i| (0..elements[1]).map(move |j| [i, j])) {
            for (s, first) in rule.points(0.0, 1.0) {
                for (t, second) in rule.points(0.0, 1.0) {
                    let area = first * second * size[0] * size[1];
                    mesh.points.push(mesh.point(element, [s, t], area));
                }
            }
        }
        Ok(mesh)
    }

    fn stride(&self) -> usize {
        2 * self.elements[1] + 1
    }

    /// The number of elements.
    pub fn element_count(&self) -> usize {
        self.elements[0] * self.elements[1]
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        (2 * self.elements[0] + 1) * self.stride()
    }

    fn indices(&self, node: usize) -> [usize; 2] {
        [node / self.stride(), node % self.stride()]
    }

    /// The position of each node.
    pub fn nodes(&self) -> impl Iterator<Item = [f64; 2]> + '_ {
        (0..self.node_count()).map(|node| {
            let indices = self.indices(node);
            [0, 1].map(|d| self.low[d] + 0.5 * self.size[d] * indices[d] as f64)
        })
    }

    /// The sides on which a node lies: none, one, or two at a corner.
    pub fn sides(&self, node: usize) -> impl Iterator<Item = Side> + use<> {
        let last = self.elements.map(|count| 2 * count);
        self.indices(node).into_iter().enumerate().filter_map(move |(d, index)| match index {
            0 => Some(Side::Low(d)),
            _ => (index == last[d]).then_some(Side::High(d)),
        })
    }

    /// The 3 × 3 Gauss points of each element in turn.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Three Gauss points an element along one side. Panics unless its coordinate is 0 or 1.
    pub fn side_points(&self, side: Side) -> Vec<Point> {
        let (across, outermost, edge) = match side {
            Side::Low(d) => (d, 0, 0.0),
            Side::High(d) => (d, self.elements[d] - 1, 1.0),
        };
        let rule = Gauss::fixed::<3>();
        let point = |i: usize, (s, weight): (f64, f64)| {
            let (mut element, mut shares) = ([i; 2], [s; 2]);
            (element[across], shares[across]) = (outermost, edge);
            self.point(element, shares, weight * self.size[1 - across])
        };
        (0..self.elements[1 - across])
            .flat_map(|i| rule.points(0.0, 1.0).map(move |p| point(i, p)))
            .collect()
    }

    /// The basis functions at `position`, or at the nearest point of the rectangle.
    #[inline(always)]
    pub fn shape_at(&self, position: [f64; 2]) -> Shape {
        let scaled = [0, 1].map(|d| {
            ((position[d] - self.low[d]) / self.size[d]).clamp(0.0, self.elements[d] as f64)
        });
        let element = [0, 1].map(|d| (scaled[d] as usize).min(self.elements[d] - 1));
        self.shape(element, [0, 1].map(|d| scaled[d] - element[d] as f64))
    }

    #[inline(always)]
    fn shape(&self, [i, j]: [usize; 2], shares: [f64; 2]) -> Shape {
        let factors = [0, 1].map(|d| Factor::new(shares[d], self.size[d]));
        Shape { first_node: 2 * (i * self.stride() + j), stride: self.stride(), factors }
    }

    fn point(&self, element: [usize; 2], shares: [f64; 2], weight: f64) -> Point {
        let position = [0, 1].map(|d| self.low[d] + (element[d] as f64 + shares[d]) * self.size[d]);
        Point { position, weight, shape: self.shape(element, shares) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_biquadratic_is_read_and_integrated_exactly() {
        let mesh = Mesh::new([1.0, -1.0], [2.0, 3.0], 3).unwrap();
        let field: Vec<f64> = mesh.nodes().map(|[x, y]| x * x * y * y).collect();
        let (value, [dx, dy]) = mesh.shape_at([1.5, 2.0]).value_and_gradient(&field);
        assert!((value - 9.0).abs() + (dx - 12.0).abs() + (dy - 9.0).abs() < 1e-12);
        let integral =
            |points: &[Point]| points.iter().map(|p| p.weight * p.shape.value(&field)).sum::<f64>();
        assert!((integral(mesh.points()) - 7.0 / 3.0 * 28.0 / 3.0).abs() < 1e-12);
        assert!((integral(&mesh.side_points(Side::High(0))) - 4.0 * 28.0 / 3.0).abs() < 1e-12);
    }
}
