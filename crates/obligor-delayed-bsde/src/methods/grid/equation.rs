//! The PDE at the nodes, in the time left to maturity.

use obligor_core::internal::FirstFault;
use obligor_core::internal::simd::vectorised;
use obligor_core::{Result, check};
use obligor_grid::error_control::{Interval, just_within};
use obligor_grid::{
    Axis, Banded, BandedLu, Imex, SplitSystem, Terms, positive_part, project_piecewise,
};

use super::space::{MovingFrame, SinhGrid};
use super::switches::{Switches, payoff_breakpoints};
use crate::driver::{Balances, PARTS, Rates};
use crate::hedge::Rule;
use crate::methods::Request;
use crate::{CloseOut, Path};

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
    dividends: Vec<f64>,
    variances: Vec<f64>,
    volatility_switches: Switches<'a>,
    dividend_switches: Switches<'a>,
    /// Those of the hedge, and of each rate that depends on the price.
    driver_switches: Vec<Switches<'a>>,
    /// Empty unless one does.
    node_rates: Vec<Rates>,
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
        let switches = |formula| Switches::new(formula, frame, space);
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
            dividends: vec![0.0; size],
            variances: vec![0.0; size],
            volatility_switches: switches(request.model.asset().volatility.formula()),
            dividend_switches: switches(request.claim.dividend.formula()),
            driver_switches: (request.model.rates().filter_map(|(_, own)| own.formula()))
                .chain(request.model.hedge.formula())
                .map(|own| switches(Some(own)))
                .collect(),
            node_rates: Vec::new(),
            fault: FirstFault::default(),
        }
    }

    /// What is paid on each of the request's dates, projected on the nodes.
    pub(super) fn payments(&self) -> Result<Vec<Vec<f64>>> {
        let Request { model, claim, dates, .. } = self.request;
        let on_date = |(&date, indices): (&f64, Vec<usize>)| {
            let (legs, shift): (Vec<_>, _) =
                (indices.iter().map(|&own| &claim.payoff[own]).collect(), self.frame.shift(date));
            let start =
                Path { origin: model.valuation_time, ..Path::flat(date, &model.asset().spot) };
            let payoff = |index: f64| {
                let path = Path { value: (shift + self.space.coordinate(index)).exp(), ..start };
                legs.iter().map(|leg| leg.quantity * leg.payout(&path)).sum()
            };
            let breakpoints = payoff_breakpoints(&legs, self.space, shift);
            let projected = project_piecewise(self.space.axis.len(), &breakpoints, payoff);
            projected.into_iter().map(|value| check::finite("payoff", value)).collect()
        };
        dates.iter().zip(claim.legs_by_date(dates)).map(on_date).collect()
    }

    pub(super) fn set_interval(&mut self, interval: &Interval) {
        self.interval = [interval.start, interval.end];
        self.volatility_switches.reset();
        self.dividend_switches.reset();
        self.driver_switches.iter_mut().for_each(Switches::reset);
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
        just_within(self.interval, self.request.claim.maturity - time_left)
    }

    /// Sets σ² at each node. Where it jumps, the curvature jumps in inverse proportion, so the
    /// nodes beside a switch take its harmonic mean.
    fn set_variances(&mut self, time: f64, shift: f64) {
        let (volatility, space) = (&self.request.model.asset().volatility, self.space);
        let variance = |x: f64| {
            let own = check::volatility("asset.volatility", volatility.at(time, (shift + x).exp()));
            self.fault.guard(own).powi(2)
        };
        self.variances.iter_mut().zip(space.axis.nodes()).for_each(|(own, &x)| *own = variance(x));
        self.volatility_switches.locate(time, shift, space);
        for node in self.volatility_switches.neighbours() {
            let rule = self.volatility_switches.hat_rule(node).into_iter();
            let terms = rule.map(|(index, weight)| weight / variance(space.coordinate(index)));
            self.variances[node] = terms.sum::<f64>().recip();
        }
    }

    fn set_dividends(&mut self, time: f64, shift: f64) {
        let (dividend, space) = (&self.request.claim.dividend, self.space);
        if let Some(timed) = dividend.timed() {
            self.dividends.fill(timed.at(time));
        } else {
            let at = |x: f64| dividend.at(time, (shift + x).exp());
            self.dividends.iter_mut().zip(space.axis.nodes()).for_each(|(own, &x)| *own = at(x));
            self.dividend_switches.locate(time, shift, space);
            self.dividend_switches.project(&mut self.dividends, |i| at(space.coordinate(i)));
        }
        if let Some(&fault) = self.dividends.iter().find(|own| !own.is_finite()) {
            self.fault.guard(check::finite("dividend", fault));
        }
    }

    /// The `rates` of a `time` where ln S is `log_spot`.
    fn rates_at(&self, time: f64, log_spot: f64, rates: Rates) -> Rates {
        if !self.request.driver.reads_assets() {
            return rates;
        }
        let found = self.request.driver.rates_on(&Path::flat(time, &log_spot.exp()), rates);
        found.unwrap_or_else(|error| {
            self.fault.guard(Err(error));
            rates
        })
    }

    /// Those at a `node` whose clean value is `clean`, with this hedge and time `weight`.
    #[inline(always)]
    fn balances_at(
        &self,
        node: usize,
        clean: f64,
        [hedge, weight]: [f64; 2],
        rates: &Rates,
    ) -> Balances {
        let [value] = self.values[node];
        let close_out =
            if self.request.model.close_out == CloseOut::RiskFree { clean } else { value };
        rates.balances_closing_at(close_out, value, hedge, weight * close_out)
    }

    /// What each adjustment gains around a `node` that is beside one of the `switches`.
    fn mean_parts(
        &self,
        switches: &Switches,
        node: usize,
        state: &[f64; COMPONENTS],
        time: f64,
        rates: Rates,
    ) -> [f64; PARTS] {
        let (model, [value], [slope]) = (self.request.model, self.values[node], self.slopes[node]);
        let (weight, shift) = (model.collateral.delay.time_weight.at(time), self.frame.shift(time));
        switches.hat_rule(node).into_iter().fold([0.0; PARTS], |sums, (index, share)| {
            let log_spot = shift + self.space.coordinate(index);
            let (hedge, rates) = (
                model.hedge.at(time, log_spot.exp(), value, slope),
                self.rates_at(time, log_spot, rates),
            );
            let parts = rates.parts(self.balances_at(node, state[0], [hedge, weight], &rates));
            std::array::from_fn(|i| sums[i] + share * (parts[i] - rates.ending_rate * state[1 + i]))
        })
    }

    fn assemble(&mut self, time: f64) {
        let (volatility, nodes) = (&self.request.model.asset().volatility, self.space.axis.nodes());
        let constant = volatility.timed().is_some_and(|own| own.as_constant().is_some());
        if self.assembled.is_some_and(|last| constant || last == time) {
            return;
        }
        let (shift, frame_drift) = (self.frame.shift(time), 0.5 * self.frame.volatility.powi(2));
        self.set_variances(time, shift);
        self.operator.mix([&self.diffusion, &self.first_derivative, &self.upwinding], |i| {
            let variance = self.variances[i];
            if i == 0 || i + 1 == nodes.len() {
                return [variance, 0.0, 0.0];
            }
            // Past a cell Péclet number of 2, central differences would oscillate at a kink.
            let excess_drift = self.largest_drift - 2.0 * variance / (nodes[i + 1] - nodes[i - 1]);
            [variance, frame_drift, excess_drift.max(0.0)]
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
        let (Request { model, driver, .. }, time) = (self.request, self.calendar_time(time_left));
        let (state, nodes) = (state.as_chunks::<COMPONENTS>().0, self.space.axis.nodes());
        let (rates, rate) =
            (driver.rates(|function| function.at(time)), model.risk_free_rate.at(time));
        let (weight, shift) = (model.collateral.delay.time_weight.at(time), self.frame.shift(time));
        let needs_spot = !matches!(model.hedge.0, Rule::Ratio(_));
        let spot = |i: usize| if needs_spot { (shift + nodes[i]).exp() } else { 1.0 };
        self.differentiate(state);
        if driver.reads_assets() {
            self.node_rates = nodes.iter().map(|x| self.rates_at(time, shift + x, rates)).collect();
        }
        for (i, components) in state.iter().enumerate() {
            let ([value], [slope]) = (self.values[i], self.slopes[i]);
            let hedge = model.hedge.at(time, spot(i), value, slope);
            if !hedge.is_finite() && (value + slope).abs() < 1e100 {
                self.fault.guard(check::finite("hedge", hedge));
            }
            self.balances[i] = self.balances_at(i, components[0], [hedge, weight], &rates);
        }
        positive_part(&self.balances, &mut self.positive);
        self.set_dividends(time, shift);
        let out = out.as_chunks_mut::<COMPONENTS>().0;
        for (i, (out, state)) in out.iter_mut().zip(state).enumerate() {
            let rates = self.node_rates.get(i).unwrap_or(&rates);
            let parts = rates.parts_of(self.balances[i], self.positive[i]);
            out[0] = self.dividends[i];
            (0..PARTS).for_each(|j| out[1 + j] = parts[j] - rates.ending_rate * state[1 + j]);
        }
        self.driver_switches.iter_mut().for_each(|own| own.locate(time, shift, self.space));
        for switches in &self.driver_switches {
            for node in switches.neighbours() {
                out[node][1..].copy_from_slice(&self.mean_parts(
                    switches,
                    node,
                    &state[node],
                    time,
                    rates,
                ));
            }
        }
        let pairs = out.as_flattened_mut().iter_mut().zip(state.as_flattened());
        pairs.for_each(|(out, own)| *out -= rate * own);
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
