//! Day counts, odd periods, settlement and ex-coupon periods. QuantLib's values are from its Python
//! package, 1.44, with a calendar of weekends only.

use obligor_jdcev_bond::*;

use crate::support::{assert_within, date, riskless};

#[test]
fn accrual_price_yield_and_z_spread_are_quantlibs() {
    use DayCount::*;
    // Issue, last regular date, maturity and today; coupons a year, settlement and ex-coupon days;
    // the accrued interest and clean price at a rate of 4%, and the yield and z-spread at 99.5.
    let cases = [
        (
            ["2023-08-15", "2031-08-15", "2031-08-15", "2026-03-31"],
            ThirtyE360,
            [1, 0, 0],
            [3.1250000000, 104.3203769515, 0.0510234861, 0.0097345441],
        ),
        (
            ["2024-08-31", "2030-08-31", "2030-08-31", "2028-03-31"],
            Thirty360Us,
            [2, 0, 0],
            [0.4166666667, 102.1232397202, 0.0522217756, 0.0112624964],
        ),
        (
            ["2023-11-01", "2030-05-01", "2030-05-01", "2028-02-29"],
            ActualActualIsda,
            [2, 0, 0],
            [1.6416273673, 101.9580376888, 0.0524354851, 0.0117033023],
        ),
        (
            ["2021-02-24", "2023-08-24", "2024-02-20", "2023-02-06"],
            Thirty360,
            [2, 0, 0],
            [2.2500000000, 100.9677869969, 0.0549937645, 0.0142858024],
        ),
        (
            ["2021-01-15", "2027-01-15", "2027-09-01", "2026-10-05"],
            ActualActualIcma,
            [2, 0, 0],
            [1.1141304348, 100.8355654438, 0.0555047700, 0.0147906049],
        ),
        (
            ["2021-06-15", "2031-06-15", "2031-06-15", "2026-06-12"],
            Thirty360,
            [2, 2, 0],
            [0.0138888889, 104.2921800920, 0.0511461354, 0.0104723057],
        ),
        (
            ["2004-09-07", "2014-09-07", "2014-09-07", "2012-08-28"],
            ActualActualIcma,
            [2, 1, 7],
            [-0.1222826087, 101.8489969479, 0.0526448258, 0.0119637500],
        ),
        (
            ["2021-07-31", "2030-07-31", "2030-07-31", "2026-07-27"],
            Thirty360,
            [2, 0, 7],
            [-0.0555555556, 103.5103244602, 0.0514366075, 0.0107099674],
        ),
        (
            ["2021-07-31", "2030-08-31", "2030-08-31", "2026-08-25"],
            Thirty360Us,
            [2, 0, 7],
            [-0.0833333333, 103.4286675958, 0.0514452649, 0.0104810683],
        ),
        (
            ["2021-06-15", "2026-06-15", "2026-06-15", "2026-06-08"],
            Actual365Fixed,
            [2, 1, 7],
            [-0.0821917808, 100.0164599690, 0.3886969444, 0.3152016503],
        ),
    ];
    for (dates, day_count, [per_year, settlement_days, ex_coupon_days], expected) in cases {
        let [issue, last_coupon, maturity, today] = dates.map(date);
        let terms = DatedBond::builder()
            .face(100.0)
            .coupon_rate(0.05)
            .coupons_per_year(per_year)
            .issue_date(issue)
            .last_coupon(last_coupon)
            .maturity(maturity)
            .day_count(day_count)
            .roll(Roll::Unadjusted)
            .settlement_days(settlement_days)
            .ex_coupon_days(ex_coupon_days)
            .recovery(0.4);
        let (model, bond) = (riskless(0.04), terms.build().unwrap().on(today).unwrap());
        let dirty_price = 99.5 + bond.accrued_interest();
        let found = [
            bond.accrued_interest(),
            model.price_bond(&bond, &Settings::default()).unwrap().clean_price().value(),
            bond.yield_at(dirty_price).unwrap(),
            model.z_spread(&bond, dirty_price).unwrap(),
        ];
        for (found, expected) in found.into_iter().zip(expected) {
            assert!((found - expected).abs() < 1e-9, "{dates:?}: {found} against {expected}");
        }
    }
}

#[test]
fn equal_coupons_change_the_regular_periods_alone() {
    let total = |equal_coupons: bool| {
        let terms = DatedBond::builder().face(100.0).coupon_rate(0.06).coupons_per_year(2);
        let terms = terms.issue_date(date("2026-03-16")).maturity(date("2027-06-15"));
        let terms = terms.day_count(DayCount::Actual360).equal_coupons(equal_coupons);
        let bond = terms.recovery(0.4).build().unwrap().on(date("2026-04-01")).unwrap();
        assert_within(bond.accrued_interest(), 6.0 * 16.0 / 360.0, 1e-12);
        riskless(0.0).price_bond(&bond, &Settings::default()).unwrap().coupons().value()
    };
    // A short period of 91 days, and then periods of 183 and 182.
    assert_within(total(true), 6.0 * 91.0 / 360.0 + 3.0 + 3.0, 1e-9);
    assert_within(total(false), 6.0 * (91.0 + 183.0 + 182.0) / 360.0, 1e-9);
}

fn monthly(settlement_days: usize, ex_coupon_days: usize) -> Result<DatedBond> {
    let terms = DatedBond::builder().face(100.0).coupon_rate(0.06).coupons_per_year(12);
    let terms = terms.issue_date(date("2026-01-15")).maturity(date("2027-01-15"));
    let terms = terms.settlement_days(settlement_days).ex_coupon_days(ex_coupon_days);
    terms.day_count(DayCount::Thirty360).holidays([date("2026-04-03")]).recovery(0.4).build()
}

#[test]
fn settlement_passes_over_holidays_and_must_precede_the_last_payment() {
    let bond = monthly(2, 0).unwrap();
    assert_eq!(bond.settlement_date(date("2026-04-02")), date("2026-04-07"));
    let accrued = bond.on(date("2026-04-02")).unwrap().accrued_interest();
    assert_within(accrued, 6.0 * 22.0 / 360.0, 1e-12);
    assert!(bond.on(date("2027-01-12")).is_ok());
    assert!(bond.on(date("2027-01-13")).unwrap_err().to_string().starts_with("valuation_date"));
}

#[test]
fn an_ex_coupon_period_fits_within_a_coupon_period() {
    assert!(monthly(0, 15).is_ok());
    assert!(monthly(0, 30).unwrap_err().to_string().starts_with("ex_coupon_days"));
}

#[test]
fn dates_day_counts_and_rolls_keep_their_paths_in_this_crate() {
    let day: obligor_dates::Date = obligor_jdcev_bond::Date::constant(2026, 5, 30);
    let roll: obligor_dates::Roll = obligor_jdcev_bond::Roll::ModifiedFollowing;
    let day_count: obligor_dates::DayCount = obligor_jdcev_bond::DayCount::Actual365Fixed;
    assert_eq!(obligor_dates::Calendar::default().adjust(day, roll), date("2026-05-29"));
    assert_eq!(day_count.name(), "act/365f");
}
