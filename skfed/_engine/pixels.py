"""What can be asked of a whole image. `skfed._lazy` answers the same, chunk by chunk.

An answer about the whole image may be *deferred*: a Dask scalar that stands for the
value. It can be an argument of `Pixels.apply`, whose steps then get the value itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._typing import AnyArray, Array
from . import sample
from .planes import Planes, Window
from .threads import Execution
from .tiles import Shape

Deferred: TypeAlias = Any


@dataclass(frozen=True)
class Step:
    """A local operation, which treats whatever planes it gets as a whole image.

    Its result at a pixel must depend on nothing beyond its reach, and with the mode
    "wrap" it must wrap around. Otherwise a lazy image gets seams.
    """

    #: From planes and arguments to planes of the same pixels. It must be picklable.
    function: Callable[..., Planes]
    #: How far it looks along each of the last axes, at most.
    reach: Shape
    #: How many rows the `field` of its result has.
    carries: int = 0
    #: The same operation in several steps, between which a halo can shrink.
    parts: tuple["Step", ...] = ()
    #: False for first steps that must see the image's own border, not its padding.
    padded: bool = True
    #: About how much memory it needs, over that of the planes that it overwrites.
    copies: float = 2


class Pixels:
    """A planar image in memory."""

    def __init__(self, planes: Planes) -> None:
        self._planes = planes

    def estimate(self, statistic: sample.Statistic, execution: Execution) -> Deferred:
        """Return a statistic of the whole image."""
        if not self._planes.values.size:
            return statistic.summarise(sample.EMPTY.values)
        return sample.estimate(self._planes.survey(), statistic, execution)

    def sample(
        self, windows: Sequence[Window], function: Callable[[list[Planes]], Any]
    ) -> Deferred:
        """Return a `function` of the pixels in `windows` of the spatial axes."""
        return function([self._planes.cropped(window) for window in windows])

    def limits(self) -> Deferred:
        """Return the range of the valid values, which is (inf, -inf) for none."""
        return self._planes.limits()

    def apply(
        self,
        steps: Sequence[Step],
        *arguments: Deferred,
        mode: str = "reflect",
        widths: Shape = (),
        cval: float = 0,
        rows: int | None = None,
        dtype: Any = None,
    ) -> AnyArray:
        """Run the `steps`, each with all `arguments`, and return a new planar array.

        For the modes "nearest" and "constant", the steps see the image with `widths`
        of padding along the last axes. If the result is not an image like the input,
        `rows` and `dtype` say what it is.
        """
        planes = self._planes
        if not planes.values.size:
            shape = planes.values.shape
            return np.empty((rows or shape[0], *shape[1:]), dtype or planes.dtype)
        if not steps:
            planes.survey()  # Infinite values are refused whatever the work.
        pads: Shape = ()
        for step in steps:
            if step.padded and not pads:
                pads = widths
                planes = planes.padded([(pad, pad) for pad in pads], mode, cval)
            planes = step.function(planes, *arguments)
        planes = planes.cropped(tuple(slice(pad, -pad or None) for pad in pads))
        return planes.values if planes.owned else planes.converted()

    def clipped(self, result: AnyArray, *also: float) -> AnyArray:
        """Limit a result of `apply` to the range of the valid values and of `also`."""
        return clip(result, self._planes.mask, also, self.limits())


def clip(
    result: Array, mask: Array | None, also: Sequence[float], limits: Sequence[float]
) -> Array:
    """Clip a planar array in place, but for its missing pixels."""
    valid = ~np.isnan(result).any(axis=0, keepdims=True)
    if mask is not None:
        valid &= mask
    low, high = min([limits[0], *also]), max([limits[1], *also])
    return np.clip(result, low, high, out=result, where=bool(valid.all()) or valid)
