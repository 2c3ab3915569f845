"""The types of cases and of their results, as dictionaries.

`cargo xtask types` writes this file from the types in Rust, so do not edit it.
"""

import datetime
from collections.abc import Sequence
from typing import Literal, NotRequired, Required, TypeAlias, TypedDict

JdcevMoment: TypeAlias = str | datetime.date | float
"""A date, or else a time in years or a tenor such as "5Y"."""


class LinearFunction(TypedDict):
    """The function of time intercept + slope * t."""

    intercept: Required[float]
    """The value at time 0. Unit: that of the function. Range: any that keeps the function in its
    field's range."""
    slope: Required[float]
    """The change in the value over one year. Unit: that of the function. Range: any that keeps the
    function in its field's range."""


class PiecewiseFunction(TypedDict):
    """A function of time that is constant between its breaks."""

    breaks: Required[Sequence[float]]
    """The times at which the value changes. Unit: years. Range: up to 9,999, increasing, above
    0."""
    values: Required[Sequence[float]]
    """The value before each break, and then the one that holds for ever. Unit: that of the
    function. Range: one more than the breaks, each in the field's range."""


TimeFunction: TypeAlias = float | str | LinearFunction | PiecewiseFunction
"""A number, a straight line, steps, or a formula of `t`."""


class JdcevRate(TypedDict):
    """Vasicek's short rate, with an optional shift."""

    initial: Required[float]
    """Today's rate, before the shift. Unit: decimal a year. Range: any."""
    mean_reversion: Required[float]
    """The speed at which the rate returns to its long-run level. Unit: per year. Range: at least
    0."""
    long_run: Required[float]
    """The level to which the rate reverts. Unit: decimal a year. Range: any."""
    volatility: Required[float]
    """The rate's absolute volatility. Unit: decimal a root year. Range: at least 0."""
    shift: NotRequired[TimeFunction | None]
    """What is added to the rate at each time, so that it fits a curve; 0 if absent. Unit: decimal a
    year. Range: any."""


class JdcevEquity(TypedDict):
    """A share whose volatility is volatility_scale * spot^elasticity."""

    spot: Required[float]
    """Today's share price. Unit: money. Range: above 0."""
    elasticity: Required[float]
    """The power of the share price in its volatility. Unit: none. Range: -10 to 0."""
    volatility_scale: Required[TimeFunction]
    """The volatility at a share price of 1. Unit: decimal a root year. Range: at least 0."""
    dividend_yield: NotRequired[TimeFunction | None]
    """The rate at which dividends are paid; 0 if absent. Unit: decimal a year. Range: any."""


class JdcevIntensity(TypedDict):
    """The intensity of default, base + variance_loading * volatility^2."""

    base: Required[TimeFunction]
    """The part of the intensity that does not depend on the share. Unit: per year. Range: at least
    0."""
    variance_loading: Required[float]
    """The multiple of the share's variance that is added to the intensity. Unit: none. Range: at
    least 0."""


class JdcevDayCountTable(TypedDict):
    kind: Required[
        Literal[
            "30/360",
            "30/360-us",
            "30e/360",
            "act/360",
            "act/365f",
            "act/act-icma",
            "act/act-isda",
        ]
    ]
    """Which kind of table this is."""


JdcevDayCount: TypeAlias = (
    Literal["30/360", "30/360-us", "30e/360", "act/360", "act/365f", "act/act-icma", "act/act-isda"]
    | JdcevDayCountTable
)
"""A convention for counting days."""


class JdcevRollUnadjusted(TypedDict):
    """It does not move."""

    kind: Required[Literal["unadjusted"]]
    """Which kind of table this is."""


class JdcevRollFollowing(TypedDict):
    """To the next business day."""

    kind: Required[Literal["following"]]
    """Which kind of table this is."""


class JdcevRollModifiedFollowing(TypedDict):
    """To the next business day, or the one before if that is in another month."""

    kind: Required[Literal["modified-following"]]
    """Which kind of table this is."""


class JdcevRollPreceding(TypedDict):
    """To the business day before."""

    kind: Required[Literal["preceding"]]
    """Which kind of table this is."""


JdcevRoll: TypeAlias = (
    JdcevRollUnadjusted
    | JdcevRollFollowing
    | JdcevRollModifiedFollowing
    | JdcevRollPreceding
    | Literal["unadjusted", "following", "modified-following", "preceding"]
)
"""How a payment moves off a day that is not a business day."""


_JdcevExerciseKeywords = TypedDict(
    "_JdcevExerciseKeywords",
    {
        # The start of the window. Unit: years or date. Range: no later than its end.
        "from": NotRequired[JdcevMoment | None],
    },
)


class JdcevExercise(_JdcevExerciseKeywords):
    """A call or a put, on one date or throughout a window."""

    date: NotRequired[JdcevMoment | None]
    """When the right can be used, if it has no window. Unit: years or date. Range: no later than
    the maturity."""
    to: NotRequired[JdcevMoment | None]
    """The end of the window. Unit: years or date. Range: no later than the maturity."""
    price: Required[str | float]
    """The clean price, or with a per cent sign a share of the face, such as "101%". Unit: money.
    Range: above 0."""
    trigger: NotRequired[float | None]
    """The least share price at which a call is allowed. Unit: money. Range: 1e-15 to 1e15."""


_JdcevConversionKeywords = TypedDict(
    "_JdcevConversionKeywords",
    {
        # The start of the window; today if absent. Unit: years or date. Range: no later than its
        # end.
        "from": NotRequired[JdcevMoment | None],
    },
)


class JdcevConversion(_JdcevConversionKeywords):
    """The holder's right to give up the bond, with its accrued interest, for shares."""

    ratio: NotRequired[float | None]
    """The shares that the whole face converts into. Unit: units of the asset. Range: 1e-15 to
    1e15."""
    price: NotRequired[float | None]
    """The face that buys one share, in place of a ratio. It suits a book whose faces differ. Unit:
    money. Range: 1e-15 to 1e15."""
    to: NotRequired[JdcevMoment | None]
    """The end of the window; the maturity if absent. Unit: years or date. Range: no later than the
    maturity."""


class JdcevBond(TypedDict):
    """A coupon bond, with times in years or with dates."""

    face: Required[float]
    """The amount repaid at maturity. Unit: money. Range: above 0."""
    coupon_rate: Required[float]
    """The coupons of a year, over the face. Unit: decimal a year. Range: at least 0."""
    coupons_per_year: Required[int]
    """The number of coupons in a year. Unit: count. Range: 1 to 366; with dates, 1, 2, 3, 4, 6 or
    12."""
    maturity: Required[JdcevMoment]
    """When the face is repaid: a time, a tenor such as 5Y, or a date. Unit: years or date. Range:
    above 0 and at most 200 years."""
    recovery: Required[float]
    """The part of the face that is paid at default. Unit: share. Range: 0 to 1."""
    issue_date: NotRequired[JdcevMoment | None]
    """When interest starts to accrue, which a bond with dates needs. Unit: date. Range: before the
    maturity."""
    first_coupon: NotRequired[JdcevMoment | None]
    """The first coupon's date, for a long first period. Unit: date. Range: a regular coupon date
    after the issue."""
    last_coupon: NotRequired[JdcevMoment | None]
    """The last regular coupon's date, before a final period that is short or long. Unit: date.
    Range: after the issue, and no later than the maturity."""
    day_count: NotRequired[JdcevDayCount | None]
    """How days are counted, which a bond with dates needs."""
    equal_coupons: NotRequired[bool | None]
    """Whether each regular period pays the same, whatever its length; false if absent."""
    end_of_month: NotRequired[bool | None]
    """Whether a last regular date at the end of its month puts every coupon on one; true if
    absent."""
    roll: NotRequired[JdcevRoll | None]
    """How a payment moves off a day that is not a business day; following if absent."""
    holidays: NotRequired[Sequence[JdcevMoment] | None]
    """The days besides Saturdays and Sundays on which nothing is paid. Unit: date. Range: dates,
    year first."""
    settlement_days: NotRequired[int | None]
    """The delay from the valuation date to settlement; 0 if absent. Unit: business days. Range: 0
    to 30."""
    ex_coupon_days: NotRequired[int | None]
    """A purchase that settles this long before a payment, or later, does not get that coupon. Unit:
    business days. Range: 0 to 30, and shorter than a period."""
    calls: NotRequired[Sequence[JdcevExercise] | None]
    """The issuer's rights to redeem the bond early, up to 1,000."""
    puts: NotRequired[Sequence[JdcevExercise] | None]
    """The holder's rights to sell the bond back, up to 1,000."""
    conversion: NotRequired[JdcevConversion | None]
    """The holder's right to exchange the bond for shares."""
    market_price: NotRequired[str | float | None]
    """A clean price, whose yields and spreads are then reported. Unit: money per 100 of face.
    Range: 1e-15 to 1e15."""


class JdcevCdsConventionPlain(TypedDict):
    """Premiums at even intervals, counted back from maturity."""

    kind: Required[Literal["plain"]]
    """Which kind of table this is."""


class JdcevCdsConventionIsda(TypedDict):
    """The ISDA standard model, traded on the valuation date."""

    kind: Required[Literal["isda"]]
    """Which kind of table this is."""


JdcevCdsConvention: TypeAlias = (
    JdcevCdsConventionPlain | JdcevCdsConventionIsda | Literal["plain", "isda"]
)
"""The conventions of a swap."""


class JdcevCds(TypedDict):
    """A credit default swap."""

    maturity: NotRequired[JdcevMoment | None]
    """When protection ends: a time, a tenor such as 5Y, or a date. Unit: years or date. Range:
    above 0 and at most 200 years."""
    payments_per_year: NotRequired[int | None]
    """The number of premiums in a year, which a plain swap needs. Unit: count. Range: 1 to 366; 4
    if the convention is isda."""
    recovery: Required[float]
    """The part of the notional that is recovered at default. Unit: share. Range: 0 to 1."""
    convention: NotRequired[JdcevCdsConvention | None]
    """The swap's conventions; plain if absent."""
    coupon: NotRequired[float | None]
    """A fixed premium, for which the upfront is then reported. Unit: decimal a year. Range: 0 to
    100."""
    notional: NotRequired[float | None]
    """The amount that is protected; 1 if absent. Unit: money. Range: 1e-15 to 1e15."""
    holidays: NotRequired[Sequence[JdcevMoment] | None]
    """The days besides weekends that are not business days, if the convention is isda. Unit: date.
    Range: dates, year first."""


class JdcevOptionKindCall(TypedDict):
    """The right to buy."""

    kind: Required[Literal["call"]]
    """Which kind of table this is."""


class JdcevOptionKindPut(TypedDict):
    """The right to sell. After a default it pays its strike."""

    kind: Required[Literal["put"]]
    """Which kind of table this is."""


JdcevOptionKind: TypeAlias = JdcevOptionKindCall | JdcevOptionKindPut | Literal["call", "put"]
"""The side of an option."""


class JdcevExerciseStyleEuropean(TypedDict):
    """At maturity."""

    kind: Required[Literal["european"]]
    """Which kind of table this is."""


class JdcevExerciseStyleAmerican(TypedDict):
    """At any time until then."""

    kind: Required[Literal["american"]]
    """Which kind of table this is."""


JdcevExerciseStyle: TypeAlias = (
    JdcevExerciseStyleEuropean | JdcevExerciseStyleAmerican | Literal["european", "american"]
)
"""When an option may be used."""


class JdcevOption(TypedDict):
    """A call or a put on one share, which a default sends to zero."""

    kind: Required[JdcevOptionKind]
    """Which kind of table this is."""
    strike: Required[float]
    """What is paid for the share. Unit: money. Range: 1e-15 to 1e15."""
    maturity: Required[JdcevMoment]
    """When it expires: a time, a tenor such as 6M, or a date. Unit: years or date. Range: above 0
    and at most 200 years."""
    exercise: NotRequired[JdcevExerciseStyle | None]
    """When it may be used; european if absent."""
    market_price: NotRequired[float | None]
    """A price of a European option, whose implied volatility is then reported. Unit: money. Range:
    a price that some volatility gives."""


class JdcevCurveTimes(TypedDict):
    """Where to report the survival and discount curves."""

    times: Required[Sequence[float]]
    """The times of the curves' points. Unit: years. Range: 1 to 1,000 increasing times, above 0 and
    at most 200."""


class JdcevSurfaceAxes(TypedDict):
    """Where to report a price."""

    spots: Required[Sequence[float]]
    """The share prices, one for each row. Unit: money. Range: 1 to 1,000 prices, from 1e-6 to 1e6
    times the spot."""
    rates: Required[Sequence[float]]
    """The values of the initial rate, one for each column. Unit: decimal a year. Range: 1 to 1,000
    rates, from -1 to 1."""


class JdcevSmileAxes(TypedDict):
    """Where to report the prices and implied volatilities of European options."""

    strikes: Required[Sequence[float]]
    """The strikes, one for each row. Unit: money. Range: 1 to 100 strikes, from 1e-15 to 1e15."""
    maturities: NotRequired[Sequence[JdcevMoment] | None]
    """The maturities, one for each column; that of the case's option if absent. Unit: years or
    date. Range: 1 to 100 times, above 0 and at most 200 years."""


class JdcevRecoveryIntegralExact(TypedDict):
    """To the method's own accuracy."""

    kind: Required[Literal["exact"]]
    """Which kind of table this is."""


class JdcevRecoveryIntegralCouponDates(TypedDict):
    """By the paper's trapezoid on the coupon dates, whose error is not in the estimate."""

    kind: Required[Literal["coupon-dates"]]
    """Which kind of table this is."""


JdcevRecoveryIntegral: TypeAlias = (
    JdcevRecoveryIntegralExact | JdcevRecoveryIntegralCouponDates | Literal["exact", "coupon-dates"]
)
"""How the recovery is integrated over time."""


class JdcevMethodAdaptive(TypedDict):
    """Refines until the tolerance is met; the one method that prices early exercise."""

    kind: NotRequired[Literal["adaptive"]]
    """Which kind of table this is."""
    recovery_integral: NotRequired[JdcevRecoveryIntegral | None]
    """How the recovery is integrated over time; exact if absent."""


class JdcevMethodCharacteristics(TypedDict):
    """The paper's finite elements along characteristics, at a fixed resolution."""

    kind: Required[Literal["characteristics"]]
    """Which kind of table this is."""
    elements: NotRequired[int | None]
    """The finite elements along each axis; 32 if absent. Unit: count. Range: 1 to 256."""
    steps_per_year: NotRequired[int | None]
    """The time steps in a year; 360 if absent. Unit: count. Range: 1 to 20,000."""
    recovery_integral: NotRequired[JdcevRecoveryIntegral | None]
    """How the recovery is integrated over time; exact if absent."""


class JdcevMethodMonteCarlo(TypedDict):
    """Simulation, with a fixed number of paths."""

    kind: Required[Literal["monte-carlo"]]
    """Which kind of table this is."""
    paths: NotRequired[int | None]
    """The number of paths; 100,000 if absent. Unit: count. Range: 100 to 1e9."""
    steps_per_year: NotRequired[int | None]
    """The time steps in a year; 24 if absent. Unit: count. Range: 1 to 20,000."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""
    variance_reduction: NotRequired[bool | None]
    """Whether to reduce the variance; true if absent."""
    recovery_integral: NotRequired[JdcevRecoveryIntegral | None]
    """How the recovery is integrated over time; exact if absent."""


class JdcevMethodExpansion(TypedDict):
    """An asymptotic expansion for short maturities."""

    kind: Required[Literal["expansion"]]
    """Which kind of table this is."""
    order: Required[int]
    """The order of the expansion. Unit: count. Range: 0 to 40."""
    recovery_integral: NotRequired[JdcevRecoveryIntegral | None]
    """How the recovery is integrated over time; exact if absent."""


class JdcevMethodClosedForm(TypedDict):
    """Vasicek's bond times the survival probability of Carr and Linetsky, where that is exact."""

    kind: Required[Literal["closed-form"]]
    """Which kind of table this is."""
    recovery_integral: NotRequired[JdcevRecoveryIntegral | None]
    """How the recovery is integrated over time; exact if absent."""


JdcevMethod: TypeAlias = (
    JdcevMethodAdaptive
    | JdcevMethodCharacteristics
    | JdcevMethodMonteCarlo
    | JdcevMethodExpansion
    | JdcevMethodClosedForm
    | Literal["adaptive", "characteristics", "monte-carlo", "closed-form"]
)
"""A numerical method."""


class JdcevQuote(TypedDict):
    """A swap's quote, as one of spread, quoted_spread and upfront."""

    maturity: Required[JdcevMoment]
    """When protection ends: a time, a tenor such as 5Y, or a date. Unit: years or date. Range:
    above 0 and at most 200 years."""
    spread: NotRequired[float | None]
    """The premium at which the swap has no upfront. Unit: decimal a year. Range: 0 to 100."""
    quoted_spread: NotRequired[float | None]
    """The par spread at the flat intensity that gives the swap's upfront. Unit: decimal a year.
    Range: 0 to 100."""
    upfront: NotRequired[float | None]
    """What the buyer pays at the start, clean, over the notional. Unit: share. Range: -10 to 1."""
    coupon: NotRequired[float | None]
    """The fixed premium, in place of that of the case's swap. Unit: decimal a year. Range: 0 to
    100."""


class JdcevCurvePoint(TypedDict):
    """A point of the curve, as one of zero_rate, discount_factor and par_yield."""

    maturity: Required[JdcevMoment]
    """The point's time, tenor or date. Unit: years or date. Range: above 0 and at most 200
    years."""
    zero_rate: NotRequired[float | None]
    """The continuously compounded rate to the maturity. Unit: decimal a year. Range: -0.2 to 1."""
    discount_factor: NotRequired[float | None]
    """Today's value of one unit paid at the maturity. Unit: none. Range: that of a zero rate from
    -0.2 to 1."""
    par_yield: NotRequired[float | None]
    """The coupon of a default-free bond at par. Unit: decimal a year. Range: -0.2 to 1."""
    coupons_per_year: NotRequired[int | None]
    """The number of coupons in a year, for a par yield; 2 if absent. Unit: count. Range: 1 to
    12."""


class JdcevOptionQuote(TypedDict):
    """A European option's quote, as one of implied_volatility and price."""

    maturity: Required[JdcevMoment]
    """When it expires: a time, a tenor such as 6M, or a date. Unit: years or date. Range: above 0
    and at most 200 years."""
    strike: NotRequired[float | None]
    """What is paid for the share; the forward if this and moneyness are absent. Unit: money. Range:
    1e-15 to 1e15."""
    moneyness: NotRequired[float | None]
    """The strike over today's share price. Unit: none. Range: above 0."""
    kind: NotRequired[JdcevOptionKind | None]
    """Which kind of table this is."""
    implied_volatility: NotRequired[float | None]
    """Black's volatility on the default-free forward. Unit: decimal a root year. Range: above 0 and
    at most 10."""
    price: NotRequired[float | None]
    """What the option costs today. Unit: money. Range: a price that some volatility gives."""


class JdcevMarket(TypedDict):
    """The quotes that a case is fitted to."""

    issuer: NotRequired[str | None]
    """Whose quotes they are."""
    date: NotRequired[JdcevMoment | None]
    """The day of the quotes. Unit: date. Range: a date, year first."""
    recovery: NotRequired[float | None]
    """The recovery of the swaps, in place of the case's. Unit: share. Range: at least 0 and below
    1."""
    spot: NotRequired[float | None]
    """The share's price when the options were quoted, in place of the case's. Unit: money. Range:
    above 0."""
    dividend_yield: NotRequired[float | None]
    """The dividend yield that goes with the options, in place of the case's. Unit: decimal a year.
    Range: any."""
    quotes: NotRequired[Sequence[JdcevQuote] | None]
    """The quotes of swaps, up to 200."""
    curve: NotRequired[Sequence[JdcevCurvePoint] | None]
    """The points of the default-free curve, up to 200."""
    options: NotRequired[Sequence[JdcevOptionQuote] | None]
    """The quotes of European options on the share, up to 2,000."""


class JdcevBondCase(TypedDict):
    """A bond, a credit default swap or an option on the share, under the JDCEV model with a Vasicek
    rate."""

    model: Required[Literal["jdcev-bond"]]
    """The model, which decides the other keys."""
    id: NotRequired[str | float | None]
    """A name that comes back with the results. Unit: none. Range: any."""
    issuer: NotRequired[str | float | None]
    """The name of the issuer, which comes back with the results. Unit: none. Range: any."""
    version: NotRequired[Literal[1]]
    """The version of the case format. Unit: none. Range: 1."""
    tolerance: NotRequired[float | None]
    """The absolute error wanted in the value; the default scales with the contract. Unit: that of
    the value. Range: above 0."""
    effort: NotRequired[float | None]
    """Multiplies the work limit, which at 1 is about half a minute of one core; 1 if absent. Unit:
    none. Range: above 0."""
    valuation_date: NotRequired[JdcevMoment | None]
    """Today's date, which a contract with dates needs. Unit: date. Range: a date, year first."""
    rate: Required[JdcevRate]
    """The default-free short rate."""
    equity: Required[JdcevEquity]
    """The issuer's share."""
    intensity: Required[JdcevIntensity]
    """The issuer's intensity of default."""
    correlation: NotRequired[float | None]
    """The correlation of the rate's noise with the share's; 0 if absent. Unit: none. Range: -1 to
    1."""
    bond: NotRequired[JdcevBond | None]
    """The bond to price."""
    cds: NotRequired[JdcevCds | None]
    """The swap to price or, beside another contract and with no maturity, the terms of quotes."""
    option: NotRequired[JdcevOption | None]
    """The option on the share to price."""
    risks: NotRequired[bool | None]
    """Whether to add the contract's risks; false if absent."""
    curves: NotRequired[JdcevCurveTimes | None]
    """Asks for the survival and discount curves."""
    surface: NotRequired[JdcevSurfaceAxes | None]
    """Asks for the price of a bond or an option over share prices and rates."""
    smile: NotRequired[JdcevSmileAxes | None]
    """Asks for European options over strikes and maturities."""
    method: NotRequired[JdcevMethod | None]
    """The numerical method; adaptive if absent."""
    fitted_to: NotRequired[JdcevMarket | None]
    """The quotes that the case matches, which an exact fit writes here. They change no price."""


class IndifferenceIndex(TypedDict):
    """The index that the investor can trade."""

    drift: Required[float]
    """The expected return. Unit: decimal a year. Range: any; 0 if the index has no volatility."""
    market_volatility: Required[float]
    """The volatility from the noise that the assets share. Unit: decimal a root year. Range: -100
    to 100."""
    own_volatility: Required[float]
    """The volatility from the index's own noise. Unit: decimal a root year. Range: 0 to 100."""


class IndifferenceAsset(TypedDict):
    """An asset, whose coefficients may be formulas of `t` and the prices `S1`, `S2` and so on."""

    spot: Required[float]
    """Today's price. Unit: money. Range: above 0."""
    drift: Required[TimeFunction]
    """The expected return. Unit: decimal a year. Range: -100 to 100."""
    market_volatility: Required[TimeFunction]
    """The volatility from the noise that the index shares. Unit: decimal a root year. Range: -100
    to 100."""
    own_volatility: Required[TimeFunction]
    """The volatility from the asset's own noise. Unit: decimal a root year. Range: 0 to 100."""


class IndifferenceDefault(TypedDict):
    """The writer's risk of default before maturity."""

    intensity: Required[TimeFunction]
    """The intensity of default, which may be a formula of the prices too. Unit: per year. Range: at
    least 0."""
    recovery: Required[float]
    """The part of the claim's value that is paid at default. Unit: share. Range: 0 to 1."""


class IndifferenceTriggerKlein(TypedDict):
    """If its assets are below its liabilities."""

    kind: Required[Literal["klein"]]
    """Which kind of table this is."""


class IndifferenceTriggerKleinInglis(TypedDict):
    """If its assets are below its liabilities plus the option's payoff."""

    kind: Required[Literal["klein-inglis"]]
    """Which kind of table this is."""


IndifferenceTrigger: TypeAlias = (
    IndifferenceTriggerKlein | IndifferenceTriggerKleinInglis | Literal["klein", "klein-inglis"]
)
"""When the writer of an option defaults at maturity."""


class IndifferencePayoffVulnerablePut(TypedDict):
    """A put on the first asset or on a basket, from a writer whose assets are the last."""

    kind: Required[Literal["vulnerable-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: above 0."""
    liabilities: Required[float]
    """What the writer owes to others. Unit: money. Range: above 0."""
    deadweight_loss: Required[float]
    """The part of the writer's assets that is lost in a default. Unit: share. Range: 0 to 1."""
    trigger: NotRequired[IndifferenceTrigger | None]
    """When the writer defaults at maturity; klein if absent."""
    weights: NotRequired[Sequence[float] | None]
    """Each price's weight in the basket; the first asset alone if absent. Unit: none. Range: one
    number for each asset but the last."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffVulnerableCall(TypedDict):
    """A call on the first asset or on a basket, from a writer whose assets are the last."""

    kind: Required[Literal["vulnerable-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: above 0."""
    liabilities: Required[float]
    """What the writer owes to others. Unit: money. Range: above 0."""
    deadweight_loss: Required[float]
    """The part of the writer's assets that is lost in a default. Unit: share. Range: 0 to 1."""
    trigger: NotRequired[IndifferenceTrigger | None]
    """When the writer defaults at maturity; klein if absent."""
    weights: NotRequired[Sequence[float] | None]
    """Each price's weight in the basket; the first asset alone if absent. Unit: none. Range: one
    number for each asset but the last."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffBasketPut(TypedDict):
    """A put on a weighted sum of the prices."""

    kind: Required[Literal["basket-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any; above 0 for a geometric basket."""
    weights: Required[Sequence[float]]
    """Each price's weight, or in a geometric basket its power. Unit: none. Range: one number an
    asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffBasketCall(TypedDict):
    """A call on a weighted sum of the prices."""

    kind: Required[Literal["basket-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any; above 0 for a geometric basket."""
    weights: Required[Sequence[float]]
    """Each price's weight, or in a geometric basket its power. Unit: none. Range: one number an
    asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffSpreadPut(TypedDict):
    """A put on the first price less the second."""

    kind: Required[Literal["spread-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffSpreadCall(TypedDict):
    """A call on the first price less the second."""

    kind: Required[Literal["spread-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffGeometricPut(TypedDict):
    """A put on a product of powers of the prices."""

    kind: Required[Literal["geometric-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any; above 0 for a geometric basket."""
    weights: Required[Sequence[float]]
    """Each price's weight, or in a geometric basket its power. Unit: none. Range: one number an
    asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffGeometricCall(TypedDict):
    """A call on a product of powers of the prices."""

    kind: Required[Literal["geometric-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any; above 0 for a geometric basket."""
    weights: Required[Sequence[float]]
    """Each price's weight, or in a geometric basket its power. Unit: none. Range: one number an
    asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffBestOfPut(TypedDict):
    """A put on the greatest of the weighted prices."""

    kind: Required[Literal["best-of-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any."""
    weights: NotRequired[Sequence[float] | None]
    """What each price is multiplied by, or 0 to leave it out; 1 for all if absent. Unit: none.
    Range: one number an asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffBestOfCall(TypedDict):
    """A call on the greatest of the weighted prices."""

    kind: Required[Literal["best-of-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any."""
    weights: NotRequired[Sequence[float] | None]
    """What each price is multiplied by, or 0 to leave it out; 1 for all if absent. Unit: none.
    Range: one number an asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffWorstOfPut(TypedDict):
    """A put on the least of the weighted prices."""

    kind: Required[Literal["worst-of-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any."""
    weights: NotRequired[Sequence[float] | None]
    """What each price is multiplied by, or 0 to leave it out; 1 for all if absent. Unit: none.
    Range: one number an asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffWorstOfCall(TypedDict):
    """A call on the least of the weighted prices."""

    kind: Required[Literal["worst-of-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: any."""
    weights: NotRequired[Sequence[float] | None]
    """What each price is multiplied by, or 0 to leave it out; 1 for all if absent. Unit: none.
    Range: one number an asset."""
    cap: NotRequired[float | None]
    """The most that one option pays; no limit if absent. Unit: money. Range: above 0."""


class IndifferencePayoffFormula(TypedDict):
    """A payoff of your own."""

    kind: Required[Literal["formula"]]
    """Which kind of table this is."""
    formula: Required[str]
    """A formula of the prices `S1`, `S2` and so on."""


IndifferencePayoff: TypeAlias = (
    IndifferencePayoffVulnerablePut
    | IndifferencePayoffVulnerableCall
    | IndifferencePayoffBasketPut
    | IndifferencePayoffBasketCall
    | IndifferencePayoffSpreadPut
    | IndifferencePayoffSpreadCall
    | IndifferencePayoffGeometricPut
    | IndifferencePayoffGeometricCall
    | IndifferencePayoffBestOfPut
    | IndifferencePayoffBestOfCall
    | IndifferencePayoffWorstOfPut
    | IndifferencePayoffWorstOfCall
    | IndifferencePayoffFormula
)
"""What one claim pays."""


class IndifferenceMarketHedged(TypedDict):
    """She trades the index."""

    kind: Required[Literal["hedged"]]
    """Which kind of table this is."""


class IndifferenceMarketUnhedged(TypedDict):
    """She does not hedge."""

    kind: Required[Literal["unhedged"]]
    """Which kind of table this is."""


class IndifferenceMarketComplete(TypedDict):
    """The market is complete."""

    kind: Required[Literal["complete"]]
    """Which kind of table this is."""


IndifferenceMarket: TypeAlias = (
    IndifferenceMarketHedged
    | IndifferenceMarketUnhedged
    | IndifferenceMarketComplete
    | Literal["hedged", "unhedged", "complete"]
)
"""What the investor can hedge."""


class IndifferenceCurveSpots(TypedDict):
    """Where to report the price and the hedge."""

    asset: Required[int]
    """The asset whose spot varies, counted from 1. Unit: count. Range: 1 to the number of
    assets."""
    spots: Required[Sequence[float]]
    """That asset's spots. Unit: money. Range: 1 to 1,000 prices, from 1e-6 to 1e6 times its
    spot."""


class IndifferenceState(TypedDict):
    """A time and the assets' prices then, with the writer not in default."""

    time: NotRequired[float | None]
    """The time from today; 0 if absent. Unit: years. Range: from 0 to before the maturity."""
    spots: NotRequired[Sequence[float] | None]
    """The assets' prices; today's if absent. Unit: money. Range: one price above 0 an asset."""


class IndifferenceMethodAdaptive(TypedDict):
    """Refines a grid or a simulation, whichever is cheaper, until the tolerance is met."""

    kind: NotRequired[Literal["adaptive"]]
    """Which kind of table this is."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""


class IndifferenceMethodGrid(TypedDict):
    """Refines a grid, for at most four sources of risk."""

    kind: Required[Literal["grid"]]
    """Which kind of table this is."""


class IndifferenceMethodSimulation(TypedDict):
    """Simulates a lower and an upper bound."""

    kind: Required[Literal["simulation"]]
    """Which kind of table this is."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""


class IndifferenceMethodSplitting(TypedDict):
    """The paper's splitting, with a fixed number of steps."""

    kind: Required[Literal["splitting"]]
    """Which kind of table this is."""
    steps: Required[int]
    """The number of time steps. Unit: count. Range: 1 to 10,000."""


class IndifferenceMethodClosedForm(TypedDict):
    """Quadrature, where the price has a formula."""

    kind: Required[Literal["closed-form"]]
    """Which kind of table this is."""


IndifferenceMethod: TypeAlias = (
    IndifferenceMethodAdaptive
    | IndifferenceMethodGrid
    | IndifferenceMethodSimulation
    | IndifferenceMethodSplitting
    | IndifferenceMethodClosedForm
    | Literal["adaptive", "grid", "simulation", "closed-form"]
)
"""A numerical method."""


class IndifferenceCase(TypedDict):
    """The indifference price of a claim on assets that cannot be traded."""

    model: Required[Literal["indifference"]]
    """The model, which decides the other keys."""
    id: NotRequired[str | float | None]
    """A name that comes back with the results. Unit: none. Range: any."""
    issuer: NotRequired[str | float | None]
    """The name of the issuer, which comes back with the results. Unit: none. Range: any."""
    version: NotRequired[Literal[1]]
    """The version of the case format. Unit: none. Range: 1."""
    tolerance: NotRequired[float | None]
    """The absolute error wanted in the value; the default scales with the contract. Unit: that of
    the value. Range: above 0."""
    effort: NotRequired[float | None]
    """Multiplies the work limit, which at 1 is about half a minute of one core; 1 if absent. Unit:
    none. Range: above 0."""
    risk_aversion: Required[float]
    """The investor's absolute risk aversion. Unit: per money. Range: at least 0."""
    maturity: Required[float]
    """When the payoff is paid. Unit: years. Range: above 0 and at most 200."""
    units: NotRequired[float | None]
    """The number of claims held, negative for a sale; 1 if absent. Unit: none. Range: any."""
    index: Required[IndifferenceIndex]
    """The index that the investor can trade."""
    assets: Required[Sequence[IndifferenceAsset]]
    """The 1 to 100 assets that the claim depends on."""
    default: NotRequired[IndifferenceDefault | None]
    """The writer's risk of default before maturity, if it has one."""
    payoff: Required[IndifferencePayoff]
    """What one claim pays."""
    market: NotRequired[IndifferenceMarket | None]
    """What can be hedged; hedged if absent."""
    curve: NotRequired[IndifferenceCurveSpots | None]
    """Asks for the price and the hedge over one asset's spot."""
    states: NotRequired[Sequence[IndifferenceState] | None]
    """Asks for the price and the holdings at up to 1,000 other times and prices."""
    method: NotRequired[IndifferenceMethod | None]
    """The numerical method; adaptive if absent."""


ContagionByDefaults: TypeAlias = float | str | Sequence[str | float]
"""A number or a formula, or a list with one for each number of defaults so far."""


class ContagionBond(TypedDict):
    """A bond with a face of one and a continuous coupon."""

    coupon: Required[float]
    """The coupon, paid continuously. Unit: decimal a year. Range: 0 to 100."""
    recovery: Required[ContagionByDefaults]
    """The part of the face that is paid at default; a number, a formula or a list, as a premium is.
    Unit: share. Range: 0 to 1."""
    maturity: Required[float]
    """When the face is repaid; the firm has no bond after that, but can still default. Unit: years.
    Range: above 0 and at most 200."""


class ContagionFirm(TypedDict):
    """A firm, or a pool of identical firms."""

    intensity: Required[float]
    """Today's intensity of default under the pricing measure. Unit: per year. Range: 0 to 1,000."""
    mean_reversion: Required[float]
    """The speed at which the intensity returns to its long-run level. Unit: per year. Range: 0 to
    1,000."""
    long_run: Required[float]
    """The level to which the intensity reverts. Unit: per year. Range: 0 to 1,000."""
    factor_loadings: NotRequired[Sequence[float] | None]
    """The intensity's volatility from each factor, over the intensity's root. Unit: per year.
    Range: up to 1,000 numbers, from -100 to 100."""
    contagion: NotRequired[Sequence[float] | None]
    """What this firm's default adds to each firm's intensity. Unit: per year. Range: one number a
    firm, from 0 to 1,000."""
    count: NotRequired[int | None]
    """The number of identical firms in the pool; 1 if absent. Unit: count. Range: 1 to 1,000."""
    defaulted: NotRequired[bool | int | None]
    """Whether the firm has defaulted, or how many of a pool have. Unit: count. Range: 0 to the
    pool's count."""
    default_premium: NotRequired[ContagionByDefaults | None]
    """This firm's premium, in place of the case's; a number, a formula or a list, as that is. Unit:
    none. Range: above -1 and at most 1,000."""
    bond: Required[ContagionBond]
    """The firm's bond."""


class ContagionState(TypedDict):
    """A time, with the firms' intensities and defaults then."""

    time: NotRequired[float | None]
    """The time from today; 0 if absent. Unit: years. Range: from 0 to before the horizon."""
    intensities: NotRequired[Sequence[float] | None]
    """Each firm's intensity under the pricing measure; if absent, today's plus the whole contagion
    of the further defaults. Unit: per year. Range: one number a firm, from 0 to 1,000."""
    defaulted: NotRequired[Sequence[bool | int] | None]
    """Whether each firm has defaulted, or how many of a pool have; as today if absent. Unit: count.
    Range: one entry a firm, from 0 to the pool's count."""


class ContagionMeasureRealWorld(TypedDict):
    """With the premia for default and for the factors."""

    kind: Required[Literal["real-world"]]
    """Which kind of table this is."""


class ContagionMeasurePricing(TypedDict):
    """With no premia."""

    kind: Required[Literal["pricing"]]
    """Which kind of table this is."""


ContagionMeasure: TypeAlias = (
    ContagionMeasureRealWorld | ContagionMeasurePricing | Literal["real-world", "pricing"]
)
"""The measure that simulated paths follow."""


class ContagionSimulation(TypedDict):
    """A simulation of the best strategy."""

    paths: NotRequired[int | None]
    """The number of paths; 20,000 if absent. Unit: count. Range: 100 to 1e8."""
    steps_per_year: NotRequired[int | None]
    """The time steps in a year; 24 if absent. Unit: count. Range: 1 to 10,000."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""
    measure: NotRequired[ContagionMeasure | None]
    """The measure that the paths follow; real-world if absent."""


class ContagionMethodAdaptive(TypedDict):
    """Refines until the tolerance is met."""

    kind: NotRequired[Literal["adaptive"]]
    """Which kind of table this is."""


class ContagionBoundaryExtrapolated(TypedDict):
    """The edges are extrapolated from the nodes inside."""

    kind: Required[Literal["extrapolated"]]
    """Which kind of table this is."""


class ContagionBoundaryFrozen(TypedDict):
    """The edges keep their terminal values, as the paper prints, which carries an error inwards."""

    kind: Required[Literal["frozen"]]
    """Which kind of table this is."""


ContagionBoundary: TypeAlias = (
    ContagionBoundaryExtrapolated | ContagionBoundaryFrozen | Literal["extrapolated", "frozen"]
)
"""The condition at the edges of a grid."""


class ContagionMethodCrankNicolson(TypedDict):
    """Finite differences at a fixed resolution."""

    kind: Required[Literal["crank-nicolson"]]
    """Which kind of table this is."""
    nodes: NotRequired[int | None]
    """The nodes along each intensity; 21 if absent. Unit: count. Range: 6 to 400."""
    steps_per_year: NotRequired[int | None]
    """The time steps in a year; 20 if absent. Unit: count. Range: 1 to 10,000."""
    boundary: NotRequired[ContagionBoundary | None]
    """The condition at the grid's edges; extrapolated if absent."""


class ContagionMethodClosedForm(TypedDict):
    """Quadrature, for firms with no factor loadings."""

    kind: Required[Literal["closed-form"]]
    """Which kind of table this is."""


ContagionMethod: TypeAlias = (
    ContagionMethodAdaptive
    | ContagionMethodCrankNicolson
    | ContagionMethodClosedForm
    | Literal["adaptive", "crank-nicolson", "closed-form"]
)
"""A numerical method."""


class ContagionHjbCase(TypedDict):
    """The best portfolio of bonds whose issuers' defaults are contagious."""

    model: Required[Literal["contagion-hjb"]]
    """The model, which decides the other keys."""
    id: NotRequired[str | float | None]
    """A name that comes back with the results. Unit: none. Range: any."""
    issuer: NotRequired[str | float | None]
    """The name of the issuer, which comes back with the results. Unit: none. Range: any."""
    version: NotRequired[Literal[1]]
    """The version of the case format. Unit: none. Range: 1."""
    tolerance: NotRequired[float | None]
    """The absolute error wanted in the value; the default scales with the contract. Unit: that of
    the value. Range: above 0."""
    effort: NotRequired[float | None]
    """Multiplies the work limit, which at 1 is about half a minute of one core; 1 if absent. Unit:
    none. Range: above 0."""
    rate: Required[float]
    """The default-free interest rate. Unit: decimal a year. Range: -1 to 10."""
    horizon: Required[float]
    """When the investor's wealth is judged. Unit: years. Range: above 0 and at most 200."""
    utility_exponent: Required[float]
    """The power of wealth in the utility; 0 gives the logarithm. Unit: none. Range: at least -1,000
    and below 1."""
    firms: Required[Sequence[ContagionFirm]]
    """The firms or pools, of which there may be up to 1,000."""
    default_premium: NotRequired[ContagionByDefaults | None]
    """How far real-world intensities exceed pricing ones, over the latter; a number or a formula of
    `t`, the firm's intensity `x`, the defaults so far `m`, and each firm's intensity `x1`, `x2` and
    defaults `z1`, `z2` and so on; a list goes by the defaults so far; 0 if absent. Unit: none.
    Range: above -1 and at most 1,000."""
    factor_premium: NotRequired[Sequence[Sequence[str | float]] | None]
    """The real-world drift of each factor, as a number or a formula, in a row for each number of
    defaults so far; 0 if absent. Unit: per root year. Range: -100 to 100."""
    states: NotRequired[Sequence[ContagionState] | None]
    """Up to 1,000 other times and states in which to report the strategy."""
    rounds: NotRequired[int | None]
    """How many rounds of contagion to report in the series for the weights. Unit: count. Range: 0
    to 1,000."""
    simulation: NotRequired[ContagionSimulation | None]
    """Asks for a simulation of the best strategy."""
    method: NotRequired[ContagionMethod | None]
    """The numerical method; adaptive if absent."""


class DelayedAsset(TypedDict):
    """An underlying asset."""

    name: NotRequired[str | None]
    """Its name in a table of trades and in the results, such as a ticker."""
    spot: Required[float]
    """Today's price. Unit: money. Range: 1e-15 to 1e15."""
    volatility: Required[TimeFunction]
    """The volatility, which may be a formula of the path. Unit: decimal a root year. Range: 0 to
    100."""
    dividend_yield: NotRequired[TimeFunction | None]
    """The rate at which it pays dividends; 0 if absent. Unit: decimal a year. Range: -1 to 10."""
    average: NotRequired[float | None]
    """Its average from time 0 to the valuation time; the spot if absent. Unit: money. Range:
    between its extremes."""
    geometric_average: NotRequired[float | None]
    """Its geometric average over that time; the spot if absent. Unit: money. Range: between its
    extremes."""
    minimum: NotRequired[float | None]
    """Its lowest price in that time; the spot if absent. Unit: money. Range: 1e-15 to the spot."""
    maximum: NotRequired[float | None]
    """Its highest price in that time; the spot if absent. Unit: money. Range: the spot to 1e15."""


class DelayedPayoffCall(TypedDict):
    """A call on the final price."""

    kind: Required[Literal["call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffPut(TypedDict):
    """A put on the final price."""

    kind: Required[Literal["put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffForward(TypedDict):
    """The final price less the strike."""

    kind: Required[Literal["forward"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffGeometricAsianCall(TypedDict):
    """A call on the geometric average of the price."""

    kind: Required[Literal["geometric-asian-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffGeometricAsianPut(TypedDict):
    """A put on the geometric average of the price."""

    kind: Required[Literal["geometric-asian-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffArithmeticAsianCall(TypedDict):
    """A call on the average price."""

    kind: Required[Literal["arithmetic-asian-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffArithmeticAsianPut(TypedDict):
    """A put on the average price."""

    kind: Required[Literal["arithmetic-asian-put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffLookbackCall(TypedDict):
    """The final price less the lowest."""

    kind: Required[Literal["lookback-call"]]
    """Which kind of table this is."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffLookbackPut(TypedDict):
    """The highest price less the final one."""

    kind: Required[Literal["lookback-put"]]
    """Which kind of table this is."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffFormula(TypedDict):
    """A payoff of your own."""

    kind: Required[Literal["formula"]]
    """Which kind of table this is."""
    formula: Required[str]
    """A formula of `t`, `S`, `average`, `geometric_average`, `minimum` and `maximum`, and of the
    prices `S1`, `S2` and so on."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffCash(TypedDict):
    """Money: as much as the quantity."""

    kind: Required[Literal["cash"]]
    """Which kind of table this is."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


class DelayedPayoffMaxCall(TypedDict):
    """A call on the highest of the assets' final prices."""

    kind: Required[Literal["max-call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""
    quantity: NotRequired[float | None]
    """The number held, negative if sold; 1 if absent. Unit: none. Range: -1e15 to 1e15."""
    maturity: NotRequired[float | None]
    """When it is paid; the set's maturity if absent. Unit: years. Range: above 0, up to the set's
    maturity."""
    asset: NotRequired[int | None]
    """Which of several assets it is on. Unit: count. Range: 1 to their number."""
    weights: NotRequired[Sequence[float] | None]
    """In its place, the units of each asset in the basket of a call, put, forward or max-call.
    Unit: units of the asset. Range: one for each asset; at least 0 in a max-call."""
    id: NotRequired[str | None]
    """Its name in the results."""
    new: NotRequired[bool | None]
    """Whether it is a new trade, whose effect on the set is then reported; false if absent."""


DelayedPayoff: TypeAlias = (
    DelayedPayoffCall
    | DelayedPayoffPut
    | DelayedPayoffForward
    | DelayedPayoffGeometricAsianCall
    | DelayedPayoffGeometricAsianPut
    | DelayedPayoffArithmeticAsianCall
    | DelayedPayoffArithmeticAsianPut
    | DelayedPayoffLookbackCall
    | DelayedPayoffLookbackPut
    | DelayedPayoffFormula
    | DelayedPayoffCash
    | DelayedPayoffMaxCall
    | Literal["lookback-call", "lookback-put", "cash"]
)
"""One leg of a payoff."""


class DelayedFunding(TypedDict):
    """The treasury's rates."""

    borrow: Required[TimeFunction]
    """The rate at which we borrow. Unit: decimal a year. Range: -1 to 10."""
    lend: Required[TimeFunction]
    """The rate at which we lend. Unit: decimal a year. Range: -1 to 10."""


class DelayedFinancingTreasury(TypedDict):
    """At the treasury's rates."""

    kind: Required[Literal["treasury"]]
    """Which kind of table this is."""


class DelayedFinancingRepo(TypedDict):
    """In the repo market."""

    kind: Required[Literal["repo"]]
    """Which kind of table this is."""
    short_stock: Required[TimeFunction]
    """The repo rate while the hedge is short of the asset. Unit: decimal a year. Range: -1 to
    10."""
    long_stock: Required[TimeFunction]
    """The repo rate while the hedge is long of the asset. Unit: decimal a year. Range: -1 to 10."""


DelayedFinancing: TypeAlias = DelayedFinancingTreasury | DelayedFinancingRepo | Literal["treasury"]
"""How the hedge is financed."""


class DelayedHedgeDelta(TypedDict):
    """The whole delta."""

    kind: Required[Literal["delta"]]
    """Which kind of table this is."""


class DelayedHedgePartial(TypedDict):
    """A multiple of the delta."""

    kind: Required[Literal["partial"]]
    """Which kind of table this is."""
    ratio: Required[float]
    """The multiple of the delta. Unit: none. Range: -10 to 10."""


class DelayedHedgeFormula(TypedDict):
    """An amount of your own."""

    kind: Required[Literal["formula"]]
    """Which kind of table this is."""
    formula: Required[str]
    """The money's worth sold, as a formula of `t`, `S`, `V`, `delta` and the path's averages and
    extremes."""


DelayedHedge: TypeAlias = (
    DelayedHedgeDelta | DelayedHedgePartial | DelayedHedgeFormula | Literal["delta"]
)
"""How much of the asset is sold against the trade."""


class DelayedSchemeMovingAverage(TypedDict):
    """Evenly."""

    kind: Required[Literal["moving-average"]]
    """Which kind of table this is."""


class DelayedSchemeLag(TypedDict):
    """Only the value at the start of the window counts."""

    kind: Required[Literal["lag"]]
    """Which kind of table this is."""


class DelayedSchemeWeighted(TypedDict):
    """By a density."""

    kind: Required[Literal["weighted"]]
    """Which kind of table this is."""
    density: Required[TimeFunction]
    """The relative weight, as a function of the lag `t`. Unit: none. Range: at least 0."""


class DelayedSchemeLags(TypedDict):
    """At some given lags."""

    kind: Required[Literal["lags"]]
    """Which kind of table this is."""
    lags: Required[Sequence[float]]
    """How long ago each value was taken. Unit: years. Range: 1 to 1,000 increasing lags, from 0 to
    the window."""
    weights: Required[Sequence[float]]
    """The relative weight of each lag. Unit: none. Range: one a lag, above 0."""


DelayedScheme: TypeAlias = (
    DelayedSchemeMovingAverage
    | DelayedSchemeLag
    | DelayedSchemeWeighted
    | DelayedSchemeLags
    | Literal["moving-average", "lag"]
)
"""How the values in the collateral's window are weighted."""


class DelayedPostingBoth(TypedDict):
    """Each of the two."""

    kind: Required[Literal["both"]]
    """Which kind of table this is."""


class DelayedPostingCounterparty(TypedDict):
    """Only the counterparty."""

    kind: Required[Literal["counterparty"]]
    """Which kind of table this is."""


class DelayedPostingOwn(TypedDict):
    """Only we."""

    kind: Required[Literal["own"]]
    """Which kind of table this is."""


DelayedPosting: TypeAlias = (
    DelayedPostingBoth
    | DelayedPostingCounterparty
    | DelayedPostingOwn
    | Literal["both", "counterparty", "own"]
)
"""Who must post collateral when it owes the other."""


class DelayedMarginQuantile(TypedDict):
    """Initial margin that covers the clean value's move, taken as normal, with some probability."""

    level: Required[float]
    """That probability. Unit: probability. Range: 0.5 to 0.9999."""
    period: NotRequired[float | None]
    """The margin period; the collateral's window if absent. Unit: years. Range: above 0 and at most
    200."""


class DelayedCollateral(TypedDict):
    """Collateral that follows the set's past values."""

    fraction: Required[TimeFunction]
    """The part of the delayed value that is collateralised. Unit: share. Range: 0 to 2."""
    window: Required[float]
    """How far back the collateral looks; 0 is no delay. Unit: years. Range: 0 to 200."""
    scheme: NotRequired[DelayedScheme | None]
    """How the past values are weighted; a moving average if absent."""
    time_weight: NotRequired[TimeFunction | None]
    """Multiplies each past value, by its time; 1 if absent. Unit: none. Range: -1,000 to 1,000."""
    threshold: NotRequired[float | None]
    """Only the delayed value beyond this, on either side, is collateralised; 0 if absent. Unit:
    money. Range: at least 0."""
    counterparty_threshold: NotRequired[float | None]
    """In its place, for what the counterparty owes. Unit: money. Range: at least 0."""
    own_threshold: NotRequired[float | None]
    """In its place, for what we owe. Unit: money. Range: at least 0."""
    minimum_transfer: NotRequired[float | None]
    """The minimum transfer amount, which is added to each threshold; 0 if absent. Unit: money.
    Range: at least 0."""
    posted_by: NotRequired[DelayedPosting | None]
    """Who posts collateral; both parties if absent."""
    initial_margin_held: NotRequired[float | DelayedMarginQuantile | None]
    """The initial margin that we hold, which comes off the positive exposure; none if absent. Unit:
    money. Range: 0 to 1e15, or a quantile."""
    initial_margin_posted: NotRequired[float | DelayedMarginQuantile | None]
    """The initial margin that we post, and borrow from the treasury; none if absent. Unit: money.
    Range: 0 to 1e15, or a quantile."""
    initial_margin_rate: NotRequired[TimeFunction | None]
    """The rate that we earn on that; the risk-free rate if absent. Unit: decimal a year. Range: -1
    to 10."""
    rate_held: Required[TimeFunction]
    """The rate that we pay on collateral that we hold. Unit: decimal a year. Range: -1 to 10."""
    rate_posted: Required[TimeFunction]
    """The rate that we earn on collateral that we post. Unit: decimal a year. Range: -1 to 10."""
    past_value: NotRequired[TimeFunction | None]
    """The set's value up to the valuation time, and before time 0; today's value if absent. Unit:
    money. Range: -1e100 to 1e100."""


class DelayedParty(TypedDict):
    """One party's risk of default."""

    intensity: Required[TimeFunction]
    """The intensity of default, which may be a formula of the path. Unit: per year. Range: 0 to
    100."""
    loss_given_default: Required[TimeFunction]
    """The part of what the party owes that is lost at its default. Unit: share. Range: 0 to 1."""


class DelayedCloseOutReplacement(TypedDict):
    """The value with its adjustments."""

    kind: Required[Literal["replacement"]]
    """Which kind of table this is."""


class DelayedCloseOutRiskFree(TypedDict):
    """The clean value, which the collateral then follows too."""

    kind: Required[Literal["risk-free"]]
    """Which kind of table this is."""


DelayedCloseOut: TypeAlias = (
    DelayedCloseOutReplacement | DelayedCloseOutRiskFree | Literal["replacement", "risk-free"]
)
"""What the survivor is owed at a default."""


class DelayedExposureTimes(TypedDict):
    """Where to report the exposure."""

    times: NotRequired[Sequence[float] | None]
    """The times of the exposures; if absent, they are chosen from the payments. Unit: years. Range:
    up to 250 increasing times, from the valuation time to the maturity."""
    level: NotRequired[float | None]
    """The level of the quantile; 0.95 if absent. Unit: probability. Range: 0.001 to 0.999."""


class DelayedMethodAdaptive(TypedDict):
    """The first of the other methods that applies."""

    kind: NotRequired[Literal["adaptive"]]
    """Which kind of table this is."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""


class DelayedMethodReduction(TypedDict):
    """An equation for the mean, where the driver is linear."""

    kind: Required[Literal["reduction"]]
    """Which kind of table this is."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""


class DelayedMethodFiniteDifferences(TypedDict):
    """A grid, where nothing is delayed or reads the path."""

    kind: Required[Literal["finite-differences"]]
    """Which kind of table this is."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""


class DelayedMethodRegression(TypedDict):
    """Simulation and regression, which always applies."""

    kind: Required[Literal["regression"]]
    """Which kind of table this is."""
    steps: NotRequired[int | None]
    """Fixes the number of time steps; 64 if only the paths are given. Unit: count. Range: 4 to
    1,024."""
    paths: NotRequired[int | None]
    """Fixes the number of paths; 100,000 if only the steps are given. Unit: count. Range: 10,000 to
    1e9."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""


DelayedMethod: TypeAlias = (
    DelayedMethodAdaptive
    | DelayedMethodReduction
    | DelayedMethodFiniteDifferences
    | DelayedMethodRegression
    | Literal["adaptive", "reduction", "finite-differences", "regression"]
)
"""A numerical method."""


class DelayedBsdeCase(TypedDict):
    """A netting set with counterparty risk, funding costs and delayed collateral."""

    model: Required[Literal["delayed-bsde"]]
    """The model, which decides the other keys."""
    id: NotRequired[str | float | None]
    """A name that comes back with the results. Unit: none. Range: any."""
    issuer: NotRequired[str | float | None]
    """The name of the issuer, which comes back with the results. Unit: none. Range: any."""
    version: NotRequired[Literal[1]]
    """The version of the case format. Unit: none. Range: 1."""
    tolerance: NotRequired[float | None]
    """The absolute error wanted in the value; the default scales with the contract. Unit: that of
    the value. Range: above 0."""
    effort: NotRequired[float | None]
    """Multiplies the work limit, which at 1 is about half a minute of one core; 1 if absent. Unit:
    none. Range: above 0."""
    maturity: Required[float]
    """When the set ends, and a leg with no maturity of its own is paid. Unit: years. Range: above 0
    and at most 200."""
    valuation_time: NotRequired[float | None]
    """The time now, on the clock of every other time; 0 if absent. Unit: years. Range: from 0 to
    below the maturity."""
    valuation_date: NotRequired[str | datetime.date | None]
    """The date of that time, from which the dates in a table of trades are counted. Unit: date.
    Range: 1800 to 2400."""
    asset: NotRequired[DelayedAsset | None]
    """The underlying asset, if there is only one."""
    assets: NotRequired[Sequence[DelayedAsset] | None]
    """Up to 100 assets, in its place. Legs and formulas count them from 1."""
    correlation: NotRequired[float | Sequence[Sequence[float]] | None]
    """That of every pair of assets, or a matrix; several assets need it. Unit: none. Range: -1 to
    1, and positive semidefinite."""
    payoff: NotRequired[Sequence[DelayedPayoff] | None]
    """The legs that are paid to us, up to 10,000. Only a table of trades can stand in for them."""
    dividend: NotRequired[TimeFunction | None]
    """What the set pays us until maturity, which may be a formula of the path; 0 if absent. Unit:
    money a year. Range: any."""
    funding: Required[DelayedFunding]
    """The treasury's rates."""
    hedge_financing: Required[DelayedFinancing]
    """How the hedge is financed."""
    hedge: NotRequired[DelayedHedge | None]
    """How much of the asset is sold against the trade; the delta if absent."""
    collateral: NotRequired[DelayedCollateral | None]
    """The collateral agreement, if there is one."""
    counterparty: NotRequired[DelayedParty | None]
    """The counterparty's risk of default, if it has one."""
    own: NotRequired[DelayedParty | None]
    """Our own risk of default, if we have one."""
    close_out: NotRequired[DelayedCloseOut | None]
    """What the survivor is owed at a default; the replacement value if absent."""
    risk_free_rate: NotRequired[TimeFunction | None]
    """The risk-free rate; if absent, midway between the two rates that finance the hedge. Unit:
    decimal a year. Range: -1 to 10."""
    adjustments: NotRequired[bool | None]
    """Whether to report the value's adjustments; true if absent."""
    leg_shares: NotRequired[bool | None]
    """Whether to report each leg's share of the CVA and the FVA; if absent, only with a table of
    trades."""
    exposure: NotRequired[DelayedExposureTimes | None]
    """Asks for the exposure over time."""
    method: NotRequired[DelayedMethod | None]
    """The numerical method; adaptive if absent."""


class LrmJumpsMerton(TypedDict):
    """Normal jumps."""

    kind: Required[Literal["merton"]]
    """Which kind of table this is."""
    intensity: Required[float]
    """How often jumps come. Unit: per year. Range: 0 to 1e9."""
    mean: Required[float]
    """The mean jump. Unit: none. Range: -10 to 10."""
    std_dev: Required[float]
    """The standard deviation of a jump. Unit: none. Range: 0 to 3."""


class LrmJumpsKou(TypedDict):
    """Exponential jumps, up and down."""

    kind: Required[Literal["kou"]]
    """Which kind of table this is."""
    intensity: Required[float]
    """How often jumps come. Unit: per year. Range: 0 to 1e9."""
    up_probability: Required[float]
    """The chance that a jump is up. Unit: probability. Range: 0 to 1."""
    up_rate: Required[float]
    """One over the mean jump up. Unit: none. Range: above 2, or above 0 with no jumps up, and at
    most 1e9."""
    down_rate: Required[float]
    """One over the mean jump down. Unit: none. Range: above 0.001 and at most 1e9."""


class LrmJumpsVarianceGamma(TypedDict):
    """A Brownian motion on the clock of a gamma process."""

    kind: Required[Literal["variance-gamma"]]
    """Which kind of table this is."""
    sigma: Required[float]
    """The Brownian motion's volatility. Unit: decimal a root year. Range: 0 to 100."""
    theta: Required[float]
    """The Brownian motion's drift. Unit: decimal a year. Range: -100 to 100."""
    nu: Required[float]
    """The variance of the clock after one year. Unit: years. Range: 1e-12 to 100, with 2 * nu *
    (theta + sigma^2) below 1."""


class LrmJumpsNig(TypedDict):
    """The normal inverse Gaussian process."""

    kind: Required[Literal["nig"]]
    """Which kind of table this is."""
    alpha: Required[float]
    """The steepness of the tails. Unit: none. Range: above both beta + 2 and 0.001 - beta, and at
    most 1e9."""
    beta: Required[float]
    """The skew. Unit: none. Range: any that alpha allows."""
    delta: Required[float]
    """The scale. Unit: per year. Range: 0 to 1e9."""


class LrmJumpsCgmy(TypedDict):
    """The process of Carr, Geman, Madan and Yor."""

    kind: Required[Literal["cgmy"]]
    """Which kind of table this is."""
    c: Required[float]
    """The level of activity. Unit: per year. Range: 0 to 1e9."""
    g: Required[float]
    """The decay of jumps down. Unit: none. Range: above 0.001 and at most 1e9."""
    m: Required[float]
    """The decay of jumps up. Unit: none. Range: above 2 and at most 1e9."""
    y: Required[float]
    """The fine structure. Unit: none. Range: -5 to 1.999."""


class LrmJumpsFormula(TypedDict):
    """A jump measure of your own."""

    kind: Required[Literal["formula"]]
    """Which kind of table this is."""
    density: Required[str]
    """The density of jumps in a year, as a formula of their size `z`."""
    range: Required[Sequence[float]]
    """The smallest and the largest jump. Unit: none. Range: two increasing numbers, from -20 to
    20."""


LrmJumps: TypeAlias = (
    LrmJumpsMerton
    | LrmJumpsKou
    | LrmJumpsVarianceGamma
    | LrmJumpsNig
    | LrmJumpsCgmy
    | LrmJumpsFormula
)
"""The jumps of a log price."""


class LrmAsset(TypedDict):
    """An asset whose log price is a Lévy process."""

    spot: Required[float]
    """The price. Unit: money. Range: 1e-15 to 1e15."""
    volatility: Required[float]
    """The volatility of the Brownian part. Unit: decimal a root year. Range: 0 to 100."""
    running_minimum: NotRequired[float | None]
    """The lowest price so far; the spot if absent. Unit: money. Range: 1e-15 to the spot."""
    dividend_yield: NotRequired[float | None]
    """The continuous dividend yield; 0 if absent. Unit: decimal a year. Range: -1 to 10."""
    expected_return: NotRequired[float | None]
    """The price's real-world drift; the rate less the dividend yield if absent. Unit: decimal a
    year. Range: -10 to 10."""
    jumps: NotRequired[LrmJumps | None]
    """The jumps of the log price; none if absent."""


class LrmPayoffCall(TypedDict):
    """A call on the final price."""

    kind: Required[Literal["call"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""


class LrmPayoffPut(TypedDict):
    """A put on the final price."""

    kind: Required[Literal["put"]]
    """Which kind of table this is."""
    strike: Required[float]
    """The strike. Unit: money. Range: 0 to 1e15."""


class LrmPayoffBond(TypedDict):
    """A fixed amount."""

    kind: Required[Literal["bond"]]
    """Which kind of table this is."""
    face: Required[float]
    """The amount. Unit: money. Range: 0 to 1e15."""


class LrmPayoffLookbackCall(TypedDict):
    """The final price less the lowest."""

    kind: Required[Literal["lookback-call"]]
    """Which kind of table this is."""


class LrmPayoffFormula(TypedDict):
    """A payoff of your own."""

    kind: Required[Literal["formula"]]
    """Which kind of table this is."""
    formula: Required[str]
    """A formula of `S` and `minimum`."""


class LrmPayoffCds(TypedDict):
    """A credit default swap on both defaults, as its buyer holds it. It sets the recoveries and the
    coupons."""

    kind: Required[Literal["cds"]]
    """Which kind of table this is."""
    spread: Required[float]
    """The premium, as a share of the notional. Unit: decimal a year. Range: 0 to 100."""
    recovery: Required[float]
    """The part of the notional that is recovered at default; the swap pays the rest. Unit: share.
    Range: 0 to 1."""
    recovery_at_barrier: NotRequired[float | None]
    """The same for a default at the barrier; the recovery if absent. Unit: share. Range: 0 to 1."""
    notional: NotRequired[float | None]
    """The amount that is protected; 1 if absent. Unit: money. Range: 1e-15 to 1e15."""
    payments_per_year: NotRequired[int | None]
    """The number of premiums in a year, counted back from maturity; 4 if absent. Unit: count.
    Range: 1 to 366, or 0 for a premium that is paid continuously."""
    accrued_at_default: NotRequired[bool | None]
    """Whether the buyer pays at default the premium that has accrued; true if absent."""


LrmPayoff: TypeAlias = (
    LrmPayoffCall
    | LrmPayoffPut
    | LrmPayoffBond
    | LrmPayoffLookbackCall
    | LrmPayoffFormula
    | LrmPayoffCds
    | Literal["lookback-call"]
)
"""What a claim pays at maturity."""


class LrmHazardConstant(TypedDict):
    """A constant intensity."""

    kind: Required[Literal["constant"]]
    """Which kind of table this is."""
    rate: Required[float]
    """The intensity. Unit: per year. Range: 0 to 1,000."""


class LrmHazardTermStructure(TypedDict):
    """An intensity that depends on time alone."""

    kind: Required[Literal["term-structure"]]
    """Which kind of table this is."""
    rate: Required[TimeFunction]
    """The intensity. Unit: per year. Range: 0 to 1,000."""


class LrmHazardDrawupExponential(TypedDict):
    """The intensity scale * exp(-decay * (price - minimum))."""

    kind: Required[Literal["drawup-exponential"]]
    """Which kind of table this is."""
    scale: Required[float]
    """The intensity while the price is at its minimum. Unit: per year. Range: at least 0."""
    decay: Required[float]
    """How fast the intensity falls as the price rises. Unit: per money. Range: at least 0."""


class LrmHazardDrawupReciprocal(TypedDict):
    """The intensity 1 / (slope * (price - minimum) + intercept)."""

    kind: Required[Literal["drawup-reciprocal"]]
    """Which kind of table this is."""
    slope: Required[float]
    """How fast one over the intensity grows as the price rises. Unit: years per money. Range: at
    least 0."""
    intercept: Required[float]
    """One over the intensity while the price is at its minimum. Unit: years. Range: above 0."""


class LrmHazardLevelExponential(TypedDict):
    """The intensity scale * exp(-decay * price)."""

    kind: Required[Literal["level-exponential"]]
    """Which kind of table this is."""
    scale: Required[float]
    """The intensity at a price of zero. Unit: per year. Range: at least 0."""
    decay: Required[float]
    """How fast the intensity falls as the price rises. Unit: per money. Range: at least 0."""


class LrmHazardFormula(TypedDict):
    """An intensity of your own."""

    kind: Required[Literal["formula"]]
    """Which kind of table this is."""
    formula: Required[str]
    """A formula of `t`, `S` and `minimum`."""


LrmHazard: TypeAlias = (
    LrmHazardConstant
    | LrmHazardTermStructure
    | LrmHazardDrawupExponential
    | LrmHazardDrawupReciprocal
    | LrmHazardLevelExponential
    | LrmHazardFormula
)
"""The intensity of a default that comes by surprise."""


class LrmCoupons(TypedDict):
    """What a claim pays its holder until maturity or default. Dated coupons are either an amount
    with payments_per_year, or times with amounts."""

    amount: NotRequired[float | None]
    """A coupon that is paid at maturity and at even intervals before it. Unit: money. Range: -1e15
    to 1e15."""
    payments_per_year: NotRequired[int | None]
    """How often the amount is paid. Unit: count. Range: 1 to 366, for at most 10,000 coupons."""
    times: NotRequired[Sequence[float] | None]
    """When the amounts are paid. Unit: years. Range: up to 10,000 increasing times at least 1e-6
    apart, from 1e-6 to the maturity."""
    amounts: NotRequired[Sequence[float] | None]
    """The coupon at each time. Unit: money. Range: one a time, from -1e15 to 1e15."""
    accrual_start: NotRequired[float | None]
    """When the first of the amounts began to accrue; 0 if absent. Unit: years. Range: -200 to 0."""
    running_rate: NotRequired[float | None]
    """A coupon that is paid continuously; 0 if absent. Unit: money a year. Range: -1e15 to 1e15."""
    accrued_at_default: NotRequired[bool | None]
    """Whether either default pays the part of the next dated coupon that has accrued; false if
    absent."""


class LrmRiskRequest(TypedDict):
    """The risk process: the real-world variance of the cost that is still to come."""

    tolerance: NotRequired[float | None]
    """The absolute error allowed in the variance; a share of the claim's squared size if absent.
    Unit: money squared. Range: above 0."""


class LrmHistory(TypedDict):
    """A path of prices to hedge along."""

    times: Required[Sequence[float]]
    """The times at which the hedge is rebalanced. Unit: years. Range: 1 to 10,000 increasing times,
    from 0 to the maturity."""
    prices: Required[Sequence[float]]
    """The price at each time. Unit: money. Range: one a time, from 1e-15 to 1e15."""
    lows: NotRequired[Sequence[float] | None]
    """The lowest price since the time before; the prices if absent. Unit: money. Range: one a time,
    from 1e-15 to that time's price."""
    default_time: NotRequired[float | None]
    """When the hazard struck, if it did. Unit: years. Range: at least 0."""


class LrmHedgeRiskMinimising(TypedDict):
    """The locally risk-minimising hedge."""

    kind: Required[Literal["risk-minimising"]]
    """Which kind of table this is."""


class LrmHedgeDelta(TypedDict):
    """The slope of the value in the price."""

    kind: Required[Literal["delta"]]
    """Which kind of table this is."""


LrmHedge: TypeAlias = LrmHedgeRiskMinimising | LrmHedgeDelta | Literal["risk-minimising", "delta"]
"""The hedge that a simulation follows."""


class LrmSimulation(TypedDict):
    """A simulation of a hedge under the real-world measure."""

    paths: NotRequired[int | None]
    """The number of paths; 20,000 if absent. Unit: count. Range: 100 to 1e7."""
    steps: NotRequired[int | None]
    """The number of dates on which the hedge is rebalanced; 100 if absent. Unit: count. Range: 1 to
    2,000."""
    seed: NotRequired[int | None]
    """Fixes the random numbers; 0 if absent. Unit: none. Range: a whole number of at least 0."""
    hedge: NotRequired[LrmHedge | None]
    """The hedge to follow; risk-minimising if absent."""


class LrmMethodAdaptive(TypedDict):
    """The first method that applies."""

    kind: NotRequired[Literal["adaptive"]]
    """Which kind of table this is."""


class LrmMethodFourier(TypedDict):
    """Fourier inversion, for a call, put or bond with no barrier in reach."""

    kind: Required[Literal["fourier"]]
    """Which kind of table this is."""


class LrmMethodOneAxis(TypedDict):
    """A grid in the price, where nothing reads the minimum."""

    kind: Required[Literal["one-axis"]]
    """Which kind of table this is."""


class LrmMethodTwoAxes(TypedDict):
    """A grid in the price and its minimum, which always applies."""

    kind: Required[Literal["two-axes"]]
    """Which kind of table this is."""


LrmMethod: TypeAlias = (
    LrmMethodAdaptive
    | LrmMethodFourier
    | LrmMethodOneAxis
    | LrmMethodTwoAxes
    | Literal["adaptive", "fourier", "one-axis", "two-axes"]
)
"""A numerical method."""


class LrmHedgeCase(TypedDict):
    """The locally risk-minimising hedge of a claim that a barrier or a hazard may end."""

    model: Required[Literal["lrm-hedge"]]
    """The model, which decides the other keys."""
    id: NotRequired[str | float | None]
    """A name that comes back with the results. Unit: none. Range: any."""
    issuer: NotRequired[str | float | None]
    """The name of the issuer, which comes back with the results. Unit: none. Range: any."""
    version: NotRequired[Literal[1]]
    """The version of the case format. Unit: none. Range: 1."""
    tolerance: NotRequired[float | None]
    """The absolute error wanted in the value; the default scales with the contract. Unit: that of
    the value. Range: above 0."""
    effort: NotRequired[float | None]
    """Multiplies the work limit, which at 1 is about half a minute of one core; 1 if absent. Unit:
    none. Range: above 0."""
    maturity: Required[float]
    """When the payoff is paid. Unit: years. Range: above 0 and at most 200."""
    rate: NotRequired[float | None]
    """The default-free interest rate; 0 if absent. Unit: decimal a year. Range: -1 to 10."""
    time: NotRequired[float | None]
    """When the asset's spot and minimum hold; 0 if absent. Unit: years. Range: 0 to the maturity; 0
    with a simulation."""
    asset: Required[LrmAsset]
    """The one risky asset."""
    payoff: Required[LrmPayoff]
    """What the claim pays if there is no default."""
    barrier: NotRequired[float | None]
    """The price at or below which the claim ends; none if absent. Unit: money. Range: 0 for none,
    or 1e-15 to 1e15."""
    hazard: NotRequired[LrmHazard | None]
    """The intensity of the other kind of default; none if absent."""
    barrier_recovery: NotRequired[float | None]
    """What is paid when the barrier is reached; 0 if absent. Unit: money. Range: 0 to 1e15."""
    hazard_recovery: NotRequired[float | None]
    """What is paid when the hazard strikes; 0 if absent. Unit: money. Range: 0 to 1e15."""
    coupons: NotRequired[LrmCoupons | None]
    """What the claim pays until maturity or default; nothing if absent."""
    risk: NotRequired[LrmRiskRequest | None]
    """Asks for the risk that the hedge leaves, at the case's time and on each date of its
    history."""
    history: NotRequired[LrmHistory | None]
    """A path of prices to hedge along."""
    simulation: NotRequired[LrmSimulation | None]
    """Asks for a simulation of the hedge's cost."""
    method: NotRequired[LrmMethod | None]
    """The numerical method; adaptive if absent."""


Case: TypeAlias = (
    JdcevBondCase | IndifferenceCase | ContagionHjbCase | DelayedBsdeCase | LrmHedgeCase
)
"""An Obligor case."""


class JdcevBuckets(TypedDict):
    """The risk to each quote of one kind, with all others held."""

    maturities: Required[list[float]]
    """The maturity of each quote, in order. Unit: years."""
    values: Required[list[float]]
    """The change for a move of that quote alone. Unit: money."""
    values_error: Required[list[float]]
    """An estimate of the absolute error of `values`. Unit: money."""


class JdcevRisks(TypedDict):
    """How a price, or a swap's value to its buyer, moves. A fall is negative."""

    delta: Required[float]
    """The slope of the price in the share price, with the model's parameters held. Unit: units of
    the asset."""
    delta_error: Required[float]
    """An estimate of the absolute error of `delta`. Unit: units of the asset."""
    gamma: Required[float]
    """The slope of the delta in the share price. Unit: per money."""
    gamma_error: Required[float]
    """An estimate of the absolute error of `gamma`. Unit: per money."""
    rate_dv01: Required[float]
    """The change for one basis point more on the whole default-free curve, with the base intensity
    held. Unit: money."""
    rate_dv01_error: Required[float]
    """An estimate of the absolute error of `rate_dv01`. Unit: money."""
    credit_dv01: Required[float]
    """The change for one basis point more on the base intensity. Unit: money."""
    credit_dv01_error: Required[float]
    """An estimate of the absolute error of `credit_dv01`. Unit: money."""
    vega: Required[float]
    """The change for 0.01 more volatility at today's share price. Unit: money."""
    vega_error: Required[float]
    """An estimate of the absolute error of `vega`. Unit: money."""
    jump_to_default: Required[float]
    """The change at a default now, which is the value after it less the price. Unit: money."""
    jump_to_default_error: Required[float]
    """An estimate of the absolute error of `jump_to_default`. Unit: money."""
    theta: Required[float]
    """The change over one day with no default, with that day's interest or premium. Unit: money."""
    theta_error: Required[float]
    """An estimate of the absolute error of `theta`. Unit: money."""
    recovery_risk: Required[float]
    """The change for 0.01 more recovery, with the intensity held. Unit: money."""
    recovery_risk_error: Required[float]
    """An estimate of the absolute error of `recovery_risk`. Unit: money."""
    cs01: NotRequired[float]
    """In a fitted case, the change for one basis point more on every swap's spread. Unit: money."""
    cs01_error: NotRequired[float]
    """An estimate of the absolute error of `cs01`. Unit: money."""
    dv01: NotRequired[float]
    """In a fitted case, the change for one basis point more on every point of the curve, with the
    other quotes held. Unit: money."""
    dv01_error: NotRequired[float]
    """An estimate of the absolute error of `dv01`. Unit: money."""
    implied_vega: NotRequired[float]
    """In a case that was fitted to options, the change for 0.01 more on every implied volatility
    that it matches, with the other quotes held. Unit: money."""
    implied_vega_error: NotRequired[float]
    """An estimate of the absolute error of `implied_vega`. Unit: money."""
    delta_with_spreads_held: NotRequired[float]
    """In a case that was fitted to swaps or options, the delta with every quote held. Unit: units
    of the asset."""
    delta_with_spreads_held_error: NotRequired[float]
    """An estimate of the absolute error of `delta_with_spreads_held`. Unit: units of the asset."""
    recovery_risk_with_spreads_held: NotRequired[float]
    """In such a case, the change for 0.01 more recovery of both the contract and the swaps, with
    every quote held. Unit: money."""
    recovery_risk_with_spreads_held_error: NotRequired[float]
    """An estimate of the absolute error of `recovery_risk_with_spreads_held`. Unit: money."""
    cs01_by_quote: NotRequired[JdcevBuckets]
    """The parts of cs01, one for each swap."""
    dv01_by_point: NotRequired[JdcevBuckets]
    """The parts of dv01, one for each point."""
    vega_by_option: NotRequired[JdcevBuckets]
    """The parts of implied_vega, one for each maturity of the options."""


class JdcevSurface(TypedDict):
    """A price over share prices and rates."""

    spots: Required[list[float]]
    """The share price of each row. Unit: money."""
    rates: Required[list[float]]
    """The initial rate of each column. Unit: decimal a year."""
    values: Required[list[list[float]]]
    """The dirty prices, as a list of rows. Unit: money."""
    values_error: Required[float]
    """An estimate of the absolute error of `values`. Unit: money."""


_JdcevYieldsKeywords = TypedDict(
    "_JdcevYieldsKeywords",
    {
        # The yield to maturity, compounded as often as coupons are paid. Unit: decimal a year.
        "yield": NotRequired[float],
    },
)


class JdcevYields(_JdcevYieldsKeywords):
    """The yields and spreads of a market price. One that does not exist is left out."""

    yield_error: NotRequired[float]
    """An estimate of the absolute error of `yield`. Unit: decimal a year."""
    street_yield: NotRequired[float]
    """The same, but by simple interest in the last period. Unit: decimal a year."""
    street_yield_error: NotRequired[float]
    """An estimate of the absolute error of `street_yield`. Unit: decimal a year."""
    yield_to_worst: NotRequired[float]
    """The lowest of the yields to maturity and to each call. Unit: decimal a year."""
    yield_to_worst_error: NotRequired[float]
    """An estimate of the absolute error of `yield_to_worst`. Unit: decimal a year."""
    z_spread: NotRequired[float]
    """The continuous spread of the promised payments over the default-free curve. Unit: decimal a
    year."""
    z_spread_error: NotRequired[float]
    """An estimate of the absolute error of `z_spread`. Unit: decimal a year."""
    oas: NotRequired[float]
    """What must be added to the rate of discounting for the model's price to be the market's. Unit:
    decimal a year."""
    oas_error: NotRequired[float]
    """An estimate of the absolute error of `oas`. Unit: decimal a year."""


class JdcevCurves(TypedDict):
    """The survival and discount curves."""

    times: Required[list[float]]
    """The times that were asked for. Unit: years."""
    survival: Required[list[float]]
    """The chance of no default by each time, under the pricing measure. Unit: probability."""
    survival_error: Required[list[float]]
    """An estimate of the absolute error of `survival`. Unit: probability."""
    discount: Required[list[float]]
    """Today's value of one unit paid at each time with no risk of default. Unit: none."""
    discount_error: Required[list[float]]
    """An estimate of the absolute error of `discount`. Unit: none."""
    risky_discount: Required[list[float]]
    """Today's value of one unit paid at each time unless the firm has defaulted. Unit: none."""
    risky_discount_error: Required[list[float]]
    """An estimate of the absolute error of `risky_discount`. Unit: none."""


class JdcevSmile(TypedDict):
    """European options, with a row for each strike and a column for each maturity."""

    strikes: Required[list[float]]
    """The strike of each row. Unit: money."""
    maturities: Required[list[float]]
    """The maturity of each column. Unit: years."""
    implied_volatilities: Required[list[list[float]]]
    """Black's volatilities, which calls and puts share. Unit: decimal a root year."""
    implied_volatilities_error: Required[list[list[float]]]
    """An estimate of the absolute error of `implied_volatilities`. Unit: decimal a root year."""
    calls: Required[list[list[float]]]
    """The prices of calls. Unit: money."""
    calls_error: Required[list[list[float]]]
    """An estimate of the absolute error of `calls`. Unit: money."""
    puts: Required[list[list[float]]]
    """The prices of puts. Unit: money."""
    puts_error: Required[list[list[float]]]
    """An estimate of the absolute error of `puts`. Unit: money."""


_JdcevBondResultsKeywords = TypedDict(
    "_JdcevBondResultsKeywords",
    {
        # The yield to maturity, compounded as often as coupons are paid. Unit: decimal a year.
        "yield": NotRequired[float],
    },
)


class JdcevBondResults(_JdcevBondResultsKeywords):
    """The results of a `jdcev-bond` case with a bond."""

    id: NotRequired[str]
    """The case's id, if it has one."""
    issuer: NotRequired[str]
    """The case's issuer, if it has one."""
    value: Required[float]
    """The bond's dirty price. Unit: money."""
    error_estimate: Required[float]
    """An estimate of the value's absolute error. Unit: money."""
    converged: Required[bool]
    """Whether every solve of the case met its tolerance."""
    method: Required[str]
    """The method that gave the value."""
    warnings: Required[list[str]]
    """What a careful reader of this result should know."""
    clean_price: Required[float]
    """The price at settlement, less the interest that has accrued by then. Unit: money."""
    clean_price_error: Required[float]
    """An estimate of the absolute error of `clean_price`. Unit: money."""
    accrued_interest: Required[float]
    """The interest that has accrued at settlement, negative once ex-coupon. Unit: money."""
    settlement_date: NotRequired[str]
    """The date of settlement, year first, if it is after the valuation date."""
    yield_error: NotRequired[float]
    """An estimate of the absolute error of `yield`. Unit: decimal a year."""
    coupons: Required[float]
    """The value of the coupons paid before default. Unit: money."""
    coupons_error: Required[float]
    """An estimate of the absolute error of `coupons`. Unit: money."""
    principal: Required[float]
    """The value of the face repaid at maturity. Unit: money."""
    principal_error: Required[float]
    """An estimate of the absolute error of `principal`. Unit: money."""
    recovery: Required[float]
    """The value of what is recovered at default. Unit: money."""
    recovery_error: Required[float]
    """An estimate of the absolute error of `recovery`. Unit: money."""
    confidence_interval: NotRequired[list[float]]
    """For Monte Carlo, the value's 95% confidence interval. Unit: money."""
    options: NotRequired[float]
    """What puts and conversion add to the value and calls take away. Unit: money."""
    options_error: NotRequired[float]
    """An estimate of the absolute error of `options`. Unit: money."""
    bond_floor: NotRequired[float]
    """A convertible's dirty value, with its calls and puts, if it could not be converted. Unit:
    money."""
    bond_floor_error: NotRequired[float]
    """An estimate of the absolute error of `bond_floor`. Unit: money."""
    parity: NotRequired[float]
    """The value today of the shares that a convertible converts into. Unit: money."""
    premium: NotRequired[float]
    """A convertible's clean price over its parity, less one. Unit: share."""
    premium_error: NotRequired[float]
    """An estimate of the absolute error of `premium`. Unit: share."""
    risks: NotRequired[JdcevRisks]
    """The bond's risks, if asked for."""
    surface: NotRequired[JdcevSurface]
    """The price over share prices and rates, if asked for."""
    market: NotRequired[JdcevYields]
    """The yields and spreads of the bond's market price, if it has one."""
    curves: NotRequired[JdcevCurves]
    """The survival and discount curves, if asked for."""
    smile: NotRequired[JdcevSmile]
    """European options over strikes and maturities, if asked for."""
    stop_reason: Required[str]
    """Why the solves stopped: `tolerance-met`, or why the first that missed did."""


class JdcevCdsResults(TypedDict):
    """The results of a `jdcev-bond` case with a credit default swap."""

    id: NotRequired[str]
    """The case's id, if it has one."""
    issuer: NotRequired[str]
    """The case's issuer, if it has one."""
    value: Required[float]
    """The swap's par spread. Unit: decimal a year."""
    error_estimate: Required[float]
    """An estimate of the value's absolute error. Unit: decimal a year."""
    converged: Required[bool]
    """Whether every solve of the case met its tolerance."""
    method: Required[str]
    """The method that gave the value."""
    warnings: Required[list[str]]
    """What a careful reader of this result should know."""
    protection_leg: Required[float]
    """The value of the protection, over the notional. Unit: share."""
    protection_leg_error: Required[float]
    """An estimate of the absolute error of `protection_leg`. Unit: share."""
    risky_annuity: Required[float]
    """The value of the premiums, for a notional and a spread of one. Unit: years."""
    risky_annuity_error: Required[float]
    """An estimate of the absolute error of `risky_annuity`. Unit: years."""
    confidence_interval: NotRequired[list[float]]
    """For Monte Carlo, the par spread's 95% confidence interval. Unit: decimal a year."""
    upfront: NotRequired[float]
    """What the buyer of a swap with a coupon pays at the start, clean. Unit: money."""
    upfront_error: NotRequired[float]
    """An estimate of the absolute error of `upfront`. Unit: money."""
    accrued_premium: NotRequired[float]
    """What the buyer of a swap with a coupon is paid back at the start. Unit: money."""
    maturity_date: NotRequired[str]
    """The date on which a standard swap ends, year first."""
    risks: NotRequired[JdcevRisks]
    """The risks of the swap's value to its buyer, on its notional, if asked for."""
    curves: NotRequired[JdcevCurves]
    """The survival and discount curves, if asked for."""
    smile: NotRequired[JdcevSmile]
    """European options over strikes and maturities, if asked for."""
    stop_reason: Required[str]
    """Why the solves stopped: `tolerance-met`, or why the first that missed did."""


class JdcevOptionResults(TypedDict):
    """The results of a `jdcev-bond` case with an option on the share."""

    id: NotRequired[str]
    """The case's id, if it has one."""
    issuer: NotRequired[str]
    """The case's issuer, if it has one."""
    value: Required[float]
    """The option's price. Unit: money."""
    error_estimate: Required[float]
    """An estimate of the value's absolute error. Unit: money."""
    converged: Required[bool]
    """Whether every solve of the case met its tolerance."""
    method: Required[str]
    """The method that gave the value."""
    warnings: Required[list[str]]
    """What a careful reader of this result should know."""
    implied_volatility: NotRequired[float]
    """For a European option, the volatility at which Black's formula, with no default, gives its
    price. Unit: decimal a root year."""
    implied_volatility_error: NotRequired[float]
    """An estimate of the absolute error of `implied_volatility`. Unit: decimal a root year."""
    market_implied_volatility: NotRequired[float]
    """The same of its market price, if it has one. Unit: decimal a root year."""
    market_implied_volatility_error: NotRequired[float]
    """An estimate of the absolute error of `market_implied_volatility`. Unit: decimal a root
    year."""
    risks: NotRequired[JdcevRisks]
    """The option's risks, if asked for."""
    surface: NotRequired[JdcevSurface]
    """The price over share prices and rates, if asked for."""
    curves: NotRequired[JdcevCurves]
    """The survival and discount curves, if asked for."""
    smile: NotRequired[JdcevSmile]
    """European options over strikes and maturities, if asked for."""
    stop_reason: Required[str]
    """Why the solves stopped: `tolerance-met`, or why the first that missed did."""


class IndifferenceCurve(TypedDict):
    """The price and the hedge over one asset's spot."""

    spots: Required[list[float]]
    """The spots that were asked for. Unit: money."""
    values: Required[list[float]]
    """The price of all the units at each spot. Unit: money."""
    values_error: Required[list[float]]
    """An estimate of the absolute error of `values`. Unit: money."""
    hedges: Required[list[float]]
    """The hedge at each spot. Unit: money."""
    hedges_error: Required[list[float]]
    """An estimate of the absolute error of `hedges`. Unit: money."""


class IndifferenceStateResults(TypedDict):
    """The price and the holdings in one state that was asked for."""

    time: Required[float]
    """The state's time. Unit: years."""
    value: Required[float]
    """The price of all the units then. Unit: money."""
    value_error: Required[float]
    """An estimate of the absolute error of `value`. Unit: money."""
    hedge: Required[float]
    """What is held in the index because of the claim. Unit: money."""
    hedge_error: Required[float]
    """An estimate of the absolute error of `hedge`. Unit: money."""
    holding: NotRequired[float]
    """All that is held in the index, if that is finite. Unit: money."""
    holding_error: NotRequired[float]
    """An estimate of the absolute error of `holding`. Unit: money."""


class IndifferenceResults(TypedDict):
    """The results of an `indifference` case."""

    id: NotRequired[str]
    """The case's id, if it has one."""
    issuer: NotRequired[str]
    """The case's issuer, if it has one."""
    value: Required[float]
    """The indifference price of all the units. Unit: money."""
    error_estimate: Required[float]
    """An estimate of the value's absolute error. Unit: money."""
    converged: Required[bool]
    """Whether every solve of the case met its tolerance."""
    method: Required[str]
    """The method that gave the value."""
    warnings: Required[list[str]]
    """What a careful reader of this result should know."""
    hedge: Required[float]
    """What is held in the index because of the claim. Unit: money."""
    hedge_error: Required[float]
    """An estimate of the absolute error of `hedge`. Unit: money."""
    curve: NotRequired[IndifferenceCurve]
    """The price and the hedge over one asset's spot, if asked for."""
    holding: NotRequired[float]
    """All that is held in the index, with what she would hold without the claim. It is absent if
    she has no risk aversion and the index has a drift. Unit: money."""
    holding_error: NotRequired[float]
    """An estimate of the absolute error of `holding`. Unit: money."""
    bounds: NotRequired[list[float]]
    """A lower and an upper bound on the price, if it was simulated. Unit: money."""
    bounds_error: NotRequired[list[float]]
    """An estimate of the absolute error of `bounds`. Unit: money."""
    states: NotRequired[list[IndifferenceStateResults]]
    """The price and the holdings at other times and prices, if asked for."""
    stop_reason: Required[str]
    """Why the solves stopped: `tolerance-met`, or why the first that missed did."""


class ContagionRounds(TypedDict):
    """The weights as a series in rounds of contagion."""

    converges: Required[bool]
    """Whether the terms add up to the weights."""
    spectral_radius: Required[float]
    """The factor by which terms shrink or grow in the long run. Unit: none."""
    terms: Required[list[list[float]]]
    """The idiosyncratic part of the weights, and then each round. Unit: share."""


class ContagionWealth(TypedDict):
    """The quantiles of the wealth at the horizon."""

    level: Required[list[float]]
    """The levels of the quantiles. Unit: probability."""
    quantile: Required[list[float]]
    """The wealth at each level. Unit: money."""
    quantile_error: Required[list[float]]
    """An estimate of the absolute error of `quantile`. Unit: money."""


class ContagionDefaults(TypedDict):
    """The distribution of the number of further defaults."""

    count: Required[list[int]]
    """The numbers of defaults, up to the most that a path had. Unit: count."""
    probability: Required[list[float]]
    """The chance of each number. Unit: probability."""
    probability_error: Required[list[float]]
    """An estimate of the absolute error of `probability`. Unit: probability."""


class ContagionOutcomes(TypedDict):
    """The simulated outcomes of investing a wealth of one."""

    expected_utility: Required[float]
    """The mean utility at the horizon. Unit: none."""
    expected_utility_error: Required[float]
    """An estimate of the absolute error of `expected_utility`. Unit: none."""
    mean_wealth: Required[float]
    """The mean wealth at the horizon. Unit: money."""
    mean_wealth_error: Required[float]
    """An estimate of the absolute error of `mean_wealth`. Unit: money."""
    wealth: Required[ContagionWealth]
    """The quantiles of the wealth at the horizon."""
    defaults: Required[ContagionDefaults]
    """The distribution of the number of further defaults."""


class ContagionReading(TypedDict):
    """The strategy at another time or in another state."""

    time: Required[float]
    """The time from reading. Unit: years."""
    intensities: Required[list[float]]
    """Each firm's intensity. Unit: per year."""
    defaulted: Required[list[int]]
    """Each firm's defaults so far. Unit: count."""
    value: Required[float]
    """The best expected utility of a wealth of one in that state. Unit: none."""
    value_error: Required[float]
    """An estimate of the absolute error of `value`. Unit: none."""
    certainty_equivalent: Required[float]
    """The sure wealth at the horizon that is as good as investing a wealth of one. Unit: money."""
    certainty_equivalent_error: Required[float]
    """An estimate of the absolute error of `certainty_equivalent`. Unit: money."""
    bond_prices: Required[list[float]]
    """Each firm's bond price, for a face of one; 0 after its default or maturity. Unit: money."""
    bond_prices_error: Required[list[float]]
    """An estimate of the absolute error of `bond_prices`. Unit: money."""
    weights: Required[list[float]]
    """The best part of wealth to hold in each firm's bond, or in each bond of a pool. Unit:
    share."""
    weights_error: Required[list[float]]
    """An estimate of the absolute error of `weights`. Unit: share."""
    sensitivities: Required[list[list[float]]]
    """The slopes of the bonds' log prices in the intensities, the paper's H. Unit: years."""
    sensitivities_error: Required[list[list[float]]]
    """An estimate of the absolute error of `sensitivities`. Unit: years."""
    jumps: Required[list[list[float]]]
    """Each bond's return at each default, the paper's G. Unit: share."""
    jumps_error: Required[list[list[float]]]
    """An estimate of the absolute error of `jumps`. Unit: share."""


class ContagionHjbResults(TypedDict):
    """The results of a `contagion-hjb` case."""

    id: NotRequired[str]
    """The case's id, if it has one."""
    issuer: NotRequired[str]
    """The case's issuer, if it has one."""
    value: Required[float]
    """The best expected utility of a wealth of one. Unit: none."""
    error_estimate: Required[float]
    """An estimate of the value's absolute error. Unit: none."""
    converged: Required[bool]
    """Whether every solve of the case met its tolerance."""
    method: Required[str]
    """The method that gave the value."""
    warnings: Required[list[str]]
    """What a careful reader of this result should know."""
    certainty_equivalent: Required[float]
    """The sure wealth at the horizon that is as good as investing a wealth of one. Unit: money."""
    certainty_equivalent_error: Required[float]
    """An estimate of the absolute error of `certainty_equivalent`. Unit: money."""
    bond_prices: Required[list[float]]
    """Each firm's bond price, for a face of one; 0 after its default or maturity. Unit: money."""
    bond_prices_error: Required[list[float]]
    """An estimate of the absolute error of `bond_prices`. Unit: money."""
    weights: Required[list[float]]
    """The best part of wealth to hold in each firm's bond, or in each bond of a pool. Unit:
    share."""
    weights_error: Required[list[float]]
    """An estimate of the absolute error of `weights`. Unit: share."""
    sensitivities: Required[list[list[float]]]
    """The slopes of the bonds' log prices in the intensities, the paper's H. Unit: years."""
    sensitivities_error: Required[list[list[float]]]
    """An estimate of the absolute error of `sensitivities`. Unit: years."""
    jumps: Required[list[list[float]]]
    """Each bond's return at each default, the paper's G. Unit: share."""
    jumps_error: Required[list[list[float]]]
    """An estimate of the absolute error of `jumps`. Unit: share."""
    rounds: NotRequired[ContagionRounds]
    """The weights as a series in rounds of contagion, if asked for."""
    simulation: NotRequired[ContagionOutcomes]
    """The outcomes of the best strategy, if asked for."""
    states: NotRequired[list[ContagionReading]]
    """The strategy in each of the other states, if any are asked for."""
    stop_reason: Required[str]
    """Why the solves stopped: `tolerance-met`, or why the first that missed did."""


class DelayedAdjustments(TypedDict):
    """The parts of the value beyond the clean value. A cost is negative."""

    cva: Required[float]
    """What the counterparty's default costs us. Unit: money."""
    cva_error: Required[float]
    """An estimate of the absolute error of `cva`. Unit: money."""
    dva: Required[float]
    """What our own default saves us. Unit: money."""
    dva_error: Required[float]
    """An estimate of the absolute error of `dva`. Unit: money."""
    fva: Required[float]
    """The value of the treasury's spreads over the risk-free rate. Unit: money."""
    fva_error: Required[float]
    """An estimate of the absolute error of `fva`. Unit: money."""
    collateral: Required[float]
    """The value of the spreads on collateral. Unit: money."""
    collateral_error: Required[float]
    """An estimate of the absolute error of `collateral`. Unit: money."""
    repo: Required[float]
    """The value of the spreads on the hedge's repo. Unit: money."""
    repo_error: Required[float]
    """An estimate of the absolute error of `repo`. Unit: money."""
    mva: NotRequired[float]
    """The cost of funding the initial margin that we post, if we do. Unit: money."""
    mva_error: NotRequired[float]
    """An estimate of the absolute error of `mva`. Unit: money."""


class DelayedExposure(TypedDict):
    """The value less the collateral and any initial margin, undiscounted and given no default."""

    times: Required[list[float]]
    """The times that were asked for, or chosen. Unit: years."""
    expected_positive: Required[list[float]]
    """The mean of the exposure's positive part at each time. Unit: money."""
    expected_positive_error: Required[list[float]]
    """An estimate of the absolute error of `expected_positive`. Unit: money."""
    expected_negative: Required[list[float]]
    """The mean of the exposure's negative part at each time. Unit: money."""
    expected_negative_error: Required[list[float]]
    """An estimate of the absolute error of `expected_negative`. Unit: money."""
    quantile: Required[list[float]]
    """The exposure's quantile at each time, at the level asked for. Unit: money."""
    quantile_error: Required[list[float]]
    """An estimate of the absolute error of `quantile`. Unit: money."""


class DelayedPicard(TypedDict):
    """The record of Picard's iteration."""

    converged: Required[bool]
    """Whether it converged on every set of paths."""
    changes: Required[list[float]]
    """How far each iteration moved the values. Unit: money."""
    condition: Required[float]
    """A number that is below 1 if the paper's condition (26) holds. Unit: none."""
    condition_holds: Required[bool]
    """Whether that holds, which is enough for one solution to exist but not necessary."""


class DelayedProfile(TypedDict):
    """The exposure over the set's whole life."""

    time_average: Required[float]
    """The mean of the expected positive exposure over all times up to maturity. Unit: money."""
    time_average_error: Required[float]
    """An estimate of the absolute error of `time_average`. Unit: money."""
    peak: Required[float]
    """The highest expected positive exposure at the exposure's times. Unit: money."""
    peak_error: Required[float]
    """An estimate of the absolute error of `peak`. Unit: money."""
    peak_quantile: Required[float]
    """The highest quantile at those times. Unit: money."""
    peak_quantile_error: Required[float]
    """An estimate of the absolute error of `peak_quantile`. Unit: money."""


class DelayedLegShare(TypedDict):
    """One leg's shares, which add up to the set's adjustments."""

    id: NotRequired[str]
    """The leg's id, if it has one."""
    cva: Required[float]
    """Its share of the CVA, which is positive if it offsets the other legs. Unit: money."""
    cva_error: Required[float]
    """An estimate of the absolute error of `cva`. Unit: money."""
    fva: Required[float]
    """Its share of the FVA. Unit: money."""
    fva_error: Required[float]
    """An estimate of the absolute error of `fva`. Unit: money."""


class DelayedIncrement(TypedDict):
    """The set with its new trades less the set without them."""

    value: Required[float]
    """The change in the value. Unit: money."""
    value_error: Required[float]
    """An estimate of the absolute error of `value`. Unit: money."""
    clean_value: Required[float]
    """The change in the clean value. Unit: money."""
    clean_value_error: Required[float]
    """An estimate of the absolute error of `clean_value`. Unit: money."""
    adjustments: Required[DelayedAdjustments]
    """The change in each adjustment."""


class DelayedBsdeResults(TypedDict):
    """The results of a `delayed-bsde` case."""

    id: NotRequired[str]
    """The case's id, if it has one."""
    issuer: NotRequired[str]
    """The case's issuer, if it has one."""
    value: Required[float]
    """The set's value to us today. Unit: money."""
    error_estimate: Required[float]
    """An estimate of the value's absolute error. Unit: money."""
    converged: Required[bool]
    """Whether every solve of the case met its tolerance."""
    method: Required[str]
    """The method that gave the value."""
    warnings: Required[list[str]]
    """What a careful reader of this result should know."""
    delta: Required[float]
    """The slope of the value in the spot, with the past held fixed. Of several assets it is the
    first one's. Unit: units of the asset."""
    delta_error: Required[float]
    """An estimate of the absolute error of `delta`. Unit: units of the asset."""
    deltas: NotRequired[list[float]]
    """The same for each of `assets`. Unit: units of the asset."""
    deltas_error: NotRequired[list[float]]
    """An estimate of the absolute error of `deltas`. Unit: units of the asset."""
    asset_names: NotRequired[list[str]]
    """The name of each of `assets`, or else its number, if any has a name."""
    clean_value: NotRequired[float]
    """The value with no default, and everything financed at the risk-free rate. Unit: money."""
    clean_value_error: NotRequired[float]
    """An estimate of the absolute error of `clean_value`. Unit: money."""
    adjustments: NotRequired[DelayedAdjustments]
    """What must be added to the clean value, unless the case leaves it out."""
    exposure: NotRequired[DelayedExposure]
    """The exposure over time, if asked for."""
    picard: NotRequired[DelayedPicard]
    """The record of the iteration, if the value came from regression."""
    exposure_profile: NotRequired[DelayedProfile]
    """The exposure's average and peak, if the exposure is asked for."""
    legs: NotRequired[list[DelayedLegShare]]
    """Each leg's shares, in order, if they are asked for."""
    increment: NotRequired[DelayedIncrement]
    """What the new trades add, if there are any."""
    stop_reason: Required[str]
    """Why the solves stopped: `tolerance-met`, or why the first that missed did."""


class LrmLegs(TypedDict):
    """The legs of a credit default swap. The value is the protection leg less the premium leg."""

    protection_leg: Required[float]
    """The value of what default pays. Unit: money."""
    protection_leg_error: Required[float]
    """An estimate of the absolute error of `protection_leg`. Unit: money."""
    premium_leg: Required[float]
    """The value of the premiums still to be paid, the current period's in full. Unit: money."""
    premium_leg_error: Required[float]
    """An estimate of the absolute error of `premium_leg`. Unit: money."""
    accrued_premium: Required[float]
    """The part of the next premium that is for the time gone. Unit: money."""
    risky_annuity: Required[float]
    """The premium leg less the accrued premium, for a notional and a spread of one. Unit: years."""
    risky_annuity_error: Required[float]
    """An estimate of the absolute error of `risky_annuity`. Unit: years."""
    fair_spread: NotRequired[float]
    """The spread at which protection from now on is worth its premiums, unless the swap has ended.
    Unit: decimal a year."""
    fair_spread_error: NotRequired[float]
    """An estimate of the absolute error of `fair_spread`. Unit: decimal a year."""


class LrmRisk(TypedDict):
    """The risk that a continuously rebalanced hedge leaves, under the real-world measure."""

    variance: Required[float]
    """The variance of the cost that is still to come, discounted to the case's time. Unit: money
    squared."""
    variance_error: Required[float]
    """An estimate of the absolute error of `variance`. Unit: money squared."""
    deviation: Required[float]
    """The square root of the variance. Unit: money."""
    deviation_error: Required[float]
    """An estimate of the absolute error of `deviation`. Unit: money."""


class LrmCost(TypedDict):
    """The quantiles of the final cost."""

    level: Required[list[float]]
    """The levels of the quantiles. Unit: probability."""
    quantile: Required[list[float]]
    """The cost at each level. Unit: money."""
    quantile_error: Required[list[float]]
    """An estimate of the absolute error of `quantile`. Unit: money."""


class LrmOutcomes(TypedDict):
    """The simulated cost of a hedge, discounted to time 0."""

    mean_cost: Required[float]
    """The mean of the final cost. Unit: money."""
    mean_cost_error: Required[float]
    """An estimate of the absolute error of `mean_cost`. Unit: money."""
    cost_deviation: Required[float]
    """The standard deviation of the final cost, which is the risk that the hedge leaves. Unit:
    money."""
    cost_deviation_error: Required[float]
    """An estimate of the absolute error of `cost_deviation`. Unit: money."""
    covariance_with_asset: Required[float]
    """The covariance of the cost with the asset, which the best hedge takes to zero. Unit: money
    squared."""
    covariance_with_asset_error: Required[float]
    """An estimate of the absolute error of `covariance_with_asset`. Unit: money squared."""
    default_probability: Required[float]
    """The real-world chance of either default. Unit: probability."""
    default_probability_error: Required[float]
    """An estimate of the absolute error of `default_probability`. Unit: probability."""
    cost: Required[LrmCost]
    """The quantiles of the final cost."""


class LrmLedger(TypedDict):
    """The hedge on each date of a history, until the claim ends."""

    times: Required[list[float]]
    """The dates. Unit: years."""
    minimum: Required[list[float]]
    """The lowest price so far. Unit: money."""
    value: Required[list[float]]
    """What the holdings are worth. Unit: money."""
    value_error: Required[list[float]]
    """An estimate of the absolute error of `value`. Unit: money."""
    hedge: Required[list[float]]
    """The shares held after rebalancing. Unit: units of the asset."""
    hedge_error: Required[list[float]]
    """An estimate of the absolute error of `hedge`. Unit: units of the asset."""
    delta: Required[list[float]]
    """The slope of the value in the price. Unit: units of the asset."""
    delta_error: Required[list[float]]
    """An estimate of the absolute error of `delta`. Unit: units of the asset."""
    cash: Required[list[float]]
    """What is in the bank after rebalancing. Unit: money."""
    cash_error: Required[list[float]]
    """An estimate of the absolute error of `cash`. Unit: money."""
    coupons: NotRequired[list[float]]
    """The coupons paid since the first date, discounted to time 0, if any were. Unit: money."""
    gains: Required[list[float]]
    """What the shares have earned so far over the bank account, discounted to time 0. Unit:
    money."""
    gains_error: Required[list[float]]
    """An estimate of the absolute error of `gains`. Unit: money."""
    cost: Required[list[float]]
    """All that has been put in so far, the first value included, discounted to time 0. Unit:
    money."""
    cost_error: Required[list[float]]
    """An estimate of the absolute error of `cost`. Unit: money."""
    risk: NotRequired[list[float]]
    """The variance of the cost that is still to come, discounted to each date, if asked for. Unit:
    money squared."""
    risk_error: NotRequired[list[float]]
    """An estimate of the absolute error of `risk`. Unit: money squared."""


class LrmHedgeResults(TypedDict):
    """The results of an `lrm-hedge` case."""

    id: NotRequired[str]
    """The case's id, if it has one."""
    issuer: NotRequired[str]
    """The case's issuer, if it has one."""
    value: Required[float]
    """What the hedge's holdings are worth. Unit: money."""
    error_estimate: Required[float]
    """An estimate of the value's absolute error. Unit: money."""
    converged: Required[bool]
    """Whether every solve of the case met its tolerance."""
    method: Required[str]
    """The method that gave the value."""
    warnings: Required[list[str]]
    """What a careful reader of this result should know."""
    hedge: Required[float]
    """The shares to hold against a sold claim. Unit: units of the asset."""
    hedge_error: Required[float]
    """An estimate of the absolute error of `hedge`. Unit: units of the asset."""
    delta: Required[float]
    """The slope of the value in the price, which is the hedge if there are no jumps. Unit: units of
    the asset."""
    delta_error: Required[float]
    """An estimate of the absolute error of `delta`. Unit: units of the asset."""
    cash: Required[float]
    """What is held in the bank. Unit: money."""
    cash_error: Required[float]
    """An estimate of the absolute error of `cash`. Unit: money."""
    negative_mass: Required[float]
    """How often the jumps come that the pricing measure weights negatively; above 0, the value is
    no arbitrage-free price. Unit: per year."""
    cds: NotRequired[LrmLegs]
    """The legs of a credit default swap."""
    risk: NotRequired[LrmRisk]
    """The risk that the hedge leaves, if asked for."""
    simulation: NotRequired[LrmOutcomes]
    """The simulated cost of the hedge, if asked for."""
    history: NotRequired[LrmLedger]
    """The hedge along the case's history, if it has one."""
    stop_reason: Required[str]
    """Why the solves stopped: `tolerance-met`, or why the first that missed did."""


Results: TypeAlias = (
    JdcevBondResults
    | JdcevCdsResults
    | JdcevOptionResults
    | IndifferenceResults
    | ContagionHjbResults
    | DelayedBsdeResults
    | LrmHedgeResults
)
"""The results of an Obligor case."""
