"""Denoising with no parameters to tune."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from . import _checks, _run
from ._data.assumptions import warns_of_colour
from ._data.image import Image
from ._data.reading import check_image, library
from ._data.request import Request, check_execution, check_request
from ._docs import shared_docs
from ._noise import estimate
from ._noise.arguments import Noise, check_axes, check_noise
from ._noise.doubts import warn_of_doubt, warn_of_doubts, warn_of_obstacle
from ._noise.findings import Findings, Listener, examine, with_map
from ._noise.model import NoiseModel
from ._noise.removal import Removal
from ._noise.repair import hot_pass, replace_hot, weak_pass
from ._scheme.conductivities import perona_malik
from ._scheme.cycle import Model, Problem
from ._scheme.scalar import Gradient, Isotropic
from ._scheme.tensor import AlongEdges, Anisotropic
from ._typing import AnyArray, Array, Axes, Chunks, Mode, PerAxis, Progress


@warns_of_colour
@shared_docs
def denoise_fed(
    image: ArrayLike,
    noise: ArrayLike | NoiseModel | None = None,
    *,
    strength: float = 1,
    grain: float = 0,
    rician: bool = False,
    axes: int | Sequence[int] | None = None,
    hot_pixels: bool | None = None,
    mode: Mode = "reflect",
    cval: float = 0,
    clip: bool = False,
    preserve_range: bool = False,
    channel_axis: int | None = None,
    batch_axis: Axes | None = None,
    spacing: PerAxis | None = None,
    mask: ArrayLike | None = None,
    chunks: Chunks | None = None,
    out: Array | None = None,
    workers: int | None = None,
    backend: str | None = None,
    progress: Progress = False,
) -> AnyArray:
    """Remove noise from a signal, picture or volume, with nothing to tune.

    This finds out what noise the image has, replaces hot pixels, and runs
    edge-enhancing diffusion to match. It suits the noise of cameras and microscopes,
    which grows with the brightness, varies from place to place, and is correlated
    between neighbours. Where it cannot tell noise from picture, it warns.

    Parameters
    ----------
    {image}
    noise : float, array_like or NoiseModel, optional
        By default, `estimate_noise` of the image. A model from one frame can serve a
        whole movie. A number is the standard deviation of white noise, in image values
        after conversion, and a sequence gives one for each channel. An array of the
        image's shape, with or without its channel axis, gives one for each pixel. It
        may have a length of 1 along axes that share it. A pixel with far more noise
        than its neighbours then counts less than they do.
    strength : float, optional
        Multiplies the noise that the diffusion assumes. Below 1 keeps more detail, and
        0 gives a converted copy.
    grain : float, optional
        The share, from 0 to 1, of the removed noise that is put back at the end. About
        0.2 keeps a photograph from looking like plastic.
    rician : bool, optional
        Whether the image is the magnitude of complex data, as in MRI. The bias that
        noise gives to dark values is then removed, so they fall, at most to 0. `noise`
        is that of the real and imaginary parts, so estimate a model with `rician` too.
    axes : int or sequence of int, optional
        The one, two or three axes of `image` to filter along. Slices across the others
        do not touch, and share one estimate. By default all spatial axes.
    hot_pixels : bool, optional
        Whether to replace the hot pixels and the salt and pepper that `find_hot_pixels`
        marks. By default yes with a model or an estimate, and no with numbers or a map.
    {border}
    {clip}
    {layout}
    {batch_axis}
    {chunks}
    {execution}

    Returns
    -------
    {result}

    Warns
    -----
    UserWarning
        If it estimates the noise, and is in doubt or finds none in an image that is not
        flat. Pass `noise`, or leave out labels and background with `mask`. A batch in
        memory gives one warning, and a lazy image warns when it is computed.

    See Also
    --------
    estimate_noise : The model of the noise that this uses by default.

    Notes
    -----
    With a model, the result stays within the range of the input and keeps its mean, hot
    pixels and `rician` aside. :doc:`/denoising` gives the rule, its limits and its
    measured quality.

    With one number as `noise`, and lengths in pixels, the result is that of::

        contrast = noise * (0.068 + 0.018 / sqrt(channels)) * (0.8 if 3-D else 1)
        fed_anisotropic(image, time=30, contrast=contrast, gradient_sigma=0.55)

    Along a single axis, `fed_isotropic` takes its place.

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
    like = library(backend, image, mask)
    data = check_image(
        image, preserve_range, channel_axis, mask, chunks, batch_axis, like
    )
    grid = check_axes(data, axes, spacing, mode)
    given = check_noise(noise, data)
    strength = _checks.non_negative("strength", strength)
    if (grain := _checks.non_negative("grain", grain)) > 1:
        raise ValueError(f"grain must be a share from 0 to 1, got {grain}")
    rician = _checks.flag("rician", rician)
    if hot_pixels is None:
        hot_pixels = given is None or isinstance(given, NoiseModel)
    hot_pixels = _checks.flag("hot_pixels", hot_pixels)
    if like is not None and (
        hot_pixels or grain or rician or not isinstance(given, float)
    ):
        got = f"{hot_pixels=}, {grain=} and {rician=}"
        raise ValueError(
            "with backend='array-api', and for arrays that NumPy cannot read, noise "
            "must be a number, without hot_pixels, grain or rician, got "
            + (got if isinstance(given, float) else f"noise={_checks.shown(noise)}")
        )
    execution = check_execution(data, workers, backend, progress)
    request = check_request(data, grid, 1, cval, out, execution, clip)
    if not (strength and grid.time and data.size):
        return _run.run(request, [])
    periodic = replace(grid, modes=grid.periodic)
    removal = Removal(periodic, execution, strength, grain, rician)
    if isinstance(given, float):
        return _with_number(removal, given, hot_pixels, request)
    bounded = request.clip or given is None or isinstance(given, NoiseModel)
    request = replace(request, image=with_map(request.image, given), clip=bounded)
    work = partial(_with_model, removal, given, hot_pixels)
    if not (data.batch_axes and type(data) is Image):
        # Each image of a lazy batch warns by itself, when it is computed.
        return work(warn_of_doubt, request)
    batch: list[Findings] = []  # Threads may append at once.
    result = _run.each_image(request, partial(work, batch.append))
    warn_of_doubts(batch)
    return result


def _with_model(
    removal: Removal,
    given: Noise,
    hot_pixels: bool,
    listener: Listener,
    request: Request,
) -> AnyArray:
    image, grid, problems = request.image, request.grid, removal.problems()
    time = sum(sum(problem.taus) * problem.cycles for problem in problems)
    widths = _run.padding(replace(grid, time=round(time, 9)), problems[-1].model)
    rows = 0 if image.coefficients is None else image.coefficients.shape[0]
    found = examine(
        image, grid, given, listener, rician=removal.rician, hot_pixels=hot_pixels
    )
    passes = []
    if hot_pixels:
        passes.append(hot_pass(grid, replace_hot, rows))
    if rows:
        passes.append(weak_pass(grid, image.channels))
    # A lazy image needs no wider halo than the model does, if that is known by now.
    model = found.model if isinstance(found, Findings) else given
    also = [0.0] if removal.rician else []
    with _run.one_progress(request, widths) as execution:
        removal = replace(removal, execution=execution)
        passes.append(removal.as_pass(model, image.channels, bool(rows)))
        return _run.run(request, passes, found, widths=widths, also=also)


def _with_number(
    removal: Removal, noise: float, hot_pixels: bool, request: Request
) -> AnyArray:
    image, grid = request.image, request.grid
    smoothing = grid.smoothing(0.55)
    edges: Model
    if len(grid.filtered) == 1:
        edges = Isotropic(grid.density, Gradient(grid.density, smoothing), perona_malik)
    else:
        diffusivities = AlongEdges(perona_malik)
        edges = Anisotropic(grid.density, smoothing, grid.smoothing(1), diffusivities)
    ndim = sum(grid.shape[axis] > 1 for axis in grid.filtered)
    # More channels or axes average the structure tensor, so noise stands out less.
    factor = (0.068 + 0.018 / math.sqrt(image.channels)) * (0.8 if ndim == 3 else 1)
    contrast = factor * noise * removal.strength
    if not (hot_pixels or removal.grain or removal.rician):
        request = replace(request, grid=replace(grid, time=30), cycles=10)
        return _run.diffuse(request, edges, contrast)
    plain = Problem.lasting(30, edges, 10, grid.periodic), contrast
    model = estimate.white((noise,) * image.channels)
    work = partial(
        _with_model, replace(removal, plain=plain), model, hot_pixels, warn_of_obstacle
    )
    return _run.each_image(request, work)
