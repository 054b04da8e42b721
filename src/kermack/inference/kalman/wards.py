"""The filter's prediction of a day in the wards: the chance drifts, and patients leave and come."""

import numpy as np

from kermack.inference.kalman.observed import TREND_MEMORY, TREND_STEP, WALK_STEP, Observed, Wards
from kermack.inference.kalman.parameters import Parameters, WardParameters
from kermack.inference.kalman.state import (
    ADMITTED,
    CHANCE_TREND,
    IN_PERIOD,
    LOG_CHANCE,
    LOG_STAY,
    OCCUPIED,
    VARIABLES,
    State,
    infections_place,
    place_before,
    predict_covariance,
    ward_place,
)
from kermack.runtime.arrays import Bundle, Floats
from kermack.runtime.bundles import exp, filled, log, maximum, minimum
from kermack.runtime.compiled import compiled_inline, compiled_part

TO_ADMISSION, IN_BED = 0, 1
AGES = np.linspace(0, 20, 2001)
"""In multiples of a period's mean: where its table is kept."""
_CHANCE_SLACK = 0.3
"""The sd of the first log chance about its parameter. The filter finds the rest by itself."""
_FEW_PATIENTS = 0.01
"""With fewer in the past, the share who leave each day is that of a steady ward."""
_FIRST_BEDS_CV = 0.7
"""What came before the first day is only a guess."""
_MOST_LOG_FACTOR = 8.0
"""It keeps a hopeless set of parameters from overflowing."""


def lags_of_wards(wards: Wards, own: WardParameters) -> Floats:
    """[set, ward, which, lag]: the chance of admission so many days after the day of infection,
    and of being in a bed when they are counted so many days after that of admission.
    """
    found = np.zeros((own.chance.shape[1], len(wards.tables), 2, wards.lags))
    days = np.arange(wards.lags + 1.0)
    for ward, (waiting, staying) in enumerate(wards.tables):
        ended = 1 - still_going(waiting, own.mean_delay[ward], days)
        found[:, ward, TO_ADMISSION] = np.diff(ended, prepend=0) / np.maximum(ended[:, -1:], 1e-9)
        if wards.mean_stays[ward]:
            counted = days[:-1] - 1 + own.hour[ward, :, None]
            found[:, ward, IN_BED, :-1] = still_going(staying, own.mean_stay[ward], counted)
    return np.maximum(found, 0, out=found)


def still_going(table: Floats, means: Floats, days: Floats) -> Floats:
    """The chance that a period has begun and not ended, if it begins anywhere in the first day.

    It is given for each of the means, and all but the first of `days`, which are a day apart.
    """
    means = np.maximum(means, 1e-6)[:, None]
    # The ages are evenly spaced, so np.interp's search, a tenth of a fit's time, is not needed.
    places = np.clip(days / (means * AGES[1]), 0, len(AGES) - 1)
    below = places.astype(np.intp)
    by_then = table[below] + (places - below) * np.diff(table, append=table[-1])[below]
    return np.asarray(means * np.diff(by_then))


@compiled_part
def begin_wards(observed: Observed, wards: Wards, p: Parameters, state: State) -> None:
    """Before the first day, admissions grew as infections did."""
    shrink, days = minimum(exp(0 - p.first_growth), 1.0), wards.lags
    own, lags = p.wards, p.ward_lags
    infections = p.first_level * exp(p.first_growth / 2)
    for age in range(1, days + 1):
        infections *= shrink
        state.by_day[0, days - age] = infections
    for ward in range(observed.ward_count):
        admitted = occupied = 0.0
        for lag in range(days):
            due = own.chance[ward] * lags[ward, TO_ADMISSION, lag]
            admitted += due * state.by_day[0, days - 1 - lag]
        state.mean[ward_place(observed, ward, ADMITTED)] = admitted
        for lag in range(days):
            state.by_day[1 + ward, days - 1 - lag] = admitted
            occupied += admitted * lags[ward, IN_BED, lag]
            admitted *= shrink
        beds, chance = ward_place(observed, ward, OCCUPIED), ward_place(observed, ward, LOG_CHANCE)
        state.mean[beds], state.mean[chance] = occupied, log(own.chance[ward])
        state.covariance[beds, beds] = occupied * (1 + _FIRST_BEDS_CV**2 * occupied)
        if ward != observed.signals.wards[0]:  # the leading one sets the infections' scale
            state.covariance[chance, chance] = _CHANCE_SLACK**2


@compiled_part
def predict_wards(observed: Observed, wards: Wards, p: Parameters, state: State, day: int) -> None:
    for ward in range(observed.ward_count):
        _drift(observed, p.wards, state, ward)
        if wards.mean_stays[ward]:
            _discharge(observed, wards, p, state, ward, day)
        _admit(observed, wards, p, state, ward, day)


@compiled_inline
def record_wards(observed: Observed, wards: Wards, state: State, day: int) -> None:
    """Once the day's counts are in."""
    for ward in range(observed.ward_count):
        for variable in range(VARIABLES):
            state.ward_means[variable, ward, day] = state.mean[ward_place(observed, ward, variable)]
        state.by_day[1 + ward, wards.lags + day] = state.ward_means[ADMITTED, ward, day]
    leaving = day + 1 - len(observed.interval)  # the ring's oldest day, which is revised no more
    state.by_day[0, wards.lags + leaving] = state.mean[infections_place(observed, leaving)]


@compiled_inline
def _drift(observed: Observed, own: WardParameters, state: State, ward: int) -> None:
    """The log chance gains noise and its trend, and the log stay noise alone."""
    chance, trend = ward_place(observed, ward, LOG_CHANCE), ward_place(observed, ward, CHANCE_TREND)
    stay = ward_place(observed, ward, LOG_STAY)
    variance = own.chance_drift[ward] * own.chance_drift[ward]
    state.mean[trend] *= TREND_MEMORY
    state.jacobian[trend] = TREND_MEMORY
    predict_covariance(state, trend, variance * TREND_STEP**2)
    state.mean[chance] += state.mean[trend]
    state.jacobian[chance] = state.jacobian[trend] = 1.0
    predict_covariance(state, chance, variance * WALK_STEP**2)
    state.covariance[stay, stay] += own.stay_drift[ward] * own.stay_drift[ward] * WALK_STEP**2


@compiled_inline
def _discharge(
    observed: Observed, wards: Wards, p: Parameters, state: State, ward: int, day: int
) -> None:
    """Patients leave as those admitted on the past days would. Yesterday's late ones arrive."""
    own, in_bed = p.wards, p.ward_lags[ward, IN_BED]
    present, leaving = filled(_FEW_PATIENTS), _FEW_PATIENTS / maximum(own.mean_stay[ward], 1.0)
    for lag in range(1, wards.lags):
        admitted = state.by_day[1 + ward, wards.lags + day - lag]
        present += admitted * in_bed[lag - 1]
        if lag > 1:
            leaving += admitted * (in_bed[lag - 1] - in_bed[lag])
    beds, stay = ward_place(observed, ward, OCCUPIED), ward_place(observed, ward, LOG_STAY)
    yesterday, mean = ward_place(observed, ward, ADMITTED), state.mean
    share = minimum(leaving / present * exp(minimum(0 - mean[stay], _MOST_LOG_FACTOR)), 1.0)
    state.jacobian[beds], state.jacobian[stay] = 1 - share, share * mean[beds]
    state.jacobian[yesterday] = late = in_bed[1] - in_bed[0]
    binomial = mean[beds] * share * (1 - share) + mean[yesterday] * in_bed[1] * (1 - in_bed[1])
    predict_covariance(state, beds, binomial)
    mean[beds] = maximum(mean[beds] * (1 - share) + late * mean[yesterday], 0.0)


@compiled_inline
def _admit(
    observed: Observed, wards: Wards, p: Parameters, state: State, ward: int, day: int
) -> None:
    """Admissions are Poisson about chance · Σ lags · infections."""
    lags = p.ward_lags[ward]
    mean, jacobian, newest = state.mean, state.jacobian, infections_place(observed, day)
    log_chance, today = ward_place(observed, ward, LOG_CHANCE), ward_place(observed, ward, ADMITTED)
    chance, due = exp(minimum(mean[log_chance], _MOST_LOG_FACTOR)), 0.0
    for lag in range(wards.lags):
        infections = state.by_day[0, wards.lags + day - lag]
        if lag < len(observed.interval):
            place = place_before(observed, newest, lag)
            infections, jacobian[place] = mean[place], chance * lags[TO_ADMISSION, lag]
        if lag <= day and observed.imported[day - lag]:
            infections += observed.imported[day - lag] / p.ascertainment
        due += lags[TO_ADMISSION, lag] * infections
    mean[today] = jacobian[log_chance] = chance * due
    predict_covariance(state, today, mean[today])
    # The period's total, and the beds, each keep what they had and gain a share of today's.
    kept = 0.0 if wards.opens[ward, day] else 1.0
    _add(state, ward_place(observed, ward, IN_PERIOD), kept, today, filled(1.0))
    _add(state, ward_place(observed, ward, OCCUPIED), 1.0, today, lags[IN_BED, 0])


@compiled_part
def _add(state: State, place: int, kept: float, source: int, share: Bundle) -> None:
    state.jacobian[place], state.jacobian[source] = kept, share
    predict_covariance(state, place, filled(0.0))
    state.mean[place] = kept * state.mean[place] + share * state.mean[source]
