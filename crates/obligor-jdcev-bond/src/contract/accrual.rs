//! How a coupon accrues through its period.

/// The interest accrued through a coupon's period, with straight lines between the points.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Accrual(pub(super) Vec<AccrualPoint>);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct AccrualPoint {
    pub(super) time: f64,
    pub(super) accrued: f64,
    /// Until the period ends, by the bond's own day count.
    pub(super) years_left: f64,
}

/// A time at which the rate of accrual changes, as that of 30/360 does at the ends of months.
pub(crate) struct AccrualKink {
    pub(crate) time: f64,
    pub(crate) quickens: bool,
}

impl Accrual {
    /// Nothing accrues before the first point or after the last, so those are kinks too.
    pub(crate) fn kinks(&self) -> impl Iterator<Item = AccrualKink> {
        let slopes = || {
            let pairs = self.0.array_windows();
            pairs.map(|[start, end]| (end.accrued - start.accrued) / (end.time - start.time))
        };
        let around = [0.0].into_iter().chain(slopes()).zip(slopes().chain([0.0]));
        self.0.iter().zip(around).filter_map(|(point, (before, after))| {
            let is_kink = (after - before).abs() > 1e-6 * (after + before);
            is_kink.then_some(AccrualKink { time: point.time, quickens: after > before })
        })
    }

    pub(super) fn at(&self, time: f64) -> AccrualPoint {
        let next = self.0.partition_point(|point| point.time <= time).clamp(1, self.0.len() - 1);
        let (start, end) = (self.0[next - 1], self.0[next]);
        let fraction = ((time - start.time) / (end.time - start.time)).clamp(0.0, 1.0);
        let between = |start: f64, end: f64| start + (end - start) * fraction;
        AccrualPoint {
            time,
            accrued: between(start.accrued, end.accrued),
            years_left: between(start.years_left, end.years_left),
        }
    }
}
