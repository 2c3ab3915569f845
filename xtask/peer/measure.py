"""Times QuantLib on one job of `cargo xtask bench --peer`, and prints a line of JSON for each run.

Usage: measure.py barrier|basket TRUTH ACCURACY, or measure.py node|path.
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

Pricer = Callable[[int, int], float]


def share(spot: float, rate: float, volatility: float) -> ql.BlackScholesProcess:
    days = ql.Actual365Fixed()
    return ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), volatility, days)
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


def main(job: str, *numbers: str) -> None:
    ql.Settings.instance().evaluationDate = TODAY
    if job == "node":
        report("200 × 200, 100 steps", timed(basket, 200, 100)[0] / (200 * 200 * 100), 0.0)
    elif job == "path":
        report("4,000 paths, 250 steps", timed(simulated, 4000, 250)[0] / (4000 * 250), 0.0)
    else:
        truth, accuracy = map(float, numbers)
        pricer, nodes = {"barrier": (barrier, 50), "basket": (basket, 25)}[job]
        refine(pricer, nodes, truth, accuracy)


if __name__ == "__main__":
    main(*sys.argv[1:])
