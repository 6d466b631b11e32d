"""Carry out a command line, file by file, and report each failure in one line."""

import argparse
import io
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from . import formats
from .demo import run_demo
from .errors import CommandError, note, one_line, writing
from .interrupts import interruptible
from .parser import parse
from .run import run_filter


def run_command(argv: Sequence[str]) -> int:
    """Return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file name that the console cannot spell is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parse(argv)
    if arguments.command == "demo":
        return _attempt(partial(run_demo, arguments.output))
    for text in arguments.notes:
        note(text)
    if arguments.output_dir is None:
        return _attempt(partial(_run_pair, arguments))
    return _run_many(arguments)


def _run_pair(arguments: argparse.Namespace) -> None:
    source, target = arguments.paths
    if not arguments.overwrite and _might_be_two_inputs(source, target):
        raise CommandError(
            f"{target} exists, and is left alone; to filter both files add "
            "--output-dir DIR, or else name another output (see --help)"
        )
    run_filter(source, target, arguments)


def _might_be_two_inputs(first: Path, second: Path) -> bool:
    """Tell whether a shell may have made these of a pattern such as ``*.tif``."""
    try:
        formats.for_input(first), formats.for_input(second)
    except CommandError:
        return False
    in_order = str(first).casefold() < str(second).casefold()
    return (in_order or first.suffix == second.suffix) and not first.samefile(second)


def _run_many(arguments: argparse.Namespace) -> int:
    folder = arguments.output_dir
    inputs = {path.resolve(): path for path in arguments.paths}
    paths = list(inputs.values())  # Two patterns may match the same file.
    sources: dict[str, Path] = {}

    def make_folder() -> None:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)

    def run(source: Path) -> None:
        target = folder / formats.output_name(source, arguments.pyramid)
        # Many file systems ignore the case.
        first = sources.setdefault(target.name.casefold(), source)
        if first is not source:
            raise CommandError(f"{first} and {source} would both become {target}")
        # Replacing an input is for --overwrite to allow, and only by its own result.
        original = inputs.get(target.resolve())
        if original is source and not arguments.overwrite:
            raise CommandError(f"{target} is the input itself; name another folder")
        if original not in (None, source):
            raise CommandError(f"the result of {source} would replace {original}")
        run_filter(source, target, arguments)

    if _attempt(make_folder):
        return 1
    failed = sum(_attempt(partial(run, path), path) for path in paths)
    print(f"Wrote {len(paths) - failed} of {len(paths)} to {folder}")
    return int(failed > 0)


def _attempt(work: Callable[[], None], source: Path | None = None) -> int:
    """Return 0 if `work` succeeds. Otherwise say why, naming `source`, and return 1."""

    def say(kind: str, message: str) -> None:
        subject = "" if source is None or str(source) in message else f"{source}: "
        print(f"skfed: {kind}: {subject}{message}", file=sys.stderr)

    try:
        with interruptible(), warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: say("warning", str(text))
            work()
    except MemoryError:
        say("error", "out of memory; Zarr input and output are filtered chunk by chunk")
    except Exception as error:  # Whatever one file sets off, the others get their turn.
        expected = CommandError | ImportError | OSError | TypeError | ValueError
        kind = "" if isinstance(error, expected) else f"{type(error).__name__}: "
        say("error", kind + one_line(error))
    else:
        return 0
    return 1
