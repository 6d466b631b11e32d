"""What the project says about itself in more than one place."""

import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import skfed

ROOT = Path(__file__).parents[2]


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def test_every_install_line_names_the_clone_and_extras_that_exist():
    """skfed is not on PyPI, where its name would find nothing, or a stranger's code."""
    extras = tomllib.loads(read("pyproject.toml"))["project"]["optional-dependencies"]
    patterns = [
        "*.md",
        "doc/*.rst",
        "doc/_ext/*.py",
        "gallery/**/*.rst",
        "gallery/*/*.py",
        "skfed/**/*.py",
    ]
    text = "\n".join(read(path) for each in patterns for path in ROOT.glob(each))
    assert re.findall(r"""pip install (?:-\S+ )*["']?skfed.*""", text) == []
    named = re.findall(r'pip install (?:-\S+ )*"\.\[([^{]*?)\]"', text)
    assert "gallery" in named
    assert set(",".join(named).split(",")) <= set(extras)


@pytest.mark.parametrize(
    ("system", "machine", "python", "expected"),
    [
        ("linux", "x86_64", "3.11", ["0.50.0"]),
        ("linux", "aarch64", "3.11", ["0.50.0"]),
        ("win32", "AMD64", "3.11", ["0.50.0"]),
        ("win32", "ARM64", "3.11", []),
        ("win32", "ARM64", "3.12", ["0.50.0"]),
        ("darwin", "arm64", "3.11", ["0.50.0"]),
        ("darwin", "x86_64", "3.13", ["0.45.1"]),
        ("darwin", "x86_64", "3.14", []),
    ],
)
def test_fast_asks_for_an_llvmlite_that_has_a_wheel(system, machine, python, expected):
    extras = tomllib.loads(read("pyproject.toml"))["project"]["optional-dependencies"]
    there = {
        "sys_platform": system,
        "platform_machine": machine,
        "python_version": python,
    }
    newest_allowed = [
        max(requirement.specifier.filter(["0.45.1", "0.46.0", "0.50.0"]))
        for requirement in map(Requirement, extras["fast"])
        if requirement.marker.evaluate(there)
    ]
    assert newest_allowed == expected


def test_the_citation_has_the_current_version():
    assert f"\nversion: {skfed.__version__}\n" in read("CITATION.cff")
