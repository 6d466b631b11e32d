import pytest

from .recorded import load


@pytest.fixture(scope="session")
def inputs():
    return load("inputs")
