"""The commands that take a fit, as functions. Each takes a `Fit` or the name of a fit file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from . import _frames
from ._calibration import Calibration
from ._fit import Fit, ForecastKeywords, PremiaKeywords, SimulateKeywords, forecast_of, page_of, premia_of
from ._keywords import AppliedKeywords, FitKeywords, ModelKeywords, OutputKeywords, Path, Rate, Source, Times
from ._request import run
from ._results import Result


class OneStepKeywords(ForecastKeywords, FitKeywords, total=False):
    """The keywords of `forecast`."""

    save_draws: Path


def _with(fit: Any, data: Source | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    return fit._with(data, keywords) if isinstance(fit, Fit) else {"fit": fit, "data": data, **keywords}


def forecast(
    source: Fit | Source, data: Source | None = None, *, model: Path | None = None, **keywords: Unpack[OneStepKeywords]
) -> pd.DataFrame:
    """Forecasts yields, with intervals. See `Fit.forecast`.

    ``forecast(yields)`` first fits them with the forecast preset, and takes the keywords of `hjmkit.fit` too.
    ``forecast(fit, yields)`` uses a fit that exists.
    """
    return forecast_of(_with(source, data, keywords) | {"model": model})


def show(fit: Fit | Path, *, form: str | None = None, **keywords: Unpack[OutputKeywords]) -> Result:
    """The summary of a fit or of a saved calibration, or a fit's matrices in ``form``."""

    def present(outcome: Any) -> Result:
        if not outcome["parts"]:
            return Calibration(outcome | {"files": []})
        return Result(outcome["parts"][0]) if form else fit if isinstance(fit, Fit) else Fit(outcome)

    return run("show", {"fit": fit, "form": form, **keywords}, present)


def filter(
    fit: Fit | Path, data: Source | None = None, *, form: str | None = None, **keywords: Unpack[AppliedKeywords]
) -> pd.DataFrame:
    """Filtered and smoothed states, and fitted yields. See `Fit.filter`."""
    return run("filter", _with(fit, data, keywords) | {"form": form}, _frames.states)


def premia(fit: Fit | Path, data: Source | None = None, **keywords: Unpack[PremiaKeywords]) -> pd.DataFrame:
    """Term premia, expected returns or impulse responses. See `Fit.premia`."""
    return premia_of(_with(fit, data, keywords))


class _SimulateModelKeywords(SimulateKeywords, ModelKeywords, total=False):
    model: Any
    curve: pd.DataFrame | pd.Series | Path
    flat: Rate


def simulate(fit: Any = None, data: Source | None = None, **keywords: Unpack[_SimulateModelKeywords]) -> pd.DataFrame:
    """Exact paths of states and yields, from a fit, a calibration or a model with numbers. See `Fit.simulate`.

    A model is given as in `hjmkit.price`. Its paths are risk-neutral, and start from ``curve``, ``flat`` or the data.
    """
    return run("simulate", _with(fit, data, keywords), _frames.paths)


def report(fit: Fit | Path, data: Source | None = None, **keywords: Unpack[AppliedKeywords]) -> str:
    """One HTML page on a fit. See `Fit.report`."""
    return run("report", _with(fit, data, keywords), page_of)


def compare(fit: Fit | Path, other: Fit | Path, **keywords: Unpack[OutputKeywords]) -> Result:
    """Tests one fit against another that nests it. See `Fit.compare`."""
    return run("compare", locals(), Result)


def convert(fit: Fit | Path, model: Literal["jsz", "companion"], **keywords: Unpack[OutputKeywords]) -> Fit:
    """Rewrites a jsz fit in the companion form, or the other way round."""
    return fit.convert(model, **keywords) if isinstance(fit, Fit) else run("convert", locals(), Fit)


def monte_carlo(
    fit: Fit | Path,
    *,
    panels: int = 300,
    dates: int | None = None,
    horizon: Times | None = None,
    seed: int = 0,
    dir: Path | None = None,
    shard: tuple[int, int] | str | None = None,
    merge: Sequence[Path] = (),
    **keywords: Unpack[OutputKeywords],
) -> pd.DataFrame:
    """Forecast errors of the Kalman filter, observed factors and the random walk, on panels drawn from a fit.

    The result has the ``rmse`` and the ``mae`` of log bond prices, by method, maturity and horizon. ``dates`` is the
    length of a panel. ``dir``, ``shard`` and ``merge`` are those of `hjmkit.study`.
    """
    return run("monte-carlo", locals(), _frames.monte_carlo)
