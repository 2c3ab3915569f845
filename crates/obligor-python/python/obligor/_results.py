"""The results of a case."""

import copy
import keyword
from collections.abc import Iterator, KeysView, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import narwhals as nw
import numpy as np

from obligor import _html, _native, _tables, types
from obligor._errors import InputError, SolverError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fields:
    """Named results, read as attributes or as items. The error estimate of `x` is `x_error`.

    A list of numbers is a NumPy array. A name that Python reserves takes an underscore: `yield_`.
    It is no `Mapping`, whose methods would hide results such as a surface's `values`.
    """

    __slots__ = ("_fields",)

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, name: str) -> Any:
        value = self._fields[name]
        if isinstance(value, dict):
            return Fields(value)
        if not isinstance(value, list):
            return value
        if name == "warnings" or (value and isinstance(value[0], str)):
            return list(value)
        if value and isinstance(value[0], dict):
            return [Fields(entry) for entry in value]
        return np.array(value)

    def __getattr__(self, name: str) -> Any:
        # Pickling asks for private names before there are any fields.
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name.removesuffix("_")]
        except KeyError:
            message = f"there is no result {name!r}, only {', '.join(self._fields)}"
            raise AttributeError(message, name=name, obj=self) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def keys(self) -> KeysView[str]:
        """The names of the results."""
        return self._fields.keys()

    def __len__(self) -> int:
        return len(self._fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fields) and self._fields == other._fields

    def __dir__(self) -> list[str]:
        names = (name + "_" * keyword.iskeyword(name) for name in self._fields)
        return [*super().__dir__(), *names]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fields,)

    def __repr__(self) -> str:
        return _native.render(self._fields).rstrip("\n")

    def _repr_html_(self) -> str:
        return _html.of_fields(self._fields)

    def to_dict(self) -> Mapping[str, Any]:
        """The results in plain dicts and lists, as the command prints them in JSON."""
        return copy.deepcopy(self._fields)

    def plot(self) -> "Figure":
        """Draws each curve, surface or profile in these results. It needs matplotlib."""
        from obligor._plots import of_fields

        return of_fields(self._fields)


class Result(Fields):
    """The results of a case. Beside those named here, it has its model's own."""

    __slots__ = ("_library",)

    def __init__(self, fields: dict[str, Any], library: nw.Implementation | None = None) -> None:
        super().__init__(fields)
        self._library = library

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._fields, self._library)

    @property
    def value(self) -> float:
        """The headline number, to which the tolerance applies."""
        return cast(float, self._fields["value"])

    @property
    def error_estimate(self) -> float:
        """An estimate of the value's absolute error."""
        return cast(float, self._fields["error_estimate"])

    @property
    def converged(self) -> bool:
        """Whether every solve of the case met its tolerance."""
        return cast(bool, self._fields["converged"])

    @property
    def method(self) -> str:
        """The name of the method that gave the value."""
        return cast(str, self._fields["method"])

    @property
    def warnings(self) -> list[str]:
        """What a careful reader of this result should know."""
        return list(self._fields["warnings"])

    def to_dict(self) -> types.Results:
        return cast(types.Results, super().to_dict())

    def to_frame(self, name: str, backend: _tables.Backend | None = None) -> Any:
        """A table of these results, such as `legs`, `exposure` or `curves`, as a data frame.

        Its library is `backend`, or else that of the trades, or else one that is installed.
        """
        tables = {key: own for key, value in self._fields.items() if (own := _columns(value))}
        if name not in tables:
            expected = f"one of the tables in these results: {', '.join(tables) or 'none'}"
            raise InputError("name", repr(name), expected)
        return _tables.frame(tables[name], _tables.backend(backend, self._library))


def _columns(value: Any) -> dict[str, list[Any]]:
    """The columns of a list of rows, or of a table of lists of one length. Others have none."""
    if isinstance(value, list) and all(isinstance(row, dict) for row in value):
        return _tables.columns_of(value)
    if not isinstance(value, dict):
        return {}
    lists = [own for key, own in value.items() if not key.endswith("_error")]
    if not lists or any(np.ndim(own) != 1 or len(own) != len(lists[0]) for own in lists):
        return {}
    # One error estimate may stand for a whole list.
    return {key: np.broadcast_to(own, len(lists[0])).tolist() for key, own in value.items()}


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a book, which has either a result or an error.

    Attributes:
        source: The table, and the row's line in a file or its position in a data frame.
    """

    source: str
    id: str | None
    issuer: str | None
    result: Result | None
    error: InputError | SolverError | None
