//! The PIDE on one mesh, for the value less what the barrier pays, in the time left to maturity.

use obligor_core::Result;
use obligor_core::internal::FirstFault;
use obligor_core::internal::simd::vectorised;
use obligor_grid::error_control::{TimeGrid, just_within};
use obligor_grid::{Imex, SplitSystem};
use realfft::RealFftPlanner;

use super::coefficients::Coefficients;
use super::convolution::Triangles;
use super::domain::Domain;
use super::generator::Generator;
use super::mesh::Mesh;
use super::stencil::Stencil;
use crate::Hedge;
use crate::request::Request;
use crate::schedule::Linear;
use crate::state::Holdings;

/// The hazard is stepped explicitly, so its product with the step is capped at this. Refining lifts
/// the cap.
const STABILITY_LIMIT: f64 = 3.0;

pub(super) struct Equation<'a> {
    request: &'a Request<'a>,
    mesh: &'a Mesh,
    generator: Generator<'a>,
    /// The two parts add up to the operator that gives θY.
    hedge: Triangles,
    coefficients: Coefficients<'a>,
    /// What the value at each node is multiplied by; see [`Domain::damping_power`].
    damping: Vec<f64>,
    /// At each node, and the time that they are for.
    hazards: Vec<f64>,
    hazards_time: Option<f64>,
    interval: SmoothInterval,
    fault: FirstFault,
}

/// The calendar times being stepped through, between which the hazard does not jump and no
/// coupon is due.
#[derive(Default, Clone, Copy)]
struct SmoothInterval {
    start: f64,
    end: f64,
    step: f64,
    income: Linear,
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
        let (ratio, length) =
            (domain.damping_ratio(mesh), request.time_to_maturity() / steps as f64);
        let mut generator =
            Generator::new(generator.rescaled(ratio), domain, mesh, length, planner);
        let hedge = generator.split(&hedge.rescaled(ratio));

        let spots: Vec<f64> = (0..mesh.columns).map(|i| mesh.price(i as f64)).collect();
        let by_spot: Vec<f64> =
            spots.iter().map(|spot| (spots[0] / spot).powf(domain.damping_power)).collect();
        Self {
            request,
            mesh,
            generator,
            hedge,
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
            self.enter([interval.start, interval.end], &mut values);
            self.set_step(step);
            for index in 0..steps {
                let time_left = claim.maturity - interval.end + index as f64 * step;
                vectorised(
                    #[inline(always)]
                    || stepper.step(self, time_left, step, &mut values),
                );
                self.check()?;
                settings.monitor().report("stepping the grid", steps_done, all_steps)?;
                steps_done += 1;
            }
            // A date within rounding of a jump of the hazard shares its breakpoint.
            while dates_left.next_if(|&&date| date >= interval.start).is_some() {
                let shares = shares(&mut self.generator, &self.hedge, &self.coefficients, &values);
                slices.push(Holdings {
                    value: self.undamped(&values),
                    shares: self.undamped(&shares),
                });
            }
        }
        slices.reverse();
        Ok(slices)
    }

    /// Starts back through a `period`, and adds to `values` the coupon that is due at its end.
    pub(super) fn enter(&mut self, period @ [start, end]: [f64; 2], values: &mut [f64]) {
        let Request { model, claim, .. } = *self.request;
        let income = claim.coupons.income(model.rate, period);
        self.interval = SmoothInterval { start, end, income, ..self.interval };
        let due = claim.coupons.lump_sum(period);
        if due != 0.0 {
            values.iter_mut().zip(&self.damping).for_each(|(own, damping)| *own += due * damping);
        }
    }

    /// Prepares for time steps of this length.
    pub(super) fn set_step(&mut self, step: f64) {
        self.interval.step = step;
        self.generator.factor(Imex::weight(step));
    }

    /// The first fault of the hazard in the steps so far.
    pub(super) fn check(&self) -> Result<()> {
        self.fault.check()
    }

    /// At each node, the hazard of the last stage, and how `values` change if it strikes.
    pub(super) fn hazards_and_changes(&self, values: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let (claim, cap) = (self.request.claim, STABILITY_LIMIT / self.interval.step);
        let recovery = claim.hazard_recovery - claim.barrier_recovery;
        let changes =
            self.damping.iter().zip(values).map(move |(own, value)| own * recovery - value);
        self.hazards.iter().map(move |hazard| hazard.min(cap)).zip(changes)
    }

    /// ∂f/∂Y at every node, from `values` that are not damped.
    pub(super) fn deltas(&mut self, values: &[f64]) -> Vec<f64> {
        let slope = self.generator.split(&Stencil::slope(self.mesh.step));
        shares(&mut self.generator, &slope, &self.coefficients, values)
    }

    pub(super) fn undamped(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.damping).map(|(value, damping)| value / damping).collect()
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

/// The shares at every node, from the two parts of an `operator` that gives them in money.
fn shares(on: &mut Generator, operator: &Triangles, at: &Coefficients, values: &[f64]) -> Vec<f64> {
    let mut shares = values.to_vec();
    on.apply_sum(operator, &mut shares, &mut Vec::new());
    let spots = at.mesh.strips().flat_map(|strip| &at.spots[strip.row..]);
    shares.iter_mut().zip(spots).for_each(|(money, spot)| *money /= spot);
    shares
}

impl SplitSystem for Equation<'_> {
    fn stiff(&mut self, _: f64, values: &[f64], out: &mut [f64]) {
        self.generator.apply(values, out);
    }

    /// Discounting, the coupons' income, and the jump to recovery at the hazard.
    #[inline(always)]
    fn mild(&mut self, time_left: f64, values: &[f64], out: &mut [f64]) {
        let Request { model, claim, .. } = *self.request;
        if let Err(error) = self.update_hazards(self.interval.inside(claim.maturity - time_left)) {
            self.fault.record(|| error);
        }
        let income = self.interval.income.at(claim.maturity - time_left);
        let cap = STABILITY_LIMIT / self.interval.step;
        let coefficients = self.hazards.iter().zip(&self.damping);
        for ((out, value), (&hazard, damping)) in out.iter_mut().zip(values).zip(coefficients) {
            let full_value = value + damping * claim.barrier_recovery;
            let hazard = if hazard < cap { hazard } else { cap };
            *out = hazard * (damping * claim.hazard_recovery - full_value)
                - model.rate * full_value
                + damping * income;
        }
    }

    fn factor(&mut self, _: f64, weight: f64) {
        self.generator.factor(weight);
    }

    fn solve(&mut self, values: &mut [f64]) {
        self.generator.solve(values);
    }
}
