"""Chebyshev series on [-1, 1], and the quadrature rules used with them."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

from kermack.runtime.arrays import Floats
from kermack.runtime.compiled import compiled_inline
from kermack.runtime.lanes import WIDTH

GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(WIDTH)


class Basis(NamedTuple):
    """Interpolation at fixed nodes."""

    nodes: Floats
    to_series: Floats
    """Takes the values at the nodes to Chebyshev coefficients."""

    @classmethod
    def at(cls, nodes: Floats) -> "Basis":
        return cls(nodes, np.linalg.inv(vandermonde(nodes, len(nodes))).astype(float))


def vandermonde(x: Floats, order: int) -> Floats:
    """The first `order` Chebyshev polynomials at `x`, along a new last axis."""
    return np.cos(np.arccos(np.clip(x, -1, 1))[..., None] * np.arange(order))


@cache
def lobatto(order: int) -> Basis:
    """Chebyshev extreme points, which include both ends."""
    return Basis.at(-np.cos(np.linspace(0, np.pi, order)))


@cache
def radau(order: int) -> Basis:
    """The left end and the right Radau points: collocation there is stable for any step."""
    series = np.zeros(order)
    series[-2:] = -1, 1
    inner = np.sort(legendre.legroots(series).real)[:-1]
    return Basis.at(np.concatenate([[-1.0], inner, [1.0]]))


@cache
def differentiation(order: int) -> Floats:
    """`series @ differentiation(order)` is the derivative, padded to the same order."""
    return np.pad(chebyshev.chebder(np.eye(order), axis=1).astype(float), ((0, 0), (0, 1)))


@cache
def integration(order: int) -> Floats:
    """`series @ integration(order)` is the integral from -1, which has one more term."""
    return chebyshev.chebint(np.eye(order), lbnd=-1, axis=1).astype(float)


def gauss_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights of a Gauss rule on each interval between `edges`."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (GAUSS_NODES + 1)).ravel(), (half * GAUSS_WEIGHTS).ravel()


@compiled_inline
def clenshaw(series: Floats, row: int, x: float) -> float:
    """The value at `x` of one row of series."""
    current = previous = 0.0
    for term in range(series.shape[1] - 1, 0, -1):
        current, previous = 2 * x * current + (series[row, term] - previous), current
    return float(x * current + (series[row, 0] - previous))


@compiled_inline
def count_up_to(ordered: Floats, value: float) -> int:
    """How many of an ascending array are at most `value`."""
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) >> 1
        if ordered[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low
