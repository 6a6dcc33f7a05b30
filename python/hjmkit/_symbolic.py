"""Derivations and nesting proofs, with SymPy objects in and out."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Unpack, overload

import pandas as pd

from . import _models
from ._calibration import Calibration
from ._errors import InputError, optional
from ._keywords import CurveKeywords, OutputKeywords, Path
from ._request import run
from ._results import Result

_MATRICES = {"a", "b", "c0", "drift", "m", "markov_parameters", "diffusion", "price_level"}
_FORMULAS = {
    *("volatility", "c", "f", "g", "h", "theta_star", "w_squared", "characteristic_polynomial", "laplace_transform"),
    *("parameter_map", "square_roots", "state_drifts", "variance_drifts", "level"),
}
_FUNCTIONS = ("exp", "sin", "cos", "sqrt")


def _to_sympy(value: Any, symbols: Mapping[str, Any]) -> Any:
    """Every name is a symbol, also one that SymPy knows otherwise, such as gamma or lambda."""
    if isinstance(value, list):
        return [_to_sympy(item, symbols) for item in value]
    if isinstance(value, dict):
        return {key: _to_sympy(item, symbols) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    sympy = optional("sympy", "sympy")
    names: dict[str, Any] = {}

    def renamed(match: re.Match[str]) -> str:
        name = match[1]
        if name in _FUNCTIONS and match[2]:
            return match[0]
        names[key := f"_{len(names)}"] = symbols.get(name) or sympy.Symbol(name)
        return key + match[2]

    text = re.sub(r"(?<![\w.])([^\W\d]\w*)(\(?)", renamed, value).replace("^", "**")
    return sympy.sympify(text, locals=names, rational=True)


class _Symbolic(Result):
    def __init__(self, outcome: Any, given: Any) -> None:
        super().__init__(outcome)
        self._symbols = _models.symbols(given)
        readings = [self._tree.get(key, {}) for key in ("reading", "outer_reading")]
        self._has_own_pi = any("pi" in own.get("roles", {}) for own in readings) or "reading" not in self._tree

    def _converted(self, name: str, value: Any) -> Any:
        if name in _MATRICES | _FORMULAS and not self._has_own_pi:
            self._symbols["pi"] = optional("sympy", "sympy").pi
        if value is not None and name in _MATRICES:
            rows = [value] if name == "c0" else value
            return optional("sympy", "sympy").Matrix(_to_sympy(rows, self._symbols))
        if name in _FORMULAS:
            return _to_sympy(value, self._symbols)
        if name == "curves" and all(isinstance(own, dict) for own in value):
            return {own["name"]: self._converted("base", own) for own in value}
        if name in ("base", "minimal", "certificate", "cheyette", "joint") and value is not None:
            return {key: self._converted(key, item) for key, item in value.items()}
        return super()._converted(name, value)


class Derivation(_Symbolic):
    """A realization ``dZ = (kinf·drift + a Z) dt + b dW`` with ``r = c0 Z``, from `derive`.

    ``a``, ``b``, ``c0``, ``drift`` and the change of state ``m`` are SymPy matrices. ``volatility``, ``c``, ``f`` and
    ``h`` are lists of expressions in ``x``. `to_dict` has them all as text, without SymPy. ``reading`` has the model as it
    was understood. A volatility with ``r(t)`` has its Markov system in ``cheyette``. Further curves are in ``joint``,
    by name under its ``"curves"``.
    """

    def export(self, language: Literal["python", "matlab", "r", "julia", "rust"], output: Path | None = None) -> str:
        """The model as code that needs no hjmkit. It is saved if ``output`` names a file."""
        if language not in ("python", "matlab", "r", "julia", "rust") or language not in self._formats:
            raise InputError("a continuous-time model is exported to python, matlab, r, julia or rust.")
        return self._saved(language, output)


class Nesting(_Symbolic):
    """The structure of a model, from `nest`: ``mcmillan_degree``, ``blocks``, ``markov`` and ``unidentified``.

    With an outer model it also has the ``verdict``, its ``reason``, any ``conditions``, and the ``certificate`` that proves a nesting.
    """


def _named(given: dict[str, Any], name: str, volatility: str) -> None:
    """Moves the argument ``name`` to the keyword ``volatility``, unless it is a name, a file or a calibration."""
    model = given[name]
    is_name = isinstance(model, os.PathLike | Calibration) or (
        isinstance(model, str)
        and (model.lower().endswith(".toml") or os.path.exists(model) or bool(re.fullmatch(r"[^\W\d][\w-]*", model)))
    )
    if model is not None and not is_name and not _models.keyword_of(model):
        if given.get(volatility) is not None:
            raise InputError(f"the volatility is given twice. Keep `{name}` or `{volatility}`.")
        given[volatility] = given.pop(name)


def derive(
    model: Any = None, *, form: Any = None, discrete: bool = False, **keywords: Unpack[CurveKeywords]
) -> Derivation:
    """Derives a model's realization, its Laplace transform and its bond prices exactly.

    Parameters
    ----------
    model
        A name from `models`, a TOML file, a calibration, or a volatility such as ``"(a + b*x)*exp(-k*x)"``. A
        volatility may be a SymPy expression, and a list has one for each shock. It may also be equations, as for
        ``sde``, or a dictionary: ``{"a": A, "b": B, "c": C}`` for a state space, or the tables of a model file.
    form
        ``"base"``, ``"companion"``, ``"history"``, ``"lower-triangular"`` and so on, or a SymPy matrix M. The default
        is the state in which the model is written.
    discrete
        Derive the discrete-time companion form.
    blocks, factors, volatility
        In place of ``model``: the states of each root and the number of shocks, or the volatilities.
    sde
        In place of ``model``: stochastic differential equations, as text, LaTeX or SymPy's ``Eq``. Or a dictionary such
        as ``{"dx": "-a*x*dt + s*dW", "r": "x"}``, or one with a ``drift`` and a ``diffusion`` by states, a
        ``correlation`` by pairs of them, and a ``short_rate``.
    definition
        In place of ``model``: the text of a model file.
    real_volatility, inflation_volatility, price_volatility
        A real curve, by its volatility or by that of inflation, with one entry a shock; and the constant loadings of the log
        price level. The result then has the ``joint`` realization.
    set
        Numbers for some of the parameters.
    """
    given = {"model": model, "form": form, "discrete": discrete, **keywords}
    _named(given, "model", "volatility")
    if isinstance(form, Iterable) and not isinstance(form, str) or hasattr(form, "tolist"):
        rows = form.tolist() if hasattr(form, "tolist") else form
        text = _models.formula
        texts = (f"[{', '.join(map(text, row))}]" if isinstance(row, Iterable) else text(row) for row in rows)
        given["form"] = f"[{', '.join(texts)}]"
    return run("derive", given, lambda outcome: Derivation(outcome, [*given.values(), form]))


def nest(
    model: Any = None,
    outer: Any = None,
    *,
    in_blocks: Any = None,
    in_factors: int | None = None,
    in_volatility: Any = None,
    in_sde: Any = None,
    in_definition: Any = None,
    **keywords: Unpack[CurveKeywords],
) -> Nesting:
    """Finds a model's minimal states and unidentified parameters, and proves whether ``outer`` nests it.

    Both models are given as in `derive`. The keywords that start with ``in_`` describe the outer one.
    """
    given = {"model": model, "outer": outer, "in_blocks": in_blocks, "in_factors": in_factors, **keywords}
    given |= {"in_volatility": in_volatility, "in_sde": in_sde, "in_definition": in_definition}
    _named(given, "model", "volatility")
    _named(given, "outer", "in_volatility")
    return run(
        "nest",
        given,
        lambda outcome: Nesting(
            outcome, [given[key] for key in sorted(given, key=lambda own: not own.startswith(("in_", "outer")))]
        ),
    )


class NestingGraph(Result):
    """Who nests whom, from `models`. ``edges`` is a DataFrame, and a notebook shows the picture."""

    def _converted(self, name: str, value: Any) -> Any:
        return pd.DataFrame(value) if name == "edges" else super()._converted(name, value)

    def to_dot(self) -> str:
        """The graph for Graphviz."""
        return self._formats["dot"]

    def to_svg(self) -> str:
        """The picture."""
        return self._formats["svg"]

    def _repr_html_(self) -> str:
        return self.to_svg()


@overload
def models(
    name: str | None = None, *, verify: bool = False, graph: Literal[False] = False, **keywords: Unpack[OutputKeywords]
) -> pd.DataFrame: ...
@overload
def models(
    name: Path | Sequence[Path] | None = None, *, graph: Literal[True], **keywords: Unpack[OutputKeywords]
) -> NestingGraph: ...
def models(
    name: Any = None, *, verify: bool = False, graph: bool = False, **keywords: Unpack[OutputKeywords]
) -> pd.DataFrame | NestingGraph:
    """The catalogue of known models, or one of them, with the text of each ``file``.

    ``verify`` proves that each model of Table 1 of Li, Ye and Yu is a form of its HJM volatility. ``graph`` draws
    who nests whom, and ``name`` is then the files of any models of your own.
    """
    if graph:
        return run("models", locals(), NestingGraph)
    entries = run("models", locals(), lambda outcome: json.loads(outcome["json"]))
    return pd.DataFrame(entries if isinstance(entries, list) else [entries]).set_index("name").dropna(axis=1, how="all")
