"""The result of `takeoff`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.distributions.distribution import Distribution
from kermack.model.scenario import Scenario
from kermack.results.band import LEVELS
from kermack.results.base import Result
from kermack.results.times import time_frame
from kermack.results.words import Row, percent

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Takeoff(Result):
    """The early phase, without depletion. Times are None if the threshold is out of reach."""

    _kind = "takeoff"
    scenario: Scenario
    threshold: int
    probability: float
    """The chance that the outbreak outgrows chance, even if measures then stop it."""
    deterministic_time: float | None = None
    """When the deterministic curve reaches the threshold."""
    time: Distribution | None = None
    """When the outbreak first reaches the threshold, given that it takes off and reaches it."""
    shift: Distribution | None = None
    """Days by which the epidemic lags the deterministic one, given take-off. Negative is early."""
    error: float = 0.0
    """An estimate of the largest error in `time.cdf`."""
    notes: tuple[str, ...] = ()
    threshold_probability: float = 0.0
    """The chance of taking off and reaching the threshold, which a measure may prevent."""

    @property
    def early_probability(self) -> float | None:
        """The chance, given take-off, of reaching the threshold before `deterministic_time`."""
        if self.time is None or self.deterministic_time is None:
            return None
        return float(self.time.cdf(self.deterministic_time * (1 - 1e-7) - 1e-300))

    def to_frame(self) -> "pd.DataFrame":
        """Quantiles of the time and of the shift."""
        levels = np.array(LEVELS if self.time else [])
        times = self.time.ppf(levels) if self.time else levels
        shifts = self.shift.ppf(levels) if self.shift else None
        frame = time_frame(self.scenario.start, times, {"shift": shifts})
        frame.insert(0, "level", levels)
        return frame

    def _contents(self) -> dict[str, Any]:
        first = ("threshold", "probability", "deterministic_time", "early_probability")
        names = (*first, "threshold_probability", "time", "shift", "error")
        return {name: getattr(self, name) for name in names}

    def _summary(self) -> tuple[str, list[Row]]:
        rows = [("Chance of take-off", percent(self.probability))]
        what = "infected at once" if self.scenario.disease.duration else "ever infected"
        if (reaching := self.threshold_probability) != self.probability:
            rows.append((f"Chance of {self.threshold:,} {what}", percent(reaching)))
        if self.time:
            due = self.deterministic_time
            rows.append((f"If so, {self.threshold:,} {what}", self._days(self.time)))
            rows.append(("A deterministic model says", "never" if due is None else self._day(due)))
        if self.early_probability is not None:
            rows.append(("Chance of arriving before that", percent(self.early_probability)))
        if self.shift:
            low, median, high = self.shift.ppf([0.05, 0.5, 0.95])
            rows.append(("Time shift", f"{median:+.3g} days, 90%: {low:+.3g} to {high:+.3g}"))
        return f"Take-off, R0 = {self.scenario.disease.r0:.3g}", rows
