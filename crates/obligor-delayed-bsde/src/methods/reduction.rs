//! A linear driver, for which the mean of V solves a delay equation.
//!
//! If S drifts at the rate that finances it, the driver is π − aV + bV̄. So m = E V solves
//! m′ = a m − b m̄ − π with m(T) = E Φ. That is linear in m(0), and is shot forwards. The delta solves
//! the same equation with no dividend and a past of zero.

use obligor_core::{Diagnostics, Estimate, Result, TimeFunction};
use obligor_grid::{Refinable, refine};

use super::formulas::{Outlook, are_exact};
use super::{Answer, Request, TOLERANCE, grid};
use crate::driver::Rates;
use crate::hedge::Rule;
use crate::regression::{Times, Window};
use crate::{Claim, Collateral, Financing, Funding, Hedge, Model, Party};

/// In weights of the window.
const WORK_LIMIT: f64 = 1e8;

pub(super) struct Linear<'a> {
    request: &'a Request<'a>,
    drift: TimeFunction,
    dividend: &'a TimeFunction,
}

/// The coefficients of V, of V̄ and of H, in the driver without its −rV, on one side.
fn coefficients(rates: &Rates, side: usize, by_treasury: bool) -> [f64; 3] {
    let [loss, funding, collateral, repo] = rates.spreads.map(|pair| pair[side]);
    [
        loss + funding,
        rates.fraction * (collateral - loss - funding),
        if by_treasury { -funding } else { repo },
    ]
}

impl<'a> Linear<'a> {
    /// The reduction, if it applies.
    pub(super) fn of(request: &'a Request<'a>) -> Option<Self> {
        let Request { model, claim, driver, .. } = request;
        let Rule::Ratio(ratio) = model.hedge.0 else { return None };
        let even_at = |time: f64| {
            let rates = driver.rates(|function| function.at(time));
            let [up, down] = [0, 1].map(|side| coefficients(&rates, side, driver.by_treasury));
            (0..3).all(|i| (up[i] - down[i]).abs() < 1e-15)
                && driver.threshold * rates.fraction == 0.0
        };
        let samples = if driver.functions().all(|function| function.as_constant().is_some()) {
            1
        } else {
            4096
        };
        let breaks = driver
            .functions()
            .flat_map(|function| function.breaks())
            .copied()
            .filter(|&time| time < claim.maturity);
        let even = (0..samples)
            .map(|i| claim.maturity * f64::from(i) / f64::from(samples))
            .chain(breaks)
            .all(even_at);
        let (sign, spread) = if driver.by_treasury {
            (-1.0, &driver.spreads[1][0])
        } else {
            (1.0, &driver.spreads[3][0])
        };
        let drift =
            model.risk_free_rate.zip_with(spread, move |rate, spread| rate + ratio * sign * spread);
        let linear = Self { request, drift, dividend: claim.dividend.timed()? };
        (even && (linear.has_formula() || !request.needs_path())).then_some(linear)
    }

    pub(super) fn has_formula(&self) -> bool {
        are_exact(self.request.claim, &self.drift, &self.request.model.asset.volatility)
    }

    pub(super) fn solve(&self) -> Result<Answer> {
        let tolerance = self.request.tolerance(TOLERANCE)?;
        let rough = self.responses(2);
        let gain = rough[0].abs().max(1.0);
        let means = self.means(0.5 * tolerance / if gain.is_finite() { gain } else { 1.0 })?;
        let shooting = Shooting { linear: self, means: means.map(Estimate::value) };
        let refined =
            refine(&shooting, 0.5 * tolerance, self.request.settings.work_limit(WORK_LIMIT)?)?;
        let outputs = [0, 1].map(|i| {
            refined.outputs()[i]
                + Estimate::new(0.0, means[i].error() * refined.outputs()[2 + i].value().abs())
        });
        let diagnostics =
            Diagnostics::new("reduction").with_count("steps", self.steps(refined.levels()[0]));
        Ok(Answer::bare(outputs, tolerance, diagnostics))
    }

    /// E Φ and its slope in ln S.
    fn means(&self, tolerance: f64) -> Result<[Estimate; 2]> {
        let Request { model, claim, settings, .. } = *self.request;
        let spot = model.asset.spot;
        if self.has_formula() {
            return Ok(Outlook::of(&self.drift, &model.asset.volatility, spot, claim.maturity)(
                0.0,
            )
            .today(claim, spot));
        }
        let plain = Model {
            asset: model.asset.clone(),
            funding: Funding { borrow: self.drift.clone(), lend: self.drift.clone() },
            hedge_financing: Financing::treasury(),
            hedge: Hedge::delta(),
            collateral: Collateral::default(),
            counterparty: Party::default(),
            own: Party::default(),
            risk_free_rate: self.drift.clone(),
        };
        let (bare, growth) = (
            Claim { dividend: 0.0.into(), ..claim.clone() },
            self.drift.integral(0.0, claim.maturity).exp(),
        );
        let answer = grid::solve(&Request::new(&plain, &bare, settings), tolerance / growth)?;
        Ok([answer.value * growth, answer.slope * growth])
    }

    fn steps(&self, level: usize) -> usize {
        let Request { model, driver, claim, .. } = self.request;
        // The error changes its law as steps pass the window, so they start near it.
        let windows = match model.collateral.is_delayed() {
            true => (claim.maturity / model.collateral.delay.window).min(1e3),
            false => 0.0,
        };
        let pace = driver.steepness(claim.maturity)[0] * claim.maturity;
        (pace.max(windows).clamp(8.0, 1e4) as usize) << level.min(30)
    }

    /// The value is `[0]`·E Φ + `[2]`, and the slope `[1]` times that of E Φ.
    fn responses(&self, level: usize) -> [f64; 3] {
        let Request { model, claim, driver, .. } = self.request;
        let delay = &model.collateral.delay;
        let times = Times::graded(claim.maturity, self.steps(level), &[]);
        let no_past = delay.clone().with_past_value(0.0);
        // Three solutions: from 1 with the true past's share of that, from 1 with none, and from 0.
        let mut means: Vec<[f64; 3]> = Vec::new();
        let mut carried = [1.0, 1.0, 0.0];
        for (k, (window, fresh)) in
            Window::all(delay, &times).zip(Window::all(&no_past, &times)).enumerate()
        {
            let rates = driver.rates(|function| times.mean(function, k));
            let [own, delayed, _] = coefficients(&rates, 0, driver.by_treasury);
            let (time, [from, to]) = (times.nodes()[k], times.cell(k));
            let mut now = [0.0; 3];
            for (i, window) in [&window, &fresh, &window].into_iter().enumerate() {
                let past: f64 = window
                    .weights
                    .iter()
                    .zip(&means[window.first..])
                    .map(|(weight, mean)| weight * mean[i])
                    .sum();
                let source = delayed * past
                    + if i == 2 {
                        delayed * window.constant + times.mean(self.dividend, k)
                    } else {
                        0.0
                    };
                let slope = own + delayed * window.own_weight();
                now[i] = (carried[i] - (time - from) * source) / (1.0 + (time - from) * slope);
                let growth = model
                    .risk_free_rate
                    .integral(time, times.nodes()[times.steps().min(k + 1)])
                    .exp();
                carried[i] = growth * (now[i] - (to - time) * (source + slope * now[i]));
            }
            means.push(now);
        }
        let [whole, fresh, forced] = carried;
        [whole.recip(), fresh.recip(), -forced / whole]
    }
}

struct Shooting<'a> {
    linear: &'a Linear<'a>,
    means: [f64; 2],
}

impl Refinable<1> for Shooting<'_> {
    fn contraction(&self) -> [f64; 1] {
        [4.0]
    }

    /// A lag puts kinks between the nodes, which makes the changes uneven.
    fn credible_gain(&self, _: [usize; 1], _: usize) -> f64 {
        2.5
    }

    fn cost(&self, [level]: [usize; 1]) -> f64 {
        let (Request { model, claim, .. }, steps) =
            (self.linear.request, self.linear.steps(level) as f64);
        steps * (20.0 + steps * (model.collateral.delay.window / claim.maturity).min(0.5))
    }

    fn solve(&self, [level]: [usize; 1]) -> Result<Vec<f64>> {
        self.linear.request.settings.monitor().report("shooting the mean", level, level + 1)?;
        let [gain, slope_gain, rest] = self.linear.responses(level);
        Ok(vec![gain * self.means[0] + rest, slope_gain * self.means[1], gain, slope_gain])
    }

    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        Estimate::worst_of(outputs[0], [&outputs[0], &(outputs[1] * 0.05)]).error()
    }

    fn rounding(&self, value: f64) -> f64 {
        1e-12 * value.abs()
    }
}
