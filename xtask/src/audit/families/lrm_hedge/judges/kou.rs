//! Barrier claims under Kou's jumps, by their Laplace transform in the maturity.
//!
//! The minimal martingale measure's jumps, (1 + k)ν − k eᶻν, are a mixture of four exponential laws.
//! The transform is then a sum of exponentials in ln Y, whose exponents are the roots of ψ(β) = q.
//! It is the solution with no barrier, plus the falling exponentials that meet the barrier's
//! conditions: one for the diffusion, and one for the overshoot of each kind of fall.
//!
//! Source: Kou and Wang (2003), "First passage times of a jump diffusion process".

use num_complex::Complex64;
use serde_json::Value;

use super::laplace::{invert, solve_linear};
use super::{Digital, Holdings, Market, number};

/// Jumps with the density `intensity` · |rate| · exp(−rate · z), on the side of the rate's sign.
#[derive(Clone, Copy)]
struct Exponential {
    intensity: f64,
    rate: f64,
}

impl Exponential {
    fn times(self, factor: f64) -> Self {
        Self { intensity: factor * self.intensity, ..self }
    }

    /// The same times eᶻ.
    fn tilted(self) -> Self {
        Self { intensity: self.intensity * self.rate / (self.rate - 1.0), rate: self.rate - 1.0 }
    }
}

struct Process {
    variance: f64,
    drift: f64,
    jumps: Vec<Exponential>,
}

impl Process {
    fn exponent(&self, u: Complex64) -> Complex64 {
        let jumps: Complex64 = self.jumps.iter().map(|own| own.intensity / (own.rate - u)).sum();
        u * (0.5 * self.variance * u + self.drift + jumps)
    }

    fn slope(&self, u: Complex64) -> Complex64 {
        let each = |own: &Exponential| own.intensity * own.rate / (own.rate - u).powi(2);
        self.variance * u + self.drift + self.jumps.iter().map(each).sum::<Complex64>()
    }

    /// Moves `roots` to those of ψ = `level` by Durand and Kerner's iteration, the falling ones first.
    fn find_roots(&self, level: Complex64, roots: &mut [Complex64]) {
        for _ in 0..500 {
            let mut largest_move = 0.0_f64;
            for index in 0..roots.len() {
                let u = roots[index];
                let poles: Complex64 = self.jumps.iter().map(|own| u - own.rate).product();
                let others = roots.iter().enumerate().filter(|own| own.0 != index);
                let gaps: Complex64 = others.map(|(_, other)| u - other).product();
                let step = (self.exponent(u) - level) * poles / (0.5 * self.variance * gaps);
                roots[index] -= step;
                largest_move = largest_move.max(step.norm_sqr() / u.norm_sqr());
            }
            if largest_move < 1e-24 {
                break;
            }
        }
        roots.sort_by(|a, b| a.re.total_cmp(&b.re));
    }
}

/// `size` · exp(`exponent` · (x − `origin`)) on a `range` of x = ln(Y/spot).
struct Term {
    size: Complex64,
    exponent: Complex64,
    origin: f64,
    range: [f64; 2],
}

impl Term {
    fn at(&self, x: f64) -> Complex64 {
        self.size * (self.exponent * (x - self.origin)).exp()
    }

    /// Its integral against some jumps from x = 0.
    fn after(&self, jump: Exponential) -> Complex64 {
        let [low, high] = self.range;
        let [low, high] = if jump.rate > 0.0 { [low.max(0.0), high] } else { [low, high.min(0.0)] };
        let end = |x: f64| {
            let exponent = self.exponent * (x - self.origin) - jump.rate * x;
            if x.is_finite() && low < high { exponent.exp() } else { Complex64::ZERO }
        };
        jump.intensity * jump.rate.abs() * self.size * (end(high) - end(low))
            / (self.exponent - jump.rate)
    }
}

pub(crate) fn knock_out(market: &Market, jumps: &Value, payoff: &[Digital]) -> Holdings {
    let [intensity, up, up_rate, down_rate] =
        ["intensity", "up_probability", "up_rate", "down_rate"].map(|key| number(&jumps[key]));
    let plain = [(up, up_rate), (1.0 - up, -down_rate)]
        .map(|(share, rate)| Exponential { intensity: share * intensity, rate });
    // (eᶻ − 1)ν.
    let covariation = [plain.map(Exponential::tilted), plain.map(|own| own.times(-1.0))].concat();
    let variance = market.volatility.powi(2);
    let mean_return = |own: &Exponential| own.intensity / (own.rate - 1.0);
    let variance_rate = variance + covariation.iter().map(mean_return).sum::<f64>();
    let risk_price = market.premium / variance_rate;
    let mut jumps = plain.map(|own| own.times(1.0 + risk_price)).to_vec();
    if risk_price != 0.0 {
        jumps.extend(plain.map(|own| own.tilted().times(-risk_price)));
    }
    let drift = market.drift() - jumps.iter().map(mean_return).sum::<f64>();
    let process = Process { variance, drift, jumps };

    let starts = process.jumps.iter().map(|own| own.rate).chain([-1.0, 2.0]);
    let mut roots: Vec<_> = starts.map(|start| start * Complex64::new(1.03, 0.1)).collect();
    invert(market, |s| {
        let level = s + market.rate + market.hazard;
        process.find_roots(level, &mut roots);
        let terms = transform(market, payoff, &process, &roots, s);
        let here = || terms.iter().filter(|term| (term.range[0]..term.range[1]).contains(&0.0));
        let value: Complex64 = here().map(|term| term.at(0.0)).sum();
        let slope: Complex64 = here().map(|term| term.exponent * term.at(0.0)).sum();
        let change = |&jump: &Exponential| {
            terms.iter().map(|term| term.after(jump)).sum::<Complex64>() - jump.intensity * value
        };
        [
            value,
            (variance * slope + covariation.iter().map(change).sum::<Complex64>()) / variance_rate,
            slope,
        ]
    })
}

/// The transform of the value at `s`, as a function of ln Y.
fn transform(
    market: &Market,
    payoff: &[Digital],
    process: &Process,
    roots: &[Complex64],
    s: Complex64,
) -> Vec<Term> {
    let (falling, rising) = roots.split_at(roots.len() / 2);
    let (barrier, level) = (market.log(market.barrier).max(-40.0), s + market.rate + market.hazard);
    // Each source is size · exp(power · x) above a strike.
    let mut sources = vec![(barrier, 0.0, market.hazard * market.hazard_recovery / s)];
    for own in payoff {
        let strike = market.log(own.strike).max(barrier);
        sources.extend([
            (strike, 0.0, own.cash.into()),
            (strike, 1.0, (own.shares * market.spot).into()),
        ]);
    }
    let (mut terms, mut below_strikes) = (Vec::new(), Vec::new());
    for (origin, power, size) in sources {
        let (size, above) = (size * f64::exp(power * origin), [origin, f64::INFINITY]);
        let term = |exponent: Complex64, sign: f64, range| Term {
            size: sign * size / ((exponent - power) * process.slope(exponent)),
            exponent,
            origin,
            range,
        };
        let exponent = Complex64::from(power);
        terms.push(Term {
            size: size / (level - process.exponent(exponent)),
            exponent,
            origin,
            range: above,
        });
        terms.extend(falling.iter().map(|&root| term(root, -1.0, above)));
        below_strikes.extend(rising.iter().map(|&root| term(root, 1.0, [barrier, origin])));
    }

    // Continued below the barrier, the solution must have the recovery as its mean over each overshoot.
    let recovery = market.barrier_recovery / s;
    let falls = process.jumps.iter().filter(|own| own.rate < 0.0).map(|own| -own.rate.recip());
    let condition = |overshoot: f64| {
        let mean = |exponent: Complex64| (1.0 + overshoot * exponent).inv();
        let known: Complex64 =
            below_strikes.iter().map(|term| term.at(barrier) * mean(term.exponent)).sum();
        falling.iter().map(|&root| mean(root)).chain([recovery - known]).collect()
    };
    let sizes = solve_linear(falls.chain([0.0]).map(condition).collect());
    let from_barrier = |size, exponent, range| Term { size, exponent, origin: barrier, range };
    terms.extend(
        sizes
            .into_iter()
            .zip(falling)
            .map(|(size, &root)| from_barrier(size, root, [barrier, f64::INFINITY])),
    );
    terms.push(from_barrier(recovery, Complex64::ZERO, [f64::NEG_INFINITY, barrier]));
    terms.extend(below_strikes);
    terms
}
