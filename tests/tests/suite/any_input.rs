//! For any input, a public constructor gives a valid value or an error that names the argument.

use std::cell::Cell;
use std::fmt::Debug;

use obligor::jdcev_bond::{Date, TimeFunction};
use proptest::collection::vec;
use proptest::test_runner::TestRunner;

use crate::wild;

/// Inputs, handed out in turn.
#[derive(Debug)]
struct Draws {
    numbers: Vec<f64>,
    counts: Vec<usize>,
    next: Cell<usize>,
}

impl Draws {
    fn take<T: Copy>(&self, from: &[T]) -> T {
        from[self.next.replace(self.next.get() + 1) % from.len()]
    }

    fn number(&self) -> f64 {
        self.take(&self.numbers)
    }

    fn count(&self) -> usize {
        self.take(&self.counts)
    }

    fn many<T>(&self, one: impl Fn() -> Option<T>) -> Vec<T> {
        (0..self.count() % 4).filter_map(|_| one()).collect()
    }

    fn list(&self) -> Vec<f64> {
        self.many(|| Some(self.number()))
    }

    fn function(&self) -> TimeFunction {
        match self.count() % 4 {
            0 => TimeFunction::linear(self.number(), self.number()),
            _ => self.number().into(),
        }
    }

    fn date(&self, year: i16) -> Date {
        let far = [Date::MIN, Date::MAX].get(self.count() % 13).copied();
        let [years, month, day] = [10, 12, 28].map(|most| (self.count() % most) as i8);
        far.unwrap_or(Date::new(year + i16::from(years), month + 1, day + 1).unwrap())
    }
}

/// Runs `constructors` on many draws. They return `Some` if every one gave a value, as must happen
/// at times, or the later ones would never be tried.
fn for_any_draws(constructors: impl Fn(&Draws) -> Option<()>) {
    let (inputs, reached) = ((vec(wild::number(), 23), vec(wild::count(), 11)), Cell::new(false));
    let outcome = TestRunner::new(wild::config(3000)).run(&inputs, |(numbers, counts)| {
        let draws = Draws { numbers, counts, next: Cell::new(0) };
        reached.set(constructors(&draws).is_some() || reached.get());
        Ok(())
    });
    outcome.unwrap();
    assert!(reached.get(), "no draw was valid throughout");
}

/// The value, which must hold no NaN; or nothing, if the error names one of the `arguments`.
fn judged<T: Debug>(outcome: obligor::Result<T>, arguments: &[&str]) -> Option<T> {
    match &outcome {
        Ok(value) => assert!(!format!("{value:?}").contains("NaN"), "{value:?}"),
        Err(error) => {
            let named = error.field().and_then(|field| field.split(['.', '[']).next());
            assert!(named.is_some_and(|name| arguments.contains(&name)), "{error}: {arguments:?}");
        }
    }
    outcome.ok()
}

/// Sets a builder's fields, each to its expression or else to a drawn number, and judges the result.
macro_rules! built {
    ($d:ident, $builder:expr; $($field:ident $(= $value:expr)?),*) => {
        judged($builder$(.$field(drawn!($d $(, $value)?)))*.build(), &[$(stringify!($field)),*])
    };
}

/// The same for a function's arguments.
macro_rules! called {
    ($d:ident, $function:expr; $($field:ident $(= $value:expr)?),*) => {
        judged($function($(drawn!($d $(, $value)?)),*), &[$(stringify!($field)),*])
    };
}

macro_rules! drawn {
    ($d:ident) => {
        $d.number()
    };
    ($d:ident, $value:expr) => {
        $value
    };
}

#[test]
fn grids() {
    use obligor_grid::*;
    for_any_draws(|d| {
        called!(d, TimeFunction::piecewise_constant; breaks = d.list(), values = d.list());
        called!(d, Axis::new; nodes = d.list());
        called!(d, Axis::uniform; low, high, count = d.count());
        // A small step is allowed, and would only use up memory.
        let step = Some(d.number()).filter(|step| !(1e-300..1e-2).contains(step)).unwrap_or(1e-310);
        called!(d, Axis::stretched; low, high, centre, width, step = step);
        called!(d, Chebyshev::new; low, high, count = d.count());
        called!(d, quadrature::Gauss::new; count = d.count());
        called!(d, quadrature::normal_rule; count = d.count());
        called!(d, |a, b| Adi::<3>::new([a, b]).map(drop); rows = d.count(), columns = d.count());
        let pairs = || d.many(|| Some((d.count(), d.count())));
        called!(d, |a, b| SparseCholesky::new(a, b).map(drop); size = d.count(), entries = pairs());
        called!(d, |a, b| SparseLu::new(a, b).map(drop); size = d.count(), entries = pairs());
        let mesh = |low, high, elements| {
            q2::Mesh::new([low; 2], [high; 2], elements)
                .map(|mesh| q2::System::new(&mesh, |_| false).is_ok())
        };
        let elements = Some(d.count()).filter(|count| !(4..50).contains(count)).unwrap_or(1);
        called!(d, mesh; low, high, elements = elements).map(|usable| assert!(usable))
    });
}

#[test]
fn processes() {
    use obligor_stochastic::*;
    for_any_draws(|d| {
        called!(d, SquareRoot::new; mean_reversion, long_run, volatility);
        called!(d, OrnsteinUhlenbeck::new; mean_reversion, volatility);
        called!(d, Lognormal::new; drift, volatility);
        called!(d, Correlation::pair; correlation);
        let [a, b, c] = [(); 3].map(|()| d.number());
        called!(d, Correlation::new; correlation = &[[1.0, a, b], [a, 1.0, c], [b, c, 1.0]]);
        called!(d, Correlation::new; correlation = &d.many(|| Some(d.list())));
        called!(d, Levy::new; volatility, jumps = jumps(d)).map(drop)
    });
}

fn jumps(d: &Draws) -> Option<obligor_stochastic::Jumps> {
    use obligor_stochastic::Jumps;
    let height = d.number();
    match d.count() % 6 {
        0 => built!(d, Jumps::merton(); intensity, mean, std_dev),
        1 => built!(d, Jumps::kou(); intensity, up_probability, up_rate, down_rate),
        2 => built!(d, Jumps::variance_gamma(); sigma, theta, nu),
        3 => built!(d, Jumps::nig(); alpha, beta, delta),
        4 => built!(d, Jumps::cgmy(); c, g, m, y),
        _ => {
            called!(d, Jumps::from_density; range = d.number()..=d.number(), density = move |_| height)
        }
    }
}

#[test]
fn jdcev_bond() {
    use obligor::jdcev_bond::*;
    for_any_draws(|d| {
        built!(d, Method::characteristics(); elements = d.count(), steps_per_year = d.count());
        built!(d, Method::monte_carlo(); paths = d.count(), steps_per_year = d.count());
        called!(d, Method::expansion; order = d.count());
        built!(d, Cds::builder(); maturity, payments_per_year = d.count(), recovery);
        let rights = || d.many(|| Some(Exercise::between(d.number(), d.number(), d.number())));
        built!(d, Bond::builder(); face, coupon_rate, coupons_per_year = d.count(), maturity, recovery,
            calls = rights(), puts = rights());
        let conversion = Conversion::new(d.number()).starting(d.number()).ending(d.number());
        built!(d, Bond::builder(); face = 100.0, coupon_rate = 0.02, coupons_per_year = 2, maturity,
            recovery = 0.4, conversion = conversion,
            calls = d.many(|| Some(Exercise::on(d.number(), d.number()).with_trigger(d.number()))));
        built!(d, ShareOption::builder(); kind = OptionKind::Put, strike, maturity);
        built!(d, Equity::builder(); spot, elasticity = -1.0, volatility_scale = 1.0,
            dividend_yield = d.function());
        let rights = || d.many(|| Some(Exercise::on(d.date(2026), d.number())));
        let dated = built!(d, DatedBond::builder(); face, coupon_rate, coupons_per_year = d.count(),
            issue_date = d.date(2016), maturity = d.date(2030), day_count = DayCount::ActualActualIcma,
            holidays = d.many(|| Some(d.date(2030))), recovery, calls = rights());
        built!(d, DatedBond::builder(); face = 100.0, coupon_rate = 0.02, coupons_per_year = 2,
            issue_date = d.date(2016), maturity = d.date(2030), day_count = DayCount::Thirty360,
            recovery = 0.4, conversion = Conversion::new(d.number()).starting(d.date(2026)));
        dated.and_then(|bond| called!(d, |date| bond.on(date); valuation_date = d.date(2022)));
        let quotes = d.many(|| built!(d, Quote::builder(); maturity, spread, zero_rate));
        built!(d, Quotes::builder(); quotes = quotes, recovery, payments_per_year = d.count());
        judged(ShortRate::constant(d.number()), &["rate"]);
        let rate = built!(d, ShortRate::builder(); initial, mean_reversion, long_run, volatility,
            shift = d.function());
        let equity = built!(d, Equity::builder(); spot, elasticity = -d.number(),
            volatility_scale = d.function());
        let intensity = built!(d, Intensity::builder(); base = d.function(), variance_loading);
        built!(d, Model::builder(); rate = rate?, equity = equity?, intensity = intensity?, correlation)
            .map(drop)
    });
}

#[test]
fn indifference() {
    use obligor::indifference::*;
    for_any_draws(|d| {
        called!(d, Method::splitting; steps = d.count());
        let payoffs = [
            built!(d, Payoff::vulnerable(); right = Right::Put, strike, liabilities, deadweight_loss),
            called!(d, Payoff::basket; right = Right::Call, strike, weights = d.list()),
            called!(d, Payoff::geometric; right = Right::Put, strike, weights = d.list()),
        ];
        for payoff in payoffs.into_iter().flatten() {
            built!(d, Claim::builder(); payoff = payoff, maturity, units);
        }
        let index = built!(d, Index::builder(); drift, market_volatility, own_volatility);
        let assets = d.many(|| {
            built!(d, Asset::builder(); spot, drift = d.function(), market_volatility, own_volatility)
        });
        let default = built!(d, EarlyDefault::builder(); intensity = d.function(), recovery);
        built!(d, Model::builder(); risk_aversion, index = index?, assets = assets, default = default?)
            .map(drop)
    });
}

#[test]
fn contagion_hjb() {
    use obligor::contagion_hjb::*;
    for_any_draws(|d| {
        built!(d, Method::crank_nicolson(); nodes = d.count(), steps_per_year = d.count());
        built!(d, Sampling::builder(); paths = d.count(), steps_per_year = d.count(), multiple);
        built!(d, Investor::builder(); horizon, utility_exponent);
        let listed = || Coefficient::by_defaults(d.list());
        let firms = d.many(|| {
            let bond = built!(d, Bond::builder(); coupon, recovery = listed(), maturity)?;
            built!(d, Firm::builder(); intensity, mean_reversion, long_run, factor_loadings = d.list(),
                contagion = d.list(), bond = bond, count = d.count(), defaulted = d.count() / 8)
        });
        built!(d, Model::builder(); rate, firms = firms, default_premium = listed(),
            factor_premium = d.many(|| Some(listed())))
        .map(drop)
    });
}

#[test]
fn delayed_bsde() {
    use obligor::delayed_bsde::*;
    for_any_draws(|d| {
        built!(d, Method::regression(); steps = d.count(), paths = d.count());
        let legs = [Payoff::call, Payoff::put, Payoff::forward, Payoff::arithmetic_asian_call];
        let payoff = d.many(|| Some(d.take(&legs)(d.number()).times(d.number())));
        built!(d, Claim::builder(); maturity, payoff = payoff, dividend = d.function());
        let dated = [
            Payoff::cash().maturing(d.number()),
            Payoff::call(d.number()).on_asset(d.count()),
            Payoff::max_call(d.number()).on_basket(d.list()).new_trade(),
        ];
        for leg in dated {
            built!(d, Claim::builder(); maturity, payoff = vec![leg.clone()]);
        }
        built!(d, Asset::builder(); spot, volatility, dividend_yield, average, geometric_average,
            minimum, maximum);
        called!(d, Delay::moving_average; window);
        called!(d, Delay::lags; lags = &d.list(), weights = &d.list());
        called!(d, Delay::weighted; window, density = d.function());
        let system = |horizon, start| {
            let forward = System::builder().horizon(horizon).start(start).drift(|_| 0.0);
            forward.volatility(|_| 1.0).terminal(|_| 1.0).generator(|_| 0.0).build().map(drop)
        };
        called!(d, system; horizon, start);
        let delay = called!(d, Delay::lag; window).unwrap_or_default();
        let collateral =
            |fraction: f64, threshold, rate_held: f64, rate_posted: f64, past: f64, weight: f64| {
                let delay = delay.clone().with_past_value(past).with_time_weight(weight);
                let terms =
                    Collateral::builder().fraction(fraction).threshold(threshold).delay(delay);
                terms.rate_held(rate_held).rate_posted(rate_posted).build()
            };
        let collateral = called!(d, collateral; fraction, threshold, rate_held, rate_posted, past_value, time_weight);
        built!(d, Collateral::builder(); fraction, counterparty_threshold, own_threshold,
            minimum_transfer, rate_held, rate_posted);
        let asset = built!(d, Asset::builder(); spot, volatility = d.function());
        let party = built!(d, Party::builder(); intensity = d.function(), loss_given_default);
        let funding = built!(d, Funding::builder(); borrow = d.function(), lend);
        let repo = built!(d, Financing::repo(); short_stock, long_stock = d.function());
        let hedge = called!(d, Hedge::partial; ratio);
        built!(d, Model::builder(); asset = asset?, funding = funding?, hedge_financing = repo?,
            hedge = hedge?, collateral = collateral?, own = party?, risk_free_rate)
        .map(drop)
    });
}

#[test]
fn lrm_hedge() {
    use obligor::lrm_hedge::*;
    for_any_draws(|d| {
        built!(d, Sampling::builder(); paths = d.count(), steps = d.count());
        built!(d, History::builder(); times = d.list(), prices = d.list(), lows = d.list(), default_time);
        let payoff = d.take(&[Payoff::call, Payoff::put, Payoff::bond])(d.number());
        built!(d, Claim::builder(); maturity, payoff = payoff, barrier, barrier_recovery, hazard_recovery);
        built!(d, Coupons::builder(); times = d.list(), amounts = d.list(), accrual_start, running_rate);
        built!(d, Coupons::builder(); amount, payments_per_year = d.count());
        built!(d, Cds::builder(); maturity, spread, recovery, recovery_at_barrier, notional,
            payments_per_year = d.count(), barrier);
        let hazard = match d.count() % 4 {
            0 => called!(d, Hazard::drawup_exponential; scale, decay),
            1 => called!(d, Hazard::drawup_reciprocal; slope, intercept),
            2 => called!(d, Hazard::level_exponential; scale, decay),
            _ => Some(d.function().into()),
        };
        let asset = built!(d, Asset::builder(); spot, volatility, jumps = jumps(d)?, running_minimum,
            dividend_yield, expected_return);
        built!(d, Model::builder(); asset = asset?, rate, hazard = hazard?).map(drop)
    });
}
