//! Sends a problem to the method that the settings name.

mod basis;
mod closed_form;
mod crank_nicolson;
mod domain;
mod grid;
mod history;
mod spectral;

use std::fmt::Debug;
use std::sync::Arc;

use obligor_core::internal::{Budget, FIXED_TOLERANCE};
use obligor_core::{Diagnostics, Error, Estimate, Result, Solution};

pub(crate) use self::history::{History, Snapshot};
use crate::market::{Market, by_axis};
use crate::method::Scheme;
use crate::{Investor, Reading, Settings, Strategy, Vector};

/// Default tolerances as a share of |γQ|, by the number of axes.
const TOLERANCES: [f64; 5] = [1e-6, 1e-6, 1e-6, 1e-5, 1e-4];
/// Prices and weights are refined until their errors are within this many tolerances.
const SLACK: f64 = 50.0;

/// A solve that can be read in any state.
pub(crate) trait Source: Debug + Send + Sync {
    fn read(
        &self,
        market: &Market,
        investor: &Investor,
        regime: usize,
        time: f64,
        x: &Vector,
    ) -> Reading;

    /// The intensities on an axis of a regime for which it holds.
    fn range(&self, regime: usize, axis: usize) -> [f64; 2];

    fn grid(&self) -> Option<&History>;
}

#[derive(Clone, Copy)]
struct Problem<'a> {
    market: &'a Market,
    investor: &'a Investor,
    /// The lowest and highest starting intensity of each firm.
    region: &'a [[f64; 2]],
    /// Its size is |γQ|, which turns errors in the gain into errors in the value.
    budget: Budget<'a>,
}

struct Answer {
    /// The numbers of the reading at each probe, in turn.
    outputs: Vec<Estimate>,
    source: Arc<dyn Source>,
    witnesses: Vec<Arc<dyn Source>>,
    diagnostics: Diagnostics,
}

impl Problem<'_> {
    /// Today's intensities, and the corners of the region.
    fn probes(&self) -> Vec<Vector> {
        let firms = &self.market.regimes[0].firms;
        let corner = |code: usize| {
            std::array::from_fn(|a| firms.get(a).map_or(0.0, |&i| self.region[i][code >> a & 1]))
        };
        let mut probes = vec![by_axis(firms, |i| self.market.model.firms[i].intensity)];
        for corner in (0..1 << firms.len()).map(corner) {
            if !probes.contains(&corner) {
                probes.push(corner);
            }
        }
        probes
    }

    fn outputs(&self, source: &dyn Source) -> Result<Vec<f64>> {
        let readings = self
            .probes()
            .into_iter()
            .flat_map(|x| source.read(self.market, self.investor, 0, 0.0, &x).numbers);
        let outputs = readings.map(Estimate::value).collect();
        self.market.check().map(|()| outputs)
    }

    /// As γ nears 0, Q is nearly all the constant 1/γ, and only its last digit is disturbed.
    fn rounding(&self, value: f64) -> f64 {
        4.0 * f64::EPSILON * value.abs() + 2e-12 * value.abs().min(self.budget.size.max(1.0))
    }

    /// How many numbers a reading has.
    fn width(&self) -> usize {
        2 + 2 * self.market.model.firms.len()
    }

    /// The largest error of a value, or of a price or weight over the slack that those are given.
    fn governing_error(&self, outputs: &[Estimate]) -> f64 {
        let weighed = outputs.iter().enumerate().map(|(k, output)| match k % self.width() {
            _ if !output.is_finite() => f64::INFINITY,
            0 => output.error(),
            1 => 0.0,
            _ => output.error() * self.budget.size / (SLACK * output.value().abs().max(1.0)),
        });
        weighed.fold(0.0, f64::max)
    }
}

pub(crate) fn solve(
    market: Market,
    investor: &Investor,
    region: &[[f64; 2]],
    settings: &Settings,
) -> Result<Solution<Strategy>> {
    let (scheme, usual) = (settings.method().0, TOLERANCES[market.regimes[0].axes()]);
    let rough = Budget { tolerance: usual, ..Budget::new(settings, 1.0, usual)? };
    let mut problem = Problem { market: &market, investor, region, budget: rough };

    let share = if let Scheme::CrankNicolson(_) = scheme { FIXED_TOLERANCE } else { usual };
    problem.budget = Budget::new(settings, spectral::rough_scale(&problem)?, share)?;

    let Answer { outputs, source, witnesses, mut diagnostics } = match scheme {
        Scheme::Adaptive => spectral::solve(&problem)?,
        Scheme::ClosedForm => closed_form::solve(&problem)?,
        Scheme::CrankNicolson(resolution) => {
            let (own, diagnostics) = crank_nicolson::solve(&problem, resolution)?;
            let budget = problem.budget.for_judge(usual);
            let truth = spectral::solve(&Problem { budget, ..problem })?;
            let outputs = truth
                .outputs
                .iter()
                .zip(problem.outputs(&own)?)
                .map(|(truth, own)| truth.judge(own))
                .collect();
            Answer { outputs, source: Arc::new(own), witnesses: vec![truth.source], diagnostics }
        }
    };
    if !outputs.iter().all(|output| output.is_finite()) {
        return Err(ill_posed());
    }
    let mut today = source.read(&market, investor, 0, 0.0, &problem.probes()[0]);
    today.numbers = outputs[..problem.width()].to_vec();
    let crosses =
        source.grid().is_some_and(|history| history.crosses_singularity(&market, investor));
    if crosses
        || today.determinant.abs()
            < 1e-9
                * today
                    .jumps()
                    .diag()
                    .iter()
                    .map(|g| if *g == 0.0 { 1.0 } else { g.abs() })
                    .product::<f64>()
    {
        diagnostics.warn(
            "the matrix G is singular here or at intensities within reach, as where a bond's price equals its \
             recovery; the value is still finite, but near there the weights are very large or not unique",
        );
    }
    let (value, tolerance) = (
        Estimate::worst_of(outputs[0], outputs.iter().step_by(problem.width())),
        problem.budget.tolerance,
    );
    Solution::new(
        value,
        tolerance,
        diagnostics,
        Strategy { market: Arc::new(market), investor: *investor, today, source, witnesses },
    )
}

fn ill_posed() -> Error {
    let reason = "the expected utility overflows on every grid tried, so the problem is ill-posed or \
                  close to it; lower utility_exponent, the premia or the horizon, or raise the effort";
    Error::breakdown("the HJB equation", reason)
}
