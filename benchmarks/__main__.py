"""Time skfed beside its peers. Install ".[bench]", and let nothing else run."""

import argparse
import importlib
from pathlib import Path

from .report import PUBLISHED, Report

PERFORMANCE = ("speed", "sizes", "scaling", "accuracy", "memory", "first_use")
SUITES = (
    *PERFORMANCE,
    "quality",
    "harm",
    "large_data",
    "graphs",
    "arrays",
    "other_tools",
    "preview",
    "baseline",
    "inpainting",
    "inpainting_speed",
)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites",
        nargs="*",
        help=f"any of {', '.join(SUITES)}; by default the first {len(PERFORMANCE)}",
    )
    parser.add_argument(
        "--publish",
        action="store_true",
        help="replace the documentation's tables and plots, instead of writing to "
        "build/benchmarks",
    )
    parser.add_argument(
        "--pairs",
        type=Path,
        help="for quality and harm: a folder of NAME.noisy.png and NAME.clean.png, at "
        "any depth, to take in place of simulated noise",
    )
    arguments = parser.parse_args()
    for suite in arguments.suites:
        if suite not in SUITES:
            parser.error(f"unknown suite {suite!r}; choose from {', '.join(SUITES)}")
    report = Report(PUBLISHED if arguments.publish else Path("build", "benchmarks"))
    for suite in arguments.suites or PERFORMANCE:
        options = {"pairs": arguments.pairs} if suite in ("quality", "harm") else {}
        importlib.import_module(f".{suite}", __package__).run(report, **options)
    print(f"Results are in {report.folder}")


if __name__ == "__main__":
    main()
