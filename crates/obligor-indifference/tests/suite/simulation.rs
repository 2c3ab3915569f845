//! The definition of the price: an investor who pays it and follows the hedge is no worse off.
//!
//! Wealth is simulated under the real-world measure from the model's own equations, with nothing
//! of the solvers but their price and hedge.

use obligor_indifference::{Coefficient, Payoff, Right, Strategy};
use obligor_stochastic::{Moments, Simulation, Stream};

use crate::support::{Kind, Market, claim, within};

const STEPS: usize = 100;
/// The hedge as computed, none, and too much.
const MULTIPLES: [f64; 3] = [1.0, 0.0, 1.8];

/// A coefficient from its asset, its kind, its number in the market, the time and the prices.
type Shape = fn(usize, Kind, f64, f64, &[f64]) -> f64;

/// For each multiple of the hedge, exp(−γ·wealth) with the claim; then the same without it.
fn path(
    market: &Market,
    shape: Shape,
    strategy: &Strategy,
    price: f64,
    stream: &mut Stream,
) -> [f64; 4] {
    let ([drift, shared, own], [intensity, recovery]) = (market.index, market.default.unwrap());
    let (step, mut prices) =
        (1.0 / STEPS as f64, market.assets.iter().map(|asset| asset[0]).collect::<Vec<_>>());
    let (mut index_return, mut hedge_gain, mut paid) = (0.0, 0.0, None);
    for time in (0..STEPS).map(|n| n as f64 * step) {
        let common = stream.normal() * step.sqrt();
        let change = drift * step + shared * common + own * stream.normal() * step.sqrt();
        index_return += change;
        if paid.is_none()
            && stream.uniform() < shape(0, Kind::Intensity, intensity, time, &prices) * step
        {
            paid = Some(recovery * strategy.value_at(time, &prices).unwrap());
        }
        if paid.is_none() {
            hedge_gain += strategy.hedge_at(time, &prices).unwrap() * change;
        }
        let before = prices.clone();
        for (i, price) in prices.iter_mut().enumerate() {
            let [_, drift, shared, own] = market.assets[i];
            let drift = shape(i, Kind::Drift, drift, time, &before);
            let shared = shape(i, Kind::MarketVolatility, shared, time, &before);
            let own = shape(i, Kind::OwnVolatility, own, time, &before);
            let noise = shared * common + own * stream.normal() * step.sqrt();
            *price *= ((drift - 0.5 * (shared * shared + own * own)) * step + noise).exp();
        }
    }
    let paid = paid.unwrap_or((150.0 - prices.iter().sum::<f64>()).max(0.0));
    let merton = drift / (market.aversion * (shared * shared + own * own)) * index_return;
    let [a, b, c] = MULTIPLES.map(|multiple| merton + multiple * hedge_gain + paid - price);
    [a, b, c, merton].map(|wealth| (-market.aversion * wealth).exp())
}

fn assert_indifferent(market: Market, shape: Shape) {
    let model = market.model_with(|i, kind, value| {
        Coefficient::from_fn(move |t, prices| shape(i, kind, value, t, prices))
    });
    let put =
        claim(Payoff::basket(Right::Put, 150.0, vec![1.0; market.assets.len()]).unwrap(), 1.0);
    let strategy = model.strategy(&put, &within(1e-2)).unwrap();
    let moments = Simulation::new(60_000, 0).run(|stream, paths| {
        let mut moments = Moments::<4>::default();
        (0..paths)
            .for_each(|_| moments.add(path(&market, shape, &strategy, strategy.value(), stream)));
        moments
    });
    let moments = moments.unwrap();
    // What the claim loses the investor, in money, and its standard error.
    let loss = |k: usize| {
        let gap =
            moments.combination(std::array::from_fn(|i| f64::from(i == k) - f64::from(i == 3)));
        [gap.value(), gap.standard_error()].map(|x| x / (market.aversion * moments.mean(3).value()))
    };
    // Rebalancing only a hundred times costs about a hundredth of what the hedge gains.
    let [followed, noise] = loss(0);
    assert!(
        followed.abs() < 3.0 * noise + 0.02 * loss(1)[0] && noise < 0.07,
        "{followed} ± {noise}"
    );
    for [other, noise] in [loss(1), loss(2)] {
        assert!(other > 5.0 * noise, "{other} ± {noise}");
    }
}

#[test]
#[ignore = "simulates 60,000 hedged paths"]
fn with_constant_coefficients() {
    let assets = vec![[140.0, 0.08, 0.25, 0.1]];
    let market =
        Market { aversion: 0.05, index: [0.05, 0.2, 0.1], assets, default: Some([0.2, 0.4]) };
    assert_indifferent(market, |_, _, value, _, _| value);
}

#[test]
#[ignore = "simulates 60,000 hedged paths"]
fn with_an_intensity_and_volatilities_that_depend_on_the_state() {
    let assets = vec![[60.0, 0.1, 0.3, 0.15], [80.0, 0.05, 0.2, 0.15]];
    let market =
        Market { aversion: 0.05, index: [0.05, 0.2, 0.1], assets, default: Some([0.2, 0.4]) };
    assert_indifferent(market, |i, kind, value, time, prices| match kind {
        Kind::Drift => value,
        Kind::MarketVolatility | Kind::OwnVolatility => {
            value * (1.6 + 0.4 * time) * 70.0 / (70.0 + prices[i])
        }
        Kind::Intensity => value * 160.0 / (80.0 + prices[1]),
    });
}
