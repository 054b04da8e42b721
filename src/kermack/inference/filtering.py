"""The likelihood of case counts, allowing for chance in transmission and for changes in R.

The renewal equation carries the expected infections forward in steps of part of a day. Beside
it runs the covariance of what is uncertain, which chance widens and each count narrows: an
extended Kalman filter. A count is scored by the negative binomial with its predicted mean and
variance, so that small counts are valid.
"""

import math
from typing import NamedTuple

import numpy as np

from kermack.model.grid import Lags
from kermack.numerics.arrays import Floats, Integers
from kermack.numerics.compiled import compiled, compiled_inline, compiled_part
from kermack.numerics.linear import add_scaled, dot

R0, RATE, LEVEL, NOISE, REPORTING, WANDER, PULL, DRIFT, MEMORY, WEEKLY = range(10)
"""The columns of a table of parameters.

RATE is the growth rate before the first day, and LEVEL the infections a day as it starts. Each
day log R gains noise of sd WANDER and its trend, and loses the share PULL; the trend keeps the
share MEMORY of itself and gains noise of sd DRIFT. WEEKLY is the sd of the weekdays' log effects.
"""

TOTAL, TREND, WEEKDAYS = 0, 1, 2
"""Places in the state. Then come rings of the last days' infections and of their log R."""
RINGS = WEEKDAYS + 7
OUTLIERS = 0.01
"""The chance that a count is a backlog or a gap, and tells little."""


class Observed(NamedTuple):
    """The counts, and the disease on their grid."""

    counts: Floats
    """Of local cases, by the day on which their period ends; NaN on other days."""
    widths: Integers
    completeness: Floats
    imported: Floats
    """Cases from outside, by day of infection, as counted."""
    quiet_days: int
    """The days before the first case that are known to have had none."""
    prevalence: bool
    population: float
    immune: float
    imports: float
    """Contacts a day from outside, which are not marked as such."""
    multipliers: Floats
    """The interventions' factor on each day."""
    variation: float
    """1/k of the offspring distribution."""
    steps_a_day: int
    lags: Lags
    """By step, for R = 1, oldest first."""
    daily: Floats
    """Contacts by whole days of lag, for as many days as the covariance covers."""
    seen: Floats
    """The chance that an infection is counted at each of those lags."""


class Filtered(NamedTuple):
    infections: Floats
    """Local ones by step, starting one infection's length before the first day."""
    mean: Floats
    covariance: Floats
    log_r: Floats
    """Each day's mean and variance, given the counts of as many later days as the ring holds."""
    residuals: Floats
    """Each count's departure from its prediction in standard deviations, and its chance of
    being no outlier."""


def empty_state(observed: Observed, remembered: int) -> Filtered:
    """`remembered` is the days of log R to keep revising; the likelihood needs only one."""
    days, size = len(observed.counts), RINGS + len(observed.daily) + remembered
    steps = len(observed.lags.contacts) + days * observed.steps_a_day
    return Filtered(
        np.empty(steps),
        np.empty(size),
        np.empty((size, size)),
        np.empty((days, 2)),
        np.empty((days, 2)),
    )


@compiled_inline
def infections_place(observed: Observed, day: int) -> int:
    return RINGS + day % len(observed.daily)


@compiled_inline
def _before(observed: Observed, place: int, lag: int) -> int:
    """The place of the infections `lag` days before those at `place`."""
    return place - lag + len(observed.daily) * (place - lag < RINGS)


@compiled_inline
def log_r_place(observed: Observed, state: Filtered, day: int) -> int:
    first = RINGS + len(observed.daily)
    return first + day % (len(state.mean) - first)


@compiled_inline
def _covariances(covariance: Floats, row: Floats, gains: Floats) -> None:
    gains[:] = 0.0
    for i in range(len(row)):
        if row[i]:
            add_scaled(gains, row[i], covariance[i])


@compiled_inline
def _assign(covariance: Floats, place: int, row: Floats, noise: float, gains: Floats) -> None:
    """Replace one variable by row @ state plus fresh noise of this variance, and clear `row`."""
    _covariances(covariance, row, gains)
    gains[place] = dot(row, gains) + noise
    for i in range(len(row)):
        covariance[i, place], row[i] = gains[i], 0.0
    for i in range(len(row)):
        covariance[place, i] = gains[i]


@compiled_inline
def _move_r(
    observed: Observed, p: Floats, state: Filtered, day: int, row: Floats, gains: Floats
) -> None:
    mean, before, now = (
        state.mean,
        log_r_place(observed, state, day - 1),
        log_r_place(observed, state, day),
    )
    mean[TREND], row[TREND] = p[MEMORY] * mean[TREND], p[MEMORY]
    _assign(state.covariance, TREND, row, p[DRIFT] ** 2, gains)
    mean[now], row[before], row[TREND] = (
        (1 - p[PULL]) * mean[before] + mean[TREND],
        1 - p[PULL],
        1.0,
    )
    _assign(state.covariance, now, row, p[WANDER] ** 2, gains)


@compiled_inline
def _renew(
    observed: Observed, p: Floats, state: Filtered, day: int, row: Floats, gains: Floats
) -> None:
    """Add a day's infections to the history, the state and its covariance."""
    weights, population, mean, per_day = (
        observed.lags.contacts,
        observed.population,
        state.mean,
        observed.steps_a_day,
    )
    lags, place = len(weights), log_r_place(observed, state, day)
    r = math.exp(min(mean[place], 6.0)) * observed.multipliers[day]
    latest = infections_place(observed, day)
    foreign = local = today = 0.0
    for lag in range(len(observed.daily)):
        foreign += observed.daily[lag] * observed.imported[day - lag] if lag <= day else 0
        local += observed.daily[lag] * mean[_before(observed, latest, lag)] if lag else 0
    foreign /= p[REPORTING]
    outside = (r * foreign + observed.imports) / per_day
    left, share = 0.0, 1 - observed.immune
    for step in range(lags + day * per_day, lags + (day + 1) * per_day):
        earlier = r * dot(weights[:-1], state.infections[step - lags + 1 : step]) + outside
        left = max(population * (1 - observed.immune) - mean[TOTAL] - today, 1e-9 * population)
        share = left / population if population < math.inf else share
        feedback = min(r * weights[-1], 0.9 / share)
        new = share * earlier / (1 - share * feedback)
        hazard = (earlier + feedback * new) / population
        for _ in range(0 if not hazard else 1 if hazard < 1e-3 else 2):  # Newton's steps
            escaping = math.expm1(-(earlier + feedback * new) / population)
            new -= (new + left * escaping) / (1 - share * feedback * (1 + escaping))
        state.infections[step] = new
        today += new

    knock_on = 1 / (1 - min(r * share * observed.daily[0], 0.8))  # of infections within the day
    sources = local + outside * per_day / (r + 1e-300) + 1e-300
    for lag in range(1, len(observed.daily)):
        row[_before(observed, latest, lag)] = today / sources * observed.daily[lag]
    row[TOTAL], row[place] = (
        -today / (left + today + 1e-300),
        today * knock_on * (local + foreign) / sources,
    )
    # Differences between infectors are counted as noise on the day of infection.
    chance = (
        today
        * (1 + row[TOTAL])
        * (1 + r * share * observed.variation * (1 - 1 / knock_on / 2))
        * knock_on**2
    )
    _assign(state.covariance, latest, row, chance, gains)
    row[TOTAL] = row[latest] = 1.0
    _assign(state.covariance, TOTAL, row, 0.0, gains)
    mean[latest], mean[TOTAL] = today, mean[TOTAL] + today


@compiled_inline
def _log_negative_binomial(count: float, mean: float, variance: float) -> float:
    size = mean * mean / max(variance - mean, 1e-8 * mean * mean)
    ways = math.lgamma(count + size) - math.lgamma(size) - math.lgamma(count + 1)
    return ways - size * math.log1p(mean / size) - count * math.log1p(size / mean)


@compiled_inline
def _predict_count(
    observed: Observed, p: Floats, state: Filtered, day: int, row: Floats
) -> tuple[float, float]:
    """The count's mean, and the variance from who is counted. `row` gets its slopes."""
    mean, days, expected, own = state.mean, len(observed.daily), 0.0, 0.0
    reporting, width = (
        p[REPORTING] * observed.completeness[day],
        1 if observed.prevalence else observed.widths[day],
    )
    latest = infections_place(observed, day)
    for back in range(width):
        weekday, on_day = WEEKDAYS + (day - back) % 7, 0.0
        factor = reporting * math.exp(mean[weekday])
        for lag in range(days - back):
            place = _before(observed, latest, back + lag)
            row[place] += factor * observed.seen[lag]
            on_day += factor * observed.seen[lag] * mean[place]
        row[weekday] += on_day
        expected += on_day
    for place in range(RINGS, RINGS + days):
        own += mean[place] * row[place] * max(1 - row[place], 0.0)
    if observed.prevalence:
        lags = len(observed.lags.infected)
        noon = lags + day * observed.steps_a_day + observed.steps_a_day // 2
        expected = reporting * dot(observed.lags.infected, state.infections[noon - lags : noon])
    return max(expected, 1e-6), own


@compiled_inline
def _observe(
    observed: Observed, p: Floats, state: Filtered, day: int, row: Floats, gains: Floats
) -> float:
    """Score a day's count, and correct the state by it."""
    count, mean = observed.counts[day], state.mean
    expected, own = _predict_count(observed, p, state, day, row)
    _covariances(state.covariance, row, gains)
    uncertain = max(dot(row, gains), 0.0)
    row[:] = 0.0
    noise = p[NOISE] ** 2 / (1 if observed.prevalence else observed.widths[day])
    variance = uncertain + own + noise * (expected**2 + uncertain) + 1e-3 * expected
    # A filter that has lost track must not gain from calling every count possible.
    scored = min(variance, 20 * (1 + 10 * observed.variation) * expected + 4 * expected**2)
    usual = _log_negative_binomial(count, expected, scored) + math.log1p(-OUTLIERS)
    score, trust = usual, 1.0
    if (count - expected) ** 2 > 3 * scored:  # otherwise it adds next to nothing
        odd = _log_negative_binomial(count, 2 * expected, 4 * scored + 8 * expected**2)
        odd += math.log(OUTLIERS)
        score = max(usual, odd) + math.log1p(math.exp(-abs(usual - odd)))
        trust = math.exp(usual - score)
    # Outliers do not come in runs: a second in a row is a real change.
    weight = 1.0 if state.residuals[-1, 1] < 0.5 else trust
    state.residuals[day, 0], state.residuals[day, 1] = (
        (count - expected) / math.sqrt(max(variance, expected)),
        trust,
    )
    state.residuals[-1, 1] = trust

    for i in range(len(gains)):
        if gains[i]:
            add_scaled(state.covariance[i], -gains[i] * (weight / variance), gains)
    correction = weight * (count - expected) / variance
    # Those held as logarithms move by the logarithm of the surprise.
    ratio = (count + 0.5) / (expected + 0.5)
    gentler = math.log(ratio) / (ratio - 1) if ratio > 1.001 else 1.0
    for i in range(len(gains)):
        if not (i == TOTAL or RINGS <= i < RINGS + len(observed.daily)):
            mean[i] += gains[i] * correction * gentler
    per_day, latest = observed.steps_a_day, infections_place(observed, day)
    for lag in range(len(observed.daily)):
        place, last = (
            _before(observed, latest, lag),
            len(observed.lags.contacts) + (day - lag + 1) * per_day,
        )
        factor = max(1 + gains[place] * correction / (mean[place] + 1e-300), 0.05)
        mean[place] *= factor
        for step in range(last - per_day, last):
            state.infections[step] *= factor
    mean[TOTAL] = max(mean[TOTAL] + gains[TOTAL] * correction, 0.0)
    return score


@compiled_part
def _begin(observed: Observed, p: Floats, state: Filtered) -> None:
    per_day, lags, mean, covariance = (
        observed.steps_a_day,
        len(observed.lags.contacts),
        state.mean,
        state.covariance,
    )
    mean[:], covariance[:], state.residuals[:] = 0.0, 0.0, np.nan
    shrink = math.exp(-p[RATE] / per_day)
    new = p[LEVEL] / per_day * math.sqrt(shrink)
    for step in range(lags - 1, -1, -1):
        state.infections[step], lag = new, 1 + (lags - 1 - step) // per_day
        mean[TOTAL] += new
        if lag <= len(observed.daily):
            place, variance = (
                infections_place(observed, -lag),
                new * (1 + p[R0] * observed.variation),
            )
            mean[place] += new
            for i, j in (place, place), (place, TOTAL), (TOTAL, place), (TOTAL, TOTAL):
                covariance[i, j] += variance
        new *= shrink
    mean[log_r_place(observed, state, -1)] = math.log(p[R0])
    covariance[TREND, TREND] = p[DRIFT] ** 2 / (1 - p[MEMORY] ** 2)
    for i in range(7):
        for j in range(7):
            covariance[WEEKDAYS + i, WEEKDAYS + j] = p[WEEKLY] ** 2 * ((i == j) - 1 / 7)


@compiled_part
def _score_quiet_days(observed: Observed, p: Floats, state: Filtered) -> float:
    """The log chance that earlier infections left no count, allowing for clumps."""
    per_day, lags, missed = observed.steps_a_day, len(observed.lags.contacts), 0.0
    for step in range(lags):
        since = 1 + (lags - 1 - step) // per_day
        for lag in range(max(since - observed.quiet_days, 0), min(since, len(observed.seen))):
            missed += state.infections[step] * observed.seen[lag]
    return -3 * math.log1p(p[REPORTING] * missed / 3)


@compiled
def run_filter(observed: Observed, parameters: Floats, state: Filtered) -> float:
    """Fill in `state`, and return the log-likelihood."""
    row, gains, score = np.zeros(len(state.mean)), np.empty(len(state.mean)), 0.0
    remembered, room = (
        len(row) - RINGS - len(observed.daily),
        observed.population * (1 - observed.immune),
    )
    _begin(observed, parameters, state)
    if state.mean[TOTAL] >= room:
        return -math.inf
    score += _score_quiet_days(observed, parameters, state)
    for day in range(len(observed.counts)):
        _move_r(observed, parameters, state, day, row, gains)
        _renew(observed, parameters, state, day, row, gains)
        if not math.isnan(observed.counts[day]):
            score += _observe(observed, parameters, state, day, row, gains)
        for earlier in range(max(day - remembered + 1, 0), day + 1):
            place = log_r_place(observed, state, earlier)
            state.log_r[earlier, 0], state.log_r[earlier, 1] = (
                state.mean[place],
                state.covariance[place, place],
            )
    return score if score < math.inf and state.mean[TOTAL] < 1.02 * room else -math.inf


def log_likelihoods(observed: Observed, parameters: Floats) -> Floats:
    return _scores(observed, parameters, empty_state(observed, 1))


@compiled
def _scores(observed: Observed, parameters: Floats, state: Filtered) -> Floats:
    scores = np.empty(len(parameters))
    for draw in range(len(parameters)):
        scores[draw] = run_filter(observed, parameters[draw], state)
    return scores
