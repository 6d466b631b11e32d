import dask
import pytest


@pytest.fixture
def unjoined():
    """Leave no room to join chunks, which would make one block of a small image."""
    with dask.config.set({"array.chunk-size": "1B", "scheduler": "sync"}):
        yield


@pytest.fixture
def noisy(photo, rng):
    return photo + rng.normal(0, 0.05, photo.shape)
