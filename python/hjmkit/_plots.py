"""The charts of a report, drawn with matplotlib."""

import json
from typing import Any

import numpy as np

from ._errors import InputError, optional


def _dates(years: Any) -> Any:
    first = (np.floor(years) - 1970).astype("datetime64[Y]")
    days = ((first + np.timedelta64(1, "Y")).astype("datetime64[D]") - first).astype(float)
    return first + (years % 1 * days).astype("timedelta64[D]")


def _heat_map(cells: dict[str, Any], axes: Any) -> None:
    values = np.array(cells["values"], dtype=float)
    largest = 1.5 * max(0.1, np.nanmax(np.abs(values)))
    axes.imshow(values, cmap="RdBu_r", vmin=-largest, vmax=largest, aspect="auto")
    axes.set_xticks(range(len(cells["columns"])), cells["columns"])
    axes.set_yticks(range(len(cells["rows"])), cells["rows"])
    for i, j in np.argwhere(~np.isnan(values)):
        axes.text(j, i, f"{values[i, j]:z.1f}", ha="center", va="center", size="small")


def draw(charts: str, name: str | None, axes: Any) -> Any:
    """Draws the chart of this name, or the first, among ``charts``, which are JSON, and returns its axes."""
    known = {"premia" if chart["name"] == "premium" else chart["name"]: chart for chart in json.loads(charts)}
    name = name or next(iter(known), "")
    if name not in known:
        raise InputError(f"there is no chart {name!r} here. Choose from {', '.join(known)}.")
    chart, colour = known[name], None
    if axes is None:
        axes = optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    for layer in chart["layers"]:
        x, y = np.array(layer["points"], dtype=float).reshape(-1, 2).T
        x, label = _dates(x) if chart["x_label"] == "date" else x, layer["label"] or None
        if layer["mark"] == "line":
            colour = axes.plot(x, y, label=label, linewidth=1.3)[0].get_color()
        elif layer["mark"] == "shadow":
            axes.plot(x, y, label=label, color=colour, alpha=0.3, linewidth=4, zorder=1)
        else:
            axes.fill(x, y, label=label, color=colour, alpha=0.2, linewidth=0)
    axes.set(title=chart["title"], xlabel=chart["x_label"], ylabel=chart["y_label"])
    if "heat_map" in chart:
        _heat_map(chart["heat_map"], axes)
    else:
        axes.legend(frameon=False)
    return axes
