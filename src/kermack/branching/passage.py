"""The time at which an outbreak first reaches a threshold n.

The generating function gives P(count at t ≥ n) for every t at once. An outbreak that has
reached n spends a little longer below it, γ̂/(nφ²) days on average, so first passage is that
much earlier. Unlike the shift law this holds before growth is steady, and for any initial size.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from kermack.branching.generating import GeneratingFunction, Rays
from kermack.branching.shift import ShiftLaw
from kermack.model.computed import Tabulated
from kermack.model.scenario import Scenario
from kermack.numerics.arrays import Complexes, Floats
from kermack.numerics.chebyshev import lobatto, vandermonde
from kermack.numerics.inversion import circle_points, coefficient_weights
from kermack.numerics.piecewise import Piecewise
from kermack.numerics.roots import find_root

_MOST_RAYS = 56
_MOST_TERMS = 20_000
_TINY = 1e-100  # with 1 - x this small, u is the mean count times it


class Crossing(NamedTuple):
    """Where the deterministic curve, without depletion, reaches the threshold."""

    time: float
    cumulative: float
    lingering: float
    """The mean time that an outbreak spends below the threshold after first reaching it."""


class Passage(NamedTuple):
    time: Tabulated
    error: float
    """An estimate of the largest error in its distribution function."""


def deterministic_crossing(scenario: Scenario, threshold: int, count: str) -> Crossing:
    def mean_until(function: GeneratingFunction, time: float) -> Piecewise:
        function.advance_to(time)
        mean = function.for_start(scenario._start).parts()[0]
        return mean.scaled(scenario.initial_cases / _TINY)

    course = scenario.disease._course
    counted, ever = (
        GeneratingFunction(course, np.array([_TINY], dtype=complex), kind, 1e-8)
        for kind in (count, "cumulative")
    )
    assert scenario.disease.growth_rate is not None
    doubling = math.log(2) / scenario.disease.growth_rate
    time = doubling * math.log2(threshold / scenario.initial_cases)
    while True:
        mean = mean_until(counted, time)
        times, values = (array.ravel() for array in mean.sampled(33))
        if values.max() >= threshold:
            break
        time = counted.time + doubling
    above = int((values >= threshold).argmax())
    time = float(times[above])
    if time > times[above - 1]:
        low, high = float(times[above - 1]), np.nextafter(time, 0)
        if mean.at(high) > threshold:
            time = find_root(lambda t: mean.at(t) - threshold, low, high)
    total = mean_until(ever, time)
    growth = mean.derivative().at(time)
    recoveries = max(total.derivative().at(time) - growth, 0.0)
    lingering = recoveries / growth**2 if growth > 0 and not course.discrete else 0.0
    return Crossing(time, total.at(time), lingering)


class _Exceedance:
    """P(count ≥ threshold) by time, given take-off, from `terms` points round a circle."""

    def __init__(self, law: ShiftLaw, threshold: int, count: str, terms: int) -> None:
        self._law, index = law, threshold - 1
        self.terms = terms = min(terms, index + 1, _MOST_TERMS)
        steps = np.arange(terms, dtype=float)
        self._gaps = -special.expm1(circle_points(index, steps))
        self._weights = coefficient_weights(index, terms)
        fewer = terms if terms == index + 1 else max(3 * terms // 4, 14)
        self._rougher = np.pad(coefficient_weights(index, fewer), (0, terms - fewer))
        self._spread = None
        if terms > _MOST_RAYS:  # many initial cases: one case's u changes slowly round the circle
            nodes, to_series = lobatto(_MOST_RAYS)
            self._spread = (vandermonde(2 * steps / steps[-1] - 1, _MOST_RAYS) @ to_series).T
            steps = steps[-1] * (nodes + 1) / 2
        sources = -special.expm1(circle_points(index, steps))
        tolerance = max(1e-6 / law.scenario.initial_cases, 1e-11)
        self._function = GeneratingFunction(law.scenario.disease._course, sources, count, tolerance)

    def trace(self, end: float) -> tuple[Floats, Floats, float]:
        """Times up to `end`, the largest chance so far at each, and its error."""
        self._function.advance_to(end)
        rays = self._function.for_start(self._law.scenario._start)
        shares = np.linspace(0, 1 - 1e-9, 9)
        times = (rays.edges[:-1, None] + np.diff(rays.edges)[:, None] * shares).ravel()
        times = np.append(times[times < end], end)
        chances = self._chances(rays, times)
        for _ in range(24):
            best = np.clip(np.maximum.accumulate(chances[:, 0]), 1e-5, 1 - 1e-5)
            coarse = (np.diff(special.logit(best)) > 0.2) | (np.diff(best) > 0.004)
            coarse &= np.diff(times) > 1e-8 * times[1:]
            if not coarse.any():
                break
            between = (times[:-1] + times[1:])[coarse] / 2
            places = np.flatnonzero(coarse) + 1
            times = np.insert(times, places, between)
            chances = np.insert(chances, places, self._chances(rays, between), axis=0)
        best = np.maximum.accumulate(chances, axis=0)
        return times, best[:, 0], float(abs(np.diff(np.minimum(best, 1))).max())

    def _chances(self, rays: Rays, times: Floats) -> Floats:
        """By the full sum and by a shorter one."""
        single: Complexes = rays(times) if self._spread is None else rays(times) @ self._spread
        logs = self._law.scenario.initial_cases * special.log1p(-single)
        tails = (-special.expm1(np.minimum(logs.real, 0) + 1j * logs.imag) / self._gaps).real
        return np.asarray(tails @ np.c_[self._weights, self._rougher] / self._law.probability)


def first_passage(law: ShiftLaw, threshold: int, count: str, crossing: Crossing) -> Passage:
    scenario, shift = law.scenario, law.distribution
    variation = math.sqrt(law.variance * (1 - scenario.initial_cases / threshold))
    terms = math.ceil(24 + 3 / variation)
    while True:
        exceedance = _Exceedance(law, threshold, count, terms)
        extra = max(float(shift.isf(2e-5)), shift.std())
        for _ in range(12):
            times, chances, error = exceedance.trace(crossing.time + extra)
            if chances[-1] > 1 - 1e-4:
                break
            extra *= 1.5
        if error < 2e-4 or exceedance.terms < terms:
            break
        terms *= 2
    error += max(1 - chances[-1], 0)
    done = int(np.append(chances < 1 - 1e-6, False).argmin())
    times, chances = times[: done + 1], chances[: done + 1]
    begun = max(int((chances > 1e-6).argmax()) - 1, 0)
    times, chances = times[begun:], chances[begun:]
    earlier = times**2 / (times + crossing.lingering) if crossing.lingering else times
    time = Tabulated.from_cdf(earlier, chances)

    # The correction is first order, and an outbreak can reach a low threshold and still die.
    correction = float(abs(time.cdf(times) - np.clip(chances, 0, 1)).max())
    disease = scenario.disease
    lines = threshold * (1 - 1 / disease.r0 if count == "cumulative" else 1)
    doomed = disease.extinction_probability ** (lines / 2)
    return Passage(time, error + correction / 3 + doomed)
