"""Prices of bonds, swaps and options."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from . import _core, _keywords
from ._data import panel_of
from ._errors import InputError, warn
from ._fit import Fit, as_fit
from ._keywords import DataKeywords, ModelKeywords, Path, Rate, Source, Time, Times, all_years, rate, request


class PriceKeywords(DataKeywords, ModelKeywords, total=False):
    """The other keywords of `price`."""


def curve_of(source: pd.DataFrame | pd.Series | Path, given: Mapping[str, Any]) -> _core.Curve:
    """The last curve of a frame or a file. A Series is one curve, by maturity."""
    if isinstance(source, pd.Series):
        date = source.name if isinstance(source.name, pd.Timestamp) else pd.Timestamp(2000, 1, 1)
        source = source.to_frame(date).T
    if isinstance(source, pd.DataFrame):
        return _core.Curve.of_panel(panel_of(source, given))
    curve = _core.Curve.of_file(source, request(_keywords.read_options(given)))
    warn(curve.warnings)
    return curve


def price(
    instrument: str,
    fit: Fit | Path | None = None,
    data: Source | None = None,
    *,
    end: Times,
    start: Times = 0,
    period: Time = "6m",
    strike: Rate | None = None,
    coupon: Rate | None = None,
    curve: pd.DataFrame | pd.Series | Path | None = None,
    flat: Rate | None = None,
    model: Path | None = None,
    state: Sequence[float] = (),
    kinf: float = 0,
    **keywords: Unpack[PriceKeywords],
) -> pd.DataFrame:
    """Prices per unit of notional, with rates and implied volatilities. There is one row for each start and end.

    Parameters
    ----------
    instrument
        ``"bond"``, ``"forward"``, ``"swap"``, ``"call"``, ``"put"``, ``"caplet"``, ``"floorlet"``, ``"cap"``,
        ``"floor"``, ``"payer"`` or ``"receiver"``.
    fit, data
        A fit, whose own curve is that of the last date of the data.
    start, end, period
        The start or expiry, the maturity counted from today, and the time between payments.
    strike, coupon
        The default strike is at the money.
    curve, flat
        Price exactly on this curve, or on a flat one of this rate.
    model, blocks, factors, volatility, set
        In place of a fit, a model with numbers for its parameters.
    state, kinf
        With a model and no curve: its state and its risk-neutral drift.
    """
    _keywords.check(keywords, PriceKeywords)
    if sum(source is not None for source in (data, curve, flat)) > 1 or (fit is None and data is not None):
        raise InputError("today's curve comes from one of `curve`, `flat`, and `data` after a fit. Give one.")
    today = None if flat is None else _core.Curve.flat(rate(flat))
    today = today if curve is None else curve_of(curve, keywords)
    own = None if fit is None else as_fit(fit)
    options = {
        "instrument": instrument,
        "start": all_years(start),
        "end": all_years(end),
        "period": _keywords.years(period),
        "strike": None if strike is None else rate(strike),
        "coupon": None if coupon is None else rate(coupon),
        "state": list(state),
        "kinf": kinf,
    }
    panel = own._panel(data, keywords) if own is not None and today is None else None
    named = request(_keywords.model_options(model, keywords))
    prices = json.loads(_core.price(request(options), named, own._inner if own else None, panel, today).json)
    warn(text for one in prices for text in one.pop("warnings"))
    columns = ["instrument", "start", "end", "price", "strike", "rate", "normal_volatility", "black_volatility"]
    frame = pd.DataFrame(prices, columns=columns).astype(dict.fromkeys(columns[1:], float))
    return frame.set_index(["start", "end"])
