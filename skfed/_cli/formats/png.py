"""PNG: the pixels through Pillow, and the chunks around them here.

Pillow on its own cuts 16-bit colour to 8 bits without a word, cannot write it, and
drops the chunks that define a colour space.
"""

import io
import struct
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from PIL import Image

from ..errors import CommandError
from ..memory import require_memory
from ..picture import Picture, sizes_from_resolution
from . import photo

SIGNATURE = b"\x89PNG\r\n\x1a\n"

Chunk = tuple[bytes, bytes]

_HEADER = struct.Struct(">IIBBBBB")
_PALETTE = 3
_SAMPLES = {0: 1, 4: 2, 2: 3, 6: 4}  # by colour type
_MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}  # by number of samples
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_COPIED_CHUNKS = (b"cHRM", b"cICP", b"gAMA", b"sRGB", b"iTXt", b"tEXt", b"zTXt")
_EXIF_PREFIX = b"Exif\0\0"
_MAX_PROFILE = 2**26
_IDAT_SIZE = 2**20
_INCH = 0.0254


def read(path: Path) -> Picture:
    with path.open("rb") as file:
        stream = _split(file)
        chunks = [next(stream)]
        width, height, bits, kind, _, _, interlace = _HEADER.unpack(chunks[0][1])
        shape = (height, width, 3 if kind == _PALETTE else _SAMPLES[kind])
        require_memory(shape, np.uint16 if bits == 16 else np.uint8, "YXS")
        chunks.extend(stream)
    found = dict(chunks)
    if b"acTL" in found and int.from_bytes(found[b"acTL"][:4]) > 1:
        raise CommandError("it is an animated PNG; save its frames as a TIFF stack")

    if bits == 16:
        compressed = b"".join(body for name, body in chunks if name == b"IDAT")
        data = _decode_16_bits(compressed, shape, interlace)
    else:
        bare = _join(chunk for chunk in chunks if chunk[0] in _PIXEL_CHUNKS)
        image: Image.Image = Image.open(io.BytesIO(bare), formats=["PNG"])
        if kind == _PALETTE:
            image = image.convert("RGBA" if b"tRNS" in found else "RGB")
        data = photo.from_pillow(image)
    if b"tRNS" in found and kind in (0, 2):
        data = _key_to_alpha(data, found[b"tRNS"], bits)

    samples = data.shape[-1]
    sizes, unit = _pixel_size(found.get(b"pHYs", bytes(9)))
    picture = Picture(
        data if samples > 1 else data[..., 0],
        "YXS" if samples > 1 else "YX",
        "RGB" if samples > 2 else "grey",
        alpha=int(samples in (2, 4)),
        voxel_size=sizes,
        unit=unit,
        icc_profile=_profile(found[b"iCCP"]) if b"iCCP" in found else None,
        native={"png": [chunk for chunk in chunks if chunk[0] in _COPIED_CHUNKS]},
    )
    return photo.apply_exif(picture, found.get(b"eXIf"))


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
    encode = _encode_16_bits if pixels.itemsize == 2 else _encode_with_pillow
    header, *body = encode(pixels)
    path.write_bytes(_join([header, *_metadata(picture), *body]))


def _split(file: BinaryIO) -> Iterator[Chunk]:
    file.seek(len(SIGNATURE))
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
    parts = [SIGNATURE]
    for name, body in chunks:
        checksum = zlib.crc32(body, zlib.crc32(name))
        parts += [len(body).to_bytes(4), name, body, checksum.to_bytes(4)]
    return b"".join(parts)


def _decode_16_bits(
    compressed: bytes, shape: tuple[int, int, int], interlace: int
) -> np.ndarray:
    height, width, samples = shape

    def decode(mode: str, raw_mode: str) -> np.ndarray:
        arguments = (raw_mode, interlace)
        return np.array(
            Image.frombytes(mode, (width, height), compressed, "zip", arguments)
        )

    if samples <= 2:  # The bytes of a pixel fit into one of Pillow's 8-bit modes.
        mode = _MODES[2 * samples]
        return decode(mode, mode).view(">u2").astype(np.uint16)
    # Pillow keeps the high bytes. Told the wrong byte order, it keeps the low ones.
    mode = _MODES[samples]
    high, low = decode(mode, f"{mode};16B"), decode(mode, f"{mode};16L")
    return high.astype(np.uint16) << 8 | low


def _key_to_alpha(data: np.ndarray, key: bytes, bits: int) -> np.ndarray:
    """Replace a transparent colour, which filtering would alter, by a channel."""
    if data.dtype == bool:
        data = data * np.uint8(255)
    opaque = np.iinfo(data.dtype).max
    colour = np.frombuffer(key, ">u2") * (opaque // (2**bits - 1))
    alpha = (data != colour).any(axis=-1) * data.dtype.type(opaque)
    return np.dstack([data, alpha])


def _pixel_size(chunk: bytes) -> tuple[dict[str, float], str | None]:
    x, y, metric = struct.unpack(">IIB", chunk)
    # PNG counts whole pixels per metre, so 300 dpi would come back as 299.9994.
    dpi = round(x * _INCH), round(y * _INCH)
    if metric and (x, y) == tuple(round(n / _INCH) for n in dpi):
        return sizes_from_resolution(*dpi), "inch"
    return sizes_from_resolution(x, y), "m" if metric else None


def _profile(chunk: bytes) -> bytes:
    _, _, rest = chunk.partition(b"\0")
    return zlib.decompressobj().decompress(rest[1:], _MAX_PROFILE)


def _encode_with_pillow(pixels: np.ndarray) -> list[Chunk]:
    samples = pixels.shape[-1]
    if pixels.dtype != bool:
        image = photo.to_pillow(pixels, _MODES[samples])
    elif samples == 1:
        image = Image.fromarray(pixels[..., 0])
    else:
        image = photo.to_pillow(pixels * np.uint8(255), _MODES[samples])
    buffer = io.BytesIO()
    image.save(buffer, "PNG")
    return list(_split(buffer))


def _encode_16_bits(pixels: np.ndarray) -> list[Chunk]:
    height, width, samples = pixels.shape
    kind = next(kind for kind, count in _SAMPLES.items() if count == samples)
    rows = np.ascontiguousarray(pixels, ">u2").reshape(height, -1).view(np.uint8)
    # Row filter 2 stores the difference from the row above, small in a smooth image.
    differences = np.diff(rows, axis=0, prepend=np.uint8(0))
    stream = zlib.compress(np.insert(differences, 0, 2, axis=1).tobytes())
    starts = range(0, len(stream), _IDAT_SIZE)
    return [
        (b"IHDR", _HEADER.pack(width, height, 16, kind, 0, 0, 0)),
        *((b"IDAT", stream[start : start + _IDAT_SIZE]) for start in starts),
        (b"IEND", b""),
    ]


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
