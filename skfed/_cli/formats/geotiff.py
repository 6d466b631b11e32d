"""The tags that place a TIFF on the map, and GDAL's ways of marking missing pixels."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ..picture import Picture, nodata_values, number, valid_sizes

_SCALE, _MATRIX, _METADATA, _NODATA = 33550, 34264, 42112, 42113
# With these: tie points, three tags for the coordinate system, and a sensor model.
_GEOGRAPHIC = (_SCALE, _MATRIX, _METADATA, 33922, 34735, 34736, 34737, 50844)
_CREDITS = (269, 306, 315, 33432)  # document name, date, artist and copyright
_ASCII = 2
_BYTE = np.dtype(np.uint8)
_DEGREES, _METRE = 2, 9001  # a model type and a unit of the GeoTIFF keys


class Map(NamedTuple):
    """What a GeoTIFF passes on to the output."""

    tags: list[tuple[Any, ...]]
    axes: str
    tiled: bool
    #: For tifffile, if the output is one plain page.
    options: dict[str, Any]


def nodata(page: Any) -> tuple[float, ...]:
    """Return the no-data value of `page`, if it has one that is a number."""
    text = str(page.tags.valueof(_NODATA, "")).strip().replace(",", ".")
    try:
        return nodata_values(
            [number(text)], _BYTE if page.dtype == bool else page.dtype
        )
    except ValueError:
        return ()


def has_nan_for_nodata(page: Any) -> bool:
    return "nan" in str(page.tags.valueof(_NODATA, "")).lower()


def annotate(
    picture: Picture, file: tifffile.TiffFile, page: Any, path: Path
) -> Picture:
    """Add the georeferencing and the missing pixels of `page` to `picture`."""
    picture = replace(picture, nodata=nodata(page))
    if picture.nodata and picture.data.dtype == bool:  # GDAL reads bits as bytes too.
        picture = replace(picture, data=picture.data.astype(_BYTE))
    picture = picture.keeping(nan_is_nodata=has_nan_for_nodata(page))
    if (valid := _mask(file, page, path)) is not None:
        shape = [
            n if axis in "YX" else 1
            for n, axis in zip(picture.data.shape, picture.axes, strict=True)
        ]
        if valid.size == math.prod(shape):
            picture = replace(picture, valid=valid.reshape(shape))
        else:
            picture = picture.noting(
                "its masks differ by band or page, and are ignored"
            )
    if "S" in picture.axes and (colour := _nodata_colour(page)):
        bands = np.moveaxis(picture.data, picture.axes.index("S"), -1)
        valid = np.expand_dims((bands != colour).any(axis=-1), picture.axes.index("S"))
        if picture.valid is None:  # As in GDAL, a mask has precedence.
            picture = replace(picture, valid=valid)
    if not any(code in page.tags for code in _GEOGRAPHIC):
        return picture

    tags = [_copy(page.tags[c]) for c in _GEOGRAPHIC + _CREDITS if c in page.tags]
    # GDAL would show tifffile's own description and name among the map's tags.
    options: dict[str, Any] = {"metadata": None, "software": False}
    if page.description and not page.is_shaped:
        options["description"] = page.description.encode()
    if "XResolution" in page.tags and min(page.get_resolution()) > 0:
        options["resolution"] = page.get_resolution()
        options["resolutionunit"] = page.resolutionunit
    picture = picture.keeping(geotiff=Map(tags, picture.axes, page.is_tiled, options))
    return replace(picture, **_pixel_size(page))


def extra_tags(picture: Picture) -> list[tuple[Any, ...]]:
    """Return the tags for tifffile to write."""
    tags = list(picture.native["geotiff"].tags) if "geotiff" in picture.native else []
    if picture.nodata or picture.native.get("nan_is_nodata"):
        tags.append((_NODATA, _ASCII, 0, str((*picture.nodata, math.nan)[0]), True))
    return tags


def _copy(tag: Any) -> tuple[Any, ...]:
    if tag.dtype != _ASCII:
        return tag.code, tag.dtype, tag.count, tag.value, True
    text = tag.astuple()[3]  # The keys point into the bytes, so leave them undecoded.
    if tag.code == _METADATA:  # GDAL would believe the statistics of the input.
        text = re.sub(rb'\s*<Item name="STATISTICS_[^>]*>[^<]*</Item>', b"", text)
    return tag.code, _ASCII, 0, text, True


def _pixel_size(page: Any) -> dict[str, Any]:
    keys = page.geotiff_tags or {}
    x, y = page.tags.valueof(_SCALE, (0, 0))[:2]
    if (matrix := page.tags.valueof(_MATRIX)) is not None:
        x, y = math.hypot(matrix[0], matrix[4]), math.hypot(matrix[1], matrix[5])
    if keys.get("GTModelTypeGeoKey") == _DEGREES:
        x = y = 0  # A degree of longitude is no fixed length.
    unit = "m" if keys.get("ProjLinearUnitsGeoKey") == _METRE else None
    return {"voxel_size": valid_sizes({"Y": y, "X": x}), "unit": unit}


def _mask(file: tifffile.TiffFile, page: Any, path: Path) -> np.ndarray | None:
    """Return where the mask of `page`, inside the file or beside it, shows pixels."""
    for series in file.series:
        mask = series.keyframe
        if mask.is_mask and mask.shaped[2:4] == page.shaped[2:4]:
            return series.asarray() != 0
    beside = path.with_name(path.name + ".msk")
    return tifffile.imread(beside) != 0 if beside.is_file() else None


def _nodata_colour(page: Any) -> list[float] | None:
    """Return the values that mean "missing" only where every band has its own."""
    item = re.search(r'"NODATA_VALUES">([^<]*)<', str(page.tags.valueof(_METADATA)))
    words = item[1].split() if item else []
    return [*map(number, words)] if len(words) == page.samplesperpixel else None
