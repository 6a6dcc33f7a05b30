"""The command's JSON as labelled DataFrames."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import _core
from ._tables import date_index, maturity_index


def flat(rows: Any) -> Any:
    """Nested lists as one array, with NaN for what is missing."""
    return np.array(rows, dtype=float).ravel()


def by_date(tree: Any, parts: Mapping[str, Any]) -> pd.DataFrame:
    """The keys of ``parts`` side by side, each with the labels of its columns."""
    index = date_index(tree["dates"])
    frames = {key: pd.DataFrame(tree[key], index=index, columns=labels, dtype=float) for key, labels in parts.items()}
    return pd.concat(frames, axis=1, names=[None, None])


def states(outcome: Any) -> pd.DataFrame:
    """The result of `filter`."""
    tree = json.loads(outcome["json"])
    numbers = tree.get("state_names") or range(1, len(tree["states"][0]) + 1)
    frame = by_date(tree, {"fitted": tree["maturities"], "states": numbers, "smoothed": numbers})
    for key in ("shadow_rate", "lower_bound") if "shadow_rate" in tree else ():
        frame[key, ""] = tree[key]
    frame.attrs = {key: tree[key] for key in ("log_likelihood", "quote")}
    return frame


def forecast(outcome: Any, is_one_horizon: bool) -> pd.DataFrame:
    """The result of `forecast`."""
    return forecast_frame(json.loads(outcome["json"]), is_one_horizon)


def forecast_frame(tree: Any, is_one_horizon: bool) -> pd.DataFrame:
    """The JSON of a forecast, with one row a horizon and target."""
    are_yields = tree["targets"] == [_core.tenor(maturity) for maturity in tree["maturities"]]
    rows = tree["maturities" if are_yields else "targets"]
    index = pd.MultiIndex.from_product([tree["horizons"], rows], names=["horizon", "maturity"])
    frame = pd.DataFrame({key: flat(tree[key]) for key in ("mean", "lower", "upper", "standard_deviation")}, index)
    scenario = dict(tree.get("scenario", {}))
    if scenario:
        baseline, premium = scenario.pop("baseline"), scenario.pop("term_premium")
        frame["baseline"] = flat(baseline["mean"])
        frame["baseline_lower"], frame["baseline_upper"] = flat(baseline["lower"]), flat(baseline["upper"])
        if premium is not None:
            frame["term_premium"], frame["baseline_premium"] = flat(premium), flat(baseline["term_premium"])
    frame["date"] = date_index(tree["dates"]).repeat(len(tree["maturities"]))
    for own in tree.get("more_levels", []):
        for end in ("lower", "upper"):
            frame[f"{end}_{100 * own['level']:g}"] = flat(own[end])
    frame["coverage"], own, walk = (
        pd.Series(np.array(tree["record"][key], dtype=float).ravel(), index)
        for key in ("coverage", "rmse", "random_walk_rmse")
    )
    frame["rmse_ratio"] = own / walk
    frame = frame.droplevel("horizon") if is_one_horizon else frame
    kept = (
        "origin",
        "quote",
        "level",
        "volatility_scale",
        "lift_off",
        "posterior",
        "intervals",
        "centre",
        "momentum",
        "record",
        "out_of_sample",
        "estimated_to",
    )
    frame.attrs = {key: tree[key] for key in kept if key in tree} | scenario
    return frame


def span_labels(tree: Any) -> list[str]:
    """Spans as ``10y`` or ``5y:10y``."""
    return [":".join(_core.tenor(span[end]) for end in ("start", "end") if span[end]) for span in tree["spans"]]


def premia(outcome: Any, is_one_span: bool, has_named_shocks: bool) -> pd.DataFrame:
    """The result of `premia`."""
    tree = json.loads(outcome["json"])
    if "responses" in tree:
        return responses(tree, has_named_shocks)
    if "realized" in tree:
        return by_date(tree, dict.fromkeys(["expected", "realized"], tree["maturities"]))
    labels, bands, later = span_labels(tree), tree["bands"] or {}, tree.get("real_time", {})
    keys = ["fitted", "expected", "term_premium", "convexity", *(["lower", "upper"] if bands else [])]
    keys += ["observed", "residual", *(["revised", "revision"] if later else [])]
    frame = by_date(tree | bands | later, dict.fromkeys(keys, labels))
    frame = frame.droplevel(1, axis=1) if is_one_span else frame
    frame.attrs = {key: value for key, value in bands.items() if key in ("posterior", "convergence")}
    if later:
        frame.attrs["revisions"] = {
            key: dict(zip(labels, later[key], strict=True)) for key in ("rms", "mean", "largest")
        }
    return frame


INFLATION_PARTS = ["breakeven", "expected_inflation", "inflation_risk_premium", "liquidity_premium", "residual"]
INFLATION_PARTS += ["expected_real_rate", "real_term_premium"]


def inflation(outcome: Any, is_one_span: bool) -> pd.DataFrame:
    """The result of `inflation`."""
    tree = json.loads(outcome["json"])
    columns = {key: tree[key] for key in INFLATION_PARTS}
    for group, ends in (("bands", ("lower", "upper")), ("range", ("lowest", "highest"))):
        for key in (key for key in INFLATION_PARTS if group in tree and key not in ("breakeven", "residual")):
            columns |= {f"{key}_{end}": tree[group][end][key] for end in ends}
    frame = by_date(tree | columns, dict.fromkeys(columns, span_labels(tree)))
    frame = frame.droplevel(1, axis=1) if is_one_span else frame
    frame["neutral_rate" if is_one_span else ("neutral_rate", "")] = tree["neutral_rate"]
    return frame


def by_model(models: list[Any], parts: Sequence[str], spans: list[str], rows: Mapping[str, Any]) -> pd.DataFrame:
    """One column for each of the ``parts`` of some named models, by model, by the levels of ``rows`` and by span."""
    levels = {"model": [own["name"] for own in models], **rows, "span": spans}
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    return pd.DataFrame({part: flat([own[part] for own in models]) for part in parts}, index)


def inflation_by_model(tree: Any, spans: list[str], rows: Mapping[str, Any]) -> pd.DataFrame:
    """The parts of breakevens in each model and at both ends of their range, by model, by ``rows`` and by span."""
    models = [*tree["models"], *(tree[end] | {"name": end} for end in ("lowest", "highest"))]
    return by_model(models, INFLATION_PARTS, spans, rows)


def responses(tree: Any, has_named_shocks: bool) -> pd.DataFrame:
    """Impulse responses and variance shares. A macro series is the same beside each rate."""
    are_yields = not any(span["start"] for span in tree["spans"])
    shocks = tree["shocks"] if has_named_shocks else range(1, len(tree["shocks"]) + 1)
    levels = [shocks, tree["horizons"], tree["maturities"] if are_yields else span_labels(tree)]
    groups: list[tuple[str, Any, Any]] = [("", tree, slice(None))]
    groups += [(key, tree[key], slice(None)) for key in ("expected", "term_premium") if key in tree]
    for j, name in enumerate(tree["macro"]["names"] if "macro" in tree else []):
        groups.append((name, tree["macro"], [j] * len(tree["spans"])))
    kinds = {"responses": "", "variance_shares": "variance_share", "lower": "lower", "upper": "upper"}
    columns = {
        "_".join(filter(None, [name, kind])) or "response": np.array(own[key], dtype=float)[:, :, places].ravel()
        for name, own, places in groups
        for key, kind in kinds.items()
        if key in own
    }
    frame = pd.DataFrame(columns, pd.MultiIndex.from_product(levels, names=["shock", "horizon", "maturity"]))
    frame.attrs = {key: tree[key] for key in ("shocks", "bands") if key in tree}
    return frame


def paths(outcome: Any) -> pd.DataFrame:
    """The result of `simulate`. It is empty if the paths were too many, and only went to a file."""
    maturities, names, shape, tests = json.loads(outcome["json"])
    if shape is None:
        return pd.DataFrame()
    days, states, has_discount = shape
    labels = [("yields", own) for own in maturity_index(maturities)]
    labels += [("states", own) for own in names or range(1, states + 1)] + [("discount", "")] * has_discount
    rows = outcome["numbers"].reshape(-1, len(labels))
    count = len(rows) // len(days)
    index = pd.MultiIndex.from_product([np.arange(1, count + 1), np.arange(1, len(days) + 1)], names=["path", "step"])
    columns = pd.MultiIndex.from_arrays(
        [[own[0] for own in labels], pd.Index([own[1] for own in labels], dtype=object)]
    )
    frame = pd.DataFrame(rows, index, columns, copy=False)
    dates = np.array(days, dtype=float).astype("datetime64[D]").astype("datetime64[s]")
    frame.insert(len(maturities) + states, ("date", ""), np.tile(dates, count))
    frame.attrs["martingale_tests"] = tests
    return frame


_GREEKS = ("delta", "vega", "quote_vega")
_FURTHER = (
    "id",
    "expiry_date",
    "start_date",
    "end_date",
    "notional",
    "oas",
    "method",
    "option_value",
    "bounds",
    "exercise",
    "gamma",
    *_GREEKS,
)


def prices(outcome: Any) -> pd.DataFrame:
    """The result of `price`."""
    columns = ["instrument", "start", "end", "price", "strike", "rate", "normal_volatility", "black_volatility"]
    rows = json.loads(outcome["json"])
    for row in rows:
        row |= {key: {own["name"]: own["value"] for own in row[key]} for key in _GREEKS if key in row}
        row |= {key: pd.Timestamp(own) for key, own in row.items() if key.endswith("_date")}
    present = {key for row in rows for key in row}
    more = [key for key in _FURTHER if key in present]
    more += ["error"] * ("method" in present)
    more += ["clean_price"] * ("clean_price" in present and bool(present & {"method", "start_date", "oas"}))
    frame = pd.DataFrame(rows, columns=columns + more).astype(dict.fromkeys(columns[1:], float))
    return frame.set_index("id" if "id" in present else ["start", "end"])


def monte_carlo(outcome: Any) -> pd.DataFrame:
    """The result of `monte_carlo`."""
    tree = json.loads(outcome["json"])
    levels = [[own["method"] for own in tree["methods"]], tree["maturities"], tree["horizons"]]
    index = pd.MultiIndex.from_product(levels, names=["method", "maturity", "horizon"])
    return pd.DataFrame({key: flat([own[key] for own in tree["methods"]]) for key in ("rmse", "mae")}, index)
