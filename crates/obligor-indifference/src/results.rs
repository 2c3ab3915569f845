//! What the solutions hold besides their value.

use obligor_core::{Estimate, Result, check};

use crate::methods::Interpolant;
use crate::reduction::Reduction;
use crate::vector::padded;

/// A value and its hedge, or something that is known of each.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ValueAndHedge<T> {
    pub(crate) value: T,
    pub(crate) hedge: T,
}

/// The hedge that goes with a price.
#[derive(Debug, Clone, PartialEq)]
pub struct Price {
    pub(crate) hedge: Estimate,
    pub(crate) own_holding: Option<f64>,
    pub(crate) bounds: Option<[Estimate; 2]>,
}

impl Price {
    /// The money held in the index because of the claim, on top of the investor's own position:
    /// the paper's (2.11). The tolerance does not apply to it.
    pub fn hedge(&self) -> Estimate {
        self.hedge
    }

    /// All the money held in the index: the hedge, and the μ_P/γ(σ_P² + σ̄_P²) that she would hold
    /// without the claim. None if she has no risk aversion and the index has a drift, so that there
    /// is no best amount.
    pub fn holding(&self) -> Option<Estimate> {
        let own = Estimate::rounded(self.own_holding?);
        Some(Estimate::new(own.value() + self.hedge.value(), own.error() + self.hedge.error()))
    }

    /// A lower and an upper bound on the price, if it was simulated. The estimate of each covers its
    /// noise and any bias of the time steps.
    pub fn bounds(&self) -> Option<[Estimate; 2]> {
        self.bounds
    }
}

/// A price and its hedge at some prices of the assets.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    value: Estimate,
    hedge: Estimate,
}

impl Reading {
    /// The value of all the units.
    pub fn value(&self) -> Estimate {
        self.value
    }

    /// The money held in the index because of the claim.
    pub fn hedge(&self) -> Estimate {
        self.hedge
    }
}

/// Today's price over a box of spots. The solution's value is that at the model's own spots; its
/// error estimate is the largest over some sixty points of the box.
#[derive(Debug, Clone)]
pub struct Surface {
    pub(crate) reduction: Reduction,
    pub(crate) interpolant: Interpolant,
    /// The least and the greatest of each log price.
    pub(crate) region: Vec<[f64; 2]>,
    /// The largest errors of the value and of the hedge.
    pub(crate) errors: ValueAndHedge<f64>,
}

impl Surface {
    /// The price and hedge if the assets stood at `spots`.
    ///
    /// # Errors
    /// Unless there is one spot an asset, within the range that was asked for.
    pub fn at(&self, spots: &[f64]) -> Result<Reading> {
        let logs = logs(self.region.len(), spots)?;
        for (i, &spot) in spots.iter().enumerate() {
            let [low, high] = self.region[i];
            let inside = (low - 1e-12..=high + 1e-12).contains(&logs[i]);
            let expected = format_args!("a spot from {:.6} to {:.6}", low.exp(), high.exp());
            check::such_that(&format!("spots[{i}]"), spot, inside, expected)?;
        }
        let numbers = read(&self.reduction, &self.interpolant, 0.0, &logs);
        Ok(Reading {
            value: Estimate::new(numbers.value, self.errors.value),
            hedge: Estimate::new(numbers.hedge, self.errors.hedge),
        })
    }
}

/// The price and hedge at every time until maturity, while the writer has not defaulted.
///
/// The solution's error estimate is for today's value. Readings are less accurate near maturity,
/// and beyond about five standard deviations they are those of the grid's edge.
#[derive(Debug, Clone)]
pub struct Strategy {
    pub(crate) reduction: Reduction,
    pub(crate) interpolant: Interpolant,
}

impl Strategy {
    /// The claim's value at `time` if the assets then stand at `prices`.
    ///
    /// # Errors
    /// Unless the time is from 0 to maturity and there is one positive price an asset.
    pub fn value_at(&self, time: f64, prices: &[f64]) -> Result<f64> {
        Ok(self.read(time, prices)?.value)
    }

    /// The money to hold in the index because of the claim.
    ///
    /// # Errors
    /// As for [`Self::value_at`].
    pub fn hedge_at(&self, time: f64, prices: &[f64]) -> Result<f64> {
        Ok(self.read(time, prices)?.hedge)
    }

    fn read(&self, time: f64, prices: &[f64]) -> Result<ValueAndHedge<f64>> {
        check::within("time", time, 0.0..=self.reduction.claim.maturity)?;
        let logs = logs(self.reduction.original_assets(), prices)?;
        Ok(read(&self.reduction, &self.interpolant, time, &logs))
    }
}

fn read(
    reduction: &Reduction,
    interpolant: &Interpolant,
    time: f64,
    logs: &[f64],
) -> ValueAndHedge<f64> {
    interpolant.read(&reduction.model, time, &padded(reduction.logs(logs)))
}

/// The logarithms of `spots`, which must be those of so many `assets`.
pub(crate) fn logs(assets: usize, spots: &[f64]) -> Result<Vec<f64>> {
    check::length("spots", spots, assets..=assets)?;
    check::each("spots", spots, check::positive)?;
    Ok(spots.iter().map(|spot| spot.ln()).collect())
}
