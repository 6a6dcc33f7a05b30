"""Estimation, and what is done with a fit."""

import json
from collections.abc import Mapping
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from . import _core, _frames, _keywords, _plots, _posterior, _scenarios
from ._data import Data, frame_of, method_options, panel_of, series_of, with_surveys
from ._errors import InputError, warn
from ._keywords import DataKeywords, FitKeywords, Path, Rate, Source, Time, Times, all_years, request
from ._objective import Objective
from ._results import Result


class DrawKeywords(TypedDict, total=False):
    """The uncertainty of the parameters. See `Fit.with_draws`."""

    draws: int
    seed: int
    save_draws: Path


class ForecastKeywords(TypedDict, total=False):
    """What to forecast. See `Fit.forecast`."""

    horizon: Times
    at: Times
    level: Rate
    given: _scenarios.Conditions


class ForecastDataKeywords(ForecastKeywords, DrawKeywords, DataKeywords, total=False):
    """The keywords of `Fit.forecast`."""


class PremiaKeywords(DrawKeywords, DataKeywords, total=False):
    """The keywords of `Fit.premia`."""

    at: Times
    bootstrap: int
    level: Rate
    holding: Time
    responses: bool
    horizon: Times


class SimulateKeywords(DataKeywords, total=False):
    """The keywords of `Fit.simulate`."""

    paths: int
    steps: int
    time_step: str
    measure: Literal["P", "Q"]
    noise: bool
    at: Times
    seed: int


def _given(options: Mapping[str, Any]) -> str:
    return request({name: value for name, value in options.items() if value is not None})


class Fit(Result):
    """An estimated model, from `hjmkit.fit` or `hjmkit.load`.

    Its attributes are the keys of the fit file, such as ``log_likelihood``, ``converged``, ``criteria``,
    ``parameters`` and ``warnings``. A method that takes ``data`` uses those of the estimation by default. Other data,
    such as later ones, are read as by `hjmkit.read`, with its keywords.
    """

    def __init__(self, inner: _core.Fit, data: Data | None = None) -> None:
        super().__init__(inner.summary(None))
        self._inner, self._data = inner, data

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (self._inner.to_json(), self._data)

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
        """The yields or forward rates of the estimation. A fit file does not hold them."""
        return None if self._data is None else frame_of(self._data.panel, as_quoted=True)

    def _panel(self, data: Source | None, given: Mapping[str, Any]) -> _core.Panel:
        """``data``, or the fit's own, cut down to the maturities of the fit unless others are chosen."""
        surveys = [survey["name"] for survey in self._tree.get("surveys", [])]
        rest = {name: value for name, value in given.items() if not name.startswith("survey")}
        return with_surveys(self._yields(data, rest), given, surveys)

    def _yields(self, data: Source | None, given: Mapping[str, Any]) -> _core.Panel:
        given, own = _keywords.part(given, DataKeywords), self._data
        if data is None:
            if own is None:
                raise InputError("a fit file holds no yields. Give them as `data`.")
            if not given:
                return own.panel
            data = frame_of(own.panel, as_quoted=True)
        panel = panel_of(data, given)
        panel = panel if "maturities" in given else self._inner.own_maturities(panel)
        if "macro" not in given and own is not None:
            return Data(panel, own.macro).panel
        return Data.of(panel, given, (self._tree["sample"] or {}).get("macros", [])).panel

    def _drawn(self, panel: _core.Panel, given: Mapping[str, Any]) -> _core.Fit:
        """The fit with any new draws that the keywords ask for."""
        if given.get("draws") is None:
            if given.get("save_draws") is not None:
                raise InputError("`save_draws` saves new draws. Add `draws`, or drop it.")
            return self._inner
        drawn = self._inner.with_draws(panel, request([given["draws"], given.get("seed") or 0]))
        if given.get("save_draws") is not None:
            _core.write(given["save_draws"], drawn.to_json())
        return drawn

    def with_draws(
        self, draws: int = 2000, data: Source | None = None, *, seed: int = 0, **keywords: Unpack[DataKeywords]
    ) -> "Fit":
        """The same fit with draws from the posterior of its parameters, by the No-U-Turn sampler.

        Its forecasts, scenarios and premia carry the uncertainty of the parameters, and `save` keeps the draws. Its
        ``posterior`` is a DataFrame of them. The data must hold those of the estimation.
        """
        _keywords.check(keywords, DataKeywords)
        result = Fit(self._drawn(self._panel(data, keywords), {"draws": draws, "seed": seed}), self._data)
        warn(result._tree.get("posterior", {}).get("warnings", []))
        return result

    def to_arviz(self) -> Any:
        """The posterior draws for ArviZ, by chain and draw."""
        if "posterior" not in self._tree:
            raise InputError("this fit has no draws. Add them with `with_draws`, or with `draws` in `hjmkit.fit`.")
        return _posterior.to_arviz(self._tree["posterior"])

    def save(self, path: Path) -> None:
        """Writes the fit file, which the command reads too. An earlier file survives a failure."""
        _core.write(path, self._inner.to_json())

    def in_form(self, form: str) -> Result:
        """The matrices of a continuous-time fit in another form, such as ``"companion"``."""
        return Result(self._inner.summary(form))

    def convert(self, model: Literal["jsz", "companion"]) -> "Fit":
        """A jsz fit in the companion form, or the other way round."""
        return Fit(self._inner.convert(request(model)), self._data)

    def compare(self, other: "Fit") -> Result:
        """The likelihood-ratio test between two fits, with ``statistic``, ``degrees_of_freedom`` and ``p_value``."""
        test = Result(self._inner.compare(as_fit(other)._inner))
        warn(test._tree["warnings"])
        return test

    def objective(self, data: Source | None = None, **keywords: Unpack[DataKeywords]) -> Objective:
        """The log-likelihood and its gradient as functions of a NumPy vector, for SciPy or a sampler."""
        _keywords.check(keywords, DataKeywords)
        return Objective(self._inner, self._panel(data, keywords))

    def filter(
        self, data: Source | None = None, *, form: str | None = None, **keywords: Unpack[DataKeywords]
    ) -> pd.DataFrame:
        """By date, the ``fitted`` yields, the filtered ``states`` and the ``smoothed`` ones.

        ``attrs["log_likelihood"]`` is that of these data. ``form`` shows the states in another form. A fit with a lower
        bound also gives the ``shadow_rate`` and the ``lower_bound``.
        """
        _keywords.check(keywords, DataKeywords)
        return _frames.states(_frames.parsed(self._inner.filter(self._panel(data, keywords), form)))

    def _forecast(self, data: Source | None, given: Mapping[str, Any], has_chart: bool) -> _core.Outcome:
        _keywords.check(given, ForecastDataKeywords)
        options = {
            "horizons": all_years(given.get("horizon", 1)),
            "maturities": all_years(given.get("at")),
            "level": _keywords.rate(given.get("level", 0.9)),
            "given": _scenarios.texts(given.get("given")),
        }
        panel = self._panel(data, given)
        return self._drawn(panel, given).forecast(panel, _given(options), has_chart)

    def forecast(self, data: Source | None = None, **keywords: Unpack[ForecastDataKeywords]) -> pd.DataFrame:
        """Forecasts from the last date, with the columns ``mean``, ``lower``, ``upper`` and ``standard_deviation``.

        There is one row a maturity. With a list of horizons, the horizon is the first level of the index. If a shadow
        rate is below its bound, ``attrs["lift_off"]`` holds the distribution of the date on which it passes it.

        Parameters
        ----------
        horizon
            How far ahead. The default is ``"12m"``.
        at
            The maturities. The default is those of the data.
        level
            The probability that an interval covers. The default is 0.9.
        given
            The conditions of a scenario: ``"10y@12m=5%"``, ``"3m@1m..12m/1m+=50bp"``, a file, or a list of those. Or
            ``{"10y@12m": 0.05}``, or a DataFrame of decimals with horizons or dates down and subjects across. The result
            then has the ``baseline`` and the premia too, and ``attrs["probability"]`` says how unlikely it is.
        draws, seed, save_draws
            Add the uncertainty of the parameters, as by `with_draws`, and save the fit that has the draws.
        """
        tree = _frames.parsed(self._forecast(data, keywords, False))
        return _frames.forecast(tree, _keywords.is_single(keywords.get("horizon", 1)))

    def premia(self, data: Source | None = None, **keywords: Unpack[PremiaKeywords]) -> pd.DataFrame:
        """By date, a ``fitted`` rate and its parts: ``expected`` short rates, ``term_premium`` and ``convexity``.

        Parameters
        ----------
        at
            Yields such as ``"10y"``, and forward rates such as ``"5y:10y"``. The default is the longest maturity.
            With a list, these are the second level of the columns.
        bootstrap, level, seed
            Add the bands ``lower`` and ``upper`` from this many simulated samples, each fitted again.
        draws, save_draws
            Add those bands from the posterior, as by `with_draws`, and save the fit that has the draws.
        holding
            In place of the above, the ``expected`` and ``realized`` excess returns of bonds held this long.
        responses, horizon
            In place of the above, impulse responses and variance shares at these horizons.
        """
        _keywords.check(keywords, PremiaKeywords)
        if sum(bool(keywords.get(name)) for name in ("bootstrap", "draws", "holding", "responses")) > 1:
            raise InputError("give one of `bootstrap`, `draws`, `holding` and `responses` at most.")
        panel, at = self._panel(data, keywords), keywords.get("at")
        options = _given(
            {name: keywords.get(name) for name in ("bootstrap", "seed")}
            | {"spans": [_keywords.as_text(span) for span in _keywords.listed(at)]}
            | {"level": _keywords.rate(keywords.get("level", 0.9))}
        )
        if keywords.get("responses"):
            outcome = self._inner.responses(panel, options, all_years(keywords.get("horizon")))
            return _frames.responses(_frames.parsed(outcome))
        if keywords.get("holding") is not None:
            tree = _frames.parsed(self._inner.returns(panel, options, _keywords.years(keywords["holding"])))
            return _frames.by_date(tree, dict.fromkeys(["expected", "realized"], tree["maturities"]))
        outcome = self._drawn(panel, keywords).premia(panel, options)
        return _frames.premia(_frames.parsed(outcome), _keywords.is_single(at))

    def simulate(self, data: Source | None = None, **keywords: Unpack[SimulateKeywords]) -> pd.DataFrame:
        """Exact paths of ``yields`` and ``states``, by path and step. Under Q there is a ``discount`` factor too.

        They start at the last date of the data. A fit without data starts from its stationary distribution.

        Parameters
        ----------
        paths, steps, time_step, seed
            By default one path of 120 steps of the fit's own.
        measure
            ``"P"``, the historical one, or ``"Q"``, the risk-neutral one.
        noise
            Add measurement errors.
        at
            The maturities. The default is those of the fit.
        """
        _keywords.check(keywords, SimulateKeywords)
        panel = None if data is None and self._data is None else self._panel(data, keywords)
        return _frames.paths(self._inner.simulate(panel, scenario_of(keywords, "P")))

    def report(
        self, data: Source | None = None, *, output: Path | None = None, **keywords: Unpack[DataKeywords]
    ) -> str:
        """One HTML page with the findings, the charts and the estimates. It is saved if ``output`` names a file."""
        _keywords.check(keywords, DataKeywords)
        outcome = self._inner.page(self._panel(data, keywords))
        _frames.parsed(outcome)
        if output is not None:
            _core.write(output, outcome.formats["page"])
        return outcome.formats["page"]

    def plot(
        self,
        chart: str = "premia",
        data: Source | None = None,
        *,
        ax: Any = None,
        **keywords: Unpack[ForecastDataKeywords],
    ) -> Any:
        """Draws a chart with matplotlib, on ``ax`` or on new axes, and returns the axes.

        The charts are ``"premia"``, ``"forecast"``, ``"fitted"``, ``"errors"``, ``"loadings"``, ``"volatility"``,
        ``"states"`` and, with a lower bound, ``"shadow"``. That of the forecast takes the keywords of `forecast`, and
        so does ``"scenario-premia"``.
        """
        if chart in ("forecast", "scenario-premia"):
            outcome = self._forecast(data, keywords, True)
        else:
            _keywords.check(keywords, DataKeywords)
            outcome = self._inner.page(self._panel(data, keywords))
        warn(json.loads(outcome.json)["warnings"])
        return _plots.draw(outcome.formats["charts"], chart, ax)


def _restored(text: str, data: Data | None) -> Fit:
    return Fit(_core.Fit.from_json(text), data)


def estimated(data: Source, model: Path | None, given: Mapping[str, Any], is_for_forecasts: bool) -> Fit:
    """A new fit, whose warnings are not yet issued."""
    _keywords.check(given, FitKeywords)
    options = request(_keywords.fit_options(model, given) | {"method": method_options(given)})
    sample = Data.of(panel_of(data, given), given)
    panel = with_surveys(sample.panel, given)
    if given.get("funds_rate") is not None:
        panel = panel.with_funds_rate(series_of(given["funds_rate"], []))
    return Fit(_core.Fit.estimate(panel, options, is_for_forecasts), sample)


def fit(data: Source, model: Path | None = None, **keywords: Unpack[FitKeywords]) -> Fit:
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
    draws
        Add this many posterior draws. See `Fit.with_draws`.
    search, seed, starts, min_root, max_root, min_gap, max_speed, min_noise, concentrated
        The search and its bounds.
    roots, exact, observed, observable, lags, ma_rank, loadings, filter, maturity_step, bias_correction, last_root
        The options of the discrete-time families. ``hjmkit fit --help`` describes each.
    """
    result = estimated(data, model, keywords, False)
    warn(result._tree["warnings"])
    return result.with_draws(keywords["draws"], seed=keywords.get("seed") or 0) if keywords.get("draws") else result


def scenario_of(given: Mapping[str, Any], measure: str) -> str:
    """The options of a simulation, with the measure that is the default."""
    options = {name: given.get(name) for name in ("paths", "steps", "seed")} | {
        "frequency": given.get("time_step"),
        "measure": str(given.get("measure", measure)).upper(),
        "errors": given.get("noise"),
        "maturities": all_years(given.get("at")),
    }
    return _given(options)


def load(path: Path) -> Fit:
    """Reads a fit file, from `Fit.save` or from the command."""
    return Fit(_core.Fit.load(path))


def as_fit(source: Fit | Path) -> Fit:
    """A fit, or the one in a file."""
    return source if isinstance(source, Fit) else load(source)
