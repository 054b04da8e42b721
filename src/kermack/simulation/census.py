"""The patients of one outbreak, counted at any time and at their most."""

import math
from typing import Any, NamedTuple

from kermack.runtime.arrays import Floats
from kermack.runtime.compiled import compiled_lean


class Load(NamedTuple):
    """Of one outbreak; or of many, with the draw as each field's first index."""

    peak: Any
    peak_time: Any
    first_over: Any
    """When capacity is first passed; infinite if never."""
    days_over: Any
    occupancy: Floats
    admitted: Floats
    """Admissions so far, at the same times as `occupancy`."""


class Census(NamedTuple):
    admissions: Floats
    """In order, as the discharges are."""
    discharges: Floats

    def load(self, times: Floats, begin: float, end: float, capacity: float | None) -> Load:
        """Its peak and overflow are those from `begin` to `end`."""
        limit = math.inf if capacity is None else float(capacity)
        came, left = (each.searchsorted(times, "right").astype(float) for each in self)
        return Load(*_extremes(*self, float(begin), float(end), limit), came - left, came)


@compiled_lean
def _extremes(
    admissions: Floats,
    discharges: Floats,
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
        level = float(came - left)
        if level > peak:
            peak, peak_time = level, now
        if level > capacity:
            first_over, until = min(first_over, now), min(following, end)
            days_over += until - now if until < math.inf else 0.0
        now = following
    return peak, peak_time, first_over, days_over
