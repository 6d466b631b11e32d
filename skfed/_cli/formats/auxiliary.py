"""GDAL's ``.aux.xml``, which holds what the image's own format has no place for."""

import math
import re
import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..picture import Grid, Picture, nodata_values, number

END = ".aux.xml"
# What GDAL has worked out from the input's pixels, and how they were stored.
_DERIVED = re.compile(
    rb'\s*(<MDI key="STATISTICS_[^>]*>[^<]*</MDI>|<Histograms>.*?</Histograms>'
    rb'|<Metadata domain="IMAGE_STRUCTURE">.*?</Metadata>'
    rb"|<ColorInterp>Palette</ColorInterp>)",
    re.DOTALL,
)
_PLACED = re.compile(rb'<(GeoTransform|GCPList)|domain="(RPC|xml:ESRI)"')
_BAND = re.compile(
    rb'<PAMRasterBand band="(\d+)"[^>/]*>(.*?)</PAMRasterBand>', re.DOTALL
)
_NODATA = re.compile(rb'<NoDataValue(?: le_hex_equiv="(\w{16})")?[^>]*>([^<]+)')


def annotate(picture: Picture, text: bytes) -> Picture:
    """Add what `text` says to `picture`, and keep it for the output."""
    text = _DERIVED.sub(b"", text)
    if not re.search(rb">\s*[^<\s]|<GCP ", text):  # No element has any content left.
        return picture
    bands = {int(band) - 1: body for band, body in _BAND.findall(text)}
    scales, offsets = (
        {
            band: float(value)
            for band, body in bands.items()
            for value in re.findall(b"<%s>([^<]+)" % name, body)
        }
        for name in (b"Scale", b"Offset")
    )
    if scales or offsets:
        picture = picture.packed_by_band(scales, offsets)
    if _PLACED.search(text):
        picture = picture.keeping(fixed=True)
    if _PLACED.search(text) or b"<SRS" in text:
        picture = picture.holding("georeferencing", [END])
    elif re.search(rb">\s*[^<\s]", _without(text, b"NoDataValue|Scale|Offset")):
        picture = picture.holding("neighbouring files", [END])

    if stated := _nodata_by_band(bands):
        # The other bands keep the image's own value. The output can state that only
        # here, since its own value would be that of all bands.
        for band in range(math.prod(picture.lengths("S"))):
            if picture.nodata and band not in stated:
                stated[band] = picture.nodata[0]
                text = _with_nodata(text, band, stated[band])
        picture = _marked(picture, stated)
    return picture.keeping(auxiliary=text)


def content(picture: Picture) -> bytes:
    """Return what stays true of the input's file, if it had one, for `picture`."""
    native = picture.native
    text = native.get("auxiliary", b"")
    became_nan = native.get("unpacked") and not picture.any_nodata
    # A GeoTIFF is written with its bands, whatever --axes made of them.
    lacks_bands = picture.band_nodata and not (
        "S" in picture.axes or "geotiff" in native
    )
    if native.get("nodata_replaced") or became_nan or lacks_bands:
        text = _without(text, b"NoDataValue")
    return text if picture.packing else _without(text, b"Scale|Offset")


def grid(picture: Picture) -> Grid:
    """Return where the file beside `picture`, if there is one, puts its pixels."""
    text, transform = picture.native.get("auxiliary", b""), None
    if found := re.search(rb"<GeoTransform>([^<]+)", text):
        with suppress(ValueError):  # GDAL passes over anything but six numbers.
            numbers = [float(word) for word in found[1].split(b",")]
            corner, *steps = np.reshape(numbers, (2, 3)).T
            transform = np.array([*steps, corner + sum(steps) / 2])
    system = re.search(rb"<SRS[^>]*>([^<]+)", text)
    ties = re.findall(rb'<GCP .*?>|<Metadata domain="RPC">.*?</Meta', text, re.DOTALL)
    return Grid(transform, system and system[1], ties)


def _nodata_by_band(bands: dict[int, bytes]) -> dict[int, float]:
    values = {}
    for band, body in bands.items():
        for exact, text in _NODATA.findall(body):
            # GDAL adds the value's bytes if the digits that it prints are too few.
            if exact:
                (values[band],) = struct.unpack("<d", bytes.fromhex(exact.decode()))
            else:
                values[band] = number(text.decode())
    return values


def _marked(picture: Picture, stated: dict[int, float]) -> Picture:
    """Return `picture` with the no-data values that are `stated` for its bands."""
    if picture.data.dtype == bool:  # GDAL reads bits as bytes.
        picture = replace(picture, data=picture.data.astype(np.uint8))
    return picture.with_nodata_by_band(
        {
            band: held
            for band, value in stated.items()
            for held in nodata_values([value], picture.data.dtype)
        }
    )


def _with_nodata(text: bytes, band: int, value: float) -> bytes:
    start = b'<PAMRasterBand band="%d">' % (band + 1)
    if start not in text:
        text = text.replace(
            b"</PAMDataset>", start + b"</PAMRasterBand>\n</PAMDataset>"
        )
    return text.replace(start, start + f"<NoDataValue>{value}</NoDataValue>".encode())


def _without(xml: bytes, names: bytes) -> bytes:
    return re.sub(rb"\s*<(%s)\b[^<]*</\1>" % names, b"", xml)
