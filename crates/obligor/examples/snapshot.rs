//! Snapshot-testing your own numbers with [insta](https://insta.rs).
//!
//! A test fails when a number moves, and `cargo insta review` shows the change. Print fewer digits
//! than the tolerance secures: then neither another machine's rounding nor a better solver moves them.

use obligor::jdcev_bond::{Cds, Equity, Intensity, Model, Result, Settings, ShortRate};

/// Par spreads to 0.01 bp, solved to a hundredth of that.
fn spreads() -> Result<String> {
    let model = Model::builder()
        .rate(ShortRate::constant(0.05)?)
        .equity(Equity::builder().spot(50.0).elasticity(-1.0).volatility_scale(10.0).build()?)
        .intensity(Intensity::builder().base(0.02).variance_loading(1.0).build()?)
        .build()?;
    let line = |years: f64| {
        let cds = Cds::builder().maturity(years).payments_per_year(4).recovery(0.4).build()?;
        let spread = model.price_cds(&cds, &Settings::default().with_tolerance(1e-8))?;
        assert!(spread.converged(), "{:?}", spread.warnings());
        Ok(format!("{years}Y {:.2} bp\n", 1e4 * spread.value()))
    };
    [1.0, 3.0, 5.0].into_iter().map(line).collect()
}

fn main() -> Result<()> {
    print!("{}", spreads()?);
    Ok(())
}

#[test]
fn spreads_have_not_moved() {
    insta::assert_snapshot!(spreads().unwrap(), @r"
    1Y 350.64 bp
    3Y 329.50 bp
    5Y 309.90 bp
    ");
}
