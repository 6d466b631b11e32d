"""Refuse a file that is too short for what its header promises.

This comes before anything is allocated or mapped, or the memory would get the blame.
"""

import bz2
import gzip
from pathlib import Path

from .signatures import unzipped

#: The most bytes that one byte of Deflate can stand for.
DEFLATE_RATIO = 1032


def require(path: Path, count: float) -> None:
    """Raise if `path` cannot hold `count` bytes, even once it is unzipped."""
    with unzipped(path) as file:
        if isinstance(file, bz2.BZ2File):  # Its ratio has no limit that would help.
            return
        ratio = DEFLATE_RATIO if isinstance(file, gzip.GzipFile) else 1
    if path.stat().st_size * ratio < count:
        raise ValueError("the file ends early")
