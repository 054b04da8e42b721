"""The integrals of the paper's equations for f and g, as sums over a few durations.

With u = 1 - f, a case that recovers D days after onset has the exposure
Y = ∫ β(θ) u(t - θ) dθ over θ < D, and leaves nobody with chance G(Y). Y is linear in the
series of u, and the same for every argument x of the generating function, so it is set up once.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kermack.course.course import Course
from kermack.numerics.chebyshev import GAUSS_NODES, Basis, count_up_to, integration
from kermack.numerics.measure import Measure, add_moments
from kermack.runtime.arrays import Floats, Integers
from kermack.runtime.compiled import compiled, compiled_lean, compiled_part
from kermack.runtime.lanes import WIDTH, load, store

ORDER = WIDTH
_GAUSS_TO_SERIES = Basis.at(GAUSS_NODES).to_series
_INTEGRATION = integration(ORDER)


class Rule(NamedTuple):
    """Each time has cells of twelve durations, and each cell has entries, one for each panel.

    A cell's exposures are what earlier cells carried, plus its entries' `partial` sums.
    """

    cells: Integers
    """Where each time's cells begin."""
    weights: Floats
    marks: Floats
    """The part of each weight for which the case itself is counted."""
    entries: Integers
    """Where each cell's entries begin."""
    panels: Integers
    partial: Floats
    """Indexed [entry, term of the panel's series, duration]."""
    carried: Floats
    """Indexed [entry, term]."""


class _Durations(NamedTuple):
    """Cell c runs from `lows[c]` to the next. A time's last cell is all at its stop."""

    times: Floats
    cells: Integers
    lows: Floats
    stops: Floats
    age: float
    stretch: bool


class _Span(NamedTuple):
    """The θ from `low` on in a panel of u, which starts at `origin` and ends `width` earlier."""

    origin: float
    width: float
    low: float


def build_rule(
    course: Course, edges: Floats, times: Floats, age: float, count: str, tolerance: float
) -> Rule:
    """For a case that is `age` days past onset at time 0, observed at `times`."""
    cutoff, contacts, clock = course.cutoff, course.contacts, times + age
    narrowest = 0.03 * math.sqrt(tolerance) * course.time_scale  # a kink's error goes as its square
    if cutoff is None:
        stops = np.full(len(times), math.inf)
        bounds = [np.zeros(1)] * len(times)
    elif course.stretch:
        stops = np.full(len(times), np.nextafter(cutoff.survival.end, math.inf))
        bounds = [_stretched_bounds(course, edges, t, age, stops[0], narrowest) for t in clock]
    else:
        # A line cannot be followed to before the first panel; an atom at the very end counts.
        reach = np.nextafter(min(contacts.density.end, cutoff.survival.end), math.inf)
        stops = np.maximum(np.minimum(clock - edges[0], reach), age)
        cuts = course.exposure_cuts(age)
        bounds = [
            _thinned(cuts, t - edges, age, s, narrowest) for t, s in zip(clock, stops, strict=True)
        ]
    cells = np.cumsum([0, *map(len, bounds)])
    lows = np.concatenate(bounds)
    recoveries = contacts if cutoff is None else cutoff.measure
    steady = course.strength if course.steady else 0.0
    entries, firsts = np.zeros(len(lows) + 1, dtype=np.int64), np.empty(len(lows), dtype=np.int64)
    durations = _Durations(clock, cells, lows, stops, age, course.stretch)
    _count_entries(durations, edges, contacts.density.end, entries, firsts)
    weights, panels = np.zeros((len(lows), WIDTH)), np.empty(entries[-1], dtype=np.int64)
    partial, carried = np.zeros((len(panels), ORDER, WIDTH)), np.zeros((len(panels), ORDER))
    rule = Rule(cells, weights, weights, entries, panels, partial, carried)
    _integrate(durations, contacts, steady, recoveries, edges, firsts, rule)

    # Each time's last cell holds those who are still infectious at its stop.
    last = cells[1:] - 1
    weights[last, 0] = 1.0 if cutoff is None else cutoff.survival(stops)
    marks = weights.copy()
    if count == "infected":
        marks *= (lows >= np.repeat(clock, np.diff(cells)))[:, None] * course.stretch
        if course.duration is not None and not course.stretch:
            marks[last, 0] = course.duration.survival(clock)
    alive = cutoff.survival.at(age) if age and cutoff is not None else 1.0
    return rule._replace(weights=weights / alive, marks=marks / alive)


def _stretched_bounds(
    course: Course, edges: Floats, t: float, age: float, stop: float, narrowest: float
) -> Floats:
    """Y has a kink at each duration that puts a step of the profile on the start or the count."""
    assert course.duration is not None
    steps, survival = course.contacts.density.edges[1:], course.duration.survival
    kinks = np.concatenate([[age, stop], t / steps, age / steps])
    kinks = np.unique(kinks[(kinks >= age) & (kinks <= stop)])
    # Between them it is only as rough as u, which the shortest steps see least of.
    cuts, panels = np.union1d(course.exposure_cuts(0.0), stop * 0.5 ** np.arange(8)), t - edges
    between = []
    for low, high in pairwise(kinks.tolist()):
        width = (high - low) / (12 if survival.at(low) > 1e-4 else 2)
        between.append(_thinned(cuts, panels, low, high, max(narrowest, width))[:-1])
    return np.concatenate([*between, [stop]])


@compiled
def _thinned(rising: Floats, falling: Floats, low: float, high: float, narrowest: float) -> Floats:
    """`low`, the cuts between that are not too close together, and `high`."""
    bounds = np.empty(len(rising) + len(falling) + 2)
    count, i, j = 0, 0, len(falling) - 1
    while low < high:
        bounds[count] = low
        count += 1
        while i < len(rising) and rising[i] <= low + narrowest:
            i += 1
        while j >= 0 and falling[j] <= low + narrowest:
            j -= 1
        low = min(rising[i] if i < len(rising) else high, falling[j] if j >= 0 else high)
    bounds[count] = high
    return bounds[: count + 1]


@compiled_part
def _panels_between(edges: Floats, t: float, low: float, high: float) -> tuple[int, int]:
    """The panels that t - θ passes through for low ≤ θ < high, as a range."""
    first = max(count_up_to(edges, t - high) - 1, 0)
    last = min(count_up_to(edges, t - low), len(edges) - 1)
    while first < last and t - edges[first + 1] >= high:
        first += 1
    while first < last and t - edges[last - 1] <= low:
        last -= 1
    return first, last


@compiled_part
def _steady_exposures(
    rate: float, span: _Span, nodes: Floats, partial: Floats, work: Floats
) -> None:
    """Appendix B's shortcut: with constant β, Y is a difference of ζ, the integral of u."""
    origin, width, low = span
    for q in range(WIDTH):
        work[0, q] = 1 - 2 * (max(min(nodes[q], origin), low) - (origin - width)) / width
    x, start = load(work[0]), 1 - 2 * (low - (origin - width)) / width
    here, before, at_start, before_start = 1 + 0.0 * x, x, 1.0, start
    for term in range(ORDER + 1):
        store(work[term], at_start - here)
        here, before = 2 * x * here - before, here
        at_start, before_start = 2 * start * at_start - before_start, at_start
    for term in range(ORDER):
        zeta = _INTEGRATION[term, term + 1] * load(work[term + 1])
        zeta = zeta + _INTEGRATION[term, max(term - 1, 0)] * load(work[max(term - 1, 0)])
        store(partial[term], zeta * (rate * width / 2))


@compiled_lean
def _count_entries(
    durations: _Durations, edges: Floats, last_contact: float, entries: Integers, firsts: Integers
) -> None:
    """Find the first panel of u that each cell's contacts meet, and how many they do."""
    times, cells, lows, stops, age, stretch = durations
    for j in range(len(times)):
        for cell in range(cells[j], cells[j + 1]):
            high = lows[cell + 1] if cell + 1 < cells[j + 1] else stops[j]
            low = age if stretch else lows[cell]
            high = high if stretch else min(high, 2 * last_contact)
            firsts[cell], last = _panels_between(edges, times[j], low, high)
            entries[cell + 1] = entries[cell] + (max(last - firsts[cell], 0) if low < high else 0)


@compiled
def _integrate(
    durations: _Durations,
    contacts: Measure,
    steady_rate: float,
    recoveries: Measure,
    edges: Floats,
    firsts: Integers,
    rule: Rule,
) -> None:
    """Fill in each cell's weights, of P_rec(τ)dτ, and its exposures, of β(θ)dθ."""
    times, cells, lows, stops, age, stretch = durations
    moments, nodes, work = np.empty(ORDER), np.empty(WIDTH), np.empty((ORDER + 1, WIDTH))
    for j in range(len(times)):
        for cell in range(cells[j], cells[j + 1]):
            low, high = lows[cell], stops[j]
            nodes[:] = high
            if cell + 1 < cells[j + 1]:
                high = lows[cell + 1]
                store(nodes, low + (high - low) / 2 * (load(GAUSS_NODES) + 1))
                _add_weights(recoveries, low, high, rule.weights[cell], moments)
            for entry in range(rule.entries[cell], rule.entries[cell + 1]):
                panel = rule.panels[entry] = firsts[cell] + entry - rule.entries[cell]
                origin, width = times[j] - edges[panel], edges[panel + 1] - edges[panel]
                start = max(age if stretch else low, times[j] - edges[panel + 1])
                span = _Span(origin, width, start)
                partial, carried = rule.partial[entry], rule.carried[entry]
                if stretch:
                    _stretched_exposures(contacts, span, nodes, partial, moments)
                    continue
                if steady_rate:
                    _steady_exposures(steady_rate, span, nodes, partial, work)
                else:
                    _varying_exposures(contacts, span, nodes, partial, moments)
                # Longer durations have this whole cell's exposure behind them.
                for term in range(ORDER):
                    carried[term] = partial[term, -1]
                last_node = max(nodes[-1], start)
                add_moments(contacts, last_node, min(high, origin), origin, -width, carried)


@compiled_part
def _add_weights(
    recoveries: Measure, low: float, high: float, weights: Floats, moments: Floats
) -> None:
    """Those with which the cell's nodes integrate any polynomial against the recoveries."""
    moments[:] = 0.0
    add_moments(recoveries, low, high, low, high - low, moments)
    for term in range(ORDER):
        store(weights, load(weights) + moments[term] * load(_GAUSS_TO_SERIES[term]))


@compiled_part
def _varying_exposures(
    contacts: Measure, span: _Span, nodes: Floats, partial: Floats, moments: Floats
) -> None:
    origin, width, low = span
    moments[:] = 0.0
    for q in range(WIDTH):
        high = max(min(nodes[q], origin), low)
        add_moments(contacts, low, high, origin, -width, moments)
        low = high
        for term in range(ORDER):
            partial[term, q] = moments[term]


@compiled_part
def _stretched_exposures(
    contacts: Measure, span: _Span, nodes: Floats, partial: Floats, moments: Floats
) -> None:
    """`contacts` is by the share of the case's own duration."""
    origin, width, low = span
    for q in range(WIDTH):
        moments[:] = 0.0
        unit = 1 / nodes[q]
        add_moments(contacts, low * unit, origin * unit, origin * unit, -width * unit, moments)
        for term in range(ORDER):
            partial[term, q] = moments[term] * nodes[q]


@compiled
def delay_rows(delay: Measure, edges: Floats, times: Floats) -> Floats:
    """∫ u(t - s) dμ(s) at each time, as linear forms indexed [time, panel, term]."""
    rows = np.zeros((len(times), len(edges) - 1, ORDER))
    for j in range(len(times)):
        first, last = _panels_between(edges, times[j], 0.0, 2 * delay.density.edges[-1])
        for panel in range(first, last):
            low, origin = max(times[j] - edges[panel + 1], 0.0), times[j] - edges[panel]
            add_moments(delay, low, origin, origin, edges[panel] - edges[panel + 1], rows[j, panel])
    return rows
