//! Payments that stop at default, in the one form that every method can value.
//!
//! With D = exp(−∫(r + λ)), the paper's u₁(t) = E\[D\] values one unit at t and u₂(t) = E\[D r\]
//! values the short rate at t. Integration by parts turns payments at default into these too.

use std::iter::once;
use std::ops::Add;

use obligor_grid::quadrature::Gauss;

use crate::RecoveryIntegral;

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
        self.value([1.0, rate])
    }

    pub(crate) fn value(self, [u1, u2]: [f64; 2]) -> f64 {
        self.fixed * u1 + self.floating * u2
    }

    fn times(self, factor: f64) -> Self {
        Self { fixed: self.fixed * factor, floating: self.floating * factor }
    }
}

/// A continuous payment, at the rate `opening` with its floating part changing by `slope` a year.
#[derive(Debug, Clone, Copy)]
struct Flow {
    start: f64,
    end: f64,
    opening: Amount,
    slope: f64,
}

impl Flow {
    fn at(&self, time: f64) -> Amount {
        Amount {
            floating: self.opening.floating + self.slope * (time - self.start),
            ..self.opening
        }
    }

    /// The flow's ends and the `edges` between them.
    fn cut(&self, edges: &[f64]) -> Vec<f64> {
        let after = &edges[edges.partition_point(|&edge| edge <= self.start)..];
        let inner = after.iter().copied().take_while(|&edge| edge < self.end);
        once(self.start).chain(inner).chain([self.end]).collect()
    }
}

/// Lumps and continuous flows.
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
        let opening = Amount { fixed: 0.0, floating: -payment };
        Self {
            lumps: vec![(0.0, Amount::fixed(payment)), (end, Amount::fixed(-payment))],
            flows: vec![Flow { start: 0.0, end, opening, slope: 0.0 }],
        }
    }

    /// One unit a year, paid on `dates` or accrued at default: ∫u₁ − ∫(t − last date) u₂.
    pub(crate) fn accruing(dates: &[f64]) -> Self {
        let periods = once(&0.0).chain(dates).zip(dates);
        let flow = |(&start, &end)| Flow { start, end, opening: Amount::fixed(1.0), slope: -1.0 };
        Self { lumps: Vec::new(), flows: periods.map(flow).collect() }
    }

    /// This leg, `factor` times over.
    pub(crate) fn times(mut self, factor: f64) -> Self {
        self.lumps.iter_mut().for_each(|lump| lump.1 = lump.1.times(factor));
        self.flows.iter_mut().for_each(|flow| {
            (flow.opening, flow.slope) = (flow.opening.times(factor), flow.slope * factor)
        });
        self
    }

    /// This leg under `rule`, for a contract that pays on `dates`.
    pub(crate) fn by(self, rule: RecoveryIntegral, dates: &[f64]) -> Self {
        match rule {
            RecoveryIntegral::Exact => self,
            RecoveryIntegral::CouponDates => self.trapezoid(dates),
        }
    }

    /// Replaces the flows by the lumps of the trapezoid rule on `times`.
    fn trapezoid(&self, times: &[f64]) -> Self {
        let mut lumps = self.lumps.clone();
        for flow in &self.flows {
            for step in flow.cut(times).windows(2) {
                lumps
                    .extend(step.iter().map(|&t| (t, flow.at(t).times(0.5 * (step[1] - step[0])))));
            }
        }
        Self::lumps(lumps)
    }

    /// Every time at which a payment is made, starts or ends.
    pub(crate) fn dates(&self) -> impl Iterator<Item = f64> + '_ {
        let flows = self.flows.iter().flat_map(|flow| [flow.start, flow.end]);
        self.lumps.iter().map(|lump| lump.0).chain(flows)
    }

    /// The rate of continuous payment at `time`.
    pub(crate) fn flow_at(&self, time: f64) -> Amount {
        let flow = self.flows.get(self.flows.partition_point(|flow| flow.end <= time));
        flow.filter(|flow| flow.start <= time).map_or_else(Amount::default, |flow| flow.at(time))
    }

    /// The lumps by the index of their time in `times`, in order and one an index.
    pub(crate) fn lumps_on(&self, times: &[f64]) -> Vec<(usize, Amount)> {
        let nearest = |time: f64| {
            let after = times.partition_point(|&t| t < time).clamp(1, times.len() - 1);
            after - usize::from(time - times[after - 1] < times[after] - time)
        };
        let mut lumps: Vec<_> =
            self.lumps.iter().map(|&(t, amount)| (nearest(t), amount)).collect();
        lumps.sort_by_key(|lump| lump.0);
        lumps.dedup_by(|(index, amount), (kept_index, kept)| {
            if index == kept_index {
                kept.fixed += amount.fixed;
                kept.floating += amount.floating;
            }
            index == kept_index
        });
        lumps
    }

    /// As [`Self::lumps_on`], with the flows included by the trapezoid rule.
    pub(crate) fn schedule(&self, times: &[f64]) -> Vec<(usize, Amount)> {
        self.trapezoid(times).lumps_on(times)
    }

    /// The value, given u₁ and u₂ as a `curve` and a way to `integrate` over pieces of `edges`.
    pub(crate) fn value_with(
        &self,
        curve: impl Fn(f64) -> [f64; 2],
        edges: &[f64],
        mut integrate: impl FnMut(&[f64], &dyn Fn(f64) -> f64) -> f64,
    ) -> f64 {
        let lumps: f64 = self.lumps.iter().map(|&(t, amount)| amount.value(curve(t))).sum();
        let flow = |flow: &Flow| integrate(&flow.cut(edges), &|t| flow.at(t).value(curve(t)));
        lumps + self.flows.iter().map(flow).sum::<f64>()
    }

    /// The value, given a `curve` that `rule` integrates well between neighbouring `edges`.
    pub(crate) fn value(
        &self,
        curve: impl Fn(f64) -> [f64; 2],
        edges: &[f64],
        rule: &Gauss,
    ) -> f64 {
        self.value_with(curve, edges, |pieces, integrand| {
            pieces.windows(2).map(|piece| rule.integrate(piece[0], piece[1], integrand)).sum()
        })
    }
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
