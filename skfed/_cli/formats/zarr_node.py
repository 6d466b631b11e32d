"""The JSON files of a Zarr array or group in a local folder, in formats 2 and 3."""

import json
from pathlib import Path
from typing import Any


def is_array(path: Path) -> bool:
    return (path / ".zarray").is_file() or _version_3(path).get("node_type") == "array"


def is_group(path: Path) -> bool:
    return (path / ".zgroup").is_file() or _version_3(path).get("node_type") == "group"


def metadata(path: Path) -> dict[str, Any]:
    """Return the description of the node, with its ``attributes`` in either format."""
    if node := _version_3(path):
        return {"attributes": {}} | node
    node = _load(path / ".zarray") or _load(path / ".zgroup")
    return node | {"attributes": _load(path / ".zattrs")}


def attributes(path: Path) -> dict[str, Any]:
    return metadata(path)["attributes"] or {}


def dimensions(node: dict[str, Any]) -> list[str]:
    """Return the names of the axes in the description `node`, if it has any."""
    names = node.get("dimension_names") or node["attributes"].get("_ARRAY_DIMENSIONS")
    return [str(name) for name in names or ()]


def create(path: Path, node: dict[str, Any]) -> None:
    """Write the description `node`, in the form that `metadata` gives it."""
    node = {key: value for key, value in node.items() if key != "consolidated_metadata"}
    if node["zarr_format"] == 3:
        files = {"zarr.json": node}
    else:
        files = {".zattrs": node.pop("attributes")}
        files[".zarray" if "shape" in node else ".zgroup"] = node
    path.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (path / name).write_text(json.dumps(content, indent=2))


def _version_3(path: Path) -> dict[str, Any]:
    return _load(path / "zarr.json")


def _load(path: Path) -> dict[str, Any]:
    content = json.loads(path.read_bytes()) if path.is_file() else {}
    if not isinstance(content, dict):
        raise ValueError(f"{path.name} is not a JSON object")
    return content
