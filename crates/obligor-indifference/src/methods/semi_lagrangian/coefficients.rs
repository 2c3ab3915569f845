//! The coefficients as one grid sees them.
//!
//! Samples of a coefficient with steps or windows in a price would depend on where the nodes fall,
//! and could miss a window altogether. Such a coefficient is projected like the payoff, and read
//! from that table.

use std::array::from_fn;

use super::stencils::Stencils;
use super::{chart, every_axis};
use crate::coefficient::Field;
use crate::formula::TIME;
use crate::methods::lattice::{Axes, Lattice};
use crate::methods::placement::Placement;
use crate::methods::problem::Problem;
use crate::methods::projection::{project, spans};
use crate::request::Request;
use crate::switches::Switches;
use crate::vector::{Point, add_scaled};

struct Table<'a> {
    field: Field,
    switches: &'a Switches,
    /// The averages, and the time at which they were taken.
    averages: Option<(Lattice, f64)>,
}

pub(super) struct Coefficients<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) axes: Axes,
    origin: Point,
    time: f64,
    tolerance: f64,
    tables: Vec<Table<'a>>,
}

/// Whether a coefficient with these switches is averaged. A volatility with kinks alone is not,
/// since it is read between the nodes.
pub(super) fn is_averaged(field: Field, switches: &Switches) -> bool {
    !field.is_volatility() || switches.jumps()
}

impl<'a> Coefficients<'a> {
    pub(super) fn new(problem: &Problem<'a>, axes: Axes) -> Self {
        let request = problem.request;
        let averaged =
            request.coefficient_switches.iter().filter(|(field, own)| is_averaged(*field, own));
        let tables =
            averaged.map(|(field, switches)| Table { field: *field, switches, averages: None });
        let (origin, tolerance) = (request.model.log_spots(), problem.relative_target());
        Self { request, axes, origin, time: 0.0, tolerance, tables: tables.collect() }
    }

    /// Makes the fields that are `needed` ready to be read at `time`.
    pub(super) fn set_time(&mut self, time: f64, needed: impl Fn(Field) -> bool) {
        let Self { request, axes, origin, tolerance, .. } = *self;
        self.time = time;
        for Table { field, switches, averages } in
            self.tables.iter_mut().filter(|own| needed(own.field))
        {
            let varies =
                request.model.coefficient(*field).formula().is_some_and(|own| own.uses(TIME));
            if averages.as_ref().is_some_and(|&(_, taken)| taken == time || !varies) {
                continue;
            }
            let (field, projected) = (*field, every_axis(request, |_| 0.0));
            let placement =
                Placement::new(switches, time, chart(request), spans(&axes, &projected));
            let value = |offset: &Point| {
                request.coefficient(field, time, &add_scaled(origin, 1.0, *offset))
            };
            *averages = Some((project(axes, &projected, tolerance, Some(&placement), value), time));
        }
    }

    /// The value at `offset` from today's log prices, or at the nearest point of the grid.
    #[inline]
    pub(super) fn at(&self, field: Field, offset: &Point) -> f64 {
        let inside = from_fn(|k| offset[k].clamp(self.axes[k].first, self.axes[k].last()));
        match self.tables.iter().find(|table| table.field == field) {
            Some(Table { averages: Some((table, _)), .. }) => {
                Stencils::<2>::new(&self.axes, table.strides, [0; _], &inside).read(&table.values)
            }
            _ => self.request.coefficient(field, self.time, &add_scaled(self.origin, 1.0, inside)),
        }
    }
}
