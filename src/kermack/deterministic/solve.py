"""The deterministic course of an epidemic, to a requested accuracy."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kermack.deterministic import initial
from kermack.deterministic.march import March, Trajectory
from kermack.deterministic.solution import Solution
from kermack.errors import InputError, warn
from kermack.model import checks
from kermack.model.scenario import Scenario, as_scenario
from kermack.numerics.approximation import approximate, pairwise_sums
from kermack.numerics.arrays import Floats
from kermack.numerics.marching import BLUR
from kermack.numerics.measure import COINCIDENCE
from kermack.numerics.piecewise import Piecewise
from kermack.result import NO_DURATION, round_times

_TIGHTEST = 1e-12
_TABLE_ERROR = 2e-11
"""The relative error that both solutions share through the disease's tables."""
_ROUNDING = 2e-15  # for each generation; it tells only when R0 is very near 1


def solve(
    scenario: Scenario,
    *,
    times: ArrayLike | None = None,
    method: str = "exact",
    rtol: float = 1e-6,
    history: ArrayLike | Callable[..., Any] | None = None,
) -> Solution:
    """Solve the age-of-infection equations of the paper's section 3.

    Args:
        scenario: The outbreak.
        times: The days to report. None runs until the epidemic is over. The peak and the
            final size are those of the whole epidemic in either case.
        method: "exact".
        rtol: The error allowed in the number infected, relative to its peak.
        history: The infections before time 0, in place of the scenario's initial cases:
            daily counts that end with the day before, or the rate as a function of time t < 0.
    """
    scenario = as_scenario(scenario)
    checks.choice("method", method, ["exact"])
    if checks.positive("rtol", rtol) >= 1:
        raise InputError(f"rtol is {rtol}. Give a number below 1, such as 1e-6.")
    wanted = None if times is None else checks.ascending("times", times)
    course, population = scenario.disease._course, scenario._size
    if wanted is None and math.isinf(population) and course.r0 >= 1:
        raise InputError(
            "The scenario has no population, so this epidemic never ends. "
            "Give a population or times."
        )
    notes = [] if course.duration else [NO_DURATION]
    if history is None:
        start = initial.from_scenario(scenario)
    else:
        start = initial.from_history(scenario, history)
        notes.append(f"A history of {start.cases:,.6g} infections replaces the initial cases.")

    def run(tolerance: float) -> Trajectory:
        until = 0.0 if wanted is None else float(wanted[-1])
        return March(course, start, population).run(tolerance, until)

    # The finer of two solutions is returned, with their whole difference as its error.
    tolerance = max(min(rtol, 1e-3), 100 * _TIGHTEST)
    fine = run(tolerance)
    while True:
        tolerance = max(tolerance / 100, _TIGHTEST)
        coarse, fine = fine, run(tolerance)
        infected = _infected_curve(fine, tolerance)
        error, relative = _difference(coarse, fine, infected)
        if relative <= rtol or tolerance <= _TIGHTEST:
            break
    if relative > rtol:
        notes.append(warn(f"rtol={rtol:g} was not reached: the relative error is {relative:.1e}."))
    reported = round_times(fine.over) if wanted is None else wanted
    return Solution(scenario, reported, method, rtol, error, tuple(notes), fine, infected)


def _infected_curve(trajectory: Trajectory, tolerance: float) -> Piecewise | None:
    course, initially = trajectory.course, trajectory.initial.infected
    if course.infected is None or initially is None:
        return None
    limit = 10**6 if course.discrete else 400
    breaks = pairwise_sums(trajectory.breaks, np.append(0.0, course.infected.breaks), limit)
    return approximate(
        trajectory.infected,
        trajectory.cumulative.edges,
        breaks=breaks if course.discrete else np.append(breaks, initially.breaks),
        rtol=tolerance,
        atol=1e-12 * tolerance * trajectory.initial.cases + 1e-18 * trajectory.cumulative.beyond,
        finest=1e-11 * course.time_scale,
        blur=BLUR * course.time_scale,
        margin=10 * COINCIDENCE if course.discrete else 1e-15,
        order=14,
    )


def _difference(
    coarse: Trajectory, fine: Trajectory, infected: Piecewise | None
) -> tuple[float, float]:
    """The largest error in people, and the largest relative to the top of its own curve."""
    curve = fine.cumulative if infected is None else infected
    times = curve.edges[:-1, None] + curve.widths[:, None] * [0.03, 0.5, 0.88]
    times = times[curve.widths > BLUR * fine.course.time_scale].ravel()
    times = times[times < coarse.cumulative.end]

    generations = fine.cumulative.end / fine.course.time_scale

    def compare(these: Floats, those: Floats) -> tuple[float, float]:
        top = float(these.max())
        gap = 2 * float(abs(these - those).max()) + (_TABLE_ERROR + _ROUNDING * generations) * top
        return gap, gap / top

    totals = [each.cumulative(times) for each in (fine, coarse)]
    if math.isfinite(fine.final_size):
        totals = [np.append(totals[0], fine.final_size), np.append(totals[1], coarse.final_size)]
    gaps = [compare(*totals)]
    if infected is not None:
        gaps.append(compare(infected(times), coarse.infected(times)))
    return max(gap for gap, _ in gaps), max(relative for _, relative in gaps)
