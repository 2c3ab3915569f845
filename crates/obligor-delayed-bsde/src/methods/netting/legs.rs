//! Each leg's clean value and its slopes along the paths: by a formula, or else by an approximation
//! whose error the regression then fits.

use ndarray::Array1;
use obligor_core::internal::simd::{self, vectorised};

use super::approximations::{self, Replication};
use super::market::{Assets, Market, Moments};
use crate::Payoff;
use crate::methods::formulas::{LognormalLaw, is_exact};
use crate::payoff::{Kind, Underlying};
use crate::regression::row;

/// Below this standard deviation, an option is worth its intrinsic value.
pub(super) const LEAST_DEVIATION: f64 = 1e-12;

/// Takes an asset's index, and the slopes in its ln S on each path.
pub(super) type Slopes<'a> = &'a mut dyn FnMut(usize, &[f64]);

pub(super) struct Leg<'a> {
    pub(super) payoff: &'a Payoff,
    /// Its place in the claim, and that of its date among the request's.
    pub(super) index: usize,
    pub(super) date: usize,
    maturity: f64,
    /// ∫r up to that.
    interest: f64,
    pub(super) holdings: Vec<Holding>,
    valuation: Valuation,
    pub(super) is_exact: bool,
}

/// An asset that a leg is on.
pub(super) struct Holding {
    pub(super) asset: usize,
    pub(super) weight: f64,
    at_maturity: Moments,
}

impl Holding {
    pub(super) fn moments_left(&self, assets: &Assets) -> Moments {
        self.at_maturity.since(assets.moments[self.asset])
    }
}

enum Valuation {
    /// The holdings, plus this.
    Linear {
        cash: f64,
    },
    /// On one asset with a positive weight.
    Vanilla {
        side: f64,
        strike: f64,
    },
    /// By [`LognormalLaw`].
    OfSummary,
    Basket {
        side: f64,
        strike: f64,
    },
    Highest {
        strike: f64,
    },
    Replicated(Replication),
    /// A formula of the path, or of several prices.
    Unknown,
}

/// The legs that pay anything, in the order of their dates.
pub(super) fn legs<'a>(market: &Market<'a>) -> Vec<Leg<'a>> {
    let (claim, dates) = (market.request.claim, &market.request.dates);
    let on_date =
        |(date, indices): (usize, Vec<usize>)| indices.into_iter().map(move |index| (index, date));
    let places = claim.legs_by_date(dates).into_iter().enumerate().flat_map(on_date);
    let held = places.filter(|&(index, _)| claim.payoff[index].quantity != 0.0);
    held.map(|(index, date)| Leg::new(market, index, date)).collect()
}

impl<'a> Leg<'a> {
    fn new(market: &Market<'a>, index: usize, date: usize) -> Self {
        let (assets, payoff) = (&market.request.model.assets, &market.request.claim.payoff[index]);
        let maturity = market.request.dates[date];
        let holding = |(asset, weight)| Holding {
            asset,
            weight,
            at_maturity: market.moments(asset, maturity),
        };
        let holdings: Vec<Holding> =
            payoff.holdings(assets.len()).into_iter().map(holding).collect();
        let single = holdings.first().filter(|own| holdings.len() == 1 && own.weight > 0.0);
        let valuation = match payoff.kind {
            Kind::Cash => Valuation::Linear { cash: 1.0 },
            Kind::Forward { strike } => Valuation::Linear { cash: -strike },
            Kind::Option { on: Underlying::Spot, side, strike } if single.is_some() => {
                Valuation::Vanilla { side, strike }
            }
            Kind::MaxCall { strike } if single.is_some() => {
                Valuation::Vanilla { side: 1.0, strike }
            }
            Kind::Option { on: Underlying::Spot, side, strike } => {
                Valuation::Basket { side, strike }
            }
            Kind::MaxCall { strike } => Valuation::Highest { strike },
            Kind::Option { .. } | Kind::Lookback { .. } => Valuation::OfSummary,
            _ if payoff.needs_path() => Valuation::Unknown,
            _ => Valuation::Replicated(Replication::new(market, payoff)),
        };
        let is_exact = match valuation {
            Valuation::Linear { .. } => true,
            Valuation::Vanilla { .. } => assets[holdings[0].asset].volatility.timed().is_some(),
            _ => is_exact(payoff, &market.drifts[payoff.asset()], &assets[payoff.asset()]),
        };
        Self {
            payoff,
            index,
            date,
            maturity,
            interest: (market.interest)(maturity),
            holdings,
            valuation,
            is_exact,
        }
    }

    pub(super) fn has_valuation(&self) -> bool {
        !matches!(self.valuation, Valuation::Unknown)
    }

    /// The work of [`Self::value`] on one path.
    pub(super) fn nanoseconds(&self) -> f64 {
        let of_holdings = self.holdings.len() as f64;
        match &self.valuation {
            Valuation::Linear { .. } => 1.0 + of_holdings,
            Valuation::Vanilla { .. } => 10.0,
            Valuation::OfSummary | Valuation::Unknown => 200.0,
            Valuation::Basket { .. } => 15.0 + 4.0 * of_holdings,
            Valuation::Highest { .. } => 15.0 * of_holdings,
            Valuation::Replicated(own) => 10.0 * own.calls() as f64,
        }
    }

    /// Today's value of one unit at its maturity, as the `assets` see it.
    pub(super) fn discount(&self, assets: &Assets) -> f64 {
        (assets.interest - self.interest).exp()
    }

    /// Writes its value on each path to `values`, and hands on its `slopes`.
    pub(super) fn value(&self, assets: &Assets, values: &mut [f64], slopes: Slopes) {
        let scale = self.payoff.quantity * self.discount(assets);
        let mut own = vec![0.0; values.len()];
        values.fill(0.0);
        match self.valuation {
            Valuation::Linear { cash } => {
                values.fill(scale * cash);
                for holding in &self.holdings {
                    let units = scale * holding.weight * holding.moments_left(assets).growth.exp();
                    for ((value, slope), price) in
                        values.iter_mut().zip(&mut own).zip(row(&assets.prices, holding.asset))
                    {
                        *slope = units * price;
                        *value += *slope;
                    }
                    slopes(holding.asset, &own);
                }
                return;
            }
            Valuation::Vanilla { side, strike } => {
                add_vanilla(assets, &self.holdings[0], [side, strike, scale], values, &mut own)
            }
            Valuation::OfSummary => self.value_by_summary(assets, scale, values, &mut own),
            Valuation::Replicated(ref calls) => {
                calls.add(assets, &self.holdings[0], scale, values, &mut own)
            }
            Valuation::Basket { side, strike } => {
                return approximations::basket(
                    assets,
                    &self.holdings,
                    [side, strike, scale],
                    values,
                    slopes,
                );
            }
            Valuation::Highest { strike } => {
                return approximations::highest(
                    assets,
                    &self.holdings,
                    [strike, scale],
                    values,
                    slopes,
                );
            }
            Valuation::Unknown => return,
        }
        slopes(self.holdings[0].asset, &own);
    }

    fn value_by_summary(
        &self,
        assets: &Assets,
        scale: f64,
        values: &mut [f64],
        slopes: &mut [f64],
    ) {
        let (holding, origin) = (&self.holdings[0], assets.market.request.model.valuation_time);
        let Moments { growth, variance } = holding.moments_left(assets);
        let share_left = (self.maturity - assets.time()).max(0.0) / (origin + self.maturity);
        let (law, legs) =
            (LognormalLaw { share_left, growth, variance }, std::slice::from_ref(self.payoff));
        let (bump, scale) = (1e-4 * variance.sqrt().max(1e-2), scale / self.payoff.quantity);
        let factors = [-bump, bump].map(f64::exp);
        for (p, (value, slope)) in values.iter_mut().zip(slopes).enumerate() {
            let path = assets.path(holding.asset, p);
            let at = |factor: f64| scale * law.expect(legs, &path, factor * path.value());
            (*value, *slope) = (at(1.0), (at(factors[1]) - at(factors[0])) / (2.0 * bump));
        }
    }

    /// On each path of the `assets` at its maturity, something whose mean is its clean value `today`
    /// less [`Self::value`].
    pub(super) fn sampled_excess(&self, today: &Assets, assets: &Assets) -> Array1<f64> {
        let (mut value, mut hedge) = ([0.0], Array1::zeros(assets.paths()));
        self.value(today, &mut value, &mut |asset, slope| {
            let growth = assets.moments[asset].growth.exp();
            let forward = today.prices[[asset, 0]] * growth;
            hedge.scaled_add(slope[0], &(&assets.prices.row(asset) / forward - 1.0));
        });
        let discount = self.discount(today);
        let control = match self.valuation {
            Valuation::Basket { side, strike } => {
                let terms = [side, strike, self.payoff.quantity * discount];
                approximations::basket_control(today, assets, &self.holdings, terms) + hedge
            }
            // Its calls have exact formulas.
            Valuation::Replicated(_) => {
                let mut paid = vec![0.0; assets.paths()];
                self.value(assets, &mut paid, &mut |_, _| {});
                Array1::from(paid) * discount
            }
            _ => hedge + value[0],
        };
        Array1::from_shape_fn(assets.paths(), |p| discount * self.payout(assets, p) - control[p])
    }

    /// What it pays on path `p`, if the `assets` stay as they are until its maturity.
    pub(super) fn payout(&self, assets: &Assets, p: usize) -> f64 {
        let path = assets.path(self.payoff.asset(), p);
        let stopped = if path.time < self.maturity {
            path.extended_flat(path.value(), self.maturity)
        } else {
            path
        };
        self.payoff.quantity * self.payoff.payout(&stopped)
    }
}

/// Adds `scale` calls or puts on a `holding` to the `values` and the `slopes`, by Black's formula.
pub(super) fn add_vanilla(
    assets: &Assets,
    holding: &Holding,
    [side, strike, scale]: [f64; 3],
    values: &mut [f64],
    slopes: &mut [f64],
) {
    let Moments { growth, variance } = holding.moments_left(assets);
    let (units, deviation) = (holding.weight * growth.exp(), variance.sqrt().max(LEAST_DEVIATION));
    let (offset, precision) = ((units / strike).ln() + 0.5 * variance, deviation.recip());
    let states = row(&assets.logs, holding.asset).iter().zip(row(&assets.prices, holding.asset));
    vectorised(
        #[inline(always)]
        || {
            for ((value, slope), (log, price)) in
                values.iter_mut().zip(slopes.iter_mut()).zip(states)
            {
                let d1 = (log + offset) * precision;
                let shares = side * units * price * simd::normal_cdf(side * d1);
                *value +=
                    scale * (shares - side * strike * simd::normal_cdf(side * (d1 - deviation)));
                *slope += scale * shares;
            }
        },
    );
}
