//! Many contracts on one curve, against each by itself and against closed forms.

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

fn model(rate_volatility: f64, variance_loading: f64) -> Model {
    let steps = |values: [f64; 3]| TimeFunction::piecewise_constant([1.0, 4.3], values).unwrap();
    let rate = ShortRate::builder().initial(0.01).mean_reversion(0.2).long_run(0.04);
    let equity = Equity::builder().spot(1.0).elasticity(-0.6).volatility_scale(0.4);
    let intensity = Intensity::builder().base(steps([0.01, 0.05, 0.02]));
    Model::builder()
        .rate(rate.volatility(rate_volatility).shift(steps([0.0, 0.01, -0.005])).build().unwrap())
        .equity(equity.build().unwrap())
        .intensity(intensity.variance_loading(variance_loading).build().unwrap())
        .correlation(0.3)
        .build()
        .unwrap()
}

fn bond(maturity: f64) -> Bond {
    let terms = Bond::builder().face(100.0).coupon_rate(0.06).coupons_per_year(2);
    terms.maturity(maturity).recovery(0.4).build().unwrap()
}

fn swap(maturity: f64) -> Cds {
    Cds::builder().maturity(maturity).payments_per_year(4).recovery(0.4).build().unwrap()
}

#[test]
fn a_curve_gives_the_closed_form_or_the_prices_of_each_contract_alone() {
    let closed_form = Settings::default().with_method(Method::closed_form());
    let cases = [
        (model(0.0, 0.3), closed_form.clone()),
        (model(0.015, 0.0), closed_form),
        (model(0.015, 0.3), Settings::default().with_tolerance(1e-9)),
    ];
    for (model, judge) in cases {
        let settings = Settings::default();
        let curve = model.risky_curve(8.0, &settings).unwrap();
        // The last outlives the curve.
        for maturity in [0.02, 0.77, 1.0, 4.31, 8.0, 9.0] {
            let shared = curve.price_bond(&bond(maturity), &settings).unwrap();
            assert!(shared.converged());
            assert_agree(
                shared.estimate(),
                model.price_bond(&bond(maturity), &judge).unwrap().estimate(),
            );
            let spread =
                curve.price_cds(&swap(maturity), &settings.clone().with_tolerance(3e-7)).unwrap();
            assert_agree(
                spread.estimate(),
                model.price_cds(&swap(maturity), &judge).unwrap().estimate(),
            );
        }
    }
}

#[test]
fn bonds_on_a_curve_take_no_solve_of_their_own() {
    let (model, settings) = (model(0.015, 0.3), Settings::default());
    let curve = model.risky_curve(8.0, &settings).unwrap();
    let cancelling = settings.with_progress(|_| std::ops::ControlFlow::Break(()));
    assert!(curve.price_bond(&bond(7.3), &cancelling).is_ok());
    assert_eq!(curve.price_bond(&bond(8.3), &cancelling).unwrap_err(), Error::Cancelled);
}

#[test]
fn a_certain_intensity_of_any_size_gives_the_credit_triangle() {
    for intensity in [0.0, 0.02, 30.0, 1e4] {
        let model = Model::builder()
            .rate(ShortRate::constant(0.0).unwrap())
            .equity(
                Equity::builder().spot(1.0).elasticity(0.0).volatility_scale(0.2).build().unwrap(),
            )
            .intensity(Intensity::builder().base(intensity).variance_loading(0.0).build().unwrap());
        let spread = model.build().unwrap().price_cds(&swap(30.0), &Settings::default()).unwrap();
        assert_agree(spread.estimate(), Estimate::rounded(0.6 * intensity));
    }
}

#[test]
fn sixty_quotes_are_fitted_in_a_few_sweeps() {
    let maturities = || (1..=60).map(|k| 0.25 * f64::from(k));
    let spread = |maturity: f64| 0.02 + 0.01 * (1.0 - (-0.2 * maturity).exp());
    let quote =
        |maturity| Quote::builder().maturity(maturity).spread(spread(maturity)).build().unwrap();
    let quotes = maturities().map(quote).collect::<Vec<_>>();
    let quotes =
        Quotes::builder().quotes(quotes).payments_per_year(4).recovery(0.4).build().unwrap();
    let reports = std::sync::Arc::new(std::sync::atomic::AtomicUsize::new(0));
    let counted = reports.clone();
    let settings = Settings::default().with_progress(move |_| {
        counted.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        std::ops::ControlFlow::Continue(())
    });
    let fit = model(0.01, 0.05).calibrate(&quotes, Fit::Exact, &settings).unwrap();
    assert!(fit.converged() && reports.load(std::sync::atomic::Ordering::Relaxed) < 12);
    for maturity in maturities().step_by(7) {
        let afresh = fit.model().price_cds(&swap(maturity), &Settings::default()).unwrap();
        assert!((afresh.value() - spread(maturity)).abs() < 1e-6);
    }
}
