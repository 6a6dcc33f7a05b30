"""Studies of many fits, and return regressions."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from . import _core, _keywords, _plots
from ._data import method_options, panel_of
from ._errors import InputError, warn
from ._fit import Fit, as_fit
from ._keywords import BoundKeywords, Day, MethodKeywords, Path, ReadKeywords, Source, Time, Times, all_years, request
from ._results import Result


class StudyKeywords(ReadKeywords, MethodKeywords, BoundKeywords, total=False):
    """The other keywords of `study`."""

    data_dir: Path
    factors: int
    max_states: int
    no_benchmarks: bool
    seed: int
    starts: int
    rolling: bool
    every: int
    search_every: int


class Study(Result):
    """The results of `study`. ``fits`` holds each `Fit` in sample, by the names of its sample and its model."""

    def __init__(self, outcome: _core.Outcome, fits: list[list[_core.Fit | None]]) -> None:
        super().__init__(outcome)
        inner = [fit for sample in fits for fit in sample]
        self.fits = {key: Fit(fit) for key, fit in zip(self._models(), inner, strict=True) if fit is not None}

    def _models(self) -> dict[tuple[str, str], Any]:
        return {(sample["name"], own["model"]): own for sample in self._tree["samples"] for own in sample["models"]}

    @property
    def criteria(self) -> pd.DataFrame:
        """The log-likelihood and the information criteria, by sample and model."""
        rows = [
            {"sample": sample, "model": model, "log_likelihood": own["log_likelihood"], **(own["criteria"] or {})}
            for (sample, model), own in self._models().items()
        ]
        return pd.DataFrame(rows).set_index(["sample", "model"])

    @property
    def scores(self) -> pd.DataFrame:
        """The scores of the forecasts after the split, by sample, model, horizon and maturity.

        ``ratio`` is the RMSE over the random walk's. ``rolling`` tells the rows of re-estimated models.
        """
        levels = ["sample", "model", "horizon", "maturity"]
        rows = [
            {"sample": sample, "model": model, "horizon": row["horizon"], "maturity": row["maturity"]}
            | {"rolling": is_rolling, "ratio": row["rmse"] / row["random_walk_rmse"], "p_value": row["p_value"]}
            | row["model"]
            | {
                f"{other}_{key}": value
                for other in ("random_walk", "diebold_li")
                for key, value in (row[other] or {}).items()
            }
            for (sample, model), own in self._models().items()
            for is_rolling, record in ((False, own["out_of_sample"]), (True, (own["rolling"] or {}).get("performance")))
            for row in (record or {}).get("forecasts", [])
        ]
        return pd.DataFrame(rows, columns=None if rows else levels).set_index(levels).sort_index()

    def report(self, output: Path | None = None) -> str:
        """One HTML page with the tables and the charts. It is saved if ``output`` names a file."""
        if output is not None:
            _core.write(output, self._formats["page"])
        return self._formats["page"]

    def plot(self, chart: str, *, ax: Any = None) -> Any:
        """Draws a chart of the report, and returns its axes. A wrong name gives the list of the right ones."""
        return _plots.draw(self._formats["charts"], chart, ax)


def _paths(paths: Path | Sequence[Path]) -> list[Path]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def folders(own: Path | None, shard: tuple[int, int] | str | None, merge: Path | Sequence[Path]) -> str:
    """Where a long run keeps its work."""
    if isinstance(shard, str):
        index, _, count = shard.partition("/")
        if not (index.isdigit() and count.isdigit()):
            raise InputError('`shard`: write two whole numbers, such as "2/9".')
        shard = int(index), int(count)
    return request({"dir": own, "shard": shard, "merge": _paths(merge)})


def study(
    data: Source | Mapping[str, Source],
    *,
    model: Any = (),
    split: Day | None = None,
    horizon: Times | None = None,
    window: Time | None = None,
    dir: Path | None = None,
    shard: tuple[int, int] | str | None = None,
    merge: Sequence[Path] = (),
    **keywords: Unpack[StudyKeywords],
) -> Study:
    """Fits many models to many samples, and compares them in and out of sample.

    It also takes the keywords of `hjmkit.read`, and those of `hjmkit.fit` for the method and the search.

    Parameters
    ----------
    data
        A DataFrame, a dictionary of them by name, yield files, or a TOML plan, whose entries the keywords replace.
    factors, max_states, model, no_benchmarks
        Every block vector with up to ``max_states`` states is fitted, each of the list ``model``, and two benchmarks.
    split, horizon
        The last period in sample, and the horizons of the forecasts.
    rolling, window, every, search_every
        Estimate again after the split.
    dir, shard, merge
        Save each fit in a folder and resume from it; do one part of the work; take over other folders.
    """
    _keywords.check(keywords, StudyKeywords)
    named = {"yields": data} if isinstance(data, pd.DataFrame | pd.Series) else data
    samples: list[Path | tuple[str, _core.Panel]] = []
    plans: list[Path] = []
    if isinstance(named, Mapping):
        samples += [(str(name), panel_of(source, keywords)) for name, source in named.items()]
    else:
        for path in _paths(named):
            (plans if os.fspath(path).lower().endswith(".toml") else samples).append(path)
    if len(plans) > 1:
        raise InputError("a study has one plan. Give one TOML file; model files go in `model`.")
    shared = {*ReadKeywords.__annotations__, *MethodKeywords.__annotations__}
    models = [model] if isinstance(model, str | os.PathLike) else model
    changes = {name: value for name, value in keywords.items() if name not in shared} | {
        "models": [str(own) if isinstance(own, str | os.PathLike) else str(list(own)) for own in models],
        "split": None if split is None else _keywords.day(split),
        "horizons": [_keywords.as_text(time) for time in _keywords.listed(horizon)],
        "window": None if window is None else _keywords.as_text(window),
        "method": method_options(keywords),
        "read": _keywords.read_options(keywords),
    }
    plan, options = plans[0] if plans else None, request(_keywords.flags(changes))
    result = Study(*_core.study(plan, samples, options, folders(dir, shard, merge)))
    warn(result._tree["warnings"])
    return result


class Regressions(Result):
    """The results of `regress`."""

    @property
    def r_squared(self) -> pd.DataFrame:
        """The R² of each regression, by holding period and bond."""
        rows = [
            (own["horizon"], bond, free["r_squared"], single["r_squared"], recursive)
            for own in self._tree["horizons"]
            for bond, free, single, recursive in zip(
                self._tree["bonds"],
                own["unrestricted"],
                own["single_factor"]["bonds"],
                own["recursive"]["r_squared"],
                strict=True,
            )
        ]
        columns = ["holding", "bond", "unrestricted", "single_factor", "recursive"]
        return pd.DataFrame(rows, columns=columns).set_index(["holding", "bond"])


def regress(
    data: Source,
    *,
    holding: Times = "12m",
    bonds: Times | None = None,
    forwards: Times | None = None,
    lags: int = 3,
    returns: Source | None = None,
    fit: Fit | Path | Sequence[Fit | Path] = (),
    benchmarks: bool = False,
    **keywords: Unpack[ReadKeywords],
) -> Regressions:
    """Regresses bond returns on forward rates and their lags (Cochrane and Piazzesi; Feunou and Fontaine).

    Parameters
    ----------
    holding, bonds, forwards, lags
        The holding periods, the bonds, the ends of the forward rates, and the finite lags of the factor.
    returns
        Other yields, from which the returns are taken.
    fit, benchmarks
        Check the expected returns of these fits, and of three autoregressions, against the data.
    """
    _keywords.check(keywords, ReadKeywords)
    times = {"holding": all_years(holding), "bonds": all_years(bonds), "forwards": all_years(forwards)}
    dates = {name: keywords.get(name) for name in ("from_", "to", "frequency")}
    fits = [as_fit(own)._inner for own in ([fit] if isinstance(fit, Fit | str | os.PathLike) else fit)]
    options, other = (
        request(times | {"lags": lags, "benchmarks": benchmarks}),
        None if returns is None else panel_of(returns, dates),
    )
    result = Regressions(_core.regress(panel_of(data, keywords), options, other, fits))
    warn(result._tree["warnings"])
    return result
