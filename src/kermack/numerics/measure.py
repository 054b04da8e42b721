"""Measures, and their exact integrals against piecewise polynomials.

Every integral is cut at the edges of both factors, so that Gauss's rule meets only
polynomials: no jump or singularity has to lie on a grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kermack.numerics.chebyshev import GAUSS_NODES, GAUSS_WEIGHTS, Basis, count_up_to
from kermack.numerics.piecewise import Piecewise, value_at
from kermack.runtime.arrays import Floats
from kermack.runtime.compiled import compiled, compiled_inline, compiled_lean, compiled_part
from kermack.runtime.lanes import WIDTH, Lanes, load, total

NOTHING = np.empty(0)
NO_BLOCKS = np.empty((0, 0, WIDTH))
_TO_MASSES = Basis.at(GAUSS_NODES).to_series.T.copy()
_AT_ONCE = 4096  # Ctrl-C is heard between calls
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
        worthwhile = points.size >= 32 and self.density.series.shape[1] <= WIDTH
        blocks = block_masses(function) if worthwhile else NO_BLOCKS
        flat, values = points.ravel(), np.empty(points.size)
        for first in range(0, points.size, _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            _convolve(self, function, blocks, flat[some], values[some])
        return values.reshape(points.shape)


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
def _at_nodes(density: Piecewise, piece: int, low: float, high: float) -> Lanes:
    """The density at each Gauss node of [low, high], which lies within one piece."""
    start, scale = density.edges[piece], 1 / (density.edges[piece + 1] - density.edges[piece])
    span = high - low
    middle = (2 * (low - start) + span) * scale - 1
    return _series_at_nodes(density.series, piece, middle, span * scale)


@compiled_inline
def gauss_masses(density: Piecewise, piece: int, low: float, high: float) -> Lanes:
    """The density's mass at each Gauss node of [low, high], which lies within one piece."""
    return _at_nodes(density, piece, low, high) * load(GAUSS_WEIGHTS) * ((high - low) / 2)


@compiled_inline
def add_chebyshev(moments: Floats, masses: Lanes, nodes: Lanes) -> None:
    """Add Σ mass·Tₖ(node) to each moment k."""
    earlier = masses * nodes
    for term in range(len(moments)):
        moments[term] += total(masses)
        masses, earlier = 2 * nodes * masses - earlier, masses


@compiled
def block_masses(function: Piecewise) -> Floats:
    """Weights at the Gauss nodes of each block of 2ⁿ pieces, indexed [n, block, node].

    They integrate the function against any polynomial of `WIDTH` terms, so that one evaluation
    does for a whole block. The nodes run from the block's end to its start.
    """
    edges, pieces, levels = function.edges, len(function.series), 1
    while 1 << (levels - 1) < pieces:
        levels += 1
    masses, moments = np.zeros((levels, pieces, WIDTH)), np.empty(WIDTH)
    for level in range(levels):
        for first in range(0, pieces, 1 << level):
            after = min(first + (1 << level), pieces)
            end, scale = edges[after], 1 / (edges[after] - edges[first])
            moments[:] = 0.0
            for piece in range(first, after):
                low, high = edges[piece], edges[piece + 1]
                nodes = (2 * (end - high) + (high - low) * (1 - load(GAUSS_NODES))) * scale - 1
                add_chebyshev(moments, gauss_masses(function, piece, low, high), nodes)
            for node in range(WIDTH):
                masses[level, first >> level, node] = total(load(moments) * load(_TO_MASSES[node]))
    return masses


@compiled_inline
def widest_block(ages: Floats, blocks: Floats, part: int, youngest: float) -> int:
    """The level of the widest block that ends with piece `part` and starts from `youngest` on."""
    level, last = -1, part == len(ages) - 2
    while level + 1 < len(blocks) and ages[part >> (level + 1) << (level + 1)] >= youngest:
        if not last and (part + 1) & ((2 << level) - 1 if level >= 0 else 0):
            break
        level += 1
    return level


@compiled_part
def convolve_density(density: Piecewise, function: Piecewise, blocks: Floats, t: float) -> float:
    """∫ function(t - s) density(s) ds, for a function that is 0 beyond its edges."""
    edges, ages = density.edges, function.edges
    low, stop = max(edges[0], t - ages[-1]), min(edges[-1], t - ages[0])
    if low >= stop:
        return 0.0
    piece = count_up_to(edges, low) - 1
    part = min(count_up_to(ages, t - low), len(ages) - 1) - 1
    sums = 0.0 * load(GAUSS_NODES)
    while low < stop and part >= 0:
        whole = low == t - ages[part + 1]
        level = widest_block(ages, blocks, part, t - edges[piece + 1]) if whole else -1
        part = part if level < 0 else part >> level << level
        high = min(edges[piece + 1], t - ages[part])
        if level >= 0:
            sums = sums + load(blocks[level, part >> level]) * _at_nodes(density, piece, low, high)
        elif high > low:
            width = ages[part + 1] - ages[part]
            reach = min((high - low) / width, 1.0)
            middle = min(2 * (t - high - ages[part]) / width + reach - 1, 1 - reach)
            values = _series_at_nodes(function.series, part, max(middle, reach - 1), -reach)
            sums = sums + values * gauss_masses(density, piece, low, high)
        low = max(low, high)
        part -= level >= 0 or high < edges[piece + 1]
        piece += high == edges[piece + 1]
    return total(sums)


@compiled_part
def convolve_atoms(measure: Measure, function: Piecewise, t: float) -> float:
    found = 0.0
    first = count_up_to(measure.atoms, t - function.edges[-1] * (1 + COINCIDENCE))
    for i in range(max(first - 1, 0), count_up_to(measure.atoms, t - function.edges[0])):
        found += measure.masses[i] * value_at(function, t - measure.atoms[i])
    return found


@compiled_lean
def _convolve(
    measure: Measure, function: Piecewise, blocks: Floats, times: Floats, values: Floats
) -> None:
    for i in range(len(times)):
        values[i] = convolve_density(measure.density, function, blocks, times[i])
        values[i] += convolve_atoms(measure, function, times[i])


@compiled_part
def add_moments(
    measure: Measure, low: float, high: float, origin: float, width: float, moments: Floats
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
        add_chebyshev(moments, gauss_masses(measure.density, piece, left, right), nodes)
    for i in range(max(count_up_to(measure.atoms, low) - 1, 0), len(measure.atoms)):
        if measure.atoms[i] >= high:
            break
        if measure.atoms[i] >= low:
            x = min(max(2 * (measure.atoms[i] - origin) / width - 1, -1.0), 1.0)
            current, previous = measure.masses[i], measure.masses[i] * x
            for term in range(len(moments)):
                moments[term] += current
                current, previous = 2 * x * current - previous, current


@compiled_part
def add_recent_moments(
    function: Piecewise, blocks: Floats, elapsed: float, width: float, moments: Floats
) -> None:
    """Add ∫ function(elapsed - s) Tₖ(x(s)) ds up to `elapsed`, on a panel from 0 to `width`."""
    ages = function.edges
    part = min(count_up_to(ages, elapsed), len(ages) - 1) - 1
    while part >= 0:
        high, level = min(ages[part + 1], elapsed), -1
        if high == ages[part + 1]:
            level = widest_block(ages, blocks, part, 0.0)
        part = part if level < 0 else part >> level << level
        low, nodes = ages[part], load(GAUSS_NODES)
        if level < 0:
            masses, nodes = gauss_masses(function, part, low, high), -1 * nodes
        else:
            masses = load(blocks[level, part >> level])
        nodes = (2 * (elapsed - high) + (high - low) * (1 + nodes)) * (1 / width) - 1
        add_chebyshev(moments, masses, nodes)
        part -= 1
