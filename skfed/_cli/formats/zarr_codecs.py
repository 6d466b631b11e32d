"""Make the codecs of a Zarr input fit for new values, which may be of another type."""

import re
from typing import Any

import numpy as np

# Codecs that give back any values of any type. Others may round the result away.
_EXACT = re.compile(
    r"(numcodecs\.|imagecodecs_)?(bytes|transpose|sharding_indexed|blosc2?|bz2|gzip|lz4"
    "|lzma|zlib|zstd|shuffle|adler32|crc32c?|fletcher32|jenkins_lookup3)"
)
# These put out as many bytes as they are given. Any other may put out any number.
_KEEPS_LENGTH = re.compile(r"(numcodecs\.)?(bytes|transpose|shuffle|delta)")


def adapt(node: dict[str, Any], dtype: np.dtype) -> None:
    """Leave in the description `node` only exact codecs, and set them up for `dtype`.

    A shuffle refuses bytes that do not divide into its elements. So its elements are
    the values, but single bytes if it follows a compressor or a checksum.
    """
    if node["zarr_format"] == 2:
        _adapt_format_2(node, dtype)
    else:
        node["codecs"] = _format_3(node["codecs"], dtype)


def _adapt_format_2(node: dict[str, Any], dtype: np.dtype) -> None:
    # Differences of integers wrap around, and so are exact in a type of the same size.
    delta = {"id": "delta", "dtype": node["dtype"], "astype": node["dtype"]}
    filters, element = [], dtype.itemsize
    for codec in node.get("filters") or ():
        exact_delta = codec == delta and dtype.kind in "iu"
        if _EXACT.fullmatch(codec["id"]) or (exact_delta and element == dtype.itemsize):
            filters.append(codec)
            element = _set_element(codec["id"], codec, element)
    node["filters"] = filters or None
    if compressor := node.get("compressor"):
        if _EXACT.fullmatch(compressor["id"]):
            _set_element(compressor["id"], compressor, element)
        else:
            node["compressor"] = {"id": "zlib", "level": 1}


def _format_3(codecs: list[Any], dtype: np.dtype) -> list[Any]:
    kept = [codec for codec in codecs if _EXACT.fullmatch(codec["name"])]
    names = [codec["name"] for codec in kept]
    if not {"bytes", "sharding_indexed"} & {*names}:
        kept.insert(names.count("transpose"), {"name": "bytes"})
    element = dtype.itemsize
    for codec in kept:
        name, settings = codec["name"], codec.get("configuration", {})
        if name == "sharding_indexed":
            settings["codecs"] = _format_3(settings["codecs"], dtype)
        elif name == "bytes" and dtype.itemsize > 1:
            settings.setdefault("endian", "little")
        element = _set_element(name, settings, element)
        if settings:
            codec["configuration"] = settings
    return kept


def _set_element(name: str, settings: dict[str, Any], size: int) -> int:
    """Tell a codec the `size` of its elements, and return the size for the next one."""
    if name.endswith("shuffle"):
        settings["elementsize"] = size
    elif "typesize" in settings:
        settings["typesize"] = size
    return size if _KEEPS_LENGTH.fullmatch(name) else 1
