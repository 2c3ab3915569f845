//! Propositions 2.5 and 2.6, over seeded markets.

use obligor_indifference::{Estimate, Payoff, Right};
use obligor_stochastic::Stream;

use crate::support::{Market, claim, within};

/// Markets with early default whose drifts meet (2.13): μᵢ = ϑ̄ σ̄ᵢ.
fn markets() -> impl Iterator<Item = Market> {
    let mut stream = Stream::new(0, 0);
    (0..10).map(move |_| {
        let mut draw = |low: f64, high: f64| low + (high - low) * stream.uniform();
        let mut asset = || [draw(55.0, 85.0), 0.0, draw(0.1, 0.4), draw(0.05, 0.4)];
        let assets = vec![asset(), asset()];
        let default = Some([draw(0.05, 0.3), draw(0.0, 0.6)]);
        priced(Market {
            aversion: draw(0.02, 0.3),
            index: [0.0, 0.2, draw(0.05, 0.2)],
            assets,
            default,
        })
    })
}

/// Sets every drift from one price of the market's risk.
fn priced(mut market: Market) -> Market {
    let [_, shared, own] = market.index;
    market.index[0] = 0.3 * (shared * shared + own * own) / shared;
    market.assets.iter_mut().for_each(|asset| asset[1] = 0.3 * asset[2]);
    market
}

fn price(market: &Market, strike: f64) -> Estimate {
    let put = claim(Payoff::basket(Right::Put, strike, [1.0, 1.0]).unwrap(), 1.0);
    market.model().price(&put, &within(1e-3)).unwrap().estimate()
}

#[test]
fn the_price_is_monotone_and_falls_with_the_intensity() {
    for market in markets() {
        let (base, [intensity, recovery]) = (price(&market, 150.0), market.default.unwrap());
        let changed = |change: &dyn Fn(&mut Market)| {
            let mut market = market.clone();
            change(&mut market);
            price(&priced(market), 150.0)
        };
        for (name, other, sign) in [
            ("payoff", price(&market, 155.0), 1.0),
            ("recovery", changed(&|m| m.default = Some([intensity, recovery + 0.3])), 1.0),
            ("intensity", changed(&|m| m.default = Some([2.0 * intensity, recovery])), -1.0),
            ("aversion", changed(&|m| m.aversion *= 1.5), -1.0),
            ("the index's own volatility", changed(&|m| m.index[2] += 0.1), -1.0),
        ] {
            let rise = sign * (other.value() - base.value());
            assert!(rise > other.error() + base.error(), "{name}: {base} to {other} in {market:?}");
        }
    }
}

#[test]
fn the_price_reaches_the_complete_markets_in_proportion_to_the_aversion() {
    for market in markets() {
        let put = claim(Payoff::basket(Right::Put, 150.0, [1.0, 1.0]).unwrap(), 1.0);
        let complete = market.model().complete_market().price(&put, &within(1e-6)).unwrap().value();
        let gap = |aversion| {
            let model = Market { aversion, ..market.clone() }.model();
            complete - model.price(&put, &within(1e-5)).unwrap().value()
        };
        let ratio = gap(1e-4) / gap(1e-5);
        assert!((ratio - 10.0).abs() < 0.3 && gap(1e-9).abs() < 2e-5, "{ratio} in {market:?}");
    }
}
