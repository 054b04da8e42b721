"""Measures, and their exact integrals against piecewise polynomials.

Every integral is cut at the edges of both factors, so that Gauss's rule meets only
polynomials: no jump or singularity has to lie on a grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kermack.numerics.arrays import Floats
from kermack.numerics.chebyshev import GAUSS_NODES, GAUSS_WEIGHTS, count_up_to
from kermack.numerics.compiled import compiled, compiled_inline, compiled_lean
from kermack.numerics.lanes import Lanes, load, total
from kermack.numerics.piecewise import Piecewise, value_at

NOTHING = np.empty(0)
COINCIDENCE = 1e-12
"""Times this close, relative to their size, differ only by rounding."""


class Measure(NamedTuple):
    """A density, and point masses at `atoms` (ascending)."""

    density: Piecewise
    atoms: Floats = NOTHING
    masses: Floats = NOTHING

    @classmethod
    def lost_by(cls, tail: Piecewise, mass: float) -> "Measure":
        """The measure of this `mass` that has `tail(x)` of it above x."""
        starts, ends = tail.end_values()
        drops = np.append(mass, ends) - np.append(starts, 0.0)
        real = drops > 1e-13 * mass
        return cls(tail.derivative().scaled(-1), tail.edges[real], drops[real])

    def convolve(self, function: Piecewise, times: ArrayLike) -> Floats:
        """∫ function(t - s) dμ(s) at each time."""
        points = np.array(times, dtype=float)
        return _convolve(self, function, points.ravel()).reshape(points.shape)


@compiled_inline
def _series_at_nodes(series: Floats, row: int, middle: float, reach: float) -> Lanes:
    """One row of series at middle + reach·(the Gauss nodes), by Clenshaw's recurrence."""
    x = middle + reach * load(GAUSS_NODES)
    twice = x + x
    current = previous = 0.0 * x
    for term in range(series.shape[1] - 1, 0, -1):
        current, previous = twice * current + (series[row, term] - previous), current
    return x * current + (series[row, 0] - previous)


@compiled_inline
def gauss_masses(density: Piecewise, piece: int, low: float, high: float) -> Lanes:
    """The density's mass at each Gauss node of [low, high], which lies within one piece."""
    start, width = density.edges[piece], density.edges[piece + 1] - density.edges[piece]
    span = high - low
    heights = _series_at_nodes(
        density.series, piece, (2 * (low - start) + span) / width - 1, span / width
    )
    return heights * load(GAUSS_WEIGHTS) * (span / 2)


@compiled_lean
def convolve_density(density: Piecewise, function: Piecewise, t: float) -> float:
    """∫ function(t - s) density(s) ds, for a function that is 0 beyond its edges."""
    edges, ages = density.edges, function.edges
    low, stop = max(edges[0], t - ages[-1]), min(edges[-1], t - ages[0])
    if low >= stop:
        return 0.0
    piece = count_up_to(edges, low) - 1
    part = min(count_up_to(ages, t - low), len(ages) - 1) - 1
    sums = 0.0 * load(GAUSS_NODES)
    while low < stop and part >= 0:
        high = min(edges[piece + 1], t - ages[part])
        if high > low:
            width = ages[part + 1] - ages[part]
            reach = min((high - low) / width, 1.0)
            middle = min(2 * (t - high - ages[part]) / width + reach - 1, 1 - reach)
            values = _series_at_nodes(function.series, part, max(middle, reach - 1), -reach)
            sums = sums + values * gauss_masses(density, piece, low, high)
            low = high
        if high == edges[piece + 1]:
            piece += 1
        else:
            part -= 1
    return total(sums)


@compiled_lean
def convolve_atoms(measure: Measure, function: Piecewise, t: float) -> float:
    found = 0.0
    first = count_up_to(measure.atoms, t - function.edges[-1] * (1 + COINCIDENCE))
    for i in range(max(first - 1, 0), count_up_to(measure.atoms, t - function.edges[0])):
        found += measure.masses[i] * value_at(function, t - measure.atoms[i])
    return found


@compiled
def _convolve(measure: Measure, function: Piecewise, times: Floats) -> Floats:
    values = np.empty(len(times))
    for i in range(len(times)):
        values[i] = convolve_density(measure.density, function, times[i])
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
) -> None:
    """Add ∫ Tₖ(x(s)) dμ(s) over low ≤ s < high, where x runs from -1 at `origin` to 1 `width` on.

    A negative width reverses the direction, as a convolution needs.
    """
    edges = measure.density.edges
    for piece in range(max(count_up_to(edges, low) - 1, 0), len(edges) - 1):
        left, right = max(low, edges[piece]), min(high, edges[piece + 1])
        if left >= right:
            break
        nodes = (2 * (left - origin) + (right - left) * (1 + load(GAUSS_NODES))) * (1 / width) - 1
        terms = gauss_masses(measure.density, piece, left, right)
        earlier = terms * nodes
        for term in range(len(moments)):
            moments[term] += total(terms)
            terms, earlier = 2 * nodes * terms - earlier, terms
    for i in range(max(count_up_to(measure.atoms, low) - 1, 0), len(measure.atoms)):
        if measure.atoms[i] >= high:
            break
        if measure.atoms[i] >= low:
            x = min(max(2 * (measure.atoms[i] - origin) / width - 1, -1.0), 1.0)
            current, previous = measure.masses[i], measure.masses[i] * x
            for term in range(len(moments)):
                moments[term] += current
                current, previous = 2 * x * current - previous, current
