"""Studies of many fits, and return regressions."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from . import _core, _plots
from ._fit import Fit
from ._keywords import BoundKeywords, Day, MethodKeywords, Path, Rate, ReadKeywords, Source, Time, Times
from ._request import file_of, run, values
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
    survey: Source
    survey_columns: Sequence[str]
    survey_errors: Rate | Iterable[Rate]


class Study(Result):
    """The results of `study`. ``fits`` holds each `Fit` in sample, by the names of its sample and its model."""

    def __init__(self, outcome: Any) -> None:
        super().__init__(outcome)
        self.fits = {
            key: Fit(fit) for key, fit in zip(self._models(), outcome["parts"], strict=True) if fit is not None
        }
        for fit in self.fits.values():
            fit._files = self._files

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
        return self._saved("page", output)

    def plot(self, chart: str, *, ax: Any = None) -> Any:
        """Draws a chart of the report, and returns its axes. A wrong name gives the list of the right ones."""
        return _plots.draw(self._formats["charts"], chart, ax)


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
    survey, survey_columns, survey_errors
        Survey forecasts of the one sample, which every model but acm observes.
    dir, shard, merge
        Save each fit in a folder and resume from it; do one part of the work; take over other folders.
    """
    given = dict(locals())
    given["files"] = given.pop("data")
    if isinstance(data, Mapping):
        sources = {name: values("data", source) for name, source in data.items()}
        inputs = {
            name: [own if isinstance(own, _core.Input) else file_of(own) for own in sources[name]] for name in data
        }
        given["files"] = [_core.Input.sample(str(name), own) for name, own in inputs.items()]
    if isinstance(model, Iterable) and not isinstance(model, str):
        given["model"] = [
            own if isinstance(own, str | os.PathLike) else ",".join(values("volatility", own)) for own in model
        ]
    return run("study", given, Study, data)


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
    return run("regress", locals(), Regressions)
