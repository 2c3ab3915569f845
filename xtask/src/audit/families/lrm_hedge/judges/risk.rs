//! The risk that the hedge leaves, under a constant hazard.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use obligor::Estimate;
use obligor_grid::quadrature::adaptive;
use serde_json::Value;

use super::{Digital, Market, black_scholes, coupons, number};

/// With no jumps only the hazard leaves a risk. It is the squared loss at default, integrated against
/// the real-world law of the paths that have not reached the barrier. Coupons may not accrue.
pub(crate) fn of_diffusion(case: &Value) -> Estimate {
    let (market, dated) = (Market::of(case), coupons::dated(case));
    let payoff = Digital::of(&case["payoff"]).unwrap_or_default();
    // A running coupon is worth as much as a recovery of itself over the hazard.
    let hazard_recovery =
        market.hazard_recovery + number(&case["coupons"]["running_rate"]) / market.hazard;
    let value = |time: f64, x: f64| {
        let claim = Market { term: market.term - time, hazard_recovery, ..market };
        let of_coupon = |own: &coupons::Coupon| {
            let term = own.end - time;
            let bond = Market { term, barrier_recovery: 0.0, hazard_recovery: 0.0, ..market };
            black_scholes::knock_out_value(&bond, &[Digital::cash(0.0, own.amount)], x)
        };
        black_scholes::knock_out_value(&claim, &payoff, x)
            + dated.iter().filter(|own| own.end > time).map(of_coupon).sum::<f64>()
    };
    let (barrier, drift) = (market.log(market.barrier), market.drift() + market.premium);
    let tolerance = 1e-9 * market.spot.powi(2);
    let mean_square = |time: f64| {
        let deviation = market.volatility * time.sqrt();
        let lowest = ((barrier - drift * time) / deviation).max(-8.0);
        let area =
            adaptive(&[lowest, lowest.max(0.0) + 1.0, 9.0 + 2.0 * deviation], tolerance, |score| {
                let x = drift * time + score * deviation;
                let clear = -(2.0 * barrier * (x - barrier) / deviation.powi(2)).exp_m1();
                clear
                    * (-0.5 * score * score).exp()
                    * (market.hazard_recovery - value(time, x)).powi(2)
            });
        area.value() / TAU.sqrt()
    };
    let mut dates: Vec<f64> = [0.0].into_iter().chain(dated.iter().map(|own| own.end)).collect();
    dates.push(market.term);
    dates.dedup();
    let of_period = |&[start, end]: &[f64; 2]| {
        // The angle takes the square roots out of both ends.
        adaptive(&[1e-5, PI - 1e-5], tolerance, |angle| {
            let time = start + (end - start) * (0.5 * angle).sin().powi(2);
            let discount = (-(2.0 * market.rate + market.hazard) * time).exp();
            0.5 * (end - start) * angle.sin() * market.hazard * discount * mean_square(time)
        })
    };
    dates.array_windows().map(of_period).fold(Estimate::new(0.0, tolerance), |sum, own| sum + own)
}

/// The real-world cumulant of ln Y over a year, with Merton's, Kou's or variance gamma jumps.
fn cumulant(market: &Market, jumps: &Value) -> impl Fn(Complex64) -> Complex64 + use<> {
    let (market, kind) = (*market, jumps["kind"].as_str().unwrap_or_default().to_owned());
    let [intensity, mean, deviation, up, up_rate, down_rate, sigma, theta, nu] = [
        "intensity",
        "mean",
        "std_dev",
        "up_probability",
        "up_rate",
        "down_rate",
        "sigma",
        "theta",
        "nu",
    ]
    .map(|key| number(&jumps[key]));
    let of_jumps = move |u: Complex64| match kind.as_str() {
        "merton" => intensity * ((u * (mean + 0.5 * deviation * deviation * u)).exp() - 1.0),
        "kou" => intensity * u * (up / (up_rate - u) - (1.0 - up) / (down_rate + u)),
        _ => -(1.0 - nu * u * (theta + 0.5 * sigma * sigma * u)).ln() / nu,
    };
    let drift = market.drift() + market.premium - of_jumps(Complex64::ONE).re;
    move |u| u * (drift + 0.5 * market.volatility.powi(2) * u) + of_jumps(u)
}

/// The contours of a call and of a put lie one unit from the payoff's poles, and at least that far
/// from the cumulant's. The trapezoid rule's error is then about exp(−2π/STEP).
const STEP: f64 = 0.35;
const FURTHEST_FREQUENCY: f64 = 300.0;

/// One power Y^u of a payoff.
struct Power {
    /// Its share of the payoff, times the spot's power.
    weight: Complex64,
    cumulant: Complex64,
    /// Its rate of covariation with the asset's return.
    covariance: Complex64,
    /// Its value is exp(growth × the time left) times itself.
    growth: Complex64,
    grown: Complex64,
}

/// A call or a put with no barrier and no recovery, by a double integral over the payoff's powers.
///
/// Source: Hubalek, Kallsen and Krawczyk (2006), "Variance-optimal hedging for processes with
/// stationary independent increments", here with a hazard and without their feedback term.
pub(crate) fn of_european(case: &Value) -> Estimate {
    let market @ Market { term, rate, hazard, .. } = Market::of(case);
    let (cumulant, strike) =
        (cumulant(&market, &case["asset"]["jumps"]), number(&case["payoff"]["strike"]));
    let abscissa = if case["payoff"]["kind"] == "call" { 2.0 } else { -1.0 };
    let covariance = |u: Complex64| cumulant(u + 1.0) - cumulant(u) - cumulant(Complex64::ONE);
    let variance_rate = covariance(Complex64::ONE).re;
    let power = |index: i32| {
        let u = Complex64::new(abscissa, STEP * f64::from(index));
        let growth = cumulant(u) - market.premium / variance_rate * covariance(u) - rate - hazard;
        let weight = STEP / TAU * strike * (-u * market.log(strike)).exp() / (u * (u - 1.0));
        let grown = (growth * term).exp();
        Power { weight, cumulant: cumulant(u), covariance: covariance(u), growth, grown }
    };
    // The diffusion damps the terms whose frequencies add up to more than `band`.
    let band = (9.0 / market.deviation() / STEP) as i32;
    let reach = ((FURTHEST_FREQUENCY / STEP) as i32).max(2 * band);
    let powers: Vec<Power> = (-reach..=reach).map(power).collect();
    let (mut whole, mut shorter, mut size) = (0.0, 0.0, 0.0);
    for sum in 0..=band {
        let joint = cumulant(Complex64::new(2.0 * abscissa, STEP * f64::from(sum)));
        let growth = joint - 2.0 * rate - hazard;
        let grown = (growth * term).exp();
        // Swapping the two powers, or conjugating both, gives the same real part.
        for index in (sum + 1) / 2..=reach {
            let [first, second] = [index, sum - index].map(|own| &powers[(own + reach) as usize]);
            let left = joint - first.cumulant - second.cumulant + hazard
                - first.covariance * second.covariance / variance_rate;
            let over_time =
                (grown - first.grown * second.grown) / (growth - first.growth - second.growth);
            let copies =
                if sum == 0 { 1.0 } else { 2.0 } * if 2 * index == sum { 1.0 } else { 2.0 };
            let own = copies * (first.weight * second.weight * left * over_time).re;
            whole += own;
            size += own.abs();
            if 3 * index < 2 * reach {
                shorter += own;
            }
        }
    }
    // The tail falls as the cube of the reach, so it is less than the last third.
    let aliasing = 4.0 * (size + strike * strike) * (-TAU / STEP).exp();
    Estimate::new(whole, (whole - shorter).abs() + aliasing)
}
