"""The likelihood of case counts under constant transmission, allowing for chance.

The renewal equation carries the expected infections forward in steps of part of a day. Beside
it runs the covariance of the last few days' infections and of the running total, which chance
in transmission widens and each count narrows: an extended Kalman filter. A count is scored by
the negative binomial with its predicted mean and variance, so that small counts are valid.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.model.grid import Lags
from kermack.numerics.arrays import Floats, Integers
from kermack.numerics.compiled import compiled, compiled_lean

R0, RATE, LEVEL, NOISE, REPORTING = range(5)
"""The columns of a table of parameters. RATE is the growth rate before the first day, and
LEVEL the infections a day as that day starts."""


class Observed(NamedTuple):
    """The counts, and the disease on their grid. Lags are reversed: the oldest comes first."""

    counts: Floats
    """By the day on which their period ends; NaN on other days."""
    widths: Integers
    prevalence: bool
    population: float
    immune: float
    imports: float
    multipliers: Floats
    """The interventions' factor on each day."""
    variation: float
    """1/k of the offspring distribution."""
    steps_a_day: int
    lags: Lags
    """By step, for R0 = 1."""
    daily: Lags
    """By day, for as many days as the covariance covers."""


class Filtered(NamedTuple):
    infections: Floats
    """By step, starting one infection's length before the first day."""
    covariance: Floats
    """Of the last days' infections, oldest first, and then of the total."""
    total: Floats
    """Everybody infected so far, as an array of one."""
    residuals: Floats
    """Each count's departure from its prediction, in standard deviations."""


@compiled
def empty_state(observed: Observed) -> Filtered:
    days, tracked = len(observed.counts), len(observed.daily.contacts) + 1
    steps = len(observed.lags.contacts) + days * observed.steps_a_day
    return Filtered(np.empty(steps), np.empty((tracked, tracked)), np.empty(1), np.empty(days))


@compiled_lean
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@compiled_lean
def _daily_totals(observed: Observed, infections: Floats, end: int, totals: Floats) -> None:
    for day in range(len(totals)):
        last = end - (len(totals) - 1 - day) * observed.steps_a_day
        totals[day] = 0.0
        for step in range(max(last - observed.steps_a_day, 0), last):
            totals[day] += infections[step]


@compiled_lean
def _renew(observed: Observed, r0: float, state: Filtered, first: int) -> None:
    """Fill in the day that starts at step `first`."""
    weights, population = observed.lags.contacts, observed.population
    lags = len(weights)
    for step in range(first, first + observed.steps_a_day):
        earlier = r0 * _dot(weights[:-1], state.infections[step - lags + 1 : step])
        earlier += observed.imports / observed.steps_a_day
        left = max(population * (1 - observed.immune) - state.total[0], 1e-9 * population)
        share = left / population if population < math.inf else 1 - observed.immune
        feedback = min(r0 * weights[-1], 0.9 / share)
        new = share * earlier / (1 - share * feedback)
        for _ in range(2 if population < math.inf else 0):
            escaping = math.expm1(-(earlier + feedback * new) / population)
            new -= (new + left * escaping) / (1 - share * feedback * (1 + escaping))
        state.infections[step] = new
        state.total[0] += new


@compiled_lean
def _spread(
    observed: Observed, r0: float, state: Filtered, totals: Floats, row: Floats, gains: Floats
) -> None:
    """Move the covariance on a day. `totals` already end with the new day's infections."""
    covariance, weights, days = state.covariance, observed.daily.contacts, len(totals)
    new, left = totals[-1], max(observed.population * (1 - observed.immune) - state.total[0], 0.0)
    share = left / observed.population if observed.population < math.inf else 1.0
    scale = new / (_dot(weights[:-1], totals[:-1]) + 1e-300)
    row[0], row[days] = 0.0, -new / (left + new + 1e-300)
    for day in range(1, days):
        row[day] = scale * weights[day - 1]
    for i in range(days + 1):
        gains[i] = _dot(covariance[i], row)
    # Differences between infectors are counted as noise on the day of infection.
    knock_on = 1 / (1 - min(r0 * share * weights[-1], 0.8))
    chance = new * (1 + row[days]) * (1 + r0 * share * observed.variation) * knock_on**2
    variance = _dot(row, gains) + chance
    for i in range(days - 1):
        for j in range(days - 1):
            covariance[i, j] = covariance[i + 1, j + 1]
        covariance[i, days] = covariance[i + 1, days] + gains[i + 1]
        covariance[i, days - 1] = gains[i + 1]
    for i in range(days - 1):
        covariance[days, i], covariance[days - 1, i] = covariance[i, days], gains[i + 1]
    covariance[days - 1, days - 1] = variance
    covariance[days - 1, days] = covariance[days, days - 1] = gains[days] + variance
    covariance[days, days] += 2 * gains[days] + variance


@compiled_lean
def _log_negative_binomial(count: float, mean: float, variance: float) -> float:
    size = mean * mean / max(variance - mean, 1e-8 * mean * mean)
    ways = math.lgamma(count + size) - math.lgamma(size) - math.lgamma(count + 1)
    return ways - size * math.log1p(mean / size) - count * math.log1p(size / mean)


@compiled_lean
def _observe(
    observed: Observed,
    parameters: Floats,
    state: Filtered,
    day: int,
    totals: Floats,
    row: Floats,
    gains: Floats,
) -> float:
    """Score a day's count, and correct the recent infections by it."""
    reporting, per_day, days = parameters[REPORTING], observed.steps_a_day, len(totals)
    lags = len(observed.lags.infected)
    end = lags + (day + 1) * per_day
    own = row[days] = 0.0
    for i in range(days):
        counted = (
            observed.daily.infected[i] if observed.prevalence else i >= days - observed.widths[day]
        )
        row[i] = reporting * counted
        own += totals[i] * row[i] * (1 - row[i])
    mean = _dot(row[:days], totals)
    if observed.prevalence:
        noon = end - per_day // 2
        mean = reporting * _dot(observed.lags.infected, state.infections[noon - lags : noon])
    mean = max(mean, 1e-6)
    for i in range(days + 1):
        gains[i] = _dot(state.covariance[i], row)
    uncertain = max(_dot(row, gains), 0.0)
    variance = uncertain + own + parameters[NOISE] ** 2 * (mean * mean + uncertain) + 0.01 * mean
    surprise = observed.counts[day] - mean
    state.residuals[day] = surprise / math.sqrt(max(variance, mean))
    for i in range(days + 1):
        for j in range(days + 1):
            state.covariance[i, j] -= gains[i] / variance * gains[j]
    for i in range(days):
        factor = max(1 + gains[i] * surprise / variance / (totals[i] + 1e-300), 0.05)
        last = end - (days - 1 - i) * per_day
        for step in range(max(last - per_day, 0), last):
            state.infections[step] *= factor
    state.total[0] = max(state.total[0] + gains[days] * surprise / variance, 0.0)
    return _log_negative_binomial(observed.counts[day], mean, variance)


@compiled
def run_filter(observed: Observed, parameters: Floats, state: Filtered) -> float:
    """Fill in `state`, and return the log-likelihood."""
    per_day, lags, r0 = observed.steps_a_day, len(observed.lags.contacts), parameters[R0]
    days = len(observed.daily.contacts)
    totals, row, gains = np.empty(days), np.empty(days + 1), np.empty(days + 1)
    shrink = math.exp(-parameters[RATE] / per_day)
    new, state.total[0] = parameters[LEVEL] / per_day * math.sqrt(shrink), 0.0
    for step in range(lags - 1, -1, -1):
        state.infections[step], new = new, new * shrink
        state.total[0] += state.infections[step]
    if state.total[0] >= observed.population:
        return -math.inf
    _daily_totals(observed, state.infections, lags, totals)
    covariance = state.covariance
    covariance[:] = 0.0
    for day in range(days):
        variance = totals[day] * (1 + r0 * observed.variation)
        covariance[day, day] = covariance[day, days] = covariance[days, day] = variance
        covariance[days, days] += variance

    score = 0.0
    for day in range(len(observed.counts)):
        r0 = parameters[R0] * observed.multipliers[day]
        _renew(observed, r0, state, lags + day * per_day)
        _daily_totals(observed, state.infections, lags + (day + 1) * per_day, totals)
        _spread(observed, r0, state, totals, row, gains)
        state.residuals[day] = np.nan
        if not math.isnan(observed.counts[day]):
            score += _observe(observed, parameters, state, day, totals, row, gains)
    return (
        score
        if score < math.inf and state.total[0] < 1.02 * observed.population * (1 - observed.immune)
        else -math.inf
    )


@compiled
def log_likelihoods(observed: Observed, parameters: Floats) -> Floats:
    state, scores = empty_state(observed), np.empty(len(parameters))
    for draw in range(len(parameters)):
        scores[draw] = run_filter(observed, parameters[draw], state)
    return scores
