//! A call under jumps whose density is constant on some windows, by Lewis's formula (2001) on a
//! straight contour.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::{Holdings, Market};

/// Jumps spread evenly over some sizes.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(crate) sizes: [f64; 2],
    pub(crate) density: f64,
}

/// The poles lie half a unit from the contour, so the trapezoid rule's error is exp(−π/STEP).
const STEP: f64 = 0.125;

/// With no premium, barrier or recovery.
pub(crate) fn call(market: &Market, windows: &[Window], strike: f64) -> Holdings {
    let of_jumps = |u: Complex64| -> Complex64 {
        let each = |&Window { sizes: [low, high], density }: &Window| {
            let half = 0.5 * (high - low) * u;
            density * (high - low) * ((u * low.midpoint(high)).exp() * half.sinh() / half - 1.0)
        };
        windows.iter().map(each).sum()
    };
    let compensator = of_jumps(Complex64::ONE);
    let cumulant = |u: Complex64| {
        0.5 * market.volatility.powi(2) * u * (u - 1.0) + of_jumps(u) - u * compensator
    };
    let (variance_rate, forward) =
        (cumulant(2.0.into()), market.spot * (market.growth * market.term).exp());
    // On every point, and on those of the first five sixths of the contour.
    let (mut whole, mut shorter) = ([forward; 3], [forward; 3]);
    let points = (8.5 / market.deviation() / STEP) as u32;
    for point in 0..points {
        let u = Complex64::new(0.5, STEP * f64::from(point));
        let (own, weight) = (cumulant(u), if point == 0 { 0.5 * STEP } else { STEP });
        let term = strike * weight * (u * (forward / strike).ln() + market.term * own).exp()
            / (PI * u * (1.0 - u));
        whole = [
            whole[0] - term.re,
            whole[1] - (term * (cumulant(u + 1.0) - own) / variance_rate).re,
            whole[2] - (term * u).re,
        ];
        if 6 * point < 5 * points {
            shorter = whole;
        }
    }
    let aliasing = 4.0 * (forward + strike) * (-PI / STEP).exp();
    let holdings = Holdings::from_pair(
        market,
        whole,
        [0, 1, 2].map(|i| whole[i] + (whole[i] - shorter[i]).abs() + aliasing),
    );
    holdings.scaled((-(market.rate + market.hazard) * market.term).exp())
}
