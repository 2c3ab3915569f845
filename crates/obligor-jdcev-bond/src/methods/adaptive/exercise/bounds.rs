//! What the contract says at each time: its coupons, and the bounds that calls and puts set.

use obligor_grid::error_control::Interval;

use crate::exercise::Rights;
use crate::{Bond, Exercise};

/// Dates closer than this share of the horizon are the same date.
const DATE_RESOLUTION: f64 = 2e-12;

/// The obstacles for a price, or for u, which is a price less the recovery. Each is infinite where
/// there is no such right.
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

    /// Both bounds, raised by `amount`.
    fn raised(self, amount: f64) -> Self {
        Self { call_cap: self.call_cap + amount, put_floor: self.put_floor + amount }
    }

    /// Those of these bounds that are tighter than `other`.
    fn tighter_than(self, other: Self) -> Self {
        Self {
            call_cap: if self.call_cap < other.call_cap { self.call_cap } else { f64::INFINITY },
            put_floor: if self.put_floor > other.put_floor {
                self.put_floor
            } else {
                f64::NEG_INFINITY
            },
        }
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

    /// Every time at which a coupon is paid, or a right starts or ends, and those in a window at
    /// which the accrual favours exercise.
    pub(super) fn dates(&self) -> impl Iterator<Item = f64> {
        let rights = self.bond.rights.iter().flat_map(|right| [right.from, right.to]);
        let Bond { coupons, rights: Rights { calls, puts }, .. } = self.bond;
        let kinks = coupons.iter().flat_map(|coupon| coupon.accrual.kinks());
        // The issuer calls just before the accrual quickens, and the holder puts just before it slows.
        let favoured = kinks.filter(move |kink| {
            let rights = if kink.quickens { calls } else { puts };
            rights.iter().any(|right| right.is_open_at(kink.time))
        });
        rights.chain(coupons.iter().map(|coupon| coupon.time)).chain(favoured.map(|kink| kink.time))
    }

    /// The rights that last for more than a moment.
    pub(super) fn windows(&self) -> impl Iterator<Item = &Exercise> {
        self.bond.rights.iter().filter(|right| right.to - right.from > self.date_tolerance)
    }

    pub(super) fn has_right_at(&self, time: f64) -> bool {
        self.clean_prices_at(time).any()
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

    /// The lowest price of the calls that are open at `time`, and the highest of the puts.
    fn clean_prices_at(&self, time: f64) -> Bounds {
        let (Rights { calls, puts }, tolerance) = (&self.bond.rights, self.date_tolerance);
        let price_if_open = |right: &Exercise| {
            (right.from - tolerance <= time && time <= right.to + tolerance).then_some(right.price)
        };
        Bounds {
            call_cap: calls.iter().filter_map(price_if_open).fold(f64::INFINITY, f64::min),
            put_floor: puts.iter().filter_map(price_if_open).fold(f64::NEG_INFINITY, f64::max),
        }
    }

    /// Those of the windows that cover `interval`.
    fn clean_prices_through(&self, interval: Interval) -> Bounds {
        self.clean_prices_at(interval.start.midpoint(interval.end))
    }

    /// The bounds on u from `clean_prices` at `time`, once any coupon that is due has been paid.
    fn bounds(&self, clean_prices: Bounds, time: f64) -> Bounds {
        clean_prices.raised(self.bond.accrued_at(time, self.date_tolerance) - self.recovery())
    }

    /// The bounds on today's dirty price.
    pub(super) fn price_bounds_today(&self) -> Bounds {
        self.clean_prices_at(0.0).raised(self.bond.accrued_at(0.0, 0.0))
    }

    /// The bounds at the start of `interval` that its own windows have not imposed already.
    pub(super) fn bounds_before(&self, interval: Interval) -> Bounds {
        let at_start = self.clean_prices_at(interval.start);
        self.bounds(at_start.tighter_than(self.clean_prices_through(interval)), interval.start)
    }

    /// The bounds through time from the windows that cover `interval`, if any does. At its end they
    /// are those just before the coupon, which has then accrued in full.
    pub(super) fn window(&self, interval: Interval) -> Option<impl Fn(f64) -> Bounds> {
        let prices = self.clean_prices_through(interval);
        let latest = interval.end - 4.0 * self.date_tolerance;
        prices.any().then_some(move |time: f64| self.bounds(prices, time.min(latest)))
    }
}
