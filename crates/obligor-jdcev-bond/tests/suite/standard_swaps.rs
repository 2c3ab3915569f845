//! Swaps on the ISDA conventions. QuantLib's values are from the `IsdaCdsEngine` of its Python
//! package, 1.44, with a calendar of weekends only.

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

use crate::support::{Firm, assert_within, date, jpm, riskless};

pub(crate) fn standard_swap(trade: &str, years: f64, coupon: f64) -> Cds {
    let maturity = StandardSwapSchedule::maturity_of_tenor(date(trade), years).unwrap();
    let terms = Cds::standard().trade_date(date(trade)).maturity(maturity);
    terms.coupon(coupon).notional(1e7).recovery(0.4).build().unwrap()
}

/// A forward rate of 1% for two years and then of 5%, and an intensity from 0.5% to 10%.
pub(crate) fn steep_curves() -> Model {
    let rate = ShortRate::builder().initial(0.0).mean_reversion(0.0).long_run(0.0).volatility(0.0);
    let forward = TimeFunction::piecewise_constant([2.0], [0.01, 0.05]).unwrap();
    let hazard = TimeFunction::piecewise_constant([1.0, 3.0, 5.0], [0.005, 0.02, 0.06, 0.1]);
    Model::builder()
        .rate(rate.shift(forward).build().unwrap())
        .equity(jpm().model().equity().clone())
        .intensity(
            Intensity::builder().base(hazard.unwrap()).variance_loading(0.0).build().unwrap(),
        )
        .build()
        .unwrap()
}

#[test]
fn on_steep_curves_upfront_accrual_and_spread_are_quantlibs() {
    let cases = [
        ("2026-03-06", 1.0, 0.01, [-56_094.30, 20_833.33, 0.002962743]),
        ("2026-03-06", 5.0, 0.01, [341_622.35, 20_833.33, 0.017798015]),
        ("2026-03-06", 10.0, 0.05, [-1_196_687.86, 104_166.67, 0.032895348]),
        ("2026-03-19", 5.0, 0.01, [334_836.87, 0.00, 0.017689039]),
        ("2026-03-20", 5.0, 0.01, [469_439.83, 277.78, 0.019964623]),
        ("2026-06-20", 3.0, 0.05, [-1_202_442.22, 129_166.67, 0.008831188]),
        ("2028-02-29", 5.0, 0.05, [-1_412_345.07, 100_000.00, 0.017847759]),
    ];
    for (trade, years, coupon, [upfront, accrued, spread]) in cases {
        let swap = standard_swap(trade, years, coupon);
        let price = steep_curves().price_cds(&swap, &Settings::default()).unwrap();
        assert_within(price.upfront().unwrap().value(), upfront, 2.0);
        assert_within(swap.accrued_premium().unwrap(), accrued, 0.01);
        assert_within(price.value(), spread, 2e-7);
    }
}

#[test]
fn a_swap_with_one_premium_left_pays_for_its_last_day_too() {
    // From the step-in on 7 March to the end of 20 March. QuantLib leaves that day out here.
    let swap = standard_swap("2026-03-06", 0.25, 0.05);
    let price = riskless(0.0).price_cds(&swap, &Settings::default()).unwrap();
    assert_within(price.upfront().unwrap().value(), -5e5 * 14.0 / 360.0, 1e-6);
}

#[test]
fn under_a_random_correlated_rate_monte_carlo_agrees() {
    let firm = Firm { rate: [0.03, 0.1, 0.03, 0.03], a: 0.3.into(), rho: 0.8, ..jpm() };
    let (model, swap) = (firm.model(), standard_swap("2026-03-06", 5.0, 0.01));
    let upfront = |method: Method| {
        let settings = Settings::default().with_method(method);
        model.price_cds(&swap, &settings).unwrap().upfront().unwrap()
    };
    for variance_reduction in [false, true] {
        let sampling = Method::monte_carlo().paths(40_000).variance_reduction(variance_reduction);
        let simulated = upfront(sampling.build().unwrap());
        assert!(simulated.error() < 0.02 * simulated.value(), "{simulated}");
        assert_agree(upfront(Method::adaptive()), simulated);
    }
}
