"""When does chance stop mattering? (The paper's section 4.)"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kermack.course import growth
from kermack.deterministic.solution import Solution
from kermack.deterministic.solve import solve
from kermack.errors import InputError
from kermack.inputs import checks
from kermack.lazy import pd
from kermack.model.scenario import Scenario, as_scenario, prepare
from kermack.model.support import require_support
from kermack.results.base import Result
from kermack.results.times import time_frame
from kermack.results.words import Row, amount
from kermack.runtime.arrays import Floats

_STEPS = ("shortest_step", "shortest_step_near_peak", "longest_step")


@dataclass(frozen=True, eq=False, repr=False)
class Transition(Result):
    """A step Δt can be treated as deterministic if shortest_step ≪ Δt ≪ longest_step."""

    _kind = "transition"
    scenario: Scenario
    margin: float
    """What "much greater than" is taken to mean."""
    infection_rate: float
    """β̂·S/N in steady growth."""
    recovery_rate: float
    """γ̂ in steady growth."""
    solution: Solution
    notes: tuple[str, ...]

    @property
    def threshold(self) -> float:
        """(β̂ + γ̂)/|β̂ - γ̂|. No step is valid unless far more than this are infected."""
        net = abs(self.infection_rate - self.recovery_rate)
        return (self.infection_rate + self.recovery_rate) / net if net else math.inf

    @property
    def strict_threshold(self) -> float:
        """Its square: the paper's stricter condition is on √I."""
        return self.threshold**2

    @property
    def infected(self) -> float:
        """The number infected at which √I passes `threshold` by the margin."""
        return self.margin**2 * self.strict_threshold

    def window(self, infected: float) -> tuple[float, float]:
        """The shortest and the longest step, with so many infected in steady growth."""
        net = abs(self.infection_rate - self.recovery_rate)
        longest = 1 / net if net else math.inf
        return self.threshold * longest / checks.positive("infected", infected), longest

    @property
    def times(self) -> Floats:
        return self.solution.times

    def _flows(self) -> tuple[Floats, Floats, Floats]:
        """The number infected, and infections and recoveries a day, along the solution."""
        solution = self.solution
        assert solution.infected is not None
        assert solution.recovery_rate is not None
        return solution.infected, solution.incidence, solution.recovery_rate * solution.infected

    @property
    def shortest_step(self) -> Floats:
        """Along the solution, for the net change to outweigh its noise. Infinite at the peak."""
        _, infections, recoveries = self._flows()
        return _over(infections + recoveries, (infections - recoveries) ** 2)

    @property
    def shortest_step_near_peak(self) -> Floats:
        """For infections and recoveries each to outweigh their own noise."""
        _, infections, recoveries = self._flows()
        return _over(np.ones(len(infections)), np.minimum(infections, recoveries))

    @property
    def longest_step(self) -> Floats:
        """For the number infected to change little."""
        infected, infections, recoveries = self._flows()
        return _over(infected, abs(infections - recoveries))

    @property
    def stretches(self) -> list[tuple[float, float]]:
        """From when to when the solution is deterministic: one for each wave that gets there.

        As in the paper, a stretch lasts through its peak, until the strict condition fails in
        decline.
        """
        infected, infections, recoveries = self._flows()
        rising, times = infections > recoveries, self.times
        own = (self.margin * _over(infections + recoveries, abs(infections - recoveries))) ** 2
        # Near a peak `own` is infinite, and the separate conditions take over.
        separate = self.shortest_step_near_peak * self.margin**2 < self.longest_step
        ending = np.where(rising | (separate & (infected >= self.infected)), 0, own)
        found: list[tuple[float, float]] = []
        index = 0
        while (opens := np.flatnonzero(infected[index:] >= self.infected)).size:
            first = index + int(opens[0])
            closes = np.flatnonzero(~(infected[first + 1 :] >= ending[first + 1 :]))
            index = first + 1 + int(closes[0]) if closes.size else len(times)
            start = _crossing(times, infected, np.full(len(times), self.infected), first)
            end = _crossing(times, infected, ending, index) if closes.size else math.inf
            found.append((start, end))
            index += int(np.append(rising[index:], True).argmax())
        return found

    @property
    def time(self) -> float | None:
        """When the solution becomes deterministic; None if it never does."""
        return self.stretches[0][0] if self.stretches else None

    @property
    def end_time(self) -> float | None:
        """When chance last returns; infinite if it does not."""
        return self.stretches[-1][1] if self.stretches else None

    def to_frame(self) -> "pd.DataFrame":
        """The conditions along the solution."""
        inside = sum((self.times >= start) & (self.times <= end) for start, end in self.stretches)
        steps = {name: getattr(self, name) for name in _STEPS}
        columns = {"infected": self.solution.infected, **steps, "deterministic": inside > 0}
        return time_frame(self.scenario.start, self.times, columns)

    def _contents(self) -> dict[str, Any]:
        steady = ("infection_rate", "recovery_rate", "threshold", "strict_threshold", "infected")
        names = ("margin", *steady, "time", "end_time", "stretches", "times", *_STEPS)
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> tuple[str, list[Row]]:
        rows = [
            ("Threshold", amount(self.threshold)),
            ("Strict threshold", amount(self.strict_threshold)),
        ]
        if self.infected < math.inf:
            shortest, longest = self.window(self.infected)
            rows.append((f"With a margin of {self.margin:g}", f"{amount(self.infected)} infected"))
            rows.append(("Valid steps there", f"well within {shortest:.2g} to {longest:.2g} days"))
        spans = [
            f"from {self._day(start)}" + (f" to {self._day(end)}" if end < math.inf else "")
            for start, end in self.stretches
        ]
        rows += [("Deterministic", span) for span in spans or ["never"]]
        return "The transition from chance", rows


def _over(top: Floats, bottom: Floats) -> Floats:
    endless = np.full(len(top), math.inf)
    return np.asarray(np.divide(top, bottom, out=endless, where=bottom > 1e-150))


def _crossing(times: Floats, curve: Floats, level: Floats, after: int) -> float:
    """Where the curve meets the level, just before index `after`."""
    pair = slice(max(after - 1, 0), after + 1)
    if not after or not (np.isfinite(level[pair]) & (level[pair] > 0) & (curve[pair] > 0)).all():
        return float(times[after])
    before, now = np.log(curve[pair] / level[pair])
    return float(times[after] - np.diff(times[pair])[0] * now / (now - before))


def transition(
    scenario: Scenario, *, margin: float = growth.MARGIN, until: float | None = None
) -> Transition:
    """The paper's conditions for treating an outbreak as deterministic.

    Args:
        scenario: The outbreak.
        margin: The factor that stands for "much greater than".
        until: How far to follow an epidemic that has no end.
    """
    require_support(as_scenario(scenario), "transition")
    margin = checks.positive("margin", margin)
    conditions, course = prepare(scenario).conditions, prepare(scenario).course
    if course.infected is None:
        raise InputError(
            "The transition is about the number infected, so it needs a duration. Give one."
        )
    reproduction = float(conditions.possible_reproductions.max())
    rate = growth.growth_rate(course, course.r0 / reproduction) if reproduction else None
    if rate is None or math.isinf(course.discounted_infected(rate)):
        raise InputError(
            "This outbreak has no steady growth or decline to take the rates from. Use simulate."
        )
    infection = 1 / course.discounted_infected(rate)
    if until is None and scenario.population is None and rate > 0:
        size = (margin * growth.turnover(course, rate)) ** 2
        until = (math.log(size) + 3) / rate + conditions.last_change
    end = checks.positive("until", until) if until is not None else float(solve(scenario).times[-1])
    solution = solve(scenario, times=np.linspace(0, end, 1999))
    notes = list(solution.notes)
    if course.generation.distribution.std() < 0.2 * course.generation.distribution.mean():
        notes.append(
            "The generation interval is sharply peaked, so ages stay far from the equilibrium that "
            "these conditions assume. Hybrid runs continue from their own "
            "history, and are not affected."
        )
    return Transition(scenario, margin, infection, infection - rate, solution, tuple(notes))
