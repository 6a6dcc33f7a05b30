"""DataFrames as the library takes them."""

import datetime
import json
import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from . import _core
from ._errors import InputError

Table: TypeAlias = tuple[list[str], list[str], list[list[float | None]]]

# A frame from `read` remembers some of its cells. While they are unchanged, it is known to be in decimals and years.
CELLS = "hjmkit_cells"
_KEY = re.compile(
    r"term|t|time|(.*[ _])?(date|maturity|maturities|tenor|expiry|horizon)([ _]\(?(years|months|days)\)?)?"
)


def date_index(dates: Sequence[str | None], name: str = "date") -> pd.DatetimeIndex:
    """ISO dates as an index."""
    return pd.DatetimeIndex(np.array(dates, dtype="datetime64[s]"), name=name)


def maturity_index(maturities: Sequence[float]) -> pd.Index:
    """Maturities in years as an index."""
    return pd.Index(maturities, name="maturity", dtype=float)


def _is_date(value: object) -> bool:
    return isinstance(value, datetime.date | pd.Period | np.datetime64)


def _dates(index: pd.Index) -> list[str]:
    """A period stands for its last day, as in a file."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    if isinstance(index, pd.MultiIndex) or pd.api.types.is_numeric_dtype(index):
        raise InputError("the DataFrame needs dates as its index. Use set_index with a column of dates.")
    try:
        is_text = pd.api.types.infer_dtype(index) == "string"
        if is_text and index.str.fullmatch(r"\d{4}-\d\d").all():
            return _dates(pd.PeriodIndex(index, freq="M"))
        dates = pd.to_datetime(index, format="%Y-%m-%d" if is_text else None)
    except (ValueError, TypeError):
        raise InputError("the index of the DataFrame is not dates. Convert it with pandas.to_datetime.") from None
    if dates.hasnans:
        raise InputError("the index of the DataFrame has a missing date. Drop that row.")
    return [f"{date.year:04}-{date.month:02}-{date.day:02}" for date in dates]


def table_of(frame: pd.DataFrame | pd.Series) -> Table:
    """The dates, the labels and the numbers of a frame."""
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if isinstance(frame.index, pd.RangeIndex) and frame.size:
        dated = [name for name in frame if str(name).lower() == "date" or _is_date(frame[name].iloc[0])]
        frame = frame.set_index(dated[0]) if len(dated) == 1 else frame
    dates, values = _dates(frame.index), np.empty(frame.shape)
    for j, (name, column) in enumerate(frame.items()):
        try:
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
        except (ValueError, TypeError):
            raise InputError(f"the column {name!r} of the DataFrame is not numbers. Drop it or convert it.") from None
    labels = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    return dates, [label.removesuffix(".0") for label in labels], values.tolist()


def _is_our_own(frame: pd.DataFrame | pd.Series, table: Table) -> bool:
    dates, labels, rows = table
    places, columns = {date: t for t, date in enumerate(dates)}, {label: j for j, label in enumerate(labels)}
    remembered = frame.attrs.get(CELLS, [])
    found = [rows[places[d]][columns[m]] == value for d, m, value in remembered if d in places and m in columns]
    return bool(found) and 2 * sum(found) > len(found)


def _has_keys(frame: pd.DataFrame) -> bool:
    """Whether a column names the rows."""
    return any(_KEY.fullmatch(str(name).lower()) for name in frame)


def as_text(table: pd.DataFrame | pd.Series, title: str = "") -> _core.Input:
    """A table as the file that it would be. An index that only counts the rows is left out."""
    frame = (
        table.to_frame("value" if table.name in (None, 0) else table.name) if isinstance(table, pd.Series) else table
    )
    index = frame.index
    is_counting = isinstance(index, pd.RangeIndex) and index.start == 0
    is_numbered = pd.api.types.is_integer_dtype(index) and index.name is None and (is_counting or _has_keys(frame))
    if {index.name, frame.columns.name} == {"expiry", "tenor"}:
        frame = frame.rename_axis(f"{index.name}\\{frame.columns.name}")
    if isinstance(index, pd.PeriodIndex):
        frame = frame.set_axis(pd.Index(_dates(index), name=index.name))
    return _core.Input.text(title + frame.to_csv(index=not is_numbered, date_format="%Y-%m-%d"))


def dated(frame: pd.DataFrame | pd.Series) -> _core.Input:
    """Yields or other series by date. Any other layout is read as its file would be."""
    try:
        table, read = table_of(frame), {}
    except InputError:
        whole = pd.DataFrame(frame)
        is_bare = isinstance(whole.index, pd.RangeIndex) and not _has_keys(whole)
        # The text of a frame from `read` would not show what its rates are.
        is_ours = CELLS in frame.attrs and whole.columns.name == "maturity"
        if is_ours or (is_bare and len(whole) > 1 and all(map(pd.api.types.is_float_dtype, whole.dtypes))):
            raise
        return as_text(frame)
    if _is_our_own(frame, table):
        read = {"unit": "decimal", "maturity-unit": "years", "quote": frame.attrs.get("quote", "zero")}
        read |= {"compounding": frame.attrs.get("compounding")}
    return _core.Input.table(*table, json.dumps(read))


def _is_panel(table: pd.DataFrame | pd.Series) -> bool:
    is_dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) or "date" in table
    return CELLS in table.attrs and is_dated


def curve(table: pd.DataFrame | pd.Series) -> _core.Input:
    """Curves by date, or one curve. A Series is one curve, by maturity."""
    if isinstance(table, pd.Series) and isinstance(table.name, pd.Timestamp):
        return dated(table.to_frame().T)
    if isinstance(table, pd.Series):
        return as_text(table.rename_axis(table.index.name or "maturity"))
    return dated(table) if _is_panel(table) else as_text(table)


def volatilities(table: pd.DataFrame | pd.Series) -> _core.Input:
    """Volatilities with maturities down and factors across, or yields with dates down."""
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex):
        return dated(table)
    return as_text(pd.DataFrame(table).rename(columns=lambda name: f"factor {name}" if isinstance(name, int) else name))


def scenario(frame: pd.DataFrame) -> _core.Input:
    """Horizons or dates down and subjects across. Bare numbers are years and decimals."""
    frame = frame.rename(columns=lambda name: f"{name:.15f}y" if isinstance(name, int | float) else name)
    keys = [name for name in frame if str(name).lower().startswith(("horizon", "date"))]
    frame = frame.set_index(keys[0]) if keys else frame
    if not isinstance(frame.index, pd.PeriodIndex) and "month" not in str(frame.index.name).lower():
        times = [f"{own:.15f}y" if isinstance(own, int | float) else own for own in frame.index]
        frame = frame.set_axis(
            pd.Index([f"{own:%Y-%m-%d}" if isinstance(own, datetime.date) else own for own in times])
        )
    return as_text(frame.rename_axis(frame.index.name or "horizon"), "In decimals\n")
