"""What a sample of an image shows about its noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._backends.planes import Planes
from .._data.grid import Grid
from .._data.image import Deferred, Image
from . import estimate, impulses, patches
from .arguments import Noise, NoiseMap, units
from .impulses import Impulse
from .model import NoiseModel, Numbers
from .patches import Sample

#: For each channel, its salt and pepper. It is empty if no channel has any.
Salt = tuple[tuple[Impulse, ...], ...]


@dataclass(frozen=True)
class Findings:
    """All that the passes must know of the whole image."""

    model: NoiseModel
    impulses: Salt = ()
    #: Why the noise could not be estimated at all, if so.
    obstacle: str = ""
    #: Whether all sampled pixels have one value.
    flat: bool = False


#: Is told of the findings for each image whose noise is estimated.
Listener = Callable[[Findings], None]


def with_map(image: Image, given: Noise) -> Image:
    """Let an arranged image carry any map of its noise."""
    return image.carrying(
        image.planar(given.stds) if isinstance(given, NoiseMap) else None
    )


def examine(
    image: Image,
    grid: Grid,
    given: Noise,
    listener: Listener,
    *,
    rician: bool = False,
    hot_pixels: bool = True,
) -> Deferred:
    """Return the `Findings` for an image, which fill in what is not `given`.

    Of white noise that is given, only the mixtures of the channels are estimated.
    """
    if isinstance(given, NoiseModel) and not hot_pixels:
        return Findings(given)
    shape = tuple(image.shape[axis] for axis in grid.order)
    filtered = len(grid.filtered)
    places = patches.places(shape, filtered) if image.channels else ()
    if given is None:
        whole = patches.cover(places, shape)
        how = _Estimation(
            image.channels, filtered, whole, units(image), rician, listener
        )
        return image.sample(places, how)
    known = given if isinstance(given, NoiseModel | tuple) else None
    return image.sample(
        places, _Completion(image.channels, filtered, known, hot_pixels)
    )


@dataclass(frozen=True)
class _Estimation:
    """Finds out everything from the sampled parts."""

    channels: int
    filtered: int
    #: Whether the parts cover the image.
    whole: bool
    units: Any
    rician: bool
    listener: Listener

    def __call__(self, parts: Sequence[Planes]) -> Findings:
        sample, salt = _apart(_collect(parts, self.filtered))
        model = estimate.fit(sample, self.rician) if sample else None
        obstacle = ""
        if model is None:
            if sample:
                obstacle = "too few valid pixels lie side by side"
            elif not self.whole:
                obstacle = "all sampled patches are blank or missing"
            model = replace(
                estimate.white((0,) * self.channels), doubtful=bool(obstacle)
            )
        flat = sample is None and _one_value(parts)
        found = Findings(replace(model, units=self.units), salt, obstacle, flat)
        self.listener(found)
        return found


@dataclass(frozen=True)
class _Completion:
    """Adds to noise that the caller knows. If it is None, the parts carry a map."""

    channels: int
    filtered: int
    known: NoiseModel | Numbers | None
    hot_pixels: bool

    def __call__(self, parts: Sequence[Planes]) -> Findings:
        sample, known = None, self.known
        salt: Salt = ()
        if self.hot_pixels:
            sample, salt = _apart(_collect(parts, self.filtered))
        elif self.channels > 1:
            sample = _collect(parts, self.filtered)
        if isinstance(known, NoiseModel):
            return Findings(known, salt)
        stds = _typical(parts, self.channels) if known is None else known
        return Findings(estimate.white(stds, sample), salt)


def _collect(parts: Sequence[Planes], filtered: int) -> Sample | None:
    converted = ((part.converted(), part.mask) for part in parts)
    return patches.collect(converted, filtered)


def _apart(
    sample: Sample | None,
) -> tuple[Sample | None, Salt]:
    """Return the sample without its salt and pepper, and those of each channel."""
    if sample is None or not any(sample.spanned):
        return sample, ()
    salt = tuple(map(impulses.detect, sample.values))
    if not any(salt):
        return sample, ()
    values = np.array(list(map(impulses.without, sample.values, salt)))
    values[:, np.isnan(values).any(axis=0)] = np.nan
    return replace(sample, values=values), salt


def _typical(parts: Sequence[Planes], channels: int) -> Numbers:
    """Return the median noise of each channel in the parts' map."""
    maps: list[Any] = [part.coefficients for part in parts[:64]]
    rows: Any = (
        np.hstack([each.reshape(len(each), -1) for each in maps]) if maps else [[]]
    )
    known = (row[row > 0] for row in map(np.asarray, rows))
    typical = [float(np.median(row)) if len(row) else 1.0 for row in known]
    return tuple(typical * (channels // len(typical)))


def _one_value(parts: Sequence[Planes]) -> bool:
    """Tell whether parts that are each blank or missing all have the same value."""
    return len({ends for part in parts if (ends := part.limits())[0] <= ends[1]}) <= 1
