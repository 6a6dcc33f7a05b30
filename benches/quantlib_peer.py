"""Swaptions in QuantLib, with periods of exactly one year, and its fit of a curve to bonds."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import QuantLib as ql

# The model of `g2_swaption`, as hjmkit writes it.
G2 = {"blocks": [1, 1], "k": [0.1, 0.8], "omega": [[0.01, 0], [-0.0072, 0.0096]]}

# Two real grids of swaptions: the day of their files, and the quotes that are chosen.
GRIDS = {
    "A": ("ore_usd_2025-02-10", {"expiries": "1m,3m,6m,1y,2y,3y,5y,7y,10y", "tenors": "1y,2y,3y,5y,7y,10y"}),
    "B": ("sofr_2024-12-31", {"max_maturity": "10y"}),
}


def _swap(rate: float, expiry: int, end: int, strike: float, payer: bool) -> tuple[Any, Any, list[Any]]:
    """A flat curve, a swap on it, and the starts of its periods."""
    today, days, calendar = ql.Date(15, 1, 2020), ql.SimpleDayCounter(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days))
    dates = ql.Schedule([today + ql.Period(years, ql.Years) for years in range(expiry, end + 1)])
    index = ql.IborIndex("", ql.Period(1, ql.Years), 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, days, curve)
    swap = ql.VanillaSwap(ql.Swap.Payer if payer else ql.Swap.Receiver, 1, dates, strike, days, dates, index, 0, days)
    return curve, swap, list(dates)[:-1]


def bermudan(steps: int, *nodes: int) -> Any:
    """The trade of the benchmarks, by finite differences: Hull and White's model for one count of `nodes`, and G2 for two."""
    curve, swap, dates = _swap(0.04, 1, 10, 0.04, True)
    option = ql.Swaption(swap, ql.BermudanExercise(dates))
    if len(nodes) == 1:
        option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01), steps, *nodes))
    else:
        option.setPricingEngine(ql.FdG2SwaptionEngine(ql.G2(curve, 0.5, 0.012, 0.05, 0.011, -0.7), steps, *nodes))
    return option


def g2_swaption(rate: float, expiry: int, end: int, strike: float, payer: bool, width: float, intervals: int) -> Any:
    """The engine integrates over `width` standard deviations in `intervals` steps."""
    curve, swap, dates = _swap(rate, expiry, end, strike, payer)
    option = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    option.setPricingEngine(ql.G2SwaptionEngine(ql.G2(curve, 0.1, 0.01, 0.8, 0.012, -0.6), width, intervals))
    return option


class G2Market:
    """Swaptions at the money, as expiries, tenors and normal volatilities, on zero yields by maturity."""

    def __init__(self, yields: Mapping[float, float], quotes: Iterable[tuple[float, float, float]]) -> None:
        today, days, calendar = ql.Date(15, 1, 2020), ql.SimpleDayCounter(), ql.NullCalendar()
        ql.Settings.instance().evaluationDate = today

        def period(years: float) -> Any:
            return ql.Period(round(12 * years), ql.Months)

        dates = [today + period(years) for years in [0, *yields]]
        prices = [1, *(math.exp(-years * rate) for years, rate in yields.items())]
        self.curve = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, prices, days))
        index = ql.IborIndex("", period(1), 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, days, self.curve)
        terms = (index, period(1), days, days, self.curve, ql.BlackCalibrationHelper.ImpliedVolError)
        self.helpers, self.quoted = [], []
        for expiry, tenor, normal in quotes:
            # A helper counts the time to expiry in actual days, whatever its day counter.
            scale = math.sqrt(365 * expiry / (today + period(expiry) - today))
            quote = ql.QuoteHandle(ql.SimpleQuote(normal * scale))
            kind = (ql.nullDouble(), 1, ql.Normal)
            self.helpers.append(ql.SwaptionHelper(period(expiry), period(tenor), quote, *terms, *kind))
            self.quoted.append(normal)

    def volatilities(self, model: Any, width: float, intervals: int) -> list[float]:
        """The normal volatilities of a model. At the money they are in proportion to the prices."""
        for helper in self.helpers:
            helper.setPricingEngine(ql.G2SwaptionEngine(model, width, intervals))
        return [
            quoted * own.modelValue() / own.marketValue() for quoted, own in zip(self.quoted, self.helpers, strict=True)
        ]

    def model(self, k: list[float], omega: list[list[float]]) -> Any:
        """The G2 of hjmkit's parameters. QuantLib divides by zero at a correlation of exactly one."""
        (sigma, _), (shared, own) = omega
        eta = math.hypot(shared, own)
        correlation = max(-1 + 1e-6, min(1 - 1e-6, math.copysign(1, sigma) * shared / eta))
        # Its engine finds the boundary only if the faster factor comes first.
        return ql.G2(self.curve, k[1], eta, k[0], abs(sigma), correlation)

    def calibrated(self) -> Any:
        """One run of Levenberg-Marquardt from the default start, with the coarsest engine that is accurate."""
        model = ql.G2(self.curve)
        self.volatilities(model, 6, 32)
        model.calibrate(self.helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8))
        return model


def svensson_fit(bonds: Any) -> Any:
    """The fit of a Svensson curve to the US notes and bonds of one date from the default start, as a call."""
    today = ql.DateParser.parseISO(bonds.date.iloc[0])
    ql.Settings.instance().evaluationDate = today
    helpers = []
    for own in bonds.itertuples():
        maturity = ql.DateParser.parseISO(own.maturity)
        rules = (ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, True)
        dates = ql.Schedule(today - 400, maturity, ql.Period(ql.Semiannual), ql.NullCalendar(), *rules)
        quote, days = (
            ql.QuoteHandle(ql.SimpleQuote((own.bid + own.ask) / 2)),
            ql.ActualActual(ql.ActualActual.ISMA, dates),
        )
        helpers.append(ql.FixedRateBondHelper(quote, 0, 100, dates, [own.coupon / 100], days, ql.Unadjusted))
    return lambda: ql.FittedBondDiscountCurve(today, helpers, ql.Actual36525(), ql.SvenssonFitting()).discount(10.0)
