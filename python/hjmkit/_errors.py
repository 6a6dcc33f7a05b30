"""Exceptions and warnings, with options spelled as keywords."""

import importlib
import re
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType

from . import _core


class HjmkitError(Exception):
    """Anything that hjmkit refuses or cannot do. Its message names the place, the cause and the remedy."""

    __module__ = "hjmkit"


class InputError(HjmkitError, ValueError):
    """The data, the model or an option cannot be used."""

    __module__ = "hjmkit"


class FileError(HjmkitError, OSError):
    """A file cannot be read or written."""

    __module__ = "hjmkit"


class MissingFileError(FileError, FileNotFoundError):
    """A file or its folder does not exist."""

    __module__ = "hjmkit"


class LimitError(HjmkitError):
    """The request is past one of the documented limits."""

    __module__ = "hjmkit"


class NumericalError(HjmkitError, ArithmeticError):
    """A computation broke down in floating point."""

    __module__ = "hjmkit"


class HjmkitWarning(UserWarning):
    """A doubt about a result. ``kind`` is its subject, such as ``"data"``, ``"bound"`` or ``"convergence"``."""

    __module__ = "hjmkit"
    kind = "other"


# The library marks each option in a message. What follows it is its value if it is quoted, has a digit, or is one of
# these words.
_CHOICES = (
    "percent decimal basis-points discount price continuous annual semi-annual zero par forward daily weekly monthly "
    "quarterly day-first month-first year-first days months years exact common diagonal persistent forecast origin estimate acm "
    "jsz companion conditional-mean acm two-step joint steady own bidiagonal estimate"
).replace(" ", "|")
_OPTION = re.compile(
    rf"\x01([\w-]+)\x01(?: (\"[^\"]*\"|[\w\[*,\]-]*[\d=][^ ;]*?(?=[.,:]?(?: |$)|;)|(?:{_CHOICES})\b))?"
)
_RENAMED = {"from": "from_", "in": "outer", "name": "model", "horizons": "horizon", "spans": "at"}


def _keyword(match: re.Match[str]) -> str:
    name, value = _RENAMED.get(match[1], match[1].replace("-", "_")), match[2]
    if value is None:
        return f"`{name}`"
    is_number = re.fullmatch(r"-?[\d.]+", value) is not None
    return f"{name}={value}" if is_number or value.startswith('"') else f'{name}="{value}"'


def _respelled(message: str) -> str:
    message = re.sub(r"`hjmkit ([a-z-]+)[^`]*`", lambda match: f"hjmkit.{match[1].replace('-', '_')}()", message)
    return _OPTION.sub(_keyword, message)


def exception(kind: str, message: str) -> HjmkitError:
    """The exception for an error of the library."""
    kinds = {
        "input": InputError,
        "file": FileError,
        "missing": MissingFileError,
        "limit": LimitError,
        "numerical": NumericalError,
    }
    return kinds.get(kind, HjmkitError)(_respelled(message))


def in_words(text: str) -> str:
    """The message of a warning in JSON."""
    return _respelled(_core.warning(text)[1])


def warn(texts: Iterable[str]) -> None:
    """Issues each distinct warning, as from the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for text in dict.fromkeys(texts):
        warning = HjmkitWarning(in_words(text))
        warning.kind = _core.warning(text)[0]
        warnings.warn(warning, stacklevel=level)


def optional(module: str, extra: str) -> ModuleType:
    """Imports a module that only an extra installs."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module.split('.')[0]}. Install it, or hjmkit[{extra}].") from error
