"""The package accepts, refuses and writes what the command does."""

from pathlib import Path

import hjmkit
import pytest


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"level": 0.8}, "Add `draws` or `bootstrap`"),
        ({"macro_columns": "gdp"}, "goes with `macro`"),
        ({"holding": "12m", "save_draws": "z.json"}, "`save_draws`"),
        ({"at": object()}, "`at`"),
        ({"level": "high", "draws": 10}, "`level`"),
    ],
)
def test_no_keyword_is_ignored(fit, keywords, words):
    with pytest.raises(hjmkit.InputError, match=words) as caught:
        fit.premia(**keywords)
    assert caught.value.options


def test_files_are_those_of_the_command(command):
    command("fit yields.csv --factors 1 -o theirs.json --report theirs.html")
    command("forecast theirs.json yields.csv --charts theirs")
    own = hjmkit.fit("yields.csv", factors=1, output="ours.json", report="ours.html")
    own.forecast(charts="ours")
    for ending in (".json", ".html", "/forecast.svg"):
        assert Path(f"ours{ending}").read_text() == Path(f"theirs{ending}").read_text()


@pytest.mark.parametrize("source", [str, hjmkit.read])
def test_a_fit_does_not_replace_its_data(command, source):
    before = Path("yields.csv").read_bytes()
    with pytest.raises(hjmkit.HjmkitError, match="would replace this input"):
        hjmkit.fit(source("yields.csv"), factors=1).save("yields.csv")
    assert Path("yields.csv").read_bytes() == before


def test_a_fit_outlasts_its_sampler(yields):
    with pytest.warns(hjmkit.HjmkitWarning, match="without a posterior"):
        assert hjmkit.fit(yields, "acm", draws=100).family == "acm"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_result_that_cannot_be_written_comes_with_the_error(yields):
    with pytest.raises(hjmkit.FileError) as caught:
        hjmkit.fit(yields, factors=1, output="/dev/full")
    assert caught.value.result.converged


def test_par_yields_are_fitted_as_the_command_fits_them(command, yields):
    theirs = command("fit yields.csv --factors 1 --from 1985 --quote par --observable par")
    own = hjmkit.fit("yields.csv", factors=1, from_="1985", quote="par", observable="par")
    assert own.to_dict() == theirs and own.filter().attrs["log_likelihood"] == theirs["log_likelihood"]
    assert own.data.to_numpy() == pytest.approx(yields.loc["1985":].to_numpy())


def test_a_result_replaces_neither_a_loaded_fit_nor_the_data_of_a_study(command, yields):
    with pytest.raises(hjmkit.HjmkitError, match="would replace this input"):
        hjmkit.load("fit.json").forecast(yields, output="fit.json")
    with pytest.raises(hjmkit.HjmkitError, match="would replace this input"):
        hjmkit.study({"us": hjmkit.read("yields.csv")}, output="yields.csv")
    hjmkit.load("fit.json").save("fit.json")


def test_a_name_in_a_list_may_hold_a_comma(yields):
    macro = (yields[10] - yields[1]).diff().rename("slope, change").to_frame()
    own = hjmkit.fit(yields, factors=1, from_="1980", macro=macro, macro_columns=["slope, change"])
    assert own.sample["macros"] == ["slope, change"] and "monthly dates" in own.data.attrs["summary"]
