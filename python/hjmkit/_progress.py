"""Progress of long work, on standard error."""

import sys
import time

_is_shown = True


def show_progress(shown: bool) -> None:
    """Chooses whether work that takes more than two seconds shows its progress. By default it does."""
    global _is_shown
    _is_shown = shown


class Progress:
    """One line that is rewritten in a terminal or a notebook, and a line now and then in a log."""

    def __init__(self) -> None:
        self._started = self._written = time.monotonic()
        self._line = ""
        self._width = 0
        self._rewrites = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())

    def announce(self, notice: str) -> None:
        """Says that the work will be long."""
        if _is_shown and sys.stderr is not None:
            print(f"hjmkit: {notice}", file=sys.stderr, flush=True)

    def show(self, text: str | None) -> None:
        """Takes the latest line."""
        self._line = text or self._line
        if not _is_shown or sys.stderr is None:
            return
        now = time.monotonic()
        elapsed = now - self._started
        if elapsed > 2 and now - self._written > (0.25 if self._rewrites else max(2, elapsed / 5)):
            line = f"hjmkit: {elapsed:.0f} s, {self._line or 'working'}".ljust(self._width)
            self._written, self._width = now, len(line)
            print(line, end="\r" if self._rewrites else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Takes the line off the screen."""
        if self._rewrites and self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)
