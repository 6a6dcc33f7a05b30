"""The command's JSON as labelled DataFrames."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._data import date_index, maturity_index
from ._errors import warn


def parsed(outcome: _core.Outcome) -> Any:
    """The JSON of a result, whose warnings are issued."""
    tree = json.loads(outcome.json)
    warn(tree.get("warnings", []))
    return tree


def flat(rows: Any) -> Any:
    """Nested lists as one array, with NaN for what is missing."""
    return np.array(rows, dtype=float).ravel()


def by_date(tree: Any, parts: Mapping[str, Any]) -> pd.DataFrame:
    """The keys of ``parts`` side by side, each with the labels of its columns."""
    index = date_index(tree["dates"])
    frames = {key: pd.DataFrame(tree[key], index=index, columns=labels, dtype=float) for key, labels in parts.items()}
    return pd.concat(frames, axis=1, names=[None, None])


def states(tree: Any) -> pd.DataFrame:
    """The result of `filter`."""
    numbers = range(1, len(tree["states"][0]) + 1)
    frame = by_date(tree, {"fitted": tree["maturities"], "states": numbers, "smoothed": numbers})
    for key in ("shadow_rate", "lower_bound") if "shadow_rate" in tree else ():
        frame[key, ""] = tree[key]
    frame.attrs["log_likelihood"] = tree["log_likelihood"]
    return frame


def forecast(tree: Any, is_one_horizon: bool) -> pd.DataFrame:
    """The result of `forecast`."""
    index = pd.MultiIndex.from_product([tree["horizons"], tree["maturities"]], names=["horizon", "maturity"])
    frame = pd.DataFrame({key: flat(tree[key]) for key in ("mean", "lower", "upper", "standard_deviation")}, index)
    scenario = dict(tree.get("scenario", {}))
    if scenario:
        baseline, premium = scenario.pop("baseline"), scenario.pop("term_premium")
        frame["baseline"] = flat(baseline["mean"])
        frame["baseline_lower"], frame["baseline_upper"] = flat(baseline["lower"]), flat(baseline["upper"])
        if premium is not None:
            frame["term_premium"], frame["baseline_premium"] = flat(premium), flat(baseline["term_premium"])
    frame["date"] = date_index(tree["dates"]).repeat(len(tree["maturities"]))
    frame = frame.droplevel("horizon") if is_one_horizon else frame
    kept = ("origin", "level", "volatility_scale", "lift_off", "posterior")
    frame.attrs = {key: tree[key] for key in kept if key in tree} | scenario
    return frame


def premia(tree: Any, is_one_span: bool) -> pd.DataFrame:
    """The result of `premia`."""
    labels = [":".join(_core.tenor(span[end]) for end in ("start", "end") if span[end]) for span in tree["spans"]]
    keys = ["fitted", "expected", "term_premium", "convexity", *(["lower", "upper"] if tree["bands"] else [])]
    frame = by_date(tree | (tree["bands"] or {}), dict.fromkeys(keys, labels))
    frame = frame.droplevel(1, axis=1) if is_one_span else frame
    frame.attrs = {key: value for key, value in (tree["bands"] or {}).items() if key in ("posterior", "convergence")}
    return frame


def responses(tree: Any) -> pd.DataFrame:
    """Impulse responses and variance shares."""
    levels = [range(1, len(tree["responses"]) + 1), tree["horizons"], tree["maturities"]]
    index = pd.MultiIndex.from_product(levels, names=["shock", "horizon", "maturity"])
    return pd.DataFrame({"response": flat(tree["responses"]), "variance_share": flat(tree["variance_shares"])}, index)


def paths(outcome: _core.Outcome) -> pd.DataFrame:
    """The result of `simulate`."""
    maturities, warnings, is_risk_neutral, draws = json.loads(outcome.json)
    warn(warnings)
    index = pd.MultiIndex.from_tuples([(draw["path"], draw["step"]) for draw in draws], names=["path", "step"])
    parts = {
        "yields": pd.DataFrame([draw["yields"] for draw in draws], index, maturity_index(maturities)),
        "states": pd.DataFrame([draw["state"] for draw in draws], index, range(1, len(draws[0]["state"]) + 1)),
        "date": pd.DataFrame({"": date_index([draw["date"] for draw in draws]).to_numpy()}, index),
    }
    if is_risk_neutral:
        parts["discount"] = pd.DataFrame({"": [draw["discount"] for draw in draws]}, index)
    return pd.concat(parts, axis=1, names=[None, None])


def monte_carlo(tree: Any) -> pd.DataFrame:
    """The result of `monte_carlo`."""
    levels = [[own["method"] for own in tree["methods"]], tree["maturities"], tree["horizons"]]
    index = pd.MultiIndex.from_product(levels, names=["method", "maturity", "horizon"])
    return pd.DataFrame({key: flat([own[key] for own in tree["methods"]]) for key in ("rmse", "mae")}, index)
