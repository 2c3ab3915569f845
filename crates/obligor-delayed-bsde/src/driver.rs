//! The pricing equation's driver, split into its adjustments.
//!
//! With ⟨x; a, b⟩ for a·x if x > 0 and b·x otherwise, and S drifting at r − q, the driver is π − rV plus
//!
//! ```text
//! CVA, DVA     −⟨E; λ_C LGD_C, λ_I LGD_I⟩
//! FVA          ⟨V − C; r − f⁺, r − f⁻⟩, of V − C − H if the treasury finances the hedge
//! collateral   ⟨C; r − c⁺, r − c⁻⟩
//! repo         ⟨H; h⁺ − r, h⁻ − r⟩
//! MVA          −(f⁺ − m) times the initial margin that we post, which earns m
//! ```
//!
//! E is the close-out value less C, as far as it passes the initial margin on its side. If that value
//! is the clean one, P, a default also ends the adjustments, which adds −(λ_C + λ_I)(V − P).

use obligor_core::{Error, Result, TimeFunction};

use crate::{CloseOut, Model, Path};

/// CVA, DVA, FVA, the collateral's interest, the repo's and MVA.
pub(crate) const PARTS: usize = 6;
pub(crate) const FVA: usize = 2;
pub(crate) const REPO: usize = 4;

/// The balances whose signs choose the rates: E, the funded cash, C and H.
pub(crate) type Balances = [f64; 4];

// The place of each balance. They stay in an array, so that the grid treats all four in one vector.
pub(crate) const EXPOSURE: usize = 0;
pub(crate) const FUNDED_CASH: usize = 1;
pub(crate) const COLLATERAL: usize = 2;
pub(crate) const HEDGE: usize = 3;

/// Where an intensity or a rate depends on the assets, it is kept within the range of a constant one.
const HIGHEST_INTENSITY: f64 = 100.0;
const RATE_RANGE: [f64; 2] = [-1.0, 10.0];
/// Such a coefficient is sampled up to so many standard deviations from today's prices.
const SAMPLED_DEVIATIONS: i32 = 7;

/// Rough bounds on the driver's derivatives.
#[derive(Clone, Copy)]
pub(crate) struct LipschitzConstants {
    pub(crate) in_value: f64,
    pub(crate) in_hedge: f64,
}

/// The driver's coefficients as functions of time. One that depends on the assets is read at today's
/// prices, except by [`Self::rates_on`].
pub(crate) struct Driver<'a> {
    model: &'a Model,
    /// For each balance, what it earns over r when positive and when negative.
    pub(crate) spreads: [[TimeFunction; 2]; 4],
    pub(crate) fraction: TimeFunction,
    /// λ_C + λ_I if a default ends the adjustments, and 0 if it does not.
    pub(crate) ending_rate: TimeFunction,
    /// m − f⁺, or 0 if we post no initial margin.
    pub(crate) margin_spread: TimeFunction,
    pub(crate) by_treasury: bool,
    /// The coefficients at other prices. It is empty unless some depend on the assets.
    samples: Vec<Rates>,
}

impl<'a> Driver<'a> {
    pub(crate) fn new(model: &'a Model, horizon: f64) -> Result<Self> {
        let (r, collateral) = (&model.risk_free_rate, &model.collateral);
        let mut frozen = model.rates().map(|(_, own)| own.frozen_at(&model.assets));
        let [theirs, ours, borrow, lend, held, posted, short, long] =
            std::array::from_fn(|_| frozen.next().unwrap_or_else(|| r.clone()));
        let under = |rate: &TimeFunction| r.zip_with(rate, |r, own| r - own);
        let over = |rate: &TimeFunction| r.zip_with(rate, |r, own| own - r);
        let losses = [(&theirs, &model.counterparty), (&ours, &model.own)]
            .map(|(own, party)| own.zip_with(&party.loss_given_default, |own, loss| -own * loss));
        let by_treasury = model.hedge_financing.0.is_none();
        let earned = collateral.initial_margin_rate.as_ref().unwrap_or(r);
        let mut driver = Self {
            model,
            spreads: [
                losses,
                [&borrow, &lend].map(under),
                [&held, &posted].map(under),
                if by_treasury { [0.0.into(), 0.0.into()] } else { [&short, &long].map(over) },
            ],
            fraction: collateral.fraction.clone(),
            ending_rate: match model.close_out {
                CloseOut::Replacement => 0.0.into(),
                CloseOut::RiskFree => theirs.zip_with(&ours, |theirs, ours| theirs + ours),
            },
            margin_spread: match collateral.initial_margins[1].is_some() {
                true => earned.zip_with(&borrow, |earned, paid| earned - paid),
                false => 0.0.into(),
            },
            by_treasury,
            samples: Vec::new(),
        };
        if model.rates().any(|(_, own)| own.timed().is_none()) {
            driver.samples = driver.sample(horizon)?;
        }
        Ok(driver)
    }

    /// The coefficients where the assets have moved, together and each alone, and stayed there.
    fn sample(&self, horizon: f64) -> Result<Vec<Rates>> {
        let assets = &self.model.assets;
        let deviation =
            |own: &crate::Asset| (own.spot_volatility().largest(horizon) * horizon.sqrt()).min(3.0);
        let deviations: Vec<f64> = assets.iter().map(deviation).collect();
        let mut samples = Vec::new();
        for moved in (0..assets.len()).map(Some).chain([None]) {
            for count in -SAMPLED_DEVIATIONS..=SAMPLED_DEVIATIONS {
                let price = |index: usize| {
                    let moves = f64::from(count) * f64::from(moved.is_none_or(|own| own == index));
                    assets[index].spot * (moves * deviations[index]).exp()
                };
                let prices: Vec<f64> = (0..assets.len()).map(price).collect();
                for time in [0.01, 0.5, 0.99].map(|share| share * horizon) {
                    let path =
                        assets[0].path(self.model.valuation_time).extended_flat(prices[0], time);
                    samples.push(self.rates_on(
                        &Path { prices: &prices, ..path },
                        self.rates(|own| own.at(time)),
                    )?);
                }
            }
        }
        Ok(samples)
    }

    /// Whether a rate or an intensity depends on the assets.
    pub(crate) fn reads_assets(&self) -> bool {
        !self.samples.is_empty()
    }

    /// The coefficients, each reduced to a number by `read`.
    pub(crate) fn rates(&self, read: impl Fn(&TimeFunction) -> f64) -> Rates {
        let collateral = &self.model.collateral;
        Rates {
            spreads: self.spreads.each_ref().map(|pair| pair.each_ref().map(&read)),
            fraction: read(&self.fraction),
            ending_rate: read(&self.ending_rate),
            margin_spread: read(&self.margin_spread),
            thresholds: collateral.thresholds,
            margins: collateral.initial_margins.map(|own| own.amount),
            netted: f64::from(self.by_treasury),
        }
    }

    /// The `rates` of a time, with those that depend on the assets read on `path`.
    pub(crate) fn rates_on(&self, path: &Path, mut rates: Rates) -> Result<Rates> {
        let Model { counterparty, own, collateral, risk_free_rate, close_out, .. } = self.model;
        let (time, r) = (path.time, risk_free_rate.at(path.time));
        let mut ending_rate = 0.0;
        for (index, (field, coefficient)) in self.model.rates().enumerate() {
            let (balance, side, varies) = (index / 2, index % 2, coefficient.timed().is_none());
            if !varies && balance != EXPOSURE {
                continue;
            }
            let value = coefficient.on(path);
            if value.is_nan() || (balance == EXPOSURE && value < 0.0) {
                let found = format!("{value} at time {} and S = {}", path.time(), path.value());
                let expected =
                    if balance == EXPOSURE { "a number of at least 0" } else { "a number" };
                return Err(Error::input(field, found, expected));
            }
            let (intensity, rate) =
                (value.min(HIGHEST_INTENSITY), value.clamp(RATE_RANGE[0], RATE_RANGE[1]));
            ending_rate += if balance == EXPOSURE { intensity } else { 0.0 };
            rates.spreads[balance][side] = match balance {
                _ if !varies => continue,
                EXPOSURE => -intensity * [counterparty, own][side].loss_given_default.at(time),
                HEDGE => rate - r,
                _ => r - rate,
            };
            if (balance, side) == (FUNDED_CASH, 0) && collateral.initial_margins[1].is_some() {
                rates.margin_spread =
                    collateral.initial_margin_rate.as_ref().map_or(r, |own| own.at(time)) - rate;
            }
        }
        if *close_out == CloseOut::RiskFree {
            rates.ending_rate = ending_rate;
        }
        Ok(rates)
    }

    /// V − C at one time, with no initial margin.
    #[inline]
    pub(crate) fn exposure(&self, time: f64, value: f64, delayed: f64) -> f64 {
        value - self.fraction.at(time) * beyond(self.model.collateral.thresholds, delayed)
    }

    pub(crate) fn functions(&self) -> impl Iterator<Item = &TimeFunction> {
        self.spreads.iter().flatten().chain([
            &self.fraction,
            &self.ending_rate,
            &self.margin_spread,
        ])
    }

    /// The largest size of something in the samples.
    fn largest_sampled(&self, read: impl Fn(&Rates) -> f64) -> f64 {
        self.samples.iter().map(|own| read(own).abs()).fold(0.0, f64::max)
    }

    /// For each adjustment, the integral of the largest spread that it may charge.
    pub(crate) fn total_spreads(&self, horizon: f64) -> [f64; PARTS] {
        let total = |[up, down]: [&TimeFunction; 2]| {
            up.zip_with(down, |up, down| up.abs().max(down.abs())).integral(0.0, horizon)
        };
        let [[theirs, ours], funding, collateral, repo] =
            self.spreads.each_ref().map(<[_; 2]>::each_ref);
        let held =
            collateral.map(|own| own.zip_with(&self.fraction, |spread, share| spread * share));
        [[theirs; 2], [ours; 2], funding, held.each_ref(), repo, [&self.margin_spread; 2]]
            .map(total)
    }

    /// Whether each adjustment has no spread at any time or price.
    pub(crate) fn void_parts(&self, horizon: f64) -> [bool; PARTS] {
        let varies: Vec<bool> = self.model.rates().map(|(_, own)| own.timed().is_none()).collect();
        let places = [0..1, 1..2, 2..4, 4..6, 6..8, 2..3];
        let totals = self.total_spreads(horizon);
        std::array::from_fn(|part| {
            totals[part] == 0.0
                && places[part].clone().all(|place| varies.get(place) != Some(&true))
        })
    }

    /// The place of the balance that holds the hedge.
    pub(crate) fn hedge_balance(&self) -> usize {
        if self.by_treasury { FUNDED_CASH } else { HEDGE }
    }

    /// The spreads on that balance.
    pub(crate) fn hedge_spreads(&self) -> &[TimeFunction; 2] {
        &self.spreads[self.hedge_balance()]
    }

    /// The place among the adjustments of that which finances the hedge.
    pub(crate) fn hedge_part(&self) -> usize {
        if self.by_treasury { FVA } else { REPO }
    }

    /// At today's prices.
    pub(crate) fn usual_lipschitz_constants(&self, horizon: f64) -> LipschitzConstants {
        self.rates(|own| own.largest(horizon)).lipschitz_constants()
    }

    /// At any price that a path may reach.
    pub(crate) fn lipschitz_constants(&self, horizon: f64) -> LipschitzConstants {
        let usual = self.usual_lipschitz_constants(horizon);
        LipschitzConstants {
            in_value: usual
                .in_value
                .max(self.largest_sampled(|own| own.lipschitz_constants().in_value)),
            in_hedge: usual
                .in_hedge
                .max(self.largest_sampled(|own| own.lipschitz_constants().in_hedge)),
        }
    }
}

/// The part of `value` that is above the first limit, or below minus the second.
#[inline(always)]
pub(crate) fn beyond([above, below]: [f64; 2], value: f64) -> f64 {
    value - value.max(-below).min(above)
}

/// The driver's coefficients at one time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rates {
    pub(crate) spreads: [[f64; 2]; 4],
    pub(crate) fraction: f64,
    pub(crate) ending_rate: f64,
    margin_spread: f64,
    thresholds: [f64; 2],
    /// The initial margin that we hold, and that which we post.
    pub(crate) margins: [f64; 2],
    /// 1 if the hedge is part of the funded cash, else 0.
    pub(crate) netted: f64,
}

impl Rates {
    fn lipschitz_constants(&self) -> LipschitzConstants {
        let [loss, funding, collateral, repo] =
            self.spreads.map(|[up, down]| up.abs().max(down.abs()));
        LipschitzConstants {
            in_value: loss.max(self.ending_rate) + funding + collateral * self.fraction,
            in_hedge: if self.netted == 1.0 { funding } else { repo },
        }
    }

    /// Under a close-out at the value itself.
    #[inline(always)]
    pub(crate) fn balances(&self, value: f64, hedge: f64, delayed: f64) -> Balances {
        self.balances_closing_at(value, value, hedge, delayed)
    }

    #[inline(always)]
    pub(crate) fn balances_closing_at(
        &self,
        close_out: f64,
        value: f64,
        hedge: f64,
        delayed: f64,
    ) -> Balances {
        let collateral = self.fraction * beyond(self.thresholds, delayed);
        let exposure = beyond(self.margins, close_out - collateral);
        [exposure, value - collateral - self.netted * hedge, collateral, hedge]
    }

    /// What each adjustment gains a year, given the balances and their positive parts.
    #[inline(always)]
    pub(crate) fn parts_of(&self, balances: Balances, positive: Balances) -> [f64; PARTS] {
        let side = |i: usize| {
            [self.spreads[i][0] * positive[i], self.spreads[i][1] * (balances[i] - positive[i])]
        };
        let both = |i: usize| side(i)[0] + side(i)[1];
        let [cva, dva] = side(EXPOSURE);
        [
            cva,
            dva,
            both(FUNDED_CASH),
            both(COLLATERAL),
            both(HEDGE),
            self.margin_spread * self.margins[1],
        ]
    }

    #[inline(always)]
    pub(crate) fn parts(&self, balances: Balances) -> [f64; PARTS] {
        self.parts_of(balances, balances.map(|balance| if balance > 0.0 { balance } else { 0.0 }))
    }
}
