"""What was there at time 0: the scenario's initial cases, or a history that the user gives."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kermack.errors import InputError
from kermack.model import checks
from kermack.model.course import Course
from kermack.model.delay import doubling_edges
from kermack.model.profile import sample_function
from kermack.model.scenario import Scenario
from kermack.model.start import EquilibriumCases
from kermack.numerics.approximation import approximate, approximate_rough, pairwise_sums
from kermack.numerics.arrays import Floats
from kermack.numerics.measure import Measure
from kermack.numerics.piecewise import Piecewise


class Initial(NamedTuple):
    """Those infected up to time 0."""

    cases: float
    pending: Piecewise
    """Their contacts still to come, by time."""
    infected: Piecewise | None
    """How many of them are still infected, by time."""
    past: Callable[[Floats], Floats] | None
    """Infections a day by days before time 0; None if all were infected at time 0."""


def from_scenario(scenario: Scenario) -> Initial:
    start, count = scenario._start, float(scenario.initial_cases)
    infected = None if start.infected is None else start.infected.scaled(count)
    past = partial(_steady_past, start, count) if isinstance(start, EquilibriumCases) else None
    return Initial(count, start.pending.scaled(count), infected, past)


def _steady_past(start: EquilibriumCases, cases: float, ages: Floats) -> Floats:
    return cases * start.past(ages)


def from_history(scenario: Scenario, history: Any) -> Initial:
    course = scenario.disease._course
    past = _tabulate(history, course)
    count = past.integral()
    if count <= 0:
        raise InputError("history has no infections. Give at least one.")
    if count > scenario._size:
        raise InputError(
            f"history holds {count:,.0f} infections, more than the population of "
            f"{scenario.population:,}. Lower the history or raise population."
        )
    signs = (-1.0) ** np.arange(past.series.shape[1])
    infections = Measure(Piecewise(-past.edges[::-1], past.series[::-1] * signs, -past.breaks))

    def carried(tail: Piecewise) -> Piecewise:
        return approximate(
            lambda t: infections.convolve(tail, t),
            doubling_edges(course.time_scale / 2, tail.end),
            breaks=pairwise_sums(-past.breaks, tail.breaks),
            atol=1e-17 * count,
            finest=1e-11 * course.time_scale,
        )

    infected = None if course.infected is None else carried(course.infected)
    return Initial(count, carried(course.pending), infected, past.__call__)


def _tabulate(history: Any, course: Course) -> Piecewise:
    """Infections a day, by days before time 0."""
    if not callable(history):
        counts = checks.numbers("history", history)
        return Piecewise.steps(np.arange(len(counts) + 1), counts[::-1])

    def rate(ages: Floats) -> Floats:
        return sample_function("history", "time", history, -ages)

    # Follow it back for as long as it matters, which is longer than any infection lasts.
    scale = course.time_scale
    coarse = doubling_edges(scale, max(course.pending.end, 1e6 * scale))
    edges = np.unique(np.linspace(coarse[:-1], coarse[1:], 33))
    heights = rate(edges[1:])
    if heights[-1] * edges[-1] > 1e-9 * (heights @ np.diff(edges)):
        raise InputError(
            "history does not die away in the distant past, so it holds infinitely many "
            "infections. Make it 0 before the outbreak began."
        )
    last = np.flatnonzero(heights > 1e-18 * heights.max()).max(initial=0)
    atol = 1e-15 * heights.max()
    return approximate_rough(rate, edges[: last + 3], atol=atol, finest=1e-11 * scale)
