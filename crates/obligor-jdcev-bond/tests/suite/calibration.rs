//! Fits to curves, and the shifted rate that they need.

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

use crate::support::{Firm, jpm};

fn start() -> Model {
    Firm { a: 0.3.into(), c: 0.02, ..jpm() }.model()
}

fn swap(maturity: f64) -> Cds {
    Cds::builder().maturity(maturity).payments_per_year(4).recovery(0.4).build().unwrap()
}

/// Maturities and spreads in basis points, with a humped zero curve.
fn fit(model: &Model, rows: &[(f64, f64)], fit: Fit) -> Result<Calibration> {
    let quote = |&(maturity, spread): &(f64, f64)| {
        Quote::builder()
            .maturity(maturity)
            .spread(1e-4 * spread)
            .zero_rate(0.03 * f64::sin(0.3 * maturity) - 0.005)
            .build()
            .unwrap()
    };
    let quotes = Quotes::builder()
        .quotes(rows.iter().map(quote).collect::<Vec<_>>())
        .recovery(0.4)
        .build()?;
    model.calibrate(&quotes, fit, &Settings::default())
}

#[test]
fn an_exact_fit_reprices_unsorted_inverted_and_distressed_curves() {
    let ordinary = [(5.0, 160.0), (0.5, 63.0), (10.0, 199.0), (2.0, 91.0)];
    let distressed =
        [(0.5, 14_000.0), (1.0, 11_500.0), (2.0, 9500.0), (3.0, 8700.0), (5.0, 8100.0)];
    for (rows, first_base) in [(&ordinary[..], 0.0), (&distressed, 2.0)] {
        let fitted = fit(&start(), rows, Fit::Exact).unwrap();
        assert!(
            fitted.converged()
                && fitted.quotes().is_sorted_by_key(Quote::maturity)
                && fitted.model().intensity().base().at(0.0) > first_base
        );
        for quote in fitted.quotes() {
            let spread =
                fitted.model().price_cds(&swap(quote.maturity()), &Settings::default()).unwrap();
            assert!((spread.value() - quote.spread()).abs() < 1e-6);
            let discount = fitted.model().rate().discount_factor(quote.maturity());
            assert!((discount.ln() + quote.zero_rate().unwrap() * quote.maturity()).abs() < 1e-14);
        }
    }
}

#[test]
fn a_quote_that_cannot_be_matched_is_named_with_the_reason() {
    for (rows, field, reason) in [
        (
            [(5.0, 100.0), (1.0, 900.0), (7.0, 200.0)],
            "quotes[0].spread",
            "no non-negative intensity",
        ),
        (
            [(1.0, 5000.0), (3.0, 5000.0), (5.0, 50_000.0)],
            "quotes[2].spread",
            "even a certain default",
        ),
        ([(1.0, 50.0), (3.0, 60.0), (1.0, 55.0)], "quotes[2].maturity", "duplicate"),
    ] {
        let error = fit(&start(), &rows, Fit::Exact).unwrap_err();
        assert!(error.field() == Some(field) && error.to_string().contains(reason), "{error}");
    }
}

#[test]
fn least_squares_finds_curves_that_the_papers_model_made() {
    let truth = jpm().model();
    let quote = |maturity: f64| {
        let spread = truth.price_cds(&swap(maturity), &Settings::default()).unwrap().value();
        Quote::builder()
            .maturity(maturity)
            .spread(spread)
            .zero_rate(truth.rate().zero_rate(maturity))
            .build()
            .unwrap()
    };
    let quotes = Quotes::builder()
        .quotes([1.0, 2.0, 3.0, 4.0, 5.0, 7.0].map(quote))
        .recovery(0.4)
        .build()
        .unwrap();
    let fitted =
        Firm { rate: [0.0, 0.5, 0.02, 0.005], a: 0.2.into(), b: 0.01.into(), c: 0.1, ..jpm() }
            .model()
            .calibrate(&quotes, Fit::Parameters, &Settings::default())
            .unwrap();
    assert!(fitted.converged());
    for (quote, spread) in fitted.quotes().iter().zip(fitted.spreads()) {
        assert!((spread.value() - quote.spread()).abs() < 3e-5, "{spread} against {quote:?}");
        assert!(
            (fitted.model().rate().zero_rate(quote.maturity()) - quote.zero_rate().unwrap()).abs()
                < 1e-5
        );
    }
}

#[test]
fn every_method_follows_a_shifted_rate() {
    let fitted = fit(&jpm().model(), &[(1.0, 30.0), (2.2, 40.0), (4.0, 60.0)], Fit::Exact).unwrap();
    let bond = Bond::builder()
        .face(100.0)
        .coupon_rate(0.04)
        .coupons_per_year(2)
        .maturity(3.0)
        .recovery(0.4)
        .build()
        .unwrap();
    let price = |method| {
        fitted
            .model()
            .price_bond(&bond, &Settings::default().with_method(method))
            .unwrap()
            .estimate()
    };
    let truth = price(Method::adaptive());
    assert_agree(truth, price(Method::monte_carlo().paths(20_000).build().unwrap()));
    for (method, within) in [
        (Method::expansion(8), 1e-4),
        (Method::characteristics().elements(16).steps_per_year(100).build(), 0.02),
    ] {
        let other = price(method.unwrap());
        assert!((other.value() - truth.value()).abs() < within, "{other} against {truth}");
    }
    let surface = fitted
        .model()
        .price_bond_over(&bond, &[1.0], &[0.015, 0.05], &Settings::default())
        .unwrap();
    assert_agree(Estimate::new(surface.values()[[0, 0]], surface.error_estimate()), truth);
}
