//! The PDE at the nodes, in the time left to maturity.

use obligor_core::internal::FirstFault;
use obligor_core::internal::simd::vectorised;
use obligor_core::{Result, check};
use obligor_grid::error_control::{Interval, just_before};
use obligor_grid::{Axis, Banded, BandedLu, Imex, SplitSystem, Terms, positive_part, project};

use super::space::{MovingFrame, SinhGrid};
use crate::Path;
use crate::driver::{Balances, PARTS};
use crate::hedge::Rule;
use crate::methods::Request;

/// The clean value, and each adjustment.
pub(super) const COMPONENTS: usize = 1 + PARTS;

pub(super) struct Equation<'a> {
    request: &'a Request<'a>,
    frame: &'a MovingFrame<'a>,
    space: &'a SinhGrid,
    /// The calendar times between which the coefficients are now smooth.
    interval: [f64; 2],
    first_derivative: Banded<5>,
    /// ½(∂² − ∂), which σ² multiplies.
    diffusion: Banded<5>,
    /// The whole implicit operator.
    operator: Banded<5>,
    /// The artificial dissipation that turns a central difference, at unit speed, into an upwind
    /// one of third order.
    upwinding: Banded<5>,
    /// The fastest drift that the hedge's financing can add.
    largest_drift: f64,
    /// The time for which the operator was assembled.
    assembled: Option<f64>,
    factors: BandedLu<5, COMPONENTS>,
    /// The implicit weight for which it was factored.
    factored: Option<f64>,
    values: Vec<[f64; 1]>,
    slopes: Vec<[f64; 1]>,
    balances: Vec<Balances>,
    /// The positive parts of the balances.
    positive: Vec<Balances>,
    fault: FirstFault,
}

/// Central differences, and one-sided ones at the ends.
fn first_derivative(axis: &Axis) -> Banded<5> {
    let (mut matrix, size) = (Banded::operator(axis, |_| Terms::drift(1.0)), axis.len());
    for [end, inner] in [[0, 1], [size - 1, size - 2]] {
        let weight = (axis.nodes()[end] - axis.nodes()[inner]).recip();
        matrix.set(end, end, weight);
        matrix.set(end, inner, -weight);
    }
    matrix
}

/// The fourth difference, times −1/(12 Δx).
fn upwinding(axis: &Axis) -> Banded<5> {
    let mut matrix = Banded::zeros(axis.len());
    for i in 2..axis.len() - 2 {
        let scale = -1.0 / (6.0 * (axis.nodes()[i + 1] - axis.nodes()[i - 1]));
        for (k, weight) in [1.0, -4.0, 6.0, -4.0, 1.0].into_iter().enumerate() {
            matrix.set(i, i + k - 2, scale * weight);
        }
    }
    matrix
}

impl<'a> Equation<'a> {
    pub(super) fn new(
        request: &'a Request<'a>,
        frame: &'a MovingFrame<'a>,
        space: &'a SinhGrid,
    ) -> Self {
        let (axis, size) = (&space.axis, space.axis.len());
        Self {
            request,
            frame,
            space,
            interval: [0.0; 2],
            first_derivative: first_derivative(axis),
            diffusion: Banded::operator(axis, |_| Terms::diffusion(0.5) + Terms::drift(-0.5)),
            operator: Banded::zeros(size),
            upwinding: upwinding(axis),
            largest_drift: request.lipschitz_constants().in_hedge,
            assembled: None,
            factors: BandedLu::new(size),
            factored: None,
            values: vec![[0.0]; size],
            slopes: vec![[0.0]; size],
            balances: vec![[0.0; 4]; size],
            positive: vec![[0.0; 4]; size],
            fault: FirstFault::default(),
        }
    }

    /// The payoff, projected on the nodes. All of it is clean value.
    pub(super) fn terminal(&self) -> Result<Vec<[f64; COMPONENTS]>> {
        let (claim, shift) = (self.request.claim, self.frame.shift(self.request.claim.maturity));
        let start = Path::flat(claim.maturity, &self.request.model.asset.spot);
        let payoff = |index: f64| {
            claim.payout(&Path { value: (shift + self.space.coordinate(index)).exp(), ..start })
        };
        let components = |value: f64| {
            check::finite("payoff", value).map(|value| {
                std::array::from_fn(|component| if component == 0 { value } else { 0.0 })
            })
        };
        project(self.space.axis.len(), payoff).into_iter().map(components).collect()
    }

    pub(super) fn set_interval(&mut self, interval: &Interval) {
        // The start is moved inside too, since a jump just after it may have been merged with it.
        self.interval = [interval.start + 1e-9 * interval.length(), interval.end];
    }

    pub(super) fn step(
        &mut self,
        stepper: &mut Imex,
        time_left: f64,
        step: f64,
        state: &mut [[f64; COMPONENTS]],
    ) -> Result<()> {
        vectorised(
            #[inline(always)]
            || stepper.step(self, time_left, step, state.as_flattened_mut()),
        );
        self.fault.check()
    }

    pub(super) fn values_and_slopes(&mut self, state: &[[f64; COMPONENTS]]) -> Vec<[f64; 2]> {
        self.differentiate(state);
        self.values.iter().zip(&self.slopes).map(|(&[value], &[slope])| [value, slope]).collect()
    }

    #[inline(always)]
    fn differentiate(&mut self, state: &[[f64; COMPONENTS]]) {
        self.values
            .iter_mut()
            .zip(state)
            .for_each(|(value, components)| *value = [components.iter().sum()]);
        self.first_derivative.apply(&self.values, &mut self.slopes);
    }

    fn calendar_time(&self, time_left: f64) -> f64 {
        let [start, end] = self.interval;
        just_before(end, self.request.claim.maturity - time_left).max(start)
    }

    fn assemble(&mut self, time: f64) {
        let (volatility, nodes) = (&self.request.model.asset.volatility, self.space.axis.nodes());
        let constant = volatility.timed().is_some_and(|own| own.as_constant().is_some());
        if self.assembled.is_some_and(|last| constant || last == time) {
            return;
        }
        let (shift, frame_drift) = (self.frame.shift(time), 0.5 * self.frame.volatility.powi(2));
        self.operator.mix([&self.diffusion, &self.first_derivative, &self.upwinding], |i| {
            let own = check::volatility(
                "asset.volatility",
                volatility.at(time, (shift + nodes[i]).exp()),
            );
            let own = self.fault.guard(own);
            if i == 0 || i + 1 == nodes.len() {
                return [own * own, 0.0, 0.0];
            }
            // Past a cell Péclet number of 2, central differences would oscillate at a kink.
            let excess_drift = self.largest_drift - 2.0 * own * own / (nodes[i + 1] - nodes[i - 1]);
            [own * own, frame_drift, excess_drift.max(0.0)]
        });
        (self.assembled, self.factored) = (Some(time), None);
    }
}

impl SplitSystem for Equation<'_> {
    #[inline(always)]
    fn stiff(&mut self, time_left: f64, state: &[f64], out: &mut [f64]) {
        self.assemble(self.calendar_time(time_left));
        self.operator.apply::<COMPONENTS>(state.as_chunks().0, out.as_chunks_mut().0);
    }

    #[inline(always)]
    fn mild(&mut self, time_left: f64, state: &[f64], out: &mut [f64]) {
        let (Request { model, claim, driver, .. }, time) =
            (self.request, self.calendar_time(time_left));
        let (state, nodes) = (state.as_chunks::<COMPONENTS>().0, self.space.axis.nodes());
        let (rates, rate) =
            (driver.rates(|function| function.at(time)), model.risk_free_rate.at(time));
        let (weight, shift) = (model.collateral.delay.time_weight.at(time), self.frame.shift(time));
        let needs_spot =
            claim.dividend.timed().is_none() || matches!(model.hedge.0, Rule::Closure(_));
        let spot = |i: usize| if needs_spot { (shift + nodes[i]).exp() } else { 1.0 };
        self.differentiate(state);
        for (i, balances) in self.balances.iter_mut().enumerate() {
            let ([value], [slope]) = (self.values[i], self.slopes[i]);
            let hedge = model.hedge.at(time, spot(i), value, slope);
            if !hedge.is_finite() && (value + slope).abs() < 1e100 {
                self.fault.guard(check::finite("hedge", hedge));
            }
            *balances = rates.balances(value, hedge, weight * value);
        }
        positive_part(&self.balances, &mut self.positive);
        for (i, out) in out.as_chunks_mut::<COMPONENTS>().0.iter_mut().enumerate() {
            out[0] = claim.dividend.at(time, spot(i));
            if !out[0].is_finite() {
                self.fault.guard(check::finite("dividend", out[0]));
            }
            out[1..].copy_from_slice(&rates.parts_of(self.balances[i], self.positive[i]));
            out.iter_mut().zip(state[i]).for_each(|(out, own)| *out -= rate * own);
        }
    }

    #[inline(always)]
    fn factor(&mut self, time_left: f64, weight: f64) {
        self.assemble(self.calendar_time(time_left));
        if self.factored.replace(weight) != Some(weight) {
            self.factors.factor(&self.operator, weight, [1.0; COMPONENTS]);
        }
    }

    #[inline(always)]
    fn solve(&mut self, state: &mut [f64]) {
        self.factors.solve(state.as_chunks_mut().0);
    }
}
