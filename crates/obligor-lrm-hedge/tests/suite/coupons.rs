//! Coupons and swaps, against closed forms, other methods and simulation.

use obligor_core::special::normal_cdf;
use obligor_grid::quadrature::adaptive;
use obligor_lrm_hedge::*;

use crate::support::{Market, assert_agree, assert_hedges_agree, kou};

/// Two years of a 6% coupon twice a year, and of a running one of 1%.
fn bond(barrier: f64, accrued_at_default: bool) -> Claim {
    let coupons = Coupons::builder().amount(3.0).payments_per_year(2).running_rate(1.0);
    let bond = Claim::builder().maturity(2.0).payoff(Payoff::bond(100.0)).barrier(barrier);
    let coupons = coupons.accrued_at_default(accrued_at_default).build().unwrap();
    bond.barrier_recovery(40.0).hazard_recovery(40.0).coupons(coupons).build().unwrap()
}

/// That bond's value at 5% interest, from the chance of `survival` until each time and the `density`
/// of the default time.
fn from_default_law(
    accrues: bool,
    survival: impl Fn(f64) -> f64,
    density: impl Fn(f64) -> f64,
) -> Estimate {
    let discount = |time: f64| (-0.05 * time).exp();
    let mut value = Estimate::rounded(100.0 * discount(2.0) * survival(2.0));
    for start in [0.0, 0.5, 1.0, 1.5] {
        let edges: Vec<f64> = (0..=50).map(|cell| start + f64::from(cell) / 100.0).collect();
        let recovered = |time: f64| 40.0 + if accrues { 6.0 * (time - start) } else { 0.0 };
        let flow = |time: f64| discount(time) * (survival(time) + recovered(time) * density(time));
        value = value
            + adaptive(&edges, 1e-11, flow)
            + Estimate::rounded(3.0 * discount(start + 0.5) * survival(start + 0.5));
    }
    value
}

/// The same under a hazard of 3% and a barrier, by the law of Brownian motion's first passage.
fn with_barrier(volatility: f64, growth: f64, barrier: f64, accrues: bool) -> Estimate {
    let (fall, drift) = ((barrier / 100.0).ln(), growth - 0.5 * volatility * volatility);
    let score = |time: f64, drift: f64| (fall + drift * time) / (volatility * time.sqrt());
    let survival = |time: f64| {
        let image =
            (2.0 * drift * fall / volatility.powi(2)).exp() * normal_cdf(score(time, drift));
        (-0.03 * time).exp() * (normal_cdf(-score(time, -drift)) - image)
    };
    let density = |time: f64| {
        let passage = -fall * (-0.5 * score(time, -drift).powi(2)).exp()
            / (volatility * (std::f64::consts::TAU * time.max(1e-9).powi(3)).sqrt());
        (-0.03 * time).exp() * passage + 0.03 * survival(time)
    };
    from_default_law(accrues, survival, density)
}

/// It falls by 10% a year.
fn falling(volatility: f64) -> Model {
    let asset = Asset::builder().spot(100.0).volatility(volatility).dividend_yield(0.15);
    Model::builder().asset(asset.build().unwrap()).rate(0.05).hazard(0.03).build().unwrap()
}

#[test]
fn under_a_hazard_alone_every_method_gives_the_discounted_payments() {
    let survival = |time: f64| (-0.03 * time).exp();
    for accrues in [false, true] {
        let exact = from_default_law(accrues, survival, |time| 0.03 * survival(time));
        for (volatility, method, name) in [
            (0.2, Method::adaptive(), "fourier"),
            (0.2, Method::one_axis(), "one-axis"),
            (0.0, Method::adaptive(), "one-path"),
        ] {
            let market = Market { volatility, hazard: 0.03.into(), ..Market::default() };
            let price = market.price(&bond(0.0, accrues), method);
            assert_eq!(price.method(), name);
            assert_agree(price.estimate(), exact);
        }
    }
}

#[test]
fn under_both_defaults_a_coupon_bond_follows_the_law_of_first_passage() {
    for accrues in [false, true] {
        let market = Market { hazard: 0.03.into(), ..Market::default() };
        for method in [Method::one_axis(), Method::two_axes()] {
            let price = market.price(&bond(75.0, accrues), method);
            assert_agree(price.estimate(), with_barrier(0.2, 0.03, 75.0, accrues));
        }
        // The barrier is reached at about the time of the third coupon.
        let price = falling(0.01).price(&bond(86.0, accrues), &Settings::default()).unwrap();
        assert!(price.method() == "small-noise" && price.converged());
        assert_agree(price.estimate(), with_barrier(0.01, -0.1, 86.0, accrues));
    }
}

#[test]
fn with_no_noise_the_coupons_stop_at_the_barrier() {
    let price = falling(0.0).price(&bond(100.0 * (-0.07_f64).exp(), true), &Settings::default());
    // It is reached after 0.7 years.
    let discount = |time: f64| (-0.08 * time).exp();
    let flow = |start: f64, end: f64| {
        adaptive(&[start, end], 1e-12, |time| {
            discount(time) * (1.0 + 0.03 * (40.0 + 6.0 * (time - start)))
        })
    };
    let dated = Estimate::rounded(3.0 * discount(0.5) + 41.2 * discount(0.7));
    assert_agree(price.unwrap().estimate(), flow(0.0, 0.5) + flow(0.5, 0.7) + dated);
}

#[test]
fn the_value_drops_by_the_coupon_on_its_date_whatever_the_rounding() {
    let model = Market { hazard: 0.03.into(), ..Market::default() }.model();
    for accrues in [false, true] {
        let at = |time: f64| {
            let claim = bond(0.0, accrues);
            model.price_at(&claim, time, &[[100.0, 100.0]], &Settings::default()).unwrap().value()
        };
        assert!((at(0.5 - 1e-7) - at(0.5) - 3.0).abs() < 1e-5);
        assert!((at(0.5_f64.next_down()) - at(0.5)).abs() < 1e-9);
    }
}

fn swap(spread: f64, barrier: f64) -> Cds {
    let swap = Cds::builder().maturity(5.0).spread(spread).recovery(0.4).notional(1e7);
    swap.barrier(barrier).build().unwrap()
}

#[test]
fn a_swap_under_a_flat_hazard_has_the_textbook_legs() {
    let model = Market { hazard: 0.02.into(), ..Market::default() }.model();
    let legs = model.legs(&swap(0.01, 0.0), &Settings::default()).unwrap();
    // Each quarter is the one before, discounted at r + g = 0.07.
    let quarter = (-0.07_f64 / 4.0).exp();
    let quarters = (1.0 - quarter.powi(20)) / (1.0 - quarter);
    let accrued = 0.02 * (1.0 - quarter * (1.0 + 0.07 / 4.0)) / 0.07_f64.powi(2);
    let annuity = quarters * (0.25 * quarter + accrued);
    let protection = 0.6 * 0.02 / 0.07 * (1.0 - quarter.powi(20));
    let exact = |value: f64| Estimate::new(value, 1e-12 * value);
    assert_agree(legs.protection_leg(), exact(1e7 * protection));
    assert_agree(legs.premium_leg(), exact(1e5 * annuity));
    assert_agree(legs.risky_annuity(), exact(annuity));
    assert_agree(legs.fair_spread().unwrap(), exact(protection / annuity));
}

#[test]
fn a_swap_at_its_fair_spread_is_worth_minus_its_accrued_premium() {
    let hazard = Hazard::level_exponential(0.1, 0.02).unwrap();
    let market = Market { jumps: kou(), expected_return: Some(0.04), hazard, ..Market::default() };
    let (model, settings, state) = (market.model(), Settings::default(), [90.0, 80.0]);
    let legs = model.legs_at(&swap(0.0, 50.0), 1.1, state, &settings).unwrap();
    let spread = legs.fair_spread().unwrap();
    assert!(legs.converged() && spread.error() < 1e-6);
    let price =
        model.price_at(&swap(spread.value(), 50.0).claim(), 1.1, &[state], &settings).unwrap();
    assert_agree(price.estimate(), Estimate::new(-1e6 * spread.value(), 4e7 * spread.error()));
    assert!(price.readings()[0].hedge().value() < 0.0, "the seller is short of the firm");

    let ended = model.legs_at(&swap(0.01, 50.0), 1.1, [90.0, 40.0], &settings).unwrap();
    assert_eq!((ended.protection_leg().value(), ended.fair_spread()), (6e6, None));
}

#[test]
fn a_hazard_that_reads_the_spot_gives_the_same_coupons_on_the_band_and_on_the_grid() {
    let hazard = Hazard::level_exponential(1.0, 0.03).unwrap();
    let market = Market { volatility: 0.015, rate: -0.05, hazard, ..Market::default() };
    let [band, grid] =
        [Method::adaptive(), Method::one_axis()].map(|own| market.price(&bond(89.0, true), own));
    assert_eq!(band.method(), "small-noise");
    assert_hedges_agree(&band, &grid);
}

#[test]
fn a_history_books_the_coupons_until_the_default() {
    let model = Market { hazard: 0.03.into(), ..Market::default() }.model();
    let history = History::builder().times([0.25, 0.5, 1.75]).prices([100.0; 3]).default_time(1.2);
    let books = model.follow(&bond(0.0, true), &history.build().unwrap(), &Settings::default());
    let [first, second, last] = *books.unwrap().entries() else { panic!("there are three dates") };
    let discount = |time: f64| (-0.05 * time).exp();
    let running = |until: f64| (discount(0.25) - discount(until)) / 0.05;
    let paid = 3.0 * (discount(0.5) + discount(1.0)) + running(1.2);
    assert!(first.coupons() == 0.0 && !second.has_ended() && last.has_ended());
    assert!((second.coupons() - 3.0 * discount(0.5) - running(0.5)).abs() < 1e-12);
    assert!((last.coupons() - paid).abs() < 1e-12);
    assert!((last.cost().value() - paid - 41.2 * discount(1.75)).abs() < 1e-12);
}

#[test]
fn the_mean_cost_of_coupons_is_their_value_however_few_the_dates() {
    let market = Market { rate: 0.0, jumps: kou(), hazard: 0.2.into(), ..Market::default() };
    let premiums = Cds::builder().maturity(2.0).spread(1.0).recovery(1.0).barrier(80.0);
    let claim = premiums.build().unwrap().claim();
    let sampling = Sampling::builder().paths(20_000).steps(3).build().unwrap();
    let costs = market.model().simulate(&claim, &sampling, &Settings::default()).unwrap();
    let value = market.price(&claim, Method::adaptive()).estimate();
    // The first mean is the grid's own, and has no noise.
    costs.means()[1..].iter().for_each(|&mean| assert_agree(mean, value));
    assert!(costs.means()[3].error() < 0.02);
}

#[test]
fn bad_coupons_are_refused_by_name() {
    let field = |coupons: Result<Coupons>| {
        let claim = Claim::builder().maturity(50.0).payoff(Payoff::bond(1.0));
        let error = coupons.and_then(|own| claim.coupons(own).build()).unwrap_err();
        error.field().unwrap().to_owned()
    };
    let listed = |times: [f64; 2]| Coupons::builder().times(times).amounts([1.0, 1.0]);
    assert_eq!(field(listed([1.0, 1.0]).build()), "times[1]");
    assert_eq!(field(listed([0.0, 1.0]).build()), "times[0]");
    assert_eq!(field(listed([1.0, 51.0]).build()), "coupons.times[1]");
    assert_eq!(field(listed([1.0, 2.0]).amount(1.0).build()), "amount");
    assert_eq!(field(listed([1.0, 2.0]).accrual_start(0.5).build()), "accrual_start");
    assert_eq!(field(Coupons::builder().times([1.0]).build()), "amounts");
    assert_eq!(field(Coupons::builder().amount(1.0).build()), "payments_per_year");
    assert_eq!(field(Coupons::builder().running_rate(f64::NAN).build()), "running_rate");
    let daily = Coupons::builder().amount(1.0).payments_per_year(365);
    assert_eq!(field(daily.build()), "coupons.payments_per_year");
}
