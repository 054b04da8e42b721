"""What the filter carries from day to day, for a bundle of parameter sets, and its algebra.

With mean m and covariance P, a quantity that is about linear in the state has a Jacobian row h.
"""

from typing import NamedTuple

import numpy as np

from kermack.inference.kalman.observed import Observed
from kermack.runtime.arrays import Bundle, Bundles, Floats
from kermack.runtime.bundles import anywhere, bundled, empty_bundles
from kermack.runtime.compiled import compiled_inline, compiled_part

TOTAL, TREND, WEEKDAYS = 0, 1, 2
"""Places in the state: all infections so far, log R's trend, and the weekdays' log effects. Then
come a ring of the last days' infections, the wards' variables, and a ring of those days' log R."""
RINGS = WEEKDAYS + 7


class WardVariables(NamedTuple):
    admitted: Floats
    """Today."""
    in_period: Floats
    """Admissions in the period that is open."""
    occupied: Floats
    log_chance: Floats
    """Of admission."""
    chance_trend: Floats
    log_stay: Floats
    """Of what has come to multiply the mean stay."""


class Predictive(NamedTuple):
    """Of each count, from those before it."""

    mean: Floats
    variance: Floats
    trust: Floats
    """The chance that it is no outlier. A day without a count has the last one's."""


VARIABLES, PEOPLE = len(WardVariables._fields), 3
"""How many a ward has, and how many of those, the first, are numbers of people."""
ADMITTED, IN_PERIOD, OCCUPIED, LOG_CHANCE, CHANCE_TREND, LOG_STAY = range(VARIABLES)
MEAN, VARIANCE, TRUST = range(len(Predictive._fields))


class State(NamedTuple):
    infections: Bundles
    """Local ones by step, starting one infection's length before the first day."""
    mean: Bundles
    covariance: Bundles
    """Only its lower triangle, which halves the work and the memory that is touched."""
    log_r: Bundles
    """Each day's mean and variance, given the counts of as many later days as the ring holds."""
    predictive: Bundles
    """[field of `Predictive`, signal, day]."""
    jacobian: Bundles
    """h of the quantity in hand; 0 between uses."""
    cross: Bundles
    """Its covariance with each variable, P h."""
    by_day: Bundles
    """With wards: the infections, and then each ward's admissions, from `lags` before day 0."""
    ward_means: Bundles
    """[field of `WardVariables`, ward, day]."""

    @classmethod
    def empty(cls, observed: Observed, remembered: int) -> "State":
        """`remembered` is the days of log R to keep revising; the likelihood needs only one."""
        (signals, days), wards = observed.signals.counts.shape, observed.ward_count
        size = RINGS + len(observed.interval) + VARIABLES * wards + remembered
        steps = len(observed.lags.contacts) + days * observed.steps_a_day
        shapes = (steps,), (size,), (size, size), (days, 2), (3, signals, days), (size,), (size,)
        lags = 0 if observed.wards is None else observed.wards.lags
        of_wards = (1 + wards, lags + days), (VARIABLES, wards, days)
        return cls(*(empty_bundles(*shape) for shape in (*shapes, *of_wards)))

    def lane(self, index: int) -> "State":
        """That of one set of parameters, as plain arrays."""
        return State(*(values[..., index] for values in self))

    def covariance_of(self, places: list[int]) -> Floats:
        rows, columns = np.maximum.outer(places, places), np.minimum.outer(places, places)
        return np.asarray(self.covariance[rows, columns])


@compiled_inline
def as_bundles(state: State) -> State:
    return State(
        bundled(state.infections),
        bundled(state.mean),
        bundled(state.covariance),
        bundled(state.log_r),
        bundled(state.predictive),
        bundled(state.jacobian),
        bundled(state.cross),
        bundled(state.by_day),
        bundled(state.ward_means),
    )


@compiled_inline
def infections_place(observed: Observed, day: int) -> int:
    return RINGS + day % len(observed.interval)


@compiled_inline
def place_before(observed: Observed, place: int, lag: int) -> int:
    """The place of the infections `lag` days before those at `place`."""
    return place - lag + len(observed.interval) * (place - lag < RINGS)


@compiled_inline
def ward_place(observed: Observed, ward: int, variable: int) -> int:
    return RINGS + len(observed.interval) + variable * observed.ward_count + ward


@compiled_inline
def remembered_days(observed: Observed, state: State) -> int:
    """The length of the ring of log R."""
    return len(state.mean) - RINGS - len(observed.interval) - VARIABLES * observed.ward_count


@compiled_inline
def log_r_place(observed: Observed, state: State, day: int) -> int:
    remembered = remembered_days(observed, state)
    return len(state.mean) - remembered + day % remembered


@compiled_part
def project_covariance(covariance: Bundles, jacobian: Bundles, cross: Bundles) -> Bundle:
    """Fill in cross = P h, and clear h. Returns the quantity's variance, h P h."""
    for i in range(len(cross)):
        cross[i] = 0.0
    for i in range(len(cross)):
        slope = jacobian[i]
        if anywhere(slope):
            for j in range(i):
                cross[j] += slope * covariance[i, j]
            for j in range(i, len(cross)):
                cross[j] += slope * covariance[j, i]
    variance = 0.0
    for i in range(len(cross)):
        variance += jacobian[i] * cross[i]
        jacobian[i] = 0.0
    return variance


@compiled_inline
def predict_covariance(state: State, place: int, noise: Bundle) -> None:
    """P ← F P Fᵀ + Q, where one variable becomes h·state plus fresh noise of this variance."""
    covariance, cross = state.covariance, state.cross
    cross[place] = project_covariance(covariance, state.jacobian, cross) + noise
    for i in range(len(cross)):
        covariance[max(i, place), min(i, place)] = cross[i]


@compiled_inline
def update_covariance(state: State, precision: Bundle) -> None:
    """P ← P − precision (P h)(P h)ᵀ, for a measurement of the quantity last projected."""
    covariance, cross = state.covariance, state.cross
    for i in range(len(cross)):
        if anywhere(cross[i]):
            weight = cross[i] * precision
            for j in range(i + 1):
                covariance[i, j] -= weight * cross[j]


@compiled_inline
def weighted(weights: Floats, values: Bundles, first: int) -> Bundle:
    """weights @ values[first:], in two sums so that neither waits for the other."""
    count = len(weights)
    even, odd = 0.0, weights[-1] * values[first + count - 1] if count % 2 else 0.0
    for i in range(0, count - 1, 2):
        even += weights[i] * values[first + i]
        odd += weights[i + 1] * values[first + i + 1]
    return even + odd
