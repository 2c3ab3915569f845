//! Problems whose expected utility is infinite.
//!
//! Take a default state in which a group has one living firm, or one pool of n, and its bond.
//! At a high intensity x the bond's
//! jump is of order 1/x and the slope of its log price of order 1/x². An investor who stakes nearly
//! everything on the next default not coming then earns nx a year, with a variance that vanishes as
//! x grows. So for γ > 0 her expected utility is at least a multiple of
//!
//! ```text
//! E exp(a ∫X dt)   for any a < n(γ − 1 − h)
//! ```
//!
//! That is exp(A + Bx), where B′ = a − νB + ½σ²B², and it is infinite once B has blown up. If the
//! state can be reached before then, so is today's value. No grid shows this, since each has an edge.

use std::f64::consts::FRAC_PI_2;

use obligor_core::{Error, Result};

use crate::Investor;
use crate::market::Market;

/// A coupon within this of the interest on the recovery is the same but for rounding.
const SAME_RATE: f64 = 1e-12;

/// Refuses a problem that is provably ill-posed.
pub(super) fn check(market: &Market, investor: &Investor) -> Result<()> {
    let can_default = |&firm: &usize| {
        let firm = &market.model.firms[firm];
        firm.intensity > 0.0 || firm.process.drift(0.0) > 0.0
    };
    if investor.exponent <= 0.0 || !market.regimes[0].firms.iter().all(can_default) {
        return Ok(());
    }
    let firms = &market.model.firms;
    let states =
        (0..firms.len()).flat_map(|firm| (1..=firms[firm].alive()).map(move |n| (firm, n)));
    let times = states.filter_map(|(firm, alive)| {
        let last_trade = investor.horizon.min(firms[firm].bond.maturity);
        explosion_time(market, investor, firm, alive).filter(|&time| time < last_trade)
    });
    match times.reduce(f64::min) {
        None => Ok(()),
        Some(time) => {
            let reason = format!(
                "the problem is ill-posed, since betting against default has an infinite expected \
                 utility at any horizon beyond {time:.3} years; lower utility_exponent or the \
                 horizon, or raise default_premium"
            );
            Err(Error::breakdown("the HJB equation", reason))
        }
    }
}

/// When Riccati's equation blows up, if it does and the argument above holds where only so many firms
/// of one entry are `alive`.
fn explosion_time(market: &Market, investor: &Investor, index: usize, alive: usize) -> Option<f64> {
    let (model, firm) = (&market.model, &market.model.firms[index]);
    let all: usize = model.firms.iter().map(|firm| firm.count).sum();
    let (defaults, alive) = (market.place.other_defaults + all - alive, alive as f64);
    let premium = model.default_premium_of(index).after_defaults(defaults)?;
    let growth = alive * (investor.exponent - 1.0 - premium);
    let reversion = firm.process.mean_reversion();
    let discriminant = 2.0 * growth * firm.process.volatility().powi(2) - reversion * reversion;
    if discriminant <= 0.0 {
        return None;
    }
    // As x grows the price tends to the mean recovery, and x times the jump to this excess coupon.
    // Without one the jump falls exponentially, and the stake's variance does not vanish.
    let recoveries = (0..alive as usize).map(|m| firm.bond.recovery.after_defaults(defaults + m));
    let excess_coupon = firm.bond.coupon - model.rate * recoveries.sum::<Option<f64>>()? / alive;
    let frequency = discriminant.sqrt();
    (excess_coupon.abs() > SAME_RATE)
        .then(|| 2.0 / frequency * (FRAC_PI_2 + (reversion / frequency).atan()))
}

/// The error for a solve that overflows, which proves nothing.
pub(super) fn overflow() -> Error {
    let reason = "the expected utility overflows on every grid tried, so the problem may be \
                  ill-posed; lower utility_exponent, the premia or the horizon, or raise the effort";
    Error::breakdown("the HJB equation", reason)
}
