"""JPEG: the pixels through Pillow, and the segments around them here."""

import hashlib
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from ..errors import CommandError
from ..memory import require_memory
from ..picture import SPATIAL, Colour, Picture, sizes_from_resolution
from . import length, photo

_MODES = {1: "L", 3: "RGB", 4: "CMYK"}
_COLOURS: dict[str, Colour] = {"L": "grey", "RGB": "RGB", "CMYK": "CMYK"}
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_MAX_SIDE = 65500
_MAX_FIELD = 65533

_SCAN, _END, _APP0, _APP1, _PHOTOSHOP, _COMMENT = 0xDA, 0xD9, 0xE0, 0xE1, 0xED, 0xFE
_HUFFMAN, _PROGRESSIVE = (0xC0, 0xC1, 0xC2), (0xC2, 0xCA)
# Any marker but those that restart the coder within a scan.
_MARKER = re.compile(rb"\xff([\xc0-\xcf\xd8-\xfe])")
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
# Segments that Pillow reads, and those with a preview or the encoder's settings.
_KNOWN = (
    b"JFIF",
    b"JFXX",
    b"Exif",
    b"ICC_PROFILE",
    b"Adobe",
    b"MPF",
    b"Ducky",
    b"AVI1",
)
_JUNK = hashlib.sha512().digest().replace(b"\xff", b"") * 4


class _Segment(NamedTuple):
    marker: int
    body: bytes
    start: int
    end: int


def read(path: Path) -> Picture:
    content = path.read_bytes()
    segments = list(_segments(content))
    with Image.open(io.BytesIO(content), formats=["JPEG"]) as image:
        shape = (image.height, image.width, len(image.getbands()))
        if any(segment.marker in _HUFFMAN for segment in segments):
            # Each block of 64 pixels takes at least one bit.
            length.require(path, image.height * image.width / 64 / 8)
        require_memory(shape, np.uint8, "YXS")
        data = np.array(image)
        x, y = image.info.get("dpi", (0, 0))
        picture = Picture(
            data,
            "YXS"[: data.ndim],
            _COLOURS[image.mode],
            voxel_size=sizes_from_resolution(float(x), float(y)),
            unit="inch",
            icc_profile=image.info.get("icc_profile"),
        )
        exif = image.info.get("exif")
        others = getattr(image, "mpinfo", {}).get(0xB002, ())[1:]

    check_complete(content, _decode, data)
    if _lacks_scans(segments, shape[-1]):
        picture = picture.noting("some of its scans are missing, so it lacks detail")
    # Cameras append large previews. Phones append depth maps, gain maps and videos.
    previews = [e for e in others if "Thumbnail" in e["Attribute"]["MPType"]]
    rest = content[segments[-1].end :].strip(b"\0\xff\r\n ")
    if rest and not (others and len(previews) == len(others)):
        picture = picture.holding("further pictures" if others else "appended data")
    return photo.with_exif(_annotate(picture, segments), exif)


def check(picture: Picture, path: Path) -> None:
    photo.check_plane(picture, "JPEG")
    dtype = picture.data.dtype.name
    if dtype not in ("bool", "uint8"):
        raise CommandError(f"JPEG holds uint8, not {dtype}; write .tif instead")
    if picture.alpha:
        raise CommandError("JPEG cannot hold transparency; write .png or .tif instead")
    if max(picture.lengths(SPATIAL)) > _MAX_SIDE:
        raise CommandError(
            f"JPEG holds at most {_MAX_SIDE} pixels a side; write .png or .tif instead"
        )


def write(picture: Picture, path: Path) -> None:
    pixels = photo.plane(picture)
    if pixels.dtype == bool:
        pixels = pixels * np.uint8(255)
    options: dict[str, Any] = {"icc_profile": picture.icc_profile}
    if picture.exif and len(picture.exif) <= _MAX_FIELD:
        options["exif"] = picture.exif
    dpi = picture.pixels_per("inch")
    if dpi and max(dpi) <= _MAX_FIELD:
        options["dpi"] = dpi
    # Pillow's defaults would put blocks and colour fringes on the edges just kept.
    image = photo.to_pillow(pixels, _MODES[pixels.shape[-1]])
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=95, subsampling=0, **options)
    content = buffer.getvalue()

    extra = [(_APP1, picture.xmp and _XMP + picture.xmp), (_COMMENT, picture.comment)]
    extra += [(_PHOTOSHOP, body) for body in picture.native.get("photoshop", ())]
    place = next(s.start for s in _segments(content) if s.marker < _APP0)
    with path.open("wb") as file:
        file.write(content[:place])
        for marker, body in extra:
            if body and len(body) <= _MAX_FIELD:
                file.write(bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body)
        file.write(content[place:])


def _segments(content: bytes) -> Iterator[_Segment]:
    """Yield the segments of the first picture, up to its end marker."""
    end = 2
    while found := _MARKER.search(content, end):
        marker, end = found[1][0], found.end()
        if marker == _END:
            yield _Segment(marker, b"", found.start(), end)
            return
        body = content[end + 2 : end + int.from_bytes(content[end : end + 2])]
        end += 2 + len(body)
        yield _Segment(marker, body, found.start(), end)
    yield _Segment(_END, b"", len(content), len(content))


def _annotate(picture: Picture, segments: list[_Segment]) -> Picture:
    comments = [s.body for s in segments if s.marker == _COMMENT]
    photoshop = [s.body for s in segments if s.marker == _PHOTOSHOP]
    for marker, body, *_ in segments:
        # Flickr overwrites the first four bytes.
        if body.startswith(_XMP[4:], 4) and not picture.xmp:
            picture = photo.with_xmp(picture, body[len(_XMP) :])
        elif marker == _PHOTOSHOP:  # The rest of it is the state of the editor.
            if b"8BIM\x04\x04" in body:
                picture = picture.holding("IPTC")
        elif _APP0 <= marker < _APP0 + 16 and not body.startswith(_KNOWN):
            picture = picture.holding("JPEG segments", [f"APP{marker - _APP0}"])
    return photo.with_comment(picture, b"\n".join(comments)).keeping(
        photoshop=photoshop
    )


def _decode(content: bytes) -> np.ndarray:
    with Image.open(io.BytesIO(content), formats=["JPEG"]) as image:
        return np.asarray(image)


def check_complete(
    content: bytes, decode: Callable[[bytes], np.ndarray], data: np.ndarray
) -> None:
    """Raise if the last scan runs out, for which libjpeg makes up pixels in `data`.

    No library passes on its warning. But the decoder reads bytes that are added to
    the scan only if it still needs some, so they change only a picture that is cut off.
    """
    segments = list(_segments(content))
    scans = [i for i, segment in enumerate(segments) if segment.marker == _SCAN]
    # An arithmetic coder may leave out its last bytes, if they are zeros.
    if not scans or not any(segment.marker in _HUFFMAN for segment in segments):
        return
    start, end = segments[scans[-1]].end, segments[scans[-1] + 1].start
    restart = bytes([0xFF, 0xD0 + len(_RESTART.findall(content, start, end)) % 8])
    # Zeros in place of the end marker are space that was never written.
    scan = content[:end].rstrip(b"\xff" if end < len(content) else b"\0\xff")
    if not np.array_equal(decode(scan + _JUNK + restart + _JUNK + b"\xff\xd9"), data):
        raise ValueError("its data stop before the picture is complete")


def _lacks_scans(segments: list[_Segment], components: int) -> bool:
    """Tell whether the scans leave out the last bit of any of the 64 coefficients."""
    progressive = any(segment.marker in _PROGRESSIVE for segment in segments)
    done = set()
    for body in (segment.body for segment in segments if segment.marker == _SCAN):
        first, last, bits = body[-3:] if progressive else (0, 63, 0)
        if not bits & 15:
            done |= {(c, k) for c in body[1:-3:2] for k in range(first, last + 1)}
    return len(done) < 64 * components
