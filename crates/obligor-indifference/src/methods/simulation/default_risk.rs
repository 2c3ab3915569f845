//! The step of early default on a group of paths, with its slopes.

use std::array::from_fn;

use obligor_core::internal::simd::{self, vectorised};

use super::{Column, LANES};
use crate::Model;
use crate::methods::certainty_equivalent::ColeHopf;

/// Beyond this hazard the probability of survival would underflow.
const LARGEST_HAZARD: f64 = 600.0;

#[derive(Clone, Copy)]
pub(super) struct DefaultRisk {
    /// 1 − R.
    loss: f64,
    /// γ(1 − R).
    aversion: f64,
}

/// The amounts before a hazard, and their slopes in those after it, which are from 0 to 1.
pub(super) struct DefaultStep {
    pub(super) amounts: Column,
    pub(super) slopes: Column,
}

impl DefaultRisk {
    pub(super) fn new(model: &Model) -> Option<Self> {
        let loss = 1.0 - model.default.as_ref()?.recovery;
        Some(Self { loss, aversion: model.risk_aversion * loss })
    }

    pub(super) fn aversion(self) -> f64 {
        self.aversion
    }

    /// As [`after_default_risk`](crate::methods::certainty_equivalent::after_default_risk), with a
    /// hazard for each amount.
    pub(super) fn step(self, hazards: &Column, amounts: &Column) -> DefaultStep {
        let spread = amounts.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
        let transform = ColeHopf::new(self.aversion, spread);
        let mut step = DefaultStep { amounts: [0.0; LANES], slopes: [0.0; LANES] };
        vectorised(
            #[inline(always)]
            || {
                for p in 0..LANES {
                    let (hazard, amount) = (self.loss * hazards[p], amounts[p]);
                    let hazard = if hazard < LARGEST_HAZARD { hazard } else { LARGEST_HAZARD };
                    let kept = simd::exp(-hazard);
                    let lowest = if amount < 0.0 || kept == 1.0 { amount } else { 0.0 };
                    let if_lost = if kept == 1.0 { 0.0 } else { transform.forward(-lowest) };
                    let mean = kept * transform.forward(amount - lowest) + (1.0 - kept) * if_lost;
                    step.amounts[p] = lowest + transform.inverse(mean);
                    let slope = simd::exp(-hazard - self.aversion * (amount - step.amounts[p]));
                    step.slopes[p] = if slope < 1.0 { slope } else { 1.0 };
                }
            },
        );
        step
    }

    /// The slopes in the hazard of the `amounts` that a step gave: (1 − exp(γ(1 − R)C))/γ.
    pub(super) fn slopes_in_hazard(self, amounts: &Column) -> Column {
        from_fn(|p| match self.aversion * amounts[p] {
            exponent if exponent.abs() < 1e-6 => -self.loss * amounts[p],
            exponent => self.loss * (1.0 - simd::exp(exponent)) / self.aversion,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::certainty_equivalent::after_default_risk;

    #[test]
    fn the_step_and_its_slopes_are_those_of_the_grid_solvers() {
        let amounts: Column = from_fn(|p| (p as f64 - 30.0).powi(3) / 100.0);
        for (aversion, hazard) in [(0.0, 0.3), (1e-9, 0.3), (0.1, 0.0), (0.1, 0.3), (20.0, 5.0)] {
            let risk = DefaultRisk { loss: 0.6, aversion: 0.6 * aversion };
            let step = risk.step(&[hazard; LANES], &amounts);
            for (p, &amount) in amounts.iter().enumerate() {
                let right = |amount| after_default_risk(aversion, 0.6, hazard, amount);
                assert!((step.amounts[p] - right(amount)).abs() < 1e-10);
                assert!(
                    (step.slopes[p] - (right(amount + 1e-6) - right(amount)) / 1e-6).abs() < 1e-4
                );
            }
        }
    }
}
