"""The keywords that functions share, and how they reach the library."""

import datetime
import difflib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from . import _core
from ._errors import InputError

Path: TypeAlias = str | os.PathLike[str]
Time: TypeAlias = str | float
"""A number of years, or text such as ``"3m"``."""
Times: TypeAlias = Time | Iterable[Time]
Rate: TypeAlias = str | float
"""A decimal, or text such as ``"4%"``."""
Day: TypeAlias = str | int | datetime.date | pd.Period
Source: TypeAlias = pd.DataFrame | pd.Series | Path | Sequence[Path]
"""Yields: a DataFrame with dates down and maturities across, or one or more files."""


class ReadKeywords(TypedDict, total=False):
    """How yields are read. See `hjmkit.read`."""

    maturities: Times
    from_: Day
    to: Day
    frequency: Literal["daily", "weekly", "monthly", "quarterly", "half-yearly", "annual"]
    unit: Literal["percent", "decimal", "basis-points", "discount", "price"]
    compounding: Literal["continuous", "annual", "semi-annual"]
    quote: Literal["zero", "par", "forward"]
    sheet: str | int
    date_order: Literal["day-first", "month-first", "year-first"]
    maturity_unit: Literal["days", "months", "years"]
    yield_columns: str
    columns: Times
    where: Mapping[str, object] | str


class DataKeywords(ReadKeywords, total=False):
    """The same, with macro series and surveys."""

    macro: pd.DataFrame | pd.Series | Path
    macro_columns: Sequence[str]
    survey: pd.DataFrame | pd.Series | Path | Sequence[pd.DataFrame | pd.Series | Path]
    survey_columns: Sequence[str]


class ModelKeywords(TypedDict, total=False):
    """The ways to give a model other than by name. See `hjmkit.derive`."""

    blocks: Sequence[int] | str
    factors: int
    volatility: Any
    set: Mapping[Any, Rate] | str


class MethodKeywords(TypedDict, total=False):
    """The errors, the prior and the restrictions of a fit. See `hjmkit.fit`."""

    preset: Literal["forecast"]
    errors: Literal["exact", "common", "diagonal", "persistent"]
    shrink: float
    unit_root: bool
    short_memory: bool
    recent_volatility: bool
    search: Literal["multistart", "origin"]
    lower_bound: Rate | pd.Series | Path
    bound_filter: Literal["iterated", "extended"]


class BoundKeywords(TypedDict, total=False):
    """The region of a search."""

    min_root: float
    max_root: float
    min_gap: float
    max_speed: float
    min_noise: float


class DiscreteKeywords(TypedDict, total=False):
    """The options of the discrete-time families."""

    roots: Literal["real", "repeated", "complex"]
    exact: Times
    observed: bool
    observable: Literal["yields", "log-prices", "forwards"]
    lags: int
    ma_rank: int
    loadings: Literal["free", "two-step", "joint"]
    filter: Literal["exact", "steady"]
    maturity_step: Time
    bias_correction: bool
    last_root: Literal["negative", "positive"]


class EstimationKeywords(TypedDict, total=False):
    """What else a fit takes."""

    unspanned: int
    concentrated: bool
    seed: int
    starts: int


class FitKeywords(
    DataKeywords, ModelKeywords, MethodKeywords, BoundKeywords, DiscreteKeywords, EstimationKeywords, total=False
):
    """All the keywords of `hjmkit.fit`."""

    funds_rate: pd.DataFrame | pd.Series | Path
    survey_errors: Rate | Iterable[Rate]
    draws: int


def check(given: Mapping[str, object], known: type) -> None:
    """Refuses a keyword that is none of ``known``."""
    names = list(known.__annotations__)
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(name, names, 1)
            raise TypeError(f"unexpected keyword {name!r}." + (f" Did you mean {close[0]!r}?" if close else ""))


def part(given: Mapping[str, Any], group: type) -> dict[str, Any]:
    """The keywords of one group that have a value."""
    return {name: value for name, value in given.items() if name in group.__annotations__ and value is not None}


def flags(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keywords under the names of their flags."""
    return {name.rstrip("_").replace("_", "-"): value for name, value in given.items() if value is not None}


def is_single(value: object) -> bool:
    """Whether this is one item and not a list, which may also be text with commas."""
    return "," not in value if isinstance(value, str) else not isinstance(value, Iterable)


def listed(value: Any) -> list[Any]:
    """One item or several as a list."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return [] if value is None else list(value) if isinstance(value, Iterable) else [value]


def years(time: Time) -> float:
    """A length of time in years."""
    return _core.years(time) if isinstance(time, str) else float(time)


def all_years(times: Times | None) -> list[float]:
    """Lengths of time in years."""
    return [years(time) for time in listed(times)]


def as_text(time: Time) -> str:
    """A length of time as the command would take it."""
    return time if isinstance(time, str) else f"{float(time):.15f}y"


def rate(value: Rate) -> float:
    """A rate as a decimal."""
    if not isinstance(value, str):
        return float(value)
    try:
        return float(value[:-1]) / 100 if value.endswith("%") else float(value)
    except ValueError:
        raise InputError(f'{value!r} is no rate. Write a decimal such as 0.04, or text such as "4%".') from None


def day(value: Day) -> str:
    """A day, month, quarter or year as text."""
    return f"{value:%Y-%m-%d}" if isinstance(value, datetime.date) else str(value)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"hjmkit takes no option of the type {type(value).__name__}")


def request(options: object) -> str:
    """Options as JSON."""
    try:
        return json.dumps(options, default=_plain, allow_nan=False)
    except ValueError:
        raise InputError("an option is NaN or infinite. Give a finite number.") from None


def read_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of the reader."""
    options = part(given, ReadKeywords)
    for name, value in options.items():
        if name in ("maturities", "columns"):
            options[name] = ",".join(as_text(time) for time in listed(value))
        elif name in ("from_", "to", "sheet"):
            options[name] = day(value)
        elif name == "where" and isinstance(value, Mapping):
            options[name] = [f"{column}={wanted}" for column, wanted in value.items()]
    return flags(options)


def expressions(volatility: Any) -> list[Any]:
    """One volatility a factor, each as text or a SymPy expression."""
    return [volatility] if isinstance(volatility, str) else listed(volatility)


def model_options(name: Path | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that name a model."""
    held = given.get("set") or {}
    pairs = [held] if isinstance(held, str) else [f"{key}={value}" for key, value in held.items()]
    return {
        "name": name,
        "blocks": [int(size) if isinstance(size, str) else size for size in listed(given.get("blocks"))],
        "factors": given.get("factors"),
        "volatility": [str(function).replace("**", "^") for function in expressions(given.get("volatility"))],
        "set": [pair for text in pairs for pair in _core.held(text)],
    }


def fit_options(name: Path | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of an estimation, but for its method."""
    discrete = part(given, DiscreteKeywords)
    discrete["exact"] = all_years(discrete.get("exact"))
    if "maturity_step" in discrete:
        discrete["maturity_step"] = years(discrete["maturity_step"])
    return flags(part(given, EstimationKeywords)) | {
        "model": model_options(name, given),
        "bounds": flags(part(given, BoundKeywords)),
        "discrete": flags(discrete),
        "survey-errors": [rate(size) for size in listed(given.get("survey_errors"))],
    }
