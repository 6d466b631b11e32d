"""The files beside a TIFF, PNG or JPEG from which GDAL takes its place on the map."""

import re
from dataclasses import replace
from pathlib import Path

from ..picture import Picture, nodata_values, number

_AUXILIARY = ".aux.xml"
_STATISTICS = re.compile(
    rb'\s*(<MDI key="STATISTICS_[^>]*>[^<]*</MDI>|<Histograms>.*?</Histograms>)',
    re.DOTALL,
)
# Without one of these, the file is only what a viewer remembers of the input.
_CONTENT = re.compile(
    rb"<(SRS|GeoTransform|GCPList|NoDataValue|Scale|Offset|UnitType|Description)"
    rb'|domain="(RPC|xml:ESRI)"'
)


def annotate(picture: Picture, path: Path) -> Picture:
    """Keep the world file and the auxiliary file of `path` for the output."""
    suffixes = (_world(path).suffix, path.suffix.lower() + "w", ".wld")
    worlds = [path.with_suffix(s) for low in suffixes for s in (low, low.upper())]
    if world := next(filter(Path.is_file, worlds), None):
        picture = picture.keeping(world=world.read_bytes())
    auxiliary = path.with_name(path.name + _AUXILIARY)
    text = auxiliary.read_bytes() if auxiliary.is_file() else b""
    if not _CONTENT.search(text):
        return picture
    stated = {
        number(v.decode()) for v in re.findall(rb"<NoDataValue[^>]*>([^<]+)", text)
    }
    if nodata := nodata_values(sorted(stated), picture.data.dtype):
        picture = replace(picture, nodata=nodata)
    return picture.keeping(auxiliary=_STATISTICS.sub(b"", text))


def write(picture: Picture, path: Path) -> None:
    if world := picture.native.get("world"):
        _world(path).write_bytes(world)
    if text := picture.native.get("auxiliary"):
        if picture.native.get("nodata_given"):
            text = re.sub(rb"\s*<NoDataValue.*?</NoDataValue>", b"", text)
        path.with_name(path.name + _AUXILIARY).write_bytes(text)


def outdated(picture: Picture, path: Path) -> list[str]:
    """Return the files that describe what `path` is before `picture` replaces it."""
    ends = [".ovr", ".msk"] + [_AUXILIARY] * ("auxiliary" not in picture.native)
    return [path.name + end for end in ends if Path(f"{path}{end}").is_file()]


def _world(path: Path) -> Path:
    """Return the usual name of the world file: .tfw for .tif, .pgw for .png."""
    return path.with_suffix(f".{path.suffix[1:2]}{path.suffix[-1:]}w".lower())
