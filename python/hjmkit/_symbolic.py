"""Derivations and nesting proofs, with SymPy objects in and out."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Unpack, overload

import pandas as pd

from . import _core, _keywords
from ._calibration import Calibration
from ._errors import InputError, optional
from ._keywords import ModelKeywords, Path, request
from ._results import Result

_MATRICES = {"a", "b", "c0", "drift", "m", "markov_parameters"}
_FORMULAS = {
    *("volatility", "c", "f", "g", "h", "theta_star", "w_squared", "characteristic_polynomial", "laplace_transform"),
    *("parameter_map", "square_roots"),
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
    def __init__(self, outcome: _core.Outcome, given: list[Any]) -> None:
        super().__init__(outcome)
        self._symbols = {str(symbol): symbol for own in given for symbol in getattr(own, "free_symbols", ())}

    def _converted(self, name: str, value: Any) -> Any:
        if value is not None and name in _MATRICES:
            rows = [value] if name == "c0" else value
            return optional("sympy", "sympy").Matrix(_to_sympy(rows, self._symbols))
        if name in _FORMULAS:
            return _to_sympy(value, self._symbols)
        if name in ("base", "minimal", "certificate") and value is not None:
            return {key: self._converted(key, item) for key, item in value.items()}
        return super()._converted(name, value)


class Derivation(_Symbolic):
    """A realization ``dZ = (kinf·drift + a Z) dt + b dW`` with ``r = c0 Z``, from `derive`.

    ``a``, ``b``, ``c0``, ``drift`` and the change of state ``m`` are SymPy matrices. ``volatility``, ``c``, ``f`` and
    ``h`` are lists of expressions in ``x``. `to_dict` has them all as text, without SymPy.
    """

    def export(self, language: Literal["python", "matlab", "r", "julia", "rust"], output: Path | None = None) -> str:
        """The model as code that needs no hjmkit. It is saved if ``output`` names a file."""
        if language not in ("python", "matlab", "r", "julia", "rust") or language not in self._formats:
            raise InputError("a continuous-time model is exported to python, matlab, r, julia or rust.")
        if output is not None:
            _core.write(output, self._formats[language])
        return self._formats[language]


class Nesting(_Symbolic):
    """The structure of a model, from `nest`: ``mcmillan_degree``, ``blocks``, ``markov`` and ``unidentified``.

    With an outer model it also has the ``verdict``, its ``reason``, any ``conditions``, and the ``certificate`` that proves a nesting.
    """

    def __init__(self, structure: _core.Outcome, nesting: _core.Outcome | None, given: list[Any]) -> None:
        super().__init__(structure, given)
        if nesting is not None:
            self._tree |= json.loads(nesting.json)
            self._formats["text"] += "\n" + nesting.formats["text"]
            self._formats["html"] = nesting.formats["html"] + self._formats["html"]


def _named(model: Any, given: Mapping[str, Any]) -> tuple[str, list[Any]]:
    """The options of a model, which may be a name, a file or volatilities; and those volatilities."""
    is_name = isinstance(model, os.PathLike) or (
        isinstance(model, str)
        and (model.lower().endswith(".toml") or os.path.exists(model) or bool(re.fullmatch(r"[^\W\d][\w-]*", model)))
    )
    if model is not None and not is_name:
        if given.get("volatility") is not None:
            raise InputError("the volatility is given twice. Keep the first argument or `volatility`.")
        model, given = None, {**given, "volatility": model}
    return request(_keywords.model_options(model, given)), _keywords.expressions(given.get("volatility"))


def derive(
    model: Any = None, *, form: Any = None, discrete: bool = False, **keywords: Unpack[ModelKeywords]
) -> Derivation:
    """Derives a model's realization, its Laplace transform and its bond prices exactly.

    Parameters
    ----------
    model
        A name from `models`, a TOML file, a calibration, or a volatility such as ``"(a + b*x)*exp(-k*x)"``. A
        volatility may be a SymPy expression, and a list has one for each shock.
    form
        ``"base"``, ``"companion"``, ``"history"``, ``"lower-triangular"`` and so on, or a SymPy matrix M. The default
        is the state in which the model is written.
    discrete
        Derive the discrete-time companion form.
    blocks, factors, volatility
        In place of ``model``: the states of each root and the number of shocks, or the volatilities.
    set
        Numbers for some of the parameters.
    """
    _keywords.check(keywords, ModelKeywords)
    is_calibration = isinstance(model, Calibration)
    if is_calibration and (keywords or discrete):
        raise InputError("a calibration has its own model. Give it with `form` alone.")
    options, functions = _named(None if is_calibration else model, keywords)
    if form is not None and not isinstance(form, str):
        rows = form.tolist() if hasattr(form, "tolist") else form
        functions += [entry for row in rows for entry in row]
        form = "[" + ", ".join("[" + ", ".join(map(str, row)) + "]" for row in rows).replace("**", "^") + "]"
    return Derivation(model._inner.derive(form) if is_calibration else _core.derive(options, form, discrete), functions)


def nest(
    model: Any = None,
    outer: Any = None,
    *,
    in_blocks: Any = None,
    in_factors: int | None = None,
    in_volatility: Any = None,
    **keywords: Unpack[ModelKeywords],
) -> Nesting:
    """Finds a model's minimal states and unidentified parameters, and proves whether ``outer`` nests it.

    Both models are given as in `derive`. The keywords that start with ``in_`` describe the outer one.
    """
    _keywords.check(keywords, ModelKeywords)
    own, functions = _named(model, keywords)
    other, more = _named(outer, {"blocks": in_blocks, "factors": in_factors, "volatility": in_volatility})
    return Nesting(*_core.nest(own, other), more + functions)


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
def models(name: str | None = None, *, verify: bool = False, graph: Literal[False] = False) -> pd.DataFrame: ...
@overload
def models(name: Path | Sequence[Path] | None = None, *, graph: Literal[True]) -> NestingGraph: ...
def models(name: Any = None, *, verify: bool = False, graph: bool = False) -> pd.DataFrame | NestingGraph:
    """The catalogue of known models, or one of them, with the text of each ``file``.

    ``verify`` proves that each model of Table 1 of Li, Ye and Yu is a form of its HJM volatility. ``graph`` draws
    who nests whom, and ``name`` is then the files of any models of your own.
    """
    if graph:
        if verify:
            raise InputError("`verify` and `graph` are two results. Ask for one.")
        return NestingGraph(_core.graph([name] if isinstance(name, str | os.PathLike) else name or []))
    entries = json.loads(_core.models(name, verify).json)
    return pd.DataFrame(entries if name is None else [entries]).set_index("name").dropna(axis=1, how="all")
