//! The PIDE on one mesh, for the value less the barrier's recovery, in the time left to maturity.

use obligor_core::Result;
use obligor_core::internal::FirstFault;
use obligor_core::internal::simd::vectorised;
use obligor_grid::error_control::{TimeGrid, just_within};
use obligor_grid::{Imex, SplitSystem};
use realfft::RealFftPlanner;

use super::coefficients::Coefficients;
use super::convolution::{Transform, Triangles};
use super::domain::Domain;
use super::mesh::Mesh;
use super::stencil::Stencil;
use super::wiener_hopf::Factors;
use crate::Hedge;
use crate::request::Request;
use crate::state::Holdings;

/// The hazard is stepped explicitly, so its product with the step is capped at this. Refining lifts
/// the cap.
const STABILITY_LIMIT: f64 = 3.0;

pub(super) struct Equation<'a> {
    request: &'a Request<'a>,
    mesh: &'a Mesh,
    generator: Stencil,
    /// The two parts add up to the operator that gives θY.
    hedge: Triangles,
    row_transform: Transform,
    /// Long enough for the factorisation.
    padded_transform: Transform,
    factors: Option<Factors>,
    /// Room for the first value of each row.
    diagonal: Vec<f64>,
    coefficients: Coefficients<'a>,
    /// What the value at each node is multiplied by; see [`Domain::damping_power`].
    damping: Vec<f64>,
    /// At each node, and the time that they are for.
    hazards: Vec<f64>,
    hazards_time: Option<f64>,
    interval: SmoothInterval,
    fault: FirstFault,
}

/// The calendar times being stepped through, between which the hazard does not jump.
#[derive(Default, Clone, Copy)]
struct SmoothInterval {
    start: f64,
    end: f64,
    step: f64,
}

impl SmoothInterval {
    /// `time`, moved off the ends, where the hazard may have its neighbour's value.
    fn inside(self, time: f64) -> f64 {
        just_within([self.start, self.end], time)
    }
}

impl<'a> Equation<'a> {
    /// The equation for about so many time `steps`, which gives the shares of `hedge`.
    pub(super) fn new(
        request: &'a Request<'a>,
        domain: &'a Domain,
        mesh: &'a Mesh,
        steps: usize,
        hedge: Hedge,
        planner: &mut RealFftPlanner<f64>,
    ) -> Self {
        let (generator, hedge) =
            Stencil::generator_and_hedge(request.model, hedge, mesh.step, mesh.columns);
        let damping_ratio = (domain.damping_power * mesh.step).exp();
        let (generator, hedge) = (generator.rescaled(damping_ratio), hedge.rescaled(damping_ratio));

        // A tridiagonal generator needs no transforms, so they are kept tiny.
        let columns = if generator.is_tridiagonal() { 2 } else { mesh.columns };
        let drift_in_eight_steps =
            8.0 * generator.drift.abs() * request.time_to_maturity() / steps as f64;
        let longest_move = (domain.depth / mesh.step).max(drift_in_eight_steps) as usize;
        let mut row_transform = Transform::new(planner, 2 * columns);
        let padded_transform =
            Transform::new(planner, 2 * longest_move.clamp(columns + 1, 8 * columns));

        // The upper part has the diagonal.
        let mut strictly_lower = hedge.lower();
        strictly_lower[0] = 0.0;
        let hedge = Triangles {
            upper: row_transform.kernel(&hedge.upper()),
            lower: row_transform.kernel(&strictly_lower),
        };

        let spots: Vec<f64> = (0..mesh.columns).map(|i| mesh.price(i as f64)).collect();
        let by_spot: Vec<f64> =
            spots.iter().map(|spot| (spots[0] / spot).powf(domain.damping_power)).collect();
        Self {
            request,
            mesh,
            generator,
            hedge,
            row_transform,
            padded_transform,
            factors: None,
            diagonal: Vec::new(),
            coefficients: Coefficients { request, domain, mesh, spots },
            damping: mesh.strips().flat_map(|strip| &by_spot[strip.row..]).copied().collect(),
            hazards: vec![0.0; mesh.size()],
            hazards_time: None,
            interval: SmoothInterval::default(),
            fault: FirstFault::default(),
        }
    }

    /// The unknowns at maturity.
    pub(super) fn terminal_values(&self) -> Result<Vec<f64>> {
        let recovery = self.request.claim.barrier_recovery;
        let payoffs = self.coefficients.payoffs()?.into_iter().zip(&self.damping);
        Ok(payoffs.map(|(paid, damping)| (paid - recovery) * damping).collect())
    }

    /// Steps `values` back from maturity, and returns the holdings at every node on each of `dates`.
    /// These increase, and are breakpoints of the `grid`.
    pub(super) fn solve_backwards(
        &mut self,
        mut values: Vec<f64>,
        grid: &TimeGrid,
        dates: &[f64],
    ) -> Result<Vec<Holdings<Vec<f64>>>> {
        let Request { claim, settings, .. } = *self.request;
        let (mut stepper, mut slices) = (Imex::new(values.len()), Vec::new());
        let mut dates_left = dates.iter().rev().peekable();
        let (mut steps_done, all_steps) = (0, grid.steps());
        for &(interval, steps) in grid.intervals().iter().rev() {
            let step = interval.length() / steps as f64;
            self.interval = SmoothInterval { start: interval.start, end: interval.end, step };
            self.factor(0.0, Imex::weight(step));
            for index in 0..steps {
                let time_left = claim.maturity - interval.end + index as f64 * step;
                vectorised(
                    #[inline(always)]
                    || stepper.step(self, time_left, step, &mut values),
                );
                self.fault.check()?;
                settings.monitor().report("stepping the grid", steps_done, all_steps)?;
                steps_done += 1;
            }
            // A date within rounding of a jump of the hazard shares its breakpoint.
            while dates_left.next_if(|&&date| date >= interval.start).is_some() {
                let shares = self.shares(&values);
                slices.push(Holdings {
                    value: self.undamped(&values),
                    shares: self.undamped(&shares),
                });
            }
        }
        slices.reverse();
        Ok(slices)
    }

    fn undamped(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.damping).map(|(value, damping)| value / damping).collect()
    }

    fn shares(&mut self, values: &[f64]) -> Vec<f64> {
        let (mut above, mut below) = (values.to_vec(), values.to_vec());
        self.mesh.apply_upper(&self.hedge.upper, &mut above, &mut self.row_transform);
        self.mesh.apply_lower(
            &self.hedge.lower,
            &mut below,
            &mut self.row_transform,
            &mut self.diagonal,
        );
        let in_money = above.iter().zip(below).map(|(above, below)| above + below);
        let spots = self.mesh.strips().flat_map(|strip| &self.coefficients.spots[strip.row..]);
        in_money.zip(spots).map(|(money, spot)| money / spot).collect()
    }

    fn update_hazards(&mut self, time: f64) -> Result<()> {
        let hazard = &self.request.model.hazard;
        let last_time = self.hazards_time.replace(time);
        if last_time.is_some_and(|last| hazard.time_homogeneous || last == time) {
            return Ok(());
        }
        self.coefficients.hazards(time, &mut self.hazards)
    }
}

impl SplitSystem for Equation<'_> {
    /// The generator is applied through its factors, so that it is exactly what `solve` inverts, at
    /// the top edge too.
    fn stiff(&mut self, _: f64, values: &[f64], out: &mut [f64]) {
        let Factors { weight, operator, .. } =
            self.factors.as_ref().expect("each interval starts by factorising");
        out.copy_from_slice(values);
        self.mesh.apply_lower(&operator.lower, out, &mut self.row_transform, &mut self.diagonal);
        self.mesh.apply_upper(&operator.upper, out, &mut self.row_transform);
        out.iter_mut().zip(values).for_each(|(out, value)| *out = (value - *out) / weight);
    }

    /// Discounting, and the jump to recovery at the hazard.
    #[inline(always)]
    fn mild(&mut self, time_left: f64, values: &[f64], out: &mut [f64]) {
        let Request { model, claim, .. } = *self.request;
        if let Err(error) = self.update_hazards(self.interval.inside(claim.maturity - time_left)) {
            self.fault.record(|| error);
        }
        let cap = STABILITY_LIMIT / self.interval.step;
        let coefficients = self.hazards.iter().zip(&self.damping);
        for ((out, value), (&hazard, damping)) in out.iter_mut().zip(values).zip(coefficients) {
            let full_value = value + damping * claim.barrier_recovery;
            let hazard = if hazard < cap { hazard } else { cap };
            *out =
                hazard * (damping * claim.hazard_recovery - full_value) - model.rate * full_value;
        }
    }

    fn factor(&mut self, _: f64, weight: f64) {
        if self.factors.as_ref().is_none_or(|last| (last.weight / weight - 1.0).abs() > 1e-11) {
            let (padded, row) = (&mut self.padded_transform, &mut self.row_transform);
            self.factors = Some(Factors::new(&self.generator, weight, padded, row));
        }
    }

    fn solve(&mut self, values: &mut [f64]) {
        let Factors { inverse, .. } =
            self.factors.as_ref().expect("each interval starts by factorising");
        self.mesh.apply_upper(&inverse.upper, values, &mut self.row_transform);
        self.mesh.apply_lower(&inverse.lower, values, &mut self.row_transform, &mut self.diagonal);
    }
}
