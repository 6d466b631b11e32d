"""The numbers of the denoiser that were fitted, and that most affect its results.

``python -m benchmarks.fit`` measures what each is worth, and looks for better ones.
Other modules read them as ``fitted.NAME``, so that it can vary them.
"""

from typing import NamedTuple


class Ramp(NamedTuple):
    """A soft threshold, so that similar images get similar models."""

    none: float
    full: float

    @property
    def line(self) -> tuple[float, float]:
        """The intercept and the slope."""
        return self.none / (self.none - self.full), 1 / (self.full - self.none)

    def __call__(self, value: float) -> float:
        return min(max((value - self.none) / (self.full - self.none), 0), 1)


# Is the noise grainy? See `grain`, `zones` and `enlarged`.
# Falls and sizes are logarithms of amplitudes.

#: The share of the blocks, the calmest, whose spectrum is judged.
CALMEST = 0.125
#: How far the spectrum still falls at its fine end, where white noise would level it.
TAIL = Ramp(0.3, 0.44)
#: Its bulge, less `PEAKED` times any odd kurtosis, and `RISK` times its size.
BULGE = Ramp(-0.03, 0.07)
PEAKED = 0.55
RISK = 0.2
#: Clipped noise lies at most this much more evenly than a Gaussian's tail, ...
EVEN = 0.03
#: ... and its kurtosis grows by this share of the ratio of clipped to free pixels.
CLIPPED = 0.5
#: The calm pairs, over what the spectrum predicts for them.
PAIRS = Ramp(0.45, 0.62)
#: How much of the power lies in peaks.
PEAKS = Ramp(0.28, 0.18)
#: The correlation, from which on blocks are too small to tell grain from picture.
COARSE = Ramp(0.83, 0.77)
#: How far the spectrum of the differences between channels falls.
COLOURED = Ramp(0.15, 0.3)
#: Beside the picture: the size of what a codec has left at the finest scale, ...
EMPTY = Ramp(-3.65, -4.05)
#: ... of its remaining noise, ...
FAINT = Ramp(-1.6, -2.1)
#: ... and of grain so slight that a white floor is no reason to spare it.
SLIGHT = Ramp(-4.0, -5.0)
#: The calmest blocks show only a part of what a codec has left: one over this.
CODED = 1.25
#: A belief counts as a factor on the noise, after this root.
ROOT = 0.3
#: In a zone, less of the power may lie in peaks.
NO_PEAKS = Ramp(0.12, 0.06)
#: A zone overrules the grain of the calmest blocks with this many times their detail.
OVERRULED = 30.0
#: Two zones have the same white floor if their finest scales differ by less than this.
SAME = 0.4
#: Grain is in doubt if this share of the blocks lies outside its zone, and is white.
AROUND = 0.33
#: A zone also takes in places with this share of its calmest ones' detail.
ALSO = 0.3
#: An axis is enlarged if its finest scale has less than this share of the power.
EMPTY_AXIS = 0.02

# How strong is it? See `bins`, `brightness`, `regression` and `evenness`.

#: The share of a bin's blocks, the calmest, that are measured.
CALM = 0.3
#: Grain is measured at the frequencies that have this share of its mean power.
STRONG = 0.4
#: The noise may lie this many times further below a bin than its picture stands out.
LEAK = 3.0
#: So much less picture counts in a bin if grain is `SLIGHT`, ...
LENIENT = 0.6
#: ... and so much more if the spectrum rises at its end, as only a pattern's does.
PATTERN = 0.3
#: All bins hold picture if their pixels stand out less than this, where noise has 1.
LONE = 0.7
#: Calm pairs are asked if bins with picture hold this share of the supposed noise.
UNSEEN = 0.7
#: They refute noise of which they show less than this share.
REFUTED = 0.75
#: Beside grain, a bin holds lines if its calm pairs show less than this share.
LINES = 0.4
#: What a further term of the curve must explain, for white and for grainy noise.
EVIDENCE = (6.0, 12.0)
#: A block is off the curve by this logarithm of the variance, likewise.
OFF = (0.9, 1.5)
#: So is a block of grain if all around it have this many times the variance.
LOUDER = 1.5
#: Noise is uneven if such blocks hold it alone: this share of all, ...
UNEVEN = 0.03
#: ... and this share of them, likewise.
CHANCE = (0.13, 0.2)
#: So is white noise if this share of the blocks lies far below the curve.
CALMER = 0.06
#: A block holds white noise alone only if its pixels stand out this much.
LONE_BLOCK = 0.35
#: Uneven noise keeps its curve if this much more of the blocks lie on it.
BETTER = 0.15
#: A factor on white noise that was seen alone nowhere.
DOUBT = 0.75

# What does each place say? See `local` and `hot`.

#: The ratio between the amplitudes at two scales, for a place to show noise alone.
ALIKE = Ramp(1.6, 1.26)
#: And the noise that its calm pairs show, over that.
DENSE = Ramp(0.6, 0.8)
#: The share of such places nearby, for their noise to count.
NEARBY = Ramp(0.2, 0.4)
#: Elsewhere the curve holds, unless this times the root of the finest scale is less.
BOUND = 1.05
#: What was removed may have this times the noise's variance, and the rest goes back.
GUARD = 1.3
#: A pixel is not hot if this share of the steps around it ...
BUSY = 0.02
#: ... exceeds this share of its own.
STEEP = 0.38
#: Nor if a quarter of those close by exceed this share, as texture has its own glints.
GLINT = 0.1
#: Nor if its nearest neighbours follow it by this share.
HALO = 0.05

# How is it diffused? See `rule` and `diffusion`.

#: By the number of axes: a phase that keeps fine detail, then one for long edges. Each
#: has a time, cycles, a contrast, and the sigmas of gradient and tensor.
PHASES = {
    1: ((16.0, 4, 0.26, 0.55, 0.7), (45.0, 4, 0.1, 0, 2.7)),
    2: ((22.0, 3, 0.122, 0.56, 0.95), (34.0, 4, 0.038, 0.55, 3.8)),
    3: ((10.0, 3, 0.145, 0.6, 0.7), (11.0, 2, 0.04, 0, 1.85)),
}
#: The contrast of the differences between channels, over that of their brightness.
COLOUR = 1.3
#: The slopes of the brightness, times this, also stop the differences from it.
GUIDE = 0.17
#: Per unit of correlation along an axis, the diffusion reaches this much farther, ...
FARTHER = 0.7
#: ... and slopes are smoothed this much less, so that finer texture still stops it.
SHARPER = 0.8
#: That leaves the noise steeper, by about this much.
STEEPER = 0.2
#: Noise has no direction, so what an eigenvalue has above the least one counts extra.
DIRECTED = 2.3
#: That would wear down stars, so all count up to threefold as the least passes this.
SPOT = 300.0
