"""Each function gives the numbers of its command."""

import inspect
import re
import subprocess
import sys
import typing

import hjmkit
import numpy as np
import pandas as pd
import pytest


def same(frame, rows):
    np.testing.assert_array_equal(np.ravel(frame), np.array(rows, dtype=float).ravel())


def help_of(*words):
    return subprocess.check_output([sys.executable, "-m", "hjmkit", *words, "--help"], text=True)


def test_every_command_is_a_function_and_every_flag_a_keyword():
    commands = re.findall(r"^  ([a-z][a-z-]+)  ", help_of(), re.MULTILINE)
    assert len(commands) > 15
    for name in set(commands) - {"help", "completions"}:
        function = getattr(hjmkit, name.replace("-", "_"))
        keywords = set(inspect.signature(function).parameters)
        for group in typing.get_args(function.__annotations__.get("keywords")):
            keywords |= set(group.__annotations__)
        flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", help_of(name), re.MULTILINE)) - {"help"}
        spelled = {{"from": "from_", "in": "outer"}.get(flag, flag.replace("-", "_")) for flag in flags}
        assert not spelled - keywords, name


def test_a_fit_is_the_commands_own_file(command, fit):
    theirs = command("fit yields.csv --blocks 1,1 --factors 2 -o theirs.json")
    assert fit.to_dict() == theirs == hjmkit.load("theirs.json").to_dict()
    assert fit.estimates.loc["k2", "value"] == theirs["parameters"]["k"][1]


def test_the_options_of_a_fit_reach_the_library(command, yields):
    theirs = command("fit yields.csv --model jsz --lags 2 --exact 1y,3y,10y --set transition[1,6]=0 --to 1980")
    ours = hjmkit.fit(yields, "jsz", lags=2, exact=[1, "3y", 10], set={"transition[1,6]": 0}, to=1980)
    assert ours.to_dict() == theirs


def test_forecasts(command, fit, yields):
    frame = fit.forecast(horizon=["3m", 1], at=[2, "10y"], level="80%")
    theirs = command("forecast fit.json yields.csv --horizon 3m,1y --at 2y,10y --level 0.8")
    for key in ("mean", "lower", "upper"):
        same(frame[key], theirs[key])
    assert frame.loc[(1, 10), "mean"] == theirs["mean"][1][1]
    same(hjmkit.forecast(yields, factors=2)["upper"], command("forecast yields.csv --factors 2")["upper"])
    same(
        hjmkit.forecast("fit.json", yields, to="1985")["mean"],
        command("forecast fit.json yields.csv --to 1985")["mean"],
    )


def test_premia_returns_and_responses(command, fit):
    theirs = command("premia fit.json yields.csv --at 10y,5y:10y --bootstrap 10 --seed 3")
    frame = fit.premia(at=[10, "5y:10y"], bootstrap=10, seed=3)
    same(frame["term_premium"], theirs["term_premium"])
    same(frame["lower", "5y:10y"], [row[1] for row in theirs["bands"]["lower"]])
    assert list(fit.premia(at="10y")) == ["fitted", "expected", "term_premium", "convexity", "observed", "residual"]
    same(
        fit.premia(holding="1y", at=5)["realized"],
        command("premia fit.json yields.csv --holding 1y --at 5y")["realized"],
    )
    same(fit.premia(responses=True)["response"], command("premia fit.json yields.csv --responses")["responses"])


def test_states_paths_and_prices(command, fit, yields):
    same(fit.filter(form="companion")["smoothed"], command("filter fit.json yields.csv --form companion")["smoothed"])
    draws = command("simulate fit.json yields.csv --paths 2 --steps 3 --measure q --seed 4")["draws"]
    paths = fit.simulate(paths=2, steps=3, measure="Q", seed=4)
    same(paths["yields"], [draw["yields"] for draw in draws])
    same(paths["discount"], [draw["discount"] for draw in draws])
    theirs = command("price payer fit.json yields.csv --start 1y,2y --end 6y --strike 8%")
    same(hjmkit.price("payer", fit, start=[1, 2], end="6y", strike="8%")["price"], [own["price"] for own in theirs])
    theirs = command("price cap --model hull-white --set a=0.1,sigma=0.01 --curve yields.csv --start 1y --end 3y")
    model = {"model": "hull-white", "set": {"a": 0.1, "sigma": 0.01}}
    for curve in ("yields.csv", yields, yields.iloc[-1]):
        same(hjmkit.price("cap", curve=curve, start=1, end=3, **model)["price"], [theirs[0]["price"]])


def test_comparisons_and_conversions(command, fit, yields):
    held = hjmkit.fit(yields, blocks="1,1", set="kinf=0")
    held.save("held.json")
    assert hjmkit.compare(held, fit).to_dict() == command("compare held.json fit.json")
    jsz = hjmkit.fit(yields, "jsz", factors=2)
    jsz.save("jsz.json")
    assert hjmkit.convert(jsz, "companion").to_dict() == command("convert jsz.json --model companion")
    assert hjmkit.show("fit.json", form="companion").a == command("show fit.json --form companion")["form"]["a"]


def test_the_acm_model_takes_a_funds_rate(command, yields):
    funds = 1.1 * yields.iloc[:, 1].rename("funds")
    funds.to_csv("funds.csv", index_label="date")
    command("fit yields.csv --model acm --factors 3 --funds-rate funds.csv -o acm.json")
    ours = hjmkit.fit(yields, "acm", factors=3, funds_rate=funds)
    theirs = command("premia acm.json yields.csv --at 10y")["term_premium"]
    np.testing.assert_allclose(ours.premia(at=10)["term_premium"], np.ravel(theirs), atol=1e-10)


def test_a_lower_bound_is_a_rate_or_a_series(command, yields):
    asked = {"factors": 2, "to": 1954, "maturities": "3m,1y,3y,5y", "starts": 1}
    line = "yields.csv --to 1954 --maturities 3m,1y,3y,5y"
    command(f"fit {line} --factors 2 --starts 1 --lower-bound 0.9% -o bounded.json")
    ours = hjmkit.fit(yields, lower_bound="0.9%", **asked)
    same(ours.filter()["shadow_rate"], command(f"filter bounded.json {line}")["shadow_rate"])
    assert 0 < ours.forecast(yields, to="1947-03").attrs["lift_off"]["probability"][11] <= 1
    assert ours.plot("shadow").get_title()
    moving = hjmkit.fit(yields, lower_bound=pd.Series([0.003, 0.005], yields.index[[0, 50]]), **asked)
    same(moving.filter()["lower_bound"].iloc[49:51], [0.003, 0.005])
    with pytest.raises(hjmkit.InputError, match="`lower_bound`"):
        hjmkit.price("payer", ours, start=1, end=3)


def test_scenarios(command, fit):
    theirs = command("forecast fit.json yields.csv --at 2y,10y --given 3m@6m=7% --given 10y-2y@1992-02-29+=25bp")
    path = pd.DataFrame({0.25: [0.07, None], "10y-2y shift": [None, 0.0025]}, ["6m", pd.Period("1992-02")])
    for given in (["3m@6m=7%", "10y-2y@1y+=25bp"], {"3m@6m": 0.07, "10y-2y@1y+": "25bp"}, path):
        frame = fit.forecast(at=[2, 10], given=given)
        np.testing.assert_allclose(frame["mean"], theirs["mean"][0], rtol=1e-12)
        np.testing.assert_allclose(frame["term_premium"], theirs["scenario"]["term_premium"][0], rtol=1e-12)
        assert frame.attrs["probability"] == pytest.approx(theirs["scenario"]["probability"])
    assert len(fit.plot("scenario-premia", at=10, given="3m@6m=7%").lines) == 2
    with pytest.raises(hjmkit.InputError, match="percentage"):
        fit.forecast(given="10y@1y=5")


def test_surveys_are_a_file_or_a_frame(command, yields):
    surveys = (yields[1.0] + 0.003 * np.sin(np.arange(len(yields)))).iloc[1::3].rename("3m@12m")
    (100 * surveys).to_csv("surveys.csv", index_label="date")
    theirs = command("fit yields.csv --factors 1 --survey surveys.csv --survey-errors 0.5%")
    for source in ("surveys.csv", surveys):
        ours = hjmkit.fit(yields, factors=1, survey=source, survey_errors="0.5%")
        assert ours.log_likelihood == pytest.approx(theirs["log_likelihood"], abs=1e-4)
    assert ours.filter(survey=surveys[:50]).attrs["log_likelihood"] < ours.filter().attrs["log_likelihood"]


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_draws_are_the_commands_and_their_diagnostics_those_of_arviz(command, fit):
    import arviz

    theirs = command("premia fit.json yields.csv --draws 400 --seed 2 --save-draws drawn.json")
    drawn = fit.with_draws(400, seed=2)
    for frame in (drawn.premia(), hjmkit.load("drawn.json").premia("yields.csv")):
        same(frame["lower"], theirs["bands"]["lower"])
    draws, sample = drawn.posterior, drawn.to_arviz()
    same(sample.posterior["k2"], draws["k2"])
    for name in ("k1", "k2", "kinf", "sigma"):
        assert draws.attrs["r_hat"][name] == pytest.approx(float(arviz.rhat(sample)[name]), abs=1e-9)
        assert draws.attrs["effective_draws"][name] == pytest.approx(float(arviz.ess(sample)[name]), rel=0.01)


def test_long_runs(command, fit, yields):
    theirs = command("study yields.csv --factors 1 --max-states 1 --split 1980 --horizon 6m --preset forecast")
    ours = hjmkit.study(yields, factors=1, max_states=1, split=1980, horizon="6m", preset="forecast", dir="work")
    model = theirs["samples"][0]["models"][0]
    assert ours.criteria.loc[("yields", "[1]"), "bic"] == model["criteria"]["bic"]
    same(ours.scores.loc["yields", "[1]"]["rmse"], [row["rmse"] for row in model["out_of_sample"]["forecasts"]])
    assert ours.fits["yields", "[1]"].log_likelihood == model["log_likelihood"]
    theirs = command("monte-carlo fit.json --panels 3 --dates 120 --horizon 1y")
    same(hjmkit.monte_carlo(fit, panels=3, dates=120, horizon=1)["rmse"], [own["rmse"] for own in theirs["methods"]])
    theirs = command("regress yields.csv --forwards 1y,3y,5y --fit fit.json")
    ours = hjmkit.regress(yields, forwards=[1, 3, 5], fit=fit)
    assert ours.to_dict() == theirs
    same(ours.r_squared["recursive"], theirs["horizons"][0]["recursive"]["r_squared"])


def test_exact_work(command):
    assert hjmkit.derive(blocks=[2, 1], form="companion").to_dict() == command("derive --blocks 2,1 --form companion")
    assert hjmkit.derive(discrete=True, factors=2).to_dict() == command("derive --discrete --factors 2")
    assert hjmkit.nest("fisher", "g2").to_dict() == command("nest fisher --in g2")
    assert list(hjmkit.models().index) == [own["name"] for own in command("models")]


@pytest.mark.parametrize("chart", ["premia", "forecast", "fitted", "errors", "loadings", "volatility", "states"])
def test_charts_are_matplotlib_axes(fit, chart):
    axes = fit.plot(chart)
    axes.figure.canvas.draw()
    assert axes.get_title()
    if chart == "premia":
        np.testing.assert_allclose(axes.lines[2].get_ydata(), 100 * fit.premia()["term_premium"])
        assert str(axes.lines[2].get_xdata()[-1]) == "1991-02-28"


def test_approximations(command):
    theirs = command("approximate --volatility 0.01*(x+0.25)^(-0.3) --states 3")
    ours = hjmkit.approximate("0.01*(x+0.25)^(-0.3)", states=3)
    assert ours.to_dict() == theirs and ours.by_states.loc[3, "error"] == ours.error
    ours.save("model.toml")
    assert hjmkit.nest("model.toml").mcmillan_degree == 3 and len(ours.plot("volatility").lines) == 2
    years = np.arange(0.5, 20, 0.5)
    found = hjmkit.approximate(pd.Series(0.01 * np.exp(-0.2 * years), years))
    assert (found.degree, found.volatility) == (1, "0.01*exp(-0.2*x)")


def test_the_graph_and_a_conditional_nesting():
    assert hjmkit.nest("vasicek", "extrapolation").conditions == ["1 - 4*kappa >= 0"]
    edges = hjmkit.models(graph=True).edges.set_index(["inner", "outer"])
    assert edges.loc[("ho-lee", "vasicek"), "restrictions"] == ["kappa = 0"]
