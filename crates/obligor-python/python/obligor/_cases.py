"""Solving, reading and writing one case."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias, Unpack

from obligor import _native, _tables
from obligor._errors import InputError, warn
from obligor._progress import ProgressBar
from obligor._results import Result
from obligor._tables import TableLike, TableOptions

CaseLike: TypeAlias = Mapping[str, Any] | str | os.PathLike[str]


def run(
    case: CaseLike,
    *,
    trades: TableLike | None = None,
    progress: bool | None = None,
    **reading: Unpack[TableOptions],
) -> Result:
    """Solves a case.

    Args:
        case: A dict, or the path of a .toml or .json file.
        trades: A data frame or a path, whose rows are added to a `delayed-bsde` case's payoff.
        progress: Whether long work shows a bar; by default, in a terminal or a notebook.
        reading: How to read the trades.

    Raises:
        InputError: If the case or any trade is not valid. A missed tolerance only warns.
        SolverError: If the arithmetic fails.
    """
    keywords = _tables.keywords(reading)
    if trades is None and reading:
        raise TypeError(f"the keyword argument {min(reading)!r} needs trades")
    source = None if trades is None else _tables.source(trades, "trades")
    bar = ProgressBar(progress)
    try:
        if source is None:
            fields = _native.run(case, bar)
        else:
            fields = _native.run_trades(case, source.table, keywords, warn, bar)
    finally:
        bar.close()
    for text in fields["warnings"]:
        warn(text)
    return Result(fields, source.backend if source else None)


def load(case: CaseLike) -> dict[str, Any]:
    """A case as a new dict of plain values, ready to be changed. It is not checked."""
    return _native.load(case)


def save(case: CaseLike, path: str | os.PathLike[str]) -> None:
    """Writes a case to a .toml or .json file, whole or not at all."""
    target = Path(path).resolve()
    match target.suffix.lower():
        case ".toml":
            text = _native.to_toml(case)
        case ".json":
            text = json.dumps(load(case), indent=2) + "\n"
        case _:
            raise InputError("path", repr(target.name), "a name that ends in .toml or .json")
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        partial = Path(folder, target.name)
        partial.write_text(text, encoding="utf-8")
        partial.replace(target)


def schema(of: Literal["cases", "results"] = "cases") -> dict[str, Any]:
    """The JSON Schema of a case or of its results, with each field's meaning, unit and range."""
    if of not in ("cases", "results"):
        raise InputError("of", repr(of), "cases or results")
    return _native.schema(of == "results")
