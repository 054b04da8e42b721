"""The patients of one outbreak, counted at any time and at their most."""

import math
from typing import NamedTuple

import numpy as np

from kermack.numerics.chebyshev import count_up_to
from kermack.runtime.arrays import Floats
from kermack.runtime.compiled import compiled, compiled_inline, compiled_lean
from kermack.simulation.paths import between

_PRESENT, _ADMITTED = 0, 1


class Load(NamedTuple):
    peak: float
    peak_time: float
    first_over: float
    """When capacity is first passed; infinite if never."""
    days_over: float
    occupancy: Floats
    admitted: Floats
    """Admissions so far, at the same times as `occupancy`."""


class Census(NamedTuple):
    admissions: Floats
    """In order, as the discharges are."""
    discharges: Floats
    weight: float = 1.0
    """What each patient counts for."""
    rest: Floats = np.zeros((2, 1))
    """What is added to them on each day: occupancy, and admissions so far."""

    def load(self, times: Floats, begin: float, end: float, capacity: float | None) -> Load:
        """Its peak and overflow are those from `begin` to `end`."""
        limit = math.inf if capacity is None else float(capacity)
        occupancy, admitted = _counted_at(*self, np.array(times, dtype=float))
        return Load(*_extremes(*self, float(begin), float(end), limit), occupancy, admitted)


@compiled_inline
def _smooth(daily: Floats, time: float) -> float:
    day = int(min(time, len(daily) - 1))
    return between(daily, day, min(time - day, 1.0), True)


@compiled
def _counted_at(
    admissions: Floats, discharges: Floats, weight: float, rest: Floats, times: Floats
) -> Floats:
    counts = np.empty((2, len(times)))
    for column, time in enumerate(times):
        came, left = count_up_to(admissions, time), count_up_to(discharges, time)
        counts[_PRESENT, column] = max(weight * (came - left) + _smooth(rest[_PRESENT], time), 0.0)
        counts[_ADMITTED, column] = weight * came + _smooth(rest[_ADMITTED], time)
    return counts


@compiled_lean
def _extremes(
    admissions: Floats,
    discharges: Floats,
    weight: float,
    rest: Floats,
    begin: float,
    end: float,
    capacity: float,
) -> tuple[float, float, float, float]:
    """As `Load` has them, from a count at `begin` and after each admission and discharge."""
    peak, peak_time, first_over, days_over = -1.0, begin, math.inf, 0.0
    came, left, now = 0, 0, begin
    while now <= end and now < math.inf:
        while came < len(admissions) and admissions[came] <= now:
            came += 1
        while left < len(discharges) and discharges[left] <= now:
            left += 1
        following = min(
            admissions[came] if came < len(admissions) else math.inf,
            discharges[left] if left < len(discharges) else math.inf,
        )
        level = max(weight * (came - left) + _smooth(rest[_PRESENT], now), 0.0)
        if level > peak:
            peak, peak_time = level, now
        if level > capacity:
            first_over, until = min(first_over, now), min(following, end)
            days_over += until - now if until < math.inf else 0.0
        now = following
    return peak, peak_time, first_over, days_over
