//! One firm's survival and bond price, from the formula of Cox, Ingersoll and Ross.

use serde_json::Value;

/// The intensity at which a premium has made half of its change with it.
const HALFWAY: f64 = 0.02;

/// How a default premium changes with time and with the firm's intensity.
#[derive(Clone, Copy, Default)]
pub(super) struct Variation {
    pub(super) per_year: f64,
    pub(super) at_high_intensity: f64,
    /// The intensity above which it changes no more.
    pub(super) cap: f64,
}

/// A firm that no default of another affects, with the first entry of each premium.
pub(super) struct Firm {
    pub(super) intensity: f64,
    pub(super) reversion: f64,
    pub(super) long_run: f64,
    /// σ².
    pub(super) variance: f64,
    /// σφ.
    pub(super) premium_drift: f64,
    pub(super) default_premium: f64,
    pub(super) variation: Variation,
    pub(super) recovery: f64,
    pub(super) maturity: f64,
    pub(super) coupon: f64,
    pub(super) rate: f64,
}

pub(super) fn number(value: &Value) -> f64 {
    value.as_f64().expect("the draw gives a number here")
}

/// A price, and its slope in the intensity.
#[derive(Clone, Copy, Default)]
pub(super) struct Price {
    pub(super) value: f64,
    pub(super) slope: f64,
}

impl Firm {
    pub(super) fn new(case: &Value, index: usize) -> Self {
        let firm = &case["firms"][index];
        let loading = |k: usize| number(&firm["factor_loadings"][k]);
        let factors = || 0..firm["factor_loadings"].as_array().map_or(0, Vec::len);
        Self {
            intensity: number(&firm["intensity"]),
            reversion: number(&firm["mean_reversion"]),
            long_run: number(&firm["long_run"]),
            variance: factors().map(|k| loading(k).powi(2)).sum(),
            premium_drift: factors()
                .map(|k| loading(k) * number(&case["factor_premium"][0][k]))
                .sum(),
            default_premium: number(&case["default_premium"][0]),
            variation: Variation::default(),
            recovery: number(&firm["bond"]["recovery"]),
            maturity: number(&firm["bond"]["maturity"]),
            coupon: number(&firm["bond"]["coupon"]),
            rate: number(&case["rate"]),
        }
    }

    /// h at a `time` and an intensity `x`.
    pub(super) fn premium(&self, time: f64, x: f64) -> f64 {
        let Variation { per_year, at_high_intensity, cap } = self.variation;
        self.default_premium
            + per_year * time
            + at_high_intensity * x.min(cap) / (x.min(cap) + HALFWAY)
    }

    /// The same as a case spells it.
    pub(super) fn premium_formula(&self) -> String {
        let Variation { per_year, at_high_intensity, cap } = self.variation;
        let x = if cap.is_finite() { format!("min(x, {cap})") } else { "x".into() };
        format!(
            "{} + {per_year}*t + {at_high_intensity}*{x}/({x} + {HALFWAY})",
            self.default_premium
        )
    }

    /// A and B, where the probability of surviving for `time` from an intensity x is exp(A − Bx).
    fn exponents(&self, time: f64) -> (f64, f64) {
        let root = (self.reversion.powi(2) + 2.0 * self.variance).sqrt();
        let (sum, growth) = (self.reversion + root, (root * time).exp_m1());
        let denominator = 2.0 * root + sum * growth;
        let feller_ratio = 2.0 * self.reversion * self.long_run / self.variance;
        (
            feller_ratio * (0.5 * sum * time + (2.0 * root / denominator).ln()),
            2.0 * growth / denominator,
        )
    }

    /// Under the pricing measure.
    pub(super) fn survival(&self, time: f64) -> f64 {
        let (a, b) = self.exponents(time);
        (a - b * self.intensity).exp()
    }

    /// Adds `amount` times the price of one unit that is paid after `time` on survival.
    fn add_payment(&self, amount: f64, time: f64, intensities: &[f64], prices: &mut [Price]) {
        let (a, b) = self.exponents(time);
        for (price, x) in prices.iter_mut().zip(intensities) {
            let value = amount * (a - self.rate * time - b * x).exp();
            price.value += value;
            price.slope -= b * value;
        }
    }

    /// Adds the coupons between two times, less the interest on the recovery, by Gauss's rule of two
    /// points on each of the `panels`.
    pub(super) fn add_coupons(
        &self,
        panels: usize,
        [from, to]: [f64; 2],
        intensities: &[f64],
        prices: &mut [Price],
    ) {
        let (weight, offset) = (0.5 * (to - from) / panels as f64, 3.0_f64.sqrt().recip());
        let middles = (0..panels).map(|panel| from + (2 * panel + 1) as f64 * weight);
        for time in middles.flat_map(|middle| [middle - offset * weight, middle + offset * weight])
        {
            self.add_payment(
                weight * (self.coupon - self.rate * self.recovery),
                time,
                intensities,
                prices,
            );
        }
    }

    /// The bond with `time` to run is its recovery for sure, those `coupons`, and the rest of its face.
    pub(super) fn bond(&self, time: f64, intensities: &[f64], coupons: &[Price]) -> Vec<Price> {
        let mut prices = coupons.to_vec();
        prices.iter_mut().for_each(|price| price.value += self.recovery);
        self.add_payment(1.0 - self.recovery, time, intensities, &mut prices);
        prices
    }

    pub(super) fn price_today(&self) -> Price {
        let (x, mut coupons) = ([self.intensity], [Price::default()]);
        self.add_coupons(2000, [0.0, self.maturity], &x, &mut coupons);
        self.bond(self.maturity, &x, &coupons)[0]
    }
}
