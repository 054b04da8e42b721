"""Measures, and their exact integrals against piecewise polynomials.

Every integral is cut at the edges of both factors, so that Gauss's rule meets only
polynomials: no jump or singularity has to lie on a grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kermack.numerics.arrays import Floats
from kermack.numerics.chebyshev import GAUSS_NODES, GAUSS_SIZE, GAUSS_WEIGHTS, count_up_to
from kermack.numerics.compiled import compiled, compiled_inline, compiled_lean
from kermack.numerics.piecewise import Piecewise, value_at

NOTHING = np.empty(0)
SCRATCH_SIZE = 5 * GAUSS_SIZE
COINCIDENCE = 1e-12
"""Times this close, relative to their size, differ only by rounding."""


class Measure(NamedTuple):
    """A density, and point masses at `atoms` (ascending)."""

    density: Piecewise
    atoms: Floats = NOTHING
    masses: Floats = NOTHING

    @classmethod
    def lost_by(cls, tail: Piecewise, total: float) -> "Measure":
        """The measure of mass `total` that has `tail(x)` of it above x."""
        starts, ends = tail.end_values()
        drops = np.append(total, ends) - np.append(starts, 0.0)
        real = drops > 1e-13 * total
        return cls(tail.derivative().scaled(-1), tail.edges[real], drops[real])

    def convolve(self, function: Piecewise, times: ArrayLike) -> Floats:
        """∫ function(t - s) dμ(s) at each time."""
        points = np.array(times, dtype=float)
        return _convolve(self, function, points.ravel()).reshape(points.shape)


@compiled_inline
def _multiply_by_series(scratch: Floats, series: Floats, row: int, x: float, dx: float) -> None:
    """Multiply the scratch's first block by a series at the points x + dx·(Gauss nodes)."""
    n = GAUSS_SIZE
    for q in range(n):
        scratch[n + q] = 2 * (x + dx * GAUSS_NODES[q])
        scratch[2 * n + q] = scratch[3 * n + q] = 0.0
    for term in range(series.shape[1] - 1, 0, -1):
        coefficient = series[row, term]
        for q in range(n):
            current = scratch[2 * n + q]
            scratch[2 * n + q] = scratch[n + q] * current + (coefficient - scratch[3 * n + q])
            scratch[3 * n + q] = current
    constant = series[row, 0]
    for q in range(n):
        scratch[q] *= scratch[n + q] / 2 * scratch[2 * n + q] + (constant - scratch[3 * n + q])


@compiled_inline
def _weigh(scratch: Floats, density: Piecewise, piece: int, low: float, high: float) -> None:
    """Put the Gauss weights of the density on [low, high] in the scratch's first block."""
    start, width = density.edges[piece], density.edges[piece + 1] - density.edges[piece]
    span = high - low
    for q in range(GAUSS_SIZE):
        scratch[q] = GAUSS_WEIGHTS[q] * span / 2
    middle = (2 * (low - start) + span) / width - 1
    _multiply_by_series(scratch, density.series, piece, middle, span / width)


@compiled_lean
def convolve_density(density: Piecewise, function: Piecewise, t: float, scratch: Floats) -> float:
    """∫ function(t - s) density(s) ds, for a function that is 0 beyond its edges."""
    edges, ages = density.edges, function.edges
    low, stop = max(edges[0], t - ages[-1]), min(edges[-1], t - ages[0])
    if low >= stop:
        return 0.0
    piece = count_up_to(edges, low) - 1
    part = min(count_up_to(ages, t - low), len(ages) - 1) - 1
    total = 0.0
    while low < stop and part >= 0:
        high = min(edges[piece + 1], t - ages[part])
        if high > low:
            _weigh(scratch, density, piece, low, high)
            width = ages[part + 1] - ages[part]
            reach = min((high - low) / width, 1.0)
            middle = min(2 * (t - high - ages[part]) / width + reach - 1, 1 - reach)
            _multiply_by_series(scratch, function.series, part, max(middle, reach - 1), -reach)
            for q in range(GAUSS_SIZE):
                total += scratch[q]
            low = high
        if high == edges[piece + 1]:
            piece += 1
        else:
            part -= 1
    return total


@compiled_lean
def convolve_atoms(measure: Measure, function: Piecewise, t: float) -> float:
    total = 0.0
    first = count_up_to(measure.atoms, t - function.edges[-1] * (1 + COINCIDENCE))
    for i in range(max(first - 1, 0), count_up_to(measure.atoms, t - function.edges[0])):
        total += measure.masses[i] * value_at(function, t - measure.atoms[i])
    return total


@compiled
def _convolve(measure: Measure, function: Piecewise, times: Floats) -> Floats:
    values, scratch = np.empty(len(times)), np.empty(SCRATCH_SIZE)
    for i in range(len(times)):
        values[i] = convolve_density(measure.density, function, times[i], scratch)
        values[i] += convolve_atoms(measure, function, times[i])
    return values


@compiled_lean
def add_moments(
    measure: Measure,
    low: float,
    high: float,
    origin: float,
    width: float,
    moments: Floats,
    scratch: Floats,
) -> None:
    """Add ∫ Tₖ(x(s)) dμ(s) over low ≤ s < high, where x runs from -1 at `origin` to 1 `width` on.

    A negative width reverses the direction, as a convolution needs.
    """
    n, edges = GAUSS_SIZE, measure.density.edges
    for piece in range(max(count_up_to(edges, low) - 1, 0), len(edges) - 1):
        left, right = max(low, edges[piece]), min(high, edges[piece + 1])
        if left >= right:
            break
        _weigh(scratch, measure.density, piece, left, right)
        for q in range(n):
            x = (2 * (left - origin) + (right - left) * (1 + GAUSS_NODES[q])) / width - 1
            scratch[n + q], scratch[2 * n + q] = 2 * x, scratch[q] * x
        for term in range(len(moments)):
            total = 0.0
            for q in range(n):
                current = scratch[q]
                total += current
                scratch[q] = scratch[n + q] * current - scratch[2 * n + q]
                scratch[2 * n + q] = current
            moments[term] += total
    for i in range(max(count_up_to(measure.atoms, low) - 1, 0), len(measure.atoms)):
        if measure.atoms[i] >= high:
            break
        if measure.atoms[i] >= low:
            x = min(max(2 * (measure.atoms[i] - origin) / width - 1, -1.0), 1.0)
            current, previous = measure.masses[i], measure.masses[i] * x
            for term in range(len(moments)):
                moments[term] += current
                current, previous = 2 * x * current - previous, current
