"""A scenario's early phase: all its lines of infection together."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from kermack.branching.generating import GeneratingFunction, Rays
from kermack.course import growth
from kermack.course.conditions import Matrices
from kermack.course.course import Course
from kermack.course.mixing import Leading
from kermack.course.prepared import Prepared
from kermack.errors import warn
from kermack.results.words import amount
from kermack.runtime.arrays import Complexes, Floats

_TINY = 1e-120


@dataclass(frozen=True, eq=False)
class EarlyPhase:
    given: Prepared
    threads: int | None = 1

    @cached_property
    def prepared(self) -> Prepared:
        """The given one with its prior immunity taken into R0."""
        return self.given.with_immunity_in_r0()

    @property
    def course(self) -> Course:
        return self.prepared.course

    @property
    def changing(self) -> bool:
        return "interventions" in self.prepared.conditions.features

    def matrices_until(self, time: float) -> Matrices:
        """With the interventions' multiplier, by the days left until `time`."""
        conditions = self.prepared.conditions
        starts = np.append(0.0, conditions.changes)[::-1]
        # A contact at the very instant of a change comes after it.
        left = time - starts[:-1] + (1e-9 * self.course.time_scale if self.course.discrete else 0)
        return Matrices(np.append(-math.inf, left), np.array([*map(conditions.matrix_at, starts)]))

    def combine(self, initial: Complexes, imported: Complexes) -> Complexes:
        """log f for the whole outbreak, from u for one initial case and u's integral.

        Both have the group as their next to last index.
        """
        certain, spare, chances = self.prepared.seeds
        lines = np.concatenate([initial, chances[None] @ initial], axis=-2)
        cases = np.append(certain, spare)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs, cases = special.log1p(-lines[..., cases > 0, :]), cases[cases > 0]
            own = cases @ logs.real + 1j * (cases @ logs.imag)
        return np.asarray(own - self.prepared.mixing.imports @ imported)

    def moments(self, count: str, tolerance: float) -> "Transform":
        """At x = 1 - iε, log f is -iε·mean - ε²(variance - mean)/2."""
        return Transform(self, np.array([1j * _TINY]), count, tolerance)

    def extinction_by(self, times: Floats) -> Floats:
        """The chance that nobody is infected, and that those infected so far infect nobody more."""
        later = float(self.course.interval is not None)
        nobody = Transform(self, np.ones(1, complex), "infected", 1e-9, later)
        return np.asarray(np.exp(nobody.logs(times)[0].real))

    @cached_property
    def survival(self) -> float:
        """The chance that the outbreak never ends."""
        prepared, changing = self.prepared, self.changing
        last = prepared.conditions.last_change if changing else 0.0
        lasting = growth.survival_by_group(self.course, prepared.conditions.matrix_at(last))
        if lasting @ prepared.mixing.imports or not lasting.any():
            return float(lasting.any())
        if changing or prepared.in_equilibrium:  # an initial case is then not like a new one
            steady = Rays.constant(2 * self.course.pending.end, lasting.astype(complex))
            nobody, matrices = np.zeros(1, complex), self.matrices_until(last)
            function = GeneratingFunction(
                self.course, nobody, "", 1e-9, matrices, past=(steady, steady), smooth=not changing
            )
            if changing:
                function.advance_to(last)
            lasting = function.at(prepared.start, last).real
        lines = np.clip(lasting, 0, 1)[:, None].astype(complex)
        return float(-special.expm1(self.combine(lines, 0 * lines)[0].real))

    @property
    def within_reach(self) -> float:
        """The most who can be infected, the initial cases included."""
        given = self.given
        people = given.susceptible(given.cases)[given.mixing.reached].sum()
        return given.initial_cases + float(people.round())

    def too_few(self, method: str) -> str:
        return (
            f"The population of {self.given.population:,.0f} is too small for this: only "
            f"{self.within_reach:,.0f} can be infected, and {method} ignores depletion. "
            "Use forecast, whose at_least gives the chance of each size, or simulate."
        )

    def fold_excess(self, pmf: Floats, total: float) -> None:
        """Sizes past `within_reach` cannot be, so give it their part of the `total` chance."""
        if self.within_reach < pmf.shape[-1]:
            most = int(self.within_reach)
            pmf[..., most:] = 0
            pmf[..., most] = total - pmf.sum(axis=-1)

    def depletion_warning(self, method: str, infections: float) -> list[str]:
        """Warn if growth has changed by a twentieth by the time so many were infected."""
        mixing = self.given.mixing
        by_group = infections * Leading.of(self.prepared.mixing.matrix).shares
        left = 1 - mixing.immune - np.minimum(by_group / mixing.populations, 1 - mixing.immune)
        before, after = mixing.radius(mixing.matrix, np.array([1 - mixing.immune, left]))
        share = 1 - after / before if before else 0.0
        if share < 0.05 * min(max(abs(math.log(self.course.r0)), 0.1), 1):
            return []
        whole = "The population" if mixing.size == 1 else "A group in the population"
        note = warn(
            f"{whole} of {self.given.population:,.0f} is too small for this: it "
            f"involves about {amount(infections)} infections, and {method} ignores depletion. "
            "Ask about smaller outbreaks, or use forecast or simulate."
        )
        return [note]


class Transform:
    """E[x^count] at any time, for each source 1 - x.

    An infection after that time multiplies x^count by 1 - `later`.
    """

    def __init__(
        self,
        phase: EarlyPhase,
        sources: Complexes,
        count: str,
        tolerance: float,
        later: float = 0.0,
    ) -> None:
        self._phase, self._sources, self._count = phase, sources, count
        self._tolerance, self._later = tolerance, later
        self._shape = len(sources), phase.prepared.mixing.size
        self._unchanging = self._function(0.0)
        self._start: Rays | None = None

    def _function(self, time: float) -> GeneratingFunction:
        phase, past = self._phase, None
        if self._later:
            span = 2 * phase.course.pending.end
            later = np.full(math.prod(self._shape), self._later, complex)
            past = Rays.constant(span, later), Rays.constant(span, np.zeros_like(later))
        return GeneratingFunction(
            phase.course,
            self._sources,
            self._count,
            self._tolerance,
            phase.matrices_until(time),
            past=past,
            threads=phase.threads,
        )

    def parts(self, times: Floats, interpolate: bool = False) -> tuple[Complexes, Complexes]:
        """u for one initial case, and the integral of u for a new one, by [ray, group, time]."""
        start = self._phase.prepared.start
        if interpolate and not self._phase.changing:
            function = self._unchanging
            function.advance_to(float(times.max()))
            if self._start is None or self._start.edges[-1] < function.time:
                self._start = function.for_start(start)
            return self._by_group(self._start(times), self._integral(function, times))
        columns = []
        for time in times.tolist():
            # Under interventions u depends on when cases are counted, so each time has its own
            # march.
            function = self._function(time) if self._phase.changing else self._unchanging
            function.advance_to(time)
            imported = self._integral(function, np.array([time]))[:, 0]
            columns.append((function.at(start, time), imported))
        return self._by_group(*np.array(columns).transpose(1, 2, 0))

    def _by_group(self, initial: Complexes, imported: Complexes) -> tuple[Complexes, Complexes]:
        return initial.reshape(*self._shape, -1), imported.reshape(*self._shape, -1)

    def _integral(self, function: GeneratingFunction, times: Floats) -> Complexes:
        if not self._phase.prepared.imports:
            return np.zeros((math.prod(self._shape), len(times)), dtype=complex)
        return function.for_new_case().antiderivative()(times)

    def logs(self, times: Floats, interpolate: bool = False) -> Complexes:
        return self._phase.combine(*self.parts(times, interpolate))

    def mean_and_variance(self, times: Floats, interpolate: bool = False) -> tuple[Floats, Floats]:
        """For the transform that `EarlyPhase.moments` gives."""
        logs = self.logs(times, interpolate)[0]
        mean = -logs.imag / _TINY
        return mean, np.maximum(mean - 2 * logs.real / _TINY**2, 0)

    def grid(self, end: float) -> Floats:
        """Times up to `end` between which nothing sudden happens."""
        if self._phase.changing:
            changes = self._phase.prepared.conditions.changes
            return np.union1d(np.linspace(0, end, 13), changes[changes < end])
        self._unchanging.advance_to(end)
        edges = self._unchanging.for_new_case().edges
        times = (edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(0, 1 - 1e-9, 9)).ravel()
        return np.append(times[times < end], end)
