"""The commands, their flags and their help."""

import argparse
import glob
import os
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

import skfed

from .picture import number


class Filter(NamedTuple):
    """A command, and the parameters that its function has beyond the common ones."""

    function: str
    summary: str
    options: tuple[str, ...]
    examples: tuple[str, ...]


_DURATION = ("sigma", "time", "cycles")
_COMMON = ("mode", "cval", "clip")
_MODES = ("reflect", "mirror", "wrap", "nearest", "constant")
_EDGES = ("contrast", "conductivity", "gradient_sigma")

FILTERS = {
    "homogeneous": Filter(
        "fed_homogeneous",
        "blur evenly, as a Gaussian does",
        _DURATION + _COMMON,
        ("photo.png soft.png --sigma 2", "volume.npy soft.npy --sigma 0,2,2"),
    ),
    "isotropic": Filter(
        "fed_isotropic",
        "smooth, but stop at edges",
        _DURATION + _EDGES + _COMMON,
        (
            "photo.jpg smooth.png --sigma 5",
            "scan.tif smooth.tif --contrast 40 --mask tissue.png",
            "*.tif --output-dir smooth",
            "volume.zarr smooth.zarr --spacing 2,0.5,0.5 --sigma 1.5",
        ),
    ),
    "anisotropic": Filter(
        "fed_anisotropic",
        "smooth along edges and lines, not across them",
        (*_DURATION, *_EDGES, "enhance", "tensor_sigma", *_COMMON),
        ("fibres.tif joined.tif --enhance coherence --sigma 6",),
    ),
    "curvature": Filter(
        "fed_curvature",
        "smooth ragged outlines, and leave straight edges as they are",
        _DURATION + _EDGES + _COMMON,
        (
            "scan.nii.gz smooth.nii.gz --sigma 2",
            "shapes.png round.png --time 8 --contrast inf",
        ),
    ),
    "denoise": Filter(
        "denoise_fed",
        "remove noise, with settings chosen from its level",
        ("noise", "strength", "grain", "rician", "hot_pixels", *_COMMON),
        ("cells.ome.tif clean.ome.tif", "movie.tif clean.tif --axes TYX --noise 12"),
    ),
    "inpaint": Filter(
        "inpaint_fed",
        "fill holes from their surroundings",
        ("method", "contrast", "max_size", "mode"),
        (
            "scan.png mended.png --mask scratches.png",
            "terrain.tif whole.tif --max-size 5000",
        ),
    ),
}

_FILES = """\
Files may be PNG, JPEG, TIFF (also ImageJ, OME and GeoTIFF), NIfTI, MRC, NPY, Zarr or
OME-Zarr, and the input a folder of numbered slices.
--contrast, --noise and --cval are in the file's own values, such as 0 to 255. Lengths
are in pixels of the finest axis, or in the unit of --spacing."""

# Flags whose value may start with a minus sign, and whether it may be several words.
_NUMERIC = {
    "--sigma": True,
    "--spacing": True,
    "--chunks": True,
    "--noise": True,
    "--cval": False,
    "--nodata": False,
}


def _numbers(text: str) -> float | tuple[float, ...]:
    try:
        values = tuple(float(part) for part in text.replace(",", " ").split())
    except ValueError:
        values = ()
    if not values:
        raise argparse.ArgumentTypeError(
            f"expected a number, or one per axis as in 1,2.5,2.5, got {text!r}"
        )
    return values if len(values) > 1 else values[0]


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(
            f"expected a whole number of 1 or more, got {text!r}"
        )
    return int(text)


def _index(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(
            f"expected a whole number of 0 or more, got {text!r}"
        )
    return int(text)


def _nodata(text: str) -> float | str:
    try:
        return "none" if text.lower() == "none" else number(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number or none, got {text!r}"
        ) from None


def _dtype(text: str) -> np.dtype:
    if not re.fullmatch("u?int(8|16|32|64)|float(16|32|64)", text):
        raise argparse.ArgumentTypeError(
            "expected uint or int with 8, 16, 32 or 64, or float with 16, 32 or 64, "
            f"as in float32, got {text!r}"
        )
    return np.dtype(text)


def _modes(text: str, allowed: Sequence[str]) -> str | tuple[str, ...]:
    modes = tuple(part.strip() for part in text.split(","))
    if not set(modes) <= set(allowed):
        raise argparse.ArgumentTypeError(
            f"expected one of {', '.join(allowed)}, or one per axis as in "
            f"reflect,wrap, got {text!r}"
        )
    return modes if len(modes) > 1 else modes[0]


def _chunks(text: str) -> tuple[int, ...]:
    parts = text.replace(",", " ").split() or [text]
    return (
        () if text == "auto" else tuple(-1 if p == "-1" else _count(p) for p in parts)
    )


def _axes(text: str) -> str:
    axes = text.upper()
    if not set(axes) <= set("TZCYXSQ") or any(axes.count(a) > 1 for a in "TZCYXS"):
        raise argparse.ArgumentTypeError(
            f"expected the letters T, Z, C, Y, X and S once each at most, and Q for "
            f"any further spatial axis, got {text!r}"
        )
    return axes


_OPTIONS: dict[str, dict[str, Any]] = {
    "sigma": {
        "type": _numbers,
        "metavar": "S[,S...]",
        "help": "how far to smooth, as for a Gaussian: one length, or one per spatial "
        "axis, where 0 keeps slices apart (default: 3 pixels; 1 for homogeneous)",
    },
    "time": {"type": float, "help": "diffusion time, sigma**2 / 2, instead of --sigma"},
    "cycles": {
        "type": _count,
        "metavar": "N",
        "help": "number of FED cycles; more are more exact (default: 10)",
    },
    "contrast": {
        "type": float,
        "help": "gradients well above this are edges (default: estimated)",
    },
    "conductivity": {
        "choices": ("perona-malik", "exponential", "charbonnier", "weickert", "tukey"),
        "metavar": "NAME",
        "help": "how edges stop the smoothing: %(choices)s (default: perona-malik)",
    },
    "gradient_sigma": {
        "type": float,
        "metavar": "S",
        "help": "smoothing before the gradient is taken (default: 1 pixel)",
    },
    "enhance": {
        "choices": ("edges", "coherence"),
        "help": "keep edges, or join up lines (default: edges)",
    },
    "tensor_sigma": {
        "type": float,
        "metavar": "S",
        "help": "smoothing of the structure tensor "
        "(default: 1 pixel for edges, 4 for coherence)",
    },
    "noise": {
        "type": _numbers,
        "metavar": "STD[,STD...]",
        "help": "standard deviation of white noise: one number, or one per channel "
        "(default: a model of the noise is estimated)",
    },
    "strength": {
        "type": float,
        "help": "scales the smoothing; below 1 keeps more detail (default: 1)",
    },
    "grain": {
        "type": float,
        "metavar": "SHARE",
        "help": "the share of the removed noise to put back, from 0 to 1; about 0.2 "
        "keeps a photograph from looking like plastic (default: 0)",
    },
    "rician": {
        "action": "store_true",
        "help": "the image is a magnitude, as in MRI: remove the bias that noise gives "
        "to dark values",
    },
    "hot_pixels": {
        "action": argparse.BooleanOptionalAction,
        "help": "replace single pixels far beyond the noise, and salt and pepper "
        "(default: unless --noise is given)",
    },
    "method": {
        "choices": ("edges", "harmonic"),
        "help": "continue edges through a hole, or span it like a membrane "
        "(default: edges)",
    },
    "max_size": {
        "type": _index,
        "metavar": "N",
        "help": "leave holes of more pixels than this, such as the sea around a "
        "terrain (default: fill all)",
    },
    "mode": {
        "type": partial(_modes, allowed=_MODES),
        "metavar": "MODE[,MODE...]",
        "help": "what lies beyond the border, for all spatial axes or for each: "
        f"{', '.join(_MODES)} (default: reflect)",
    },
    "cval": {"type": float, "help": "the value there for --mode constant (default: 0)"},
    "clip": {
        "action": "store_true",
        "help": "keep the result within the range of the input's values",
    },
    "mask": {
        "type": Path,
        "metavar": "FILE",
        "help": "an image of the spatial shape; pixels where it is zero stay as they "
        "are and have no influence",
    },
}
# Where a flag means something else, by function.
_SPECIAL: dict[str, dict[str, dict[str, Any]]] = {
    "fed_curvature": {
        "contrast": {
            "help": "outlines with gradients well above this move more slowly; inf "
            "gives mean curvature flow (default: estimated)"
        },
        "cycles": {"help": "number of FED cycles (default: as accuracy needs)"},
    },
    "inpaint_fed": {
        "contrast": {
            "help": "gradients well below this are not followed (default: all are)"
        },
        "mask": {
            "help": "an image of the spatial shape; pixels where it is not zero are "
            "filled, as are missing ones"
        },
        "mode": {
            "type": partial(_modes, allowed=("reflect", "wrap")),
            "help": "reflect, or wrap if opposite borders meet, for all spatial axes "
            "or for each (default: reflect)",
        },
    },
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        # An abbreviation in someone's script would break when a flag is added.
        super().__init__(
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            **kwargs,
        )

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skfed: error: {message} (see {self.prog} --help)\n")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the parsed arguments, or exit with help or a usage error."""
    examples = [f"{name} {spec.examples[0]}" for name, spec in FILTERS.items()]
    parser = _Parser(
        prog="skfed",
        description="Smooth images and volumes with Fast Explicit Diffusion.",
        epilog=_epilog(["demo", *examples, "isotropic --help"]),
    )
    parser.add_argument(
        "--version", action="version", version=f"skfed {skfed.__version__}"
    )
    commands = parser.add_subparsers(
        title="commands", dest="command", metavar="COMMAND", required=True
    )

    summary = "compare a Gaussian with skfed on a noisy photograph"
    demo = commands.add_parser("demo", help=summary, description=_sentence(summary))
    demo.add_argument(
        "--output",
        type=Path,
        default=Path("skfed-demo.png"),
        metavar="FILE",
        help="the picture to write (default: %(default)s)",
    )
    for name, spec in FILTERS.items():
        command = commands.add_parser(
            name,
            help=spec.summary,
            usage="%(prog)s INPUT OUTPUT [options]\n"
            "       %(prog)s INPUT... --output-dir DIR [options]",
            description=_sentence(f"{spec.summary} (skfed.{spec.function})"),
            epilog=_epilog([f"{name} {example}" for example in spec.examples]),
        )
        _add_filter_arguments(command, spec)

    if not argv:
        parser.exit(2, parser.format_help())
    if argv[0] not in FILTERS:
        return parser.parse_args(argv)

    # Paths may stand between flags, which a subcommand's own parsing does not allow.
    command, words = commands.choices[argv[0]], _attach_numbers(argv[1:])
    end = words.index("--") if "--" in words else len(words)
    arguments = command.parse_intermixed_args(words[:end])
    arguments.paths += map(Path, words[end + 1 :])
    if arguments.output_dir is not None:
        arguments.paths = [p for path in arguments.paths for p in _expanded(path)]
    arguments.command, arguments.notes = argv[0], _decimal_commas(words[:end])
    count = len(arguments.paths)
    if count == 0 or (count != 2 and arguments.output_dir is None):
        command.error(
            "expected INPUT and OUTPUT, or inputs and --output-dir DIR, "
            f"got {count} path{'' if count == 1 else 's'}"
        )
    return arguments


def _add_filter_arguments(parser: argparse.ArgumentParser, spec: Filter) -> None:
    group = parser.add_argument_group("files")
    group.add_argument(
        "paths",
        type=Path,
        nargs="*",
        metavar="INPUT OUTPUT",
        help="the image to read, and the one to write, whose extension is its format",
    )
    group.add_argument(
        "--output-dir",
        type=Path,
        metavar="DIR",
        help="take every path as an input, and write each to its own name in DIR",
    )
    group.add_argument(
        "--overwrite", action="store_true", help="replace an output that exists"
    )
    group.add_argument(
        "--dtype",
        type=_dtype,
        metavar="NAME",
        help="the type of the output's values, such as float32; a count of 3 stays 3.0 "
        "(default: the input's)",
    )
    group.add_argument(
        "--series",
        type=_index,
        metavar="N",
        help="which image of a file that holds several, counted from 0",
    )
    group.add_argument(
        "--pyramid",
        action="store_true",
        help="write a multiscale OME-Zarr image (default: if the input is one)",
    )

    group = parser.add_argument_group("filter")
    fills = spec is FILTERS["inpaint"]
    for name in (*spec.options, "mask"):
        settings = _OPTIONS[name] | _SPECIAL.get(spec.function, {}).get(name, {})
        group.add_argument(f"--{name.replace('_', '-')}", **settings)
    group.add_argument(
        "--preserve-range",
        action="store_true",
        help="no effect: the command always keeps the file's own values",
    )

    group = parser.add_argument_group("layout (default: as the file says)")
    names = group.add_mutually_exclusive_group()
    names.add_argument(
        "--axes",
        type=_axes,
        help="a letter for each axis, as in TZCYX: Z, Y and X are filtered along, "
        "channels C share their edges, and time points T are filtered apart",
    )
    names.add_argument(
        "--channel-axis",
        type=int,
        metavar="N",
        help="the axis that holds channels, counted from 0; -1 is the last",
    )
    group.add_argument(
        "--spacing",
        type=_numbers,
        metavar="H[,H...]",
        help="size of a pixel: one length, or one per spatial axis",
    )

    group.add_argument(
        "--nodata",
        type=_nodata,
        metavar="VALUE",
        help="pixels of this value are missing; none ignores the file's own value",
    )

    group = parser.add_argument_group("execution")
    if not fills:  # A hole may depend on pixels any number of chunks away.
        group.add_argument(
            "--chunks",
            type=_chunks,
            metavar="N[,N...]",
            help="filter in chunks of this spatial shape, and give them to a Zarr "
            "output (default: auto, which follows a Zarr input)",
        )
    group.add_argument(
        "--workers", type=_count, metavar="N", help="threads (default: every core)"
    )
    group.add_argument(
        "--backend",
        choices=("numpy", "numba"),
        help="the kernels to use (default: the fastest installed)",
    )
    group.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar (default: on a terminal)",
    )


def _expanded(path: Path) -> list[Path]:
    """Return what a pattern matches, as the shells of Windows pass it on as it is."""
    matches = [] if os.path.lexists(path) else sorted(glob.glob(str(path)))
    return [*map(Path, matches)] or [path]


def _attach_numbers(argv: Sequence[str]) -> list[str]:
    """Rewrite ``--sigma 1 2 a.png`` as ``"--sigma=1 2" a.png``.

    With ``nargs="+"`` argparse would take the paths for numbers too. It also takes
    ``-1e3`` for a flag, unless attached.
    """
    words: list[str] = []
    separator = None
    for word in argv:
        if separator and _is_numeric(word):
            words[-1] += separator + word
            separator = " " if _NUMERIC[words[-1].partition("=")[0]] else None
        else:
            words.append(word)
            separator = "=" if word in _NUMERIC else None
    return words


def _decimal_commas(words: Sequence[str]) -> list[str]:
    """Return a note on each list of numbers that may have been meant as a fraction."""
    notes = []
    for word, following in zip(words, [*words[1:], ""], strict=False):
        flag, _, value = word.partition("=")
        for part in (value or following).split():
            pair = re.fullmatch(r"(\d+),(\d+)", part)
            if pair and flag in ("--sigma", "--spacing", "--noise"):
                notes.append(
                    f"{flag} {part} is read as two numbers, {pair[1]} and {pair[2]}; "
                    f"for a decimal fraction write {pair[1]}.{pair[2]}"
                )
    return notes


def _is_numeric(word: str) -> bool:
    try:
        _numbers(word)
    except argparse.ArgumentTypeError:
        return False
    return True


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _epilog(examples: Sequence[str]) -> str:
    return "\n  skfed ".join([f"{_FILES}\n\nexamples:", *examples])
