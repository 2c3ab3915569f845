//! Steps, windows and kinks in payoffs and coefficients, against independent answers.

use obligor_core::internal::testing::assert_agree;
use obligor_core::special::normal_cdf;
use obligor_indifference::{
    Claim, Coefficient, Estimate, Method, Model, Payoff, Price, Result, Right, Settings, Solution,
};

use crate::support::{Kind, Market, claim, within};

const CAPPED_CALL: &str = "min(max(S1 - 100, 0), 1000)";

fn market(aversion: f64, assets: usize) -> Market {
    let assets = vec![[100.0, 0.05, 0.2, 0.15]; assets];
    Market { aversion, index: [0.06, 0.18, 0.05], assets, default: None }
}

/// The first asset's drift, market volatility and own volatility, and the intensity, as formulas.
fn model(market: &Market, formulas: [&str; 4]) -> Model {
    market.model_with(|asset, kind: Kind, value| match asset {
        0 => Coefficient::from_formula(formulas[kind as usize]).unwrap(),
        _ => value.into(),
    })
}

fn price(model: &Model, payoff: &str, units: f64, settings: &Settings) -> Result<Solution<Price>> {
    model.price(&claim(Payoff::from_formula(payoff)?, units), settings)
}

#[track_caller]
fn assert_price(model: &Model, payoff: &str, units: f64, truth: Estimate) -> Solution<Price> {
    let price = price(model, payoff, units, &Settings::default()).unwrap();
    assert!(price.converged(), "{price:?}");
    assert_agree(price.estimate(), truth);
    price
}

/// The probability that a price from 100, with no drift, ends within a window.
fn probability(volatility: f64, window: [f64; 2]) -> f64 {
    let [low, high] =
        window.map(|level| normal_cdf((level / 100.0).ln() / volatility + 0.5 * volatility));
    high - low
}

#[test]
fn a_digital_has_one_price_however_its_volatility_is_written() {
    // By Cole–Hopf quadrature.
    let (value, hedge) = (Estimate::new(8.235_067_368_6, 1e-6), Estimate::new(-32.008_548, 1e-5));
    for own in ["0.15", "0.15 + 0 * t * (t > 0.5)", "0.15 + 0 * S1"] {
        let model = model(&market(0.02, 1), ["0.05", "0.2", own, "0"]);
        assert_agree(assert_price(&model, "20 * (S1 > 100)", 1.0, value).hedge(), hedge);
    }
}

#[test]
fn a_range_digital_is_found_by_every_method() {
    // By Cole–Hopf quadrature.
    let (payoff, truth) = ("100 * (S1 > 93) * (S1 < 95)", Estimate::new(27_979.710_5, 0.01));
    for own in ["0.15", "0.15 + 0 * S1"] {
        assert_price(&model(&market(1e-6, 1), ["0.05", "0.2", own, "0"]), payoff, 1e4, truth);
    }
    for method in [Method::closed_form(), Method::splitting(4).unwrap()] {
        let settings = Settings::default().with_method(method);
        let price = price(&market(1e-6, 1).model(), payoff, 1e4, &settings).unwrap();
        assert_agree(price.estimate(), truth);
    }
}

#[test]
fn a_narrow_window_far_in_the_tail_sets_the_price_of_a_sale() {
    let market = Market { assets: vec![[100.0, 0.0, 0.0, 0.1]], ..market(1.0, 1) };
    let [low, high] =
        [300.0_f64, 300.1].map(|level| normal_cdf(-(level / 100.0).ln() / 0.1 - 0.05));
    let truth = Estimate::new(-((low - high) * 100.0_f64.exp_m1()).ln_1p(), 1e-9);
    assert_price(&market.model(), "100 * (300 < S1) * (S1 < 300.1)", -1.0, truth);
}

#[test]
fn a_small_box_of_independent_assets_has_the_product_of_their_probabilities() {
    for count in [2, 3] {
        let assets = vec![[100.0, 0.0, 0.0, 0.2]; count];
        let windows: Vec<String> =
            (1..=count).map(|i| format!("(93 < S{i}) * (S{i} < 95)")).collect();
        let chance = probability(0.2, [93.0, 95.0]).powi(count as i32);
        let truth = Estimate::new(-(chance * 5.0_f64.exp_m1()).ln_1p() / 0.05, 1e-9);
        assert_price(
            &Market { assets, ..market(0.05, 1) }.model(),
            &windows.join(" * "),
            -100.0,
            truth,
        );
    }
}

#[test]
fn a_small_disc_is_found_and_warned_of() {
    let model = Market { assets: vec![[100.0, 0.0, 0.0, 0.2]; 2], ..market(0.0, 1) }.model();
    let disc = "1000 * (ln(S1 / 93)^2 + ln(S2 / 85)^2 < 0.0001)";
    let density = |level: f64| probability(0.2, [level * 0.9999, level * 1.0001]) / 2e-4;
    // The density curves by less than a thousandth over the disc.
    let truth = 0.1 * std::f64::consts::PI * density(93.0) * density(85.0);
    let price = price(&model, disc, 1.0, &within(1e-3)).unwrap();
    assert_agree(price.estimate(), Estimate::new(truth, 1e-3 * truth));
    assert!(price.warnings().iter().any(|warning| warning.starts_with("payoff")));
}

#[test]
fn a_kinked_local_volatility_is_not_differentiated() {
    let model =
        model(&market(0.01, 1), ["0", "0.2 * min(1, 100 / S1)", "0.15 * min(1, 100 / S1)", "0"]);
    // By separate finite differences. The tail is Gaussian, so the cap plays no part.
    for payoff in [CAPPED_CALL, "max(S1 - 100, 0)"] {
        assert_price(&model, payoff, -1.0, Estimate::new(-7.171_53, 1e-3));
    }
}

#[test]
fn a_quiet_time_does_not_shrink_the_domain() {
    // By a change of time, and then Cole–Hopf quadrature.
    let truth = Estimate::new(-251.218_834, 1e-3);
    for drift in ["0.05", "0.05 + 0 * S1"] {
        let formulas = [drift, "0", "0.3 - 0.28 * (0.45 < t) * (t < 0.55)", "0"];
        let price =
            price(&model(&market(0.05, 1), formulas).unhedged(), CAPPED_CALL, -1.0, &within(0.1))
                .unwrap();
        assert!(price.converged());
        assert_agree(price.estimate(), truth);
    }
}

#[test]
fn unhedged_noise_at_any_time_or_high_price_leaves_a_sold_call_no_price() {
    for assets in [1, 2] {
        let mut market = Market { index: [0.06, 0.18, 0.0], ..market(0.01, assets) };
        market.assets.iter_mut().for_each(|asset| asset[3] = 0.0);
        let call = ["max(S1 - 100, 0)", "max(S1 + S2 - 200, 0)"][assets - 1];
        for own in ["0.2 * (t > 0.6)", "0.2 * (0.7 < t) * (t < 0.701)", "0.2 * (S1 > 500)"] {
            let sale = price(&model(&market, ["0.05", "0.2", own, "0"]), call, -1.0, &within(1.0));
            assert_eq!(sale.unwrap_err().field(), Some("units"), "{own}");
        }
        if assets == 1 {
            let hedged_when_high = model(&market, ["0.05", "0.2", "0.2 * (S1 < 120)", "0"]);
            assert!(
                price(&hedged_when_high, call, -1.0, &Settings::default()).unwrap().converged()
            );
        }
    }
}

#[test]
fn a_window_of_intensity_costs_its_expected_time() {
    // A small loss is the intensity times the time that the price is expected to spend in the window.
    let within_at = |k: u32| {
        let root = (f64::from(k) + 0.5) / 1000.0;
        2e-3 * root * probability(0.2 * root, [93.0, 93.5])
    };
    let loss = 0.1 * (0..1000).map(within_at).sum::<f64>();
    // The next term is below half of the square of a visit's loss, about 0.1 × 0.1.
    let truth = Estimate::new(1.0 - loss, 0.01 * loss);
    // With two assets a window converges slowly, so there only the estimate is held to account.
    for (assets, payoff, effort) in [(1, "1", 1.0), (2, "1 + 0 * S2", 0.02)] {
        let market = Market { default: Some([0.0, 0.0]), ..market(0.0, assets) };
        let model = model(&market, ["0", "0", "0.2", "0.1 * (93 < S1) * (S1 < 93.5)"]);
        let price = price(&model, payoff, 1.0, &within(5e-5).with_effort(effort)).unwrap();
        assert!(price.converged() || assets == 2);
        assert_agree(price.estimate(), truth);
    }
}

#[test]
fn an_hour_of_high_intensity_counts_in_full() {
    let market = Market { default: Some([0.0, 0.4]), ..market(0.0, 2) };
    let truth = Estimate::new(10.0 * (-0.6 * 0.5_f64).exp(), 1e-9);
    let model = model(&market, ["0.05", "0.2", "0.15", "5000 * (0.3 < t) * (t < 0.3001)"]);
    assert_price(&model, "10 + 0 * S1 * S2", 1.0, truth);
}

#[test]
#[ignore = "takes seconds in the semi-Lagrangian solver"]
fn a_step_in_a_volatility_keeps_a_price_a_martingale_with_two_assets() {
    let model = model(&market(0.0, 2), ["0", "0", "0.15 + 0.15 * (S1 > 105)", "0"]);
    let price = price(&model, "S1 + 0 * S2", 1.0, &Settings::default().with_effort(0.02)).unwrap();
    assert!(price.error_estimate() < 1.0 && price.warnings()[0].starts_with("assets[0].own"));
    assert_agree(price.estimate(), Estimate::rounded(100.0));
}

#[test]
fn a_price_with_no_noise_follows_its_drift() {
    let model = model(&market(0.1, 1), ["0.05 + 0 * S1", "0", "0", "0"]);
    let truth = Estimate::rounded(110.0 - 100.0 * 0.05_f64.exp());
    assert_price(&model, "max(110 - S1, 0)", 1.0, truth);
}

#[test]
fn a_vulnerable_put_under_a_local_volatility_converges() {
    let market = Market {
        aversion: 0.214_374_047,
        index: [0.046_120_651, 0.117_401_233, 0.036_034_116],
        assets: vec![
            [83.600_834_568, 0.0, 0.0, 0.0],
            [77.206_090_913, 0.131_678_105, 0.239_681_572, 0.336_236_274],
        ],
        default: None,
    };
    let skewed = "0.180713716 * (1 + 0.403508348 * (100 - S1) / (100 + S1))";
    let model = model(&market, ["0.033356727", "0.358943209", skewed, "0"]);
    let put = Payoff::vulnerable().right(Right::Put).strike(100.0).liabilities(64.740_028_406);
    let put = put.deadweight_loss(0.459_714_125).build().unwrap();
    let claim = Claim::builder().payoff(put).maturity(0.076_898_637).build().unwrap();
    let price = model.price(&claim, &Settings::default().with_effort(0.1)).unwrap();
    assert!(price.converged(), "{price:?}");
    // By separate explicit finite differences, extrapolated from 139, 201 and 281 nodes an axis.
    assert_agree(price.estimate(), Estimate::new(13.674_55, 1e-4));
    assert_agree(price.hedge(), Estimate::new(164.373, 1e-3));
}

#[test]
fn interpolating_whole_rows_gives_the_price_of_interpolating_each_node() {
    let basket = claim(Payoff::basket(Right::Put, 100.0, [0.5, 0.5]).unwrap(), 1.0);
    // A coefficient that names another price is read at every node.
    let [rows, nodes] = ["", " + 0 * S2"].map(|other| {
        let [market_volatility, own] =
            [0.2, 0.15].map(|level| format!("{level} * 200 / (100 + S1){other}"));
        let model = model(&market(0.5, 2), ["0.05", &market_volatility, &own, "0"]);
        model.price(&basket, &within(0.1).with_effort(1e-6)).unwrap().value()
    });
    assert!((rows - nodes).abs() < 1e-6, "{rows} and {nodes}");
}

#[test]
fn a_formula_with_one_kink_has_the_price_of_the_named_option() {
    let assets = vec![[100.0, 0.08, 0.25, 0.15], [90.0, 0.05, 0.1, 0.3], [110.0, 0.1, -0.15, 0.2]];
    let hedged = Market { assets, ..market(0.1, 1) }.model();
    for (formula, weights) in [
        ("max(105 - (S1 * S2 * S3)^(1/3), 0)", [1.0 / 3.0; 3]),
        ("105 - min(S1 * S2 / S3, 105)", [1.0, 1.0, -1.0]),
    ] {
        let named = claim(Payoff::geometric(Right::Put, 105.0, weights).unwrap(), 1.0);
        for model in [&hedged, &hedged.unhedged()] {
            let exact = Settings::default().with_method(Method::closed_form());
            let price = price(model, formula, 1.0, &within(0.03)).unwrap();
            assert!(price.converged(), "{price:?}");
            assert_agree(price.estimate(), model.price(&named, &exact).unwrap().estimate());
        }
    }
}
