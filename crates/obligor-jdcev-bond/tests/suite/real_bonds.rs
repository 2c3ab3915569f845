//! Dates, calls, puts and risks. QuantLib's values are from its Python package, 1.44.

use obligor_core::internal::testing::assert_agree;
use obligor_jdcev_bond::*;

use crate::support::{Firm, date, distressed, jpm, riskless};

fn price(model: &Model, bond: &Bond) -> Solution<BondPrice> {
    let price = model.price_bond(bond, &Settings::default()).unwrap();
    assert!(price.converged(), "{:?}", price.warnings());
    price
}

fn with_rights(calls: &[Exercise], puts: &[Exercise]) -> Bond {
    Bond::builder()
        .face(100.0)
        .coupon_rate(0.06)
        .coupons_per_year(2)
        .maturity(5.0)
        .recovery(0.4)
        .calls(calls)
        .puts(puts)
        .build()
        .unwrap()
}

#[test]
fn stubs_accrual_and_yield_are_quantlibs() {
    use DayCount::*;
    // Issue, first coupon, maturity and today; the accrued interest, and the yield at a clean 97.
    let cases = [
        (
            ["2024-03-10", "2024-06-15", "2031-06-15", "2024-05-02"],
            2,
            ActualActualIcma,
            [0.651639344262, 0.050062768888],
        ),
        (
            ["2024-03-10", "2024-12-15", "2031-06-15", "2024-08-20"],
            2,
            ActualActualIcma,
            [2.004098360656, 0.050205408672],
        ),
        (
            ["2023-11-07", "2024-08-31", "2029-02-28", "2024-03-15"],
            2,
            ActualActualIcma,
            [1.592764572384, 0.051857439712],
        ),
        (
            ["2022-01-31", "2022-02-28", "2030-08-31", "2025-03-31"],
            2,
            Thirty360,
            [0.4125, 0.051389605],
        ),
        (
            ["2024-02-12", "2024-02-29", "2027-11-30", "2024-02-20"],
            4,
            Actual360,
            [0.1, 0.05371448411],
        ),
        (
            ["2021-07-01", "2022-01-15", "2035-01-15", "2028-03-01"],
            1,
            Actual365Fixed,
            [0.567123287671, 0.050243269781],
        ),
        (
            ["2020-05-30", "2020-08-30", "2026-05-30", "2024-03-05"],
            4,
            Thirty360,
            [0.075, 0.059423533185],
        ),
    ];
    for (dates, per_year, day_count, [accrued, rate]) in cases {
        let [issue, first, maturity, today] = dates.map(date);
        let terms = DatedBond::builder()
            .face(100.0)
            .coupon_rate(0.045)
            .coupons_per_year(per_year)
            .recovery(0.4)
            .day_count(day_count);
        let bond = terms
            .issue_date(issue)
            .first_coupon(first)
            .maturity(maturity)
            .build()
            .unwrap()
            .on(today)
            .unwrap();
        assert!((bond.accrued_interest() - accrued).abs() < 1e-11, "{dates:?}");
        assert!((bond.yield_at(97.0 + accrued).unwrap() - rate).abs() < 1e-11, "{dates:?}");
    }
}

#[test]
fn a_stub_pays_for_its_length_and_payments_roll() {
    // 29 March 2025 is a Saturday, and the Monday after it is taken as a holiday.
    for (roll, days) in [
        (Roll::Unadjusted, 19.0),
        (Roll::Following, 22.0),
        (Roll::ModifiedFollowing, 18.0),
        (Roll::Preceding, 18.0),
    ] {
        let terms = DatedBond::builder()
            .face(100.0)
            .coupon_rate(0.036)
            .coupons_per_year(2)
            .recovery(0.4)
            .day_count(DayCount::Actual360);
        let terms = terms
            .issue_date(date("2025-03-04"))
            .maturity(date("2025-03-29"))
            .roll(roll)
            .holidays([date("2025-03-31")])
            .build()
            .unwrap();
        let value = price(&riskless(0.1), &terms.on(date("2025-03-10")).unwrap());
        assert_agree(value.estimate(), Estimate::rounded(100.25 * f64::exp(-0.1 * days / 365.0)));
        assert!((value.value() - value.clean_price().value() - 0.06).abs() < 1e-12);
        assert_eq!(terms.on(date("2025-04-01")).unwrap_err().field(), Some("valuation_date"));
    }
}

#[test]
fn calls_and_puts_under_hull_and_white_are_those_of_exact_steps() {
    let quotes: Vec<Quote> = (1..=40)
        .map(|i| {
            Quote::builder()
                .maturity(0.2 * f64::from(i))
                .spread(0.0)
                .zero_rate(0.04)
                .build()
                .unwrap()
        })
        .collect();
    let start = Firm { rate: [0.04, 0.1, 0.04, 0.012], a: 0.0.into(), ..jpm() }.model();
    let flat = start
        .calibrate(
            &Quotes::builder().quotes(quotes).recovery(0.4).build().unwrap(),
            Fit::Exact,
            &Settings::default(),
        )
        .unwrap();
    let yearly = |price: f64| {
        (2027..2032)
            .map(|year| Exercise::on(Date::constant(year, 1, 15), price))
            .collect::<Vec<_>>()
    };
    // By quadrature over the exact Gaussian steps from date to date. QuantLib's tree wanders within
    // 1e-3 of them from 700 to 2,800 steps.
    for (calls, puts, exact) in
        [(yearly(101.0), Vec::new(), 99.49108), (Vec::new(), yearly(99.0), 104.02998)]
    {
        let terms = DatedBond::builder()
            .face(100.0)
            .coupon_rate(0.045)
            .coupons_per_year(1)
            .recovery(0.4)
            .day_count(DayCount::Thirty360)
            .roll(Roll::Unadjusted);
        let terms = terms
            .issue_date(date("2025-01-15"))
            .maturity(date("2032-01-15"))
            .calls(calls)
            .puts(puts)
            .build()
            .unwrap();
        assert_agree(
            price(flat.model(), &terms.on(date("2025-01-15")).unwrap()).estimate(),
            Estimate::new(exact, 2e-5),
        );
    }
}

#[test]
fn a_right_that_is_sure_to_be_used_or_never_gives_a_plain_bond() {
    for firm in [
        Firm { a: 0.3.into(), ..jpm() },
        Firm { rate: [0.05, 0.1, 0.05, 0.01], rho: -0.5, ..distressed() },
    ] {
        let (model, plain) = (firm.model(), |face: f64, maturity| {
            Bond::builder()
                .face(face)
                .coupon_rate(6.0 / face)
                .coupons_per_year(2)
                .maturity(maturity)
                .recovery(40.0 / face)
                .build()
                .unwrap()
        });
        assert_agree(
            price(&model, &with_rights(&[Exercise::between(0.0, 5.0, 1e3)], &[])).options(),
            Estimate::default(),
        );
        let certain = price(&model, &with_rights(&[], &[Exercise::on(2.0, 200.0)]));
        assert_agree(certain.estimate(), price(&model, &plain(200.0, 2.0)).estimate());
        let parts = [certain.coupons(), certain.principal(), certain.recovery(), certain.options()];
        assert!(
            (parts.iter().map(|part| part.value()).sum::<f64>() - certain.value()).abs() < 1e-10
        );
    }
}

#[test]
fn a_call_near_a_coupon_date_pays_no_extra_coupon() {
    let (model, discount) = (riskless(0.01), |time: f64| f64::exp(-0.01 * time));
    for offset in [-1.0 / 365.0, -1e-9, -1e-13, 0.0, 1e-13, 1e-9, 1.0 / 365.0] {
        let time: f64 = 1.0 + offset;
        let exact = 3.0 * (discount(0.5) + discount(time.min(1.0)))
            + (100.0 + 6.0 * offset) * discount(time);
        for call in [Exercise::on(time, 100.0), Exercise::between(time, 4.0, 100.0)] {
            assert_agree(
                price(&model, &with_rights(&[call], &[])).estimate(),
                Estimate::new(exact, 1e-6),
            );
        }
    }
    assert_agree(
        price(&model, &with_rights(&[Exercise::between(0.0, 1.0, 99.0)], &[])).estimate(),
        Estimate::rounded(99.0),
    );
}

#[test]
fn a_window_is_the_limit_of_many_dates_and_converges_at_second_order() {
    let model = Firm { rate: [0.04, 0.2, 0.05, 0.012], a: 0.3.into(), c: 0.1, ..jpm() }.model();
    let window = with_rights(&[Exercise::between(1.0, 3.0, 100.0)], &[]);
    let dated = |count: u32| {
        price(
            &model,
            &with_rights(
                &(0..=count)
                    .map(|i| Exercise::on(1.0 + 2.0 * f64::from(i) / f64::from(count), 100.0))
                    .collect::<Vec<_>>(),
                &[],
            ),
        )
        .estimate()
    };
    let (coarse, fine) = (dated(24), dated(48));
    assert_agree(
        price(&model, &window).estimate(),
        fine * 2.0 + coarse * -1.0 + Estimate::new(0.0, 0.1 * (coarse.value() - fine.value())),
    );

    let solve = |tolerance| {
        model
            .price_bond(
                &with_rights(&[Exercise::on(2.0, 100.0)], &[]),
                &Settings::default().with_tolerance(tolerance),
            )
            .unwrap()
    };
    let [loose, tight, truth] = [1e-1, 3e-4, 2e-5].map(solve);
    let steps = |price: &Solution<BondPrice>| price.work()[2].1 as f64;
    let order = ((loose.value() - truth.value()) / (tight.value() - truth.value())).abs().ln()
        / (steps(&tight) / steps(&loose)).ln();
    assert!(order > 1.7, "{order}");
}

#[test]
fn rights_that_make_no_sense_are_named() {
    let field = |calls: &[Exercise], puts: &[Exercise]| {
        let bond = Bond::builder()
            .face(100.0)
            .coupon_rate(0.06)
            .coupons_per_year(2)
            .maturity(5.0)
            .recovery(0.4)
            .calls(calls)
            .puts(puts)
            .build();
        bond.unwrap_err().field().unwrap().to_owned()
    };
    assert_eq!(field(&[Exercise::on(1.0, 100.0), Exercise::on(6.0, 100.0)], &[]), "calls[1]");
    assert_eq!(field(&[], &[Exercise::between(f64::NAN, 2.0, 100.0)]), "puts[0]");
    assert_eq!(
        field(&[Exercise::between(1.0, 3.0, 100.0)], &[Exercise::on(2.0, 101.0)]),
        "puts[0].price"
    );
}

#[test]
fn each_risk_is_what_a_bump_gives() {
    let (firm, bond) = (
        Firm { spot: 4.0, beta: -0.5, a: 0.7.into(), b: 0.01.into(), ..jpm() },
        with_rights(&[], &[]),
    );
    let risks = firm.clone().model().bond_risks(&bond, &Settings::default()).unwrap();
    let value = |firm: Firm| {
        firm.model().price_bond(&bond, &Settings::default().with_tolerance(1e-8)).unwrap().value()
    };
    let bumped = |by: &dyn Fn(f64) -> Firm| [1.0, -1.0].map(|sign| value(by(sign)));
    let half_gap = |[up, down]: [f64; 2]| 0.5 * (up - down);
    let by_spot = bumped(&|sign| Firm { spot: 4.0 + 0.01 * sign, ..firm.clone() });
    for (risk, bump) in [
        (risks.delta(), half_gap(by_spot) / 0.01),
        (risks.gamma(), (by_spot[0] + by_spot[1] - 2.0 * value(firm.clone())) / 1e-4),
        (
            risks.rate_dv01(),
            half_gap(bumped(&|sign| Firm {
                rate: [0.015 + 1e-4 * sign, 0.145, 0.035 + 1e-4 * sign, 0.013],
                ..firm.clone()
            })),
        ),
        (
            risks.credit_dv01(),
            half_gap(bumped(&|sign| Firm { b: (0.01 + 1e-4 * sign).into(), ..firm.clone() })),
        ),
        (
            risks.vega(),
            10.0 * half_gap(bumped(&|sign| Firm {
                a: (0.7 + 0.002 * sign).into(),
                ..firm.clone()
            })),
        ),
        (
            risks.jump_to_default(),
            value(Firm { b: 1e7.into(), ..firm.clone() }) - value(firm.clone()),
        ),
    ] {
        assert!(risk.error() < 0.01 * bump.abs(), "{risk}");
        assert_agree(risk, Estimate::new(bump, 1e-4 * bump.abs()));
    }
}
