"""The charts of a report, drawn with matplotlib."""

import json
import textwrap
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
    # A number is about three times as wide as its size, and a label of the axis a little more.
    width, height = 72 * axes.get_position().size * axes.figure.get_size_inches() / values.shape[::-1]
    size = min(8.0, width / 3.2, height / 1.3)
    axes.tick_params(labelsize=min(10.0, width / 3, height / 1.3))
    for i, j in np.argwhere(~np.isnan(values)):
        axes.text(j, i, f"{values[i, j]:z.1f}", ha="center", va="center", size=size)


def _legend(axes: Any, inches: float) -> None:
    """Puts the legend in rows under the axes and their labels, where it hides no data."""
    labels = axes.get_legend_handles_labels()[1]
    if not labels:
        return
    columns = max(1, int(inches / (0.65 + 0.085 * max(map(len, labels), default=0))))
    below = optional("matplotlib.transforms", "plot").offset_copy(axes.transAxes, axes.figure, y=-34, units="points")
    axes.legend(frameon=False, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below)


def draw(charts: str, name: str | None, axes: Any) -> Any:
    """Draws the chart of this name, or the first, among ``charts``, which are JSON, and returns its axes."""
    known = {"premia" if chart["name"] == "premium" else chart["name"]: chart for chart in json.loads(charts)}
    name = "premia" if name == "premium" else name or next(iter(known), "")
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
        elif layer["mark"] == "dots":
            axes.plot(x, y, "o", label=label, markersize=3.5, alpha=0.75)
        elif layer["mark"] == "shadow":
            axes.plot(x, y, label=label, color=colour, alpha=0.3, linewidth=4, zorder=1)
        else:
            axes.fill(x, y, label=label, color=colour, alpha=0.2, linewidth=0)
    # About eleven letters of a title fit in an inch.
    inches = axes.get_position().width * axes.figure.get_figwidth()
    title = textwrap.fill(chart["title"], max(20, int(11 * inches)))
    axes.set(title=title, xlabel=chart["x_label"], ylabel=chart["y_label"])
    if "heat_map" in chart:
        _heat_map(chart["heat_map"], axes)
        return axes
    if chart["x_label"] == "date":
        dates = optional("matplotlib.dates", "plot")
        locator = dates.AutoDateLocator(minticks=3, maxticks=max(5, int(1.6 * inches)))
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, show_offset=False))
    _legend(axes, inches)
    return axes
