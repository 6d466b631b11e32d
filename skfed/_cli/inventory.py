"""What a file holds besides its pixels, so that whatever an output lacks is named.

Each reader lists all that it finds, but for what it knows to be harmless. The output is
read back by the same readers, and the two lists are compared. So no writer declares
what it keeps, and none can claim more than it does.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from .picture import Item, Picture, convert_length

Inventory = dict[Item, Any]

# What programs write when they know no better, in dots per inch.
_DEFAULT_RESOLUTIONS = (1, 72, 96)
# Formats round: JPEG holds whole dots per inch, and NIfTI single precision.
_TOLERANCE = 0.01
_LISTED = 4
_GEOREFERENCING = ("georeferencing", "")


def inventory(picture: Picture) -> Inventory:
    """Return the things that `picture` holds, with a value where it could change."""
    packing = picture.packing or picture.native.get("stored", (None, None))[1]
    nodata = {(value, bands.tobytes()) for value, bands in picture.any_nodata}
    facts = {
        "affine": "affine" in picture.native,
        "no-data value": not picture.native.get("filled") and nodata,
        "mask": picture.valid is not None,
        "scale and offset": packing and [*packing.scale.flat, *packing.offset.flat],
        "voxel size" if "Z" in picture.axes else "pixel size": _sizes(picture),
        "time interval": "T" in picture.axes and picture.interval,
        # Numbers only stand in for names.
        "channel names": not "".join(picture.channel_names).isdecimal()
        and set(picture.channel_names),
        "colour profile": bool(picture.icc_profile),
        "colour table": "colormap" in picture.native,
        f"{picture.colour} colours": picture.colour not in ("grey", "RGB"),
    }
    # The gravest losses are named first.
    items: Inventory = {i: True for i in picture.found if i[0] == _GEOREFERENCING[0]}
    items |= {(name, ""): value for name, value in facts.items() if value}
    if not picture.native.get("relabelled"):
        for axis in picture.apart_axes:
            if max(picture.lengths(axis)) > 1:
                items["time axis" if axis == "T" else f"axis {axis}", ""] = True
    return items | dict.fromkeys(picture.found, True)


def lost(before: Inventory, output: Picture) -> list[Item]:
    """Return those of the things `before` that `output` lacks, or has changed."""
    after = inventory(output)
    after["voxel size", ""] = after["pixel size", ""] = (output.voxel_size, output.unit)
    after = {_folded(item): value for item, value in after.items()}
    gone = [i for i, value in before.items() if not _same(value, after.get(_folded(i)))]
    if _GEOREFERENCING in gone:  # which says it all
        gone = [item for item in gone if item[0] != "pixel size"]
    return gone


def spelled(items: Iterable[Item]) -> str:
    """Return a phrase such as ``mask, EXIF or attributes (units, source)``."""
    groups: dict[str, list[str]] = defaultdict(list)
    for group, name in items:
        groups[group] += [name] * bool(name)
    phrases = []
    for group, names in groups.items():
        # A name comes from the file, so it may be anything.
        listed = ", ".join(ascii(name[:32])[1:-1] for name in names[:_LISTED])
        if len(names) > _LISTED:
            listed += f" and {len(names) - _LISTED} more"
        phrases.append(f"{group} ({listed})" if names else group)
    return " or ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def _sizes(picture: Picture) -> tuple[dict[str, float], str | None] | None:
    """Return the voxel size and its unit, unless they say nothing."""
    sizes = {a: h for a, h in picture.voxel_size.items() if a in picture.axes}
    unit = None if picture.unit in ("pixel", "pixels") else picture.unit
    if len(set(sizes.values())) < 2:
        inches = convert_length(next(iter(sizes.values()), 0), unit, "inch")
        default = inches and any(_close(1 / inches, n) for n in _DEFAULT_RESOLUTIONS)
        if default or not (sizes and unit):
            return None
    return sizes, unit


def _same(old: Any, new: Any) -> bool:
    if new is None:
        return False
    if isinstance(old, set):
        return old <= new
    if not isinstance(old, tuple):
        return np.shape(old) == np.shape(new) and _close(old, new)
    (sizes, unit), (new_sizes, new_unit) = old, new
    if not sizes.keys() <= new_sizes.keys():
        return False
    ratios = [new_sizes[axis] / size for axis, size in sizes.items()]
    factor = convert_length(1, unit, new_unit) if unit else ratios[0]
    return factor is not None and _close(ratios, factor)


def _close(a: Any, b: Any) -> bool:
    return bool(np.allclose(a, b, rtol=_TOLERANCE, atol=0))


def _folded(item: Item) -> Item:
    return item[0], item[1].casefold()
