"""Why yields have moved: changes and their parts, and the briefing."""

import html
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, Unpack

import pandas as pd

from . import _core, _frames
from ._errors import InputError
from ._fit import Fit, InflationKeywords
from ._keywords import DataKeywords, Day, Path, Source, Times, is_single
from ._request import file_of, run, values
from ._results import ChartedResult, Result
from ._tables import date_index

Fits: TypeAlias = Fit | Path | Sequence[Fit | Path] | Mapping[str, Fit | Path]
"""A fit or its file, a list of them, or a dictionary of them by name."""

_PARTS = ["observed", "expected", "term_premium", "convexity", "residual"]


def _table(tree: Any, spans: list[str], rows: Mapping[str, Any], key: str | None = None) -> pd.DataFrame:
    """The parts of each model and of both ends of their range, by model, by the levels of ``rows`` and by span."""
    models = [*tree["models"], tree["range"]["lowest"], tree["range"]["highest"]]
    return _frames.by_model([own | own[key] if key else own for own in models], _PARTS, spans, rows)


class Changes(Result):
    """The result of `changes`. Its tables have one column a part, and the models ``lowest`` and ``highest`` last."""

    @property
    def table(self) -> pd.DataFrame:
        """Each change, by model, by the ``date`` on which it ends, and by span."""
        dates = date_index([pair[1] for pair in self._tree["dates"]])
        return _table(self._tree, _frames.span_labels(self._tree), {"date": dates})

    @property
    def sums(self) -> pd.DataFrame:
        """The sums of all the changes, by model and span."""
        return _table(self._tree, _frames.span_labels(self._tree), {}, "sum")

    @property
    def shares(self) -> pd.DataFrame:
        """Those over the observed sum."""
        return _table(self._tree, _frames.span_labels(self._tree), {}, "share")

    @property
    def inflation(self) -> pd.DataFrame | None:
        """The changes of breakevens and real rates, laid out as `table`, if a fit has a real curve."""
        own, dates = self._tree.get("inflation"), date_index([pair[1] for pair in self._tree["dates"]])
        return own and _frames.inflation_by_model(own, _frames.span_labels(self._tree), {"date": dates})


class Briefing(ChartedResult):
    """The result of `brief`. It prints as the command does, and a notebook shows its page.

    ``findings`` are its first sentences, ``fits`` holds each model's `Fit` by name, and ``forecaster`` that of the fans.
    The DataFrames are ``changes``, ``levels``, ``history``, ``path`` and ``forecast``. The charts of `plot` are
    ``"changes"``, ``"term-premium"``, ``"models"``, ``"path"``, ``"forecast"`` and one such as ``"forecast-3m"``.
    """

    def __init__(self, outcome: Any) -> None:
        super().__init__(outcome)
        self._workbook = bytes(outcome["workbook"])
        self.fits: dict[str, Fit] = {}
        for own, part in zip(self._tree["fits"], outcome["parts"], strict=True):
            panel, macro = outcome["data"]
            fit = Fit(
                part | {"data": (panel, macro if (json.loads(part["json"])["sample"] or {}).get("macros") else None)}
            )
            fit._files, fit._name, self.fits[own["name"]] = self._files, own["name"], fit
        self.forecaster = self.fits.pop("forecast", None)

    @property
    def _names(self) -> pd.Index:
        return pd.Index([own["name"] for own in self._tree["models"]], name="model")

    @property
    def changes(self) -> pd.DataFrame:
        """The changes up to the last date and their parts, by model, period and span."""
        recent = self._tree["recent"]
        return _table(recent, _frames.span_labels(self._tree), {"period": recent["periods"]})

    @property
    def levels(self) -> pd.DataFrame:
        """The rates of the last date and their parts, by model and span."""
        return _table(self._tree["levels"], _frames.span_labels(self._tree), {})

    @property
    def inflation(self) -> pd.DataFrame | None:
        """The breakevens of the last date and their parts, by model and span, if a model has a real curve."""
        own = self._tree["levels"].get("inflation")
        return own and _frames.inflation_by_model(own, _frames.span_labels(self._tree), {})

    @property
    def history(self) -> pd.DataFrame:
        """The term premium of the first span by date, with one column a model."""
        own = self._tree["history"]
        return pd.DataFrame(own["term_premium"], date_index(own["dates"]), self._names)

    @property
    def path(self) -> pd.DataFrame:
        """By horizon, the ``forward`` three-month rate and the short rate that each model expects."""
        own = self._tree["path"]
        frame = pd.DataFrame(own["expected"], pd.Index(own["horizons"], name="horizon"), self._names)
        frame.insert(0, "forward", _frames.flat(own["forward"]), allow_duplicates=True)
        return frame

    @property
    def forecast(self) -> pd.DataFrame | None:
        """The forecasts of the fan charts, as `Fit.forecast` gives them, unless their model has failed."""
        return self._tree["forecast"] and _frames.forecast_frame(self._tree["forecast"], False)

    def save(self, path: Path) -> None:
        """Writes the page to a file that ends in ``.html``, or the workbook to one that ends in ``.xlsx``."""
        file, page = file_of(path), self._formats["page"].encode()
        contents = {".html": page, ".htm": page, ".xlsx": self._workbook}.get(os.path.splitext(path)[1].lower())
        if contents is None:
            raise InputError(f"{path}: a briefing is saved as a page or a workbook. End the name with .html or .xlsx.")
        _core.save(file, contents, self._files)

    def _repr_html_(self) -> str:
        # In a frame of its own, the styles of the page leave the notebook alone.
        page = html.escape(self._formats["page"])
        return f'<iframe srcdoc="{page}" style="width: 100%; height: 80vh; border: 0; background: white"></iframe>'


def _inputs(fits: Fits | None) -> list[Any]:
    if not isinstance(fits, Mapping):
        listed = fits if isinstance(fits, list | tuple) else [fits]
        return [_inputs({own._name: own}) if isinstance(own, Fit) and own._name else own for own in listed]
    as_input = {name: own if isinstance(own, Fit) else file_of(own) for name, own in fits.items()}
    return [_core.Input.sample(str(name), values("fit", own)) for name, own in as_input.items()]


def _with_own_data(fits: Fits, data: Source | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords with the fits, and with the data and the macro series of one of them where they give none."""
    listed: Iterable[Any] = (
        fits.values() if isinstance(fits, Mapping) else fits if isinstance(fits, list | tuple) else [fits]
    )
    known = [own for own in listed if isinstance(own, Fit) and own._data]
    given = {"fit": None, "data": data, **keywords}
    if known:
        given = max(known, key=lambda own: bool(own._data and own._data.macro))._with(data, keywords)
    del given["fit"]
    return {"files": [*_inputs(fits), given.pop("data")], **given}


def changes(
    fits: Fits,
    data: Source | None = None,
    *,
    between: Iterable[Day] | str | None = None,
    events: Path | Day | Iterable[Day] | pd.DataFrame | pd.Series | None = None,
    events_where: Mapping[str, object] | str | None = None,
    at: Times | None = None,
    **keywords: Unpack[DataKeywords],
) -> Changes:
    """Splits the observed change of a rate into expectations, term premium, convexity and a residual, by each fit.

    Parameters
    ----------
    fits
        A fit or its file, a list of them, or a dictionary of them by name.
    data
        Yields, which may be daily where the fits are monthly. The default is those of the first fit.
    between
        Two dates, or more for a change from each to the next.
    events
        In place of that, event days: a list, a file, or a table that has them in its index or in a column.
    events_where
        The rows of that table to take, such as ``{"Unscheduled": 1}``.
    at
        Yields such as ``"10y"``, and forward rates such as ``"5y:10y"``. The default is the longest up to ten years.
    """
    return run(
        "changes",
        _with_own_data(fits, data, keywords)
        | {"between": between, "events": events, "events_where": events_where, "at": at},
        Changes,
        fits,
    )


def inflation(fits: Fits, data: Source | None = None, **keywords: Unpack[InflationKeywords]) -> pd.DataFrame:
    """Splits breakevens and real rates into their parts. See `Fit.inflation`.

    With several fits the parts are those of the first, and columns such as ``expected_inflation_lowest`` and
    ``expected_inflation_highest`` hold the range across all.
    """
    is_one_span = is_single(keywords.get("at"))
    given = _with_own_data(fits, data, keywords)
    return run("inflation", given, lambda outcome: _frames.inflation(outcome, is_one_span), fits)


def brief(
    data: Source,
    fits: Fits | None = None,
    *,
    at: Times | None = None,
    dir: Path | None = None,
    refit: bool = False,
    seed: int | None = None,
    workbook: Path | None = None,
    **keywords: Unpack[DataKeywords],
) -> Briefing:
    """Fits a standard set of models to yields, and says why they have moved and whether the models agree.

    Parameters
    ----------
    data
        Yields, which are read as by `hjmkit.read`, with its keywords.
    fits
        Your own fits, as more models.
    at
        Yields and forward rates. The findings and the charts are of the first. The default is 10y, 2y and 5y:10y.
    survey
        Survey forecasts, as for `hjmkit.fit`. They add a model.
    real, price_index
        A real curve and its price index, as for `hjmkit.fit`. They add a model, ``inflation`` and the chart ``"breakeven"``.
    dir, refit
        A folder that keeps the fits, so that an update is quick and revises nothing; and whether to estimate them again.
    output, workbook, charts
        Save the page, an Excel workbook of its tables, and its charts.
    """
    given = {"files": [*_inputs(fits), data], "at": at, "dir": dir, "refit": refit, "seed": seed, "workbook": workbook}
    return run("brief", given | dict(keywords), Briefing, fits)
