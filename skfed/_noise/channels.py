"""Mixtures of channels that gather their shared detail in as few as possible."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from .._engine.tiles import Shape
from .._typing import Array
from .blocks import LOWER_MIDDLE, bands
from .model import NoiseModel, Numbers

#: Channels whose detail is less correlated than this show different things.
_RELATED = 0.4


class Group(NamedTuple):
    """Channels, their mixtures as rows, and the std and correlation of each mixture."""

    members: list[int]
    weights: Array
    noise: list[tuple[float, Numbers]]


def mixtures(spectra: Array, shape: Shape) -> list[tuple[list[int], Array]]:
    """Group related channels, and return each group with its principal components.

    `spectra` is ``(channels, blocks, frequencies)``, in units of each channel's noise.
    The components are rows, the one with the most detail first.
    """
    coarse = bands(shape) <= LOWER_MIDDLE
    coarse[0] = False
    detail = spectra[..., coarse].reshape(len(spectra), -1).astype(float)
    covariance = np.einsum("ik,jk", detail, detail)
    size = np.sqrt(np.diag(covariance))
    related = np.abs(covariance) > _RELATED * np.outer(size, size)
    found = []
    for members in _connected(related):
        rows = np.linalg.eigh(covariance[np.ix_(members, members)])[1].T[::-1]
        found.append((members, rows * np.where(rows[:, :1] < 0, -1, 1)))
    return found


def groups(model: NoiseModel) -> list[Group]:
    """Split a model's channels into those that are mixed with each other."""
    if not model.components:
        return [
            Group([k], np.ones((1, 1)), [(1.0, correlation)])
            for k, correlation in enumerate(model.correlation)
        ]
    weights = np.array([component[0] for component in model.components])
    found = []
    for members in _connected(np.abs(weights).T @ np.abs(weights) > 0):
        rows = np.flatnonzero(weights[:, members].any(axis=1))
        noise = [model.components[row][1:] for row in rows]
        found.append(Group(members, weights[np.ix_(rows, members)], noise))
    return found


def _connected(related: Array) -> list[list[int]]:
    """Return the connected components of a symmetric matrix of booleans."""
    if len(related) == 1:
        return [[0]]
    count, labels = csgraph.connected_components(related, directed=False)
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]
