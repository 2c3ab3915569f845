//! Risks with the quotes held, against moving a quote and fitting again.

use obligor_jdcev_bond::{
    Bond, Buckets, Cds, Conversion, CurveQuote, Estimate, Exercise, Fit, Model, OptionKind,
    OptionQuote, Quote, QuoteRisks, Quotes, Settings, ShareOption, StandardSwapSchedule, SwapLevel,
    SwapQuote,
};

use crate::risks::{assert_agrees, slope};
use crate::support::{Firm, date, distressed};

const BASIS_POINT: f64 = 1e-4;
const TENORS: [f64; 4] = [1.0, 2.0, 4.0, 7.0];

/// A market and a firm, with everything that the tests move.
#[derive(Clone, Copy)]
struct Market {
    spot: f64,
    recovery: f64,
    rate_volatility: f64,
    /// Standard swaps of this kind of level, or else plain ones at par.
    standard: Option<fn(f64) -> SwapLevel>,
    levels: [f64; 4],
    /// A zero rate at half a year, and par yields at three and ten.
    rates: [f64; 3],
    /// Those of options at the forward, at a moneyness and at a strike.
    volatilities: Option<[f64; 3]>,
}

const PLAIN: Market = Market {
    spot: 50.0,
    recovery: 0.4,
    rate_volatility: 0.0,
    standard: None,
    levels: [0.02, 0.024, 0.029, 0.031],
    rates: [0.02, 0.03, 0.035],
    volatilities: None,
};

impl Market {
    fn swap(&self, tenor: f64) -> Cds {
        if self.standard.is_none() {
            let terms = Cds::builder().maturity(tenor).payments_per_year(4);
            return terms.recovery(self.recovery).build().unwrap();
        }
        let today = date("2026-03-06");
        let maturity = StandardSwapSchedule::maturity_of_tenor(today, tenor).unwrap();
        let terms = Cds::standard().trade_date(today).maturity(maturity).coupon(0.01);
        terms.recovery(self.recovery).build().unwrap()
    }

    fn quotes(&self) -> Quotes {
        let level = self.standard.unwrap_or(SwapLevel::ParSpread);
        let swaps: [_; 4] = std::array::from_fn(|index| {
            SwapQuote::new(self.swap(TENORS[index]), level(self.levels[index])).unwrap()
        });
        let curve = [
            CurveQuote::zero_rate(0.5, self.rates[0]),
            CurveQuote::par_yield(3.0, self.rates[1], 2),
            CurveQuote::par_yield(10.0, self.rates[2], 1),
        ];
        let at = |maturity, own| OptionQuote::builder().maturity(maturity).implied_volatility(own);
        let options = self.volatilities.iter().flat_map(|&[first, second, third]| {
            [
                at(0.5, first).build(),
                at(1.0, second).moneyness(1.05).build(),
                at(2.5, third).strike(52.0).build(),
            ]
        });
        let options: Vec<_> = options.map(Result::unwrap).collect();
        Quotes::with_options(swaps, curve.map(Result::unwrap), options).unwrap()
    }

    fn start(&self) -> Model {
        let (rate, a, b) = ([0.02, 0.2, 0.03, self.rate_volatility], 2.0.into(), 0.0.into());
        Firm { rate, spot: self.spot, beta: -0.5, a, b, c: 0.15, rho: 0.3, q: 0.0.into() }.model()
    }

    /// The fitted model, and the most by which it may miss a spread and a volatility.
    fn fit(&self) -> (Model, [f64; 2]) {
        let fitted = self.start().calibrate(&self.quotes(), Fit::Exact, &Settings::default());
        let fitted = fitted.unwrap();
        let miss = |(swap, quote): (&SwapQuote, &Quote)| {
            let spread = fitted.model().price_cds(swap.swap(), &Settings::default()).unwrap();
            spread.estimate().judge(quote.spread()).error()
        };
        let misses = fitted.swaps().iter().zip(fitted.quotes()).map(miss);
        let of_options = (fitted.options().iter())
            .map(|own| own.model_volatility().judge(own.market_volatility()).error());
        (fitted.model().clone(), [misses.fold(0.0, f64::max), of_options.fold(0.0, f64::max)])
    }
}

#[derive(Clone, Copy, Debug)]
enum Contract {
    Bond,
    Callable,
    Convertible,
    Swap,
    European,
    American,
}

impl Contract {
    fn settings(self) -> Settings {
        Settings::default().with_tolerance(match self {
            Self::Callable => Some(1e-4),
            Self::Convertible | Self::American => Some(5e-4),
            Self::Bond | Self::Swap | Self::European => None,
        })
    }

    fn bond(self, recovery: f64) -> Bond {
        let terms = Bond::builder().face(100.0).coupon_rate(0.07).coupons_per_year(1);
        let calls = vec![Exercise::on(1.5, 100.0), Exercise::on(2.5, 100.0)];
        (terms.maturity(3.5).recovery(recovery))
            .maybe_calls(matches!(self, Self::Callable).then_some(calls))
            .maybe_conversion(matches!(self, Self::Convertible).then(|| Conversion::new(1.8)))
            .build()
            .unwrap()
    }

    fn option(self) -> ShareOption {
        let terms = ShareOption::builder().kind(OptionKind::Put).strike(48.0).maturity(1.5);
        terms.american(matches!(self, Self::American)).build().unwrap()
    }

    fn swap(recovery: f64) -> Cds {
        let terms = Cds::builder().maturity(3.0).payments_per_year(4).recovery(recovery);
        terms.coupon(0.01).notional(100.0).build().unwrap()
    }

    fn value(self, model: &Model, recovery: f64) -> Estimate {
        let settings = self.settings();
        match self {
            Self::Swap => {
                model.price_cds(&Self::swap(recovery), &settings).unwrap().upfront().unwrap()
            }
            Self::European | Self::American => {
                model.price_option(&self.option(), &settings).unwrap().estimate()
            }
            _ => model.price_bond(&self.bond(recovery), &settings).unwrap().estimate(),
        }
    }

    fn risks(self, market: &Market) -> QuoteRisks {
        let (model, quotes, settings) = (market.fit().0, market.quotes(), self.settings());
        let risks = match self {
            Self::Swap => {
                model.cds_risks_by_quote(&Self::swap(market.recovery), &quotes, &settings)
            }
            Self::European | Self::American => {
                model.option_risks_by_quote(&self.option(), &quotes, &settings)
            }
            _ => model.bond_risks_by_quote(&self.bond(market.recovery), &quotes, &settings),
        };
        risks.unwrap().by_quote().unwrap().clone()
    }
}

fn assert_adds_up(buckets: &Buckets) {
    let sum = buckets.values().iter().fold(Estimate::default(), |sum, &own| sum + own);
    assert_agrees("total", buckets.total(), sum, 1e-3);
}

/// Compares each risk with new fits. The `accuracy` is that of the profit from a basis point.
fn assert_matches_new_fits(contract: Contract, market: Market, step: f64, accuracy: f64) {
    let risks = contract.risks(&market);
    let (cs01, dv01) = (risks.cs01().unwrap(), risks.dv01());
    let vegas = risks.vega().map_or(&[][..], Buckets::values);
    let gross = |all: &[Estimate]| all.iter().map(|own| own.value().abs()).sum::<f64>();
    let per_miss = [gross(cs01.values()) / BASIS_POINT, gross(vegas) / 0.01];
    // The `size` of a move is in the input's own units, and stands for a basis point.
    let check = |name: &str, found: Estimate, size: f64, change: &dyn Fn(&mut Market, f64)| {
        let judge = slope(step, |moves| {
            let mut moved = market;
            change(&mut moved, moves * size);
            let (model, miss) = moved.fit();
            contract.value(&model, moved.recovery)
                + Estimate::new(0.0, per_miss[0] * miss[0] + per_miss[1] * miss[1])
        });
        assert_agrees(&format!("{contract:?}, {name}"), found, judge, accuracy);
    };
    for (index, &found) in dv01.values().iter().enumerate() {
        check("dv01", found, BASIS_POINT, &|market, by| market.rates[index] += by);
    }
    check("all rates", dv01.total(), BASIS_POINT, &|market, by| {
        market.rates = market.rates.map(|own| own + by);
    });
    check("delta", risks.delta() * 0.05, 0.05, &|market, by| market.spot += by);
    check("recovery", risks.recovery_risk() * 0.1, 1e-3, &|market, by| market.recovery += by);
    for (index, &found) in vegas.iter().enumerate() {
        check("vega", found * 0.03, 3e-4, &|market, by| {
            market.volatilities.as_mut().unwrap()[index] += by
        });
    }
    risks.vega().into_iter().for_each(assert_adds_up);
    assert_adds_up(cs01);
    assert_adds_up(dv01);
    if market.standard.is_some_and(|level| matches!(level(0.0), SwapLevel::Upfront(_))) {
        return;
    }
    for (index, &found) in cs01.values().iter().enumerate() {
        check("cs01", found, BASIS_POINT, &|market, by| market.levels[index] += by);
    }
    check("all spreads", cs01.total(), BASIS_POINT, &|market, by| {
        market.levels = market.levels.map(|own| own + by);
    });
}

#[test]
fn a_bond_with_a_random_rate_matches_new_fits() {
    assert_matches_new_fits(Contract::Bond, Market { rate_volatility: 0.01, ..PLAIN }, 3.0, 3e-5);
}

#[test]
fn a_swap_and_a_european_option_match_new_fits() {
    assert_matches_new_fits(Contract::Swap, PLAIN, 3.0, 3e-5);
    assert_matches_new_fits(Contract::European, PLAIN, 3.0, 3e-5);
}

#[test]
fn contracts_with_rights_match_new_fits() {
    // With a certain rate, the price of a call bends within a few basis points.
    assert_matches_new_fits(Contract::Callable, PLAIN, 1.5, 2e-4);
    assert_matches_new_fits(Contract::American, PLAIN, 4.0, 2e-4);
    assert_matches_new_fits(Contract::Convertible, PLAIN, 4.0, 2e-4);
}

#[test]
fn options_that_were_fitted_are_held_too() {
    let market = Market { volatilities: Some([0.32, 0.33, 0.37]), ..PLAIN };
    assert_matches_new_fits(Contract::European, market, 3.0, 1e-4);
}

#[test]
fn quoted_spreads_and_upfronts_are_held_as_they_are_quoted() {
    let quoted = Market { standard: Some(SwapLevel::QuotedSpread), ..PLAIN };
    assert_matches_new_fits(Contract::Bond, quoted, 3.0, 3e-5);

    let fitted = quoted.start().calibrate(&quoted.quotes(), Fit::Exact, &Settings::default());
    let levels = std::array::from_fn(|index| fitted.as_ref().unwrap().upfronts()[index].unwrap());
    let upfronts = Market { standard: Some(SwapLevel::Upfront), levels, ..PLAIN };
    assert_matches_new_fits(Contract::Bond, upfronts, 3.0, 3e-5);
    // An upfront moves by a basis point of its quoted spread.
    let [of_quoted, of_upfronts] = [quoted, upfronts].map(|own| Contract::Bond.risks(&own));
    let pairs = of_quoted.cs01().unwrap().values().iter().zip(of_upfronts.cs01().unwrap().values());
    pairs.for_each(|(&quoted, &upfront)| assert_agrees("cs01", upfront, quoted, 1e-5));
}

#[test]
fn a_quoted_swap_at_par_has_its_annuity_in_its_own_bucket_and_no_other_risk() {
    let market = Market { rate_volatility: 0.01, ..PLAIN };
    let (model, swap, settings) = (market.fit().0, market.swap(4.0), Settings::default());
    let annuity = model.price_cds(&swap, &settings).unwrap().risky_annuity();
    let risks = model.cds_risks_by_quote(&swap, &market.quotes(), &settings).unwrap();
    let (risks, none) = (risks.by_quote().unwrap(), Estimate::default());
    let cs01 = risks.cs01().unwrap();
    assert_eq!(cs01.maturities(), TENORS);
    for (&found, exact) in cs01.values().iter().zip([none, none, annuity * BASIS_POINT, none]) {
        assert_agrees("cs01", found, exact, 1e-7);
    }
    for found in [risks.dv01().total(), risks.delta(), risks.recovery_risk()] {
        assert_agrees("hedged", found, none, 1e-7);
    }
}

#[test]
fn either_list_may_be_missing_and_the_model_need_not_have_steps() {
    let (model, bond, settings) = (PLAIN.start(), Contract::Bond.bond(0.4), Settings::default());
    let curve = [1.0, 3.0, 5.0].map(|time| CurveQuote::zero_rate(time, 0.03).unwrap());
    let risks = model.bond_risks_by_quote(&bond, &Quotes::of_swaps([], curve).unwrap(), &settings);
    let risks = risks.unwrap();
    assert!(risks.by_quote().unwrap().cs01().is_none());
    assert_agrees("dv01", risks.by_quote().unwrap().dv01().total(), risks.rate_dv01(), 1e-6);

    // The intensity is at its bound, and the level of the quote is not the model's.
    let swaps = [SwapQuote::new(PLAIN.swap(4.0), SwapLevel::ParSpread(0.5)).unwrap()];
    let risks = model.bond_risks_by_quote(&bond, &Quotes::of_swaps(swaps, []).unwrap(), &settings);
    let risks = risks.unwrap();
    assert!(risks.warnings()[0].starts_with("intensity.base is 0"), "{:?}", risks.warnings());
    assert!(risks.by_quote().unwrap().dv01().values().is_empty());
    let price = model.price_cds(&PLAIN.swap(4.0), &settings).unwrap();
    let of_swap = model.cds_risks(&PLAIN.swap(4.0), &settings).unwrap().credit_dv01();
    let exact =
        risks.credit_dv01() * (BASIS_POINT * price.risky_annuity().value() / of_swap.value());
    assert_agrees("cs01", risks.by_quote().unwrap().cs01().unwrap().total(), exact, 1e-6);
}

#[test]
fn a_firm_that_cannot_reach_a_quote_gets_a_warning_in_place_of_buckets() {
    let model = Firm { b: 40.0.into(), ..distressed() }.model();
    let bond = Contract::Bond.bond(0.4);
    let risks = model.bond_risks_by_quote(&bond, &PLAIN.quotes(), &Settings::default()).unwrap();
    assert!(risks.by_quote().is_none() && risks.theta().is_finite());
    assert!(risks.warnings()[0].starts_with("there are no risks by quote"));
}
