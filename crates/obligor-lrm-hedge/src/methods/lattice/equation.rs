//! The PIDE on one mesh, for the value less the barrier's recovery, in the time left to maturity.

use obligor_core::internal::FirstFault;
use obligor_core::internal::simd::vectorised;
use obligor_core::{Result, check};
use obligor_grid::{Imex, SplitSystem, project};
use realfft::RealFftPlanner;

use super::domain::Domain;
use super::kernel::{Factors, Kernel, Transform};
use super::mesh::Mesh;
use super::stencil::Stencil;
use crate::contract::Kind;
use crate::request::Request;

/// The hazard is explicit, so it is held below this over the step. Refining lifts the cap.
const STABLE_REACH: f64 = 3.0;

pub(super) struct Equation<'a> {
    request: &'a Request<'a>,
    mesh: &'a Mesh,
    generator: Stencil,
    /// θY and Y ∂/∂Y, each as the sum of a look up and a look down.
    hedges: [[Kernel; 2]; 2],
    line: Transform,
    wide: Transform,
    factors: Option<(f64, Factors)>,
    diagonal: Vec<f64>,
    spots: Vec<f64>,
    /// What the value at each node is multiplied by.
    scales: Vec<f64>,
    /// At each node, and the time that they are for.
    hazards: (Vec<f64>, Option<f64>),
    /// The calendar times between which the hazard is smooth, and its cap there.
    span: [f64; 2],
    cap: f64,
    fault: FirstFault,
}

impl<'a> Equation<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        domain: &Domain,
        mesh: &'a Mesh,
        steps: usize,
        planner: &mut RealFftPlanner<f64>,
    ) -> Self {
        let [generator, hedge, delta] = Stencil::all(request.model, mesh.step, mesh.count)
            .map(|stencil| stencil.rescaled((domain.power * mesh.step).exp()));
        // Without jumps or damping nothing is transformed.
        let count =
            if generator.side(1).len() + generator.side(-1).len() > 4 { mesh.count } else { 2 };
        let fall = (domain.depth / mesh.step)
            .max(8.0 * generator.speed.abs() * request.life() / steps as f64)
            as usize;
        let (mut line, wide) = (
            Transform::new(planner, 2 * count),
            Transform::new(planner, 2 * fall.clamp(count + 1, 8 * count)),
        );
        let hedges = [hedge, delta].map(|stencil| {
            let mut below = stencil.side(-1);
            below[0] = 0.0;
            [line.kernel(&stencil.side(1)), line.kernel(&below)]
        });
        let spots: Vec<f64> = (0..mesh.count).map(|i| mesh.price(i as f64)).collect();
        let by_spot: Vec<f64> =
            spots.iter().map(|spot| (spots[0] / spot).powf(domain.power)).collect();
        let scales = (0..mesh.rows).flat_map(|j| &by_spot[j..]).copied().collect();
        let hazards = (vec![0.0; mesh.size()], None);
        Self {
            request,
            mesh,
            generator,
            hedges,
            line,
            wide,
            factors: None,
            diagonal: Vec::new(),
            spots,
            scales,
            hazards,
            span: [0.0; 2],
            cap: 0.0,
            fault: FirstFault::default(),
        }
    }

    fn minimum(&self, row: usize) -> f64 {
        if self.mesh.rows > 1 {
            self.mesh.price(row as f64 - 0.5)
        } else {
            self.request.states[0][1]
        }
    }

    pub(super) fn terminal(&self) -> Result<Vec<f64>> {
        let (mesh, claim) = (self.mesh, self.request.claim);
        let projected = |j: usize, minimum: f64| {
            project(mesh.count - j, |node| claim.payoff.at(mesh.price(j as f64 + node), minimum))
        };
        let shared = (!claim.payoff.needs_minimum()).then(|| projected(0, 0.0));
        let row = |j: usize| match (&shared, &claim.payoff.0, self.minimum(j)) {
            (Some(shared), ..) => shared[j..].to_vec(),
            (_, Kind::LookbackCall, minimum) => {
                self.spots[j..].iter().map(|spot| spot - minimum).collect()
            }
            (.., minimum) => projected(j, minimum),
        };
        (0..mesh.rows)
            .flat_map(row)
            .zip(&self.scales)
            .map(|(paid, scale)| {
                Ok((check::finite("payoff", paid)? - claim.barrier_recovery) * scale)
            })
            .collect()
    }

    /// Steps `values` back from maturity in about `steps` steps, and gives `visit` the values and shares at
    /// each of `stops`, which increase from the request's time. The shares are ∂f/∂Y if `delta`.
    pub(super) fn march(
        &mut self,
        mut values: Vec<f64>,
        steps: usize,
        stops: &[f64],
        delta: bool,
        mut visit: impl FnMut([Vec<f64>; 2]),
    ) -> Result<()> {
        let Request { model, claim, time, settings, .. } = *self.request;
        let breaks = model.hazard.timed().map_or(&[][..], |hazard| hazard.breaks());
        let mut edges: Vec<f64> = breaks
            .iter()
            .chain(stops)
            .copied()
            .filter(|&edge| time <= edge && edge < claim.maturity)
            .collect();
        edges.sort_by(|a, b| b.total_cmp(a));
        edges.dedup();
        let mut end = claim.maturity;
        let mut stepper = Imex::new(values.len());
        for start in edges {
            // A short last stretch still needs steps enough to smooth the payoff.
            let share = (end - start) / self.request.life();
            let count =
                ((if stops.len() == 1 { share.sqrt() } else { share } * steps as f64 - 1e-9).ceil()
                    as usize)
                    .max(1);
            let step = (end - start) / count as f64;
            (self.span, self.cap) = ([start + 1e-9 * step, end - 1e-9 * step], STABLE_REACH / step);
            self.factor(0.0, Imex::weight(step));
            for done in 0..count {
                vectorised(
                    #[inline(always)]
                    || {
                        stepper.step(
                            self,
                            claim.maturity - end + done as f64 * step,
                            step,
                            &mut values,
                        )
                    },
                );
                self.fault.check()?;
                settings.monitor().report(
                    "stepping the grid",
                    (steps as f64 * (claim.maturity - end) / self.request.life()) as usize + done,
                    steps + 1,
                )?;
            }
            if stops.contains(&start) {
                let tables = [values.clone(), self.shares(&values, delta)];
                visit(tables.map(|table| {
                    table.iter().zip(&self.scales).map(|(entry, scale)| entry / scale).collect()
                }));
            }
            end = start;
        }
        Ok(())
    }

    fn shares(&mut self, values: &[f64], delta: bool) -> Vec<f64> {
        let ([up, down], mut above, mut below) =
            (&self.hedges[usize::from(delta)], values.to_vec(), values.to_vec());
        self.mesh.look_up(up, &mut above, &mut self.line);
        self.mesh.look_down(down, &mut below, &mut self.line, &mut self.diagonal);
        let spots = (0..self.mesh.rows).flat_map(|j| &self.spots[j..]);
        above
            .iter()
            .zip(below)
            .zip(spots)
            .map(|((above, below), spot)| (above + below) / spot)
            .collect()
    }

    fn read_hazards(&mut self, time: f64) -> Result<()> {
        let hazard = &self.request.model.hazard;
        if self.hazards.1.replace(time).is_some_and(|last| hazard.steady || last == time) {
            return Ok(());
        }
        if hazard.timed().is_some() {
            return hazard.at(time, 0.0, 0.0).map(|rate| self.hazards.0.fill(rate));
        }
        for j in 0..self.mesh.rows {
            let minimum = self.minimum(j);
            for (rate, &spot) in self.hazards.0[self.mesh.row(j)].iter_mut().zip(&self.spots[j..]) {
                *rate = hazard.at(time, spot, minimum)?;
            }
        }
        Ok(())
    }
}

impl SplitSystem for Equation<'_> {
    /// By the factors, so that it is exactly what `solve` undoes, at the top edge too.
    fn stiff(&mut self, _: f64, values: &[f64], out: &mut [f64]) {
        let (weight, Factors { operator: [up, down], .. }) =
            self.factors.as_ref().expect("each stretch starts by factorising");
        out.copy_from_slice(values);
        self.mesh.look_down(down, out, &mut self.line, &mut self.diagonal);
        self.mesh.look_up(up, out, &mut self.line);
        out.iter_mut().zip(values).for_each(|(out, value)| *out = (value - *out) / weight);
    }

    #[inline(always)]
    fn mild(&mut self, left: f64, values: &[f64], out: &mut [f64]) {
        let Request { model, claim, .. } = *self.request;
        if let Err(error) =
            self.read_hazards((claim.maturity - left).max(self.span[0]).min(self.span[1]))
        {
            self.fault.record(|| error);
        }
        let cap = self.cap;
        for ((out, value), (&hazard, scale)) in
            out.iter_mut().zip(values).zip(self.hazards.0.iter().zip(&self.scales))
        {
            let (whole, hazard) =
                (value + scale * claim.barrier_recovery, if hazard < cap { hazard } else { cap });
            *out = hazard * (scale * claim.hazard_recovery - whole) - model.rate * whole;
        }
    }

    fn factor(&mut self, _: f64, weight: f64) {
        if self.factors.as_ref().is_none_or(|(last, _)| (last / weight - 1.0).abs() > 1e-11) {
            self.factors = Some((
                weight,
                Factors::new(&self.generator, weight, &mut self.wide, &mut self.line),
            ));
        }
    }

    fn solve(&mut self, values: &mut [f64]) {
        let (_, Factors { inverse: [up, down], .. }) =
            self.factors.as_ref().expect("each stretch starts by factorising");
        self.mesh.look_up(up, values, &mut self.line);
        self.mesh.look_down(down, values, &mut self.line, &mut self.diagonal);
    }
}
