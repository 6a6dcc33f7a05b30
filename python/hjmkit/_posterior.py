"""Posterior draws as a table, and for ArviZ."""

import inspect
from typing import Any

import numpy as np
import pandas as pd

from ._errors import optional


def frame(tree: Any) -> pd.DataFrame:
    """One row a draw and one column a parameter. ``attrs`` holds the diagnostics."""
    chains, parameters = tree["chains"], tree["parameters"]
    levels = [range(chains), range(len(tree["diverging"]) // chains)]
    index = pd.MultiIndex.from_product(levels, names=["chain", "draw"])
    draws = pd.DataFrame({own["name"]: own["values"] for own in parameters}, index)
    draws.attrs = {key: {own["name"]: own[key] for own in parameters} for key in ("r_hat", "effective_draws")}
    draws.attrs["divergences"] = sum(tree["diverging"])
    return draws


def to_arviz(tree: Any) -> Any:
    """The draws and the divergences in ArviZ's container."""
    arviz, shape = optional("arviz", "arviz"), (tree["chains"], -1)
    groups = {
        "posterior": {own["name"]: np.reshape(own["values"], shape) for own in tree["parameters"]},
        "sample_stats": {"diverging": np.reshape(tree["diverging"], shape)},
    }
    # Before version 1, ArviZ takes each group as a keyword.
    takes_keywords = "posterior" in inspect.signature(arviz.from_dict).parameters
    return arviz.from_dict(**groups) if takes_keywords else arviz.from_dict(groups)
