"""The metadata of OME-TIFF files."""

from dataclasses import replace
from typing import Any
from xml.dom import minidom

from ..picture import Picture, convert_length, valid_sizes

_DEFAULT_UNIT = "µm"


def annotate(picture: Picture, xml: str) -> Picture:
    """Add what an OME-XML document says to `picture`."""
    pixels = _elements(minidom.parseString(xml), "Pixels")[0]
    stated = {
        axis: (float(size), pixels.getAttribute(f"PhysicalSize{axis}Unit"))
        for axis in "ZYX"
        if (size := pixels.getAttribute(f"PhysicalSize{axis}"))
    }
    picture = replace(picture, native={**picture.native, "ome": xml})
    if not stated:
        return picture
    unit = [*stated.values()][-1][1] or _DEFAULT_UNIT
    sizes = {
        axis: convert_length(size, own_unit or _DEFAULT_UNIT, unit)
        for axis, (size, own_unit) in stated.items()
    }
    return replace(picture, voxel_size=valid_sizes(sizes), unit=unit)


def options(picture: Picture, has_samples: bool) -> dict[str, Any]:
    """Return the arguments that make tifffile write an OME-TIFF."""
    if "ome" in picture.native and not picture.native.get("relabelled"):
        description = _for_one_file(picture.native["ome"])
        return {"ome": False, "metadata": None, "description": description}

    axes = picture.axes.replace("I", "Q")
    if "Z" not in axes:
        axes = "Z".join(axes.rsplit("Q", 1))
    if has_samples and axes.endswith("C"):
        axes = axes[:-1] + "S"
    metadata: dict[str, Any] = {"axes": axes}
    for axis, size in picture.voxel_size.items():
        if microns := convert_length(size, picture.unit, _DEFAULT_UNIT):
            metadata[f"PhysicalSize{axis}"] = microns
    return {"ome": True, "metadata": metadata}


def _for_one_file(xml: str) -> bytes:
    """Keep the whole document, but point it at the pages of the new file, in order."""
    document = minidom.parseString(xml)
    root = _elements(document, "OME")[0]
    if root.hasAttribute("UUID"):  # It identifies the input file.
        root.removeAttribute("UUID")
    pixels = _elements(document, "Pixels")[0]
    pixels.setAttribute("BigEndian", "false")

    blocks = _elements(pixels, "TiffData")
    planes = 1
    for axis in "ZCT":
        planes *= int(pixels.getAttribute(f"Size{axis}"))
    for channel in _elements(pixels, "Channel")[:1]:
        planes //= int(channel.getAttribute("SamplesPerPixel") or 1)
    whole = document.createElement(blocks[0].tagName)
    whole.setAttribute("IFD", "0")
    whole.setAttribute("PlaneCount", str(planes))
    pixels.insertBefore(whole, blocks[0])
    for block in blocks:
        pixels.removeChild(block)
    return document.toxml(encoding="UTF-8")


def _elements(parent: Any, name: str) -> list[Any]:
    return list(parent.getElementsByTagNameNS("*", name))
