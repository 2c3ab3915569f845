//! The stiff part of one regime's equations: drift and diffusion along its one or two implicit axes.
//!
//! The mixed derivative is included and the system is solved whole. Alternating directions would
//! not do: they hardly relax the corner where both intensities vanish, which is stiff both ways.

use obligor_core::Result;
use rayon::prelude::*;

use super::operator::{Direction, Operator};
use super::wide_lu::{LANES, Lanes, WideLu};
use crate::market::{Market, Regime};
use crate::methods::mesh::Mesh;

/// The operator A, which is the same for every field and at every node of the other axes.
pub(super) struct Implicit {
    operator: Operator,
    /// The place in a block of each unknown of each right-hand side.
    places: Vec<usize>,
    /// Of I − weight · A.
    factors: WideLu,
    sides: Vec<Lanes>,
}

impl Implicit {
    /// None if the mesh has no implicit axis, or is not solved on.
    pub(super) fn new(market: &Market, regime: &Regime, mesh: &Mesh) -> Result<Option<Self>> {
        if mesh.nodes == 0 {
            return Ok(None);
        }
        let axes: Vec<usize> = (0..regime.axes()).filter(|&a| mesh.bases[a].is_implicit).collect();
        let mut directions: Vec<_> =
            axes.iter().map(|&axis| Direction::new(market, regime, mesh, axis)).collect();
        // The last direction runs fastest in the matrix, and this order gives the narrower band.
        if let [a, b] = &directions[..]
            && a.reach() * b.nodes() > b.reach() * a.nodes()
        {
            directions.reverse();
        }
        let operator = match &directions[..] {
            [] => return Ok(None),
            [slow, fast] => Operator::on_plane(slow, fast, regime.covariance[axes[0]][axes[1]])?,
            line => Operator::on_line(&line[0]),
        };
        let starts_a_side = |&place: &usize| {
            directions.iter().all(|own| (place / own.stride).is_multiple_of(own.nodes()))
        };
        let mut places: Vec<usize> =
            (0..(regime.axes() + 1) * mesh.nodes).filter(starts_a_side).collect();
        for own in &directions {
            let line = |&start: &usize| (0..own.nodes()).map(move |node| start + node * own.stride);
            places = places.iter().flat_map(line).collect();
        }
        Ok(Some(Self { operator, places, factors: WideLu::zeros(0, 0), sides: Vec::new() }))
    }

    /// Adds A times a block of `values` to `sums`.
    ///
    /// It weights differences of values. Next to zero the weights pass 10¹², and would otherwise
    /// magnify the rounding of the values themselves.
    pub(super) fn add_product(&self, values: &[f64], sums: &mut [f64]) {
        let size = self.operator.0.len();
        let mut sides = vec![[0.0; LANES]; size];
        for places in self.places.chunks(LANES * size) {
            for (lane, places) in places.chunks(size).enumerate() {
                sides.iter_mut().zip(places).for_each(|(own, &place)| own[lane] = values[place]);
            }
            for (index, (row, own)) in self.operator.0.iter().zip(&sides).enumerate() {
                let mut products = [0.0; LANES];
                for &(column, weight) in row {
                    for lane in 0..LANES {
                        products[lane] += weight * (sides[column][lane] - own[lane]);
                    }
                }
                for (product, &place) in products.iter().zip(places[index..].iter().step_by(size)) {
                    sums[place] += product;
                }
            }
        }
    }

    /// Factorises I − weight · A.
    pub(super) fn factor(&mut self, weight: f64) {
        self.factors = WideLu::zeros(self.operator.0.len(), self.operator.reach());
        for (own, row) in self.operator.0.iter().enumerate() {
            row.iter().for_each(|&(column, entry)| self.factors.add(own, column, -weight * entry));
        }
        self.factors.factor();
    }

    /// Divides a block of `values` by the matrix that was last factorised.
    pub(super) fn solve(&mut self, values: &mut [f64]) {
        let Self { operator, places, factors, sides } = self;
        let size = operator.0.len();
        sides.resize((places.len() / size).div_ceil(LANES) * size, [0.0; LANES]);
        for (side, places) in places.chunks(size).enumerate() {
            for (lanes, &place) in sides[side / LANES * size..].iter_mut().zip(places) {
                lanes[side % LANES] = values[place];
            }
        }
        if sides.len() == size {
            factors.solve(sides);
        } else {
            sides.par_chunks_mut(size).for_each(|group| factors.solve(group));
        }
        for (side, places) in places.chunks(size).enumerate() {
            for (lanes, &place) in sides[side / LANES * size..].iter().zip(places) {
                values[place] = lanes[side % LANES];
            }
        }
    }
}
