//! What a method is asked to value, with checks on what the user's closures return.

use std::array::from_fn;

use obligor_core::internal::FirstFault;
use obligor_core::{Error, Result, check};
use obligor_grid::error_control::{breakpoints, just_before};

use crate::coefficient::Field;
use crate::methods::certainty_equivalent::{after_default_risk, all_after_default_risk};
use crate::moments::{LocalCoefficients, Moments, Noise, TimeRule};
use crate::payoff::prices;
use crate::switches::{Scope, Switches, either_side};
use crate::vector::{Point, add_scaled, padded, unit};
use crate::{Claim, Model, kink};

/// Log prices stay within this, where their exponentials and products of two are finite.
pub(crate) const LARGEST_LOG: f64 = 345.0;
/// Formulas are studied over so many standard deviations, or so far in log prices if that is more.
const STUDIED_DEVIATIONS: f64 = 6.0;
const STUDIED_LOGS: f64 = 2.0;
/// The most times at which a formula's switches are studied.
const STUDIED_TIMES: usize = 4;

pub(crate) struct Request<'a> {
    pub(crate) model: &'a Model,
    pub(crate) claim: &'a Claim,
    /// Where today's value is wanted.
    pub(crate) region: Region,
    /// Whether the solution is kept at every time.
    pub(crate) keeps_every_time: bool,
    /// The size of the claim that this one restates on other assets, if it does.
    pub(crate) original_size: Option<f64>,
    /// Today, the times at which a coefficient is not smooth, and maturity.
    pub(crate) breakpoints: Vec<f64>,
    pub(crate) time_rule: TimeRule,
    /// At today's prices.
    pub(crate) moments: Moments,
    /// The assets on which the value depends.
    pub(crate) relevant_assets: Vec<usize>,
    /// None if the payoff is no formula.
    pub(crate) payoff_switches: Option<Switches>,
    /// Of each coefficient that matters and is a formula that is not smooth in the prices.
    pub(crate) coefficient_switches: Vec<(Field, Switches)>,
    /// If the payoff is a formula of several prices with one kink, normals of that in the log prices.
    kink_normals: Option<Vec<Point>>,
    fault: FirstFault,
}

/// A box of log prices.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Region {
    pub(crate) low: Point,
    pub(crate) high: Point,
}

impl Region {
    pub(crate) fn at(logs: Point) -> Self {
        Self { low: logs, high: logs }
    }

    /// From the least and the greatest of each log price.
    pub(crate) fn within(ranges: impl Iterator<Item = [f64; 2]>) -> Self {
        let (low, high): (Vec<f64>, Vec<f64>) = ranges.map(|[low, high]| (low, high)).unzip();
        Self { low: padded(low), high: padded(high) }
    }

    pub(crate) fn include(&mut self, logs: &Point) {
        self.low = from_fn(|i| self.low[i].min(logs[i]));
        self.high = from_fn(|i| self.high[i].max(logs[i]));
    }
}

impl<'a> Request<'a> {
    /// For today's prices.
    pub(crate) fn new(model: &'a Model, claim: &'a Claim) -> Result<Self> {
        Self::over(model, claim, Region::at(model.log_spots()))
    }

    pub(crate) fn over(model: &'a Model, claim: &'a Claim, region: Region) -> Result<Self> {
        let breakpoints = breakpoints([0.0, claim.maturity], model.breaks());
        let time_rule = TimeRule::new(model, &breakpoints);
        let mut request = Self {
            model,
            claim,
            region,
            keeps_every_time: false,
            original_size: None,
            breakpoints,
            moments: Moments::default(),
            time_rule,
            relevant_assets: model.relevant_assets(claim),
            payoff_switches: None,
            coefficient_switches: Vec::new(),
            kink_normals: None,
            fault: FirstFault::default(),
        };
        request.moments = request.checked_moments()?;
        request.find_switches();
        Ok(request)
    }

    fn checked_moments(&self) -> Result<Moments> {
        let spots = self.model.log_spots();
        for time in [0.0].into_iter().chain(self.time_rule.times()) {
            self.local(time, &spots);
        }
        self.check()?;
        let moments = Moments::new(self.model, &self.time_rule, &spots);
        for (i, log) in spots.into_iter().enumerate() {
            let reach = |own: Moments| own.drift[i].abs() + 8.0 * own.deviation(Noise::ALL, i);
            let range = log.abs() + moments.map_or(f64::INFINITY, reach);
            if range > LARGEST_LOG {
                return Err(out_of_range(self.model, i, range));
            }
        }
        Ok(moments.unwrap_or_default())
    }

    fn find_switches(&mut self) {
        let scope = self.scope();
        self.payoff_switches = self.claim.payoff.formula().map(|own| Switches::new(own, &scope));
        let kinked = self.claim.payoff.formula_with_one_switch();
        self.kink_normals = kinked
            .filter(|_| self.relevant_assets.len() > 1 && !self.payoff_jumps())
            .and_then(|formula| kink::normals(formula, &scope));
        let of_assets = self.relevant_assets.iter().flat_map(|&asset| Field::of_asset(asset));
        let fields = of_assets.chain(self.model.default.iter().map(|_| Field::Intensity));
        let studied = |field: Field| {
            Some((field, Switches::new(self.model.coefficient(field).formula()?, &scope)))
        };
        self.coefficient_switches =
            fields.filter_map(studied).filter(|(_, switches)| !switches.is_smooth()).collect();
    }

    fn scope(&self) -> Scope {
        let deviations = self.deviations();
        let ranges = from_fn(|i| {
            let margin = self.moments.drift[i].abs()
                + (STUDIED_DEVIATIONS * deviations[i]).max(STUDIED_LOGS);
            [self.region.low[i] - margin, self.region.high[i] + margin]
        });
        let times: Vec<f64> = self.time_rule.times().collect();
        Scope {
            assets: self.assets(),
            ranges,
            deviations,
            points: self.typical_terminal_logs(),
            times: times.iter().copied().step_by(times.len().div_ceil(STUDIED_TIMES)).collect(),
        }
    }

    pub(crate) fn assets(&self) -> usize {
        self.model.assets.len()
    }

    /// Of each log price at maturity, with the coefficients at today's prices.
    pub(crate) fn deviations(&self) -> Point {
        from_fn(|asset| self.moments.deviation(Noise::ALL, asset))
    }

    /// The coefficients at these log prices, summed until maturity; none if they are not finite.
    pub(crate) fn moments_at(&self, logs: &Point) -> Option<Moments> {
        if self.model.has_timed_assets() {
            return Some(self.moments);
        }
        Moments::new(self.model, &self.time_rule, logs)
    }

    /// The error for the first bad value that a closure has given, if any.
    pub(crate) fn check(&self) -> Result<()> {
        self.fault.check()
    }

    #[cold]
    fn record(&self, field: impl Into<String>, value: f64, logs: &Point, expected: &str) -> f64 {
        self.fault.record(|| bad_value(field, value, &prices(logs)[..self.assets()], expected))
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

    /// Whether the payoff is known to jump.
    pub(crate) fn payoff_jumps(&self) -> bool {
        self.claim.payoff.jumps_at_default()
            || self.payoff_switches.as_ref().is_some_and(Switches::jumps)
    }

    /// Whether the payoff is known to have one kink, with no corner in it.
    pub(crate) fn payoff_has_one_kink(&self) -> bool {
        self.claim.payoff.has_one_kink() || self.kink_normals.is_some()
    }

    /// Normals, in log prices, of the payoff's kinks and jumps near the likely prices.
    pub(crate) fn payoff_normals(&self) -> Vec<Point> {
        self.kink_normals.clone().unwrap_or_else(|| {
            let near = |logs: &Point| self.claim.payoff.normals(&logs[..self.assets()]);
            self.typical_terminal_logs().iter().flat_map(near).collect()
        })
    }

    /// The s within `range` that lie just beside a switch of the payoff, on the line of log prices
    /// `from + s · direction`.
    pub(crate) fn beside_payoff_switches(
        &self,
        from: &Point,
        direction: &Point,
        range: [f64; 2],
    ) -> Vec<f64> {
        let on_line = |own: &Switches| own.on_line(self.claim.maturity, from, direction, range);
        self.payoff_switches.iter().flat_map(on_line).flat_map(either_side).collect()
    }

    /// The value of one coefficient.
    #[inline]
    pub(crate) fn coefficient(&self, field: Field, time: f64, logs: &Point) -> f64 {
        let value = self.model.coefficient(field).at(time, &logs[..self.assets()]);
        let refuse = |expected| self.record(self.model.name(field), value, logs, expected);
        field.checked(value).unwrap_or_else(refuse)
    }

    pub(crate) fn local(&self, time: f64, logs: &Point) -> LocalCoefficients {
        LocalCoefficients::new(self.model, |field| self.coefficient(field, time, logs))
    }

    /// The parts into which breaks cut the times from `start` to `end`.
    pub(crate) fn intervals(&self, start: f64, end: f64) -> Vec<[f64; 2]> {
        let later = &self.breakpoints[self.breakpoints.partition_point(|&time| time <= start)..];
        let inner = later.iter().copied().take_while(|&time| time < end);
        breakpoints([start, end], inner).array_windows().copied().collect()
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
        let intervals = self.intervals(start, end);
        move |logs, amount| {
            let Some(default) = &self.model.default else { return amount };
            let hazard = deterministic_hazard.unwrap_or_else(|| {
                let logs = logs();
                let over = |&[start, end]: &[f64; 2]| {
                    self.coefficient(Field::Intensity, start.midpoint(end), &logs) * (end - start)
                };
                intervals.iter().map(over).sum()
            });
            after_default_risk(self.model.risk_aversion, 1.0 - default.recovery, hazard, amount)
        }
    }

    /// Takes that step for all the `amounts` at once, if the intensity reads no price, and says
    /// whether it did.
    pub(crate) fn try_uniform_default_step(
        &self,
        [start, end]: [f64; 2],
        amounts: &mut [f64],
    ) -> bool {
        let Some(default) = &self.model.default else { return true };
        let Some(intensity) = default.intensity.0.timed() else { return false };
        let (loss, hazard) = (1.0 - default.recovery, intensity.integral(start, end));
        all_after_default_risk(self.model.risk_aversion, loss, hazard, amounts);
        true
    }

    /// The last instant before maturity, and then earlier times, with one between any two breaks.
    pub(crate) fn times_from_maturity(&self) -> impl Iterator<Item = f64> {
        let maturity = self.claim.maturity;
        [just_before(maturity, maturity)].into_iter().chain(self.time_rule.times().rev())
    }

    pub(crate) fn likeliest_terminal_logs(&self) -> Point {
        add_scaled(self.model.log_spots(), 1.0, self.moments.drift)
    }

    /// Points two standard deviations from the likeliest log prices at maturity, and then those.
    pub(crate) fn typical_terminal_logs(&self) -> Vec<Point> {
        let centre = self.likeliest_terminal_logs();
        let both_ways = self
            .typical_shifts()
            .flat_map(|shift| [-1.0, 1.0].map(|side| add_scaled(centre, side, shift)));
        both_ways.chain([centre]).collect()
    }

    /// Two standard deviations of one asset at a time, and then of all.
    fn typical_shifts(&self) -> impl Iterator<Item = Point> {
        let shifts = self.deviations().map(|deviation| 2.0 * deviation);
        (0..self.assets()).map(move |i| unit(i).map(|entry| entry * shifts[i])).chain([shifts])
    }

    /// Points within two standard deviations that lie in each window of the payoff.
    fn typical_windows(&self) -> Vec<Point> {
        let Some(switches) = &self.payoff_switches else { return Vec::new() };
        let (centre, deviations) = (self.likeliest_terminal_logs(), self.deviations());
        let ranges = from_fn(|i| [-2.0, 2.0].map(|side| centre[i] + side * deviations[i]));
        let on_lines = self.typical_shifts().flat_map(|shift| {
            let positions = self.beside_payoff_switches(&centre, &shift, [-1.0, 1.0]);
            positions.into_iter().map(move |at| add_scaled(centre, at, shift))
        });
        on_lines.chain(switches.corners(&centre, &ranges)).collect()
    }

    /// The size of the claim, which scales default tolerances.
    pub(crate) fn size(&self) -> Result<f64> {
        if let Some(size) = self.original_size {
            return Ok(size);
        }
        let points = [self.typical_terminal_logs(), self.typical_windows()].concat();
        let largest = points.iter().map(|logs| self.payoff(logs).abs()).fold(0.0, f64::max);
        self.check()?;
        checked_size(self.claim, largest)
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

/// The size of a claim whose `largest` typical payoff is given.
pub(crate) fn checked_size(claim: &Claim, largest: f64) -> Result<f64> {
    let size = largest.max((claim.units * claim.payoff.strike().unwrap_or(0.0)).abs());
    check::such_that("units", claim.units, size < 1e250, "fewer: the claim's size overflows")?;
    Ok(if size > 1e-250 { size } else { claim.units.abs().max(1e-250) })
}

/// The error for a `value` that a formula or a closure gave at these `prices`.
pub(crate) fn bad_value(
    field: impl Into<String>,
    value: f64,
    prices: &[f64],
    expected: &str,
) -> Error {
    let prices: Vec<String> = prices.iter().map(|price| format!("{price:.4e}")).collect();
    Error::input(field, format_args!("{value} at the prices {}", prices.join(", ")), expected)
}

/// The error for an `asset` whose log price has this `range`.
pub(crate) fn out_of_range(model: &Model, asset: usize, range: f64) -> Error {
    let found = format!("a price that can reach exp(±{range:.3e}) by maturity");
    let expected = "one within exp(±345); rates are decimals";
    Error::input(format!("assets[{}]", model.places[asset]), found, expected)
}
