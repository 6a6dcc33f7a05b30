import json
import pickle

import hjmkit
import numpy as np
import pandas as pd
import pytest

FILE = "examples/data/bonds.csv"
TRUTH = "tests/fixtures/reference/bonds.json"


@pytest.fixture(scope="module")
def bonds():
    return pd.read_csv(FILE, parse_dates=["date", "maturity"]).query("date < '2018'")


def test_curves_of_a_frame_are_those_of_its_file_and_near_the_model_that_made_it(bonds):
    curves = hjmkit.curve(bonds, market="uk")
    pd.testing.assert_frame_equal(curves.yields, hjmkit.curve(FILE, market="uk", to=2017).yields)
    with open(TRUTH) as file:
        truth = np.array(list(json.load(file)["invented"].values()))[:36]
    assert np.abs(curves.yields[[2.0, 5.0, 10.0]].to_numpy() - truth).max() < 8e-4
    assert curves.bonds.used.all() and curves.errors.rmse.max() < 4e-4
    assert curves.par_yields.attrs["quote"] == "par" and curves.forward_rates.shape == curves.yields.shape
    assert list(hjmkit.curve(bonds, market="uk", method="nelson-siegel").parameters) == [
        "beta0",
        "beta1",
        "beta2",
        "tau1",
    ]
    assert [len(curves.plot(name).lines) for name in ("bonds", "errors")] == [3, 1]


def test_terms_and_holidays_may_be_in_memory(bonds):
    terms, prices = bonds[["id", "coupon", "maturity"]].drop_duplicates(), bonds[["date", "id", "clean_price"]]
    whole = hjmkit.curve(bonds, market="uk").yields
    for table in (prices, prices.pivot(index="date", columns="id", values="clean_price")):
        pd.testing.assert_frame_equal(hjmkit.curve(table, terms=terms, market="uk").yields, whole)
    closed = hjmkit.curve(bonds, market="uk", holidays=pd.to_datetime(["2015-02-02"]))
    assert closed.bonds.settlement.iloc[0] == pd.Timestamp("2015-02-03")


def test_a_fit_keeps_its_prices_through_a_pickle(bonds):
    curves = pickle.loads(pickle.dumps(hjmkit.curve(bonds, market="uk")))
    fit, same = hjmkit.fit(bonds, market="uk", factors=2, starts=1), hjmkit.fit(curves, factors=2, starts=1)
    assert fit.method["bond_prices"] and fit.log_likelihood == same.log_likelihood
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).premia(at="10y"), fit.premia(bonds, at="10y"))
