"""The record of a forecast, its targets and its options."""

import hjmkit
import pytest


def test_a_forecast_has_the_numbers_and_the_record_of_the_command(fit, command):
    tree = command("forecast fit.json yields.csv --at 1y,10y-1y --level 0.9,0.5 --intervals calibrated --centre pooled")
    own = fit.forecast(at=["1y", "10y-1y"], level=[0.9, 0.5], intervals="calibrated", centre="pooled")
    assert list(own.index.get_level_values("maturity")) == tree["targets"] == ["1y", "10y-1y"]
    assert list(own["upper_50"]) == pytest.approx(tree["more_levels"][0]["upper"][0])
    assert list(own["coverage"]) == pytest.approx(tree["coverage"][0])
    assert own.attrs["intervals"] == "calibrated"


def test_a_bounded_fit_takes_its_later_bound(yields):
    early = yields.loc[:"1956", [0.25, 1, 3, 10]]
    fit = hjmkit.fit(early.loc[:"1955"], factors=2, lower_bound="0.35%", starts=1)
    lowest = [fit.forecast(early, horizon="10y", level=0.999, lower_bound=own)["lower"].min() for own in ("1%", "2%")]
    assert 0.01 <= lowest[0] < 0.02 <= lowest[1]
