"""The demand for care in one outbreak, given its infections."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kermack.course.care import Pathway
from kermack.numerics.piecewise import Piecewise
from kermack.runtime.arrays import Complexes, Floats
from kermack.simulation.census import Census, Load
from kermack.simulation.sampling import quantile_table

_MOST_PATIENTS = 2500
_SURELY_OVER, _SURELY_UNDER = 3.5, 5.0
"""Standard deviations from a mean peak to capacity. Occupancy has many tries to exceed its mean."""
_BETWEEN_DAYS = 0.01
"""The share by which a peak may be above the daily means."""


@dataclass(frozen=True, eq=False)
class Ward:
    care: Pathway
    variants: tuple["Ward", ...] = ()
    """If its periods are estimates, what they may be. `from_daily` takes one at random."""

    @cached_property
    def _tables(self) -> tuple[Piecewise, Piecewise]:
        return quantile_table(self.care.delay), quantile_table(self.care.stay)

    @cached_property
    def span(self) -> int:
        """The days after an infection by which nearly everybody has been discharged."""
        return math.ceil(self.care.not_discharged.scaled(-1).first_reaching(-1e-3).item()) + 1

    def for_group(self, group: int) -> "Ward":
        """Its demand alone, which no capacity is set for."""
        probability = self.care.probability[[group]]
        variants = tuple(each.for_group(group) for each in self.variants)
        return Ward(replace(self.care, probability=probability, capacity=None), variants)

    def _patients(self, rng: np.random.Generator, infections: Floats) -> Census:
        delays, stays = (
            np.maximum(table(rng.random(len(infections))), 0) for table in self._tables
        )
        early = 1e-9 if self.care.has_stay else 0.0  # so that a bed is free for the next at once
        return Census(np.sort(infections + delays), np.sort(infections + delays + stays - early))

    def from_infections(
        self, rng: np.random.Generator, infections: Complexes, times: Floats, end: float
    ) -> Load:
        """Person by person, from every infection's time and group. Peaks are those up to `end`."""
        chances = self.care.probability[infections.imag.astype(np.int64)]
        chosen = infections.real[rng.random(len(infections)) < chances]
        return self._patients(rng, chosen).load(times, 0.0, end, self.care.capacity)

    def from_daily(
        self,
        rng: np.random.Generator,
        cumulative: Floats,
        times: Floats,
        end: float,
        begin: float = 0.0,
    ) -> Load:
        """From each group's infections so far at the start of each day.

        A large demand is its mean, plus the scaled departures of a smaller outbreak of the same
        shape. Peaks are those from `begin` to `end`.
        """
        if self.variants:
            ward = self.variants[rng.integers(len(self.variants))]
            return ward.from_daily(rng, cumulative, times, end, begin)
        chances = self.care.probability
        scale = max(float(chances @ cumulative[:, -1]) / _MOST_PATIENTS, 1.0)
        totals = np.floor(np.maximum.accumulate(cumulative, axis=1) / scale + rng.random())
        counts = _gains(totals)
        patients = rng.binomial(counts.astype(np.int64), chances[:, None]).sum(axis=0)
        days = np.repeat(np.arange(len(patients)), patients)
        census = self._patients(rng, np.maximum(days - rng.random(len(days)), 0))
        if scale > 1:
            # Undo the spreading of each day's infections evenly over it.
            daily = _gains(chances @ cumulative)
            daily[2:-1] -= np.diff(daily[1:], 2) / 12
            rest = self._means(daily - math.sqrt(scale) * (chances @ counts))
            census = census._replace(weight=math.sqrt(scale), rest=rest)
        return census.load(times, begin, end, self.care.capacity)

    def rough_peak(
        self, rng: np.random.Generator, cumulative: Floats, begin: int, end: float
    ) -> tuple[float, float]:
        """Its time and height, as in `from_daily`; or far from capacity, quickly, the mean's."""
        if self.variants:
            ward = self.variants[rng.integers(len(self.variants))]
            return ward.rough_peak(rng, cumulative, begin, end)
        means = np.convolve(_gains(self.care.probability @ cumulative), self._lags[0][1])
        means = means[begin : int(min(end, len(means))) + 1]
        peak = max(float(means.max()), 0)
        sd = math.sqrt(peak + 1) + _BETWEEN_DAYS * peak
        if not -_SURELY_OVER * sd < (self.care.capacity or 0) - peak < _SURELY_UNDER * sd:
            return begin + float(means.argmax()), peak
        load = self.from_daily(rng, cumulative, np.zeros(0), end, begin)
        return load.peak_time, load.peak

    @cached_property
    def _lags(self) -> list[tuple[Floats, Floats]]:
        """Being in care, and still waiting: at each whole age, and over the day before it."""
        ages = np.arange(2.0 * self.span)
        waiting, present = (
            (tail(ages), np.append(0, -np.diff(tail.tail_integral()(ages))))
            for tail in (self.care.not_admitted, self.care.not_discharged)
        )
        return [
            (present[0] - waiting[0], (present[1] - waiting[1])[1:]),
            (waiting[0], waiting[1][1:]),
        ]

    def _means(self, daily: Floats) -> Floats:
        """Occupancy and admissions so far on each day, from patients' infections by day."""
        days, found = len(daily) + self.span, []
        for at_ages, over_days in self._lags:
            curve = np.convolve(np.append(0, daily[1:]), np.append(over_days, 0))
            curve[: len(at_ages)] += daily[0] * at_ages
            found.append(curve[:days])
        infected = np.append(daily, np.zeros(self.span)).cumsum()
        return np.array([found[0], infected - found[1]])


def _gains(totals: Floats) -> Floats:
    """Each day's, from 0 before the first. `np.diff` takes several times as long to prepend."""
    gains = totals.astype(float)
    gains[..., 1:] -= totals[..., :-1]
    return gains
