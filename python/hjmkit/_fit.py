"""Estimation, and what is done with a fit."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from . import _core, _frames, _plots, _posterior
from ._data import Data, frame_of
from ._errors import InputError, warn
from ._keywords import (
    AppliedKeywords,
    DataKeywords,
    Day,
    FitKeywords,
    OutlookKeywords,
    OutputKeywords,
    Path,
    Rate,
    Source,
    Time,
    Times,
    is_single,
)
from ._objective import Objective
from ._request import FILES, check, file_of, options, run
from ._results import Result


class DrawKeywords(TypedDict, total=False):
    """The uncertainty of the parameters. See `Fit.with_draws`."""

    draws: int
    seed: int
    save_draws: Path


class ForecastKeywords(OutlookKeywords, total=False):
    """What to forecast. See `Fit.forecast`."""

    horizon: Times | Day | Iterable[Day]
    at: Times
    level: Rate | Iterable[Rate]
    given: Path | Iterable[Path] | Mapping[str, Rate] | pd.DataFrame


class ForecastDataKeywords(ForecastKeywords, DrawKeywords, AppliedKeywords, total=False):
    """The keywords of `Fit.forecast`."""


class PremiaKeywords(DrawKeywords, AppliedKeywords, total=False):
    """The keywords of `Fit.premia`."""

    at: Times
    bootstrap: int
    level: Rate
    holding: Time
    real_time: Day
    responses: bool
    shocks: Iterable[str]
    horizon: Times


class InflationKeywords(DrawKeywords, DataKeywords, total=False):
    """The keywords of `Fit.inflation`."""

    at: Times
    bootstrap: int
    level: Rate


class PlotKeywords(ForecastDataKeywords, total=False):
    """The keywords of `Fit.plot`."""

    bootstrap: int
    real_time: Day
    shocks: Iterable[str]


class SimulateKeywords(AppliedKeywords, total=False):
    """The keywords of `Fit.simulate`."""

    paths: int
    steps: int
    time_step: str
    measure: Literal["P", "Q"]
    noise: bool
    antithetic: bool
    at: Times
    seed: int


class Fit(Result):
    """An estimated model, from `hjmkit.fit` or `hjmkit.load`.

    Its attributes are the keys of the fit file, such as ``log_likelihood``, ``converged``, ``criteria``,
    ``parameters`` and ``warnings``. A method that takes ``data`` uses those of the estimation by default. Other data,
    such as later ones, are read as by `hjmkit.read`, with its keywords.
    """

    # What a briefing calls it.
    _name: str | None = None

    def __init__(self, outcome: Any, origin: "Fit | None" = None) -> None:
        super().__init__(outcome)
        self._inner: _core.Input = outcome["input"]
        self._data: Data | None = origin._data if origin else outcome["data"] and Data(*outcome["data"])
        self._files = origin._files if origin else self._files if self._data else []
        self._origin = origin._origin if origin else []

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._formats["file"], self._data, self._files)

    def _converted(self, name: str, value: Any) -> Any:
        if name in ("estimates", "implied"):
            columns = ["name", "value", "standard_error", "sandwich_error"]
            return pd.DataFrame(value, columns=columns).set_index("name").astype(float)
        if name == "pricing_errors":
            columns = ["maturity", "mean", "rmse", "mae", "autocorrelation"]
            return pd.DataFrame(value, columns=columns, dtype=float).set_index("maturity")
        if name == "posterior":
            return _posterior.frame(value)
        if name.endswith("_roots"):
            return np.array([complex(root["re"], root["im"]) for root in value])
        return super()._converted(name, value)

    @property
    def data(self) -> pd.DataFrame | None:
        """The yields, forward rates or par yields of the estimation. A fit file does not hold them."""
        frame = None if self._data is None else frame_of(self._data.panel.parts(True))
        if frame is not None:
            frame.attrs |= {FILES: [str(file) for file in self._files], "summary": self._formats.get("summary", "")}
        return frame

    def _with(self, data: Source | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords with this fit, and with its own data where they give none."""
        panel, macro = self._data or (None, None)
        usual = {"macro": _core.Input.table(*macro, "{}")} if macro and keywords.get("macro") is None else {}
        return {"fit": self, "data": panel if data is None else data, **keywords, **usual}

    def _applied(self, data: Source | None, keywords: Mapping[str, Any], **draws: int) -> Any:
        check(keywords, set(AppliedKeywords.__annotations__) - set(OutputKeywords.__annotations__))
        return options("premia", self._with(data, keywords) | draws)

    def with_draws(
        self, draws: int = 2000, data: Source | None = None, *, seed: int = 0, **keywords: Unpack[AppliedKeywords]
    ) -> "Fit":
        """The same fit with draws from the posterior of its parameters, by the No-U-Turn sampler.

        Its forecasts, scenarios and premia carry the uncertainty of the parameters, and `save` keeps the draws. Its
        ``posterior`` is a DataFrame of them. The data must hold those of the estimation.
        """
        result = Fit(_core.with_draws(self._applied(data, keywords, draws=draws, seed=seed)), self)
        warn(result._tree.get("posterior", {}).get("warnings", []))
        return result

    def to_arviz(self) -> Any:
        """The posterior draws for ArviZ, by chain and draw."""
        if "posterior" not in self._tree:
            raise InputError("this fit has no draws. Add them with `with_draws`, or with `draws` in `hjmkit.fit`.")
        return _posterior.to_arviz(self._tree["posterior"])

    def save(self, path: Path) -> None:
        """Writes the fit file, which the command reads too. It replaces none of the files that were fitted."""
        self._saved("file", path)

    def in_form(self, form: str) -> Result:
        """The matrices of a continuous-time fit in another form, such as ``"companion"``."""
        return run("show", {"fit": self, "form": form}, lambda outcome: Result(outcome["parts"][0]))

    def convert(self, model: Literal["jsz", "companion"], **keywords: Unpack[OutputKeywords]) -> "Fit":
        """A jsz fit in the companion form, or the other way round."""
        return run("convert", {"fit": self, "model": model, **keywords}, lambda outcome: Fit(outcome, self))

    def compare(self, other: "Fit | Path", **keywords: Unpack[OutputKeywords]) -> Result:
        """The likelihood-ratio test between two fits, with ``statistic``, ``degrees_of_freedom`` and ``p_value``."""
        return run("compare", {"fit": self, "other": other, **keywords}, Result)

    def objective(self, data: Source | None = None, **keywords: Unpack[AppliedKeywords]) -> Objective:
        """The log-likelihood and its gradient as functions of a NumPy vector, for SciPy or a sampler."""
        return Objective(_core.Objective(self._applied(data, keywords)))

    def filter(
        self, data: Source | None = None, *, form: str | None = None, **keywords: Unpack[AppliedKeywords]
    ) -> pd.DataFrame:
        """By date, the ``fitted`` yields, the filtered ``states`` and the ``smoothed`` ones.

        ``attrs["log_likelihood"]`` is that of these data. ``form`` shows the states in another form. A fit with a lower
        bound also gives the ``shadow_rate`` and the ``lower_bound``.
        """
        return run("filter", self._with(data, keywords) | {"form": form}, _frames.states)

    def forecast(self, data: Source | None = None, **keywords: Unpack[ForecastDataKeywords]) -> pd.DataFrame:
        """Forecasts from the last date, with the columns ``mean``, ``lower``, ``upper`` and ``standard_deviation``.

        ``coverage`` is how often such intervals have covered on these data, and ``rmse_ratio`` the past error over the
        random walk's. ``attrs["record"]`` and ``attrs["out_of_sample"]`` have the rest.

        There is one row a maturity. With a list of horizons, the horizon is the first level of the index. If a shadow
        rate is below its bound, ``attrs["lift_off"]`` holds the distribution of the date on which it passes it.

        Parameters
        ----------
        horizon
            How far ahead: lengths of time, dates, or ranges such as ``"3m..2y/3m"`` and ``"2027Q1..2028Q4"``. The
            default is ``"12m"``.
        at
            Maturities, forward rates such as ``"5y:10y"``, spreads such as ``"10y-2y"``, ``"short-rate"``, parts such
            as ``"premium:10y"`` and ``"expected:10y"``, or macro series. The default is the yields of the data. With
            any but yields, the index has their names. A fit with a real curve has ``"inflation:1y"``, ``"real:10y"``,
            ``"breakeven:10y"`` and their parts, such as ``"expected-inflation:5y:10y"``.
        level
            The probability that an interval covers, or a list. The default is 0.9.
        intervals, centre, momentum
            ``"calibrated"`` intervals come from the past errors on these data, and a ``"pooled"`` centre is pooled with
            the random walk. The defaults are those of the fit. ``momentum=False`` suits monthly averages.
        lower_bound
            The bound on the dates after those of the fit.
        given
            The conditions of a scenario: ``"10y@12m=5%"``, ``"3m@1m..12m/1m+=50bp"``, a file, or a list of those. Or
            ``{"10y@12m": 0.05}``, or a DataFrame of decimals with horizons or dates down and subjects across. The result
            then has the ``baseline`` and the premia too, and ``attrs["probability"]`` says how unlikely it is.
        draws, seed, save_draws
            Add the uncertainty of the parameters, as by `with_draws`, and save the fit that has the draws.
        """
        return forecast_of(self._with(data, keywords))

    def premia(self, data: Source | None = None, **keywords: Unpack[PremiaKeywords]) -> pd.DataFrame:
        """By date, a ``fitted`` rate and its parts: ``expected`` short rates, ``term_premium`` and ``convexity``.

        With the ``residual`` they add up to the ``observed`` rate. Both are missing where the data lack a yield.

        Parameters
        ----------
        at
            Yields such as ``"10y"``, and forward rates such as ``"5y:10y"``. The default is the longest maturity.
            With a list, these are the second level of the columns.
        bootstrap, level, seed
            Add the bands ``lower`` and ``upper`` from this many simulated samples, each fitted again.
        draws, save_draws
            Add those bands from the posterior, as by `with_draws`, and save the fit that has the draws.
        real_time
            From this date on, what each date's own data would have said. ``revised`` is then the premium by this fit,
            ``revision`` the difference, and ``attrs["revisions"]`` has its size.
        holding
            In place of the above, the ``expected`` and ``realized`` excess returns of bonds held this long.
        responses, horizon, shocks
            In place of the above, the responses and the variance shares of rates, their parts and macro series.
            ``shocks`` orders the shocks, as in ``["growth", "inflation", "policy=3m"]``, and the index then has their
            names. ``draws`` and ``bootstrap`` add bands.
        """
        return premia_of(self._with(data, keywords))

    def inflation(self, data: Source | None = None, **keywords: Unpack[InflationKeywords]) -> pd.DataFrame:
        """By date, the observed ``breakeven`` and its parts, for a fit with a real curve.

        It is ``expected_inflation`` plus ``inflation_risk_premium``, less ``liquidity_premium``, plus ``residual``. Then
        come ``expected_real_rate`` and ``real_term_premium``, and the market-based ``neutral_rate``.

        Parameters
        ----------
        at
            Maturities such as ``"10y"``, and forward spans such as ``"5y:10y"``. With a list, these are the second level
            of the columns.
        real, breakevens, inflation_swaps, price_index
            Newer data than those of the estimation, which the fit holds.
        draws, bootstrap, level, seed, save_draws
            Add bands, as for `premia`. They are columns such as ``liquidity_premium_lower``.
        """
        is_one_span, given = is_single(keywords.get("at")), _as_files(self._with(data, keywords))
        return run("inflation", given, lambda outcome: _frames.inflation(outcome, is_one_span))

    def simulate(self, data: Source | None = None, **keywords: Unpack[SimulateKeywords]) -> pd.DataFrame:
        """Exact paths of ``yields`` and ``states``, by path and step. Under Q there is a ``discount`` factor too.

        They start at the last date of the data. A fit without data starts from its stationary distribution.
        ``attrs["martingale_tests"]`` compares the means of risk-neutral paths with today's prices.

        Parameters
        ----------
        paths, steps, time_step, seed
            By default one path of 120 steps of the fit's own.
        measure
            ``"P"``, the historical one, or ``"Q"``, the risk-neutral one.
        noise
            Add measurement errors.
        antithetic
            Give each even path the opposite shocks of the one before it.
        at
            The maturities. The default is those of the fit.
        """
        return run("simulate", self._with(data, keywords), _frames.paths)

    def report(self, data: Source | None = None, **keywords: Unpack[AppliedKeywords]) -> str:
        """One HTML page with the findings, the charts and the estimates. It is saved if ``output`` names a file."""
        return run("report", self._with(data, keywords), page_of)

    def plot(
        self,
        chart: str = "premia",
        data: Source | None = None,
        *,
        ax: Any = None,
        **keywords: Unpack[PlotKeywords],
    ) -> Any:
        """Draws a chart with matplotlib, on ``ax`` or on new axes, and returns the axes.

        Those of the report are ``"premia"``, ``"fitted"``, ``"errors"``, ``"loadings"``, ``"volatility"``, ``"states"``
        and, with a lower bound, ``"shadow"``. Any other has the name of the command's file:

        - ``"forecast"``, ``"forecast-growth"`` and ``"scenario-premia"`` take the keywords of `forecast`;
        - ``"term-premium"``, ``"response-level-10y"`` and ``"variance-10y"`` take those of `premia`;
        - ``"breakeven"``, ``"real-rate"`` and ``"neutral-rate"`` take those of `inflation`.

        A wrong name of these kinds gives the list of the right ones.
        """
        command, given = "report", self._with(data, keywords)
        if chart == "premia" and keywords.keys() & {"at", "bootstrap", "draws", "real_time"}:
            chart = "term-premium"
        if chart.startswith(("forecast", "scenario")):
            command, given = "forecast", _as_files(given) | {"keep_charts": True}
        elif chart.startswith(("term-premium", "response", "variance")):
            command, given = "premia", {"responses": chart != "term-premium"} | given | {"keep_charts": True}
        elif chart.startswith(("breakeven", "real-rate", "neutral-rate")):
            command, given = "inflation", _as_files(given) | {"keep_charts": True}
        return run(command, given, lambda outcome: _plots.draw(outcome["formats"].get("charts", "[]"), chart, ax))


def _restored(text: str, data: Data | None, files: Iterable[Path] = ()) -> Fit:
    return Fit(_core.stored(_core.Input.text(text), True) | {"data": data, "files": list(files)})


def _as_files(given: dict[str, Any]) -> dict[str, Any]:
    files = [given.pop("fit"), given.pop("data")]
    return given | {"files": files}


def forecast_of(given: dict[str, Any]) -> pd.DataFrame:
    """The forecast of these keywords, among which ``fit`` may be yields too."""
    return run("forecast", _as_files(given), lambda outcome: _frames.forecast(outcome, is_single(given.get("horizon"))))


def premia_of(given: dict[str, Any]) -> pd.DataFrame:
    """The premia, returns or responses of these keywords."""
    is_one_span, has_named_shocks = is_single(given.get("at")), given.get("shocks") is not None
    return run("premia", given, lambda outcome: _frames.premia(outcome, is_one_span, has_named_shocks))


def page_of(outcome: Any) -> str:
    """The HTML of a report."""
    return str(outcome["formats"]["page"])


def fit(data: Source, model: Any = None, **keywords: Unpack[FitKeywords]) -> Fit:
    """Estimates a model on yields. No starting values are needed.

    Parameters
    ----------
    data
        Yields, which are read as by `hjmkit.read`, with its keywords.
    model
        ``"jsz"``, ``"companion"``, ``"conditional-mean"``, ``"acm"``, a name from `hjmkit.models`, or a TOML file. The
        default is the Markov model with three factors.
    blocks, factors, volatility
        In place of ``model``: the states of each root and the number of shocks, or one volatility in the maturity
        ``x`` for each shock, as text or in SymPy.
    sde, definition
        In place of ``model``: equations, or the text of a model file. See `hjmkit.derive`, whose dictionaries serve too.
    set
        Parameters to hold, such as ``{"kinf": 0, "lambda2[*,1]": 0}``.
    preset
        ``"forecast"`` sets the next five for forecasts of yields. Each that is given overrides it.
    errors, shrink, unit_root, short_memory, recent_volatility
        The measurement errors, the weight of the random walk as a prior, and the restrictions of the dynamics.
    lower_bound, bound_filter
        A floor under the short rate: a rate such as ``"0.25%"``, ``"estimate"``, a Series of decimals by date, or a
        file of percentages by date. The filter is ``"iterated"`` or ``"extended"``.
    funds_rate
        For acm, a series on which the one-month yield before 1982 is fitted, as the New York Fed does.
    macro, macro_columns, unspanned
        Macro series, as a DataFrame or a file, and states that average the history. Neither prices bonds.
    survey, survey_columns, survey_errors
        Survey forecasts as more observations: files or DataFrames with columns like ``"3m@12m"``, or the Philadelphia
        Fed's. The standard deviations of their errors are estimated unless they are given.
    real, breakevens, inflation_swaps, real_maturities, liquidity
        A real curve, or what stands for one, to be fitted with the nominal one. It has a premium for liquidity unless
        ``liquidity=False``. See `Fit.inflation`.
    price_index, price_column, publication_lag
        The level of the price index that goes with it, and the time until each value is known.
    observable
        ``"par"`` fits par yields or swap rates as they are quoted, with any model.
    draws
        Add this many posterior draws. See `Fit.with_draws`. If the sampler fails, the fit comes with a warning.
    output, report, form
        Save the fit, write an HTML report, and show the matrices in another form too.
    search, seed, starts, min_root, max_root, min_gap, max_speed, min_noise, concentrated
        The search and its bounds.
    roots, exact, observed, lags, ma_rank, loadings, filter, maturity_step, bias_correction, last_root
        The options of the discrete-time families. ``hjmkit fit --help`` describes each.
    """
    return run("fit", locals(), Fit)


def load(path: Path) -> Fit:
    """Reads a fit file, from `Fit.save` or from the command."""
    return Fit(_core.stored(file_of(path), True))._loaded_from(path)
