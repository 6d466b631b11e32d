"""Telling the caller that the noise could not be made out."""

from collections.abc import Sequence

from .._data.assumptions import warn
from .findings import Findings

_ADVICE = (
    "Pass noise, as a number or as the estimate_noise of a calm crop, or leave out "
    "labels and background with mask"
)


def warn_of_obstacle(found: Findings) -> None:
    """Warn if there was nothing to estimate the noise from."""
    if found.obstacle:
        warn(
            f"the noise cannot be estimated, as {found.obstacle}, and is taken as 0. "
            "Pass noise to denoise_fed"
        )


def warn_of_doubt(found: Findings) -> None:
    """Warn if the noise of one image is in doubt, or if none was found."""
    if doubt := _doubt(found):
        advice = _ADVICE
        if found.impulses:
            doubt = f"salt and pepper are replaced, but beyond them {doubt}"
            advice += ". With a number, add hot_pixels=True"
        warn(f"{doubt}. {advice}")


def warn_of_doubts(batch: Sequence[Findings]) -> None:
    """Warn once for a whole `batch`."""
    if count := sum(bool(_doubt(found)) for found in batch):
        warn(
            f"in {count} of the {len(batch)} images, no noise was found or it could "
            f"not be told from the picture, so noise may be left. {_ADVICE}"
        )


def _doubt(found: Findings) -> str:
    """Say what was assumed for want of knowledge, if anything was."""
    model = found.model
    if found.flat and not found.obstacle:
        return ""
    if found.obstacle:
        return f"the noise cannot be estimated, as {found.obstacle}, and is taken as 0"
    if not model:
        # Salt and pepper may be all the noise there is.
        return "" if found.impulses else "no noise was found, so none is removed"
    if model.doubtful:
        return (
            "the noise could not be told from the picture, so only as much is removed "
            f"as a standard deviation of {max(model.typical):.3g} explains"
        )
    return ""
