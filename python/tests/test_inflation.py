"""Real curves, from DataFrames."""

import hjmkit
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import sympy


@pytest.fixture(scope="module")
def data(yields):
    nominal = yields.loc["1975":, [0.25, 1.0, 3.0, 5.0, 10.0]]
    random, inflation = np.random.default_rng(0), 0.01 + 0.4 * nominal[10.0]
    liquidity = 0.004 * np.sin(np.arange(len(nominal)) / 9)
    real = {f"{years}y": nominal[years] - inflation + liquidity * 5 / years for years in (5, 10)}
    real = 100 * (pd.DataFrame(real) + random.normal(0, 3e-4, (len(nominal), 2)))
    index = np.exp((inflation / 12 + random.normal(0, 0.002, len(nominal))).cumsum()).rename("cpi")
    return nominal, {"real": real.loc["1980":], "price_index": 100 * index}


@pytest.fixture(scope="module")
def joint(data):
    return hjmkit.fit(data[0], **data[1])


def test_the_split_adds_up_to_the_frames_that_were_given(data, joint):
    split, (nominal, more) = joint.inflation(), data
    observed = (nominal[10.0] - more["real"]["10y"] / 100).to_numpy()
    parts = split.expected_inflation + split.inflation_risk_premium - split.liquidity_premium + split.residual
    np.testing.assert_allclose(split.breakeven, observed, atol=1e-12)
    np.testing.assert_allclose(parts, observed, atol=1e-12)
    both = hjmkit.inflation(
        {"with": joint, "without": hjmkit.fit(nominal, liquidity=False, **more)}, at=["10y", "5y:10y"]
    )
    assert (both.expected_inflation_lowest["10y"] <= split.expected_inflation).all()
    np.testing.assert_allclose(both.neutral_rate, both.expected_real_rate["5y:10y"])
    assert any("weakly identified" in own for own in split.attrs["warnings"])


def test_it_reaches_charts_forecasts_and_changes(joint):
    assert len(joint.plot("breakeven", ax=plt.subplots()[1]).lines) == 5
    assert list(joint.forecast(at=["inflation:1y", "real:10y"]).index) == ["inflation:1y", "real:10y"]
    change = hjmkit.changes(joint, between=["1989-12", "1990-12"]).inflation.breakeven.iloc[0]
    assert change == pytest.approx(joint.inflation().breakeven.loc["1989-12":"1990-12"].iloc[[0, -1]].diff().iloc[1])


def test_a_joint_realization_is_in_sympy():
    x, s, k, c = sympy.symbols("x s k c")
    joint = hjmkit.derive(s * sympy.exp(-k * x), inflation_volatility=c * sympy.exp(-k * x)).joint
    assert joint["a"] == sympy.Matrix([[-k]])
    assert sympy.simplify(joint["curves"]["real"]["c0"][0] - (1 - c / s)) == 0
