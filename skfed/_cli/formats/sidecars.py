"""The files beside an image. Those that place it on the map go with the output."""

import os
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image

from ..errors import CommandError, reading
from ..picture import Item, Picture
from . import auxiliary, geotiff, mrc, signatures, world_file

# These follow the name without its extension, and are copied as they are.
_SENSOR_MODELS = (".RPB", "_RPC.TXT")
_COPIED = (*_SENSOR_MODELS, ".prj")
# Overviews, checksums and scripts, and the description that an OME-TIFF refers to.
_HARMLESS = (".ovr", ".md5", ".sha1", ".sha256", ".py", ".sh", ".ipynb", ".ome")
# The readers of these look for no files beside them.
_NOT_MAPS = (".npy", ".nii", ".gz", *mrc.EXTENSIONS)
_LITTER = ("thumbs.db", "desktop.ini")


def annotate(picture: Picture, path: Path) -> Picture:
    """Keep the files beside the TIFF, PNG or JPEG `path` for the output."""
    if world := next(filter(Path.is_file, world_file.names(path)), None):
        picture = _with_world(picture, world)
    for end in _COPIED:
        if file := next(filter(Path.is_file, _spellings(path, end)), None):
            copies = picture.native.get("copies", {}) | {end: file.read_bytes()}
            picture = picture.keeping(copies=copies).holding("georeferencing", [end])
            if end in _SENSOR_MODELS:
                picture = picture.keeping(fixed=True)
    mask = path.with_name(path.name + ".msk")
    if mask.is_file() and not picture.native.get("own_mask"):
        with reading(mask):
            picture = geotiff.masked(picture, tifffile.imread(mask) != 0)
            picture = picture.keeping(mask_beside=True, fixed=True)
    xml = path.with_name(path.name + auxiliary.END)
    if xml.is_file():
        with reading(xml):
            picture = auxiliary.annotate(picture, xml.read_bytes())
    return picture


def upright(picture: Picture) -> Picture:
    """Turn `picture` as its orientation asks, and its world file with it."""
    if picture.orientation not in range(2, 9) or not {"X", "Y"} <= set(picture.axes):
        return picture
    if picture.native.get("fixed"):  # It is tied to the map by its rows and columns.
        return picture.holding("orientation")
    if world := picture.native.get("world"):
        picture = picture.keeping(world=world_file.turned(world, picture))
    # What OME and ImageJ say of sizes and regions is about the image as it was.
    return picture.upright(picture.orientation).keeping(turned=True)


def write(picture: Picture, path: Path) -> None:
    for file, content in _files(picture, path).items():
        file.write_bytes(content)


def has_nodata(picture: Picture) -> bool:
    """Tell whether one of the files for `picture` states a no-data value."""
    return any(b"<NoDataValue" in v for v in _files(picture, Path("a.png")).values())


def outdated(picture: Picture, path: Path) -> list[Path]:
    """Return the files that would be taken to describe `picture`, once it is `path`."""
    new = _files(picture, path)
    old = [file for file in _belonging(path) if file.is_file()]
    # Where the file system ignores the case, one file answers to several names.
    return [
        file
        for i, file in enumerate(old)
        if not any(f.exists() and file.samefile(f) for f in (*new, *old[:i]))
    ]


def sharers(file: Path, path: Path) -> str:
    """Name the images other than `path` to which `file` belongs, if there are any."""
    return " and ".join(
        other.name
        for other in _namesakes(path)
        if other.suffix.lower() not in _NOT_MAPS and _is_image(other)
        if file in _belonging(other) and not (path.exists() and other.samefile(path))
    )


def check(picture: Picture, path: Path) -> list[str]:
    """Raise if a file of another image would change. Return notes on shared ones."""
    notes = []
    new = _files(picture, path)
    for file in (*new, *outdated(picture, path)):
        if not (others := sharers(file, path)):
            continue
        if file not in new or not file.is_file():
            notes.append(
                f"{file.name} will be taken to describe both {path.name} and {others}; "
                "another name for the output keeps them apart"
            )
        elif file.read_bytes() != new[file]:
            raise CommandError(
                f"it needs another {file.name} than {others} has; choose another name"
            )
    return notes


def unknown(source: Path, target: Path) -> list[Item]:
    """Name the files that seem to belong to `source`, and that no reader knows."""
    files, start = _namesakes(source), len(_stem(source))
    return [
        ("neighbouring files", name)
        for name in strays([source, *filter(_is_image, files)], files)
        if not target.with_name(_stem(target) + name[start:]).exists()
    ]


def _is_stray(file: Path) -> bool:
    """Tell a file that is not an image, and may say something about one."""
    name = file.name.lower()
    return not (name in _LITTER or name.endswith(_HARMLESS) or _is_image(file))


def strays(images: list[Path], files: list[Path]) -> list[str]:
    """Return the names of the stray `files` that none of the `images` has claimed."""
    planes = [i for i in images if i.suffix.lower() not in _NOT_MAPS]
    known = {*images, *(file for image in planes for file in _belonging(image))}
    return [file.name for file in files if file not in known and _is_stray(file)]


def _with_world(picture: Picture, file: Path) -> Picture:
    world = file.read_bytes()
    own = picture.native["grid"].transform if "grid" in picture.native else None
    if own is not None:  # As in GDAL, it has precedence.
        try:
            error = abs(world_file.numbers(world) - own)
        except CommandError:
            error = np.full((3, 2), np.inf)
        farthest = [*picture.lengths("X"), *picture.lengths("Y"), 1] @ error
        # Programs disagree by half a pixel on where a pixel is.
        if not farthest.max() < abs(own[:2]).max():
            text = f"{file.name} disagrees with its own transform, and is left out"
            return picture.noting(text)
    return picture.keeping(world=world).holding("georeferencing", ["world file"])


def _files(picture: Picture, path: Path) -> dict[Path, bytes]:
    """Return the files to be written beside `path`, with their contents."""
    native = picture.native
    files = {_spellings(path, e)[0]: v for e, v in native.get("copies", {}).items()}
    if "world" in native:
        files[world_file.names(path)[0]] = native["world"]
    # A TIFF takes the mask in.
    beside = native.get("mask_beside") and ".tif" not in path.suffix.lower()
    if beside and picture.valid is not None:
        files[path.with_name(path.name + ".msk")] = geotiff.mask_file(picture)
    if text := auxiliary.content(picture):
        files[path.with_name(path.name + auxiliary.END)] = text
    return files


def _belonging(path: Path) -> list[Path]:
    """Return the names of all files that GDAL would read along with `path`."""
    return [
        *world_file.names(path),
        *(file for end in _COPIED for file in _spellings(path, end)),
        *(path.with_name(path.name + end) for end in (".ovr", ".msk", auxiliary.END)),
    ]


def _spellings(path: Path, end: str) -> list[Path]:
    return [path.with_name(path.stem + each) for each in (end, end.swapcase())]


def _namesakes(path: Path) -> list[Path]:
    """Return the other files whose names are that of `path` up to its extension."""
    stem = _stem(path).lower()  # GDAL ignores the case.
    starts = (f"{stem}.", f"{stem}_metadata.")  # The second is Micro-Manager's.
    with suppress(OSError):  # A folder may be usable without being readable.
        names = sorted(
            n for n in os.listdir(path.parent) if n.lower().startswith(starts)
        )
        files = [path.with_name(name) for name in names if name != path.name]
        # With a number, it is another image's: scan.1.json goes with scan.1.nii.
        return [
            f
            for f in files
            if f.is_file() and not f.name[len(stem) + 1 :][:1].isdecimal()
        ]
    return []


def _stem(path: Path) -> str:
    return re.sub(r"(\.ome)?\.[^.]*(\.gz|\.bz2)?$", "", path.name, flags=re.IGNORECASE)


def _is_image(file: Path) -> bool:
    try:
        known = signatures.identify(file) is not None
        return known or file.suffix.lower() in Image.registered_extensions()
    except CommandError:  # It is empty, or of a format that is only known.
        return True
    except Exception:  # It is unreadable, or damaged inside its compression.
        return False
