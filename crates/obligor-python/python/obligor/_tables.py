"""Tables in and out, whichever library of data frames holds them."""

import importlib.util
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import narwhals as nw

from obligor._errors import InputError
from obligor._values import plain

if TYPE_CHECKING:
    from obligor._native import _Table

Backend: TypeAlias = Literal["pandas", "polars", "pyarrow"]
# A data frame, the path of a CSV file or a workbook, dicts with like keys, or a dict of columns.
TableLike: TypeAlias = Any


class TableOptions(TypedDict, total=False):
    """What a table does not say itself. Each stands for the command's option of the same name."""

    unit: Mapping[str, str]
    """By heading or field: percent, bp, decimal, thousands, millions, months or days."""
    column: Mapping[str, str]
    """The field that each of some headings holds."""
    select: Mapping[str, Any]
    """By heading, the value that a row must have, or a list of such values."""
    ignore: str | Sequence[str]
    """The columns to pass over."""
    ignore_unknown: bool
    """Whether to pass over every column of a book that is no field."""
    sheet: str
    decimal: Literal["point", "comma"]
    date_order: Literal["dmy", "mdy"]
    curve_kind: Literal["zero-rates", "discount-factors", "par-yields"]


def listed(value: Any) -> list[Any]:
    """Several values, or one on its own, as a list."""
    return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]


def keywords(options: TableOptions) -> dict[str, Any]:
    """All the options, as the reader takes them."""
    unknown = options.keys() - TableOptions.__annotations__.keys()
    if unknown:
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    selected = options.get("select", {}).items()
    return {
        **dict.fromkeys(TableOptions.__annotations__),
        **options,
        "unit": list(options.get("unit", {}).items()),
        "column": list(options.get("column", {}).items()),
        "select": [(name, str(plain(own))) for name, values in selected for own in listed(values)],
        "ignore": listed(options.get("ignore", [])),
        "ignore_unknown": bool(options.get("ignore_unknown")),
    }


@dataclass(frozen=True)
class Source:
    """A table as the reader takes it, and what a table of results should keep of it."""

    table: "_Table"
    length: int | None = None
    backend: nw.Implementation | None = None
    # A pandas index, and the headings of its named levels.
    index: Any = None
    index_names: list[str] = field(default_factory=list)


def source(table: TableLike, name: str) -> Source:
    if isinstance(table, str | os.PathLike):
        return Source(table)
    frame = nw.from_native(table, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.DataFrame):
        return _of_frame(frame, name)
    if isinstance(table, Mapping):
        columns = [listed(plain(column)) for column in table.values()]
        if len({len(column) for column in columns}) > 1:
            raise InputError(name, "columns of different lengths", "one length")
        rows = list(zip(*columns, strict=True))
        return Source((name, [str(key) for key in table], rows), len(rows))
    if isinstance(table, Iterable):
        return _of_dicts(table, name)
    found = f"a value of the type {type(table).__name__}"
    raise InputError(name, found, "a data frame, a path, or dicts with the same keys")


def _of_frame(frame: nw.DataFrame[Any], name: str) -> Source:
    header = [str(heading) for heading in frame.columns]
    rows: Iterable[Iterable[Any]] = frame.iter_rows()
    index, levels = nw.maybe_get_index(frame), []
    if index is not None:
        levels = [own for own in index.names if own is not None and str(own) not in header]
    if index is not None and levels:
        labels = zip(*(index.get_level_values(level) for level in levels), strict=True)
        rows = map(itertools.chain, labels, rows)
    names = [str(level) for level in levels]
    return Source((name, names + header, rows), len(frame), frame.implementation, index, names)


def _of_dicts(dicts: Iterable[Mapping[str, Any]], name: str) -> Source:
    """A list has the keys of all its dicts. A stream is read once, so it has those of its first."""
    rest = iter(dicts)
    seen = list(rest) if isinstance(dicts, Sequence) else list(itertools.islice(rest, 1))
    keys = dict.fromkeys(key for row in seen if isinstance(row, Mapping) for key in row)

    def rows() -> Iterator[list[Any]]:
        for position, row in enumerate(itertools.chain(seen, rest)):
            if not isinstance(row, Mapping) or not row.keys() <= keys.keys():
                expected = "a dict that has no key which the first row lacks"
                raise InputError("", repr(row)[:200], expected, f"{name}:{position}")
            yield [row.get(key) for key in keys]

    length = len(dicts) if isinstance(dicts, Sequence) else None
    return Source((name, [str(key) for key in keys], rows()), length)


def backend(wanted: Backend | None, of_input: nw.Implementation | None) -> nw.Implementation:
    """The library that is `wanted`, or else that of the input, or else one that is installed."""
    if wanted is not None and wanted not in ("pandas", "polars", "pyarrow"):
        raise InputError("backend", repr(wanted), "one of pandas, polars, pyarrow")
    if wanted is None and of_input is not None:
        return of_input
    for name in [wanted] if wanted else ["pandas", "polars"]:
        if importlib.util.find_spec(name) is not None:
            return nw.Implementation.from_string(name)
    needed = wanted or "pandas or Polars"
    raise ImportError(f"a table of results needs {needed}; iter_book needs no such library")


def columns_of(rows: Sequence[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """A column for each key that any of the `rows` has."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def frame(columns: dict[str, list[Any]], library: nw.Implementation, index: Any = None) -> Any:
    """A data frame of `columns`, in which None is a missing value."""
    types = {name: _type(name, values) for name, values in columns.items()}
    if library is nw.Implementation.PANDAS:
        # narwhals would turn a missing flag or text into False or "None".
        pandas = library.to_native_namespace()
        names = {nw.Boolean: "boolean", nw.String: "string", nw.Float64: "float64"}
        arrays = {
            name: pandas.array(values, dtype=names[types[name]]) for name, values in columns.items()
        }
        return pandas.DataFrame(arrays, index=index)
    schema = {name: own() for name, own in types.items()}
    return nw.from_dict(columns, schema, backend=library).to_native()  # type: ignore[arg-type]


def _type(name: str, values: list[Any]) -> Any:
    first = next((value for value in values if value is not None), None)
    if isinstance(first, bool) or name == "converged":
        return nw.Boolean
    is_text = name in ("id", "issuer", "method", "warnings", "stop_reason", "error")
    return nw.String if isinstance(first, str) or is_text else nw.Float64
