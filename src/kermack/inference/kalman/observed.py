"""What the filter is given: the signals, the wards and the disease, on one grid of days."""

import math
from typing import NamedTuple

from kermack.course.grid import Lags
from kermack.runtime.arrays import Booleans, Floats, Integers

NEW_CASES, CURRENT_CASES, ADMISSIONS, BEDS = range(4)
"""What a signal counts."""
TREND_MEMORY = math.exp(-1 / 14)
"""What a trend, in log R or in the log chance of admission, keeps of itself from day to day."""
TREND_STEP = math.sqrt(1 - TREND_MEMORY**2) / 7
"""The sd of a trend's daily noise, if it typically moves its logarithm by 1 in a week."""
WALK_STEP = 1 / math.sqrt(7)
"""The same for a random walk."""


class Signals(NamedTuple):
    """Arrays are indexed by signal, and then by the day on which a count's period ends."""

    kinds: Integers
    wards: Integers
    """The number of each one's ward; -1 for cases."""
    counts: Floats
    """NaN on days without one. Cases are the local ones."""
    margins: Floats
    """Half the width of the range that a censored count stands for."""
    widths: Integers
    """The days that each count adds up; 1 for prevalence and beds."""
    factors: Floats
    """What is known to multiply it: its completeness, and a ward's weekday effect."""
    weekdays: Floats
    """Those weekday effects, by day % 7."""


class Wards(NamedTuple):
    """Arrays are indexed by ward first."""

    opens: Booleans
    """By day: whether a period of admissions starts."""
    chances: Floats
    mean_delays: Floats
    mean_stays: Floats
    """Those three are the scenario's."""
    tables: Floats
    """For the delay and for the stay X, E[min(X / mean, age)] at evenly spaced ages."""
    lags: int
    """The days for which an infection or an admission is followed."""


class Outset(NamedTuple):
    """What the leading signal's first counts say of the time before them."""

    rate: float
    """Its counts a day as it begins; for prevalence, its count."""
    opening: float
    """Those counted earlier, at unknown times."""
    delay: float
    """The mean days from infection to its count."""
    steady_days: float = math.inf
    """For how long infections grew steadily."""
    backlog_days: float = 0.0
    """The days before those over which a new outbreak's opening cases were infected, or 0."""
    inferred_days: float = 0.0
    inferred_cases: float = 0.0
    """Of that growth, totals hold those still to be counted, and at most this much more."""


class Observed(NamedTuple):
    signals: Signals
    wards: Wards | None
    ward_count: int
    imported: Floats
    """Cases from outside, by day of infection, as counted."""
    outset: Outset
    population: float
    immune: float
    steepness: float
    """R goes as the share still susceptible to this power: 1, unless there are groups."""
    unevenness: Floats
    """What corrects that on each day, by which groups have been infected."""
    imports: float
    """Contacts a day from outside, which are not marked as such."""
    unseen_imports: float
    """The same for those that no scenario states, to the whole epidemic."""
    multipliers: Floats
    """The interventions' factor on each day."""
    variation: float
    """1/k of the offspring distribution."""
    steps_a_day: int
    lags: Lags
    """By step, for R = 1, oldest first."""
    interval: Floats
    """The generation interval by whole days of lag, for as many as the covariance covers."""
    delay: Floats
    """The chance that an infection shows in the leading signal at each of those lags."""
