//! The PDE at the nodes, in the time left to maturity.

use obligor_core::internal::FirstFault;
use obligor_core::internal::simd::vectorised;
use obligor_core::{Result, check};
use obligor_grid::{Banded, BandedLu, Imex, SplitSystem, Terms, positive_part, project};

use super::space::{Frame, Space};
use crate::Path;
use crate::driver::{Balances, PARTS};
use crate::hedge::Rule;
use crate::methods::Request;

/// The clean value, and each adjustment.
pub(super) const LANES: usize = 1 + PARTS;

pub(super) struct Equation<'a> {
    request: &'a Request<'a>,
    frame: &'a Frame<'a>,
    space: &'a Space,
    /// The calendar times between which the coefficients are smooth, just inside their ends.
    span: [f64; 2],
    first: Banded<5>,
    /// ½(∂² − ∂), which σ² multiplies, and the whole stiff operator with the time that it is for.
    diffusion: Banded<5>,
    operator: Banded<5>,
    /// What turns a central slope at unit speed into an upwind one of third order.
    damping: Banded<5>,
    /// The fastest drift that the hedge's financing can add.
    speed: f64,
    assembled: Option<f64>,
    factors: BandedLu<5, LANES>,
    factored: Option<f64>,
    values: Vec<[f64; 1]>,
    slopes: Vec<[f64; 1]>,
    balances: Vec<Balances>,
    positive: Vec<Balances>,
    fault: FirstFault,
}

impl<'a> Equation<'a> {
    pub(super) fn new(request: &'a Request<'a>, frame: &'a Frame<'a>, space: &'a Space) -> Self {
        let (axis, size) = (&space.axis, space.axis.len());
        let mut first = Banded::operator(axis, |_| Terms::drift(1.0));
        for [end, inner] in [[0, 1], [size - 1, size - 2]] {
            let weight = (axis.nodes()[end] - axis.nodes()[inner]).recip();
            first.set(end, end, weight);
            first.set(end, inner, -weight);
        }
        let mut damping = Banded::zeros(size);
        for i in 2..size - 2 {
            let scale = -1.0 / (6.0 * (axis.nodes()[i + 1] - axis.nodes()[i - 1]));
            for (k, weight) in [1.0, -4.0, 6.0, -4.0, 1.0].into_iter().enumerate() {
                damping.set(i, i + k - 2, scale * weight);
            }
        }
        Self {
            request,
            frame,
            space,
            span: [0.0; 2],
            first,
            diffusion: Banded::operator(axis, |_| Terms::diffusion(0.5) + Terms::drift(-0.5)),
            operator: Banded::zeros(size),
            damping,
            speed: request.driver.steepness(request.claim.maturity)[1],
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

    pub(super) fn terminal(&self) -> Result<Vec<[f64; LANES]>> {
        let (claim, shift) = (self.request.claim, self.frame.shift(self.request.claim.maturity));
        let start = Path::flat(claim.maturity, &self.request.model.asset.spot);
        let payoff = |index: f64| {
            claim.pays(&Path { value: (shift + self.space.coordinate(index)).exp(), ..start })
        };
        let lanes = |value: f64| {
            check::finite("payoff", value)
                .map(|value| std::array::from_fn(|lane| if lane == 0 { value } else { 0.0 }))
        };
        project(self.space.axis.len(), payoff).into_iter().map(lanes).collect()
    }

    pub(super) fn enter(&mut self, [start, end]: [f64; 2]) {
        let margin = 1e-9 * (end - start);
        self.span = [start + margin, end - margin];
    }

    pub(super) fn step(
        &mut self,
        stepper: &mut Imex,
        left: f64,
        step: f64,
        state: &mut [[f64; LANES]],
    ) -> Result<()> {
        vectorised(
            #[inline(always)]
            || stepper.step(self, left, step, state.as_flattened_mut()),
        );
        self.fault.check()
    }

    pub(super) fn values_and_slopes(&mut self, state: &[[f64; LANES]]) -> Vec<[f64; 2]> {
        self.differentiate(state);
        self.values.iter().zip(&self.slopes).map(|(&[value], &[slope])| [value, slope]).collect()
    }

    #[inline(always)]
    fn differentiate(&mut self, state: &[[f64; LANES]]) {
        self.values.iter_mut().zip(state).for_each(|(value, lanes)| *value = [lanes.iter().sum()]);
        self.first.apply(&self.values, &mut self.slopes);
    }

    fn calendar(&self, left: f64) -> f64 {
        (self.request.claim.maturity - left).max(self.span[0]).min(self.span[1])
    }

    fn assemble(&mut self, time: f64) {
        let (volatility, nodes) = (&self.request.model.asset.volatility, self.space.axis.nodes());
        let steady = volatility.timed().is_some_and(|own| own.as_constant().is_some());
        if self.assembled.is_some_and(|last| steady || last == time) {
            return;
        }
        let (shift, usual) = (self.frame.shift(time), 0.5 * self.frame.volatility.powi(2));
        self.operator.mix([&self.diffusion, &self.first, &self.damping], |i| {
            let own = check::volatility(
                "asset.volatility",
                volatility.at(time, (shift + nodes[i]).exp()),
            );
            let own = self.fault.guard(own);
            if i == 0 || i + 1 == nodes.len() {
                return [own * own, 0.0, 0.0];
            }
            // Where the hedge's drift outweighs diffusion, central slopes would ring at a kink.
            let outweighing = self.speed - 2.0 * own * own / (nodes[i + 1] - nodes[i - 1]);
            [own * own, usual, outweighing.max(0.0)]
        });
        (self.assembled, self.factored) = (Some(time), None);
    }
}

impl SplitSystem for Equation<'_> {
    #[inline(always)]
    fn stiff(&mut self, left: f64, state: &[f64], out: &mut [f64]) {
        self.assemble(self.calendar(left));
        self.operator.apply::<LANES>(state.as_chunks().0, out.as_chunks_mut().0);
    }

    #[inline(always)]
    fn mild(&mut self, left: f64, state: &[f64], out: &mut [f64]) {
        let (Request { model, claim, driver, .. }, time) = (self.request, self.calendar(left));
        let (state, nodes) = (state.as_chunks::<LANES>().0, self.space.axis.nodes());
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
        for (i, out) in out.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            out[0] = claim.dividend.at(time, spot(i));
            if !out[0].is_finite() {
                self.fault.guard(check::finite("dividend", out[0]));
            }
            out[1..].copy_from_slice(&rates.parts_of(self.balances[i], self.positive[i]));
            out.iter_mut().zip(state[i]).for_each(|(out, own)| *out -= rate * own);
        }
    }

    #[inline(always)]
    fn factor(&mut self, left: f64, weight: f64) {
        self.assemble(self.calendar(left));
        if self.factored.replace(weight) != Some(weight) {
            self.factors.factor(&self.operator, weight, [1.0; LANES]);
        }
    }

    #[inline(always)]
    fn solve(&mut self, state: &mut [f64]) {
        self.factors.solve(state.as_chunks_mut().0);
    }
}
