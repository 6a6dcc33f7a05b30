"""Prices of bonds, swaps and options."""

import datetime
from collections.abc import Iterable, Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from . import _frames
from ._calibration import Calibration
from ._fit import Fit
from ._keywords import AppliedKeywords, DateKeywords, ModelKeywords, Path, Rate, Source, Time, Times
from ._request import run


class PriceKeywords(AppliedKeywords, ModelKeywords, DateKeywords, total=False):
    """The other keywords of `price`."""

    exercise_every: Time
    call_prices: Rate | Iterable[Rate]
    notional: float | Iterable[float]
    amortise: bool
    market_price: Rate
    spread: Rate
    method: Literal["grid", "simulation"]
    paths: int
    seed: int


def price(
    instrument: str,
    fit: Fit | Calibration | Path | None = None,
    data: Source | None = None,
    *,
    end: Times | datetime.date | Iterable[datetime.date] | None = None,
    start: Times | datetime.date | Iterable[datetime.date] = 0,
    period: Time | None = None,
    strike: Rate | Iterable[Rate] | None = None,
    coupon: Rate | None = None,
    curve: pd.DataFrame | pd.Series | Path | None = None,
    flat: Rate | None = None,
    model: Any = None,
    state: Sequence[float] = (),
    kinf: float = 0,
    exercise: Literal["european", "bermudan"] | None = None,
    greeks: bool = False,
    trades: pd.DataFrame | Path | None = None,
    **keywords: Unpack[PriceKeywords],
) -> pd.DataFrame:
    """Prices per unit of notional, with rates and implied volatilities. There is one row for each start, end and strike.

    Further columns appear where they apply. Each cell of ``delta``, ``vega`` and ``quote_vega`` is a dictionary of
    derivatives by name, and one of ``exercise`` lists the dates with their chances. `pandas.DataFrame` takes both.

    Parameters
    ----------
    instrument
        ``"bond"``, ``"forward"``, ``"swap"``, ``"call"``, ``"put"``, ``"caplet"``, ``"floorlet"``, ``"cap"``,
        ``"floor"``, ``"payer"``, ``"receiver"``, ``"callable"`` or ``"puttable"``. Or ``"trades"``, for a table of them.
    fit, data
        A fit, whose own curve is that of the last date of the data. Or a calibration, which has its curve.
    start, end, period
        The start or expiry, the maturity counted from today, and the time between payments, by default that of
        a calibration or of the market, or else 6 months. With ``today``, the first two may be dates.
    strike, coupon
        The default strike is at the money, and ``"ATM+50"`` is 50 basis points above that.
    exercise, exercise_every, call_prices
        ``"bermudan"`` allows exercise at the start of each period. A callable bond may have a price for each date.
    method, paths, seed
        How early exercise is valued. The default is a grid for up to three states.
    notional, amortise
        One amount, or one for each period; or equal repayments.
    market_price, spread
        The clean price of a bond, which gives its ``oas``; and a spread at which to discount it.
    today, market, stub, payment_lag, notice
        Real dates, by the conventions of ``"us"``, ``"uk"`` or ``"euro"``. Keywords such as ``day_count`` override those.
    projection_curve, projection_flat
        A second curve, which gives the floating rates.
    greeks
        Add delta by maturity, gamma, and vega by parameter and by any quote.
    trades
        A row for each trade, under the headers ``id``, ``instrument`` and the names of these keywords.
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
