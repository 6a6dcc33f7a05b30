"""Prices of bonds, swaps and options."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from . import _frames
from ._calibration import Calibration
from ._fit import Fit
from ._keywords import AppliedKeywords, ModelKeywords, Path, Rate, Source, Time, Times
from ._request import run


class PriceKeywords(AppliedKeywords, ModelKeywords, total=False):
    """The other keywords of `price`."""


def price(
    instrument: str,
    fit: Fit | Calibration | Path | None = None,
    data: Source | None = None,
    *,
    end: Times,
    start: Times = 0,
    period: Time | None = None,
    strike: Rate | None = None,
    coupon: Rate | None = None,
    curve: pd.DataFrame | pd.Series | Path | None = None,
    flat: Rate | None = None,
    model: Any = None,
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
        The start or expiry, the maturity counted from today, and the time between payments, by default 6 months.
    strike, coupon
        The default strike is at the money.
    curve, flat
        Price exactly on this curve, or on a flat one of this rate.
    model, blocks, factors, volatility, sde, set
        In place of a fit, a model with numbers for its parameters.
    state, kinf
        With a model and no curve: its state and its risk-neutral drift.
    """
    given = dict(locals())
    if isinstance(fit, Fit) and curve is None and flat is None:
        given |= {"keywords": fit._with(data, keywords)}
    return run("price", given, _frames.prices)
