"""Times QuantLib on one job of `cargo xtask bench --peer`, and prints a line of JSON for each run.

Usage: measure.py barrier|basket|bermudan|convertible TRUTH ACCURACY,
or measure.py bond|curve|node|path.
"""

import json
import sys
import time
from collections.abc import Callable

import QuantLib as ql  # type: ignore[import-untyped, import-not-found, unused-ignore]

TODAY = ql.Date(2, 1, 2025)
EXERCISE = ql.EuropeanExercise(TODAY + 365)
# No grid is tried after one that took this many seconds.
LONGEST = 12.0

DAYS = ql.Actual365Fixed()
TENORS = [6, 12, 24, 36, 48, 60, 84, 120, 240, 360]

Pricer = Callable[[int, int], float]


def flat(rate: float) -> ql.YieldTermStructureHandle:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAYS))


def share(spot: float, rate: float, volatility: float) -> ql.BlackScholesProcess:
    return ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        flat(rate),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, DAYS)
        ),
    )


def barrier(nodes: int, steps: int) -> float:
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 100)
    option = ql.BarrierOption(ql.Barrier.DownOut, 85, 0, payoff, EXERCISE)
    option.setPricingEngine(ql.FdBlackScholesBarrierEngine(share(100, 0.03, 0.25), steps, nodes))
    return float(option.NPV())


def basket(nodes: int, steps: int) -> float:
    payoff = ql.AverageBasketPayoff(ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.Array([1, 1]))
    option = ql.BasketOption(payoff, EXERCISE)
    first, second = share(50, 0, 0.25), share(50, 0, 0.3)
    engine = ql.Fd2dBlackScholesVanillaEngine(first, second, 0.48, nodes, nodes, steps)
    option.setPricingEngine(engine)
    return float(option.NPV())


def simulated(paths: int, steps: int) -> float:
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, 100), EXERCISE)
    process = share(100, 0.03, 0.25)
    engine = ql.MCEuropeanEngine(
        process, "pseudorandom", timeSteps=steps, requiredSamples=paths, seed=1
    )
    option.setPricingEngine(engine)
    return float(option.NPV())


def bonds(count: int, _: int) -> float:
    """The sum of the clean prices of dated bonds, each built from its terms."""
    hazard = ql.FlatHazardRate(TODAY, ql.QuoteHandle(ql.SimpleQuote(0.02)), DAYS)
    engine = ql.RiskyBondEngine(ql.DefaultProbabilityTermStructureHandle(hazard), 0.4, flat(0.03))
    basis, total = ql.Thirty360(ql.Thirty360.BondBasis), 0.0
    terms = (ql.Period(6, ql.Months), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted)
    for row in range(count):
        issue, maturity = (ql.Date(15, 1 + row % 12, year) for year in (2024, 2026 + row % 10))
        schedule = ql.Schedule(issue, maturity, *terms, ql.DateGeneration.Backward, False)
        bond = ql.FixedRateBond(0, 100.0, schedule, [0.04], basis)
        bond.setPricingEngine(engine)
        total += bond.cleanPrice()
    return total


def curve(quotes: int, _: int) -> float:
    terms = (0, ql.NullCalendar(), ql.Quarterly, ql.Unadjusted, ql.DateGeneration.Forward, DAYS)
    discount = flat(0.03)
    helpers = [
        ql.SpreadCdsHelper(0.006 + 0.001 * i, ql.Period(months, ql.Months), *terms, 0.4, discount)
        for i, months in enumerate(TENORS[:quotes])
    ]
    return float(ql.PiecewiseFlatHazardRate(TODAY, helpers, DAYS).survivalProbability(5.0))


def yearly(years: int, call_price: float) -> tuple[ql.Schedule, ql.CallabilitySchedule]:
    """Coupon dates 365 days apart, and calls on them from the second."""
    dates = [TODAY + 365 * year for year in range(years + 1)]
    calls = ql.CallabilitySchedule()
    for date in dates[2:-1]:
        price = ql.BondPrice(call_price, ql.BondPrice.Clean)
        calls.append(ql.Callability(price, ql.Callability.Call, date))
    regular = [True] * years
    terms = (ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, ql.Period(1, ql.Years))
    return ql.Schedule(dates, *terms, ql.DateGeneration.Forward, False, regular), calls


def bermudan(steps: int, _: int) -> float:
    schedule, calls = yearly(10, 100.0)
    terms = ([0.05], DAYS, ql.Unadjusted, 100.0, TODAY, calls)
    bond = ql.CallableFixedRateBond(0, 100.0, schedule, *terms)
    model = ql.HullWhite(flat(0.04), 0.1, 0.01)
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, steps))
    return float(bond.NPV())


def convertible(steps: int, _: int) -> float:
    schedule, calls = yearly(5, 110.0)
    exercise = ql.AmericanExercise(TODAY, TODAY + 365 * 5)
    bond = ql.ConvertibleFixedCouponBond(exercise, 1.0, calls, TODAY, 0, [0.08], DAYS, schedule)
    no_spread = ql.QuoteHandle(ql.SimpleQuote(0.0))
    process = share(100, 0.05, 0.2)
    bond.setPricingEngine(ql.BinomialConvertibleEngine(process, "crr", steps, no_spread))
    return float(bond.NPV())


TREES: dict[str, Pricer] = {"bermudan": bermudan, "convertible": convertible}


def timed(pricer: Pricer, size: int, steps: int) -> tuple[float, float]:
    """The least time of a second's runs, and the price."""
    times: list[float] = []
    while True:
        start = time.perf_counter()
        price = pricer(size, steps)
        times.append(time.perf_counter() - start)
        if sum(times) > 1.0 or len(times) == 5:
            return min(times), price


def report(grid: str, seconds: float, error: float) -> None:
    print(json.dumps({"grid": grid, "seconds": seconds, "error": error}))


def refine(pricer: Pricer, nodes: int, truth: float, accuracy: float) -> None:
    """Adds nodes until the accuracy is met, then drops all the time steps that it can spare."""
    while True:
        steps = nodes // 2
        seconds, price = timed(pricer, nodes, steps)
        reached = abs(price - truth) <= accuracy
        while reached and steps > 1:
            quicker, rougher = timed(pricer, nodes, 2 * steps // 3)
            if abs(rougher - truth) > accuracy:
                break
            steps, seconds, price = 2 * steps // 3, quicker, rougher
        report(f"{nodes} nodes an axis, {steps} steps", seconds, abs(price - truth))
        if reached or seconds > LONGEST:
            return
        nodes = round(nodes * 1.3)


def refine_tree(pricer: Pricer, truth: float, accuracy: float) -> None:
    """Adds steps until the accuracy is met. Every date falls on a step."""
    steps = 10
    while True:
        seconds, price = timed(pricer, steps, 0)
        report(f"{steps} steps", seconds, abs(price - truth))
        if abs(price - truth) <= accuracy or seconds > LONGEST:
            return
        steps += 10 * (1 + steps // 40)


def main(job: str, *numbers: str) -> None:
    ql.Settings.instance().evaluationDate = TODAY
    if job == "node":
        report("200 × 200, 100 steps", timed(basket, 200, 100)[0] / (200 * 200 * 100), 0.0)
    elif job == "path":
        report("4,000 paths, 250 steps", timed(simulated, 4000, 250)[0] / (4000 * 250), 0.0)
    elif job == "bond":
        report("300 bonds", timed(bonds, 300, 0)[0] / 300, 0.0)
    elif job == "curve":
        report("midpoint rule", timed(curve, len(TENORS), 0)[0], 0.0)
    elif job in TREES:
        refine_tree(TREES[job], *map(float, numbers))
    else:
        truth, accuracy = map(float, numbers)
        pricer, nodes = {"barrier": (barrier, 50), "basket": (basket, 25)}[job]
        refine(pricer, nodes, truth, accuracy)


if __name__ == "__main__":
    main(*sys.argv[1:])
