"""Gaussian term structure models: exact realizations, nesting proofs, estimation, forecasts and prices.

Each command of ``hjmkit`` is a function of the same name, and each flag is a keyword. Rates are continuously
compounded decimals. A length of time is a number of years, or text such as ``"3m"``.

>>> import hjmkit
>>> yields = hjmkit.sample_data()
>>> fit = hjmkit.fit(yields, preset="forecast")
>>> list(fit.forecast(horizon="12m").columns[:3])
['mean', 'lower', 'upper']
"""

from typing import TYPE_CHECKING, Any

from . import _core

__version__ = _core.version()

if TYPE_CHECKING:
    from ._public import *
    from ._public import __all__ as __all__
else:

    def _load() -> dict[str, Any]:
        import importlib

        public = importlib.import_module("._public", __name__)
        for name in [*public.__all__, "__all__"]:
            globals().setdefault(name, getattr(public, name))
        return globals()

    def __getattr__(name: str) -> Any:
        if (name == "__all__" or not name.startswith("_")) and name in _load():
            return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(_load())
