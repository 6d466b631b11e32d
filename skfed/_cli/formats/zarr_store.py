"""Zarr arrays in a local folder, read and written chunk by chunk through Dask."""

import base64
import math
import re
import struct
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import CommandError, one_line, reading, require_extra
from ..picture import Item, Picture, nodata_values, plain_axes, valid_sizes
from . import ngff, npy, zarr_codecs, zarr_node

_LETTERS = {a.lower(): a for a in "TCZYXS"} | {
    "time": "T",
    "channel": "C",
    "band": "C",
    "lat": "Y",
    "latitude": "Y",
    "lon": "X",
    "longitude": "X",
}
_MOST = 2**32  # values in a chunk, and chunks in an array
_NODATA_KEYS = ("_FillValue", "missing_value")
_PACKING = ("scale_factor", "add_offset")
# What is read into the picture, and a statistic of the input.
_READ = {*_NODATA_KEYS, *_PACKING, "skfed", "_ARRAY_DIMENSIONS", "_Unsigned"}
_READ |= {"actual_range", "coordinates"}
_VALID = ("valid_range", "valid_min", "valid_max")


class _Store:
    """A Zarr array as it is meant, which names its folder if a chunk is damaged."""

    def __init__(self, array: Any, path: Path) -> None:
        self.array, self.path = array, path
        self.shape, self.ndim, self.dtype = array.shape, array.ndim, array.dtype
        self.chunks = stored_chunks(array)
        # netCDF 3 has only signed integers, and says so if they are not meant.
        kind = {"true": "u", "false": "i"}.get(
            str(array.attrs.get("_Unsigned")).lower()
        )
        if kind and array.dtype.kind in "iu":
            self.dtype = np.dtype(f"{kind}{array.dtype.itemsize}")

    def __getitem__(self, index: Any) -> Any:
        with reading(self.path):
            return np.asarray(self.array[index]).astype(self.dtype, copy=False)

    def __setitem__(self, index: Any, values: np.ndarray) -> None:
        try:
            self.array[index] = values.astype(self.array.dtype, copy=False)
        except (TypeError, ValueError) as error:
            text = f"cannot write chunks with the input's codecs ({one_line(error)})"
            raise CommandError(text) from error


def open_array(path: Path, mode: str, **options: Any) -> Any:
    """Open the array in the folder `path`, which Zarr is not to take for a URL."""
    import zarr

    # Without a fill value, a chunk that is left out has no values at all.
    every_chunk = mode == "r+" and zarr_node.metadata(path).get("fill_value") is None
    storage: Any = zarr.storage
    with warnings.catch_warnings(action="ignore"):  # of what it can read all the same
        if zarr.__version__[0] == "2":
            separator = options.get("dimension_separator")
            store = storage.DirectoryStore(str(path), dimension_separator=separator)
            if every_chunk:
                options["write_empty_chunks"] = True
            return zarr.open_array(store, mode=mode, **options)
        # Not every version heeds the argument `config` for an array that exists. In all
        # of them, an array keeps the settings under which it was opened.
        store = storage.LocalStore(path, read_only=mode == "r")
        with zarr.config.set({"array.write_empty_chunks": True} if every_chunk else {}):
            return zarr.open_array(store, mode=mode, **options)


def read(path: Path) -> Picture:
    require_extra("dask", "Zarr", "dask", "zarr")
    import dask.array
    import zarr

    if (path / "zarr.json").is_file() and zarr.__version__.startswith("2."):
        raise CommandError('it is in Zarr format 3: pip install "zarr>=3"')
    try:
        array = open_array(path, "r")
    except (KeyError, ValueError) as error:  # such as a codec that is not installed
        raise CommandError(f"Zarr cannot open it ({error})") from error
    if array.dtype.kind not in "biuf":
        raise CommandError(f"it holds {array.dtype}, not real numbers")

    store = _Store(array, path)
    size = math.prod(map(int, array.chunks))
    if not 0 < size < _MOST or math.prod(store.shape) > _MOST * size:
        raise ValueError(f"chunks of {store.chunks} cannot make up {store.shape}")
    picture = _describe(store, path)
    if limits := " and ".join(key for key in _VALID if key in array.attrs):
        # Files disagree on whether these are packed, so xarray ignores them too.
        picture = picture.noting(
            f"values beyond its {limits} are filtered as data; "
            "to leave them out, add --nodata or --mask"
        )
    data = dask.array.from_array(store, name=False)
    return replace(picture, data=data, store=store).keeping(zarr=path)


def left_behind(source: Path, target: Path) -> list[Item]:
    """Name what the group around `source` says about it, unless `target` is in it."""
    group, node = source.resolve().parent, zarr_node.metadata(source)
    if not zarr_node.is_group(group) or group == target.resolve().parent:
        return []
    names = [*zarr_node.dimensions(node)]
    for key in ("coordinates", "grid_mapping"):
        names += str(node["attributes"].get(key, "")).split()
    items = [
        ("coordinates", name)
        for name in dict.fromkeys(names)
        if name != source.name and zarr_node.is_array(group / name)
    ]
    if not ngff.multiscales(group):
        items += [("group's attributes", key) for key in zarr_node.attributes(group)]
    return items


def check(picture: Picture, path: Path) -> None:
    require_extra("dask", "Zarr", "dask", "zarr")
    if picture.data.dtype.itemsize > 8:
        raise CommandError(f"Zarr cannot hold {picture.data.dtype}; write .npy instead")


def write(picture: Picture, path: Path) -> None:
    data = picture.data
    if source := picture.native.get("zarr"):
        store = create_like(source, path, picture)
    else:
        options: dict[str, Any] = {"chunks": picture.chunks} if picture.chunks else {}
        options |= {"shape": data.shape, "dtype": data.dtype.name}
        store = _Store(open_array(path, "w-", **options), path)
        store.array.attrs.update(packing_attributes(picture))

    # Format version 1 of the attribute, which doc/file_formats.rst defines.
    own = {"axes": picture.axes, "voxel_size": picture.voxel_size, "unit": picture.unit}
    stated = _describe(store, path)
    if picture.nodata and not stated.nodata:
        store.array.attrs.update(nodata_attribute(picture))
    unsure = stated.doubt and not picture.doubt
    if unsure or any(getattr(stated, key) != value for key, value in own.items()):
        store.array.attrs["skfed"] = own
    fill(store, picture)


def create_like(source: Path, path: Path, picture: Picture) -> Any:
    """Return an empty array like `source`, but for what the flags have changed."""
    # The same metadata means the same format, chunks, shards, codecs and attributes,
    # with every version of the library.
    node = zarr_node.metadata(source)
    node["attributes"].pop("actual_range", None)  # a statistic of the input
    if picture.native.get("retyped"):
        _retype(node, picture)
    elif picture.native.get("nodata_replaced"):
        kept = {k: v for k, v in node["attributes"].items() if k not in _NODATA_KEYS}
        node["attributes"] = kept | nodata_attribute(picture)
        if _fill_value_might_be_missing(node) and "omero" not in picture.native:
            node["fill_value"] = None
    zarr_codecs.adapt(node, picture.data.dtype)
    if picture.chunks and node["zarr_format"] == 2:
        node["chunks"] = picture.chunks
    elif picture.chunks:
        grid = {"chunk_shape": picture.chunks}
        node["chunk_grid"] = {"name": "regular", "configuration": grid}
        if node["codecs"][0]["name"] == "sharding_indexed":
            node["codecs"] = node["codecs"][0]["configuration"]["codecs"]
    zarr_node.create(path, node)
    return _Store(open_array(path, "r+"), path)


def _retype(node: dict[str, Any], picture: Picture) -> None:
    """Give the description `node` the type of `picture`, and drop what hangs on it."""
    dtype, attributes = picture.data.dtype, node["attributes"]
    untrue = {*_NODATA_KEYS, *_PACKING, "_Unsigned"}
    if picture.native.get("unpacked") or "_Unsigned" in attributes:
        untrue |= {*_VALID}
    kept = {key: value for key, value in attributes.items() if key not in untrue}
    node["attributes"] = kept | nodata_attribute(picture) | packing_attributes(picture)
    # In format 2, xarray would take any fill value for missing.
    unset = None if node["zarr_format"] == 2 and zarr_node.dimensions(node) else 0
    node["fill_value"] = next(filter(math.isfinite, picture.nodata), unset)
    if node["zarr_format"] == 2:
        node["dtype"] = dtype.str
    else:
        node["data_type"] = dtype.name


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


def packing_attributes(picture: Picture) -> dict[str, float]:
    """Return the scale and offset under the names of the CF conventions."""
    pair = picture.packing and picture.packing.uniform()
    return dict(zip(_PACKING, pair, strict=True)) if pair else {}


def _describe(array: _Store, path: Path) -> Picture:
    """Return `array` with the meaning that any of the conventions gives it."""
    node = zarr_node.metadata(path)
    attributes = node["attributes"]
    values = [value for key in _NODATA_KEYS for value in _numbers(attributes.get(key))]
    picture = Picture(array, plain_axes(array.ndim))
    level = ngff.annotate(picture, path)

    own = attributes.get("skfed") or {}
    names = zarr_node.dimensions(node)
    letters = "".join(_LETTERS.get(str(name).lower(), "Q") for name in names)
    if own and not _is_version_1(own):
        raise CommandError(
            "its attribute skfed does not hold axes, voxel_size and unit"
        )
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
        if node["fill_value"] != 0 or any(traces) or attributes.keys() & {*_PACKING}:
            values += _numbers(node["fill_value"])
        elif not values:
            picture = picture.noting(
                "zeros are data; if they are missing, add --nodata 0"
            )
    if array.dtype.kind != array.array.dtype.kind:  # They are stored as the values are.
        stored = np.array(nodata_values(values, array.array.dtype), array.array.dtype)
        values += stored.astype(array.dtype).tolist()
    nodata = nodata_values(dict.fromkeys(values), array.dtype)
    scale, offset = attributes.get(_PACKING[0], 1), attributes.get(_PACKING[1], 0)
    picture = replace(picture, nodata=nodata).packed(scale, offset)
    unnamed = [name for name in names if name.lower() not in _LETTERS]
    picture = picture.holding("dimension names", () if level else unnamed)
    return picture.holding(
        "attributes", [key for key in attributes if key not in _READ]
    )


def _is_version_1(own: Any) -> bool:
    match own:
        case {"axes": str(axes), "voxel_size": dict(), "unit": str() | None}:
            return re.fullmatch("[A-Z]*", axes) is not None
    return False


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
