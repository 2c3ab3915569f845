"""Many cases at once: books and sweeps."""

import itertools
import math
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from obligor import _native, _tables
from obligor._cases import CaseLike
from obligor._errors import InputError, warn
from obligor._executors import Dispatcher
from obligor._fits import Fit
from obligor._progress import ProgressBar
from obligor._results import Result, Row
from obligor._tables import Backend, TableLike, TableOptions
from obligor._values import plain

if TYPE_CHECKING:
    from obligor._native import _Entry

# One case, or one for each issuer: a list, a .jsonl file, or what `calibrate_all` gives.
Cases: TypeAlias = CaseLike | Fit | Sequence[CaseLike | Fit] | Mapping[str, Fit]

# Further warnings of one book are only counted.
MOST_WARNINGS = 20
MOST_POINTS = 1_000_000
# Every table of results has these columns, even if no row was solved.
FIRST_COLUMNS = ("value", "error_estimate", "converged", "method", "warnings")
LAST_COLUMNS = ("stop_reason", "error")


def iter_book(
    case: Cases,
    rows: TableLike,
    *,
    executor: Executor | None = None,
    in_flight: int | None = None,
    progress: bool | None = None,
    **options: Unpack[TableOptions],
) -> Iterator[Row]:
    """As `run_book`, but gives each row in turn, so that memory does not grow with their number.

    For that, `rows` should be a path or a generator of dicts. Totals and footers give no row.
    """
    source = _tables.source(rows, "rows")
    entries = _solved(_book(case, source, options), executor, in_flight, progress, source.length)
    return (
        Row(label[0], label[2], label[3], Result(outcome), None)
        if isinstance(outcome, dict)
        else Row(label[0], label[2], label[3], None, outcome)
        for label, outcome in entries
        if not isinstance(outcome, str)
    )


def run_book(
    case: Cases,
    rows: TableLike,
    *,
    executor: Executor | None = None,
    in_flight: int | None = None,
    backend: Backend | None = None,
    progress: bool | None = None,
    **options: Unpack[TableOptions],
) -> Any:
    """Solves one case for each row of a book, whose columns change the case's fields.

    Args:
        case: A case or a fit. Of several, each row takes that of its `issuer`.
        rows: A data frame, the path of a CSV file or a workbook, or dicts.
        executor: Where to solve, such as Dask's `client.get_executor()`; by default on every core
            here. The results are the same to the last bit.
        in_flight: The most tasks that the executor has at once. It should be about four for each
            of its workers, and is by default four for each core here.
        backend: The library of the result; by default that of `rows`, or else pandas or Polars.
        progress: Whether long work shows a bar; by default, in a terminal or a notebook.
        options: How to read the table.

    Returns:
        A data frame with a column for each number, such as `risks.delta`, and a row for each row of
        the book. One that failed has missing values, and its message in `error`. So has a total or
        a footer of a data frame, whose index is kept.

    Raises:
        InputError: If the book as a whole cannot be read.
    """
    source = _tables.source(rows, "rows")
    library, table = _tables.backend(backend, source.backend), _Columns()
    is_file = not isinstance(source.table, tuple)
    skipped: dict[str, str] = {}

    def skip_to(position: int) -> None:
        for missing in range(table.length, position):
            table.add({"error": skipped.pop(f"rows:{missing}", "skipped an empty row")})

    jobs = _book(case, source, options)
    for label, outcome in _solved(jobs, executor, in_flight, progress, source.length):
        where, line, name, issuer, _ = label
        if isinstance(outcome, str):
            skipped[where] = outcome
            continue
        skip_to(0 if is_file else line or 0)
        table.add({"id": name, "issuer": issuer, **_flat(outcome)})
    skip_to(source.length or 0)
    return _tables.frame(table.in_order(("id", "issuer")), library, source.index)


def sweep(
    case: CaseLike | Fit,
    values: Mapping[str, Iterable[Any]],
    *,
    executor: Executor | None = None,
    in_flight: int | None = None,
    backend: Backend | None = None,
    progress: bool | None = None,
) -> Any:
    """Solves a case at every combination of the `values` of some fields; the last runs fastest.

    The result is as that of `run_book`, with a column for each of those fields first.
    """
    library, table = _tables.backend(backend, None), _Columns()
    axes = [(name, _axis(name, own)) for name, own in values.items()]
    count = math.prod(len(own) for _, own in axes)
    if not axes or count > MOST_POINTS:
        found = f"{count} points" if axes else "no field"
        raise InputError("values", found, f"at least one field, and at most {MOST_POINTS} points")
    jobs = _native.Jobs.of_sweep(_cases(case)[0], axes)
    points = itertools.product(*([_shown(value) for value in own] for _, own in axes))
    entries = _solved(jobs, executor, in_flight, progress, count)
    for (_, outcome), point in zip(entries, points, strict=True):
        fields = _flat(outcome)
        # A field may share its name with a result, as `method` does.
        names = [f"inputs.{name}" if name in FIRST_COLUMNS else name for name in values]
        table.add({**fields, **dict(zip(names, point, strict=True))})
    return _tables.frame(table.in_order(names), library)


def _axis(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(name, repr(values), "a list of values")
    axis = list(itertools.islice(values, MOST_POINTS + 1))
    if not axis:
        raise InputError(name, "an empty list", "at least one value")
    return axis


def _shown(value: Any) -> Any:
    value = plain(value)
    return value if isinstance(value, bool | int | float | str) else str(value)


def _cases(case: Cases) -> list[object]:
    if isinstance(case, Mapping) and case and all(isinstance(own, Fit) for own in case.values()):
        case = list(case.values())
    return [own.case if isinstance(own, Fit) else own for own in _tables.listed(case)]


def _book(case: Cases, source: _tables.Source, options: TableOptions) -> _native.Jobs:
    keywords = _tables.keywords(options)
    return _native.Jobs.of_book(_cases(case), source.table, keywords, source.index_names)


def _solved(
    jobs: _native.Jobs,
    executor: Executor | None,
    in_flight: int | None,
    progress: bool | None,
    total: int | None,
) -> Generator["_Entry", None, None]:
    """Each entry in turn, with a progress bar and with its warnings."""
    groups = (
        iter(jobs.solve_next, []) if executor is None else Dispatcher(jobs, executor, in_flight)
    )
    done = said = 0
    try:
        with closing(ProgressBar(progress, total)) as bar:
            for group in groups:
                for entry in group:
                    for text in _warnings(entry):
                        said += 1
                        if said <= MOST_WARNINGS:
                            warn(text)
                    yield entry
                done += sum(not isinstance(outcome, str) for _, outcome in group)
                bar.count(done)
    finally:
        jobs.close()
    if said > MOST_WARNINGS:
        warn(f"there were {said - MOST_WARNINGS} more warnings or errors; see each row's own")


def _warnings(entry: "_Entry") -> list[str]:
    """What an entry has to say. Its result takes on the warnings about how its row was read."""
    (source, _, _, _, of_reading), outcome = entry
    if isinstance(outcome, dict):
        outcome["warnings"] += of_reading
        return [f"{source}: {text}" for text in outcome["warnings"]]
    return [f"{source}: {outcome}" if isinstance(outcome, str) else str(outcome)]


def _flat(outcome: object) -> dict[str, Any]:
    """A column for each number, named by its path, as in the command's CSV."""
    if not isinstance(outcome, dict):
        return {"error": str(outcome)}
    row: dict[str, Any] = {}

    def add(path: str, value: Any) -> None:
        if isinstance(value, dict):
            for key, item in value.items():
                add(f"{path}.{key}", item)
        elif isinstance(value, list):
            for index, item in enumerate(value):
                add(f"{path}[{index}]", item)
        else:
            row[path] = value

    for name, value in outcome.items():
        if not isinstance(value, dict | list):
            row[name] = value
        elif name == "warnings":
            row[name] = "; ".join(value)
        else:
            add(name, value)
    return row


class _Columns:
    """Rows, gathered as columns. A row has None in any column that it lacks."""

    def __init__(self) -> None:
        self.length = 0
        self._columns: dict[str, list[Any]] = {name: [] for name in FIRST_COLUMNS + LAST_COLUMNS}

    def add(self, row: dict[str, Any]) -> None:
        for name, value in row.items():
            if value is not None:
                column = self._columns.setdefault(name, [])
                if len(column) < self.length:
                    column += [None] * (self.length - len(column))
                column.append(value)
        self.length += 1

    def in_order(self, first: Sequence[str]) -> dict[str, list[Any]]:
        inner = [name for name in self._columns if name not in LAST_COLUMNS]
        names = [name for name in (*first, *inner, *LAST_COLUMNS) if name in self._columns]
        return {
            name: self._columns[name] + [None] * (self.length - len(self._columns[name]))
            for name in names
        }
