"""Functions held as one polynomial on each of many intervals."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebroots
from numpy.typing import ArrayLike

from kermack.numerics.chebyshev import (
    clenshaw,
    count_up_to,
    differentiation,
    gauss_rule,
    integration,
    lobatto,
    vandermonde,
)
from kermack.runtime.arrays import Floats
from kermack.runtime.compiled import compiled, compiled_lean

_DISCOUNT_CUTS = np.arange(1.0, 15) * 3


class Piecewise(NamedTuple):
    """A right-continuous function: 0 before the first edge and `beyond` from the last."""

    edges: Floats
    series: Floats
    """Chebyshev coefficients, one row an interval."""
    breaks: Floats
    """The edges at which the function is known not to be smooth."""
    beyond: float = 0.0

    @classmethod
    def steps(cls, edges: ArrayLike, values: ArrayLike) -> "Piecewise":
        points = np.array(edges, dtype=float)
        return cls(points, np.column_stack([values, np.zeros(len(points) - 1)]), points)

    @classmethod
    def lines(cls, edges: ArrayLike, values: ArrayLike, beyond: float = 0.0) -> "Piecewise":
        """Straight lines through points. A repeated edge is a jump."""
        x, y = np.array(edges, dtype=float), np.array(values, dtype=float)
        series = np.column_stack([y[1:] + y[:-1], y[1:] - y[:-1]])[np.diff(x) > 0] / 2
        return cls(np.unique(x), series, np.unique(x), float(beyond))

    @property
    def end(self) -> float:
        return float(self.edges[-1])

    @property
    def widths(self) -> Floats:
        return self.edges[1:] - self.edges[:-1]

    def __call__(self, x: ArrayLike) -> Floats:
        points = np.array(x, dtype=float)
        return _evaluate(self, points.ravel()).reshape(points.shape)

    def at(self, x: float) -> float:
        return value_at(self, float(x))

    def end_values(self) -> tuple[Floats, Floats]:
        """The value at the start and at the end of each interval."""
        signs = (-1.0) ** np.arange(self.series.shape[1])
        return self.series @ signs, self.series.sum(axis=1)

    def sampled(self, count: int) -> tuple[Floats, Floats]:
        """Points on each interval, both ends included, and the values there."""
        nodes = lobatto(count).nodes
        points = self.edges[:-1, None] + self.widths[:, None] * (nodes + 1) / 2
        points[:, -1] = self.edges[1:]
        return points, self.series @ vandermonde(nodes, self.series.shape[1]).T

    def scaled(self, factor: float, offset: float = 0.0) -> "Piecewise":
        series = self.series * factor
        series[:, 0] += offset
        return self._replace(series=series, beyond=float(self.beyond * factor + offset))

    def delayed(self, delay: float, before: float) -> "Piecewise":
        """Moved right by `delay`, with the value `before` in the gap that this leaves."""
        if delay == 0:
            return self
        edges = np.concatenate([self.edges[:1], self.edges + delay])
        series = np.vstack([np.eye(1, self.series.shape[1]) * before, self.series])
        breaks = np.concatenate([self.edges[:1], self.breaks + delay])
        return Piecewise(np.unique(edges), series[np.diff(edges) > 0], breaks, self.beyond)

    def derivative(self) -> "Piecewise":
        """The slope within each interval; jumps are left out."""
        series = self.series @ differentiation(self.series.shape[1]) * (2 / self.widths[:, None])
        return self._replace(series=series, beyond=0.0)

    def antiderivative(self) -> "Piecewise":
        """The integral from the first edge."""
        series, areas = self._integrated()
        totals = np.cumsum(areas)
        series[1:, 0] += totals[:-1]
        return self._replace(series=series, beyond=float(totals[-1]))

    def tail_integral(self) -> "Piecewise":
        """The integral to the last edge, summed from there so that a small tail stays accurate."""
        series, areas = self._integrated()
        series = -series
        series[:, 0] += np.cumsum(areas[::-1])[::-1]
        return self._replace(series=series, beyond=0.0)

    def integral(self) -> float:
        return float(self._integrated()[1].sum())

    def _integrated(self) -> tuple[Floats, Floats]:
        series = self.series @ integration(self.series.shape[1]) * (self.widths[:, None] / 2)
        return series, series.sum(axis=1)

    def laplace(self, rate: float) -> float:
        """The integral of exp(-rate·x) times the function, between its edges."""
        edges = self.edges
        if rate != 0:
            cuts = edges[0] + _DISCOUNT_CUTS / abs(rate)
            edges = np.union1d(edges, cuts[cuts < self.end])
        x, weights = gauss_rule(edges)
        return float(weights @ (np.exp(-rate * x) * self(x)))

    def maximum(self) -> tuple[float, float]:
        """Where the function is largest, and its value; just before a drop counts as at it."""
        points, values = self.sampled(33)
        best = int(values.argmax())
        place, height = float(points.flat[best]), float(values.flat[best])
        tops = values.max(axis=1)
        for piece in np.flatnonzero(tops + 0.01 * (tops - values.min(axis=1)) > height):
            series = self.series[piece]
            roots = chebroots(series @ differentiation(len(series)))
            for x in roots.real[(roots.imag == 0) & (abs(roots) < 1)]:
                value = float(vandermonde(x, len(series)) @ series)
                if value > height:
                    place = float(self.edges[piece] + self.widths[piece] * (x + 1) / 2)
                    height = value
        return place, height

    def first_reaching(self, levels: ArrayLike) -> Floats:
        """The least x at which a non-decreasing function is at or above each level."""
        wanted = np.array(levels, dtype=float)
        tops = np.maximum.accumulate(self.end_values()[1])
        pieces = np.searchsorted(tops, wanted.ravel())
        return _bisect(self, pieces, wanted.ravel()).reshape(wanted.shape)


@compiled_lean
def value_at(function: Piecewise, x: float) -> float:
    edges = function.edges
    if x >= edges[-1]:
        return function.beyond
    if not x >= edges[0]:
        return 0.0 if x < edges[0] else np.nan
    piece = count_up_to(edges, x) - 1
    share = (x - edges[piece]) / (edges[piece + 1] - edges[piece])
    return clenshaw(function.series, piece, 2 * share - 1)


@compiled
def _evaluate(function: Piecewise, points: Floats) -> Floats:
    values = np.empty(len(points))
    for i in range(len(points)):
        values[i] = value_at(function, points[i])
    return values


@compiled
def _bisect(function: Piecewise, pieces: np.ndarray, levels: Floats) -> Floats:
    """All the levels take each step together, so that the processor can overlap their sums."""
    edges, series, places = function.edges, function.series, np.empty(len(levels))
    places[:], width = -1.0, 2.0
    for _ in range(54):
        width /= 2
        for i in range(len(levels)):
            if pieces[i] < len(series):
                places[i] += width * (clenshaw(series, pieces[i], places[i] + width) < levels[i])
    for i, piece in enumerate(pieces):
        if piece == len(series) or clenshaw(series, piece, -1.0) >= levels[i]:
            places[i] = edges[piece]
        else:
            share = min(places[i] + width + 1, 2.0) / 2
            places[i] = edges[piece] + (edges[piece + 1] - edges[piece]) * share
    return places
