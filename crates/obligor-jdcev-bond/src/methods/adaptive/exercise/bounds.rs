//! The rights that are open at one time, and the bounds that they set at each share price.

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

    /// The lowest share price at which a call makes the holder convert.
    pub(super) fn conversion_barrier(&self) -> Option<f64> {
        let Exchange { shares, cash } = self.exchange.filter(|_| self.has_call())?;
        let at_parity = |price: f64| (price + self.added - cash) / shares;
        let soft_calls = self.soft_calls.iter().map(|call| at_parity(call.price).max(call.trigger));
        Some(soft_calls.fold(at_parity(self.prices.cap), f64::min).max(f64::MIN_POSITIVE))
    }
}
