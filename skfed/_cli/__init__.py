"""The ``skfed`` command, which uses only the public functions of the package."""

import sys
from collections.abc import Sequence

from .interrupts import exit_at_once, on_signals, report


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the arguments `argv`, and return its exit status."""
    try:
        # Importing takes long enough for a Ctrl-C, and leaves nothing to clean up.
        with on_signals(exit_at_once):
            from .command import run_command

        return run_command(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt as stop:
        return report(stop)
