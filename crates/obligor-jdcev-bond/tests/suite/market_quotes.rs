//! Exact fits to each kind of quote and curve, and the lowering of the share's risk.

use obligor_jdcev_bond::*;

use crate::standard_swaps::{standard_swap, steep_curves};
use crate::support::{Firm, assert_within, jpm};

const TRADE: &str = "2026-03-06";

#[test]
fn par_spreads_quoted_spreads_and_upfronts_give_the_same_swaps() {
    // Tenor, coupon, par spread, quoted spread and upfront on the steep curves, by QuantLib 1.44.
    let rows = [
        (1.0, 0.01, [0.002_962_743_038, 0.002_962_743_038, -0.005_609_429_648]),
        (5.0, 0.01, [0.017_798_015_386, 0.017_995_014_244, 0.034_162_235_099]),
        (10.0, 0.05, [0.032_895_347_809, 0.031_985_618_489, -0.119_668_785_703]),
    ];
    let kinds = [SwapLevel::ParSpread, SwapLevel::QuotedSpread, SwapLevel::Upfront];
    for (index, kind) in kinds.into_iter().enumerate() {
        let quotes = rows.map(|(years, coupon, levels)| {
            SwapQuote::new(standard_swap(TRADE, years, coupon), kind(levels[index])).unwrap()
        });
        let (quotes, settings) = (Quotes::of_swaps(quotes, []).unwrap(), Settings::default());
        let fitted = steep_curves().calibrate(&quotes, Fit::Exact, &settings).unwrap();
        assert!(fitted.converged());
        // A fit has its steps at the maturities, so only what was quoted comes back exactly.
        for (quote, (_, _, [spread, _, upfront])) in fitted.swaps().iter().zip(rows) {
            let price = fitted.model().price_cds(quote.swap(), &settings).unwrap();
            match quote.level() {
                SwapLevel::ParSpread(_) => assert_within(price.value(), spread, 1e-7),
                _ => assert_within(price.upfront().unwrap().value(), 1e7 * upfront, 2.0),
            }
        }
    }
}

fn fitted_rate(curve: &[Result<CurveQuote>]) -> Result<ShortRate> {
    let curve: Vec<_> = curve.iter().cloned().collect::<Result<_>>()?;
    let fitted =
        jpm().model().calibrate(&Quotes::of_swaps([], curve)?, Fit::Exact, &Settings::default());
    Ok(fitted?.model().rate().clone())
}

#[test]
fn each_kind_of_point_is_on_the_fitted_curve() {
    let rate = fitted_rate(&[
        CurveQuote::par_yield(10.0, 0.043, 2),
        CurveQuote::par_yield(0.25, 0.044, 2),
        CurveQuote::discount_factor(2.0, 0.925),
        CurveQuote::zero_rate(5.0, 0.039),
    ])
    .unwrap();
    assert_within(rate.discount_factor(0.25), 1.0 / 1.011, 1e-13);
    assert_within(rate.discount_factor(2.0), 0.925, 1e-13);
    assert_within(rate.discount_factor(5.0), f64::exp(-0.195), 1e-13);
    let annuity: f64 = (1..=20).map(|half| 0.5 * rate.discount_factor(0.5 * f64::from(half))).sum();
    assert_within(0.043 * annuity + rate.discount_factor(10.0), 1.0, 1e-13);
}

#[test]
fn a_par_yield_that_no_zero_rate_gives_is_named() {
    let curve = [CurveQuote::par_yield(30.0, 0.9, 2), CurveQuote::par_yield(1.0, 0.01, 2)];
    assert!(fitted_rate(&curve).unwrap_err().to_string().starts_with("curve[0].par_yield"));
}

fn fit(firm: Firm, fit: Fit) -> Result<Calibration> {
    let quotes = [(1.0, 0.0025), (5.0, 0.007)].map(|(years, spread)| {
        SwapQuote::new(standard_swap(TRADE, years, 0.01), SwapLevel::ParSpread(spread)).unwrap()
    });
    firm.model().calibrate(&Quotes::of_swaps(quotes, [])?, fit, &Settings::default())
}

#[test]
fn the_loading_is_lowered_to_the_largest_that_fits() {
    let firm = |c: f64| Firm { beta: 0.0, a: 0.3.into(), c, ..jpm() };
    // The credit triangle gives an intensity of 0.0025 · 365/360 / 0.6, which is 0.0469 times σ².
    let refusal = fit(firm(0.5), Fit::Exact).unwrap_err().to_string();
    assert!(refusal.contains("intensity.variance_loading from 0.5 to 0.046"), "{refusal}");
    let lowered = fit(firm(0.5), Fit::Lowered).unwrap();
    assert!(lowered.converged() && lowered.warnings().len() == 1);
    assert_eq!(lowered.model().intensity().variance_loading(), 0.046);
    assert!(fit(firm(0.046), Fit::Lowered).unwrap().warnings().is_empty());
    assert!(fit(firm(0.047), Fit::Exact).is_err());
}

#[test]
fn the_volatility_is_lowered_if_a_fall_to_zero_is_too_likely() {
    let rate = [0.03, 0.1, 0.03, 0.0];
    let firm = |a: f64| Firm { rate, beta: -1.0, a: a.into(), c: 0.5, ..jpm() };
    let lowered = fit(firm(0.6), Fit::Lowered).unwrap();
    let volatility = lowered.model().equity().volatility_scale().at(0.0);
    let advice = format!("equity.volatility_scale from 0.6 to {volatility}");
    assert!(fit(firm(0.6), Fit::Exact).unwrap_err().to_string().contains(&advice));
    assert!(fit(firm(volatility), Fit::Exact).unwrap().converged());
    assert!(fit(firm(1.05 * volatility), Fit::Exact).is_err());
}
