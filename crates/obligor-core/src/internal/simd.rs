//! Loops that use the processor's vector instructions, chosen at run time.
//!
//! The functions here are plain arithmetic with no branches, so the compiler vectorises a loop over
//! them. They use no fused operations, so every instruction set gives the same bits.

use std::f64::consts::{LOG2_E, SQRT_2};

/// ln 2 in two parts, the first with enough trailing zeros that whole multiples are exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Adding this rounds a number to a whole one, and leaves that in the lowest bits.
const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;

/// Runs `kernel` compiled for the widest vectors that this processor has.
///
/// Only code that is inlined into the kernel benefits, so mark the closure `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// eˣ to two units in the last place. It is 0 below −708, and stops growing at 709.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let bounded = if x > 709.0 { 709.0 } else { x };
    let shifted = bounded * LOG2_E + ROUNDER;
    let power = shifted - ROUNDER;
    let r = (bounded - power * LN_2_HIGH) - power * LN_2_LOW;
    // Taylor's series to degree 13, grouped so that its terms do not wait for one another.
    let (r2, pair) = (r * r, |a: f64, b: f64| 1.0 / a + r * (1.0 / b));
    let r4 = r2 * r2;
    let low = pair(2.0, 6.0) + r2 * pair(24.0, 120.0);
    let middle = pair(720.0, 5040.0) + r2 * pair(40320.0, 362_880.0);
    let high = pair(3_628_800.0, 39_916_800.0) + r2 * pair(479_001_600.0, 6_227_020_800.0);
    let series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    let scale = f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52);
    if x < -708.0 { 0.0 } else { series * scale }
}

/// The standard normal distribution function to 10⁻¹⁴, by Hart's (1968) rational approximation.
#[inline(always)]
pub fn normal_cdf(x: f64) -> f64 {
    const NUMERATOR: [f64; 7] = [
        0.035_262_496_599_891_1,
        0.700_383_064_443_688,
        6.373_962_203_531_65,
        33.912_866_078_383,
        112.079_291_497_871,
        221.213_596_169_931,
        220.206_867_912_376,
    ];
    const DENOMINATOR: [f64; 8] = [
        0.088_388_347_648_318_4,
        1.755_667_163_182_64,
        16.064_177_579_207,
        86.780_732_202_946_1,
        296.564_248_779_674,
        637.333_633_378_831,
        793.826_512_519_948,
        440.413_735_824_752,
    ];
    let size = if x.abs() > 40.0 { 40.0 } else { x.abs() };
    let (mut numerator, mut denominator) = (0.0, DENOMINATOR[0]);
    for k in 0..NUMERATOR.len() {
        numerator = numerator * size + NUMERATOR[k];
        denominator = denominator * size + DENOMINATOR[k + 1];
    }
    let tail = exp(-0.5 * size * size) * numerator / denominator;
    if x > 0.0 { 1.0 - tail } else { tail }
}

/// ln x to two units in the last place, for finite x of at least `f64::MIN_POSITIVE`.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    // Write x = m · 2ᵏ with m between √½ and √2.
    let biased = x.to_bits().wrapping_add(1.0_f64.to_bits() - (0.5 * SQRT_2).to_bits()) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let k = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
    // ln m = 2 atanh s.
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let (z2, pair) = (z * z, |a: f64| 2.0 / a + z * (2.0 / (a + 2.0)));
    let z4 = z2 * z2;
    let tail = pair(3.0) + z2 * pair(7.0) + z4 * (pair(11.0) + z2 * pair(15.0) + z4 * pair(19.0));
    k * LN_2_HIGH + (2.0 * s + (s * z * tail + k * LN_2_LOW))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn points() -> Vec<f64> {
        let wide = (-7000..7000).map(|i| f64::from(i) * 0.100_123);
        wide.chain((-2000..2000).map(|i| f64::from(i) * 5.01e-4)).collect()
    }

    #[test]
    fn the_normal_distribution_is_that_of_the_error_function() {
        for x in (-4500..4500).map(|i| 0.01 * f64::from(i)) {
            assert!((normal_cdf(x) - crate::special::normal_cdf(x)).abs() < 1e-14, "{x}");
        }
    }

    #[test]
    fn both_agree_with_the_standard_library() {
        for x in points() {
            assert!((exp(x) / x.exp() - 1.0).abs() <= 2.0 * f64::EPSILON, "exp({x})");
            let y = x.exp();
            assert!((ln(y) - y.ln()).abs() <= 2.0 * f64::EPSILON * y.ln().abs(), "ln({y})");
        }
        assert_eq!([exp(-1e9), exp(f64::NEG_INFINITY), exp(0.0), ln(1.0)], [0.0, 0.0, 1.0, 0.0]);
        assert!(exp(f64::NAN).is_nan());
    }

    #[test]
    fn vectors_give_the_bits_of_the_portable_code() {
        let mut wide = points();
        vectorised(
            #[inline(always)]
            || wide.iter_mut().for_each(|x| *x = ln(1.0 + exp(*x))),
        );
        let portable = points().into_iter().map(|x| ln(1.0 + exp(std::hint::black_box(x))));
        assert!(portable.eq(wide));
    }
}
