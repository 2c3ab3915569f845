//! The jobs that a desk runs all day, as `xtask/peer/measure.py` states them for QuantLib.

use std::hint::black_box;

use obligor::Result;
use obligor::jdcev_bond::{
    Date, DatedBond, DayCount, Equity, Fit, Intensity, Model, Quote, Quotes, Settings, ShortRate,
};
use serde_json::{Value, json};

use super::kernels::Kernel;

const BONDS: usize = 300;
const TENORS: [f64; 10] = [0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.0, 20.0, 30.0];

/// A rate of 3% and an intensity of 2%.
fn flat_model() -> Result<Model> {
    Model::builder()
        .rate(ShortRate::constant(0.03)?)
        .equity(Equity::builder().spot(1.0).elasticity(0.0).volatility_scale(0.2).build()?)
        .intensity(Intensity::builder().base(0.02).variance_loading(0.0).build()?)
        .build()
}

/// Bonds of 1 to 10 years, each from its terms to its clean price and yield.
pub(super) fn dated_bonds() -> Result<Kernel> {
    let (model, settings, today) = (flat_model()?, Settings::default(), Date::constant(2025, 1, 2));
    let price = move |row: usize| -> Result<f64> {
        let on = |year: usize| Date::constant(year as i16, 1 + (row % 12) as i8, 15);
        let terms = DatedBond::builder().face(100.0).coupon_rate(0.04).coupons_per_year(2);
        let terms = terms.issue_date(on(2024)).maturity(on(2026 + row % 10));
        let bond = terms.day_count(DayCount::Thirty360).recovery(0.4).build()?;
        Ok(model.price_bond(&bond.on(today)?, &settings)?.clean_price().value())
    };
    price(0)?;
    Ok((Box::new(move || (0..BONDS).for_each(|row| drop(black_box(price(row))))), BONDS))
}

/// A hazard curve from ten par spreads.
pub(super) fn hazard_curve() -> Result<Kernel> {
    let model = flat_model()?;
    let fit = move || -> Result<bool> {
        let quote = |(index, &maturity): (usize, &f64)| {
            Quote::builder().maturity(maturity).spread(0.006 + 0.001 * index as f64).build()
        };
        let quotes: Vec<Quote> = TENORS.iter().enumerate().map(quote).collect::<Result<_>>()?;
        let quotes = Quotes::builder().quotes(quotes).payments_per_year(4).recovery(0.4).build()?;
        Ok(model.calibrate(&quotes, Fit::Exact, &Settings::default())?.converged())
    };
    fit()?;
    Ok((Box::new(move || drop(black_box(fit()))), 1))
}

/// A bond that cannot default, with yearly coupons, and calls on its coupon dates from the second.
fn callable(rate: Value, years: usize, coupon_rate: f64, call_price: f64) -> Value {
    let calls: Vec<Value> =
        (2..years).map(|year| json!({"date": year, "price": call_price})).collect();
    json!({
        "model": "jdcev-bond", "rate": rate,
        "equity": {"spot": 100, "elasticity": 0, "volatility_scale": 0.2},
        "intensity": {"base": 0, "variance_loading": 0},
        "bond": {
            "face": 100, "coupon_rate": coupon_rate, "coupons_per_year": 1, "maturity": years, "recovery": 0,
            "calls": calls,
        },
    })
}

/// Under Hull and White's rate, on a curve that is flat at 4%.
pub(super) fn bermudan() -> Value {
    let rate = json!({
        "initial": 0.04, "mean_reversion": 0.1, "long_run": 0.04, "volatility": 0.01,
        "shift": "0.005 * (1 - exp(-0.1 * t))^2",
    });
    callable(rate, 10, 0.05, 100.0)
}

pub(super) fn convertible() -> Value {
    let rate = json!({"initial": 0.05, "mean_reversion": 0, "long_run": 0.05, "volatility": 0});
    let mut case = callable(rate, 5, 0.08, 110.0);
    case["bond"]["conversion"] = json!({"ratio": 1});
    case
}
