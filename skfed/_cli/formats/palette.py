"""Images whose values are numbers in a table of colours.

A no-data value, scale or offset is about those numbers, and may be stated in another
file. So a reader leaves the numbers as they are, and the table is applied last.
"""

from dataclasses import replace

import numpy as np

from ..picture import Picture


def attach(picture: Picture, tables: np.ndarray) -> Picture:
    """Give `picture` a table of RGB or RGBA bytes for each of its planes."""
    return picture.keeping(palette=tables)


def attach_greys(picture: Picture, bits: int) -> Picture:
    """Record that `picture` has fewer than 8 `bits`, whose highest value is white."""
    return picture.keeping(white=2**bits - 1)


def apply(picture: Picture) -> Picture:
    """Return the colours of `picture`, if it has a table."""
    native = dict(picture.native)
    tables, white = native.pop("palette", None), native.pop("white", None)
    picture = replace(picture, native=native)
    if tables is not None:
        return _coloured(picture, tables)
    measured = "geotiff" in native or picture.any_nodata or picture.packing
    if white is None or measured:
        return picture
    greys = np.rint(np.linspace(0, 255, white + 1)).astype(np.uint8)
    return replace(picture, data=greys[picture.data])


def _coloured(picture: Picture, tables: np.ndarray) -> Picture:
    if "S" not in picture.axes:
        valid = None if picture.valid is None else picture.valid[..., np.newaxis]
        data, axes = picture.data[..., np.newaxis], picture.axes + "S"
        picture = replace(picture, data=data, axes=axes, valid=valid)
    axis = picture.axes.index("S")
    numbers, *alpha = np.moveaxis(picture.data, axis, 0)
    planes = numbers.reshape(len(tables), -1)
    data = np.empty((*planes.shape, tables.shape[-1]), np.uint8)
    for i, table in enumerate(tables):
        data[i] = table.take(planes[i], axis=0)
    data = data.reshape(*numbers.shape, -1)
    if alpha:
        data = np.concatenate([data, np.stack(alpha, axis=-1)], axis=-1)

    if picture.packing:
        picture = picture.holding("scale and offset")
    if picture.any_nodata:
        # No colour stands for "no data", so a mask does. --nodata can take it back.
        picture = picture.keeping(valid_but_for_nodata=picture.valid, mask_beside=True)
    missing = picture.missing().take([0], axis)
    return replace(
        picture.keeping(nodata_replaced=True),
        data=np.moveaxis(data, -1, axis),
        colour="RGB",
        alpha=data.shape[-1] - 3,
        nodata=(),
        band_nodata=(),
        packing=None,
        valid=~missing if missing.any() else None,
    )
