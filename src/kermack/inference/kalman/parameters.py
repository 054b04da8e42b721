"""The fit's parameters, as docs/model.md defines them.

Each field is an array with one value for each set of parameters, or in compiled code a bundle.
The sampler and the filter pass them about as one table, with a row for each set.
"""

from typing import NamedTuple

import numpy as np

from kermack.runtime.arrays import Bundle, Bundles, Floats
from kermack.runtime.compiled import compiled_inline


class WardParameters(NamedTuple):
    """Each is indexed by ward first."""

    chance: Bundles
    """Of an admission, for each infection, on the first day."""
    chance_drift: Bundles
    """The typical change of its logarithm in a week."""
    stay_drift: Bundles
    mean_delay: Bundles
    mean_stay: Bundles
    hour: Bundles
    """The share of the day that has gone when the beds are counted."""


class Parameters(NamedTuple):
    r0: Bundle
    first_growth: Bundle
    """The growth rate before the first day."""
    first_level: Bundle
    """Infections a day, as the first day starts."""
    backlog_level: Bundle
    """Infections a day, in the days behind a new outbreak's backlog."""
    earlier: Bundle
    """The infections from before the first day that totals hold."""
    ascertainment: Bundle
    """The share of infections that is counted as cases."""
    visible: Bundle
    """The share of a larger epidemic that the filter follows. Its numbers then keep the scale of
    the counts, but stray less by chance than a chain of that size would."""
    step_sd: Bundle
    """Of log R's daily random walk."""
    reversion: Bundle
    """The share of log R that is lost each day."""
    trend_sd: Bundle
    """Of the daily change in log R's trend."""
    weekday_sd: Bundle
    """Of the log effects of the weekdays on the cases."""
    noise: Bundles
    """By signal: the overdispersion of a day's count, as a CV."""
    wards: WardParameters
    ward_lags: Bundles = None
    """What `lags_of_wards` makes of those, within the filter."""


def packed(p: Parameters) -> Floats:
    return np.column_stack([*p[:-3], *p.noise, *(own for field in p.wards for own in field)])


@compiled_inline
def unpacked(columns: Bundles, signals: int, wards: int, ward_lags: Bundles) -> Parameters:
    """From the columns of `packed`."""
    c, w, n = columns, columns[11 + signals :], wards
    shared = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10]
    own = w[:n], w[n : 2 * n], w[2 * n : 3 * n], w[3 * n : 4 * n], w[4 * n : 5 * n], w[5 * n :]
    return Parameters(*shared, c[11 : 11 + signals], WardParameters(*own), ward_lags)
