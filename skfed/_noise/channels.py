"""Channels that show the same things, as a brightness and the differences from it."""

import math
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .curve import Curve
from .model import NoiseModel, Numbers, curves

#: Channels whose detail is less correlated than this show different things.
_RELATED = 0.4


class Group(NamedTuple):
    """Channels that are denoised together."""

    members: list[int]
    #: From the members to their brightness and differences, which are its rows.
    matrix: Array
    #: The noise, as a function of the brightness.
    curve: Curve
    #: The factors on the curve for the brightness and for the differences.
    noise: tuple[float, float]
    correlation: Numbers


def related(covariance: Array) -> list[list[int]]:
    """Group the channels, given the covariance of their detail."""
    size = np.sqrt(np.diag(covariance))
    linked = np.abs(covariance) > _RELATED * np.outer(size, size)
    linked |= np.eye(len(size), dtype=bool)
    for _ in range(len(size).bit_length()):
        linked = linked @ linked
    return [np.flatnonzero(row).tolist() for row in np.unique(linked, axis=0)[::-1]]


def principal(covariance: Array, stds: Array) -> Array:
    """Return the weights that gather the most detail from channels over their noise."""
    weights = np.linalg.eigh(covariance / np.outer(stds, stds))[1][:, -1]
    return weights if weights[0] > 0 else -weights


def basis(weights: Array) -> Array:
    """Complete a unit vector to orthonormal rows, by Householder's reflection."""
    normal = weights + math.copysign(1, weights[0]) * np.eye(len(weights))[0]
    rows = np.eye(len(weights)) - 2 * np.outer(normal, normal) / (normal @ normal)
    return rows * np.sign(rows[0] @ weights)


def groups(model: NoiseModel) -> list[Group]:
    """Return the groups of all channels that have noise."""
    each = [curve.lifted() for curve in curves(model)]
    mixed = {k for weights, _, _ in model.mixtures for k in np.flatnonzero(weights)}
    found = [
        Group([k], np.ones((1, 1)), curve, (1, 0), model.correlation[k])
        for k, curve in enumerate(each)
        if curve.unit and k not in mixed
    ]
    for row, along, across in model.mixtures:
        members = np.flatnonzero(row).tolist()
        weights = np.array(row)[members] / math.hypot(*row)
        origins, units = np.transpose([(each[k].origin, each[k].unit) for k in members])
        # No larger unit would keep the sums from overflowing.
        unit = float(units.min()) / math.sqrt(len(members))
        matrix = basis(weights) * (unit / units)
        terms = _along(weights, [each[k] for k in members])
        curve = Curve(float(matrix[0] @ origins), unit, *terms)
        correlation = model.correlation[members[np.argmax(np.abs(weights))]]
        found.append(Group(members, matrix, curve, (along, across), correlation))
    return found


def _along(weights: Array, each: list[Curve]) -> list[float]:
    """Return the terms and limits of the variance, as the brightness alone changes."""
    terms = np.array([(c.a, c.b, c.c) for c in each]) * np.vander(weights, 3, True)
    ends = np.sort(np.array([(c.low, c.high) for c in each]) / weights[:, np.newaxis])
    return [
        *(weights**2 @ terms).tolist(),
        *map(float, (ends[:, 0].max(), ends[:, 1].min())),
    ]
