//! A contract with early exercise, as the judges see it.

use super::super::market::Market;
use super::european::Vanilla;

/// Times that are closer than this are the same.
const MOMENT: f64 = 1e-11;

#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub(super) from: f64,
    pub(super) to: f64,
}

impl Span {
    fn covers(self, time: f64) -> bool {
        self.from - MOMENT <= time && time <= self.to + MOMENT
    }
}

/// A call or a put. A `trigger` of zero is none.
#[derive(Debug, Clone, Copy)]
pub(super) struct Redemption {
    pub(super) span: Span,
    pub(super) price: f64,
    pub(super) trigger: f64,
}

/// The right to take shares and cash for the contract.
#[derive(Debug, Clone, Copy)]
pub(super) struct Exchange {
    pub(super) span: Span,
    pub(super) shares: f64,
    pub(super) cash: f64,
}

/// Interest that accrues at one `rate` from a time until the next such piece starts.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Accruing {
    pub(super) from: f64,
    pub(super) accrued: f64,
    pub(super) rate: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Coupon {
    pub(super) time: f64,
    pub(super) amount: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Claim {
    pub(super) maturity: f64,
    pub(super) face: f64,
    pub(super) at_default: f64,
    pub(super) coupons: Vec<Coupon>,
    pub(super) accrual: Vec<Accruing>,
    pub(super) calls: Vec<Redemption>,
    pub(super) puts: Vec<Redemption>,
    pub(super) exchange: Option<Exchange>,
}

impl Claim {
    pub(super) fn american(Vanilla { side, strike, maturity }: Vanilla) -> Self {
        let span = Span { from: 0.0, to: maturity };
        let exchange = Some(Exchange { span, shares: side, cash: -side * strike });
        Self { maturity, at_default: (-side * strike).max(0.0), exchange, ..Self::default() }
    }

    /// Today, maturity, and the times between at which the contract or the market changes.
    pub(super) fn dates(&self, market: &Market) -> Vec<f64> {
        let rights = || self.calls.iter().chain(&self.puts).map(|own| own.span);
        let ends =
            rights().chain(self.exchange.map(|own| own.span)).flat_map(|own| [own.from, own.to]);
        let kinks = self.accrual.iter().map(|own| own.from);
        let kinks = kinks.filter(|&time| rights().any(|own| own.covers(time)));
        let all: Vec<f64> =
            ends.chain(kinks).chain(self.coupons.iter().map(|own| own.time)).collect();
        let mut dates = market.edges(0.0, self.maturity, &all);
        dates.dedup_by(|later, earlier| *later - *earlier < MOMENT);
        dates
    }

    pub(super) fn coupon_at(&self, time: f64) -> f64 {
        let due = self.coupons.iter().filter(|own| (own.time - time).abs() < MOMENT);
        due.map(|own| own.amount).sum()
    }

    /// The rights at `time`, once any coupon that is due has been paid.
    pub(super) fn rights_at(&self, time: f64) -> Rights {
        let open = |all: &[Redemption]| -> Vec<Redemption> {
            let is_open = |own: &Redemption| own.span.covers(time) && time < self.maturity - MOMENT;
            all.iter().copied().filter(is_open).collect()
        };
        let accruing = self.accrual.iter().rfind(|own| own.from <= time + MOMENT);
        Rights {
            calls: open(&self.calls),
            put: open(&self.puts).iter().map(|own| own.price).fold(f64::NEG_INFINITY, f64::max),
            exchange: self.exchange.filter(|own| own.span.covers(time)),
            accruing: accruing.copied().unwrap_or_default(),
        }
    }
}

/// The rights that are open together.
pub(super) struct Rights {
    pub(super) calls: Vec<Redemption>,
    put: f64,
    pub(super) exchange: Option<Exchange>,
    accruing: Accruing,
}

impl Rights {
    pub(super) fn accrued(&self, time: f64) -> f64 {
        self.accruing.accrued + self.accruing.rate * (time - self.accruing.from)
    }

    pub(super) fn exchanged(&self, share: f64) -> f64 {
        self.exchange.map_or(f64::NEG_INFINITY, |own| own.shares * share + own.cash)
    }

    /// The least and the most that the contract can be worth.
    pub(super) fn bounds(&self, time: f64, share: f64) -> [f64; 2] {
        let allowed = self.calls.iter().filter(|own| own.trigger <= share);
        let call = allowed.fold(f64::INFINITY, |least, own| least.min(own.price));
        let (accrued, exchanged) = (self.accrued(time), self.exchanged(share));
        [self.put, call].map(|price| exchanged.max(price + accrued))
    }

    /// The value once they have been used, of a contract that is worth `kept` if they are not.
    pub(super) fn used(&self, time: f64, share: f64, kept: f64) -> f64 {
        let [floor, cap] = self.bounds(time, share);
        kept.min(cap).max(floor)
    }

    /// For each call, the share price from which it makes the holder convert.
    pub(super) fn forcing_prices(&self, time: f64) -> impl Iterator<Item = f64> {
        let shares = self.exchange.map_or(0.0, |own| own.shares);
        self.calls.iter().map(move |own| own.trigger.max((own.price + self.accrued(time)) / shares))
    }
}
