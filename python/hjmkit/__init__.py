"""Gaussian term structure models: exact realizations, nesting proofs, estimation, forecasts and prices.

Each command of ``hjmkit`` is a function of the same name, and each flag is a keyword. Rates are continuously
compounded decimals. A length of time is a number of years, or text such as ``"3m"``.

>>> import hjmkit
>>> yields = hjmkit.sample_data()
>>> fit = hjmkit.fit(yields, preset="forecast")
>>> list(fit.forecast(horizon="12m").columns[:3])
['mean', 'lower', 'upper']
"""

from . import _core
from ._approximation import Approximation, approximate
from ._calibration import Calibration, calibrate
from ._commands import compare, convert, filter, forecast, monte_carlo, premia, report, show, simulate
from ._data import data, read, sample_data
from ._errors import (
    FileError,
    HjmkitError,
    HjmkitWarning,
    InputError,
    LimitError,
    MissingFileError,
    NumericalError,
)
from ._fit import Fit, fit, load
from ._objective import Objective
from ._prices import price
from ._progress import show_progress
from ._results import Result
from ._studies import Regressions, Study, regress, study
from ._symbolic import Derivation, Nesting, NestingGraph, derive, models, nest

__version__ = _core.version()

__all__ = [
    "Approximation",
    "Calibration",
    "Derivation",
    "FileError",
    "Fit",
    "HjmkitError",
    "HjmkitWarning",
    "InputError",
    "LimitError",
    "MissingFileError",
    "Nesting",
    "NestingGraph",
    "NumericalError",
    "Objective",
    "Regressions",
    "Result",
    "Study",
    "approximate",
    "calibrate",
    "compare",
    "convert",
    "data",
    "derive",
    "filter",
    "fit",
    "forecast",
    "load",
    "models",
    "monte_carlo",
    "nest",
    "premia",
    "price",
    "read",
    "regress",
    "report",
    "sample_data",
    "show",
    "show_progress",
    "simulate",
    "study",
]
