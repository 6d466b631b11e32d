"""The tags that place a TIFF on the map, and GDAL's ways of marking missing pixels."""

import io
import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ..picture import (
    CHANNEL,
    Grid,
    Packing,
    Picture,
    nodata_values,
    number,
    valid_sizes,
)
from . import photo, tiff_tags

_SCALE, _TIE_POINTS, _MATRIX, _METADATA, _NODATA = 33550, 33922, 34264, 42112, 42113
_SENSOR = 50844
# With these: three tags for the coordinate system.
_GEOGRAPHIC = (_SCALE, _MATRIX, _TIE_POINTS, 34735, 34736, 34737, _SENSOR)
_ITEM = re.compile(rb'\s*<Item name="([^"]*)"([^>]*)>([^<]*)</Item>')
# Items that say how the input was stored, or what its bands' colours are.
_ROUTINE = re.compile(rb'IMAGE_STRUCTURE|"colorinterp"|OVR_RESAMPLING|AREA_OR_POINT')
_BYTE = np.dtype(np.uint8)
# A model type, a raster type and a unit of the GeoTIFF keys.
_DEGREES, _POINT, _METRE = 2, 2, 9001
_USER_DEFINED = 32767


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


def annotate(picture: Picture, file: tifffile.TiffFile, page: Any) -> Picture:
    """Add the georeferencing and the missing pixels of `page` to `picture`."""
    picture = replace(picture, nodata=nodata(page))
    if picture.nodata and picture.data.dtype == bool:  # GDAL reads bits as bytes too.
        picture = replace(picture, data=picture.data.astype(_BYTE))
    picture = picture.keeping(nan_is_nodata=has_nan_for_nodata(page))
    if (valid := _mask(file, page)) is not None:
        picture = masked(picture, valid).keeping(own_mask=True)
    if "S" in picture.axes and (colour := _nodata_colour(page)):
        bands = np.moveaxis(picture.data, picture.axes.index("S"), -1)
        valid = np.expand_dims((bands != colour).any(axis=-1), picture.axes.index("S"))
        if picture.valid is None:  # As in GDAL, a mask has precedence.
            picture = replace(picture, valid=valid)
    if _METADATA in page.tags:
        picture = _with_metadata(picture, tiff_tags.copy(page.tags[_METADATA])[3])
    tags = [tiff_tags.copy(page.tags[c]) for c in _GEOGRAPHIC if c in page.tags]
    if not (tags or "gdal" in picture.native):
        return picture

    # GDAL would show tifffile's own description and name among the map's tags.
    options: dict[str, Any] = {"metadata": None, "software": False}
    if "XResolution" in page.tags and min(page.get_resolution()) > 0:
        options["resolution"] = page.get_resolution()
        options["resolutionunit"] = page.resolutionunit
    picture = picture.keeping(geotiff=Map(tags, picture.axes, page.is_tiled, options))
    if not tags:
        return picture.keeping(fixed=True)
    picture = replace(picture, **_pixel_size(page)).keeping(grid=_grid(page))
    return picture.holding("georeferencing").keeping(fixed=True)


def masked(picture: Picture, valid: np.ndarray) -> Picture:
    """Return `picture` with only those pixels visible that are `valid`."""
    pairs = zip(picture.data.shape, picture.axes, strict=True)
    shape = [n if axis in "YX" else 1 for n, axis in pairs]
    if valid.size != math.prod(shape):
        return picture.noting("its masks differ by band or page, and are ignored")
    return replace(picture, valid=valid.reshape(shape))


def with_alpha_as_mask(picture: Picture) -> Picture:
    """Mask the transparent pixels of a map if --dtype would make GDAL show them.

    GDAL takes alpha for a mask only in uint8 and uint16, and only if there is neither
    another mask nor a no-data value.
    """
    is_map = any(kind == "georeferencing" for kind, _ in picture.found)
    if not (is_map and picture.alpha == 1 and picture.native.get("retyped")):
        return picture
    has_other = picture.valid is not None or picture.any_nodata
    if has_other or picture.data.dtype.name in ("uint8", "uint16"):
        return picture
    valid = picture.data.take([-1], picture.axes.index("S")) != 0
    return picture if valid.all() else replace(picture, valid=valid)


def mask_file(picture: Picture) -> bytes:
    """Return the ``.msk`` from which GDAL reads the mask of a PNG or JPEG."""
    visible = photo.plane(Picture(picture.valid, picture.axes))[..., 0]
    # The flag 2 says that a band shares the mask with all others.
    items = "".join(
        f'<Item name="INTERNAL_MASK_FLAGS_{band + 1}">2</Item>'
        for band in range(math.prod(picture.lengths(CHANNEL)))
    )
    tag = (_METADATA, tiff_tags.ASCII, 0, f"<GDALMetadata>{items}</GDALMetadata>", True)
    buffer = io.BytesIO()
    options: dict[str, Any] = {"compression": "zlib", "metadata": None}
    tifffile.imwrite(buffer, visible * np.uint8(255), extratags=[tag], **options)
    return buffer.getvalue()


def extra_tags(picture: Picture, packing: Packing | None) -> list[tuple[Any, ...]]:
    """Return the tags for tifffile to write, with GDAL's way of stating `packing`."""
    tags = list(picture.native["geotiff"].tags) if "geotiff" in picture.native else []
    if picture.nodata or picture.native.get("nan_is_nodata"):
        value = str((*picture.nodata, math.nan)[0])
        tags.append((_NODATA, tiff_tags.ASCII, 0, value, True))
    items = [picture.native.get("gdal", b"")]
    for role, values in zip(("scale", "offset"), packing or (), strict=False):
        bands = math.prod(picture.lengths("S"))
        for band, each in enumerate(values.flat if values.ndim else [values] * bands):
            item = f'name="{role.upper()}" sample="{band}" role="{role}"'
            items.append(f"\n  <Item {item}>{float(each)!r}</Item>".encode())
    if any(items):
        text = b"<GDALMetadata>%s\n</GDALMetadata>\n" % b"".join(items)
        tags.append((_METADATA, tiff_tags.ASCII, 0, text, True))
    return tags


def _with_metadata(picture: Picture, xml: bytes) -> Picture:
    """Take the packing out of GDAL's metadata, and keep what stays true of the rest."""
    packing: dict[bytes, dict[int, float]] = {b"scale": {}, b"offset": {}}
    kept, names = [], []
    for item in _ITEM.finditer(xml):
        name, attributes, value = item.groups()
        band = re.search(rb'sample="(\d+)"', attributes)
        role = re.search(rb'role="(\w+)"', attributes)
        if band and role and role[1] in packing:
            packing[role[1]][int(band[1])] = float(value)
        # GDAL would believe the input's statistics, and look for its palette.
        elif not (name.startswith(b"STATISTICS_") or (role and value == b"Palette")):
            kept.append(item[0])
            if not _ROUTINE.search(name + attributes):
                names.append(name.decode(errors="replace"))
    if re.sub(rb"</?GDALMetadata\s*/?>|[\s\0]", b"", _ITEM.sub(b"", xml)):
        names.append("unreadable items")
    picture = picture.packed_by_band(*packing.values()).holding("GDAL metadata", names)
    return picture.keeping(gdal=b"".join(kept)) if kept else picture


def _pixel_size(page: Any) -> dict[str, Any]:
    keys = page.geotiff_tags or {}
    x, y = page.tags.valueof(_SCALE, (0, 0))[:2]
    if (matrix := page.tags.valueof(_MATRIX)) is not None:
        x, y = math.hypot(matrix[0], matrix[4]), math.hypot(matrix[1], matrix[5])
    if keys.get("GTModelTypeGeoKey") == _DEGREES:
        x = y = 0  # A degree of longitude is no fixed length.
    unit = "m" if keys.get("ProjLinearUnitsGeoKey") == _METRE else None
    return {"voxel_size": valid_sizes({"Y": y, "X": x}), "unit": unit}


def _grid(page: Any) -> Grid:
    keys, transform = page.geotiff_tags or {}, _transform(page)
    system = keys.get("ProjectedCSTypeGeoKey", keys.get("GeographicTypeGeoKey"))
    if system == _USER_DEFINED:
        system = {
            key: value
            for key, value in keys.items()
            if key.startswith(("Proj", "Geog")) and "Citation" not in key
        }
    codes = [_SENSOR] if transform is not None else [_SENSOR, _TIE_POINTS]
    ties = [np.ravel(page.tags[c].value).tolist() for c in codes if c in page.tags]
    return Grid(transform, system, ties)


def _transform(page: Any) -> np.ndarray | None:
    """Return the six numbers of a world file for `page`, if it has a transform."""
    scale, tie = page.tags.valueof(_SCALE), page.tags.valueof(_TIE_POINTS)
    if scale is not None and tie is not None:
        steps = np.diag([scale[0], -scale[1]])
        origin = tie[3:5] - np.dot(tie[:2], steps)
    elif (matrix := page.tags.valueof(_MATRIX)) is not None:
        columns = np.reshape(matrix, (4, 4)).T
        steps, origin = columns[:2, :2], columns[3, :2]
    else:
        return None
    if (page.geotiff_tags or {}).get("GTRasterTypeGeoKey") != _POINT:
        origin = origin + np.sum(steps, axis=0) / 2
    return np.vstack([steps, origin])


def _mask(file: tifffile.TiffFile, page: Any) -> np.ndarray | None:
    """Return where the file's mask for `page` shows pixels."""
    for series in file.series:
        mask = series.keyframe
        if mask.is_mask and mask.shaped[2:4] == page.shaped[2:4]:
            return series.asarray() != 0
    return None


def _nodata_colour(page: Any) -> list[float] | None:
    """Return the values that mean "missing" only where every band has its own."""
    item = re.search(r'"NODATA_VALUES">([^<]*)<', str(page.tags.valueof(_METADATA)))
    words = item[1].split() if item else []
    return [*map(number, words)] if len(words) == page.samplesperpixel else None
