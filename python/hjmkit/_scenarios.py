"""The conditions of a scenario, as the command would take them."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import pandas as pd

from ._keywords import Path, Rate, as_text

Conditions: TypeAlias = Path | Iterable[Path] | Mapping[str, Rate] | pd.DataFrame
"""Text such as ``"10y@12m=5%"``, a file, a list of those, ``{"10y@12m": 0.05}``, or a path as a DataFrame."""


def _when(label: Any) -> str:
    label = label.to_timestamp(how="end") if isinstance(label, pd.Period) else label
    return f"{label:%Y-%m-%d}" if isinstance(label, datetime.date) else as_text(label)


def _cell(subject: Any, when: Any, value: Any) -> str:
    name = as_text(subject)
    bare = name.removesuffix("shift")
    return f"{bare.rstrip(' _')}@{_when(when)}{'=' if bare == name else '+='}{value}"


def texts(given: Conditions | None) -> list[str]:
    """One text for each condition or file. A DataFrame has horizons or dates down, and rates as decimals."""
    if isinstance(given, pd.DataFrame):
        return [_cell(name, when, value) for name in given for when, value in given[name].dropna().items()]
    if isinstance(given, Mapping):
        return [f"{place}={value}" for place, value in given.items()]
    if isinstance(given, str | os.PathLike):
        return [os.fspath(given)]
    return [os.fspath(one) for one in given or ()]
