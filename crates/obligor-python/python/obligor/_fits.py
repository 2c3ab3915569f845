"""Fitting a case to market quotes."""

import copy
from collections.abc import Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack, cast

import narwhals as nw

from obligor import _html, _native, _tables
from obligor._cases import CaseLike
from obligor._errors import InputError, SolverError, warn
from obligor._progress import ProgressBar
from obligor._tables import TableLike, TableOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FitKind: TypeAlias = Literal["exact", "lowered", "parameters"]


class Fit:
    """A case with fitted values in it, and how well they fit."""

    __slots__ = ("_fields", "_library")

    def __init__(self, fields: dict[str, Any], library: nw.Implementation | None = None) -> None:
        self._fields = fields
        self._library = library

    @property
    def case(self) -> dict[str, Any]:
        """The fitted case, as a new dict each time."""
        return cast(dict[str, Any], copy.deepcopy(self._fields["case"]))

    @property
    def converged(self) -> bool:
        """Whether an exact fit is within 0.01 bp and 0.001 points, and any search has ended."""
        return cast(bool, self._fields["converged"])

    @property
    def rms_residual(self) -> float:
        """The root mean square of the model's spreads less the market's, as a decimal."""
        return cast(float, self._fields["rms_residual"])

    @property
    def rms_volatility_residual(self) -> float | None:
        """The same of the options' implied volatilities, if there are any."""
        return cast(float | None, self._fields.get("rms_volatility_residual"))

    @property
    def warnings(self) -> list[str]:
        """What a careful reader of this fit should know."""
        return list(self._fields["warnings"])

    @property
    def quotes(self) -> Any:
        """A data frame of each swap's par spread in the market and in the model."""
        return self._frame("quotes")

    @property
    def curve(self) -> Any:
        """The same of the zero rates."""
        return self._frame("curve")

    @property
    def options(self) -> Any:
        """The same of the options' implied volatilities and prices."""
        return self._frame("options")

    def _frame(self, key: str) -> Any:
        columns = _tables.columns_of(self._fields[key])
        return _tables.frame(columns, _tables.backend(None, self._library))

    def to_dict(self) -> dict[str, Any]:
        """The fit in plain dicts and lists, as the command prints it in JSON."""
        return copy.deepcopy(self._fields)

    def plot(self) -> "Figure":
        """Draws the market's quotes beside the model's. It needs matplotlib."""
        from obligor._plots import of_fit

        return of_fit(self._fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fit) and self._fields == other._fields

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fields, self._library)

    def __repr__(self) -> str:
        return _native.render_fit(self._fields).rstrip("\n")

    def _repr_html_(self) -> str:
        return _html.of_fields({key: own for key, own in self._fields.items() if key != "case"})


def calibrate(
    case: CaseLike,
    quotes: TableLike | None = None,
    *,
    curve: TableLike | None = None,
    options: TableLike | None = None,
    fit: FitKind = "exact",
    hold: str | Sequence[str] = (),
    progress: bool | None = None,
    **reading: Unpack[TableOptions],
) -> Fit:
    """Fits a `jdcev-bond` case to any of one name's CDS quotes, its options and a curve.

    Args:
        case: It gives the starting values and the swaps' conventions.
        quotes: A data frame or a path, long or wide.
        curve: The same of zero rates, discount factors or par yields, on tenors of their own.
        options: The same of European options on the share. The volatility then matches the one
            nearest the forward at each maturity, and a smile gives the elasticity and the
            variance loading by least squares.
        fit: `exact` matches every quote. `lowered` first lowers the share's own risk if it must.
            `parameters` fits the paper's own by least squares.
        hold: The fields that least squares keeps.
        progress: Whether long work shows a bar; by default, in a terminal or a notebook.
        reading: How to read the tables.

    Raises:
        InputError: For the first row that cannot be read or matched. Its notes name any others.
    """
    request = {"fit": fit, "hold": _tables.listed(hold), "many": False}
    [(_, outcome)] = _fit_each(case, (quotes, curve, options), request, progress, reading)
    if isinstance(outcome, Fit):
        return outcome
    for other in outcome[1:]:
        outcome[0].add_note(str(other))
    raise outcome[0]


def calibrate_all(
    case: CaseLike,
    quotes: TableLike | None = None,
    *,
    curve: TableLike | None = None,
    options: TableLike | None = None,
    fit: FitKind = "exact",
    hold: str | Sequence[str] = (),
    progress: bool | None = None,
    **reading: Unpack[TableOptions],
) -> dict[str, Fit]:
    """As `calibrate`, for each name in the quotes, in parallel. `run_book` takes the result.

    A name that cannot be fitted is left out with a warning. If none can, the first error is raised.
    """
    request = {"fit": fit, "hold": _tables.listed(hold), "many": True}
    outcomes = _fit_each(case, (quotes, curve, options), request, progress, reading)
    fits = {name or "": own for name, own in outcomes if isinstance(own, Fit)}
    errors = [error for _, own in outcomes if isinstance(own, list) for error in own]
    if not fits:
        raise errors[0]
    for error in errors:
        warn(f"{error}; this name is left out")
    return fits


def _fit_each(
    case: CaseLike,
    tables: tuple[TableLike | None, TableLike | None, TableLike | None],
    request: dict[str, Any],
    progress: bool | None,
    reading: TableOptions,
) -> list[tuple[str | None, Fit | list[InputError | SolverError]]]:
    quotes, curve, options = (
        None if table is None else _tables.source(table, name)
        for table, name in zip(tables, ("quotes", "curve", "options"), strict=True)
    )
    given = quotes or options or curve
    sources = (
        quotes.table if quotes else None,
        curve.table if curve else None,
        options.table if options else None,
    )
    with closing(ProgressBar(progress)) as bar:
        found = _native.calibrate(case, sources, request, _tables.keywords(reading), warn, bar)
    outcomes: list[tuple[str | None, Fit | list[InputError | SolverError]]] = []
    for name, own in found:
        if isinstance(own, list):
            outcomes.append((name, own))
            continue
        missed = [] if own["converged"] else ["the fit did not converge; see its residuals"]
        for text in own["warnings"] + missed:
            warn(f"{name}: {text}" if len(found) > 1 else text)
        outcomes.append((name, Fit(own, given.backend if given else None)))
    return outcomes
