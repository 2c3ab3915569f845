//! Short ways to write a firm.

use obligor_jdcev_bond::{Date, Equity, Intensity, Model, ShortRate, TimeFunction};

/// The inputs that the tests vary. The defaults are the paper's JPM bond, rounded.
#[derive(Clone)]
pub(crate) struct Firm {
    /// r₀, κ, θ, δ.
    pub(crate) rate: [f64; 4],
    pub(crate) spot: f64,
    pub(crate) beta: f64,
    pub(crate) a: TimeFunction,
    pub(crate) b: TimeFunction,
    pub(crate) c: f64,
    pub(crate) rho: f64,
    pub(crate) q: TimeFunction,
}

pub(crate) fn jpm() -> Firm {
    let (a, b) = (TimeFunction::linear(0.036, 0.031), TimeFunction::linear(0.0017, 0.0004));
    let rate = [0.015, 0.145, 0.035, 0.013];
    Firm { rate, spot: 1.0, beta: -0.22, a, b, c: 0.35, rho: 0.5, q: 0.0.into() }
}

pub(crate) fn distressed() -> Firm {
    Firm {
        rate: [0.05, 0.1, 0.05, 0.0],
        spot: 12.0,
        beta: -1.0,
        a: 10.0.into(),
        b: 0.02.into(),
        c: 0.2,
        rho: 0.0,
        q: 0.0.into(),
    }
}

/// The firm of Carr and Linetsky (2006).
pub(crate) fn carr_linetsky() -> Firm {
    Firm { spot: 50.0, c: 1.0, ..distressed() }
}

/// A share at 100 with a volatility of 20%, a hazard of 2% and a rate of 5%.
pub(crate) fn lognormal() -> Firm {
    Firm { spot: 100.0, beta: 0.0, a: 0.2.into(), c: 0.0, ..distressed() }
}

impl Firm {
    pub(crate) fn model(self) -> Model {
        let [initial, speed, level, volatility] = self.rate;
        let rate = ShortRate::builder().initial(initial).mean_reversion(speed).long_run(level);
        let equity =
            Equity::builder().spot(self.spot).elasticity(self.beta).volatility_scale(self.a);
        Model::builder()
            .rate(rate.volatility(volatility).build().unwrap())
            .equity(equity.dividend_yield(self.q).build().unwrap())
            .intensity(Intensity::builder().base(self.b).variance_loading(self.c).build().unwrap())
            .correlation(self.rho)
            .build()
            .unwrap()
    }
}

pub(crate) fn date(text: &str) -> Date {
    text.parse().unwrap()
}

/// No default, and a constant rate.
pub(crate) fn riskless(rate: f64) -> Model {
    Firm { rate: [rate, 0.0, rate, 0.0], a: 0.0.into(), b: 0.0.into(), ..jpm() }.model()
}

#[track_caller]
pub(crate) fn assert_within(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} against {expected}");
}
