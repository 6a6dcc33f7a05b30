"""Calibration to swaptions and caps."""

from collections.abc import Sequence
from typing import Any, Literal, Self, Unpack

import pandas as pd

from . import _core, _frames
from ._fit import SimulateKeywords
from ._keywords import DateKeywords, ModelKeywords, Path, Rate, ReadKeywords, Time, Times
from ._request import file_of, run, values
from ._results import ChartedResult


class _SimulateKeywords(SimulateKeywords, ModelKeywords, total=False):
    curve: pd.DataFrame | pd.Series | Path
    flat: Rate


class Calibration(ChartedResult):
    """A volatility that is fitted to options, from `calibrate`. `hjmkit.price` and `hjmkit.derive` take it.

    It has the ``parameters``, the ``rmse`` of normal volatilities, the ``quotes`` beside the model's as a DataFrame,
    the distinct ``minima``, the ``unidentified`` directions and any ``scale`` in time. Its charts are heat maps of
    the errors: ``"swaption-errors"`` and ``"cap-errors"``.
    """

    def __init__(self, outcome: Any) -> None:
        super().__init__(outcome)
        self._inner: _core.Input = outcome["input"]

    def _converted(self, name: str, value: Any) -> Any:
        return pd.DataFrame(value) if name in ("quotes", "minima", "scale") else super()._converted(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._formats["file"],)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads a file from ``save`` or from the command."""
        return cls(_core.stored(file_of(path), False))._loaded_from(path)

    def simulate(self, **keywords: Unpack[_SimulateKeywords]) -> pd.DataFrame:
        """Exact risk-neutral paths from today's curve, monthly by default. See `Fit.simulate`."""
        return run("simulate", {"fit": self, **keywords}, _frames.paths)


def _restored(text: str) -> Calibration:
    return Calibration(_core.stored(_core.Input.text(text), False))


class CalibrateKeywords(ReadKeywords, ModelKeywords, DateKeywords, total=False):
    """The other keywords of `calibrate`. Those of `hjmkit.read` apply to the curve."""

    min_root: float
    max_root: float
    min_gap: float


def calibrate(
    quotes: pd.DataFrame | Path | Sequence[pd.DataFrame | Path],
    model: Any = None,
    *,
    curve: pd.DataFrame | pd.Series | Path | None = None,
    flat: Rate | None = None,
    expiries: Times | None = None,
    tenors: Times | None = None,
    max_maturity: Time | None = None,
    period: Time | None = None,
    cap_period: Time | None = None,
    vol_type: Literal["normal", "black"] | None = None,
    vol_unit: Literal["basis-points", "percent", "decimal"] | None = None,
    vol_sheet: str | None = None,
    shift: Rate | None = None,
    coterminal: Time | None = None,
    basket: str | Sequence[str] | None = None,
    seed: int = 0,
    starts: int | None = None,
    **keywords: Unpack[CalibrateKeywords],
) -> Calibration:
    """Fits a volatility to swaption and cap quotes, without starting values.

    Parameters
    ----------
    quotes
        Files or DataFrames, each a grid or a long table. Times have their units, as in ``"6m"``.
    model, blocks, factors, volatility, sde, set
        The model, as in `hjmkit.fit`.
    curve, flat
        Today's curve, or the rate of a flat one.
    expiries, tenors, max_maturity
        The quotes to use.
    period, cap_period
        The time between payments, and that of caps if it is another. The default is that of the market, or 6 months.
    vol_type, vol_unit, shift, vol_sheet
        What the volatilities are, where their labels and their size do not show it; and the sheet of a workbook.
    coterminal
        Add a scale in calendar time that fits exactly the swaptions at the money which end at this time.
    basket
        In place of that, a scale that fits these swaptions, such as ``["1yx9y", "5yx10y"]``, or ``"all"``.
    today, market, projection_curve, projection_flat
        Real dates and a second curve, as in `hjmkit.price`, which then remembers them.
    """
    given = dict(locals())
    given["files"] = values("quotes", given.pop("quotes"))
    return run("calibrate", given, Calibration)
