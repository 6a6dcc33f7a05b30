"""All that the package offers. It is imported on first use, so that the command starts without pandas."""

from ._approximation import Approximation, approximate
from ._briefing import Briefing, Changes, brief, changes, inflation
from ._calibration import Calibration, calibrate
from ._commands import compare, convert, filter, forecast, monte_carlo, premia, report, show, simulate
from ._curves import Curves, curve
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

__all__ = [
    "Approximation",
    "Briefing",
    "Calibration",
    "Changes",
    "Curves",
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
    "brief",
    "calibrate",
    "changes",
    "compare",
    "convert",
    "curve",
    "data",
    "derive",
    "filter",
    "fit",
    "forecast",
    "inflation",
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
