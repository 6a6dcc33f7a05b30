"""Keywords as a request of the library, which alone judges them."""

import datetime
import difflib
import json
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from . import _core, _models, _tables
from ._errors import KeywordError, keyword, warn

T = TypeVar("T")
# Frames from `read` remember their files, which no output may replace.
FILES = "hjmkit_files"


def _text(value: Any) -> str:
    """A date, a time or any other label."""
    if isinstance(value, numbers.Real):
        return f"{float(value):.15f}y"
    value = value.to_timestamp(how="end") if isinstance(value, pd.Period) else value
    return f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else str(value)


def _conditions(frame: pd.DataFrame) -> list[str]:
    """The conditions of a path, as text."""
    rows = run("data", {"files": _tables.scenario(frame), "kind": "scenario"}, lambda own: json.loads(own["json"]))[
        "rows"
    ]
    return [
        f"{subject}@{date or _text(years)}{'+=' if kind == 'shift' else '='}{value}"
        for subject, years, date, kind, value in rows
    ]


def values(name: str, value: Any) -> list[Any]:
    """The values of one keyword, each as text, a number, a switch or an input."""
    if value is None or isinstance(value, _core.Input):
        return [] if value is None else [value]
    if isinstance(getattr(value, "_inner", None), _core.Input):
        return [value._inner]
    if isinstance(value, pd.DataFrame) and name == "given":
        return [*_conditions(value)] if value.notna().any(axis=None) else []
    if isinstance(value, pd.DataFrame | pd.Series) and name in _TABLES:
        return [_TABLES[name](value)]
    if name == "holidays" and pd.api.types.is_list_like(value):
        return [_core.Input.text("".join(f"{day}\n" for own in value for day in values("day", own)))]
    if isinstance(value, np.ndarray) and name in _TABLES and value.dtype.kind not in "OUM":
        raise KeywordError("data are a DataFrame or the names of files, and no ndarray. Give it dates and labels.")
    if name in ("macro_columns", "survey_columns") and pd.api.types.is_list_like(value):
        return [_core.Input.text(str(own)) for own in value]
    if name in ("sde", "in_sde"):
        return [*_models.equations(value)]
    if name in ("definition", "in_definition"):
        return [_models.definition(value)]
    if isinstance(value, Mapping):
        return [
            f"{_models.name_of(key) if name == 'set' and not isinstance(key, str) else key}={own}"
            for key, own in value.items()
        ]
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", None) != 0:
        return [one for item in value for one in values(name, item)]
    if name.endswith("volatility") and name != "recent_volatility":
        return [_models.formula(value)]
    if isinstance(value, bool | np.bool_):
        return [bool(value)]
    if isinstance(value, numbers.Real) and not (isinstance(value, numbers.Integral) and abs(int(value)) > 2**53):
        return [float(value)]
    if isinstance(value, str | bytes | os.PathLike):
        return [os.fsdecode(value)]
    value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    if value is pd.NaT:
        raise KeywordError(f"`{name}` has a missing date. Drop it.")
    return [_text(value) if isinstance(value, datetime.date) else str(value)]


_DATED: tuple[str, ...] = ("files", "data", "returns", "macro", "survey", "funds_rate", "lower_bound")
_DATED += ("real", "breakevens", "inflation_swaps", "price_index")
_TABLES: dict[str, Callable[[Any], _core.Input]] = dict.fromkeys(_DATED, _tables.dated)
_TABLES |= {"curve": _tables.curve, "table": _tables.volatilities, "quotes": _tables.as_text, "events": _tables.as_text}
_TABLES |= {"terms": _tables.as_text, "holidays": _tables.as_text, "trades": _tables.as_text}
_TABLES |= {"projection_curve": _tables.curve}


def file_of(path: Any) -> _core.Input:
    """The file of this name."""
    if not isinstance(path, str | os.PathLike):
        raise KeywordError(f"the name of a file is needed, and no {type(path).__name__}. Give it as text or a Path.")
    return _core.Input.file(path)


def check(given: Iterable[str], names: Iterable[str]) -> None:
    """Refuses a keyword that has none of these names."""
    for name in set(given) - set(names):
        close = difflib.get_close_matches(name, list(names), 1)
        raise KeywordError(f"unexpected keyword {name!r}." + (f" Did you mean {close[0]!r}?" if close else ""))


def options(command: str, given: Mapping[str, Any]) -> list[tuple[str, list[Any]]]:
    """Keywords under the names of their options. Those in ``given["keywords"]`` count too."""
    merged = {name: value for name, value in given.items() if name != "keywords"} | dict(given.get("keywords", {}))
    for name in ("model", "volatility", "outer", "in_volatility", *(["fit"] if command == "simulate" else [])):
        if other := _models.keyword_of(merged.get(name)):
            other = f"in_{other}" if name in ("outer", "in_volatility") else other
            if merged.get(other) is not None:
                raise KeywordError(f"the model is given twice. Keep `{name}` or `{other}`.")
            merged[other] = merged.pop(name)
    known = {keyword(name): name for name in _core.options(command)}
    check(merged, known)
    return [(known[name], values(name, value)) for name, value in merged.items() if value is not None]


def _files(value: Any) -> list[str]:
    """The files from which a value in memory has come."""
    if isinstance(value, list | tuple | dict):
        return [file for own in (value.values() if isinstance(value, dict) else value) for file in _files(own)]
    is_frame = isinstance(value, pd.DataFrame | pd.Series)
    return list(
        value.attrs.get(FILES, ()) if is_frame else [*getattr(value, "_files", ()), *getattr(value, "_origin", ())]
    )


def run(command: str, given: Mapping[str, Any], present: Callable[[Any], T], spared: Any = None) -> T:
    """Runs a command, and presents its outcome. No output replaces the files of its inputs, or of ``spared``."""
    outcome, shortfalls, failures = _core.run(command, options(command, given), _files([dict(given), spared]))
    warn(f"other: {text}" for text in shortfalls)
    result = present(outcome)
    if isinstance(result, pd.DataFrame):
        result.attrs["warnings"] = outcome["warnings"]
    for error in failures[:1]:
        error.result = result
        for other in failures[1:]:
            error.add_note(str(other))
        raise error
    return result
