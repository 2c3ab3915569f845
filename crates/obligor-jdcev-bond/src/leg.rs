//! Payments that stop at default, in the one form that every method can value.
//!
//! With D = exp(−∫(r + λ)), the paper's u₁(t) = E\[D\] values one unit at t and u₂(t) = E\[D r\]
//! values the short rate at t. Integration by parts turns payments at default into these too.

use std::iter::once;
use std::ops::Add;

use obligor_core::TimeFunction;
use obligor_grid::quadrature::Gauss;

use crate::RecoveryIntegral;
use crate::risky_curve::Integrals;

/// The values today of two payments at one time, each made unless the firm has defaulted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct UnitValues {
    /// u₁, the value of one unit.
    pub(crate) fixed: f64,
    /// u₂, the value of the short rate.
    pub(crate) floating: f64,
}

impl UnitValues {
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self { fixed: self.fixed * factor, floating: self.floating * factor }
    }
}

/// A payment of `fixed + floating · r`.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Amount {
    pub(crate) fixed: f64,
    pub(crate) floating: f64,
}

impl Amount {
    pub(crate) fn fixed(fixed: f64) -> Self {
        Self { fixed, floating: 0.0 }
    }

    pub(crate) fn at_rate(self, rate: f64) -> f64 {
        self.fixed + self.floating * rate
    }

    pub(crate) fn value(self, unit: UnitValues) -> f64 {
        self.fixed * unit.fixed + self.floating * unit.floating
    }

    fn scaled(self, factor: f64) -> Self {
        Self { fixed: self.fixed * factor, floating: self.floating * factor }
    }

    fn size(self) -> Self {
        Self { fixed: self.fixed.abs(), floating: self.floating.abs() }
    }
}

/// A payment at one of a grid's times.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct GridPayment {
    pub(crate) time_index: usize,
    pub(crate) amount: Amount,
}

/// A continuous payment, at the rate `initial` with its floating part changing by `slope` a year.
#[derive(Debug, Clone, Copy)]
struct Flow {
    start: f64,
    end: f64,
    initial: Amount,
    slope: f64,
}

impl Flow {
    fn at(&self, time: f64) -> Amount {
        Amount {
            floating: self.initial.floating + self.slope * (time - self.start),
            ..self.initial
        }
    }

    /// The largest size of each part.
    fn largest(&self) -> Amount {
        let floating = self.initial.floating.abs().max(self.at(self.end).floating.abs());
        Amount { floating, ..self.initial.size() }
    }

    /// The flow's ends and the `breakpoints` between them.
    fn split_at(&self, breakpoints: &[f64]) -> Vec<f64> {
        let after = &breakpoints[breakpoints.partition_point(|&time| time <= self.start)..];
        let inner = after.iter().copied().take_while(|&time| time < self.end);
        once(self.start).chain(inner).chain([self.end]).collect()
    }
}

/// Lump sums, each with its time, and continuous flows.
#[derive(Debug, Clone, Default)]
pub(crate) struct Leg {
    lumps: Vec<(f64, Amount)>,
    /// In order, and without overlap.
    flows: Vec<Flow>,
}

impl Leg {
    pub(crate) fn lumps(lumps: impl IntoIterator<Item = (f64, Amount)>) -> Self {
        Self { lumps: lumps.into_iter().collect(), flows: Vec::new() }
    }

    /// `payment` at a default before `end`: 1 − u₁(end) − ∫u₂ for each unit.
    pub(crate) fn at_default(payment: f64, end: f64) -> Self {
        let initial = Amount { fixed: 0.0, floating: -payment };
        Self {
            lumps: vec![(0.0, Amount::fixed(payment)), (end, Amount::fixed(-payment))],
            flows: vec![Flow { start: 0.0, end, initial, slope: 0.0 }],
        }
    }

    /// One unit a year, paid on `dates` or accrued at default: ∫u₁ − ∫(t − last date) u₂.
    pub(crate) fn accruing(dates: &[f64]) -> Self {
        let periods = once(&0.0).chain(dates).zip(dates);
        let flow = |(&start, &end)| Flow { start, end, initial: Amount::fixed(1.0), slope: -1.0 };
        Self { lumps: Vec::new(), flows: periods.map(flow).collect() }
    }

    /// The time since a period's origin, paid at a default within the period. Each is given as its
    /// origin and its end, and starts where the one before ends.
    pub(crate) fn accrued_at_default(periods: &[[f64; 2]]) -> Self {
        let (mut leg, mut start) = (Self::default(), 0.0);
        for &[origin, end] in periods {
            let initial = Amount { fixed: 1.0, floating: origin - start };
            leg.flows.push(Flow { start, end, initial, slope: -1.0 });
            leg.lumps.push((start, Amount::fixed(start - origin)));
            leg.lumps.push((end, Amount::fixed(origin - end)));
            start = end;
        }
        leg
    }

    /// This leg, `factor` times over.
    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        for (_, amount) in &mut self.lumps {
            *amount = amount.scaled(factor);
        }
        for flow in &mut self.flows {
            flow.initial = flow.initial.scaled(factor);
            flow.slope *= factor;
        }
        self
    }

    /// This leg under `rule`, for a contract that pays on `dates`.
    pub(crate) fn integrated_by(self, rule: RecoveryIntegral, dates: &[f64]) -> Self {
        match rule {
            RecoveryIntegral::Exact => self,
            RecoveryIntegral::CouponDates => self.trapezoid(dates, &0.0.into()),
        }
    }

    /// Replaces the flows by the lumps of the trapezoid rule on `times`. Within each step, a flow
    /// that pays the rate takes the mean of its `shift`, which may jump at either end.
    fn trapezoid(&self, times: &[f64], shift: &TimeFunction) -> Self {
        let mut lumps = self.lumps.clone();
        for flow in &self.flows {
            for &[start, end] in flow.split_at(times).array_windows() {
                let (weight, shift_integral) = (0.5 * (end - start), shift.integral(start, end));
                lumps.extend([start, end].map(|time| {
                    let mut amount = flow.at(time).scaled(weight);
                    let missed = 0.5 * shift_integral - weight * shift.at(time);
                    amount.fixed += flow.at(time).floating * missed;
                    (time, amount)
                }));
            }
        }
        Self::lumps(lumps)
    }

    /// Every time at which a payment is made, starts or ends.
    pub(crate) fn dates(&self) -> impl Iterator<Item = f64> + '_ {
        let flows = self.flows.iter().flat_map(|flow| [flow.start, flow.end]);
        self.lumps.iter().map(|&(time, _)| time).chain(flows)
    }

    /// The rate of continuous payment at `time`.
    pub(crate) fn flow_at(&self, time: f64) -> Amount {
        let flow = self.flows.get(self.flows.partition_point(|flow| flow.end <= time));
        flow.filter(|flow| flow.start <= time).map_or_else(Amount::default, |flow| flow.at(time))
    }

    /// The lumps at their nearest `times`, in order. Those at the same time are added up.
    pub(crate) fn lumps_on(&self, times: &[f64]) -> Vec<GridPayment> {
        let on_grid =
            |&(time, amount)| GridPayment { time_index: nearest_time(times, time), amount };
        let mut payments: Vec<_> = self.lumps.iter().map(on_grid).collect();
        payments.sort_by_key(|payment| payment.time_index);
        payments.dedup_by(|later, kept| {
            let same_time = later.time_index == kept.time_index;
            if same_time {
                kept.amount.fixed += later.amount.fixed;
                kept.amount.floating += later.amount.floating;
            }
            same_time
        });
        payments
    }

    /// As [`Self::lumps_on`], with the flows included by the trapezoid rule, for a rate with this
    /// `shift`.
    pub(crate) fn schedule(&self, times: &[f64], shift: &TimeFunction) -> Vec<GridPayment> {
        self.trapezoid(times, shift).lumps_on(times)
    }

    /// The value, given u₁ and u₂ as a `curve` and a way to `integrate` over pieces of `breakpoints`.
    pub(crate) fn value_with(
        &self,
        curve: impl Fn(f64) -> UnitValues,
        breakpoints: &[f64],
        mut integrate: impl FnMut(&[f64], &dyn Fn(f64) -> f64) -> f64,
    ) -> f64 {
        let lumps: f64 = self.lumps.iter().map(|&(t, amount)| amount.value(curve(t))).sum();
        let flow =
            |flow: &Flow| integrate(&flow.split_at(breakpoints), &|t| flow.at(t).value(curve(t)));
        lumps + self.flows.iter().map(flow).sum::<f64>()
    }

    /// The value, given u₁ and u₂ as a `curve`, and their integrals `until` any time.
    pub(crate) fn value_by_parts(
        &self,
        curve: impl Fn(f64) -> UnitValues,
        until: impl Fn(f64) -> Integrals,
    ) -> f64 {
        let mut value: f64 = self.lumps.iter().map(|&(t, amount)| amount.value(curve(t))).sum();
        let (mut reached, mut so_far) = (0.0, Integrals::default());
        for &Flow { start, end, initial, slope } in &self.flows {
            let before = if start == reached { so_far } else { until(start) };
            (reached, so_far) = (end, until(end));
            let Integrals { fixed, floating, floating_moment } = so_far.with(-1.0, before);
            value += initial.value(UnitValues { fixed, floating })
                + slope * (floating_moment - start * floating);
        }
        value
    }

    /// A bound on the value's error, given the largest `errors` of u₁ and u₂ until any time.
    pub(crate) fn error(&self, errors: impl Fn(f64) -> UnitValues) -> f64 {
        // What is paid today is known exactly.
        let lumps = self
            .lumps
            .iter()
            .filter(|own| own.0 > 0.0)
            .map(|&(time, amount)| (time, amount.size()));
        let flows =
            self.flows.iter().map(|flow| (flow.end, flow.largest().scaled(flow.end - flow.start)));
        lumps.chain(flows).map(|(time, amount)| amount.value(errors(time))).sum()
    }

    /// The largest rate of continuous payment, fixed and floating together.
    pub(crate) fn largest_flow(&self) -> f64 {
        self.flows.iter().map(|flow| flow.largest().at_rate(1.0)).fold(0.0, f64::max)
    }

    /// The lumps, and the flows as the lumps of a `rule` between neighbouring `breakpoints`.
    pub(crate) fn lumps_by<'a>(
        &'a self,
        breakpoints: &'a [f64],
        rule: &'a Gauss,
    ) -> impl Iterator<Item = (f64, Amount)> + 'a {
        let of_flow = move |flow: &'a Flow| {
            let ends = flow.split_at(breakpoints);
            let points = (1..ends.len()).flat_map(move |k| rule.points(ends[k - 1], ends[k]));
            points.map(|(time, weight)| (time, flow.at(time).scaled(weight)))
        };
        self.lumps.iter().copied().chain(self.flows.iter().flat_map(of_flow))
    }

    /// The value, given a `curve` that `rule` integrates well between neighbouring `breakpoints`.
    pub(crate) fn value(
        &self,
        curve: impl Fn(f64) -> UnitValues,
        breakpoints: &[f64],
        rule: &Gauss,
    ) -> f64 {
        self.value_with(curve, breakpoints, |pieces, integrand| {
            pieces.windows(2).map(|piece| rule.integrate(piece[0], piece[1], integrand)).sum()
        })
    }
}

/// The index of the one of `times` that is nearest to `time`.
pub(crate) fn nearest_time(times: &[f64], time: f64) -> usize {
    let after = times.partition_point(|&t| t < time).clamp(1, times.len() - 1);
    after - usize::from(time - times[after - 1] < times[after] - time)
}

impl Add for Leg {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        debug_assert!(self.flows.is_empty() || other.flows.is_empty(), "flows would overlap");
        self.lumps.extend(other.lumps);
        self.flows.extend(other.flows);
        self
    }
}
