//! The benchmark parameters of Section 5.

use obligor::Result;
use obligor::contagion_hjb::{
    Bond, Coefficient, Firm, Investor, Method, Model, Settings, Solution, State, Strategy,
};

/// Both firms' intensity, unless a figure varies it.
pub(super) const INTENSITY: f64 = 1.5;

#[derive(Clone, Copy)]
pub(super) struct Market {
    pub(super) exponent: f64,
    pub(super) maturity: f64,
    /// The first firm's ν, κ/ν and σ₁₁.
    pub(super) speed: f64,
    pub(super) level: f64,
    pub(super) loading: f64,
    /// The firm that has defaulted at the start, if any.
    pub(super) defaulted: Option<usize>,
}

pub(super) const BASE: Market =
    Market { exponent: 0.5, maturity: 4.0, speed: 0.1, level: 1.0, loading: 0.01, defaulted: None };

impl Market {
    /// The solution for a first intensity, or after its default a second, from `low` to `high`.
    pub(super) fn solve(self, [low, high]: [f64; 2], method: Method) -> Result<Solution<Strategy>> {
        let firm = |i: usize, [speed, level, loading]: [f64; 3]| {
            Firm::builder()
                .intensity(INTENSITY)
                .mean_reversion(speed)
                .long_run(level)
                .factor_loadings([loading, 0.01])
                .contagion([0, 1].map(|j| if j == i { 0.0 } else { 0.2 }))
                .bond(Bond::builder().coupon(0.7).recovery(0.2).maturity(self.maturity).build()?)
                .defaulted(usize::from(self.defaulted == Some(i)))
                .build()
        };
        let model = Model::builder()
            .rate(0.05)
            .firms([firm(0, [self.speed, self.level, self.loading])?, firm(1, [0.1, 1.0, 0.01])?])
            .default_premium(Coefficient::by_defaults([0.0, -0.8]))
            .factor_premium(vec![Coefficient::by_defaults([0.1, 0.4]); 2])
            .build()?;
        let investor = Investor::builder().horizon(2.0).utility_exponent(self.exponent).build()?;
        let mut ranges = [INTENSITY..=INTENSITY, INTENSITY..=INTENSITY];
        ranges[usize::from(self.defaulted == Some(0))] = low..=high;
        // The effort bounds the second solve, which judges the paper's scheme. It is enough for the
        // benchmark, whose errors are reported; no figure shows those over a wide range.
        model.optimise_over(
            &investor,
            &ranges,
            &Settings::default().with_method(method).with_tolerance(1e-3).with_effort(0.002),
        )
    }
}

/// Today, with these intensities, after the default of a firm or of none.
pub(super) fn state(intensities: [f64; 2], defaulted: Option<usize>) -> State {
    State::new(0.0, intensities, [0, 1].map(|i| usize::from(defaulted == Some(i))))
}
