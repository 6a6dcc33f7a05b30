"""The charts of a report, drawn with matplotlib."""

import json
from typing import Any

import numpy as np

from ._errors import InputError, optional


def _dates(years: Any) -> Any:
    first = (np.floor(years) - 1970).astype("datetime64[Y]")
    days = ((first + np.timedelta64(1, "Y")).astype("datetime64[D]") - first).astype(float)
    return first + (years % 1 * days).astype("timedelta64[D]")


def draw(charts: str, name: str, axes: Any) -> Any:
    """Draws the chart of this name among ``charts``, which are JSON, and returns its axes."""
    known = {"premia" if chart["name"] == "premium" else chart["name"]: chart for chart in json.loads(charts)}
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
    axes.legend(frameon=False)
    return axes
