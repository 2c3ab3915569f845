"""The part of the package that is written in Rust."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, TypeAlias, final

from obligor._errors import InputError, SolverError

__all__ = [
    "Jobs",
    "__version__",
    "calibrate",
    "load",
    "render",
    "render_fit",
    "render_number",
    "run",
    "run_trades",
    "schema",
    "solve_batch",
    "to_toml",
]
__version__: str

# It is called with a stage of the work, and the share of that which is done.
_Progress: TypeAlias = Callable[[str, float], None]
# A path; or a name, the headings and the rows.
_Table: TypeAlias = str | PathLike[str] | tuple[str, list[str], Iterable[Iterable[Any]]]
# An entry's source, line, id and issuer, and the warnings about how it was read.
_Label: TypeAlias = tuple[str, int | None, str | None, str | None, list[str]]
_Solved: TypeAlias = dict[str, Any] | InputError | SolverError
# Text is a remark of the reader's, and no row.
_Entry: TypeAlias = tuple[_Label, _Solved | str]

@final
class Jobs:
    """The cases of a book or a sweep."""

    @staticmethod
    def of_book(
        cases: Sequence[object], table: _Table, keywords: dict[str, Any], optional: list[str]
    ) -> Jobs:
        """The `optional` headings are passed over unless they are fields."""

    @staticmethod
    def of_sweep(case: object, axes: list[tuple[str, list[Any]]]) -> Jobs: ...
    def solve_next(self) -> list[_Entry]:
        """The next few entries, solved in this process; none at the end."""

    def close(self) -> None:
        """Cancels the cases that are being solved, and closes the table."""

    def next_batch(self, rows: int) -> tuple[list[tuple[_Label, _Solved | str | None]], bytes]:
        """So many entries, and a batch of the cases of those whose outcome is None."""

def solve_batch(batch: bytes, start: int, end: int, seconds: float) -> list[_Solved]:
    """The cases from `start` up to `end`; it starts none after so many seconds."""

def calibrate(
    case: object,
    tables: tuple[_Table | None, _Table | None, _Table | None],
    request: dict[str, Any],
    keywords: dict[str, Any],
    remark: Callable[[str], None],
    progress: _Progress | None,
) -> list[tuple[str | None, dict[str, Any] | list[InputError | SolverError]]]: ...
def run(case: object, progress: _Progress | None) -> dict[str, Any]: ...
def run_trades(
    case: object,
    table: _Table,
    keywords: dict[str, Any],
    remark: Callable[[str], None],
    progress: _Progress | None,
) -> dict[str, Any]: ...
def load(case: object) -> dict[str, Any]: ...
def to_toml(case: object) -> str: ...
def schema(of_results: bool) -> dict[str, Any]: ...
def render(result: dict[str, Any]) -> str: ...
def render_fit(fit: dict[str, Any]) -> str: ...
def render_number(number: float, error: float | None) -> str: ...
