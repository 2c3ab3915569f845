//! The equations of the value and of the risk on one mesh, as one system.

use obligor_core::Result;
use obligor_grid::error_control::TimeGrid;
use obligor_grid::{Imex, SplitSystem};
use realfft::RealFftPlanner;

use super::variance::ResidualVariance;
use crate::Hedge;
use crate::methods::pide::domain::Domain;
use crate::methods::pide::equation::Equation;
use crate::methods::pide::generator::Generator;
use crate::methods::pide::mesh::Mesh;
use crate::methods::pide::stencil::Stencil;
use crate::request::Request;

/// Graded steps are even in this root of the time left in their interval.
const GRADING_POWER: i32 = 3;

/// The unknowns are those of the value, and then the risks, which are damped as its square is.
pub(super) struct RiskEquation<'a> {
    request: &'a Request<'a>,
    nodes: usize,
    has_barrier: bool,
    value: Equation<'a>,
    real_world: Generator<'a>,
    /// With no jumps the asset's moves leave no risk.
    residual: Option<ResidualVariance>,
}

impl<'a> RiskEquation<'a> {
    /// The system for about so many time `steps`.
    pub(super) fn new(
        request: &'a Request<'a>,
        domain: &'a Domain,
        mesh: &'a Mesh,
        steps: usize,
        planner: &mut RealFftPlanner<f64>,
    ) -> Self {
        let (model, ratio) = (request.model, domain.damping_ratio(mesh));
        let (generator, secants) = Stencil::real_world(model, mesh.step, mesh.columns);
        let (generator, length) =
            (generator.rescaled(ratio * ratio), request.time_to_maturity() / steps as f64);
        let mut real_world = Generator::new(generator, domain, mesh, length, planner);
        let residual = (model.asset.process.jumps())
            .map(|_| ResidualVariance::new(model, secants, ratio, &mut real_world));
        Self {
            request,
            nodes: mesh.size(),
            has_barrier: domain.barrier_distance.is_finite(),
            value: Equation::new(request, domain, mesh, steps, Hedge::Delta, planner),
            real_world,
            residual,
        }
    }

    /// The value's unknowns at maturity.
    pub(super) fn terminal_values(&self) -> Result<Vec<f64>> {
        self.value.terminal_values()
    }

    /// The risk at every node at the start of the `grid`, from the value's `terminal` unknowns.
    pub(super) fn solve_backwards(
        &mut self,
        terminal: &[f64],
        grid: &TimeGrid,
    ) -> Result<Vec<f64>> {
        let Request { claim, settings, .. } = *self.request;
        let mut unknowns = [terminal, &vec![0.0; self.nodes]].concat();
        let (mut stepper, mut steps_done) = (Imex::new(unknowns.len()), 0);
        // The next date on which the value has a kink or a step.
        let mut singular_date = claim.maturity;
        for &(interval, steps) in grid.intervals().iter().rev() {
            let period = [interval.start, interval.end];
            self.value.enter(period, &mut unknowns[..self.nodes]);
            if self.has_barrier && claim.coupons.lump_sum(period) != 0.0 {
                singular_date = interval.end;
            }
            let is_graded =
                self.residual.is_some() && singular_date - interval.end < 0.5 * interval.length();
            let power = if is_graded { GRADING_POWER } else { 1 };
            let gone = |index: usize| interval.length() * (index as f64 / steps as f64).powi(power);
            for index in 0..steps {
                let step = gone(index + 1) - gone(index);
                self.value.set_step(step);
                self.real_world.factor(Imex::weight(step));
                stepper.step(
                    self,
                    claim.maturity - interval.end + gone(index),
                    step,
                    &mut unknowns,
                );
                self.value.check()?;
                settings.monitor().report("stepping the risk", steps_done, grid.steps())?;
                steps_done += 1;
            }
        }
        Ok(self.value.undamped(&self.value.undamped(&unknowns[self.nodes..])))
    }
}

impl SplitSystem for RiskEquation<'_> {
    fn stiff(&mut self, time_left: f64, unknowns: &[f64], out: &mut [f64]) {
        let ((values, risks), out) = (unknowns.split_at(self.nodes), out.split_at_mut(self.nodes));
        self.value.stiff(time_left, values, out.0);
        self.real_world.apply(risks, out.1);
    }

    fn mild(&mut self, time_left: f64, unknowns: &[f64], out: &mut [f64]) {
        let ((values, risks), out) = (unknowns.split_at(self.nodes), out.split_at_mut(self.nodes));
        self.value.mild(time_left, values, out.0);
        match &mut self.residual {
            Some(residual) => residual.write(values, &mut self.real_world, out.1),
            None => out.1.fill(0.0),
        }
        let rate = self.request.model.rate;
        let at_default = self.value.hazards_and_changes(values);
        for ((out, risk), (hazard, change)) in out.1.iter_mut().zip(risks).zip(at_default) {
            *out += hazard * (change * change - risk) - 2.0 * rate * risk;
        }
    }

    fn factor(&mut self, time_left: f64, weight: f64) {
        self.value.factor(time_left, weight);
        self.real_world.factor(weight);
    }

    fn solve(&mut self, unknowns: &mut [f64]) {
        let (values, risks) = unknowns.split_at_mut(self.nodes);
        self.value.solve(values);
        self.real_world.solve(risks);
    }
}
