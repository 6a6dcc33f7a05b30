"""DataFrames as users have them, and what is said of bad ones."""

import hjmkit
import numpy as np
import pandas as pd
import pytest
from conftest import SAMPLE

PERCENT = pd.read_csv(SAMPLE, index_col=0, parse_dates=True)[["1y", "3y", "5y", "10y"]]
TWINS = {
    "percent": PERCENT,
    "decimals": PERCENT / 100,
    "periods": PERCENT.to_period("M"),
    "time zone": PERCENT.tz_localize("Asia/Tokyo"),
    "text dates": PERCENT.set_axis(PERCENT.index.strftime("%Y-%m-%d")),
    "text months": PERCENT.set_axis(PERCENT.index.strftime("%Y-%m")),
    "date column": PERCENT.reset_index(),
    "years": PERCENT.set_axis([1, 3, 5, 10], axis=1),
    "months": PERCENT.set_axis([12, 36, 60, 120], axis=1),
    "reversed": PERCENT.iloc[::-1, ::-1],
    "nullable": PERCENT.convert_dtypes(),
    "objects": PERCENT.astype(object),
    "our own, in percent": 100 * hjmkit.sample_data()[[1, 3, 5, 10]],
}


@pytest.mark.parametrize("name", TWINS)
def test_every_spelling_reads_like_the_file(name):
    pd.testing.assert_frame_equal(hjmkit.read(TWINS[name]), hjmkit.read(SAMPLE, maturities="1y..10y"), rtol=1e-14)


def test_missing_values_stay_missing():
    for frame, missing in (
        (PERCENT.copy(), np.nan),
        (PERCENT.convert_dtypes(), pd.NA),
        (PERCENT.astype(object), pd.NA),
    ):
        frame.iloc[5, 2] = missing
        assert np.argwhere(hjmkit.read(frame).isna()).tolist() == [[5, 2]]


@pytest.mark.filterwarnings("error")
def test_a_frame_from_read_is_known_to_be_in_decimals_and_years(yields):
    bills = yields.loc["1950":"1960", :0.5]
    pd.testing.assert_frame_equal(hjmkit.read(bills), bills, check_exact=True)


def test_macro_series_come_from_a_frame_or_a_file(yields, tmp_path):
    news = pd.Series(
        np.sin(np.arange(len(yields)) / 9) + np.cos(np.arange(len(yields)) ** 2), yields.index, name="news"
    )
    news.to_csv(tmp_path / "macro.csv")
    own, other = (hjmkit.fit(yields, "jsz", factors=2, macro=source) for source in (news, tmp_path / "macro.csv"))
    assert own.sample["macros"] == ["news"] and own.log_likelihood == other.log_likelihood
    assert own.forecast(to="1980").attrs["origin"] == "1980-12-31"


@pytest.mark.parametrize(
    ("work", "kind", "words"),
    [
        (lambda: hjmkit.read(PERCENT.reset_index(drop=True)), hjmkit.InputError, "dates as its index"),
        (lambda: hjmkit.read(hjmkit.read(PERCENT).assign(note="a")), hjmkit.InputError, "'note'"),
        (lambda: hjmkit.read(PERCENT.set_axis(list("abcd"), axis=1)), hjmkit.InputError, 'columns="3m,1y,10y"'),
        (lambda: hjmkit.read(PERCENT.assign(**{"1y": np.inf})), hjmkit.InputError, "1y"),
        (lambda: hjmkit.read(PERCENT.iloc[:0]), hjmkit.InputError, "DataFrame"),
        (lambda: hjmkit.read(PERCENT.to_numpy()), TypeError, "ndarray"),
        (lambda: hjmkit.read("none.csv"), FileNotFoundError, "none.csv"),
        (lambda: hjmkit.fit(PERCENT, factors=4), hjmkit.InputError, "lower `factors`"),
        (lambda: hjmkit.fit(PERCENT, errors="white"), hjmkit.InputError, "`errors`.*persistent"),
        (lambda: hjmkit.fit(PERCENT, "jsz", min_noise=5), hjmkit.InputError, "`min_noise`"),
        (lambda: hjmkit.fit(PERCENT, shrink=np.nan), hjmkit.InputError, "finite"),
        (lambda: hjmkit.fit(PERCENT, seed=-1), hjmkit.InputError, "`seed`"),
        (lambda: hjmkit.fit(PERCENT, starts=10**6), hjmkit.LimitError, "`starts`"),
        (lambda: hjmkit.fit(PERCENT, block=[1]), TypeError, "Did you mean 'blocks'"),
        (lambda: hjmkit.derive("(" * 100_000 + "x"), hjmkit.HjmkitError, "."),
        (lambda: hjmkit.derive(blocks=[10**18]), hjmkit.HjmkitError, "states"),
    ],
)
def test_errors_have_their_own_types_and_name_keywords(work, kind, words):
    with pytest.raises(kind, match=words) as caught:
        work()
    assert "--" not in str(caught.value) and "\x01" not in str(caught.value)


def test_warnings_go_through_the_warnings_module_from_the_callers_line():
    with pytest.warns(hjmkit.HjmkitWarning, match="`max_root` moves the bound") as caught:
        hjmkit.fit(PERCENT, factors=2, max_root=0.2)
    assert caught[0].filename == __file__ and "bound" in {own.message.kind for own in caught}


def test_the_sample_is_the_file_of_the_examples():
    pd.testing.assert_frame_equal(hjmkit.sample_data(), hjmkit.read("examples/data/us_mcculloch_kwon.csv"))


def test_a_removed_sample_is_named_as_that(monkeypatch, tmp_path):
    monkeypatch.setattr(hjmkit._data, "__file__", str(tmp_path / "_data.py"))
    with pytest.raises(hjmkit.MissingFileError, match="optional sample"):
        hjmkit.sample_data()
