//! Work that the rows of a book have in common.

#[cfg(feature = "jdcev-bond")]
use std::sync::OnceLock;

#[cfg(feature = "jdcev-bond")]
use obligor_core::Monitor;
#[cfg(feature = "jdcev-bond")]
use obligor_jdcev_bond::{Model, RiskyCurve, Settings};

/// The keys of a case that make its model. A row that changes one shares nothing.
pub(super) const MODEL_KEYS: [&str; 4] = ["rate", "equity", "intensity", "correlation"];
/// A contract takes the first curve that is long enough, so its price does not depend on other rows.
#[cfg(feature = "jdcev-bond")]
const HORIZONS: [f64; 5] = [4.0, 8.0, 16.0, 32.0, 64.0];
/// The share of the usual work limit that a curve may take. A harder model's rows are solved one by one.
#[cfg(feature = "jdcev-bond")]
const EFFORT: f64 = 0.03;

#[derive(Debug, Default)]
pub(crate) struct Shared {
    /// None where a curve cannot be swept.
    #[cfg(feature = "jdcev-bond")]
    curves: [OnceLock<Option<RiskyCurve>>; HORIZONS.len()],
}

#[cfg(feature = "jdcev-bond")]
impl Shared {
    /// The curve of the rows' `model` for a contract of this `maturity`. The first to ask sweeps it.
    pub(crate) fn curve(
        &self,
        model: &Model,
        maturity: f64,
        monitor: &Monitor,
    ) -> Option<&RiskyCurve> {
        let index = HORIZONS.iter().position(|&horizon| maturity <= horizon)?;
        let settings = || Settings::default().with_effort(EFFORT).with_monitor(monitor.clone());
        self.curves[index]
            .get_or_init(|| model.risky_curve(HORIZONS[index], &settings()).ok())
            .as_ref()
    }
}
