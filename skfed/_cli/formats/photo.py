"""What PNG and JPEG have in common: one plane of pixels, and EXIF."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
from PIL import ExifTags, Image

from ..errors import CommandError
from ..picture import CHANNEL, Picture

XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:\s*=\s*["']|>)\s*)(\d)""")


def xmp_orientation(packet: object) -> int | None:
    """Return the orientation that an XMP packet states, if it is one and does."""
    packet = packet.encode() if isinstance(packet, str) else packet
    tag = XMP_ORIENTATION.search(packet) if isinstance(packet, bytes) else None
    return int(tag[2]) if tag else None


def apply_exif(
    picture: Picture, raw: bytes | None, orientation: int | None = None
) -> Picture:
    """Turn `picture` upright, and attach what remains true of its EXIF data.

    `orientation` counts if the EXIF data have none.
    """
    # Cameras and editors write much broken EXIF, around pixels that are fine.
    with suppress(Exception):
        if raw:
            exif = Image.Exif()
            exif.load(raw)
            orientation = exif.pop(ExifTags.Base.Orientation, orientation)
            picture = replace(picture, exif=exif.tobytes())
    return picture.upright(orientation)


def check_plane(picture: Picture, name: str) -> None:
    """Raise unless `picture` is a single grey or colour image."""
    sizes = _long_axes(picture)
    channels = [n for n, axis in sizes if axis in CHANNEL]
    if len(sizes) - len(channels) > 2 or len(channels) > 1 or picture.data.ndim < 2:
        hint = ""
        if not channels and len(sizes) == 3 and sizes[-1][0] == 3:
            hint = ", or add --channel-axis -1 if it is in colour"
        raise CommandError(
            f"{name} holds one 2-D image, not the shape {picture.data.shape} with axes "
            f"{picture.axes}; write .tif instead{hint}"
        )
    colours = (channels[0] if channels else 1) - picture.alpha
    if colours not in ((4,) if picture.colour == "CMYK" else (1, 3)):
        raise CommandError(f"{name} cannot hold {colours} channels; write .tif instead")


def plane(picture: Picture) -> np.ndarray:
    """Return the pixels as rows, columns and samples, with 0 for black if grey."""
    channels = [i for i, axis in enumerate(picture.axes) if axis in CHANNEL]
    data = np.moveaxis(picture.data, channels, range(-len(channels), 0))
    shape = [1, 1, *data.shape[: data.ndim - len(channels)]]
    while len(shape) > 2:
        shape.remove(1)
    data = data.reshape(*shape, -1)
    if picture.colour == "inverted grey":
        data = np.dstack([~data[..., :1], data[..., 1:]])
    return data


def from_pillow(image: Image.Image) -> np.ndarray:
    """Return the pixels of `image` as rows, columns and samples."""
    if image.mode == "1":  # Pillow's true is the byte 255, which NumPy does not expect.
        return from_pillow(image.convert("L")) > 0
    return np.atleast_3d(np.array(image))


def to_pillow(pixels: np.ndarray, mode: str) -> Image.Image:
    """Wrap rows, columns and 8-bit samples."""
    height, width, _ = pixels.shape
    return Image.frombytes(mode, (width, height), pixels.tobytes())


def _long_axes(picture: Picture) -> list[tuple[int, str]]:
    pairs = zip(picture.data.shape, picture.axes, strict=True)
    return [(n, axis) for n, axis in pairs if n > 1]
