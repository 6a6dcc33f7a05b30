"""A G2 swaption in QuantLib, with periods of exactly one year."""

from typing import Any

import QuantLib as ql

# The model of `g2_swaption`, as hjmkit writes it.
G2 = {"blocks": [1, 1], "k": [0.1, 0.8], "omega": [[0.01, 0], [-0.0072, 0.0096]]}


def g2_swaption(rate: float, expiry: int, end: int, strike: float, payer: bool, width: float, intervals: int) -> Any:
    """The engine integrates over `width` standard deviations in `intervals` steps."""
    today, days, calendar = ql.Date(15, 1, 2020), ql.SimpleDayCounter(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days))
    dates = ql.Schedule([today + ql.Period(years, ql.Years) for years in range(expiry, end + 1)])
    index = ql.IborIndex("", ql.Period(1, ql.Years), 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, days, curve)
    swap = ql.VanillaSwap(ql.Swap.Payer if payer else ql.Swap.Receiver, 1, dates, strike, days, dates, index, 0, days)
    option = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    option.setPricingEngine(ql.G2SwaptionEngine(ql.G2(curve, 0.1, 0.01, 0.8, 0.012, -0.6), width, intervals))
    return option
