"""The likelihood of case counts, allowing for chance in transmission and for changes in R.

It is the extended Kalman filter of docs/model.md. Each day, `transmission.py` predicts R and the
infections, and `wards.py` any admissions and beds. Then `update.py` scores each signal's count,
and corrects the state by it. The filter runs on a bundle of parameter sets at once, `p`.
"""

import math
from collections.abc import Iterator

import numpy as np

from kermack.inference.kalman.observed import TREND_MEMORY, Observed, Wards
from kermack.inference.kalman.parameters import Parameters, unpacked
from kermack.inference.kalman.state import (
    TOTAL,
    TREND,
    WEEKDAYS,
    State,
    as_bundles,
    infections_place,
    log_r_place,
    remembered_days,
)
from kermack.inference.kalman.transmission import move_r, renew
from kermack.inference.kalman.update import update
from kermack.inference.kalman.wards import begin_wards, lags_of_wards, predict_wards, record_wards
from kermack.runtime.arrays import Bundle, Floats
from kermack.runtime.bundles import BUNDLE, bundled, exp, in_bundles, log, minimum, sqrt, where
from kermack.runtime.compiled import compiled_inline, compiled_lean

_OVERSHOOT = 1.02
"""Corrections are linear, so the total of an epidemic that reaches everybody may pass them."""


def named(observed: Observed, parameters: Floats) -> Parameters:
    return unpacked(parameters.T, len(observed.signals.kinds), observed.ward_count, None)


def log_likelihoods(observed: Observed, parameters: Floats) -> Floats:
    return _run(observed, parameters, State.empty(observed, 1))


def final_states(observed: Observed, parameters: Floats, remembered: int) -> Iterator[State]:
    """One for each set of parameters. Use each before asking for the next."""
    state = State.empty(observed, remembered)
    for first in range(0, len(parameters), BUNDLE):
        scores = _run(observed, parameters[first : first + BUNDLE], state)
        yield from map(state.lane, range(len(scores)))


def _run(observed: Observed, parameters: Floats, state: State) -> Floats:
    wards = observed.wards
    bundles = in_bundles(parameters)
    lags = np.empty((len(parameters), 0, 0, 0))
    if wards is not None:
        lags = lags_of_wards(wards, named(observed, parameters).wards)
    scores = np.empty((len(bundles), BUNDLE))
    _filter_each(observed, wards, bundles, in_bundles(lags), state, scores)
    return scores.ravel()[: len(parameters)]


@compiled_lean
def _filter_each(
    observed: Observed,
    wards: Wards | None,
    parameters: Floats,
    lags: Floats,
    state: State,
    scores: Floats,
) -> None:
    """`state` is left as that of the last bundle.

    `wards` is an argument of its own, so that a fit without any does not compile their code.
    """
    signals, count = len(observed.signals.kinds), observed.ward_count
    for index in range(len(parameters)):
        p = unpacked(bundled(parameters[index]), signals, count, bundled(lags[index]))
        bundled(scores)[index] = _filter(observed, wards, p, as_bundles(state))


@compiled_inline
def _filter(observed: Observed, wards: Wards | None, p: Parameters, state: State) -> Bundle:
    """Fill in `state`, and return the log-likelihood."""
    not_immune = observed.population * (1 - observed.immune)
    _begin(observed, p, state)
    if wards is not None:
        begin_wards(observed, wards, p, state)
    likelihood = where(p.earlier < not_immune, 0.0, -math.inf)
    for day in range(len(observed.multipliers)):
        move_r(observed, p, state, day)
        renew(observed, p, state, day)
        if wards is not None:
            predict_wards(observed, wards, p, state, day)
        for signal in range(len(observed.signals.kinds)):
            likelihood += update(observed, wards, p, state, signal, day)
        if wards is not None:
            record_wards(observed, wards, state, day)
        _record_r(observed, state, day)
    possible = (likelihood < math.inf) * (state.mean[TOTAL] < _OVERSHOOT * not_immune)
    return where(possible, likelihood, -math.inf)


@compiled_inline
def _record_r(observed: Observed, state: State, day: int) -> None:
    """For each day that the state still revises."""
    remembered = remembered_days(observed, state)
    for earlier in range(max(day - remembered + 1, 0), day + 1):
        place = log_r_place(observed, state, earlier)
        state.log_r[earlier, 0] = state.mean[place]
        state.log_r[earlier, 1] = state.covariance[place, place]


@compiled_inline
def _begin(observed: Observed, p: Parameters, state: State) -> None:
    """Before the first day, R was R0, and infections grew steadily or came as a backlog."""
    per_day, lags = observed.steps_a_day, len(observed.lags.contacts)
    mean, covariance, outset = state.mean, state.covariance, observed.outset
    for i in range(len(mean)):
        mean[i] = state.jacobian[i] = 0.0
        for j in range(i + 1):
            covariance[i, j] = 0.0
    shrink = exp(p.first_growth / -per_day)
    steady = p.first_level / per_day * sqrt(shrink)
    for step in range(lags - 1, -1, -1):
        lag = 1 + (lags - 1 - step) // per_day
        in_backlog = lag <= outset.steady_days + outset.backlog_days
        new = steady if lag <= outset.steady_days else p.backlog_level * (in_backlog / per_day)
        state.infections[step] = new
        if lag <= len(observed.interval):
            place = infections_place(observed, -lag)
            mean[place] += new
            for i, j in (place, place), (place, TOTAL), (TOTAL, TOTAL):
                covariance[i, j] += p.visible * new * (1 + p.r0 * observed.variation)
        steady *= shrink if lag <= 2 * outset.delay else minimum(shrink, 1.0)
    mean[TOTAL] = p.earlier
    mean[log_r_place(observed, state, -1)] = log(p.r0)
    covariance[TREND, TREND] = p.trend_sd * p.trend_sd / (1 - TREND_MEMORY**2)
    weekday_variance = p.weekday_sd * p.weekday_sd
    for i in range(7):  # the weekdays' log effects sum to 0
        for j in range(i + 1):
            covariance[WEEKDAYS + i, WEEKDAYS + j] = weekday_variance * ((i == j) - 1 / 7)
