"""Denoising with no parameters to tune."""

import math
from functools import partial

from numpy.typing import ArrayLike

from . import _checks
from ._docs import shared_docs
from ._input.grid import check_grid
from ._input.image import check_image
from ._input.request import check_execution, check_request
from ._models.conductivities import perona_malik
from ._models.noise import Noise
from ._models.tensor import Anisotropic, along_edges
from ._run import diffuse
from ._typing import AnyArray, Array, PerAxis

# The rule, in pixels. benchmarks/quality.py measures what it achieves.
_SIGMA = math.sqrt(2 * 30)
_CYCLES = 10
_GRADIENT_SIGMA = 0.55
_TENSOR_SIGMA = 1


@shared_docs
def denoise_fed(
    image: ArrayLike,
    noise: float | None = None,
    *,
    mode: str = "reflect",
    cval: float = 0,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    out: Array | None = None,
    workers: int | None = None,
    backend: str | None = None,
    progress: bool = False,
) -> AnyArray:
    """Remove noise from a 2-D or 3-D image, with nothing to tune.

    This estimates the noise and runs `fed_anisotropic` with a contrast to match.

    Parameters
    ----------
    {image}
    noise : float, optional
        Standard deviation of the noise, in image values after conversion. By default
        it is estimated. A larger value smooths more, and 0 not at all.
    {border}
    {layout}
    {execution}

    Returns
    -------
    {result}

    Notes
    -----
    With lengths in pixels, the result is that of::

        contrast = noise * (0.068 + 0.018 / sqrt(channels)) * (0.8 if 3-D else 1)
        fed_anisotropic(image, time=30, contrast=contrast, gradient_sigma=0.55)

    The estimate is the median size of the image's second difference along all axes,
    away from flat areas. It assumes white noise of one strength. Noise that has been
    blurred, as by JPEG compression or resampling, is underestimated: pass `noise`.

    Examples
    --------
    >>> from skimage import data, metrics, util
    >>> from skfed import denoise_fed
    >>> clean = util.img_as_float(data.camera())
    >>> noisy = util.random_noise(clean, var=0.01, rng=0)
    >>> for picture in (noisy, denoise_fed(noisy)):
    ...     print(f"{metrics.peak_signal_noise_ratio(clean, picture):.0f} dB")
    20 dB
    29 dB
    """
    data = check_image(image, preserve_range, channel_axis, mask)
    grid = check_grid(data.shape, spacing, mode=mode, default_sigma=_SIGMA, tensor=True)
    execution = check_execution(data, workers, backend, progress)
    request = check_request(data, grid, _CYCLES, cval, out, execution)
    model = Anisotropic(
        grid.density,
        grid.smoothing(_GRADIENT_SIGMA),
        grid.smoothing(_TENSOR_SIGMA),
        partial(along_edges, perona_malik),
    )
    lengths = tuple(grid.shape[axis] for axis in grid.filtered)
    factor = _contrast_per_noise(data.channels, sum(size > 1 for size in lengths))
    if noise is None:
        return diffuse(request, model, Noise(lengths, factor))
    noise = _checks.non_negative("noise", noise)
    data.warn_if_raw("noise", noise, noise)
    return diffuse(request, model, factor * noise)


def _contrast_per_noise(channels: int, ndim: int) -> float:
    """More channels or axes average the structure tensor, so noise stands out less."""
    return (0.068 + 0.018 / math.sqrt(max(channels, 1))) * (0.8 if ndim == 3 else 1)
