"""The time at which an outbreak first reaches a threshold n.

The generating function gives P(count at t ≥ n). An outbreak that has reached n spends a little
longer below it, γ̂/(nφ²) days on average, so first passage is that much earlier. Unlike the shift
law this holds before growth is steady, for any initial size, and under interventions.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from kermack.branching.early import EarlyPhase, Transform
from kermack.course import growth
from kermack.distributions.computed import Tabulated
from kermack.numerics.chebyshev import lobatto, vandermonde
from kermack.numerics.inversion import circle_points, coefficient_weights
from kermack.numerics.roots import find_root
from kermack.runtime.arrays import Floats

_MOST_RAYS = 56
_MOST_TERMS = 20_000


class Crossing(NamedTuple):
    """Where the deterministic curve, without depletion, reaches the threshold or is nearest."""

    reached: bool
    time: float
    cumulative: float
    variation: float
    """The count's standard deviation there, over the threshold."""
    lingering: float
    """The mean time that an outbreak spends below the threshold after first reaching it."""


class Passage(NamedTuple):
    probability: float
    """Of take-off: of never dying out, or of reaching the threshold if that is likelier."""
    time: Tabulated | None
    error: float
    """An estimate of the largest error in its distribution function."""


def _pace(phase: EarlyPhase) -> tuple[float, bool]:
    """The days for an e-fold growth under the last conditions, and whether there is growth."""
    reproduction, course = phase.prepared.conditions.possible_reproductions[-1], phase.course
    if reproduction <= 1 + 1e-12:
        return course.generation.distribution.mean(), False
    return 1 / (growth.growth_rate(course, course.r0 / reproduction) or 1), True


def deterministic_crossing(phase: EarlyPhase, threshold: int, count: str) -> Crossing:
    counted, (pace, grows) = phase.moments(count, 1e-8), _pace(phase)

    def mean(times: Floats) -> Floats:
        return counted.mean_and_variance(times, interpolate=True)[0]

    end = pace * math.log(threshold / max(phase.prepared.initial_cases, 0.5))
    while True:
        times = counted.grid(end)
        values = mean(times)
        reached = bool(values.max() >= threshold)
        if reached or not (grows or end < phase.prepared.conditions.last_change + 3 * pace):
            break
        end += pace + end / 3 * phase.changing
    above = int((values >= threshold if reached else values).argmax())
    low, time = float(times[max(above - 1, 0)]), float(times[above])
    if reached and time - low > 1e-8 * time:
        time = find_root(lambda t: float(mean(np.array([t]))[0]) - threshold, low, time, rtol=1e-10)

    around = np.array([time * (1 - 1e-4), time])
    (before, after), variance = counted.mean_and_variance(around, interpolate=True)
    totals = phase.moments("cumulative", 1e-8).mean_and_variance(around, interpolate=True)[0]
    gain, lingering = after - before, 0.0
    if reached and gain > 0 and not phase.course.discrete:
        lingering = max(totals[1] - totals[0] - gain, 0.0) * 1e-4 * time / gain**2
    return Crossing(reached, time, float(totals[1]), math.sqrt(variance[1]) / threshold, lingering)


class _Exceedance:
    """P(count ≥ threshold) by time, from `terms` points round a circle."""

    def __init__(self, phase: EarlyPhase, threshold: int, count: str, terms: int) -> None:
        self._phase, index = phase, max(threshold - 1, 1)
        self.terms = terms = min(terms, index + 1, _MOST_TERMS)
        steps = np.arange(terms, dtype=float)
        points = circle_points(index, steps)
        # Tail probabilities have the generating function (1 - f)/(1 - x).
        self._divisors = -special.expm1(points) * np.exp(points * (threshold - 1 - index))
        fewer = terms if terms == index + 1 else max(3 * terms // 4, 14)
        rougher = np.pad(coefficient_weights(index, fewer), (0, terms - fewer))
        self._weights = np.column_stack([coefficient_weights(index, terms), rougher])
        self._spread = np.eye(terms)
        if terms > _MOST_RAYS:  # many lines: each one's u changes slowly round the circle
            nodes, to_series = lobatto(_MOST_RAYS)
            self._spread = vandermonde(2 * steps / steps[-1] - 1, _MOST_RAYS) @ to_series
            points = circle_points(index, steps[-1] * (nodes + 1) / 2)
        tolerance = max(1e-6 / max(phase.prepared.initial_cases, 1), 1e-11)
        self._transform = Transform(phase, -special.expm1(points), count, tolerance)
        self._known: dict[float, Floats] = {}

    def _chances(self, times: Floats) -> Floats:
        """At each time, by the full sum and by a shorter one."""
        new = np.array([time for time in times.tolist() if time not in self._known])
        if len(new):
            parts = self._transform.parts(new, interpolate=True)
            logs = self._phase.combine(*(np.tensordot(self._spread, part, 1) for part in parts)).T
            tails = -special.expm1(np.minimum(logs.real, 0) + 1j * logs.imag) / self._divisors
            self._known.update(zip(new.tolist(), tails.real @ self._weights, strict=True))
        return np.array([self._known[time] for time in times.tolist()])

    def trace(self, end: float) -> tuple[Floats, Floats, float]:
        """Times up to `end`, the largest chance so far at each, and its error."""
        costly = self._phase.changing  # each time is a march of its own
        tail, logit_step, step = (1e-3, 1.2, 0.08) if costly else (1e-5, 0.2, 0.004)
        times = np.union1d(self._transform.grid(end), list(self._known))
        for _ in range(24):
            best = np.maximum.accumulate(self._chances(times)[:, 0])
            scaled = best / max(best[-1], self._phase.survival, 1e-4)
            logits = special.logit(np.clip(scaled, tail, 1 - tail))
            coarse = (np.diff(logits) > logit_step) | (np.diff(scaled) > step)
            coarse &= np.diff(times) > (1e-3 if costly else 1e-8) * times[1:]
            if not coarse.any():
                break
            times = np.union1d(times, (times[:-1] + times[1:])[coarse] / 2)
        both = np.maximum.accumulate(self._chances(times), axis=0)
        error, chances = float(abs(np.diff(np.minimum(both, 1))).max()), both[:, 0]
        if costly and not self._phase.course.discrete:
            from scipy.interpolate import PchipInterpolator

            dense = np.unique(np.linspace(times[:-1], times[1:], 9))
            times, chances = dense, PchipInterpolator(times, chances)(dense)
        return times, chances, error


def first_passage(phase: EarlyPhase, threshold: int, count: str, crossing: Crossing) -> Passage:
    (pace, grows), survival = _pace(phase), phase.survival
    terms = math.ceil(24 + 3 / max(crossing.variation, 1e-6)) if crossing.reached else 32
    while True:
        exceedance = _Exceedance(phase, threshold, count, terms)
        end, extra = crossing.time, pace * min(6 * crossing.variation + 1e-4, 4)
        for _ in range(40):
            end, extra = end + extra, 1.5 * extra
            times, chances, error = exceedance.trace(end)
            settled = end > phase.prepared.conditions.last_change + 3 * pace
            shortfall = 1 - chances[-1] / (survival if settled and grows else 1)
            if shortfall < 3e-5 or (settled and not grows):
                break
        if error < 2e-4 * max(chances[-1], 0.1) or exceedance.terms < terms:
            break
        terms *= 2
    probability = min(max(survival, float(chances[-1]) * phase.changing), 1.0)
    if probability < 1e-5 and not grows:
        return Passage(0.0, None, 0.0)
    chances = chances / probability
    error = error / probability + max(1 - chances[-1], 0)
    done = int(np.append(chances < 1 - 1e-6, False).argmin())
    begun = max(int((chances > 1e-6).argmax()) - 1, 0)
    times, chances = times[begun : done + 1], chances[begun : done + 1]
    earlier = times**2 / (times + crossing.lingering) if crossing.lingering else times
    time = Tabulated.from_cdf(earlier, chances)

    # The correction is first order, and an outbreak can reach a low threshold and still die.
    correction = float(abs(time.cdf(times) - np.clip(chances, 0, 1)).max())
    strongest = float(phase.prepared.conditions.possible_reproductions.max())
    lines = threshold * (1 - 1 / strongest if count == "cumulative" else 1)
    lasting = growth.survival_probability(phase.course.scaled(strongest / phase.course.r0))
    doomed = (1 - lasting) ** (lines / 2)
    return Passage(probability, time, error + correction / 3 + doomed)
