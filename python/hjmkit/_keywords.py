"""The keywords that functions share."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import pandas as pd

Path: TypeAlias = str | os.PathLike[str]
Time: TypeAlias = str | float
"""A number of years, or text such as ``"3m"``."""
Times: TypeAlias = Time | Iterable[Time]
Rate: TypeAlias = str | float
"""A decimal, or text such as ``"4%"``."""
Day: TypeAlias = str | int | datetime.date | pd.Period
Source: TypeAlias = pd.DataFrame | pd.Series | Path | Sequence[Path]
"""Yields: a DataFrame with dates down and maturities across, or one or more files."""


class OutputKeywords(TypedDict, total=False):
    """The files of the command. Each is written as the command would, and none may replace an input."""

    output: Path
    format: str
    report: Path
    charts: Path


Calendar: TypeAlias = Literal["us", "sofr", "uk", "target", "weekends", "friday-saturday", "none"]


class BondKeywords(TypedDict, total=False):
    """The conventions of a market, and which bonds to use. See `hjmkit.curve`."""

    market: Literal["us", "uk", "de", "euro"]
    coupon_frequency: int
    day_count: Literal["act-act", "act-act-isda", "act-365", "act-360", "30-360", "30e-360"]
    settlement: int
    calendar: Calendar
    holidays: pd.DataFrame | pd.Series | Path | Iterable[datetime.date]
    roll: Literal["none", "following", "modified-following", "preceding"]
    end_of_month: bool
    ex_dividend: int
    ex_calendar: Calendar
    terms: pd.DataFrame | Path
    quote_date: Day
    indexed: bool
    bond_maturities: str
    exclude: str | Iterable[str]
    keep_outliers: bool


class DateKeywords(TypedDict, total=False):
    """The dates of trades and quotes, and the curve of their floating rates. See `hjmkit.price`."""

    today: str | datetime.date
    stub: Literal["short-first", "long-first", "short-last", "long-last"]
    payment_lag: int
    notice: int
    projection_curve: pd.DataFrame | pd.Series | Path
    projection_flat: Rate


class ReadKeywords(OutputKeywords, BondKeywords, total=False):
    """How yields are read. See `hjmkit.read`."""

    maturities: Times
    from_: Day
    to: Day
    frequency: Literal["daily", "weekly", "monthly", "quarterly", "half-yearly", "annual"]
    unit: Literal["percent", "decimal", "basis-points", "discount", "price"]
    compounding: Literal["continuous", "annual", "semi-annual"]
    quote: Literal["zero", "par", "forward"]
    sheet: str | int
    range: str
    date_order: Literal["day-first", "month-first", "year-first"]
    maturity_unit: Literal["days", "months", "years"]
    yield_columns: str
    columns: Times
    where: Mapping[str, object] | str


class DataKeywords(ReadKeywords, total=False):
    """The same, with macro series, surveys, and a real curve with its price index."""

    macro: pd.DataFrame | pd.Series | Path
    macro_columns: Sequence[str]
    survey: pd.DataFrame | pd.Series | Path | Sequence[pd.DataFrame | pd.Series | Path]
    survey_columns: Sequence[str]
    real: pd.DataFrame | pd.Series | Path
    breakevens: pd.DataFrame | pd.Series | Path
    inflation_swaps: pd.DataFrame | pd.Series | Path
    real_maturities: Times
    real_unit: Literal["percent", "decimal", "basis-points"]
    price_index: pd.DataFrame | pd.Series | Path
    price_column: str
    publication_lag: Time


class ModelKeywords(OutputKeywords, total=False):
    """The ways to give a model other than by name. See `hjmkit.derive`."""

    blocks: Sequence[int] | str
    factors: int
    volatility: Any
    sde: Any
    definition: Any
    set: Mapping[Any, Rate] | str


class CurveKeywords(ModelKeywords, total=False):
    """The same, with a real curve. See `hjmkit.derive`."""

    real_volatility: Any
    inflation_volatility: Any
    price_volatility: Any


class OutlookKeywords(TypedDict, total=False):
    """The centre and the intervals of forecasts. See `Fit.forecast`."""

    intervals: Literal["model", "calibrated"]
    centre: Literal["model", "pooled"]
    momentum: bool


class AppliedKeywords(DataKeywords, total=False):
    """The data to which a fit is applied, and its lower bound on the dates after its own."""

    lower_bound: Rate | pd.Series | Path


class MethodKeywords(OutlookKeywords, total=False):
    """The errors, the prior and the restrictions of a fit. See `hjmkit.fit`."""

    preset: Literal["forecast"]
    errors: Literal["exact", "common", "diagonal", "persistent", "persistent-diagonal"]
    shrink: float
    unit_root: bool
    short_memory: bool
    recent_volatility: bool
    search: Literal["multistart", "origin"]
    lower_bound: Rate | pd.Series | Path
    bound_spread: bool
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
    observable: Literal["yields", "log-prices", "forwards", "par"]
    lags: int
    ma_rank: int
    loadings: Literal["free", "two-step", "joint"]
    filter: Literal["exact", "steady"]
    maturity_step: Time
    bias_correction: bool
    last_root: Literal["negative", "positive"]


class FitKeywords(DataKeywords, ModelKeywords, MethodKeywords, BoundKeywords, DiscreteKeywords, total=False):
    """All the keywords of `hjmkit.fit`."""

    unspanned: int
    concentrated: bool
    seed: int
    starts: int
    form: str
    funds_rate: pd.DataFrame | pd.Series | Path
    survey_errors: Rate | Iterable[Rate]
    liquidity: bool
    draws: int


def is_single(value: object) -> bool:
    """Whether this is one item and not a list, which may also be text with commas or a range."""
    return "," not in value and ".." not in value if isinstance(value, str) else not isinstance(value, Iterable)
