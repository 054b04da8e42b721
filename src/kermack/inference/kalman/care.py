"""Series of admissions and occupancy on the filter's grid, and the lags behind them."""

import math
from typing import NamedTuple

import numpy as np

from kermack.inference.kalman.parameters import DELAY, FIRST_OF_WARDS, HOUR, OF_A_WARD, STAY
from kermack.runtime.arrays import Booleans, Floats, Integers

ADMISSIONS, BEDS = 0, 1
MEANS = np.linspace(0, 20, 2001)
"""Ages, in multiples of a period's mean, at which its table is kept."""
TREND_MEMORY = math.exp(-1 / 14)
"""What a trend in the chance of admission keeps of itself from day to day."""
TREND_STEP = math.sqrt(1 - TREND_MEMORY**2) / 7
"""The sd of that trend's daily noise, if it typically moves the log chance by 1 in a week."""
JITTER_STEP = 1 / math.sqrt(7)
"""The same for a random walk."""


class Wards(NamedTuple):
    """Arrays are indexed by ward first. A ward has two series, ADMISSIONS and BEDS."""

    counts: Floats
    """[ward, series, day]: NaN where there is none. Admissions are on their period's last day."""
    margins: Floats
    """Half the width of the range that a suppressed count stands for."""
    factors: Floats
    """What the weekday multiplies each count by."""
    weekdays: Floats
    """[ward, series, day % 7]."""
    widths: Integers
    """[ward, day]: of the periods of admissions."""
    opens: Booleans
    """[ward, day]: whether one starts."""
    chances: Floats
    periods: Floats
    """[ward, series]: the scenario's mean delay and mean stay."""
    tables: Floats
    """[ward, series, age]: for each of those periods X, E[min(X / mean, age)] at `MEANS`."""
    lags: int
    """The days for which an infection or an admission is followed."""


def own_parameters(parameters: Floats, ward: int) -> Floats:
    first = FIRST_OF_WARDS + OF_A_WARD * ward
    return parameters[:, first : first + OF_A_WARD]


def lags_of_wards(wards: Wards, parameters: Floats) -> Floats:
    """[row, ward, series, lag]: the chance of admission so many days after the day of infection,
    and of being in a bed when they are counted so many days after that of admission.
    """
    found = np.zeros((len(parameters), *wards.periods.shape, wards.lags))
    days = np.arange(wards.lags + 1.0)
    for ward, (waiting, staying) in enumerate(wards.tables):
        own = own_parameters(parameters, ward)
        ended = 1 - _still_going(waiting, own[:, [DELAY]], days)
        found[:, ward, ADMISSIONS] = np.diff(ended, prepend=0) / np.maximum(ended[:, -1:], 1e-9)
        if wards.periods[ward, BEDS]:
            counted = days[:-1] - 1 + own[:, [HOUR]]
            found[:, ward, BEDS, :-1] = _still_going(staying, own[:, [STAY]], counted)
    return np.maximum(found, 0, out=found)


def _still_going(table: Floats, means: Floats, days: Floats) -> Floats:
    """The chance that a period has begun and not ended, if it begins anywhere in the first day.

    It is given for all but the first of `days`, which are a day apart.
    """
    means = np.maximum(means, 1e-6)
    # The ages are evenly spaced, so np.interp's search, a tenth of a fit's time, is not needed.
    places = np.clip(days / (means * MEANS[1]), 0, len(MEANS) - 1)
    below = places.astype(np.intp)
    by_then = table[below] + (places - below) * np.diff(table, append=table[-1])[below]
    return np.asarray(means * np.diff(by_then))
