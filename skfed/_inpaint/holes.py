"""Filling the holes of a planar image, a stack of windows at a time."""

import numpy as np

from .._engine.threads import Execution
from .._typing import Array
from . import edges, harmonic, windows
from .progress import metered, portion
from .pyramid import Level

# The least contrast, in half ranges. Fainter gradients may be rounding errors.
_FAINT = 1e-5


def fill(
    planar: Array,
    spacing: tuple[float, ...],
    method: str,
    contrast: float,
    execution: Execution,
) -> None:
    """Replace every NaN in place. `spacing` is in pixels, and `contrast` per pixel."""
    gaps = np.isnan(planar)
    missing = np.logical_or.reduce(gaps) if len(gaps) > 1 else gaps[0]
    if not missing.any():
        return
    if missing.all():
        raise ValueError(
            "image must have a known pixel to fill the others from, but all are true "
            "in mask, or NaN or masked in some channel. True in mask means a pixel to "
            "fill"
        )
    low, high = _limits(planar)
    # Taking away the known value nearest to 0 can only gain precision.
    offset = np.clip(0, low, high)
    scale = high / 2 - low / 2
    if method == "edges":
        scale[:] = scale.max()  # The channels' edges compete at their true strength.
    scale[scale == 0] = 1
    contrast = max(contrast / float(scale.max()), _FAINT)

    stacks = windows.cover(missing, divisible=method == "edges")
    ends = np.cumsum([0, *(stack.size for stack in stacks)])
    with metered(execution) as whole, np.errstate(over="ignore", under="ignore"):
        for k, stack in enumerate(stacks):
            part = portion(whole, ends[k] / ends[-1], ends[k + 1] / ends[-1])
            u, holes = stack.gather(planar), stack.gather(missing[np.newaxis])
            u -= offset
            u /= scale
            np.copyto(u, 0, where=holes)
            level = Level(stack.shape, spacing)
            if method == "edges":
                u = edges.solve(u, holes, level, contrast, part)
            else:
                u = harmonic.solve(u, holes, level, part)
            u *= scale
            u += offset
            stack.scatter(np.clip(u, low, high, out=u), planar, gaps)


def _limits(planar: Array) -> Array:
    """Return each channel's lowest and highest known value, shaped like a stack."""
    limits = np.array(
        [[end.reduce(row, None) for row in planar] for end in (np.fmin, np.fmax)]
    )
    if np.isinf(limits).any():
        raise ValueError(
            "image must not hold infinite values outside mask. To fill them too, add "
            "them to mask or set them to NaN"
        )
    return limits.reshape(2, -1, *(1,) * planar.ndim)
