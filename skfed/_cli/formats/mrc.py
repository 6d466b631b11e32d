"""MRC and CCP4 maps, through mrcfile. Sections, rows and columns are Z, Y and X."""

import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import CommandError, require_extra
from ..memory import require_memory
from ..picture import Picture, convert_length, valid_sizes
from . import length

EXTENSIONS = (".mrc", ".mrcs", ".map", ".ccp4", ".rec", ".st", ".mrc.gz", ".map.gz")

_DTYPES = ("int8", "uint8", "int16", "uint16", "float16", "float32")
# What the data determine, or what older files lack and mrcfile fills in.
_NOT_COPIED = ("map", "machst", "mode", "nsymbt")
# Particles and tilt series are known by their extension, whatever their header says.
_STACKS = (".mrcs", ".st")
_IS_STACK = "it is marked as a stack of images; if it is a volume, add --axes ZYX"
_IMOD_STAMP = 1146047817


def read(path: Path) -> Picture:
    require_extra("medical", "MRC", "mrcfile")
    import mrcfile

    # Microscopes write many files with a flaw in the header that does no harm.
    with mrcfile.open(path, permissive=True, header_only=True) as file:
        header = file.header.copy()
    try:
        dtype = mrcfile.utils.data_dtype_from_header(header)
    except ValueError:
        raise CommandError(
            f"MRC mode {header.mode} is not one that mrcfile reads"
        ) from None
    shape = tuple(map(int, mrcfile.utils.data_shape_from_header(header)))
    stack = len(shape) == 3 and (header.ispg == 0 or path.suffix.lower() in _STACKS)
    axes = "TYX" if stack else "TZYX"[-len(shape) :]
    start = header.nbytes + int(header.nsymbt)
    length.require(path, start + math.prod(shape) * dtype.itemsize)
    require_memory(shape, dtype, axes)
    with (
        warnings.catch_warnings(record=True, action="always") as flaws,
        mrcfile.open(path, permissive=True) as file,
    ):
        data, extended = file.data, file.extended_header
    if data is None:
        raise ValueError("the file ends early")

    picture = Picture(
        data.view(np.uint8) if _has_unsigned_bytes(header) else data,
        axes,
        voxel_size=_voxel_size(header),
        unit="Å",
        doubt=_IS_STACK if stack else "",
        # Of the TIFF dialects, ImageJ's is the one that can state ångströms.
        native={"mrc": (header, extended), "imagej": {}},
    )
    # Only mrcfile has seen how long a compressed file is.
    surplus = re.search(
        r"(\d+) bytes larger", str([flaw.message for flaw in flaws or ()])
    )
    picture = picture.with_surplus(int(surplus[1]) if surplus else 0)
    return picture.holding("header fields", _telling_fields(header))


def check(picture: Picture, path: Path) -> None:
    require_extra("medical", "MRC", "mrcfile")
    if picture.native.get("retyped") and picture.data.dtype == np.uint8:
        raise CommandError("MRC has no mode for uint8; choose another --dtype")
    if "mrc" in picture.native and not picture.native.get("retyped"):
        return
    if picture.data.dtype.name not in _DTYPES:
        held = ", ".join(name for name in _DTYPES if name != "uint8")
        raise CommandError(
            f"MRC holds {held}, not {picture.data.dtype.name}; write .tif instead"
        )
    if "mrc" not in picture.native and "C" in picture.arranged("MRC").axes:
        raise CommandError("MRC cannot hold channels; write .tif instead")


def remarks(picture: Picture, path: Path) -> list[str]:
    """Return a note if the type has to change. IMOD's unsigned bytes need not."""
    if picture.data.dtype != np.uint8 or "mrc" in picture.native:
        return []
    return [f"MRC has no mode for uint8, so {path} holds the same values as uint16"]


def write(picture: Picture, path: Path) -> None:
    import mrcfile

    compression = "gzip" if path.suffix.lower() == ".gz" else None
    with (
        warnings.catch_warnings(action="ignore"),  # of NaN, for one
        mrcfile.new(path, compression=compression) as file,
    ):
        (_like_input if "mrc" in picture.native else _new)(picture, file)


def same_place(a: Picture, b: Picture) -> bool:
    """Tell whether two MRC files put their voxels in the same places."""

    def place(picture: Picture) -> list[float]:
        header = picture.native["mrc"][0]
        names = ("nxstart", "nystart", "nzstart", "mapc", "mapr", "maps")
        return [*header.origin.item(), *(int(header[name]) for name in names)]

    known = a.voxel_size.keys() & b.voxel_size.keys() & set(b.axes)
    sizes = [[picture.voxel_size[axis] for axis in known] for picture in (a, b)]
    same_sizes = np.allclose(sizes[0], sizes[1], rtol=1e-3)
    return bool(same_sizes and np.allclose(place(a), place(b), atol=1e-2))


def _like_input(picture: Picture, file: Any) -> None:
    (header, extended), data = picture.native["mrc"], picture.data
    file.set_data(data.view(np.int8) if data.dtype == np.uint8 else data)
    file.set_extended_header(extended)
    for name in header.dtype.names:
        if name not in _NOT_COPIED:
            file.header[name] = header[name]
    if picture.native.get("retyped") and _imod_flags(header) is not None:
        # The flags lie in a field of bytes that the standard leaves to programs.
        extra = bytearray(header.extra2.tobytes())
        flags = np.array(_imod_flags(header), header.mode.dtype)
        flags |= 1  # Bytes are signed.
        extra[44:48] = flags.astype(file.header.mode.dtype).tobytes()
        file.header.extra2 = bytes(extra)
    file.update_header_stats()
    if data.dtype == np.uint8:
        file.header.dmin, file.header.dmax = data.min(), data.max()
        file.header.dmean, file.header.rms = data.mean(), data.std(dtype=np.float32)


def _new(picture: Picture, file: Any) -> None:
    picture = picture.arranged("MRC")
    file.set_data(picture.data)
    if picture.axes == "TYX":
        file.set_image_stack()
    file.voxel_size = tuple(
        convert_length(picture.voxel_size.get(axis, 0), picture.unit, "Å") or 0
        for axis in "XYZ"
    )


def _voxel_size(header: Any) -> dict[str, float]:
    """Return the size along each axis of the array, which may be any of the cell's."""
    counts = int(header.mx), int(header.my), int(header.mz)
    sizes = [n and a / n for a, n in zip(header.cella.item(), counts, strict=True)]
    order = [int(header.mapc), int(header.mapr), int(header.maps)]
    if sorted(order) == [1, 2, 3]:
        sizes = [sizes[i - 1] for i in order]
    return valid_sizes(dict(zip("XYZ", sizes, strict=True)))


def _has_unsigned_bytes(header: Any) -> bool:
    """Tell IMOD's unsigned bytes, and older ones, from the standard's signed bytes."""
    if header.mode != 0:
        return False
    if (flags := _imod_flags(header)) is not None:
        return not flags & 1
    return bool(0 <= header.dmin < 128 <= header.dmax)


def _imod_flags(header: Any) -> int | None:
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, offset=152)
    return int(flags) if stamp == _IMOD_STAMP else None


def _telling_fields(header: Any) -> list[str]:
    """Name what the header says beyond the grid and the statistics."""
    labels = [text for text in header.label[: max(header.nlabl, 0)] if text.strip()]
    fields = {
        "origin": any(header.origin.item()),
        "start": header.nxstart or header.nystart or header.nzstart,
        "cell angles": set(header.cellb.item()) - {0, 90},
        "axis order": [header.mapc, header.mapr, header.maps]
        not in ([1, 2, 3], [0] * 3),
        "space group": header.ispg not in (0, 1, 401),
        "extended header": header.nsymbt,
        "labels": any(not text.startswith(b"Created by") for text in labels),
    }
    return [name for name, is_set in fields.items() if is_set]
