"""Decode TIFF pixels, with or without the optional imagecodecs package.

Without it tifffile knows little beyond Deflate and PackBits. Pillow's libtiff knows
LZW, JPEG, fax and more, but Pillow narrows or refuses many pixel types. So libtiff
gets the compressed strips dressed up as a plain 8-bit image, and the bytes that come
back are given their meaning here.
"""

import io
import itertools
import math
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PREDICTOR

from ..errors import CommandError
from .photo import from_pillow

JPEG = (COMPRESSION.OJPEG, COMPRESSION.JPEG)
_FAX = (2, 3, 4)
_ALWAYS_IN_LIBTIFF = (
    *_FAX,
    COMPRESSION.NONE,
    COMPRESSION.LZW,
    COMPRESSION.JPEG,
    COMPRESSION.ADOBE_DEFLATE,
    COMPRESSION.DEFLATE,
    COMPRESSION.PACKBITS,
)
_OFTEN_IN_LIBTIFF = (COMPRESSION.LZMA, COMPRESSION.ZSTD)

_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _PHOTOMETRIC = 256, 257, 258, 259, 262
_FILL_ORDER, _OFFSETS, _SAMPLES, _ROWS_PER_STRIP, _COUNTS = 266, 273, 277, 278, 279
_FAX_OPTIONS, _EXTRA_SAMPLES, _JPEG_TABLES, _SUBSAMPLING = (292, 293), 338, 347, 530


def decode(series: Any) -> np.ndarray:
    """Return the pixels of a tifffile series."""
    page = series.keyframe
    try:
        return series.asarray()
    except (ImportError, NotImplementedError, ValueError) as error:
        if isinstance(error, ValueError) and not _lacks_codec(error):
            raise

    name = getattr(page.compression, "name", page.compression)
    kind = f"{page.bitspersample}-bit TIFF with compression {name}"
    missing = CommandError(
        f"no codec is available for {kind}"
        if find_spec("imagecodecs")
        else f"{kind} needs a codec: pip install imagecodecs"
    )
    if not _libtiff_might_decode(page):
        raise missing
    data = np.empty((len(series.pages), *page.shaped), series.dtype)
    try:
        with _quiet_libtiff():
            for i, frame in enumerate(series.pages):
                data[i] = _decode_page(frame, page)
    except OSError as error:
        if page.compression in _ALWAYS_IN_LIBTIFF:
            raise
        raise missing from error
    return data.reshape(series.shape)


@contextmanager
def _quiet_libtiff() -> Iterator[None]:
    """Hide what libtiff prints about each failure, past Python's `sys.stderr`."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as sink:
            os.dup2(sink.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _lacks_codec(error: ValueError) -> bool:
    signs = ("imagecodecs", "not supported", "not implemented", "not a known")
    return any(sign in str(error) for sign in signs)


def _libtiff_might_decode(page: Any) -> bool:
    bits = page.bitspersample
    return (
        page.compression in _ALWAYS_IN_LIBTIFF + _OFTEN_IN_LIBTIFF
        and page.predictor in (1, 2, 3)
        and page.imagedepth == 1
        and isinstance(bits, int)
        and (bits == 8 * page.dtype.itemsize or (page.dtype.kind in "bu" and bits < 16))
        and (page.compression != COMPRESSION.JPEG or bits == 8)
    )


def _decode_page(frame: Any, page: Any) -> np.ndarray:
    """Decode `frame`, which has the layout of `page`, to the shape ``page.shaped``."""
    with open(frame.parent.filehandle.path, "rb") as file:
        segments = []
        for offset, count in zip(frame.dataoffsets, frame.databytecounts, strict=True):
            file.seek(offset)
            segments.append(file.read(count))

    planes, _, height, width, samples = page.shaped
    # Tiles, one below the other, are the strips of a narrow image.
    rows = page.tilelength if page.is_tiled else min(page.rowsperstrip, height)
    columns = page.tilewidth if page.is_tiled else width
    down, across = math.ceil(height / rows), math.ceil(width / columns)
    count = down * across
    shape = (count * rows if page.is_tiled else height, columns, samples)

    result = np.empty(page.shaped, page.dtype)
    for i in range(planes):
        strips = segments[i * count : (i + 1) * count]
        values = _decode_strips(strips, rows, shape, page, frame.jpegtables)
        if page.is_tiled:
            tiles = values.reshape(down, across, rows, columns, samples)
            values = tiles.swapaxes(1, 2).reshape(down * rows, -1, samples)
        result[i, 0] = values[:height, :width]
    return result


def _decode_strips(
    strips: list[bytes],
    rows: int,
    shape: tuple[int, int, int],
    page: Any,
    jpeg_tables: bytes | None,
) -> np.ndarray:
    height, width, samples = shape
    tags: dict[int, Any] = {
        _WIDTH: [math.ceil(width * samples * page.bitspersample / 8)],
        _HEIGHT: [height],
        _BITS: [8],
        _COMPRESSION: [page.compression],
        _PHOTOMETRIC: [PHOTOMETRIC.MINISBLACK],
        _FILL_ORDER: [page.fillorder],
        _ROWS_PER_STRIP: [rows],
    }
    # These two codecs work on pixels, not on bytes, and so must be told the truth.
    if page.compression in _FAX:
        tags |= {_WIDTH: [width], _BITS: [1]}
        tags |= {
            tag: [page.tags[tag].value] for tag in _FAX_OPTIONS if tag in page.tags
        }
        return from_pillow(_open(tags, strips))
    if page.compression == COMPRESSION.JPEG:
        tags |= {_WIDTH: [width], _BITS: [8] * samples, _SAMPLES: [samples]}
        if samples > 2:
            tags[_PHOTOMETRIC] = [page.photometric]
        if page.extrasamples and samples > 1:
            tags[_EXTRA_SAMPLES] = [EXTRASAMPLE.UNASSALPHA] * len(page.extrasamples)
        if _SUBSAMPLING in page.tags:
            tags[_SUBSAMPLING] = page.tags[_SUBSAMPLING].value
        if jpeg_tables:
            tags[_JPEG_TABLES] = jpeg_tables
        image = _open(tags, strips)
        return from_pillow(image.convert("RGB") if image.mode == "YCbCr" else image)
    return _interpret(np.array(_open(tags, strips)), shape, page)


def _open(tags: dict[int, Any], strips: list[bytes]) -> Image.Image:
    """Open `strips` as a TIFF whose `tags` hold bytes or sequences of integers."""
    counts = [len(strip) for strip in strips]
    *offsets, end = itertools.accumulate(counts, initial=8)
    tags = {**tags, _OFFSETS: offsets, _COUNTS: counts}
    entries, values = [], b""
    for code, value in sorted(tags.items()):
        if isinstance(value, bytes):
            kind, packed = 7, value
        else:
            kind, packed = 4, struct.pack(f"<{len(value)}I", *value)
        if len(packed) > 4:
            packed, values = struct.pack("<I", end + len(values)), values + packed
        entries.append(struct.pack("<HHI4s", code, kind, len(value), packed))
    header = b"II*\0" + struct.pack("<I", end + len(values))
    directory = [struct.pack("<H", len(entries)), *entries, bytes(4)]
    file = io.BytesIO(b"".join([header, *strips, values, *directory]))
    return Image.open(file, formats=["TIFF"])


def _interpret(raw: np.ndarray, shape: tuple[int, int, int], page: Any) -> np.ndarray:
    """Turn rows of decompressed bytes into rows, columns and samples."""
    height, width, samples = shape
    bits, dtype = page.bitspersample, page.dtype
    if bits % 8:
        digits = np.unpackbits(raw, axis=1, count=width * samples * bits)
        weights = 2 ** np.arange(bits, dtype=np.uint16)[::-1]
        return digits.reshape(*shape, bits) @ weights
    if page.predictor == PREDICTOR.FLOATINGPOINT:
        # A row holds differences of bytes, all the most significant ones first.
        raw = raw.reshape(height, -1, samples).cumsum(axis=1, dtype=np.uint8)
        raw = raw.reshape(height, dtype.itemsize, -1).swapaxes(1, 2).copy()
        return raw.view(dtype.newbyteorder(">")).reshape(shape)
    values = raw.view(dtype.newbyteorder(page.parent.byteorder)).reshape(shape)
    if page.predictor == PREDICTOR.HORIZONTAL:
        integers = values.astype(dtype).view(f"u{dtype.itemsize}")
        return integers.cumsum(axis=1, dtype=integers.dtype).view(dtype)
    return values
