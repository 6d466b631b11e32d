"""The ``skfed`` command, which uses only the public functions of the package."""

import io
import signal
import sys
from collections.abc import Sequence

from .demo import run_demo
from .errors import CommandError, one_line
from .interrupts import Interrupted, interruptible
from .parser import parse
from .run import run_filter


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with the arguments `argv`, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name that the console cannot spell is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        with interruptible():
            if arguments.command == "demo":
                run_demo(arguments.output)
            else:
                run_filter(arguments)
    except KeyboardInterrupt as stop:
        print("skfed: interrupted", file=sys.stderr)
        return 128 + (stop.number if isinstance(stop, Interrupted) else signal.SIGINT)
    except MemoryError:
        message = "out of memory; Zarr input and output are filtered chunk by chunk"
    except (CommandError, ImportError, OSError, TypeError, ValueError) as error:
        message = one_line(error)
    else:
        return 0
    print(f"skfed: error: {message}", file=sys.stderr)
    return 1
