//! The paper's inputs and printed results.

use obligor::Result;
use obligor::jdcev_bond::{Bond, Equity, Intensity, Model, ShortRate, TimeFunction};

/// Elements along a side of Mesh1 to Mesh4, and Table 2's counts of elements and nodes.
pub(super) const MESHES: [(usize, [f64; 2]); 4] =
    [(4, [16.0, 81.0]), (8, [64.0, 289.0]), (16, [256.0, 1089.0]), (32, [1024.0, 4225.0])];
pub(super) const STEPS_PER_YEAR: [usize; 3] = [90, 180, 360];

/// Table 3: the market's and the model's zero-coupon bonds of one to ten years.
pub(super) const ZERO_COUPON: [[f64; 2]; 10] = [
    [1.00229, 1.006751],
    [1.00372, 1.009062],
    [1.00333, 1.007495],
    [1.00099, 1.002601],
    [0.995825, 0.994902],
    [0.987805, 0.984889],
    [0.976833, 0.973024],
    [0.963223, 0.959738],
    [0.947687, 0.945429],
    [0.932845, 0.930463],
];

pub(super) struct Issuer {
    pub(super) name: &'static str,
    /// r₀, κ, θ, δ.
    rate: [f64; 4],
    /// Intercepts and slopes.
    a: [f64; 2],
    b: [f64; 2],
    c: f64,
    beta: f64,
    correlation: f64,
    pub(super) coupon_rate: f64,
    /// Table 4 or 6, by steps a year and mesh.
    pub(super) values: [[f64; 4]; 3],
    /// Table 7.
    pub(super) interval: [f64; 2],
    pub(super) expansion: f64,
    /// The market price, which is also the limit that the text claims.
    pub(super) market: f64,
}

/// Tables 1, 4 and 7.
pub(super) const UBS: Issuer = Issuer {
    name: "UBS",
    rate: [-0.009159871729892612, 0.04520533766268042, 0.10334921942765922, 0.02146900332086033],
    a: [0.0523625, 0.0337851],
    b: [0.0027968, 0.0026639],
    c: 0.0435673,
    beta: -0.268496,
    correlation: 0.0,
    coupon_rate: 0.0125,
    values: [
        [102.499496, 102.603837, 102.616859, 102.619028],
        [102.499599, 102.605953, 102.617976, 102.619681],
        [102.500454, 102.606351, 102.618421, 102.620069],
    ],
    interval: [102.52477413, 102.72696887],
    expansion: 102.566,
    market: 102.62,
};

/// Tables 5, 6 and 7.
pub(super) const JPM: Issuer = Issuer {
    name: "JPM",
    rate: [0.01469383913023823, 0.14485883018483803, 0.03467342840511061, 0.01330207057173363],
    a: [0.0356952, 0.0312763],
    b: [0.00172115, 0.00038362],
    c: 0.346622,
    beta: -0.223027,
    correlation: 0.497108,
    coupon_rate: 0.0325,
    values: [
        [103.725041, 103.596891, 103.572191, 103.570225],
        [103.841153, 103.605155, 103.575270, 103.572747],
        [103.794567, 103.602389, 103.576483, 103.574147],
    ],
    interval: [103.55570424, 103.65668368],
    expansion: 103.584,
    market: 103.57,
};

impl Issuer {
    pub(super) fn model(&self) -> Result<Model> {
        let [initial, speed, level, volatility] = self.rate;
        let rate = ShortRate::builder().initial(initial).mean_reversion(speed).long_run(level);
        let [a, b] =
            [self.a, self.b].map(|[intercept, slope]| TimeFunction::linear(intercept, slope));
        Model::builder()
            .rate(rate.volatility(volatility).build()?)
            .equity(Equity::builder().spot(1.0).elasticity(self.beta).volatility_scale(a).build()?)
            .intensity(Intensity::builder().base(b).variance_loading(self.c).build()?)
            .correlation(self.correlation)
            .build()
    }

    /// The same rate, with no default.
    pub(super) fn default_free_model(self) -> Result<Model> {
        Self { b: [0.0; 2], c: 0.0, ..self }.model()
    }
}

/// Both bonds run for five years, pay yearly and recover 40%.
pub(super) fn bond(coupon_rate: f64) -> Result<Bond> {
    Bond::builder()
        .face(100.0)
        .coupon_rate(coupon_rate)
        .coupons_per_year(1)
        .maturity(5.0)
        .recovery(0.4)
        .build()
}
