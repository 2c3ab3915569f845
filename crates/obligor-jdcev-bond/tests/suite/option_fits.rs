//! Fits to options and swaps together. The quotes come from the model's own solvers, which share
//! none of their integration in time with the fit's surrogate.

use obligor_jdcev_bond::{
    Calibration, Cds, Fit, Model, OptionKind, OptionQuote, Parameter, Quotes, Settings,
    ShareOption, SwapLevel, SwapQuote, TimeFunction,
};

use crate::support::{Firm, assert_within};

const SPOT: f64 = 50.0;
/// No maturity of an option is that of a swap.
const EXPIRIES: [f64; 3] = [0.25, 0.75, 2.0];
const MATURITIES: [f64; 3] = [1.0, 3.0, 5.0];
const STRIKES: [f64; 3] = [38.0, 50.0, 60.0];
const BOTH: [Parameter; 2] = [Parameter::Elasticity, Parameter::VarianceLoading];

fn firm(beta: f64, c: f64, volatilities: [f64; 3], bases: [f64; 3]) -> Firm {
    let scales = volatilities.map(|own| own * SPOT.powf(-beta));
    Firm {
        rate: [0.03, 0.1, 0.035, 0.0],
        spot: SPOT,
        beta,
        a: TimeFunction::piecewise_constant(&EXPIRIES[..2], scales).unwrap(),
        b: TimeFunction::piecewise_constant(&MATURITIES[..2], bases).unwrap(),
        c,
        rho: 0.3,
        q: 0.0.into(),
    }
}

fn usual() -> Firm {
    firm(-0.7, 0.15, [0.3, 0.28, 0.25], [0.005, 0.012, 0.02])
}

fn with_random_rate(firm: Firm) -> Firm {
    Firm { rate: [0.03, 0.1, 0.035, 0.01], ..firm }
}

/// The same rate, and nothing else of the `firm`.
fn start(firm: &Firm, beta: f64, c: f64) -> Model {
    Firm { beta, c, a: 0.2.into(), b: 0.03.into(), ..firm.clone() }.model()
}

fn swaps(model: &Model) -> [SwapQuote; 3] {
    MATURITIES.map(|maturity| {
        let swap = Cds::builder().maturity(maturity).payments_per_year(4).recovery(0.4);
        let swap = swap.build().unwrap();
        let spread = model.price_cds(&swap, &Settings::default()).unwrap().value();
        SwapQuote::new(swap, SwapLevel::ParSpread(spread)).unwrap()
    })
}

/// The `firm`'s quotes, with a `change` to each implied volatility given its maturity and strike.
fn quotes(firm: &Firm, strikes: &[f64], change: impl Fn(f64, f64) -> f64) -> Quotes {
    let model = firm.clone().model();
    Quotes::with_options(swaps(&model), [], options(&model, strikes, change)).unwrap()
}

fn options(model: &Model, strikes: &[f64], change: impl Fn(f64, f64) -> f64) -> Vec<OptionQuote> {
    let put = |maturity: f64, strike: f64| {
        ShareOption::builder().kind(OptionKind::Put).strike(strike).maturity(maturity).build()
    };
    let of_maturity = |&maturity| strikes.iter().map(move |&own| put(maturity, own).unwrap());
    let puts: Vec<ShareOption> = EXPIRIES.iter().flat_map(of_maturity).collect();
    let smile = model.price_smile(&puts, &Settings::default()).unwrap();
    let quote = |(index, put): (usize, &ShareOption)| {
        let (maturity, strike) = (put.maturity(), put.strike());
        let volatility = smile.implied_volatilities()[index].value() + change(maturity, strike);
        let terms = OptionQuote::builder().maturity(maturity).strike(strike);
        terms.implied_volatility(volatility).build().unwrap()
    };
    puts.iter().enumerate().map(quote).collect()
}

/// An exact fit, whose matched quotes are priced afresh to what it promises.
fn fit(start: &Model, quotes: &Quotes, held: &[Parameter]) -> Calibration {
    let settings = Settings::default();
    let fit = start.calibrate_exactly(quotes, held, &settings).unwrap();
    assert!(fit.converged());
    for (swap, quote) in fit.swaps().iter().zip(fit.quotes()) {
        let spread = fit.model().price_cds(swap.swap(), &settings).unwrap();
        assert_within(spread.value(), quote.spread(), 1e-6);
    }
    let matched: Vec<_> = fit.options().iter().filter(|own| own.is_matched()).collect();
    let smile = fit.model().matched_options(quotes).unwrap();
    let smile = fit.model().price_smile(&smile, &settings).unwrap();
    assert_eq!((matched.len(), smile.prices().len()), (3, 3));
    for (own, fresh) in matched.iter().zip(smile.implied_volatilities()) {
        assert_within(fresh.value(), own.market_volatility(), 1e-5);
    }
    fit
}

fn skew(fit: &Calibration) -> (f64, f64) {
    (fit.model().equity().elasticity(), fit.model().intensity().variance_loading())
}

fn sum_of_squares(fit: &Calibration) -> f64 {
    fit.options().iter().map(|own| own.residual().powi(2)).sum()
}

/// An error of 1e-6 in the implied volatilities moves c by about 1e-4.
#[track_caller]
fn assert_recovers(fit: &Calibration, firm: &Firm) {
    let (model, (beta, c)) = (fit.model(), skew(fit));
    assert_within(beta, firm.beta, 1e-4);
    assert_within(c, firm.c, 3e-4);
    for time in [0.1, 0.5, 1.5, 4.0] {
        let volatility = model.equity().volatility_scale().at(time) * SPOT.powf(beta);
        assert_within(volatility, firm.a.at(time) * SPOT.powf(firm.beta), 1e-4);
        assert_within(model.intensity().base().at(time), firm.b.at(time), 1e-4);
    }
    assert_eq!(fit.warnings(), [""; 0]);
}

#[test]
fn a_surface_gives_back_its_parameters_from_any_start() {
    let (firm, quotes) = (usual(), quotes(&usual(), &STRIKES, |_, _| 0.0));
    for (beta, c) in [(0.0, 0.0), (-8.0, 5.0)] {
        assert_recovers(&fit(&start(&firm, beta, c), &quotes, &[]), &firm);
    }
}

#[test]
fn so_does_one_with_a_random_rate() {
    let firm = with_random_rate(usual());
    let quotes = quotes(&firm, &STRIKES, |_, _| 0.0);
    assert_recovers(&fit(&start(&firm, -0.2, 0.5), &quotes, &[]), &firm);
}

#[test]
fn without_swaps_the_base_intensity_is_kept() {
    let firm = Firm { b: TimeFunction::linear(0.01, 0.002), ..usual() };
    let quotes = Quotes::with_options([], [], options(&firm.clone().model(), &STRIKES, |_, _| 0.0));
    let start = Firm { beta: -0.2, c: 1.0, a: 1.0.into(), ..firm.clone() }.model();
    assert_recovers(&fit(&start, &quotes.unwrap(), &[]), &firm);
}

/// Its spreads are near 5,000 bp, and more volatility makes the later options cheaper.
#[test]
fn a_distressed_firm_is_fitted_at_the_money() {
    let firm = firm(-1.0, 1.0, [0.9, 0.8, 0.7], [0.3, 0.2, 0.1]);
    let quotes = quotes(&firm, &[SPOT], |_, _| 0.0);
    assert_eq!(skew(&fit(&start(&firm, -1.0, 1.0), &quotes, &[])), (-1.0, 1.0));
}

#[test]
fn no_skew_nearby_fits_a_rough_smile_better() {
    let firm = with_random_rate(usual());
    let quotes =
        quotes(&firm, &STRIKES, |maturity, strike| 0.004 * (7.0 * maturity + strike).sin());
    let best = fit(&start(&firm, -0.2, 0.5), &quotes, &[]);
    let (beta, c) = skew(&best);
    assert!(sum_of_squares(&best) > 1e-6 && best.warnings().is_empty(), "{beta}, {c}");
    for (beta, c) in [(beta - 0.003, c), (beta + 0.003, c), (beta, c - 0.003), (beta, c + 0.003)] {
        let other = fit(&start(&firm, beta, c), &quotes, &BOTH);
        assert!(skew(&other) == (beta, c) && sum_of_squares(&other) > sum_of_squares(&best));
    }
}

#[test]
fn a_smile_too_steep_for_the_spreads_ends_where_the_base_is_zero() {
    let quotes = quotes(&usual(), &STRIKES, |_, strike| 0.005 * (SPOT - strike));
    let best = fit(&start(&usual(), -0.2, 0.5), &quotes, &[]);
    assert!(best.warnings().iter().any(|own| own.starts_with("intensity.base ended on its bound")));
    let (beta, c) = skew(&best);
    let beyond =
        start(&usual(), beta - 0.01, c).calibrate_exactly(&quotes, &BOTH, &Settings::default());
    assert!(beyond.unwrap_err().field().unwrap().starts_with("quotes["));
    let along = fit(&start(&usual(), beta + 0.05, c), &quotes, &[Parameter::Elasticity]);
    assert!(skew(&along).0 == beta + 0.05 && sum_of_squares(&along) > sum_of_squares(&best));
}

#[test]
fn a_narrow_smile_does_not_pin_the_loading_down() {
    let quotes = quotes(&usual(), &[49.5, 50.0], |_, _| 0.0);
    let fit = fit(&start(&usual(), -0.7, 0.15), &quotes, &[]);
    assert!(fit.warnings().iter().any(|own| own.contains("pin down intensity.variance_loading")));
}

#[test]
fn at_the_money_too_much_risk_in_the_share_is_refused_or_lowered() {
    let (quotes, settings) = (quotes(&usual(), &[SPOT], |_, _| 0.0), Settings::default());
    let error = start(&usual(), -0.7, 1.0).calibrate(&quotes, Fit::Exact, &settings).unwrap_err();
    assert!(
        error.to_string().contains("lower intensity.variance_loading from 1 to 0.2"),
        "{error}"
    );
    let lowered = start(&usual(), -3.0, 1.0).calibrate(&quotes, Fit::Lowered, &settings).unwrap();
    let (beta, c) = skew(&lowered);
    assert!(lowered.converged() && c < 1.0 && beta == -3.0 * c);
}

#[test]
fn a_volatility_out_of_reach_is_named_with_the_least_that_fits() {
    let run = |expiry: f64, change: f64| {
        let quotes = quotes(&usual(), &[SPOT], |own, _| if own == expiry { change } else { 0.0 });
        start(&usual(), -0.7, 0.15).calibrate(&quotes, Fit::Exact, &Settings::default())
    };
    for (expiry, change, index, reason) in
        [(2.0, -0.15, 2, "calendar arbitrage"), (0.25, -0.3, 0, "default alone")]
    {
        let error = run(expiry, change).unwrap_err();
        assert_eq!(error.field().unwrap(), format!("options[{index}].implied_volatility"));
        assert!(error.to_string().contains(reason), "{error}");
    }
    let message = run(2.0, -0.15).unwrap_err().to_string();
    let after = |words: &str| -> f64 {
        message.split_once(words).unwrap().1.split_once('%').unwrap().0.parse().unwrap()
    };
    let shortfall = 0.01 * (after("at least ") - after("found "));
    assert!(run(2.0, -0.15 + shortfall + 1e-4).unwrap().converged());
    assert!(run(2.0, -0.15 + shortfall - 1e-4).is_err());
}

#[test]
fn bad_quotes_are_refused_by_name() {
    let terms = || OptionQuote::builder().maturity(1.0);
    let at = |strike: f64| terms().strike(strike).implied_volatility(0.3).build();
    let priced = |price: f64| terms().strike(40.0).kind(OptionKind::Call).price(price).build();
    for (quotes, field) in [
        (vec![terms().implied_volatility(25.0).build()], "implied_volatility"),
        (vec![terms().implied_volatility(f64::NAN).build()], "implied_volatility"),
        (vec![terms().build()], "implied_volatility"),
        (vec![terms().price(3.0).build()], "kind"),
        (vec![terms().strike(1.0).moneyness(1.0).implied_volatility(0.3).build()], "moneyness"),
        (vec![at(50.0), priced(10.0)], "options[1].price"),
        (vec![priced(50.0)], "options[0].price"),
        (vec![at(50.0), at(45.0), at(50.0)], "options[2].strike"),
        (vec![at(5000.0)], "options[0].strike"),
    ] {
        let outcome = quotes.into_iter().collect::<Result<Vec<_>, _>>().and_then(|own| {
            let quotes = Quotes::with_options([], [], own)?;
            usual().model().calibrate(&quotes, Fit::Exact, &Settings::default())
        });
        assert_eq!(outcome.unwrap_err().field(), Some(field));
    }
}
