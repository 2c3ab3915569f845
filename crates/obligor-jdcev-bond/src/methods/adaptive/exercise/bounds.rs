//! What the contract says at each time: its coupons, and the bounds that calls and puts set.

use obligor_grid::error_control::Interval;

use crate::{Bond, Exercise};

/// Dates closer than this share of the horizon are the same date.
const DATE_RESOLUTION: f64 = 2e-12;

/// The obstacles for u, the value less the recovery. Each is infinite where there is no such right.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub(super) call_cap: f64,
    pub(super) put_floor: f64,
}

impl Bounds {
    /// Whether there is a call or a put.
    pub(super) fn any(self) -> bool {
        self.call_cap.is_finite() || self.put_floor.is_finite()
    }

    /// The nearest value within the bounds. NaN is kept, so that an unstable solve shows.
    #[inline]
    pub(super) fn project(self, value: f64) -> f64 {
        if value > self.call_cap {
            self.call_cap
        } else if value < self.put_floor {
            self.put_floor
        } else {
            value
        }
    }
}

/// A bond's dates, read to within rounding.
pub(super) struct Schedule<'a> {
    bond: &'a Bond,
    date_tolerance: f64,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(bond: &'a Bond, horizon: f64) -> Self {
        Self { bond, date_tolerance: DATE_RESOLUTION * horizon }
    }

    /// Every time at which a coupon is paid, or a right starts or ends.
    pub(super) fn dates(&self) -> impl Iterator<Item = f64> {
        let rights = self.bond.rights.iter().flat_map(|right| [right.from, right.to]);
        rights.chain(self.bond.coupons.iter().map(|coupon| coupon.time))
    }

    /// R, the amount paid at default.
    pub(super) fn recovery(&self) -> f64 {
        self.bond.recovery * self.bond.face
    }

    /// u at maturity, without the last coupon.
    pub(super) fn terminal_value(&self) -> f64 {
        self.bond.face - self.recovery()
    }

    /// The coupons paid at the end of `interval`. One that is too near time 0 to have a breakpoint
    /// goes with the first interval.
    pub(super) fn coupons_ending(&self, interval: Interval) -> f64 {
        let is_due = |time: f64| {
            (time - interval.end).abs() <= self.date_tolerance
                || (interval.start == 0.0 && time < interval.end)
        };
        let due = self.bond.coupons.iter().filter(|coupon| is_due(coupon.time));
        due.map(|coupon| coupon.amount).sum()
    }

    /// The bounds at `time`, once any coupon that is due then has been paid.
    pub(super) fn bounds_at(&self, time: f64) -> Bounds {
        let (rights, tolerance) = (&self.bond.rights, self.date_tolerance);
        let is_open =
            |right: &&Exercise| right.from - tolerance <= time && time <= right.to + tolerance;
        let accrued_less_recovery = self.bond.accrued_at(time, tolerance) - self.recovery();
        let bound = |right: &Exercise| right.price + accrued_less_recovery;
        Bounds {
            call_cap: rights.calls.iter().filter(is_open).map(bound).fold(f64::INFINITY, f64::min),
            put_floor: rights
                .puts
                .iter()
                .filter(is_open)
                .map(bound)
                .fold(f64::NEG_INFINITY, f64::max),
        }
    }

    /// The bounds through time from the windows that cover `interval`, if any does. At its end they
    /// are those just before the coupon, which has then accrued in full.
    pub(super) fn window(&self, interval: Interval) -> Option<impl Fn(f64) -> Bounds> {
        let middle = self.bounds_at(interval.start.midpoint(interval.end));
        let latest = interval.end - 4.0 * self.date_tolerance;
        // A right that holds only on a date at either end is no part of the window.
        let if_open =
            |in_middle: f64, now: f64| if in_middle.is_finite() { now } else { in_middle };
        middle.any().then_some(move |time: f64| {
            let now = self.bounds_at(time.min(latest));
            Bounds {
                call_cap: if_open(middle.call_cap, now.call_cap),
                put_floor: if_open(middle.put_floor, now.put_floor),
            }
        })
    }
}
