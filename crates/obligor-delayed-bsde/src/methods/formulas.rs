//! Each leg's expected payoff when the asset is lognormal.

use obligor_core::special::{black, decay_integral, normal_cdf};
use obligor_core::{Estimate, TimeFunction};

use crate::payoff::{Kind, Underlying};
use crate::{Asset, Path, Payoff};

/// The asset's law from some time to maturity.
#[derive(Clone, Copy)]
pub(super) struct LognormalLaw {
    /// The share of the leg's life that is left.
    pub(super) share_left: f64,
    /// The integrals of the drift and of the variance over it.
    pub(super) growth: f64,
    pub(super) variance: f64,
}

impl LognormalLaw {
    /// The law from any time after the valuation time, `origin`, up to `maturity` after it. A
    /// volatility that depends on the asset is read at today's spot.
    pub(super) fn of(
        drift: &TimeFunction,
        asset: &Asset,
        [origin, maturity]: [f64; 2],
    ) -> impl Fn(f64) -> Self {
        let variance = asset.spot_volatility().map(|volatility| volatility * volatility);
        move |time| Self {
            share_left: (maturity - time) / (origin + maturity),
            growth: drift.integral(time, maturity),
            variance: variance.integral(time, maturity),
        }
    }

    /// The expected payoff of those of the `legs` that have a formula, if the spot moves to `spot` at
    /// once. They must all be on this asset alone.
    pub(super) fn expect(self, legs: &[Payoff], path: &Path, spot: f64) -> f64 {
        legs.iter().map(|leg| leg.quantity * self.of_leg(leg, path, spot)).sum()
    }

    /// The expected payoff today, and its slope in ln S.
    pub(super) fn today(self, legs: &[Payoff], path: &Path) -> [Estimate; 2] {
        let spot = path.value();
        let at = |shift: f64| self.expect(legs, path, spot * shift.exp());
        let bump = 1e-5 * self.variance.sqrt().clamp(1e-3, 1.0);
        // Central differences at two bumps give the slope and its error.
        let [near, far] = [bump, 2.0 * bump].map(|by| (at(by) - at(-by)) / (2.0 * by));
        let gross: f64 = legs.iter().map(|leg| leg.quantity.abs() * spot * self.growth.exp()).sum();
        // A lookback's formula loses digits as the drift nears zero.
        let cancellation = if legs.iter().any(|leg| matches!(leg.kind, Kind::Lookback { .. })) {
            1e4
        } else {
            1.0
        };
        let rounding = cancellation * 8.0 * f64::EPSILON * (gross + at(0.0).abs());
        [
            Estimate::new(at(0.0), rounding),
            Estimate::new(near, 2.0 * (near - far).abs() + rounding / bump),
        ]
    }

    fn of_leg(self, leg: &Payoff, path: &Path, spot: f64) -> f64 {
        let Self { share_left, growth, variance } = self;
        match leg.kind {
            Kind::Forward { strike } => spot * growth.exp() - strike,
            Kind::Option { on: Underlying::Spot, side, strike } => {
                black(side, spot * growth.exp(), strike, variance)
            }
            Kind::Option { on: Underlying::GeometricAverage, side, strike } => {
                let mean = (1.0 - share_left) * path.summary.log_average
                    + share_left * (spot.ln() + 0.5 * growth - 0.25 * variance);
                let log_variance = share_left * share_left * variance / 3.0;
                black(side, (mean + 0.5 * log_variance).exp(), strike, log_variance)
            }
            // Only a control variate: the average to come is taken as lognormal.
            Kind::Option { on: Underlying::Average, side, strike } => {
                let to_come = share_left * spot * decay_integral(-growth, 1.0);
                black(side, to_come, strike - (1.0 - share_left) * path.average(), variance / 3.0)
            }
            Kind::Lookback { side } => {
                let extreme =
                    if side > 0.0 { path.minimum().min(spot) } else { path.maximum().max(spot) };
                black(side, spot * growth.exp(), extreme, variance)
                    + spot * self.new_extremes(side, (spot / extreme).ln())
            }
            Kind::Cash => 1.0,
            Kind::MaxCall { .. } | Kind::OfSpot(_) | Kind::OfPath(_) | Kind::Formula(_) => 0.0,
        }
    }

    /// What new extremes add to a lookback, per unit of spot (Goldman, Sosin and Gatto, 1979).
    fn new_extremes(self, side: f64, distance: f64) -> f64 {
        let deviation = self.variance.sqrt();
        if deviation < 1e-12 {
            return 0.0;
        }
        let at_growth = |growth: f64| {
            let (power, d1) =
                (2.0 * growth / self.variance, (distance + growth) / deviation + 0.5 * deviation);
            let reflected =
                (normal_cdf(side * (power * deviation - d1)).ln() - power * distance).exp();
            side * (reflected - growth.exp() * normal_cdf(-side * d1)) / power
        };
        // The formula is 0/0 at no drift, so it is interpolated linearly around that point.
        let least = 1e-5 * deviation;
        if self.growth.abs() >= least {
            return at_growth(self.growth);
        }
        let [below, above] = [-least, least].map(at_growth);
        below.midpoint(above) + 0.5 * (above - below) * self.growth / least
    }
}

/// Whether [`LognormalLaw::expect`] is the true expectation of a `leg` on the `asset`.
pub(super) fn is_exact(leg: &Payoff, drift: &TimeFunction, asset: &Asset) -> bool {
    let volatility = asset.volatility.timed();
    let constant =
        drift.as_constant().and(volatility.and_then(TimeFunction::as_constant)).is_some();
    match leg.kind {
        _ if leg.weights.is_some() => false,
        Kind::Forward { .. } | Kind::Cash => true,
        Kind::Option { on: Underlying::Spot, .. } => volatility.is_some(),
        Kind::Option { on: Underlying::GeometricAverage, .. } | Kind::Lookback { .. } => constant,
        _ => false,
    }
}
