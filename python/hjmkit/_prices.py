"""Prices of bonds, swaps and options."""

import json
from collections.abc import Sequence
from typing import Unpack

import pandas as pd

from . import _core, _keywords
from ._calibration import Calibration, as_calibration
from ._data import curve_of
from ._errors import InputError, warn
from ._fit import Fit, as_fit
from ._keywords import DataKeywords, ModelKeywords, Path, Rate, Source, Time, Times, all_years, rate, request


class PriceKeywords(DataKeywords, ModelKeywords, total=False):
    """The other keywords of `price`."""


def price(
    instrument: str,
    fit: Fit | Calibration | Path | None = None,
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
        A fit, whose own curve is that of the last date of the data. Or a calibration, which has its curve.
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
    today = curve_of(curve, flat, keywords)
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
    calibration = as_calibration(fit) or as_calibration(model)
    if calibration is not None:
        if data is not None or (fit is not None and model is not None) or _keywords.part(keywords, ModelKeywords):
            raise InputError("a calibration has its own model and curve. Give no other model or data.")
        outcome = calibration._inner.price(request(options), today)
    else:
        own = None if fit is None or isinstance(fit, Calibration) else as_fit(fit)
        panel = own._panel(data, keywords) if own is not None and today is None else None
        named = request(_keywords.model_options(model, keywords))
        outcome = _core.price(request(options), named, own._inner if own else None, panel, today)
    prices = json.loads(outcome.json)
    warn(text for one in prices for text in one.pop("warnings"))
    columns = ["instrument", "start", "end", "price", "strike", "rate", "normal_volatility", "black_volatility"]
    frame = pd.DataFrame(prices, columns=columns).astype(dict.fromkeys(columns[1:], float))
    return frame.set_index(["start", "end"])
