"""Early exercise, tables of trades and scenario sets."""

import datetime

import hjmkit
import pandas as pd
import pytest

MODEL = {"volatility": "s*exp(-a*x)", "set": {"s": 0.01, "a": 0.05}, "flat": 0.04}


def test_a_bermudan_has_the_reference_price_and_greeks():
    found = hjmkit.price(
        "payer", start=1, end=10, period=1, strike=[0.04, "ATM+50"], exercise="bermudan", greeks=True, **MODEL
    )
    first = found.iloc[0]
    assert 100 * first.price == pytest.approx(4.552995, abs=2e-6) and first.error < 1e-8
    assert found.strike.iloc[1] == pytest.approx(first.rate + 0.005)
    assert sum(first.delta.values()) == pytest.approx(3.1665, abs=1e-4)
    assert first.vega["s"] == pytest.approx(4.3373, abs=1e-4)
    assert list(pd.DataFrame(first.exercise).time) == list(range(1, 10))


def test_a_frame_of_trades_takes_dates_and_gaps():
    trades = pd.DataFrame(
        {
            "instrument": ["payer", "payer"],
            "start": pd.to_datetime(["2026-02-12"] * 2),
            "end": [datetime.date(2035, 2, 12), "10y"],
            "strike": 0.04,
            "exercise": [None, "bermudan"],
        },
        pd.Index(["european", "bermudan"], name="id"),
    )
    found = hjmkit.price("trades", trades=trades, today=datetime.date(2025, 2, 10), market="us", **MODEL)
    assert 100 * found.price["european"] == pytest.approx(2.443450, abs=1e-6)
    assert 100 * found.price["bermudan"] == pytest.approx(4.3724, abs=1e-3)
    assert found.expiry_date.iloc[0] == pd.Timestamp("2026-02-10")


def test_a_calibration_keeps_its_dates_and_its_paths_are_tested():
    fitted = hjmkit.calibrate(
        "examples/data/swaptions.csv",
        "hull-white",
        flat=0.04,
        today="2025-02-10",
        market="us",
        basket=["1yx9y", "5yx5y"],
    )
    assert hjmkit.price("payer", fitted, start=1, end=10).normal_volatility.iloc[0] == pytest.approx(95.6062e-4)
    tests = pd.DataFrame(fitted.simulate(paths=200, steps=4, at=5, antithetic=True).attrs["martingale_tests"])
    assert len(tests) == 8 and tests.z.abs().max() < 4
