//! What a method is asked to value, with checks on what the user's closures return.

use obligor_core::internal::FirstFault;
use obligor_core::{Error, Result, check};

use crate::methods::certainty_equivalent::after_default_risk;
use crate::payoff::prices;
use crate::vector::{Point, add_scaled, padded, unit};
use crate::{Claim, Coefficient, Model};

/// Log prices stay within this, where their exponentials and products of two are finite.
pub(crate) const LARGEST_LOG: f64 = 345.0;

pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) claim: &'a Claim,
    /// Where today's value is wanted.
    pub(crate) region: Region,
    /// Whether the solution is kept at every time.
    pub(crate) keeps_every_time: bool,
    fault: FirstFault,
}

/// A box of log prices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Region {
    pub(crate) low: Point,
    pub(crate) high: Point,
}

/// The coefficients of every asset at one time and state.
pub(crate) struct LocalCoefficients {
    /// A: the drift of the log price under the measure that the index implies.
    pub(crate) drift: Point,
    /// σ̄: the volatility from the market's noise.
    pub(crate) market: Point,
    /// σ: that from the asset's own noise.
    pub(crate) own: Point,
}

impl LocalCoefficients {
    pub(crate) fn volatility(&self, asset: usize) -> f64 {
        self.market[asset].hypot(self.own[asset])
    }
}

impl<'a> Request<'a> {
    pub(crate) fn new(model: &'a Model, claim: &'a Claim) -> Result<Self> {
        model.check_until(claim.maturity)?;
        claim.payoff.check_assets(model.assets.len())?;
        let request = Self {
            model,
            claim,
            region: Region { low: model.log_spots(), high: model.log_spots() },
            keeps_every_time: false,
            fault: FirstFault::default(),
        };
        let local = request.local(0.0, &model.log_spots());
        for (i, log) in model.log_spots().into_iter().enumerate() {
            let range = log.abs()
                + (local.drift[i] * claim.maturity).abs()
                + 8.0 * local.volatility(i) * claim.maturity.sqrt();
            if range > LARGEST_LOG {
                let found = format!("a price that can reach exp(±{range:.3e}) by maturity");
                return Err(Error::input(
                    format!("assets[{i}]"),
                    found,
                    "one within exp(±345); rates are decimals",
                ));
            }
        }
        request.check().map(|()| request)
    }

    pub(crate) fn assets(&self) -> usize {
        self.model.assets.len()
    }

    /// The error for the first bad value that a closure has given, if any.
    pub(crate) fn check(&self) -> Result<()> {
        self.fault.check()
    }

    #[cold]
    fn record(&self, field: &str, value: f64, logs: &Point, expected: &str) -> f64 {
        self.fault.record(|| {
            let prices = prices(logs).map(|price| format!("{price:.4e}"));
            let found = format!("{value} at the prices {}", prices[..self.assets()].join(", "));
            Error::input(field, found, expected)
        })
    }

    /// What all the units pay, unchecked.
    #[inline]
    pub(crate) fn raw_payoff(&self, logs: &Point) -> f64 {
        self.claim.units * self.claim.payoff.at(&logs[..self.assets()])
    }

    /// What all the units pay.
    #[inline]
    pub(crate) fn payoff(&self, logs: &Point) -> f64 {
        match self.raw_payoff(logs) {
            amount if amount.abs() < 1e300 => amount,
            amount => self.record("payoff", amount, logs, "a finite number"),
        }
    }

    #[inline]
    fn coefficient(
        &self,
        name: &str,
        asset: usize,
        of: &Coefficient,
        time: f64,
        logs: &Point,
    ) -> f64 {
        match of.at(time, &logs[..self.assets()]) {
            value if value.abs() < 1e100 => value,
            value => {
                self.record(&format!("assets[{asset}].{name}"), value, logs, "a finite number")
            }
        }
    }

    pub(crate) fn own_volatility(&self, asset: usize, time: f64, logs: &Point) -> f64 {
        match self.coefficient(
            "own_volatility",
            asset,
            &self.model.assets[asset].own_volatility,
            time,
            logs,
        ) {
            value if value >= 0.0 => value,
            value => {
                self.record(&format!("assets[{asset}].own_volatility"), value, logs, "at least 0")
            }
        }
    }

    pub(crate) fn market_volatility(&self, time: f64, logs: &Point) -> Point {
        let assets = self.model.assets.iter().enumerate();
        padded(assets.map(|(i, a)| {
            self.coefficient("market_volatility", i, &a.market_volatility, time, logs)
        }))
    }

    pub(crate) fn local(&self, time: f64, logs: &Point) -> LocalCoefficients {
        let market = self.market_volatility(time, logs);
        let own = padded((0..self.assets()).map(|i| self.own_volatility(i, time, logs)));
        let drift = self.model.assets.iter().enumerate().map(|(i, asset)| {
            let premium = self.model.index.price_of_risk() * market[i];
            self.coefficient("drift", i, &asset.drift, time, logs)
                - premium
                - 0.5 * (own[i].powi(2) + market[i].powi(2))
        });
        LocalCoefficients { drift: padded(drift), market, own }
    }

    /// The default step S³ over the calendar times from `start` to `end`, as a function of a node's
    /// log prices and amount. The log prices are only worked out if the intensity needs them.
    pub(crate) fn default_step(
        &self,
        start: f64,
        end: f64,
    ) -> impl Fn(&dyn Fn() -> Point, f64) -> f64 + Sync {
        let timed = self.model.default.as_ref().and_then(|default| default.intensity.0.timed());
        let deterministic_hazard = timed.map(|intensity| intensity.integral(start, end));
        move |logs, amount| {
            let Some(default) = &self.model.default else { return amount };
            let hazard = deterministic_hazard.unwrap_or_else(|| {
                let logs = logs();
                match default.intensity.at(0.5 * (start + end), &logs[..self.assets()]) {
                    rate if rate >= 0.0 => rate.min(1e100) * (end - start),
                    rate => self.record("default.intensity", rate, &logs, "a number of at least 0"),
                }
            });
            after_default_risk(self.model.risk_aversion, 1.0 - default.recovery, hazard, amount)
        }
    }

    /// The likeliest log prices at maturity, and points two standard deviations from them.
    pub(crate) fn typical_terminal_logs(&self) -> Vec<Point> {
        let (maturity, spots) = (self.claim.maturity, self.model.log_spots());
        let local = self.local(0.5 * maturity, &spots);
        let centre = add_scaled(spots, maturity, local.drift);
        let shifts =
            padded((0..self.assets()).map(|i| 2.0 * local.volatility(i) * maturity.sqrt()));
        let one_at_a_time = (0..self.assets()).map(|i| unit(i).map(|entry| entry * shifts[i]));
        let both_ways = one_at_a_time
            .chain([shifts])
            .flat_map(|shift| [-1.0, 1.0].map(|side| add_scaled(centre, side, shift)));
        both_ways.chain([centre]).collect()
    }

    /// The size of the claim, which scales default tolerances.
    pub(crate) fn size(&self) -> Result<f64> {
        let strike = self.claim.units.abs() * self.claim.payoff.strike().unwrap_or(0.0).abs();
        let size = self
            .typical_terminal_logs()
            .iter()
            .map(|logs| self.payoff(logs).abs())
            .fold(strike, f64::max);
        self.check()?;
        check::such_that(
            "units",
            self.claim.units,
            size < 1e250,
            "fewer: the claim's size overflows",
        )?;
        Ok(if size > 1e-250 { size } else { self.claim.units.abs().max(1e-250) })
    }

    /// Today's log prices, then a lattice of up to about `count` points over the region.
    pub(crate) fn test_points(&self, count: usize) -> Vec<Point> {
        let Region { low, high } = self.region;
        let varying: Vec<usize> = (0..self.assets()).filter(|&i| high[i] > low[i]).collect();
        let per_axis = ((count as f64).powf(1.0 / varying.len().max(1) as f64) as usize).max(2);
        let mut points = vec![low];
        for &i in &varying {
            let along = |point: Point| {
                (0..per_axis).map(move |k| {
                    add_scaled(
                        point,
                        k as f64 / (per_axis - 1) as f64 * (high[i] - low[i]),
                        unit(i),
                    )
                })
            };
            points = points.into_iter().flat_map(along).collect();
        }
        points.retain(|point| *point != self.model.log_spots());
        [vec![self.model.log_spots()], points].concat()
    }
}
