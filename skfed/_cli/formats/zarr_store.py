"""Zarr arrays in a local folder, read and written chunk by chunk through Dask."""

import json
import math
import shutil
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ..errors import CommandError, reading
from ..picture import SPATIAL, Picture, convert_length, plain_axes, valid_sizes

_METADATA_FILES = ("zarr.json", ".zarray", ".zattrs")
_LETTERS = {"time": "T", "channel": "C", "band": "C"} | {a.lower(): a for a in "TCZYXS"}
# Each Dask block is filtered with a halo, which would outweigh a small one.
_BLOCK_VALUES = 2**22


def is_array(path: Path) -> bool:
    """Tell whether `path` is a Zarr array, as opposed to a group or anything else."""
    return (path / ".zarray").is_file() or _node(path).get("node_type") == "array"


def read(path: Path) -> Picture:
    if not is_array(path):
        raise CommandError(_why_not_an_array(path))
    _require_libraries()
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

    axes, sizes, unit = _geometry(path, array.ndim)
    data = dask.array.from_array(
        array,
        chunks=_blocks(array, axes),
        name=False,
        getitem=partial(_read_block, path),
    )
    return Picture(data, axes, voxel_size=sizes, unit=unit, native={"zarr": path})


def check(picture: Picture, path: Path) -> None:
    _require_libraries()
    if picture.data.dtype.itemsize > 8:
        raise CommandError(f"Zarr cannot hold {picture.data.dtype}; write .npy instead")


def write(picture: Picture, path: Path) -> None:
    import dask.array
    import zarr

    data, source = picture.data, picture.native.get("zarr")
    array: Any
    if source is None:
        dtype = data.dtype.newbyteorder("=")
        array = zarr.open_array(str(path), mode="w-", shape=data.shape, dtype=dtype)
    else:
        # The same metadata means the same format, chunks, shards, codecs and
        # attributes, with every version of the library.
        path.mkdir()
        for name in _METADATA_FILES:
            if (source / name).is_file():
                shutil.copyfile(source / name, path / name)
        array = zarr.open_array(str(path), mode="r+")

    geometry = picture.axes, picture.voxel_size, picture.unit
    if geometry != _geometry(path, data.ndim):
        array.attrs["skfed"] = dict(
            zip(("axes", "voxel_size", "unit"), geometry, strict=True)
        )
    blocks = _blocks(array, picture.axes)
    if not picture.is_lazy:
        data = dask.array.from_array(data, blocks, name=False)
    # Blocks are whole chunks of the store, so no two threads write the same file.
    dask.array.store(data.rechunk(blocks), array, lock=False)


def _require_libraries() -> None:
    if not (find_spec("dask") and find_spec("zarr")):
        raise CommandError(
            'Zarr needs the "dask" extra: pip install "dask[array]" zarr'
        )


def _read_block(path: Path, array: Any, index: Any) -> Any:
    with reading(path):
        return array[index]


def _blocks(array: Any, axes: str) -> tuple[int, ...]:
    """Return a roughly cubic shape made of whole chunks, or shards, of `array`."""
    block = list(getattr(array, "shards", None) or array.chunks)
    while math.prod(map(min, block, array.shape)) < _BLOCK_VALUES:
        short = [
            i for i, n in enumerate(array.shape) if axes[i] in SPATIAL and block[i] < n
        ]
        if not short:
            break
        block[min(short, key=block.__getitem__)] *= 2
    return tuple(block)


def _load(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if path.is_file() else {}


def _node(path: Path) -> dict[str, Any]:
    return _load(path / "zarr.json")


def _attributes(path: Path) -> dict[str, Any]:
    return _node(path).get("attributes") or _load(path / ".zattrs")


def _why_not_an_array(path: Path) -> str:
    if not (_node(path) or (path / ".zgroup").is_file()):
        return "it is a folder, but not a Zarr array"
    arrays = sorted(child for child in path.iterdir() if is_array(child))
    example = f", such as {arrays[0]}" if arrays else ""
    return f"it is a Zarr group; name an array in it{example}"


def _geometry(path: Path, ndim: int) -> tuple[str, dict[str, float], str | None]:
    """Return the axes, voxel size and unit, by whichever convention gives them."""
    attributes = _attributes(path)
    if own := attributes.get("skfed"):
        if len(own["axes"]) == ndim:
            return own["axes"], valid_sizes(own["voxel_size"]), own["unit"]
    elif geometry := _ome_geometry(path.resolve(), ndim):
        return geometry
    names = _node(path).get("dimension_names") or attributes.get("_ARRAY_DIMENSIONS")
    return _letters(names or (), ndim), {}, None


def _ome_geometry(
    path: Path, ndim: int
) -> tuple[str, dict[str, float], str | None] | None:
    """Look the array up in the OME-Zarr image that it may be a level of."""
    group = _attributes(path.parent)
    for image in group.get("ome", group).get("multiscales", ()):
        for level in image.get("datasets", ()):
            if level.get("path") != path.name:
                continue
            # Early versions have bare names, or no names and always five axes.
            axes = [
                axis if isinstance(axis, dict) else {"name": axis}
                for axis in image.get("axes", "tczyx")
            ]
            names = [
                axis["type"] if axis.get("type") in _LETTERS else axis["name"]
                for axis in axes
            ]
            letters = _letters(names, ndim)
            scales = [
                step["scale"]
                for owner in (level, image)
                for step in owner.get("coordinateTransformations", ())
                if "scale" in step
            ]
            unit = axes[-1].get("unit")
            sizes = {
                letter: convert_length(math.prod(factors), axis.get("unit"), unit)
                for letter, axis, *factors in zip(letters, axes, *scales, strict=False)
                if factors and letter in "ZYX"
            }
            return letters, valid_sizes(sizes), unit
    return None


def _letters(names: Any, ndim: int) -> str:
    letters = "".join(_LETTERS.get(str(name).lower(), "Q") for name in names)
    return letters if len(letters) == ndim and letters.strip("Q") else plain_axes(ndim)
