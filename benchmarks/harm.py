"""How often denoise_fed, told nothing, makes an image worse or leaves it noisy."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import ndimage

import skfed
from skfed._typing import Array

from . import noises, pictures, preparations, quality
from .report import Report

#: `fit` uses none of these.
SEEDS = range(100, 104)
_BLURS = (0, 0.5, 0.7, 1, 1.5, 2, 3)


@dataclass(eq=False)
class Case:
    picture: str
    noise: str
    clean: Array
    noisy: Array

    def gain(self, result: Array) -> float:
        """Return by how many dB `result` is closer to the clean image, at most 60."""
        before, after = (np.mean((u - self.clean) ** 2) for u in (self.noisy, result))
        return float(10 * np.log10(before / max(after, 1e-6 * before)))

    @cached_property
    def blur(self) -> float:
        """The gain of the best Gaussian, chosen by looking at the clean image."""
        sigmas = (noises.spatial(self.noisy, sigma, 0) for sigma in _BLURS)
        return max(self.gain(ndimage.gaussian_filter(self.noisy, s)) for s in sigmas)

    @cached_property
    def outcome(self) -> tuple[float, float, bool]:
        """The gains of `denoise_fed` and of the best Gaussian, and if it warned."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = skfed.denoise_fed(
                self.noisy, channel_axis=noises.channel_axis(self.noisy)
            )
        return self.gain(result), self.blur, bool(caught)

    def model(self) -> skfed.NoiseModel:
        axis = noises.channel_axis(self.noisy)
        return skfed.estimate_noise(self.noisy, channel_axis=axis)

    def denoised(self, model: skfed.NoiseModel) -> Array:
        axis = noises.channel_axis(self.noisy)
        return skfed.denoise_fed(self.noisy, model, channel_axis=axis)


def cases(
    seeds: Iterable[int],
    kinds: Mapping[str, pictures.Kind] = pictures.KINDS,
    spoilers: Mapping[str, noises.Draw] = noises.KINDS,
) -> Iterator[Case]:
    """Cross each kind of picture with each kind of noise, once for each seed."""
    for rng in map(np.random.default_rng, seeds):
        for picture, draw in kinds.items():
            for noise, choose in spoilers.items():
                clean, noisy = choose(rng)(draw(rng), rng)
                yield Case(picture, noise, clean, noisy.astype(np.float32))


def prepared(folder: Path) -> Iterator[Case]:
    """Take each real grey image through each preparation."""
    rng = np.random.default_rng(0)
    pairs = [pair for some in quality.real(folder).values() for pair in some]
    for name, prepare in preparations.KINDS.items():
        for clean, noisy in pairs:
            if clean.ndim == 2:
                yield Case(name, "Real", *prepare(clean, noisy, rng))


def summary(label: str, cases: Iterable[Case]) -> list[str]:
    gains, blurs, warned = np.transpose([case.outcome for case in cases])
    harmed = gains < -1
    idle = ~harmed & (blurs >= 3) & (gains < blurs / 2)
    shares = (f"{100 * each.mean():.1f} %" for each in (harmed, idle, warned))
    decibels = (f"{x:+.1f}" for x in (gains.min(), gains.mean(), blurs.mean()))
    return [label, str(len(gains)), *shares, *decibels]


def run(report: Report, pairs: Path | None = None) -> None:
    """Measure drawn pictures, or else the grey ones of real `pairs`, as prepared."""
    every = list(prepared(pairs) if pairs else cases(SEEDS))
    labels = dict.fromkeys(case.picture for case in every)
    rows = [summary(x, (c for c in every if c.picture == x)) for x in labels]
    header = [
        "Preparation" if pairs else "Picture",
        "Cases",
        "Harmed",
        "Idle",
        "Warned",
    ]
    header += ["Worst, dB", "Mean, dB", "Gaussian, dB"]
    name = "harm_real" if pairs else "harm"
    report.table(name, header, [*rows, summary("All", every)])
    report.setup(name, [])
