"""Yield curves from bond prices."""

from typing import Any, Literal, Unpack

import pandas as pd

from . import _core
from ._data import frame_of
from ._keywords import ReadKeywords, Source
from ._request import FILES, run
from ._results import ChartedResult
from ._tables import as_text, date_index


class Curves(ChartedResult):
    """The result of `curve`. Rates are decimals, and prices are per 100.

    ``yields``, ``forward_rates`` and ``par_yields`` have dates down and maturities across. ``bonds`` has each bond's
    ``accrued`` interest, its ``yield``, its ``error``, whether it was ``used``, and if not the ``reason``. ``errors``
    has the ``rmse`` of each date, and ``parameters`` those of a Svensson or Nelson-Siegel curve.

    Give the result itself to `hjmkit.fit` to estimate a model on the prices, or its ``yields`` to use the curves. The
    charts are ``"bonds"``, ``"rates"``, ``"errors"`` and ``"fitting-error"``.
    """

    def __init__(self, outcome: Any) -> None:
        super().__init__(outcome)
        self._inner: _core.Input = outcome["input"]

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: own for name, own in vars(self).items() if name != "_inner"}
        return _restored, (state, self._inner.parts(False), self._inner.bonds())

    def _rates(self, name: str) -> pd.DataFrame:
        kind = (name == "forward_rates", self.par_coupons if name == "par_yields" else 0)
        frame = frame_of((self._tree["dates"], self._tree["maturities"], self._tree[name], *kind))
        frame.attrs[FILES] = [str(file) for file in self._files]
        return frame

    def _converted(self, name: str, value: Any) -> Any:
        if name in ("yields", "forward_rates", "par_yields"):
            return self._rates(name)
        if name == "dates":
            return date_index(value)
        if name == "parameters":
            named = [(own["beta"], own["tau"]) for own in value]
            rows = [
                {f"beta{k}": b for k, b in enumerate(beta)} | {f"tau{k}": t for k, t in enumerate(tau, 1)}
                for beta, tau in named
            ]
            return pd.DataFrame(rows, index=self.dates)
        if name not in ("bonds", "errors"):
            return super()._converted(name, value)
        frame = pd.DataFrame(value)
        for column in {"date", "settlement", "maturity"} & set(frame):
            frame[column] = date_index([row[column] for row in value])
        return frame.set_index(["date", "id"] if name == "bonds" else "date")

    def save(self, path: Any) -> None:
        """Writes the zero yields as CSV, which every command reads."""
        self._saved("csv", path)


def _restored(state: dict[str, Any], parts: Any, bonds: str) -> Curves:
    own = Curves.__new__(Curves)
    vars(own).update(state, _inner=_core.Input.panel(*parts).with_bonds(bonds))
    return own


def curve(
    bonds: Source,
    *,
    method: Literal["kernel", "svensson", "nelson-siegel"] | None = None,
    smoothing: float | None = None,
    seed: int | None = None,
    table: Literal["zero", "forward", "par", "bonds", "errors", "parameters"] | None = None,
    **keywords: Unpack[ReadKeywords],
) -> Curves:
    """Fits a yield curve to the bond prices of each date. It needs no starting values, and leaves out bad prices.

    >>> import hjmkit
    >>> curves = hjmkit.curve("examples/data/bonds.csv", market="uk", to="2015")
    >>> curves.yields[10.0].size
    12

    Parameters
    ----------
    bonds
        A DataFrame or files with the columns ``date``, ``maturity``, ``coupon``, and a ``clean_price``, a
        ``dirty_price``, ``bid`` and ``ask``, or a ``yield``. They may have ``id``, ``issue``, ``first_coupon``,
        ``kind`` and ``accrued``. Or cash flows: ``date``, ``id``, ``dirty_price``, ``days`` and ``cash_flow``.
    method, smoothing, seed
        Kernel ridge by default, and its weight of smoothness. No search is random, so the seed changes nothing.
    market
        The government market whose conventions hold.
    coupon_frequency, day_count, settlement, calendar, holidays, roll, end_of_month, ex_dividend, ex_calendar
        Each overrides one of those.
    terms, quote_date
        A table of terms or cash flows, which is joined by an identifier; and the date of prices that have none.
    indexed, bond_maturities, exclude, keep_outliers
        Take the indexed bonds, for a real curve; only those in a range such as ``"1y..30y"``; not these identifiers
        or kinds; and the prices that lie far from the others too.
    maturities, from_, to, frequency
        The maturities of the curve, and its dates.
    table
        What is printed, or written to ``output``.
    """
    files = as_text(bonds) if isinstance(bonds, pd.DataFrame | pd.Series) else bonds
    options = {"method": method, "smoothing": smoothing, "seed": seed, "table": table}
    return run("curve", {"files": files, **options, "keywords": keywords}, Curves, bonds)
