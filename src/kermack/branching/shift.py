"""The law of the time shift.

An outbreak that survives grows as W times the deterministic curve, which moves it in time by
-log(W)/φ. W's characteristic function χ obeys the generating function's own equation: with
u(t) = 1 - χ(ω) and ω = exp(φt), it is the solution that starts infinitely long ago. One march
therefore gives χ at every ω, and a Fourier integral gives the distribution.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from kermack.branching.generating import GeneratingFunction, Rays, survival_from
from kermack.model import growth
from kermack.model.computed import Tabulated
from kermack.model.scenario import Scenario
from kermack.numerics.approximation import approximate
from kermack.numerics.arrays import Complexes, Floats
from kermack.numerics.inversion import cdf_rule
from kermack.numerics.piecewise import Piecewise


def takeoff_probability(scenario: Scenario) -> float:
    """The chance that the line of some initial case never ends, without depletion."""
    single = survival_from(scenario._start, 1 - scenario.disease.extinction_probability)
    return float(-special.expm1(special.xlog1py(scenario.initial_cases, -min(single, 1.0))))


@dataclass(frozen=True, eq=False)
class ShiftLaw:
    """For a scenario with R0 above 1."""

    scenario: Scenario

    @property
    def rate(self) -> float:
        assert self.scenario.disease.growth_rate is not None
        return self.scenario.disease.growth_rate

    @cached_property
    def probability(self) -> float:
        return takeoff_probability(self.scenario)

    @cached_property
    def second_moment(self) -> float:
        """E[W²] for one new case."""
        return growth.limit_second_moment(self.scenario.disease._course, self.rate)

    @cached_property
    def _worth(self) -> float:
        """How many new cases one initial case is worth, in the long run."""
        pending = self.scenario._start.pending
        return pending.at(0) - self.rate * pending.laplace(self.rate)

    @property
    def _lowest_frequency(self) -> float:
        """Up to here, two terms of Taylor's series give χ to 1e-10."""
        return 1e-5 / self.second_moment

    @cached_property
    def _ray(self) -> tuple[Piecewise, Piecewise]:
        """1 - χ for one initial case, against t = log(ω/lowest frequency)/φ."""
        disease, rate = self.scenario.disease, self.rate
        course, survival = disease._course, 1 - disease.extinction_probability
        latent = course.latent
        first, second = (1, 1) if latent is None else map(latent.laplace, (rate, 2 * rate))

        def taylor(times: Floats, first: float = 1, second: float = 1) -> Complexes:
            s = 1j * self._lowest_frequency * np.exp(rate * times)[:, None]
            return np.asarray(s / first - self.second_moment / second * s * s / 2)

        reach = min(1.01 * course.pending.end, 36 / rate)
        edges = np.linspace(-reach, 0, math.ceil(reach * rate / 1.5) + 1)
        past = Rays.through(edges, taylor), Rays.through(edges, lambda t: taylor(t, first, second))
        function = GeneratingFunction(course, np.zeros(1, complex), "", 1e-8, past)
        settled = survival * (1e-7 + 1e-12 / (disease.r0 - 1))
        while True:
            function.advance()
            last = function.rays.series[-1, :, 0]
            if abs(last[0] - survival) + abs(last[1:]).sum() < settled:
                return function.for_start(self.scenario._start).parts()

    def _single(self, log_frequencies: Floats) -> Complexes:
        """1 - χ for one initial case's share of W."""
        logs = log_frequencies - math.log(self._worth * self._lowest_frequency)
        real, imaginary = (part(np.maximum(logs, 0) / self.rate) for part in self._ray)
        below = np.exp(np.minimum(logs, 0))
        return np.asarray(real * below**2 + 1j * imaginary * below)

    def _characteristic(self, log_frequencies: Floats) -> Complexes:
        """χ for all the initial cases, given take-off."""
        cases = self.scenario.initial_cases
        gone = self._single(log_frequencies - math.log(cases))
        if cases > 1:
            gone = -special.expm1(cases * special.log1p(-gone))
        return 1 - gone / self.probability

    @cached_property
    def variance(self) -> float:
        """The variance of W for all the initial cases, extinction included."""
        frequency = 1e-3 / self.second_moment
        second = 2 * self._single(np.log([frequency]))[0].real / frequency**2
        return float(second - 1) / self.scenario.initial_cases

    @cached_property
    def distribution(self) -> Tabulated:
        """The shift, given take-off."""
        cases, rate, sd = self.scenario.initial_cases, self.rate, math.sqrt(self.variance)
        # W is a mean of non-negative terms, so its lower tail is no heavier than a normal's.
        lowest = 1 - 6 * math.sqrt(self.variance + 1 / cases)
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

        settled = math.log(cases * self._worth * self._lowest_frequency) / rate + self._ray[0].end
        first, last = -math.log(highest) / rate, -math.log(lowest) / rate if lowest > 0 else settled
        middle = math.log(self.probability) / rate
        steps = min(sd, 1) / rate * np.array([-2, 0, 2, 6, 16])
        edges = np.unique(np.clip([first, *(middle + steps), last], first, last))
        return Tabulated(approximate(later_than, edges, atol=3e-7, finest=1e-3 * min(sd, 1) / rate))
