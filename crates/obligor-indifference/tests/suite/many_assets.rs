//! More assets than a grid has axes: what reduces to a grid, and what is simulated.

use obligor_core::internal::testing::assert_agree;
use obligor_core::special::black;
use obligor_indifference::{
    Claim, Coefficient, Estimate, Method, Model, Payoff, Price, Right, Settings, Solution, Trigger,
};

use crate::support::{Kind, Market, claim, within};

/// Assets that all stand at 100, and differ in all else.
fn market(count: usize) -> Market {
    let asset = |i: usize| {
        let cycle = |period: usize| (i % period) as f64 / period as f64;
        [100.0, 0.03 + 0.05 * cycle(4), 0.1 + 0.15 * cycle(3), 0.15 + 0.2 * cycle(5)]
    };
    Market {
        assets: (0..count).map(asset).collect(),
        index: [0.06, 0.18, 0.06],
        ..Market::default()
    }
}

/// The geometric mean of some `assets`, as one asset.
fn mean_of(assets: &[[f64; 4]]) -> [f64; 4] {
    let mean = |of: fn(&[f64; 4]) -> f64| assets.iter().map(of).sum::<f64>() / assets.len() as f64;
    let (market, variance) = (mean(|a| a[2]), mean(|a| a[3] * a[3]) / assets.len() as f64);
    let log_drift = mean(|a| a[1] - 0.5 * (a[2] * a[2] + a[3] * a[3]));
    [100.0, log_drift + 0.5 * (market * market + variance), market, variance.sqrt()]
}

fn mean_as_formula(first: usize, last: usize) -> String {
    let prices: Vec<String> = (first..=last).map(|i| format!("S{i}")).collect();
    format!("({})^(1/{})", prices.join("*"), prices.len())
}

fn formula(text: &str) -> Payoff {
    Payoff::from_formula(text).unwrap()
}

fn put(weights: Vec<f64>) -> Payoff {
    Payoff::basket(Right::Put, 100.0, weights).unwrap()
}

fn simulated(model: &Model, claim: &Claim, tolerance: f64) -> Solution<Price> {
    let price = model.price(claim, &within(tolerance).with_method(Method::simulation())).unwrap();
    assert!(price.converged(), "{:?}", price.warnings());
    price
}

fn assert_same(own: &Solution<Price>, other: &Solution<Price>) {
    assert_agree(own.estimate(), other.estimate());
    assert_agree(own.hedge(), other.hedge());
}

fn assert_brackets(own: &Solution<Price>, right: &Solution<Price>) {
    let [lower, upper] = own.bounds().unwrap();
    assert!(lower.value() <= own.value() && own.value() <= upper.value());
    assert!(lower.value() - lower.error() <= right.value() + right.error_estimate());
    assert!(upper.value() + upper.error() >= right.value() - right.error_estimate());
    assert_same(own, right);
}

#[test]
fn a_geometric_mean_of_a_hundred_takes_one_axis_at_every_time() {
    let many = Market { default: Some([0.05, 0.4]), ..market(100) };
    let one = Market { assets: vec![mean_of(&many.assets)], ..many.clone() }.model();
    let written = claim(formula(&format!("max(100 - {}, 0)", mean_as_formula(1, 100))), 1.0);
    let price = many.model().price(&written, &within(1e-5)).unwrap();
    assert!(price.converged() && price.bounds().is_none());
    assert_same(&price, &one.price(&claim(put(vec![1.0]), 1.0), &within(1e-5)).unwrap());

    let strategy = many.model().strategy(&written, &Settings::default()).unwrap();
    let later =
        one.price_at(&claim(put(vec![1.0]), 1.0), 0.5, &[93.0], &Settings::default()).unwrap();
    assert!(
        (strategy.hedge_at(0.5, &[93.0; 100]).unwrap() / later.hedge().value() - 1.0).abs() < 5e-3
    );
}

#[test]
fn products_that_share_assets_take_two_axes_and_agree_with_simulation() {
    let text = format!("max({} - {}, 0)", mean_as_formula(1, 6), mean_as_formula(4, 8));
    let (model, exchange) = (market(8).model(), claim(formula(&text), 1.0));
    let on_grid = model.price(&exchange, &Settings::default()).unwrap();
    assert!(on_grid.converged() && on_grid.bounds().is_none());
    assert_brackets(&simulated(&model, &exchange, 0.02), &on_grid);
}

#[test]
fn assets_with_no_noise_of_their_own_share_one_axis() {
    let mut market = market(12);
    market.assets[1..].iter_mut().for_each(|asset| asset[3] = 0.0);
    let (model, sale) = (market.model(), claim(put(vec![1.0 / 12.0; 12]), -1.0));
    let on_grid = model.price(&sale, &Settings::default()).unwrap();
    assert!(on_grid.converged() && on_grid.bounds().is_none());
    assert_brackets(&simulated(&model, &sale, 0.02), &on_grid);
}

#[test]
fn idle_assets_are_left_out_and_the_others_keep_their_names() {
    let with_volatility = |text: &str| {
        market(9).model_with(|asset, kind, value| match (asset, kind) {
            (7, Kind::OwnVolatility) => Coefficient::from_formula(text).unwrap(),
            _ => value.into(),
        })
    };
    let on_eighth = claim(formula("max(100 - S8, 0)"), 1.0);
    let alone = Market { assets: vec![market(9).assets[7]], ..market(9) }.model();
    assert_same(
        &with_volatility("0.23 + 0 * S8").price(&on_eighth, &Settings::default()).unwrap(),
        &alone.price(&claim(put(vec![1.0]), 1.0), &Settings::default()).unwrap(),
    );
    let refusal = with_volatility("(S8 - 90) / 50").price(&on_eighth, &Settings::default());
    assert_eq!(refusal.unwrap_err().field(), Some("assets[7].own_volatility"));
}

/// The reference lies between bounds of −8.6004 and −8.5974, each ± 0.0042, from a separate
/// implementation with a lognormal guess and 600 steps.
#[test]
fn the_sale_of_a_put_on_ten_assets_has_its_known_price() {
    let asset = |i: usize| {
        let market = [0.1, 0.2, 0.14, 0.24, 0.18, 0.12, 0.22, 0.16][i % 8];
        let own = [0.15, 0.24, 0.33, 0.21, 0.3, 0.18, 0.27][i % 7];
        [100.0, 0.03 + 0.01 * (i % 6) as f64, market, own]
    };
    let model = Market { assets: (0..10).map(asset).collect(), ..market(0) }.model();
    let price = model.price(&claim(put(vec![0.1; 10]), -1.0), &Settings::default()).unwrap();
    assert!(price.converged());
    assert_agree(price.estimate(), Estimate::new(-8.5989, 0.0057));
}

#[test]
fn the_bounds_hold_with_early_default_and_varying_coefficients() {
    let market = Market { default: Some([0.4, 0.3]), ..market(1) };
    let varying = market.model_with(|_, kind, value| {
        let shape = match kind {
            Kind::Drift => "(1 + t)",
            Kind::MarketVolatility | Kind::OwnVolatility => "200 / (100 + S1)",
            Kind::Intensity => "2 / (1 + (S1 / 100)^3)",
        };
        Coefficient::from_formula(&format!("{value} * {shape}")).unwrap()
    });
    for (model, units) in [(market.model(), 1.0), (market.model(), -1.0), (varying, -1.0)] {
        let claim = claim(put(vec![1.0]), units);
        assert_brackets(
            &simulated(&model, &claim, 0.02),
            &model.price(&claim, &within(1e-4)).unwrap(),
        );
    }
}

#[test]
fn a_closure_that_hides_its_structure_is_still_bracketed() {
    let many = market(6);
    let hidden =
        Payoff::from_fn(|prices| (100.0 - prices.iter().product::<f64>().powf(1.0 / 6.0)).max(0.0));
    let one = Market { assets: vec![mean_of(&many.assets)], ..many.clone() }.model();
    let right = one.price(&claim(put(vec![1.0]), 1.0), &Settings::default()).unwrap();
    assert_brackets(&simulated(&many.model(), &claim(hidden, 1.0), 0.1), &right);
}

#[test]
fn the_named_payoffs_pay_what_their_definitions_say() {
    let vulnerable = |trigger| {
        let option = Payoff::vulnerable().right(Right::Call).strike(95.0).liabilities(80.0);
        option.deadweight_loss(0.3).trigger(trigger)
    };
    let owed = "min(max(S1 - 95, 0), 20)";
    let paid =
        |debts: &str| format!("{owed} * ((S2 >= {debts}) + (S2 < {debts}) * 0.7 * S2 / ({debts}))");
    let pairs = [
        (Payoff::best_of(Right::Put, 110.0, [1.0, 0.9]), "max(110 - max(S1, 0.9 * S2), 0)".into()),
        (Payoff::worst_of(Right::Call, 80.0, [1.0, 0.9]), "max(min(S1, 0.9 * S2) - 80, 0)".into()),
        (vulnerable(Trigger::Klein).weights([1.0]).build().unwrap().capped(20.0), paid("80")),
        (
            vulnerable(Trigger::KleinInglis).build().unwrap().capped(20.0),
            paid(&format!("80 + {owed}")),
        ),
    ];
    let model = market(2).model().complete_market();
    let price = |payoff| model.price(&claim(payoff, 1.0), &within(1e-3)).unwrap();
    for (named, text) in pairs {
        assert_same(&price(named.unwrap()), &price(formula(&text)));
    }
}

#[test]
fn a_call_can_be_sold_only_with_a_cap() {
    for count in [1, 7] {
        let (model, weights) = (market(count).model(), vec![1.0 / count as f64; count]);
        let call = Payoff::basket(Right::Call, 100.0, weights).unwrap();
        let refusal = model.price(&claim(call.clone(), -1.0), &Settings::default()).unwrap_err();
        assert!(refusal.field() == Some("units") && refusal.to_string().contains("`cap`"));
        let capped = model.price(&claim(call.capped(30.0).unwrap(), -1.0), &within(0.05)).unwrap();
        assert!(capped.converged() && (-30.0..0.0).contains(&capped.value()));
    }
    let (model, call) =
        (market(1).model().complete_market(), Payoff::basket(Right::Call, 100.0, [1.0]));
    let spread =
        model.price(&claim(call.unwrap().capped(30.0).unwrap(), 1.0), &within(1e-6)).unwrap();
    let [low, high] =
        [100.0, 130.0].map(|strike| black(1.0, 100.0, strike, 0.1_f64.powi(2) + 0.15_f64.powi(2)));
    assert_agree(spread.estimate(), Estimate::rounded(low - high));
}

#[test]
fn the_gap_falls_at_first_order_in_the_step() {
    let (model, claim) = (market(5).model(), claim(put(vec![0.2; 5]), 1.0));
    let [coarse, fine] = [0.05, 0.006].map(|tolerance| {
        let (price, count) =
            (simulated(&model, &claim, tolerance), |own: &Solution<Price>| own.work()[0].1);
        let [lower, upper] = price.bounds().unwrap();
        [upper.value() - lower.value(), count(&price) as f64]
    });
    let order = (coarse[0] / fine[0]).ln() / (fine[1] / coarse[1]).ln();
    assert!(fine[1] > 4.0 * coarse[1] && (order - 1.0).abs() < 0.2, "{order}");
}

#[test]
fn the_adaptive_method_simulates_four_assets_only_where_that_is_cheaper() {
    let (model, claim) = (market(3).model(), claim(put(vec![1.0 / 3.0; 3]), 1.0));
    let tight = model.price(&claim, &within(5e-4)).unwrap();
    assert!(tight.converged() && tight.bounds().is_none());
    let loose =
        market(4).model().price(&crate::support::claim(put(vec![0.25; 4]), 1.0), &within(0.02));
    assert!(loose.unwrap().bounds().is_some());
    assert_brackets(&simulated(&model, &claim, 0.02), &tight);
}

#[test]
fn the_whole_holding_adds_mertons_to_the_hedge() {
    let price = |aversion| {
        let model = Market { aversion, ..market(1) }.model();
        model.price(&claim(put(vec![1.0]), 1.0), &Settings::default()).unwrap()
    };
    let averse = price(0.1);
    let own = averse.holding().unwrap().value() - averse.hedge().value();
    assert!((own - 0.06 / (0.1 * 0.036)).abs() < 1e-12);
    assert!(price(0.0).holding().is_none());
}

#[test]
fn a_later_price_reads_the_coefficients_of_its_own_time() {
    let stepped = market(1).model_with(|_, _, value| {
        Coefficient::from_formula(&format!("{value} * (1 + (t < 2) * S1 / (100 + S1))")).unwrap()
    });
    let long = Claim::builder().payoff(put(vec![1.0])).maturity(3.0).build().unwrap();
    let later = stepped.price_at(&long, 2.0, &[100.0], &Settings::default()).unwrap();
    assert_same(
        &later,
        &market(1).model().price(&claim(put(vec![1.0]), 1.0), &Settings::default()).unwrap(),
    );
    let refusal = stepped.price_at(&long, 3.0, &[100.0], &Settings::default()).unwrap_err();
    assert_eq!(refusal.field(), Some("time"));
}

#[test]
fn what_needs_a_grid_refuses_five_sources_by_name() {
    let (model, claim) = (market(5).model(), claim(put(vec![0.2; 5]), 1.0));
    let on_grid = model.price(&claim, &Settings::default().with_method(Method::grid()));
    assert_eq!(on_grid.unwrap_err().field(), Some("method"));
    assert_eq!(model.strategy(&claim, &Settings::default()).unwrap_err().field(), Some("assets"));
}

#[test]
fn threads_change_no_bit_of_a_simulation_and_a_seed_does() {
    let (model, claim) = (market(5).model(), claim(put(vec![0.2; 5]), 1.0));
    let on = |threads, seed| {
        let settings = within(0.05).with_method(Method::adaptive().with_seed(seed));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| model.price(&claim, &settings).unwrap())
    };
    assert_eq!(on(1, 0), on(3, 0));
    assert_ne!(on(1, 0).value(), on(1, 1).value());
}

#[test]
fn a_window_that_few_paths_enter_is_within_the_estimate() {
    let (many, mean) = (Market { aversion: 0.0, ..market(5) }, mean_as_formula(1, 5));
    let one = Market { assets: vec![mean_of(&many.assets)], ..many.clone() }.model();
    let settings = Settings::default().with_method(Method::simulation()).with_effort(0.01);
    for text in ["1000 * (100 < S1) * (S1 < 100.01)", "2e5 * max(0.005 - abs(S1 - 100), 0)"] {
        let own = many.model().price(&claim(formula(&text.replace("S1", &mean)), 1.0), &settings);
        let right = one.price(&claim(formula(text), 1.0), &Settings::default()).unwrap();
        assert!(right.value() > 0.05);
        assert_agree(own.unwrap().estimate(), right.estimate());
    }
}

#[test]
fn a_sale_that_is_set_by_the_far_tail_is_within_the_estimate() {
    let settings = Settings::default().with_method(Method::simulation()).with_effort(0.02);
    for aversion in [2.0, 10.0, 100.0] {
        let model = Market { aversion, ..market(5) }.model();
        let sale = claim(Payoff::geometric(Right::Put, 100.0, [0.2; 5]).unwrap(), -1.0);
        assert_same(
            &model.price(&sale, &settings).unwrap(),
            &model.price(&sale, &Settings::default()).unwrap(),
        );
    }
}
