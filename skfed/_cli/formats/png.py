"""PNG: the pixels through Pillow or imagecodecs, and the chunks around them here.

Pillow cuts 16-bit colour to 8 bits without a word, and both drop the chunks that
define a colour space.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from ..errors import CommandError
from ..memory import require_memory
from ..picture import CHANNEL, Picture, sizes_from_resolution
from . import length, palette, photo

_SIGNATURE = b"\x89PNG\r\n\x1a\n"

Chunk = tuple[bytes, bytes]

_HEADER = struct.Struct(">IIBBBBB")
_PALETTE = 3
_SAMPLES = {0: 1, 4: 2, 2: 3, 6: 4}  # by colour type
_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}  # by number of samples
_PIXEL_CHUNKS: tuple[bytes, ...] = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_TEXT = (b"iTXt", b"tEXt", b"zTXt")
_LENGTHS = {b"cHRM": 32, b"cICP": 4, b"gAMA": 4, b"sRGB": 1, b"oFFs": 9}
_COPIED_CHUNKS = (*_LENGTHS, *_TEXT, b"sCAL")
# These are read here, or say how and when the input was stored, or what to show behind.
_KNOWN_CHUNKS: tuple[bytes, ...] = (
    *_PIXEL_CHUNKS,
    b"eXIf",
    b"iCCP",
    b"pHYs",
    b"sRGB",
    b"acTL",
    b"fcTL",
)
_KNOWN_CHUNKS += (
    b"bKGD",
    b"caNv",
    b"hIST",
    b"iDOT",
    b"orNT",
    b"sBIT",
    b"tIME",
    b"vpAg",
)
_ROUTINE_TEXT = re.compile(rb"Software|(date|exif|icc|jpeg|png|tiff):.*")
# Every viewer assumes the gamma and the primaries of sRGB.
_SRGB: dict[bytes, list[float]] = {
    b"gAMA": [45455],
    b"cHRM": [31270, 32900, 64e3, 33e3, 30e3, 60e3, 15e3, 6e3],
}
# The first column and row of each pass of interlacing, and its steps.
_PASSES = ["0088", "4088", "0448", "2044", "0224", "1022", "0112"]
_DAMAGED = b"damaged "
_XMP = b"XML:com.adobe.xmp"
_RAW_EXIF = (b"Raw profile type exif", b"Raw profile type APP1")  # from ImageMagick
_EXIF_PREFIX = b"Exif\0\0"
_MAX_PROFILE = 2**26
_INCH = 0.0254


def read(path: Path) -> Picture:
    with path.open("rb") as file:
        stream = _split(file)
        chunks = [next(stream)]
        width, height, bits, kind, *_, interlaced = _HEADER.unpack(chunks[0][1])
        shape = (height, width, 3 if kind == _PALETTE else _SAMPLES[kind])
        length.require(path, width * height * bits / 8 / length.DEFLATE_RATIO)
        require_memory(shape, np.uint16 if bits == 16 else np.uint8, "YXS")
        chunks.extend(stream)
        rest = file.read(2**16).strip(b"\0\r\n ")
    found = dict(chunks)
    if chunks[0] != (b"IHDR", found.get(b"IHDR")):  # Only the first has been checked.
        raise ValueError("it does not have one header")
    if b"fdAT" in found or int.from_bytes(found.get(b"acTL", b"")[:4]) > 1:
        raise CommandError("it is an animated PNG; save its frames as a TIFF stack")
    _check_length(chunks, width, height, bits * _SAMPLES.get(kind, 1), interlaced)

    # A transparent colour is applied below, in one way for every depth.
    bare = _join(c for c in chunks if c[0] in _PIXEL_CHUNKS and c[0] != b"tRNS")
    if bits == 16:
        data = np.atleast_3d(imagecodecs.png_decode(bare))
    else:
        data = photo.from_pillow(Image.open(io.BytesIO(bare), formats=["PNG"]))
    nodata: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    if b"tRNS" in found and kind in (0, 2):
        data = data * np.uint8(255) if data.dtype == bool else data
        key = _transparent_colour(data, found[b"tRNS"], bits)
        if kind == 0 and bits >= 8:  # This is where GDAL keeps a no-data value.
            nodata = (int(key[0]),)
        else:  # Filtering would alter the colour.
            opaque = data.dtype.type(np.iinfo(data.dtype).max)
            data = np.dstack([data, (data != key).any(axis=-1) * opaque])
            notes = ("its transparent colour becomes an alpha channel",)

    samples = data.shape[-1]
    picture = Picture(
        data if samples > 1 else data[..., 0],
        "YXS" if samples > 1 else "YX",
        "RGB" if samples > 2 else "grey",
        alpha=int(samples in (2, 4)),
        nodata=nodata,
        notes=notes,
    )
    if kind == _PALETTE:
        picture = palette.attach(picture, _colour_table(found)[np.newaxis])
    elif bits in (2, 4) and samples == 1:
        # Pillow has stretched the values to 8 bits, which is wrong for a map.
        stored = picture.data // np.uint8(255 // (2**bits - 1))
        picture = palette.attach_greys(replace(picture, data=stored), bits)
    return _annotate(picture.holding("appended data") if rest else picture, chunks)


def check(picture: Picture, path: Path) -> None:
    photo.check_plane(picture, "PNG")
    dtype = picture.data.dtype.name
    if dtype not in ("bool", "uint8", "uint16"):
        raise CommandError(
            f"PNG holds uint8 or uint16, not {dtype}; write .tif instead"
        )
    if picture.colour == "CMYK":
        raise CommandError("PNG cannot hold CMYK; write .tif or .jpg instead")
    if picture.alpha > 1 or (picture.alpha and picture.premultiplied):
        raise CommandError(
            "PNG cannot hold premultiplied alpha or extra bands; write .tif instead"
        )


def holds_nodata(picture: Picture) -> bool:
    """Tell whether a transparent grey can stand for the no-data value of `picture`."""
    grey = picture.colour == "grey" and math.prod(picture.lengths(CHANNEL)) == 1
    return grey and picture.data.dtype.kind == "u"


def write(picture: Picture, path: Path) -> None:
    pixels = photo.plane(picture)
    header, *body = _split(io.BytesIO(_encode(pixels)))
    path.write_bytes(_join([header, *_metadata(picture), *body]))


def _split(file: BinaryIO) -> Iterator[Chunk]:
    total = file.seek(0, io.SEEK_END)
    file.seek(len(_SIGNATURE))
    name = b""
    while name != b"IEND":
        size, name = int.from_bytes(file.read(4)), file.read(4)
        # Python allocates all that it is asked to read.
        body, checksum = file.read(min(size, total)), file.read(4)
        if len(checksum) < 4:
            raise ValueError("the file ends early")
        if int.from_bytes(checksum) == zlib.crc32(body, zlib.crc32(name)):
            yield name, body
        elif name in _PIXEL_CHUNKS:
            raise ValueError(f"wrong checksum in the {name.decode()} chunk")
        else:
            yield _DAMAGED + name, b""


def _join(chunks: Iterable[Chunk]) -> bytes:
    parts = [_SIGNATURE]
    for name, body in chunks:
        checksum = zlib.crc32(body, zlib.crc32(name))
        parts += [len(body).to_bytes(4), name, body, checksum.to_bytes(4)]
    return b"".join(parts)


def _check_length(
    chunks: list[Chunk], width: int, height: int, bits: int, interlaced: int
) -> None:
    """Raise unless the data fill the picture. Pillow would leave the rest black."""
    expected = 0
    for x, y, dx, dy in (map(int, p) for p in (_PASSES if interlaced else ["0011"])):
        if columns := len(range(x, width, dx)):
            expected += len(range(y, height, dy)) * (1 + -(-columns * bits // 8))
    inflater, count = zlib.decompressobj(), 0
    for body in (body for name, body in chunks if name == b"IDAT"):
        # In pieces, since a byte may stand for a thousand.
        for start in range(0, len(body), 2**14):
            if count <= expected:
                count += len(inflater.decompress(body[start : start + 2**14]))
    if count != expected:
        amount = "fewer" if count < expected else "more"
        raise ValueError(f"it has {amount} pixels than its header says")


def _annotate(picture: Picture, chunks: list[Chunk]) -> Picture:
    """Add what the chunks say, and keep for a PNG output those that can be copied."""
    copied, exif = [], None
    for name, body in chunks:
        keyword = body.partition(b"\0")[0] if name in _TEXT else None
        try:
            if keyword in _RAW_EXIF:
                text = _text(name, body).split(None, 2)[2].decode()
                exif = exif or bytes.fromhex(text)
            elif keyword == _XMP:
                picture = photo.with_xmp(picture, _text(name, body))
            elif name == b"eXIf":
                exif = body
            elif name == b"iCCP":  # It has the layout of compressed text.
                picture = replace(picture, icc_profile=_text(b"zTXt", body))
            elif name == b"pHYs":
                sizes, unit = _pixel_size(body)
                picture = replace(picture, voxel_size=sizes, unit=unit)
            else:
                # A strict reader would refuse the output for a copy of a bad chunk.
                if name in _TEXT:
                    _text(name, body)
                elif len(body) != _LENGTHS.get(name, len(body)):
                    raise ValueError("wrong length")
                picture = _recorded(picture, name, keyword, body)
                copied += [(name, body)] * (name in _COPIED_CHUNKS)
        except (IndexError, ValueError, struct.error, zlib.error):
            # Viewers show the pixels all the same.
            picture = _recorded(picture, _DAMAGED + name, None, b"")
    return photo.with_exif(picture, exif).keeping(png=copied)


def _recorded(
    picture: Picture, name: bytes, keyword: bytes | None, body: bytes
) -> Picture:
    if keyword and keyword.lower() == b"comment" and not picture.comment:
        return photo.with_comment(picture, _text(name, body))
    if keyword is not None:
        routine = _ROUTINE_TEXT.fullmatch(keyword)
        return picture if routine else picture.holding("text", [keyword.decode("l1")])
    if name in _KNOWN_CHUNKS or (
        name in _SRGB and np.allclose(np.frombuffer(body, ">u4"), _SRGB[name], atol=100)
    ):
        return picture
    return picture.holding("PNG chunks", [name.decode("l1")])


def _text(name: bytes, body: bytes) -> bytes:
    _, _, text = body.partition(b"\0")
    compressed = name == b"zTXt" or (name == b"iTXt" and text[0])
    if compressed and text[int(name == b"iTXt")] != 0:
        raise ValueError("unknown compression")
    if name != b"tEXt":
        text = text[1:] if name == b"zTXt" else text[2:].split(b"\0", 2)[2]
    return zlib.decompressobj().decompress(text, _MAX_PROFILE) if compressed else text


def _colour_table(chunks: dict[bytes, bytes]) -> np.ndarray:
    """Return 256 colours. Those that the file leaves out are opaque black."""
    colours = np.frombuffer(chunks[b"PLTE"].ljust(3 * 256, b"\0"), np.uint8, 3 * 256)
    if b"tRNS" not in chunks:
        return colours.reshape(256, 3)
    alpha = np.frombuffer(chunks[b"tRNS"].ljust(256, b"\xff"), np.uint8, 256)
    return np.column_stack([colours.reshape(256, 3), alpha])


def _transparent_colour(data: np.ndarray, key: bytes, bits: int) -> np.ndarray:
    """Return the samples that `key` stands for, on the scale of `data`."""
    if len(key) != 2 * data.shape[-1]:
        raise ValueError("its transparent colour has the wrong length")
    opaque = np.iinfo(data.dtype).max
    white = 2**bits - 1  # The standard has readers ignore any higher bits.
    return (np.frombuffer(key, ">u2") & white) * (opaque // white)


def _pixel_size(chunk: bytes) -> tuple[dict[str, float], str | None]:
    x, y, metric = struct.unpack(">IIB", chunk)
    # PNG counts whole pixels per metre, so 300 dpi would come back as 299.9994.
    dpi = round(x * _INCH), round(y * _INCH)
    if metric and (x, y) == tuple(round(n / _INCH) for n in dpi):
        return sizes_from_resolution(*dpi), "inch"
    return sizes_from_resolution(x, y), "m" if metric else None


def _encode(pixels: np.ndarray) -> bytes:
    samples = pixels.shape[-1]
    if pixels.itemsize == 2:
        return bytes(imagecodecs.png_encode(np.ascontiguousarray(pixels, np.uint16)))
    if pixels.dtype != bool:
        image = photo.to_pillow(pixels, _MODES[samples])
    elif samples == 1:
        image = Image.fromarray(pixels[..., 0])
    else:
        image = photo.to_pillow(pixels * np.uint8(255), _MODES[samples])
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return buffer.getvalue()


def _metadata(picture: Picture) -> Iterator[Chunk]:
    if picture.icc_profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(picture.icc_profile)
    if picture.exif:
        yield b"eXIf", picture.exif.removeprefix(_EXIF_PREFIX)
    metric = picture.pixels_per("m")
    if resolution := metric or picture.pixels_per(None):
        x, y = map(round, resolution)
        if 0 < min(x, y) <= max(x, y) < 2**31:
            yield b"pHYs", struct.pack(">IIB", x, y, metric is not None)
    if picture.xmp:
        yield b"iTXt", _XMP + bytes(5) + picture.xmp
    if picture.comment and "png" not in picture.native:
        yield b"tEXt", b"Comment\0" + picture.comment
    yield from picture.native.get("png", ())
    if picture.nodata and holds_nodata(picture):
        yield b"tRNS", int(picture.nodata[0]).to_bytes(2)
