"""The Python that does what a recipe does."""

from textwrap import indent
from typing import Any

import numpy as np

from .recipe import FUNCTIONS, Recipe

_WIDTH = 40


def script(recipe: Recipe, image: str, labels: str) -> str:
    """Return code that sets ``result``, from expressions for the layers' arrays."""
    stack = recipe.stack
    if stack.lazy and stack.has_alpha:
        image = f"da.asarray({image})"
    lines = [f"image = {image}"]
    if stack.has_alpha:
        lines.append("image, alpha = image[..., :3], image[..., 3:]")
    arguments = _sources(recipe.keywords())
    if recipe.operation == "denoise":
        layout = _sources(stack.noise_keywords)
        lines.append(_call("noise", "estimate_noise", ["image", *layout]))
        arguments.insert(0, "noise")
    if recipe.single:
        lines.append('image = image.astype("float32")')
    if recipe.mask is not None:
        module = "np" if isinstance(recipe.mask.labels, np.ndarray) else "da"
        mask = f"{labels} != 0" if module == "np" else f"da.asarray({labels}) != 0"
        lines.append(f"mask = {mask}")
        if tuple(recipe.mask.labels.shape) != stack.shape:
            lines.append(f"mask = {module}.broadcast_to(mask, {stack.shape})")

    if recipe.inpaints:
        lines += _inpainting(recipe, arguments)
    else:
        arguments += ["mask=mask"] * (recipe.mask is not None)
        arguments += [f"chunks={stack.chunks}"] * stack.lazy
        function = FUNCTIONS[recipe.operation]
        lines.append(_call("result", function, ["image", *arguments]))

    if recipe.integer is not None:
        limits = np.iinfo(recipe.integer)
        lines.append(f"result = result.round().clip({limits.min}, {limits.max})")
        lines.append(f'result = result.astype("{recipe.integer.name}")')
    if stack.has_alpha:
        lines.append("result = np.concatenate([result, alpha], axis=-1)")

    imports = [
        statement
        for name, statement in [
            ("da.", "import dask.array as da"),
            ("np.", "import numpy as np"),
            ("skfed.", "import skfed"),
        ]
        if any(f" {name}" in line for line in lines)
    ]
    return "\n".join([*imports, "", *lines])


def _inpainting(recipe: Recipe, arguments: list[str]) -> list[str]:
    stack = recipe.stack
    frames = [axis for axis in range(len(stack.shape)) if axis not in stack.space]
    index = (
        f"t{a}" if a in frames else ":" for a in range(max(frames, default=-1) + 1)
    )
    at = f"[{', '.join(index)}]" if frames else ""
    arrays = [f"image{at}", *[f"mask{at}"] * (recipe.mask is not None)]
    if stack.lazy:
        arrays = [f"np.asarray({array})" for array in arrays]
    call = _call(f"result{at}", "inpaint_fed", [*arrays, *arguments])
    if not frames:
        return [call]
    lines = [f'result = np.empty(image.shape, "{recipe.dtype}")']
    for depth, axis in enumerate(frames):
        lines.append(f"{'    ' * depth}for t{axis} in range({stack.shape[axis]}):")
    return [*lines, indent(call, "    " * len(frames))]


def _sources(keywords: dict[str, Any]) -> list[str]:
    return [f"{name}={value!r}".replace("'", '"') for name, value in keywords.items()]


def _call(target: str, function: str, arguments: list[str]) -> str:
    opening = f"{target} = skfed.{function}("
    line = f"{opening}{', '.join(arguments)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([opening, *(f"    {argument}," for argument in arguments), ")"])
