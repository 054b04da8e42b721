"""The filter's prediction of one day: R moves, and the renewal equation gives the infections.

Each variable gets its new mean and its Jacobian, from which its covariance follows.
"""

import math

from kermack.inference.kalman.observed import TREND_MEMORY, Observed
from kermack.inference.kalman.parameters import Parameters
from kermack.inference.kalman.state import (
    TOTAL,
    TREND,
    State,
    infections_place,
    log_r_place,
    place_before,
    predict_covariance,
    weighted,
)
from kermack.runtime.arrays import Bundle
from kermack.runtime.bundles import anywhere, exp, expm1, filled, log, maximum, minimum, where
from kermack.runtime.compiled import compiled_inline

_MOST_WITHIN_A_DAY = 0.8
"""Infections that a case causes on its own day. Towards 1, their knock-on would be endless."""
_MOST_WITHIN_A_STEP = 0.9
"""The same, for a step."""
_MOST_LOG_R = 6.0
"""An R of 400, which keeps a hopeless set of parameters from overflowing."""
_MOST_LOG_VARIANCE = 0.25
"""Of R. Beyond this its mean comes from a tail that the next count would rule out."""
_FEWEST_SUSCEPTIBLE = 1e-9
"""As a share of everybody. It keeps a divisor from 0."""
_HEAVY_CONTACTS = 1e-3
"""For each person in a step. Below it, one of Newton's steps is exact to rounding."""


@compiled_inline
def move_r(observed: Observed, p: Parameters, state: State, day: int) -> None:
    """trend = memory·trend + noise, and then log R = (1 − reversion)·log R + trend + noise."""
    mean, jacobian = state.mean, state.jacobian
    before, now = log_r_place(observed, state, day - 1), log_r_place(observed, state, day)
    mean[TREND], jacobian[TREND] = TREND_MEMORY * mean[TREND], TREND_MEMORY
    predict_covariance(state, TREND, p.trend_sd * p.trend_sd)
    mean[now] = (1 - p.reversion) * mean[before] + mean[TREND]
    jacobian[before], jacobian[TREND] = 1 - p.reversion, 1.0
    predict_covariance(state, now, p.step_sd * p.step_sd)


@compiled_inline
def renew(observed: Observed, p: Parameters, state: State, day: int) -> None:
    """b(t) = S/N · (R ∫ w(τ) b(t − τ) dτ + imports), where b counts marked imports too."""
    mean, jacobian = state.mean, state.jacobian
    log_r, newest = log_r_place(observed, state, day), infections_place(observed, day)
    skew = minimum(state.covariance[log_r, log_r], _MOST_LOG_VARIANCE) / 2  # a log-normal's mean
    r = exp(minimum(mean[log_r] + skew, _MOST_LOG_R)) * observed.multipliers[day]
    if observed.steepness != 1:
        r *= _uneven_depletion(observed, state, newest)
    r *= observed.unevenness[day]
    local_pressure = _local_pressure(observed, state, day)
    imported_pressure = _imported_pressure(observed, day) / p.ascertainment
    outside = r * imported_pressure + observed.imports + p.visible * observed.unseen_imports
    infections, susceptible, share = _infect_by_steps(observed, state, day, r, outside)

    # They are in proportion to the pressure and to the susceptibles. R acts on them once more
    # through those infected on the same day, whom the knock-on sums up.
    same_day = minimum(r * share * observed.interval[0], _MOST_WITHIN_A_DAY)
    knock_on = 1 / (1 - same_day)
    pressure = local_pressure + outside / (r + 1e-300) + 1e-300
    slope = infections / pressure
    for lag in range(1, len(observed.interval)):
        jacobian[place_before(observed, newest, lag)] = slope * observed.interval[lag]
    depletion = infections / (susceptible + infections + 1e-300)
    jacobian[TOTAL] = depletion * -observed.steepness
    jacobian[log_r] = infections * knock_on * (local_pressure + imported_pressure) / pressure

    # Chance is binomial, and negative binomial offspring have 1 + R/k times its variance. All of
    # that excess shows over a generation, but only the share `same_day` within one day. Noise on
    # single days cannot have both, so it has their mean.
    clumping = 1 + r * share * observed.variation * (1 + same_day) / 2
    variance = p.visible * infections * (1 - depletion) * clumping * knock_on * knock_on
    predict_covariance(state, newest, variance)
    mean[newest] = infections

    jacobian[TOTAL] = jacobian[newest] = 1.0
    predict_covariance(state, TOTAL, filled(0.0))
    mean[TOTAL] += infections


@compiled_inline
def _uneven_depletion(observed: Observed, state: State, newest: int) -> Bundle:
    """What takes S/N to the power that groups give it (see `groups.py`), at about noon."""
    by_noon = state.mean[TOTAL] + state.mean[place_before(observed, newest, 1)] / 2
    left = 1 - by_noon / (observed.population * (1 - observed.immune))
    return exp((observed.steepness - 1) * log(maximum(left, _FEWEST_SUSCEPTIBLE)))


@compiled_inline
def _local_pressure(observed: Observed, state: State, day: int) -> Bundle:
    """Σ w(lag) · infections(day − lag), over earlier days."""
    newest, pressure = infections_place(observed, day), 0.0
    for lag in range(1, len(observed.interval)):
        pressure += observed.interval[lag] * state.mean[place_before(observed, newest, lag)]
    return pressure


@compiled_inline
def _imported_pressure(observed: Observed, day: int) -> float:
    pressure = 0.0
    for lag in range(min(len(observed.interval), day + 1)):
        pressure += observed.interval[lag] * observed.imported[day - lag]
    return pressure


@compiled_inline
def _infect_by_steps(
    observed: Observed, state: State, day: int, r: Bundle, outside: Bundle
) -> tuple[Bundle, Bundle, Bundle]:
    """Add the day to the history. Returns its infections, and S and S/N as its last step began.

    `outside` is the day's contacts from all but local cases.
    """
    weights, population, per_day = observed.lags.contacts, observed.population, observed.steps_a_day
    not_immune = population * (1 - observed.immune)
    infections = susceptible = 0.0
    share = 1 - observed.immune
    for step in range(day * per_day, (day + 1) * per_day):
        contacts = r * weighted(weights[:-1], state.infections, step + 1) + outside / per_day
        susceptible = not_immune - state.mean[TOTAL] - infections
        susceptible = maximum(susceptible, _FEWEST_SUSCEPTIBLE * population)
        if population < math.inf:
            share = susceptible / population
        feedback = minimum(r * weights[-1], _MOST_WITHIN_A_STEP / share)
        new = share * contacts / (1 - share * feedback)
        # Newton's steps take that to the root of new = S (1 − exp(−(contacts + feedback·new)/N)).
        heavy = contacts + feedback * new > _HEAVY_CONTACTS * population
        for turn in range(0 if population == math.inf else 2 if anywhere(heavy) else 1):
            struck = expm1((contacts + feedback * new) / -population)  # minus each one's chance
            surplus = (new + susceptible * struck) / (1 - share * feedback * (1 + struck))
            new -= where(heavy, surplus, 0.0) if turn else surplus
        state.infections[len(weights) + step] = new
        infections += new
    return infections, susceptible, share
