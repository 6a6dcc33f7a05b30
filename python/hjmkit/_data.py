"""Reading yields."""

import json
import math
import pathlib
from typing import Any, Literal, NamedTuple, TypeAlias, Unpack

import pandas as pd

from . import _core
from ._errors import exception
from ._keywords import ReadKeywords, Source
from ._request import FILES, run
from ._tables import CELLS, Table, as_text, date_index, maturity_index

Kind: TypeAlias = Literal[
    "yields", "curve", "quotes", "volatilities", "scenario", "surveys", "series", "events", "bonds"
]


def frame_of(parts: tuple[Any, ...]) -> pd.DataFrame:
    """The parts of a panel as a DataFrame."""
    dates, maturities, rows, are_forwards, coupons = parts
    frame = pd.DataFrame(rows, index=date_index(dates), columns=maturity_index(maturities), dtype=float)
    stride, labels = math.ceil(len(dates) / 200), [str(maturity).removesuffix(".0") for maturity in maturities]
    cells = [(t, k % len(labels)) for k, t in enumerate(range(0, len(dates), stride))]
    cells += [(len(dates) - 1, j) for j in range(0, len(labels), math.ceil(len(labels) / 30))]
    frame.attrs[CELLS] = [(dates[t], labels[j], rows[t][j]) for t, j in cells if rows[t][j]]
    frame.attrs |= {"quote": "forward" if are_forwards else "par" if coupons else "zero", "summary": ""}
    if coupons:
        frame.attrs["compounding"] = "annual" if coupons == 1 else "semi-annual"
    return frame


def _table(reading: dict[str, Any]) -> pd.DataFrame:
    frame, kind = pd.DataFrame(reading["rows"], columns=reading["columns"]), reading["kind"]
    if kind in ("quotes", "scenario", "events", "bonds"):
        for name in ("date", "maturity") if kind == "bonds" else ("date",):
            frame[name] = date_index([row[frame.columns.get_loc(name)] for row in reading["rows"]])
        frame = frame.dropna(axis="columns", how="all")
    else:
        keys = [row[0] for row in reading["rows"]]
        frame = frame.iloc[:, 1:].set_axis(date_index(keys) if kind in ("surveys", "series") else maturity_index(keys))
    frame.attrs |= {name: reading[name] for name in ("kind", "summary", "sources")}
    return frame


def _read(outcome: Any) -> pd.DataFrame:
    if outcome["input"] is None:
        return _table(json.loads(outcome["json"]))
    frame = frame_of(outcome["input"].parts(False))
    frame.attrs |= {"summary": json.loads(outcome["json"]), FILES: [str(file) for file in outcome["files"]]}
    return frame


class Data(NamedTuple):
    """The yields and the macro series of a fit."""

    panel: _core.Input
    macro: Table | None

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self.panel.parts(True), self.macro, self.panel.bonds())


def _restored(parts: Any, macro: Table | None, bonds: str | None = None) -> Data:
    panel = _core.Input.panel(*parts)
    return Data(panel.with_bonds(bonds) if bonds else panel, macro)


def read(source: Source, *, kind: Kind | None = None, **keywords: Unpack[ReadKeywords]) -> pd.DataFrame:
    """Reads yields, and returns continuously compounded zero yields as decimals.

    The result has dates down and maturities in years across. Its ``attrs["summary"]`` says how the source was read.
    Every function that takes yields takes the same sources and keywords.

    Parameters
    ----------
    source
        A CSV or text file, a workbook, or a list of them. Or a DataFrame with a DatetimeIndex or a PeriodIndex,
        columns such as ``"10y"``, ``10`` or ``120``, and percent or decimals. Or one that is laid out as a file may be.
        ``"FILE#SHEET!RANGE"`` names a part of a file.
    kind
        What the table holds, if its labels do not show it. Any other kind than yields comes back as it was understood.
    maturities
        Those to keep, such as ``["3m", 1, 10]``, ``"1y..10y"``, or ``"1y..10y/1y"`` for its whole years.
    from_, to
        The first and the last day, month, quarter or year to keep.
    frequency
        Keep the last date of each such period.
    unit, compounding, quote
        What the numbers are, where their labels and their size do not show it.
    sheet, range, date_order, maturity_unit
        The sheet of a workbook, the cells to read, the order of day and month, and the unit of bare maturities.
    yield_columns, columns, where
        Only the columns whose header holds this text; the maturities of the columns in order; only the rows with
        these values, as in ``{"country": "DE"}``.
    market, terms, ...
        The conventions of bond prices, and which bonds to use. See `hjmkit.curve`.
    output, format, report, charts
        Every function also writes the files that its command does, under the same checks.
    """
    files = as_text(source) if kind not in (None, "yields") and isinstance(source, pd.DataFrame | pd.Series) else source
    return run("data", {"files": files, "kind": kind, "keywords": keywords}, _read, source)


def data(source: Source, *, kind: Kind | None = None, **keywords: Unpack[ReadKeywords]) -> pd.DataFrame:
    """`read`, under the name of its command."""
    return read(source, kind=kind, **keywords)


def sample_data() -> pd.DataFrame:
    """Monthly US zero yields from 1946 to 1991, by McCulloch and Kwon (1993), as `read` returns them.

    They are a separate file under the GNU General Public License. See the notice in the package's folder ``sample``.
    """
    file = pathlib.Path(__file__).with_name("sample") / "us_mcculloch_kwon.csv"
    if not file.exists():
        problem = "the optional sample has been removed from this installation. Give your own file or DataFrame."
        raise exception("missing", problem, [], None)
    return read(file)
