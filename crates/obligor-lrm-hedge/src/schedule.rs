//! A claim's coupons, as the methods and the books see them.
//!
//! If default pays the accrued coupon A(t), the clean value f − A does not jump on the dates. It is
//! that of a claim with fixed recoveries and the running income c + A′ − rA, where c is the running
//! rate. So the methods solve for the clean value, and meet only a linear income between dates and,
//! if nothing accrues, a lump sum on each.

use obligor_core::Estimate;
use obligor_core::special::decay_integral;
use obligor_grid::error_control::breakpoints;
use obligor_grid::quadrature::adaptive;

/// A time this near to a coupon's, in years, is on it. Rounding then cannot pay a coupon twice.
const TIE: f64 = 1e-9;

/// The default has no coupons.
#[derive(Debug, Clone, Default)]
pub(crate) struct Schedule {
    pub(crate) times: Vec<f64>,
    pub(crate) amounts: Vec<f64>,
    pub(crate) accrual_start: f64,
    pub(crate) running_rate: f64,
    /// Whether a default pays the accrued coupon.
    pub(crate) accrues: bool,
}

/// A linear function of time.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Linear {
    origin: f64,
    at_origin: f64,
    pub(crate) slope: f64,
}

impl Linear {
    pub(crate) fn at(self, time: f64) -> f64 {
        self.at_origin + self.slope * (time - self.origin)
    }
}

impl Schedule {
    pub(crate) fn is_empty(&self) -> bool {
        self.times.is_empty() && self.running_rate == 0.0
    }

    /// How many coupons a claim that is alive at `time` has paid, that time's own included.
    fn paid_by(&self, time: f64) -> usize {
        self.times.partition_point(|&date| date <= time + TIE)
    }

    /// How many are paid before a default at `time`.
    fn paid_before(&self, time: f64) -> usize {
        self.times.partition_point(|&date| date < time - TIE)
    }

    /// How the coupon numbered `index` is earned over its period.
    fn accrual(&self, index: usize) -> Linear {
        let Some(&end) = self.times.get(index) else { return Linear::default() };
        let origin = index.checked_sub(1).map_or(self.accrual_start, |last| self.times[last]);
        Linear { origin, at_origin: 0.0, slope: self.amounts[index] / (end - origin) }
    }

    /// The part of the next coupon that is earned by `time`, whether or not a default would pay it.
    pub(crate) fn earned(&self, time: f64) -> f64 {
        self.accrual(self.paid_by(time)).at(time)
    }

    /// A: the value less the clean value.
    pub(crate) fn accrued(&self, time: f64) -> f64 {
        if self.accrues { self.earned(time) } else { 0.0 }
    }

    /// What a default at `time` pays beside the recovery.
    pub(crate) fn owed_at_default(&self, time: f64) -> f64 {
        if self.accrues { self.accrual(self.paid_before(time)).at(time) } else { 0.0 }
    }

    /// The clean value's income a year, in a period with no date inside it.
    pub(crate) fn income(&self, rate: f64, [start, end]: [f64; 2]) -> Linear {
        let next = self.paid_by(start.midpoint(end));
        let Linear { origin, slope, .. } =
            if self.accrues { self.accrual(next) } else { Linear::default() };
        Linear { origin, at_origin: self.running_rate + slope, slope: -rate * slope }
    }

    /// What the clean value drops by at the end of such a period.
    pub(crate) fn lump_sum(&self, [start, end]: [f64; 2]) -> f64 {
        if self.accrues {
            return 0.0;
        }
        self.amounts[self.paid_by(start)..self.paid_by(end)].iter().sum()
    }

    /// All that is still to be paid in a period that ends at maturity, whatever its sign.
    pub(crate) fn total(&self, [start, end]: [f64; 2]) -> f64 {
        let dated: f64 = self.amounts[self.paid_by(start)..].iter().map(|own| own.abs()).sum();
        dated + self.running_rate.abs() * (end - start)
    }

    /// The clean value of the coupons of a `period`, given the `discount` for interest and default
    /// until each time, which is smooth between the `breaks`.
    pub(crate) fn clean_value(
        &self,
        rate: f64,
        period: [f64; 2],
        breaks: impl IntoIterator<Item = f64>,
        tolerance: f64,
        discount: impl Fn(f64) -> f64,
    ) -> Estimate {
        let edges = breakpoints(period, self.times.iter().copied().chain(breaks));
        let of_piece = |&piece: &[f64; 2]| {
            let (income, share) = (self.income(rate, piece), tolerance / edges.len() as f64);
            adaptive(&piece, share, |time| income.at(time) * discount(time))
                + Estimate::rounded(self.lump_sum(piece) * discount(piece[1]))
        };
        edges.array_windows().map(of_piece).fold(Estimate::default(), |sum, own| sum + own)
    }

    /// What is paid after the start of a period, until its end or the `default_time`, discounted to
    /// time 0.
    pub(crate) fn paid_in(&self, rate: f64, [start, end]: [f64; 2], default_time: f64) -> f64 {
        let indices = self.paid_by(start)..self.paid_by(end).min(self.paid_before(default_time));
        let dated: f64 = indices.map(|i| self.amounts[i] * (-rate * self.times[i]).exp()).sum();
        let length = (end.min(default_time) - start).max(0.0);
        dated + self.running_rate * (-rate * start).exp() * decay_integral(rate, length)
    }
}
