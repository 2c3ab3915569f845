//! Sets of several assets against closed forms.

use obligor_core::special::normal_cdf;
use obligor_delayed_bsde::*;

use crate::support::{assert_agree, black, claim, integral};

const VOLATILITY: f64 = 0.25;
const LOSS: f64 = 0.6;

/// Assets at 100, and only the counterparty can default. No rate but that of borrowing is above zero.
#[derive(Clone, Copy)]
struct Market {
    assets: usize,
    correlation: f64,
    intensity: f64,
    /// The treasury then finances the hedge too.
    borrow: f64,
    close_out: CloseOut,
    /// That of full collateral, if there is any.
    lag: Option<f64>,
}

const TWO_ASSETS: Market = Market {
    assets: 2,
    correlation: 0.5,
    intensity: 0.1,
    borrow: 0.0,
    close_out: CloseOut::Replacement,
    lag: None,
};

impl Market {
    fn model(self) -> Model {
        let asset = Asset::builder().spot(100.0).volatility(VOLATILITY).build().unwrap();
        let collateral = self.lag.map(|lag| {
            let agreement = Collateral::builder().fraction(1.0).delay(Delay::lag(lag).unwrap());
            agreement.rate_held(0.0).rate_posted(0.0).build().unwrap()
        });
        let counterparty = Party::builder().intensity(self.intensity).loss_given_default(LOSS);
        Model::builder()
            .assets(vec![asset; self.assets])
            .correlation(Correlation::Uniform(self.correlation))
            .funding(Funding::builder().borrow(self.borrow).lend(0.0).build().unwrap())
            .hedge_financing(Financing::treasury())
            .counterparty(counterparty.build().unwrap())
            .close_out(self.close_out)
            .maybe_collateral(collateral)
            .build()
            .unwrap()
    }

    fn explain(self, claim: &Claim, tolerance: f64) -> Solution<Price> {
        let price = self.model().explain(claim, &[], 0.95, &settings(tolerance)).unwrap();
        assert!(price.converged(), "{:?}", price.warnings());
        price
    }

    /// What is left of a clean value that is never negative and is paid at `maturity`.
    fn share_kept(self, maturity: f64) -> f64 {
        match self.close_out {
            CloseOut::Replacement => (-self.intensity * LOSS * maturity).exp(),
            _ => 1.0 + LOSS * (-self.intensity * maturity).exp_m1(),
        }
    }
}

fn settings(tolerance: f64) -> Settings {
    Settings::default().with_tolerance(tolerance)
}

/// The mean of a year's call on the highest of so many independent assets, which grow at `rate`.
fn max_call(assets: i32, strike: f64, rate: f64) -> f64 {
    let below =
        |level: f64| normal_cdf(((level / 100.0).ln() - rate) / VOLATILITY + 0.5 * VOLATILITY);
    integral([strike, 600.0], |level| 1.0 - below(level).powi(assets))
}

#[test]
fn an_exchange_option_has_margrabes_value_and_deltas_however_it_is_written() {
    let [clean, chance] = black(100.0, 100.0, VOLATILITY);
    let as_formula = Payoff::from_formula("max(S1 - S2, 0)").unwrap();
    for (leg, close_out) in [
        (Payoff::call(0.0).on_basket([1.0, -1.0]), CloseOut::Replacement),
        (Payoff::call(0.0).on_basket([1.0, -1.0]), CloseOut::RiskFree),
        (as_formula, CloseOut::Replacement),
    ] {
        let market = Market { close_out, ..TWO_ASSETS };
        let (price, kept) = (market.explain(&claim([leg]), 0.08), market.share_kept(1.0));
        assert_agree(price.estimate(), Estimate::rounded(kept * clean));
        assert_agree(price.adjustments().unwrap().cva(), Estimate::rounded((kept - 1.0) * clean));
        for (&delta, exact) in price.deltas().iter().zip([1.0 - chance, -chance]) {
            assert!(delta.error() < 0.5 * exact.abs());
            assert_agree(delta, Estimate::rounded(kept * exact));
        }
    }
}

#[test]
fn the_hedge_of_a_sold_max_call_is_all_borrowed() {
    // Its cash always has one sign, so the value is that at the borrowing rate.
    let market = Market { assets: 8, correlation: 0.0, intensity: 0.0, borrow: 0.05, ..TWO_ASSETS };
    let price = market.explain(&claim([Payoff::max_call(130.0).times(-1.0)]), 0.2);
    assert_agree(
        price.estimate(),
        Estimate::new(-(-0.05_f64).exp() * max_call(8, 130.0, 0.05), 1e-3),
    );
}

#[test]
fn each_of_many_payments_is_exposed_for_one_lag() {
    const LAG: f64 = 0.02;
    let market = Market { close_out: CloseOut::RiskFree, lag: Some(LAG), ..TWO_ASSETS };
    let dates: Vec<f64> = (1..=20).map(|k| 0.047 * f64::from(k)).collect();
    // After we pay, the counterparty still holds the collateral that we posted for it.
    let legs: Vec<_> =
        dates.iter().map(|&date| Payoff::cash().times(-10.0).maturing(date)).collect();
    let survival = |time: f64| (-market.intensity * time).exp();
    let exact: f64 =
        dates.iter().map(|&own| 10.0 * LOSS * (survival(own + LAG) - survival(own))).sum();
    let cva = market.explain(&claim(legs), 2e-3).adjustments().unwrap().cva();
    assert!(cva.error() < 0.01 * exact.abs());
    assert_agree(cva, Estimate::rounded(exact));
}

#[test]
fn legs_that_never_offset_keep_their_own_cvas_as_shares_and_as_increments() {
    let market = Market { close_out: CloseOut::RiskFree, ..TWO_ASSETS };
    let set = claim([
        Payoff::call(100.0).on_asset(1),
        Payoff::put(100.0).on_asset(2).maturing(0.5).new_trade(),
    ]);
    let cva = |maturity: f64| {
        black(100.0, 100.0, VOLATILITY * maturity.sqrt())[0] * (market.share_kept(maturity) - 1.0)
    };
    let (price, model) = (market.explain(&set, 5e-3), market.model());
    let whole = price.adjustments().unwrap();
    let shares = model.leg_shares(&set, whole, &settings(5e-3)).unwrap();
    let sum: f64 = shares.iter().map(|own| own.cva().value()).sum();
    assert!((sum - whole.cva().value()).abs() < 1e-12);
    let increment = model.increment(&set, &settings(5e-3)).unwrap().cva();
    for (own, exact) in
        [(shares[0].cva(), cva(1.0)), (shares[1].cva(), cva(0.5)), (increment, cva(0.5))]
    {
        assert!(own.error() < 0.03 * exact.abs());
        assert_agree(own, Estimate::rounded(exact));
    }
}

#[test]
fn the_steps_are_of_second_order() {
    // Cash has no noise, so all the error is that of the steps.
    let market = Market { intensity: 2.0, ..TWO_ASSETS };
    let set = claim([Payoff::cash().maturing(0.5), Payoff::cash()]);
    let [coarse, fine] = [16, 32].map(|steps| {
        let method = Method::regression().steps(steps).paths(10_000).build().unwrap();
        let price = market.model().price(&set, &Settings::default().with_method(method)).unwrap();
        price.value() - market.share_kept(0.5) - market.share_kept(1.0)
    });
    let order = (coarse / fine).log2();
    assert!((order - 2.0).abs() < 0.2, "{order}");
}
