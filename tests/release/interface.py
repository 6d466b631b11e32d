"""Describe the functions and flags of whichever skfed is imported."""

import contextlib
import inspect
import io
import re

import skfed
import skfed.xarray
from skfed._cli import main


def functions():
    """Return the public functions by name."""
    found = {name: getattr(skfed, name) for name in skfed.__all__}
    found |= {f"steps.{n}": getattr(skfed.steps, n) for n in skfed.steps.__all__}
    for method in ("from_camera", "std"):
        found[f"NoiseModel.{method}"] = getattr(skfed.NoiseModel, method)
    for name, method in vars(skfed.xarray.FedAccessor).items():
        if not name.startswith("_"):
            found[f"FedAccessor.{name}"] = method
    return {name: value for name, value in found.items() if callable(value)}


def parameters(function):
    """Return the kind and default of each parameter, in order."""

    def describe(parameter):
        if parameter.default is parameter.empty:
            return parameter.kind.name
        default = getattr(parameter.default, "__name__", repr(parameter.default))
        return f"{parameter.kind.name} = {default}"

    return {n: describe(p) for n, p in inspect.signature(function).parameters.items()}


def flags(command):
    """Return the flags that the help of `command` lists; ``""`` is skfed itself."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as text,
        contextlib.suppress(SystemExit),
    ):
        main([*command.split(), "--help"])
    # Only the left column: a description may still name a flag that has gone.
    entries = re.findall(r"^  (-\S+(?: \S+)*)", text.getvalue(), re.MULTILINE)
    return sorted(set(re.findall(r"(?<!\S)--?[a-z][a-z-]*", " ".join(entries))))
