"""The likelihood, for other optimisers and samplers."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._errors import InputError


class Objective:
    """The log-likelihood of a fit's model as a function of a vector of free coordinates.

    The coordinates are well scaled, and have no bounds. Where there is no likelihood, as with unstable dynamics, the
    value is minus infinity and the gradient zero. Held parameters are free here.

    >>> objective = fit.objective()                                  # doctest: +SKIP
    >>> value, gradient = objective.value_and_gradient(objective.point)  # doctest: +SKIP
    """

    def __init__(self, inner: _core.Objective) -> None:
        self._inner = inner
        self._size = len(self._inner.point())

    @property
    def point(self) -> NDArray[np.float64]:
        """The coordinates of the fit."""
        return np.array(self._inner.point())

    def _checked(self, point: ArrayLike) -> NDArray[np.float64]:
        try:
            array = np.asarray(point, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"a point is {self._size} numbers. Give a vector of those.") from None
        if array.shape != (self._size,):
            raise InputError(f"a point has {self._size} coordinates, and this one has the shape {array.shape}.")
        return array if array.flags.aligned else array.copy()

    def __call__(self, point: ArrayLike) -> float:
        """The log-likelihood."""
        value = self._inner.value(self._checked(point))
        return value if value is not None and math.isfinite(value) else -math.inf

    def value_and_gradient(self, point: ArrayLike, penalised: bool = False) -> tuple[float, NDArray[np.float64]]:
        """The log-likelihood and its exact gradient. If ``penalised``, the penalty of ``shrink`` is taken off."""
        both = self._inner.value_and_gradient(self._checked(point), penalised)
        if both is None or not math.isfinite(both[0]):
            return -math.inf, np.zeros(self._size)
        return both

    def gradient(self, point: ArrayLike) -> NDArray[np.float64]:
        """The exact gradient of the log-likelihood."""
        return self.value_and_gradient(point)[1]

    def parameters(self, point: ArrayLike) -> pd.Series:
        """The parameters at a point, under the names of `Fit.estimates`."""
        named = self._inner.parameters(self._checked(point).tolist())
        if named is None:
            raise InputError("the model has no parameters at this point.")
        return pd.Series(dict(named), name="value")
