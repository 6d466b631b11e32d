"""`help` shows the short names of types, which tools can still resolve."""

import inspect
import typing

import pytest

import skfed
from skfed.xarray import FedAccessor

from .release.interface import functions

PUBLIC = functions() | {
    f"fed.{name}": method
    for name, method in vars(FedAccessor).items()
    if not name.startswith("_")
}


@pytest.mark.parametrize("name", PUBLIC)
def test_types_are_short_and_can_be_resolved(name):
    signature = inspect.signature(PUBLIC[name])
    types = [each.annotation for each in signature.parameters.values()]
    types.append(signature.return_annotation)
    assert max(len(inspect.formatannotation(each)) for each in types) < 45
    hints = typing.get_type_hints(PUBLIC[name])
    assert {*hints, "self"} >= {*signature.parameters}
    assert "return" in hints or inspect.isclass(PUBLIC[name])


def test_a_name_resolves_to_its_type():
    assert typing.get_type_hints(skfed.fed_isotropic)["contrast"] == float | None
