"""Calibration to swaptions and caps."""

import os
from collections.abc import Sequence
from typing import Any, Literal, Self, Unpack

import pandas as pd

from . import _core, _frames, _keywords
from ._data import curve_of
from ._errors import InputError, warn
from ._fit import SimulateKeywords, scenario_of
from ._keywords import ModelKeywords, Path, Rate, ReadKeywords, Time, Times, request
from ._results import ChartedResult


class Calibration(ChartedResult):
    """A volatility that is fitted to options, from `calibrate`. `hjmkit.price` and `hjmkit.derive` take it.

    It has the ``parameters``, the ``rmse`` of normal volatilities, the ``quotes`` beside the model's as a DataFrame,
    the distinct ``minima``, the ``unidentified`` directions and any ``scale`` in time. Its charts are heat maps of
    the errors: ``"swaption-errors"`` and ``"cap-errors"``.
    """

    def __init__(self, inner: _core.Calibration) -> None:
        super().__init__(inner.summary())
        self._inner = inner

    def _converted(self, name: str, value: Any) -> Any:
        return pd.DataFrame(value) if name in ("quotes", "minima", "scale") else super()._converted(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._formats["file"],)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads a file from ``save`` or from the command."""
        return cls(_core.Calibration.load(path))

    def simulate(self, **keywords: Unpack[SimulateKeywords]) -> pd.DataFrame:
        """Exact risk-neutral paths from today's curve, monthly by default. See `Fit.simulate`."""
        _keywords.check(keywords, SimulateKeywords)
        if _keywords.part(keywords, _keywords.DataKeywords):
            raise InputError("the paths of a calibration start from its own curve. Leave out the keywords of data.")
        return _frames.paths(self._inner.simulate(scenario_of(keywords, "Q")))


def _restored(text: str) -> Calibration:
    return Calibration(_core.Calibration.from_json(text))


def as_calibration(source: object) -> Calibration | None:
    """A calibration, or the one in a file, or else nothing."""
    if isinstance(source, str | os.PathLike) and _core.Calibration.is_file(source):
        return Calibration.load(source)
    return source if isinstance(source, Calibration) else None


class CalibrateKeywords(ReadKeywords, ModelKeywords, total=False):
    """The other keywords of `calibrate`. Those of `hjmkit.read` apply to the curve."""

    min_root: float
    max_root: float
    min_gap: float


def _source(quotes: pd.DataFrame | Path) -> tuple[str | None, Path]:
    if not isinstance(quotes, pd.DataFrame):
        return None, quotes
    is_numbered = pd.api.types.is_integer_dtype(quotes.index) and quotes.index.name is None
    return quotes.to_csv(index=not is_numbered), "the DataFrame"


def calibrate(
    quotes: pd.DataFrame | Path | Sequence[pd.DataFrame | Path],
    model: Path | None = None,
    *,
    curve: pd.DataFrame | pd.Series | Path | None = None,
    flat: Rate | None = None,
    expiries: Times | None = None,
    tenors: Times | None = None,
    max_maturity: Time | None = None,
    period: Time = "6m",
    cap_period: Time | None = None,
    vol_type: Literal["normal", "black"] | None = None,
    vol_unit: Literal["basis-points", "percent", "decimal"] | None = None,
    vol_sheet: str | None = None,
    shift: Rate | None = None,
    coterminal: Time | None = None,
    seed: int = 0,
    starts: int | None = None,
    **keywords: Unpack[CalibrateKeywords],
) -> Calibration:
    """Fits a volatility to swaption and cap quotes, without starting values.

    Parameters
    ----------
    quotes
        Files or DataFrames, each a grid or a long table. Times have their units, as in ``"6m"``.
    model, blocks, factors, volatility, set
        The model, as in `hjmkit.fit`.
    curve, flat
        Today's curve, or the rate of a flat one.
    expiries, tenors, max_maturity
        The quotes to use.
    period, cap_period
        The time between payments, and that of caps if it is another.
    vol_type, vol_unit, shift, vol_sheet
        What the volatilities are, where their labels and their size do not show it; and the sheet of a workbook.
    coterminal
        Add a scale in calendar time that fits exactly the swaptions at the money which end at this time.
    """
    _keywords.check(keywords, CalibrateKeywords)
    today = curve_of(curve, flat, keywords)
    if today is None:
        raise InputError("give today's curve with `curve` or `flat`.")
    times = {"max_maturity": max_maturity, "period": period, "cap_period": cap_period, "coterminal": coterminal}
    lists = {"expiries": expiries, "tenors": tenors}
    options = {
        **{name: _keywords.years(time) for name, time in times.items() if time is not None},
        **{name: ",".join(map(_keywords.as_text, _keywords.listed(own))) or None for name, own in lists.items()},
        "vol_type": vol_type,
        "vol_unit": vol_unit,
        "shift": None if shift is None else _keywords.rate(shift),
        "seed": seed,
        "starts": starts,
        "bounds": _keywords.flags(_keywords.part(keywords, _keywords.BoundKeywords)),
    }
    several = [quotes] if isinstance(quotes, pd.DataFrame | str | os.PathLike) else quotes
    named, asked = request(_keywords.model_options(model, keywords)), request(_keywords.flags(options))
    result = Calibration(_core.Calibration.run([_source(own) for own in several], vol_sheet, today, named, asked))
    warn(result._tree["warnings"])
    return result
