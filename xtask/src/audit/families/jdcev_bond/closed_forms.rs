//! Every output of a plain bond or a swap, from the curves of Vasicek and of Carr and Linetsky.

use obligor::Estimate;
use obligor_grid::quadrature::Gauss;

use super::market::{FACE, Market, Terms};
use crate::audit::Outputs;

/// The rounding of a judge's sums, as a share of face.
const ROUNDING: f64 = 5e-14;

/// Gauss's rule on the panels between a market's breaks.
pub(super) struct Quadrature {
    rule: Gauss,
    /// How many times the panels halve towards the start, where survival may fall fastest.
    halvings: i32,
}

impl Quadrature {
    /// The judge's own, and a coarser one whose distance from it is the judge's error.
    pub(super) fn pair(halvings: i32) -> [Self; 2] {
        [Gauss::fixed::<12>(), Gauss::fixed::<9>()].map(|rule| Self { rule, halvings })
    }

    /// Times and weights.
    pub(super) fn points(&self, market: &Market, start: f64, end: f64) -> Vec<(f64, f64)> {
        let halved: Vec<_> =
            (1..=self.halvings).map(|k| start + (end - start) * 0.5_f64.powi(k)).collect();
        let edges = market.edges(start, end, &halved);
        edges.array_windows().flat_map(|&[from, to]| self.rule.points(from, to)).collect()
    }

    /// The value of one unit paid at a default before `end`.
    pub(super) fn at_default(&self, market: &Market, end: f64) -> f64 {
        let interest =
            |(time, weight)| weight * market.forward_rate(time) * market.risky_discount(time);
        1.0 - market.risky_discount(end)
            - self.points(market, 0.0, end).into_iter().map(interest).sum::<f64>()
    }

    /// The coupons, the principal and the recovery.
    fn parts(&self, market: &Market, terms: &Terms) -> [f64; 3] {
        let annuity: f64 =
            terms.dates_after(0.0).iter().map(|&date| market.risky_discount(date)).sum();
        let recovery = terms.recovery * self.at_default(market, terms.maturity);
        [terms.coupon() * annuity, FACE * market.risky_discount(terms.maturity), FACE * recovery]
    }

    pub(super) fn bond(&self, market: &Market, terms: &Terms) -> f64 {
        self.parts(market, terms).iter().sum()
    }

    /// The premium for a spread of one, with what has accrued at default.
    fn risky_annuity(&self, market: &Market, terms: &Terms) -> f64 {
        let dates = [vec![0.0], terms.dates_after(0.0)].concat();
        let period = |&[start, end]: &[f64; 2]| {
            let accruing = |(time, weight): (f64, f64)| {
                weight
                    * market.risky_discount(time)
                    * (1.0 - (time - start) * market.forward_rate(time))
            };
            self.points(market, start, end).into_iter().map(accruing).sum::<f64>()
        };
        dates.array_windows().map(period).sum()
    }
}

/// The finer of two results of this `size`, with their distance and rounding as its error.
pub(super) fn judged([fine, coarse]: [f64; 2], size: f64) -> Estimate {
    Estimate::new(fine, (fine - coarse).abs() + ROUNDING * size)
}

/// A bond's parts, and what follows from its price if `options` are added to them.
pub(super) fn bond(market: &Market, terms: &Terms, options: Estimate) -> Outputs {
    let parts = Quadrature::pair(8).map(|own| own.parts(market, terms));
    let [coupons, principal, recovery] =
        [0, 1, 2].map(|part| judged(parts.map(|own| own[part]), FACE));
    let value = coupons + principal + recovery + options;
    let [middle, highest] = [0.0, value.error()].map(|less| yield_at(terms, value.value() - less));
    named([
        ("value", value),
        ("clean_price", value + Estimate::rounded(-terms.accrued_at(0.0))),
        ("yield", judged([middle, highest], 1.0)),
        ("coupons", coupons),
        ("principal", principal),
        ("recovery", recovery),
        ("options", options),
        ("risks.jump_to_default", Estimate::rounded(FACE * terms.recovery) + value * -1.0),
    ])
}

pub(super) fn swap(market: &Market, terms: &Terms) -> Outputs {
    let rules = Quadrature::pair(8);
    let protection =
        rules.each_ref().map(|own| (1.0 - terms.recovery) * own.at_default(market, terms.maturity));
    let annuity = rules.each_ref().map(|own| own.risky_annuity(market, terms));
    named([
        ("value", judged([0, 1].map(|k| protection[k] / annuity[k]), 0.1 / annuity[0])),
        ("protection_leg", judged(protection, 0.1)),
        ("risky_annuity", judged(annuity, annuity[0])),
    ])
}

pub(super) fn curves(market: &Market, times: &[f64]) -> Outputs {
    let point = |(index, &time): (usize, &f64)| {
        let (survival, discount) = (market.survival(time), market.discount(time));
        [("survival", survival), ("discount", discount), ("risky_discount", survival * discount)]
            .map(|(name, value)| (format!("curves.{name}[{index}]"), judged([value; 2], 1.0)))
    };
    times.iter().enumerate().flat_map(point).collect()
}

/// The values from each of `spots` and from today's rate.
pub(super) fn surface(market: &Market, terms: &Terms, spots: &[f64]) -> Outputs {
    let value = |(index, &spot): (usize, &f64)| {
        let values =
            Quadrature::pair(8).map(|own| own.bond(&Market { spot, ..market.clone() }, terms));
        (format!("surface.values[{index}][0]"), judged(values, FACE))
    };
    spots.iter().enumerate().map(value).collect()
}

/// The derivatives of `price`, by Richardson's extrapolation of central differences. The `step` is
/// a part of the share's price, and a hundredth of it is the step in each parameter.
pub(super) fn risks(market: &Market, step: f64, price: impl Fn(&Market) -> f64) -> Outputs {
    let today = price(market);
    let derivatives = |step: f64, bump: &dyn Fn(&mut Market, f64)| {
        let [up, down, far_up, far_down] = [1.0, -1.0, 2.0, -2.0].map(|count| {
            let mut bumped = market.clone();
            bump(&mut bumped, count * step);
            price(&bumped) - today
        });
        // The extrapolation leaves far less than a tenth of its own correction.
        let extrapolated = |near: f64, far: f64, divisor: f64| {
            let error = 0.03 * (near - far).abs() + 0.1 * ROUNDING * FACE;
            Estimate::new(near + (near - far) / 3.0, error) * divisor.recip()
        };
        let slope = extrapolated(up - down, 0.5 * (far_up - far_down), 2.0 * step);
        [slope, extrapolated(up + down, 0.25 * (far_up + far_down), step * step)]
    };
    let slope = |bump: &dyn Fn(&mut Market, f64)| derivatives(0.01 * step, bump)[0];
    let [delta, gamma] = derivatives(step * market.spot, &|own, by| own.spot += by);
    let scale = market.spot.powf(-market.elasticity);
    named([
        ("risks.delta", delta),
        ("risks.gamma", gamma),
        ("risks.rate_dv01", slope(&|own, by| own.shift.raise(by)) * 1e-4),
        ("risks.credit_dv01", slope(&|own, by| own.base.raise(by)) * 1e-4),
        ("risks.vega", slope(&|own, by| own.volatility_scale.raise(by * scale)) * 0.01),
    ])
}

pub(super) fn named<const N: usize>(outputs: [(&str, Estimate); N]) -> Outputs {
    outputs.into_iter().map(|(path, estimate)| (path.to_owned(), estimate)).collect()
}

fn yield_at(terms: &Terms, price: f64) -> f64 {
    let (per_year, dates) = (f64::from(terms.per_year), terms.dates_after(0.0));
    let continuous = falling_root([-20.0, 20.0], |rate| {
        let annuity: f64 = dates.iter().map(|date| (-rate * date).exp()).sum();
        terms.coupon() * annuity + FACE * (-rate * terms.maturity).exp() - price
    });
    per_year * (continuous / per_year).exp_m1()
}

/// Where a falling function crosses zero, by bisection; or the end that is nearest to doing so.
pub(super) fn falling_root([mut low, mut high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..56 {
        let middle = low.midpoint(high);
        *(if function(middle) > 0.0 { &mut low } else { &mut high }) = middle;
    }
    low.midpoint(high)
}
