//! The cost over many simulated paths.

use obligor_core::{Error, Estimate, Result};
use obligor_stochastic::{Mean, Merge, Moments, SortedSamples};

/// The law of the discounted cost C of a hedge that is rebalanced on a finite number of dates.
///
/// Each error is three standard errors, plus the change from reading the hedge off a coarser grid
/// and from capping the hazard lower.
#[derive(Debug, Clone, PartialEq)]
pub struct Outcomes {
    times: Vec<f64>,
    means: Vec<Estimate>,
    deviation: Estimate,
    covariance: Estimate,
    default_probability: Estimate,
    samples: SortedSamples,
    grid_error: f64,
}

impl Outcomes {
    /// The changes from the coarse hedge count `bias_factor` times.
    pub(super) fn new(statistics: Statistics, times: Vec<f64>, bias_factor: f64) -> Result<Self> {
        statistics.fault.map_or(Ok(()), Err)?;
        let estimate = |moments: &Moments<2>| {
            let change = moments.mean(FINE).value() - moments.mean(COARSE).value();
            moments.mean(FINE).with_bias(bias_factor * change)
        };
        let (mean_square, covariance) =
            (estimate(&statistics.squared_loss), estimate(&statistics.loss_times_martingale));
        if !(mean_square + covariance).is_finite() {
            return Err(Error::breakdown("the simulation", "the cost overflowed on some path"));
        }
        let deviation = statistics.cost_by_date[times.len() - 1].covariance(FINE, FINE).sqrt();
        let least_deviation = (deviation * deviation - mean_square.error()).max(0.0).sqrt();
        let paths = statistics.final_costs.len();
        let [defaults, capped] = statistics.defaults.map(|count| Mean::frequency(count, paths));
        let default_bias = (bias_factor * (defaults.value() - capped.value())).min(1.0);
        Ok(Self {
            times,
            means: statistics.cost_by_date.iter().map(estimate).collect(),
            deviation: Estimate::new(deviation, deviation - least_deviation),
            covariance,
            default_probability: defaults.with_bias(default_bias),
            samples: SortedSamples::new(statistics.final_costs),
            grid_error: bias_factor * statistics.squared_mesh_gap.mean(0).value().sqrt(),
        })
    }

    /// The dates, from 0 to maturity.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The mean cost on each date. It tends to the claim's value as the dates get closer.
    pub fn means(&self) -> &[Estimate] {
        &self.means
    }

    /// The standard deviation of the final cost: the risk that the hedge leaves.
    pub fn deviation(&self) -> Estimate {
        self.deviation
    }

    /// The covariance of the final cost with the martingale part of the discounted asset, up to the
    /// claim's end. For the risk-minimising hedge it tends to zero.
    pub fn covariance_with_asset(&self) -> Estimate {
        self.covariance
    }

    /// The real-world chance of either default.
    pub fn default_probability(&self) -> Estimate {
        self.default_probability
    }

    /// Every path's final cost, in increasing order.
    pub fn samples(&self) -> &[f64] {
        self.samples.as_slice()
    }

    /// The final cost below which the share `level` of paths end.
    ///
    /// # Errors
    /// Unless the level is from 0 to 1.
    pub fn quantile(&self, level: f64) -> Result<Estimate> {
        Ok(self.samples.quantile(level)? + Estimate::new(0.0, self.grid_error))
    }
}

/// The places of the two meshes in each pair of costs.
pub(super) const FINE: usize = 0;
const COARSE: usize = 1;

/// How one path ended. Each pair is from the fine mesh and from the coarse one.
pub(super) struct PathEnd {
    pub(super) initial_costs: [f64; 2],
    pub(super) final_costs: [f64; 2],
    /// The martingale part of the discounted asset.
    pub(super) martingales: [f64; 2],
    pub(super) defaulted: [bool; 2],
}

/// What is kept of some paths. The loss is the final cost less the initial one.
#[derive(Default)]
pub(super) struct Statistics {
    cost_by_date: Vec<Moments<2>>,
    squared_loss: Moments<2>,
    loss_times_martingale: Moments<2>,
    squared_mesh_gap: Moments<1>,
    defaults: [usize; 2],
    final_costs: Vec<f64>,
    /// The first error on any path.
    pub(super) fault: Option<Error>,
}

impl Statistics {
    pub(super) fn new(dates: usize) -> Self {
        Self { cost_by_date: vec![Moments::default(); dates], ..Self::default() }
    }

    pub(super) fn add_date(&mut self, date: usize, costs: [f64; 2]) {
        self.cost_by_date[date].add(costs);
    }

    pub(super) fn add_end(&mut self, end: &PathEnd) {
        let losses = [FINE, COARSE].map(|mesh| end.final_costs[mesh] - end.initial_costs[mesh]);
        self.squared_loss.add(losses.map(|loss| loss * loss));
        self.loss_times_martingale
            .add([FINE, COARSE].map(|mesh| losses[mesh] * end.martingales[mesh]));
        self.squared_mesh_gap.add([(end.final_costs[FINE] - end.final_costs[COARSE]).powi(2)]);
        self.defaults =
            [FINE, COARSE].map(|own| self.defaults[own] + usize::from(end.defaulted[own]));
        self.final_costs.push(end.final_costs[FINE]);
    }
}

impl Merge for Statistics {
    fn merge(&mut self, other: Self) {
        self.cost_by_date.merge(other.cost_by_date);
        self.squared_loss.merge(other.squared_loss);
        self.loss_times_martingale.merge(other.loss_times_martingale);
        self.squared_mesh_gap.merge(other.squared_mesh_gap);
        self.defaults = [FINE, COARSE].map(|own| self.defaults[own] + other.defaults[own]);
        self.final_costs.extend(other.final_costs);
        self.fault = self.fault.take().or(other.fault);
    }
}
