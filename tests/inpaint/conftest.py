import pytest


@pytest.fixture(params=["edges", "harmonic"])
def method(request):
    return request.param
