"""What each kind of signal expects to count, given the state."""

from kermack.inference.kalman.observed import ADMISSIONS, CURRENT_CASES, Observed, Wards
from kermack.inference.kalman.parameters import Parameters
from kermack.inference.kalman.state import (
    ADMITTED,
    IN_PERIOD,
    OCCUPIED,
    RINGS,
    WEEKDAYS,
    State,
    infections_place,
    place_before,
    ward_place,
    weighted,
)
from kermack.inference.kalman.wards import IN_BED
from kermack.runtime.arrays import Bundle
from kermack.runtime.bundles import anywhere, exp, filled, maximum
from kermack.runtime.compiled import compiled_inline

_LEAST_EXPECTED, _LEAST_PATIENTS = 1e-6, 1e-3
"""So that no count is impossible."""
_ROUNDING = 0.1
"""The variance of a whole number about the normal one that stands for it."""


@compiled_inline
def measure(
    observed: Observed, wards: Wards | None, p: Parameters, state: State, signal: int, day: int
) -> tuple[Bundle, Bundle]:
    """The count's mean, and the variance from who is counted. The state gets its Jacobian."""
    if wards is not None and observed.signals.wards[signal] >= 0:
        return _patients(observed, p, state, signal, day)
    return _cases(observed, p, state, signal, day)


@compiled_inline
def _cases(
    observed: Observed, p: Parameters, state: State, signal: int, day: int
) -> tuple[Bundle, Bundle]:
    """Σ ascertainment · weekday's effect · delay(lag) · infections, over its days and lags."""
    mean, jacobian, lags = state.mean, state.jacobian, len(observed.interval)
    share = p.ascertainment * observed.signals.factors[signal, day]
    newest = infections_place(observed, day)
    whole_week = expected = from_sampling = 0.0
    for weekday in range(WEEKDAYS, RINGS):  # weekdays move cases about, and make none
        whole_week += _weekday_effect(p, state, weekday)
    for back in range(observed.signals.widths[signal, day]):
        weekday, on_day = WEEKDAYS + (day - back) % 7, 0.0
        factor = share * 7 / whole_week * _weekday_effect(p, state, weekday)
        for lag in range(lags - back):
            place = place_before(observed, newest, back + lag)
            jacobian[place] += factor * observed.delay[lag]
            on_day += factor * observed.delay[lag] * mean[place]
        jacobian[weekday] += on_day
        expected += on_day
    for place in range(RINGS, RINGS + lags):  # binomial, with the slope as the chance
        chance = jacobian[place]
        from_sampling += mean[place] * chance * maximum(1 - p.visible * chance, 0.0)
    if observed.signals.kinds[signal] == CURRENT_CASES:
        first = day * observed.steps_a_day + observed.steps_a_day // 2  # so as to end at noon
        expected = share * weighted(observed.lags.infected, state.infections, first)
    return maximum(expected, _LEAST_EXPECTED), from_sampling


@compiled_inline
def _weekday_effect(p: Parameters, state: State, place: int) -> Bundle:
    return exp(state.mean[place]) if anywhere(p.weekday_sd) else filled(1.0)


@compiled_inline
def _patients(
    observed: Observed, p: Parameters, state: State, signal: int, day: int
) -> tuple[Bundle, Bundle]:
    """The state holds the period's admissions, and the beds, as variables."""
    ward, factor = observed.signals.wards[signal], observed.signals.factors[signal, day]
    of_admissions = observed.signals.kinds[signal] == ADMISSIONS
    place = ward_place(observed, ward, IN_PERIOD if of_admissions else OCCUPIED)
    state.jacobian[place] = factor
    expected = factor * state.mean[place] + _LEAST_PATIENTS
    if of_admissions:
        return expected, expected * max(1 - factor, 0.0)
    # Which of today's admissions came before the beds were counted is chance too.
    admitted, early = state.mean[ward_place(observed, ward, ADMITTED)], p.ward_lags[ward, IN_BED, 0]
    return expected, admitted * early * (1 - early) + _ROUNDING
