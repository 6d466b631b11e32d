"""Zarr arrays in a local folder, read and written chunk by chunk through Dask."""

import base64
import math
import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import CommandError, reading, require_extra
from ..picture import Picture, nodata_values, plain_axes, valid_sizes
from . import ngff, npy, zarr_node

_LETTERS = {a.lower(): a for a in "TCZYXS"} | {
    "time": "T",
    "channel": "C",
    "band": "C",
    "lat": "Y",
    "latitude": "Y",
    "lon": "X",
    "longitude": "X",
}
_NODATA_KEYS = ("_FillValue", "missing_value")
_PACKING = {"scale_factor", "add_offset"}


class _Store:
    """A Zarr array that names its folder when a chunk turns out to be damaged."""

    def __init__(self, array: Any, path: Path) -> None:
        self.array, self.path = array, path
        self.shape, self.ndim, self.dtype = array.shape, array.ndim, array.dtype
        self.chunks = stored_chunks(array)

    def __getitem__(self, index: Any) -> Any:
        with reading(self.path):
            return self.array[index]


def read(path: Path) -> Picture:
    require_extra("dask", "Zarr", "dask", "zarr")
    import dask.array
    import zarr

    if (path / "zarr.json").is_file() and zarr.__version__.startswith("2."):
        raise CommandError('it is in Zarr format 3: pip install "zarr>=3"')
    try:
        array = zarr.open_array(str(path), mode="r")
    except (KeyError, ValueError) as error:  # such as a codec that is not installed
        raise CommandError(f"Zarr cannot open it ({error})") from error
    if array.dtype.kind not in "biuf":
        raise CommandError(f"it holds {array.dtype}, not real numbers")

    store = _Store(array, path)
    picture = _describe(store, path)
    data = dask.array.from_array(store, name=False)
    return replace(picture, data=data, store=store).keeping(zarr=path)


def check(picture: Picture, path: Path) -> None:
    require_extra("dask", "Zarr", "dask", "zarr")
    if picture.data.dtype.itemsize > 8:
        raise CommandError(f"Zarr cannot hold {picture.data.dtype}; write .npy instead")


def write(picture: Picture, path: Path) -> None:
    import zarr

    data = picture.data
    array: Any
    if source := picture.native.get("zarr"):
        array = create_like(source, path, picture)
    else:
        options: dict[str, Any] = {"chunks": picture.chunks} if picture.chunks else {}
        options |= {"shape": data.shape, "dtype": data.dtype.newbyteorder("=")}
        array = zarr.open_array(str(path), mode="w-", **options)

    # Format version 1 of the attribute, which doc/file_formats.rst defines.
    own = {"axes": picture.axes, "voxel_size": picture.voxel_size, "unit": picture.unit}
    stated = _describe(array, path)
    if picture.nodata and not stated.nodata:
        array.attrs.update(nodata_attribute(picture))
    unsure = stated.doubt and not picture.doubt
    if unsure or any(getattr(stated, key) != value for key, value in own.items()):
        array.attrs["skfed"] = own
    fill(array, picture)


def create_like(source: Path, path: Path, picture: Picture) -> Any:
    """Return an empty array like `source`, but for what the flags have changed."""
    import zarr

    # The same metadata means the same format, chunks, shards, codecs and attributes,
    # with every version of the library.
    node = zarr_node.metadata(source)
    node["attributes"].pop("actual_range", None)  # a statistic of the input
    if picture.native.get("nodata_given"):
        kept = {k: v for k, v in node["attributes"].items() if k not in _NODATA_KEYS}
        node["attributes"] = kept | nodata_attribute(picture)
        if _fill_value_might_be_missing(node) and "omero" not in picture.native:
            node["fill_value"] = None
    if picture.chunks and node["zarr_format"] == 2:
        node["chunks"] = picture.chunks
    elif picture.chunks:
        grid = {"chunk_shape": picture.chunks}
        node["chunk_grid"] = {"name": "regular", "configuration": grid}
        if node["codecs"][0]["name"] == "sharding_indexed":
            node["codecs"] = node["codecs"][0]["configuration"]["codecs"]
    zarr_node.create(path, node)
    return zarr.open_array(str(path), mode="r+")


def fill(array: Any, picture: Picture) -> None:
    """Compute the values of `picture` into `array`."""
    import dask.array

    data, sides = picture.data, stored_chunks(array)
    if not picture.is_lazy:
        data = dask.array.from_array(data, sides, name=False)
    # Blocks are whole chunks of the store, so no two threads write the same file.
    blocks = [
        -(-max(sizes) // side) * side if any(n % side for n in sizes[:-1]) else sizes
        for sizes, side in zip(data.chunks, sides, strict=True)
    ]
    dask.array.store(data.rechunk(tuple(blocks)), array, lock=False)


def stored_chunks(array: Any) -> tuple[int, ...]:
    """Return the shape of what one file of `array` holds."""
    return getattr(array, "shards", None) or array.chunks


def nodata_attribute(picture: Picture) -> dict[str, Any]:
    """Return the no-data value under the name that is plain JSON in both formats."""
    finite = [value for value in picture.nodata if math.isfinite(value)]
    return {"missing_value": finite[0]} if finite else {}


def _describe(array: Any, path: Path) -> Picture:
    """Return `array` with the meaning that any of the conventions gives it."""
    node = zarr_node.metadata(path)
    attributes = node["attributes"]
    values = [value for key in _NODATA_KEYS for value in _numbers(attributes.get(key))]
    picture = Picture(array, plain_axes(array.ndim))
    level = ngff.annotate(picture, path)

    own = attributes.get("skfed") or {}
    names = node.get("dimension_names") or attributes.get("_ARRAY_DIMENSIONS") or ()
    letters = "".join(_LETTERS.get(str(name).lower(), "Q") for name in names)
    if own and len(own["axes"]) == array.ndim:
        sizes = valid_sizes(own["voxel_size"])
        picture = replace(picture, axes=own["axes"], voxel_size=sizes, unit=own["unit"])
    elif level:
        picture = level
    elif len(letters) == array.ndim and letters.strip("Q"):
        picture = replace(picture, axes=letters)
        if "Q" in letters:
            picture = replace(picture, doubt=npy.doubt(picture.spatial_axes))
    else:
        picture = replace(picture, doubt=npy.doubt(picture.axes))

    if _fill_value_might_be_missing(node) and not level:
        # Zarr also writes 0 when it is not told, so look for other traces of xarray.
        traces = [(path.parent / str(name)).exists() for name in (".zmetadata", *names)]
        if node["fill_value"] != 0 or any(traces) or attributes.keys() & _PACKING:
            values.append(float(node["fill_value"]))
        elif not values:
            picture = picture.noting(
                "zeros are data; if they are missing, add --nodata 0"
            )
    return replace(picture, nodata=nodata_values(dict.fromkeys(values), array.dtype))


def _fill_value_might_be_missing(node: dict[str, Any]) -> bool:
    """Tell an array of xarray's in format 2, which keeps _FillValue as fill_value."""
    return (
        node["zarr_format"] == 2
        and "_ARRAY_DIMENSIONS" in node["attributes"]
        and node.get("fill_value") is not None
    )


def _numbers(value: Any) -> list[float]:
    """Read a no-data attribute. In format 3, xarray spells a float in Base64."""
    if isinstance(value, str):
        if value.endswith("="):
            return list(struct.unpack("<d", base64.b64decode(value)))
        return [float(value)]
    return [] if value is None else np.ravel(value).tolist()
