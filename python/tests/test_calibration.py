"""Calibration from DataFrames, and QuantLib's prices of our parameters on real grids."""

import os
import pickle
import shutil
import sys
from pathlib import Path

import hjmkit
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
GRID = ROOT / "examples/data/swaptions.csv"


def test_a_dataframe_gives_the_commands_calibration_and_the_functions_take_it(command):
    shutil.copy(GRID, "quotes.csv")
    theirs = command("calibrate quotes.csv --flat 4% g2 --period 1y --expiries 6m..7y -o theirs.json")
    grid = pd.read_csv(GRID, skiprows=1, index_col=0)
    ours = hjmkit.calibrate(
        grid, "g2", flat=0.04, period=1, expiries="6m..7y", vol_type="normal", vol_unit="basis-points"
    )
    assert ours.parameters == theirs["parameters"] == hjmkit.show("theirs.json").parameters
    assert pickle.loads(pickle.dumps(ours)).parameters == ours.parameters
    # The quote at nine years was left out.
    price = hjmkit.price("payer", ours, start=9, end=14, period=1)
    assert 1e4 * price["normal_volatility"].iloc[0] == pytest.approx(grid.loc["9y", "5y"], abs=1e-3)
    assert [-float(root) for root in hjmkit.derive(ours).a.diagonal()] == pytest.approx([0.05, 1.5], abs=1e-3)
    assert hjmkit.simulate(ours, steps=3).equals(hjmkit.simulate("theirs.json", steps=3))
    assert len(ours.plot().texts) == len(ours.quotes) == 30


@pytest.mark.real_data
@pytest.mark.filterwarnings("ignore::hjmkit.HjmkitWarning")
@pytest.mark.parametrize("grid", ["A", "B"])
def test_quantlib_reprices_our_g2_within_a_hundredth_of_a_basis_point(grid):
    sys.path.insert(0, str(ROOT / "benches"))
    from quantlib_peer import GRIDS, G2Market

    day, chosen = GRIDS[grid]
    quotes, curve = (f"{os.environ['HJMKIT_DATA']}/options/{day}_{kind}.csv" for kind in ("swaptions", "curve"))
    ours = hjmkit.calibrate(quotes, "g2", curve=curve, period=1, **chosen)
    market = G2Market(hjmkit.read(curve).iloc[-1].to_dict(), ours.quotes[["expiry", "tenor", "market"]].to_numpy())
    theirs = market.volatilities(market.model(ours.parameters["k"], ours.parameters["omega"]), 8, 2000)
    assert np.abs(theirs - ours.quotes["model"]).max() < 1e-6
