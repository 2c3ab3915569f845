//! The investor's problem with one firm, by a scheme that shares nothing with the solver's.
//!
//! Prices are affine, so only the excess return c is solved for. It takes three-point differences in
//! x on nodes that grow as a fifth power, and semi-implicit BDF2 steps that are even in the root of
//! the time left. Both are of second order, and are extrapolated together.

use obligor::Estimate;

use super::affine::{Firm, Price};

/// The steps, and the nodes below today's intensity, of each solve.
const RESOLUTIONS: [usize; 3] = [40, 80, 160];
const GRADING_POWER: i32 = 5;
/// The standard deviations of √x that the nodes cover.
const DEVIATIONS: f64 = 6.0;

pub(super) struct Investor {
    pub(super) horizon: f64,
    pub(super) exponent: f64,
}

/// The excess return and the weight today. Their errors are the changes between extrapolations.
pub(super) fn optimise(firm: &Firm, investor: &Investor) -> [Estimate; 2] {
    let [coarse, middle, fine] = RESOLUTIONS.map(|resolution| solve(firm, investor, resolution));
    [0, 1].map(|k| {
        let [before, last] =
            [(coarse, middle), (middle, fine)].map(|(a, b)| b[k] + (b[k] - a[k]) / 3.0);
        Estimate::new(last, (last - before).abs())
    })
}

fn solve(firm: &Firm, investor: &Investor, resolution: usize) -> [f64; 2] {
    let x = nodes(firm, resolution);
    let (operator, gap) = (operator(firm, &x), firm.maturity - investor.horizon);
    let mut coupons = vec![Price::default(); x.len()];
    firm.add_coupons(resolution / 4, [0.0, gap], &x, &mut coupons);
    let time_left = |step: usize| investor.horizon * (step as f64 / resolution as f64).powi(2);
    let [mut c, mut change, mut log_ratios, mut last_sources] =
        [(); 4].map(|()| vec![0.0; x.len()]);
    for step in 0..resolution {
        let (now, length) = (time_left(step), time_left(step + 1) - time_left(step));
        let sources = sources(
            firm,
            investor,
            investor.horizon - now,
            &x,
            &c,
            &firm.bond(gap + now, &x, &coupons),
            &mut log_ratios,
        );
        // The ratio of this step to the last. Zero makes the first one Euler's.
        let ratio = if step == 0 { 0.0 } else { length / (now - time_left(step - 1)) };
        for i in 0..x.len() {
            let [below, above] = [i.saturating_sub(1), (i + 1).min(x.len() - 1)];
            let transport = operator[i][0] * (c[below] - c[i]) + operator[i][1] * (c[above] - c[i]);
            let source = sources[i] + ratio * (sources[i] - last_sources[i]);
            change[i] = transport + source + ratio * ratio / (1.0 + ratio) * change[i] / length;
        }
        solve_tridiagonal((1.0 + 2.0 * ratio) / (1.0 + ratio) / length, &operator, &mut change);
        c.iter_mut().zip(&change).for_each(|(c, change)| *c += change);
        firm.add_coupons(1, [gap + now, gap + now + length], &x, &mut coupons);
        last_sources = sources;
    }
    let prices = firm.bond(firm.maturity, &x, &coupons);
    sources(firm, investor, 0.0, &x, &c, &prices, &mut log_ratios);
    [
        c[resolution],
        log_ratios[resolution].exp_m1() / (firm.recovery / prices[resolution].value - 1.0),
    ]
}

/// Today's intensity is the node numbered `resolution`, and the last node is the same for each.
fn nodes(firm: &Firm, resolution: usize) -> Vec<f64> {
    let deviation = 0.5 * (firm.variance / firm.reversion).sqrt();
    let highest = (firm.intensity.max(firm.long_run).sqrt() + DEVIATIONS * deviation).powi(2);
    let length = (highest / firm.intensity).powf(f64::from(GRADING_POWER).recip());
    let last = (length * RESOLUTIONS[0] as f64).ceil() as usize * (resolution / RESOLUTIONS[0]);
    (0..=last)
        .map(|i| firm.intensity * (i as f64 / resolution as f64).powi(GRADING_POWER))
        .collect()
}

/// The weights of each node's neighbours, below and above, in the real world's drift and diffusion.
/// At both ends only the drift acts, and it points inwards.
fn operator(firm: &Firm, x: &[f64]) -> Vec<[f64; 2]> {
    let row = |i: usize| {
        let drift = firm.reversion * (firm.long_run - x[i]) + firm.premium_drift * x[i].sqrt();
        if i == 0 {
            return [0.0, drift / x[1]];
        }
        let down = x[i] - x[i - 1];
        let Some(up) = x.get(i + 1).map(|next| next - x[i]) else { return [-drift / down, 0.0] };
        let variance = firm.variance * x[i];
        [
            (variance - drift * up) / (down * (up + down)),
            (variance + drift * down) / (up * (up + down)),
        ]
    };
    (0..x.len()).map(row).collect()
}

/// Overwrites `side` with the solution u of (shift − operator) u = side.
fn solve_tridiagonal(shift: f64, operator: &[[f64; 2]], side: &mut [f64]) {
    let (mut uppers, mut last_upper, mut last_side) = (vec![0.0; side.len()], 0.0, 0.0);
    for (i, &[below, above]) in operator.iter().enumerate() {
        let pivot = shift + above + below * (1.0 - last_upper);
        (last_upper, last_side) = (above / pivot, (side[i] + below * last_side) / pivot);
        (uppers[i], side[i]) = (last_upper, last_side);
    }
    (1..side.len()).rev().for_each(|i| side[i - 1] += uppers[i - 1] * side[i]);
}

/// The nonlinear terms at each node. `log_ratios` holds ln y, the best share of wealth that a default
/// leaves, from the last step and then for this one.
fn sources(
    firm: &Firm,
    investor: &Investor,
    time: f64,
    x: &[f64],
    c: &[f64],
    prices: &[Price],
    log_ratios: &mut [f64],
) -> Vec<f64> {
    let gamma = investor.exponent;
    let at_node = |(i, log_y): (usize, &mut f64)| {
        let [below, above] = [i.saturating_sub(1), (i + 1).min(x.len() - 1)];
        let slope = (c[above] - c[below]) / (x[above] - x[below]);
        // At zero it is the limit that counts.
        let x = x[i].max(1e-4 * x[1]);
        // H/G: the exposure to the intensity for each unit of y − 1.
        let exposure = prices[i].slope / (firm.recovery - prices[i].value);
        let reward =
            exposure * (firm.premium_drift * x.sqrt() + gamma * firm.variance * x * slope) - x;
        let risk = (1.0 - gamma) * exposure * exposure * firm.variance * x;
        let real_rate = x * (1.0 + firm.premium(time, x));
        for _ in 0..500 {
            let marginal = real_rate * ((gamma - 1.0) * *log_y - gamma * c[i]).exp();
            let gradient = reward - risk * log_y.exp_m1() + marginal;
            let step = gradient / (risk * log_y.exp() + (1.0 - gamma) * marginal);
            *log_y += step.clamp(-0.5, 0.5);
            if step.abs() < 1e-5 {
                break;
            }
        }
        let (gain, log_after) = (log_y.exp_m1(), *log_y - c[i]);
        let utility = if gamma == 0.0 { log_after } else { (gamma * log_after).exp_m1() / gamma };
        gain * (reward - 0.5 * risk * gain)
            + real_rate * utility
            + 0.5 * gamma * firm.variance * x * slope * slope
    };
    log_ratios.iter_mut().enumerate().map(at_node).collect()
}
