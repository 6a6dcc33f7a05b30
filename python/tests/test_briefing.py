"""Changes, the briefing, responses, and warnings and charts that keep out of the way."""

import itertools
import pickle
import warnings
import zipfile

import hjmkit
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from test_commands import same

ASKED = {"from_": 1975, "maturities": "3m,1y,3y,5y,10y"}


@pytest.fixture(scope="module")
def briefing(yields):
    return hjmkit.brief(yields, **ASKED)


@pytest.fixture(scope="module")
def macro_fit(yields):
    growth = 100 * (yields[10.0] - yields[0.25]).shift(2).bfill() + np.sin(np.arange(len(yields)) ** 2)
    return hjmkit.fit(yields, "jsz", factors=2, macro=growth.rename("growth"))


def test_changes_are_the_commands(command, fit, yields):
    theirs = command("changes fit.json yields.csv --between 1979-09,1981-09 --at 10y,5y:10y")
    ours = hjmkit.changes({"fit": fit}, between=["1979-09", pd.Timestamp("1981-09-30")], at=[10, "5y:10y"])
    assert ours.to_dict() == theirs
    row = ours.table.loc["fit", "1981-09-30", "10y"]
    assert row["observed"] == pytest.approx(yields.loc["1981-09-30", 10] - yields.loc["1979-09-30", 10], abs=1e-15)
    assert row.drop("observed").sum() == pytest.approx(row["observed"], abs=1e-15)
    assert ours.shares.loc[("highest", "10y"), "expected"] == pytest.approx(row["expected"] / row["observed"])


def test_events_are_a_list_an_index_or_a_table(fit, macro_fit, yields):
    days = yields.index[[400, 420]]
    table = pd.DataFrame({"what": ["first", "second"], "date": days})
    for events in (
        days,
        days.to_numpy(),
        [str(own.date()) for own in days],
        table,
        table.set_index("date"),
        table["date"],
    ):
        sums = hjmkit.changes([fit, macro_fit], events=events).sums
        assert sums["observed"].to_numpy() == pytest.approx(yields[10.0].diff()[days].sum(), abs=1e-15)


def test_a_briefing_is_the_commands_and_has_its_tables(command, briefing, yields):
    assert briefing.to_dict() == command("brief yields.csv --from 1975 --maturities 3m,1y,3y,5y,10y")
    year, levels = briefing.changes.xs(("year", "10y"), level=["period", "span"]), briefing.levels
    assert year.loc["acm", "observed"] == pytest.approx(yields[10.0].diff(12).iloc[-1], abs=1e-15)
    same(year.loc["likelihood", "term_premium"], briefing.history["likelihood"].diff(12).iloc[-1])
    assert briefing.path["acm"].mean() == pytest.approx(levels.loc[("acm", "10y"), "expected"], abs=1e-10)
    mine = briefing.fits["likelihood"].premia(yields, from_=1975)["term_premium"]
    same(mine, briefing.history["likelihood"])
    again = hjmkit.changes([*briefing.fits.values()], between=["1990-02", "1991-02"], from_=1975)
    pd.testing.assert_frame_equal(again.sums.droplevel("span"), year)
    assert briefing.forecast.loc[(1, 10), "lower"] < briefing.forecast.loc[(1, 10), "lower_50"]
    assert briefing.findings[0] in repr(briefing) and "&lt;svg" in briefing._repr_html_()
    assert pickle.loads(pickle.dumps(briefing)).findings == briefing.findings


def test_a_briefing_is_saved_as_a_page_or_a_workbook(briefing, tmp_path):
    briefing.save(tmp_path / "b.html")
    briefing.save(tmp_path / "b.xlsx")
    assert (tmp_path / "b.html").read_text() == briefing.report()
    assert "bias-corrected" in zipfile.ZipFile(tmp_path / "b.xlsx").read("xl/sharedStrings.xml").decode()
    with pytest.raises(hjmkit.InputError, match=r"\.xlsx"):
        briefing.save(tmp_path / "b.pdf")


def test_real_time_premia_and_new_targets(command, fit):
    theirs, ours = command("premia fit.json yields.csv --real-time 1990"), fit.premia(real_time=1990)
    same(ours["revision"], theirs["real_time"]["revision"])
    assert ours.attrs["revisions"]["rms"]["10y"] == pytest.approx((ours["revision"] ** 2).mean() ** 0.5)
    theirs = command("forecast fit.json yields.csv --horizon 1991Q2..1992Q1 --at short-rate,premium:10y")
    ours = fit.forecast(horizon="1991Q2..1992Q1", at=["short-rate", "premium:10y"])
    same(ours["mean"], theirs["mean"])
    same(fit.forecast(horizon=pd.Timestamp("1992-03-31"), at="short-rate")["mean"], theirs["mean"][3][0])


def test_responses_have_named_shocks_and_every_series(macro_fit):
    frame = macro_fit.premia(responses=True, shocks=["growth", "policy=3m"], at=[10, "5y:10y"], bootstrap=20)
    assert frame.attrs["shocks"] == ["growth", "policy", "level"]
    np.testing.assert_allclose(frame["expected"] + frame["term_premium"], frame["response"], atol=1e-12)
    assert frame.loc[("policy", 0, "10y"), ["growth", "growth_lower"]].to_numpy() == pytest.approx(0, abs=1e-12)
    assert frame.loc[("growth", 0, "5y:10y"), "growth_variance_share"] == pytest.approx(1)


def test_a_fits_warnings_come_once_and_stay_on_each_result(command, yields, tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = hjmkit.fit(yields, "acm", factors=3, to=1987)
        count = len(caught)
        fit.save(tmp_path / "fit.json")
        frames = [fit.premia(), fit.filter(), hjmkit.premia(tmp_path / "fit.json", yields, to=1987)]
    assert len(caught) == count >= len(fit.warnings) > 0
    for frame in frames:
        assert frame.attrs["warnings"][0] == fit.warnings[0] + " [Of the fit; it bears on this result.]"
    # Another fit has warnings of its own, though their words are the same.
    command("fit yields.csv --model acm --factors 3 --to 1986 -o other.json")
    with pytest.warns(hjmkit.HjmkitWarning, match="cubic spline"):
        hjmkit.premia("other.json", yields)


def assert_clear(axes):
    """No two texts overlap, all lie within the figure, and the legend hides no data."""
    axes.figure.canvas.draw()
    ticks = [
        label
        for axis in (axes.xaxis, axes.yaxis)
        for place, label in zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
        if min(axis.get_view_interval()) <= place <= max(axis.get_view_interval())
    ]
    legend = axes.get_legend()
    texts = [axes.title, axes.xaxis.label, axes.yaxis.label, *ticks, *axes.texts, *(legend.texts if legend else [])]
    boxes = [(own.get_text(), own.get_window_extent()) for own in texts if own.get_text()]
    for (first, a), (second, b) in itertools.combinations(boxes, 2):
        assert not a.overlaps(b), (axes.get_title(), first, second)
    whole = axes.figure.bbox.padded(1)
    assert all(whole.contains(*box.min) and whole.contains(*box.max) for _, box in boxes), axes.get_title()
    assert not (legend and legend.get_window_extent().overlaps(axes.bbox))
    plt.close(axes.figure)


def test_every_chart_of_the_command_is_drawn_without_overlaps(macro_fit, yields, tmp_path):
    scenario = {"at": ["short-rate", 2, 10], "given": "3m@6m=7%", "level": [0.9, 0.5]}
    makers = [
        (macro_fit.report, {}),
        (macro_fit.forecast, scenario),
        (macro_fit.forecast, {"at": [10, "growth"], "horizon": "1m"}),
        (macro_fit.premia, {"real_time": 1990, "at": [2, 10]}),
        (macro_fit.premia, {"responses": True, "shocks": "growth"}),
    ]
    for k, (make, keywords) in enumerate(makers):
        make(charts=tmp_path / str(k), **keywords)
        for file in (tmp_path / str(k)).iterdir():
            assert_clear(macro_fit.plot(file.stem, **keywords))
    quotes = pd.DataFrame(80 + np.add.outer(np.arange(12), np.arange(14)), range(1, 13), range(1, 15), dtype=float)
    quotes = quotes.rename(index="{}y".format, columns="{}y".format).rename_axis(index="expiry", columns="tenor")
    results = [
        lambda folder: hjmkit.brief(yields, charts=folder, **ASKED),
        lambda folder: hjmkit.approximate("0.01*(x+0.25)^(-0.3)", states=3, charts=folder),
        lambda folder: hjmkit.calibrate(quotes, "hull-white", flat=0.04, charts=folder),
        lambda folder: hjmkit.study(yields, factors=1, max_states=2, split=1980, horizon="6m", charts=folder),
    ]
    for k, make in enumerate(results, len(makers)):
        result, files = make(tmp_path / str(k)), list((tmp_path / str(k)).iterdir())
        assert files
        for file in files:
            assert_clear(result.plot(file.stem))
