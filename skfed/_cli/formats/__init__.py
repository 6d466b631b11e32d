"""File formats. Each is a module that adapts a library to `Picture`, with:

``read(path) -> Picture``
    Formats that can hold several images take the number of one as well. Whatever the
    file holds, unless it is known to be harmless, is recorded: see `inventory`.
``check(picture, path)``
    Raise `CommandError` if the format cannot hold the picture. Reads no pixels.
``write(picture, path)``
"""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from PIL import Image

from ..errors import CommandError, ReadError, reading
from ..inventory import Inventory, inventory
from ..picture import Item, Picture
from . import (
    folder,
    geotiff,
    jpeg,
    mrc,
    nifti,
    npy,
    ome_zarr,
    palette,
    png,
    sidecars,
    signatures,
    tiff,
    zarr_node,
    zarr_store,
)

# The first of each format is the one that it gets by default.
_EXTENSIONS = {
    ".png": png,
    ".jpg": jpeg,
    ".jpeg": jpeg,
    ".tif": tiff,
    ".tiff": tiff,
    ".npy": npy,
    ".zarr": zarr_store,
    ".nii": nifti,
    ".nii.gz": nifti,
} | dict.fromkeys(mrc.EXTENSIONS, mrc)
_NAMES = {
    "PNG": png,
    "JPEG": jpeg,
    "TIFF": tiff,
    "NPY": npy,
    "NIfTI": nifti,
    "MRC": mrc,
}
_PLANES = (tiff, png, jpeg)


def for_input(path: Path) -> ModuleType:
    """Return the format of a file from its content, since extensions can lie."""
    with reading(path):
        if path.is_dir():
            if zarr_node.is_array(path):
                return zarr_store
            return ome_zarr if zarr_node.is_group(path) else folder
        if name := signatures.identify(path):
            return _NAMES[name]
        if _by_extension(path) is mrc:  # Before the year 2000, MRC had no signature.
            return mrc
        raise CommandError(f"it is not a {', '.join(_NAMES)} or Zarr file")


def for_output(path: Path) -> ModuleType:
    """Return the format that the extension of `path` asks for."""
    if module := _by_extension(path):
        return module
    usual = ", ".join(name for name in _EXTENSIONS if name not in mrc.EXTENSIONS[1:])
    raise CommandError(f"cannot write {path}: its name must end in one of {usual}")


def output_name(source: Path, pyramid: bool) -> str:
    """Return the name of `source`, with another extension if that cannot be written."""
    module, named = for_input(source), Path(os.path.abspath(source))
    if _by_extension(named) and not (pyramid or module is folder):
        return named.name
    unpacked = Path(named.name.removesuffix(".gz").removesuffix(".bz2"))
    stem = named.name if module is folder else unpacked.stem
    if pyramid or module is ome_zarr:
        return stem.removesuffix(".ome") + ".ome.zarr"
    return stem + next((e for e, m in _EXTENSIONS.items() if m is module), ".tif")


def read(path: Path, series: int | None = None) -> Picture:
    """Read an image of real numbers in any of the formats."""
    module = for_input(path)
    with reading(path), _quiet_decoders():
        if module in (tiff, ome_zarr):
            picture = module.read(path, series)
        elif series:
            raise CommandError(
                f"it holds one image, so --series must be 0, got {series}"
            )
        elif module is folder:
            picture = folder.read(path, read, tuple(_EXTENSIONS))
        else:
            picture = module.read(path)
        if module in _PLANES:
            picture = sidecars.upright(sidecars.annotate(picture, path))
            picture = palette.apply(picture)
        data = picture.data
        if data.dtype.kind not in "biuf":
            raise CommandError(f"it holds {data.dtype}, not real numbers")
        if data.ndim == 0 or data.size == 0:
            raise CommandError(f"an array of shape {data.shape} is not an image")
    return picture


def check_writable(module: ModuleType, picture: Picture, path: Path) -> list[str]:
    """Raise unless the format `module` can hold `picture`. Return notes on it."""
    try:
        with _quiet_decoders():
            module.check(_ordered(module, picture), path)
        notes = sidecars.check(picture, path) if module in _PLANES else []
    except CommandError as error:
        raise CommandError(f"cannot write {path}: {error}") from error

    if module in (tiff, mrc):
        notes += module.remarks(_ordered(module, picture), path)
    if module is zarr_store and path.name.lower().endswith(".ome.zarr"):
        notes.append(
            f"{path} is a plain Zarr array; add --pyramid for an OME-Zarr image"
        )
    return notes


def has_nodata(module: ModuleType, picture: Picture) -> bool:
    """Tell whether a file of `picture` in the format `module` has a no-data value."""
    beside = module in _PLANES and sidecars.has_nodata(picture)
    if picture.band_nodata:
        return beside
    keyed = module is png and png.holds_nodata(picture)
    return beside or keyed or module in (tiff, zarr_store, ome_zarr)


def completed(module: ModuleType, picture: Picture) -> Picture:
    """Return `picture` with what the format `module` needs to keep its meaning."""
    return geotiff.with_alpha_as_mask(picture) if module is tiff else picture


def write(module: ModuleType, picture: Picture, path: Path) -> None:
    """Write `picture` in the format `module`."""
    module.write(_ordered(module, picture), path)
    if module in _PLANES:
        sidecars.write(picture, path)


def expected(module: ModuleType, picture: Picture) -> Inventory:
    """Return what a file of `picture` in the format `module` should hold."""
    if module in (png, jpeg) and picture.colour == "inverted grey":
        picture = replace(picture, colour="grey")  # The values are inverted instead.
    return inventory(picture)


def read_back(draft: Path, target: Path) -> Picture:
    """Read what has been written for `target`, to see that it is whole."""
    try:
        return read(draft, 0)
    except ReadError as error:
        cause = str(error).removeprefix(f"cannot read {draft}: ")
        raise CommandError(f"cannot write {target}: once written, {cause}") from error


def left_behind(source: Path, target: Path) -> list[Item]:
    """Name what lies beside `source` and belongs to it, but is not beside `target`."""
    if zarr_node.is_array(source):
        return zarr_store.left_behind(source, target)
    return sidecars.unknown(source, target) if source.is_file() else []


def outdated(module: ModuleType, picture: Picture, path: Path) -> list[Path]:
    """Return the files of `path` alone that would wrongly describe `picture` there."""
    files = sidecars.outdated(picture, path) if module in _PLANES else []
    return [file for file in files if not sidecars.sharers(file, path)]


def _ordered(module: ModuleType, picture: Picture) -> Picture:
    """Give a format that stores planes as they come the rows and columns of NIfTI."""
    planes = "nifti" in picture.native and module in _PLANES
    return nifti.reverse_axes(picture) if planes else picture


def _by_extension(path: Path) -> ModuleType | None:
    name = path.name.lower()
    return next((m for suffix, m in _EXTENSIONS.items() if name.endswith(suffix)), None)


@contextmanager
def _quiet_decoders() -> Iterator[None]:
    """Hide remarks on odd metadata. The readers look for real damage themselves."""
    saved = logging.root.manager.disable, Image.MAX_IMAGE_PIXELS
    logging.disable()
    # Pillow's fixed limit on the size gives way to the check against actual memory.
    Image.MAX_IMAGE_PIXELS = None
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(saved[0])
        Image.MAX_IMAGE_PIXELS = saved[1]
