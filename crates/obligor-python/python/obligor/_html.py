"""Results as HTML, for a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

from obligor import _native


def _text(value: Any, error: Any = None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return _native.render_number(value, error)
    if isinstance(value, list):
        return ", ".join(map(_text, value, _errors(value, error)))
    return escape(str(value))


def _errors(values: list[Any], error: Any) -> list[Any]:
    """An estimate for each of the values: its own, or the one that they share."""
    return error if isinstance(error, list) else [error] * len(values)


def _table(rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table>{f'<tr>{head}</tr>' if head else ''}{body}</table>"


def _cell(value: Any, error: Any) -> str:
    if isinstance(value, dict):
        return of_fields(value)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return of_rows(value)
    if isinstance(value, list) and value and isinstance(value[0], list):
        pairs = zip(value, _errors(value, error), strict=True)
        return _table([list(map(_text, row, _errors(row, own))) for row, own in pairs])
    return _text(value, error)


def _with_errors(fields: dict[str, Any]) -> list[tuple[str, Any, Any]]:
    """Each field that is not itself an estimate, with its estimate."""
    named = {
        ("value_error" if key == "error_estimate" else key): own for key, own in fields.items()
    }
    return [
        (name, value, named.get(f"{name}_error"))
        for name, value in named.items()
        if value != [] and not (name.endswith("_error") and name.removesuffix("_error") in named)
    ]


def of_fields(fields: dict[str, Any]) -> str:
    """A row for each field, or a column for each if all are lists of one length."""
    shown = _with_errors(fields)
    lengths = {
        len(value) if isinstance(value, list) and not isinstance(value[0], list) else 0
        for _, value, _ in shown
    }
    if len(lengths) == 1 and 0 not in lengths:
        columns = [list(map(_text, value, _errors(value, error))) for _, value, error in shown]
        return _table(zip(*columns, strict=True), [name for name, _, _ in shown])
    return _table([escape(name), _cell(value, error)] for name, value, error in shown)


def of_rows(rows: list[dict[str, Any]]) -> str:
    cells = [
        {name: _text(value, error) for name, value, error in _with_errors(row)} for row in rows
    ]
    names = list(dict.fromkeys(name for row in cells for name in row))
    return _table(([row.get(name, "") for name in names] for row in cells), names)
