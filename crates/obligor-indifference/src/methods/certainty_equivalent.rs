//! Certainty equivalents −ln E\[exp(−γC)\]/γ that neither overflow nor cancel.

use obligor_core::internal::simd::{self, vectorised};
use rayon::prelude::*;

use super::lattice::PARALLEL_CHUNK;

/// Below this γ × spread, short series replace exp and ln, with an error under 10⁻¹⁵ of the spread.
const SERIES_THRESHOLD: f64 = 1e-3;
/// A mean of exponentials below this may have lost its leading terms to underflow.
const UNDERFLOW_THRESHOLD: f64 = 1e-250;
/// Beyond this hazard, the probability of survival is near the least that a float can hold.
const VAST_HAZARD: f64 = 500.0;

/// The Cole–Hopf transform of amounts measured from their lowest, under which means are linear.
#[derive(Clone, Copy)]
pub(crate) struct ColeHopf {
    aversion: f64,
    series: bool,
}

impl ColeHopf {
    /// For amounts that lie within `spread` of one another.
    #[inline(always)]
    pub(crate) fn new(aversion: f64, spread: f64) -> Self {
        Self { aversion, series: aversion * spread < SERIES_THRESHOLD }
    }

    /// exp(−γ·excess), or where that would cancel, (1 − exp(−γ·excess))/γ.
    #[inline(always)]
    pub(crate) fn forward(self, excess: f64) -> f64 {
        let x = self.aversion * excess;
        if self.series {
            excess * (1.0 - x * (0.5 - x * (1.0 / 6.0 - x * (1.0 / 24.0 - x * (1.0 / 120.0)))))
        } else {
            simd::exp(-x)
        }
    }

    /// The inverse of [`Self::forward`], for a mean that [`Self::has_underflowed`] has cleared.
    #[inline(always)]
    pub(crate) fn inverse(self, mean: f64) -> f64 {
        let x = self.aversion * mean;
        if self.series {
            mean * (1.0 + x * (0.5 + x * (1.0 / 3.0 + x * (0.25 + x * 0.2))))
        } else {
            simd::ln(mean) * -self.aversion.recip()
        }
    }

    /// Whether the transform is so near the identity that its Taylor series is used.
    #[inline(always)]
    pub(crate) fn uses_series(self) -> bool {
        self.series
    }

    /// Whether this mean must be found again with a shift of its own.
    #[inline(always)]
    pub(crate) fn has_underflowed(self, mean: f64) -> bool {
        !self.series && mean < UNDERFLOW_THRESHOLD
    }
}

/// The lowest of some amounts, and their spread.
pub(crate) fn lowest_and_spread(amounts: impl Iterator<Item = f64>) -> (f64, f64) {
    let (low, high) = amounts.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), amount| {
        (if amount < low { amount } else { low }, if amount > high { amount } else { high })
    });
    (low, high - low)
}

/// The certainty equivalent of `outcomes`, each a weight and an amount. Weights need not sum to 1.
#[inline]
pub(crate) fn certainty_equivalent(
    aversion: f64,
    outcomes: impl Iterator<Item = (f64, f64)> + Clone,
) -> f64 {
    let outcomes = outcomes.filter(|outcome| outcome.0 > 0.0);
    let (lowest, spread) = lowest_and_spread(outcomes.clone().map(|outcome| outcome.1));
    if spread == 0.0 {
        return lowest;
    }
    let transform = ColeHopf::new(aversion, spread);
    let (mass, sum) = outcomes.fold((0.0, 0.0), |(mass, sum), (weight, amount)| {
        (mass + weight, sum + weight * transform.forward(amount - lowest))
    });
    lowest + transform.inverse(sum / mass)
}

/// [`certainty_equivalent`] for many lotteries with the same positive weights. Each of `outcomes` is a weight
/// and one amount a lottery; `sums` is scratch.
pub(crate) fn certainty_equivalents<'a>(
    aversion: f64,
    outcomes: impl Iterator<Item = (f64, &'a [f64])> + Clone,
    sums: &mut Vec<f64>,
    out: &mut [f64],
) {
    let mass: f64 = outcomes.clone().map(|outcome| outcome.0).sum();
    // `out` first holds the lowest amounts, and `sums` the highest.
    out.fill(f64::INFINITY);
    sums.clear();
    sums.resize(out.len(), f64::NEG_INFINITY);
    vectorised(
        #[inline(always)]
        || {
            for (_, amounts) in outcomes.clone() {
                for ((low, high), &amount) in out.iter_mut().zip(sums.iter_mut()).zip(amounts) {
                    *low = if amount < *low { amount } else { *low };
                    *high = if amount > *high { amount } else { *high };
                }
            }
            let spread = out.iter().zip(&*sums).map(|(low, high)| high - low).fold(0.0, f64::max);
            let transform = ColeHopf::new(aversion, spread);
            sums.fill(0.0);
            for (weight, amounts) in outcomes {
                let share = weight / mass;
                for ((sum, low), amount) in sums.iter_mut().zip(&*out).zip(amounts) {
                    *sum += share * transform.forward(amount - low);
                }
            }
            for (out, &sum) in out.iter_mut().zip(&*sums) {
                *out += transform.inverse(sum);
            }
        },
    );
}

/// The exact step of C′ = (a/γ)(1 − exp(γ(1 − R)C)), where `loss` is 1 − R and `hazard` is ∫a.
///
/// It is the certainty equivalent, at the aversion γ(1 − R), of keeping C or losing all of it.
pub(crate) fn after_default_risk(aversion: f64, loss: f64, hazard: f64, amount: f64) -> f64 {
    let lost = -(-loss * hazard).exp_m1();
    // A weight too small for a float still outweighs exp(γC) for a large enough debt.
    if loss * hazard > VAST_HAZARD && aversion > 0.0 && amount < 0.0 {
        let kept = amount + hazard / aversion;
        return certainty_equivalent(aversion * loss, [(1.0, kept), (1.0, 0.0)].into_iter())
            - std::f64::consts::LN_2 / (aversion * loss);
    }
    certainty_equivalent(
        aversion * loss,
        [((-loss * hazard).exp(), amount), (lost, 0.0)].into_iter(),
    )
}

/// [`after_default_risk`] for many `amounts` with one `hazard`.
pub(crate) fn all_after_default_risk(aversion: f64, loss: f64, hazard: f64, amounts: &mut [f64]) {
    const BATCH: usize = 512;
    let (kept, lost) = ((-loss * hazard).exp(), -(-loss * hazard).exp_m1());
    let step = |scratch: &mut Vec<f64>, amounts: &mut [f64]| {
        if lost == 0.0 || loss * hazard > VAST_HAZARD {
            let after = |own: &mut f64| *own = after_default_risk(aversion, loss, hazard, *own);
            return amounts.iter_mut().for_each(after);
        }
        let mut before = [0.0; BATCH];
        before[..amounts.len()].copy_from_slice(amounts);
        let outcomes = [(kept, &before[..]), (lost, &[0.0; BATCH][..])];
        certainty_equivalents(aversion * loss, outcomes.into_iter(), scratch, amounts);
    };
    amounts
        .par_chunks_mut(BATCH)
        .with_min_len(PARALLEL_CHUNK / BATCH)
        .for_each_init(Vec::new, step);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn coin(aversion: f64, prize: f64) -> f64 {
        certainty_equivalent(aversion, [(1.0, 0.0), (1.0, prize)].into_iter())
    }

    #[test]
    fn no_size_overflows_and_no_aversion_cancels() {
        assert_eq!(coin(0.0, 2.0), 1.0);
        assert!((coin(1e-12, 2.0) - (1.0 - 0.5e-12)).abs() < 1e-15);
        assert!((coin(1.0, 1e9) - 2.0_f64.ln()).abs() < 1e-15);
        assert!((coin(1.0, -1e9) + 1e9 - 2.0_f64.ln()).abs() < 1e-6);
        assert!((coin(0.999e-3, 1.0) - coin(1.001e-3, 1.0) - 2.5e-7).abs() < 1e-12);
    }

    #[test]
    fn default_risk_is_the_same_for_many_amounts_as_for_each() {
        let amounts: Vec<f64> = (-600..600).map(|k| f64::from(k).powi(3) * 1e-5).collect();
        for (aversion, hazard) in [(0.0, 0.3), (1e-9, 0.3), (2.0, 0.3), (2.0, 0.0), (2.0, 2e3)] {
            let mut all = amounts.clone();
            all_after_default_risk(aversion, 0.6, hazard, &mut all);
            for (&before, after) in amounts.iter().zip(all) {
                assert!((after - after_default_risk(aversion, 0.6, hazard, before)).abs() < 1e-11);
            }
        }
    }

    #[test]
    fn default_risk_discounts_at_zero_aversion_and_composes() {
        assert!((after_default_risk(0.0, 0.6, 0.5, 10.0) - 10.0 * (-0.3_f64).exp()).abs() < 1e-14);
        for (hazard, amount) in [(0.2, 30.0), (0.2, -30.0), (700.0, -5000.0)] {
            let step = |hazard, amount| after_default_risk(2.0, 0.6, hazard, amount);
            assert!(
                (step(hazard, step(hazard, amount)) - step(2.0 * hazard, amount)).abs() < 1e-10
            );
        }
    }
}
