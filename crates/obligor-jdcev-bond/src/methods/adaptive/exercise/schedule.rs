//! What the contract says at each time: its coupons and its rights.

use obligor_grid::error_control::Interval;

use super::bounds::{Bounds, Exchange, OpenRights, SoftCall};
use crate::contract::Coupon;
use crate::request::Exercisable;
use crate::{Bond, Exercise, Model};

/// Dates closer than this share of the horizon are the same date.
const DATE_RESOLUTION: f64 = 2e-12;

/// A bond's conversion right, or an American option's own.
#[derive(Clone, Copy)]
struct ExchangeWindow {
    exchange: Exchange,
    from: f64,
    to: f64,
    /// With no dividends, shares are best taken at the last moment, so no window is needed.
    may_pay_early: bool,
}

/// A contract's dates, read to within rounding. An option has no coupons, calls or puts.
pub(super) struct Schedule<'a> {
    bond: Option<&'a Bond>,
    exchange: Option<ExchangeWindow>,
    recovery: f64,
    date_tolerance: f64,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(contract: Exercisable<'a>, model: &Model, horizon: f64) -> Self {
        let date_tolerance = DATE_RESOLUTION * horizon;
        match contract {
            Exercisable::Bond(bond) => {
                let exchange = bond.conversion.map(|window| ExchangeWindow {
                    exchange: Exchange { shares: window.ratio, cash: 0.0 },
                    from: window.from,
                    to: window.to,
                    may_pay_early: model.equity.dividend_yield.largest(horizon) > 0.0,
                });
                let recovery = bond.recovery * bond.face;
                Self { bond: Some(bond), exchange, recovery, date_tolerance }
            }
            Exercisable::Option(option) => {
                let exchange = Some(ExchangeWindow {
                    exchange: Exchange {
                        shares: option.side(),
                        cash: -option.side() * option.strike,
                    },
                    from: 0.0,
                    to: option.maturity,
                    may_pay_early: true,
                });
                Self { bond: None, exchange, recovery: option.payoff_at_default(), date_tolerance }
            }
        }
    }

    fn coupons(&self) -> &[Coupon] {
        self.bond.map_or(&[], |bond| &bond.coupons)
    }

    fn calls(&self) -> &[Exercise] {
        self.bond.map_or(&[], |bond| &bond.rights.calls)
    }

    fn puts(&self) -> &[Exercise] {
        self.bond.map_or(&[], |bond| &bond.rights.puts)
    }

    /// When each call and put starts and ends.
    fn spans(&self) -> impl Iterator<Item = [f64; 2]> {
        self.calls().iter().chain(self.puts()).map(|right| [right.from, right.to])
    }

    fn ends_of_rights(&self) -> impl Iterator<Item = f64> {
        self.spans().chain(self.exchange.map(|own| [own.from, own.to])).flatten()
    }

    /// Every time at which a coupon is paid, or a right starts or ends, and those in a window at
    /// which the accrual favours exercise.
    pub(super) fn dates(&self) -> impl Iterator<Item = f64> {
        let kinks = self.coupons().iter().flat_map(|coupon| coupon.accrual.kinks());
        // The issuer calls just before the accrual quickens, and the holder puts just before it slows.
        let favoured = kinks.filter(move |kink| {
            let rights = if kink.quickens { self.calls() } else { self.puts() };
            rights.iter().any(|right| right.is_open_at(kink.time))
        });
        let coupons = self.coupons().iter().map(|coupon| coupon.time);
        self.ends_of_rights().chain(coupons).chain(favoured.map(|kink| kink.time))
    }

    /// The start and end of each right that may be used for more than a moment.
    pub(super) fn windows(&self) -> impl Iterator<Item = [f64; 2]> {
        let exchange = self.exchange.filter(|own| own.may_pay_early).map(|own| [own.from, own.to]);
        self.spans().chain(exchange).filter(|[from, to]| to - from > self.date_tolerance)
    }

    pub(super) fn has_right_at(&self, time: f64) -> bool {
        self.open_at(time).any()
    }

    /// Whether a right starts or ends at `time`.
    pub(super) fn rights_change_at(&self, time: f64) -> bool {
        self.ends_of_rights().any(|end| self.covers([end; 2], time))
    }

    /// R, the amount paid at default.
    pub(super) fn recovery(&self) -> f64 {
        self.recovery
    }

    /// u at maturity, without the last coupon or any exchange.
    pub(super) fn terminal_value(&self) -> f64 {
        self.bond.map_or(0.0, |bond| bond.face) - self.recovery
    }

    /// The coupons paid at the end of `interval`. One that is too near time 0 to have a breakpoint
    /// goes with the first interval.
    pub(super) fn coupons_ending(&self, interval: Interval) -> f64 {
        let is_due = |time: f64| {
            (time - interval.end).abs() <= self.date_tolerance
                || (interval.start == 0.0 && time < interval.end)
        };
        let due = self.coupons().iter().filter(|coupon| is_due(coupon.time));
        due.map(|coupon| coupon.amount).sum()
    }

    fn covers(&self, [from, to]: [f64; 2], time: f64) -> bool {
        from - self.date_tolerance <= time && time <= to + self.date_tolerance
    }

    /// The rights at `time` as bounds on u, once any coupon that is due has been paid.
    pub(super) fn open_at(&self, time: f64) -> OpenRights {
        self.open_among(time, |_| true)
    }

    /// The same, but only the calls, puts and voluntary exchange whose spans are `wanted`.
    fn open_among(&self, time: f64, wanted: impl Fn([f64; 2]) -> bool) -> OpenRights {
        let is_open = |right: &&Exercise| {
            self.covers([right.from, right.to], time) && wanted([right.from, right.to])
        };
        let calls = || self.calls().iter().filter(is_open);
        let hard_calls = calls().filter(|call| call.trigger.is_none());
        let cap = hard_calls.map(|call| call.price).fold(f64::INFINITY, f64::min);
        let puts = self.puts().iter().filter(is_open);
        let floor = puts.map(|put| put.price).fold(f64::NEG_INFINITY, f64::max);

        let soft = |call: &Exercise| Some(SoftCall { trigger: call.trigger?, price: call.price });
        let mut soft_calls: Vec<SoftCall> = calls().filter_map(soft).collect();
        soft_calls.sort_by(|a, b| a.trigger.total_cmp(&b.trigger));
        let mut lowest = cap;
        soft_calls.retain(|call| {
            let is_cheaper = call.price < lowest;
            lowest = lowest.min(call.price);
            is_cheaper
        });

        let window = self.exchange.filter(|own| self.covers([own.from, own.to], time));
        let voluntary =
            window.map(|own| [if own.may_pay_early { own.from } else { own.to }, own.to]);
        OpenRights {
            prices: Bounds { cap, floor },
            soft_calls,
            exchange: window.map(|ExchangeWindow { exchange, .. }| Exchange {
                cash: exchange.cash - self.recovery,
                ..exchange
            }),
            is_voluntary: voluntary.is_some_and(|span| self.covers(span, time) && wanted(span)),
            added: self.added_at(time),
        }
    }

    fn added_at(&self, time: f64) -> f64 {
        self.bond.map_or(0.0, |bond| bond.accrued_at(time, self.date_tolerance)) - self.recovery
    }

    /// The rights at the start of `interval` that its own windows have not imposed already.
    pub(super) fn open_before(&self, interval: Interval) -> OpenRights {
        let middle = interval.start.midpoint(interval.end);
        let mut rights = self.open_among(interval.start, |span| !self.covers(span, middle));
        let Bounds { cap, floor } = self.open_at(middle).prices;
        if rights.prices.cap >= cap {
            rights.prices.cap = f64::INFINITY;
        }
        if rights.prices.floor <= floor {
            rights.prices.floor = f64::NEG_INFINITY;
        }
        rights
    }

    /// The rights that last through `interval`.
    pub(super) fn window(&self, interval: Interval) -> Window<'_> {
        let rights = self.open_at(interval.start.midpoint(interval.end));
        Window { schedule: self, rights, latest: interval.end - 4.0 * self.date_tolerance }
    }
}

/// The rights through one interval, of which only the accrued interest changes.
pub(super) struct Window<'a> {
    schedule: &'a Schedule<'a>,
    rights: OpenRights,
    latest: f64,
}

impl Window<'_> {
    /// At the interval's end they are those just before the coupon, which has then accrued in full.
    pub(super) fn at(&mut self, time: f64) -> &OpenRights {
        self.rights.added = self.schedule.added_at(time.min(self.latest));
        &self.rights
    }
}
