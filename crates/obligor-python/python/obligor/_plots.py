"""Drawing results. What to draw is told from the shape of their tables, and not from a list."""

from collections.abc import Iterator
from typing import Any

import numpy as np

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError("plot() needs matplotlib: pip install 'obligor[plot]'") from error

PANEL_INCHES = (5.5, 3.8)
# Lines share a panel unless their sizes differ by more than this factor.
SHARED_SCALE = 20.0
BASIS_POINTS = 1e4
VOLATILITIES = ("model_volatility", "market_volatility")


def _figure(panels: int) -> tuple[Figure, list[Axes]]:
    columns, rows = min(panels, 2), (panels + 1) // 2
    size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows)
    figure = pyplot.figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]


def _is_list_of_numbers(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], int | float)


def _tables(fields: dict[str, Any], name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each table whose first field is an axis, which is a list of exact numbers."""
    first = next(iter(fields), "")
    if _is_list_of_numbers(fields.get(first)) and f"{first}_error" not in fields:
        yield name, fields
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from _tables(value, key)


def _groups(table: dict[str, Any]) -> list[list[str]]:
    """The names of a table's lines, gathered by their size."""
    axis, *others = table
    groups: list[tuple[float, list[str]]] = []
    for name in others:
        if name.endswith("_error") or np.shape(table[name]) != np.shape(table[axis]):
            continue
        size = float(np.max(np.abs(table[name])))
        for scale, names in groups:
            if scale / SHARED_SCALE <= size <= scale * SHARED_SCALE:
                names.append(name)
                break
        else:
            groups.append((size, [name]))
    return [names for _, names in groups]


def _label(name: str) -> str:
    return name.replace("_", " ")


def _draw_lines(axes: Axes, table: dict[str, Any], names: list[str]) -> None:
    axis = next(iter(table))
    order = np.argsort(table[axis])
    x = np.array(table[axis])[order]
    for name in names:
        y = np.array(table[name])[order]
        error = np.broadcast_to(table.get(f"{name}_error", 0.0), y.shape)[order]
        (line,) = axes.plot(x, y, marker="." if len(x) < 30 else "", label=_label(name))
        axes.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.2, linewidth=0)
    axes.set_xlabel(_label(axis))
    axes.legend()


def _draw_surface(axes: Axes, table: dict[str, Any], name: str) -> None:
    """A line for each value of the second axis, since a colour cannot be read to a cent."""
    across, second = list(table)[:2]
    order, heights = np.argsort(table[across]), np.array(table[name])
    colours = pyplot.get_cmap("viridis")(np.linspace(0.0, 0.9, len(table[second])))
    labelled = set(np.linspace(0, len(colours) - 1, min(len(colours), 6)).round())
    for index, level in enumerate(table[second]):
        label = f"{level:g}" if index in labelled else None
        x = np.array(table[across])[order]
        axes.plot(x, heights[order, index], color=colours[index], label=label)
    axes.set(xlabel=_label(across), ylabel=_label(name))
    axes.legend(title=_label(second))


def of_fields(fields: dict[str, Any]) -> Figure:
    panels: list[tuple[str, dict[str, Any], list[str]]] = []
    for title, table in _tables(fields, ""):
        surfaces = [key for key in table if np.ndim(table[key]) == 2 and not key.endswith("_error")]
        groups = [[key] for key in surfaces] or _groups(table)
        panels += [(title, table, names) for names in groups]
    if not panels:
        raise ValueError("there is nothing to plot: ask for curves, a surface or an exposure")
    figure, all_axes = _figure(len(panels))
    for axes, (title, table, names) in zip(all_axes, panels, strict=True):
        if np.ndim(table[names[0]]) == 2:
            _draw_surface(axes, table, names[0])
        else:
            _draw_lines(axes, table, names)
        axes.set_title(_label(title))
    return figure


def _draw_smiles(axes: Axes, rows: list[dict[str, Any]]) -> None:
    """A line over the strikes for each maturity, or one over the maturities if none has a smile."""
    maturities = sorted({row["maturity"] for row in rows})
    if len(maturities) == len(rows):
        across, smiles = "maturity", [("model", rows)]
    else:
        across = "strike"
        smiles = [(f"{own:.3g}", [r for r in rows if r["maturity"] == own]) for own in maturities]
    colours = pyplot.get_cmap("viridis")(np.linspace(0.0, 0.9, len(smiles)))
    labelled = set(np.linspace(0, len(smiles) - 1, min(len(smiles), 6)).round())
    for index, (label, smile) in enumerate(smiles):
        x = [row[across] for row in smile]
        model, market = ([100.0 * row[key] for row in smile] for key in VOLATILITIES)
        axes.plot(x, model, color=colours[index], label=label if index in labelled else None)
        axes.plot(x, market, "o", color=colours[index], markersize=4)
    axes.plot([], [], "o", color="grey", markersize=4, label="market")
    is_smile = across == "strike"
    axes.set(xlabel="strike" if is_smile else "maturity (years)", ylabel="implied volatility (%)")
    axes.legend(title="years" if is_smile else None)


def of_fit(fit: dict[str, Any]) -> Figure:
    """The market beside the model: spreads in basis points, the rest in per cent."""
    wanted = [
        (fit["quotes"], "market", "model", BASIS_POINTS, "par spread (bp)"),
        (fit["curve"], "market_zero_rate", "model_zero_rate", 100.0, "zero rate (%)"),
    ]
    panels = [panel for panel in wanted if panel[0]]
    figure, all_axes = _figure(len(panels) + bool(fit["options"]))
    for axes, (rows, market, model, unit, label) in zip(all_axes, panels, strict=False):
        years = [row["maturity"] for row in rows]
        axes.plot(years, [unit * row[model] for row in rows], label="model")
        axes.plot(years, [unit * row[market] for row in rows], "o", label="market")
        axes.set(xlabel="maturity (years)", ylabel=label)
        axes.legend()
    if fit["options"]:
        _draw_smiles(all_axes[-1], fit["options"])
    for axes in all_axes:
        axes.set_title(fit.get("issuer", ""), parse_math=False)
    return figure
