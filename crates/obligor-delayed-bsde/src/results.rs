//! What the solutions hold.

use obligor_core::Estimate;

use crate::driver::PARTS;

/// A claim's results beside its value.
#[derive(Debug, Clone, PartialEq)]
pub struct Price {
    pub(crate) deltas: Vec<Estimate>,
    pub(crate) mean_exposure: Estimate,
    pub(crate) adjustments: Option<Adjustments>,
    pub(crate) exposures: Vec<Exposure>,
    pub(crate) picard: Option<Picard>,
}

impl Price {
    /// ∂V/∂S today, with the past held fixed. With several assets it is the first one's.
    pub fn delta(&self) -> Estimate {
        self.deltas[0]
    }

    /// The same for each asset.
    pub fn deltas(&self) -> &[Estimate] {
        &self.deltas
    }

    /// What sums up the exposures, if there are any.
    pub fn exposure_profile(&self) -> Option<ExposureProfile> {
        let peak = |read: fn(&Exposure) -> Estimate| {
            let all = || self.exposures.iter().map(read);
            let highest =
                |side: f64| all().map(|own| own.value() + side * own.error()).reduce(f64::max);
            let value = highest(0.0)?;
            Some(Estimate::new(value, (highest(1.0)? - value).max(value - highest(-1.0)?)))
        };
        Some(ExposureProfile {
            time_average: self.mean_exposure,
            peak: peak(Exposure::expected_positive)?,
            peak_quantile: peak(Exposure::quantile)?,
        })
    }

    /// The value's parts, if they were asked for by [`Model::explain`](crate::Model::explain).
    pub fn adjustments(&self) -> Option<&Adjustments> {
        self.adjustments.as_ref()
    }

    /// The exposure at each time given to [`Model::explain`](crate::Model::explain).
    pub fn exposures(&self) -> &[Exposure] {
        &self.exposures
    }

    /// The iteration's record, if the value came from regression.
    pub fn picard(&self) -> Option<&Picard> {
        self.picard.as_ref()
    }
}

/// The parts of a value, which add up to it. A cost to us is negative.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Adjustments(pub(crate) [Estimate; 1 + PARTS]);

impl Adjustments {
    /// The value with no default, and everything financed at the risk-free rate.
    pub fn clean_value(&self) -> Estimate {
        self.0[0]
    }

    /// What their default costs us.
    pub fn cva(&self) -> Estimate {
        self.0[1]
    }

    /// What our default saves us.
    pub fn dva(&self) -> Estimate {
        self.0[2]
    }

    /// The treasury's spreads over the risk-free rate.
    pub fn fva(&self) -> Estimate {
        self.0[3]
    }

    /// The spreads on collateral.
    pub fn collateral(&self) -> Estimate {
        self.0[4]
    }

    /// The spreads on the hedge's repo.
    pub fn repo(&self) -> Estimate {
        self.0[5]
    }

    /// The cost of funding the initial margin that we post.
    pub fn mva(&self) -> Estimate {
        self.0[6]
    }
}

/// One leg's shares of the adjustments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LegShare {
    pub(crate) cva: Estimate,
    pub(crate) fva: Estimate,
}

impl LegShare {
    /// It is positive if the leg offsets the others.
    pub fn cva(&self) -> Estimate {
        self.cva
    }

    /// Likewise.
    pub fn fva(&self) -> Estimate {
        self.fva
    }
}

/// The exposure over a claim's whole life.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ExposureProfile {
    time_average: Estimate,
    peak: Estimate,
    peak_quantile: Estimate,
}

impl ExposureProfile {
    /// The mean of the expected positive exposure over all times up to maturity, and not only over
    /// those asked for.
    pub fn time_average(&self) -> Estimate {
        self.time_average
    }

    /// The highest expected positive exposure at the times asked for.
    pub fn peak(&self) -> Estimate {
        self.peak
    }

    /// The highest quantile at those times.
    pub fn peak_quantile(&self) -> Estimate {
        self.peak_quantile
    }
}

/// The law of V − C at one time, undiscounted and given no default, under the risk-free measure.
///
/// V is the close-out value, and only what passes the initial margin on its side counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exposure {
    pub(crate) time: f64,
    pub(crate) statistics: ExposureStatistics<Estimate>,
}

/// What is reported of the exposure's law at one time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ExposureStatistics<T> {
    pub(crate) expected_positive: T,
    pub(crate) expected_negative: T,
    pub(crate) quantile: T,
}

impl<T> ExposureStatistics<T> {
    pub(crate) fn each_mut(&mut self) -> [&mut T; 3] {
        [&mut self.expected_positive, &mut self.expected_negative, &mut self.quantile]
    }

    pub(crate) fn each_ref(&self) -> [&T; 3] {
        [&self.expected_positive, &self.expected_negative, &self.quantile]
    }
}

impl Exposure {
    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// E max(V − C, 0).
    pub fn expected_positive(&self) -> Estimate {
        self.statistics.expected_positive
    }

    /// E min(V − C, 0).
    pub fn expected_negative(&self) -> Estimate {
        self.statistics.expected_negative
    }

    /// The quantile of V − C at the level asked for.
    pub fn quantile(&self) -> Estimate {
        self.statistics.quantile
    }
}

/// How the Picard iteration went.
#[derive(Debug, Clone, PartialEq)]
pub struct Picard {
    pub(crate) changes: Vec<f64>,
    pub(crate) converged: bool,
    pub(crate) condition: f64,
}

impl Picard {
    /// How far each iteration moved the solution on the first set of paths: the root mean square at
    /// the worst time. With no delay one iteration is exact.
    pub fn changes(&self) -> &[f64] {
        &self.changes
    }

    /// Whether it converged on every set of paths.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// The least left side of the paper's (26), over its right side.
    ///
    /// The Lipschitz constants are the steepest slopes of the generator met around the paths.
    pub fn condition(&self) -> f64 {
        self.condition
    }

    /// Whether (26) holds. It is sufficient for one solution to exist, and far from necessary.
    pub fn condition_holds(&self) -> bool {
        self.condition < 1.0
    }
}

/// A system's results beside Y(0).
#[derive(Debug, Clone, PartialEq)]
pub struct Start {
    pub(crate) z: Estimate,
    pub(crate) picard: Picard,
}

impl Start {
    /// Z(0).
    pub fn z(&self) -> Estimate {
        self.z
    }

    /// The iteration's record.
    pub fn picard(&self) -> &Picard {
        &self.picard
    }
}
