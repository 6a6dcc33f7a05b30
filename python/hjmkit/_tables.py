"""DataFrames as the library takes them."""

import datetime
import json
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from . import _core
from ._errors import InputError

Table: TypeAlias = tuple[list[str], list[str], list[list[float | None]]]

# A frame from `read` remembers some of its cells. While they are unchanged, it is known to be in decimals and years.
CELLS = "hjmkit_cells"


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


def dated(frame: pd.DataFrame | pd.Series) -> _core.Input:
    """Yields or other series by date."""
    table, read = table_of(frame), {}
    if _is_our_own(frame, table):
        read = {"unit": "decimal", "maturity-unit": "years", "quote": frame.attrs.get("quote", "zero")}
        read |= {"compounding": frame.attrs.get("compounding")}
    return _core.Input.table(*table, json.dumps(read))


def curve(frame: pd.DataFrame | pd.Series) -> _core.Input:
    """Curves by date. A Series is one curve, by maturity."""
    if isinstance(frame, pd.Series) and not isinstance(frame.name, pd.Timestamp):
        return _core.Input.table([], *table_of(frame.to_frame(pd.Timestamp(2000, 1, 1)).T)[1:], "{}")
    return dated(frame.to_frame().T if isinstance(frame, pd.Series) else frame)


def quotes(frame: pd.DataFrame) -> _core.Input:
    """A grid or a long table of option quotes."""
    is_numbered = pd.api.types.is_integer_dtype(frame.index) and frame.index.name is None
    return _core.Input.text(frame.to_csv(index=not is_numbered))


def volatilities(table: pd.DataFrame | pd.Series) -> _core.Input:
    """Volatilities with maturities down and factors across, or yields with dates down."""
    if isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex) or "date" in map(
        str.lower, map(str, pd.DataFrame(table))
    ):
        return dated(table)
    frame = pd.DataFrame(table).rename(columns=lambda name: f"factor {name}")
    has_maturity_column = isinstance(frame.index, pd.RangeIndex) and "matur" in "".join(frame.columns[:1]).lower()
    return _core.Input.text(frame.to_csv(index=not has_maturity_column))
