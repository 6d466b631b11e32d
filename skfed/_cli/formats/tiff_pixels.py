"""Decode the pixels of a TIFF, once it is certain that they are all there."""

import logging
import math
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from PIL import Image
from tifffile import COMPRESSION, PHOTOMETRIC, PLANARCONFIG

from ..errors import CommandError
from ..picture import Picture
from . import geotiff, imagej, jpeg, photo

_FAX = (2, 3, 4)
_VITAL_TAGS = {270, 320, 34675}  # the description, the palette and the colour profile


@contextmanager
def _refusing_padding() -> Iterator[None]:
    """Raise if tifffile pads a short strip or tile, which newer versions only log."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False  # It is not to be printed.

    logger, disabled = logging.getLogger("tifffile"), logging.root.manager.disable
    logger.addFilter(keep)
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(disabled)
        logger.removeFilter(keep)
    if any(re.search("truncated (strip|tile)", message) for message in messages):
        raise ValueError("a strip or tile ends early")


@_refusing_padding()
def decode(file: tifffile.TiffFile, series: Any) -> np.ndarray:
    """Return the pixels of a tifffile series that has passed `check_complete`."""
    page = series.keyframe
    if page.compression not in tifffile.TIFF.DECOMPRESSORS:
        if page.compression in _FAX:
            return _each_page(series, _fax_with_pillow)
        name = getattr(page.compression, "name", page.compression)
        raise CommandError(f"imagecodecs has no decoder for its compression, {name}")
    # What a sparse file leaves out has the no-data value, which tifffile can misread.
    for value in geotiff.nodata(page):
        page.nodata = value
    # Hamamatsu's tiles are pieces of one stream, which share a header.
    if page.compression == COMPRESSION.JPEG and page.jpegheader is None:
        for each in series.pages:
            _check_jpeg(each)
    if _is_jpeg_of_bands(page):
        return _each_page(series, partial(_by_segment, _jpeg_as_stored))
    if page.compression == COMPRESSION.LERC and series.dtype.kind == "f":
        return _each_page(series, partial(_by_segment, _lerc_with_nan))
    if not all(any(each.dataoffsets) for each in series.pages):
        # tifffile would read a page whose only strip is left out from the file's start.
        blank = np.full(page.shape, page.nodata, series.dtype)
        return _each_page(
            series, lambda p: p.asarray() if any(p.dataoffsets) else blank
        )
    data = series.asarray()
    if data.size != series.size:
        raise ValueError("its pages do not make up the image that it describes")
    return data


def count_unread(file: tifffile.TiffFile) -> int:
    """Count the pages that belong to none of the file's images, but for previews."""
    levels = [level for series in file.series for level in series.levels]
    read = sum(
        level.size // level.keyframe.size
        for level in levels
        if level.keyframe.size and not level.keyframe.is_subifd
    )
    rest = (file.pages[i].aspage() for i in range(read, len(file.pages)))
    return sum(not (page.is_reduced or page.is_mask) for page in rest)


def count_surplus(file: tifffile.TiffFile, series: Any) -> int:
    """Count the bytes of further planes in a stack that has tags for only its first."""
    page, start = series.keyframe, series.dataoffset
    stack = (file.is_imagej or file.is_shaped) and len(file.pages) == 1
    if not stack or start is None or page.subifds:
        return 0
    places = [page.offset, *(tag.valueoffset for tag in page.tags.values())]
    end = min((at for at in places if at > start), default=file.filehandle.size)
    return (end - start - series.nbytes) // page.nbytes * page.nbytes


def _check_jpeg(page: Any) -> None:
    """Raise if a strip or tile stops before the last of its pixels in the image."""
    key, tables = page.keyframe, page.jpegtables

    def visible(segment: bytes, index: int) -> np.ndarray:
        _, (_, _, y, x, _), _ = key.decode(None, index)
        if _is_jpeg_of_bands(key):
            values = _jpeg_as_stored(segment, page)
        else:
            values = key.decode(segment, index, jpegtables=tables)[0][0]
        return values[: key.imagelength - y, : key.imagewidth - x]

    segments = page.parent.filehandle.read_segments
    for segment, index in segments(page.dataoffsets, page.databytecounts):
        if segment:
            decode = partial(visible, index=index)
            jpeg.check_complete(segment, decode, decode(segment))


def _is_jpeg_of_bands(page: Any) -> bool:
    """Tell the JPEG streams that tifffile would wrongly convert from other colours."""
    interleaved = page.planarconfig == PLANARCONFIG.CONTIG
    usual = (PHOTOMETRIC.RGB,) if interleaved else (PHOTOMETRIC.MINISBLACK,)
    return (
        page.compression == COMPRESSION.JPEG
        and page.bitspersample == 8
        and page.samplesperpixel > 2
        and page.photometric not in (PHOTOMETRIC.YCBCR, *usual)
    )


def _each_page(series: Any, decoder: Any) -> np.ndarray:
    data = np.empty((len(series.pages), *series.keyframe.shape), series.dtype)
    for i, page in enumerate(series.pages):
        data[i] = decoder(page)
    return data.reshape(series.shape)


def _by_segment(decoder: Any, page: Any) -> np.ndarray:
    """Put a page together from its strips or tiles."""
    key = page.keyframe
    data = np.full(key.shaped, key.nodata, key.dtype)
    segments = page.parent.filehandle.read_segments
    for segment, index in segments(page.dataoffsets, page.databytecounts):
        if segment:
            _, (band, z, y, x, _), _ = key.decode(None, index)
            values = np.atleast_3d(decoder(segment, page))
            part = data[band, z, y : y + len(values), x : x + values.shape[1]]
            part[...] = values[: len(part), : part.shape[1]]
    return data.reshape(key.shape)


def _jpeg_as_stored(segment: bytes, page: Any) -> np.ndarray:
    space = {1: "GRAYSCALE", 3: "RGB", 4: "CMYK"}.get(page.keyframe.shaped[-1])
    return imagecodecs.jpeg8_decode(
        segment, tables=page.jpegtables, colorspace=space, outcolorspace=space
    )


def _lerc_with_nan(segment: bytes, page: Any) -> np.ndarray:
    """Apply the masks in which LERC keeps NaN. tifffile leaves zeros there."""
    values, valid = imagecodecs.lerc_decode(segment, masks=True)
    if valid is None:
        return values
    values[~valid] = np.nan
    # Bands that each have a mask of their own come first.
    return np.moveaxis(values, 0, -1) if valid.ndim == 3 else values


def _fax_with_pillow(page: Any) -> np.ndarray:
    """Stand in for the versions of imagecodecs that still run with NumPy 1."""
    with Image.open(page.parent.filehandle.path, formats=["TIFF"]) as image:
        image.seek(page.index)
        shown = photo.from_pillow(image)[..., 0]
    # Pillow has turned the page upright, and made white true.
    orientation = page.keyframe.tags.valueof("Orientation")
    undo = {6: 8, 8: 6}.get(orientation, orientation)
    stored = Picture(shown, "YX").upright(undo).data
    return ~stored if page.keyframe.photometric == PHOTOMETRIC.MINISWHITE else stored


def check_complete(file: tifffile.TiffFile, series: Any) -> None:
    """Look for missing parts, which tifffile would leave out or fill with zeros."""
    len(file.pages)  # Walks the chain of pages as far as it goes.
    file.filehandle.seek(file.pages.next_page_offset or 0)
    link = file.filehandle.read(file.tiff.offsetsize)
    if link != bytes(file.tiff.offsetsize):
        raise ValueError("pages are missing")
    if lost := (_listed_tags(file) & _VITAL_TAGS) - set(file.pages.first.tags.keys()):
        raise ValueError(f"tag {min(lost)} is unreadable")
    planes = series.size // series.keyframe.size
    stated = {} if series.kind == "ome" else file.imagej_metadata or {}
    if planes < stated.get("images", 1) and not imagej.counts_samples(
        stated, planes, series.keyframe.samplesperpixel
    ):
        raise ValueError("planes are missing")
    for page in series.pages:
        if page is None:
            raise ValueError("planes, or the files that hold them, are missing")
        if _end(page) > page.parent.filehandle.size:
            raise ValueError("the file ends early")
    start = series.dataoffset if len(file.pages) == 1 else None
    if start and start + series.nbytes > file.filehandle.size:
        raise ValueError("the file ends early")  # It has tags for its first plane only.


def _end(page: Any) -> float:
    """Return where the pixels of `page` end. Raise if it has too few parts for them."""
    key, offsets = page.keyframe, page.dataoffsets
    ends = [*map(sum, zip(offsets, page.databytecounts, strict=False))]
    if key.is_contiguous and any(offsets):
        # It is read in one piece, whatever its parts.
        ends.append(offsets[0] + key.nbytes)
    elif len(ends) < math.prod(key.chunked):
        raise ValueError("strips or tiles are missing")
    return max(ends, default=math.inf)


def _listed_tags(file: tifffile.TiffFile) -> set[int]:
    """Return the tags of the first page, with those that tifffile had to skip."""
    handle, layout = file.filehandle, file.tiff
    handle.seek(file.pages.first.offset)
    (count,) = struct.unpack(layout.tagnoformat, handle.read(layout.tagnosize))
    entry = f"{file.byteorder}H{layout.tagsize - 2}x"
    return {
        code
        for (code,) in struct.iter_unpack(entry, handle.read(count * layout.tagsize))
    }
