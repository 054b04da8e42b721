"""The age-of-infection equations, solved from time 0 to the end of the epidemic."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kermack.deterministic.initial import Initial
from kermack.deterministic.panel import Equations, State, infections_from, solve_panel
from kermack.model import growth
from kermack.model.course import Course
from kermack.numerics.approximation import pairwise_sums
from kermack.numerics.arrays import Floats
from kermack.numerics.marching import Stepper
from kermack.numerics.measure import COINCIDENCE, NOTHING, Measure
from kermack.numerics.piecewise import Piecewise

DEGREE = 11


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The infections after time 0, from which every other quantity follows."""

    course: Course
    initial: Initial
    infections: Measure
    cumulative: Piecewise
    """Initial cases included."""
    susceptible: Piecewise | None
    """None in an infinite population."""
    final_size: float
    over: float
    """When fewer than a tenth of a person is infected or still to be; infinite if never."""

    def infected(self, times: Floats) -> Floats:
        assert self.course.infected is not None
        assert self.initial.infected is not None
        return self.initial.infected(times) + self.infections.convolve(self.course.infected, times)

    @cached_property
    def breaks(self) -> Floats:
        return np.concatenate([[0.0], self.infections.density.breaks, self.infections.atoms])


class March:
    """A solution in progress."""

    def __init__(
        self, course: Course, initial: Initial, population: float, degree: int = DEGREE
    ) -> None:
        self._course, self._initial, self._population = course, initial, population
        self._equations = Equations.build(
            course.pending, initial.pending, course.r0, population, degree
        )
        self.state = State(0.0, population - initial.cases, initial.pending.at(0))
        self._cumulative = initial.cases
        self._over = math.inf
        self._count = 0
        self._edges, self._rates = np.zeros(65), np.zeros((64, degree + 1))
        self._gains: list[Floats] = []
        self._starts: list[tuple[float, float]] = []
        self._atoms, self._masses = NOTHING, NOTHING
        # A break in the kernel returns in each generation, one derivative smoother.
        first, kernel = (
            np.append(0.0, initial.pending.breaks),
            np.append(0.0, course.pending.breaks),
        )
        self._breaks = np.union1d(first, pairwise_sums(first, kernel, limit=200))

    def run(self, tolerance: float, until: float) -> Trajectory:
        """March to `until`, and on to the end of the epidemic if it has one."""
        course = self._course
        endless = math.isinf(self._population) and course.r0 >= 1
        last = [until * (1 + 1e-9) + 1e-6 * course.time_scale] if endless else []
        stepper = Stepper(0.0, course.time_scale / 2, [*self._breaks, *last], DEGREE)
        while self.state.time <= until or not (endless or self._over < math.inf):
            end = stepper.propose()
            panel = self.attempt(end)
            if not stepper.accepts(end, self._error(*panel) / tolerance):
                continue
            self.accept(end, *panel)
            if course.discrete and self._jump():
                stepper.add_breaks(end + course.contacts.atoms)
            if self._over == math.inf and self._is_over():
                self._over = end
                until = max(until, 1.02 * end)  # room to round the last reported time up
        return self.trajectory()

    def attempt(self, end: float) -> tuple[Floats, Floats, float, float]:
        margin = self._margin(end) if self._course.discrete else 0.0
        return solve_panel(self._equations, self._history(), self.state, end, margin)

    def accept(self, end: float, gain: Floats, rate: Floats, made: float, pending: float) -> None:
        if self._count == len(self._rates):
            self._edges = np.concatenate([self._edges, self._edges[1:]])
            self._rates = np.concatenate([self._rates, self._rates])
        self._rates[self._count] = rate
        self._count += 1
        self._edges[self._count] = end
        self._gains.append(gain)
        self._starts.append((self._cumulative, self.state.susceptible))
        self._infect(end, made, pending)

    def _infect(self, time: float, made: float, pending: float) -> float:
        infections, share = infections_from(made, self.state.susceptible, self._population)
        self._cumulative += infections
        self.state = State(time, share * self._population, pending)
        return infections

    def _margin(self, time: float) -> float:
        return 10 * COINCIDENCE * max(time, self._course.time_scale)

    def _jump(self) -> bool:
        """Apply the contacts that a discrete interval makes at this very instant."""
        time, _, before = self.state
        just_after = time + self._margin(time)
        after = self._initial.pending.at(just_after)
        after += float(self._history().convolve(self._course.pending, just_after))
        if self._initial.past is not None or before - after <= 1e-13 * before:
            return False
        infections = self._infect(time, before - after, after)
        self.state = self.state._replace(pending=after + self._course.r0 * infections)
        self._atoms, self._masses = (
            np.append(self._atoms, time),
            np.append(self._masses, infections),
        )
        return True

    @property
    def _share(self) -> float:
        return 1.0 if math.isinf(self._population) else self.state.susceptible / self._population

    def _error(self, gain: Floats, rate: Floats, made: float, pending: float) -> float:
        """The last terms of the series, relative to the infections that are in progress."""
        in_progress = min(abs(self.state.pending), abs(pending)) + abs(made)
        scale = self._share * (in_progress + 1e-10 * self._cumulative) + 1e-300
        return float(abs(gain[-1]) + abs(gain[-2])) / scale

    def _is_over(self) -> bool:
        negligible = min(0.1, 1e-7 * self._cumulative)
        reproduction = self._course.r0 * self._share
        if reproduction >= 1 or self.state.pending * self._share > negligible * (1 - reproduction):
            return False
        if self._course.infected is None or self._initial.infected is None:
            return True
        infected = self._history().convolve(self._course.infected, self.state.time)
        return bool(infected + self._initial.infected.at(self.state.time) < negligible)

    def _history(self) -> Measure:
        rate = Piecewise(self._edges[: self._count + 1], self._rates[: self._count], self._breaks)
        return Measure(rate, self._atoms, self._masses)

    def trajectory(self) -> Trajectory:
        history, gains = self._history(), np.array(self._gains)
        cumulative, susceptible = gains.copy(), -gains
        cumulative[:, 0] += [start[0] for start in self._starts]
        susceptible[:, 0] += [start[1] for start in self._starts]
        edges, (_, left, pending) = history.density.edges, self.state
        to_come = growth.final_size(self._course.r0, self._population, left, pending)
        return Trajectory(
            self._course,
            self._initial,
            history,
            Piecewise(edges, cumulative, self._breaks, self._cumulative),
            Piecewise(edges, susceptible, self._breaks, left) if math.isfinite(left) else None,
            self._cumulative + to_come,
            self._over,
        )
