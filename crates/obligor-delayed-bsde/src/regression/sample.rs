//! Means, standard errors and biases over independent replications.

use obligor_core::Estimate;
use obligor_grid::error_control::safety;
use obligor_stochastic::{Mean, Moments};

use super::exposure::ExposureSummary;
use super::replication::{Outputs, PICARD_SHARE, Replication};
use super::{Job, Sampled, StepOrder};
use crate::Picard;
use crate::results::ExposureStatistics;

/// The replications of one resolution so far.
pub(super) struct Sample {
    pub(super) replications: Vec<Replication>,
    /// The bias of the steps as a multiple of the change from halving their number.
    step_bias_factor: f64,
    /// What one replication would gain from the paths that may have been too rare to be drawn.
    unseen: f64,
    sampled: Option<Sampled>,
}

/// The biases of the value, by their source.
#[derive(Clone, Copy)]
pub(super) struct Bias {
    pub(super) of_steps: f64,
    pub(super) of_basis: f64,
}

impl Bias {
    pub(super) fn total(self) -> f64 {
        self.of_steps + self.of_basis
    }
}

/// An output's mean, and the mean changes in it from fewer steps and from a smaller basis.
struct Means {
    output: Mean,
    step_change: Mean,
    basis_change: Mean,
}

/// One way to read the excess.
struct Reading {
    output: fn(&Outputs) -> f64,
    /// What that would change by if the fit knew each path's future.
    foresight: fn(&Outputs) -> f64,
    /// What has been sampled beside it.
    rest: Estimate,
}

/// How far a mean lies beyond so many of its `standard_errors` from zero.
fn significant_part(mean: Mean, standard_errors: f64) -> f64 {
    (mean.value().abs() - standard_errors * mean.standard_error()).max(0.0)
}

impl Sample {
    /// `paths` is the number on which one replication is evaluated.
    pub(super) fn new(job: &Job, paths: usize) -> Self {
        let step_bias_factor = match job.order {
            StepOrder::Second => 1.0,
            StepOrder::First => safety::FIRST_ORDER_BIAS,
            StepOrder::Half => safety::HALF_ORDER_BIAS,
        };
        let unseen = safety::UNSEEN_PATHS * job.rare_payoff / paths as f64;
        Self { replications: Vec::new(), step_bias_factor, unseen, sampled: job.sampled }
    }

    pub(super) fn len(&self) -> usize {
        self.replications.len()
    }

    pub(super) fn work(&self) -> f64 {
        self.replications.iter().map(|replication| replication.work).sum()
    }

    /// An output, with its noise and the biases of the steps and of the basis.
    fn estimate(&self, read: impl Fn(&Outputs) -> f64) -> Estimate {
        let Means { output, step_change, basis_change } = self.means(read);
        let margin = (self.step_bias_factor - 1.0) * significant_part(step_change, 1.0);
        let bias = step_change.value().abs() + margin + basis_change.value().abs();
        output.with_bias(bias + safety::DIRECT_ROUNDING * output.value().abs())
    }

    /// An output beside the value, whose standard error is itself estimated from few replications.
    pub(super) fn beside_value(&self, read: impl Fn(&Outputs) -> f64) -> Estimate {
        let student = safety::STUDENT_EXCESS / (self.len() - 1) as f64;
        let noise = student * self.means(&read).output.standard_error();
        self.estimate(read) + Estimate::new(0.0, noise)
    }

    /// The excess, with the errors of the iteration, of the driver and of rare paths too.
    pub(super) fn value(&self) -> Estimate {
        let allowances = self.picard_remainder() + self.neglected();
        self.excess(&self.excess_reading())
            + Estimate::new(0.0, allowances + self.unseen / self.len() as f64)
    }

    fn excess(&self, reading: &Reading) -> Estimate {
        let foresight = self.average(|own| (reading.foresight)(&own.outputs.full));
        self.estimate(reading.output) + reading.rest + Estimate::new(0.0, foresight.abs())
    }

    /// As the paths give it whole, or as its parts, whichever has less error. A default that ends the
    /// adjustments is a discount on the parts, so the fit's error reaches them far less.
    fn excess_reading(&self) -> Reading {
        let whole = Reading {
            output: |outputs| outputs.excess,
            foresight: |outputs| outputs.foresight.value,
            rest: Estimate::default(),
        };
        let Some(Sampled { total, clean_parts, .. }) = self.sampled else { return whole };
        let in_parts = Reading {
            output: match clean_parts {
                Some(_) => |outputs| outputs.fitted_parts.iter().sum(),
                None => |outputs| outputs.parts.iter().sum(),
            },
            foresight: |outputs| outputs.foresight.parts.iter().sum(),
            rest: total,
        };
        // Unless the parts were sampled, both have one bias, which the noise of the whole may hide.
        let error = |own: &Reading| match clean_parts {
            Some(_) => self.excess(own).error(),
            None => 2.0 * self.means(own.output).output.with_bias(0.0).error() + own.rest.error(),
        };
        if error(&in_parts) < error(&whole) { in_parts } else { whole }
    }

    /// The adjustment numbered `part`.
    pub(super) fn part(&self, part: usize) -> Estimate {
        let foresight = self.average(|own| own.outputs.full.foresight.parts[part]);
        let whole = self.beside_value(|outputs| outputs.parts[part]);
        let clean = self.sampled.and_then(|own| own.clean_parts).map(|own| own[part]);
        let sampled =
            clean.map(|own| own + self.beside_value(|outputs| outputs.fitted_parts[part]));
        sampled.filter(|own| own.error() < whole.error()).unwrap_or(whole)
            + Estimate::new(0.0, foresight.abs())
    }

    /// The slope in each asset's ln S. As for [`Self::slope`], the change from fewer steps counts twice.
    pub(super) fn gradient(&self) -> Vec<Estimate> {
        let of_asset = |index: usize| {
            let read = |outputs: &Outputs| outputs.gradient[index];
            self.beside_value(read)
                + Estimate::new(0.0, significant_part(self.means(read).step_change, 1.0))
        };
        (0..self.replications[0].outputs.full.gradient.len()).map(of_asset).collect()
    }

    /// The slope is an average over the first step, which at a kink is of less than first order,
    /// so the change from fewer steps counts once more. The correction of the first shock's memory is
    /// exact only for a linear driver, and counts in full.
    pub(super) fn slope(&self) -> Estimate {
        let step_change = self.means(|outputs| outputs.slope).step_change;
        let memory = self.average(|own| own.outputs.full.memory_slope);
        self.beside_value(|outputs| outputs.slope)
            + Estimate::new(0.0, step_change.value().abs() + memory.abs())
    }

    /// The exposure at the time numbered `index`.
    pub(super) fn exposure(&self, index: usize) -> ExposureStatistics<Estimate> {
        let mean = |read: &dyn Fn(&ExposureSummary) -> f64| {
            self.average(|own| read(&own.outputs.full.exposures[index]))
        };
        let statistic = |read: fn(&ExposureStatistics<f64>) -> f64| {
            self.beside_value(|own| read(&own.exposures[index].statistics))
                + Estimate::new(0.0, mean(&|own| read(&own.misfits)).abs())
        };
        let quantile_bias = safety::FIRST_ORDER_BIAS * mean(&|own| own.quantile_change).abs();
        ExposureStatistics {
            expected_positive: statistic(|own| own.expected_positive),
            expected_negative: statistic(|own| own.expected_negative),
            quantile: statistic(|own| own.quantile) + Estimate::new(0.0, quantile_bias),
        }
    }

    pub(super) fn misfit(&self) -> f64 {
        self.average(|replication| replication.outputs.full.misfit)
    }

    /// The biases of the value that are clearly more than noise.
    pub(super) fn significant_bias(&self) -> Bias {
        let reading = self.excess_reading();
        let means = self.means(reading.output);
        // A path's surprises come from both the basis and the noise within steps.
        let foresight = significant_part(self.means(reading.foresight).output, 2.0);
        Bias {
            of_steps: self.step_bias_factor * significant_part(means.step_change, 2.0)
                + 0.5 * foresight,
            of_basis: significant_part(means.basis_change, 2.0) + 0.5 * foresight,
        }
    }

    /// The size of what the driver leaves out.
    pub(super) fn neglected(&self) -> f64 {
        self.average(|replication| replication.neglected).abs()
    }

    pub(super) fn picard_remainder(&self) -> f64 {
        self.average(|replication| replication.picard_remainder)
    }

    /// Whether what the iteration leaves is no more than rounding.
    pub(super) fn picard_reached_rounding(&self) -> bool {
        self.picard_remainder() <= self.rounding()
    }

    /// Whether the value's whole error is no more than rounding.
    pub(super) fn reached_rounding(&self) -> bool {
        self.value().error() <= self.rounding()
    }

    fn rounding(&self) -> f64 {
        safety::ACCUMULATED_ROUNDING * self.average(|replication| replication.largest_value)
    }

    /// The first replication's iteration. All count as converged if they leave, on average, at most
    /// three times what each aimed for.
    pub(super) fn picard(&self, tolerance: f64) -> Picard {
        let first = &self.replications[0];
        Picard {
            changes: first.picard_changes.clone(),
            converged: self.picard_remainder() <= 3.0 * PICARD_SHARE * tolerance,
            condition: first.condition,
        }
    }

    fn average(&self, read: impl Fn(&Replication) -> f64) -> f64 {
        self.replications.iter().map(read).sum::<f64>() / self.len() as f64
    }

    fn means(&self, read: impl Fn(&Outputs) -> f64) -> Means {
        let mut moments = Moments::default();
        for Replication { outputs, .. } in &self.replications {
            moments.add([&outputs.full, &outputs.fewer_steps, &outputs.smaller_basis].map(&read));
        }
        Means {
            output: moments.combination([1.0, 0.0, 0.0]),
            step_change: moments.combination([1.0, -1.0, 0.0]),
            basis_change: moments.combination([1.0, 0.0, -1.0]),
        }
    }
}
