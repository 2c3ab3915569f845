//! The stiff part of one regime's equations: drift and diffusion along its one or two implicit axes.
//!
//! The mixed derivative is included and the system is solved whole. Alternating directions would
//! not do: they hardly relax the corner where both intensities vanish, which is stiff both ways.

use ndarray::{Axis, aview1};
use rayon::prelude::*;

use super::wide_lu::{LANES, Lanes, WideLu};
use crate::market::{Market, Regime};
use crate::methods::band_rows::BandRows;
use crate::methods::mesh::Mesh;

/// The operators along one implicit axis.
struct Direction {
    stride: usize,
    /// μ ∂ₓ + ½σ²x ∂ₓ².
    generator: BandRows,
    /// √x ∂ₓ, one factor of the mixed derivative.
    noise: BandRows,
}

impl Direction {
    fn new(market: &Market, regime: &Regime, mesh: &Mesh, axis: usize) -> Self {
        let (basis, process) = (&mesh.bases[axis], &market.model.firms[regime.firms[axis]].process);
        let x = aview1(&basis.nodes).insert_axis(Axis(1));
        let generator = &basis.first_derivative * &x.mapv(|x| process.drift(x))
            + &basis.second_derivative * &x * (0.5 * regime.covariance[axis][axis]);
        Self {
            stride: mesh.stride(axis),
            generator: BandRows::new(&generator),
            noise: BandRows::new(&(&basis.first_derivative * &x.sqrt())),
        }
    }

    fn nodes(&self) -> usize {
        self.generator.0.len()
    }

    fn reach(&self) -> usize {
        self.generator.reach().max(self.noise.reach())
    }
}

/// The operator A, which is the same for every field and at every node of the other axes.
pub(super) struct Implicit {
    /// In the order that gives the narrowest band. The last runs fastest in the matrix.
    directions: Vec<Direction>,
    /// Between the two directions, if there are two.
    covariance: f64,
    /// The place in a block of each unknown of each right-hand side.
    places: Vec<usize>,
    /// Of I − weight · A.
    factors: WideLu,
    sides: Vec<Lanes>,
    scratch: Vec<f64>,
}

impl Implicit {
    /// None if the mesh has no implicit axis.
    pub(super) fn new(market: &Market, regime: &Regime, mesh: &Mesh) -> Option<Self> {
        let axes: Vec<usize> = (0..regime.axes()).filter(|&a| mesh.bases[a].is_implicit).collect();
        let covariance = regime.covariance[*axes.first()?][*axes.last()?];
        let mut directions: Vec<_> =
            axes.iter().map(|&axis| Direction::new(market, regime, mesh, axis)).collect();
        if let [a, b] = &directions[..]
            && a.reach() * b.nodes() > b.reach() * a.nodes()
        {
            directions.reverse();
        }
        let starts_a_side = |&place: &usize| {
            directions.iter().all(|own| (place / own.stride).is_multiple_of(own.nodes()))
        };
        let mut places: Vec<usize> =
            (0..(regime.axes() + 1) * mesh.nodes).filter(starts_a_side).collect();
        for own in &directions {
            let line = |&start: &usize| (0..own.nodes()).map(move |node| start + node * own.stride);
            places = places.iter().flat_map(line).collect();
        }
        let factors = WideLu::zeros(0, 0);
        Some(Self {
            directions,
            covariance,
            places,
            factors,
            sides: Vec::new(),
            scratch: Vec::new(),
        })
    }

    /// Adds A times a block of `values` to `sums`.
    pub(super) fn add_product(&mut self, values: &[f64], sums: &mut [f64]) {
        for own in &self.directions {
            own.generator.add_product(1.0, values, own.stride, sums);
        }
        if let [slow, fast] = &self.directions[..] {
            fast.noise.apply(values, fast.stride, &mut self.scratch);
            slow.noise.add_product(self.covariance, &self.scratch, slow.stride, sums);
        }
    }

    /// Factorises I − weight · A.
    pub(super) fn factor(&mut self, weight: f64) {
        self.factors = match &self.directions[..] {
            [slow, fast] => plane_matrix(slow, fast, self.covariance, weight),
            line => line_matrix(&line[0], weight),
        };
        self.factors.factor();
    }

    /// Divides a block of `values` by the matrix that was last factorised.
    pub(super) fn solve(&mut self, values: &mut [f64]) {
        let Self { directions, places, factors, sides, .. } = self;
        let size = directions.iter().map(Direction::nodes).product::<usize>();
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

fn line_matrix(only: &Direction, weight: f64) -> WideLu {
    let mut matrix = WideLu::zeros(only.nodes(), only.reach());
    for (row, band) in only.generator.0.iter().enumerate() {
        band.entries().for_each(|(column, entry)| matrix.add(row, column, -weight * entry));
    }
    matrix
}

fn plane_matrix(slow: &Direction, fast: &Direction, covariance: f64, weight: f64) -> WideLu {
    let index = |i: usize, j: usize| i * fast.nodes() + j;
    let mut matrix = WideLu::zeros(index(slow.nodes(), 0), index(slow.reach(), fast.reach()));
    for (i, j) in (0..slow.nodes()).flat_map(|i| (0..fast.nodes()).map(move |j| (i, j))) {
        let mut add = |k, l, entry: f64| matrix.add(index(i, j), index(k, l), -weight * entry);
        slow.generator.0[i].entries().for_each(|(k, entry)| add(k, j, entry));
        fast.generator.0[j].entries().for_each(|(l, entry)| add(i, l, entry));
        for (k, outer) in slow.noise.0[i].entries() {
            fast.noise.0[j].entries().for_each(|(l, inner)| add(k, l, covariance * outer * inner));
        }
    }
    matrix
}
