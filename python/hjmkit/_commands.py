"""The commands that take a fit, as functions. Each takes a `Fit` or the name of a fit file."""

import os
from collections.abc import Sequence
from typing import Any, Literal, Unpack

import pandas as pd

from . import _core, _frames, _keywords
from ._calibration import Calibration, as_calibration
from ._errors import InputError
from ._fit import Fit, ForecastKeywords, PremiaKeywords, SimulateKeywords, as_fit, estimated
from ._keywords import DataKeywords, FitKeywords, Path, Source, Times, request
from ._results import Result
from ._studies import folders


class OneStepKeywords(ForecastKeywords, FitKeywords, total=False):
    """The keywords of `forecast`."""

    save_draws: Path


def forecast(
    source: Fit | Source, data: Source | None = None, *, model: Path | None = None, **keywords: Unpack[OneStepKeywords]
) -> pd.DataFrame:
    """Forecasts yields, with intervals. See `Fit.forecast`.

    ``forecast(yields)`` first fits them with the forecast preset, and takes the keywords of `hjmkit.fit` too.
    ``forecast(fit, yields)`` uses a fit that exists.
    """
    _keywords.check(keywords, OneStepKeywords)
    given: dict[str, Any] = dict(keywords)
    if isinstance(source, Fit) or (isinstance(source, str | os.PathLike) and _core.Fit.is_file(source)):
        if model is not None:
            raise InputError("a fit has its own model. Leave out `model`, or the fit.")
        return as_fit(source).forecast(data, **given)
    if data is not None:
        raise InputError("name the fit before the data, or give the yields alone.")
    asked = {
        name: given.pop(name) for name in (*ForecastKeywords.__annotations__, "draws", "save_draws") if name in given
    }
    return estimated(source, model, given, True).forecast(seed=given.get("seed") or 0, **asked)


def show(fit: Fit | Path, *, form: str | None = None) -> Result:
    """The summary of a fit or of a saved calibration, or a fit's matrices in ``form``."""
    if (calibration := as_calibration(fit)) is not None:
        if form is not None:
            raise InputError("for a calibration in another form, give it to `derive`.")
        return calibration
    return as_fit(fit) if form is None else as_fit(fit).in_form(form)


def filter(
    fit: Fit | Path, data: Source | None = None, *, form: str | None = None, **keywords: Unpack[DataKeywords]
) -> pd.DataFrame:
    """Filtered and smoothed states, and fitted yields. See `Fit.filter`."""
    return as_fit(fit).filter(data, form=form, **keywords)


def premia(fit: Fit | Path, data: Source | None = None, **keywords: Unpack[PremiaKeywords]) -> pd.DataFrame:
    """Term premia, expected returns or impulse responses. See `Fit.premia`."""
    return as_fit(fit).premia(data, **keywords)


def simulate(
    fit: Fit | Calibration | Path, data: Source | None = None, **keywords: Unpack[SimulateKeywords]
) -> pd.DataFrame:
    """Exact paths of states and yields, from a fit or a calibration. See `Fit.simulate`."""
    source = as_calibration(fit) or fit
    if not isinstance(source, Calibration):
        return as_fit(source).simulate(data, **keywords)
    if data is not None:
        raise InputError("the paths of a calibration start from its own curve. Leave out the data.")
    return source.simulate(**keywords)


def report(
    fit: Fit | Path, data: Source | None = None, *, output: Path | None = None, **keywords: Unpack[DataKeywords]
) -> str:
    """One HTML page on a fit. See `Fit.report`."""
    return as_fit(fit).report(data, output=output, **keywords)


def compare(fit: Fit | Path, other: Fit | Path) -> Result:
    """Tests one fit against another that nests it. See `Fit.compare`."""
    return as_fit(fit).compare(as_fit(other))


def convert(fit: Fit | Path, model: Literal["jsz", "companion"]) -> Fit:
    """Rewrites a jsz fit in the companion form, or the other way round."""
    return as_fit(fit).convert(model)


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
) -> pd.DataFrame:
    """Forecast errors of the Kalman filter, observed factors and the random walk, on panels drawn from a fit.

    The result has the ``rmse`` and the ``mae`` of log bond prices, by method, maturity and horizon. ``dates`` is the
    length of a panel. The last three keywords are those of `hjmkit.study`.
    """
    options = request({"panels": panels, "dates": dates, "horizons": _keywords.all_years(horizon), "seed": seed})
    outcome = _core.monte_carlo(as_fit(fit)._inner, options, folders(dir, shard, merge))
    return _frames.monte_carlo(_frames.parsed(outcome))
