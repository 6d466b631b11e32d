"""Which axes of an image a mask or a field lies along, if both have named dimensions.

A *layout* is a tuple of the image's axes, in rising order.
"""

from collections.abc import Hashable, Sequence
from typing import Any

from .._typing import Shape
from .arrays import dimensions
from .assumptions import warn

Names = Sequence[Hashable]


def by_name(
    name: str, field: Any, image: Any, layouts: Sequence[Shape], tail: int = 0
) -> tuple[Any, list[Shape]]:
    """Return `field` in the order of `image`, and the layouts that its names allow.

    The list is empty if the names decide nothing, so that the shape must. Otherwise the
    field is in the order of its first entry. `layouts` are those that a plain array may
    have, from the spatial axes alone to all that are allowed. A tensor has a `tail` of
    dimensions that are not the image's, which come last.
    """
    names, given = dimensions(image), dimensions(field)
    shared = [each for each in names if each in given]
    unknown = [each for each in given if each not in names]
    if not shared:
        return field, []
    # For an array without names, xarray makes up some that only count its axes.
    counted = given == tuple(f"dim_{axis}" for axis in range(len(given)))
    spatial = tuple(names[axis] for axis in layouts[0])
    if not set(spatial) <= set(given):
        if counted:
            return field, []
        own = given[: len(given) - tail]
        if len(unknown) > tail and _contradicts(own, names, layouts):
            warn(
                f"{name} has the dimensions {given} and is applied by position, as it "
                f"lacks some of the image's spatial ones, {spatial}. Rename them to "
                f"match; to keep this, pass {name}.values"
            )
            return field, []
    _warn_of_coordinates(name, field, image, shared)
    if counted or len(unknown) < tail:
        return field.transpose(*shared, ...), []

    _check_shared(name, field, image, [names[axis] for axis in layouts[-1]])
    named = tuple(map(names.index, shared))
    if len(unknown) == tail:
        return field.transpose(*shared, ...), [named]
    # The dimensions with other names take the remaining axes of a layout, in order.
    orders = {}
    for layout in layouts:
        if set(named) <= set(layout) and len(layout) + tail == len(given):
            others = iter(unknown)
            order = [names[axis] if axis in named else next(others) for axis in layout]
            if [field.sizes[d] for d in order] == [image.shape[k] for k in layout]:
                orders[layout] = order
    if not orders:
        return field.transpose(*shared, ...), []
    # Of several, one that has the other names last is preferred.
    fitting = sorted(orders, key=lambda layout: layout[: len(named)] != named)
    return field.transpose(*orders[fitting[0]], ...), fitting


def broadcast(field: Any, image: Any, layout: Shape) -> Any:
    """Give a field that has only the image's names, and a tail, all of a `layout`."""
    sizes = {image.dims[axis]: image.shape[axis] for axis in layout}
    return field.variable.set_dims(sizes | dict(field.sizes))


def _contradicts(given: Names, names: Names, layouts: Sequence[Shape]) -> bool:
    """Tell whether every layout puts one of the image's names at another's position."""
    return all(
        any(
            each in names and each != names[axis]
            for each, axis in zip(given, layout, strict=True)
        )
        for layout in layouts
        if len(layout) == len(given)
    )


def _check_shared(name: str, field: Any, image: Any, allowed: Names) -> None:
    for each, size in field.sizes.items():
        if each in image.dims and each not in allowed:
            raise ValueError(
                f"{name} serves all channels, so it must not have their dimension "
                f"{each!r}, got {field.dims}"
            )
        if size != image.sizes.get(each, size):
            raise ValueError(
                f"{name} must have the image's {image.sizes[each]} entries along "
                f"{each!r}, got {size}"
            )


def _warn_of_coordinates(name: str, field: Any, image: Any, shared: Names) -> None:
    for each in shared:
        own, other = image.indexes.get(each), field.indexes.get(each)
        if own is not None and other is not None and not own.equals(other):
            warn(
                f"the coordinates of {name} along {each!r} differ from the image's, "
                f"and it is applied by position. To match them, pass "
                f"{name}.reindex_like(image); to keep this, pass {name}.values"
            )
