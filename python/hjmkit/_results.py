"""Results that are more than a table."""

import html
import json
import os
from typing import Any, Self

from . import _core, _plots
from ._keywords import Path
from ._request import file_of


class Result:
    """A result whose attributes are the keys of the command's JSON. It prints as the command does."""

    def __init__(self, outcome: Any) -> None:
        self._tree: dict[str, Any] = json.loads(outcome["json"])
        self._formats: dict[str, str] = outcome["formats"]
        self._files: list[Path] = outcome["files"]
        # The file that it was loaded from, which only `save` may replace.
        self._origin: list[str] = []

    def _loaded_from(self, path: Path) -> Self:
        self._origin = [os.path.abspath(path)]
        return self

    def _saved(self, name: str, path: Path | None) -> str:
        if path is not None:
            _core.save(file_of(path), self._formats[name].encode(), getattr(self, "_files", []))
        return self._formats[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._tree:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        return self._converted(name, self._tree[name])

    def _converted(self, name: str, value: Any) -> Any:
        return [_core.message(text) for text in value] if name == "warnings" else value

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._tree]

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        copy: dict[str, Any] = json.loads(json.dumps(self._tree))
        return copy

    def to_latex(self) -> str:
        """The command's LaTeX."""
        return self._formats["latex"]

    def __repr__(self) -> str:
        return _core.respell(self._formats["text"].rstrip())

    def _repr_html_(self) -> str:
        return _core.respell(self._formats.get("html") or f"<pre>{html.escape(self._formats['text'])}</pre>")


class ChartedResult(Result):
    """A result that has a file, a report and charts."""

    def save(self, path: Path) -> None:
        """Writes the file that the command would."""
        self._saved("file", path)

    def report(self, *, output: Path | None = None) -> str:
        """One HTML page with the charts and the summary. It is saved if ``output`` names a file."""
        return self._saved("page", output)

    def plot(self, chart: str | None = None, *, ax: Any = None) -> Any:
        """Draws the chart of this name, or the first, with matplotlib, and returns the axes."""
        return _plots.draw(self._formats["charts"], chart, ax)
