"""An uncertain curve."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kermack.distributions.distribution import probabilities
from kermack.lazy import pd
from kermack.results.times import time_frame
from kermack.runtime.arrays import Floats

LEVELS = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)
"""The quantiles that tables and JSON give."""


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """An uncertain curve, as equally likely draws indexed [draw, time]."""

    times: Floats
    samples: Floats
    start: dt.date | None = None

    def mean(self) -> Floats:
        return np.asarray(self.samples.mean(axis=0))

    def std(self) -> Floats:
        return np.asarray(self.samples.std(axis=0))

    def cdf(self, x: ArrayLike) -> Floats:
        """At each time, the chance of a value at or below `x`."""
        return np.asarray((self.samples <= np.asarray(x)).mean(axis=0))

    def sf(self, x: ArrayLike) -> Floats:
        return 1 - self.cdf(x)

    def ppf(self, q: ArrayLike) -> Floats:
        """The quantile at each time; for several levels, indexed [level, time]."""
        return np.asarray(np.quantile(self.samples, probabilities(q), axis=0))

    def to_frame(self) -> "pd.DataFrame":
        """One row a time, with the mean and the quantiles `q0.025` to `q0.975`."""
        quantiles = {f"q{level}": row for level, row in zip(LEVELS, self.ppf(LEVELS), strict=True)}
        return time_frame(self.start, self.times, {"mean": self.mean(), **quantiles})

    def __repr__(self) -> str:
        return f"<band: {len(self.samples):,} draws at {len(self.times):,} times>"
