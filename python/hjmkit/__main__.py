"""The ``hjmkit`` command, which ``python -m hjmkit`` runs too."""

import signal
import sys

from . import _core


def main() -> int:
    """Runs the command line, and returns its exit status."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command(["hjmkit", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
