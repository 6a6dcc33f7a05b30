"""The best realization with few states of any volatility."""

import os
from collections.abc import Mapping
from typing import Any, Literal, Unpack

import pandas as pd

from ._keywords import Path, Rate, ReadKeywords, Time
from ._request import run
from ._results import ChartedResult


class Approximation(ChartedResult):
    """The result of `approximate`: the ``volatility`` as text, its ``states`` and its relative ``error``.

    ``by_states`` has the error for each number of states, and ``degree`` that of the given volatility, if it has one.
    ``save`` writes a model file. The charts are ``"errors"`` and ``"volatility"``.
    """

    def _converted(self, name: str, value: Any) -> Any:
        return pd.DataFrame(value).set_index("states") if name == "by_states" else super()._converted(name, value)


def approximate(
    volatility: Any = None,
    *,
    table: pd.DataFrame | pd.Series | Path | None = None,
    states: int | None = None,
    max_maturity: Time | None = None,
    set: Mapping[Any, Rate] | str | None = None,
    vol_unit: Literal["basis-points", "percent", "decimal"] | None = None,
    vol_of: Literal["forwards", "yields"] | None = None,
    factors: int | None = None,
    **keywords: Unpack[ReadKeywords],
) -> Approximation:
    """Finds the volatility with at most ``states`` states that is nearest in the mean square.

    Parameters
    ----------
    volatility, set
        A function of the maturity ``x`` as text or in SymPy, or a list with one for each shock; and numbers for its
        parameters.
    table, vol_unit, sheet
        In place of that, volatilities with maturities down and factors across; their unit; and the sheet of a workbook.
        Or a panel of yields, which is read as by `hjmkit.read`: the principal components of its changes are fitted.
    vol_of, factors
        Whether the volatilities are of forward rates or of yields, and the number of components of a panel.
    states
        The default is the degree if there is one, or else the fewest with an error of 1%.
    max_maturity
        The error is measured up to this maturity: by default 30 years, or the last of the table.
    """
    if table is None and (
        isinstance(volatility, pd.DataFrame | pd.Series | os.PathLike)
        or (isinstance(volatility, str) and os.path.isfile(volatility))
    ):
        table, volatility = volatility, None
    return run("approximate", locals(), Approximation)
