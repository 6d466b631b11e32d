"""Choose among the images of a file that holds several."""

import re
from collections.abc import Sequence

from ..errors import CommandError

_LISTED = 6


def is_accessory(name: str) -> bool:
    """Tell whether `name` is what slide scanners call the pictures beside the scan."""
    pattern = r"(thumbnail|label|macro|overview|preview)( image)?"
    return re.fullmatch(pattern, name, re.IGNORECASE) is not None


def choose(
    names: Sequence[str], accessory: Sequence[bool], number: int | None
) -> tuple[int, tuple[str, ...]]:
    """Return the index that --series gives, or else of the main image, and notes."""
    listing = ", ".join(f"{i}: {name}" for i, name in enumerate(names[:_LISTED]))
    listing += ", ..." * (len(names) > _LISTED)
    if number is not None:
        if number >= len(names):
            raise CommandError(f"it has no series {number}, only {listing}")
        return number, ()
    main = [i for i, minor in enumerate(accessory) if not minor] or range(len(names))
    if len(main) > 1:
        raise CommandError(
            f"it holds {len(names)} separate images ({listing}); "
            "choose one with --series N"
        )
    taken = f"series {main[0]} is taken ({listing}); --series N chooses another"
    return main[0], (taken,) * (len(names) > 1)
