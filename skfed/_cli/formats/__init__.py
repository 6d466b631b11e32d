"""File formats. Each is a module with the same three functions:

``read(path) -> Picture``
``check(picture, path)``
    Raise `CommandError` if the format cannot hold the picture. Reads no pixels.
``write(picture, path)``
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from PIL import Image

from ..errors import CommandError, reading
from ..picture import Picture
from . import jpeg, npy, png, tiff, zarr_store

_EXTENSIONS = {
    ".png": png,
    ".jpg": jpeg,
    ".jpeg": jpeg,
    ".tif": tiff,
    ".tiff": tiff,
    ".npy": npy,
    ".zarr": zarr_store,
}

_SIGNATURES = {
    png.SIGNATURE: png,
    b"\xff\xd8\xff": jpeg,
    b"II*\0": tiff,
    b"MM\0*": tiff,
    b"II+\0": tiff,
    b"MM\0+": tiff,
    b"\x93NUMPY": npy,
}


def for_input(path: Path) -> ModuleType:
    """Return the format of a file from its content, since extensions can lie."""
    with reading(path):
        if path.is_dir():
            return zarr_store
        with path.open("rb") as file:
            start = file.read(8)
        for signature, module in _SIGNATURES.items():
            if start.startswith(signature):
                return module
        raise CommandError(
            "it is not a PNG, JPEG, TIFF or NPY file" if start else "it is empty"
        )


def for_output(path: Path) -> ModuleType:
    """Return the format that the extension of `path` asks for."""
    try:
        return _EXTENSIONS[path.suffix.lower()]
    except KeyError:
        raise CommandError(
            f"cannot write {path}: its name must end in one of {', '.join(_EXTENSIONS)}"
        ) from None


def read(path: Path) -> Picture:
    """Read an image of real numbers in any of the formats."""
    module = for_input(path)
    with reading(path), _quiet_decoders():
        picture = module.read(path)
        data = picture.data
        if data.dtype.kind not in "biuf":
            raise CommandError(f"it holds {data.dtype}, not real numbers")
        if data.ndim == 0 or data.size == 0:
            raise CommandError(f"an array of shape {data.shape} is not an image")
    return picture


def check_writable(module: ModuleType, picture: Picture, path: Path) -> None:
    """Raise unless the format `module` can hold `picture`."""
    try:
        with _quiet_decoders():
            module.check(picture, path)
    except CommandError as error:
        raise CommandError(f"cannot write {path}: {error}") from error


@contextmanager
def _quiet_decoders() -> Iterator[None]:
    """Hide remarks on odd metadata. The readers look for real damage themselves."""
    logger = logging.getLogger("tifffile")
    saved = logger.disabled, Image.MAX_IMAGE_PIXELS
    # Pillow's fixed limit on the size gives way to the check against actual memory.
    logger.disabled, Image.MAX_IMAGE_PIXELS = True, None
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            yield
    finally:
        logger.disabled, Image.MAX_IMAGE_PIXELS = saved
