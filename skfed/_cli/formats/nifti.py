"""NIfTI-1 and NIfTI-2 in one file, through nibabel, and with its order of axes."""

import gzip
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import recfunctions

from ..errors import CommandError, require_extra
from ..memory import require_memory
from ..picture import (
    Packing,
    Picture,
    convert_length,
    seconds,
    valid_sizes,
    working_dtype,
)
from . import length
from .signatures import unzipped

_AXES = "XYZTCUV"
# Fields that mean something if they are set, beyond the grid and the display range.
_FIELDS: tuple[str, ...] = (
    "descrip",
    "aux_file",
    "intent_code",
    "intent_name",
    "dim_info",
)
_FIELDS += ("slice_code", "slice_duration", "toffset")
_CIFTI = range(3000, 3100)  # Intent codes of tables of values on the cortex.


def read(path: Path) -> Picture:
    require_extra("medical", "NIfTI", "nibabel")
    import nibabel

    with unzipped(path) as file:
        second = file.read(8).endswith(b"n+2\0")
        file.seek(0)
        kind = nibabel.Nifti2Image if second else nibabel.Nifti1Image
        image = kind.from_stream(file)
        header: Any = image.header
        proxy: Any = image.dataobj
        if int(header["intent_code"]) in _CIFTI:
            raise CommandError("it is a CIFTI file, whose values are not on a grid")
        axes = _AXES[: len(image.shape)]
        end = proxy.offset + math.prod(map(int, image.shape)) * proxy.dtype.itemsize
        length.require(path, end)
        require_memory(image.shape, proxy.dtype, axes)
        data = np.array(proxy.get_unscaled())
        file.seek(end)
        surplus = len(file.read())  # The checksum of a compressed file is at its end.

    scaling = float(proxy.slope), float(proxy.inter)
    stored: tuple[Any, Packing | None] = (data.dtype, None)
    if data.dtype.names:  # The standard does not scale colours.
        data, axes = recfunctions.structured_to_unstructured(data), axes + "S"
    elif scaling != (1, 0) and data.dtype.kind != "c":
        stored = (data.dtype, Packing(*map(np.array, scaling)))
        # A large intercept would leave float32 too few digits for the stored steps.
        fine = abs(scaling[1] / scaling[0]) > 2**16
        data = data.astype(np.float64 if fine else working_dtype(data.dtype))
        data *= scaling[0]
        data += scaling[1]

    sizes = dict(zip(_AXES, map(float, header.get_zooms()), strict=False))
    units: Any = nibabel.nifti1.unit_codes.label
    code = int(header["xyzt_units"])
    unit, time_unit = units.get(code & 0x07), units.get(code & 0x38)
    picture = Picture(
        data,
        axes,
        "RGB" if "S" in axes else "grey",
        alpha=int("S" in axes and data.shape[-1] == 4),
        voxel_size=valid_sizes({axis: sizes.get(axis) for axis in "ZYX"}),
        unit=None if unit == "unknown" else unit,
        interval=seconds(sizes.get("T"), time_unit),
        native={"nifti": (kind, header), "affine": image.affine, "stored": stored},
    )
    fields = [name for name in _FIELDS if header[name].tobytes().strip(b"\0")]
    picture = picture.holding("header fields", fields).with_surplus(surplus)
    picture = picture.holding("header extensions", [""] * len(header.extensions))
    return _sized_by_affine(picture, image.affine)


def _sized_by_affine(picture: Picture, affine: np.ndarray) -> Picture:
    """Go by the affine, as viewers do, where it and ``pixdim`` disagree."""
    lengths = np.linalg.norm(affine[:3, :3], axis=0).tolist()
    sizes, stated = (
        valid_sizes(dict(zip("XYZ", lengths, strict=True))),
        picture.voxel_size,
    )
    axes = [axis for axis in "XYZ" if max(picture.lengths(axis), default=1) > 1]
    if len(sizes) < 3 or all(
        math.isclose(sizes[axis], stated.get(axis, 0), rel_tol=1e-3) for axis in axes
    ):
        return picture
    new, old = (" x ".join(f"{s.get(a, 0):.4g}" for a in axes) for s in (sizes, stated))
    return replace(picture, voxel_size=sizes).noting(
        f"its sform has voxels of {new}, and its pixdim {old}; the sform counts, "
        "unless --spacing is given"
    )


def reverse_axes(picture: Picture) -> Picture:
    """Turn NIfTI's order of axes, XYZT, into that of other image files, or back."""
    count = len(picture.axes.removesuffix("S"))
    order = [*reversed(range(count)), *range(count, len(picture.axes))]
    axes = "".join(picture.axes[i] for i in order)
    data = picture.data.transpose(order)
    return replace(picture, data=data, axes=axes, chunks=None).keeping(imagej={})


def check(picture: Picture, path: Path) -> None:
    require_extra("medical", "NIfTI", "nibabel")
    dtype = picture.data.dtype
    if "nifti" not in picture.native:
        picture.arranged("NIfTI")
    elif not picture.native.get("retyped"):
        return
    elif picture.native["nifti"][1].get_data_dtype().names:
        raise CommandError("NIfTI holds colours as uint8 only; write .tif instead")
    if dtype.name in ("bool", "float16") or dtype.itemsize > 8:
        raise CommandError(f"NIfTI cannot hold {dtype.name}; write .tif instead")


def write(picture: Picture, path: Path) -> None:
    image = _like_input(picture) if "nifti" in picture.native else _new(picture)
    if packing := picture.packing and picture.packing.uniform():
        image.header.set_slope_inter(*packing)
    # Given a name, nibabel would go by its own rules on upper and lower case.
    zipped = path.suffix.lower() == ".gz"
    with gzip.open(path, "wb", compresslevel=1) if zipped else path.open("wb") as file:
        image.to_stream(file)


def _like_input(picture: Picture) -> Any:
    kind, header = picture.native["nifti"]
    data, dtype = picture.data, header.get_data_dtype()
    if dtype.names:
        data = recfunctions.unstructured_to_structured(
            np.ascontiguousarray(data), dtype
        )
    # Without an affine of its own, the image keeps the header's two and their codes.
    image = kind(data, None, header)
    image.set_data_dtype(data.dtype)
    image.header.set_slope_inter(1, 0)
    return image


def _new(picture: Picture) -> Any:
    import nibabel

    picture = picture.arranged("NIfTI")
    data, axes = picture.data, picture.axes
    full = _AXES[: max(map(_AXES.index, axes)) + 1]
    data = data.transpose([axes.index(axis) for axis in full if axis in axes])
    data = data[tuple(slice(None) if axis in axes else None for axis in full)]

    sizes = picture.voxel_size
    factor = convert_length(1, picture.unit, "mm") if sizes else None
    finest = min(sizes.values(), default=1)
    steps = [sizes.get(axis, finest) * (factor or 1) for axis in "XYZ"]
    kind = nibabel.Nifti1Image if max(data.shape) < 2**15 else nibabel.Nifti2Image
    image = kind(data, np.diag([*steps, 1]), dtype=data.dtype)
    if picture.interval and "T" in axes:
        image.header["pixdim"][4] = picture.interval
    image.header.set_xyzt_units(
        "mm" if factor else None, "sec" if picture.interval else None
    )
    return image
