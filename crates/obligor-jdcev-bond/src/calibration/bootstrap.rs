//! The exact fit, by bootstrapping one maturity at a time.
//!
//! The rate's shift follows from the zero rates in closed form. Each piece of the intensity is the
//! root of its swap's value, found by the secant method with bisection as a safeguard.

use obligor_core::special::decay_integral;
use obligor_core::{Error, Estimate, Monitor, Result, Solution, TimeFunction};

use super::{Pillar, Quotes, REPRICING_TOLERANCE, ZeroRate};
use crate::{CdsPrice, Model, Settings, ShortRate};

/// The highest intensity tried: default within hours.
const HIGHEST_INTENSITY: f64 = 1000.0;
const MOST_ITERATIONS: usize = 40;
/// The error allowed in each price of a swap.
const PRICING_TOLERANCE: f64 = 0.3 * REPRICING_TOLERANCE;
/// The residual at which a root is accepted.
const ROOT_TOLERANCE: f64 = 0.05 * REPRICING_TOLERANCE;
/// At a bound of the intensity, the residual may take all that pricing leaves.
const BOUND_TOLERANCE: f64 = 0.7 * REPRICING_TOLERANCE;

/// The fitted model, and its spread for each quote.
pub(super) fn fit(
    start: &Model,
    quotes: &Quotes,
    settings: &Settings,
) -> Result<(Model, Vec<Estimate>)> {
    let mut bootstrap = Bootstrap {
        model: Model { rate: shifted(&start.rate, &quotes.zero_rates())?, ..start.clone() },
        settings: settings
            .clone()
            .with_tolerance(PRICING_TOLERANCE)
            .with_monitor(Monitor::default()),
        loss_given_default: 1.0 - quotes.recovery,
        maturities: Vec::new(),
        intensities: Vec::new(),
        annuity: 0.0,
        risky_discount: 1.0,
    };
    let mut spreads = Vec::new();
    for pillar in &quotes.pillars {
        settings.monitor().report("fitting the spreads", spreads.len(), quotes.pillars.len())?;
        spreads.push(bootstrap.extend_to(pillar)?);
    }
    Ok((bootstrap.model, spreads))
}

/// The rate, shifted so that its discount curve passes through the `zero_rates`.
fn shifted(rate: &ShortRate, zero_rates: &[ZeroRate]) -> Result<ShortRate> {
    let Some((_, all_but_last)) = zero_rates.split_last() else { return Ok(rate.clone()) };
    let vasicek = ShortRate { shift: 0.0.into(), ..rate.clone() };
    let (mut shifts, mut previous_maturity, mut previous_integral) = (Vec::new(), 0.0, 0.0);
    for &ZeroRate { maturity, rate } in zero_rates {
        let shift_integral = rate * maturity + 0.5 * vasicek.integral_variance(maturity)
            - vasicek.mean_integral(maturity);
        shifts.push((shift_integral - previous_integral) / (maturity - previous_maturity));
        (previous_maturity, previous_integral) = (maturity, shift_integral);
    }
    let breaks: Vec<f64> = all_but_last.iter().map(|point| point.maturity).collect();
    Ok(ShortRate { shift: TimeFunction::piecewise_constant(breaks, shifts)?, ..vasicek })
}

/// The curve as far as it has been fitted.
struct Bootstrap {
    model: Model,
    settings: Settings,
    loss_given_default: f64,
    maturities: Vec<f64>,
    /// The base intensity up to each of those.
    intensities: Vec<f64>,
    /// The last swap's risky annuity.
    annuity: f64,
    /// Roughly the risky discount factor at its maturity, which gives the next root a first slope.
    risky_discount: f64,
}

impl Bootstrap {
    /// Fits the intensity up to the next `pillar`, and gives the model's spread there.
    fn extend_to(&mut self, pillar: &Pillar) -> Result<Estimate> {
        let (intensity, price) = self.find_intensity(pillar)?;
        let length = pillar.quote.maturity - self.last_maturity();
        let added_annuity = price.risky_annuity().value() - self.annuity;
        self.annuity += added_annuity;
        self.risky_discount =
            added_annuity / decay_integral(intensity, length) * (-intensity * length).exp();
        self.maturities.push(pillar.quote.maturity);
        self.intensities.push(intensity);
        Ok(price.estimate())
    }

    fn last_maturity(&self) -> f64 {
        self.maturities.last().copied().unwrap_or(0.0)
    }

    /// Gives the model this `intensity` after the last maturity, and prices the pillar's swap.
    fn price_with(&mut self, intensity: f64, pillar: &Pillar) -> Result<Solution<CdsPrice>> {
        let intensities = [&self.intensities[..], &[intensity]].concat();
        self.model.intensity.base =
            TimeFunction::piecewise_constant(&*self.maturities, intensities)?;
        self.model.price_cds(&pillar.swap, &self.settings)
    }

    fn find_intensity(&mut self, pillar: &Pillar) -> Result<(f64, Solution<CdsPrice>)> {
        let (spread, start) = (pillar.quote.spread, self.last_maturity());
        let credit_triangle = spread / self.loss_given_default;
        let mut intensity =
            self.intensities.last().copied().unwrap_or(credit_triangle).min(HIGHEST_INTENSITY);
        let mut secant = SafeguardedSecant::new();
        let mut price = self.price_with(intensity, pillar)?;
        for _ in 0..MOST_ITERATIONS {
            let residual = price.value() - spread;
            let at_bound = intensity == if residual > 0.0 { 0.0 } else { HIGHEST_INTENSITY };
            if residual.abs() <= if at_bound { BOUND_TOLERANCE } else { ROOT_TOLERANCE } {
                break;
            }
            if at_bound {
                return Err(unmatched(pillar, start, price.value()));
            }
            // The swap's value to the buyer rises with the intensity, nearly in a straight line.
            let swap_value = residual * price.risky_annuity().value();
            let first_slope = self.loss_given_default
                * self.risky_discount
                * decay_integral(intensity, pillar.quote.maturity - start);
            intensity =
                secant.next(intensity, swap_value, first_slope).clamp(0.0, HIGHEST_INTENSITY);
            price = self.price_with(intensity, pillar)?;
        }
        Ok((intensity, price))
    }
}

/// The search for the root of an increasing function, which keeps the root bracketed.
struct SafeguardedSecant {
    low: f64,
    high: f64,
    /// The last point, and the function's value there.
    previous: Option<(f64, f64)>,
}

impl SafeguardedSecant {
    fn new() -> Self {
        Self { low: f64::NEG_INFINITY, high: f64::INFINITY, previous: None }
    }

    /// The point to try next, given the `value` at `x`. The first step uses `first_slope`.
    fn next(&mut self, x: f64, value: f64, first_slope: f64) -> f64 {
        if value > 0.0 {
            self.high = x;
        } else {
            self.low = x;
        }
        let slope = match self.previous.replace((x, value)) {
            Some((previous_x, previous_value)) => (value - previous_value) / (x - previous_x),
            None => first_slope,
        };
        let secant = x - value / slope;
        if slope > 0.0 && self.low < secant && secant < self.high {
            secant
        } else if self.high.is_finite() {
            self.low.midpoint(self.high)
        } else {
            4.0 * x + 1.0
        }
    }
}

/// The error for a quote that no intensity after `start` matches; `nearest` is the closest spread.
fn unmatched(pillar: &Pillar, start: f64, nearest: f64) -> Error {
    let found = format!("{:.2} bp at {} years", 1e4 * pillar.quote.spread, pillar.quote.maturity);
    let limit = 1e4 * nearest;
    let expected = if nearest > pillar.quote.spread {
        format!(
            "at least {limit:.2} bp, since no non-negative intensity can match it: the earlier \
             quotes and the share's own risk give that much with a base of 0 after {start} years \
             (lower the variance loading or the volatility, or check the quote)"
        )
    } else {
        format!(
            "at most {limit:.2} bp, since no intensity can match it: even a certain default just \
             after {start} years gives no more"
        )
    };
    Error::input(format!("quotes[{}].spread", pillar.index), found, expected)
}
