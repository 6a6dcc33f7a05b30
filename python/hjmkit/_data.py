"""Yields and macro series, between DataFrames and the library."""

import datetime
import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from . import _core, _keywords
from ._errors import InputError, warn
from ._keywords import ReadKeywords, Source

Table: TypeAlias = tuple[list[str], list[str], list[list[float | None]]]

# A frame from `read` remembers some of its cells. While they are unchanged, it is known to be in decimals and years.
_CELLS = "hjmkit_cells"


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
    remembered = frame.attrs.get(_CELLS, [])
    found = [rows[places[d]][columns[m]] == value for d, m, value in remembered if d in places and m in columns]
    return bool(found) and 2 * sum(found) > len(found)


def panel_of(source: Source, given: Mapping[str, Any]) -> _core.Panel:
    """Reads yields by the rules for files, and warns of what was guessed or left out."""
    options = _keywords.read_options(given)
    if isinstance(source, pd.DataFrame | pd.Series):
        table = table_of(source)
        if _is_our_own(source, table):
            options = {
                "unit": "decimal",
                "maturity-unit": "years",
                "quote": source.attrs.get("quote", "zero"),
            } | options
        panel = _core.read_table(table, _keywords.request(options))
    else:
        paths = [source] if isinstance(source, str | os.PathLike) else source
        if not isinstance(paths, list | tuple) or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise TypeError(f"yields are a DataFrame or the names of files, and not {type(source).__name__}")
        panel = _core.read_files(paths, _keywords.request(options))
    warn(panel.notes()[1])
    return panel


def curve_of(source: Any, flat: _keywords.Rate | None, given: Mapping[str, Any]) -> _core.Curve | None:
    """The last curve of a frame or a file, or else a flat one. A Series is one curve, by maturity."""
    if source is None:
        return None if flat is None else _core.Curve.flat(_keywords.rate(flat))
    if flat is not None:
        raise InputError("today's curve comes from `curve` or from `flat`. Give one.")
    if isinstance(source, pd.Series) and not isinstance(source.name, pd.Timestamp):
        return _core.Curve.of_panel(panel_of(source.to_frame(pd.Timestamp(2000, 1, 1)).T, given)).undated()
    if isinstance(source, pd.DataFrame | pd.Series):
        return _core.Curve.of_panel(panel_of(source.to_frame().T if isinstance(source, pd.Series) else source, given))
    curve = _core.Curve.of_file(source, _keywords.request(_keywords.read_options(given)))
    warn(curve.warnings)
    return curve


def series_of(source: Any, columns: Sequence[str]) -> Table:
    """Dated numbers that are not yields: the named columns, or else all."""
    if not isinstance(source, pd.DataFrame | pd.Series):
        dates, names, rows = json.loads(_core.read_series(source, list(columns)).json)
        return dates, names, rows
    dates, names, rows = table_of(source)
    for name in columns:
        if name not in names:
            raise InputError(f"the DataFrame has no series {name!r}; it has {', '.join(names)}.")
    kept, order = [names.index(name) for name in columns or names], sorted(range(len(dates)), key=dates.__getitem__)
    return [dates[t] for t in order], [names[j] for j in kept], [[rows[t][j] for j in kept] for t in order]


def with_surveys(panel: _core.Panel, given: Mapping[str, Any], usual: Sequence[str] = ()) -> _core.Panel:
    """With the surveys that the keywords name."""
    source, columns = given.get("survey"), _keywords.listed(given.get("survey_columns"))
    if source is None:
        if columns:
            raise InputError("`survey_columns` are those of surveys. Add `survey`, or drop it.")
        return panel
    sources = source if isinstance(source, list | tuple) else [source]
    files = [one for one in sources if not isinstance(one, pd.DataFrame | pd.Series)]
    tables = [series_of(one, []) for one in sources if isinstance(one, pd.DataFrame | pd.Series)]
    return panel.with_surveys(files, tables, columns or list(usual))


def method_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The errors, the prior, the restrictions and the lower bound of a fit."""
    options = _keywords.part(given, _keywords.MethodKeywords)
    if isinstance(options.get("lower_bound"), pd.Series):
        dates, _, rows = series_of(options["lower_bound"].dropna(), [])
        options["lower_bound"] = [(date, row[0]) for date, row in zip(dates, rows, strict=True)]
    return _keywords.flags(options)


class Data:
    """A checked panel with its macro series."""

    def __init__(self, yields: _core.Panel, macro: Table | None) -> None:
        self.macro = macro
        self.panel = yields if macro is None else yields.with_macro(macro)

    @staticmethod
    def of(yields: _core.Panel, given: Mapping[str, Any], usual: Sequence[str] = ()) -> "Data":
        """With the macro series that the keywords name."""
        columns = _keywords.listed(given.get("macro_columns")) or usual
        return Data(yields, None if given.get("macro") is None else series_of(given["macro"], columns))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.panel.parts(True), self.macro)


def _restored(parts: tuple[list[str], list[float], list[list[float | None]], bool], macro: Table | None) -> Data:
    return Data(_core.Panel(*parts), macro)


def frame_of(panel: _core.Panel, as_quoted: bool = False) -> pd.DataFrame:
    """A panel as a DataFrame. With ``as_quoted``, one that was read from forward rates gives those."""
    dates, maturities, rows, are_forwards = panel.parts(as_quoted)
    frame = pd.DataFrame(rows, index=date_index(dates), columns=maturity_index(maturities), dtype=float)
    stride, labels = math.ceil(len(dates) / 200), [str(maturity).removesuffix(".0") for maturity in maturities]
    cells = [(t, k % len(labels)) for k, t in enumerate(range(0, len(dates), stride))]
    cells += [(len(dates) - 1, j) for j in range(0, len(labels), math.ceil(len(labels) / 30))]
    frame.attrs[_CELLS] = [(dates[t], labels[j], rows[t][j]) for t, j in cells if rows[t][j]]
    frame.attrs["quote"] = "forward" if are_forwards else "zero"
    frame.attrs["summary"] = panel.notes()[0]
    return frame


def read(source: Source, **keywords: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Reads yields, and returns continuously compounded zero yields as decimals.

    The result has dates down and maturities in years across. Its ``attrs["summary"]`` says how the source was read.
    Every function that takes yields takes the same sources and keywords.

    Parameters
    ----------
    source
        A CSV or text file, a workbook, or a list of them. Or a DataFrame with a DatetimeIndex or a PeriodIndex,
        columns such as ``"10y"``, ``10`` or ``120``, and percent or decimals.
    maturities
        Those to keep, such as ``["3m", 1, 10]``, ``"1y..10y"``, or ``"1y..10y/1y"`` for its whole years.
    from_, to
        The first and the last day, month, quarter or year to keep.
    frequency
        Keep the last date of each such period.
    unit, compounding, quote
        What the numbers are, where their labels and their size do not show it.
    sheet, date_order, maturity_unit
        The sheet of a workbook, the order of day and month, and the unit of maturities that are bare numbers.
    yield_columns, columns, where
        Only the columns whose header holds this text; the maturities of the columns in order; only the rows with
        these values, as in ``{"country": "DE"}``.
    """
    _keywords.check(keywords, ReadKeywords)
    return frame_of(panel_of(source, keywords))


def data(source: Source, **keywords: Unpack[ReadKeywords]) -> pd.DataFrame:
    """`read`, under the name of its command."""
    return read(source, **keywords)


def sample_data() -> pd.DataFrame:
    """Monthly US zero yields from 1946 to 1991, by McCulloch and Kwon (1993), as `read` returns them."""
    return frame_of(_core.sample())
