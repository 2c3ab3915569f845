//! Markets and bonds as the judges see them, and their curves in closed form.

use obligor_core::special::{decay_integral, squared_decay_integral};
use serde_json::{Value, json};

/// A function of time that is constant between its breaks.
#[derive(Debug, Clone)]
pub(super) struct Steps {
    pub(super) breaks: Vec<f64>,
    pub(super) values: Vec<f64>,
}

impl Steps {
    pub(super) fn constant(value: f64) -> Self {
        Self { breaks: Vec::new(), values: vec![value] }
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        self.values[self.breaks.partition_point(|&own| own <= time)]
    }

    pub(super) fn integral(&self, time: f64) -> f64 {
        let mut sum = self.values[0] * time;
        for (start, [before, after]) in self.breaks.iter().zip(self.values.array_windows()) {
            sum += (after - before) * (time - start).max(0.0);
        }
        sum
    }

    pub(super) fn raise(&mut self, amount: f64) {
        self.values.iter_mut().for_each(|value| *value += amount);
    }

    fn written(&self, notation: Notation) -> Value {
        match notation {
            Notation::Breaks if self.breaks.is_empty() => self.values[0].into(),
            Notation::Breaks => json!({"breaks": self.breaks, "values": self.values}),
            Notation::Formula => {
                let edges = [&[-1.0], &self.breaks[..], &[1e3]].concat();
                let term =
                    |(value, [from, to]): (&f64, &[f64; 2])| format!("({value})*({from}<t<={to})");
                let terms: Vec<_> =
                    self.values.iter().zip(edges.array_windows()).map(term).collect();
                terms.join("+").into()
            }
        }
    }
}

/// How a case writes a function of time.
#[derive(Debug, Clone, Copy)]
pub(super) enum Notation {
    Breaks,
    Formula,
}

/// The curves hold if β is zero, or if the rate is certain and stays at `initial` but for its shift.
#[derive(Debug, Clone)]
pub(super) struct Market {
    pub(super) initial: f64,
    pub(super) mean_reversion: f64,
    pub(super) long_run: f64,
    pub(super) rate_volatility: f64,
    pub(super) shift: Steps,
    pub(super) spot: f64,
    pub(super) elasticity: f64,
    pub(super) volatility_scale: Steps,
    pub(super) dividend_yield: Steps,
    pub(super) base: Steps,
    pub(super) loading: f64,
    pub(super) correlation: f64,
}

impl Market {
    pub(super) fn case(&self, notation: Notation) -> Value {
        json!({
            "model": "jdcev-bond", "correlation": self.correlation,
            "rate": {"initial": self.initial, "mean_reversion": self.mean_reversion, "long_run": self.long_run, "volatility": self.rate_volatility, "shift": self.shift.written(notation)},
            "equity": {"spot": self.spot, "elasticity": self.elasticity, "volatility_scale": self.volatility_scale.written(notation), "dividend_yield": self.dividend_yield.written(notation)},
            "intensity": {"base": self.base.written(notation), "variance_loading": self.loading},
        })
    }

    /// `start`, `end`, and the breaks and `others` between them, in order.
    pub(super) fn edges(&self, start: f64, end: f64, others: &[f64]) -> Vec<f64> {
        let all = [&self.shift, &self.volatility_scale, &self.dividend_yield, &self.base];
        let mut edges = [&all.map(|own| &own.breaks[..]).concat(), others].concat();
        edges.retain(|&time| start < time && time < end);
        edges.extend([start, end]);
        edges.sort_by(f64::total_cmp);
        edges
    }

    /// Vasicek's B.
    pub(super) fn duration(&self, time: f64) -> f64 {
        decay_integral(self.mean_reversion, time)
    }

    /// The standard deviation of the rate.
    pub(super) fn rate_deviation(&self, time: f64) -> f64 {
        self.rate_volatility * decay_integral(2.0 * self.mean_reversion, time).sqrt()
    }

    /// Vasicek's (1977) bond.
    pub(super) fn discount(&self, time: f64) -> f64 {
        let mean = self.long_run * time + (self.initial - self.long_run) * self.duration(time);
        let variance =
            self.rate_volatility.powi(2) * squared_decay_integral(self.mean_reversion, time);
        (0.5 * variance - mean - self.shift.integral(time)).exp()
    }

    pub(super) fn forward_rate(&self, time: f64) -> f64 {
        let mean =
            self.long_run + (self.initial - self.long_run) * (-self.mean_reversion * time).exp();
        mean + self.shift.at(time) - 0.5 * (self.rate_volatility * self.duration(time)).powi(2)
    }

    /// The share's price at `time` on the path that has no noise.
    pub(super) fn grown_spot(&self, time: f64) -> f64 {
        let carry = self.base.integral(time) - self.dividend_yield.integral(time);
        self.spot * carry.exp() / self.discount(time)
    }

    /// ∫σ² along the path on which the share grows at r + b − q.
    pub(super) fn integrated_variance(&self, time: f64) -> f64 {
        let (mut sum, mut power) = (0.0, self.spot.powf(2.0 * self.elasticity));
        for &[start, end] in self.edges(0.0, time, &[]).array_windows() {
            let growth = self.initial + self.shift.at(start) + self.base.at(start)
                - self.dividend_yield.at(start);
            let decay = -2.0 * self.elasticity * growth;
            let length =
                if decay == 0.0 { end - start } else { -(decay * (start - end)).exp_m1() / decay };
            sum += self.volatility_scale.at(start).powi(2) * power * length;
            power *= (decay * (start - end)).exp();
        }
        sum
    }

    /// The survival probability of Carr and Linetsky (2006).
    pub(super) fn survival(&self, time: f64) -> f64 {
        let (beta, variance) = (-self.elasticity, self.integrated_variance(time));
        let of_share = if beta == 0.0 || variance == 0.0 || self.loading == 0.0 {
            (-self.loading * variance).exp()
        } else {
            kummer_survival(0.5 / beta, self.loading / beta, 0.5 / (beta * beta * variance))
        };
        (-self.base.integral(time)).exp() * of_share
    }

    pub(super) fn risky_discount(&self, time: f64) -> f64 {
        self.discount(time) * self.survival(time)
    }
}

/// Γ(p + 1)/Γ(p + ν + 1) ζ^ν e^−ζ M(p + 1, p + ν + 1, ζ), by Kummer's series or the asymptotic one.
fn kummer_survival(nu: f64, p: f64, zeta: f64) -> f64 {
    if zeta > 60.0 {
        return series(|k| (nu + k) * (k - p) / ((k + 1.0) * zeta), 60.0);
    }
    let kummer = series(|k| (p + 1.0 + k) * zeta / ((p + nu + 1.0 + k) * (k + 1.0)), 400.0);
    kummer * (ln_gamma(p + 1.0) - ln_gamma(p + nu + 1.0) + nu * zeta.ln() - zeta).exp()
}

/// One plus the terms that have each `ratio` to the last, until rounding or the `most_terms`.
pub(super) fn series(ratio: impl Fn(f64) -> f64, most_terms: f64) -> f64 {
    let (mut sum, mut term, mut k) = (1.0_f64, 1.0_f64, 0.0);
    while k < most_terms && term.abs() > 1e-17 * sum.abs() {
        term *= ratio(k);
        (sum, k) = (sum + term, k + 1.0);
    }
    sum
}

/// Stirling's series, once the argument has been raised past 15.
pub(super) fn ln_gamma(mut x: f64) -> f64 {
    let mut product = 1.0;
    while x < 15.0 {
        (product, x) = (product * x, x + 1.0);
    }
    (x - 0.5) * x.ln() - x + 0.5 * std::f64::consts::TAU.ln() + stirling_remainder(x) - product.ln()
}

/// ln Γ(x) less Stirling's formula, from 15 up.
pub(super) fn stirling_remainder(x: f64) -> f64 {
    let y = x.powi(-2);
    (1.0 / 12.0 - y * (1.0 / 360.0 - y * (1.0 / 1260.0 - y * (1.0 / 1680.0 - y / 1188.0)))) / x
}

pub(super) const FACE: f64 = 100.0;

/// A bond in years, or the swap with the same dates and recovery.
#[derive(Debug, Clone, Copy)]
pub(super) struct Terms {
    pub(super) coupon_rate: f64,
    pub(super) per_year: u32,
    pub(super) maturity: f64,
    pub(super) recovery: f64,
}

impl Terms {
    pub(super) fn bond(&self) -> Value {
        json!({"face": FACE, "coupon_rate": self.coupon_rate, "coupons_per_year": self.per_year, "maturity": self.maturity, "recovery": self.recovery})
    }

    pub(super) fn coupon(&self) -> f64 {
        FACE * self.coupon_rate / f64::from(self.per_year)
    }

    /// The payment dates after `time`, in order.
    pub(super) fn dates_after(&self, time: f64) -> Vec<f64> {
        let date = |back: u32| self.maturity - f64::from(back) / f64::from(self.per_year);
        let count = ((self.maturity - time) * f64::from(self.per_year)).ceil() as u32;
        (0..count).rev().map(date).collect()
    }

    pub(super) fn accrued_at(&self, time: f64) -> f64 {
        self.coupon() - FACE * self.coupon_rate * (self.dates_after(time)[0] - time)
    }
}
