"""PNG: the pixels through Pillow or imagecodecs, and the chunks around them here.

Pillow cuts 16-bit colour to 8 bits without a word, and both drop the chunks that
define a colour space.
"""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np
from PIL import Image

from ..errors import CommandError
from ..memory import require_memory
from ..picture import Picture, sizes_from_resolution
from . import photo

_SIGNATURE = b"\x89PNG\r\n\x1a\n"

Chunk = tuple[bytes, bytes]

_HEADER = struct.Struct(">IIBBBBB")
_PALETTE = 3
_SAMPLES = {0: 1, 4: 2, 2: 3, 6: 4}  # by colour type
_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}  # by number of samples
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_COPIED_CHUNKS = (b"cHRM", b"cICP", b"gAMA", b"sRGB", b"iTXt", b"tEXt", b"zTXt")
_XMP = b"XML:com.adobe.xmp"
_RAW_EXIF = (b"Raw profile type exif", b"Raw profile type APP1")  # from ImageMagick
_EXIF_PREFIX = b"Exif\0\0"
_MAX_PROFILE = 2**26
_INCH = 0.0254


def read(path: Path) -> Picture:
    with path.open("rb") as file:
        stream = _split(file)
        chunks = [next(stream)]
        width, height, bits, kind, *_ = _HEADER.unpack(chunks[0][1])
        shape = (height, width, 3 if kind == _PALETTE else _SAMPLES[kind])
        require_memory(shape, np.uint16 if bits == 16 else np.uint8, "YXS")
        chunks.extend(stream)
    found = dict(chunks)
    if b"acTL" in found and int.from_bytes(found[b"acTL"][:4]) > 1:
        raise CommandError("it is an animated PNG; save its frames as a TIFF stack")

    # A transparent colour is applied below, in one way for every depth.
    skipped = b"" if kind == _PALETTE else b"tRNS"
    bare = _join(c for c in chunks if c[0] in _PIXEL_CHUNKS and c[0] != skipped)
    if bits == 16:
        data = np.atleast_3d(imagecodecs.png_decode(bare))
    else:
        image: Image.Image = Image.open(io.BytesIO(bare), formats=["PNG"])
        if kind == _PALETTE:
            image = image.convert("RGBA" if b"tRNS" in found else "RGB")
        data = photo.from_pillow(image)
    if b"tRNS" in found and kind in (0, 2):
        data = _key_to_alpha(data, found[b"tRNS"], bits)

    samples = data.shape[-1]
    sizes, unit = _pixel_size(found.get(b"pHYs", bytes(9)))
    copied, raw_exif, orientation = _sort_metadata(chunks)
    picture = Picture(
        data if samples > 1 else data[..., 0],
        "YXS" if samples > 1 else "YX",
        "RGB" if samples > 2 else "grey",
        alpha=int(samples in (2, 4)),
        voxel_size=sizes,
        unit=unit,
        icc_profile=_profile(found[b"iCCP"]) if b"iCCP" in found else None,
        native={"png": copied},
    )
    return photo.apply_exif(picture, found.get(b"eXIf", raw_exif), orientation)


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


def write(picture: Picture, path: Path) -> None:
    pixels = photo.plane(picture)
    header, *body = _split(io.BytesIO(_encode(pixels)))
    path.write_bytes(_join([header, *_metadata(picture), *body]))


def _split(file: BinaryIO) -> Iterator[Chunk]:
    file.seek(len(_SIGNATURE))
    name = b""
    while name != b"IEND":
        length, name = int.from_bytes(file.read(4)), file.read(4)
        body, checksum = file.read(length), file.read(4)
        if len(checksum) < 4:
            raise ValueError("the file ends early")
        if int.from_bytes(checksum) == zlib.crc32(body, zlib.crc32(name)):
            yield name, body
        elif name in _PIXEL_CHUNKS:
            raise ValueError(f"wrong checksum in the {name.decode()} chunk")


def _join(chunks: Iterable[Chunk]) -> bytes:
    parts = [_SIGNATURE]
    for name, body in chunks:
        checksum = zlib.crc32(body, zlib.crc32(name))
        parts += [len(body).to_bytes(4), name, body, checksum.to_bytes(4)]
    return b"".join(parts)


def _sort_metadata(chunks: list[Chunk]) -> tuple[list[Chunk], bytes | None, int | None]:
    """Return the chunks to copy, and the EXIF data and orientation found in them.

    The picture is going to be upright, so no copy may tell a viewer to turn it again.
    """
    copied, exif, orientation = [], None, None
    for name, body in chunks:
        if name not in _COPIED_CHUNKS:
            continue
        keyword = body.partition(b"\0")[0]
        with suppress(IndexError, ValueError, zlib.error):  # Broken text is left out.
            if keyword in _RAW_EXIF:
                exif = bytes.fromhex(_text(name, body).split(None, 2)[2].decode())
            elif keyword == _XMP and photo.xmp_orientation(text := _text(name, body)):
                orientation = photo.xmp_orientation(text)
                text = photo.XMP_ORIENTATION.sub(rb"\g<1>1", text)
                copied.append((b"iTXt", _XMP + bytes(5) + text))
            else:
                copied.append((name, body))
    return copied, exif, orientation


def _text(name: bytes, body: bytes) -> bytes:
    _, _, text = body.partition(b"\0")
    compressed = name == b"zTXt" or (name == b"iTXt" and text[0])
    if name != b"tEXt":
        text = text[1:] if name == b"zTXt" else text[2:].split(b"\0", 2)[2]
    return zlib.decompressobj().decompress(text, _MAX_PROFILE) if compressed else text


def _key_to_alpha(data: np.ndarray, key: bytes, bits: int) -> np.ndarray:
    """Replace a transparent colour, which filtering would alter, by a channel."""
    if data.dtype == bool:
        data = data * np.uint8(255)
    opaque = np.iinfo(data.dtype).max
    white = 2**bits - 1  # The standard has readers ignore any higher bits.
    colour = (np.frombuffer(key, ">u2") & white) * (opaque // white)
    alpha = (data != colour).any(axis=-1) * data.dtype.type(opaque)
    return np.dstack([data, alpha])


def _pixel_size(chunk: bytes) -> tuple[dict[str, float], str | None]:
    x, y, metric = struct.unpack(">IIB", chunk)
    # PNG counts whole pixels per metre, so 300 dpi would come back as 299.9994.
    dpi = round(x * _INCH), round(y * _INCH)
    if metric and (x, y) == tuple(round(n / _INCH) for n in dpi):
        return sizes_from_resolution(*dpi), "inch"
    return sizes_from_resolution(x, y), "m" if metric else None


def _profile(chunk: bytes) -> bytes | None:
    try:
        return _text(b"zTXt", chunk)  # The two chunks have one layout.
    except zlib.error:
        return None  # Viewers show the pixels all the same.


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
    yield from picture.native.get("png", ())
