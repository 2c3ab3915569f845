//! The regression solver against a tree of all paths, which needs no regression.

use obligor_delayed_bsde::{Delay, Estimate, Payoff, Settings};

use crate::support::{Market, assert_agree, claim};

/// Gauss–Hermite's three points. Two would give the gap too little kurtosis, and a bias of 2%.
const BRANCHES: [(f64, f64); 3] =
    [(-1.732_050_807_568_877, 1.0 / 6.0), (0.0, 2.0 / 3.0), (1.732_050_807_568_877, 1.0 / 6.0)];

fn expectation(next: &[f64]) -> Vec<f64> {
    next.chunks(3)
        .map(|children| {
            children.iter().zip(BRANCHES).map(|(value, (_, chance))| value * chance).sum()
        })
        .collect()
}

/// A forward at 100, fully collateralised by the average over the last half year.
fn tree(steps: usize) -> f64 {
    let (step, window) = (1.0 / steps as f64, steps / 2);
    let factors = BRANCHES.map(|(z, _)| (0.3 * step.sqrt() * z - 0.045 * step).exp());
    let spots = (0..steps).fold(vec![100.0], |spots, _| {
        spots.iter().flat_map(|spot| factors.map(|factor| spot * factor)).collect()
    });
    let mut values: Vec<Vec<f64>> = (0..steps as u32).map(|k| vec![0.0; 3_usize.pow(k)]).collect();
    values.push(spots.iter().map(|spot| spot - 100.0).collect());
    for _ in 0..10 {
        let driver = |k: usize, node: usize| {
            let past =
                |lag: usize| values[k.saturating_sub(lag)][node / 3_usize.pow(lag.min(k) as u32)];
            let collateral =
                (0..window).map(|lag| past(lag) + past(lag + 1)).sum::<f64>() / (2 * window) as f64;
            let gap = past(0) - collateral;
            0.5 * step * (-0.01 * collateral - gap * if gap > 0.0 { 0.2 } else { 0.022 })
        };
        let halves: Vec<Vec<f64>> = (0..=steps)
            .map(|k| (0..values[k].len()).map(|node| driver(k, node)).collect())
            .collect();
        let sum = |first: &[f64], second: &[f64]| {
            first.iter().zip(second).map(|(a, b)| a + b).collect::<Vec<_>>()
        };
        for k in (0..steps).rev() {
            values[k] = sum(&expectation(&sum(&values[k + 1], &halves[k + 1])), &halves[k]);
        }
    }
    values[0][0]
}

#[test]
fn regression_agrees_with_a_tree_of_all_paths() {
    let market = Market {
        repo: Some([0.0; 2]),
        fraction: 1.0,
        delay: Delay::moving_average(0.5).unwrap(),
        ..Market::two_sided()
    };
    // The tree itself is good to about this.
    let settings = Settings::default().with_tolerance(0.01);
    let price = market.model().price(&claim([Payoff::forward(100.0)]), &settings).unwrap();
    assert!(price.converged());
    // The tree's error is of order 3/2, from the root of time with which the gap opens.
    let [coarse, fine] = [6, 12].map(tree);
    let correction = (fine - coarse) / (2.0_f64.powf(1.5) - 1.0);
    assert!(correction.abs() < 0.05 && price.value() < -0.7, "{coarse}, {fine}");
    assert_agree(price.estimate(), Estimate::new(fine + correction, 0.3 * correction.abs()));
}
