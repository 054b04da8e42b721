"""The law of the time shift.

An outbreak that survives grows as W times the deterministic curve, which moves it in time by
-log(W)/φ. W's characteristic function χ obeys the generating function's own equation: with
u(t) = 1 - χ(ω) and ω = exp(φt), it is the solution that starts infinitely long ago. One march
therefore gives χ at every ω, and a Fourier integral gives the distribution. With groups,
each has its own χ for a first case in it, and the same W moves them all once they are in step.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from kermack.branching.early import EarlyPhase
from kermack.branching.generating import GeneratingFunction, Rays, unchanging
from kermack.course import growth
from kermack.course.mixing import Leading, symmetric
from kermack.course.prepared import Prepared
from kermack.distributions.computed import Tabulated
from kermack.numerics.approximation import approximate
from kermack.numerics.inversion import cdf_rule
from kermack.numerics.piecewise import Piecewise
from kermack.runtime.arrays import Complexes, Floats

_OUT_OF_STEP = 0.03
"""The relative departure of some groups from the rest that moves no figure of a forecast."""


@dataclass(frozen=True, eq=False)
class ShiftLaw:
    """For a phase without interventions, in which R0 is above 1."""

    phase: EarlyPhase

    @property
    def prepared(self) -> Prepared:
        return self.phase.prepared

    @cached_property
    def rate(self) -> float:
        rate = growth.growth_rate(self.phase.course)
        assert rate is not None
        return rate

    @cached_property
    def _lasting(self) -> Floats:
        """The chance that one new case's line never ends, by its group."""
        return growth.survival_by_group(self.phase.course, self.prepared.mixing.matrix)

    @cached_property
    def leading(self) -> Leading:
        return Leading.of(self.prepared.mixing.matrix)

    def is_shared(self, infections: float) -> bool:
        """Whether the groups are in step, and so have one shift, by the time of so many.

        Each other pattern of the groups that can grow by itself is set off by chance while it has
        few cases. Against the leading one it then fades as those cases to the power φₖ/φ − 1.
        """
        course = self.phase.course
        radii, patterns = np.linalg.eigh(symmetric(self.prepared.mixing.matrix))
        for radius, pattern in zip(radii[:-1].tolist(), patterns.T, strict=False):
            if radius * course.r0 > 1:
                rate = growth.growth_rate(course, 1 / radius) or 0.0
                cases = infections * float(self.leading.shares @ pattern**2)
                if cases ** (1 - rate / self.rate) < 1 / _OUT_OF_STEP:
                    return False
        return True

    @property
    def probability(self) -> float:
        return self.phase.survival

    @cached_property
    def second_moment(self) -> float:
        """E[W²] for one typical new case."""
        return float(self.leading.shares @ self._second_moments)

    @cached_property
    def _second_moments(self) -> Floats:
        """By its group: that from pairs of its offspring, plus F(2φ) times the offspring's own."""
        course, matrix = self.phase.course, self.prepared.mixing.matrix
        own = growth.discounted_r0(course, 2 * self.rate)
        pairs = growth.limit_second_moment(course, self.rate) * (1 - own) * self.leading.worth**2
        return np.asarray(np.linalg.solve(np.eye(len(matrix)) - own * matrix, pairs), dtype=float)

    @cached_property
    def _worth(self) -> float:
        """How many new cases one initial case is worth, in the long run."""
        pending = self.prepared.start.pending
        return pending.at(0) - self.rate * pending.laplace(self.rate)

    @property
    def _total_worth(self) -> float:
        """Of the initial cases and all the imports."""
        lines = self.prepared.cases * self._worth + self.prepared.mixing.imports / self.rate
        return float(lines @ self.leading.worth)

    @property
    def _lowest_frequency(self) -> float:
        """Up to here, two terms of Taylor's series give χ to 1e-10."""
        return 1e-5 / self._largest_step

    @property
    def _largest_step(self) -> float:
        """E[W²]/E[W] in any group: about the W of a line that lasts."""
        worth = self.leading.worth
        matters = worth > 1e-12 * worth.max()
        return float((self._second_moments[matters] / worth[matters]).max())

    @cached_property
    def _rays(self) -> list[list[tuple[Piecewise, Piecewise]]]:
        """1 - χ for one initial case, and its integral for a new one, by t = log(ω/lowest)/φ."""
        course, rate, survival = self.phase.course, self.rate, self._lasting
        latent = course.latent
        first, second = (1, 1) if latent is None else map(latent.laplace, (rate, 2 * rate))

        def taylor(times: Floats, first: float = 1, second: float = 1) -> Complexes:
            s = 1j * self._lowest_frequency * np.exp(rate * times)[None]
            worth, squares = self.leading.worth[:, None], self._second_moments[:, None]
            return np.asarray(s * worth / first - squares / second * s * s / 2)

        reach = min(1.01 * course.pending.end, 36 / rate)
        edges = np.linspace(-reach, 0, math.ceil(reach * rate / 1.5) + 1)
        past = Rays.through(edges, taylor), Rays.through(edges, lambda t: taylor(t, first, second))
        nobody, matrices = np.zeros(1, complex), unchanging(self.prepared.mixing.matrix)
        function = GeneratingFunction(course, nobody, "", 1e-8, matrices, past=past, smooth=True)
        settled = survival * (1e-7 + 1e-12 / (course.r0 - 1)) + 1e-14 * survival.max()
        while True:
            function.advance()
            last = function.rays.series[:, -1]
            if (abs(last[:, 0] - survival) + abs(last[:, 1:]).sum(axis=1) < settled).all():
                break
        both = function.for_start(self.prepared.start), function.for_new_case().antiderivative()
        return [[rays.parts(group) for group in range(len(last))] for rays in both]

    @property
    def _settled_by(self) -> float:
        return self._rays[0][0][0].end

    def _log_characteristic(self, log_frequencies: Floats) -> Complexes:
        """log χ for the whole outbreak, extinction included."""
        rate, lowest, (starts, integrals) = self.rate, self._lowest_frequency, self._rays
        logs = log_frequencies.ravel() - math.log(self._total_worth * lowest)
        times, below = np.maximum(logs, 0) / rate, np.exp(np.minimum(logs, 0))
        initial, imported = np.zeros((2, len(starts), len(logs)), complex)
        for group in np.flatnonzero(self.prepared.cases):
            real, imaginary = starts[group]
            initial[group] = real(times) * below**2 + 1j * imaginary(times) * below
        for group in np.flatnonzero(self.prepared.mixing.imports):
            (real, imaginary), s = integrals[group], 1j * lowest * below
            before = s * self.leading.worth[group] - self._second_moments[group] * s * s / 4
            after = self._lasting[group] * np.maximum(times - self._settled_by, 0)
            imported[group] = before / rate + after + (real(times) + 1j * imaginary(times))
        return self.phase.combine(initial, imported).reshape(log_frequencies.shape)

    def _characteristic(self, log_frequencies: Floats) -> Complexes:
        """χ given take-off."""
        logs = self._log_characteristic(log_frequencies)
        return np.asarray(1 + special.expm1(logs) / self.probability)

    @cached_property
    def variance(self) -> float:
        """The variance of W, extinction included."""
        frequency = 1e-3 * self._total_worth / self._largest_step / max(self._worth, 1)
        return float(-2 * self._log_characteristic(np.log([frequency]))[0].real / frequency**2)

    @cached_property
    def distribution(self) -> Tabulated:
        """The shift, given take-off."""
        prepared, rate, sd = self.prepared, self.rate, math.sqrt(self.variance)
        # W is a sum of non-negative terms, so its lower tail is no heavier than a normal's.
        means = self._worth * self.leading.worth / self._total_worth
        squares = self.variance + float(prepared.cases @ means**2)
        lowest = 1 - 6 * math.sqrt(squares)
        highest = 1 + 8 * sd + 25 * self.variance
        offset = max(2 * lowest - 1, 0.0)  # taken off W, so that χ turns slowly
        nodes, weights = cdf_rule(min(0.025, sd / (1 - offset) / 12))

        def later_than(shifts: Floats) -> Floats:
            log_w = np.log(np.exp(-rate * shifts) - offset) if offset else -rate * shifts
            log_frequencies = np.log(nodes) - log_w[:, None]
            values = self._characteristic(log_frequencies)
            if offset:
                values *= np.exp(1j * offset * np.exp(log_frequencies))
            return np.asarray(values.real @ weights)

        settled = math.log(self._total_worth * self._lowest_frequency) / rate + self._settled_by
        if arrivals := float(prepared.mixing.imports @ self._lasting):
            settled += 17 / arrivals  # the wait for a line that lasts
        first, last = -math.log(highest) / rate, -math.log(lowest) / rate if lowest > 0 else settled
        middle = math.log(self.probability) / rate
        steps = min(sd, 1) / rate * np.array([-2, 0, 2, 6, 16])
        edges = np.unique(np.clip([first, *(middle + steps), last], first, last))
        return Tabulated(approximate(later_than, edges, atol=3e-7, finest=1e-3 * min(sd, 1) / rate))
