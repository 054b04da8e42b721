"""The result of `solve`."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from kermack.deterministic.march import Trajectory
from kermack.errors import InputError
from kermack.model import checks
from kermack.model.scenario import Scenario
from kermack.numerics.approximation import approximate
from kermack.numerics.arrays import Floats
from kermack.numerics.measure import COINCIDENCE, Measure
from kermack.numerics.piecewise import Piecewise
from kermack.result import Result, Row, amount, time_frame

if TYPE_CHECKING:
    import pandas as pd

_CURVES = (
    "susceptible",
    "infected",
    "recovered",
    "cumulative",
    "incidence",
    "reproduction_number",
    "transmission_rate",
    "recovery_rate",
)


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result):
    """The deterministic course. Curves are arrays over `times`.

    Whatever needs a count of the currently infected is None if the disease has no duration.
    """

    _kind = "solution"
    scenario: Scenario
    times: Floats
    method: str
    rtol: float
    error: float
    """An estimate, meant to be on the high side, of the largest error in people."""
    notes: tuple[str, ...]
    _trajectory: Trajectory = field(repr=False)
    _infected: Piecewise | None = field(repr=False)

    @cached_property
    def _after(self) -> Floats:
        """`times`, on the far side of any jump that falls on one of them."""
        return self.times * (1 + (COINCIDENCE if self._trajectory.course.discrete else 5e-16))

    @cached_property
    def susceptible(self) -> Floats:
        curve = self._trajectory.susceptible
        return np.full(len(self.times), math.inf) if curve is None else _count(curve(self._after))

    @cached_property
    def infected(self) -> Floats | None:
        """Infected and not yet recovered, latent cases included."""
        return None if self._infected is None else _count(self._infected(self._after))

    @cached_property
    def cumulative(self) -> Floats:
        """Ever infected, initial cases included."""
        return self._trajectory.cumulative(self._after)

    @cached_property
    def recovered(self) -> Floats | None:
        return None if self.infected is None else _count(self.cumulative - self.infected)

    @cached_property
    def incidence(self) -> Floats:
        """New infections a day: the paper's b(t). With a discrete interval, the past day's."""
        if len(self._trajectory.infections.atoms):
            return self._incidence(self._after)
        return self._share * self._contacts

    @cached_property
    def _incidence(self) -> Piecewise:
        rate, instants, infections = self._trajectory.infections
        if not len(instants):
            return rate
        edges = np.unique(np.round(np.concatenate([[0.0], instants, instants + 1]), 9))
        totals = np.append(0.0, np.cumsum(infections))
        middles = (edges[1:] + edges[:-1]) / 2
        since, until = np.searchsorted(instants, [middles - 1, middles])
        return Piecewise.steps(edges, totals[until] - totals[since])

    @cached_property
    def _share(self) -> Floats:
        size = self.scenario.population
        return np.ones(len(self.times)) if size is None else self.susceptible / size

    @cached_property
    def reproduction_number(self) -> Floats:
        """R0·S/N: how many a case would infect if conditions stayed as they are."""
        return self.scenario.disease.r0 * self._share

    @cached_property
    def transmission_rate(self) -> Floats | None:
        """The paper's β̂(t): contacts a day for each person infected. NaN once nobody is."""
        return self._per_infected(self._contacts)

    @cached_property
    def recovery_rate(self) -> Floats | None:
        """The paper's γ̂(t): recoveries a day for each person infected. NaN once nobody is."""
        survival, initial = self._trajectory.course.infected, self._trajectory.initial.infected
        if survival is None or initial is None:
            return None
        return self._per_infected(self._outflow(survival, initial))

    @cached_property
    def _contacts(self) -> Floats:
        return self._outflow(self._trajectory.course.pending, self._trajectory.initial.pending)

    def _outflow(self, tail: Piecewise, initial: Piecewise) -> Floats:
        """How fast everybody infected so far is using up `tail`."""
        infections, times = self._trajectory.infections, self._after
        density, ages, masses = Measure.lost_by(tail, tail.at(0))
        flow = infections.convolve(density, times) - initial.derivative()(times)
        return _count(flow + infections.density(times[:, None] - ages) @ masses)

    def _per_infected(self, flow: Floats) -> Floats | None:
        if self.infected is None:
            return None
        present = self.infected > 1e-12 * self.cumulative
        return np.where(present, flow / np.where(present, self.infected, 1), np.nan)

    @property
    def final_size(self) -> float:
        return self._trajectory.final_size

    @property
    def peak_time(self) -> float:
        """When most are infected; without a duration, when most are newly infected."""
        return self.peak_incidence_time if self._infected is None else self._peak[0]

    @property
    def peak_infected(self) -> float | None:
        return None if self._infected is None else self._peak[1]

    @property
    def peak_incidence_time(self) -> float:
        return self._incidence_peak[0]

    @property
    def peak_incidence(self) -> float:
        return self._incidence_peak[1]

    @cached_property
    def _peak(self) -> tuple[float, float]:
        assert self._infected is not None
        return self._infected.maximum() if self.final_size < math.inf else (math.inf, math.inf)

    @cached_property
    def _incidence_peak(self) -> tuple[float, float]:
        """The highest rate, leaving out any instant at which a density is infinite."""
        if math.isinf(self.final_size):
            return math.inf, math.inf
        curve = self._incidence
        wide = curve.widths > 1e-4 * min(self._trajectory.course.time_scale, 1)
        return curve._replace(series=curve.series * wide[:, None]).maximum()

    def age_density(self, time: float, ages: ArrayLike) -> Floats:
        """The paper's i(t, τ): people infected at `time`, per day of age of infection.

        Cases that share one instant of infection, as new initial cases do, have no density:
        `age_cdf` includes them.
        """
        survival, ages = self._ages(time, ages)
        past = self._trajectory.initial.past
        rate = self._trajectory.infections.density(time - ages)
        if past is not None:
            earlier = (ages > time) & (ages < survival.end)
            rate[earlier] = past(ages[earlier] - time)
        return _count(rate * survival(ages))

    def age_cdf(self, time: float, ages: ArrayLike) -> Floats:
        """The share of those infected at `time` whose infection is at most this old."""
        survival, ages = self._ages(time, ages)
        trajectory = self._trajectory
        rate, instants, infections = trajectory.infections
        if trajectory.initial.past is None:
            instants = np.append(0.0, instants)
            infections = np.append(trajectory.initial.cases, infections)
        younger = approximate(
            lambda points: self.age_density(time, np.maximum(points, 0)),
            survival.edges,
            breaks=np.concatenate([survival.breaks, time - rate.edges]),
            rtol=1e-10,
            atol=1e-15 * trajectory.cumulative.at(time) / trajectory.course.time_scale,
            finest=1e-11 * trajectory.course.time_scale,
        ).antiderivative()
        lumps = infections * survival(time - instants + COINCIDENCE * time)
        total = younger.beyond + lumps.sum()
        if not total > 0:
            raise InputError(f"Nobody is infected at time {time:g}. Ask for an earlier time.")
        return np.asarray((younger(ages) + (ages[:, None] >= time - instants) @ lumps) / total)

    def _ages(self, time: float, ages: ArrayLike) -> tuple[Piecewise, Floats]:
        survival = self._trajectory.course.infected
        if survival is None:
            raise InputError("The disease has no duration, so nobody has an age. Give it one.")
        if checks.non_negative("time", time) >= self._trajectory.cumulative.end:
            raise InputError(f"time is {time:g}, past this solution's end. Solve with later times.")
        return survival, checks.numbers("ages", ages)

    def to_frame(self) -> "pd.DataFrame":
        """One row a time, one column a curve."""
        return time_frame(self.scenario.start, self.times, {n: getattr(self, n) for n in _CURVES})

    def _contents(self) -> dict[str, Any]:
        peaks = ("peak_time", "peak_infected", "peak_incidence_time", "peak_incidence")
        names = ("method", "rtol", "error", *peaks, "final_size", "times", *_CURVES)
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> tuple[str, list[Row]]:
        rows = [("Final size", "unbounded: the population is infinite")]
        if math.isfinite(self.final_size):
            busiest = f"{amount(self.peak_incidence)} on {self._day(self.peak_incidence_time)}"
            rows = [("Most new infections a day", busiest), ("Final size", amount(self.final_size))]
            if self.peak_infected is not None:
                peak = f"{amount(self.peak_infected)} on {self._day(self.peak_time)}"
                rows.insert(0, ("Most infected at once", peak))
        title = f"Deterministic course, R0 = {self.scenario.disease.r0:.3g}"
        return title, [*rows, ("Numerical error", f"under {self.error:.1g} people")]


def _count(values: Floats) -> Floats:
    """Rounding can leave a value a hair below 0, by less than the reported error."""
    return np.maximum(values, 0)
