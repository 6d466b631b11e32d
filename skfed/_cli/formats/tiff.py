"""TIFF, through tifffile: photographs, stacks, maps, and microscopes' dialects."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import (
    COMPRESSION,
    EXTRASAMPLE,
    FILETYPE,
    PHOTOMETRIC,
    PLANARCONFIG,
    RESUNIT,
)

from ..errors import CommandError, one_line
from ..memory import require_memory
from ..picture import CHANNEL, Colour, Picture, sizes_from_resolution
from . import (
    geotiff,
    imagej,
    microscopes,
    npy,
    ome,
    palette,
    series,
    stream,
    tiff_pixels,
    tiff_tags,
)

_PHOTOMETRIC: dict[Colour, PHOTOMETRIC] = {
    "grey": PHOTOMETRIC.MINISBLACK,
    "inverted grey": PHOTOMETRIC.MINISWHITE,
    "RGB": PHOTOMETRIC.RGB,
    "CMYK": PHOTOMETRIC.SEPARATED,
}
_COLOUR_SAMPLES = {"RGB": 3, "CMYK": 4}
_UNITS: dict[int, str] = {RESUNIT.INCH: "inch", RESUNIT.CENTIMETER: "cm"}
_ICC_PROFILE = 34675
_STATED = {"shape", "axes", "truncated", "spacing", "unit", "finterval", "tunit"}
_STATED |= {"yunit", "zunit"}
_CLASSIC_SIZE = 2**32 - 2**26
_JPEG = (COMPRESSION.OJPEG, COMPRESSION.JPEG)


def read(path: Path, number: int | None = None) -> Picture:
    with tifffile.TiffFile(path, is_lsm=False) as file:
        # tifffile takes every other page of an LSM for a preview, but ITK writes none.
        lsm = len(file.pages) > 0 and microscopes.LSM_INFO in file.pages.first.tags
        lsm = lsm and len(file.pages) > 1 and file.pages[1].aspage().is_reduced
    with tifffile.TiffFile(path, is_lsm=lsm) as file:
        if file.is_imagej and not file.is_ome:
            imagej.check_counts(file.imagej_metadata or {})
        if file.is_ome:
            ome.check_counts(file.ome_metadata or "", file.pages.first.size)
        if file.is_ome and (companion := ome.companion(file.ome_metadata or "", path)):
            return _read_with_companion(file, path, number, companion)
        if number is None and _was_appended(file):
            return _read_appended(file, path)
        return _read(file, path, number)


def check(picture: Picture, path: Path) -> None:
    if picture.data.ndim < 2:
        raise CommandError("TIFF needs two axes or more; write .npy instead")
    # What each dialect can hold is for tifffile to show: try it on a tiny image.
    shape = [
        n if axis in CHANNEL else min(n, 2)
        for n, axis in zip(picture.data.shape, picture.axes, strict=True)
    ]
    sample, buffer = np.ones(shape, picture.data.dtype), io.BytesIO()
    try:
        _write(replace(picture, data=sample), buffer, path.name)
        buffer.seek(0)
        if not np.array_equal(tifffile.imread(buffer).ravel(), sample.ravel()):
            raise ValueError("the values would change")
    except Exception as error:
        raise CommandError(
            f"this kind of TIFF cannot hold {sample.dtype.name} with the axes "
            f"{picture.axes} ({one_line(error)}); write .npy instead"
        ) from error


def remarks(picture: Picture, path: Path) -> list[str]:
    """Return notes on how other programs will see the file."""
    if _is_ome(picture, path.name):
        return [] if ome.keeps_description(picture) else _folded_axes(picture, path)
    stored, dtype = _as_stored(picture, path.name), picture.data.dtype.name
    if stored.colour != picture.colour:
        return [f"ImageJ has no RGB of {dtype}, so {path} holds three channels instead"]
    for_imagej = "imagej" in picture.native or picture.colour == "RGB"
    if for_imagej and picture.native.get("retyped") and not imagej.can_open(stored):
        kind = f"colours of {dtype}" if picture.colour == "RGB" else dtype
        return [f"ImageJ does not read {kind}, so it will not show {path} as it is"]
    was_stack = "imagej" in picture.native and picture.native.get("retyped")
    if was_stack and not imagej.can_write(stored):
        return [
            f"ImageJ's description has no place for this image in {dtype}, so ImageJ "
            f"will not find the axes and the unit of {path}"
        ]
    return []


def _folded_axes(picture: Picture, path: Path) -> list[str]:
    """Return a note on each axis that an OME-TIFF has to fold into another."""
    names = tifffile.TIFF.AXES_NAMES | {"R": "stage positions or tiles"}
    return [
        f"OME-TIFF has no axis for {axis} ({names.get(axis, 'unnamed')}), so most "
        f"programs will show it as part of time or depth in {path}"
        for axis in picture.apart_axes.replace("T", "")
    ]


def write(picture: Picture, path: Path) -> None:
    with stream.Output(path) as file:
        _write(picture, file, path.name)
        if picture.valid is not None and _keeps_mask(picture, path.name):
            kind: dict[str, Any] = {"photometric": "mask", "subfiletype": FILETYPE.MASK}
            mask = picture.valid.reshape(picture.lengths("YX"))
            file.seek(0)
            tifffile.imwrite(file, mask, append=True, metadata=None, **kind)


def _keeps_mask(picture: Picture, name: str) -> bool:
    """Tell whether the file will be one plain page, which a mask page can follow."""
    picture = _as_stored(picture, name)
    plain = not _is_ome(picture, name) and not imagej.can_write(picture)
    return plain and picture.axes.strip("S") == "YX"


def _read(file: tifffile.TiffFile, path: Path, number: int | None) -> Picture:
    images = [image for image in file.series if not image.keyframe.is_mask]
    if not images:
        raise ValueError("no image found")
    index, notes = series.choose(
        [f"{i.name or ''} {' x '.join(map(str, i.shape))}".strip() for i in images],
        [_is_accessory(i, max(images, key=lambda j: j.size)) for i in images],
        number,
    )
    image = images[index]
    page, axes = image.keyframe, _axes(image)
    colour = _colour(page)
    tiff_pixels.check_complete(file, image)
    require_memory(image.shape, image.dtype, axes)

    picture = Picture(
        tiff_pixels.decode(file, image),
        axes,
        colour,
        alpha=_alpha_samples(page, colour),
        premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
        notes=notes,
        icc_profile=page.tags.valueof(_ICC_PROFILE),
        native={"compressed": page.compression != COMPRESSION.NONE},
    )
    if unread := tiff_pixels.count_unread(file):
        text = (
            f"{unread} of its pages are in no image that it describes, and are left out"
        )
        picture = picture.noting(text)
    picture = picture.with_surplus(tiff_pixels.count_surplus(file, image))
    if picture.alpha > 1:
        picture = picture.noting("the bands after the alpha band are left as they are")
    if "XResolution" in page.tags:
        sizes = sizes_from_resolution(*page.get_resolution())
        unit = _UNITS.get(page.resolutionunit)
        picture = replace(picture, voxel_size=sizes, unit=unit)
    picture = geotiff.annotate(picture, file, page)
    picture = tiff_tags.annotate(picture, image)

    if image.kind == "ome":
        xml = ome.one_image(file.ome_metadata or "", index, image.name)
        picture = ome.annotate(picture, xml)
    elif file.is_imagej:
        picture = imagej.unflattened(picture, file.imagej_metadata or {})
        picture = imagej.annotate(picture, file.imagej_metadata or {})
    elif image.kind == "shaped" and file.shaped_metadata:
        stated = file.shaped_metadata[index if len(file.shaped_metadata) > index else 0]
        picture = _with_stated(picture, stated)
        part = str(stated.get("axes", "")).upper()
        if len(part) == len(axes) - 1 and set(part) - set("QIYXS") and "Q" in axes:
            # Parts were added to one series, and its axes are still those of the first.
            picture = _in_parts(picture, part, image.shape[1:])
    if image.kind != "ome":
        picture = microscopes.annotate(picture, file, page)
    if set(picture.axes) & set("QI"):
        picture = replace(picture, doubt=npy.doubt(picture.spatial_axes))

    if page.photometric == PHOTOMETRIC.PALETTE:
        return _with_palettes(picture, image)
    if "ColorMap" in page.tags:  # GDAL adds one to a band that stays grey.
        picture = picture.holding("colour table")
    if page.bitspersample in range(2, 8):
        picture = palette.attach_greys(picture, page.bitspersample)
    return picture


def _with_stated(picture: Picture, stated: dict[str, Any]) -> Picture:
    """Add what the JSON description of tifffile's own files says."""
    own = {key: value for key, value in stated.items() if key not in _STATED}
    picture = imagej.calibrate(picture, stated).keeping(stated=own)
    return picture.holding("description", own)


def _is_accessory(image: Any, largest: Any) -> bool:
    """Tell a thumbnail, label or overview, which many programs do not mark as such."""
    page, main = image.keyframe, largest.keyframe
    if page.is_reduced or page.is_subifd or series.is_accessory(image.name or ""):
        return True
    scale = page.imagewidth / main.imagewidth
    copy = scale < 0.6 and abs(page.imagelength - scale * main.imagelength) < 2
    copy &= image.size // page.size <= largest.size // main.size
    tiny = image.size < main.size / 20
    # An OME file that lists a smaller image means it, unless it is tiny.
    return tiny or (copy and image.kind != "ome")


def _read_with_companion(
    file: tifffile.TiffFile, path: Path, number: int | None, companion: Path
) -> Picture:
    """Read an OME-TIFF whose description is in another file."""
    if not companion.is_file():
        text = f"{companion.name}, which has its axes and voxel size, is missing"
        return _read(file, path, number).noting(text)
    xml = ome.images_in(companion, path)
    ome.check_counts(xml, file.pages.first.size)
    with tifffile.TiffFile(path, omexml=xml) as whole:
        images = whole.series
        if all(i.kind == "ome" and None not in list(i.pages) for i in images):
            return _read(whole, path, number)
    picture = ome.calibrate(_read(file, path, number), xml)
    return picture.noting(
        f"it is read alone, as files that {companion.name} lists are missing"
    )


def _was_appended(file: tifffile.TiffFile) -> bool:
    """Tell whether the first description covers only the first of like parts."""
    if file.is_ome or not (file.is_shaped or file.is_imagej) or not file.series:
        return False
    first, *rest = (image for image in file.series if not image.keyframe.is_reduced)
    if first.kind == "imagej":
        return len(file.pages) > first.size // first.keyframe.size
    return bool(rest) and all(i.keyframe.hash == first.keyframe.hash for i in rest)


def _read_appended(file: tifffile.TiffFile, path: Path) -> Picture:
    """Read the pages as one stack, and give it the axes that its parts state."""
    with tifffile.TiffFile(path, is_shaped=False, is_imagej=False) as pages:
        picture = _read(pages, path, None)
    parts = [image for image in file.series if not image.keyframe.is_reduced]
    first, axes = parts[0], _axes(parts[0])
    alike = not picture.data.size % first.size and all(
        (i.shape, i.axes) == (first.shape, first.axes) for i in parts
    )
    plain = "I" + first.keyframe.axes
    flat_pages = picture.axes == plain and "palette" not in picture.native
    if alike and flat_pages and len(axes) >= len(plain):
        flat, split = picture, _in_parts(picture, axes, first.shape)
        # --axes may name the axes of either.
        if set(axes) - set("QIYXS"):
            picture = split.keeping(other_shape=(flat.data.shape, flat.axes))
        else:
            picture = flat.keeping(other_shape=(split.data.shape, split.axes))
            picture = picture.noting(f"it was appended as {split.data.shape}")
    if file.is_imagej:
        picture = imagej.annotate(picture, file.imagej_metadata or {})
        return picture.keeping(relabelled=True)
    return _with_stated(picture, (file.shaped_metadata or [{}])[0])


def _in_parts(picture: Picture, axes: str, shape: tuple[int, ...]) -> Picture:
    """Return `picture` as a sequence of parts that each have `axes` and `shape`."""
    data = picture.data.reshape(-1, *shape)
    if "S" in picture.axes and "S" not in axes:
        axes = axes.replace("C", "S")
    if axes[0] == "T":
        return replace(picture, data=data.reshape(-1, *shape[1:]), axes=axes, doubt="")
    if "T" in axes:
        doubt = "its appended parts are filtered apart"
        return replace(picture, data=data, axes="U" + axes, doubt=doubt)
    doubt = (
        f"its {len(data)} appended parts are taken as time points; "
        "if they are not, name the axes with --axes"
    )
    return replace(picture, data=data, axes="T" + axes, doubt=doubt)


def _axes(image: Any) -> str:
    """Return the axes, with S for the samples whatever the description calls them."""
    letters, page = [*image.axes.upper()], image.keyframe
    if page.samplesperpixel > 1 and "S" not in letters:
        index = -1 if page.planarconfig == PLANARCONFIG.CONTIG else -3
        if len(letters) >= -index and image.shape[index] == page.samplesperpixel:
            letters[index] = "S"
    return "".join(letters)


def _colour(page: Any) -> Colour:
    with_alpha = page.samplesperpixel == 2 and page.bitspersample == 8
    if page.photometric == PHOTOMETRIC.PALETTE and (
        page.samplesperpixel == 1 or with_alpha
    ):
        return "grey"  # until the palette is applied
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression in _JPEG:
        return "RGB"  # as the decoder returns it
    for colour, photometric in _PHOTOMETRIC.items():
        if page.photometric == photometric:
            enough = page.samplesperpixel >= _COLOUR_SAMPLES.get(colour, 1)
            return colour if enough else "grey"
    name = getattr(page.photometric, "name", page.photometric)
    raise CommandError(f"its colours are {name}; convert it to grey, RGB or CMYK")


def _alpha_samples(page: Any, colour: Colour) -> int:
    """Count the samples from the first alpha on. Those before it are image bands."""
    if colour == "RGB" and page.samplesperpixel == 4 and not page.extrasamples:
        return 1
    for i, kind in enumerate(page.extrasamples):
        if kind != EXTRASAMPLE.UNSPECIFIED:
            return min(len(page.extrasamples) - i, page.samplesperpixel - 1)
    return 0


def _with_palettes(picture: Picture, image: Any) -> Picture:
    if "S" not in picture.axes and picture.native.keys() & {"imagej", "ome"}:
        # Here the values are measurements, and the palette only a way to show them.
        return picture.keeping(colormap=image.keyframe.colormap)
    tables = []
    for page in image.pages:
        table = page.aspage().colormap
        table = image.keyframe.colormap if table is None else table
        # Some programs store 8-bit colours where the standard asks for 16 bits.
        tables.append((table >> 8 if table.max() > 255 else table).T)
    return palette.attach(picture, np.array(tables, np.uint8))


def _is_ome(picture: Picture, name: str) -> bool:
    return "ome" in picture.native or name.lower().endswith((".ome.tif", ".ome.tiff"))


def _as_stored(picture: Picture, name: str) -> Picture:
    """Return `picture` with the axes that the file `name` gives it."""
    if "geotiff" in picture.native:
        # The bands are samples again, whatever --axes made of them.
        axes = picture.native["geotiff"].axes
        return (
            replace(picture, axes=axes) if len(axes) == len(picture.axes) else picture
        )
    return picture if _is_ome(picture, name) else imagej.as_composite(picture)


def _write(picture: Picture, target: BinaryIO, name: str) -> None:
    picture = _as_stored(picture, name)
    is_ome = _is_ome(picture, name)
    is_imagej = not is_ome and imagej.can_write(picture)
    options = _sample_options(picture, is_ome or is_imagej)
    packing = None if is_imagej and imagej.holds_packing(picture) else picture.packing
    options["extratags"] = geotiff.extra_tags(picture, packing)
    options["extratags"] += tiff_tags.extra_tags(picture)
    if "geotiff" not in picture.native:
        options |= _resolution_options(picture)
    elif picture.native["geotiff"].tiled and picture.data.dtype != bool:
        options["tile"] = (256, 256)
    # Older versions of tifffile cannot compress single bits.
    if picture.native.get("compressed") and picture.data.dtype != bool:
        options["compression"] = "zlib"  # lossless, and needs no further package

    one_page = picture.axes.strip("S") == "YX"
    if is_ome:
        options |= ome.options(picture, "planarconfig" in options)
    elif is_imagej:
        options |= imagej.options(picture)
    elif "geotiff" in picture.native and one_page:
        options |= picture.native["geotiff"].options | {"description": picture.comment}
    else:
        options["metadata"] = picture.native.get("stated", {}) | {"axes": picture.axes}
        if picture.interval:
            options["metadata"]["finterval"] = picture.interval
        if "Z" in picture.voxel_size or picture.unit not in (None, "inch", "cm", "m"):
            options |= imagej.calibration_options(picture, options["metadata"])
        # Plain pages need no description of ours, which would take the comment's place.
        plain = picture.axes.removeprefix("I").strip("S") == "YX"
        if picture.comment and plain and len(options["metadata"]) == 1:
            options |= {"metadata": None, "description": picture.comment}
    if picture.data.nbytes > _CLASSIC_SIZE and "compression" in options:
        # tifffile sees the need by itself only if it knows the size beforehand.
        options["bigtiff"] = True
    tifffile.imwrite(target, picture.data, byteorder="<", **options)
    if is_imagej and "colormap" in options:
        imagej.restore_mode(target, options["metadata"])


def _sample_options(picture: Picture, described: bool) -> dict[str, Any]:
    """Say how samples are stored, lest tifffile guess it from the shape."""
    axes, shape, colour = picture.axes, picture.data.shape, picture.colour
    table = picture.native.get("colormap")
    # Without a description that calls them measurements, the values would be indices.
    if (
        described
        and table is not None
        and picture.data.dtype.kind in "bu"
        and not picture.native.get("retyped")
    ):
        return {"photometric": "palette", "colormap": picture.native["colormap"]}
    if len(axes) > 2 and axes[-1] in CHANNEL and shape[-1] > 1:
        samples, planar = shape[-1], PLANARCONFIG.CONTIG
        if colour == "grey" and samples == 3 and axes[-1] == "C":
            colour = "RGB"
    elif len(axes) > 2 and axes[-3] == "S" and shape[-3] > 1:
        samples, planar = shape[-3], PLANARCONFIG.SEPARATE
    else:
        return {"photometric": _PHOTOMETRIC[colour]}

    extras = [EXTRASAMPLE.UNSPECIFIED] * (samples - _COLOUR_SAMPLES.get(colour, 1))
    if picture.alpha:
        extras[-picture.alpha] = (
            EXTRASAMPLE.ASSOCALPHA if picture.premultiplied else EXTRASAMPLE.UNASSALPHA
        )
    return {
        "photometric": _PHOTOMETRIC[colour],
        "planarconfig": planar,
        "extrasamples": extras or None,
    }


def _resolution_options(picture: Picture) -> dict[str, Any]:
    units = [("cm", RESUNIT.CENTIMETER), (None, RESUNIT.NONE)]
    if picture.unit == "inch":
        units.insert(0, ("inch", RESUNIT.INCH))
    for unit, code in units:
        resolution = picture.pixels_per(unit)
        if resolution and max(resolution) < 2**32:
            return {"resolution": resolution, "resolutionunit": code}
    return {}
