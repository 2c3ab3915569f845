//! Short ways to write a market and an investor.

use obligor_contagion_hjb::{
    Bond, Coefficient, Estimate, Firm, Investor, Method, Model, Reading, Settings, Solution,
    Strategy,
};
pub(crate) use obligor_core::internal::testing::assert_agree;

#[derive(Clone)]
pub(crate) struct Market {
    /// The number of firms in each entry.
    pub(crate) counts: Vec<usize>,
    /// Whether the entries differ from one another.
    pub(crate) varied: bool,
    pub(crate) intensity: f64,
    pub(crate) loading: f64,
    pub(crate) contagion: f64,
    pub(crate) coupon: f64,
    /// That of the first entry. Each later one is a year longer, if they differ.
    pub(crate) maturity: f64,
    pub(crate) recovery: Coefficient,
    pub(crate) default_premium: Coefficient,
    pub(crate) factor_premium: Coefficient,
}

impl Default for Market {
    fn default() -> Self {
        Self {
            counts: vec![1, 1],
            varied: true,
            intensity: 0.1,
            loading: 0.08,
            contagion: 0.05,
            coupon: 0.09,
            maturity: 3.0,
            recovery: Coefficient::by_defaults([0.4, 0.3]),
            default_premium: Coefficient::by_defaults([-0.3, -0.5]),
            factor_premium: Coefficient::by_defaults([-0.1, -0.2]),
        }
    }
}

impl Market {
    pub(crate) fn model(&self) -> Model {
        let firm = |(i, &count): (usize, &usize)| {
            let k = if self.varied { i as f64 } else { 0.0 };
            Firm::builder()
                .count(count)
                .intensity(self.intensity * (1.0 + 0.5 * k))
                .mean_reversion(0.4 + 0.2 * k)
                .long_run(0.8 * self.intensity)
                .factor_loadings([self.loading * (1.0 - 0.6 * k), self.loading * 0.5 * k])
                .contagion(vec![self.contagion * (1.0 + k); self.counts.len()])
                .bond(
                    Bond::builder()
                        .coupon(self.coupon)
                        .recovery(self.recovery.clone())
                        .maturity(self.maturity + k)
                        .build()
                        .unwrap(),
                )
                .build()
                .unwrap()
        };
        Model::builder()
            .rate(0.03)
            .firms(self.counts.iter().enumerate().map(firm).collect::<Vec<_>>())
            .default_premium(self.default_premium.clone())
            .factor_premium(vec![self.factor_premium.clone(); 2])
            .build()
            .unwrap()
    }

    pub(crate) fn solve(&self, exponent: f64, method: Method) -> Solution<Strategy> {
        self.model()
            .optimise(&investor(exponent), &Settings::default().with_method(method))
            .unwrap()
    }
}

/// An investor with two years to go.
pub(crate) fn investor(exponent: f64) -> Investor {
    Investor::builder().horizon(2.0).utility_exponent(exponent).build().unwrap()
}

/// A constant that ties all firms together, since a closure might read any.
pub(crate) fn opaque(value: f64) -> Coefficient {
    Coefficient::from_fn(move |_, _| value)
}

/// One of a solution's counts of work; none if it has no such count.
pub(crate) fn count<R>(solution: &Solution<R>, name: &str) -> Option<usize> {
    solution.work().iter().find(|own| own.0 == name).map(|own| own.1)
}

#[track_caller]
pub(crate) fn assert_readings_agree(first: &Reading, second: &Reading, slack: f64) {
    let numbers = |reading: &Reading| {
        let values = reading.sensitivities().into_iter().chain(reading.jumps());
        let errors = reading.sensitivity_errors().into_iter().chain(reading.jump_errors());
        let matrices: Vec<_> =
            values.zip(errors).map(|(&value, &error)| Estimate::new(value, error)).collect();
        [&[reading.value()], reading.bond_prices(), reading.weights(), &matrices].concat()
    };
    for (first, second) in numbers(first).into_iter().zip(numbers(second)) {
        assert_agree(first, Estimate::new(second.value(), second.error() + slack));
    }
}
