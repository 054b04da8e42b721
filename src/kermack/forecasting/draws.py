"""Equally likely outbreaks, in the one form from which every forecast is made."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kermack.errors import InputError
from kermack.numerics.arrays import Booleans, Floats
from kermack.simulation.paths import Path

DRAWS = 1000
MAX_DAYS = 36_525


class Draws(NamedTuple):
    """Curves are indexed [draw, day] and are at the start of each day from day 0."""

    peak_time: Floats
    peak_infected: Floats
    peak_incidence: Floats
    peak_incidence_time: Floats
    final_size: Floats
    infected: Floats
    cumulative: Floats

    @classmethod
    def from_paths(cls, paths: Sequence[Path], days: int = 0) -> "Draws":
        """Before its first day a path's curves are NaN. They cover at least `days` days."""
        ends = [path.first_day + len(path.cumulative) for path in paths]
        days = check_days(max(int(np.quantile(ends, 0.99)) + 1, days, 2))
        infected, cumulative = np.full((2, len(paths), days), np.nan)
        busiest = np.empty((len(paths), 2))
        for row, (_, _, first, current, total) in enumerate(paths):
            low, high = max(first, 0), min(max(ends[row], 0), days)
            infected[row, high:], cumulative[row, high:] = current[-1], total[-1]
            if low < high:
                infected[row, low:high] = current[low - first : high - first]
                cumulative[row, low:high] = total[low - first : high - first]
            daily = total[1:] - total[:-1] if len(total) > 1 else np.zeros(1)
            busiest[row] = daily.max(), first + daily.argmax() + 0.5
        peaks = np.array([(path.peak_time, path.peak_infected) for path in paths])
        final_size = np.array([path.cumulative[-1] for path in paths])
        (time, load), (daily, day) = peaks.T, busiest.T
        return cls(time, load, daily, day, final_size, infected, cumulative)

    def subset(self, kept: Booleans) -> "Draws":
        return Draws(*(values[kept] for values in self))


class Projection(NamedTuple):
    method: str
    reason: str
    """Why this method, in words that follow "because"."""
    takeoff_probability: float
    conditional: bool
    """Whether the draws are only those that took off."""
    draws: Draws
    notes: tuple[str, ...] = ()


def check_days(days: float) -> int:
    if days > MAX_DAYS:
        raise InputError(
            f"This epidemic lasts about {days / 365.25:,.0f} years, and daily forecasts are "
            "limited to 100. Use solve and takeoff, which have no such limit."
        )
    return int(days)
