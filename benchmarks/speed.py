"""Run time beside other libraries, to the same diffusion time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure
from skimage import filters, restoration, util

import skfed

from . import images, peers
from .report import Report, duration, ratio
from .timing import BACKENDS, race


@dataclass(frozen=True)
class Case:
    name: str
    ours: Callable[..., object]
    peers: dict[str, Callable[[], object]]


def cases() -> Iterator[Case]:
    photo = images.grey(2048)
    contrast = skfed.estimate_contrast(photo)
    yield Case(
        "isotropic, 2048², sigma=10",
        partial(skfed.fed_isotropic, photo, 10),
        {
            "DIPlib": partial(peers.diplib_isotropic, photo, 10, contrast),
            "MedPy": partial(peers.medpy_isotropic, photo, 10, contrast),
            "SimpleITK": partial(peers.itk_isotropic, photo, 10),
        },
    )
    yield Case(
        "isotropic, 2048², sigma=3",
        partial(skfed.fed_isotropic, photo, 3),
        {"DIPlib": partial(peers.diplib_isotropic, photo, 3, contrast)},
    )
    volume = images.volume(192)
    yield Case(
        "isotropic, 192³, sigma=10",
        partial(skfed.fed_isotropic, volume, 10),
        {"DIPlib": partial(peers.diplib_isotropic, volume, 10, contrast)},
    )
    rgb = images.colour(2048)
    yield Case(
        "isotropic, 2048² RGB, sigma=10",
        partial(skfed.fed_isotropic, rgb, 10, channel_axis=-1),
        {
            "OpenCV": partial(
                peers.opencv_isotropic, util.img_as_ubyte(rgb), 10, contrast
            )
        },
    )
    yield Case(
        "homogeneous, 2048², sigma=10",
        partial(skfed.fed_homogeneous, photo, 10),
        {
            "scikit-image gaussian": partial(
                filters.gaussian, photo, 10, mode="reflect"
            ),
            "OpenCV GaussianBlur": partial(peers.opencv_gaussian, photo, 10),
        },
    )
    small = images.grey(1024)
    yield Case(
        "coherence, 1024², 10 cycles",
        partial(skfed.fed_anisotropic, small, enhance="coherence"),
        {"DIPlib": partial(peers.diplib_coherence, small, 10)},
    )
    noisy = images.noisy(small, 0.06)
    yield Case(
        "denoise_fed, 1024²",
        partial(skfed.denoise_fed, noisy),
        {
            "non-local means": partial(
                restoration.denoise_nl_means, noisy, 5, 6, h=0.8 * 0.06, sigma=0.06
            )
        },
    )


def run(report: Report) -> None:
    rows, speedups = [], {}
    for case in cases():
        ours = {backend: partial(case.ours, backend=backend) for backend in BACKENDS}
        seconds = race({**ours, **case.peers})
        for peer in case.peers:
            gains = [seconds[peer] / seconds[backend] for backend in BACKENDS]
            times = [duration(seconds[key]) for key in (peer, *BACKENDS)]
            rows.append([case.name, peer, *times, *map(ratio, gains)])
            speedups[f"{case.name}\nagainst {peer}"] = gains
    names = list(BACKENDS.values())
    header = [
        "Case",
        "Peer",
        "Peer's time",
        *names,
        *(f"Gain, {name}" for name in names),
    ]
    report.table("speed", header, rows)
    report.plot("speed", _bars(speedups))
    report.setup("speed", peers.PACKAGES)


def _bars(speedups: dict[str, list[float]]) -> Figure:
    figure = Figure((7.5, 5.6), layout="constrained")
    axes = figure.subplots()
    for k, (name, colour) in enumerate([("Numba", "#0072B2"), ("NumPy", "#E69F00")]):
        gains = [pair[k] for pair in speedups.values()]
        places = [row + 0.4 * k - 0.2 for row in range(len(gains))]
        lengths = [gain - 1 for gain in gains]
        bars = axes.barh(places, lengths, 0.4, 1, color=colour, label=name)
        axes.bar_label(bars, list(map(ratio, gains)), padding=3, fontsize=9)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set_yticks(range(len(speedups)), list(speedups), fontsize=9)
    axes.set(xscale="log", xlabel="The peer's time over skfed's")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.use_sticky_edges = False
    axes.margins(x=0.14, y=0.02)
    axes.invert_yaxis()
    axes.legend(loc="lower right")
    return figure
