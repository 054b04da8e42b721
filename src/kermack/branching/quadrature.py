"""The integrals of the paper's equations for f and g, as sums over a few durations.

With u = 1 - f, a case that recovers D days after onset has the exposure
Y = ∫ β(θ) u(t - θ) dθ over θ < D, and leaves nobody with chance G(Y). Y is linear in the
series of u, and the same for every argument x of the generating function, so it is set up once.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.model.course import Course
from kermack.numerics.arrays import Floats, Integers
from kermack.numerics.chebyshev import GAUSS_NODES, GAUSS_SIZE, Basis, count_up_to
from kermack.numerics.compiled import compiled, compiled_lean
from kermack.numerics.measure import NOTHING, Measure, add_moments

ORDER = 12
_GAUSS_TO_SERIES = Basis.at(GAUSS_NODES).to_series


class Rule(NamedTuple):
    """Time j has the points from `offsets[j]` to `offsets[j + 1]`."""

    first_panel: int
    exposure: Floats
    """One row a point: Y as a linear form in the series of the panels from `first_panel` on."""
    weights: Floats
    marks: Floats
    """The part of each weight for which the case itself is counted."""
    offsets: Integers


def build_rule(course: Course, edges: Floats, times: Floats, age: float, count: str) -> Rule:
    """For a case that is `age` days past onset at time 0, observed at `times`."""
    cutoff, contacts = course.cutoff, course.contacts
    clock = times + age
    reach = (
        contacts.density.end if cutoff is None else min(contacts.density.end, cutoff.survival.end)
    )
    first = _first_panel(edges, clock.min() - reach)
    # A line cannot be followed to before the first panel; an atom at the very end still counts.
    stops = np.maximum(np.minimum(clock - edges[0], np.nextafter(reach, math.inf)), age)
    if cutoff is None:
        recoveries, cuts, alive, left = contacts, NOTHING, 1.0, np.ones(len(times))
    else:
        recoveries, cuts = cutoff.measure, _cuts(course, age)
        alive, left = cutoff.survival.at(age) if age else 1.0, cutoff.survival(stops)
    exposure, weights, offsets = _points(
        contacts, recoveries, cuts, edges[first:], clock, age, stops, 1e-5 * course.time_scale
    )
    weights[offsets[1:] - 1] = left
    marks = np.zeros(len(weights)) if count == "infected" else weights
    if count == "infected" and course.duration is not None:
        marks[offsets[1:] - 1] = course.duration.survival(clock)
    return Rule(first, exposure, weights / alive, marks / alive, offsets)


def delay_rows(delay: Measure, edges: Floats, times: Floats) -> tuple[int, Floats]:
    """∫ u(t - s) dμ(s) at each time, as linear forms in the series from some panel on."""
    first = _first_panel(edges, times.min() - delay.density.end)
    stops = np.full(len(times), math.inf)
    return first, _points(delay, delay, NOTHING, edges[first:], times, 0.0, stops, 0.0)[0]


def _first_panel(edges: Floats, time: float) -> int:
    return min(max(int(edges.searchsorted(time)) - 1, 0), len(edges) - 2)


def _cuts(course: Course, age: float) -> Floats:
    """Where to divide the durations so that G(Y) is like a polynomial between."""
    assert course.cutoff is not None
    rate, end = course.contacts.density, course.cutoff.survival.end
    first = min(course.dispersion / 2, 2.0)
    levels = course.exposure.at(age) + first * 2.0 ** np.arange(math.ceil(math.log2(100 / first)))
    return np.unique(np.concatenate([rate.edges, course.exposure.first_reaching(levels), [end]]))


@compiled_lean
def _add_exposure(
    contacts: Measure,
    edges: Floats,
    t: float,
    low: float,
    high: float,
    row: Floats,
) -> None:
    """Add ∫ u(t - θ) dμ(θ) over low ≤ θ < high to a linear form."""
    panel = min(count_up_to(edges, t - low), len(edges) - 2)
    while panel >= 0 and low < high:
        origin = t - edges[panel]
        stop = min(origin, high)
        if stop > low:
            moments = row[panel * ORDER : (panel + 1) * ORDER]
            add_moments(contacts, low, stop, origin, edges[panel] - edges[panel + 1], moments)
            low = stop
        panel -= 1


@compiled_lean
def _next_cut(cuts: Floats, edges: Floats, t: float, after: float) -> float:
    """The first given cut, or age at which u changes panel, beyond `after`."""
    given, panel = count_up_to(cuts, after), count_up_to(edges, t - after) - 1
    while panel >= 0 and t - edges[panel] <= after:
        panel -= 1
    cut = cuts[given] if given < len(cuts) else np.inf
    return float(min(cut, t - edges[panel]) if panel >= 0 else cut)


@compiled
def _points(
    contacts: Measure,
    recoveries: Measure,
    cuts: Floats,
    edges: Floats,
    times: Floats,
    age: float,
    stops: Floats,
    narrowest: float,
) -> tuple[Floats, Floats, Integers]:
    """Gauss points between cuts, if there are cuts, and for each time a last point at its stop."""
    offsets = np.zeros(len(times) + 1, dtype=np.int64)
    for j in range(len(times)):
        low, offsets[j + 1] = age, offsets[j] + 1
        while len(cuts) and low < stops[j]:
            low = _next_cut(cuts, edges, times[j], low + narrowest)
            offsets[j + 1] += GAUSS_SIZE
    rows, weights = np.zeros((offsets[-1], (len(edges) - 1) * ORDER)), np.zeros(offsets[-1])
    moments = np.empty(GAUSS_SIZE)
    for j in range(len(times)):
        point, low, reached = offsets[j], age, age
        while point < offsets[j + 1] - 1:
            high = min(_next_cut(cuts, edges, times[j], low + narrowest), stops[j])
            moments[:] = 0.0
            add_moments(recoveries, low, high, low, high - low, moments)
            for q in range(GAUSS_SIZE):
                node = low + (high - low) * (GAUSS_NODES[q] + 1) / 2
                _add_exposure(contacts, edges, times[j], reached, node, rows[point])
                for term in range(GAUSS_SIZE):
                    weights[point] += moments[term] * _GAUSS_TO_SERIES[term, q]
                for column in range(rows.shape[1]):
                    rows[point + 1, column] = rows[point, column]
                point, reached = point + 1, node
            low = high
        _add_exposure(contacts, edges, times[j], reached, stops[j], rows[point])
    return rows, weights, offsets
