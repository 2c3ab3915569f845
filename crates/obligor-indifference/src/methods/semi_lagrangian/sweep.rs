//! The values of one solve, as each part of the equation takes them back in time.

use std::array::from_fn;

use super::coefficients::Coefficients;
use super::step::{self, Scratch};
use super::vector_field::VectorField;
use crate::MOST_ASSETS;
use crate::coefficient::Field;
use crate::methods::certainty_equivalent::after_default_risk;
use crate::methods::lattice::Lattice;
use crate::methods::problem::Problem;
use crate::methods::projection::added_variance;

pub(super) struct Sweep<'a> {
    pub(super) lattice: Lattice,
    coefficients: Coefficients<'a>,
    scratch: Scratch,
    /// For each asset, the variance at each node that projecting added and that is still to be taken
    /// off its own noise. Empty if there is none.
    surplus: [Vec<f64>; MOST_ASSETS],
}

impl<'a> Sweep<'a> {
    /// Starts from the projected payoff, whose added variance it `removes`, or leaves in.
    pub(super) fn new(problem: &Problem<'a>, lattice: Lattice, removes: bool) -> Self {
        let surplus = from_fn(|asset| match removes && asset < problem.request.assets() {
            true => vec![added_variance(&lattice.axes[asset]); lattice.values.len()],
            false => Vec::new(),
        });
        let (coefficients, scratch) =
            (Coefficients::new(problem, lattice.axes), Scratch::new(&lattice));
        Self { lattice, coefficients, scratch, surplus }
    }

    pub(super) fn flow(&mut self, field: VectorField, start: f64, end: f64) {
        self.coefficients.set_time(start.midpoint(end), |own| field.reads(own));
        let shortened = match field {
            VectorField::Own(asset) => self.take_surplus(asset, end - start),
            _ => Vec::new(),
        };
        let duration = |place: usize| shortened.get(place).copied().unwrap_or(end - start);
        step::apply(&self.coefficients, field, &duration, &mut self.lattice, &mut self.scratch);
    }

    /// What is left at each node of the `duration` of an asset's own noise.
    fn take_surplus(&mut self, asset: usize, duration: f64) -> Vec<f64> {
        let locate = self.lattice.locator();
        let shorten = |(place, surplus): (usize, &mut f64)| {
            let rate = self.coefficients.at(Field::OwnVolatility(asset), &locate(place)).powi(2);
            let left = (duration - *surplus / rate).max(0.0);
            *surplus = (*surplus - rate * duration).max(0.0);
            left
        };
        let durations = self.surplus[asset].iter_mut().enumerate().map(shorten).collect();
        if self.surplus[asset].iter().all(|&surplus| surplus == 0.0) {
            self.surplus[asset].clear();
        }
        durations
    }

    pub(super) fn default(&mut self, start: f64, end: f64) {
        if self
            .coefficients
            .request
            .try_uniform_default_step([start, end], &mut self.lattice.values)
        {
            return;
        }
        self.coefficients.set_time(start.midpoint(end), |field| field == Field::Intensity);
        let (coefficients, locate) = (&self.coefficients, self.lattice.locator());
        let (model, Some(default)) =
            (coefficients.request.model, &coefficients.request.model.default)
        else {
            return;
        };
        self.lattice.update(|place, value| {
            let hazard = coefficients.at(Field::Intensity, &locate(place)) * (end - start);
            after_default_risk(model.risk_aversion, 1.0 - default.recovery, hazard, value)
        });
    }
}
