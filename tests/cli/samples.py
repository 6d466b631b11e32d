"""Test images, and files written from the specifications where no library will."""

import struct
import zlib

import numpy as np
import tifffile
from PIL import Image, ImageCms

import skfed


def noise(shape, dtype=np.uint8):
    """Random values over the whole range, so that every bit and position matters."""
    rng = np.random.default_rng(0)
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return rng.random(shape) > 0.5
    if dtype.kind == "f":
        return rng.normal(0, 100, shape).astype(dtype)
    limits = np.iinfo(dtype)
    return rng.integers(limits.min, limits.max, shape, endpoint=True).astype(dtype)


def filtered(image, function=None, **options):
    """What the library makes of `image`, as a file of its dtype would hold it."""
    values = image.astype(np.float32) if image.itemsize <= 2 else image
    result = (function or skfed.fed_isotropic)(values, preserve_range=True, **options)
    if image.dtype.kind in "iu":
        limits = np.iinfo(image.dtype)
        result = result.round().clip(limits.min, limits.max)
    return result.astype(image.dtype)


def assert_same(actual, expected):
    np.testing.assert_array_equal(actual, expected, strict=True)


def pixels(path):
    with Image.open(path) as image:
        return np.array(image)


def srgb_profile():
    return ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def write_png(path, data, *, bits=16, interlace=False, extra=(), size=None):
    """Write rows, columns and samples, with every row unfiltered."""
    height, width, samples = data.shape
    passes = [data]
    if interlace:
        adam7 = ["0088", "0488", "4084", "0244", "2042", "0122", "1021"]
        passes = [data[y::dy, x::dx] for y, x, dy, dx in (map(int, p) for p in adam7)]

    def pack(row):
        digits = np.unpackbits(row.astype(">u2").view(np.uint8)).reshape(-1, 16)
        return np.packbits(digits[:, -bits:]).tobytes()

    rows = b"".join(b"\0" + pack(row.ravel()) for part in passes for row in part)
    kind = {1: 0, 2: 4, 3: 2, 4: 6}[samples]
    header = struct.pack(
        ">IIBBBBB", *size or (width, height), bits, kind, 0, 0, interlace
    )
    chunks = [(b"IHDR", header), *extra, (b"IDAT", zlib.compress(rows)), (b"IEND", b"")]
    with open(path, "wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        for name, body in chunks:
            file.write(struct.pack(">I", len(body)) + name + body)
            file.write(struct.pack(">I", zlib.crc32(name + body)))


def overwrite_tags(path, **values):
    with tifffile.TiffFile(path, mode="r+b") as tiff:
        for name, value in values.items():
            tiff.pages[0].tags[name].overwrite(value)
