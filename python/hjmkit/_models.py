"""Models that are given in SymPy or as dictionaries, in the notation of the library."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from . import _core
from ._errors import InputError

_TABLES = {"volatility", "state_space", "sde"}


def _is_sympy(value: Any) -> bool:
    return "sympy" in sys.modules and isinstance(value, sys.modules["sympy"].Basic)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and not _is_sympy(value)


def name_of(symbol: Any) -> str:
    """What the library calls a symbol: sigma for σ, and k_1 for k^1."""
    text = re.sub(r"^\\(bar|hat|tilde)\{(.*)}$", r"\2_\1", str(symbol))
    text = re.sub(r"^(\\?\w+)\^[{(]*(\w+)[)}]*$", r"\1_\2", text)
    return _core.name(text) or str(symbol)


def symbols(given: Any) -> dict[str, Any]:
    """The SymPy symbols anywhere in ``given``, by the library's names for them, which must differ."""
    if hasattr(given, "free_symbols"):
        found = list(given.free_symbols)
    else:
        parts = [*given, *given.values()] if isinstance(given, Mapping) else given if _is_list(given) else ()
        found = [own for part in parts for own in symbols(part).values()]
    named = {name_of(own): own for own in found}
    for own in found:
        if str(other := named[name_of(own)]) != str(own):
            raise InputError(f"the symbols {own} and {other} have one name, {name_of(own)}. Rename one.")
    return named


def formula(value: Any) -> str:
    """An expression or an equation as text. SymPy's pi and E are the numbers."""
    if not _is_sympy(value):
        return str(value).replace("**", "^")
    sympy = sys.modules["sympy"]
    if value.has(sympy.I, sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise InputError(f"{value} is not real and finite. Write a cycle with cos and sin, in place of I.")
    if isinstance(value, sympy.Equality):
        return f"{formula(value.lhs)} = {formula(value.rhs)}"
    symbols(value)
    names = {own: sympy.Symbol(name_of(own)) for own in value.free_symbols}
    constants = {own: own.evalf(17) for own in value.atoms(sympy.NumberSymbol)}
    constants |= {sympy.pi: sympy.Symbol("pi()"), sympy.E: sympy.Symbol("exp(1)")}
    return str(value.xreplace(names | constants)).replace("**", "^")


def _by_parts(parts: Mapping[Any, Any]) -> list[str]:
    """The equations of a drift, a diffusion, correlations and a short rate."""
    unknown = set(parts) - {"drift", "diffusion", "correlation", "short_rate", "r"}
    drifts, diffusions = parts.get("drift", {}), parts.get("diffusion", {})
    if unknown or not all(isinstance(parts.get(key, {}), Mapping) for key in ("drift", "diffusion", "correlation")):
        raise InputError("equations by parts have a drift, a diffusion and a correlation by states, and a short_rate.")
    drifts, diffusions = ({name_of(state): own for state, own in part.items()} for part in (drifts, diffusions))

    def shock(name: Any) -> str:
        own = name_of(name)
        return f"dW_{own}" if own in diffusions or own.isdigit() else f"d{own.removeprefix('d')}"

    def change(state: str) -> str:
        own = diffusions.get(state, {})
        loadings = own.items() if isinstance(own, Mapping) else enumerate(own, 1) if _is_list(own) else [(state, own)]
        shocks = "".join(f" + ({formula(loading)})*{shock(name)}" for name, loading in loadings)
        return f"d{state} = ({formula(drifts.get(state, 0))})*dt{shocks}"

    def correlation(pair: Any, value: Any) -> str:
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"a correlation is of a pair of states or shocks, such as ('x', 'y'), and not of {pair}.")
        return f"{shock(pair[0])}*{shock(pair[1])} = ({formula(value)})*dt"

    rates = [f"r = {formula(parts[key])}" for key in ("short_rate", "r") if key in parts]
    pairs = [correlation(*own) for own in parts.get("correlation", {}).items()]
    return [*map(change, drifts | diffusions), *pairs, *(own for own in rates if own != "r = r")]


def equations(value: Any) -> list[str]:
    """Text, SymPy's Eq, a list of those, or a dictionary: of left sides and right sides, or by parts."""
    value = list(value) if isinstance(value, Iterator) else value
    symbols(value)
    if isinstance(value, Mapping) and ("drift" in value or "diffusion" in value):
        return _by_parts(value)
    if isinstance(value, Mapping):
        return [f"{formula(left)} = {formula(right)}" for left, right in value.items()]
    return [one for own in value for one in equations(own)] if _is_list(value) else [formula(value)]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{json.dumps(name_of(key))} = {_toml(own)}" for key, own in value.items()) + "}"
    value = value.tolist() if hasattr(value, "tolist") else value
    if _is_list(value):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, int | float) else json.dumps(formula(value), ensure_ascii=False)


def definition(model: Any) -> str:
    """The text of the model file that a dictionary stands for. The keys a, b and c alone make a state space."""
    if not isinstance(model, Mapping):
        return str(model)
    tables = {key: own for key, own in model.items() if key not in ("a", "b", "c", "c0")}
    if not _TABLES & set(model):
        weights: Any = model.get("c", model.get("c0"))
        rows = weights.tolist() if hasattr(weights, "tolist") else weights
        flat = [one for own in rows for one in (own if _is_list(own) else [own])] if _is_list(rows) else rows
        matrices = {"a": model.get("a"), "b": model.get("b"), "c": flat}
        tables["state_space"] = {key: own for key, own in matrices.items() if own is not None}
    if "sde" in tables and not (isinstance(tables["sde"], Mapping) and "equations" in tables["sde"]):
        tables["sde"] = {"equations": equations(tables["sde"])}
    if "volatility" in tables and not isinstance(own := tables["volatility"], Mapping):
        tables["volatility"] = {"functions": own if _is_list(own) else [own]}
    return "\n".join(f"{json.dumps(str(key))} = {_toml(own)}" for key, own in tables.items())


def keyword_of(model: Any) -> str | None:
    """The keyword that takes a model which is a dictionary or equations."""
    if isinstance(model, Mapping):
        return "definition" if _TABLES & set(model) or {"a", "b"} & set(model) else "sde"
    parts = model if isinstance(model, list | tuple) else [model]
    is_equation = (
        getattr(own, "is_Equality", False) is True
        or (isinstance(own, str) and bool(re.match(r"\s*\$?(d|\\mathrm\{d)[^=]*=.*(?<![a-z])d}?(t|W)(?![a-z])", own)))
        for own in parts
    )
    return "sde" if any(is_equation) else None
