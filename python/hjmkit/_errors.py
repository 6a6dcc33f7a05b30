"""Exceptions and warnings, with options spelled as keywords."""

import importlib
import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType, ModuleType
from typing import Any

from . import _core


class HjmkitError(Exception):
    """Anything that hjmkit refuses or cannot do. Its message names the place, the cause and the remedy.

    ``options`` lists the keywords that it names, and ``remedy`` is its advice alone. If only a file could not be
    written, ``result`` holds what the function would have returned.
    """

    options: Sequence[str] = ()
    remedy: str | None = None
    result: Any = None


class InputError(HjmkitError, ValueError):
    """The data, the model or an option cannot be used."""


class FileError(HjmkitError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or its folder does not exist."""


class LimitError(HjmkitError):
    """The request is past one of the documented limits."""


class NumericalError(HjmkitError, ArithmeticError):
    """A computation broke down in floating point."""


class HjmkitWarning(UserWarning):
    """A doubt about a result. ``kind`` is its subject, such as ``"data"``, ``"bound"`` or ``"convergence"``.

    A warning of a fit is issued once, and stays in the ``warnings`` of each result or of its ``attrs``.
    ``bears_on_result`` is false for one that does not concern the numbers at hand.
    """

    kind = "other"
    bears_on_result = True


class KeywordError(InputError, TypeError):
    """A keyword that does not exist, or a value of a type that none takes."""


for _own in (HjmkitError, InputError, FileError, MissingFileError, LimitError, NumericalError, HjmkitWarning):
    _own.__module__ = "hjmkit"


def keyword(option: str) -> str:
    """The keyword of an option such as ``max-root``."""
    return _core.respell(f"--{option}").strip("`")


def exception(kind: str, message: str, options: list[str], remedy: str | None) -> HjmkitError:
    """The exception for an error of the library."""
    kinds = {"file": FileError, "missing": MissingFileError, "limit": LimitError, "numerical": NumericalError}
    error = (kinds | {"input": InputError}).get(kind, HjmkitError)(message)
    error.options, error.remedy = [keyword(name) for name in options], remedy
    return error


# The identities of the warnings of fits that this process has issued.
_ISSUED: set[str] = set()


def issue(found: Iterable[tuple[str, str, str | None, bool | None]]) -> None:
    """Issues warnings as from the caller's own line. One that a result only repeats from its fit comes once.

    Each is given as in JSON, as people read it, by its identity if it is a fit's, and by whether it bears on the result.
    """
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for text, message, identity, bears in dict.fromkeys(found):
        if bears is not None and identity in _ISSUED:
            continue
        warning = HjmkitWarning(message)
        warning.kind, warning.bears_on_result = text.partition(":")[0], bears is not False
        warnings.warn(warning, stacklevel=level)
        if identity is not None:
            _ISSUED.add(identity)


def warn(texts: Iterable[str]) -> None:
    """Issues each distinct warning, which is given as in JSON."""
    issue((text, _core.message(text), None, None) for text in texts)


def optional(module: str, extra: str) -> ModuleType:
    """Imports a module that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module.split('.')[0]}. Install it, or hjmkit[{extra}].") from error
