//! The rights that are open at one time, and the bounds that they set at each share price.

use obligor_grid::End;

/// The obstacles for a price, or for u, which is a price less the recovery. Each is infinite where
/// there is no such right.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub(super) cap: f64,
    pub(super) floor: f64,
}

impl Bounds {
    /// The nearest value within the bounds. NaN is kept, so that an unstable solve shows.
    #[inline]
    pub(super) fn project(self, value: f64) -> f64 {
        if value > self.cap {
            self.cap
        } else if value < self.floor {
            self.floor
        } else {
            value
        }
    }
}

/// What the holder gets for the contract by converting a bond or by exercising an option.
#[derive(Debug, Clone, Copy)]
pub(super) struct Exchange {
    pub(super) shares: f64,
    pub(super) cash: f64,
}

impl Exchange {
    #[inline]
    pub(super) fn value(self, share_price: f64) -> f64 {
        self.shares * share_price + self.cash
    }
}

/// A call that needs the share to be at its `trigger` or above.
#[derive(Debug, Clone, Copy)]
pub(super) struct SoftCall {
    pub(super) trigger: f64,
    pub(super) price: f64,
}

#[derive(Debug, Clone)]
pub(super) struct OpenRights {
    /// The lowest price of the calls with no trigger, and the highest of the puts.
    pub(super) prices: Bounds,
    /// By rising trigger and falling price, each below those calls.
    pub(super) soft_calls: Vec<SoftCall>,
    pub(super) exchange: Option<Exchange>,
    /// Whether a holder who has not been called might use the exchange now.
    pub(super) is_voluntary: bool,
    /// What turns the price of a call or a put into a bound.
    pub(super) added: f64,
}

impl OpenRights {
    pub(super) fn has_call(&self) -> bool {
        self.prices.cap.is_finite() || !self.soft_calls.is_empty()
    }

    /// Whether they bound anything.
    pub(super) fn any(&self) -> bool {
        self.has_call() || self.prices.floor.is_finite() || self.is_voluntary
    }

    /// The bounds at a `share_price`, with the soft calls whose triggers are up to `reached`.
    #[inline]
    pub(super) fn bounds(&self, share_price: f64, reached: f64) -> Bounds {
        let soft_call = self.soft_calls.iter().rfind(|call| call.trigger <= reached);
        let cap = soft_call.map_or(self.prices.cap, |call| call.price) + self.added;
        let floor = self.prices.floor + self.added;
        let Some(exchange) = self.exchange else { return Bounds { cap, floor } };
        let exchanged = exchange.value(share_price);
        Bounds {
            cap: cap.max(exchanged),
            floor: if self.is_voluntary { floor.max(exchanged) } else { floor },
        }
    }

    /// The end of the share's axis where they bind most. Only puts are used at low prices.
    pub(super) fn binding_end(&self) -> End {
        let buys_shares = self.is_voluntary && self.exchange.is_some_and(|own| own.shares > 0.0);
        if self.has_call() || buys_shares { End::Last } else { End::First }
    }

    /// The share price at which a call puts a kink in the value, if there is one.
    pub(super) fn call_boundary(&self) -> Option<(Boundary, f64)> {
        let Some(Exchange { shares, cash }) = self.exchange.filter(|_| self.has_call()) else {
            return self.soft_calls.first().map(|call| (Boundary::Trigger, call.trigger));
        };
        let at_parity = |price: f64| (price + self.added - cash) / shares;
        let soft_calls = self.soft_calls.iter().map(|call| at_parity(call.price).max(call.trigger));
        let lowest = soft_calls.fold(at_parity(self.prices.cap), f64::min);
        Some((Boundary::ForcedConversion, lowest.max(f64::MIN_POSITIVE)))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Boundary {
    /// From here up, a call makes the holder convert, so the value is known.
    ForcedConversion,
    /// From here up, a bond that cannot be converted now may be called.
    Trigger,
}
